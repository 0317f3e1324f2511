"""Sending times, and explanations of infinite means, for links that send one message at a time."""

import math

from dimension.link.model import Flows, LinkModel
from queues.distributions import Distribution


def in_arrival_order(link: LinkModel) -> bool:
    """Whether all messages share one queue: under fifo, or with one rank."""
    return link.discipline == "fifo" or len({flow.priority for flow in link.flows}) == 1


def sending_times(flow: Flows, capacity: float) -> tuple[Distribution, float | None]:
    """The time to send a message of this service, and one of the size `at_size`."""
    rate = min(capacity, flow.peak_rate)
    return flow.size.scaled(1 / rate), None if flow.at_size is None else flow.at_size / rate


def explain_heavy_tail(link: LinkModel) -> str:
    """Why a mean is infinite on a link that keeps up with its load."""
    cause = (
        "behind one whose size has no finite variance; set a percentile, or use discipline ps"
        if any(flow.size.moment(2) == math.inf for flow in link.flows)
        else "for a vacation whose length has no finite variance; set a percentile"
    )
    return f"the mean sojourn time is infinite at any capacity, because a message can wait {cause}"


def explain_overload(link: LinkModel) -> str | None:
    """The problem, if messages that are never refused would fill a link of any capacity."""
    share = sum(flow.load / flow.peak_rate for flow in link.flows if flow.deadline is None)
    if share < 1 or link.max_flows:
        return None
    return (
        "overloaded: sent one at a time at their peak_rate, "
        f"messages would take {share:.1%} of the time"
    )
