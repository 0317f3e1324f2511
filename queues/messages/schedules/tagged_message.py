"""The distribution of the sojourn time, by following one message to the head of the queue.

A message has a place p, counting itself, and b messages behind it. Thresholds and some schedules
look at p + b, so later arrivals can change its wait; beyond the horizon more make no difference.
The transform of the time waited so far is carried from the back of the queue to the front, with
arrays indexed by b, the server's state and the point s.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import fft

from queues.arguments import Complexes, Floats, Integers
from queues.messages.schedules.arrivals import at_least
from queues.messages.schedules.chain import Chain
from queues.messages.schedules.equilibrium import Equilibrium
from queues.messages.schedules.joint_transforms import activity_transforms, cap, with_rest
from queues.messages.schedules.markov_schedule import ServerActivity

_MOST_PLACES = 4096  # In an unbounded queue. Only a heavy tail has any weight further back.
_BLOCK = 32
_GAIN = 4e4  # exp(Re s t), at the longest time t that an inversion asks about.


class TaggedMessage:
    """One admitted message in a queue at equilibrium."""

    def __init__(self, equilibrium: Equilibrium, chain: Chain | None = None) -> None:
        self.equilibrium, self.chain = equilibrium, chain or equilibrium.chain
        #: Counts of messages behind that are told apart; the last stands for itself and more.
        self.width = self.chain.horizon if self.chain.looks_behind else 1
        #: How many behind it may still change its wait appreciably.
        self.horizon = self.chain.horizon
        #: The chance of arriving at the last place followed, where that was not negligible.
        self.neglected = 0.0

    def waits(self, s: Complexes) -> Complexes:
        """By the state that sends it, messages a second times E[exp(-s W)], for their wait W."""
        chain = self.chain
        places = self._places(float(s.real.min()))
        growth, joining = self._kernels(s, places)
        spectrum = fft.fft(growth[:-1], fft.next_fast_len(max(1, 2 * self.width - 3)), axis=0)
        whole = growth.sum(axis=0)
        sending, pausing = np.flatnonzero(chain.sends), np.flatnonzero(1 - chain.sends)
        ends = np.zeros_like(growth)

        def run(starts: Complexes, states: Integers) -> Complexes:
            total = starts.sum(axis=0) * whole[states]
            if self.width == 1:
                return np.asarray(total[None])
            mixed = fft.fft(starts[:-1], len(spectrum), axis=0) * spectrum[:, states]
            return with_rest(fft.ifft(mixed, axis=0)[: self.width - 1], total)

        for place, joined in zip(range(places, 0, -1), joining, strict=False):
            moves = self._moves(place)
            ends[:, pausing] = joined[:, pausing]
            self._block(ends, place, pausing)
            starts = _move(moves, ends)
            ends[:] = 0
            if moves[:, pausing].any():
                self._repeat_pauses(starts, growth, place, pausing)
                ends[:, pausing] = run(starts[:, pausing], pausing)
                self._block(ends, place, pausing)
                starts += _move(moves, ends)
            if place > 1:
                ends[:, sending] = joined[:, sending] + run(starts[:, sending], sending)
                self._block(ends, place, sending)
        return np.asarray(starts.sum(axis=0))

    def _places(self, decay: float) -> int:
        """How far back a message can start and still count in the transform at this real part."""
        chain = self.chain
        lost = chain.complements(np.array([decay + 0j]))[chain.sends > 0].real.min()
        count = chain.buffer or 64 + 2 * self.width
        # The chance of each number ahead in its own batch, where batches are longest.
        ahead = at_least(np.array(max((each.batch for each in chain.activities), key=len)))
        ahead /= ahead.sum()
        while True:
            chances = chain.times(self.equilibrium.starts(count)[: count + 1]).sum(axis=1)
            chances = np.convolve(chances, ahead)[:count]
            # Chernoff's bound on the chance of being sent in time from each place.
            in_time = np.minimum(1, _GAIN * max(0.0, 1 - lost) ** np.arange(count))
            needed = max(1, int(np.count_nonzero(at_least(chances * in_time) > 1e-10)))
            if chain.buffer or needed < 0.8 * count:
                return needed
            if count >= _MOST_PLACES:
                self.neglected = float(chances[-1]) if lost * count < 20 else 0.0
                return count
            count *= 2

    def _kernels(self, s: Complexes, places: int) -> tuple[Complexes, Iterator[Complexes]]:
        """The transform of each activity by its arrivals, and what joins at each place in turn."""
        chain = self.chain
        growth = np.zeros((self.width, len(chain.sends), len(s)), dtype=complex)
        groups: dict[ServerActivity, list[int]] = {}
        for state, activity in enumerate(chain.activities):
            groups.setdefault(replace(activity, phase=0, held=0), []).append(state)
        parts = []
        for activity, states in groups.items():
            during, rest = activity_transforms(chain.rate, activity, s, self.width, places)
            growth[:, states] = during[:, None]
            parts.append((states, rest))
        return growth, self._joining(parts, places)

    def _joining(
        self, parts: list[tuple[list[int], Complexes]], places: int
    ) -> Iterator[Complexes]:
        starts, room = self.equilibrium.starts(places), self.chain.room
        for last in range(places, 0, -_BLOCK):
            block = np.arange(last, max(0, last - _BLOCK), -1)
            shape = (len(block), self.width, len(room), parts[0][1].shape[-1])
            joined = np.zeros(shape, dtype=complex)
            for states, rest in parts:
                joined[:, :, states] = join(starts[:, states], rest, block).swapaxes(1, 2)
            yield from joined * (block[:, None] <= room)[:, None, :, None]

    def _moves(self, place: int) -> Floats:
        """The chances into each state from each, for each count behind."""
        table, horizon = self.chain.table, self.chain.horizon
        levels = [horizon] if place >= horizon else np.arange(place, place + self.width)
        return table[np.minimum(levels, horizon)].swapaxes(1, 2)

    def _block(self, ends: Complexes, place: int, states: Integers) -> None:
        """Take back the arrivals behind that found the buffer full."""
        if place + self.width - 1 > self.chain.room.min():
            for state in states:
                cap(ends[:, state], max(0, int(self.chain.room[state]) - place))

    def _repeat_pauses(
        self, starts: Complexes, growth: Complexes, place: int, pausing: Integers
    ) -> None:
        """Add the pauses that follow pauses at this place, from the fewest behind to the most."""
        moves = self._moves(place)[:, pausing][:, :, pausing]
        if not moves.any():
            return
        moves = np.broadcast_to(moves, (self.width, *moves.shape[1:]))
        ends = np.zeros_like(starts)
        for behind in range(1 + np.flatnonzero(moves.any(axis=(1, 2)))[-1]):
            step = np.zeros_like(growth)
            step[behind:-1] = growth[: self.width - 1 - behind]
            step[-1] = growth[self.width - 1 - behind :].sum(axis=0)
            self._block(step, place, pausing)
            again = np.eye(len(pausing)) - moves[behind] * step[behind, pausing].T[:, None, :]
            begun = starts[behind, pausing] + moves[behind] @ ends[behind, pausing]
            starts[behind, pausing] = np.linalg.solve(again, begun.T[:, :, None])[:, :, 0].T
            ends += step * starts[behind]


def join(starts: Floats, rest: Complexes, places: Integers) -> Complexes:
    """Sum starts[p - 1 - k, j] rest[k] over k, for each place p and column j."""
    rest = rest[: places.max()]
    levels = places[:, None] - 1 - np.arange(len(rest))
    weights = (starts[np.maximum(levels, 0)] * (levels >= 0)[:, :, None]).swapaxes(1, 2)
    sums = weights.reshape(-1, len(rest)) @ rest.reshape(len(rest), -1).view(float)
    return np.asarray(sums.view(complex).reshape(*weights.shape[:2], *rest.shape[1:]))


def _move(moves: Floats, ends: Complexes) -> Complexes:
    return np.asarray((moves @ ends.view(float)).view(complex))
