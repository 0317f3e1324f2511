"""Loads under failure from counters, against the matrix that made the counters."""

import io
import random
from collections import Counter

import numpy as np
import pytest

import dimension
from dimension import Change, Demand, InputError, Link, Plan, Stream
from tests.backbone.reference import (
    WEB,
    add_up_totals,
    draw_network,
    find_worst_loads,
    list_codes,
    make_plan,
    name,
    read_loads,
    route,
)

# Each demand has a link of its own, so the counters leave no doubt.
TRIANGLE = {("A", "B"): 1, ("B", "C"): 1, ("C", "A"): 1}
DIRECT = {("A", "B"): 300, ("B", "A"): 100, ("B", "C"): 50, ("C", "B"): 40, ("C", "A"): 10}
DIRECT |= {("A", "C"): 200}
QUIET = ["demands-estimated"]


def triangle(**more):
    return make_plan(TRIANGLE, counters=DIRECT, **more)


def list_rows():
    return [Link(from_=a, to=b, load={"web": f"{load} Mb/s"}) for (a, b), load in DIRECT.items()]


def test_a_failed_links_load_joins_that_of_the_way_round():
    result = dimension.size(triangle())
    assert read_loads(result) == pytest.approx(find_worst_loads(TRIANGLE, DIRECT))
    assert list(read_loads(result, "intact_load_bps").values()) == pytest.approx([300, 50, 200])
    assert list_codes(result) == QUIET and "'in' is taken to run from 'from'" in result.notes[0]


@pytest.mark.parametrize("with_totals", [False, True])
@pytest.mark.parametrize("missing", [0, 3])
def test_noisy_counters_give_close_loads_in_ranges_that_hold(with_totals, missing):
    errors, below, above = [], [], []
    for seed in range(8):
        (metrics, matrix), draw = draw_network(seed, 10, 15, 30), random.Random(seed)
        loads = route(metrics, matrix)
        counters = {w: loads[w] * draw.gauss(1, 0.02) for e in metrics for w in (e, e[::-1])}
        counters |= dict.fromkeys(draw.sample(sorted(counters), missing))
        totals = add_up_totals(matrix) if with_totals else {}
        result = dimension.size(make_plan(metrics, counters=counters, **totals))
        assert list_codes(result) == QUIET + ["counter-missing"] * bool(missing)
        found, low, high = (read_loads(result, f"load_{end}bps") for end in ("", "low_", "high_"))
        for ends, true in find_worst_loads(metrics, matrix).items():
            errors += [abs(found[ends] / true - 1)] if true else []
            below.append(true < low[ends])
            above.append(true > high[ends])
    if missing and not with_totals:  # too little is known for close loads, and a note says so
        assert "can be far off" in result.notes[1]
    else:
        assert (
            np.quantile(errors, [0.5, 0.9]) < ((0.03, 0.15) if with_totals else (0.06, 0.3))
        ).all()
    assert np.mean(below) <= 0.1 and np.mean(above) <= 0.1


def test_known_demands_are_kept_and_narrow_the_range():
    metrics, matrix = draw_network(1, 8, 11)
    counters, true = route(metrics, matrix), find_worst_loads(metrics, matrix)
    known = {ends: matrix[ends] for ends in sorted(matrix, key=matrix.get)[-20:]}
    plans = [make_plan(metrics, counters=counters, matrix=m, reconcile=True) for m in ({}, known)]
    without, beside = (dimension.size(plan).links for plan in plans)
    assert (beside.load_high_bps - beside.load_low_bps).sum() < 0.8 * (
        without.load_high_bps - without.load_low_bps
    ).sum()
    assert (beside.load_bps / 1e6).tolist() == pytest.approx(list(true.values()), rel=0.03)
    table = dimension.estimate(plans[1]).demands.set_index(["from", "to"])
    assert table["web (Mb/s)"][table.basis == "known"].to_dict() == pytest.approx(known, rel=0.01)


def test_demands_beside_measured_loads_are_added_with_a_warning_or_else_reconciled():
    plan, once = triangle(matrix=DIRECT), find_worst_loads(TRIANGLE, DIRECT)
    added, reconciled = dimension.size(plan), dimension.size(plan, reconcile=True)
    assert read_loads(added, "intact_load_bps")["A", "B"] == pytest.approx(600)
    assert list_codes(added) == ["demands-added"] and "reconcile=True" in added.notes[0]
    assert "Only the demands are rerouted" in " ".join(str(added).split())
    assert read_loads(reconciled) == pytest.approx(once) and list_codes(reconciled) == QUIET
    assert not dimension.size(plan, reconcile=False).notes


