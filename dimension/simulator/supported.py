"""The features of a link that the simulator runs, so that it ignores none."""

from dimension.link.features import CALLS, MESSAGES, SCHEDULES, SHARING, features, named
from dimension.link.model import LinkModel

FEATURES = (
    CALLS
    | SHARING
    | MESSAGES
    | SCHEDULES
    | named(
        "policy=segregated discipline=fb discipline=srpt interruptions interruptions.kept boost "
        "calls.bursts calls.peakedness calls.redials calls.subscribers calls.subscribers.share "
        "flows.bursts flows.subscribers flows.subscribers.share flows.group flows.deadline "
        "flows.retransmit flows.retransmit_as flows.retransmit_at_once flows.throughput_percentile "
        "flows.timed_sizes"
    )
)


def require_supported(link: LinkModel) -> None:
    """Raise unless the simulator has a rule for every feature, and they make sense together."""
    if unknown := features(link) - FEATURES:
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
