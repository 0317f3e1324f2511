"""Trunk reservation among calls beyond the full chain, against that chain."""

import math

import pytest

from dimension.link.model import Calls, LinkModel
from dimension.solvers import full_chain, loss, trunk_reservation
from dimension.solvers.contract import Effort


@pytest.mark.parametrize(
    ("services", "pool"),
    [
        # Quick calls give way to slow ones, which the occupancy alone misjudges several times over.
        ((Calls("quick", 200, 1, 10, 28), Calls("slow", 12, 14, 2000)), 500),
        ((Calls("quick", 100, 1, 80), Calls("slow", 10, 10, 2300, 20)), 270),
        # Rates that are close but share no coarse unit.
        ((Calls("narrow", 50, 0.5931, 230), Calls("wide", 25, 1, 90, 2)), 76),
    ],
)
def test_blocking_is_within_its_error_and_half_a_percent_of_pool(monkeypatch, services, pool):
    link = LinkModel(services, policy="integrated")
    exact, below, above = (
        full_chain.solve(link, pool * factor, Effort(exact=True)).services
        for factor in (1, 0.995, 1.005)
    )
    monkeypatch.setattr(full_chain, "accepts", lambda link, capacity: False)
    found = trunk_reservation.measures.__wrapped__(services, pool, False)
    for name, own in found.services.items():
        assert abs(math.log(own.blocking / exact[name].blocking)) <= math.log1p(own.blocking_error)
    (name,) = (service.name for service in services if service.reserve)
    assert above[name].blocking < found.services[name].blocking < below[name].blocking


def test_the_pool_found_is_the_least_to_a_unit():
    services = (Calls("voice", 60, 1, 100, 0, 1e-3), Calls("video", 5, 4, 300, 8, 0.02))
    pool = loss.least_pool(services)

    def meets(size):
        found = loss.blocking(services, size)
        return all(found[own.name].blocking <= own.max_blocking for own in services)

    assert [meets(pool - less) for less in range(6)] == [True] + [False] * 5
