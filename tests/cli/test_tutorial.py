import re
import shlex
import shutil
from pathlib import Path

import openpyxl

ROOT = Path(__file__).parents[2]


def test_the_tutorial_runs_and_prints_what_it_shows(run, monkeypatch):
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")
    page = (ROOT / "docs" / "tutorial.md").read_text(encoding="utf-8")
    Path("data").mkdir()
    shutil.copy(ROOT / "data" / "traffic.csv", "data")
    for name, table in re.findall(r"as `(\w+\.csv)`.*?```csv\n(.*?)```", page, re.DOTALL):
        Path(name).write_text(table)

    steps = re.findall(r"```console\n\$ dimension (.*?)\n(.*?)```", page, re.DOTALL)
    assert len(steps) == page.count("$ dimension")
    for command, shown in steps:
        ran = run(shlex.split(command))
        assert ran.status == 0, ran.err
        for excerpt in shown.split("...\n"):
            assert excerpt.strip() in ran.out
    assert openpyxl.load_workbook("forecast.xlsx")["Summary"]["A1"].value == "Upgrade plan"
    assert run("check forecast.xlsx").status == 0


def test_the_readme_shows_real_output(run):
    page = (ROOT / "README.md").read_text(encoding="utf-8")
    ((command, shown),) = re.findall(r"```console\n\$ dimension (.*?)\n(.*?)```", page, re.DOTALL)
    printed = run(shlex.split(command)).out
    assert all(excerpt.strip() in printed for excerpt in shown.split("...\n"))
