"""Finite sources beside a Poisson stream."""

import numpy as np
import pytest
from scipy.special import gammaln, logsumexp

from queues import Environment, Exponential, ModulatedSharing
from queues.sharing.modulated.mixed import CountedApart, Depleted
from queues.sharing.modulated.sources import birth_rates


def queue(environment, kind=ModulatedSharing, limit=None):
    return kind(0.7, 1.0, environment, 1.0, limit, sources=3, source_rate=0.5)


@pytest.mark.parametrize(("sources", "poisson"), [(5, 2.0), (20_000, 3000.0), (20_000, 1e-3)])
def test_birth_rates_are_ratios_of_the_product_forms_sums(sources, poisson):
    def log_sum(n):
        k = np.arange(min(n, sources) + 1)
        ways = gammaln(k + 1) + gammaln(sources - k + 1) + gammaln(n - k + 1)
        return logsumexp(k * np.log(0.4) + (n - k) * np.log(poisson) - ways)

    counts = [0, 3, 400, 9000, 20_001, 300_000]
    expected = [(n + 1) * np.exp(log_sum(n + 1) - log_sum(n)) for n in counts]
    assert birth_rates(np.array(counts, float), poisson, sources, 0.4) == pytest.approx(expected)


@pytest.mark.parametrize("limit", [None, 4])
def test_counting_apart_changes_nothing_on_a_constant_link(limit):
    together = queue(Environment.constant(2.0), limit=limit)
    found, expected = CountedApart(together).solve(), together.solve()
    assert (found.mean_sojourn, found.blocking) == pytest.approx(
        (expected.mean_sojourn, expected.blocking)
    )
    assert found.distribution(4) == pytest.approx(expected.distribution(4))


@pytest.mark.parametrize("limit", [None, 4])
def test_the_tagged_flow_has_the_mean_that_littles_law_gives(limit):
    apart = CountedApart(queue(Environment([[0, 1], [0.2, 0]], [0.5, 3]), limit=limit))
    assert apart.tagged().mean(Exponential(1.0)) == pytest.approx(apart.solve().mean_sojourn)


def test_the_truth_lies_between_the_two_ways_of_counting_together():
    bursts = Environment.constant(2.5).times(Environment.bursts(3, 0.2, 4))
    chains = queue(bursts, Depleted), CountedApart(queue(bursts)), queue(bursts)
    low, true, high = (chain.solve().mean_sojourn for chain in chains)
    assert low < true < high
