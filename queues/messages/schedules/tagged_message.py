"""The distribution of the sojourn time, by following one message to the head of the queue.

A message has a place p, counting itself, and b messages behind it. Thresholds and some schedules
look at p + b, so later arrivals can change its wait; beyond the horizon more make no difference.
The transform of the time waited so far is carried from the back of the queue to the front, with
arrays indexed by b, the server's state and the point s. After that wait come its own sending and
the rest of its batch.
"""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np
from numpy.polynomial import polynomial
from scipy import fft

from queues.arguments import Complexes, Floats, Integers
from queues.deadline import check_deadline
from queues.distributions import Deterministic, Distribution
from queues.inversion import Estimate, Transform, percentile
from queues.messages.counts import (
    append_rest,
    cap_in_place,
    circle_points,
    convolution_powers,
    series_terms,
    tail_sums,
)
from queues.messages.schedules.arrivals import residual_transforms
from queues.messages.schedules.equilibrium import Equilibrium, Unbounded
from queues.messages.schedules.markov_schedule import Chain, ServerActivity

_MOST_PLACES = 4096  # In an unbounded queue. Only a heavy tail has any weight further back.
_BLOCK = 32
_GAIN = 4e4  # exp(Re s t), at the longest time t that an inversion asks about.
_TOLERANCE = 1e-6
_MOST_IN_BATCH = 64  # Places in a batch whose fixed sojourn times are looked for.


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
        """By the state that sends it, the rate of messages times E[exp(-s W)], for their wait W."""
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
            return append_rest(fft.ifft(mixed, axis=0)[: self.width - 1], total)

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
        ahead = tail_sums(np.array(max((each.batch for each in chain.activities), key=len)))
        ahead /= ahead.sum()
        while True:
            chances = chain.times(self.equilibrium.starts(count)[: count + 1]).sum(axis=1)
            chances = np.convolve(chances, ahead)[:count]
            # Chernoff's bound on the chance of being sent in time from each place.
            in_time = np.minimum(1, _GAIN * max(0.0, 1 - lost) ** np.arange(count))
            needed = max(1, int(np.count_nonzero(tail_sums(chances * in_time) > 1e-10)))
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
            check_deadline()
            block = np.arange(last, max(0, last - _BLOCK), -1)
            shape = (len(block), self.width, len(room), parts[0][1].shape[-1])
            joined = np.zeros(shape, dtype=complex)
            for states, rest in parts:
                joined[:, :, states] = join_at(starts[:, states], rest, block).swapaxes(1, 2)
            yield from joined * (block[:, None] <= room)[:, None, :, None]

    def _moves(self, place: int) -> Floats:
        """The chances into each state from each, for each count behind."""
        check_deadline()
        table, horizon = self.chain.table, self.chain.horizon
        levels = [horizon] if place >= horizon else np.arange(place, place + self.width)
        return table[np.minimum(levels, horizon)].swapaxes(1, 2)

    def _block(self, ends: Complexes, place: int, states: Integers) -> None:
        """Take back the arrivals behind that found the buffer full."""
        if place + self.width - 1 > self.chain.room.min():
            for state in states:
                cap_in_place(ends[:, state], max(0, int(self.chain.room[state]) - place))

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


def join_at(starts: Floats, rest: Complexes, places: Integers) -> Complexes:
    """Sum starts[p - 1 - k, j] rest[k] over k, for each place p and column j."""
    rest = rest[: places.max()]
    levels = places[:, None] - 1 - np.arange(len(rest))
    weights = (starts[np.maximum(levels, 0)] * (levels >= 0)[:, :, None]).swapaxes(1, 2)
    sums = weights.reshape(-1, len(rest)) @ rest.reshape(len(rest), -1).view(float)
    return np.asarray(sums.view(complex).reshape(*weights.shape[:2], *rest.shape[1:]))


def _move(moves: Floats, ends: Complexes) -> Complexes:
    return np.asarray((moves @ ends.view(float)).view(complex))


class _TooShort(Exception):
    """The time sought is not long enough for the horizon to be forgotten."""


