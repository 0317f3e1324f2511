"""Disciplines that favour small flows: foreground-background, and shortest remaining first.

A flow of size x waits only for the work that outranks it, so its sojourn time is made of busy
periods of that work, and stays finite under overload as long as that work alone fits. The moments
are those of Núñez Queija (2000), sections 5.2.2 and 5.2.3, extended to sizes with atoms and to
overload. Below, l is the arrival rate and X a size.
"""

import math
from abc import abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import special

from queues.arguments import Complexes, Floats, Integers, require_positive
from queues.distributions import Deterministic, Distribution, just_below
from queues.inversion import Estimate
from queues.roots import bisect
from queues.sharing.general.sizes import Cells, Quadrature, quadrature
from queues.sharing.general.steady import SteadyQueue
from queues.transforms import even_laplace, fixed_complement, fixed_point


@dataclass(frozen=True)
class _RankedQueue(SteadyQueue):
    _CELLS = 96

    def mean(self, sizes: Distribution | None = None) -> Estimate:
        own = sizes or self.sizes
        top = own.largest
        if not (self._finishes(top) if top < math.inf else self.utilisation < 1):
            return Estimate(math.inf)
        rough, fine = (self._mean(own, quadrature(own, self.sizes, count)) for count in (7, 10))
        return Estimate(fine / self.capacity, abs(rough / fine - 1))

    @abstractmethod
    def _mean(self, own: Distribution, rule: Quadrature) -> float:
        """The mean over those sizes, by that rule."""


@dataclass(frozen=True)
class ForegroundBackground(_RankedQueue):
    """The flows that have been sent least so far share the capacity.

    A flow of size x sees a queue in which every size is cut to x: it leaves at the end of the busy
    period started by the cut work that it finds, and its own.

    The arguments, methods and errors are as for `EqualSharing`.

    References
    ----------
    R. Núñez Queija, Processor-Sharing Models for Integrated-Services Networks (2000), section 5.2.

    Examples
    --------
    >>> from queues import Lognormal
    >>> link = ForegroundBackground(1.2, Lognormal(50.0, cv=2.0), 100.0)
    >>> round(link.mean_at_size(200.0).value, 6)
    5.116875
    """

    def _cut(self, order: int, sizes: ArrayLike) -> Floats:
        return self._rate * self.sizes.capped_moment(order, sizes)

    def _finishes(self, sizes: ArrayLike) -> NDArray[np.bool_]:
        return self._cut(1, sizes) < 1

    def _mean(self, own: Distribution, rule: Quadrature) -> float:
        free = 1 - self._cut(1, rule.nodes)
        slowdown = 1 / free + self._cut(2, rule.nodes) / (2 * rule.nodes * free**2)
        return float(slowdown @ rule.volumes)

    def variance_at_size(self, size: float) -> Estimate:
        require_positive(size=size)
        load, second, third = (float(self._cut(order, size)) for order in (1, 2, 3))
        if load >= 1:
            return Estimate(math.inf)
        spread = (third / 3 + size * second) / (1 - load) ** 3 + 0.75 * second**2 / (1 - load) ** 4
        return Estimate(spread / self.capacity**2)

    def _multiples(self, size: float) -> Floats:
        n = np.arange(1.0, 500.0)
        large = self._rate * size * self.sizes.sf(just_below(size))
        logs = special.xlogy(n - 1, n * large) - special.gammaln(n + 1) - n * self._rate * size
        return np.asarray((1 - self._cut(1, size)) * np.exp(logs))

    def _delays(
        self, s: Complexes, edges: Floats, cells: Integers, sizes: Floats
    ) -> tuple[Complexes, Complexes]:
        pieces = Cells.of(self.sizes, edges)
        rates, load = self._rate * pieces.chances, self._cut(1, sizes)
        root, roots = s, np.empty((len(s), len(cells)), complex)
        for index, (cell, size) in enumerate(zip(cells, sizes, strict=True)):
            # All larger sizes become one atom, at the rate that keeps the cut load exact.
            larger = (load[index] - rates[:cell] @ pieces.centres[:cell]) / size if size else 0.0
            cut = Cells(
                np.append(rates[:cell], larger),
                np.append(pieces.centres[:cell], size),
                np.append(pieces.widths[:cell], 0.0),
            )
            root = roots[:, index, None] = _busy_root(s, root, cut.chances, cut)
        return np.log((1 - load) * roots / s) - (roots - s) * sizes, roots


