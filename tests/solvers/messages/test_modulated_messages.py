"""Messages with bursts, groups, repeats, subscribers, calls and fading, as a link declares them."""

import math
from dataclasses import replace

import pytest
from pytest import approx

from dimension.link.model import (
    Boost,
    Bursts,
    Calls,
    Flows,
    Interruptions,
    LinkModel,
    Redials,
    Subscribers,
    Vacations,
)
from dimension.search.capacity import least_capacity
from dimension.simulator import disagreements, simulate
from dimension.solvers.contract import Effort, NotExact
from dimension.solvers.messages import modulated_messages
from dimension.solvers.registry import solve
from queues import (
    Deterministic,
    Erlang,
    Exponential,
    Lognormal,
    MessageStream,
    Pareto,
    modulated_queue,
)

BURSTS = Bursts(2.5, 0.2, 4.0)
DATA = Flows("data", 0.3, Lognormal(1.0, 0.8), percentile=0.9)
CONTROL = Flows("control", 0.3, Deterministic(0.3), priority=0, at_size=0.5)
VOICE = (Calls("voice", 1.5, 0.2, 5.0),)
FADING = Interruptions(Erlang(3.0, 2), 15.0, 0.25)
FEW = replace(DATA, arrival_rate=0.6, peak_rate=0.9, subscribers=Subscribers(6))


def link(*flows, **fields):
    return LinkModel(flows=flows, **{"discipline": "fifo"} | fields)


LINKS = {
    "bursts": link(replace(DATA, bursts=BURSTS), replace(CONTROL, bursts=BURSTS, peak_rate=0.8)),
    "groups and repeats": link(
        replace(DATA, group=3, retransmit=0.3, retransmit_at_once=True, at_size=2)
    ),
    "repeats at the tail": link(replace(DATA, percentile=None, retransmit=0.3, bursts=BURSTS)),
    "ranks in outages": link(
        replace(DATA, bursts=BURSTS),
        replace(CONTROL, group=2, percentile=0.9),
        discipline="priority",
        interruptions=replace(FADING, kept=0.0),
    ),
    "preemption beside calls": link(
        DATA,
        CONTROL,
        discipline="preemptive",
        calls=VOICE,
        stream_capacity=0.8,
        interruptions=FADING,
    ),
    "bursty calls": link(DATA, calls=(replace(VOICE[0], bursts=BURSTS),), stream_capacity=1.0),
    "few callers who redial": link(
        replace(DATA, percentile=None),
        calls=(
            replace(VOICE[0], erlangs=3.0, subscribers=Subscribers(8), redials=Redials(0.5, 2)),
        ),
        stream_capacity=0.8,
    ),
    "fitted spells": link(
        replace(DATA, percentile=None), interruptions=replace(FADING, spell=Deterministic(3.0))
    ),
    "vacations": link(
        replace(DATA, bursts=BURSTS), vacations=Vacations("exhaustive", Erlang(1, 2))
    ),
    "subscribers": link(replace(FEW, bursts=BURSTS), calls=VOICE, policy="integrated"),
    "buffer": link(replace(DATA, bursts=BURSTS, group=2), max_flows=5, interruptions=FADING),
    "two in a buffer": link(DATA, CONTROL, max_flows=3, calls=VOICE, stream_capacity=0.8),
    "groups under a schedule": link(
        replace(DATA, group=2.5),
        vacations=Vacations("e-limited", Erlang(0.5, 2), 2),
        boost=Boost(2, 3, 1),
    ),
}


@pytest.mark.parametrize("name", LINKS)
def test_the_solver_agrees_with_the_simulator(name):
    found = solve(LINKS[name], 1.3)
    assert found.method != "simulated"
    assert not disagreements(found, simulate(LINKS[name], 1.3, precision=0.03, budget=20, seed=1))


@pytest.mark.parametrize("name", LINKS)
@pytest.mark.parametrize("capacity", [1e-9, 1e9])
def test_absurd_capacities_give_sound_measures(name, capacity):
    bounded = LINKS[name].max_flows or name == "subscribers"
    found = solve(LINKS[name], capacity, Effort(errors=False))
    assert found.method != "simulated"
    for flows in LINKS[name].flows:
        own = found.services[flows.name]
        assert 0 <= own.blocking <= 1 and own.sojourn > 0
        assert (own.mean_sojourn == math.inf) == (capacity < 1 and not bounded)


def test_exponential_groups_and_repeats_have_an_exponential_sojourn_time():
    data = Flows("data", 0.2, Exponential(1.0), percentile=0.99, max_sojourn=50.0)
    answer = least_capacity(link(replace(data, group=4, retransmit=0.4, retransmit_at_once=True)))
    assert answer.method == "exact"
    assert answer.capacity == approx((0.2 + 4 * math.log(100) / 50) / 0.6, rel=2e-4)


