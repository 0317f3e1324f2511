"""Which calls make up an occupancy, in each phase of the bursts, were there no limit.

With no limit the streams are independent, so this follows from convolving their distributions.
"""

import math
from collections.abc import Sequence
from functools import lru_cache, reduce

import numpy as np

from queues.arguments import Floats
from queues.loss.grid import Walk
from queues.loss.poisson import split
from queues.loss.streams import CallStream, Origin, origins

_CELLS = 768


class Phases:
    """Every combination of burst and lull among some streams.

    `bursting[k]` and `factors[k]` give, for each combination, the state of stream k and the factor
    on its attempts. `switching` holds the rates from one combination to another.
    """

    def __init__(self, streams: Sequence[CallStream]) -> None:
        bursty = [k for k, stream in enumerate(streams) if stream.burst > 1]
        every = np.arange(2 ** len(bursty))
        self.bursting = np.zeros((len(streams), len(every)), dtype=np.int64)
        self.factors = np.ones(self.bursting.shape)
        self.switching = np.zeros((len(every), len(every)))
        for bit, k in enumerate(bursty):
            self.bursting[k] = on = every >> bit & 1
            self.factors[k] = np.where(on, streams[k].burst, streams[k].lull)
            self.switching[every, every ^ 1 << bit] = np.take(streams[k].switching, on)


class Mix:
    """The mean capacity that each origin's calls hold, given the total and the phase."""

    def __init__(self, streams: tuple[CallStream, ...]) -> None:
        owned = [(k, part) for k, stream in enumerate(streams) for part in origins(stream)]
        spans = [np.multiply(part.extent(), part.stream.rate) for _, part in owned]
        step = float(np.diff(spans).sum()) / _CELLS
        laws = [_law(part, step) for _, part in owned]
        widest = max(stream.rate for stream in streams) / step
        window = np.maximum(1 - abs(np.arange(-int(widest), int(widest) + 1)) / max(widest, 1), 0)
        smooth, ripples = [], []
        for states in Phases(streams).bursting.T:
            given = [chances[states[k]] for (k, _), (_, chances) in zip(owned, laws, strict=True)]
            held = [
                (first + np.arange(len(chances))) * step * chances
                for (first, _), chances in zip(laws, given, strict=True)
            ]
            joint = np.array(
                [reduce(np.convolve, given[:j] + given[j + 1 :], own) for j, own in enumerate(held)]
            )
            spread = np.array(
                [np.convolve(row, window)[int(widest) :][: len(row)] for row in joint]
            )
            # Where the total has no probability, its shares are those of the nearest that has.
            places = np.arange(joint.shape[1])
            known = np.flatnonzero(spread.sum(axis=0) > 1e-13 * spread.max())
            shares = spread[:, known] / spread[:, known].sum(axis=0)
            smooth.append([np.interp(places, known, share) for share in shares])
            total = joint.sum(axis=0)
            ripples.append((joint - total * smooth[-1]) / (total + 1e-10 * total.max()))
        self._values = (sum(first for first, _ in laws) + places) * step
        self._smooth, self._ripples = np.array(smooth), np.array(ripples)

    def trend(self, totals: Floats) -> Floats:
        """[origin, place, phase] at `totals[place, phase]`, averaged over one widest call."""
        return self._at(self._smooth, totals)

    def ripple(self, totals: Floats) -> Floats:
        """What that average leaves out, where occupancies bunch at multiples of the widest call."""
        return self._at(self._ripples, totals)

    def _at(self, shares: Floats, totals: Floats) -> Floats:
        rows = [
            [np.interp(total, self._values, share) for share in phase]
            for total, phase in zip(totals.T, shares, strict=True)
        ]
        return np.asarray(np.transpose(rows, (1, 2, 0)) * totals)


unlimited_mix = lru_cache(maxsize=8)(Mix)


def _law(part: Origin, step: float) -> tuple[int, Floats]:
    """The capacity that an origin holds, in steps: the first, and chances [phase, step] from it."""
    stream, phases = part.stream, Phases([part.stream])
    pitch = max(step, stream.rate)
    low, high = (calls * stream.rate / pitch for calls in part.extent())
    values = np.arange(max(int(low) - 1, 0), math.ceil(high) + 2).astype(float) * pitch
    calls = (values / stream.rate)[None, :, None] * np.ones(len(phases.switching))
    attempts = np.maximum(part.base + part.feedback * calls, 0.0) * phases.factors[0]
    walk = Walk(values, np.array([stream.rate]), phases.switching)
    weights, _ = walk.chain(attempts, calls / stream.holding)
    first = int(values[0] / step)
    places = np.maximum(values / step - first, 0.0)
    return first, np.array([split(places, column / column.sum()) for column in weights.T])
