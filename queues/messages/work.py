"""Random times and amounts of work that are known by their moments and Laplace transforms."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from queues.arguments import Complexes, Floats, as_transform_points, require_positive
from queues.distributions import Deterministic, Distribution
from queues.inversion import Jumps, Transform

_MOST_ATOMS = 64


@dataclass(frozen=True, eq=False)
class Work:
    """A random amount X, known by two moments and by `complement`, which is 1 - E[exp(-s X)].

    `complement` takes an array of any shape. `atoms()` gives the likeliest values that X takes
    with positive chance, and those chances.
    """

    mean: float
    second_moment: float
    complement: Transform = field(repr=False)
    atoms: Callable[[], Jumps] = field(default=lambda: (np.empty(0), np.empty(0)), repr=False)

    @staticmethod
    def of(law: Distribution) -> "Work":
        """One draw from a distribution."""
        return Work(law.mean, law.moment(2), law.laplace_complement, lambda: law.atoms)

    def residual(self, s: Complexes) -> Complexes:
        """The complement over s, which is the mean at s = 0."""
        at_zero = np.full(s.shape, self.mean, dtype=complex)
        return np.asarray(np.divide(self.complement(s), s, out=at_zero, where=s != 0))

    def plus(self, other: "Work") -> "Work":
        """The sum of this and an independent amount."""
        if not other.mean:
            return self

        def complement(s: Complexes) -> Complexes:
            first = self.complement(s)
            return first + (1 - first) * other.complement(s)

        square = self.second_moment + 2 * self.mean * other.mean + other.second_moment
        return Work(
            self.mean + other.mean,
            square,
            complement,
            lambda: _add_atoms(self.atoms(), other.atoms()),
        )

    def with_chance(self, chance: float) -> "Work":
        """This amount with that chance, and otherwise nothing."""
        if not chance:
            return Work(0.0, 0.0, np.zeros_like, lambda: (np.zeros(1), np.ones(1)))

        def atoms() -> Jumps:
            places, chances = self.atoms()
            return np.append(0.0, places), np.append(1 - chance, chance * chances)

        return Work(
            chance * self.mean,
            chance * self.second_moment,
            lambda s: chance * self.complement(s),
            atoms,
        )

    def geometric_sum(self, count: float) -> "Work":
        """The sum of a geometric number of such amounts: at least one, and `count` on average."""
        if count == 1:
            return self

        def complement(s: Complexes) -> Complexes:
            one = self.complement(s)
            return count * one / (1 + (count - 1) * one)

        def atoms() -> Jumps:
            # With q = 1 - 1 / count, the sum of (q X)**n is the product of 1 + (q X)**(2**k).
            places, chances = self.atoms()
            total, power = (places, chances / count), (places, chances * (1 - 1 / count))
            for _ in range(_MOST_ATOMS.bit_length()):
                total = _add_atoms(total, (np.append(0.0, power[0]), np.append(1.0, power[1])))
                power = _add_atoms(power, power)
            return total

        square = count * self.second_moment + 2 * count * (count - 1) * self.mean**2
        return Work(count * self.mean, square, complement, atoms)


def pick_service(service: Distribution, at_service: float | None) -> Distribution:
    """The time to send any message, or the fixed time `at_service` if that is given."""
    if at_service is None:
        return service
    require_positive(at_service=at_service)
    return Deterministic(at_service)


def guess_percentile(mean: float, fraction: float) -> float:
    """Where to start the search for a percentile of a time with a nearly exponential tail."""
    return mean * (0.4 - 0.65 * math.log1p(-fraction))


def likeliest_atoms(places: Floats, chances: Floats, most: int = _MOST_ATOMS) -> Jumps:
    """The likeliest of these atoms, in increasing order, with those at one place merged."""
    if not places.size:
        return np.empty(0), np.empty(0)
    order = np.argsort(places, axis=None)
    places, chances = places.ravel()[order], chances.ravel()[order]
    first = np.flatnonzero(np.diff(places, prepend=-1.0) > 1e-12 * places)
    places, chances = places[first], np.add.reduceat(chances, first)
    kept = np.sort(np.argsort(-chances)[:most])
    kept = kept[chances[kept] > 1e-12]
    return places[kept], chances[kept]


def _add_atoms(one: Jumps, other: Jumps) -> Jumps:
    return likeliest_atoms(np.add.outer(one[0], other[0]), np.outer(one[1], other[1]))


@dataclass(frozen=True)
class Duration:
    """A time X with E[X] as `mean` and E[X**2] as `second_moment`. Either may be infinite."""

    mean: float
    second_moment: float
    _transform: Transform = field(repr=False, compare=False)

    def laplace(self, s: ArrayLike) -> Complexes:
        """E[exp(-s X)], for Re s >= 0."""
        points = as_transform_points(s)
        return self._transform(points.ravel()).reshape(points.shape)
