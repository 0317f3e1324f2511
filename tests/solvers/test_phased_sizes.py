from dataclasses import replace

import pytest

from dimension.link.model import Flows, LinkModel
from dimension.solvers.registry import solve
from queues import Exponential, Hyperexponential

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
