"""What a run of finite length may have missed, and roughly how much that could add.

Replications that all missed the same rare, long episode agree with each other, so their spread
says nothing of it. These allowances only ever widen an interval; they change no value.
"""

import math
from dataclasses import dataclass

import numpy as np

from dimension.link.model import Flows, LinkModel
from dimension.simulator import scales
from dimension.simulator.call_states import CallStates
from dimension.simulator.overload import uptime_share

#: Episodes that a run must be expected to hold before their spread can speak for them.
_ENOUGH = 20


@dataclass(frozen=True)
class BlindSpot:
    """Episodes of `length` seconds that reach a `share` of flows and add `delay` to the mean."""

    cause: str
    share: float
    length: float
    delay: float

    def is_covered(self, horizon: float, replications: int) -> bool:
        """Whether each replication outlasts an episode, and together they hold enough."""
        episodes = self.share * replications * horizon / self.length
        return horizon * scales.WARM_UP > self.length and episodes > _ENOUGH


def interruptions(link: LinkModel, utilisation: float) -> list[BlindSpot]:
    """Interruptions, with the time that it takes to clear what they leave."""
    if link.interruptions is None:
        return []
    length = scales.long_value(link.interruptions.spell)
    share = min((1 - uptime_share(link)) / max(1 - utilisation, 0.01), 1.0)
    return [BlindSpot("rare or long interruptions", share, length, share * length)]


def call_peaks(
    link: LinkModel, capacity: float, service: Flows, states: CallStates
) -> list[BlindSpot]:
    """Spells in which calls leave less than the flows' load, as a fluid would see them.

    Calls fall back towards their mean at a speed of their distance from it per holding time, and
    the backlog meanwhile grows by what is lacking.
    """
    if not link.calls or link.policy == "segregated":
        return []
    sent = [flows.arrival_rate for flows in link.flows] @ scales.attempts(link)
    load = sum(
        rate * flows.size.mean / uptime_share(link) / (link.boost.factor if link.boost else 1)
        for rate, flows in zip(sent, link.flows, strict=True)
        if scales.rank(link, flows) <= scales.rank(link, service)
    )
    short = (states.taken + load > capacity) & (states.chances > 0)
    if not load or not short.any():
        return []
    chances, lacking = states.chances[short], states.taken[short] + load - capacity
    distance = np.maximum(states.taken[short] - states.chances @ states.taken, lacking)
    lengths = max(calls.holding for calls in link.calls) * lacking / distance
    share, delay = float(chances.sum()), float(chances @ (lengths * lacking) / load)
    return [BlindSpot("slow calls", share, float(chances @ lengths) / share, delay)]


def lightest_moment(link: LinkModel) -> float:
    """The order from which a moment of some size, vacation or interruption is infinite."""
    laws = [scales.vacation(link), scales.spell(link), *(service.size for service in link.flows)]
    return min(map(scales.tail_index, laws))


def moment_waited_for(link: LinkModel, service: Flows) -> float:
    """The same order, among the times during which this service's flows pile up."""
    if scales.is_limited(link, service):
        return math.inf
    laws = [scales.vacation(link), scales.spell(link)]
    if link.sends_messages:
        laws += [
            other.size
            for other in link.flows
            if (other.deadline is None or other.rejection == "wait")
            and (link.discipline != "preemptive" or other.priority <= service.priority)
        ]
    return min(map(scales.tail_index, laws))
