"""What a manager meets in a report: nothing that seems to disagree, and nothing left out unsaid."""

import json
import re
from datetime import date

import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import dimension
from dimension import Demand, Elastic, Link, Plan
from dimension.plan.own_columns import is_bookkeeping, read_numbers

# An M/M/1 queue: a link needs its load and 2 Mb/s more.
WEB = Elastic(name="web", size="1 Mb", max_sojourn="0.5 s")


def make_link(name, load, capacity="10 Mb/s", **fields):
    return Link(name=name, capacity=capacity, load={"web": f"{load} Mb/s"}, **fields)


def make_plan(*links, **fields):
    return Plan(services=[WEB], links=links, **fields)


@pytest.fixture
def said(capsys):
    def say(result, **how):
        result.show(**how)
        return " ".join(capsys.readouterr().out.split())

    return say


@pytest.fixture
def sheets(tmp_path):
    """The rows of each sheet of a result's workbook, less their empty cells."""

    def read(result):
        result.to_excel(path := tmp_path / "report.xlsx")
        book = openpyxl.load_workbook(path)
        return {s.title: [[c for c in row if c is not None] for row in s.values] for s in book}

    return read


@pytest.fixture
def page(tmp_path):
    """The text of a result's page, and the data from which its tables are drawn."""

    def read(result):
        result.to_html(path := tmp_path / "report.html")
        pattern = r'(.*?)<script type="application/json"[^>]*>(.*?)</script>'
        text, data = re.match(pattern, path.read_text(encoding="utf-8"), re.S).groups()
        return text, json.loads(data)

    return read


def test_the_accuracy_owns_up_to_the_largest_error_in_the_table_of_models(pytestconfig, sheets):
    plan = dimension.read_plan(pytestconfig.rootpath / "data/regional.toml")
    result = dimension.check(plan)
    text = next(r[0] for r in sheets(result)["Assumptions"] if r and "is solved to" in str(r[0]))
    near, far = (float(share) / 100 for share in re.findall(r"([\d.]+)%", text))
    assert far == pytest.approx(result.links.error.max(), rel=0.05) and near < far


def test_a_link_that_needs_less_than_it_has_shows_the_part_that_is_usable(said):
    result = dimension.size(make_plan(make_link("a", 7.6), make_link("b", 1), usable="95%"))
    assert re.search(r"Needed Installed Usable .* a .*9\.6 10 9\.5 76% buy", said(result))
    assert "It has 10 Mb/s, of which 9.5 Mb/s is usable" in said(result, link="a")


def test_a_bundle_that_is_too_small_though_its_sum_would_do_says_why(said):
    plan = make_plan(make_link("a", 17, "2x10 Mb/s"))  # 19 on one port, and 10.5 on each member
    assert "a bundle needs more than one port would" in said(dimension.check(plan)).lower()
    assert "too small under any policy" in dimension.compare(plan).headline


@pytest.mark.parametrize("prices", [{}, {"prices": "1, 5"}])
def test_an_order_that_is_overdue_says_so_everywhere(said, sheets, prices):
    links = make_link("late", 7.9, growth="30%"), make_link("calm", 1)
    plan = make_plan(*links, lead_time="6 months", ports="1 Mb/s, 100 Mb/s", **prices)
    result = dimension.forecast(plan, start="2030-01", years=1)  # it passes 8 Mb/s in February
    assert "1 order is overdue: it was due in Aug 2029" in result.headline
    assert re.search(r"overdue .* late .* Feb 2030 Aug 2029 5 ", said(result))
    detail = said(result, link="late")
    assert (
        "Order now" in detail and "5 months overdue and will not be in use until Jul 2030" in detail
    )
    assert any("Orders overdue" in row for row in sheets(result)["Summary"])
    assert list(result.orders.months_overdue)[:1] == [5] * bool(prices)


def test_people_read_buy_and_programs_still_read_new(said, sheets):
    plan = make_plan(make_link("a", 50), make_link("b", 1), ports="100 Mb/s", prices="5")
    result = dimension.forecast(plan, start="2030-01", years=1)
    assert result.links.upgrade[0] == result.orders.action[0] == "new 100 Mb/s"
    cells = [cell for rows in sheets(result).values() for row in rows for cell in row]
    assert cells.count("buy 100 Mb/s") == 3 and "new 100 Mb/s" not in cells
    assert "new 100" not in said(result, details=True)


def test_demands_that_miss_over_links_that_do_not_have_a_tile(sheets):
    links = [Link(from_=a, to=b, capacity="10 Mb/s") for a, b in ("AB", "BC")]
    demands = [Demand(from_="A", to="C", load={"web": "7.5 Mb/s"})]  # 0.4 s on each of two links
    summary = sheets(dimension.check(make_plan(*links, demands=demands)))["Summary"]
    at = next(at for at, row in enumerate(summary) if "Links missing a target" in row)
    tiles = dict(zip(summary[at], summary[at - 1], strict=True))
    assert (tiles["Links missing a target"], tiles["Demands missing a target"]) == (0, 1)


