"""The time and memory that writing the results of thousands of links takes, in each format.

A few links are sized and their answers repeated under other names, so that only output is timed.
The yardstick is XlsxWriter writing as many bare numbers as the report has cells.
"""

import io
import random
import resource
import sys
import tempfile
import time
import zipfile
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

import xlsxwriter

import dimension
from dimension import Link, Plan, Result
from dimension.report.base import AnyReport

LINKS = 10_000
PAGE_LINKS = 5_000
DISTINCT = 50


def studied(question: str) -> AnyReport:
    """Growing links of three services, from 10 Mb/s to 10 Gb/s."""
    rng = random.Random(0)
    links = []
    for number in range(DISTINCT):
        total = 10 ** rng.uniform(1, 4)
        shares = {"voice": 0.05, "video": 0.3, "web": 0.65}
        load = {name: f"{total * share:.2f} Mb/s" for name, share in shares.items()}
        capacity = f"{2 * total:.0f} Mb/s"
        links.append(Link(name=str(number), capacity=capacity, load=load, growth="30%"))
    return getattr(dimension, question)(Plan(links=links), jobs=1)._report


def repeated(report: AnyReport, count: int) -> Callable[[], Result]:
    """A function that makes a new result of the same answers over again, for `count` links."""
    study, outcomes = report.study, []
    for number in range(count):
        outcome = study.links[number % DISTINCT]
        link = outcome.link.model_copy(update={"name": f"link-{number}"})
        outcomes.append(replace(outcome, link=link))
    plan = Plan(services=study.plan.services, links=[outcome.link for outcome in outcomes])
    return lambda: Result(type(report)(replace(study, plan=plan, links=tuple(outcomes))))


def seconds(work: Callable[[], object]) -> float:
    began = time.process_time()
    work()
    return time.process_time() - began


def bare_workbook(path: Path, cells: int) -> None:
    with xlsxwriter.Workbook(path) as book:
        sheet = book.add_worksheet()
        for cell in range(cells):
            sheet.write_number(cell // 20, cell % 20, cell / 7)


def cells_in(path: Path) -> int:
    with zipfile.ZipFile(path) as book:
        return sum(book.read(name).count(b"<c ") for name in book.namelist() if "/sheet" in name)


def main() -> None:
    study = studied("size")
    small, large = repeated(study, LINKS // 10), repeated(study, LINKS)
    with tempfile.TemporaryDirectory() as name:
        report = Path(name, "report.xlsx")
        Result(study).to_excel(report)  # the imports
        tenth = seconds(lambda: small().to_excel(report))
        times = {
            "workbook": seconds(lambda: large().to_excel(report)),
            "CSV": seconds(lambda: large().to_csv(Path(name, "report.csv"))),
            "JSON": seconds(lambda: large().to_json()),
            "terminal": seconds(lambda: large().show(io.StringIO())),
        }
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
        cells, size = cells_in(report), report.stat().st_size
        bare = seconds(lambda: bare_workbook(Path(name, "bare.xlsx"), cells))
        page = Path(name, "report.html")
        page_time = seconds(lambda: repeated(study, PAGE_LINKS)().to_html(page))
        page_size = page.stat().st_size
        others = {
            question: seconds(partial(repeated(studied(question), LINKS // 10)().to_excel, report))
            for question in ("check", "forecast", "compare")
        }

    print(f"{LINKS:,} links: {cells:,} cells, {size / 1e6:.1f} MB")
    for output, spent in times.items():
        print(f"{output:<10}{spent:6.2f} s")
    print(f"workbook over as many bare cells: {times['workbook'] / bare:.2f} (goal: at most 1)")
    print(f"ten times the links: {times['workbook'] / tenth:.1f} times the time (goal: at most 11)")
    for question, spent in {"size": tenth, **others}.items():
        print(f"{question}, {LINKS // 10:,} links, as a workbook: {spent:.2f} s")
    print(
        f"page of {PAGE_LINKS:,} links: {page_time:.1f} s, {page_size / 1e6:.1f} MB (goal: 15 MB)"
    )
    megabytes = peak / (1e6 if sys.platform == "darwin" else 1e3)
    print(f"peak memory: {megabytes:.0f} MB (goal: under 1000)")


if __name__ == "__main__":
    main()
