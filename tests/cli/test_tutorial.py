import re
import shlex
import shutil
from pathlib import Path

import openpyxl
import pytest

ROOT = Path(__file__).parents[2]


def run_examples(run, page, edit=lambda command: None):
    """Run each command of a page in a folder with the project's data, and check what it shows."""
    shutil.copytree(ROOT / "data", "data", ignore=shutil.ignore_patterns("reference"))
    steps = re.findall(r"```console\n\$ dimension (.*?)\n(.*?)```", page, re.DOTALL)
    assert len(steps) == page.count("$ dimension") > 0
    for command, shown in steps:
        ran = run(shlex.split(command))
        assert ran.status == (command.startswith("check") and "misses" in shown), ran.err
        for excerpt in shown.split("...\n"):
            assert excerpt.strip() in ran.out
        edit(command)


def test_the_tutorial_runs_and_prints_what_it_shows(run, monkeypatch):
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")
    page = (ROOT / "docs" / "tutorial.md").read_text(encoding="utf-8")
    for name, table in re.findall(r"as `(\w+\.csv)`.*?```csv\n(.*?)```", page, re.DOTALL):
        Path(name).write_text(table)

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


@pytest.mark.parametrize(
    "page", ["README.md", "docs/backbone.md", "docs/access.md", "docs/trunks.md"]
)
def test_a_page_shows_real_output(run, page):
    run_examples(run, (ROOT / page).read_text(encoding="utf-8"))
