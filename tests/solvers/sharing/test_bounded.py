"""Guarantees, limits and few subscribers beside bursts and fading: the exact chain, and a run."""

from dataclasses import replace

import pytest
from pytest import approx

from dimension.link.model import Bursts, Calls, Flows, Interruptions, LinkModel, Subscribers
from dimension.solvers.contract import Effort
from dimension.solvers.registry import solve
from dimension.solvers.sharing import full_chain, modulated_sharing, sampled_chain
from queues import Exponential

VIDEO = Calls("video", 3.0, 5.0, 60.0)
WEB = Flows("web", 25 / 16, Exponential(16.0), 25.0, min_rate=5.0)
FADING = Interruptions(Exponential(10.0), 200.0, 0.3)
BURSTS = Bursts(3.0, 0.1, 5.0)


def pooled(calls=VIDEO, flows=WEB, **fields):
    return LinkModel((calls,), (flows,), "integrated", **fields)


#: The blocking of each service and the mean time, from a chain whose states were listed one by one.
LISTED = [
    (pooled(flows=replace(WEB, bursts=BURSTS)), (0.034214, 0.081402, 1.2133)),
    (pooled(replace(VIDEO, bursts=Bursts(2.0, 0.2, 100.0))), (0.031773, 0.021223, 1.0312)),
    (pooled(interruptions=FADING), (0.026092, 0.026092, 1.193)),
]


@pytest.mark.parametrize(("link", "listed"), LISTED)
def test_flows_that_block_calls_are_exact_in_an_environment(link, listed):
    found = solve(link, 60.0)
    video, web = found.services.values()
    assert found.method == "exact"
    assert (video.blocking, web.blocking, web.mean_sojourn) == approx(listed, rel=1e-4)


def test_a_run_cuts_guarantees_in_a_fade_and_leaves_calls_their_rate():
    link, (_, blocking, mean) = LISTED[2]
    found = sampled_chain.solve(link, 60.0, Effort(level=1))
    web = found.services["web"]
    assert found.capacity_error >= 5.0 / 60.0  # one call, as the steps of admission are smoothed
    assert (web.blocking, web.mean_sojourn) == (approx(blocking, rel=0.25), approx(mean, rel=0.05))


def test_one_service_has_the_times_of_its_own_solver():
    web = replace(WEB, bursts=BURSTS, percentile=0.95, subscribers=Subscribers(9))
    link = LinkModel((VIDEO,), (web,), stream_capacity=25.0, interruptions=FADING)
    ours, theirs = (
        solver.solve(link, 60.0, Effort(exact=True)).services["web"]
        for solver in (full_chain, modulated_sharing)
    )
    assert (ours.blocking, ours.sojourn) == approx((theirs.blocking, theirs.sojourn), rel=1e-6)
