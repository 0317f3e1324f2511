"""The M/G/1 queue in order of arrival, with any of a buffer, a vacation schedule and a boost."""

import math
from collections.abc import Hashable
from dataclasses import replace

from dimension.link.features import MESSAGES, SCHEDULES, parse_features
from dimension.link.measures import Measures, ServiceMeasures
from dimension.link.model import Flows, LinkModel, Vacations
from dimension.solvers.accuracy import label_measures
from dimension.solvers.contract import Effort
from dimension.solvers.messages.message_link import (
    explain_heavy_tail,
    explain_overload,
    in_arrival_order,
    sending_times,
)
from queues.distributions import Deterministic, Distribution
from queues.inversion import Estimate
from queues.messages.schedules.bulk import geometric_sizes
from queues.messages.schedules.decrementing import has_percentiles
from queues.messages.schedules.queue import ScheduledQueue, scheduled_queue
from queues.messages.schedules.vacation_queue import (
    COUNTED,
    DECREMENTING,
    vacation_queue,
    vacation_rule,
)
from queues.messages.schedules.vacations import BOOSTED, SENDING, Rule, with_boost, with_groups
from queues.mixture import Mixture

FEATURES = MESSAGES | SCHEDULES | parse_features("max_flows boost flows.group")

#: Beyond these the simulator is the quicker. Work grows with the cube of the server's states, and
#: for a percentile with the square of the horizon as well.
_MAX_STATES = 128
_MAX_PLACES, _MAX_GATED_PLACES = 100_000, 20_000
_MAX_PERCENTILE_WIDTH = 1200
_MAX_GROUP = 20

_NO_VACATIONS = Vacations("n-policy", None, 1)


def accepts(link: LinkModel, capacity: float) -> bool:
    """One queue in arrival order, under a schedule that is not too large to solve."""
    return in_arrival_order(link) and _supports_groups(link) and _is_small_enough(link)


def solve(link: LinkModel, capacity: float, effort: Effort) -> Measures:
    """Blocking and each service's sojourn time, and the share of time boosted."""
    speeds: dict[Hashable, float] = {SENDING: capacity}
    if link.boost:
        speeds[BOOSTED] = capacity * link.boost.factor
    queue = _build_queue(link, speeds)
    services = {flow.name: _measure(queue, flow, speeds) for flow in link.flows}
    heavy_tail = queue.stable and queue.mean_length == math.inf
    return replace(
        label_measures(services, _name_model(link)),
        boosted=queue.time_shares.get(BOOSTED, 0.0) if link.boost else None,
        problem=_explain_infinite_mean(link, queue),
        heavy_tail=heavy_tail,
    )


def _supports_groups(link: LinkModel) -> bool:
    """No groups; or those of one service, under a buffer, a boost or a schedule of few states."""
    if all(flow.group == 1 for flow in link.flows):
        return True
    schedule = link.vacations.schedule if link.vacations else None
    if schedule in DECREMENTING or (schedule == "gated" and (link.max_flows or math.inf) > 64):
        return False
    needed = link.max_flows or link.boost or schedule not in (None, "exhaustive")
    return bool(needed) and len(link.flows) == 1 and link.flows[0].group <= _MAX_GROUP


def _is_small_enough(link: LinkModel) -> bool:
    away, boost = link.vacations or _NO_VACATIONS, link.boost
    limit, percentiles = away.limit or 1, any(flow.percentile for flow in link.flows)
    if max(link.max_flows or 0, limit, boost.above if boost else 0) > _MAX_PLACES:
        return False
    if limit > _MAX_STATES and away.schedule != "n-policy":
        return False
    if not boost and away.schedule == "gated":
        return (link.max_flows or 0) <= _MAX_GATED_PLACES
    if not boost and away.schedule in DECREMENTING and away.length:
        return not percentiles or has_percentiles(
            _arrival_rate(link), away.length, limit, link.max_flows
        )
    rule = _build_rule(link, Deterministic(1.0))
    if rule is None:
        return False
    states = len(rule.activities) * (2 if boost else 1)
    width = max(rule.horizon if rule.looks_behind or boost else 1, boost.above + 1 if boost else 1)
    too_wide = percentiles and max(states, 6) * width > _MAX_PERCENTILE_WIDTH
    return states <= _MAX_STATES + 2 and not too_wide


