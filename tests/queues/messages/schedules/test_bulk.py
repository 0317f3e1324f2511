"""Groups, batches and limits on arrivals, against chains that list every state."""

import math
from collections import Counter

import pytest
from pytest import approx

from queues import (
    Deterministic,
    Erlang,
    Exponential,
    Lognormal,
    MessageStream,
    Pareto,
    ServicePhase,
    batch_service_queue,
    group_queue,
    hysteresis_thresholds,
    modulated_queue,
    scheduled_queue,
    upward_thresholds,
    vacation_queue,
)


@pytest.mark.parametrize("buffer", [7, None])
@pytest.mark.parametrize("limits", [(None, None), (3, 1)])
def test_thinned_limited_and_grouped_arrivals_under_thresholds_match_a_chain(
    listed, buffer, limits
):
    phases = (
        ServicePhase(Erlang(0.8, 2), batch=(0.6, 0.1, 0.3), most_arrivals=limits[0]),
        ServicePhase(Erlang(0.5, 2), admitted=0.7, most_arrivals=limits[1]),
    )

    def arrivals(state):
        """The state after each batch, how many of it get in, and its rate."""
        present, phase, stage, seen, place = state
        counted = present and limits[phase]
        for size, chance in enumerate(phases[phase].batch, 1):
            size = min(size, (buffer or 45) - present, limits[phase] - seen if counted else size)
            after = (present + size, phase, stage, seen + size if counted else 0, place)
            yield after, size, 0.7 * chance * phases[phase].admitted

    def moves(state):
        present, phase, stage, seen, place = state
        yield from ((after, rate) for after, _, rate in arrivals(state))
        done = (present - 1, int(present - 1 > (1 if phase else 3)), 0, 0, max(0, place - 1))
        following = (None if place == 1 else done) if stage else (present, phase, 1, seen, place)
        yield following, (present > 0) * 2 / phases[phase].service.mean

    chances, firsts = listed([(0,) * 5], moves).stationary(), Counter()
    for state, chance in chances.items():
        for after, size, rate in arrivals(state):
            firsts.update({(*after[:4], state[0] + k + 1): chance * rate for k in range(size)})
    tagged = listed(firsts, moves)
    offered = sum(chance * 0.7 * (1 if state[1] else 1.7) for state, chance in chances.items())
    queue = scheduled_queue(0.7, hysteresis_thresholds(*phases, 3, 1), buffer)
    assert queue.blocking == approx(1 - firsts.total() / offered, rel=1e-8)
    assert queue.mean_sojourn == approx(tagged.mean(), rel=1e-8)
    assert tagged.sf(queue.sojourn_percentile(0.95).value) == approx(0.05, rel=1e-5)


def test_a_limit_on_arrivals_keeps_the_queue_short_behind_a_heavy_tail():
    # With one let in for each service, none ever finds another waiting.
    law = Pareto(1.0, 1.5)
    queue = scheduled_queue(3.0, upward_thresholds([ServicePhase(law, most_arrivals=1)], []))
    theirs = vacation_queue(3.0, law, None, "n-policy", limit=1, buffer=2)
    assert (queue.blocking, queue.mean_sojourn) == approx((theirs.blocking, theirs.mean_sojourn))


@pytest.mark.parametrize("law", [Deterministic(1.0), Lognormal(1.0, 1)])
def test_geometric_groups_match_the_workload_of_whole_groups(law):
    ours, theirs = group_queue(0.1, law, 3), modulated_queue([MessageStream(0.3, law, group=3)])
    assert ours.mean_sojourn == approx(theirs.mean_sojourn(), rel=1e-9)
    for fraction in (0.3, 0.9):
        found, expected = ours.sojourn_percentile(fraction), theirs.sojourn_percentile(fraction)
        assert found.value == approx(expected.value, rel=1e-7 + found.error + expected.error)
        assert found.error < 1e-3


def test_pairs_of_exponential_messages_at_a_light_load():
    time = group_queue(1e-9, Exponential(1.0), [0, 1]).sojourn_percentile(0.9).value
    assert math.exp(-time) * (1 + time / 2) == approx(0.1, rel=1e-6)


@pytest.mark.parametrize("buffer", [7, None])
def test_a_batch_that_takes_one_time_matches_a_chain(listed, buffer):
    most = buffer or 60

    def moves(state):  # The vacation has the stages 0 and 1, and the batch is sent in stage 2.
        present, stage, place = state
        yield (min(present + 1, most), stage, place), 0.8
        if stage < 2:
            yield (present, 1 if not stage else 2 * (present >= 3), place), 2 / 0.5
        else:
            yield None if 0 < place <= 3 else (present - 3, 0, max(0, place - 3)), 1 / 1.5

    chances = listed([(0, 0, 0)], moves).stationary()
    tagged = listed({(n + 1, k, n + 1): p for (n, k, _), p in chances.items() if n < most}, moves)
    queue = batch_service_queue(0.8, Exponential(1.5), Erlang(0.5, 2), 3.0, buffer)
    assert queue.load == approx(0.8 * 2 / 3)
    assert queue.mean_sojourn == approx(tagged.mean(), rel=1e-7)
    for fraction in (0.5, 0.999):
        assert tagged.sf(queue.sojourn_percentile(fraction).value) == approx(1 - fraction, rel=1e-5)


def test_a_batch_of_one_erlang_time_is_a_batch_of_exponential_messages():
    ours = batch_service_queue(0.5, Erlang(4.0, 4), Deterministic(1.0), 4)
    theirs = vacation_queue(0.5, Exponential(1.0), Deterministic(1.0), "batch", limit=4)
    assert ours.mean_sojourn == approx(theirs.mean_sojourn, rel=1e-9)


@pytest.mark.parametrize("sizes", [0.5, math.nan, [0.5, 0.4], [], 1e9])
def test_bad_group_sizes_are_refused(sizes):
    with pytest.raises(ValueError, match="must"):
        group_queue(0.1, Exponential(1.0), sizes)
