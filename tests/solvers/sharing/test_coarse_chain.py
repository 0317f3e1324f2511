"""The coarse chain against the full one, closed forms at full size, and the simulator."""

import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dimension.link.model import Calls, Flows, LinkModel
from dimension.solvers.contract import Effort
from dimension.solvers.sharing import coarse_chain, full_chain, sampled_chain
from queues.distributions import Exponential
from queues.loss.multirate import multirate_loss
from queues.sharing.multiclass.aggregated import coarse_sharing
from queues.sharing.multiclass.discriminatory import discriminatory_sharing
from queues.sharing.multiclass.merging import grouped
from queues.sharing.multiclass.model import Service, SharedLink
from queues.sharing.processor import processor_sharing


def flows(name, load, size, **fields):
    return Flows(name, load / size, Exponential(size), **fields)


def integrated(call_reserve=0.0, **fields):
    video = Calls("video", 200.0, 2.0, 120.0, reserve=call_reserve)
    return LinkModel(
        (video,), (flows("data", 400.0, 16.0, peak_rate=20.0, **fields),), "integrated"
    )


@pytest.mark.parametrize(
    "link",
    [
        integrated(min_rate=8.0),
        integrated(min_rate=8.0, reserve=4.0),
        integrated(min_rate=8.0, call_reserve=16.0),
    ],
)
def test_guarantees_and_reserves_agree_with_the_full_chain(link):
    assert coarse_chain.accepts(link, 830.0) and not sampled_chain.accepts(link, 830.0)
    coarse = coarse_chain.solve(link, 830.0, Effort())
    exact = full_chain.solve(link, 830.0, Effort())
    assert coarse.method == "approximate"
    for name, own in exact.services.items():
        assert coarse.services[name].blocking == pytest.approx(own.blocking, rel=0.05, abs=1e-4)
    assert coarse.services["data"].sojourn == pytest.approx(
        exact.services["data"].sojourn, rel=5e-3
    )


def test_the_error_covers_a_sharp_threshold_and_falls_with_effort():
    link = replace(integrated(reserve=380.0), max_flows=60)
    exact = full_chain.solve(link, 830.0, Effort()).services["data"]
    first, last = (coarse_chain.solve(link, 830.0, Effort(n)).services["data"] for n in (0, 2))
    assert first.blocking == pytest.approx(exact.blocking, rel=first.blocking_error)
    assert first.sojourn == pytest.approx(exact.sojourn, rel=first.sojourn_error)
    assert abs(last.sojourn - exact.sojourn) < abs(first.sojourn - exact.sojourn) / 3


@pytest.mark.parametrize("erlangs", [1e4, 1e7])
@pytest.mark.parametrize("deviations", [-3, 0, 2])
def test_blocking_at_full_size_is_within_a_twentieth_of_a_percent_of_capacity(erlangs, deviations):
    capacity = 2 * erlangs + deviations * math.sqrt(5 * erlangs)
    link = SharedLink(capacity, (Service.calls(erlangs, 1, 100), Service(erlangs / 4, 4, 4, 4)))
    most, least = (
        np.array(multirate_loss([erlangs, erlangs / 4], [1, 4], capacity * factor).blocking)
        for factor in (1 - 5e-4, 1 + 5e-4)
    )
    found = coarse_sharing(link).blocking
    assert (least < found).all() and (found < most).all()


def test_gross_overload_is_shared_out_by_rate():
    link = SharedLink(13300, (Service.calls(1e4, 1, 100), Service(2500, 4, 4, 4)))
    expected = multirate_loss([1e4, 2500], [1, 4], 13300).blocking
    assert coarse_sharing(link).blocking == pytest.approx(expected, rel=0.02)


def test_a_huge_overloaded_pool_refuses_all_that_it_cannot_carry():
    calls = Service.calls(1.75e6, 0.095, 4300), Service.calls(54000, 1.4, 85)
    link = SharedLink(257500, (*calls, Service(40, 525, 1.9, 0.675)))
    assert link.loads @ (1 - coarse_sharing(link).blocking) == pytest.approx(257500, rel=2e-4)


