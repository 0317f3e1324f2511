"""Demands from end to end: the fixed point, the throughput estimate, and sizing for both."""

import math
from itertools import pairwise, permutations

import numpy as np
import pytest
from scipy import optimize

import dimension
from dimension import Demand, Elastic, Link, Plan, Stream
from dimension.network import fixed_point, paths


def line(services, loads, capacities, **link):
    """Links A-B, B-C and so on, with a demand for each pair of letters in `loads`."""
    links = [
        Link(name=start + end, from_=start, to=end, capacity=capacity, **link)
        for (start, end), capacity in zip(pairwise("ABCDEFGH"), capacities, strict=False)
    ]
    demands = [Demand(name=k, from_=k[0], to=k[1], load=load) for k, load in loads.items()]
    return Plan(services=services, links=links, demands=demands)


def stream(name, megabits, **fields):
    return Stream(name=name, rate=f"{megabits} Mb/s", holding="1 min", **fields)


def measures(result):
    return result.demands.set_index(["name", "service"])


def product_form_blocking(erlangs, widths, room):
    states = [n for n in np.ndindex(room + 1, room + 1) if np.dot(n, widths) <= room]
    weights = np.array(
        [
            math.prod(a**k / math.factorial(k) for a, k in zip(erlangs, n, strict=True))
            for n in states
        ]
    )
    used = np.array(states) @ widths
    return np.array([weights[used + width > room].sum() / weights.sum() for width in widths])


def test_two_rates_solve_the_reduced_load_equations():
    widths, rooms = np.array([1, 4]), (14, 11)
    first, second, both = np.array([[4, 1], [2, 0.5], [3, 0.8]])

    def residual(blocking):
        left, right = blocking.reshape(2, 2)
        return blocking - np.append(
            product_form_blocking(first + both * (1 - right), widths, rooms[0]),
            product_form_blocking(second + both * (1 - left), widths, rooms[1]),
        )

    left, right = optimize.fsolve(residual, np.full(4, 0.1), xtol=1e-12).reshape(2, 2)
    loads = {
        name: {"narrow": f"{narrow} Erl", "wide": f"{wide} Erl"}
        for name, (narrow, wide) in {"AB": first, "BC": second, "AC": both}.items()
    }
    plan = line([stream("narrow", 1), stream("wide", 4)], loads, [f"{n} Mb/s" for n in rooms])
    blocking = measures(dimension.check(plan)).blocking
    for name, expected in {"AB": left, "BC": right, "AC": 1 - (1 - left) * (1 - right)}.items():
        assert blocking[name][["narrow", "wide"]].tolist() == pytest.approx(expected, rel=1e-7)


@pytest.mark.parametrize("circuits", [10, 1000, 100_000])
def test_it_converges_where_plain_substitution_oscillates(circuits):
    rooms = [f"{circuits * (1 + n / 100):.0f} Mb/s" for n in range(6)]
    result = dimension.check(
        line([stream("call", 1)], {"AG": {"call": f"{5 * circuits} Erl"}}, rooms)
    )
    assert not result.notes
    carried = 5 * circuits * (1 - result.demands.blocking[0])
    assert circuits - 2 * math.sqrt(circuits) < carried < circuits


def test_it_says_when_it_does_not_converge(monkeypatch):
    monkeypatch.setattr(fixed_point, "MOST_ROUNDS", 1)
    result = dimension.check(line([stream("call", 1)], {"AC": {"call": "9 Erl"}}, ["9 Mb/s"] * 2))
    assert "did not converge" in result.notes[0] and "did not converge" in result.demands.problem[0]


def test_messages_take_the_time_of_a_tandem_of_queues():
    plan = line(
        [Elastic(name="data", size="1 Mb", peak_rate="50 Mb/s")],
        {"AC": {"data": "4 Mb/s"}, "BC": {"data": "3 Mb/s"}},
        ["6 Mb/s", "12 Mb/s"],
        discipline="fifo",
    )
    found = measures(dimension.check(plan)).loc["AC", "data"]
    assert found.mean_sojourn_s == pytest.approx(1 / (6 - 4) + 1 / (12 - 7))
    assert found.throughput_bps == pytest.approx(1e6 / 0.7)


def test_flows_take_their_time_alone_once_and_the_delay_of_each_link():
    web = Elastic(name="web", size="10 Mb", peak_rate="10 Mb/s")
    loads = {"AB": {"web": "5 Mb/s"}, "AD": {"web": "15 Mb/s"}}
    result = dimension.check(line([web], loads, ["30 Mb/s", "20 Mb/s", "100 Gb/s"]))
    # M/M/3 at 2 erlangs waits 4/9 of a service time, and M/M/2 at 1.5 waits 9/7.
    assert result.demands.mean_sojourn_s.tolist() == pytest.approx([1 + 4 / 9, 1 + 4 / 9 + 9 / 7])


