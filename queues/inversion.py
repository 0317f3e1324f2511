"""Numerical inversion of Laplace transforms, evaluated only where Re s > 0.

The trapezoid rule on the Bromwich integral, at the points s[k] = (A/2 + i pi k) / T, gives

    f(t) + exp(-A) f(t + 2T) + ... = (1/T) sum' Re(F(s[k]) exp(s[k] t)),

with the first term halved. The sum is tapered smoothly to zero, as in Euler summation, so it
converges geometrically wherever f is smooth, and one set of points serves all of T/2 <= t <= T.
At a kink or a jump it converges slowly, and the error estimate shows it.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Self, TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from queues.arguments import (
    Complexes,
    Floats,
    require_fraction,
    require_nonnegative,
    require_positive,
)

#: Maps a one-dimensional array of points s, all with Re s > 0, to the transform at each.
Transform: TypeAlias = Callable[[Complexes], Complexes]

_DAMPING = 21.0  # A: aliasing is exp(-A), and rounding is amplified by exp(A/2).
_FIRST_TERMS = 64
_NOISE = 1e-9


@dataclass(frozen=True)
class Estimate:
    """A value and its estimated relative error."""

    value: float
    error: float = 0.0

    def __float__(self) -> float:
        return self.value


@dataclass(frozen=True)
class Inverse:
    """A function at some points, with the estimated absolute error at each."""

    values: Floats
    errors: Floats


def invert(
    transform: Transform, times: ArrayLike, *, tolerance: float = 1e-8, max_terms: int = 1024
) -> Inverse:
    """The function f at positive `times`, given the integral of exp(-s t) f(t) dt.

    Terms are doubled until each error is within `tolerance` times the larger of 1 and the value.
    f should grow no faster than a low power of t.

    >>> invert(lambda s: 1 / (s + 1), [1.0, 2.0]).values.round(7)
    array([0.3678794, 0.1353353])
    """
    wanted = np.asarray(times, dtype=float)
    values, errors = np.empty(wanted.shape), np.empty(wanted.shape)
    for index, time in np.ndenumerate(wanted):
        require_positive(time=time)
        series = _Series.of(transform, time)
        while True:
            value = series.at(time)
            change = abs(value - series.halved().at(time))
            if change <= tolerance * max(1.0, abs(value)) or len(series.terms) >= max_terms:
                break
            series = series.doubled()
        values[index], errors[index] = value, change + 10 * _NOISE * abs(value)
    return Inverse(values, errors)


def percentile(
    transform: Transform,
    fraction: float,
    scale: float,
    *,
    shift: float = 0.0,
    atom: float = 0.0,
    tolerance: float = 1e-7,
    max_terms: int = 1024,
) -> Estimate:
    """The least t with P(shift + X <= t) >= fraction, given E[exp(-s X)] for some X >= 0.

    `scale` is a first guess at that percentile of X, such as its mean; `atom` is P(X = 0).
    Terms are doubled until the answer moves by less than `tolerance`, relatively.

    >>> round(percentile(lambda s: 1 / (1 + s), 0.99, scale=1.0).value, 6)
    4.60517
    """
    return tail_percentile(
        lambda s: (1 - transform(s)) / s,
        fraction,
        scale,
        shift=shift,
        atom=atom,
        tolerance=tolerance,
        max_terms=max_terms,
    )


def tail_percentile(
    tail: Transform,
    fraction: float,
    scale: float,
    *,
    shift: float = 0.0,
    atom: float = 0.0,
    tolerance: float = 1e-7,
    max_terms: int = 1024,
) -> Estimate:
    """As `percentile`, given the transform of P(X > t), which is (1 - E[exp(-s X)]) / s."""
    require_fraction(fraction=fraction)
    require_nonnegative(shift=shift)
    if fraction <= atom:
        return Estimate(shift)
    require_positive(scale=scale)
    level, negligible = 1 - fraction, max(1e-12 * shift, 1e-30 * scale)
    series = _Series.of(tail, 2 * scale)
    for _ in range(200):
        time = series.crossing(level)
        if not series.span / 2 <= time <= series.span:
            if series.span < negligible:
                return Estimate(shift, _NOISE)
            series = _Series.of(tail, 1.4 * time, len(series.terms))
            continue
        error = abs(time - series.halved().crossing(level)) / (shift + time)
        if error <= tolerance or len(series.terms) >= max_terms:
            return Estimate(shift + time, error + _NOISE)
        series = series.doubled()
    raise ArithmeticError(f"found no time by which a share {fraction} of the distribution lies")


@dataclass(frozen=True)
class _Series:
    """A transform at the first points s[k], for times up to `span`."""

    transform: Transform
    span: float
    terms: Complexes

    @classmethod
    def of(cls, transform: Transform, span: float, count: int = _FIRST_TERMS) -> Self:
        return cls(transform, span, transform(_points(0, count, span)))

    def doubled(self) -> "_Series":
        more = self.transform(_points(len(self.terms), 2 * len(self.terms), self.span))
        return _Series(self.transform, self.span, np.append(self.terms, more))

    def halved(self) -> "_Series":
        return _Series(self.transform, self.span, self.terms[: len(self.terms) // 2])

    def at(self, time: float) -> float:
        count = len(self.terms)
        taper = special.erfc(10 * np.arange(count) / count - 5.5) / 2
        taper[0] /= 2
        waves = np.exp(_points(0, count, self.span) * time)
        return float((self.terms * waves).real @ taper / self.span)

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
