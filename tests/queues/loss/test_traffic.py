"""Streams of every kind, against a chain written out state by state, and against limits."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import spsolve

import queues
from queues import CallStream, stream_loss

BURSTS = {"burst": 2.5, "burst_share": 0.1, "burst_duration": 300.0}
REDIALS = {"redial": 0.8, "redial_after": 30.0}


def moves(stream, state, fits, most_waiting):
    """The rate of a stream's first attempts, and its moves as (rate, change)."""
    _, own, _, own_waiting, burst = state
    share = stream.source_share if stream.sources else 0
    active = stream.erlangs * share / (stream.sources or 1)
    lull = (1 - stream.burst * stream.burst_share) / (1 - stream.burst_share)
    speed = (stream.burst if burst else lull) / stream.holding
    idle = stream.sources - own - own_waiting
    firsts = speed * stream.erlangs * (1 - share), speed * idle * active / (1 - active)
    found = []
    for first, call, wait in zip(firsts, (0, 1), (2, 3), strict=True):
        again = state[wait] / stream.redial_after if stream.redial else 0
        found.append((state[call] / stream.holding, {call: -1}))
        if fits:
            found += [(first, {call: 1}), (again, {call: 1, wait: -1})]
        else:
            found.append((first * stream.redial * (state[wait] < most_waiting), {wait: 1}))
            found.append((again * (1 - stream.redial), {wait: -1}))
    if stream.burst > 1:
        odds = 1 if burst else stream.burst_share / (1 - stream.burst_share)
        found.append((odds / stream.burst_duration, {4: 1 - 2 * burst}))
    return sum(firsts), found


def brute_force(streams, capacity, most_waiting=14):
    states, entries, attempts, refused = [((0,) * 5,) * len(streams)], [], [], []
    index = {states[0]: 0}
    for here, state in enumerate(states):
        held = sum(s.rate * (own[0] + own[1]) for s, own in zip(streams, state, strict=True))
        for k, (stream, own) in enumerate(zip(streams, state, strict=True)):
            fits = held + stream.rate + stream.reserve <= capacity + 1e-9
            first, found = moves(stream, own, fits, most_waiting)
            attempts.append(first)
            refused.append(first * (not fits))
            for rate, change in found:
                moved = tuple(count + change.get(at, 0) for at, count in enumerate(own))
                if rate > 0 and (after := (*state[:k], moved, *state[k + 1 :])):
                    if index.setdefault(after, len(states)) == len(states):
                        states.append(after)
                    entries += [(rate, index[after], here), (-rate, here, here)]
    rates, rows, columns = zip(*entries, strict=True)
    balance = sparse.csc_array((rates, (rows, columns)))
    weights = np.append(1, spsolve(balance[1:, 1:], -balance[1:, [0]].toarray()))
    shape = (len(states), len(streams))
    return weights @ np.reshape(refused, shape) / (weights @ np.reshape(attempts, shape))


@pytest.mark.parametrize(
    ("streams", "capacity"),
    [
        ([CallStream(5, 1, 60, sources=8, source_share=0.6)], 7),
        ([CallStream(3, 1.3, sources=5), CallStream(2, 3.1, 9, sources=4, source_share=0.5)], 12.5),
        ([CallStream(3, 1, sources=5), CallStream(1, 1, sources=2), CallStream(1, 2.5)], 8),
        ([CallStream(4, 1, 180, **BURSTS), CallStream(1, 2.5, 900, reserve=1, **BURSTS)], 11),
        ([CallStream(2, 1, 180, **REDIALS), CallStream(0.5, 3, 900)], 9),
        ([CallStream(2, 1, 180, sources=4, source_share=0.7, **REDIALS, **BURSTS)], 6),
        ([CallStream(3, 1, 180, sources=6, redial=1, redial_after=10)], 2),
    ],
)
def test_small_links_are_exact(streams, capacity):
    found = stream_loss(streams, capacity)
    assert found.doubts is None
    assert found.blocking == pytest.approx(brute_force(streams, capacity, 25), rel=1e-5)
    values, weights = found.occupancy()
    carried = np.dot(found.carried, [stream.rate for stream in streams])
    assert values @ weights == pytest.approx(carried, rel=1e-5)


@pytest.mark.parametrize(
    ("streams", "capacity", "within"),
    [
        ([CallStream(200, 1, 180, **REDIALS)], 225, 0.08),
        ([CallStream(300, 1, 240), CallStream(30, 10, 1200, **BURSTS)], 800, 0.08),
        # Leaving out the calls that are missing would be 17% off here.
        ([CallStream(100, 1, 24, **BURSTS), CallStream(40, 2, 2400)], 310, 0.03),
        ([CallStream(100, 0.0872, 240, **BURSTS), CallStream(5, 4.5, 1200)], 64, 0.15),
    ],
)
def test_the_chain_of_the_occupancy_is_close_to_the_full_one(streams, capacity, within):
    exact, found = (stream_loss(streams, capacity, most_work=work) for work in (1e10, 0))
    assert (exact.doubts is None, found.doubts is None) == (True, False)
    assert found.blocking == pytest.approx(exact.blocking, rel=within)


