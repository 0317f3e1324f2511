"""The joint law of the flows present and the state of their environment."""

from dataclasses import dataclass, field

import numpy as np

from queues.arguments import Complexes, Floats, as_count
from queues.chains.qbd import QbdSolution


@dataclass(frozen=True)
class GeometricTerms:
    """P(n flows, state i) = sum over k of `vectors[k, i] * ratios[k] ** (n - start)`, n >= start.

    The ratios rise. They are real where the environment is reversible, as a birth-death chain is.
    """

    start: int
    ratios: Floats | Complexes
    vectors: Floats | Complexes


@dataclass(frozen=True)
class JointLaw:
    """The stationary law of the pair (flows, state). Counts below `first` are negligible."""

    first: int
    solution: QbdSolution = field(repr=False)

    def table(self, most: int) -> Floats:
        """Entry (n, i) is the probability of n flows and state i, for n up to `most`."""
        levels, tail = np.asarray(self.solution.levels), self.solution.tail
        table = np.zeros((as_count("most", most) + 1, levels.shape[1]))
        known = table[self.first : self.first + len(levels)]
        known[:] = levels[: len(known)]
        if tail is not None:
            for n in range(self.first + len(levels), len(table)):
                table[n] = table[n - 1] @ tail.ratio
        return table

    def mean_by_state(self) -> Floats:
        """The mean number of flows present, given each state; 0 for one that does not recur."""
        levels, tail = np.asarray(self.solution.levels), self.solution.tail
        counts = self.first + np.arange(len(levels))
        mass, total = levels.sum(axis=0), counts @ levels
        if tail is not None:
            staying = np.eye(len(mass)) - tail.ratio.T
            beyond = np.linalg.solve(staying, levels[-1] @ tail.ratio)
            mass += beyond
            total += counts[-1] * beyond + np.linalg.solve(staying, beyond)
        return np.asarray(total / np.where(mass > 0, mass, 1.0))

    def geometric_terms(self) -> GeometricTerms:
        """The spectral expansion (2.15), which holds from where the link is full in every state.

        Raises ValueError if the count is limited, or gets there with a negligible probability.
        """
        levels, tail = self.solution.levels, self.solution.tail
        if tail is None:
            raise ValueError("the count of flows has no geometric tail that matters")
        ratios, columns = np.linalg.eig(tail.ratio.T)
        vectors = (columns * np.linalg.solve(columns, levels[-1])).T
        order = np.argsort(np.abs(ratios))
        return GeometricTerms(self.first + len(levels) - 1, ratios[order], vectors[order])
