from dataclasses import replace

import pytest

from dimension.link.model import Bursts, Flows, Interruptions, LinkModel, Subscribers
from dimension.solvers.contract import Effort
from dimension.solvers.layers import phased_sizes
from dimension.solvers.registry import solve
from queues import Deterministic, Exponential, Hyperexponential, Lognormal

WEB = Flows("web", 0.3, Hyperexponential(1.0, cv=3.0), weight=5.0)
BULK = Flows("bulk", 0.1, Exponential(4.0))


def test_two_branches_are_two_services():
    found = solve(LinkModel(flows=(WEB, BULK)), 1.0)
    apart = tuple(
        replace(WEB, name=str(chance), arrival_rate=0.3 * chance, size=law)
        for chance, law in WEB.size.branches
    )
    true = solve(LinkModel(flows=(*apart, BULK)), 1.0).services
    mean = sum(float(own.name) * true[own.name].mean_sojourn for own in apart)
    assert list(found.services) == ["web", "bulk"]
    assert found.services["web"].mean_sojourn == pytest.approx(mean, rel=1e-6)
    assert found.services["bulk"].mean_sojourn == pytest.approx(true["bulk"].mean_sojourn, rel=1e-6)


FADING = Interruptions(Exponential(20.0), 600.0, 0.25)
BURSTS = Bursts(3.0, 0.1, 10.0)
DOWNLOADS = Flows("download", 30 / 400, Exponential(400.0), 100.0)
FIXED = Flows("web", 60 / 16, Deterministic(16.0), 50.0)
UNEVEN = replace(FIXED, size=Lognormal(16.0, 3.0), bursts=BURSTS)
FEW = Subscribers(4)


@pytest.mark.parametrize(
    ("link", "capacity", "simulated"),
    [
        (LinkModel(flows=(replace(FIXED, bursts=BURSTS), DOWNLOADS)), 170.0, 1.18),
        (LinkModel(flows=(UNEVEN, DOWNLOADS)), 150.0, 0.784),
        (LinkModel(flows=(UNEVEN,), max_flows=30), 135.0, 0.689),
        (
            LinkModel(
                flows=(
                    replace(UNEVEN, subscribers=FEW),
                    replace(DOWNLOADS, subscribers=FEW, weight=4.0),
                ),
                interruptions=Interruptions(Exponential(10.0), 100.0, 0.3),
            ),
            100.0,
            0.685,
        ),
    ],
    ids=["even sizes pile up", "parts burst together", "a limit", "few subscribers"],
)
def test_floods_and_few_subscribers_against_long_simulations(link, capacity, simulated):
    found = solve(link, capacity, Effort(level=1))
    assert found.method == "approximate"
    assert found.services["web"].mean_sojourn == pytest.approx(simulated, rel=0.04)


def test_a_percentile_of_even_sizes_leaves_their_mean_as_it_is():
    def web(percentile):
        flows = replace(FIXED, percentile=percentile), replace(DOWNLOADS, weight=3.0)
        return solve(LinkModel(flows=flows), 200.0).services["web"]

    assert web(0.9).mean_sojourn == web(None).mean_sojourn < web(0.99).sojourn


def test_even_sizes_that_flood_a_limit_are_left_to_the_simulator():
    link = LinkModel(flows=(FIXED,), max_flows=30, interruptions=FADING)
    assert not phased_sizes.accepts(link, 160.0)
    assert phased_sizes.accepts(replace(link, flows=(replace(UNEVEN, bursts=None),)), 160.0)