@dataclass(frozen=True)
class ShortestRemaining(_RankedQueue):
    """The flow with the least left to send has all the capacity; of equals, the earliest.

    A flow waits for the work that outranks it, and once begun yields only to arrivals smaller than
    what it has left.

    The arguments, methods and errors are as for `EqualSharing`.

    References
    ----------
    R. Núñez Queija, Processor-Sharing Models for Integrated-Services Networks (2000), section 5.2.

    Examples
    --------
    >>> from queues import Lognormal
    >>> link = ShortestRemaining(1.2, Lognormal(50.0, cv=2.0), 100.0)
    >>> round(link.mean_at_size(200.0).value, 6)
    3.461158
    """

    def _upto(self, order: int, sizes: ArrayLike) -> Floats:
        return self._rate * self.sizes.partial_moment(order, sizes)

    def _finishes(self, sizes: ArrayLike) -> NDArray[np.bool_]:
        return self._upto(1, sizes) < 1

    @cached_property
    def _stuck(self) -> float:
        """The rate of the flows that never finish."""
        if self.utilisation <= 1:
            return 0.0
        low, high = math.log(1 / self._rate), math.log(self.sizes.mean) + 200
        critical = math.exp(bisect(lambda log: not self._finishes(math.exp(log)), high, low))
        return float(
            self._rate * self.sizes.sf(critical) + (self._upto(1, critical) - 1) / critical
        )

    def _passing(self, sizes: ArrayLike) -> Floats:
        """The rate at which larger flows come down to each size, and so outrank it."""
        return np.maximum(self._rate * self.sizes.sf(sizes) - self._stuck, 0.0)

    def _ahead(self, order: int, sizes: Floats | float) -> Floats:
        """The rate times the moment of the pieces of work that a flow of each size waits for."""
        return np.asarray(self._upto(order, sizes) + sizes**order * self._passing(sizes))

    def _mean(self, own: Distribution, rule: Quadrature) -> float:
        sizes, top = rule.nodes, rule.nodes[-1]
        free = 1 - self._upto(1, just_below(sizes))
        wait = self._ahead(2, sizes) / (2 * free * (1 - self._upto(1, sizes)))
        beyond = own.mean - own.capped_moment(1, top)
        sending = (own.sf(sizes) / free) @ rule.lengths + beyond / free[-1]
        return float((wait / sizes) @ rule.volumes + sending)

    def variance_at_size(self, size: float) -> Estimate:
        require_positive(size=size)
        if not self._finishes(size):
            return Estimate(math.inf)
        room, free = 1 - self._upto(1, size), 1 - self._upto(1, just_below(size))
        work = self._ahead(2, size) / (2 * room)
        spread = self._ahead(3, size) / (3 * room) + work * self._upto(2, size) / room - work**2
        wait = spread / free**2 + work * self._upto(2, just_below(size)) / free**3

        def total(count: int) -> float:
            rule = quadrature(Deterministic(size), self.sizes, count)
            each = self._upto(2, rule.nodes) / (1 - self._upto(1, rule.nodes)) ** 3
            return float(wait + each @ rule.lengths)

        rough, fine = total(7), total(10)
        return Estimate(fine / self.capacity**2, abs(rough / fine - 1) if fine else 0.0)

    def _multiples(self, size: float) -> Floats:
        cutting_in = self._rate * (size - self.sizes.capped_moment(1, size))
        return np.atleast_1d((1 - self._ahead(1, size)) * np.exp(-cutting_in))

    def _delays(
        self, s: Complexes, edges: Floats, cells: Integers, sizes: Floats
    ) -> tuple[Complexes, Complexes]:
        pieces = Cells.of(self.sizes, edges)
        lengths = np.diff(edges, prepend=0.0)
        rates = self._rate * pieces.chances
        # Half the flows of a cell are smaller than its middle. Those of an atom are all equal.
        atom = edges - lengths >= just_below(edges)
        smaller, tied = np.where(atom, 0.0, rates / 2), np.where(atom, rates, 0.0)
        roots = np.repeat(s, len(edges), axis=1)
        root = s
        for cell in range(cells.max(initial=-1) + 1):
            weights = np.append(rates[:cell], smaller[cell])
            root = roots[:, cell, None] = _busy_root(s, root, weights, pieces)
        extra = roots - s
        sending = (np.cumsum(extra * lengths, axis=1))[:, cells]
        sending -= extra[:, cells] * (edges[cells] - sizes)

        load = np.cumsum(rates * pieces.centres) - smaller * pieces.centres
        room, root = np.maximum(1 - load[cells], 0.0), roots[:, cells]
        passing, started = self._passing(sizes), -np.expm1(-root * sizes)
        wait = ((room - passing * sizes) * root + passing * started) / (s - tied[cells] * started)
        return np.log(np.where(room > 0, wait, 1e-300)) - sending, root


def _busy_root(s: Complexes, guess: Complexes, rates: Floats, pieces: Cells) -> Complexes:
    """The z = s + sum(rates E[1 - exp(-z X)]) over the first pieces, for a column of s."""
    (used,) = np.nonzero(rates > 0)
    widths = pieces.widths[used]
    starts = pieces.centres[used] - widths / 2

    def image(z: Complexes) -> Complexes:
        kept = (1 - fixed_complement(z * starts)) * even_laplace(z * widths)
        return np.asarray(s + (1 - kept) @ rates[used, None])

    return fixed_point(image, guess)
