"""Why a link has no least capacity, and what the best possible is."""

import math
from dataclasses import replace

from dimension.link.answer import Answer
from dimension.link.measures import Measures, Method
from dimension.link.model import Flows, LinkModel
from dimension.link.targets import Target, overloaded, targets
from dimension.plan.units import format_quantity
from dimension.solvers.registry import least_pool, solve_calls
from queues.roots import bisect


def evident_obstacle(link: LinkModel) -> Answer | None:
    """The answer for a link that can be seen to have no least capacity; None for any other."""
    if not targets(link):
        return _none(
            link, None, "no service has a target; add max_blocking, max_sojourn or min_throughput"
        )
    if link.stream_capacity is not None and link.calls:
        held = solve_calls(link.calls, link.stream_capacity)
        for target in targets(link):
            if target.service in link.calls and target.ratio(held) > 1:
                needed = format_quantity(least_pool(link.calls), "rate", 6)
                cause = f"stream_capacity sets it; the calls need {needed}"
                return _none(link, target.name, _cannot(target, target.value(held), cause))
    elif link.calls and link.flows and all(c.max_blocking is None for c in link.calls):
        promised = any(service.min_rate or service.reserve for service in link.flows)
        if link.policy == "segregated" or (link.policy == "mixed" and promised):
            problem = (
                "calls with no target take the whole link from flows; "
                "give them a max_blocking, or the link a stream_capacity"
            )
            return _none(link, None, problem)
    for target in targets(link):
        best = target.best_ratio
        if not _only_peak_rate(link) or best < 1 or (best == 1 and _reaches_peak(link, target)):
            continue
        cause = _round_trips(target) or "every flow at its peak_rate"
        return _none(link, target.name, _cannot(target, _best_value(target), cause))
    return None


def too_many_round_trips(link: LinkModel) -> str | None:
    """Why a target is missed at every capacity, if TCP's round trips are the cause."""
    for target in targets(link):
        if target.best_ratio > 1 and (cause := _round_trips(target)):
            return _cannot(target, _best_value(target), cause)
    return None


def missed_when_ample(link: LinkModel, measures: Measures) -> Answer:
    """The answer for a link that fails even with these measures, taken at an ample capacity."""
    target = max(targets(link), key=lambda target: target.ratio(measures))
    if problem := too_many_round_trips(link):
        return _none(link, target.name, problem)
    if overloaded(measures) or target.ratio(measures) == math.inf:
        cause = measures.problem or "the link is overloaded however fast it sends"
        problem = f"{target.name} cannot be met at any capacity: {cause}"
    else:
        causes = {
            "the schedule": link.vacations and link.vacations.schedule in ("batch", "n-policy"),
            "the vacation": link.vacations and link.vacations.length,
            "the interruption": link.interruptions and not link.interruptions.kept,
            "max_flows": link.max_flows and target.field == "max_blocking",
            "peak_rate": any(service.peak_rate < math.inf for service in link.flows),
            "round_trip": getattr(target.service, "round_trip", 0.0),
        }
        cause = " and ".join(name for name, applies in causes.items() if applies)
        problem = _cannot(target, target.value(measures), cause and f"set by {cause}")
    return _none(link, target.name, problem, measures.method)


def never_missed(link: LinkModel) -> Answer:
    """The answer for a link that meets its targets however slow it is, by shedding its load."""
    problem = (
        "no target binds: however slow the link, it meets them by refusing or cutting short its "
        "traffic; add a max_blocking, or a max_sojourn below the deadline"
    )
    return _none(link, None, problem)


def _best_value(target: Target) -> float:
    power = -1 if target.field == "min_throughput" else 1
    return target.limit * target.best_ratio**power


def _only_peak_rate(link: LinkModel) -> bool:
    """Whether an ample link would send every flow at once, at its peak rate."""
    return not (link.sends_messages or (link.interruptions and not link.interruptions.kept))


def _reaches_peak(link: LinkModel, target: Target) -> bool:
    """Whether a finite capacity can give their peak rate to all flows that the target counts."""
    flows = target.service
    assert isinstance(flows, Flows)
    few = all(f.subscribers and f.subscribers.share == 1 for f in link.flows)
    return target.is_percentile or few or bool(link.max_flows) or flows.min_rate >= flows.peak_rate


def _round_trips(target: Target) -> str:
    """How TCP's round trips stand in the way of a target, with the fix; empty if they do not."""
    flows = target.service
    if not isinstance(flows, Flows) or not flows.round_trip or target.field == "max_blocking":
        return ""
    if replace(target, service=replace(flows, round_trip=0.0)).best_ratio > 1:
        return ""

    def met(round_trip: float) -> bool:
        return replace(target, service=replace(flows, round_trip=round_trip)).best_ratio < 1

    alone = replace(target, service=replace(flows, peak_rate=math.inf)).best_ratio >= 1
    shorter = format_quantity(bisect(met, 0.0, flows.round_trip, 1e-6 * flows.round_trip), "time")
    return (
        f"set by TCP's handshake and slow start at a round_trip of "
        f"{format_quantity(flows.round_trip, 'time')}; relax the target, "
        f"{'' if alone else 'raise peak_rate, '}or bring the round_trip below {shorter}"
    )


def _cannot(target: Target, best: float, cause: str) -> str:
    def written(value: float) -> str:
        if target.field == "max_sojourn":
            return f"{value:.4g} s" if 0.01 <= value < 1e4 else format_quantity(value, "time")
        return format_quantity(value, "share" if target.field == "max_blocking" else "rate")

    return (
        f"{target.name} of {written(target.limit)} cannot be met at any capacity: "
        f"the best possible is {written(best)}" + (f" ({cause})" if cause else "")
    )


def _none(link: LinkModel, binding: str | None, problem: str, method: Method = "exact") -> Answer:
    return Answer.without_capacity(link, problem, binding=binding, method=method)
