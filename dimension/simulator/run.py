"""Simulating a link: to a precision within a time budget, or for a fixed simulated time."""

import math
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import replace
from functools import partial
from itertools import pairwise
from typing import Any, TypeAlias

from dimension.link import features
from dimension.link.measures import add_round_trips
from dimension.link.model import LinkModel
from dimension.simulator import traits
from dimension.simulator.estimation.intervals import Interval
from dimension.simulator.results import Run, is_timed, select_estimates
from queues.arguments import require_count, require_positive
from queues.deadline import check_deadline

#: Events before the first look at the results, in all replications together.
_FIRST_EVENTS = 100_000

#: Each snapshot is this much later than the last, so that six steps span the run after warm-up.
_GROWTH = math.sqrt(2)

#: The features of a link that the simulator has a rule for.
FEATURES = features.CALLS | features.CALL_TRAFFIC | features.SHARING | features.MESSAGES
FEATURES |= features.SCHEDULES | features.parse_features(
    "policy=segregated discipline=fb discipline=srpt interruptions interruptions.kept boost "
    "flows.bursts flows.subscribers flows.subscribers.share flows.group flows.deadline "
    "flows.retransmit flows.retransmit_as flows.retransmit_at_once flows.throughput_percentile "
    "flows.timed_sizes"
)

#: Called with the capacity being simulated, and the share of that run that is done.
Watcher: TypeAlias = Callable[[float, float], None]

_watcher: ContextVar[Watcher | None] = ContextVar("watcher", default=None)


def simulate(
    link: LinkModel,
    capacity: float,
    *,
    precision: float = 0.01,
    budget: float = 10.0,
    seed: int = 0,
) -> Run:
    """Simulate a link until its measures are precise enough, or the time is up.

    Parameters
    ----------
    link, capacity
        The link, and its bits a second. Round trips are not simulated, but added afterwards.
    precision
        The run ends when each 95% interval is within this share of its value.
    budget
        The most seconds to spend, compiling aside.
    seed
        It gives the same result whenever the budget does not end the run.

    Examples
    --------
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
    _require_supported(ideal)
    run = _simulate_ideal(ideal, capacity, precision, budget, int(seed))
    return _lengthen_for_tcp(link, capacity, run)


def simulate_for(
    link: LinkModel, capacity: float, seconds: float, *, seed: int = 0, calls: bool = True
) -> Run:
    """Simulate `seconds` in each replication, so that the result does not depend on the clock.

    The link has no round trips. With `calls` off, only its flows are measured.
    """
    from dimension.simulator.engine.replications import Replications  # these load numba
    from dimension.simulator.estimation.estimator import Estimator
    from dimension.simulator.estimation.summary import summarise_run

    def report(start: float, end: float, done: float) -> None:
        check_deadline()
        if watcher := _watcher.get():
            watcher(capacity, start + done * (end - start))

    _require_supported(link)
    replications = Replications(link, capacity, seed)
    snapshots = [
        replications.run_to(seconds * end, partial(report, start, end))
        for start, end in pairwise((0.0, traits.WARM_UP, 0.5, 1.0))
    ]
    return summarise_run(Estimator(replications, *snapshots, calls=calls), precision=1.0)


def _simulate_ideal(
    link: LinkModel, capacity: float, precision: float, budget: float, seed: int
) -> Run:
    """The run of a link without round trips."""
    if not (link.flows and link.calls_stand_alone):
        return _run_to_precision(link, capacity, precision, budget, seed)[0]
    # Calls are far fewer than flows, so their blocking is best measured in a run of their own.
    alone = replace(link, flows=(), interruptions=None, vacations=None, boost=None)
    calls, spent = _run_to_precision(alone, capacity, precision, budget / 2, seed)
    flows, _ = _run_to_precision(link, capacity, precision, budget - spent, seed, calls=False)
    measures = replace(
        flows.measures,
        services={**calls.measures.services, **flows.measures.services},
        problem=flows.measures.problem or calls.measures.problem,
        unseen_tail=flows.measures.unseen_tail or calls.measures.unseen_tail,
    )
    return Run(measures, {**calls.estimates, **flows.estimates}, calls.doubts + flows.doubts)


def _run_to_precision(
    link: LinkModel, capacity: float, precision: float, budget: float, seed: int, calls: bool = True
) -> tuple[Run, float]:
    """Lengthen the replications step by step. Return the run and the seconds that it took."""
    from dimension.simulator.engine.replications import Replications  # these load numba
    from dimension.simulator.estimation.estimator import Estimator
    from dimension.simulator.estimation.summary import is_precise, summarise_run

    replications = Replications(link, capacity, seed)
    replications.run_to(0.0)
    start = time.perf_counter()
    first = _FIRST_EVENTS / len(replications) / traits.event_rate(link)
    snapshots = deque((replications.run_to(first / _GROWTH**k) for k in range(6, 0, -1)), maxlen=7)
    while True:
        began = time.perf_counter()
        snapshots.append(replications.run_to(snapshots[-1].seconds * _GROWTH))
        estimator = Estimator(replications, snapshots[0], snapshots[4], snapshots[6], calls=calls)
        now = time.perf_counter()
        if is_precise(estimator, precision) or now + (now - began) * _GROWTH > start + budget:
            return summarise_run(estimator, precision), now - start


def _lengthen_for_tcp(link: LinkModel, capacity: float, run: Run) -> Run:
    """The run, with TCP's round trips added to its times by the rule that the solvers use."""
    services, estimates = dict(run.measures.services), dict(run.estimates)
    for flows in link.flows:
        if not flows.round_trip:
            continue
        found = {m: i for m, i in select_estimates(estimates, flows.name).items() if is_timed(m)}
        ideal = services[flows.name]
        services[flows.name] = value = add_round_trips(flows, capacity, ideal)
        # The good end of a throughput is its high one, and that of a time its low one.
        good: dict[str, Any] = {m: i.high if m == "throughput" else i.low for m, i in found.items()}
        bad: dict[str, Any] = {m: i.low if m == "throughput" else i.high for m, i in found.items()}
        ends = [add_round_trips(flows, capacity, replace(ideal, **end)) for end in (good, bad)]
        for measure, interval in found.items():
            low, high = sorted(getattr(end, measure) for end in ends)
            middle = getattr(value, measure)
            widened = Interval(middle, min(low, middle), max(high, middle), interval.trusted)
            estimates[f"{flows.name}.{measure}"] = widened
    return replace(run, measures=replace(run.measures, services=services), estimates=estimates)


def _require_supported(link: LinkModel) -> None:
    """Raise unless the simulator has a rule for every feature, and they make sense together."""
    if unknown := features.features(link) - FEATURES:
        raise NotImplementedError(f"the simulator has no rule for {', '.join(sorted(unknown))}")
    queued = any(service.deadline or service.retransmit for service in link.flows)
    if not link.sends_messages and (queued or link.vacations or link.boost):
        raise ValueError(
            "deadlines, retransmission, vacations and boost need a discipline that sends one "
            f"message at a time, not {link.discipline}"
        )
    if any(service.subscribers and service.group > 1 for service in link.flows):
        raise ValueError("a subscriber sends one message at a time, and so no group")
    if any(service.bursts and service.peakedness > 1 for service in link.calls):
        raise ValueError("peakedness takes the place of bursts")


@contextmanager
def report_progress(watcher: Watcher | None) -> Iterator[None]:
    """Within this block, `simulate_for` reports to `watcher` many times, and with 1 at its end."""
    token = _watcher.set(watcher)
    try:
        yield
    finally:
        _watcher.reset(token)
