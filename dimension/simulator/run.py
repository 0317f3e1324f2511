"""Simulates a link until its measures are precise enough, or the time is up."""

import math
import time
from collections import deque

from dimension.link.model import LinkModel
from dimension.simulator import scales
from dimension.simulator.results import Run
from queues.arguments import require_count, require_positive

#: Events before the first look at the results, in all replications together.
_FIRST_EVENTS = 100_000

#: Each reading is this much later than the last, so that six steps span the run after warm-up.
_STEP = math.sqrt(2)


def simulate(
    link: LinkModel,
    capacity: float,
    *,
    precision: float = 0.01,
    budget: float = 10.0,
    seed: int = 0,
) -> Run:
    """Simulate until each 95% interval is within `precision` of its value, or for `budget` seconds.

    Compiling is not counted. A seed gives the same result whenever the budget does not end the run.

    >>> from dimension.link.model import Flows
    >>> from queues.distributions import Exponential
    >>> link = LinkModel(flows=(Flows("web", arrival_rate=5, size=Exponential(1e6)),))
    >>> run = simulate(link, 10e6)
    >>> run.converged, round(run.measures.services["web"].mean_sojourn, 2)
    (True, 0.2)
    """
    # These load numba, which takes longer than most commands do.
    from dimension.simulator.findings import Findings
    from dimension.simulator.replications import Replications
    from dimension.simulator.verdict import conclude, is_precise

    require_positive(capacity=capacity, precision=precision, budget=budget)
    require_count(seed=seed)
    replications = Replications(link, capacity, int(seed))
    replications.run_to(0.0)
    deadline = time.perf_counter() + budget
    first = _FIRST_EVENTS / len(replications) / scales.event_rate(link)
    readings = deque((replications.run_to(first / _STEP**k) for k in range(6, 0, -1)), maxlen=7)
    while True:
        began = time.perf_counter()
        readings.append(replications.run_to(readings[-1].seconds * _STEP))
        findings = Findings(replications, readings[0], readings[4], readings[6])
        settled = readings[-1].seconds >= scales.settling_time(link) or findings.utilisation >= 1
        now = time.perf_counter()
        if (settled and is_precise(findings, precision)) or now + (now - began) * _STEP > deadline:
            return conclude(findings, precision)
