import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import queues
from dimension.link.model import Calls, Flows, LinkModel
from dimension.search.assess import assess
from dimension.search.capacity import _reconcile, least_capacity
from dimension.search.headroom import headroom
from dimension.solvers.contract import NotExact

VIDEO = Calls("video", 8.0, 5e6, 10.0, max_blocking=0.01)
WEB = Flows("web", 2.0, queues.Exponential(16e6), 50e6, max_sojourn=1.0)
HALF_SECOND = queues.Deterministic(0.5)


@settings(max_examples=15)
@given(
    st.sampled_from(["mixed", "segregated", "integrated"]),
    st.floats(0.5, 6),
    st.floats(0.2, 3),
    st.sampled_from([0.0, 3e6, 5e6]),
    st.floats(0.4, 3),
)
def test_no_smaller_capacity_passes(policy, erlangs, arrival_rate, min_rate, limit):
    flows = replace(
        WEB, arrival_rate=arrival_rate, min_rate=min_rate, max_sojourn=limit, max_blocking=0.02
    )
    link = LinkModel((replace(VIDEO, erlangs=erlangs),), (flows,), policy)
    answer = least_capacity(link)
    assert answer.meets_targets
    steps = np.arange(answer.capacity // 1e6, answer.capacity / 1e6 - 11, -1) * 1e6
    lower = [
        c
        for c in (*steps, *(steps - 1), answer.capacity / 1.0001)
        if 0 < c <= answer.capacity / 1.0001
    ]
    assert not any(assess(link, capacity, errors=False).meets_targets for capacity in lower)


def test_room_for_a_whole_flow_sets_the_capacity_exactly():
    flows = replace(WEB, peak_rate=3e6, min_rate=3e6, max_sojourn=None, max_blocking=0.01)
    answer = least_capacity(LinkModel(flows=(flows,)))
    assert answer.capacity == 3e6 * queues.erlang_b_circuits(32 / 3, 0.01)
    assert answer.binding == "web.max_blocking"


def test_calls_set_the_capacity_where_flows_live_on_their_leftovers():
    answer = least_capacity(LinkModel((VIDEO,), (replace(WEB, arrival_rate=0.01, max_sojourn=9),)))
    assert (answer.capacity, answer.binding) == (75e6, "video.max_blocking")


def test_flows_without_a_target_must_still_keep_up():
    answer = least_capacity(LinkModel((VIDEO,), (replace(WEB, max_sojourn=None),), "segregated"))
    assert answer.capacity == pytest.approx(75e6 + 32e6, rel=1e-4)
    assert answer.binding == "web.stability"


@pytest.mark.parametrize(
    ("link", "words"),
    [
        (LinkModel(flows=(replace(WEB, max_sojourn=0.1),)), "best possible is 0.32 s"),
        (LinkModel(flows=(replace(WEB, max_sojourn=0.32),)), "best possible is 0.32 s"),
        (LinkModel(flows=(replace(WEB, min_throughput=60e6),)), "best possible is 50 Mb/s"),
        (
            LinkModel(flows=(replace(WEB, max_blocking=0.01),), max_flows=1),
            "39.02% (set by max_flows",
        ),
        (LinkModel((VIDEO,), (WEB,), stream_capacity=50e6), "the calls need 75 Mb/s"),
        (LinkModel((replace(VIDEO, max_blocking=None),), (WEB,), "segregated"), "stream_capacity"),
        (LinkModel(flows=(replace(WEB, max_sojourn=None),)), "no service has a target"),
        (
            LinkModel(
                flows=(replace(WEB, deadline=HALF_SECOND, rejection="sojourn"),), discipline="fifo"
            ),
            "no target binds",
        ),
    ],
)
def test_an_impossible_link_says_why(link, words):
    answer = least_capacity(link)
    assert answer.capacity is None
    assert words in answer.problem


def test_overload_is_named():
    answer = assess(LinkModel((VIDEO,), (WEB,)), 60e6)
    assert not answer.meets_targets
    assert answer.measures.services["web"].mean_sojourn == math.inf
    assert "overloaded" in answer.problem


def test_no_load_needs_no_capacity():
    answer = least_capacity(LinkModel())
    assert (answer.capacity, answer.meets_targets) == (0, True)


@pytest.mark.parametrize("capacity", [30e6, 48e6, 1e9])
def test_headroom_of_plain_sharing(capacity):
    link = LinkModel(flows=(replace(WEB, peak_rate=math.inf),))
    assert headroom(link, capacity) == pytest.approx((capacity - 16e6) / 32e6, rel=1e-4)
    assert headroom(link, 15e6) == 0


def test_headroom_of_calls_is_erlangs_inverse():
    assert headroom(LinkModel((VIDEO,)), 100e6) == pytest.approx(
        queues.erlang_b_load(20, 0.01) / 8, rel=1e-4
    )
    assert headroom(LinkModel((replace(VIDEO, max_blocking=None),)), 100e6) is None


def test_headroom_is_the_first_miss_though_blocking_falls_again():
    erlangs, rates = np.array([30.0, 3.0]), [1.0, 60.0]
    factors = np.linspace(1, 6, 501)
    blocking = np.array(
        [queues.multirate_loss(f * erlangs, rates, 180).blocking[0] for f in factors]
    )
    peak = np.flatnonzero(np.diff(blocking) < 0)[0]
    limit = 0.9 * blocking[peak]
    assert blocking[peak:].min() < limit
    link = LinkModel((Calls("narrow", 30, 1, 1, max_blocking=limit), Calls("wide", 3, 60, 1)))
    assert headroom(link, 180) == pytest.approx(factors[np.argmax(blocking > limit)], abs=0.011)


@pytest.mark.parametrize("policy", ["mixed", "integrated"])
def test_reduced_capacity_is_within_its_error_of_the_exact_one(policy):
    link = LinkModel(
        (replace(VIDEO, erlangs=130 if policy == "integrated" else 350, holding=300),),
        (replace(WEB, arrival_rate=25),),
        policy,
    )
    answer = least_capacity(link)
    assert answer.method == "approximate"
    assert answer.error < 5e-4
    assert assess(link, answer.capacity * (1 + answer.error), exact=True).meets_targets
    assert not assess(link, answer.capacity * (1 - answer.error), exact=True).meets_targets


def test_an_answer_that_a_finer_check_fails_is_raised():
    link = LinkModel((VIDEO,), (WEB,))
    least = least_capacity(link).capacity
    answer, raised = _reconcile(assess(link, 0.999 * least), exact=False, error=0.002)
    assert answer.meets_targets
    assert 0.001 < raised < 0.0025


def test_calls_that_only_just_fit_a_given_pool_do_not_set_the_capacity():
    video = Calls("video", 8.10804, 5e6, 10.0, max_blocking=0.01)
    data = Flows("data", 2.17, queues.Exponential(50e6), max_sojourn=10.0)
    link = LinkModel((video,), (data,), stream_capacity=75e6)
    assert least_capacity(link).binding == "data.max_sojourn"


def test_an_answer_is_raised_past_its_error_if_the_check_asks_for_that():
    link = LinkModel((VIDEO,), (WEB,))
    answer, raised = _reconcile(
        assess(link, 0.99 * least_capacity(link).capacity), False, error=0.0
    )
    assert answer.meets_targets
    assert 0.01 < raised < 0.02


def transfers(arrival_rate, size, peak_rate, limit, **fields):
    sizes = queues.Exponential(size)
    return (Flows("web", arrival_rate, sizes, peak_rate, max_sojourn=limit, **fields),)


def calls_of(*rows):
    return tuple(Calls(f"s{k}", *row[:3], max_blocking=row[3]) for k, row in enumerate(rows))


@pytest.mark.parametrize(
    "link",
    [
        LinkModel(
            calls_of((21944.06, 6.44e6, 1612.5, 0.0376)),
            transfers(95561.7, 644122.1, 2662085, 0.250187),
            "integrated",
        ),
        LinkModel(
            calls_of((8905.425, 1.3e6, 3076.2, 1.07087e-5)),
            transfers(20187.8, 26475.56, 22463034, 0.00121557),
        ),
        LinkModel(
            calls_of((0.15345, 3.3e6, 2.4185, 0.016746), (66.7195, 306e3, 4375, 1.8268e-4)),
            transfers(0.54564, 3646497, 98697609, 0.0379917),
        ),
        LinkModel(
            calls_of(
                (192.62, 4.66e6, 227.1, 0.0265),
                (4906.27, 144e3, 27.406, 5.208e-4),
                (55.35, 17.5e6, 3082.6, 0.00453),
            ),
            transfers(2859.39, 127243.7, 23736417, 0.0061045),
        ),
    ],
)
def test_check_passes_what_size_gave_for_a_target_near_the_best_possible(link):
    assert assess(link, least_capacity(link).capacity).meets_targets


def test_slow_and_fast_calls_are_kept_apart():
    calls = (Calls("fast", 12, 1e6, 1.0), Calls("slow", 2, 4e6, 500.0))
    link = LinkModel(calls, (replace(WEB, arrival_rate=1),), stream_capacity=36e6, max_flows=40)
    reduced, exact = assess(link, 52e6), assess(link, 52e6, exact=True)
    assert (reduced.method, exact.method) == ("approximate", "exact")
    assert (
        abs(reduced.ratio / exact.ratio - 1) < reduced.measures.services["web"].sojourn_error < 0.05
    )


def test_trunk_reservation_beyond_the_full_chain():
    calls = (
        Calls("voice", 400, 1e6, 180, max_blocking=0.005),
        Calls("video", 90, 4e6, 900, 8e6, 0.05),
    )
    answer = least_capacity(LinkModel(calls))
    exact = assess(LinkModel(calls), answer.capacity, exact=True)
    assert (answer.method, exact.method) == ("approximate", "exact")
    for name, own in answer.measures.services.items():
        assert (
            abs(own.blocking / exact.measures.services[name].blocking - 1)
            < own.blocking_error
            < 0.4
        )


def test_trunk_reservation_at_one_rate_is_a_birth_death_chain():
    weights = np.cumprod([1, *((9 if n <= 7 else 5) / n for n in range(1, 11))])
    link = LinkModel((Calls("first", 5, 1, 60), Calls("second", 4, 1, 60, reserve=3)))
    found = [own.blocking for own in assess(link, 10).measures.services.values()]
    assert found == pytest.approx(np.array([weights[10], weights[7:].sum()]) / weights.sum())


def test_an_exact_chain_that_cannot_fit_is_refused():
    link = LinkModel(
        (replace(VIDEO, erlangs=1e6, max_blocking=1e-4),), (replace(WEB, arrival_rate=1e5),)
    )
    with pytest.raises(NotExact):
        least_capacity(link, exact=True)


@pytest.mark.parametrize("off", [0.2, 0.999, 1.0, 1.01, 50])
def test_a_guess_changes_nothing(off):
    link = LinkModel((VIDEO,), (WEB,))
    capacity, factor = least_capacity(link).capacity, headroom(link, 150e6)
    assert least_capacity(link, guess=off * capacity).capacity == pytest.approx(capacity, rel=5e-5)
    assert headroom(link, 150e6, guess=off * factor) == pytest.approx(factor, rel=2e-5)
    assert 1 <= headroom(link, capacity, guess=off) < 1.0002
    assert headroom(link, 0.9999 * capacity, guess=off) < 1


def test_a_search_counts_the_models_error_in_each_service():
    voice = Calls("voice", 300, 87.2e3, 240.0, max_blocking=0.01)
    answer = least_capacity(LinkModel((voice, replace(VIDEO, holding=1200)), (WEB,)))
    assert answer.measures.capacity_error > 0
    checked = assess(answer.link, answer.capacity).measures.services["web"].sojourn_error
    assert answer.measures.services["web"].sojourn_error == pytest.approx(checked, rel=0.2)
    assert checked > answer.measures.capacity_error


def voice_video_web(total, policy="mixed"):
    voice = Calls("voice", 0.05 * total / 87.2e3, 87.2e3, 240, max_blocking=0.01)
    video = Calls("video", 0.3 * total / 4.5e6, 4.5e6, 1200, max_blocking=0.01)
    web = Flows("web", 0.65 * total / 16e6, queues.Exponential(16e6), 20e6, max_sojourn=4 / 3)
    return LinkModel((voice, video), (web,), policy)


@settings(max_examples=25)
@given(st.floats(6.5, 11), st.sampled_from(["mixed", "segregated", "integrated"]))
def test_check_passes_what_size_found(digits, policy):
    link = voice_video_web(10**digits, policy)
    assert assess(link, least_capacity(link).capacity).meets_targets


@pytest.mark.parametrize("total", [3e7, 4e8, 5e9, 6e10])
def test_headroom_of_a_reduced_chain_lies_well_within_its_error(total):
    link, capacity = voice_video_web(total), 1.5 * total + 1e8
    factor = headroom(link, capacity)
    doubt = least_capacity(link.scaled(factor)).error / 2
    assert assess(link.scaled(factor * (1 - doubt)), capacity).meets_targets
    assert not assess(link.scaled(factor * (1 + doubt)), capacity).meets_targets


def test_a_search_between_two_answers_agrees_with_one_from_scratch():
    ends = [least_capacity(voice_video_web(total)) for total in (2e10, 6e10)]
    between, alone = (least_capacity(voice_video_web(3e10), like=like) for like in (ends, ()))
    assert between.measures is None
    assert between.capacity == pytest.approx(alone.capacity, rel=1e-4)
