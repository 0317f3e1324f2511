"""Distributions that are given by their mean and at most one more number."""

import math
from dataclasses import dataclass, field

import numpy as np
import scipy  # which loads scipy.special, a slow import, on first use
from numpy.typing import ArrayLike

from queues.arguments import Complexes, Floats, as_count, require_positive
from queues.distributions.base import Distribution, at_least_zero
from queues.transforms import exponential_integral, fixed_complement, lognormal_complement


@dataclass(frozen=True)
class Deterministic(Distribution):
    """A value that is always the same.

    Parameters
    ----------
    mean : float
        The value, above 0.

    Raises
    ------
    ValueError
        If it is not finite and above 0.

    Examples
    --------
    >>> Deterministic(2.0).sf([1.0, 2.0])
    array([1., 0.])
    """

    def sf(self, x: ArrayLike) -> Floats:
        return np.where(at_least_zero(x) < self.mean, 1.0, 0.0)

    def partial_moment(self, order: int, x: ArrayLike) -> Floats:
        return self.mean**order * (1 - self.sf(x))

    def _complement(self, s: Complexes) -> Complexes:
        return fixed_complement(self.mean * s)

    @property
    def corners(self) -> Floats:
        return np.array([self.mean], dtype=float)


@dataclass(frozen=True)
class Erlang(Distribution):
    """The sum of k equal exponential phases, which varies less than an exponential.

    Parameters
    ----------
    mean : float
        The mean, above 0.
    k : int
        The number of phases. The coefficient of variation is 1 / sqrt(k).

    Raises
    ------
    ValueError
        If the mean is not above 0, or k is not a whole number from 1 up.

    Examples
    --------
    >>> Erlang(1.0, k=4).moment(2)
    1.25
    """

    k: int

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "k", as_count("k", self.k, 1))

    def sf(self, x: ArrayLike) -> Floats:
        return np.asarray(scipy.special.gammaincc(self.k, at_least_zero(x) * self.k / self.mean))

    def partial_moment(self, order: int, x: ArrayLike) -> Floats:
        phase = self.mean / self.k
        share = scipy.special.gammainc(self.k + order, at_least_zero(x) / phase)
        return np.asarray(phase**order * scipy.special.poch(self.k, order) * share)

    def _complement(self, s: Complexes) -> Complexes:
        return fixed_complement(self.k * scipy.special.log1p(s * (self.mean / self.k)))


@dataclass(frozen=True)
class Exponential(Erlang):
    """The memoryless distribution.

    Parameters
    ----------
    mean : float
        The mean, above 0.

    Raises
    ------
    ValueError
        If the mean is not finite and above 0.

    Examples
    --------
    >>> float(Exponential(1.0).quantile(0.99).round(5))
    4.60517
    """

    k: int = field(default=1, init=False, repr=False)

    def sf(self, x: ArrayLike) -> Floats:
        return np.exp(-at_least_zero(x) / self.mean)

    def cdf(self, x: ArrayLike) -> Floats:
        return -np.expm1(-at_least_zero(x) / self.mean)

    def _complement(self, s: Complexes) -> Complexes:
        return s / (s + 1 / self.mean)


@dataclass(frozen=True)
class Hyperexponential(Distribution):
    """One of two exponentials, each of which gives half the mean (balanced means).

    Parameters
    ----------
    mean : float
        The mean, above 0.
    cv : float
        The coefficient of variation, at least 1.

    Raises
    ------
    ValueError
        If the mean is not above 0, or cv is below 1.

    Examples
    --------
    >>> round(Hyperexponential(1.0, cv=3).moment(2), 9)
    10.0
    """

    cv: float

    def __post_init__(self) -> None:
        super().__post_init__()
        if not 1 <= self.cv < math.inf:
            raise ValueError(f"a hyperexponential has a cv of at least 1, not {self.cv}")

    @property
    def branches(self) -> tuple[tuple[float, Exponential], ...]:
        """The chance and the distribution of each branch."""
        rare = (1 - math.sqrt((self.cv**2 - 1) / (self.cv**2 + 1))) / 2
        return tuple((chance, Exponential(self.mean / (2 * chance))) for chance in (1 - rare, rare))

    def sf(self, x: ArrayLike) -> Floats:
        return np.asarray(sum(chance * law.sf(x) for chance, law in self.branches))

    def partial_moment(self, order: int, x: ArrayLike) -> Floats:
        return np.asarray(sum(p * law.partial_moment(order, x) for p, law in self.branches))

    def _complement(self, s: Complexes) -> Complexes:
        return np.asarray(sum(chance * law._complement(s) for chance, law in self.branches))