def test_a_matrix_that_the_counters_belie_gives_way_to_them():
    halved = {ends: load / 2 for ends, load in DIRECT.items()}
    found = dimension.estimate(triangle(matrix=halved))
    assert found.demands["web (Mb/s)"].sum() == pytest.approx(700, rel=0.01)
    assert list_codes(found) == ["demands-moved", *QUIET] and "not 150 Mb/s" in found.notes[0]


def test_a_new_demand_and_an_unmeasured_service_are_routed_on_top():
    call = Stream(name="call", rate="1 Mb/s", holding="1 min", max_blocking="1%")
    demands = [
        Demand(from_="A", to="B", load={"web": "300 Mb/s", "call": "7 Erl"}, growth="9%"),
        Demand(name="new", from_="A", to="B", load={"web": "50 Mb/s"}, basis="added"),
    ]
    result = dimension.check(
        triangle(demands=demands, services=[WEB, call], fields={None: {"capacity": "1G"}}),
        reconcile=True,
    )
    assert list(read_loads(result).values()) == pytest.approx([557, 397, 557])
    assert "unused-demand-fields" in list_codes(result)
    assert len(set(result.demands.name)) == 8


def test_moved_traffic_keeps_its_links_variation_growth_and_changes():
    fields = {("A", "B"): {"variation": "50%", "growth": "100%"}}
    change = Change(link="A-B", month="2031-01", load={"web": "1 Gb/s"})
    plan = triangle(fields=fields, changes=[change])
    assert read_loads(dimension.size(plan), "design_load_bps")["C", "A"] == pytest.approx(650)
    years = dimension.forecast(plan, start="2030-01", years=2).years.set_index("link")
    assert (years.load_bps["C-A"] / 1e6).tolist() == pytest.approx([500, 1800, 3400])


def test_a_forecast_does_not_mix_todays_worst_failure_with_a_later_one():
    change = Change(link="B-C", month="2030-06", load={"web": "700 Mb/s"})
    plan = triangle(
        fields={None: {"capacity": "1G"}, ("A", "B"): {"capacity": "10G"}}, changes=[change]
    )
    result = dimension.forecast(plan, start="2030-01", years=1, growth="10%")
    link = result.links.set_index("name").loc["B-C"]
    assert link.load_low_bps < link.load_bps < link.load_high_bps and link.failure == "C-A"
    assert "B-C: 34% used with A-B down, and 5% with nothing failed" in result.headline


def test_a_change_on_an_idle_link_is_moved_when_that_fails():
    idle = DIRECT | {("A", "B"): 0, ("B", "A"): 0}
    change = Change(link="A-B", month="2030-06", load={"web": "700 Mb/s"})
    for metric in (1, 5):
        plan = make_plan(TRIANGLE | {("A", "B"): metric}, counters=idle, changes=[change])
        years = dimension.forecast(plan, start="2030-01", years=1).years.set_index("link")
        assert years.load_bps["C-A"].iloc[1] == pytest.approx(900e6, rel=1e-3)


def test_loads_of_one_direction_alone_will_do():
    outwards = DIRECT | dict.fromkeys(TRIANGLE)
    assert "counter-missing" in list_codes(dimension.size(make_plan(TRIANGLE, counters=outwards)))


def test_a_blank_service_beside_another_gets_a_note():
    call = Stream(name="call", rate="1 Mb/s", holding="1 min")
    plan = triangle(fields={("B", "C"): {"load": {"call": "5 Erl"}}}, services=[WEB, call])
    assert "from B to C has other loads and no web" in dimension.estimate(plan).notes[1]


def test_with_nothing_failed_a_link_is_just_as_it_was_measured():
    metrics, matrix = draw_network(2)
    noisy = {ends: load * 1.03 ** (ends[0] < "C") for ends, load in route(metrics, matrix).items()}
    fields = {None: {"capacity": "1.2G", "variation": "40%"}}
    plan = make_plan(metrics, counters=Counter(noisy), fields=fields, **add_up_totals(matrix))
    failed, alone = (dimension.check(plan, failures=which).links for which in ("links", "none"))
    assert failed.intact_load_bps.tolist() == pytest.approx(alone.load_bps.tolist())
    assert failed.days_missed_a_year.tolist() == pytest.approx(alone.days_missed_a_year.tolist())
    assert alone.days_missed_a_year.max() > 1 and (failed.risk >= alone.risk - 1e-9).all()