@pytest.mark.parametrize("ask", [dimension.size, dimension.check, dimension.compare])
def test_a_chart_of_some_links_says_how_many_there_are(ask):
    def title(count):
        plan = make_plan(*(make_link(f"link {n}", 1 + n / 10) for n in range(count)))
        return ask(plan).plot()[0].layout.title.text

    assert "12 of 13 links" in title(13) and " of " not in title(12)


def test_a_replay_names_the_closest_day_when_none_was_missed(said):
    series = pd.DataFrame({"time": pd.date_range("2030-01-01", periods=96, freq="h")})
    series["a (Mb/s)"], series["b (Mb/s)"] = 5.0, 1.0
    series.loc[60, "a (Mb/s)"] = 6.0
    result = dimension.replay(series, make_plan(make_link("a", 5), make_link("b", 1)))
    assert "The closest was a on 3 Jan 2030, at 75% of its limit" in result.headline
    link = result.links.iloc[0]
    assert pd.isna(link.worst_day) and link.closest_day.date() == date(2030, 1, 3)
    assert "It needs 7 Mb/s" in said(result, link="a")


def test_compare_marks_the_links_that_are_too_small_and_puts_them_first(page):
    plan = make_plan(make_link("large", 50, "1 Gb/s"), make_link("short", 9))
    text, data = page(dimension.compare(plan))
    table = next(part for part in data["parts"] if part and "details" in part)
    assert ([row[0] for row in table["rows"]], table["alarms"]) == (["short", "large"], [0])
    assert "Links in red miss a target" in text


def test_the_planners_columns_come_before_those_of_measuring(pytestconfig, page, sheets):
    data = pytestconfig.rootpath / "data"
    measured = dimension.measure_loads(data / "traffic.csv", links=data / "inventory.csv")
    assert list(measured.links.columns[:2]) == ["link", "region"]
    carried = {title for link in measured.to_plan().links for title in link.extra}
    assert [title for title in carried if not is_bookkeeping(title)] == ["region"]
    result = dimension.size(measured.to_plan())
    drawn = page(result)[1]
    table = next(part for part in drawn["parts"] if part and "details" in part)
    titles = [column["title"] for column in drawn["shared"][table["columns"]]]
    assert titles[-1] == "region" and not {"rule", "busy hour", "coverage (%)"} & {*titles}
    header = sheets(result)["Link results"][0]
    assert header.index("region") < header.index("coverage (%)")


def test_the_planners_numbers_are_numbers_and_codes_stay_text(sheets, tmp_path):
    own = {"km": "12.5", "rent": "99.50", "circuit": "0042", "serial": "1234567890123456"}
    result = dimension.size(make_plan(make_link("a", 1, extra=own)))
    assert sheets(result)["Link results"][1][-4:] == [12.5, 99.5, "0042", "1234567890123456"]
    assert dimension.read_plan(tmp_path / "report.xlsx").links[0].extra == own
    assert result.links.km[0] == "12.5"


@settings(derandomize=True)
@given(st.lists(st.text("0123456789.-e,+ ", max_size=18) | st.none(), max_size=4))
def test_a_column_that_is_read_back_keeps_every_digit(texts):
    for text, cell in zip(texts, read_numbers(texts, is_read_back=True), strict=True):
        if cell != text:
            assert f"{cell:.15f}".startswith(text) or repr(cell) == text


@pytest.mark.parametrize("name", ["DONCASTER-PE1", "Wolverhampton-core-01/Kidderminster"])
def test_the_summary_has_room_for_a_name_and_keeps_the_worst_failure(name, tmp_path):
    ends = {name: "AB", "other": "BC", "third": "CA"}
    links = [Link(name=n, from_=a, to=b, capacity="10 Mb/s") for n, (a, b) in ends.items()]
    demands = [Demand(from_="A", to="B", load={"web": "9 Mb/s"})]
    money = {"ports": "100 Mb/s", "prices": "12000", "monthly_prices": "300", "usable": "95%"}
    plan = make_plan(*links, demands=demands, failures="links", variation="10%", **money)
    dimension.size(plan).to_excel(tmp_path / "a.xlsx")
    sheet = openpyxl.load_workbook(tmp_path / "a.xlsx")["Summary"]
    assert "Worst failure" in [cell for row in sheet.values for cell in row]
    spans = [s for s in sheet.merged_cells.ranges if s.start_cell.value == name]
    assert len(spans) == 3  # its own row, and as the worst failure of the two others
    for span in spans:
        lines = sheet.row_dimensions[span.min_row].height // 13
        assert 15 * span.size["columns"] * lines >= 7.5 * len(name)


@pytest.mark.parametrize("ask", [dimension.size, dimension.compare, dimension.forecast])
@pytest.mark.parametrize("demands", [[], [Demand(from_="A", to="C")]])
def test_a_bare_topology_is_told_to_buy_nothing(said, ask, demands):
    links = [Link(from_=a, to=b) for a, b in ("AB", "BC", "CA")]
    failures = "links" if demands else "none"
    result = ask(Plan(links=links, demands=demands, failures=failures, ports="1 Gb/s", prices="5"))
    assert result.headline.startswith("No link has a load")
    assert "no load" in said(result) and "buy" not in said(result).lower()
    assert result.orders.empty