def test_a_graded_grid_is_close_to_every_occupancy():
    streams = [CallStream(20_000, 1, 180, **BURSTS)]
    exact, found = (stream_loss(streams, 45_000, most_work=work) for work in (1e10, None))
    assert (exact.doubts is None, found.doubts is None) == (True, False)
    assert found.blocking == pytest.approx(exact.blocking, rel=found.doubts.grid[0])
    assert found.doubts.grid[0] < 1e-3


@pytest.mark.parametrize("erlangs", [20, 1e6])
def test_very_long_bursts_are_two_poisson_loads(erlangs):
    circuits = int(2 * erlangs)
    high, low = (queues.erlang_b(circuits, erlangs * factor) for factor in (2.5, 0.75 / 0.9))
    found = queues.bursty_blocking(circuits, erlangs, 2.5, 0.1, 1e6)
    assert found == pytest.approx(0.25 * high + 0.75 * low, rel=1e-4)


@pytest.mark.parametrize("erlangs", [20, 1e6])
def test_very_brief_bursts_are_poisson(erlangs):
    circuits = int(erlangs + erlangs**0.5)
    found = queues.bursty_blocking(circuits, erlangs, 2.5, 0.1, 1e-4 / erlangs)
    assert found == pytest.approx(queues.erlang_b(circuits, erlangs), rel=2e-3)


def test_redials_on_a_large_group_make_up_for_the_refusals():
    # 0.2% of the load must give up, and a caller gives up with chance 0.2 B / (1 - 0.8 B).
    found = queues.redial_blocking(9_980_000, 1e7, 0.8, 1 / 6)
    assert 0.2 * found / (1 - 0.8 * found) == pytest.approx(0.002, rel=0.02)


@pytest.mark.parametrize(("erlangs", "peakedness"), [(8.6, 3.3), (10, 10), (2e5, 3)])
def test_overflow_beside_next_to_nothing_is_wilkinsons(erlangs, peakedness):
    circuits = queues.overflow_circuits(erlangs, peakedness, 1e-3)
    streams = [CallStream(erlangs, peakedness=peakedness), CallStream(1e-9)]
    expected = queues.overflow_blocking(circuits, erlangs, peakedness)
    assert stream_loss(streams, circuits).blocking[0] == pytest.approx(expected, rel=0.03)


def test_callers_who_never_give_up_overload_a_link_that_is_too_small():
    assert 0.5 < queues.redial_blocking(21, 20, 1, 1 / 6) < 1
    with pytest.raises(ValueError, match="lower redial, or add circuits"):
        queues.redial_blocking(20, 20, 1, 1 / 6)


def any_link(seed):
    """Up to three streams of any kinds and sizes, and a capacity from far too small to ample."""
    random = np.random.default_rng(seed)

    def between(low, high):
        return math.exp(random.uniform(math.log(low), math.log(high)))

    def any_stream():
        sizes = between(0.05, 1e5), between(0.05, 20), between(10, 3000)
        stream = CallStream(*sizes, reserve=random.choice([0, 0, 0, 25.0]))
        kind = random.choice(["poisson", "overflow", "bursts", "sources", "both"])
        if kind == "overflow":
            stream = replace(stream, peakedness=between(1, 30))
        if kind in ("bursts", "both"):
            share = between(0.01, 0.5)
            fields = {"burst": between(1, 1 / share), "burst_share": share}
            stream = replace(stream, **fields, burst_duration=between(1, 1e4))
        if kind in ("sources", "both"):
            sources = math.ceil(stream.erlangs * between(1.05, 50))
            stream = replace(stream, sources=sources, source_share=random.choice([1, 0.5]))
        if random.random() < 0.4:
            chance = random.choice([0.3, 0.8, 0.95, 1])
            stream = replace(stream, redial=chance, redial_after=between(2, 600))
        return stream

    streams = [any_stream() for _ in range(random.integers(1, 4))]
    fill = between(0.05, 5) if seed % 2 else between(0.9, 1.5)
    return streams, fill * sum(stream.erlangs * stream.rate for stream in streams)


@pytest.mark.parametrize("seed", range(14))
def test_any_mix_keeps_its_books(seed):
    streams, capacity = any_link(seed)
    rates = [stream.rate for stream in streams]
    found = stream_loss(streams, capacity, most_work=1e7)
    values, weights = found.occupancy()
    assert all(0 <= share <= 1 for share in found.blocking)
    assert weights.sum() == pytest.approx(1)
    assert 0 <= values.min() <= values.max() <= capacity * (1 + 1e-9)
    assert values @ weights == pytest.approx(np.dot(found.carried, rates), rel=0.03)


@pytest.mark.parametrize(
    ("sources", "activity", "carried"),
    [(300, 0.95, 0.4), (3000, 0.66, 0.1), (30_000, 0.66, 0.8), (300_000, 0.3, 0.8)],
)
def test_sources_far_into_overload_are_blocked_as_engset_says(sources, activity, carried):
    circuits = int(sources * activity * carried)
    own = CallStream(sources * activity, 1, sources=sources)
    rare = CallStream(1e-3, 2, peakedness=1.5)  # which rules out the product form
    expected = queues.engset(circuits, sources, activity / (1 - activity))
    assert stream_loss([own, rare], circuits).blocking[0] == pytest.approx(expected, rel=1e-5)
