"""Every plan under data/reference against the answers in its header, and every example plan.

A header has ``# run: COMMAND`` and lines ``# expect: KEY = VALUE within RELATIVE_ERROR``. KEY is
``field`` or ``service.field`` of the first link, or of the link or demand NAME after ``NAME:``.
"""

import json
import re
from pathlib import Path

import pytest

from dimension.cli import main

DATA = Path(__file__).parents[1] / "data"
REFERENCES = sorted((DATA / "reference").rglob("*.toml"))
EXAMPLES = sorted(DATA.glob("*.toml"))


def test_the_plans_are_found():
    assert len(REFERENCES) >= 99
    assert DATA / "regional.toml" in EXAMPLES


@pytest.mark.parametrize("plan", REFERENCES, ids=lambda plan: f"{plan.parent.name}/{plan.stem}")
def test_reference_plan_gives_the_answers_in_its_header(plan, capsys):
    header = plan.read_text(encoding="utf-8")
    (command,) = re.findall(r"^# run: (.+)", header, re.MULTILINE)
    expected = re.findall(r"^# expect: (\S+) = (\S+) within (\S+)", header, re.MULTILINE)
    assert len(expected) == header.count("# expect:") > 0

    status = main([*command.split(), str(plan), "--json"])
    result = json.loads(capsys.readouterr().out)
    assert status == (0 if result["meets_targets"] else 1)
    for key, value, tolerance in expected:
        name, _, path = key.rpartition(":")
        service, _, field = path.rpartition(".")
        row = next(row for row in result["links"] + result["demands"] if name in ("", row["name"]))
        assert row["method"] != "simulated", "every reference plan has an analytic answer"
        months = {f"months.{at}": month for at, month in enumerate(row.get("months", ()))}
        found = ((row["services"] | months)[service] if service else row)[field]
        if isinstance(found, str):
            assert found == value, key
        else:
            assert found == pytest.approx(float(value), rel=float(tolerance), abs=0), key


@pytest.mark.parametrize("plan", EXAMPLES, ids=lambda plan: plan.stem)
def test_example_plan_can_be_sized(plan, capsys):
    assert main(["size", str(plan), "--json", "--jobs", "1"]) == 0
    for link in json.loads(capsys.readouterr().out)["links"]:
        assert link["port_bps"] >= link["capacity_bps"] > 0
