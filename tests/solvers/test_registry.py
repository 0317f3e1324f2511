from dataclasses import dataclass, replace
from graphlib import TopologicalSorter

import grimp
import pytest

from dimension.link.measures import Measures, ServiceMeasures
from dimension.link.model import Calls, Flows, LinkModel
from dimension.solvers import registry, simulation
from dimension.solvers.calls import product_form
from queues import Exponential

VOICE = Calls("voice", 2.0, 1.0, 10.0, max_blocking=0.01)
WEB = Flows("web", 1.0, Exponential(1.0))


@dataclass(frozen=True)
class NewCalls(Calls):
    novel: bool = False


@dataclass(frozen=True)
class NewFlows(Flows):
    novel: bool = False


@dataclass(frozen=True)
class NewLink(LinkModel):
    novel: bool = False


NOVEL_CALLS = NewCalls("voice", 2.0, 1.0, 10.0, max_blocking=0.01, novel=True)
NOVEL_FLOWS = NewFlows("web", 1.0, Exponential(1.0), novel=True)
NOVEL = [
    LinkModel((NOVEL_CALLS,)),
    NewLink((VOICE,), novel=True),
    LinkModel(flows=(NOVEL_FLOWS,), discipline="fifo"),
    *(
        link
        for policy in ("mixed", "segregated", "integrated")
        for link in (
            LinkModel((NOVEL_CALLS,), (WEB,), policy),
            LinkModel((VOICE,), (NOVEL_FLOWS,), policy),
            NewLink((VOICE,), (WEB,), policy, novel=True),
        )
    ),
]


@pytest.mark.parametrize("link", NOVEL)
def test_a_field_that_nothing_supports_raises_on_every_path(link):
    with pytest.raises(NotImplementedError, match="novel"):
        registry.solve(link, 20.0)


def test_a_field_that_only_the_simulator_supports_goes_there(monkeypatch):
    def simulated(link, capacity, effort):
        return Measures({"web": ServiceMeasures(0.0, 7.0, 7.0)}, "simulated", "Simulation")

    monkeypatch.setattr(simulation, "FEATURES", simulation.FEATURES | {"flows.novel"})
    monkeypatch.setattr(simulation, "solve", simulated)
    found = registry.solve(LinkModel((VOICE,), (NOVEL_FLOWS,), stream_capacity=2.0), 20.0)
    assert (found.method, found.services["web"].sojourn) == ("simulated", 7.0)
    assert found.services["voice"].blocking == pytest.approx(0.4)


def test_a_solver_of_calls_need_offer_nothing_but_their_blocking(monkeypatch):
    calls = (replace(VOICE, name="own"),)
    for function in ("least_pool", "carried_rate"):
        monkeypatch.delattr(product_form, function, raising=False)
    assert (registry.least_pool(calls), registry.least_pool(calls, 7.5)) == (7.0, 7.5)
    assert registry.carried_rate(calls, 2.0) == pytest.approx(1.2)


def test_the_solvers_import_each_other_in_no_circle():
    graph = grimp.build_graph("dimension", cache_dir=None)
    modules = graph.find_descendants("dimension.solvers")
    imports = {name: graph.find_modules_directly_imported_by(name) & modules for name in modules}
    assert set(TopologicalSorter(imports).static_order()) == modules
    assert not any("dimension.solvers.registry" in used for used in imports.values())