@pytest.mark.parametrize("few", [None, Subscribers(8)])
def test_exponential_messages_have_the_mean_of_equal_sharing(few):
    data = Flows("data", 0.5, Exponential(1.0), peak_rate=1.3, bursts=BURSTS, subscribers=few)
    model = link(
        data, calls=VOICE, stream_capacity=0.8, interruptions=replace(FADING, spell=Exponential(2))
    )
    ours, theirs = (solve(replace(model, discipline=name), 1.3) for name in ("fifo", "ps"))
    assert ours.method == "exact"
    assert ours.services["data"].mean_sojourn == approx(theirs.services["data"].mean_sojourn)


def test_the_error_of_reduced_calls_covers_the_gap_to_their_full_chain():
    data = Flows("data", 20.0, Erlang(1.0, 2))
    model = link(data, calls=(Calls("voice", 45.0, 1.0, 60.0),), stream_capacity=64.0)
    reduced, full = solve(model, 80.0), solve(model, 80.0, Effort(exact=True))
    assert (reduced.method, full.method) == ("approximate", "exact")
    own = reduced.services["data"]
    assert own.sojourn == approx(full.services["data"].sojourn, rel=own.sojourn_error)
    with pytest.raises(NotExact, match="fitted by phases"):
        solve(LINKS["fitted spells"], 1.3, Effort(exact=True))


def test_an_infinite_mean_is_explained():
    found = solve(link(replace(DATA, size=Pareto(1.0, 1.5), bursts=BURSTS)), 2.0)
    assert found.heavy_tail and "no finite variance" in found.problem
    assert found.services["data"].sojourn < math.inf
    assert "peak_rate" in solve(link(replace(DATA, peak_rate=0.2, group=2)), 2.0).problem


@pytest.mark.parametrize(
    "model",
    [
        link(replace(DATA, retransmit=0.1, bursts=BURSTS)),
        link(DATA, replace(CONTROL, peak_rate=0.5), calls=VOICE),
        link(FEW, CONTROL),
        link(DATA, CONTROL, discipline="priority", max_flows=4, interruptions=FADING),
        link(DATA, vacations=Vacations("exhaustive", Erlang(1, 2)), interruptions=FADING),
    ],
)
def test_what_the_model_does_not_reach_is_declined(model):
    assert not modulated_messages.accepts(model, 1.3)


def test_the_error_covers_the_merging_of_unlike_calls():
    # The chain of both counts, for 7.2 Erl of the rate 1 and 1.11 Erl of the rate 5 in 27.
    states = [(v, w) for v in range(28) for w in range(6) if v + 5 * w <= 27]

    def rate(one, other):
        step = (other[0] - one[0], other[1] - one[1])
        return {(1, 0): 7.2, (0, 1): 1.11, (-1, 0): one[0], (0, -1): one[1]}.get(step, 0) / 180

    generator = [[rate(one, other) for other in states] for one in states]
    speeds = [32 - v - 5 * w for v, w in states]
    true = modulated_queue([MessageStream(14.0, Exponential(1.0))], generator, speeds)
    calls = (Calls("voice", 7.2, 1.0, 180.0), Calls("video", 1.11, 5.0, 180.0))
    data = Flows("data", 14.0, Exponential(1.0), max_sojourn=true.mean_sojourn())
    answer = least_capacity(link(data, calls=calls, stream_capacity=27.0))
    assert answer.capacity == approx(32.0, rel=answer.error) and answer.error < 0.015


def test_rounding_errors_are_stated():
    data = Flows("data", 0.5, Exponential(1.0), bursts=Bursts(1.2, 0.3, 1e7))
    assert 0 < solve(link(data), 1.0).services["data"].sojourn_error < 1e-6


@pytest.mark.parametrize("few", [None, Subscribers(9)])
def test_the_length_alone_gives_the_means_of_the_embedded_chain(few):
    data = Flows("data", 0.4, Exponential(1.0), 0.9, bursts=BURSTS, subscribers=few, retransmit=0.2)
    data = replace(data, retransmit_at_once=True)
    plain, timed = (
        solve(link(own, calls=VOICE, stream_capacity=0.6, max_flows=6), 1.2).services["data"]
        for own in (data, replace(data, at_size=2.0))
    )
    assert (plain.blocking, plain.mean_sojourn) == approx((timed.blocking, timed.mean_sojourn))


def test_bursts_that_fill_a_long_buffer_lose_what_a_fluid_would():
    data = Flows("data", 1.0, Exponential(1.0), bursts=Bursts(3.0, 0.1, 1e4))
    found = solve(link(data, max_flows=10_000), 2.0)
    # Anick, Mitra and Sondhi: the level's density in either state is a multiple of exp(-decay x).
    rise, fall, ending, starting = 1.0, 2 - 0.7 / 0.9, 1e-4, 1e-4 / 9
    left = math.exp(-(ending / rise - starting / fall) * 10_000)
    ratio = starting * rise / (ending * fall)
    assert found.method == "exact"
    full = 0.1 * (1 - ratio) * left / (1 - ratio * left)
    assert found.services["data"].blocking == approx(rise * full, rel=2e-3)