def _arrival_rate(link: LinkModel) -> float:
    return sum(flow.arrival_rate for flow in link.flows)


def _mixed_sending_time(link: LinkModel, speed: float) -> Distribution:
    """The time to send a message, whichever its service."""
    return Mixture.of((f.arrival_rate, sending_times(f, speed)[0]) for f in link.flows)


def _build_rule(link: LinkModel, service: Distribution) -> Rule | None:
    away = link.vacations or _NO_VACATIONS
    schedule = away.length, away.schedule, away.limit or 1, away.probability
    return vacation_rule(_arrival_rate(link), service, *schedule, link.max_flows)


def _build_queue(link: LinkModel, speeds: dict[Hashable, float]) -> ScheduledQueue:
    service, away = _mixed_sending_time(link, speeds[SENDING]), link.vacations or _NO_VACATIONS
    group = link.flows[0].group
    if (link.boost or group > 1) and (rule := _build_rule(link, service)):
        rate, rule = _arrival_rate(link) / group, with_groups(rule, geometric_sizes(group))
        if not link.boost:
            return scheduled_queue(rate, rule, link.max_flows)
        fast = _mixed_sending_time(link, speeds[BOOSTED])
        boosted = with_boost(rule, fast, link.boost.above, link.boost.until)
        return scheduled_queue(rate, boosted, link.max_flows)
    return vacation_queue(
        _arrival_rate(link),
        service,
        away.length,
        away.schedule,
        limit=away.limit if away.schedule in COUNTED else None,
        probability=away.probability,
        buffer=link.max_flows,
    )


def _measure(queue: ScheduledQueue, flow: Flows, speeds: dict[Hashable, float]) -> ServiceMeasures:
    def own(flow: Flows) -> dict[Hashable, Distribution]:
        return {phase: sending_times(flow, speed)[0] for phase, speed in speeds.items()}

    meant = own(flow if flow.at_size is None else replace(flow, size=Deterministic(flow.at_size)))
    if flow.percentile:
        named = queue.sojourn_percentile(flow.percentile, meant)
    else:
        named = Estimate(queue.mean_sojourn_of(meant), queue.error)
    return ServiceMeasures(
        blocking=queue.blocking,
        mean_sojourn=queue.mean_sojourn_of(own(flow)),
        sojourn=named.value,
        blocking_error=queue.error,
        sojourn_error=named.error,
    )


def _explain_infinite_mean(link: LinkModel, queue: ScheduledQueue) -> str | None:
    """Why a mean is infinite, where the load in bits does not show it."""
    away = link.vacations
    if queue.mean_length < math.inf:
        return None
    if queue.stable:
        return explain_heavy_tail(link)
    if too_slow := explain_overload(link):
        return too_slow
    if away and away.length and away.schedule not in ("exhaustive", "single", "gated"):
        leaving = 1 / (away.limit or 1) if away.probability is None else 1 - away.probability
        if (share := _arrival_rate(link) * away.length.mean * leaving) >= 1:
            return (
                f"schedule {away.schedule} sends too few messages between vacations: "
                f"{share:.3g} times as many arrive in the vacations alone"
            )
        if away.schedule not in DECREMENTING:
            return (
                f"overloaded: under schedule {away.schedule}, vacations and sending together "
                f"would take {queue.load:.1%} of the time"
            )
    return None


def _name_model(link: LinkModel) -> str:
    extras = ["a boost"] * bool(link.boost) + ["groups"] * (link.flows[0].group > 1)
    if away := link.vacations:
        extras.insert(0, f"{away.schedule} vacations" if away.length else "an N-policy")
    name = "M/G/1/N queue" if link.max_flows else "M/G/1 queue"
    return f"{name} with {' and '.join(extras)}" if extras else name