def test_links_that_peak_at_different_hours_are_added_hour_by_hour():
    day, night = [1.0] * 12 + [0.2] * 12, [0.2] * 12 + [1.0] * 12
    plan = triangle(fields={None: {"day_profile": day}, ("C", "A"): {"day_profile": night}})
    result = dimension.size(plan)
    assert read_loads(result)["C", "A"] == pytest.approx(300 + 0.2 * 200)
    assert read_loads(result, "intact_load_bps")["C", "A"] == pytest.approx(200)


def test_a_direction_with_no_counter_is_estimated_and_varies_like_its_neighbours():
    line, through = {("A", "B"): 1, ("B", "C"): 1}, {("A", "C"): 100, ("C", "A"): 30}
    counters = route(line, through)
    counters = {**counters, ("B", "C"): None}
    totals = {key: table | {"B": "0 Mb/s"} for key, table in add_up_totals(through).items()}
    plan = make_plan(line, counters=counters, fields={("A", "B"): {"variation": "30%"}}, **totals)
    result = dimension.size(plan)
    assert read_loads(result, "design_load_bps")["B", "C"] == pytest.approx(130, rel=0.01)
    assert "no counter for link 'B-C' from B to C" in result.notes[1]


def test_one_load_runs_both_ways_and_rows_may_be_directions():
    both = [Link(from_=a, to=b, load={"web": f"{DIRECT[a, b]} Mb/s"}) for a, b in TRIANGLE]
    for links, loads in ((both, [350, 350, 310]), (list_rows(), [500, 340, 500])):
        result = dimension.size(Plan(services=[WEB], links=links, failures="links"))
        assert (result.links.load_bps / 1e6).tolist() == pytest.approx(loads)


def test_a_failed_node_takes_its_own_traffic_away():
    loads = dimension.size(triangle(failures="nodes")).failure_loads
    assert loads[["failure", "link"]].values.tolist() == [["A", "B-C"], ["B", "C-A"], ["C", "A-B"]]
    assert (loads.load_bps / 1e6).tolist() == pytest.approx([50, 200, 300])


def test_a_verdict_that_hangs_on_the_estimate_names_a_counter_that_settles_it():
    metrics, matrix = draw_network(3, 8, 11)
    counters = route(metrics, matrix)
    links = dimension.size(make_plan(metrics, counters=counters)).links
    widest = links.loc[(links.load_high_bps / links.load_bps).idxmax()]
    fields = {None: {"capacity": "100G"}}
    fields[tuple(widest["name"].split("-"))] = {"capacity": f"{1.05 * widest.load_bps:.0f} b/s"}
    result = dimension.check(make_plan(metrics, counters=counters, fields=fields))
    (row,) = result.links[result.links.hangs_on_estimate].itertuples()
    assert row.name == widest["name"] and f"to measure {row.settled_by}" in " ".join(
        str(result).split()
    )

    def find_width(**given):
        after = dimension.size(make_plan(metrics, counters=counters, **given)).links.loc[
            widest.name
        ]
        return after.load_high_bps - after.load_low_bps

    words = row.settled_by.split()
    if words[0] == "what":
        given = {words[1]: {words[-1]: add_up_totals(matrix)[words[1]][words[-1]]}}
    else:
        given = {
            "matrix": {(words[-3], words[-1]): matrix[words[-3], words[-1]]},
            "reconcile": True,
        }
    assert find_width(**given) < 0.8 * find_width()


def test_a_wrong_metric_is_named_and_the_load_that_it_hides_still_counts():
    result = dimension.size(make_plan(TRIANGLE | {("A", "B"): 5}, counters=DIRECT))
    note = result.notes[0]
    assert (note.code, note.link) == ("counters-unexplained", "A-B")
    assert "a lower metric on 'A-B'" in note and "is 300 Mb/s, and the routes give 0 b/s" in note
    assert read_loads(result)["C", "A"] == pytest.approx(500, rel=0.01)


