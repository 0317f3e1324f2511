"""Long solves look at the deadline as they go, and one that is cut short spoils no later one."""

import itertools
import sys
from dataclasses import replace
from types import SimpleNamespace

import pytest

from dimension.link.model import Calls, Flows, LinkModel, Redials, Vacations
from dimension.solvers.registry import solve
from queues import Deterministic, Exponential, Pareto, deadline

VOICE = Calls("voice", 20, 1.0, 100.0)
DATA = Flows("data", 1.0, Exponential(8.0), 5.0, percentile=0.95)
PACKETS = LinkModel(
    flows=(Flows("data", 30, Pareto(1.0, 2.5), percentile=0.99),), discipline="fifo"
)
POLL = Deterministic(0.01)
LINKS = {
    "redials": LinkModel(
        tuple(Calls(f"c{k}", 4, k, 30.0 * k, redials=Redials(0.5, 10.0)) for k in (1, 2, 3, 4)),
        policy="integrated",
    ),
    "sampled": LinkModel(flows=tuple(replace(DATA, name=f"d{k}", weight=k) for k in range(1, 5))),
    "one size": LinkModel((VOICE,), (replace(DATA, at_size=20.0),), "integrated"),
    "gated": replace(PACKETS, vacations=Vacations("gated", POLL)),
    "limited": replace(PACKETS, vacations=Vacations("e-limited", POLL, 4), max_flows=50),
    "repeats": replace(PACKETS, flows=(replace(PACKETS.flows[0], retransmit=0.1),)),
    "beside calls": replace(PACKETS, calls=(replace(VOICE, erlangs=2),), policy="integrated"),
}


def forget_solves():
    for name, module in list(sys.modules.items()):
        if name.startswith(("dimension.solvers.", "queues.")):
            for kept in vars(module).values():
                if hasattr(kept, "cache_clear"):
                    kept.cache_clear()


@pytest.mark.parametrize("link", LINKS.values(), ids=LINKS)
def test_a_solve_can_be_cut_short_and_then_gives_what_it_would_have(link, monkeypatch):
    looks = itertools.count()  # a clock that ticks whenever it is read
    clocks = SimpleNamespace(thread_time=looks.__next__, monotonic=lambda: float("inf"))
    monkeypatch.setattr(deadline, "time", clocks)
    forget_solves()
    with deadline.time_limit(1e9):
        expected = solve(link, 40.0)
    checks = next(looks)
    assert checks > 4 and expected.method != "simulated"
    for share in (0.25, 0.5, 0.75):
        forget_solves()
        with deadline.time_limit(share * checks), pytest.raises(deadline.OutOfTime):
            solve(link, 40.0)
        assert solve(link, 40.0) == expected
