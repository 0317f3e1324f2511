"""Sizing links of several services from short runs."""

import math
from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dimension.link.model import Bursts, Calls, Flows, Interruptions, LinkModel, Subscribers
from dimension.search.assess import assess
from dimension.search.capacity import least_capacity
from dimension.search.headroom import headroom
from dimension.solvers.contract import Effort, NotExact
from dimension.solvers.registry import solve
from dimension.solvers.sharing import full_chain, sampled_chain
from queues import Exponential, processor_sharing


def flows(name, load, size, peak, **fields):
    return Flows(name, load / size, Exponential(size), peak, **fields)


TIERS = LinkModel(
    flows=(
        flows("gold web", 139, 80, 1000, weight=8, min_throughput=400),
        flows("gold download", 174, 4000, 1000, weight=8, min_throughput=200),
        flows("bronze web", 96, 80, 100, min_throughput=40),
        flows("bronze download", 141, 4000, 100, min_throughput=20),
    )
)


def test_weighted_tiers_are_sized_as_a_long_simulation_sizes_them():
    answer = least_capacity(TIERS)
    assert answer.method == "approximate"
    assert abs(answer.capacity / 884 - 1) < answer.error < 0.01


def test_check_passes_what_size_gave_whatever_was_solved_before():
    capacity = least_capacity(TIERS).capacity
    renamed = LinkModel(flows=tuple(replace(f, name=f.name.upper()) for f in TIERS.flows))
    assert not assess(renamed, 0.98 * capacity).meets_targets
    assert assess(renamed, capacity).meets_targets
    assert least_capacity(renamed).capacity == capacity


@pytest.mark.parametrize("load", [40.0, 4e3, 4e5])
def test_the_error_covers_the_product_form_at_any_size(load):
    capacity = load + 0.4 * math.sqrt(50 * load) + 20
    per_bit = processor_sharing(load, 1, capacity, peak_rate=50).mean_sojourn
    sizes = 16, 160, 1600, 40_000
    services = (flows(f"s{s}", load / 4, s, 50, min_throughput=1 / per_bit) for s in sizes)
    # A percentile keeps the link from the solvers that pool its services.
    idle = flows("probe", 1e-6, 16, 50, percentile=0.5)
    answer = least_capacity(LinkModel(flows=(*services, replace(idle, weight=1.001))))
    assert abs(answer.capacity / capacity - 1) <= answer.error < 0.01


def test_longer_runs_are_offered_far_from_any_target_and_lower_the_error():
    link = LinkModel(flows=tuple(replace(f, min_throughput=None) for f in TIERS.flows))
    first, second = (sampled_chain.solve(link, 1200, Effort(level)) for level in (0, 1))
    assert first.refinable and not second.refinable
    assert second.services["bronze web"].error < first.services["bronze web"].error


def test_overload_is_judged_by_what_calls_and_fades_leave():
    fades = Interruptions(Exponential(10), 90, 0.5)
    link = replace(
        TIERS, calls=(Calls("video", 10, 5, 600),), stream_capacity=200, interruptions=fades
    )
    edge = 50 + 550 / 0.95
    below, above = (solve(link, edge * factor).services["gold web"] for factor in (0.999, 1.001))
    assert below.mean_sojourn == math.inf > above.mean_sojourn > 10


def test_a_speed_test_among_few_subscribers_agrees_with_the_full_chain():
    few = Subscribers(16)
    test = flows("test", 100, 500, 1000, subscribers=few, at_size=2000, percentile=0.9)
    link = LinkModel(flows=(flows("web", 400, 16, 300, subscribers=few), test))
    exact = full_chain.solve(link, 1200, Effort(exact=True))
    asked = replace(test, percentile=None, throughput_percentile=0.9)
    found = sampled_chain.solve(replace(link, flows=(link.flows[0], asked)), 1200, Effort(1))
    own = found.services["test"]
    assert own.throughput == pytest.approx(2000 / exact.services["test"].sojourn, rel=0.02)


def test_an_exact_answer_is_refused():
    with pytest.raises(NotExact):
        sampled_chain.solve(TIERS, 900, Effort(exact=True))


def powers(low, high):
    return st.floats(low, high).map(lambda exponent: 10**exponent)


@st.composite
def links(draw):
    services = []
    for k in range(draw(st.integers(2, 5))):
        load, peak = draw(powers(-2, 4)), draw(powers(0, 3))
        more = draw(
            st.sampled_from(
                [
                    {},
                    {"bursts": Bursts(3, 0.1, 5)},
                    {"subscribers": Subscribers(math.ceil(3 * load / peak))},
                    {"min_rate": peak / 5},
                ]
            )
        )
        size, weight = peak * draw(powers(-1, 3)), draw(powers(0, 1))
        services.append(flows(f"s{k}", load, size, peak, weight=weight, **more))
    calls = (Calls("video", draw(powers(-1, 2)), 5, 600),) * draw(st.booleans())
    fades = draw(st.sampled_from([None, None, Interruptions(Exponential(2), 50, 0.2)]))
    return LinkModel(calls, tuple(services), "integrated", interruptions=fades)


@settings(max_examples=40, deadline=None)
@given(links(), st.sampled_from([0.5, 1.0, 1.05, 1.5, 1e4]))
def test_any_link_gets_finite_errors_and_no_flow_beats_its_peak_rate(link, factor):
    if not sampled_chain.accepts(link, capacity := factor * link.load):
        return
    found = sampled_chain.solve(link, capacity, Effort())
    for service in link.flows:
        own = found.services[service.name]
        assert 0 <= own.blocking <= 1 and 0 <= own.error < math.inf
        assert own.mean_sojourn >= service.size.mean / service.peak_rate * (1 - 1e-9)


