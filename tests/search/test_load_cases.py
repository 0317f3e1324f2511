"""A link under several loads, against trying every load at every capacity."""

from dataclasses import replace
from datetime import date

import numpy as np
import pytest

import dimension
from dimension import Demand, Elastic, Link, Plan, Stream
from dimension.link.model import Calls, Flows, LinkModel
from dimension.search.assess import assess
from dimension.search.capacity import least_capacity
from dimension.search.load_cases import LoadCases
from dimension.solvers.sharing import modulated_sharing
from queues.distributions import Exponential


def calls(narrow, wide, limit=0.02):
    return LinkModel(
        calls=(Calls("narrow", narrow, 1.0, 1.0, max_blocking=limit), Calls("wide", wide, 8.0, 1.0))
    )


def all_meet(links, capacity):
    return all(assess(link, float(capacity)).meets_targets for link in links)


@pytest.mark.parametrize("seed", range(12))
def test_the_least_capacity_is_the_first_at_which_every_case_meets_its_targets(seed):
    rng = np.random.default_rng(seed)
    links = [calls(*rng.uniform(0.2, [3, 6]).tolist()) for _ in range(5)]
    worst = LoadCases(links).least_capacity()
    expected = next(capacity for capacity in range(1, 200) if all_meet(links, capacity))
    assert worst.answer.capacity == expected
    assert worst.answer.link == links[worst.case]


def test_a_lighter_case_can_miss_where_a_heavier_one_does_not():
    light, heavy = calls(1.0, 3.0, 0.01), calls(4.0, 3.0, 0.01)
    assert least_capacity(heavy).capacity == 40 and not all_meet([light], 40)
    expected = next(capacity for capacity in range(40, 99) if all_meet([heavy, light], capacity))
    assert LoadCases([heavy, light]).least_capacity().answer.capacity == expected


def beside(erlangs, arrivals):
    return LinkModel(
        calls=(Calls("voice", erlangs, 1.0, 1.0, max_blocking=0.01),) if erlangs else (),
        flows=(Flows("web", arrivals, Exponential(1.0), max_sojourn=0.5),),
        policy="segregated",
    )


def test_one_stream_capacity_serves_every_case():
    # 10 erlangs need 18 circuits at 1%, and M/M/1 needs 2 more than its load to take 0.5 s.
    cases = LoadCases([beside(10.0, 1.0), beside(2.0, 20.0), beside(0.0, 30.0)])
    worst = cases.least_capacity()
    assert (worst.case, worst.answer.stream_capacity) == (2, 18)
    assert worst.answer.capacity == pytest.approx(18 + 32, rel=1e-4)


@pytest.mark.parametrize("capacity", [10.0, 18.0, 39.0, 41.0])
def test_the_leading_cases_give_the_verdict_where_calls_have_their_own_pool(capacity):
    cases = LoadCases([beside(10.0, 1.0), beside(2.0, 20.0), beside(1.0, 15.0), beside(9.0, 0.5)])
    assert cases.meets_targets(capacity) == all_meet(cases.configured, capacity) == (capacity > 40)


def test_a_case_with_no_target_must_only_keep_up():
    bulk = LinkModel(flows=(Flows("bulk", 100.0, Exponential(1.0)),), policy="segregated")
    worst = LoadCases([bulk, beside(10.0, 1.0)]).least_capacity()
    assert (worst.case, worst.answer.binding) == (0, "bulk.stability")
    assert 118 < worst.answer.capacity < 118.02


def test_the_case_that_sets_the_stream_capacity_is_named_where_flows_need_no_more():
    links = [replace(beside(*loads), policy="mixed") for loads in [(9.0, 1.5), (10.0, 0.1)]]
    worst = LoadCases(links).least_capacity()
    assert (worst.case, worst.answer.capacity) == (1, 18)


def test_headroom_follows_the_shared_stream_capacity():
    links = [beside(10.0, 1.0), beside(2.0, 20.0)]

    def meets(factor):
        pool = least_capacity(replace(links[0].scaled(factor), flows=())).capacity
        return all_meet([replace(link.scaled(factor), stream_capacity=pool) for link in links], 50)

    factor = LoadCases(links).headroom(50.0)
    assert meets(factor) and not meets(factor * 1.001)


def test_the_case_that_runs_out_first_is_named_though_calls_are_nearer_their_target():
    cases = LoadCases([beside(10.0, 1.0), beside(2.0, 20.0)])
    assert cases.first_to_miss(60.0, cases.headroom(60.0)) == cases.worst_case(60.0) == 1
    assert not cases.assess(60.0, 0).answer.binding.endswith("max_blocking")


