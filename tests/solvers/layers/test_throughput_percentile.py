from dataclasses import replace

import numpy as np
import pytest

import queues
from dimension.link.model import Calls, Flows, LinkModel
from dimension.search.capacity import least_capacity
from dimension.solvers.contract import Effort, NotExact
from dimension.solvers.layers import throughput_percentile
from dimension.solvers.registry import solve

WEB = Flows("web", 4.0, queues.Exponential(16e6), 50e6, throughput_percentile=0.9)


def test_at_one_size_it_is_that_size_over_the_percentile():
    calls = (Calls("voice", 2.0, 1e7, 30.0),)
    test = replace(WEB, at_size=8e7)
    own = solve(LinkModel(calls, (test,)), 1.3e8).services["web"]
    timed = replace(test, throughput_percentile=None, percentile=0.9)
    assert own.throughput == 8e7 / solve(LinkModel(calls, (timed,)), 1.3e8).services["web"].sojourn
    assert own.sojourn < 8e7 / own.throughput  # still the mean at that size


def test_over_all_sizes_against_a_plain_simulation():
    rng, rates = np.random.default_rng(5), []
    now, given, present = 0.0, 0.0, []  # each flow present: the service at its end, size, start
    for wait, size in zip(*rng.exponential([[0.25], [16e6]], (2, 150_000)).tolist(), strict=True):
        arrival = now + wait
        while present:
            rate = min(50e6, 1e8 / len(present))
            end, sent, start = min(present)
            if now + (end - given) / rate > arrival:
                given += (arrival - now) * rate
                break
            now, given = now + (end - given) / rate, end
            present.remove((end, sent, start))
            rates.append(sent / (now - start))
        now = arrival
        present.append((given + size, size, now))
    found = solve(LinkModel(flows=(WEB,)), 1e8)
    assert found.method == "approximate"
    assert found.services["web"].throughput == pytest.approx(np.quantile(rates, 0.1), rel=0.025)
    assert found.services["web"].sojourn_error < 0.03


def test_the_average_over_a_few_sizes_agrees_with_the_chain_of_one_flow(monkeypatch):
    link = LinkModel((Calls("voice", 2.0, 1e7, 30.0),), (WEB,), "segregated", 3e7)
    direct = solve(link, 1.4e8).services["web"]
    monkeypatch.setattr(throughput_percentile, "_has_one_chain", lambda *_: False)
    averaged = solve(link, 1.4e8).services["web"]
    assert 0 < abs(averaged.throughput / direct.throughput - 1) < 2 * averaged.sojourn_error < 0.01
    assert direct.sojourn_error < 1e-3


def test_over_all_sizes_it_is_never_called_exact():
    with pytest.raises(NotExact, match="at_size"):
        solve(LinkModel(flows=(WEB,)), 1e8, Effort(exact=True))


def test_a_speed_test_at_the_peak_rate_can_be_sized():
    test = replace(WEB, at_size=8e6, min_throughput=50e6)
    answer = least_capacity(LinkModel(flows=(test,)))
    assert answer.meets_targets
    assert answer.capacity % 50e6 < 1e-4 * answer.capacity


def test_a_speed_test_among_several_services_is_timed_in_one_run():
    bulk = Flows("bulk", 0.025, queues.Exponential(1.6e9), 1e8)
    link = LinkModel((Calls("video", 6.0, 5e6, 1200.0),), (replace(WEB, at_size=4e7), bulk))
    assert "short run" in solve(replace(link, stream_capacity=6.5e7), 2e8).model
