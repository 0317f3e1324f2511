"""Processor sharing with any size law: the M/G/1-PS queue.

With arrival rate l, utilisation r and size transform b, let k(z) = z - l (1 - b(z)). The sojourn
time V(x) at size x then has

    integral exp(-z x) / E[exp(-s V(x))] dx = 1/z + s k(z) / ((1 - r) z^2 (k(z) - s)).

This sums the moment series of Zwart and Boxma, as quoted by Núñez Queija (2000), section 5.2.1.
The one pole on the right, the busy period's root of k(z) = s, is taken out in closed form, and
what remains is inverted numerically.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike, NDArray

from queues.arguments import Complexes, Floats, Integers, require_positive
from queues.distributions import Deterministic, Distribution
from queues.inversion import Estimate, bromwich_rule, invert
from queues.sharing.general.steady import SteadyQueue
from queues.transforms import fixed_point


@dataclass(frozen=True)
class EqualSharing(SteadyQueue):
    """All flows present share the capacity equally.

    The methods `mean`, `mean_at_size`, `variance_at_size`, `percentile` and `percentile_at_size`
    return an `Estimate`, which is infinite for flows that an overload keeps from finishing.

    Parameters
    ----------
    arrival_rate : float
        Of Poisson flows.
    sizes : Distribution
        Their sizes. For several services, `Mixture.of` their rates and sizes.
    capacity : float
        Which one flow can take whole.

    Raises
    ------
    ValueError
        If a number is not above 0.

    References
    ----------
    R. Núñez Queija, Processor-Sharing Models for Integrated-Services Networks (2000), section
    5.2.1.

    Examples
    --------
    >>> from queues import Lognormal
    >>> link = EqualSharing(arrival_rate=1.2, sizes=Lognormal(50.0, cv=2.0), capacity=100.0)
    >>> round(link.mean_at_size(200.0).value, 9), round(link.percentile(0.95).value, 2)
    (5.0, 4.84)
    """

    _CELLS = 192

    def mean(self, sizes: Distribution | None = None) -> Estimate:
        spare = self.capacity * (1 - self.utilisation)
        return Estimate((sizes or self.sizes).mean / spare if spare > 0 else math.inf)

    def variance_at_size(self, size: float) -> Estimate:
        require_positive(size=size)
        load = self.utilisation
        if load >= 1:
            return Estimate(math.inf)

        def transform(z: Complexes) -> Complexes:
            left = self.sizes.residual_laplace(z / size)
            return np.asarray((1 - left) / (1 - load * left) / z**3)

        value, error = invert(transform, 1.0, tolerance=1e-11)
        scale = 2 * load * self.mean_at_size(size).value ** 2
        return Estimate(scale * value, error / value)

    def _needs_cells(self, own: Distribution) -> bool:
        return not isinstance(own, Deterministic)

    def _finishes(self, sizes: ArrayLike) -> NDArray[np.bool_]:
        return np.full(np.shape(sizes), self.utilisation < 1)

    def _multiples(self, size: float) -> Floats:
        outlasting = self.utilisation - self._rate * self.sizes.capped_moment(1, size)
        quiet = math.exp(-self._rate * size)
        return np.asarray((1 - self.utilisation) * quiet * (outlasting * quiet) ** np.arange(500))

    def _delays(
        self, s: Complexes, edges: Floats, cells: Integers, sizes: Floats
    ) -> tuple[Complexes, Complexes]:
        load = self.utilisation

        def added(z: Complexes) -> Complexes:
            return np.asarray(load * z * self.sizes.residual_laplace(z))

        root = fixed_point(lambda z: s + added(z), s)
        step = 1e-4 * root.real
        slope = 1 - (added(root + step) - added(root - step)) / (2 * step)
        residue = (s / root) ** 2 / ((1 - load) * slope)
        rest = np.ones((len(s), len(sizes)), complex) - residue
        terms = 64 if len(sizes) > 8 else 1024
        points, weights = bromwich_rule(terms)
        for index in np.flatnonzero(sizes > 0):
            size = float(sizes[index])
            z = points / size
            free = 1 - load * _residuals(self.sizes, size, terms)
            # The function of x is complex, so the rule runs over both halves of the line.
            z, free = np.append(z, z.conj()), np.append(free, free.conj())
            whole = (1 + s * free / ((1 - load) * (z * free - s))) / z
            rest[:, index] = (whole - residue / (z - root)) @ np.append(weights, weights.conj())
            rest[:, index] /= 2 * size
        return -added(root) * sizes - np.log(residue + np.exp(-root * sizes) * rest), root


@lru_cache(maxsize=2048)
def _residuals(sizes: Distribution, size: float, terms: int) -> Complexes:
    """The costly part of the transform, which does not depend on the capacity."""
    return sizes.residual_laplace(bromwich_rule(terms)[0] / size)
