"""A new question is one study and one report module: no shared code asks which it serves."""

import ast
import io
import json
from dataclasses import dataclass
from pathlib import Path

import openpyxl

import dimension
from dimension.report.base import Report
from dimension.report.questions import list_reports
from dimension.report.tables.columns import output
from dimension.report.tables.links import LinkRow
from dimension.report.tables.summary import add_up_links, field_column
from dimension.studies.findings import Findings
from dimension.studies.survey import Survey
from dimension.workers.parallel_map import Workers

SOURCE = Path(dimension.__file__).parent


@dataclass(frozen=True, kw_only=True)
class MarginFindings(Findings):
    margin: float | None = None


def find_margin(cases, subject):
    case, answer = cases.least_capacity()
    return MarginFindings(answer=answer, case=case, margin=answer.capacity - cases.load)


class MarginRow(LinkRow):
    margin_bps: float | None = output("Margin", after="load_bps")

    def fill_own_columns(self):
        self.margin_bps = self.findings.margin

    def explain(self):
        yield "it has a margin"


class MarginReport(Report):
    COMMAND, TITLE, READING, LINK_ROW = "margin", "Margins", "Less is better.", MarginRow

    def say_verdict(self):
        yield "every link has a margin"

    def list_tiles(self):
        yield add_up_links(self.rows, lambda row: row.margin_bps).make_tile("Margin in all")

    def list_columns(self, rows):
        yield field_column(MarginRow, "margin_bps")

    def list_figures(self):
        yield "Margin", "The capacity needed, less the load."

    def draw_overview(self):
        return ()


def test_it_is_drawn_in_every_medium(network):
    survey = Survey(network.plan, Workers())
    study = survey.build_study(survey.solve_each(MarginFindings, find_margin, survey.subjects))
    result = dimension.Result(MarginReport(study))
    assert list(result.links.columns[3:5]) == ["load_bps", "margin_bps"]
    assert json.loads(result.to_json())["links"][0]["margin_bps"] == result.links.margin_bps[0] > 0
    for way in ({}, {"details": True}, {"link": "AB"}):
        result.show(text := io.StringIO(), **way)
        assert "has a margin" in text.getvalue()
    result.to_html(page := io.BytesIO())
    assert b"Margin in all" in page.getvalue()
    result.to_excel(workbook := io.BytesIO())
    assert "Margin in all" in str(list(openpyxl.load_workbook(workbook)["Summary"].values))


def test_shared_code_neither_imports_a_question_nor_names_one():
    shared = [
        *(path for path in (SOURCE / "report").rglob("*.py") if "questions" not in path.parts),
        *(SOURCE / "studies" / name for name in ("findings.py", "subjects.py", "survey.py")),
    ]
    own = [f"dimension.{p}.{c}" for p in ("report.questions", "studies") for c in list_reports()]
    for path in shared:
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom):
                assert not node.module.startswith(tuple(own)), path
            if isinstance(node, ast.Compare | ast.Match):
                used = {getattr(n, "attr", getattr(n, "value", "")) for n in ast.walk(node)}
                assert not used & {"COMMAND", *list_reports()}, (path, node.lineno)
