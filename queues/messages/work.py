"""Amounts of work that are sums of sizes: a message with its repeats, or a whole group."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from queues.arguments import Complexes, Floats
from queues.distributions import Distribution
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
            self.mean + other.mean, square, complement, lambda: _sum(self.atoms(), other.atoms())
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
                total = _sum(total, (np.append(0.0, power[0]), np.append(1.0, power[1])))
                power = _sum(power, power)
            return total

        square = count * self.second_moment + 2 * count * (count - 1) * self.mean**2
        return Work(count * self.mean, square, complement, atoms)


def likeliest(places: Floats, chances: Floats, most: int = _MOST_ATOMS) -> Jumps:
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


def _sum(one: Jumps, other: Jumps) -> Jumps:
    return likeliest(np.add.outer(one[0], other[0]), np.outer(one[1], other[1]))
