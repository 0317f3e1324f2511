"""How much longer each command that reads a series takes for ten times the days.

Usage: python benchmarks/days.py [--days 36] [--links 60] [JOB...]     (default: every job)

The commands run in this process and on one core, after a first run that loads the libraries, so
that starting up does not hide the growth. Times are of the processor. The shorter series is timed
before and after the longer one. For ten years, give `--days 360 --links 3`.
"""

import argparse
import gc
import io
import tempfile
import time
from contextlib import chdir, redirect_stderr, redirect_stdout
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from busy_hour import write_series
from records import LAYOUTS, stamps
from replay import write_inputs
from threadpoolctl import threadpool_limits

from dimension.cli import main as dimension

TIMES, MOST = 10, 11
#: For each link that is asked for: the series of daily peaks, and the calls or flows in a day.
PEAK_SERIES, RECORDS_A_DAY = 5, 60
HERE = Path()


def run(command: str) -> float:
    """The processor seconds that a command takes."""
    gc.collect()
    began = time.process_time()
    with redirect_stdout(io.StringIO()), redirect_stderr(errors := io.StringIO()):
        status = dimension(command.split())
    assert status in (0, 1), errors.getvalue()
    return time.process_time() - began


def samples(layout: str, links: int, days: int) -> str:
    write_series(HERE, links, days)
    return f"busy-hour {layout}.csv --unit Mb/s -o out.csv"


def make_peaks(links: int, days: int) -> pd.DataFrame:
    """Daily peaks below 1 Gb/s, with growth, quiet weekends and noise."""
    rng, dates = np.random.default_rng(0), pd.date_range(end="2029-11-30", periods=days)
    logs = rng.uniform(5, 6.5, links) + rng.normal(0, 0.08, (days, links))
    logs += (0.2 * np.arange(-days, 0) / 365 - 0.2 * (dates.day_of_week.to_numpy() > 4))[:, None]
    titles = [f"L{n} (Mb/s)" for n in range(links)]
    return pd.DataFrame(np.exp(logs).round(2), dates.rename("time"), titles)


def peaks(links: int, days: int) -> str:
    make_peaks(PEAK_SERIES * links, days).to_csv("peaks.csv")
    return "busy-hour peaks.csv -o out.csv"


def records(layout: str, links: int, days: int) -> str:
    """The calls or flows of one link, which arrive at a steady rate."""
    (header, line), count = LAYOUTS[layout], RECORDS_A_DAY * links * days
    rng = np.random.default_rng(0)
    starts = np.sort(rng.integers(86_400 * days, size=count)) + 86_400 * 16_000
    lengths, sizes = rng.exponential([[180], [1e6]], (2, count)).round().astype(int)
    times = (stamps(each, layout) for each in (starts, starts + lengths))
    lines = map(line.format, *times, lengths.tolist(), sizes.tolist(), range(count))
    Path("records.txt").write_text(header + "".join(lines))
    return "busy-hour records.txt -o out.csv"


def replay(links: int, days: int) -> str:
    write_inputs(HERE, links, days)
    return "replay series.csv plan.csv --jobs 1 -o out.xlsx"


def first_review(links: int, days: int) -> str:
    """The days are of five-minute samples, and the plan is an inventory."""
    write_inputs(HERE, links, days)
    pd.read_csv("plan.csv")[["link", "capacity (Mb/s)"]].to_csv("links.csv", index=False)
    return "review series.csv links.csv --jobs 1 -o out.xlsx"


def next_review(links: int, days: int) -> str:
    """The days are the history in the last review's workbook, to which a month is added."""
    table = make_peaks(links, days + 30)
    table[:days].to_csv("past.csv")
    table[days:].to_csv("month.csv")
    inventory = pd.DataFrame({"link": [f"L{n}" for n in range(links)], "capacity": "1G"})
    inventory.to_csv("links.csv", index=False)
    run("review past.csv links.csv --jobs 1 -o last.xlsx")
    return "review month.csv last.xlsx --jobs 1 -o out.xlsx"


#: Each writes its input in the current folder, and returns its command.
JOBS = {
    "wide": partial(samples, "wide"),
    "long": partial(samples, "long"),
    "peaks": peaks,
    "calls": partial(records, "asterisk"),
    "flows": partial(records, "nfdump"),
    "replay": replay,
    "first-review": first_review,
    "next-review": next_review,
}


def measure(job, links: int, days: int) -> tuple[float, float]:
    """The seconds for these days, and for ten times as many."""
    with tempfile.TemporaryDirectory() as short, tempfile.TemporaryDirectory() as long:
        for folder, count in ((short, days), (long, TIMES * days)):
            with chdir(folder):
                command = job(links, count)
        seconds = []
        for folder in (short, short, long, short):
            with chdir(folder):
                seconds.append(run(command))
                for output in HERE.glob("out.*"):
                    output.unlink()
    _, before, longer, after = seconds
    return (before + after) / 2, longer


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("jobs", nargs="*", metavar="JOB", help=", ".join(JOBS))
    parser.add_argument("--days", type=int, default=36, help="of the shorter series")
    parser.add_argument("--links", type=int, default=60)
    given = parser.parse_args()
    if unknown := set(given.jobs) - JOBS.keys():
        parser.error(f"no such job: {', '.join(sorted(unknown))}")
    for name in given.jobs or JOBS:
        with threadpool_limits(1):
            short, long = measure(JOBS[name], given.links, given.days)
        print(
            f"{name:14}{given.days:,} days {short:.2f} s, {TIMES * given.days:,} days "
            f"{long:.2f} s: {long / short:.1f} times as long (at most {MOST})",
            flush=True,
        )


if __name__ == "__main__":
    main()