@pytest.mark.parametrize("load", [0.6, 0.95, 0.9999])
def test_merged_weights_agree_with_the_closed_form_however_heavy_the_traffic(load):
    sizes, weights = [1, 3, 10, 30, 100], [8, 1, 4, 2, 1]
    arrivals = [load / 5 / size for size in sizes]
    services = (Service(a, s, weight=w) for a, s, w in zip(arrivals, sizes, weights, strict=True))
    found = coarse_sharing(SharedLink(1, tuple(services))).mean_sojourn
    expected = discriminatory_sharing(arrivals, sizes, weights, 1)
    assert found == pytest.approx(expected, rel=0.03 if load < 0.99 else 0.1)


def test_the_delay_among_ten_million_flows_agrees_with_the_product_form():
    count = 1e7
    capacity = count + math.sqrt(count)
    link = SharedLink(capacity, tuple(Service(count / 3 / size, size, 1) for size in (1, 10, 100)))
    delay = processor_sharing(count, 1, capacity, peak_rate=1).mean_sojourn - 1
    assert coarse_sharing(link).mean_sojourn / link.sizes - 1 == pytest.approx(
        [delay] * 3, rel=0.05
    )


@pytest.mark.parametrize(
    "named", [{"percentile": 0.95}, {"at_size": 200.0}, {"percentile": 0.9, "at_size": 40.0}]
)
def test_named_times_agree_with_the_full_chain(named):
    bulk = flows("bulk", 50.0, 40.0, peak_rate=50.0, **named)
    link = LinkModel(flows=(flows("web", 50.0, 8.0, peak_rate=10.0), bulk))
    coarse = coarse_chain.solve(link, 135.0, Effort(errors=False)).services["bulk"]
    exact = full_chain.solve(link, 135.0, Effort(exact=True)).services["bulk"]
    assert coarse.sojourn == pytest.approx(exact.sojourn, rel=0.01)


def test_the_grid_stretches_for_those_who_pile_up_behind_a_huge_heavy_flow():
    link = SharedLink(100, (Service(1e-6, 1, weight=300), Service(50, 1, 2)))
    # The others stay stable, so in the long run it gets what they leave.
    chain = coarse_sharing(link).tagged(0, 1e6)
    assert chain.mean_at_size(1e6).value == pytest.approx(1e6 / 50, rel=5e-3)


def test_calls_never_merge_with_flows_and_identical_flows_always_merge():
    twin = Service(1, 2, 5)
    link = SharedLink(100, (twin, Service.calls(1, 5, 0.4), replace(twin, arrival_rate=3)))
    assert grouped(link, 3, calls_as_one=False) == [[1], [0, 2]]


def powers(low, high):
    return st.floats(low, high).map(lambda exponent: 10**exponent)


@st.composite
def services(draw):
    load, peak, duration = draw(powers(0, 4)), draw(powers(-1, 2)), draw(powers(-1, 3))
    reserve = peak * draw(st.sampled_from([0, 0, 3]))
    if draw(st.booleans()):
        return Service.calls(load / peak, peak, duration, reserve)
    floor = peak * draw(st.sampled_from([0, 0.2, 1]))
    size = peak * duration
    return Service(load / size, size, peak, floor, reserve, draw(powers(0, 1)))


@settings(max_examples=25)
@given(st.lists(services(), min_size=1, max_size=4), st.sampled_from([0.5, 0.99, 1.02, 1.3, 1e4]))
def test_any_link_carries_no_more_than_its_capacity_nor_faster_than_its_peaks(chosen, factor):
    capacity = factor * sum(service.arrival_rate * service.size for service in chosen)
    link = SharedLink(capacity, tuple(chosen))
    found = coarse_sharing(link)
    assert ((found.blocking >= 0) & (found.blocking <= 1)).all()
    assert (found.mean_sojourn >= link.sizes / link.peaks * (1 - 1e-6)).all()
    steady = found.mean_sojourn < math.inf
    assert link.loads @ (steady * (1 - found.blocking)) <= 1.002 * capacity
