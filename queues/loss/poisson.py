"""Sums of Poisson and binomial numbers of calls, on just the values that matter."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np

from queues.arguments import Floats
from queues.integers import common_unit
from queues.roots import bisect, exponential_tilt


@dataclass(frozen=True)
class Atoms:
    """Values with their log weights, up to a constant.

    `spread` is 0 if they are exact. Otherwise they lie on a grid of that step, and each stands
    for the values within half a step of it.
    """

    values: Floats
    logs: Floats
    spread: float = 0.0


@dataclass(frozen=True)
class Population:
    """`count` sources of calls of this `rate`, each with these `odds` of being in a call."""

    rate: float
    count: int
    odds: float

    def busy(self, slope: float) -> float:
        """The chance that a source is in a call, with its odds tilted by this slope."""
        odds = self.odds * math.exp(slope * self.rate)
        return odds / (1 + odds)


def typical_counts(mean: float, most: float, margin: float) -> Floats:
    """The counts that matter where the mean is within `margin` of this, and no more than `most`."""
    low, high = max(mean - margin, 0.0), min(mean + margin, most)
    first = max(0, math.floor(low - 10 * math.sqrt(low)))
    return np.arange(first, math.ceil(high + 10 * math.sqrt(high)) + 13, dtype=float)


def rate_atoms(
    rate: float, erlangs: float, populations: Sequence[Population], slope: float, margin: float
) -> Atoms:
    """The capacity that all calls of one rate take, within `margin` of what the slope gives."""
    parts = []
    if erlangs:
        counts = typical_counts(erlangs * math.exp(slope * rate), erlangs, margin / rate)
        parts.append(_from_ratios(counts * rate, erlangs / counts[1:]))
    for own in populations:
        counts = typical_counts(own.count * own.busy(slope), own.count * own.busy(0), margin / rate)
        counts = counts[counts <= own.count]
        parts.append(_from_ratios(counts * rate, own.odds * (own.count - counts[:-1]) / counts[1:]))
    if len(parts) == 1:
        return parts[0]
    weights = reduce(convolve, (normalise(part, slope) for part in parts))
    above = np.arange(len(weights)) * rate
    logs = np.log(np.maximum(weights, 1e-300)) - slope * above
    return Atoms(sum(part.values[0] for part in parts) + above, logs)


def _from_ratios(values: Floats, ratios: Floats) -> Atoms:
    """Atoms whose weights stand in these ratios to those before them."""
    logs = np.zeros(len(values))
    np.add.accumulate(np.log(ratios), out=logs[1:])
    return Atoms(values, logs)


def tilt(
    erlangs: Sequence[float],
    rates: Sequence[float],
    capacity: float,
    populations: Sequence[Population] = (),
) -> float:
    """The t <= 0 at which loads `erlangs * exp(t * rates)` fill the capacity; 0 if they fit.

    Calls held to a capacity below their load are typically in the numbers that these loads give.
    The odds of any populations are tilted alike.
    """
    capacity = max(capacity, min(rates) / 8)
    loads = [a * rate for a, rate in zip(erlangs, rates, strict=True)]

    def fits(slope: float) -> bool:
        direct = sum(load * math.exp(slope * r) for load, r in zip(loads, rates, strict=True))
        own = sum(each.count * each.rate * each.busy(slope) for each in populations)
        return direct + own <= capacity * (1 + 1e-9)

    if fits(0.0):
        return 0.0
    if populations:
        return bisect(fits, -100 / min(rates), 0.0, 1e-7 / max(rates))
    return float(exponential_tilt(loads, rates, capacity))


def sum_atoms(
    parts: Sequence[Atoms], rates: Sequence[float], slope: float, wide: float, most: int
) -> Atoms:
    """The sum of independent parts, exactly if that takes at most `most` atoms.

    Otherwise each part is split between the neighbouring points of a grid whose step divides
    `wide`. That keeps its mean, and adds under a quarter of a squared step to its variance.
    Weights are tilted by `slope` meanwhile, so that those that matter are the largest.
    """
    if len(parts) == 1:
        return parts[0]
    span = math.hypot(*(part.values[-1] - part.values[0] for part in parts))
    step = common_unit(rates)
    on_lattice = span / step <= most
    if not on_lattice:
        if math.prod(len(part.values) for part in parts) <= most:
            return _enumerate(parts)
        step = wide / math.ceil(wide / span * most / 8)
    start, weights = 0, np.ones(1)
    for part in parts:
        places = np.round(part.values / step) if on_lattice else part.values / step
        first = math.floor(places[0])
        weights = convolve(weights, split_to_grid(places - first, normalise(part, slope)))
        held = np.flatnonzero(weights > weights.max() * 1e-40)
        start, weights = start + first + int(held[0]), weights[held[0] : held[-1] + 1]
    held = np.flatnonzero(weights)
    values = (start + held).astype(np.float64) * step
    logs = np.log(weights[held]) - slope * (values - values[0])
    return Atoms(values, logs, 0.0 if on_lattice else step)


def normalise(atoms: Atoms, slope: float = 0.0) -> Floats:
    """The weights, times exp(slope * value), as probabilities."""
    logs = atoms.logs + slope * (atoms.values - atoms.values[0]) if slope else atoms.logs
    weights = np.exp(logs - logs.max())
    return np.asarray(weights / weights.sum())


def convolve(first: Floats, second: Floats) -> Floats:
    """Convolve non-negative weights: directly while that is cheap, since it keeps small ones."""
    if len(first) * len(second) < 2e7:
        return np.convolve(first, second)
    length = len(first) + len(second) - 1
    size = 1 << length.bit_length()
    result = np.fft.irfft(np.fft.rfft(first, size) * np.fft.rfft(second, size))[:length]
    return np.where(result > result.max() * 1e-14, result, 0.0)


def _enumerate(parts: Sequence[Atoms]) -> Atoms:
    """The exact sum, with an atom for every combination of the parts' atoms."""
    values, logs = np.zeros(1), np.zeros(1)
    for part in parts:
        values = np.add.outer(values, part.values).ravel()
        logs = np.add.outer(logs, part.logs).ravel()
    return Atoms(values, logs)


def split_to_grid(places: Floats, weights: Floats) -> Floats:
    """Weights at rising places from 0, each shared between the whole numbers on either side."""
    below = places.astype(int)
    upper = weights * (places - below)
    length = below[-1] + 2
    lower = np.bincount(below, weights - upper, length)
    return np.asarray(lower + np.bincount(below + 1, upper, length), dtype=float)