def sojourn_percentile(
    tagged: TaggedMessage, own: Sequence[Distribution | None], fraction: float, guess: float
) -> Estimate:
    """A percentile for a message that takes the time `own[j]` if state j sends it."""
    equilibrium, chain = tagged.equilibrium, tagged.chain
    sent = float(equilibrium.rates @ equilibrium.chain.sends)
    waits: Transform = tagged.waits
    if isinstance(equilibrium, Unbounded) and all(a.plain_arrivals for a in chain.activities):
        if chain.horizon == 1:
            waits = equilibrium.behind
        else:
            with suppress(_TooShort):
                transform = _sojourn_transform(chain, equilibrium.behind, own, sent)
                return _long_percentile(tagged, transform, fraction, guess)
    transform = _sojourn_transform(chain, waits, own, sent)
    places, chances = _atoms(tagged, own)
    terms = 1024 if tagged.width == 1 else 256
    jumps = places, chances / sent
    found = percentile(
        transform, fraction, guess, jumps=jumps, tolerance=_TOLERANCE, max_terms=terms
    )
    neglected = tagged.neglected * chain.rate * found.value / (1 - fraction)
    return Estimate(found.value, float(found.error + neglected))


def far_guess(equilibrium: Equilibrium, fraction: float) -> float:
    """A rough percentile under a heavy tail, where a long wait is the rest of one long activity."""
    pairs = zip(equilibrium.rates, equilibrium.chain.activities, strict=True)
    laws = [(rate, activity.duration) for rate, activity in pairs if activity.duration]
    times = max(law.mean for _, law in laws) * 1.3 ** np.arange(300)
    outlasting = sum(rate * (law.mean - law.capped_moment(1, times)) for rate, law in laws)
    return float(times[np.argmax(outlasting < (1 - fraction) * (1 - equilibrium.load))])


def _sojourn_transform(
    chain: Chain, waits: Transform, own: Sequence[Distribution | None], sent: float
) -> Transform:
    """The transform of the sojourn time."""

    def transform(s: Complexes) -> Complexes:
        laws = {law: 1 - law.laplace_complement(s) for law in set(own) if law}
        sending = np.array([laws[law] if law else np.ones_like(s) for law in own])
        parts = waits(s) * sending * _rest_of_batch(chain, s)
        return np.asarray(parts[chain.sends > 0].sum(axis=0) / sent)

    return transform


def _rest_of_batch(chain: Chain, s: Complexes) -> Complexes:
    """The transform of the time from the end of each activity until what is held leaves."""
    rest = np.ones((len(chain.sends), len(s)), dtype=complex)
    if chain.held.any():
        durations = 1 - chain.complements(s)
        for _ in chain.activities:
            rest = np.where(chain.releases[:, None], 1, chain.table[-1] @ (durations * rest))
    return rest


def _long_percentile(
    tagged: TaggedMessage, transform: Transform, fraction: float, guess: float
) -> Estimate:
    """A percentile by Little's distributional law, which holds for long waits under any schedule.

    So many arrive during a long wait that the queue is above the horizon when it matters.
    """
    # The largest real part allowed. It keeps the time long, and (1 - s / rate) ** horizon small.
    chain = tagged.chain
    horizon, slowest = tagged.horizon, float(chain.gains.max())
    decay = chain.rate * min(0.1 / math.sqrt(horizon), 1 / (1.5 * horizon + 6 * slowest))

    def guarded(s: Complexes) -> Complexes:
        if s.real.max() > decay:
            raise _TooShort
        return transform(s)

    found = percentile(guarded, fraction, max(guess, 8 / decay), max_terms=128)
    if not chain.looks_behind:
        return found
    # The exception is one long activity, chosen while few were behind.
    one_long = max(float(a.duration.sf(found.value / 2)) for a in chain.activities if a.duration)
    error = one_long / (1 - fraction) * horizon / (chain.rate * found.value)
    return Estimate(found.value, found.error + error)


