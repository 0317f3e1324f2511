"""The search for metrics, against trying every change."""

import io
import itertools
from concurrent.futures import ThreadPoolExecutor

import pytest

import dimension
from dimension import InputError
from tests.backbone.reference import (
    SPARE,
    draw_network,
    find_worst_loads,
    list_codes,
    make_plan,
    name,
    read_loads,
    route,
)

PRICES = {"ports": "1G, 10G, 100G", "prices": "100, 1000, 5000"}
# A to C takes the thin direct link until its metric passes that of either way round.
SQUARE = {("A", "B"): 2, ("B", "C"): 2, ("C", "D"): 3, ("D", "A"): 3, ("A", "C"): 1}
THIN = {None: {"capacity": "10G", "delay": "1 ms"}, ("A", "C"): {"capacity": "1G"}}


def square(fields=None, **settings):
    own = {key: THIN.get(key, {}) | (fields or {}).get(key, {}) for key in (None, *SQUARE)}
    return make_plan(SQUARE, **{"matrix": {("A", "C"): 3000}, "fields": own} | settings)


def draw_short_network(seed):
    """A small network, and capacities in Mb/s of which three are too small."""
    metrics, matrix = draw_network(seed, 5, 7, 4)
    worst = find_worst_loads(metrics, matrix)
    factors = dict(
        zip(sorted(worst, key=worst.get), (2, 0.8, 1.6, 0.85, 1.5, 0.9, 1.3), strict=True)
    )
    return metrics, matrix, {e: round(factors[e] * worst[e]) + SPARE for e in metrics}


def list_missing(metrics, matrix, capacities):
    worst = find_worst_loads(metrics, matrix)
    return tuple(ends for ends in metrics if worst[ends] + SPARE > capacities[ends])


@pytest.mark.parametrize("seed", [0, 4, 5, 22, 23])
def test_it_finds_what_brute_force_does(seed):
    metrics, matrix, capacities = draw_short_network(seed)
    outcomes = [
        {
            list_missing(metrics | dict(zip(links, values, strict=True)), matrix, capacities)
            for links in itertools.combinations(metrics, count)
            for values in itertools.product(range(1, 14), repeat=count)
        }
        for count in (0, 1, 2)
    ]
    for prices, count in itertools.product((None, "1000"), (1, 2)):
        costs = {ends: 1 + at * bool(prices) for at, ends in enumerate(metrics)}
        least = [min(sum(map(costs.get, missing)) for missing in each) for each in outcomes]
        fields = {e: {"capacity": f"{capacities[e]} Mb/s", "price_factor": costs[e]} for e in costs}
        plan = make_plan(metrics, matrix=matrix, fields=fields, ports="100G", prices=prices)
        result = dimension.reroute(plan, max_changes=count, jobs=1)
        chosen = dict(zip(metrics, result.links.metric, strict=True))
        assert sum(map(costs.get, list_missing(chosen, matrix, capacities))) == least[count]
        assert len(result.changes) == least.index(least[count])
        assert result.changes.saved.sum() == 1000 * (least[0] - least[count]) * bool(prices)


def test_a_change_is_the_least_that_does_and_is_confirmed_by_check():
    result = dimension.reroute(square(**PRICES))
    (change,) = result.changes.itertuples()
    assert (change.link, change.metric_before, change.metric) == ("A-C", 1, 7)
    assert (change.saved, change.links_relieved, change.added_delay_s) == (300, 1, 0.001)
    assert result.headline.startswith("Change 1 metric, which saves 300. Today")
    checked = dimension.check(result.plan).links
    assert result.links.drop(columns=["metric", "metric_before"]).equals(checked)
    assert result.links.metric_before.tolist() == list(SQUARE.values())


@pytest.mark.parametrize(
    ("plan", "options", "changed"),
    [
        (square({None: {"capacity": "10G"}, ("A", "C"): {"capacity": "10G"}}), {}, []),
        (square(), {"max_changes": 0}, []),
        (square(), {"max_added_delay": "0.9 ms"}, []),
        (square(), {"max_added_delay": "1 ms"}, ["A-C"]),
        (square({("A", "C"): {"fixed_metric": True}}), {}, []),
        (square({("A", "C"): {"fixed_metric": True, "metric": 5}}), {}, ["C-D"]),
    ],
)
def test_it_keeps_to_its_limits_and_changes_nothing_for_no_gain(plan, options, changed):
    assert dimension.reroute(plan, **options).changes.link.tolist() == changed


def test_both_directions_change_by_as_much_in_one_row_or_two():
    one = dimension.reroute(square({("A", "C"): {"reverse_metric": 2.5}})).plan.links[-1]
    assert (one.metric, one.reverse_metric) == (6.1, 7.6)
    rows = SQUARE | {ends[::-1]: metric for ends, metric in SQUARE.items()}
    plan = make_plan(rows, matrix={("C", "A"): 3000}, fields=THIN | {("C", "A"): THIN["A", "C"]})
    assert [link.metric for link in dimension.reroute(plan).plan.links[4::5]] == [7, 7]


def ring(**candidate):
    """A ring of 1 Gb/s whose four links are all too small for A to C, and a chord to build."""
    metrics = dict.fromkeys(SQUARE, 1)
    chord = {"candidate": True, "capacity": "10G"} | candidate
    fields = {None: {"capacity": "1G"}, ("A", "C"): chord}
    terms = {"ports": "10G", "prices": "1000"}
    return make_plan(metrics, matrix={("A", "C"): 1500}, fields=fields, **terms)


