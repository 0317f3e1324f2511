"""Simulates a link until its measures are precise enough, or the time is up."""

import math
import time
from collections import deque
from dataclasses import replace

from dimension.link.model import LinkModel
from dimension.simulator import scales
from dimension.simulator.results import Run
from dimension.simulator.round_trips import with_round_trips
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
    Round trips are not simulated, but added to the times afterwards.

    >>> from dimension.link.model import Flows
    >>> from queues.distributions import Exponential
    >>> link = LinkModel(flows=(Flows("web", arrival_rate=5, size=Exponential(1e6)),))
    >>> run = simulate(link, 10e6)
    >>> run.converged, round(run.measures.services["web"].mean_sojourn, 2)
    (True, 0.2)
    """
    require_positive(capacity=capacity, precision=precision, budget=min(budget, 1.0))
    require_count(seed=seed)
    ideal = replace(link, flows=tuple(replace(f, round_trip=0.0) for f in link.flows))
    return with_round_trips(link, capacity, _ideal(ideal, capacity, precision, budget, int(seed)))


def _ideal(link: LinkModel, capacity: float, precision: float, budget: float, seed: int) -> Run:
    """The run of a link without round trips."""
    if not (link.flows and scales.calls_ignore_flows(link)):
        return _refine(link, capacity, precision, budget, seed)[0]
    # Calls are far fewer than flows, so their blocking is best measured in a run of their own.
    alone = replace(link, flows=(), interruptions=None, vacations=None, boost=None)
    calls, spent = _refine(alone, capacity, precision, budget / 2, seed)
    flows, _ = _refine(link, capacity, precision, budget - spent, seed, calls=False)
    services = {**calls.measures.services, **flows.measures.services}
    return Run(
        replace(
            flows.measures,
            services=services,
            problem=flows.measures.problem or calls.measures.problem,
            unseen_tail=flows.measures.unseen_tail or calls.measures.unseen_tail,
        ),
        {**calls.estimates, **flows.estimates},
        calls.doubts + flows.doubts,
        flows.utilisation,
        calls.events + flows.events,
    )


def _refine(
    link: LinkModel, capacity: float, precision: float, budget: float, seed: int, calls: bool = True
) -> tuple[Run, float]:
    """Lengthen the replications step by step. Return the run and the seconds that it took."""
    # These load numba, which takes longer than most commands do.
    from dimension.simulator.findings import Findings
    from dimension.simulator.replications import Replications
    from dimension.simulator.verdict import conclude, is_precise

    replications = Replications(link, capacity, seed)
    replications.run_to(0.0)
    start = time.perf_counter()
    first = _FIRST_EVENTS / len(replications) / scales.event_rate(link)
    readings = deque((replications.run_to(first / _STEP**k) for k in range(6, 0, -1)), maxlen=7)
    while True:
        began = time.perf_counter()
        readings.append(replications.run_to(readings[-1].seconds * _STEP))
        findings = Findings(replications, readings[0], readings[4], readings[6], calls=calls)
        now = time.perf_counter()
        if is_precise(findings, precision) or now + (now - began) * _STEP > start + budget:
            return conclude(findings, precision), now - start
