"""Write traffic.csv beside this file: 26 weeks of invented hourly rates on three links."""

from pathlib import Path

import numpy as np
import pandas as pd

# Each link's first peak in Mb/s, its yearly growth, its busiest hour, and its weekend's share.
LINKS = {
    "leeds-york": (640, 0.35, 20, 1.05),
    "york-hull": (410, 0.20, 21, 1.10),
    "business park": (760, 0.15, 11, 0.25),
}

times = pd.date_range("2025-01-06", periods=26 * 7 * 24, freq="h", name="time")
years = np.arange(times.size) / (24 * 365.25)
random = np.random.default_rng(2025)
series = pd.DataFrame(index=times)
for name, (peak, growth, busiest, weekend) in LINKS.items():
    day = 0.15 + 0.85 * np.exp(1.6 * (np.cos(2 * np.pi * (times.hour - busiest) / 24) - 1))
    week = np.where(times.day_of_week > 4, weekend, 1)
    noise = random.lognormal(0, 0.04, times.size)
    series[f"{name} (Mb/s)"] = np.round(peak * (1 + growth) ** years * day * week * noise)
series.loc["2025-03-11 09:00":"2025-03-13 16:00", "york-hull (Mb/s)"] = np.nan  # a poller's outage
series.astype("Int64").to_csv(
    Path(__file__).with_name("traffic.csv"), date_format="%Y-%m-%d %H:%M", lineterminator="\n"
)
