"""The experiments of section 4.7 of Núñez Queija's thesis, on its link of 155 Mb/s."""

import pytest

import queues
from dimension.link.model import Calls, Flows, LinkModel
from dimension.solvers.registry import solve

CAPACITY = 155.0


def link(policy, stream_capacity, call_rate, flow_rate, **fields):
    return LinkModel(
        (Calls("video", 10 * call_rate, 5, 10),),
        (Flows("data", flow_rate, queues.Exponential(50), **fields),),
        policy,
        None if policy == "integrated" else stream_capacity,
    )


def most_flows(policy, stream_capacity):
    """Experiment 1: the flows a second that keep the mean sojourn time within 10 s."""
    call_rate = queues.erlang_b_load(stream_capacity // 5, 0.01) / 10
    if policy == "integrated":  # the same carried load, as next to none is refused
        call_rate *= 0.99
    low, high = 0.0, 3.1
    for _ in range(16):
        middle = (low + high) / 2
        measures = solve(link(policy, stream_capacity, call_rate, middle), CAPACITY)
        low, high = (
            (middle, high) if measures.services["data"].mean_sojourn <= 10 else (low, middle)
        )
    return low


@pytest.mark.parametrize(
    ("stream_capacity", "call_rate"),
    [(50, 0.446118), (75, 0.810804), (100, 1.203062), (125, 1.612456), (150, 2.033728)],
)
def test_table_4_2(stream_capacity, call_rate):
    assert queues.erlang_b_load(stream_capacity // 5, 0.01) / 10 == pytest.approx(
        call_rate, abs=1e-6
    )


def test_experiment_3_carries_2_17_flows_a_second():
    assert round(most_flows("mixed", 75), 2) == 2.17


@pytest.mark.parametrize("stream_capacity", [50, 75, 100, 125])
def test_mixed_is_ahead_of_integrated_and_far_ahead_of_segregated(stream_capacity):
    mixed, integrated, segregated = (
        most_flows(policy, stream_capacity) for policy in ("mixed", "integrated", "segregated")
    )
    assert mixed >= integrated > 1.2 * segregated


def test_experiment_4_blocks_both_near_5_percent():
    measures = solve(link("mixed", 80, 1.15, 1.9, min_rate=5), CAPACITY)
    assert [own.blocking for own in measures.services.values()] == pytest.approx(
        [0.05] * 2, abs=1e-3
    )


def test_figure_4_7_tangent_is_about_2_5_percent_high_at_five_mean_sizes():
    generator = [
        [0.810804 * (j == i + 1) + i / 10 * (j == i - 1) for j in range(16)] for i in range(16)
    ]
    environment = queues.Environment(generator, [CAPACITY - 5 * i for i in range(16)])
    flow = queues.ModulatedSharing(2.17, 50, environment, peak_rate=10).tagged()
    assert flow.tangent()(250) / flow.mean_at_size(250).value == pytest.approx(1.025, abs=0.003)
