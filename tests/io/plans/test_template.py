"""Templates are plans, short unless asked to be full, and free of traps."""

import re
import tomllib
from typing import get_args

import openpyxl
import pytest

import reports
from dimension import read_plan, size
from dimension.io.plans.headings import fields_of
from dimension.io.plans.template import write_template
from dimension.plan.faults import Part


@pytest.mark.parametrize("full", [False, True])
@pytest.mark.parametrize("name", ["plan.xlsx", "plan.toml"])
def test_a_template_sizes_as_it_is_and_is_never_overwritten(tmp_path, name, full):
    write_template(tmp_path / name, full=full)
    plan = read_plan(tmp_path / name)
    assert plan.notes == () and len(size(plan).links) == 3
    assert all(link.variation for link in plan.links)
    with pytest.raises(reports.OutputError, match="exists already"):
        write_template(tmp_path / name)


def test_the_short_workbook_has_the_usual_columns_in_their_usual_units(tmp_path):
    write_template(tmp_path / "plan.xlsx")
    book = openpyxl.load_workbook(tmp_path / "plan.xlsx")
    assert book.sheetnames == ["services", "links", "changes", "settings"]
    assert book["links"].max_column <= 9
    assert "lead_time (months)" in [cell.value for cell in book["settings"][1]]


def test_the_full_workbook_has_help_and_drop_downs(tmp_path):
    write_template(tmp_path / "plan.xlsx", full=True)
    book = openpyxl.load_workbook(tmp_path / "plan.xlsx")
    assert " ".join(book.sheetnames) == "services links demands changes settings ports nodes"
    assert all(cell.comment for sheet in book for cell in sheet[1])
    assert {"delay (ms)", "web out (Mb/s)"} <= {cell.value for cell in book["links"][1]}
    lists = [rule.formula1 for rule in book["links"].data_validations.dataValidation]
    assert '"mixed,segregated,integrated"' in lists


def test_the_full_toml_is_still_toml_with_every_field_in_use(tmp_path):
    write_template(tmp_path / "plan.toml", full=True)
    text = re.sub(r"(?m)^# (?=\w+ = |\[)", "", (tmp_path / "plan.toml").read_text())
    assert tomllib.loads(text)["link"][0].keys() > fields_of("link").keys()


@pytest.mark.parametrize("part", get_args(Part))
def test_each_field_has_an_example_that_it_reads(part):
    for name, declared in fields_of(part).items():
        if name != "name" and not declared.choices:
            assert declared.example and declared.reads(declared.example), name
