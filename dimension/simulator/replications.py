"""Independent replications of a link, run side by side and read at the same times."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from dimension.link.model import LinkModel
from dimension.simulator import scales
from dimension.simulator.call_states import likely_states
from dimension.simulator.compiled import array, copied
from dimension.simulator.events import event_loop
from dimension.simulator.seeding import seed_world
from dimension.simulator.start import blank_world
from dimension.simulator.state import World
from dimension.simulator.supported import require_supported
from queues.arguments import Floats


@dataclass(frozen=True)
class Reading:
    """Sums over `seconds`: tallies [replication, row] and histograms [replication, row, bin]."""

    seconds: float
    tallies: NDArray[np.void]
    histograms: Floats

    def __sub__(self, earlier: "Reading") -> "Reading":
        tallies = self.tallies.view(float) - earlier.tallies.view(float)
        return Reading(
            self.seconds - earlier.seconds,
            tallies.view(self.tallies.dtype),
            self.histograms - earlier.histograms,
        )

    def sums(self, row: int, field: str) -> Floats:
        """One field of a tally, for each replication."""
        return np.asarray(self.tallies[field][:, row], dtype=float)


def replications_for(link: LinkModel) -> int:
    """More, and so shorter, replications where calls are too slow for one to see them change."""
    memory = max(map(scales.memory, link.calls), default=0.0)
    return 48 if link.flows and memory * scales.event_rate(link) > 30_000 else 20


class Replications:
    """Copies of a link with their own random numbers, from call states in rising order."""

    def __init__(self, link: LinkModel, capacity: float, seed: int) -> None:
        require_supported(link)
        self.link, self.capacity = link, capacity
        candidates, picks = np.random.default_rng(seed).spawn(2)
        self.call_states = likely_states(link.calls, link.call_pool(capacity), candidates)
        starts = self.call_states.stratified(replications_for(link), picks)
        self.blank, probes = blank_world(link, capacity)
        self._twin = _enlarged(self.blank, 1)
        self._worlds = [_enlarged(self.blank, 1) for _ in starts]
        self._probes = [copied(probes) for _ in starts]
        for index, calls in enumerate(starts):
            seed_world(self._worlds[index], self._probes[index], link, (seed, index + 1), calls)
        self._loop = event_loop("messages" if link.sends_messages else link.discipline)
        self._event_rate = scales.event_rate(link)

    def __len__(self) -> int:
        return len(self._worlds)

    @property
    def events(self) -> int:
        """Events so far, those of probes aside."""
        return sum(int(world.link.events) for world in self._worlds)

    def run_to(self, time: float, progress: Callable[[float], None] | None = None) -> Reading:
        """Run every replication on to `time`, and read its sums since the start.

        `progress` is called after each, with the share of them that is done.
        """
        patience = int(min(20_000 + 4 * time * self._event_rate, 2**62))
        for index, probes in enumerate(self._probes):
            while not self._loop(self._worlds[index], self._twin, probes, time, patience):
                self._worlds[index] = _enlarged(self._worlds[index], 2)
                if len(self._twin.flows) < len(self._worlds[index].flows):
                    self._twin = _enlarged(self._twin, 2)
            if progress:
                progress((index + 1) / len(self))
        return Reading(
            time,
            np.array([array(world.tallies) for world in self._worlds]),
            np.array([world.histogram for world in self._worlds]),
        )


def _enlarged(world: World, factor: int) -> World:
    """A copy with `factor` times the room for flows."""
    frame = copied(world.frame)
    return world._replace(
        link=frame[0].link,
        transmitter=frame[0].transmitter,
        frame=frame,
        calls=copied(world.calls),
        services=copied(world.services),
        flows=copied(world.flows, factor),
        tallies=copied(world.tallies),
        histogram=world.histogram.copy(),
    )
