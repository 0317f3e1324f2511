"""The distribution of a size that is drawn from one of several kinds."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from queues.arguments import Complexes, Floats, require_nonnegative
from queues.distributions import Distribution


@dataclass(frozen=True)
class Mixture(Distribution):
    """A value that is drawn from one of several distributions.

    Parameters
    ----------
    branches : sequence of (float, Distribution)
        The chance of each distribution. `Mixture.of` takes any weights instead.

    Raises
    ------
    ValueError
        Unless the chances are above 0 and sum to 1.

    Examples
    --------
    >>> from queues import Deterministic
    >>> Mixture.of([(7, Deterministic(40.0)), (1, Deterministic(1500.0))]).mean
    222.5
    """

    mean: float = field(init=False)
    branches: tuple[tuple[float, Distribution], ...]

    def __post_init__(self) -> None:
        chances = [chance for chance, _ in self.branches]
        if not (math.isclose(sum(chances), 1) and min(chances) > 0):
            raise ValueError(f"the chances must be above 0 and sum to 1, not {chances}")
        object.__setattr__(self, "mean", sum(p * law.mean for p, law in self.branches))
        super().__post_init__()

    @staticmethod
    def of(parts: Iterable[tuple[float, Distribution]]) -> Distribution:
        """Mix distributions by weights, such as their arrival rates. One alone is left as it is."""
        weights: dict[Distribution, float] = {}
        for weight, law in parts:
            require_nonnegative(weight=weight)
            if weight:
                weights[law] = weights.get(law, 0.0) + weight
        if len(weights) == 1:
            return next(iter(weights))
        total = sum(weights.values())
        return Mixture(tuple((weight / total, law) for law, weight in weights.items()))

    def sf(self, x: ArrayLike) -> Floats:
        return np.asarray(sum(p * law.sf(x) for p, law in self.branches))

    def partial_moment(self, order: int, x: ArrayLike) -> Floats:
        return np.asarray(sum(p * law.partial_moment(order, x) for p, law in self.branches))

    def _complement(self, s: Complexes) -> Complexes:
        return np.asarray(sum(p * law._complement(s) for p, law in self.branches))

    @property
    def corners(self) -> Floats:
        return np.unique(np.concatenate([law.corners for _, law in self.branches]))

    @property
    def largest(self) -> float:
        return max(law.largest for _, law in self.branches)

    def scaled(self, factor: float) -> Self:
        return type(self)(tuple((p, law.scaled(factor)) for p, law in self.branches))