def test_an_overloaded_link_spoils_only_the_demands_that_cross_it():
    loads = {"AB": {"web": "5 Mb/s"}, "BC": {"web": "15 Mb/s"}}
    plan = line([Elastic(name="web", size="10 Mb")], loads, ["10 Mb/s"] * 2)
    demands = dimension.check(plan).demands
    assert demands.meets_targets.tolist() == [True, False]
    assert demands.throughput_bps.tolist() == pytest.approx([5e6, 0])


SERVICES = [
    stream("voice", 0.1, max_blocking="1%"),
    stream("video", 2, max_blocking="2%"),
    Elastic(name="web", size="8 Mb", peak_rate="20 Mb/s", min_throughput="10 Mb/s"),
]


def ring(capacities=(None,) * 4, **link):
    links = [
        Link(name=start + end, from_=start, to=end, capacity=capacity, **link)
        for (start, end), capacity in zip(pairwise("ABCDA"), capacities, strict=True)
    ]
    demands = [
        Demand(
            name=f"{start}>{end}",
            from_=start,
            to=end,
            load={"voice": f"{9 - n} Erl", "video": f"{n / 4} Erl", "web": f"{10 + n} Mb/s"},
        )
        for n, (start, end) in enumerate(permutations("ABC", 2))
    ]
    return Plan(services=SERVICES, links=links, demands=demands, failures="links")


def installed(result):
    return ring([f"{capacity!r} b/s" for capacity in result.links.capacity_bps.tolist()])


def test_end_to_end_sizing_meets_what_sizing_link_by_link_misses():
    assert not dimension.check(installed(dimension.size(ring()))).demands.meets_targets.all()
    sized = dimension.size(ring(), end_to_end=True)
    checked = dimension.check(installed(sized), end_to_end=True)
    for result in (sized, checked):
        found = measures(result).swaplevel().sort_index()
        assert result.meets_targets and found.meets_targets.all()
        assert found.blocking["voice"].max() + found.blocking["video"].max() > 0.003
        assert found.blocking["voice"].max() <= 0.01 and found.blocking["video"].max() <= 0.02
        assert 10e6 <= found.throughput_bps["web"].min() < 13e6
    assert checked.demands.blocking.tolist() == pytest.approx(sized.demands.blocking.tolist())


def test_links_are_tightened_until_their_demands_are_confirmed(monkeypatch):
    even_shares = paths.with_shares
    monkeypatch.setattr(
        paths,
        "with_shares",
        lambda link, shares: even_shares(
            link, {k: 0.5 if s == 0.25 else s for k, s in shares.items()}
        ),
    )
    plan = line([stream("call", 1, max_blocking="1%")], {"AE": {"call": "200 Erl"}}, [None] * 4)
    assert 0.007 < dimension.size(plan, end_to_end=True).demands.blocking[0] <= 0.01


def test_a_target_that_no_capacity_meets_is_reported_on_the_demand():
    web = Elastic(name="web", size="2 MB", peak_rate="50 Mb/s", max_sojourn="0.1 s")
    result = dimension.size(line([web], {"AC": {"web": "5 Mb/s"}}, [None] * 2), end_to_end=True)
    assert not result.meets_targets
    assert result.demands.problem[0] == "crosses a link that has no answer"


def test_end_to_end_targets_need_demands():
    with pytest.raises(dimension.InputError, match="need demands"):
        dimension.size(Plan(links=[Link(name="a", load={"voice": "1 Erl"})]), end_to_end=True)


def test_delays_along_a_path_add_to_a_demands_round_trip():
    def web(round_trip):
        return Elastic(name="web", size="200 kB", peak_rate="50 Mb/s", round_trip=round_trip)

    def alone(round_trip):
        link = Link(name="a", capacity="100 Gb/s", load={"web": "1 Mb/s"})
        return dimension.check(
            Plan(services=[web(round_trip)], links=[link])
        ).services.mean_sojourn_s[0]

    loads = {name: {"web": "1 Mb/s"} for name in ("AB", "AD")}
    result = dimension.check(line([web("10 ms")], loads, ["100 Gb/s"] * 3, delay="5 ms"))
    assert result.demands.mean_sojourn_s.tolist() == pytest.approx([alone("20 ms"), alone("40 ms")])
    assert result.services.mean_sojourn_s.tolist() == pytest.approx([alone("40 ms")] * 3)


def test_a_share_of_flows_must_reach_the_throughput_from_end_to_end():
    fields = {"peak_rate": "100 Mb/s", "min_throughput": "60 Mb/s", "at_size": "20 MB"}
    web = Elastic(name="web", size="2 MB", throughput_percentile=95, **fields)
    loads = {"AC": {"web": "200 Mb/s"}}
    by_link = dimension.size(line([web], loads, [None] * 2)).links.capacity_bps
    checked = dimension.check(line([web], loads, [f"{c} b/s" for c in by_link]))
    assert checked.demands.throughput_bps[0] > 60e6 and not checked.demands.meets_targets[0]
