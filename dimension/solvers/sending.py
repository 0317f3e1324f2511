"""What the solvers for deadlines and for priorities share."""

from collections.abc import Mapping

from dimension.link.measures import Method, ServiceMeasures
from dimension.link.model import Flows, LinkModel
from queues.distributions import Distribution

ENDLESS_WAIT = (
    "the mean sojourn time is infinite at any capacity, because a message can wait behind one "
    "whose size has no finite variance; set a percentile, or use discipline ps"
)

_EXACT_WITHIN = 3e-6


def only_queues(link: LinkModel) -> bool:
    """Whether messages have the link to themselves, at one speed, with room for any number."""
    return (
        link.sends_messages
        and not (link.calls or link.interruptions or link.boost)
        and link.max_flows is None
        and not any(flow.min_rate or flow.reserve for flow in link.flows)
    )


def sending_times(flow: Flows, capacity: float) -> tuple[Distribution, float | None]:
    """The time to send a message of this service, and one of the size `at_size`."""
    rate = min(capacity, flow.peak_rate)
    return flow.size.scaled(1 / rate), None if flow.at_size is None else flow.at_size / rate


def method_for(services: Mapping[str, ServiceMeasures]) -> Method:
    """These solvers take the model as declared, so only their numerical error can spoil it."""
    worst = max(each.error for each in services.values())
    return "exact" if worst <= _EXACT_WITHIN else "approximate"
