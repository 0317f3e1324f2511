"""Reports saved in each format, which every later release must honour. Never write them again."""

import json
from datetime import date
from pathlib import Path

import pytest

import dimension
from dimension.io.saved import read_saved
from reports import Column, Table, write_workbook

TESTS = Path(__file__).parents[1]
FORECAST_YEARS = {"format-1": 1, "format-2": 3, "format-3": 3}


def fields(node, path=""):
    """Every value of a JSON document that is not null, by its path."""
    if not isinstance(node, dict | list):
        return {} if node is None else {path: node}
    parts = node.items() if isinstance(node, dict) else enumerate(node)
    return {k: v for key, part in parts for k, v in fields(part, f"{path}/{key}").items()}


@pytest.fixture(scope="module", params=FORECAST_YEARS)
def folder(request):
    return TESTS / request.param


@pytest.fixture(scope="module")
def plan(folder):
    return dimension.read_plan(folder / "report.xlsx")


@pytest.mark.parametrize("name", FORECAST_YEARS)
def test_the_saved_workbook_opens_as_its_plan(name):
    plan, written = (dimension.read_plan(TESTS / name / n) for n in ("report.xlsx", "plan.toml"))
    assert plan.model_dump(exclude={"sources"}) == written.model_dump(exclude={"sources"})


@pytest.mark.parametrize("question", ["size", "check", "forecast"])
def test_the_saved_fields_are_still_offered_with_their_meaning(plan, folder, question):
    saved = json.loads((folder / f"{question}.json").read_text())
    del saved["notes"]
    span = {"start": date(2030, 1, 1), "years": FORECAST_YEARS[folder.name]}
    options = span if question == "forecast" else {}
    offered = fields(json.loads(getattr(dimension, question)(plan, **options).to_json()))
    for path, value in fields(saved).items():
        assert isinstance(offered[path], str) == isinstance(value, str), path
        if not isinstance(value, str) and not path.endswith("/error"):
            assert offered[path] == pytest.approx(value, rel=0.01), path


@pytest.mark.parametrize("folder", [TESTS / "format-1", TESTS / "format-2"], ids=["1", "2"])
def test_names_that_later_formats_took_stay_the_users_own(folder):
    saved, written = (dimension.read_plan(folder / f"own-names.{end}") for end in ("xlsx", "toml"))
    assert (saved.services, saved.links) == (written.services, written.links)
    assert saved.demands == written.demands


def test_it_is_known_as_a_report(folder):
    report = read_saved(folder / "report.xlsx")
    assert (report.command, report.options["rule_utilisation"]) == ("size", "70%")
    assert read_saved(folder / "plan.toml").command is None


def test_a_workbook_of_the_users_own_is_not(tmp_path):
    write_workbook(tmp_path / "a.xlsx", [Table("Assumptions", [Column("Setting")], [["Value"]])])
    assert read_saved(tmp_path / "a.xlsx").command is None


@pytest.mark.parametrize("question", ["size", "check", "forecast"])
def test_saved_json_loads_with_every_value_that_it_had(folder, question):
    saved = json.loads((folder / f"{question}.json").read_text())
    result = dimension.read_result(folder / f"{question}.json")
    assert fields(saved).items() <= fields(json.loads(result.to_json())).items()
    capacities = [link["capacity_bps"] for link in saved["links"]]
    meant = result.links.needed_bps if question == "size" else result.links.installed_bps
    assert meant.tolist() == capacities
    assert len(result.services) == sum(len(link["services"]) for link in saved["links"])
    assert result.links.name[0] in repr(result)


@pytest.mark.parametrize("folder", [TESTS / "format-1", TESTS / "format-2"], ids=["1", "2"])
def test_a_workbook_that_kept_no_result_is_solved_again_and_says_so(folder):
    result, saved = (dimension.read_result(folder / name) for name in ("report.xlsx", "size.json"))
    assert result.notes[0].code == "solved-again"
    assert result.links.needed_bps.tolist() == pytest.approx(saved.links.needed_bps, rel=0.01)


def test_a_workbook_that_kept_its_result_loads_as_it_was():
    result = dimension.read_result(TESTS / "format-2/report-with-result.xlsx")
    saved = dimension.read_result(TESTS / "format-2/check.json")
    assert result.notes == saved.notes
    assert [note.code for note in (*result.notes, *saved.notes)] == ["unused-shared-risk", "saved"]
    assert result.links.installed_bps.tolist() == saved.links.installed_bps.tolist()
    assert result.links.headroom.tolist() == pytest.approx(saved.links.headroom, rel=0.01)


def test_a_saved_review_is_carried_on():
    saved = TESTS / "format-3/review.xlsx"
    result = dimension.review(TESTS.parent / "data/summer.csv", saved)
    assert result.links.history_days.tolist() == [170, 168, 170]  # on weekdays alone, as before
    assert result.links.in_range.tolist() == [True, False, True]
    assert (str(result.plan.lead_time), result.plan.currency) == ("6 months", "EUR")
    assert dimension.read_result(saved).links.order_now.tolist() == [True, False, True]


def test_a_rerouted_backbone_opens_with_its_result_its_totals_and_its_old_metric():
    saved = dimension.read_result(path := TESTS / "format-3" / "backbone.xlsx")
    plan = dimension.read_plan(path)
    assert (saved.changes.link[0], len(saved.failure_loads)) == ("York-Selby", 56)
    assert (plan.links[-1].measured_metric, len(plan.enters), len(plan.leaves)) == (8, 6, 6)
    again = dimension.check(plan).links
    assert again.load_bps.tolist() == pytest.approx(saved.links.load_bps.tolist(), rel=0.05)


def test_saved_tiers_uplinks_and_trunks_open_with_their_answers():
    saved = dimension.read_result(path := TESTS / "format-3" / "access.xlsx")
    links = {link.name: link for link in dimension.read_plan(path).links}
    assert (links["pon-1"].parent, links["pon-1"].subscribers["gigabit"]) == ("olt", 8)
    assert (str(links["pbx"].capacity), links["north"].subscribers_in_load) == ("2xE1", True)
    again = dimension.check(dimension.read_plan(path))
    for column in ("max_subscribers", "needed_channels"):
        now, then = (each.links[column].dropna().tolist() for each in (again, saved))
        assert now == pytest.approx(then, rel=0.01)
