"""Distributions of counts: as arrays of weights, and from their generating functions."""

import math
from typing import TypeVar

import numpy as np
from scipy import fft

from queues.arguments import Complexes, Floats
from queues.inversion import Transform

#: Chances, or transforms that are split by a count.
Weights = TypeVar("Weights", Floats, Complexes)


def cap_count(weights: Weights, most: int) -> Weights:
    """The weights of min(k, most), given those of k."""
    if len(weights) <= most + 1:
        return weights
    return np.append(weights[:most], weights[most:].sum())


def tail_sums(weights: Floats) -> Floats:
    """The sum of the weights from each k up."""
    return np.cumsum(weights[::-1], axis=0)[::-1]


def cap_in_place(terms: Complexes, most: int) -> None:
    """Move the terms for counts above `most` to that count, in place."""
    if most < len(terms) - 1:
        terms[most] = terms[most:].sum(axis=0)
        terms[most + 1 :] = 0


def convolution_powers(first: Floats, each: Floats, count: int, most: int) -> Floats:
    """The distributions of one count plus 0 to `count` others, capped at `most`."""
    rows = np.zeros((count + 1, most + 1))
    for row in rows:
        row[: len(first)] = first
        first = cap_count(np.convolve(first, each), most)
    return rows


def invert_lattice(transform: Transform, count: int, points: int, aliasing: float) -> Floats:
    """The chances that a whole number N is 0 to count - 1, given E[exp(-s N)].

    It is a Fourier transform of so many `points`, damped until the chance of k + `points` adds only
    `aliasing` times itself to that of k.
    """
    damping = -math.log(aliasing) / points
    s = np.asarray(damping + 2j * math.pi * np.arange(points // 2 + 1) / points, dtype=complex)
    terms = fft.irfft(transform(s))
    return np.asarray(np.maximum(terms[:count] * np.exp(damping * np.arange(count)), 0.0))


def circle_points(width: int) -> Complexes:
    """The points at which `series_terms` needs a generating function: 1, and then a circle."""
    points = 4 * width if width > 1 else 0
    turns = np.exp(2j * math.pi * np.arange(points) / max(points, 1))
    return np.append(1, _radius(width) * turns)


def series_terms(values: Complexes, width: int) -> Complexes:
    """The first width - 1 terms of a generating function, and the sum of the rest.

    Its values at `circle_points(width)` are along the first axis.
    """
    if width == 1:
        return values
    series = fft.fft(values[1:], axis=0)[: width - 1] / (4 * width)
    return append_rest((series.T / _radius(width) ** np.arange(width - 1)).T, values[0])


def append_rest(known: Complexes, total: Complexes) -> Complexes:
    """These terms, and one more that brings their sum to the total."""
    return np.concatenate([known, (total - known.sum(axis=0))[None]])


def _radius(width: int) -> float:
    return float(1e-13 ** (1 / (4 * width)))
