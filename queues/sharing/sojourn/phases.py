"""Phase-type distributions: the time that a small Markov chain takes to end."""

import itertools
import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from queues.arguments import Floats
from queues.deadline import check_deadline
from queues.distributions import Distribution, Erlang, Hyperexponential


@dataclass(frozen=True, eq=False)
class PhaseType:
    """A chain of phases that begins by `start`. What a row of `generator` lacks is its exit."""

    start: Floats
    generator: Floats

    @property
    def exits(self) -> Floats:
        """The rate of ending from each phase."""
        return np.asarray(np.maximum(-self.generator.sum(axis=1), 0.0))

    @property
    def occupation(self) -> Floats:
        """The mean time spent in each phase."""
        return np.asarray(np.linalg.solve(-self.generator.T, self.start), dtype=float)

    @property
    def second_moment(self) -> float:
        """The mean square of the time to the end."""
        return 2 * float(np.linalg.solve(-self.generator.T, self.occupation).sum())

    def sf(self, times: Floats) -> Floats:
        """The chance of lasting beyond each time."""
        return np.asarray(_survival_by_phase(self.generator, times) @ self.start)


def phase_type(law: Distribution) -> PhaseType | None:
    """The phases of an exponential, Erlang or hyperexponential law; None for any other."""
    if isinstance(law, Erlang):
        steps = np.eye(law.k, k=1) - np.eye(law.k)
        return PhaseType(np.eye(law.k)[0], steps * law.k / law.mean)
    if isinstance(law, Hyperexponential):
        chances = np.array([chance for chance, _ in law.branches])
        return PhaseType(chances, np.diag([-1 / branch.mean for _, branch in law.branches]))
    return None


def count_phases(law: Distribution) -> float:
    """How many phases `phase_type` would give, without building them; infinite for None."""
    if isinstance(law, Erlang):
        return law.k
    return len(law.branches) if isinstance(law, Hyperexponential) else math.inf


@lru_cache(maxsize=256)
def moment_misfit(law: Distribution, count: int) -> float:
    """By what fraction `fit_phases` overstates the second moment."""
    return fit_phases(law, count).second_moment / law.moment(2) - 1


@lru_cache(maxsize=256)
def shape_misfit(law: Distribution, count: int) -> float:
    """The largest difference between the tails of the law and of `fit_phases`."""
    times = law.quantile(np.linspace(0.01, 0.999, 50))
    return float(np.abs(fit_phases(law, count).sf(times) - law.sf(times)).max())


@lru_cache(maxsize=256)
def fit_phases(law: Distribution, count: int) -> PhaseType:
    """At most `count` phases in a row, with the mean of `law` and nearly its shape and variance.

    The phases shorten by a constant ratio, and the row may be entered at any of them. The chances
    of entry are a non-negative least-squares fit to the tail; the best of a few rows is kept.
    The variance must be finite.
    """
    tails = np.concatenate([np.linspace(0.99, 0.1, 30), np.geomspace(0.09, 1e-6, 30)])
    times = np.union1d(law.quantile(1 - tails) * 0.999, law.mean * np.geomspace(0.1, 3, 12))
    rows = (
        np.geomspace(1, 1 / spread, count) / np.geomspace(1, 1 / spread, count).sum() * longest
        for spread, longest in itertools.product(
            (1, 4, 30, 300, 1e4, 1e6), np.unique(law.quantile([0.9, 0.999, 1 - 1e-5, 1 - 1e-7]))
        )
        if longest > 0
    )
    _, start, means = min((_fit_entry(law, row, times) for row in rows), key=lambda fit: fit[0])
    first = np.flatnonzero(start)[0]
    start, means = start[first:] / start.sum(), means[first:]
    return PhaseType(start, _series_generator(means * law.mean / (start.cumsum() @ means)))


def _survival_by_phase(generator: Floats, times: Floats) -> Floats:
    from scipy.linalg import expm

    return np.asarray(expm(times[:, None, None] * generator).sum(axis=2))


def _series_generator(means: Floats) -> Floats:
    return (np.eye(len(means), k=1) - np.eye(len(means))) / means[:, None]


def _fit_entry(law: Distribution, means: Floats, times: Floats) -> tuple[float, Floats, Floats]:
    """The misfit, the best chances of entering at each phase, and the phases' means."""
    from scipy.optimize import nnls

    check_deadline()
    tails = _survival_by_phase(_series_generator(means), times)
    weights = 1 / np.sqrt(law.sf(times) + 1e-3) / math.sqrt(len(times))
    left, variances = means[::-1].cumsum()[::-1], (means[::-1] ** 2).cumsum()[::-1]
    moments = np.array([1 + 0 * left, left / law.mean, (left**2 + variances) / law.moment(2)])
    firmness = np.array([300.0, 300.0, 10.0])
    start, misfit = nnls(
        np.vstack([tails * weights[:, None], moments * firmness[:, None]]),
        np.append(law.sf(times) * weights, firmness),
        maxiter=100 * len(means),
    )
    return float(misfit), start, means
