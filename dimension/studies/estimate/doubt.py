"""Whether a link's verdict hangs on the estimate, and what to measure to settle it."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np
from scipy.sparse import eye_array, vstack

from dimension.equipment.installed import Installed
from dimension.network.loads import Loading
from dimension.network.tomogravity import KNOWN_ERROR
from dimension.network.topology import Failure
from dimension.studies.estimate.demands import DemandEstimate
from dimension.studies.subjects import Subject
from queues.deadline import OutOfTime, time_limit

#: Of the demands, only so many that go most with the load are weighed.
_MOST_DEMANDS = 50
#: A demand needs flow records, so it is named only if it tells this many times more than a counter.
_FLOW_RECORDS = 1.5


def hangs_on_estimate(seconds: float, job: tuple[Subject, Sequence[Loading]]) -> bool:
    """Whether a link meets its targets at the low end of its loads, and misses at the high.

    It is taken to, if that cannot be told in so many `seconds`.
    """
    subject, loadings = job
    cases = subject.load_cases()

    def holds(end: int) -> bool:
        pairs = zip(subject.cases, loadings, strict=True)
        scaled = cases.with_links(case.scaled(max(each.range[end], 1e-9)) for case, each in pairs)
        return Installed(scaled, subject.sides).meets_targets()

    with suppress(OutOfTime), time_limit(seconds):
        return bool(subject.sides) and not holds(1) and holds(0)
    return True


def choose_counter(estimate: DemandEstimate, failure: Failure, arc: int, load: float) -> str:
    """The measurement that would most narrow an arc's range, where it has this `load`."""
    counters, posterior, error = estimate.counters, estimate.posterior, estimate.plan.counter_error
    own = estimate.shifts.find_sum(failure, arc)
    if posterior.find_variances(own)[0] < 2 * (error * load) ** 2:
        return "the links' loads, more closely than counter_error says"
    covariances, sizes = posterior.find_covariances(own), estimate.sizes
    places = np.flatnonzero(np.isnan(counters.loads))
    pairs = np.argsort(-np.abs(covariances) / np.sqrt(sizes + 1.0))[:_MOST_DEMANDS]
    sums = vstack([counters.shares[places], eye_array(len(sizes), format="csr")[pairs]]).tocsr()
    is_pair = np.arange(sums.shape[0]) >= len(places)
    noise = (np.where(is_pair, KNOWN_ERROR, error) * (sums @ sizes)) ** 2
    gains = (sums @ covariances) ** 2 / (posterior.find_variances(sums) + noise + 1.0)
    best = int((gains / np.where(is_pair, _FLOW_RECORDS, 1.0)).argmax())
    if not is_pair[best]:
        return counters.name_place(places[best])
    start, end = (counters.nodes[node] for node in estimate.prior.ends[pairs[best - len(places)]])
    return f"the demand from {start} to {end}"