@pytest.mark.parametrize(
    ("fields", "saved"),
    [
        ({}, 3000),
        ({"price_factor": 3.5}, 500),
        ({"monthly_cost": 10}, 2400),
        ({"price_factor": 4}, 0),
    ],
)
def test_a_candidate_is_built_only_if_it_is_cheaper_than_the_upgrades_it_spares(fields, saved):
    result = dimension.reroute(ring(**fields))
    assert result.changes.saved.sum() == saved
    assert result.changes.action.tolist() == ["build 10 Gb/s"] * bool(saved)
    assert ("candidate-not-built" in list_codes(result)) == (not saved)
    assert dimension.check(result.plan).meets_targets == bool(saved)


def test_a_lease_that_an_upgrade_would_lower_is_no_saving():
    plan = square(
        ports="10G", prices="1000", monthly_prices="10", fields={("A", "C"): {"capacity": "2x1G"}}
    )
    assert dimension.reroute(plan).changes.saved.tolist() == [1000]


def test_only_reroute_uses_a_candidate():
    result = dimension.check(ring())
    assert list(read_loads(result).values()) == pytest.approx([1500] * 4)
    assert "candidate-left-out" in list_codes(result)


@pytest.mark.parametrize(
    ("plan", "options", "message"),
    [
        (ring(capacity=None), {}, "link 'A-C': is a candidate with no price; give it the capacity"),
        (ring(capacity="2.5G"), {}, "is a candidate with no price; add its speed to the ports"),
        (ring(), {"set": "prices="}, "link 'A-C': is a candidate with no price; give the ports"),
        (ring(), {"max_added_delay": "5 ms"}, "max_added_delay needs the links' delays"),
        (ring(), {"max_changes": -1}, "max_changes must be a whole number"),
        (make_plan(SQUARE), {}, "there is no traffic to reroute"),
    ],
)
def test_bad_input_is_named_with_the_fix(plan, options, message):
    with pytest.raises(InputError, match=message):
        dimension.reroute(plan, **options)


def test_a_column_of_the_planners_own_called_candidate_still_opens():
    plan = dimension.read_plan(io.BytesIO(b"link,web (Mb/s),candidate\na,5,yes\nb,6,no"))
    assert [link.extra for link in plan.links] == [{"candidate": "yes"}, {"candidate": "no"}]


def test_cuts_are_the_links_that_no_routing_relieves():
    plan = make_plan(SQUARE, matrix={("A", "C"): 2500}, fields={None: {"capacity": "1G"}})
    cuts = dimension.reroute(plan).cuts
    assert cuts.load_over_limit.tolist() == pytest.approx([2500 / 2 / 992] * len(cuts), rel=1e-4)
    for cut in cuts.itertuples():
        down = [ends for ends in SQUARE if name(ends) in (cut.failure, *cut.links.split(", "))]
        assert len(down) == 3 and not route(SQUARE, {("A", "C"): 1}, down).total()
    assert len(cuts) and dimension.reroute(square({("A", "C"): {"fixed_metric": True}})).cuts.empty


def test_no_load_is_moved_onto_a_link_of_unknown_capacity():
    result = dimension.reroute(square({("C", "D"): {"capacity": None}}))
    assert read_loads(result)["C", "D"] == 0 and "unknown-capacity" in list_codes(result)


def test_the_answer_is_the_same_wherever_it_is_found():
    metrics, matrix = draw_network(3, 9, 14, 60)
    worst = find_worst_loads(metrics, matrix)
    fields = {
        e: {"capacity": f"{worst[e] * (0.9, 1.5)[at % 2]:.0f} Mb/s"} for at, e in enumerate(worst)
    }
    plan = make_plan(metrics, matrix=matrix, fields=fields)
    with ThreadPoolExecutor(3) as executor:
        spread = dimension.reroute(plan, max_changes=2, executor=executor)
    assert spread.to_json() == dimension.reroute(plan, max_changes=2, jobs=1).to_json()
    assert len(spread.changes) == 2


@pytest.mark.parametrize("writer", ["to_excel", "to_toml", "to_csv"])
def test_the_changed_plan_of_counters_remembers_how_they_were_routed(writer, pytestconfig):
    plan = dimension.read_plan(pytestconfig.rootpath / "data/counters.csv")
    result, saved = dimension.reroute(plan), io.BytesIO()
    getattr(result, writer)(saved)
    again = dimension.check(dimension.read_plan(io.BytesIO(saved.getvalue()), failures="links"))
    assert again.meets_targets and read_loads(again) == pytest.approx(read_loads(result))
    assert "counters-unexplained" not in list_codes(again)
    intact = dimension.check(again.plan, failures="none")
    assert read_loads(intact) == pytest.approx(read_loads(result, "intact_load_bps"))


def test_counters_are_moved_onto_a_new_link_as_the_true_demands_would_be():
    metrics, matrix = draw_network(0, 6, 8)
    counters, built = route(metrics, matrix), metrics | {("A", "D"): 1}
    assert len(built) == 9
    fields = {("A", "D"): {"measured_metric": 0, "load": {}, "reverse_load": {}}}
    plan = make_plan(built, counters=counters, matrix=matrix, fields=fields, reconcile=True)
    assert read_loads(dimension.size(plan)) == pytest.approx(
        find_worst_loads(built, matrix), rel=1e-3
    )
