"""The console examples of the README and the docs are real output."""

import re
import shlex
import shutil
from pathlib import Path

import openpyxl
import pytest

ROOT = Path(__file__).parents[2]
TUTORIAL = ROOT / "docs" / "tutorial.md"
PAGES = [
    path
    for path in (ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md")))
    if path != TUTORIAL and "$ dimension" in path.read_text(encoding="utf-8")
]


@pytest.fixture(autouse=True)
def _one_core(monkeypatch):
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")


def run_examples(run, page, edit=lambda command: None):
    """Run each command of a page in a folder with the project's data, and check what it shows.

    The tables that the page says to save are written first. A line of `...` stands for any output.
    """
    shutil.copytree(ROOT / "data", "data", ignore=shutil.ignore_patterns("reference"))
    for name, table in re.findall(r"as\s`(\w+\.csv)`[^`]*```csv\n(.*?)```", page, re.DOTALL):
        Path(name).write_text(table, encoding="utf-8")
    steps = re.findall(r"```console\n\$ dimension (.*?)\n(.*?)```", page, re.DOTALL)
    assert len(steps) == page.count("$ dimension") > 0
    for command, shown in steps:
        ran = run(shlex.split(command))
        is_short = re.search(r"links? misses a target|links (has|have) run out", shown)
        assert ran.status == (bool(is_short) and not command.startswith("reroute")), ran.err
        rest = ran.out
        for excerpt in filter(None, map(str.strip, shown.split("...\n"))):
            assert excerpt in rest, command
            rest = rest.partition(excerpt)[2]
        edit(command)


def test_the_tutorial_runs_and_prints_what_it_shows(run):
    page = TUTORIAL.read_text(encoding="utf-8")

    def note_the_order(command):
        if command.endswith("-o july.xlsx"):
            sheet = (book := openpyxl.load_workbook("july.xlsx"))["links"]
            rows, first = re.findall(r"(?m)^\| (.*) \| (.*) \| (.*) \|$", page), sheet.max_column
            for row, (name, *cells) in enumerate(rows, 1):
                assert sheet.cell(row, 1).value == name
                for column, cell in enumerate(cells, first + 1):
                    sheet.cell(row, column, cell)
            book.save("july.xlsx")

    run_examples(run, page, note_the_order)
    assert openpyxl.load_workbook("august.xlsx")["Summary"]["A1"].value == "Capacity review"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_page_shows_real_output(run, page):
    run_examples(run, page.read_text(encoding="utf-8"))
