"""Forecasts of real links from their past, held against the months that came.

Usage: python benchmarks/forecast.py [--correlation] SERIES.csv...

Each series has a time column and a column for each link of one network, in any one unit and in
steps of a day or less. At the start of a month, its daily peaks go through `busy_hour` and
`forecast`, and the months that start 3, 6, 12 and 24 months later judge the answer.
--correlation gives, in place of that, how far the links of a network erred together.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

import dimension
from dimension.link.outlook import ONE_IN_TEN

HORIZONS = (3, 6, 12, 24)
HISTORIES = {"half a year to three years": (181, 365, 1096), "four weeks": (28,)}
DAY = pd.Timedelta(days=1)


def read_peaks(path):
    """Each day's peak of each link, scaled to about 10 Gb/s. A day with none is empty."""
    table = pd.read_csv(path, index_col=0)
    peaks = table.set_axis(pd.to_datetime(table.index)).resample("D").max()
    peaks = peaks.where(peaks > 0).set_axis([f"link{at}" for at in range(table.shape[1])], axis=1)
    return peaks * 1e4 / peaks.median()


def list_origins(peaks):
    """The months that have half a year before them and four after; of many, every few."""
    months = pd.date_range(
        peaks.index[0] + 181 * DAY, peaks.index[-1] + DAY - pd.DateOffset(months=4), freq="MS"
    )
    return months[:: 5 if len(months) > 60 else 2 if len(months) > 12 else 1]


def run_trial(peaks, origin, days):
    """For each link and horizon: its forecast, those of two simple methods, and what came."""
    past = peaks[origin - days * DAY : origin - DAY]
    past = past.loc[:, (past.count() > 0.8 * days) & (past[-28:].count() > 20)]
    if len(past) < days or past.empty:
        return
    loads = dimension.measure_loads(past, unit="Mb/s", last="4 weeks", peak_to_mean=1)
    months = dimension.forecast(loads.to_plan(), start=origin, years=2, monthly=True, jobs=1).months
    for (link, date), month in (months.set_index(["link", "date"]) / 1e6).iterrows():
        horizon = 12 * (date.year - origin.year) + date.month - origin.month
        came = peaks[link][date : date + pd.offsets.MonthEnd()].dropna()
        if horizon in HORIZONS and len(came) > 20:
            known = past[link].dropna()
            line = np.polyfit((known.index - origin) / DAY, known, 1)
            yield {
                **month,
                "trial": (origin, days),
                "link": link,
                "horizon": horizon,
                "flat": (flat := past[link][-28:].mean()),
                # A falling line would pass zero, so it stops at a tenth of today's load.
                "line": max(np.polyval(line, (date - origin) / DAY + 15), flat / 10),
                "mean": came.mean(),
                "days": came.to_numpy(),
            }


def judge(cases):
    """The errors of the three methods, the share inside, the days missed, and the capacity."""
    errors = [
        np.abs(np.log(cases[key] / cases["mean"])).mean() for key in ("load_bps", "flat", "line")
    ]
    inside = cases["mean"].between(cases.load_low_bps, cases.load_high_bps).mean()
    missed = np.mean(np.concatenate((cases.days / cases.safe_capacity_bps).tolist()) > 1)
    rule = np.quantile(np.concatenate((cases.days / cases.flat).tolist()), 1 - missed)
    capacity = np.exp(np.log(cases.safe_capacity_bps / (rule * cases.flat)).mean())
    return [*errors, inside, missed, capacity]


def correlate(cases):
    """The mean product of two links' errors in one trial, over that of a link's with itself."""
    deviations = np.log(cases.load_high_bps / cases.load_bps) / ONE_IN_TEN
    errors = (np.log(cases["mean"] / cases.load_bps) / deviations).groupby(
        [cases.trial, cases.horizon]
    )
    squares, counts = errors.apply(lambda each: (each**2).sum()), errors.count()
    pairs = (counts * (counts - 1)).sum()
    return (errors.sum() ** 2 - squares).sum() / pairs / (squares.sum() / counts.sum())


def main():
    series = {
        Path(word).stem: read_peaks(Path(word)) for word in sys.argv[1:] if word != "--correlation"
    }
    row = "| {} | {} | {:.3f} | {:.3f} | {:.3f} | {:.0%} | {:.1%} | {:.2f} |".format
    for title, histories in HISTORIES.items():
        print(f"\nFrom {title}")
        print("| Series | Cases | Error | No growth | Straight line | Inside | Missed | Capacity |")
        figures = []
        for name, peaks in series.items():
            trials = ((origin, days) for origin in list_origins(peaks) for days in histories)
            cases = pd.DataFrame([case for trial in trials for case in run_trial(peaks, *trial)])
            if "--correlation" in sys.argv:
                if cases.link.nunique() > 1:
                    print(f"{name}: correlation {correlate(cases):.2f}")
                continue
            horizons = [
                judge(each)
                for _, each in cases.groupby("horizon")
                if len(each) >= 8 or len(cases) < 8
            ]
            figures.append([len(cases), *np.mean(horizons, axis=0)])
            print(row(name, *figures[-1]))
        if len(figures) > 1:
            print(row("Mean", "", *np.mean(figures, axis=0)[1:]))


if __name__ == "__main__":
    main()
