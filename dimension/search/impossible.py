"""Explanations of why a link has no least capacity, with the best that it can do."""

import math
from typing import Any

from dimension.link.answer import Answer
from dimension.link.measures import Measures
from dimension.link.model import Flows, LinkModel, replace
from dimension.link.targets import Target, find_overloaded, targets
from dimension.plan.units import format_quantity
from dimension.solvers.registry import least_pool, solve_calls
from queues.roots import bisect


def find_obstacle(link: LinkModel) -> Answer | None:
    """The answer for a link that can be seen to have no least capacity; None for any other."""
    if not targets(link):
        problem = "no service has a target; add max_blocking, max_sojourn or min_throughput"
        return Answer.without_capacity(link, problem)
    if link.stream_capacity is not None and link.calls:
        held = solve_calls(link.calls, link.stream_capacity)
        for target in targets(link):
            if target.service in link.calls and target.ratio(held) > 1:
                needed = format_quantity(least_pool(link.calls), "rate", 6)
                cause = f"stream_capacity sets it; the calls need {needed}"
                problem = _describe_miss(target, cause, target.value(held))
                return Answer.without_capacity(link, problem, binding=target.name)
    elif link.calls and link.flows and all(c.max_blocking is None for c in link.calls):
        promised = any(service.min_rate or service.reserve for service in link.flows)
        if link.policy == "segregated" or (link.policy == "mixed" and promised):
            problem = (
                "calls with no target take the whole link from flows; "
                "give them a max_blocking, or the link a stream_capacity"
            )
            return Answer.without_capacity(link, problem)
    if link.sends_messages or (link.interruptions and not link.interruptions.kept):
        return None  # even an ample link would not send every flow at once, at its peak rate
    for target in targets(link):
        if target.best_ratio > 1 or (target.best_ratio == 1 and not _reaches_peak(link, target)):
            cause = _blame_round_trips(target) or "every flow at its peak_rate"
            return Answer.without_capacity(link, _describe_miss(target, cause), binding=target.name)
    return None


def explain_round_trips(link: LinkModel) -> str | None:
    """Why a target is missed at every capacity, if TCP's round trips are the cause."""
    for target in targets(link):
        if target.best_ratio > 1 and (cause := _blame_round_trips(target)):
            return _describe_miss(target, cause)
    return None


def explain_ample_miss(link: LinkModel, measures: Measures) -> Answer:
    """The answer for a link that fails even with these measures, taken at an ample capacity."""
    target = max(targets(link), key=lambda target: target.ratio(measures))
    if problem := explain_round_trips(link):
        return Answer.without_capacity(link, problem, binding=target.name)
    if find_overloaded(measures) or target.ratio(measures) == math.inf:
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
        problem = _describe_miss(target, cause and f"set by {cause}", target.value(measures))
    return Answer.without_capacity(link, problem, binding=target.name, method=measures.method)


def explain_never_missed(link: LinkModel) -> Answer:
    """The answer for a link that meets its targets however slow it is, by shedding its load."""
    problem = (
        "no target binds: however slow the link, it meets them by refusing or cutting short its "
        "traffic; add a max_blocking, or a max_sojourn below the deadline"
    )
    return Answer.without_capacity(link, problem)


def _reaches_peak(link: LinkModel, target: Target) -> bool:
    """Whether a finite capacity can give their peak rate to all flows that the target counts."""
    flows = target.service
    assert isinstance(flows, Flows)
    few = all(f.subscribers and f.subscribers.share == 1 for f in link.flows)
    return target.is_percentile or few or bool(link.max_flows) or flows.min_rate >= flows.peak_rate


def _blame_round_trips(target: Target) -> str:
    """How TCP's round trips defeat a time target, with the fix; empty if they do not."""
    flows = target.service
    if not isinstance(flows, Flows) or not flows.round_trip:
        return ""

    def best_ratio(**fields: Any) -> float:
        return replace(target, service=replace(flows, **fields)).best_ratio

    if best_ratio(round_trip=0.0) > 1:
        return ""
    alone, trip = best_ratio(peak_rate=math.inf) >= 1, flows.round_trip
    longest = bisect(lambda shorter: best_ratio(round_trip=shorter) < 1, 0.0, trip, 1e-6 * trip)
    now, shorter = format_quantity(trip, "time"), format_quantity(longest, "time")
    return (
        f"set by TCP's handshake and slow start at a round_trip of {now}; relax the target, "
        f"{'' if alone else 'raise peak_rate, '}or bring the round_trip below {shorter}"
    )


def _describe_miss(target: Target, cause: str, best: float | None = None) -> str:
    """That a target cannot be met, and its `best` value: by default that at the peak rate."""
    if best is None:
        best = target.limit * target.best_ratio ** (-1 if target.field == "min_throughput" else 1)

    def format_value(value: float) -> str:
        if target.field == "max_sojourn":
            return f"{value:.4g} s" if 0.01 <= value < 1e4 else format_quantity(value, "time")
        return format_quantity(value, "share" if target.field == "max_blocking" else "rate")

    return (
        f"{target.name} of {format_value(target.limit)} cannot be met at any capacity: "
        f"the best possible is {format_value(best)}" + (f" ({cause})" if cause else "")
    )