def test_a_missing_link_is_placed_between_its_nodes():
    metrics, matrix = draw_network(4)
    loads, kept = route(metrics, matrix), dict(metrics)
    lost = max(metrics, key=lambda ends: abs(loads[ends] - loads[ends[::-1]]))
    del kept[lost]
    note = dimension.estimate(make_plan(kept, counters=loads, **add_up_totals(matrix))).notes[0]
    assert note.code == "node-unbalanced" and all(f"reaches {node} " in note for node in lost)


def test_directions_the_wrong_way_round_are_found_by_the_totals():
    swapped = {ends[::-1]: load for ends, load in DIRECT.items()}
    found = dimension.estimate(make_plan(TRIANGLE, counters=swapped, **add_up_totals(DIRECT)))
    assert found.notes[0].code == "directions-swapped"


def test_a_link_that_should_be_busy_and_is_idle_is_named():
    metrics, matrix = draw_network(5, 8, 12, 1)
    loads = route(metrics, matrix)
    idle = max(metrics, key=loads.get)
    found = dimension.estimate(make_plan(metrics, counters=route(metrics, matrix, [idle])))
    assert {note.code: note.link for note in found.notes}["link-idle"] == name(idle)


def test_the_table_gives_the_same_answer_with_the_counters_and_nearly_so_without():
    metrics, matrix = draw_network(6)
    plan = make_plan(metrics, counters=route(metrics, matrix))
    dimension.estimate(plan).to_csv(saved := io.BytesIO())
    demands = dimension.read_plan(
        io.BytesIO(("from,to\n" + "\n".join(map(",".join, metrics))).encode()),
        demands=io.BytesIO(saved.getvalue()),
    ).demands
    direct = dimension.size(plan).links
    again = dimension.size(plan.model_copy(update={"demands": demands})).links
    bare = dimension.size(make_plan(metrics, demands=demands)).links
    assert again.load_high_bps.tolist() == pytest.approx(direct.load_high_bps.tolist(), rel=0.01)
    assert bare.load_bps.tolist() == pytest.approx(direct.load_bps.tolist(), rel=0.01)


def test_each_service_is_split_as_the_links_carry_it():
    call = Stream(name="call", rate="1 Mb/s", holding="1 min")
    fields = {("A", "B"): {"load": {"web": "280 Mb/s", "call": "20 Erl"}}}
    table = dimension.estimate(triangle(fields=fields, services=[WEB, call])).demands
    assert table["call (Erl)"].tolist() == pytest.approx([20, 0, 0, 0, 0, 0], abs=0.1)
    assert table["web (Mb/s)"][0] == pytest.approx(280, rel=0.01)


@pytest.mark.parametrize(
    "ask",
    [
        dimension.check,
        dimension.compare,
        lambda plan: dimension.size(plan, end_to_end=True, sensitivity=True),
        lambda plan: dimension.simulate(plan, precision="20%"),
        lambda plan: dimension.forecast(plan, growth="10%", years=1),
    ],
)
def test_every_question_takes_such_a_network_and_its_workbook_is_the_same_plan(ask):
    plan = triangle(fields={None: {"capacity": "1G"}}, **add_up_totals(DIRECT))
    result = ask(plan)
    assert read_loads(result) == pytest.approx(find_worst_loads(TRIANGLE, DIRECT))
    result.to_excel(saved := io.BytesIO())
    again = dimension.read_plan(io.BytesIO(saved.getvalue()))
    assert (again.enters, again.leaves, again.demands) == (plan.enters, plan.leaves, ())


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (
            lambda: make_plan(TRIANGLE | {("X", "Y"): 1}, counters=Counter(DIRECT)),
            "not connected: no path leads both ways between 'A' and 'X', 'Y'; add the missing link",
        ),
        (lambda: triangle(enters={"Z": "1G"}), "node 'Z' has totals, but no link ends there"),
        (lambda: triangle(leaves={"A": "-1 Gb/s"}), "node 'A' has a negative total"),
        (
            lambda: triangle(enters={"A": "500G"}),
            "totals come to 250 Gb/s, and the links' loads to",
        ),
        (
            lambda: Plan(links=list_rows()[1:], failures="links"),
            "link 'B-A' has no opposite row, though most have",
        ),
        (lambda: make_plan(TRIANGLE), "failures: means nothing without demands to reroute"),
    ],
)
def test_bad_networks_are_named_with_the_fix(make, message):
    with pytest.raises(InputError, match=message):
        dimension.size(make())


def test_totals_that_nothing_uses_get_a_note():
    assert list_codes(triangle(failures="none", enters={"A": "1G"})) == ["unused-totals"]
