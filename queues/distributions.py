"""Distributions of sizes and durations. Each is frozen, hashable and given by its mean."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from queues.arguments import Complexes, Floats, require_count, require_positive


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
    def laplace(self, s: ArrayLike) -> Complexes:
        """E[exp(-s X)], for Re s >= 0."""

    def cdf(self, x: ArrayLike) -> Floats:
        """P(X <= x)."""
        return self.partial_moment(0, _at_least_zero(x))

    def moment(self, order: int) -> float:
        """E[X**order], which may be infinite."""
        return float(self.partial_moment(order, math.inf))

    def quantile(self, probability: ArrayLike) -> Floats:
        """The least x with P(X <= x) >= probability, for probabilities below 1."""
        tail = 1 - np.asarray(probability, dtype=float)
        low, high = np.full(tail.shape, -80.0), np.full(tail.shape, 48.0)
        for _ in range(60):
            middle = (low + high) / 2
            reached = self.sf(self.mean * np.exp(middle)) <= tail
            low, high = np.where(reached, low, middle), np.where(reached, middle, high)
        return np.asarray(self.mean * np.exp(high))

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

    def laplace(self, s: ArrayLike) -> Complexes:
        return np.exp(-self.mean * _complex(s))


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

    def laplace(self, s: ArrayLike) -> Complexes:
        return np.asarray((1 / (1 + _complex(s) * self.mean / self.k)) ** self.k)


@dataclass(frozen=True)
class Exponential(Erlang):
    """The memoryless distribution."""

    k: int = field(default=1, init=False, repr=False)

    def sf(self, x: ArrayLike) -> Floats:
        return np.exp(-_at_least_zero(x) / self.mean)

    def cdf(self, x: ArrayLike) -> Floats:
        return -np.expm1(-_at_least_zero(x) / self.mean)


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

    def laplace(self, s: ArrayLike) -> Complexes:
        return np.asarray(sum(chance * law.laplace(s) for chance, law in self.branches))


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

    def laplace(self, s: ArrayLike) -> Complexes:
        # The trapezoid rule over the normal score, on a path shifted to damp the oscillation.
        points = _complex(s)[..., None]
        step = 0.2 / max(1.0, self.sigma)
        score = np.arange(-9.5, 9.5, step) - 1j * np.clip(np.angle(points) / self.sigma, -2, 2)
        x = self.mean * np.exp(self.sigma * score - self.sigma**2 / 2)
        total = np.exp(-points * x - score**2 / 2).sum(axis=-1)
        return np.asarray(total * step / math.sqrt(2 * math.pi))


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

    def laplace(self, s: ArrayLike) -> Complexes:
        # The trapezoid rule in log t along x = least (1 + t exp(-i arg s)), free of oscillation.
        z = _complex(s)[..., None] * self.least
        step = 0.2 / max(1.0, math.sqrt(self.alpha / 3))
        t = np.exp(np.arange(-40, 40, step))
        path = t * np.exp(-1j * np.angle(z))
        terms = np.exp(-z - np.abs(z) * t - (self.alpha + 1) * np.log1p(path)) * path
        return np.asarray(self.alpha * step * terms.sum(axis=-1))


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

    def laplace(self, s: ArrayLike) -> Complexes:
        starts, ends, chances = self._pieces()
        points = _complex(s)[..., None]
        width = points * (ends - starts)
        spread = np.divide(-np.expm1(-width), width, out=np.ones_like(width), where=width != 0)
        return np.asarray((np.exp(-points * starts) * spread) @ chances)

    def scaled(self, factor: float) -> Self:
        return type(self)(tuple(value * factor for value in self.values), self.fractions)


def _at_least_zero(x: ArrayLike) -> Floats:
    return np.asarray(np.maximum(np.asarray(x, dtype=float), 0.0))


def _complex(s: ArrayLike) -> Complexes:
    return np.asarray(s, dtype=complex)
