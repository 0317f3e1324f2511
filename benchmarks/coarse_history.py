"""How well coarse rows stand for the busy hour, on series whose busy hours are known.

Usage: python benchmarks/coarse_history.py SERIES.csv...

Each series has a time column and a column for each link, in steps of an hour or less. The ratios
are of the mean busy hour: their median over the links, and their range. For the false step, all but
four weeks are made coarse, and the estimates of up to eight weeks before those are held against
the truth: the mean error, and the root of its mean square, over every link and such stretch.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

from dimension.io.series.options import SeriesOptions
from dimension.io.series.reading import read_all_days
from dimension.traffic.summary import summarise_traffic

FINE, BEFORE = pd.Timedelta(weeks=4), pd.Timedelta(weeks=8)
COARSE = {"2 h means": ("2h", "mean"), "daily means": ("D", "mean"), "daily maxima": ("D", "max")}


def find_busy_hours(*frames):
    """Each link's history, a column for each."""
    traffic = read_all_days(frames, SeriesOptions.read(unit="b/s")).traffic
    found = (summarise_traffic(each, "daily-peak", 3600, None, None, False) for each in traffic)
    return pd.DataFrame({s.name: pd.Series(s.history.loads, s.history.days) for s in found})


def coarsen(frame, step, statistic):
    return frame.resample(step).agg(statistic).add_suffix(f" {statistic}")


def report(path):
    frame = pd.read_csv(path, index_col=0, parse_dates=True)
    frame.columns = [f"link{at}" for at in range(frame.shape[1])]
    truth = find_busy_hours(frame).where(lambda loads: loads > 0)
    for name, (step, statistic) in COARSE.items():
        rows = coarsen(frame, step, statistic)
        highest = rows.resample("D").max()
        highest.index = highest.index.to_numpy().astype("datetime64[D]").astype(int)
        ratios = truth.mean() / highest.reindex(truth.index).mean().to_numpy()
        joins = pd.date_range(
            frame.index[0].ceil("D") + FINE / 2, frame.index[-1] - FINE, freq=FINE
        )
        errors = []
        for join in joins:
            old = rows[(rows.index >= join - BEFORE) & (rows.index < join)]
            found = find_busy_hours(frame[join : join + FINE], old).where(lambda loads: loads > 0)
            errors += list(np.log(found / truth).loc[: join.timestamp() // 86_400 - 1].mean())
        errors = pd.Series(errors, dtype=float).dropna()
        step = f"{errors.mean():+.1%}, {np.sqrt((errors**2).mean()):.1%}" if errors.size else ""
        spread = f"{ratios.median():.2f} ({ratios.min():.2f} to {ratios.max():.2f})"
        print(f"| {path.stem} | {name} | {spread} | {step} |")


def main():
    print("| Series | Rows | Busy hour over the day's highest row | False step |")
    for word in sys.argv[1:]:
        report(Path(word))


if __name__ == "__main__":
    main()