@dataclass(frozen=True)
class Lognormal(Distribution):
    """The exponential of a normal variable.

    Parameters
    ----------
    mean : float
        The mean, above 0.
    cv : float
        The coefficient of variation, above 0.

    Raises
    ------
    ValueError
        If the mean or cv is not finite and above 0.

    Examples
    --------
    >>> float(Lognormal(1.0, cv=1).quantile(0.5).round(6))
    0.707107
    """

    cv: float

    def __post_init__(self) -> None:
        super().__post_init__()
        require_positive(cv=self.cv)

    @property
    def sigma(self) -> float:
        """The standard deviation of log X."""
        return math.sqrt(math.log1p(self.cv**2))

    def _score(self, x: ArrayLike) -> Floats:
        with np.errstate(divide="ignore"):
            return np.log(at_least_zero(x) / self.mean) / self.sigma + self.sigma / 2

    def sf(self, x: ArrayLike) -> Floats:
        return np.asarray(scipy.special.ndtr(-self._score(x)))

    def partial_moment(self, order: int, x: ArrayLike) -> Floats:
        whole = self.mean**order * math.exp(order * (order - 1) * self.sigma**2 / 2)
        return np.asarray(whole * scipy.special.ndtr(self._score(x) - order * self.sigma))

    def _complement(self, s: Complexes) -> Complexes:
        return lognormal_complement(self.sigma, s * self.mean)


@dataclass(frozen=True)
class Pareto(Distribution):
    """A heavy tail: P(X > x) = (least / x) ** alpha above a least value, which the mean sets.

    Parameters
    ----------
    mean : float
        The mean, above 0.
    alpha : float
        The index of the tail, above 1. Up to 2 the variance is infinite.

    Raises
    ------
    ValueError
        If the mean is not above 0, or alpha is not above 1.

    Examples
    --------
    >>> Pareto(3.0, alpha=1.5).least, Pareto(3.0, alpha=1.5).moment(2)
    (1.0, inf)
    """

    alpha: float

    def __post_init__(self) -> None:
        super().__post_init__()
        if not 1 < self.alpha < math.inf:
            raise ValueError(f"a pareto with alpha={self.alpha:g} has no mean; use alpha above 1")

    @property
    def least(self) -> float:
        """The smallest value taken."""
        return self.mean * (self.alpha - 1) / self.alpha

    def _log_ratio(self, x: ArrayLike) -> Floats:
        return np.log(np.maximum(at_least_zero(x) / self.least, 1.0))

    def sf(self, x: ArrayLike) -> Floats:
        return np.exp(-self.alpha * self._log_ratio(x))

    def partial_moment(self, order: int, x: ArrayLike) -> Floats:
        power, span = order - self.alpha, self._log_ratio(x)
        integral = np.expm1(power * span) / power if power else span
        return np.asarray(self.alpha * self.least**order * integral)

    def _complement(self, s: Complexes) -> Complexes:
        z = s * self.least
        return z * exponential_integral(self.alpha, z) + fixed_complement(z)

    @property
    def corners(self) -> Floats:
        return np.array([self.least])


def is_exponential(law: Distribution) -> bool:
    """Whether the law is memoryless, as an Erlang of one phase is too."""
    return isinstance(law, Erlang) and law.k == 1
