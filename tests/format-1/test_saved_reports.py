"""Reports saved in format 1, which every later release must honour. Never write them again."""

import json
from datetime import date
from pathlib import Path

import pytest

import dimension
from dimension.files.saved import saved_report

HERE = Path(__file__).parent


def fields(node, path=""):
    """Every value of a JSON document that is not null, by its path."""
    if not isinstance(node, dict | list):
        return {} if node is None else {path: node}
    parts = node.items() if isinstance(node, dict) else enumerate(node)
    return {k: v for key, part in parts for k, v in fields(part, f"{path}/{key}").items()}


@pytest.fixture(scope="module")
def plan():
    return dimension.read_plan(HERE / "report.xlsx")


def test_the_saved_workbook_opens_as_its_plan(plan):
    assert plan.notes == ()
    written = dimension.read_plan(HERE / "plan.toml")
    assert plan.model_dump(exclude={"sources"}) == written.model_dump(exclude={"sources"})


@pytest.mark.parametrize("question", ["size", "check", "forecast"])
def test_the_saved_fields_are_still_offered_with_their_meaning(plan, question):
    saved = json.loads((HERE / f"{question}.json").read_text())
    del saved["notes"]
    options = {"start": date(2030, 1, 1), "years": 1} if question == "forecast" else {}
    offered = fields(json.loads(getattr(dimension, question)(plan, **options).to_json()))
    for path, value in fields(saved).items():
        assert isinstance(offered[path], str) == isinstance(value, str), path
        if not isinstance(value, str) and not path.endswith("/error"):
            assert offered[path] == pytest.approx(value, rel=0.01), path


def test_names_that_later_formats_took_stay_the_users_own():
    saved, written = (dimension.read_plan(HERE / f"own-names.{end}") for end in ("xlsx", "toml"))
    assert (saved.services, saved.links) == (written.services, written.links)


def test_it_is_known_as_a_report():
    report = saved_report(HERE / "report.xlsx")
    assert report.command in ("size", "check", "forecast") and "usable" in report.options
    assert saved_report(HERE / "plan.toml") is None
