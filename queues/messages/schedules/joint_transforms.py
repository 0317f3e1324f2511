"""The length of one activity jointly with the arrivals in it, as transforms.

A tagged message arrives after k others, with l more to come in the time R that is left. For a
duration with transform F and arrival rate L, the sum of E[exp(-s R); k, l] x**k y**l is

    (F(L - L x) - F(s + L - L y)) / (x - y + s / L).

This is expanded in x by a recursion, and in y by a Fourier transform. With batches, x counts
batches at first, and y is their generating function. The last l stands for itself and more.
"""

import math

import numpy as np
from numpy.polynomial import polynomial
from scipy import fft

from queues.arguments import Complexes, Floats
from queues.distributions import Distribution
from queues.messages.schedules.arrivals import poisson_arrivals
from queues.messages.schedules.markov_schedule import ServerActivity


def activity_transforms(
    rate: float, activity: ServerActivity, s: Complexes, width: int, places: int
) -> tuple[Complexes, Complexes]:
    """E[exp(-s T); l] by l for a whole activity, and E[exp(-s R); k, l] by k and l for its rest.

    The second is summed over the messages let in during it. The last axis of each is for s.
    """
    rate, law, batch = rate * activity.admitted, activity.duration, np.array(activity.batch)
    y = circle(width)[:, None]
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
    whole = coefficients(whole, width)
    rest = np.ascontiguousarray(coefficients(rest.swapaxes(0, 1), width).swapaxes(0, 1))
    if most := activity.most_arrivals:
        rest = rest[:most]
        cap(whole, most)
        for before, later in enumerate(rest):
            cap(later, most - 1 - before)
    return whole, rest


def residual_transforms(
    rate: float, law: Distribution, s: Complexes, places: int, whole: Complexes | None = None
) -> Complexes:
    """E[exp(-s R)] for the arrival that has k before it, times its chance, for up to `places` k.

    `whole` is the law's transform at s, if that is at hand.
    """
    # z r[k] = r[k - 1] - a[k], from r[-1] = F. Run it in whichever direction damps errors.
    whole = law.laplace(s) if whole is None else whole
    chances = poisson_arrivals(rate, law, 4 * places).chances
    count = min(places, len(chances))
    z = 1 - s / rate
    upwards = np.abs(z) > 1e-4 ** (1 / count) if len(chances) > 4 * count else np.abs(z) > 1
    rest = np.zeros((count, *z.shape), dtype=complex)
    value, ratio = np.zeros_like(z), np.where(upwards, 0, z)
    for k in range(len(chances) - 2, -1, -1):
        value = chances[k + 1] + ratio * value
        if k < count:
            rest[k] = value
    value, ratio = whole[upwards], 1 / z[upwards]
    for k in range(count):
        rest[k][upwards] = value = (value - chances[k]) * ratio
    return rest


def circle(width: int) -> Complexes:
    """The points at which `coefficients` needs a generating function: 1, and then a circle."""
    points = 4 * width if width > 1 else 0
    turns = np.exp(2j * math.pi * np.arange(points) / max(points, 1))
    return np.append(1, _radius(width) * turns)


def coefficients(values: Complexes, width: int) -> Complexes:
    """The first width - 1 terms of a generating function, and the sum of the rest.

    Its values at `circle(width)` are along the first axis.
    """
    if width == 1:
        return values
    series = fft.fft(values[1:], axis=0)[: width - 1] / (4 * width)
    return with_rest((series.T / _radius(width) ** np.arange(width - 1)).T, values[0])


def with_rest(known: Complexes, total: Complexes) -> Complexes:
    """These terms, and one more that brings their sum to the total."""
    return np.concatenate([known, (total - known.sum(axis=0))[None]])


def cap(terms: Complexes, most: int) -> None:
    """Move the terms for counts above `most` to that count, in place."""
    if most < len(terms) - 1:
        terms[most] = terms[most:].sum(axis=0)
        terms[most + 1 :] = 0


def _radius(width: int) -> float:
    return float(1e-13 ** (1 / (4 * width)))


def _by_message(rest: Complexes, batch: Floats, y: Complexes, places: int) -> Complexes:
    """From batches, by the batches before them, to their messages, by the messages before them."""
    count = min(places, len(rest) * len(batch))
    brought, power = np.zeros((count, len(rest))), np.ones(1)
    for column in brought.T:
        column[: len(power)] = power
        power = np.convolve(power, (0.0, *batch))[:count]
    earlier = fft.fft(np.tensordot(brought, rest, axes=1), 2 * count, axis=0)
    # For each number ahead in its batch, the generating function of the number behind.
    split = np.zeros((len(batch) + 1, *y.shape), dtype=complex)
    for ahead in reversed(range(len(batch))):
        split[ahead] = batch[ahead] + y * split[ahead + 1]
    return np.asarray(fft.ifft(earlier * fft.fft(split[:count], 2 * count, axis=0), axis=0)[:count])
