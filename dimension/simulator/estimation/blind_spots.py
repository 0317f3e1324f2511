"""Allowances for what a run of finite length may have missed: its warm-up, and rare episodes.

Replications that all missed the same rare episode, or all began too empty, agree with each other,
so their spread says nothing of it. These allowances only raise the upper end of an interval; they
change no value, and they vanish as a run grows. Their constants are set so that the intervals
cover exact results (``benchmarks/intervals.py``).
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from dimension.link.model import Calls, Flows, LinkModel
from dimension.simulator import traits
from dimension.simulator.engine.replications import Replications

#: Episodes that a run must hold for their spread to speak for them.
_MIN_EPISODES = 10


@dataclass(frozen=True)
class Allowance:
    """The most that one `cause`, unseen by a run, may add to its estimates.

    It may add `delay` to the mean and `stretch` to any time, and make a `share` of flows take as
    long as `length`, or be refused. A `tail` is traffic that the run has hardly met at all.
    """

    cause: str
    delay: float = 0.0
    stretch: float = 0.0
    share: float = 0.0
    length: float = 0.0
    tail: bool = False

    def reach(self, percentile: float) -> float:
        """The time to which the episodes alone would raise a percentile."""
        return self.length if self.share >= 1 - percentile else 0.0


def unseen_bursts(replications: Replications, horizon: float, service: Calls) -> float:
    """The share of a stream service's attempts that come in bursts which a run may have missed."""
    if not (bursts := service.bursts):
        return 0.0
    spells = bursts.share * len(replications) * (1 + horizon / bursts.duration)
    return bursts.share * bursts.factor * math.exp(-spells / _MIN_EPISODES)


@dataclass(frozen=True)
class BlindSpots:
    """The allowances of one service, after replications of `horizon` seconds found this `mean`."""

    link: LinkModel
    replications: Replications
    horizon: float
    service: Flows
    utilisation: float
    mean: float

    def allowances(self) -> list[Allowance]:
        """Every allowance that may apply."""
        episodes = self._allow_for_interruptions() + self._allow_for_bursts()
        return [self._allow_for_warm_up(), *episodes, *self._allow_for_calls()]

    def _allow_for_warm_up(self) -> Allowance:
        """Long flows must come and go, and a queue takes 1 / (1 - utilisation)**2 to fill."""
        stretch = math.exp(-6 * self.horizon / max(traits.settling_time(self.link), 1e-300))
        if 0 < self.utilisation < 1:
            load = sum(service.load for service in self.link.flows)
            each = self._long_size() * self.utilisation / load
            filling = 2 * each * self.utilisation / (1 - self.utilisation) ** 2
            queueing = max(1 - self.service.size.mean / self.service.peak_rate / self.mean, 0.0)
            stretch += min(queueing * filling / self.horizon, 100.0)
        return Allowance("the run was too short for the link to settle", stretch=stretch)

    def _long_size(self) -> float:
        """The size of the flows that bring most of the load."""
        loads = [service.load for service in self.link.flows]
        sizes = [traits.long_value(service.size) for service in self.link.flows]
        return float(np.average(sizes, weights=loads))

    def _allow_for_episodes(
        self, cause: str, share: float, length: float, delay: float
    ) -> Allowance:
        """The part of some episodes that is unseen, for their rarity or for their length."""
        count = share * len(self.replications) * self.horizon / length
        unseen = max(math.exp(-count / _MIN_EPISODES), math.exp(-self.horizon / (8 * length)))
        if not traits.can_pile_up(self.link, self.service):
            delay = min(delay, max(self.mean, length) * share * 10)  # little can build up
        tail = count < _MIN_EPISODES or self.horizon < 2 * length
        return Allowance(cause, unseen * delay, share=unseen * share, length=length, tail=tail)

    def _allow_for_interruptions(self) -> list[Allowance]:
        if (spell := traits.interruption_law(self.link)) is None:
            return []
        length, down = traits.long_value(spell), 1 - traits.uptime_share(self.link)
        share = min(down / max(1 - self.utilisation, 0.01), 1.0)
        cause = "rare or long interruptions"
        return [self._allow_for_episodes(cause, share, length, share * length)]

    def _allow_for_bursts(self) -> list[Allowance]:
        """A burst that overloads the link builds a backlog; a lesser one slows what it brings."""
        found = []
        taken = float(self.replications.chances @ self.replications.taken)
        load = sum(service.load for service in self.link.flows)
        room = max(self.replications.capacity - taken, 1e-9 * load)
        for other in self.link.flows:
            if not (bursts := other.bursts):
                continue
            excess = (load + other.load * (bursts.factor - 1)) / room - 1
            met = bursts.share * (bursts.factor if other is self.service else 1.0)
            slowed = min(self._long_size() / room / max(-excess, 1e-9), bursts.duration)
            delay = met * (slowed + max(excess, 0.0) * bursts.duration / max(1 - load / room, 0.01))
            cause = "rare or long bursts"
            spells = self._allow_for_episodes(cause, bursts.share, bursts.duration, delay)
            # Where no backlog builds up, no flow waits for the burst to end.
            found.append(replace(spells, length=slowed) if excess < 0 else spells)
        return found

    def _allow_for_calls(self) -> list[Allowance]:
        """Calls fall back to their mean by their distance from it in each holding time.

        While they leave less than the flows' load, a backlog grows by what is lacking. Where they
        leave a little more, flows wait for about their size over the margin.
        """
        link, chances = self.link, self.replications.chances
        load = traits.load_ahead(link, self.service)
        load /= link.interruptions.availability if link.interruptions else 1.0
        load /= link.boost.factor if link.boost else 1.0
        margins = self.replications.capacity - load - self.replications.taken
        usual = float(chances @ margins)
        if not link.calls or link.policy == "segregated" or usual <= 0:
            return []
        holding, size = max(map(traits.relaxation_time, link.calls)), self._long_size()
        # Calls cross a narrower margin than this before the flows can feel it.
        narrowest = min((size * load * usual / holding) ** (1 / 3), usual)
        waits = size / np.maximum(margins, narrowest) - size / usual
        looks = len(self.replications) * (1 + self.horizon / holding)
        rare = chances * (np.cumsum(chances[::-1])[::-1] * looks < 1) * (waits > 0)
        slowed = float(rare @ np.minimum(waits / self.mean, 1.0))
        found = [Allowance("slow calls", delay=float(rare @ waits), share=slowed)]
        lacking = np.maximum(-margins, 0.0)
        if (share := float(chances @ (lacking > 0))) > 1e-12:
            lengths = 2 * holding * lacking / (usual + lacking)
            length = float(chances @ lengths) / share
            delay = 3 * float(chances @ (lengths * lacking)) / load
            peaks = self._allow_for_episodes("slow calls", min(2 * share, 1.0), length, delay)
            found.append(replace(peaks, tail=False))  # a run may pass without meeting these
        return found
