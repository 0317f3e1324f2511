"""Distributions of sizes and durations. Each is frozen, hashable and given by its mean."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from queues.arguments import Complexes, Floats, as_floats, require_count, require_positive
from queues.roots import bisect_each
from queues.transforms import (
    even_complement,
    exponential_integral,
    fixed_complement,
    lognormal_complement,
)


@dataclass(frozen=True)
class Distribution(ABC):
    """A non-negative random variable X with a finite mean.

    Methods that take an array return one of the same shape.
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
        return self.partial_moment(0, _at_least_zero(x))

    def moment(self, order: int) -> float:
        """E[X**order], which may be infinite."""
        return float(self.partial_moment(order, math.inf))

    def capped_moment(self, order: int, x: ArrayLike) -> Floats:
        """E[min(X, x)**order], for finite x."""
        return np.asarray(self.partial_moment(order, x) + np.asarray(x) ** order * self.sf(x))

    def quantile(self, probability: ArrayLike) -> Floats:
        """The least x with P(X <= x) >= probability, for probabilities from 0 to 1."""
        tail = 1 - as_floats("probability", probability, 0, 1)
        logs = bisect_each(
            lambda log: self.sf(self.mean * np.exp(log)) <= tail,
            np.full(tail.shape, 48.0),
            np.full(tail.shape, -80.0),
        )
        return np.asarray(self.mean * np.exp(logs))

    def scaled(self, factor: float) -> Self:
        """The distribution of `factor * X`."""
        return replace(self, mean=self.mean * factor)


@dataclass(frozen=True)
class Deterministic(Distribution):
    """Always its mean."""

    def sf(self, x: ArrayLike) -> Floats:
        return np.where(_at_least_zero(x) < self.mean, 1.0, 0.0)

    def partial_moment(self, order: int, x: ArrayLike) -> Floats:
        return self.mean**order * (1 - self.sf(x))

    def _complement(self, s: Complexes) -> Complexes:
        return fixed_complement(self.mean * s)

    @property
    def corners(self) -> Floats:
        return np.array([self.mean], dtype=float)


@dataclass(frozen=True)
class Erlang(Distribution):
    """The sum of k equal exponential phases."""

    k: int

    def __post_init__(self) -> None:
        super().__post_init__()
        require_count(1, k=self.k)

    def sf(self, x: ArrayLike) -> Floats:
        return np.asarray(special.gammaincc(self.k, _at_least_zero(x) * self.k / self.mean))

    def partial_moment(self, order: int, x: ArrayLike) -> Floats:
        phase = self.mean / self.k
        share = special.gammainc(self.k + order, _at_least_zero(x) / phase)
        return np.asarray(phase**order * special.poch(self.k, order) * share)

    def _complement(self, s: Complexes) -> Complexes:
        return fixed_complement(self.k * special.log1p(s * (self.mean / self.k)))


@dataclass(frozen=True)
class Exponential(Erlang):
    """The memoryless distribution."""

    k: int = field(default=1, init=False, repr=False)

    def sf(self, x: ArrayLike) -> Floats:
        return np.exp(-_at_least_zero(x) / self.mean)

    def cdf(self, x: ArrayLike) -> Floats:
        return -np.expm1(-_at_least_zero(x) / self.mean)

    def _complement(self, s: Complexes) -> Complexes:
        return s / (s + 1 / self.mean)


@dataclass(frozen=True)
class Hyperexponential(Distribution):
    """One of two exponentials, each giving half the mean; `cv` is the coefficient of variation."""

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
    """The exponential of a normal variable; `cv` is the coefficient of variation."""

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
            return np.log(_at_least_zero(x) / self.mean) / self.sigma + self.sigma / 2

    def sf(self, x: ArrayLike) -> Floats:
        return np.asarray(special.ndtr(-self._score(x)))

    def partial_moment(self, order: int, x: ArrayLike) -> Floats:
        whole = self.mean**order * math.exp(order * (order - 1) * self.sigma**2 / 2)
        return np.asarray(whole * special.ndtr(self._score(x) - order * self.sigma))

    def _complement(self, s: Complexes) -> Complexes:
        return lognormal_complement(self.sigma, s * self.mean)


@dataclass(frozen=True)
class Pareto(Distribution):
    """P(X > x) = (least / x) ** alpha above a least value."""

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
        return np.log(np.maximum(_at_least_zero(x) / self.least, 1.0))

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


@dataclass(frozen=True)
class Empirical(Distribution):
    """A measured table: `fractions[i]` of the values are at most `values[i]`.

    Values are spread evenly between rows. The first row, and a repeated value, is an atom.
    """

    mean: float = field(init=False)
    values: tuple[float, ...]
    fractions: tuple[float, ...]

    def __post_init__(self) -> None:
        for name in ("values", "fractions"):
            column = tuple(float(entry) for entry in getattr(self, name))
            object.__setattr__(self, name, column)
            if not (np.isfinite(column).all() and (np.diff(column, prepend=0) >= 0).all()):
                raise ValueError(f"the {name} must be finite, start at 0 or more and not decrease")
        if len(self.values) != len(self.fractions) or self.fractions[-1:] != (1.0,):
            raise ValueError("each value needs a cumulative fraction, and the last must be 1")
        object.__setattr__(self, "mean", self.moment(1))
        super().__post_init__()

    def _pieces(self) -> tuple[Floats, Floats, Floats]:
        """The start, end and probability of each uniform piece."""
        ends = np.array(self.values)
        return np.append(ends[0], ends[:-1]), ends, np.diff(self.fractions, prepend=0.0)

    def sf(self, x: ArrayLike) -> Floats:
        return np.asarray(1 - np.interp(_at_least_zero(x), self.values, self.fractions, left=0.0))

    def partial_moment(self, order: int, x: ArrayLike) -> Floats:
        def mean_power(start: Floats, end: Floats) -> Floats:
            powers = sum(start**j * end ** (order - j) for j in range(order + 1))
            return np.asarray(powers / (order + 1))

        starts, ends, chances = self._pieces()
        whole = np.append(0.0, np.cumsum(chances * mean_power(starts, ends)))
        top = np.minimum(_at_least_zero(x), ends[-1])
        done = np.searchsorted(ends, top, side="right")
        rest = np.interp(top, ends, self.fractions, left=0.0) - np.append(0.0, self.fractions)[done]
        return np.asarray(whole[done] + rest * mean_power(np.append(0.0, ends)[done], top))

    def _complement(self, s: Complexes) -> Complexes:
        starts, ends, chances = self._pieces()
        before, within = fixed_complement(np.outer(s, starts)), np.outer(s, ends - starts)
        return np.asarray((before + (1 - before) * even_complement(within)) @ chances)

    @property
    def corners(self) -> Floats:
        return np.unique(self.values)

    def scaled(self, factor: float) -> Self:
        return type(self)(tuple(value * factor for value in self.values), self.fractions)


def is_exponential(law: Distribution) -> bool:
    """Whether the law is memoryless, as an Erlang of one phase is too."""
    return isinstance(law, Erlang) and law.k == 1


def _at_least_zero(x: ArrayLike) -> Floats:
    return np.asarray(np.maximum(np.asarray(x, dtype=float), 0.0))


def just_below(x: ArrayLike) -> Floats:
    """The next smaller number, at which a distribution function leaves out an atom at x."""
    return np.asarray(np.nextafter(x, -math.inf))