def triangle(failures="links", capacity=None):
    """A triangle of nodes A, B and C, with D on a spur from C."""
    services = [
        Stream(name="video", rate="10 Mb/s", holding="1 min", max_blocking="0.1%", growth="50%"),
        Elastic(name="bulk", size="1 Mb", max_sojourn="10 s"),
    ]
    links = [
        Link(name=name, from_=name[0], to=name[1], capacity=capacity, policy="integrated")
        for name in ("AB", "BC", "AC", "CD")
    ]
    demands = [
        Demand(name="video", from_="A", to="B", load={"video": "20 Mb/s"}),
        Demand(name="bulk", from_="B", to="C", load={"bulk": "50 Mb/s"}),
        Demand(name="spur", from_="D", to="C", load={"bulk": "1 Mb/s"}),
    ]
    return Plan(services=services, links=links, demands=demands, failures=failures)


def test_the_failure_that_sets_a_link_need_not_bring_the_most_bits():
    result = dimension.size(triangle())
    backup = result.links.set_index("name").loc["AC"]
    assert (backup.failure, backup.load_bps, backup.capacity_bps) == ("AB", 20e6, 80e6)
    assert result.failures.set_index("name").cut_off.dropna().to_dict() == {"CD": "spur"}
    assert result.meets_targets and "cut off by a failure of CD" in result.notes[0]


def test_a_failed_node_takes_its_own_demands_with_it():
    result = dimension.size(triangle("nodes"))
    cut_off = result.failures.set_index("name").cut_off.to_dict()
    assert cut_off == {"A": "video", "B": "video, bulk", "C": "bulk, spur", "D": "spur"}
    assert not result.notes


def test_routed_load_adds_to_a_links_own():
    link = Link(name="AB", from_="A", to="B", load={"voice": "6 Erl"})
    demand = Demand(name="back", from_="B", to="A", load={"voice": "4 Erl"})
    routed = dimension.size(Plan(links=[link], demands=[demand])).links
    whole = dimension.size(Plan(links=[Link(name="AB", load={"voice": "10 Erl"})])).links
    assert routed.capacity_bps[0] == whole.capacity_bps[0]


def test_every_study_takes_a_network():
    plan = triangle(capacity="100 Mb/s")
    checked = dimension.check(plan)
    assert checked.demands.set_index("name").failure["video"] == "AB"
    headroom = checked.links.set_index("name").headroom["AC"]
    months = int(np.ceil(12 * np.log(headroom) / np.log(1.5)))
    runs_out = (
        dimension.forecast(plan, start=date(2030, 1, 1)).links.set_index("name").runs_out["AC"]
    )
    assert 12 * (runs_out.year - 2030) + runs_out.month - 1 == months
    compared = dimension.compare(plan).links.set_index(["name", "policy"]).capacity_bps
    assert compared["AC", "segregated"] == pytest.approx(80e6 + 50.1e6, rel=1e-4)


def test_a_search_does_not_change_the_verdict_below_a_given_stream_capacity():
    voice = Calls("voice", 10.0, 1e6, 60.0, max_blocking=0.01)
    cases = LoadCases([LinkModel((voice,), stream_capacity=100e6)])
    assert cases.least_capacity().answer.capacity == 100e6
    assert [cases.meets_targets(capacity) for capacity in (17e6, 18e6)] == [False, True]


def voice_and_web(erlangs, arrivals):
    voice = Calls("voice", erlangs, 64e3, 180.0, max_blocking=0.01)
    return LinkModel((voice,), (Flows("web", arrivals, Exponential(8e6), 20e6, max_sojourn=0.6),))


@pytest.mark.parametrize("seed", range(3))
def test_the_cases_that_miss_follow_from_a_few_verdicts(seed, monkeypatch):
    sizes = np.random.default_rng(seed).uniform([0.5, 0.9, 0.9], [1.5, 1.1, 1.1], (80, 3))
    cases = LoadCases(voice_and_web(9 * s * a, 10 * s * b) for s, a, b in sizes.tolist())
    each = [at for at, link in enumerate(cases.configured) if not all_meet([link], 110e6)]
    solved = []
    monkeypatch.setattr(
        "dimension.search.load_cases.assess",
        lambda link, *given, **options: solved.append(link) or assess(link, *given, **options),
    )
    assert cases.missing(110e6) == each
    assert 10 < len(each) < 70 and len(solved) < 25


@pytest.mark.parametrize("erlangs", [30, 60, 100])
def test_a_costly_chain_is_solved_once_or_twice_and_the_answer_is_its_own(erlangs, monkeypatch):
    link, levels, measure = voice_and_web(erlangs, 500), [], modulated_sharing._measure_chain
    monkeypatch.setattr(
        modulated_sharing,
        "_measure_chain",
        lambda link, chain, *detail: levels.append(detail) or measure(link, chain, *detail),
    )
    answer = least_capacity(link)
    assert answer.method == "exact" and 1 <= levels.count(()) <= 2
    assert all_meet([link], answer.capacity) and not all_meet([link], answer.capacity * (1 - 6e-5))
