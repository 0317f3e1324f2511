"""Time and memory of `dimension busy-hour` on 1,000 links by 30 days of five-minute samples.

Each layout runs as a process of its own, beside pandas merely reading the same file.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

LINKS, DAYS = 1000, 30
MOST_SECONDS, MOST_GIGABYTES = 20, 2
COMMAND = "import sys; from dimension.cli import main; sys.exit(main())"
BASELINE = "import sys, pandas; pandas.read_csv(sys.argv[1])"


def write_series(folder: Path, links: int = LINKS, days: int = DAYS) -> None:
    """Write wide.csv and long.csv. Link n peaks at n + 1 Mb/s, from 20:00 to 21:00."""
    times = pd.date_range("2025-03-01", periods=days * 288, freq="5min")
    names = [f"link-{n}" for n in range(links)]
    random = np.random.default_rng(1)
    with (folder / "wide.csv").open("w") as wide, (folder / "long.csv").open("w") as long:
        wide.write(f"time,{','.join(names)}\n")
        long.write("time,link,value\n")
        for moment in times:
            shares = 1.0 if moment.hour == 20 else random.uniform(0.1, 0.8, links)
            cells = [f"{value:.2f}" for value in (np.arange(1, links + 1) * shares).tolist()]
            stamp = str(moment)
            wide.write(f"{stamp},{','.join(cells)}\n")
            long.writelines(f"{stamp},{n},{c}\n" for n, c in zip(names, cells, strict=True))


def measure(*arguments: str) -> tuple[float, float, float]:
    """The seconds, processor seconds and peak gigabytes of one Python process."""
    started = time.perf_counter()
    process = subprocess.Popen([sys.executable, "-c", *arguments], stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        sys.exit(f"{arguments} failed")
    peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e9
    return time.perf_counter() - started, usage.ru_utime + usage.ru_stime, peak


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        write_series(folder)
        for layout in ("wide", "long"):
            series, links = str(folder / f"{layout}.csv"), str(folder / "links.csv")
            seconds, busy, peak = measure(COMMAND, "busy-hour", series, "--unit=Mb/s", "-o", links)
            np.testing.assert_allclose(pd.read_csv(links)["web (Mb/s)"], np.arange(1, LINKS + 1))
            print(
                f"{layout}: {seconds:.1f} s (goal {MOST_SECONDS}), {peak:.2f} GB (goal "
                f"{MOST_GIGABYTES}); {busy:.1f} s of processor time, "
                f"{busy / measure(BASELINE, series)[1]:.1f} times that of pandas.read_csv"
            )


if __name__ == "__main__":
    main()