@pytest.mark.parametrize("ask", [dimension.check, dimension.forecast])
@pytest.mark.parametrize(
    ("capacities", "answer"),
    [  # each holds its capacity less 2 Mb/s, at 0.3 Mb/s a subscriber
        (["10 Mb/s"], "could serve 26 subscribers."),
        (["10 Mb/s", "10 Mb/s"], "could serve 26 subscribers each."),
        (["22 Mb/s", "10 Mb/s"], "could serve from 26 to 66 subscribers each."),
    ],
)
def test_empty_links_are_told_how_many_subscribers_they_could_serve(ask, capacities, answer):
    sold = WEB.model_copy(update={"load_per_subscriber": "0.3 Mb/s"})
    links = [Link(name=f"pon{at}", capacity=each) for at, each in enumerate(capacities)]
    result = ask(Plan(services=[sold], links=links))
    assert result.headline.startswith("No link has a load yet.")
    assert result.headline.endswith(answer)
    assert not any("no link has a load" in note for note in result.notes)


def test_an_idle_link_adds_nothing_to_the_bill():
    links = make_link("a", 5, None), make_link("idle", 0, None)
    headline = dimension.size(make_plan(*links, ports="1 Gb/s", prices="5")).headline
    assert headline.startswith("1 link needs 7 Mb/s. The port costs 5. 1 of 2 links has no load")


def test_a_growth_given_as_an_option_is_not_blamed_on_the_plan():
    growing = WEB.model_copy(update={"growth": "25%"})
    plan = Plan(services=[growing], links=[make_link("a", 1)])
    (note,) = dimension.forecast(plan, growth="10%").notes
    assert note.startswith("every load grows by 10% a year here, in place of the plan's growth")
    assert (
        "web (25%)" in note and not dimension.forecast(make_plan(*plan.links), growth="10%").notes
    )


@pytest.mark.parametrize("growth", ["2500%", "0.2%"])
def test_an_unusual_growth_given_as_an_option_is_queried_once(growth):
    plan = make_plan(make_link("a", 1), make_link("b", 2))
    (note,) = dimension.forecast(plan, growth=growth, years=1).notes
    assert note.startswith("growth: ") and "a year is unusual" in note


def test_a_simulated_links_detail_has_the_capacity_that_it_needs(said):
    result = dimension.simulate(make_plan(make_link("a", 5)), precision=0.2, jobs=1)
    assert "It needs 7 Mb/s" in said(result)


def test_a_later_review_gives_an_overdue_order_one_date(pytestconfig, said):
    data = pytestconfig.rootpath / "data"
    terms = {"lead_time": "6 months", "ports": "1 Gb/s, 10 Gb/s", "prices": "1, 5"}
    inventory = dimension.read_plan(data / "inventory.csv", **terms)
    first = dimension.review(data / "traffic.csv", inventory)
    second = dimension.review(data / "summer.csv", first)
    assert f"{first.due.order_by[0]:%b %Y}" == "Jul 2025" and first.due.link[0] == "leeds-york"
    orders = second.orders[second.orders.link == "leeds-york"].iloc[0]
    assert (f"{orders.order_by:%b %Y}", orders.months_overdue) == ("Jul 2025", 2)
    assert "was due in Jul 2025, so it is 2 months overdue" in said(second, link="leeds-york")


def test_an_order_that_the_budget_delays_is_not_called_overdue(said):
    links = (make_link(name, load, growth="10%") for name, load in (("a", 7.9), ("b", 7.7)))
    plan = make_plan(*links, ports="100 Mb/s", prices="5")
    result = dimension.forecast(plan, start="2030-01", years=2, budget_per_year=5)
    text = said(result, link="b")
    assert "The budget delays that order from Jun 2030" in text and "overdue" not in text


def test_a_link_that_runs_out_before_its_delivery_is_in_the_headline():
    link = make_link("a", 7.9, growth="30%", on_order="100 Mb/s", delivery="2030-09")
    headline = dimension.forecast(make_plan(link), start="2030-01", years=1).headline
    assert "runs out before an upgrade that is on order comes" in headline


def test_compare_names_the_direction_that_is_too_small(said):
    back = {"reverse_capacity": "10 Mb/s", "reverse_load": {"web": "9 Mb/s"}}
    result = dimension.compare(make_plan(make_link("a", 30, "100 Mb/s", **back)))
    assert "Its other direction, 'out', is too small under any policy" in said(result)


def test_a_chart_holds_the_need_against_what_is_left_with_the_spares_down():
    plan = make_plan(
        make_link("a", 25, "4x10 Mb/s"), make_link("b", 1, "2x10 Mb/s"), spare_members=1
    )
    needed, usable = dimension.size(plan).plot()[0].data
    assert (usable.name, usable.x) == ("Installed, usable part", (30, 10))
    assert needed.x == pytest.approx((27, 3), rel=1e-3)
