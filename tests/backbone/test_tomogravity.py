"""The estimator, against a general optimiser and the dense formulas."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import minimize
from scipy.sparse import csr_array

from dimension.network.tomogravity import Counters, Posterior, fit_counters

NONE_FIRM = np.zeros(9, bool)


def draw(seed):
    rng = np.random.default_rng(seed)
    shares, true = rng.choice([0, 0.5, 1], (4, 9)), rng.lognormal(0, 1, 9)
    values = shares @ true
    return Counters(csr_array(shares), values, 0.05 * values + 0.01), rng.lognormal(0, 1, 9)


@pytest.mark.parametrize("seed", range(5))
def test_the_dual_solves_the_primal_problem(seed):
    counters, guess = draw(seed)
    variance = 10 * (guess @ guess) / guess.sum()

    def cost(logs):
        demands = np.exp(logs)
        entropy = (demands * np.log(demands / guess) - demands).sum() / variance
        return (
            entropy
            + (((counters.shares @ demands - counters.values) / counters.errors) ** 2).sum() / 2
        )

    best = minimize(cost, np.log(guess), method="BFGS", jac="3-point", options={"gtol": 1e-9})
    assert fit_counters(counters, guess, NONE_FIRM) == pytest.approx(np.exp(best.x), rel=2e-3)


@given(st.integers(0, 1000), st.floats(-6, 12))
def test_the_unit_has_no_say(seed, power):
    (counters, guess), unit = draw(seed), 10**power
    scaled = Counters(counters.shares, unit * counters.values, unit * counters.errors)
    found = fit_counters(counters, guess, NONE_FIRM)
    assert fit_counters(scaled, unit * guess, NONE_FIRM) == pytest.approx(unit * found, rel=1e-3)


@given(st.integers(0, 1000), st.lists(st.floats(0, 1e6), min_size=4, max_size=4))
def test_counters_that_contradict_each_other_still_give_finite_demands(seed, values):
    counters, guess = draw(seed)
    values = np.array(values)
    odd = Counters(counters.shares, values, 0.02 * values + 1e-3 * values.mean() + 1e-3)
    found = fit_counters(odd, guess, guess > 1)
    assert np.isfinite(found).all() and (found >= 0).all()


@pytest.mark.parametrize("seed", range(3))
def test_the_posterior_is_that_of_the_normal_model(seed):
    counters, demands = draw(seed)
    shares, sums = counters.shares.toarray(), np.random.default_rng(seed).random((3, 9))
    before = np.diag(1 / (demands * (demands @ demands) / demands.sum()))
    after = np.linalg.inv(before + shares.T @ np.diag(counters.errors**-2) @ shares)
    posterior = Posterior(counters, demands, NONE_FIRM, np.ones(9))
    assert posterior.find_variances(csr_array(sums)) == pytest.approx(
        np.diag(sums @ after @ sums.T)
    )
    assert posterior.find_covariances(csr_array(sums[:1])) == pytest.approx(after @ sums[0])
