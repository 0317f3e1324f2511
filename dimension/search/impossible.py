"""Why a link has no least capacity, and what the best possible is."""

import math

from dimension.link.answer import Answer
from dimension.link.measures import Measures, Method
from dimension.link.model import LinkModel
from dimension.link.targets import Target, overloaded, targets
from dimension.plan.units import format_quantity
from dimension.search.probe import best_ratio
from dimension.solvers.loss import blocking, least_pool


def evident_obstacle(link: LinkModel) -> Answer | None:
    """The answer for a link that can be seen to have no least capacity; None for any other."""
    if not targets(link):
        return _none(
            link, None, "no service has a target; add max_blocking, max_sojourn or min_throughput"
        )
    if link.stream_capacity is not None and link.calls:
        held = Measures(blocking(link.calls, link.stream_capacity), "exact", "")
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
        best = best_ratio(target)
        atom = target.is_percentile  # a share of the flows can be sent wholly at the peak rate
        if not _only_peak_rate(link) or best < 1 - 1e-12 or (atom and best <= 1 + 1e-12):
            continue
        value = target.limit / best if target.field == "min_throughput" else target.limit * best
        return _none(link, target.name, _cannot(target, value, "every flow at its peak_rate"))
    return None


def missed_when_ample(link: LinkModel, measures: Measures) -> Answer:
    """The answer for a link that fails even with these measures, taken at an ample capacity."""
    target = max(targets(link), key=lambda target: target.ratio(measures))
    if overloaded(measures) or target.ratio(measures) == math.inf:
        cause = measures.problem or "the link is overloaded however fast it sends"
        problem = f"{target.name} cannot be met at any capacity: {cause}"
    else:
        causes = {
            "the schedule": link.vacations and link.vacations.schedule in ("batch", "n-policy"),
            "the vacation": link.vacations and link.vacations.length,
            "the interruption": link.interruptions,
            "max_flows": link.max_flows and target.field == "max_blocking",
            "peak_rate": any(service.peak_rate < math.inf for service in link.flows),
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


def _only_peak_rate(link: LinkModel) -> bool:
    """Whether an ample link would send every flow at once, at its peak rate."""
    return not (link.sends_messages or link.interruptions)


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