def _atoms(tagged: TaggedMessage, own: Sequence[Distribution | None]) -> tuple[Floats, Floats]:
    """The sojourn times taken with positive chance, and the rate of messages that take each.

    They belong to messages that end an idle spell, and have only fixed times ahead of them.
    """
    chain, found = tagged.chain, dict[float, float]()
    starts = tagged.equilibrium.starts(chain.horizon)
    for idle in (j for j, activity in enumerate(chain.activities) if activity.kind == "idle"):
        in_batch = tail_sums(np.array(chain.activities[idle].batch))[:_MOST_IN_BATCH]
        joining = np.convolve(starts[:, idle], in_batch)[: chain.buffer]
        for level in np.flatnonzero(joining):
            if fixed := _fixed_wait(chain, idle, int(level) + 1):
                wait, law = fixed[0], own[fixed[1]]
                for time, chance in zip(*(law.atoms if law else ([0.0], [1.0])), strict=True):
                    found[wait + time] = found.get(wait + time, 0) + chance * joining[level]
    times = sorted(found)
    return np.array(times), np.array([found[time] for time in times])


def _fixed_wait(chain: Chain, state: int, place: int) -> tuple[float, int] | None:
    """The wait from the end of an activity, and the state that then sends, if both are certain."""
    wait, moves = 0.0, chain.moves(place)[state]
    for _ in range(place * len(moves)):
        state = int(moves.argmax())
        activity = chain.activities[state]
        if moves[state] < 1 or activity.kind == "idle":
            break
        if activity.kind == "send" and place == 1:
            return (wait, state) if chain.releases[state] else None
        wait, place = wait + chain.means[state], place - chain.sends[state]
        moves = chain.moves(place)[state]
        varies = activity.duration and not isinstance(activity.duration, Deterministic)
        if varies or (chain.table[place:, state] != moves).any():
            break
    return None


def activity_transforms(
    rate: float, activity: ServerActivity, s: Complexes, width: int, places: int
) -> tuple[Complexes, Complexes]:
    """E[exp(-s T); l] by l for a whole activity, and E[exp(-s R); k, l] by k and l for its rest.

    The second is summed over the messages let in during it. The last axis of each is for s, and
    the last l stands for itself and more. The formula of `arrivals` is expanded in y by a Fourier
    transform. With batches, x counts batches at first, and y is their generating function.
    """
    rate, law, batch = rate * activity.admitted, activity.duration, np.array(activity.batch)
    y = circle_points(width)[:, None]
    generated = y * polynomial.polyval(y, batch)
    if activity.kind == "idle":
        whole = generated * rate / (rate + s)
        rest = np.ones((1, *whole.shape), dtype=complex)
    else:
        shifted = s + rate * (1 - generated)
        whole = 1 - law.laplace_complement(shifted) if law else np.ones_like(shifted)
        rest = 0 * whole[None]
        if law and rate:
            rest = residual_transforms(rate, law, shifted, places, whole)
    if len(batch) > 1:
        rest = _by_message(rest, batch, y, places)
    whole = series_terms(whole, width)
    rest = np.ascontiguousarray(series_terms(rest.swapaxes(0, 1), width).swapaxes(0, 1))
    if most := activity.most_arrivals:
        rest = rest[:most]
        cap_in_place(whole, most)
        for before, later in enumerate(rest):
            cap_in_place(later, most - 1 - before)
    return whole, rest


def _by_message(rest: Complexes, batch: Floats, y: Complexes, places: int) -> Complexes:
    """From batches, by the batches before them, to their messages, by the messages before them."""
    count = min(places, len(rest) * len(batch))
    brought = convolution_powers(np.ones(1), np.append(0.0, batch), len(rest) - 1, count).T[:count]
    earlier = fft.fft(np.tensordot(brought, rest, axes=1), 2 * count, axis=0)
    # For each number ahead in its batch, the generating function of the number behind.
    split = np.zeros((len(batch) + 1, *y.shape), dtype=complex)
    for ahead in reversed(range(len(batch))):
        split[ahead] = batch[ahead] + y * split[ahead + 1]
    return np.asarray(fft.ifft(earlier * fft.fft(split[:count], 2 * count, axis=0), axis=0)[:count])
