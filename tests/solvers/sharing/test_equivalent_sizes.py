import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import spsolve

from dimension.link.model import Bursts, Calls, Flows, Interruptions, LinkModel, Subscribers
from dimension.solvers.contract import Effort, NotExact
from dimension.solvers.registry import solve
from queues import (
    Deterministic,
    Empirical,
    Exponential,
    Hyperexponential,
    Lognormal,
    Pareto,
    processor_sharing,
)

UNEVEN = Flows("web", 1.2, Hyperexponential(1.0, cv=3.0), 1.0)


def by_phase(link, capacity, most=(120, 50)):
    """The mean sojourn time from the whole chain: each branch's count, and one switch."""
    (flows,), fades = link.flows, link.interruptions
    if fades:
        stays, kept, factors = (fades.uptime, fades.spell.mean), (1, fades.kept), (1, 1)
    else:
        b = flows.bursts
        stays, kept, factors = (b.lull_duration, b.duration), (1, 1), (b.lull_factor, b.factor)
    *counts, on = (axis.ravel() for axis in np.indices((most[0] + 1, most[1] + 1, 2)))
    present, attempts = sum(counts), flows.arrival_rate * np.take(factors, on)
    if few := flows.subscribers:
        active = few.activity(flows.erlangs)
        attempts = np.maximum(few.count - present, 0) * active / (1 - active)
    rate = np.minimum(flows.peak_rate, capacity * np.take(kept, on) / np.maximum(present, 1))
    moves = [(1, (on == 0) / stays[0]), (-1, (on == 1) / stays[1])]
    for n, top, step, (chance, law) in zip(
        counts, most, (2 * most[1] + 2, 2), flows.size.branches, strict=True
    ):
        moves += [(step, chance * attempts * (n < top)), (-step, n * rate / law.mean)]
    chain = sum(sparse.diags_array(r[:-k] if k > 0 else r[-k:], offsets=k) for k, r in moves)
    balance = sparse.csc_array((sparse.diags_array(chain.sum(axis=1)) - chain).T)
    chances = np.append(1, spsolve(balance[1:, 1:], -balance[1:, [0]].toarray()))
    return chances @ present / (chances @ attempts)


@pytest.mark.parametrize(
    "link",
    [
        LinkModel(flows=(replace(UNEVEN, bursts=Bursts(2.5, 0.1, 8.0)),)),
        LinkModel(flows=(UNEVEN,), interruptions=Interruptions(Exponential(4.0), 60.0)),
        LinkModel(
            flows=(replace(UNEVEN, subscribers=Subscribers(8)),),
            interruptions=Interruptions(Exponential(30.0), 200.0, kept=0.25),
        ),
    ],
    ids=["bursts", "outages", "few and fading"],
)
def test_two_branches_against_the_whole_chain(link):
    found = solve(link, 2.5)
    own = found.services["web"]
    assert found.method == "approximate"
    assert abs(own.mean_sojourn / by_phase(link, 2.5) - 1) < own.sojourn_error < 0.02


def test_two_branches_beside_calls():
    web = Flows("web", 84 / 16, Hyperexponential(16.0, cv=4.0), 50.0)
    link = LinkModel((Calls("voice", 3.0, 10.0, 60.0),), (web,), stream_capacity=60.0)
    assert solve(link, 160.0).services["web"].mean_sojourn == pytest.approx(0.50472961, rel=1e-4)


@pytest.mark.parametrize(
    "sizes", [Pareto(16.0, 1.2), Lognormal(16.0, 50.0), Empirical((0, 1, 1e4), (0, 0.99, 1))]
)
def test_the_law_is_idle_where_calls_are_very_quick_or_very_slow(sizes):
    def mean(holding):
        calls, web = Calls("video", 1.0, 100.0, holding), Flows("web", 400 / sizes.mean, sizes)
        return solve(LinkModel((calls,), (web,), stream_capacity=100.0), 600.0).services["web"]

    def fixed(capacity):
        return processor_sharing(400 / sizes.mean, sizes.mean, capacity).mean_sojourn

    quick, slow, between = fixed(550.0), (fixed(500.0) + fixed(600.0)) / 2, mean(10.0).mean_sojourn
    assert quick < between < slow
    assert mean(1e-4).mean_sojourn == pytest.approx(quick, rel=2e-3)
    if sizes.largest < math.inf:
        assert mean(1e6).mean_sojourn == pytest.approx(slow, rel=2e-3)


