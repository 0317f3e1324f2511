import pytest

from queues import Deterministic, Environment, Erlang, Hyperexponential, ModulatedSharing, Pareto
from queues.sharing.general.reduced_flow import ReducedFlow

ENVIRONMENTS = {
    "fading": Environment([[0, 0.02], [0.1, 0]], [4.0, 1.0]),
    "outages": Environment([[0, 0.01], [0.3, 0]], [3.0, 0.0]),
    "bursts": Environment.constant(3.0).times(Environment.bursts(2.5, 0.2, 10.0)),
}


@pytest.fixture(params=ENVIRONMENTS)
def flow(request):
    return ModulatedSharing(1.5, 1.0, ENVIRONMENTS[request.param], peak_rate=1.0).tagged()


def test_means_against_the_whole_chain(flow):
    reduced = ReducedFlow.for_means(flow, 0.01, 1e3)
    for sizes in Erlang(0.2, 3), Hyperexponential(5.0, cv=6.0):
        assert reduced.mean(sizes) == pytest.approx(flow.mean(sizes), rel=1e-4)
    assert reduced.mean(Deterministic(7.0)) == pytest.approx(flow.mean_at_size(7.0).value, rel=1e-4)


@pytest.mark.parametrize("fraction", [0.5, 0.99])
def test_percentiles_against_the_whole_chain(flow, fraction):
    sizes = Hyperexponential(1.0, cv=3.0)
    true = flow.percentile(fraction, sizes).value
    reduced = ReducedFlow.near(flow, float(sizes.quantile(fraction)), 2 * true)
    assert reduced.percentile(fraction, sizes, 2 * true).value == pytest.approx(true, rel=1e-3)


def test_a_flow_that_is_never_slowed_takes_its_size_over_its_rate():
    flow = ModulatedSharing(1.0, 1.0, Environment.constant(1e3), peak_rate=2.0).tagged()
    sizes = Pareto(1.0, alpha=1.2)
    time = float(sizes.quantile(0.95)) / 2
    assert ReducedFlow.for_means(flow, 0.01, 1e3).mean(sizes) == pytest.approx(0.5)
    found = ReducedFlow.near(flow, 2 * time, time).percentile(0.95, sizes, time)
    assert found.value == pytest.approx(time, rel=1e-3)