def test_a_service_too_rare_to_be_sampled_leaves_the_equations_solvable():
    calls = (
        Calls("a", 671.82568196813, 80e3, 2.7026933389276095, max_blocking=0.008431707984110153),
        Calls("b", 203.91929981197936, 294e3, 201.65324166312436, max_blocking=0.0208649213484779),
        Calls("c", 449.30485570701336, 106e3, 295.0775051262854, max_blocking=0.02598359400805045),
    )
    wide = Flows(
        "wide",
        1.6789699990907878,
        Exponential(71601302.29426786),
        9043326428.542263,
        4322862497.743911,
        max_blocking=0.020621368560517744,
        max_sojourn=0.033302568236216835,
    )
    rare = Flows("rare", 7.47e-7, Exponential(741789996), 5979784, max_sojourn=270)
    answer = least_capacity(LinkModel(calls, (wide, rare), "integrated", max_flows=30))
    assert answer.meets_targets
    assert answer.capacity == pytest.approx(5.87e9, rel=0.01)


def test_subscribers_with_next_to_no_poisson_part_are_solved():
    services = (
        flows(f"s{k}", 60 + k, 10**k, 100, subscribers=Subscribers(200, share), weight=k + 1)
        for k, share in enumerate((math.nextafter(1, 0), 1, 1))
    )
    found = sampled_chain.solve(LinkModel(flows=tuple(services)), 2000, Effort())
    assert found.services["s0"].mean_sojourn == pytest.approx(1 / 100, rel=1e-3)


def test_headroom_is_not_searched_for_within_the_noise_of_the_runs(monkeypatch):
    loads = []

    def counted(link, capacity, effort):
        loads.append(link.load)
        return solve(link, capacity, effort)

    monkeypatch.setattr("dimension.search.headroom.solve", counted)
    capacity = 1.5 * least_capacity(TIERS).capacity
    factor = headroom(TIERS, capacity)
    assert len(loads) <= 10
    assert least_capacity(TIERS.scaled(factor)).capacity == pytest.approx(capacity, rel=0.01)


PAIR = flows("web", 4e3, 16, 50), flows("download", 4e3, 1600, 100)
VIDEO = (Calls("video", 400, 5, 600),)


def with_first(link, **fields):
    return replace(link, flows=(replace(link.flows[0], **fields), *link.flows[1:]))


@pytest.mark.parametrize(
    ("link", "model"),
    [
        (LinkModel(flows=PAIR), "short run"),
        (LinkModel(VIDEO, PAIR, stream_capacity=2200), "short run"),
        (with_first(LinkModel(flows=PAIR), percentile=0.9), "short run"),
        (LinkModel(flows=PAIR, max_flows=900), "short run"),
        (with_first(LinkModel(flows=PAIR, max_flows=900), max_blocking=0.01), "coarse chain"),
        (with_first(LinkModel(VIDEO, PAIR, "integrated"), min_rate=10), "coarse chain"),
        (with_first(replace(TIERS.scaled(15), max_flows=900), max_blocking=0.01), "short run"),
        (with_first(replace(TIERS.scaled(15), max_flows=900), max_blocking=1e-6), "coarse chain"),
    ],
)
def test_only_blocking_takes_a_large_link_to_the_coarse_chain(link, model):
    assert model in solve(link, 1.05 * link.load).model


def test_a_speed_test_on_a_small_link_of_two_services_gets_the_full_chain():
    test = flows("test", 2, 4, 10, at_size=8, throughput_percentile=0.9)
    assert "full chain" in solve(LinkModel(flows=(flows("web", 3, 1, 5), test)), 12).model


def test_a_first_run_that_sees_few_overloads_does_not_set_the_capacity():
    calls = Calls("voice", 200, 87e3, 180, 0, 0.01), Calls("video", 29.3016, 5e6, 1200, 0, 0.01)
    web = Flows("web", 9.874089727060008, Exponential(21.9e6), 19.2e6, max_sojourn=3.25)
    files = Flows("files", 1.9606761157349082, Exponential(67.2e6), 206e6, max_sojourn=5.38)
    link = LinkModel(calls, (web, files))
    thorough = solve(link, least_capacity(link).capacity, Effort(level=1)).services["files"]
    assert thorough.sojourn == pytest.approx(files.max_sojourn, rel=thorough.sojourn_error)


def test_slight_calls_beside_three_tiers_need_no_run_but_agree_with_one():
    tiers = tuple(flows(f"tier {peak}", 500, 80, peak) for peak in (100, 500, 1000))
    link = LinkModel((Calls("voice", 100, 0.0872, 180),), tiers, "integrated")
    found, run = solve(link, 2488), sampled_chain.solve(link, 2488, Effort(level=1))
    assert found.method == "approximate" and not found.sampled and "voice" in found.services
    assert found.capacity_error == pytest.approx(0.872 / 2488, rel=0.01)
    for name, own in run.services.items():
        time = found.services[name].mean_sojourn
        assert time == pytest.approx(own.mean_sojourn, rel=own.sojourn_error + 1e-3)
    wide = replace(link, calls=(Calls("video", 10, 5.0, 180),))
    assert solve(wide, 2488).sampled
