"""What a run of finite length may have missed, and roughly how much that could add.

Replications that all missed the same rare episode, or all began too empty, agree with each other,
so their spread says nothing of it. These allowances only raise the upper end of an interval; they
change no value, and they vanish as a run grows. Their constants are set so that the intervals
cover exact results (``benchmarks/intervals.py``).
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from dimension.link.model import Calls, Flows, LinkModel
from dimension.simulator import scales
from dimension.simulator.replications import Replications

#: Episodes that a run must hold for their spread to speak for them.
_ENOUGH = 10


@dataclass(frozen=True)
class Allowance:
    """It may add `delay` to the mean and `stretch` to any time, and make a `share` of flows take
    as long as `length`, or be refused. A `tail` is traffic that the run has hardly met at all."""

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
    return bursts.share * bursts.factor * math.exp(-spells / _ENOUGH)


@dataclass(frozen=True)
class BlindSpots:
    """Those of one service, in replications of `horizon` seconds that found this `mean` time."""

    replications: Replications
    horizon: float
    service: Flows
    utilisation: float
    mean: float

    @property
    def link(self) -> LinkModel:
        """The link that was run."""
        return self.replications.link

    def allowances(self) -> list[Allowance]:
        """Every allowance that may apply."""
        return [self._warm_up(), *self._interruptions(), *self._bursts(), *self._call_peaks()]

    def _warm_up(self) -> Allowance:
        """Long flows must come and go, and a queue takes 1 / (1 - utilisation)**2 to fill."""
        stretch = math.exp(-6 * self.horizon / max(scales.settling_time(self.link), 1e-300))
        if 0 < self.utilisation < 1:
            load = sum(service.load for service in self.link.flows)
            each = self._long_size() * self.utilisation / load
            filling = 2 * each * self.utilisation / (1 - self.utilisation) ** 2
            queueing = max(1 - self.service.size.mean / self.service.peak_rate / self.mean, 0.0)
            stretch += min(queueing * filling / self.horizon, 100.0)
        return Allowance("the run was too short for the link to settle", stretch=stretch)

    def _long_size(self) -> float:
        loads = [service.load for service in self.link.flows]
        sizes = [scales.long_value(service.size) for service in self.link.flows]
        return float(np.average(sizes, weights=loads))

    def _episodes(self, cause: str, share: float, length: float, delay: float) -> Allowance:
        """The part of some episodes that is unseen, for their rarity or for their length."""
        count = share * len(self.replications) * self.horizon / length
        unseen = max(math.exp(-count / _ENOUGH), math.exp(-self.horizon / (8 * length)))
        if not scales.piles_up(self.link, self.service):
            delay = min(delay, max(self.mean, length) * share * 10)  # little can build up
        return Allowance(cause, delay=unseen * delay, share=unseen * share, length=length)

    def _spells(self, cause: str, share: float, length: float, delay: float) -> Allowance:
        """Episodes that come with the traffic itself, which a run must meet in order to pass."""
        count = share * len(self.replications) * self.horizon / length
        found = self._episodes(cause, share, length, delay)
        return replace(found, tail=count < _ENOUGH or self.horizon < 2 * length)

    def _interruptions(self) -> list[Allowance]:
        if (spell := scales.spell(self.link)) is None:
            return []
        length, down = scales.long_value(spell), 1 - scales.uptime_share(self.link)
        share = min(down / max(1 - self.utilisation, 0.01), 1.0)
        return [self._spells("rare or long interruptions", share, length, share * length)]

    def _bursts(self) -> list[Allowance]:
        """A burst that overloads the link builds a backlog; a lesser one slows what it brings."""
        found = []
        taken = float(self.replications.call_states.chances @ self.replications.call_states.taken)
        load = sum(service.load for service in self.link.flows)
        room = max(self.replications.capacity - taken, 1e-9 * load)
        for other in self.link.flows:
            if not (bursts := other.bursts):
                continue
            excess = (load + other.load * (bursts.factor - 1)) / room - 1
            met = bursts.share * (bursts.factor if other is self.service else 1.0)
            slowed = min(self._long_size() / room / max(-excess, 1e-9), bursts.duration)
            delay = met * (slowed + max(excess, 0.0) * bursts.duration / max(1 - load / room, 0.01))
            spells = self._spells("rare or long bursts", bursts.share, bursts.duration, delay)
            if excess < 0:  # no backlog builds up, so no flow waits for the burst to end
                spells = replace(spells, length=slowed)
            found.append(spells)
        return found

    def _call_peaks(self) -> list[Allowance]:
        """Calls fall back to their mean by their distance from it in each holding time.

        While they leave less than the flows' load, a backlog grows by what is lacking. Where they
        leave a little more, flows wait for about their size over the margin.
        """
        link, states = self.link, self.replications.call_states
        load = scales.load_ahead(link, self.service)
        load /= link.interruptions.availability if link.interruptions else 1.0
        load /= link.boost.factor if link.boost else 1.0
        margins = self.replications.capacity - load - states.taken
        usual = float(states.chances @ margins)
        if not link.calls or link.policy == "segregated" or usual <= 0:
            return []
        holding, size = max(map(scales.memory, link.calls)), self._long_size()
        # Calls cross a narrower margin than this before the flows can feel it.
        narrowest = min((size * load * usual / holding) ** (1 / 3), usual)
        waits = size / np.maximum(margins, narrowest) - size / usual
        looks = len(self.replications) * (1 + self.horizon / holding)
        rare = states.chances * (np.cumsum(states.chances[::-1])[::-1] * looks < 1) * (waits > 0)
        slowed = float(rare @ np.minimum(waits / self.mean, 1.0))
        found = [Allowance("slow calls", delay=float(rare @ waits), share=slowed)]
        lacking = np.maximum(-margins, 0.0)
        if (share := float(states.chances @ (lacking > 0))) > 1e-12:
            lengths = 2 * holding * lacking / (usual + lacking)
            length = float(states.chances @ lengths) / share
            delay = 3 * float(states.chances @ (lengths * lacking)) / load
            found.append(self._episodes("slow calls", min(2 * share, 1.0), length, delay))
        return found
