"""Streams of calls on links too large for their full chain: the chain of the occupancy and bursts.

That smaller chain has exactly the right distribution if, in each of its states, calls begin and end
at their true mean rates (a Markovian projection). Those rates depend on the mix of calls present
and on the redials that wait, whose conditional means are approximated:

- The mix is that of a link with no limit, less the calls that are missing for having been refused.
- The missing calls and the waiting redials are carried along by the chain, from the states in which
  calls are refused, until they end or try again. For redials this is the approximation of
  Fredericks and Reisner (1979).

Calls of one rate and holding time that do not redial need neither, so only the grid then errs.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache, reduce

import numpy as np

from queues.arguments import Floats
from queues.deadline import check_deadline
from queues.integers import SLACK
from queues.loss.grid import Walk, graded_grid
from queues.loss.poisson import split_to_grid
from queues.loss.streams import CallStream, Origin, Solution, end_alike, extents, origins
from queues.roots import NotConverged

#: The iteration ends when it would move the blocking by about this share.
_TOLERANCE = 2e-4
_MOST_STEPS, _RESTART, _MEMORY = 200, 40, 8
#: Redials give up with at least this chance, so that overload has a steady state.
_GIVING_UP = 1e-4
#: The steps over which the mix of calls is worked out.
_CELLS = 768


@dataclass(frozen=True)
class Projected(Solution):
    """A solution, with the missing and the waiting calls [2, origin, occupancy, phase].

    `whole` says that the grid has every occupancy. `unadjusted` is the blocking with none missing
    or waiting.
    """

    absent: Floats
    whole: bool
    unadjusted: Floats


def projected_chain(
    streams: tuple[CallStream, ...], capacity: float, points: int, start: Projected | None = None
) -> Projected:
    """The solution on about this many occupancies, found from that on another grid if given."""
    model = _Model(streams, capacity, points)
    if start is not None and np.array_equal(start.values, model.values):
        return start  # Many limits can leave no room for a finer grid.
    absent = np.zeros((2, len(model.parts), len(model.values), model.factors.shape[-1]))
    if start is not None:
        absent = np.apply_along_axis(
            lambda column: np.interp(model.values, start.values, column), 2, start.absent
        )
    if model.mix is None and not model.redial.any():
        found = model.step(absent)[0]
        first = found.blocking
    else:
        found, absent, first = _fixed_point(model, absent)
    unadjusted = start.unadjusted if start else first
    return Projected(**vars(found), absent=absent, whole=model.whole, unadjusted=unadjusted)


class _Model:
    """The chain on one grid. Arrays are [origin, occupancy, phase]."""

    def __init__(self, streams: tuple[CallStream, ...], capacity: float, points: int) -> None:
        self.parts = origins(streams)
        self.owners = [part.owner for part in self.parts]

        def column(value: Callable[[CallStream], float]) -> Floats:
            return np.array([value(streams[k]) for k in self.owners])[:, None, None]

        self.rates, self.ending = column(lambda s: s.rate), column(lambda s: 1 / s.holding)
        self.redial = column(lambda s: min(s.redial, 1 - _GIVING_UP))
        self.again = column(lambda s: 1 / s.redial_after if s.redial else 0.0)
        self.peakedness = np.array([stream.peakedness for stream in streams])
        phases, rates = _Phases(streams), self.rates.ravel()
        self.factors = phases.factors[self.owners, None, :]
        self.base = self.factors * np.array([part.base for part in self.parts])[:, None, None]
        self.feedback = self.factors * np.array([p.feedback for p in self.parts])[:, None, None]
        self.erlangs = np.array([part.erlangs for part in self.parts])

        limits = [capacity * (1 + SLACK) - part.stream.reserve for part in self.parts]
        fewest, most = extents(self.parts, capacity)
        high = min(max(limits), float(most @ rates + rates.max()))
        low = max(float(fewest @ rates), self._lowest(most, min(limits)))
        grid = graded_grid(rates.tolist(), limits, min(low, high - 3 * rates.max()), high, points)
        self.values = grid.values
        self.whole = bool(grid.unit and np.diff(grid.values).max() < 1.5 * grid.unit)
        self.fits = np.array([grid.admitted(x) for x in limits - rates])[..., None]
        self.walk = Walk(self.values, rates, phases.switching)
        self.totals = self.values[:, None] * np.ones(len(phases.switching))
        self.mix = None if end_alike(self.parts) else _unlimited_mix(streams)
        self.ripple = self.mix.ripple(self.totals) if self.mix else 0.0

    def _lowest(self, most: Floats, limit: float) -> float:
        """An occupancy that is hardly ever undercut, as calls without bursts soon fill any gap."""
        if self.factors.shape[-1] > 1:
            return 0.0
        rates = self.rates.ravel()
        variance = most * self.peakedness[self.owners] @ rates**2
        return float(min(self.erlangs @ rates, limit) - 8 * np.sqrt(variance))

    def _present(self, missing: Floats) -> Floats:
        """The mean calls of each origin, which together hold just the occupancy."""
        if self.mix is None:
            return np.asarray(self.totals / self.rates / len(self.parts))
        lost = missing * self.rates
        held = self.mix.trend(self.totals + lost.sum(axis=0)) + self.ripple - lost
        held = np.maximum(held, 1e-9 * self.erlangs[:, None, None] * self.rates)
        return np.asarray(held / held.sum(axis=0) * self.totals / self.rates)

    def step(self, absent: Floats) -> tuple[Solution, Floats, Floats]:
        """The chain with these calls missing and waiting, its own count of those, its weights."""
        present, waiting = self._present(absent[0]), np.maximum(absent[1], 0.0)
        not_idle = np.minimum(self.feedback, 0.0) * waiting
        first = np.maximum(self.base + self.feedback * present + not_idle, 0.0)
        again = self.again * waiting * self.fits
        weights, resolvent = self.walk.chain(first * self.fits + again, present * self.ending)

        def carried_along(source: Floats, decay: Floats) -> Floats:
            solve = resolvent.factor(np.broadcast_to(decay, weights.shape).ravel())
            mass = solve((source * weights).ravel(), row=True).real.reshape(weights.shape)
            return np.asarray(mass / (weights + 1e-13 * weights.max()))

        refused, found = first * (1 - self.fits), np.zeros(absent.shape)
        for j, part in enumerate(self.parts):
            if part.stream.redial:
                leaving = self.again[j] * (1 - self.redial[j] * (1 - self.fits[j]))
                found[1, j] = carried_along(self.redial[j] * refused[j], leaving)
            if self.mix:
                gained = self.again[j] * self.fits[j] + np.minimum(self.feedback[j], 0.0)
                source = refused[j] - gained * found[1, j]
                found[0, j] = carried_along(source, self.ending[j] - self.feedback[j])

        def mean(values: Floats) -> Floats:
            return np.bincount(self.owners, (values * weights).sum(axis=(1, 2))).astype(float)

        # Where feedback stands for peakedness, a refusal also costs the calls that it would bring.
        lost = self.peakedness * mean(refused)
        blocking = lost / (lost + mean(first * self.fits) + 1e-300)
        carried = mean(present if self.mix else (first * self.fits + again) / self.ending)
        return Solution(blocking, carried, self.values, weights.sum(axis=1)), found, weights


def _fixed_point(model: _Model, absent: Floats) -> tuple[Solution, Floats, Floats]:
    """The solution, its missing and waiting calls, and the blocking at the first step.

    Plain iteration diverges if holding times differ, and crawls if redials pile up. So the last
    few steps are mixed (Anderson), with large numbers of calls on a logarithmic scale.
    """
    deviation = float(np.sqrt(model.erlangs @ model.rates.ravel() ** 2))
    # In these units, either kind of call moves the occupancy by about one deviation.
    waits = np.where(model.again, model.ending.max() / np.maximum(model.again, 1e-300), 1.0)
    unit = deviation / model.rates * np.stack([np.ones(waits.shape), waits])
    knee = unit * np.array([1e6, 3.0])[:, None, None, None]
    damping = np.stack([np.sqrt(model.ending / model.ending.max()), np.ones(waits.shape)])
    tried: list[Floats] = []
    gaps: list[Floats] = []
    blockings = []
    for step in range(_MOST_STEPS):
        solution, found, weights = model.step(absent)
        blockings.append(solution.blocking)
        here, there = (knee / unit * np.arcsinh(calls / knee) for calls in (absent, found))
        size, gap = abs(there).sum(axis=(0, 1)), there - here
        focus = np.sqrt(weights * size / max(float((weights * size).sum()), 1e-300)) / (1 + size)
        if np.linalg.norm(gap * focus) < _TOLERANCE or solution.blocking.max() < 1e-10:
            return solution, absent, blockings[0]
        if step % _RESTART == _RESTART - 1:
            tried, gaps, damping = [], [], damping / 2
        tried, gaps = [*tried[-_MEMORY:], here], [*gaps[-_MEMORY:], gap]
        moves, changes = np.diff(tried, axis=0), np.diff(gaps, axis=0)
        columns = (changes * focus).reshape(len(changes), gap.size).T
        mix = np.linalg.lstsq(columns, (gap * focus).ravel(), rcond=1e-8)[0]
        move = damping * gap - np.tensordot(mix, moves + damping * changes, 1)
        absent = knee * np.sinh(np.clip((here + move) * unit / knee, -25, 25))
    raise NotConverged("the mix of calls did not converge")


class _Phases:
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


class _Mix:
    """The mean capacity that each origin's calls hold, given the total and the phase.

    It is that of a link with no limit, where the streams are independent and so can be convolved.
    """

    def __init__(self, streams: tuple[CallStream, ...]) -> None:
        parts = origins(streams)
        spans = [np.multiply(part.extent(), part.stream.rate) for part in parts]
        step = float(np.diff(spans).sum()) / _CELLS
        laws = [_held_distribution(part, step) for part in parts]
        widest = max(stream.rate for stream in streams) / step
        window = np.maximum(1 - abs(np.arange(-int(widest), int(widest) + 1)) / max(widest, 1), 0)
        smooth, ripples = [], []
        for states in _Phases(streams).bursting.T:
            check_deadline()
            given = [law[states[part.owner]] for part, (_, law) in zip(parts, laws, strict=True)]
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


_unlimited_mix = lru_cache(maxsize=8)(_Mix)


def _held_distribution(part: Origin, step: float) -> tuple[int, Floats]:
    """The capacity that an origin holds, in steps: the first, and chances [phase, step] from it."""
    stream, phases = part.stream, _Phases([part.stream])
    pitch = max(step, stream.rate)
    low, high = (calls * stream.rate / pitch for calls in part.extent())
    values = np.arange(max(int(low) - 1, 0), math.ceil(high) + 2).astype(float) * pitch
    calls = (values / stream.rate)[None, :, None] * np.ones(len(phases.switching))
    attempts = np.maximum(part.base + part.feedback * calls, 0.0) * phases.factors[0]
    walk = Walk(values, np.array([stream.rate]), phases.switching)
    weights, _ = walk.chain(attempts, calls / stream.holding)
    first = int(values[0] / step)
    places = np.maximum(values / step - first, 0.0)
    return first, np.array([split_to_grid(places, column / column.sum()) for column in weights.T])
