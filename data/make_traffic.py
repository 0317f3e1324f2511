"""Write invented hourly rates on three links: 26 weeks in traffic.csv, and 8 more in summer.csv."""

from pathlib import Path

import numpy as np
import pandas as pd

# Each link's first peak in Mb/s, its yearly growth, its busiest hour, and its weekend's share.
LINKS = {
    "leeds-york": (640, 0.35, 20, 1.05),
    "york-hull": (410, 0.20, 21, 1.10),
    "business park": (760, 0.15, 11, 0.25),
}
FIRST = pd.Timestamp("2025-01-06")

random = np.random.default_rng(2025)


def invent(first_week, weeks):
    start = FIRST + pd.Timedelta(weeks=first_week)
    times = pd.date_range(start, periods=weeks * 7 * 24, freq="h", name="time")
    years = (first_week * 7 * 24 + np.arange(times.size)) / (24 * 365.25)
    series = pd.DataFrame(index=times)
    for name, (peak, growth, busiest, weekend) in LINKS.items():
        day = 0.15 + 0.85 * np.exp(1.6 * (np.cos(2 * np.pi * (times.hour - busiest) / 24) - 1))
        week = np.where(times.day_of_week > 4, weekend, 1)
        noise = random.lognormal(0, 0.04, times.size)
        series[f"{name} (Mb/s)"] = peak * (1 + growth) ** years * day * week * noise
    return series


def write(series, name):
    series.round().astype("Int64").to_csv(
        Path(__file__).with_name(name), date_format="%Y-%m-%d %H:%M", lineterminator="\n"
    )


half_year, summer = invent(0, 26), invent(26, 8)
half_year.loc["2025-03-11 09:00":"2025-03-13 16:00", "york-hull (Mb/s)"] = np.nan  # an outage
summer.loc["2025-07-21":, "york-hull (Mb/s)"] *= 1.3  # a new customer
write(half_year, "traffic.csv")
write(summer, "summer.csv")
