"""Sums of Poisson numbers of calls, on just the values that matter at a given capacity."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from queues.arguments import Floats
from queues.integers import common_unit


@dataclass(frozen=True)
class Atoms:
    """Values with their log weights, up to a constant.

    `spread` is 0 if they are exact. Otherwise they lie on a grid of that step, and each stands
    for the values within half a step of it.
    """

    values: Floats
    logs: Floats
    spread: float = 0.0


def poisson_atoms(erlangs: float, rate: float, low: float, high: float) -> Atoms:
    """The rate taken by a Poisson number of calls, over the counts typical of means low to high."""
    first = max(0, math.floor(low - 10 * math.sqrt(low)))
    counts = np.arange(first, math.ceil(high + 10 * math.sqrt(high)) + 13, dtype=float)
    logs = np.zeros(len(counts))
    np.cumsum(np.log(erlangs / counts[1:]), out=logs[1:])
    return Atoms(counts * rate, logs)


def tilt(erlangs: Sequence[float], rates: Sequence[float], capacity: float) -> float:
    """The t <= 0 at which loads `erlangs * exp(t * rates)` fill the capacity; 0 if they fit.

    Calls held to a capacity below their load are typically in the numbers that these loads give.
    """
    capacity = max(capacity, min(rates) / 8)
    slope = 0.0
    for _ in range(100):
        loads = [a * r * math.exp(slope * r) for a, r in zip(erlangs, rates, strict=True)]
        total = sum(loads)
        if total <= capacity * (1 + 1e-9):
            break
        variance = sum(load * r for load, r in zip(loads, rates, strict=True))
        slope -= math.log(total / capacity) * total / variance
    return slope


def add(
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
        weights = convolve(weights, _split(places - first, normalised(part, slope)))
        held = np.flatnonzero(weights > weights.max() * 1e-40)
        start, weights = start + first + int(held[0]), weights[held[0] : held[-1] + 1]
    held = np.flatnonzero(weights)
    values = (start + held).astype(np.float64) * step
    logs = np.log(weights[held]) - slope * (values - values[0])
    return Atoms(values, logs, 0.0 if on_lattice else step)


def normalised(atoms: Atoms, slope: float = 0.0) -> Floats:
    """The weights, times exp(slope * value), as probabilities."""
    logs = atoms.logs + slope * (atoms.values - atoms.values[0])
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
    values, logs = np.zeros(1), np.zeros(1)
    for part in parts:
        values = np.add.outer(values, part.values).ravel()
        logs = np.add.outer(logs, part.logs).ravel()
    return Atoms(values, logs)


def _split(places: Floats, weights: Floats) -> Floats:
    below = places.astype(int)
    upper = weights * (places - below)
    length = below[-1] + 2
    lower = np.bincount(below, weights - upper, length)
    return np.asarray(lower + np.bincount(below + 1, upper, length), dtype=float)