def test_alike_services_share_their_wait_for_an_outage_to_end():
    small, large = Flows("a", 1e-3, Deterministic(1e-3)), Flows("b", 1e-4, Lognormal(5.0, 2.0))
    link = LinkModel(flows=(small, large), interruptions=Interruptions(Exponential(10.0), 90.0))
    found = solve(link, 1.0).services
    # On an empty link: the rest of a spell, one time in ten, and the size over 90% of the capacity.
    for flows in small, large:
        alone = 1.0 + flows.size.mean / 0.9
        assert found[flows.name].mean_sojourn == pytest.approx(alone, rel=5e-3)


def test_overload_is_infinite_and_exactness_is_refused():
    link = LinkModel((Calls("video", 1.0, 1.0, 5.0),), (replace(UNEVEN, percentile=0.9),))
    assert solve(link, 1.5).services["web"].sojourn == math.inf
    with pytest.raises(NotExact):
        solve(link, 3.0, Effort(exact=True))


TABLE = Empirical(
    (0.0, 42420.0, 436800.0, 5838000.0, 31038000.0, 756e6),
    (0.0, 0.3724, 0.7363, 0.9125, 0.9634, 1.0),
)
CALLS = Calls("video", 4.7, 11.18e6, 129.2), Calls("voice", 30.0, 347e3, 25.8)
#: Links, capacities, and the times and standard errors that benchmarks/flow_by_flow.py gives.
#: On each, one term of the error is needed.
HARD = {
    "mismatch": (
        LinkModel(CALLS, (Flows("web", 2.138, Lognormal(16e6, 8.22)),), stream_capacity=111580001),
        (143.75e6, 0.42641, 0.0052),
    ),
    "correction": (
        LinkModel(
            flows=(Flows("web", 3.306, Pareto(16e6, 2.23), 25.1e6, bursts=Bursts(2, 0.165, 58.23)),)
        ),
        (81.661e6, 10.801, 0.0104),
    ),
    "floor": (
        LinkModel(
            flows=(
                Flows(
                    "web", 2.481, Deterministic(16e6), 30.6e6, bursts=Bursts(1.85, 0.0535, 12.243)
                ),
            )
        ),
        (63.233e6, 1.4452, 0.0053),
    ),
    "percentile": (
        LinkModel(flows=(Flows("web", 8.631, TABLE, 117e6, percentile=0.99),)),
        (271.42e6, 5.7457, 0.0027),
    ),
    "split": (
        LinkModel(
            flows=(
                Flows("bulk", 4.262, Pareto(14.6e6, 2.49), 26.7e6, weight=8.65),
                Flows("web", 4.136, Deterministic(10.1e6), 20.8e6, weight=4.21),
            )
        ),
        (131.82e6, 0.82281, 0.0013),
    ),
}


@pytest.mark.parametrize("name", HARD)
def test_the_error_covers_hard_links(name):
    link, (capacity, true, noise) = HARD[name]
    own = solve(link, capacity).services["web"]
    assert abs(own.sojourn / true - 1) - 1.5 * noise < own.sojourn_error < 0.1


@pytest.mark.parametrize(
    ("cv", "video", "pool"),
    [(2.7, Calls("video", 1.7, 0.25, 0.22), 0.75), (1.4, Calls("video", 2.7, 0.25, 2.4), 2.5)],
    ids=["the least error", "blocking"],
)
def test_the_errors_under_a_limit_cover_the_chain_of_both_branches(cv, video, pool):
    web = replace(UNEVEN, size=Hyperexponential(1.0, cv))
    link = LinkModel((video,), (web,), stream_capacity=pool, max_flows=6)
    apart = [
        replace(web, name=str(chance), arrival_rate=1.2 * chance, size=law)
        for chance, law in web.size.branches
    ]
    true = solve(replace(link, flows=tuple(apart)), 2.8, Effort(exact=True)).services
    mean = sum(float(own.name) * true[own.name].mean_sojourn for own in apart)
    own = solve(link, 2.8).services["web"]
    assert abs(own.mean_sojourn / mean - 1) < own.sojourn_error < 0.01
    assert abs(own.blocking / true[apart[0].name].blocking - 1) < own.blocking_error < 0.02
