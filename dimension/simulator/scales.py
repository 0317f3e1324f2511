# TEMPORARY ALIAS
from dimension.link.model import LinkModel
from dimension.simulator.traits import WARM_UP, event_rate, settling_time, slowest_cycle

__all__ = ["WARM_UP", "event_rate", "settling_time", "slowest_cycle"]


def calls_ignore_flows(link: "LinkModel") -> bool:
    return link.calls_stand_alone
