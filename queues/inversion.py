"""Numerical inversion of Laplace transforms, evaluated only where Re s > 0.

The trapezoid rule on the Bromwich integral, at the points s[k] = (A/2 + i pi k) / T, gives

    f(t) + exp(-A) f(t + 2T) + ... = (1/T) sum' Re(F(s[k]) exp(s[k] t)),

with the first term halved. The sum is tapered smoothly to zero, as in Euler summation, so it
converges geometrically wherever f is smooth, and one set of points serves all of T/2 <= t <= T.
At a kink or a jump it converges slowly, and the error estimate shows it.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cache
from typing import TypeAlias

import numpy as np
from scipy import special

from queues.arguments import (
    Complexes,
    Floats,
    require_fraction,
    require_nonnegative,
    require_positive,
)
from queues.deadline import check_deadline

#: Maps a one-dimensional array of points s, all with Re s > 0, to the transform at each.
Transform: TypeAlias = Callable[[Complexes], Complexes]
#: Some values that X takes with positive probability, and those probabilities.
Jumps: TypeAlias = tuple[Floats, Floats]

_DAMPING = 21.0  # A: aliasing is exp(-A), and rounding is amplified by exp(A/2).
_FIRST_TERMS = 64
_MARGIN = 3  # At a jump, the error is this many times what the last quarter of the terms changed.
_NOISE = 1e-9
_NO_JUMPS = np.empty(0), np.empty(0)


@dataclass(frozen=True)
class Estimate:
    """A value and its estimated error, as percentiles are given. `float()` of it is the value.

    Parameters
    ----------
    value : float
        The value.
    error : float, optional
        Its relative error.

    Examples
    --------
    >>> float(Estimate(4.6, error=1e-7))
    4.6
    """

    value: float
    error: float = 0.0

    def __float__(self) -> float:
        return self.value


def invert(
    transform: Transform, time: float, *, tolerance: float = 1e-8, max_terms: int = 1024
) -> tuple[float, float]:
    """f at a positive `time`, and its absolute error, given the integral of exp(-s t) f(t) dt.

    Terms are doubled until the error is within `tolerance` times the larger of 1 and the value.
    f should grow no faster than a low power of t.

    >>> round(invert(lambda s: 1 / (s + 1), 2.0)[0], 7)
    0.1353353
    """
    require_positive(time=time)
    series = _Series(transform, time).extend(_FIRST_TERMS)
    while True:
        value = series.at(time)
        change = _MARGIN * abs(value - series.shorten().at(time))
        if change <= tolerance * max(1.0, abs(value)) or len(series.terms) >= max_terms:
            return value, change + 10 * _NOISE * abs(value)
        series = series.extend(2 * len(series.terms))


def percentile(
    transform: Transform,
    fraction: float,
    scale: float,
    *,
    shift: float = 0.0,
    jumps: Jumps = _NO_JUMPS,
    tolerance: float = 1e-7,
    max_terms: int = 1024,
) -> Estimate:
    """The least t with P(shift + X <= t) >= fraction, given E[exp(-s X)] for some X >= 0.

    `scale` is a first guess at that percentile of X, such as its mean.
    Known atoms of X, given as `jumps`, are taken out before inversion, which would smear them.
    Terms are doubled until the answer moves by less than `tolerance`, relatively.

    >>> round(percentile(lambda s: 1 / (1 + s), 0.99, scale=1.0).value, 6)
    4.60517
    """
    require_fraction(fraction=fraction)
    require_nonnegative(shift=shift)
    if fraction <= jumps[1][jumps[0] <= 0].sum():
        return Estimate(shift)
    require_positive(scale=scale)
    level, negligible = 1 - fraction, max(1e-12 * shift, 1e-30 * scale)

    def tail(s: Complexes) -> Complexes:
        return (1 - transform(s)) / s

    series = _Series(tail, 1.5 * scale, jumps).extend(_FIRST_TERMS)
    for _ in range(200):
        time = series.crossing(level)
        if not series.span / 2 <= time <= series.span:
            if series.span < negligible:
                return Estimate(shift, _NOISE)
            series = _Series(tail, 1.4 * time, jumps).extend(len(series.terms))
            continue
        error = _MARGIN * abs(time - series.shorten().crossing(level)) / (shift + time)
        if error <= tolerance:
            return Estimate(shift + time, error + _NOISE)
        if len(series.terms) >= max_terms:
            return Estimate(shift + time, 2 * error)
        series = series.extend(2 * len(series.terms))
    raise ArithmeticError(f"found no time by which a share {fraction} of the distribution lies")


def bromwich_rule(count: int) -> tuple[Complexes, Complexes]:
    """Points s and weights w with f(t) close to Re sum(w F(s / t)) / t, to invert many at once."""
    points = _points(0, count, 1.0)
    return points, np.asarray(np.exp(points) * _taper(count), dtype=complex)


@dataclass(frozen=True)
class _Series:
    """A transform at the first points s[k], for times up to `span`, less any known steps down."""

    transform: Transform
    span: float
    jumps: Jumps = _NO_JUMPS
    terms: Complexes = field(default_factory=lambda: np.empty(0, complex))

    def extend(self, count: int) -> "_Series":
        """The series with this many terms."""
        check_deadline()
        points = _points(len(self.terms), count, self.span)
        places, chances = self.jumps
        more = self.transform(points) + np.expm1(-np.outer(points, places)) @ chances / points
        return replace(self, terms=np.append(self.terms, more))

    def shorten(self) -> "_Series":
        """The series without its last quarter, whose difference shows the error."""
        return replace(self, terms=self.terms[: len(self.terms) * 3 // 4])

    def at(self, time: float) -> float:
        count, (places, chances) = len(self.terms), self.jumps
        waves = np.exp(_points(0, count, self.span) * time)
        smooth = (self.terms * waves).real @ _taper(count) / self.span
        return float(smooth + chances[places > time].sum())

    def crossing(self, level: float) -> float:
        """When a falling function meets `level`; beyond the series' reach, where to look next."""
        from scipy.optimize import brentq

        early, late = 0.3 * self.span, 1.1 * self.span
        if (last := self.at(late)) > level:
            return late * min(8.0, max(1.0, math.log(level) / math.log(min(last, 0.999))))
        if self.at(early) <= level:
            return early / 2
        return brentq(lambda time: self.at(time) - level, early, late, xtol=1e-13 * self.span)


def _points(first: int, end: int, span: float) -> Complexes:
    return np.asarray((_DAMPING / 2 + 1j * math.pi * np.arange(first, end)) / span)


@cache
def _taper(count: int) -> Floats:
    weights = special.erfc(10 * np.arange(count) / count - 5.5) / 2
    weights[0] /= 2
    return weights
