"""The base class of distributions: tails, moments, quantiles and Laplace transforms."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from queues.arguments import Complexes, Floats, as_floats, require_nonnegative, require_positive
from queues.roots import bisect_each


@dataclass(frozen=True)
class Distribution(ABC):
    """A non-negative random variable X with a finite mean: the base of every size and duration.

    Parameters
    ----------
    mean : float
        E[X], above 0.

    Raises
    ------
    ValueError
        If the mean is not finite and above 0; and from the methods, for a NaN.

    Notes
    -----
    Methods that take an array return one of the same shape. A subclass gives `sf`, `partial_moment`
    and `_complement`, and `corners` if P(X > x) jumps or bends.

    Examples
    --------
    >>> from queues import Exponential
    >>> size = Exponential(2.0)
    >>> size.moment(2), float(size.quantile(0.5).round(6)), size.scaled(3).mean
    (8.0, 1.386294, 6.0)
    """

    mean: float

    def __post_init__(self) -> None:
        require_positive(mean=self.mean)

    @abstractmethod
    def sf(self, x: ArrayLike) -> Floats:
        """P(X > x)."""

    @abstractmethod
    def partial_moment(self, order: int, x: ArrayLike) -> Floats:
        """E[X**order; X <= x], for x >= 0 up to infinity."""

    @abstractmethod
    def _complement(self, s: Complexes) -> Complexes:
        """`laplace_complement` at a vector of points."""

    def laplace_complement(self, s: ArrayLike) -> Complexes:
        """1 - E[exp(-s X)], for Re s >= 0, to full precision even near s = 0.

        Near full load a waiting time's transform divides by a small difference of such terms.
        """
        points = np.asarray(s, dtype=complex)
        if np.isnan(points).any():
            raise ValueError("s must be a number, not nan")
        return self._complement(points.ravel()).reshape(points.shape)

    def laplace(self, s: ArrayLike) -> Complexes:
        """E[exp(-s X)], for Re s >= 0."""
        return 1 - self.laplace_complement(s)

    def residual_laplace(self, s: ArrayLike) -> Complexes:
        """The transform of what is left of X at a random moment: (1 - E[exp(-s X)]) / (s E[X])."""
        short, z = self.laplace_complement(s), np.asarray(s, dtype=complex) * self.mean
        return np.asarray(np.divide(short, z, out=np.ones_like(z), where=np.abs(z) > 1e-200))

    @property
    def corners(self) -> Floats:
        """Where P(X > x) jumps or bends, in increasing order."""
        return np.empty(0)

    @cached_property
    def atoms(self) -> tuple[Floats, Floats]:
        """The values taken with positive chance, in increasing order, and those chances."""
        places = self.corners
        chances = np.where(places > 0, self.sf(just_below(places)), 1.0) - self.sf(places)
        return places[chances > 1e-12], chances[chances > 1e-12]

    @property
    def largest(self) -> float:
        """The top of the range, which may be infinite."""
        return float(self.corners[self.sf(self.corners) == 0].min(initial=math.inf))

    def cdf(self, x: ArrayLike) -> Floats:
        """P(X <= x)."""
        return self.partial_moment(0, at_least_zero(x))

    def moment(self, order: int) -> float:
        """E[X**order], which may be infinite."""
        require_nonnegative(order=order)
        return float(self.partial_moment(order, math.inf))

    def capped_moment(self, order: int, x: ArrayLike) -> Floats:
        """E[min(X, x)**order], for finite x."""
        return np.asarray(self.partial_moment(order, x) + np.asarray(x) ** order * self.sf(x))

    def quantile(self, probability: ArrayLike) -> Floats:
        """The least x with P(X <= x) >= probability, for probabilities from 0 to 1.

        At 1 it is the top of the range, which may be infinite. Any other value raises ValueError.
        """
        tail = 1 - as_floats("probability", probability, 0, 1)
        logs = bisect_each(
            lambda log: self.sf(self.mean * np.exp(log)) <= tail,
            np.full(tail.shape, 48.0),
            np.full(tail.shape, -80.0),
        )
        found = self.mean * np.exp(logs)
        return np.asarray(found if tail.all() else np.where(tail > 0, found, self.largest))

    def scaled(self, factor: float) -> Self:
        """The distribution of `factor * X`."""
        return replace(self, mean=self.mean * factor)


def at_least_zero(x: ArrayLike) -> Floats:
    """The values as an array, with 0 in place of any below it. A NaN raises ValueError."""
    values = np.asarray(np.maximum(np.asarray(x, dtype=float), 0.0))
    if math.isnan(values.max(initial=0.0)):
        raise ValueError("x must be a number, not nan")
    return values


def just_below(x: ArrayLike) -> Floats:
    """The next smaller number, at which a distribution function leaves out an atom at x."""
    return np.asarray(np.nextafter(x, -math.inf))
