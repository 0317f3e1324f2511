"""Plans written as sheets read back the same; templates are plans; the docs list every field."""

import re
from pathlib import Path
from runpy import run_path
from typing import get_args

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import reports
from dimension import Change, Demand, Elastic, Link, Plan, Stream, read_plan
from dimension.io.plans.writing import plan_sheets
from dimension.plan.faults import Part
from dimension.plan.plan import catalogue
from dimension.plan.values import Load, Rate, Share, Size, Time

ROOT = Path(__file__).parents[3]
AWKWARD = ["=1+1", "@x", "[red]", "'=1", "-", "007", "1,200", "_x0041_", "a\nb", "東京", "TRUE"]


def assert_reads_back(plan, path):
    reports.write_workbook(
        path, [reports.Table("Summary", [reports.Column("a")], [[1]]), *plan_sheets(plan)]
    )
    again = read_plan(path)
    for name in Plan.model_fields.keys() - {"notes", "sources"}:
        assert getattr(again, name) == getattr(plan, name), name
    assert set(again.notes) <= set(plan.notes)


@pytest.mark.parametrize("path", sorted(ROOT.glob("data/reference/*/*.toml")), ids=lambda p: p.stem)
def test_reference_plans_read_back(path, tmp_path):
    assert_reads_back(read_plan(path), tmp_path / "report.xlsx")


amounts = st.floats(1e-3, 1e6) | st.integers(1, 10**6).map(lambda n: n / 1000)
names = st.sampled_from(AWKWARD) | st.text("ab é;,\"'=", min_size=1).filter(
    lambda t: t == t.strip()
)


@st.composite
def plans(draw):
    def load(*kinds):
        return Load(draw(st.just(0.0) | amounts) / 1000, draw(st.sampled_from(kinds)))

    voice = Stream(
        name="voice (HD)", rate=Rate(draw(amounts) + 1), holding=Time(draw(st.floats(1, 999)))
    )
    web = Elastic(
        name="=web",
        size=Size(draw(amounts)),
        weight=draw(amounts),
        max_blocking=Share(draw(st.floats(1e-9, 0.9))),
        extra={"site": draw(names)},
    )
    titles = st.sampled_from(
        ["site", "capacty", "name", "peak (Mb/s)", "note: x", "policy", "delay", "=web out", "risk"]
    )
    links = [
        Link(
            name=name,
            capacity=draw(st.none() | amounts.map(Rate)),
            load={voice.name: load("erlangs", "arrivals"), web.name: load("rate", "arrivals")},
            variation=draw(st.none() | st.floats(0.01, 3).map(Share)),
            from_="1",
            to="2.50",
            extra=draw(st.dictionaries(titles, names, max_size=2)),
        )
        for name in draw(st.lists(names, min_size=1, max_size=4, unique=True))
    ]
    demands = [Demand(from_="2.50", to="1", load={web.name: load("rate")})]
    ports = draw(st.lists(amounts.map(Rate), min_size=1, max_size=3))
    return Plan(services=[voice, web], links=links, demands=demands, ports=ports, failures="nodes")


@settings(max_examples=25)
@given(plans())
def test_any_plan_reads_back(tmp_path_factory, plan):
    assert_reads_back(plan, tmp_path_factory.getbasetemp() / "any.xlsx")


def test_a_table_too_long_for_one_cell_reads_back_without_its_file(tmp_path):
    sizes = tmp_path / "sizes.txt"
    sizes.write_text("".join(f"{n * 1000 / 7} {n / 3000}\n" for n in range(3001)))
    plan = Plan(
        services=[Elastic(name="web", size_distribution=f"file {sizes}")], links=[Link(name="a")]
    )
    sizes.unlink()
    assert_reads_back(plan, tmp_path / "report.xlsx")


def test_awkward_names_read_back_from_csv(tmp_path):
    plan = Plan(links=[Link(name=name, load={"web": "1 Mb/s"}) for name in AWKWARD])
    reports.write_csv(tmp_path / "links.csv", plan_sheets(plan)[1])
    assert read_plan(tmp_path / "links.csv").links == plan.links


def test_sheets_hold_numbers_under_units_and_the_defaults_that_apply():
    plan = Plan(links=[Link(name="a", capacity="2.5 Gb/s", load={"voice": "6000 /h"})])
    _, links, plan_settings = plan_sheets(plan)
    assert dict(zip((column.title for column in links.columns), *links.rows, strict=True)) == {
        "link": "a",
        "capacity (Gb/s)": 2.5,
        "voice (/h)": 6000,
        "policy": "mixed",
        "discipline": "ps",
    }
    assert (plan_settings.columns[-1].title, plan_settings.rows[0][-1]) == ("format", 3)


def test_the_fields_of_format_2_read_back(tmp_path):
    plan = read_plan(ROOT / "tests/format-2/plan.toml")
    assert_reads_back(plan, tmp_path / "report.xlsx")
    assert [str(link.capacity) for link in read_plan(tmp_path / "report.xlsx").links][:2] == [
        "4x10 Gb/s",
        "40 Gb/s",
    ]


def test_the_fields_of_format_3_read_back(tmp_path):
    assert_reads_back(read_plan(ROOT / "tests/format-3/plan.toml"), tmp_path / "report.xlsx")


def test_changes_read_back_whatever_their_services_and_links_are_called(tmp_path):
    loads = dict.fromkeys(("month", "season", "level", "change"), "-1 Mb/s")
    extra = {"month": "May", "link": "b", "capacity": "1 Gb/s"}
    plan = Plan(
        services=[Elastic(name=name, size="1 MB") for name in loads],
        links=[Link(name=name, season=[1] * 12, load_level=1.1) for name in (*AWKWARD, "Total")],
        changes=[
            Change(link=n, month="2030-01", load=loads, extra=extra) for n in (*AWKWARD, "Total")
        ],
    )
    assert_reads_back(plan, tmp_path / "report.xlsx")


def test_services_keep_their_names_against_newer_fields_and_directions(tmp_path):
    names = ("web", "web in", "web out", "delay", "variation", "capacity out", "srlg")
    loads = {name: f"{number} Mb/s" for number, name in enumerate(names, start=1)}
    link = Link(
        name="a",
        load=loads,
        reverse_load=loads | {"web": "9 Mb/s"},
        capacity="1 Gb/s",
        reverse_capacity="2 Gb/s",
        variation="30%",
        reverse_variation="40%",
    )
    services = [Elastic(name=name, size="1 MB") for name in names]
    for links in ([link], [Link(name="a", load=loads, variation="30%")]):
        assert_reads_back(Plan(services=services, links=links), tmp_path / "report.xlsx")


@pytest.mark.parametrize("part", get_args(Part))
def test_the_docs_have_the_declared_fields(part):
    page = (ROOT / "docs/plans.md").read_text(encoding="utf-8")
    table = run_path(ROOT / "docs/hooks.py")["field_table"](part)
    assert table in page, "paste the output of: python docs/hooks.py"


def test_the_docs_have_the_catalogue():
    page = (ROOT / "docs/plans.md").read_text(encoding="utf-8")
    for name, service in catalogue().items():
        [row] = re.findall(rf"(?m)^\| `{name}` \|.*", page)
        assert all(str(getattr(service, field)) in row for field in service.model_fields_set)
