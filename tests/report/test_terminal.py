"""What a planner reads on a terminal.

The service `web` is an M/M/1 queue of 1 Mb transfers that must take 0.5 s, so it needs 2 Mb/s more
than its load.
"""

import io
import re

import pytest

import dimension
from dimension import Elastic, InputError, Link, Plan, Stream

WEB = Elastic(name="web", size="1 Mb", max_sojourn="0.5 s")
VOICE = Stream(name="voice", rate="1 Mb/s", holding="3 s", max_blocking="1%")


@pytest.fixture(autouse=True)
def narrow(monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")


def shown(result, **options):
    result.show(file := io.StringIO(), **options)
    return file.getvalue()


def said(result, **options):
    return " ".join(shown(result, **options).split())


def one_link(ask=dimension.size, load="10 Mb/s", **fields):
    return ask(Plan(services=[WEB], links=[Link(name="a", load={"web": load}, **fields)]))


def test_one_table_fits_a_screen_in_a_planners_words(answered, question):
    text = shown(answered(question))
    assert max(map(len, text.splitlines())) <= 80
    if question != "size":  # which is asked for its sensitivities too
        assert len(text.splitlines()) <= 24
        assert len(re.findall("^─", text, re.MULTILINE)) == 1
    assert all(link.name in text for link in answered(question).plan.links)
    assert "Assumed: voice 1 Mb/s for 3 s, up to 1% refused;" in text
    assert not re.search(r"\bnan\b|blocking|binding", text.lower())


def test_details_show_every_measure_the_method_and_all_that_was_assumed(answered, question):
    text = shown(answered(question), details=True)
    assert max(map(len, text.splitlines())) <= 80
    for words in ("Method", "Problems", "- voice (stream): rate 1 Mb/s, holding 3 s"):
        assert words in text


@pytest.mark.parametrize(
    ("asked", "opening"),
    [
        ("size", "No capacity was found for 1 of 6 links. 2 of 6 links are too small today."),
        ("check", "3 of 6 links miss a target."),
        ("forecast", "No capacity was found for 1 of 6 links. 3 of 6 links have run out"),
    ],
)
def test_the_repr_opens_with_the_verdict(answered, asked, opening):
    assert repr(answered(asked)).startswith(opening)


def test_many_links_keep_to_one_screen_and_to_the_most_urgent():
    capacities = ["2 Mb/s"] * 70 + ["100 kb/s"]
    links = [
        Link(name=f"n{at}", capacity=rate, load={"voice": "5 Erl"}, variation="10%")
        for at, rate in enumerate(capacities)
    ]
    result = dimension.check(Plan(links=links))
    lines = shown(result).splitlines()
    assert len(lines) <= 23
    assert next(line for line in lines if line.startswith("n")).startswith("n70 ")
    assert re.match(r"Not shown: \d\d links", lines[-1])
    assert "Not shown: 69 links" in shown(result, most=2)
    text = shown(result, details=True)
    assert [line.split()[0] for line in text.splitlines() if line.endswith("1%  no")] == ["n70"]


def test_one_sentence_splits_the_capacity_into_load_busy_days_and_queueing():
    text = said(one_link(variation="30%"))
    assert text.startswith("The link needs 15 Mb/s.")
    assert "its load of 10 Mb/s, plus 3 Mb/s for busy days, plus 2 Mb/s for queueing" in text
    assert "solved exactly, which is no promise about real traffic" in text
    assert "No variation" not in text


def test_without_a_variation_the_verdict_says_so_and_what_to_do():
    text = said(one_link())
    assert "leaves no room for a busier day. Add variation=" in text
    assert "its load of 10 Mb/s, plus 2 Mb/s for queueing" in text


def test_a_ceiling_on_utilisation_is_not_called_queueing():
    assert "plus 10 Mb/s to stay within 50% utilisation" in said(one_link(max_utilisation="50%"))


@pytest.mark.parametrize("ask", [dimension.size, dimension.check])
def test_a_thin_way_back_is_explained_by_its_own_load(ask):
    back = {"reverse_load": {"web": "4 Mb/s"}, "reverse_capacity": "5 Mb/s"}
    text = said(one_link(ask, "50 Mb/s", capacity="100 Mb/s", **back))
    assert "its load of 4 Mb/s, plus 2 Mb/s for queueing" in text
    assert ask is dimension.check or "needs 52 Mb/s one way and 6 Mb/s back" in text


def test_calls_alone_lead_with_their_channels():
    plan = Plan(services=[VOICE], links=[Link(name="trunk", load={"voice": "120 Erl"})])
    assert said(dimension.size(plan)).startswith("The link needs 138 channels")  # by Erlang B


def test_check_says_on_how_many_days_a_year_a_link_misses():
    # Its limit of 10 Mb/s is the load of the median day.
    result = one_link(dimension.check, capacity="12 Mb/s", variation="30%")
    assert re.match(r"The link misses a target on about 18[23] days a year", said(result))


def test_check_lists_the_links_that_have_no_capacity():
    links = [
        Link(name=n, capacity=c, load={"web": "1 Mb/s"}) for n, c in (("a", "1G"), ("b", None))
    ]
    text = said(dimension.check(Plan(services=[WEB], links=links)))
    assert text.startswith("The checked link meets its targets.")
    assert "Not checked, for lack of a capacity: b." in text


def test_a_target_within_the_error_is_too_close_to_call():
    plan = Plan(services=[WEB], links=[Link(name="a", capacity="7 Mb/s", load={"web": "5 Mb/s"})])
    assert "too close to call" in said(dimension.simulate(plan, precision=0.2, jobs=1))


def test_a_run_that_cannot_have_seen_its_tail_neither_passes_nor_agrees():
    heavy = Elastic(
        name="web", size="1 Mb", size_distribution="pareto alpha=1.05", max_sojourn="9 s"
    )
    plan = Plan(services=[heavy], links=[Link(name="a", capacity="10M", load={"web": "8 Mb/s"})])
    text = said(dimension.simulate(plan, budget=0.2, jobs=1))
    assert text.startswith("In simulation, the link is not proven to meet the targets.")
    assert "values agree" not in text


def test_a_defect_is_named_as_one_and_is_no_missed_target(monkeypatch):
    monkeypatch.setattr("dimension.search.load_cases.LoadCases.least_capacity", lambda *_: 1 / 0)
    text = said(one_link())
    assert text.startswith("A defect in this program, not in the plan, stopped the link.")
    assert "ZeroDivisionError" in text
    assert "no capacity was found" not in text.lower()


def test_compare_says_where_another_policy_avoids_an_upgrade():
    def link(name, capacity):
        load = {"voice": "5 Erl", "web": "8 Mb/s"}
        return Link(name=name, capacity=capacity, load=load, policy="segregated")

    # Segregated it needs 11 channels and 10 Mb/s.
    plan = Plan(services=[VOICE, WEB], links=[link("roomy", "1 Gb/s"), link("tight", "20 Mb/s")])
    text = said(dimension.compare(plan))
    assert text.startswith("Change the policy of 1 of 2 links: that avoids 1 upgrade.")
    assert text.index("tight") < text.index("use ") < text.index("roomy") < text.index("keep seg")


def test_a_forecast_with_prices_gives_the_spend_of_each_year_and_group(budgeted):
    text = said(budgeted)
    assert "Over 3 years, the orders cost 1,900 EUR." in text
    assert "Spend in each year from Jan 2030: 1,000 / 0 / 900." in text
    assert "later 0 0 900 900 soon 1,000 0 0 1,000" in text


def test_on_a_budget_the_table_is_of_orders_and_says_what_is_left_out(budgeted):
    text = said(dimension.forecast(budgeted.plan, start="2030-01", years=3, budget_per_year=1))
    assert "The budget leaves out 2 upgrades. The worst link then misses a target on 100%" in text
    assert "Days missed" in text


def test_a_replay_gives_the_days_and_hours_missed_and_the_worst(replayed):
    assert "1 of 2 links missed a target, on 1 day" in said(replayed)
    text = said(replayed, link="busy")
    assert "passed that limit on 1 of 4 measured days, for 2 hours in all" in text
    assert "The worst day was 3 Jan 2030 (9 Mb/s)" in text


def test_every_link_can_be_explained_under_every_question(answered, question):
    for link in answered(question).plan.links:
        text = shown(answered(question), link=link.name.upper())
        assert text.startswith(f"{link.name}\n")
        assert not re.search(r"\b(nan|None|inf)\b", text)


def test_an_unknown_link_gets_a_suggestion(answered):
    with pytest.raises(InputError, match="there is no link 'romy'; did you mean 'roomy'"):
        shown(answered("size"), link="romy")


def test_a_miss_of_the_ceiling_alone_is_not_counted_in_days():
    link = Link(name="a", capacity="100 Mb/s", load={"web": "60 Mb/s"}, variation="10%")
    result = dimension.check(Plan(services=[WEB], links=[link], max_utilisation="50%"))
    assert said(result).startswith("The link misses a target. ")


@pytest.mark.parametrize(
    ("question", "variation"),
    [(dimension.size, 0), (dimension.check, 0), (dimension.forecast, 0.2)],
)
def test_twelve_priced_links_leave_a_line_for_the_prompt(question, variation):
    load = {"web": "900 Mb/s", "voice": "200 Erl", "video": "9 Erl"}
    links = [Link(name=f"a rather long name {n}", capacity="1G", load=load) for n in range(12)]
    links = [link.model_copy(update={"growth": "30%"}) for link in links]
    plan = Plan(links=links, ports="1G, 10G", prices="1500, 7000 EUR", variation=variation)
    text = shown(question(plan))
    assert len(text.splitlines()) <= 23 and text.count("a rather long name") == 12
    assert question is not dimension.size or "Load" in text


def test_compare_says_where_no_policy_is_enough():
    links = [Link(name=n, capacity=f"{n} Mb/s", load={"web": "9 Mb/s"}) for n in ("10", "20")]
    text = said(dimension.compare(Plan(services=[WEB], links=links)))
    assert "1 of 2 links is too small under any policy" in text and text.count("upgrade") == 1


def test_the_verdict_says_what_a_budget_delays_and_leaves_out():
    links = [Link(name=name, capacity="10 Mb/s", load={"web": "9 Mb/s"}) for name in "abc"]
    plan = Plan(services=[WEB], links=links, ports="10 Mb/s", prices=[100])
    text = said(dimension.forecast(plan, years=2, budget_per_year=100))
    assert "delays 1 upgrade and leaves out 1. The worst link then misses a target on 100%" in text


def test_unchecked_links_and_a_node_with_its_own_demands_are_no_failures():
    links = [Link(from_=a, to=b, capacity=c) for a, b, c in (("A", "B", "1G"), ("B", "C", None))]
    demands = [dimension.Demand(from_="A", to="C", load={"web": "1 Mb/s"})]
    text = said(
        dimension.check(Plan(services=[WEB], links=links, demands=demands), failures="nodes")
    )
    assert text.startswith("The checked link meets its targets under every failure, but 1 fail")
    assert "1 of 3 failures cuts off a demand" in text
