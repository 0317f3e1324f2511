"""Distributions as the time that a small Markov chain takes to end."""

from dataclasses import dataclass

import numpy as np

from queues.arguments import Floats
from queues.distributions import Distribution, Erlang, Hyperexponential


@dataclass(frozen=True, eq=False)
class PhaseType:
    """A chain of phases that begins by `start`. What a row of `generator` lacks is its exit."""

    start: Floats
    generator: Floats

    @property
    def exits(self) -> Floats:
        """The rate of ending from each phase."""
        return np.asarray(-self.generator.sum(axis=1))


def phase_type(law: Distribution) -> PhaseType | None:
    """The phases of an exponential, Erlang or hyperexponential law; None for any other."""
    if isinstance(law, Erlang):
        steps = np.eye(law.k, k=1) - np.eye(law.k)
        return PhaseType(np.eye(law.k)[0], steps * law.k / law.mean)
    if isinstance(law, Hyperexponential):
        chances = np.array([chance for chance, _ in law.branches])
        return PhaseType(chances, np.diag([-1 / branch.mean for _, branch in law.branches]))
    return None
