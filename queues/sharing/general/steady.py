"""The base of the M/G/1 disciplines: sojourn times by inversion over cells of sizes.

Inside, time is counted in the bits that the link could send in it, so that sizes need no scaling.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from queues.arguments import (
    Complexes,
    Floats,
    Integers,
    require_count,
    require_fraction,
    require_positive,
)
from queues.distributions import Deterministic, Distribution, Pareto
from queues.inversion import Estimate, Jumps, percentile
from queues.sharing.general.sizes import Cells, cell_edges
from queues.transforms import even_laplace


@dataclass(frozen=True)
class SteadyQueue(ABC):
    """Poisson flows with the given `sizes` on a fixed `capacity`, with no peak rate or limit.

    Where a method takes `sizes` of its own, it answers for the flows of one service among several;
    the queue's are then those of `Mixture.of`. Errors are relative.
    """

    arrival_rate: float
    sizes: Distribution
    capacity: float

    #: How many cells the sizes are cut into for a percentile.
    _CELLS: ClassVar[int]

    def __post_init__(self) -> None:
        require_positive(arrival_rate=self.arrival_rate, capacity=self.capacity)

    @property
    def _rate(self) -> float:
        return self.arrival_rate / self.capacity

    @property
    def utilisation(self) -> float:
        """The offered load over the capacity."""
        return self._rate * self.sizes.mean

    @abstractmethod
    def mean(self, sizes: Distribution | None = None) -> Estimate:
        """The mean sojourn time over all flows."""

    def mean_at_size(self, size: float) -> Estimate:
        """The mean sojourn time of a flow of one size."""
        require_positive(size=size)
        return self.mean(Deterministic(size))

    @abstractmethod
    def variance_at_size(self, size: float) -> Estimate:
        """The variance of that time."""

    def percentile_at_size(self, fraction: float, size: float, *, resolution: int = 1) -> Estimate:
        """The time within which `fraction` of the flows of one size finish."""
        require_positive(size=size)
        return self.percentile(fraction, Deterministic(size), resolution=resolution)

    def percentile(
        self, fraction: float, sizes: Distribution | None = None, *, resolution: int = 1
    ) -> Estimate:
        """The time within which `fraction` of all flows finish.

        The transform at each size is summed over cells of sizes, and half as many give the error.
        It falls with the square of `resolution`, which multiplies their number.
        """
        require_fraction(fraction=fraction)
        require_count(1, resolution=resolution)
        own, count = sizes or self.sizes, self._CELLS * resolution
        typical = float(own.quantile(fraction))
        if not self._finishes(typical):
            return Estimate(math.inf)
        guess = self.mean_at_size(typical).value * self.capacity
        if not self._needs_cells(own):
            found = self._percentile(fraction, own, count, guess, 1e-6)
            return Estimate(found.value / self.capacity, found.error)
        floor = 2 / count**2
        rough = self._percentile(fraction, own, count // 2, guess, 4 * floor)
        fine = self._percentile(fraction, own, count, rough.value, floor)
        change = abs(rough.value / fine.value - 1) if 0 < fine.value < math.inf else 0.0
        return Estimate(fine.value / self.capacity, fine.error + min(max(change, floor), 1.0))

    def _needs_cells(self, own: Distribution) -> bool:
        """Whether cutting sizes into cells changes anything."""
        return not (isinstance(own, Deterministic) and isinstance(self.sizes, Deterministic))

    def _percentile(
        self, fraction: float, own: Distribution, count: int, guess: float, tolerance: float
    ) -> Estimate:
        edges = cell_edges(own, self.sizes, fraction, count)
        cells = Cells.of(own, edges)
        (live,) = np.nonzero((cells.chances > 1e-14) & self._finishes(cells.centres))
        if cells.chances[live].sum() <= fraction:
            return Estimate(math.inf)
        shift = max((float(x) for x in own.corners if own.sf(x * (1 - 1e-15)) == 1), default=0.0)

        def transform(s: Complexes) -> Complexes:
            near = live[(cells.centres[live] - cells.widths[live] / 2 - shift) * s[0].real < 40]
            logs, slopes = self._delays(s[:, None], edges, near, cells.centres[near])
            spread = slopes * cells.widths[near]
            late = logs - s[:, None] * np.maximum(cells.centres[near] - shift, 0) + spread / 2
            return np.asarray((np.exp(late) * even_laplace(spread)) @ cells.chances[near])

        times, chances = self._jumps(own, count)
        return percentile(
            transform,
            fraction,
            max(guess - shift, 1e-3 * guess) if guess < math.inf else own.mean,
            shift=shift,
            jumps=(times - shift, chances),
            tolerance=tolerance,
            max_terms=256 if self._needs_cells(own) else 1024,
        )

    def _jumps(self, own: Distribution, count: int) -> Jumps:
        """Atoms of the sojourn time, at whole multiples of the atoms of the size."""
        times, chances = [np.empty(0)], [np.empty(0)]
        for size, share in zip(*own.atoms, strict=True):
            if share >= 0.1 / count and self._finishes(size):
                masses = share * self._multiples(size)
                (kept,) = np.nonzero(masses > 1e-9)
                times.append((kept + 1) * size)
                chances.append(masses[kept])
        return np.concatenate(times), np.concatenate(chances)

    @abstractmethod
    def _finishes(self, sizes: ArrayLike) -> NDArray[np.bool_]:
        """Whether flows of each size complete in a finite mean time."""

    @abstractmethod
    def _delays(
        self, s: Complexes, edges: Floats, cells: Integers, sizes: Floats
    ) -> tuple[Complexes, Complexes]:
        """log E[exp(-s (V(x) - x))] for a column of s and the sizes x that lie in those cells.

        With it comes the exponent of the busy period that each further bit of x costs.
        """

    @abstractmethod
    def _multiples(self, size: float) -> Floats:
        """The chances that a flow of this size takes exactly 1, 2, ... times as long as alone."""


def heavy_tail_sojourn(
    arrival_rate: float, sizes: Pareto, capacity: float, availability: float = 1.0
) -> Pareto:
    """A distribution whose tail the sojourn time's approaches, as a ratio, for long times.

    A very large flow gets what the others leave, so P(V > t) ~ P(X > (c C - load) t).

    Parameters
    ----------
    arrival_rate : float
        Of Poisson flows.
    sizes : Pareto
        Their sizes, X.
    capacity : float
        C, while the link is up.
    availability : float, optional
        The share of time that it is up, c.

    Returns
    -------
    Pareto
        The sizes, divided by the capacity that other flows leave.

    Raises
    ------
    ValueError
        If the sizes are not Pareto, the link is overloaded, or a number is out of its range.

    References
    ----------
    R. Núñez Queija, Processor-Sharing Models for Integrated-Services Networks (2000), proves it for
    ps (Theorem 5.2.3), and where alpha is below 2 for fb, srpt and ps with interruptions (5.2.4,
    5.2.5 and 5.3.1).

    Examples
    --------
    >>> round(float(heavy_tail_sojourn(1.0, Pareto(3.0, 1.5), 4.0).quantile(0.999)))
    100
    """
    require_positive(arrival_rate=arrival_rate, capacity=capacity)
    if not isinstance(sizes, Pareto):
        raise ValueError(f"the asymptote holds for Pareto sizes, not for {sizes}")
    if not 0 < availability <= 1:
        raise ValueError(f"availability must be above 0 and at most 1, not {availability}")
    spare = availability * capacity - arrival_rate * sizes.mean
    if spare <= 0:
        raise ValueError("the link is overloaded, so sojourn times are unbounded")
    return sizes.scaled(1 / spare)
