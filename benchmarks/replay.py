"""Replay a year of 5-minute samples on 100 links, from a CSV file to a workbook."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

LINKS, DAYS, GOAL_S = 100, 365, 30


def write_inputs(folder: Path, links: int = LINKS, days: int = DAYS) -> None:
    """A daily wave with noise on each link, and a plan with voice and video beside its web."""
    rng = np.random.default_rng(0)
    times = pd.date_range("2029-01-01", periods=days * 288, freq="5min", name="time")
    loads, names = 10 ** rng.uniform(2, 4.5, links), [f"L{n}" for n in range(links)]
    wave = 0.6 - 0.4 * np.cos(2 * np.pi * np.arange(len(times)) / 288)
    values = np.outer(wave, loads) * rng.lognormal(0, 0.1, (len(times), links))
    series = pd.DataFrame(values.round(1), times, [f"{name} (Mb/s)" for name in names])
    series.to_csv(folder / "series.csv")
    shares = {"voice (Mb/s)": 0.05, "video (Mb/s)": 0.3, "web (Mb/s)": 0.65, "capacity (Mb/s)": 1.5}
    plan = {"link": names} | {title: (share * loads).round(1) for title, share in shares.items()}
    pd.DataFrame(plan).to_csv(folder / "plan.csv", index=False)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        write_inputs(Path(folder))
        command = [sys.executable, "-m", "dimension", "replay", "series.csv", "plan.csv"]
        began = time.perf_counter()
        ran = subprocess.run([*command, "-o", "replay.xlsx"], cwd=folder, capture_output=True)
        seconds = time.perf_counter() - began
        assert ran.returncode in (0, 1), ran.stderr
    print(f"replay: {seconds:.1f} s, {seconds / GOAL_S:.2f} of the goal of {GOAL_S} s on two cores")


if __name__ == "__main__":
    main()
