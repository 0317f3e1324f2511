"""The distribution of a message that is drawn from one of several kinds."""

import math
from dataclasses import dataclass, field
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from queues.arguments import Complexes, Floats
from queues.distributions import Distribution


@dataclass(frozen=True)
class Mixture(Distribution):
    """One of `branches`, each a chance and a distribution."""

    mean: float = field(init=False)
    branches: tuple[tuple[float, Distribution], ...]

    def __post_init__(self) -> None:
        chances = [chance for chance, _ in self.branches]
        if not (math.isclose(sum(chances), 1) and min(chances) > 0):
            raise ValueError(f"the chances must be above 0 and sum to 1, not {chances}")
        object.__setattr__(self, "mean", sum(p * law.mean for p, law in self.branches))
        super().__post_init__()

    def sf(self, x: ArrayLike) -> Floats:
        return np.asarray(sum(p * law.sf(x) for p, law in self.branches))

    def partial_moment(self, order: int, x: ArrayLike) -> Floats:
        return np.asarray(sum(p * law.partial_moment(order, x) for p, law in self.branches))

    def laplace(self, s: ArrayLike) -> Complexes:
        return np.asarray(sum(p * law.laplace(s) for p, law in self.branches))

    def scaled(self, factor: float) -> Self:
        return type(self)(tuple((p, law.scaled(factor)) for p, law in self.branches))
