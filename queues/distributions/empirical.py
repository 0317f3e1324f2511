"""A distribution that is given by a measured table."""

from dataclasses import dataclass, field
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from queues.arguments import Complexes, Floats, as_count
from queues.distributions.base import Distribution, at_least_zero
from queues.transforms import even_complement, fixed_complement


@dataclass(frozen=True)
class Empirical(Distribution):
    """A measured table of a distribution function, with values spread evenly between its rows.

    Parameters
    ----------
    values : sequence of float
        In increasing order, from 0 or more. The first, and any that is repeated, is an atom.
    fractions : sequence of float
        The share that is at most each value. The last is 1.

    Raises
    ------
    ValueError
        If the lengths differ, a column decreases or is not finite, or the last fraction is not 1.

    Examples
    --------
    >>> Empirical((1.0, 3.0), (0.5, 1.0)).mean
    1.5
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
        return np.asarray(1 - np.interp(at_least_zero(x), self.values, self.fractions, left=0.0))

    def partial_moment(self, order: int, x: ArrayLike) -> Floats:
        order = as_count("order", order)

        def mean_power(start: Floats, end: Floats) -> Floats:
            powers = sum(start**j * end ** (order - j) for j in range(order + 1))
            return np.asarray(powers / (order + 1))

        starts, ends, chances = self._pieces()
        whole = np.append(0.0, np.cumsum(chances * mean_power(starts, ends)))
        top = np.minimum(at_least_zero(x), ends[-1])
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
