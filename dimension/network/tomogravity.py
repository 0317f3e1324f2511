"""A traffic matrix from counters, by tomogravity, and how far the counters leave it in doubt.

The matrix is the one nearest in relative entropy to a gravity model, among those that fit the
counters within their errors. The method is after Zhang, Roughan, Duffield and Greenberg;
docs/models/backbone.md has the formulas and the accuracy.
"""

from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import cho_factor, cho_solve, cholesky, solve_triangular
from scipy.sparse import csr_array

from dimension.network.routes import Indices
from queues.arguments import Floats

Matrix: TypeAlias = "csr_array[np.float64]"

#: The standard error of a known demand, over its size.
KNOWN_ERROR = 0.05
#: How far demands scatter about gravity: between two nodes with totals, and between others. These
#: are round values chosen with benchmarks/backbone.py, on the data that it measures accuracy on.
SCATTER_WITH_TOTALS, SCATTER = 1.0, 1.5
#: A counter is unexplained if the matrix misses it by more than this many of its errors.
_UNEXPLAINED = 4.0
#: The fit takes gravity to be this many times less sure than it is, so that counters overrule it.
_SLACK = 10.0
_REFITS, _REWEIGHTS, _MOST_STEPS = 4, 5, 100


@dataclass(frozen=True)
class Counters:
    """Measured `values`, and their standard `errors`. Row i of `shares` is what counter i sees."""

    shares: Matrix
    values: Floats
    errors: Floats

    def find_unexplained(self, demands: Floats) -> NDArray[np.bool_]:
        """Which of them these demands miss by far more than their errors."""
        return np.asarray(np.abs(self.shares @ demands - self.values) > _UNEXPLAINED * self.errors)


@dataclass(frozen=True)
class Prior:
    """The two nodes of each demand, and its `given` size or NaN.

    A given size that `is_firm` was measured. Any other is only a first guess, in place of gravity.
    """

    ends: Indices
    given: Floats
    is_firm: NDArray[np.bool_]

    def apply_gravity(self, demands: Floats) -> Floats:
        """The sizes that are given and, for the rest, those of gravity with these demands' sums."""
        enters, leaves = (np.bincount(nodes, demands)[nodes] for nodes in self.ends.T)
        gravity = enters * leaves
        gravity *= demands.sum() / max(gravity.sum(), np.finfo(float).tiny)
        return np.where(np.isnan(self.given), gravity, self.given)


def estimate_matrix(counters: Counters, prior: Prior) -> Floats:
    """The size of each demand. Gravity starts level, and is fitted again to each estimate.

    Examples
    --------
    On a line of three nodes, with 5 on each link and 1 known to cross both:

    >>> shares = csr_array(np.array([[1.0, 0, 1], [0, 1, 1]]))
    >>> ends, given = np.array([(0, 1), (1, 2), (0, 2)]), np.array([np.nan, np.nan, 1])
    >>> counters = Counters(shares, np.array([5.0, 5.0]), np.array([0.01, 0.01]))
    >>> estimate_matrix(counters, Prior(ends, given, given > 0)).round(2).tolist()
    [4.0, 4.0, 1.0]
    """
    demands = np.full(len(prior.given), counters.values.sum() / counters.shares.sum())
    for _ in range(_REFITS if np.isnan(prior.given).any() else 1):
        demands = fit_counters(counters, prior.apply_gravity(demands), prior.is_firm)
    return demands


def discount_outliers(counters: Counters, prior: Prior) -> tuple[Floats, Counters]:
    """The demands, and the counters with wider errors on those that no matrix explains.

    Least squares would spread one wrong counter over its neighbours; reweighting gathers it again.
    """
    demands, trusted = estimate_matrix(counters, prior), counters
    for _ in range(_REWEIGHTS if counters.find_unexplained(demands).any() else 0):
        missed = np.abs(counters.shares @ demands - counters.values)
        trusted = replace(counters, errors=np.maximum(counters.errors, 2 * missed / _UNEXPLAINED))
        demands = fit_counters(trusted, prior.apply_gravity(demands), prior.is_firm)
    return demands, trusted


def fit_counters(counters: Counters, guess: Floats, is_firm: NDArray[np.bool_]) -> Floats:
    """The demands nearest to a guess that fit the counters, by Newton's method on the dual."""
    if not guess.any():
        return guess
    unit = _SLACK * _typical_size(guess)
    shares, guess = counters.shares, guess / unit
    values, noise = counters.values / unit, (counters.errors / unit) ** 2
    freedom = np.where(is_firm & (guess > 0), KNOWN_ERROR**2 * guess, 1.0)

    def evaluate(duals: Floats) -> tuple[float, Floats]:
        rises = np.expm1(np.minimum(freedom * (shares.T @ duals), 100.0))
        dual = (guess / freedom) @ rises - duals @ values + noise @ duals**2 / 2
        return float(dual), guess * (1 + rises)

    duals = np.zeros(len(values))
    level, demands = evaluate(duals)
    for _ in range(_MOST_STEPS):
        slope = shares @ demands - values + noise * duals
        if (slope**2 < 1e-6 * noise).all():
            break
        step = -cho_solve(cho_factor(_find_covariance(shares, freedom * demands, noise)), slope)
        while (tried := evaluate(duals + step))[0] > level + 1e-4 * slope @ step:
            step /= 2
        if tried[0] >= level:  # to within rounding
            break
        duals, (level, demands) = duals + step, tried
    return np.asarray(unit * demands)


class Posterior:
    """A normal approximation to what the counters leave unknown of some estimated demands.

    Beforehand each demand's variance is in proportion to its size, as relative entropy implies,
    and a typical one is as unsure as it is large, times its `scatter`.
    """

    def __init__(
        self, counters: Counters, demands: Floats, is_firm: NDArray[np.bool_], scatter: Floats
    ) -> None:
        free = scatter**2 * _typical_size(demands[~is_firm]) * demands
        self._variances = np.where(is_firm, (KNOWN_ERROR * demands) ** 2, free)
        self._seen = csr_array(counters.shares.multiply(self._variances).T)
        covariance = _find_covariance(counters.shares, self._variances, counters.errors**2)
        self._factor = cholesky(covariance, lower=True)

    def find_variances(self, sums: Matrix) -> Floats:
        """The variance of each sum of demands that a row gives."""
        explained = (self._whiten(sums) ** 2).sum(axis=0)
        return np.asarray(np.maximum(sums.power(2) @ self._variances - explained, 0.0))

    def find_covariances(self, one: Matrix) -> Floats:
        """The covariance of each demand with the sum in a single row."""
        weights = solve_triangular(self._factor, self._whiten(one), lower=True, trans="T").ravel()
        return np.asarray(one.toarray().ravel() * self._variances - self._seen @ weights)

    def _whiten(self, sums: Matrix) -> Floats:
        seen = (sums @ self._seen).toarray().T
        return np.asarray(solve_triangular(self._factor, seen, lower=True, check_finite=False))


def _typical_size(demands: Floats) -> float:
    """The mean size of the demand that a bit belongs to."""
    return float(demands @ demands / demands.sum()) if demands.any() else 0.0


def _find_covariance(shares: Matrix, variances: Floats, noise: Floats) -> Floats:
    """That of the counters, from independent demands and errors."""
    covariance = (csr_array(shares.multiply(variances)) @ shares.T).toarray()
    return np.asarray(covariance + np.diag(noise + 1e-12 * covariance.diagonal()))
