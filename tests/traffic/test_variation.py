"""The design load against the days that follow, on invented links and the tutorial's."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from dimension import busy_hour, plan_from_frames
from dimension.traffic.busy_hour import DailyPeaks
from dimension.traffic.variation import predict_busy_days

DAYS = np.arange(56)
WEEKENDS = np.where(DAYS % 7 > 4, 0.25, 1.0)
TRAFFIC = Path(__file__).parents[2] / "data" / "traffic.csv"


def design(table, z=1.0):
    median, high = table["median_day"], 1 + table["variation (%)"] / 100
    return (table["web (Mb/s)"] * median * (high / median) ** z).to_numpy()


def hourly(peaks):
    """A link with these daily peaks at 20:00, from a Monday."""
    times = pd.date_range("2025-03-03", periods=24 * len(peaks), freq="h")
    return pd.Series(
        np.repeat(peaks, 24) * np.where(times.hour == 20, 1, 0.5), times, name="a (Mb/s)"
    )


@pytest.mark.parametrize(
    "factors",
    [
        1.0,
        WEEKENDS,
        WEEKENDS * np.where((DAYS > 13) & (DAYS < 28), 0.3, 1),
        np.where((DAYS > 19) & (DAYS < 25), 0, 1),
        np.where(DAYS == 24, 5, 1),
        np.where(DAYS > 18, 2, 1),
        np.where(DAYS % 7 == 2, 2, 1),
    ],
    ids=["plain", "weekends", "holiday", "outage", "freak", "step", "weekly"],
)
def test_the_high_day_is_seldom_passed_and_not_far_above(factors):
    links = factors * np.random.default_rng(7).lognormal(0, 0.08, (60, 56))
    highs = np.array([predict_busy_days(DailyPeaks(DAYS[:28], link[:28])).high for link in links])
    assert np.mean(links[:, 28:] > highs[:, None]) < 0.06
    assert np.median(highs) < 1.15 * np.quantile(links[:, 28:], 0.95)


def test_the_tutorials_links_hold_for_their_last_four_weeks():
    series = pd.read_csv(TRAFFIC, index_col=0, parse_dates=True)
    table, peaks = busy_hour(series[-56 * 24 : -28 * 24]), series[-28 * 24 :].resample("D").max()
    assert (peaks > design(table)).sum().max() <= 3
    assert (peaks > design(table, z=0.8416 / 1.6449)).sum().max() <= 10


def test_a_long_series_has_the_design_load_of_its_end():
    whole, last = (busy_hour(TRAFFIC, last=span) for span in (None, "4 weeks"))
    assert design(whole) == pytest.approx(design(last), rel=0.03)


def test_few_days_are_wider_and_say_so():
    peaks = 100 * np.resize([1, 1.04, 0.97], 28)
    few, many = busy_hour(hourly(peaks[:3])), busy_hour(hourly(peaks))
    assert few["variation (%)"].item() > 2 * many["variation (%)"].item()
    assert "only 3 days" in str(few.attrs["notes"]) and "remarks" not in many


def test_a_step_is_followed_and_is_no_growth():
    peaks = np.where(np.arange(200) < 90, 100, 50) * np.random.default_rng(1).lognormal(
        0, 0.03, 200
    )
    table = busy_hour(hourly(peaks))
    assert table["growth (%)"].item() == pytest.approx(0, abs=5)
    assert "steps by -50% on 2025-06-01" in table.remarks.item()
    assert plan_from_frames(table).links[0].variation == 0


@pytest.mark.parametrize(
    ("days", "load"),
    [("weekdays", 3), ("Weekends", 6.5), ("sun-tue", 10 / 3), (["Mon", "friday"], 3)],
)
def test_days_of_the_week(days, load):
    table = busy_hour(hourly(np.resize(np.arange(1.0, 8), 14)), days=days)
    assert table["web (Mb/s)"].item() == pytest.approx(load, rel=1e-5)


def test_short_peaks_are_noted_and_can_be_sized_for(rates):
    spiky = rates.mask((rates.index.hour == 19) & (rates.index.minute == 0), 100).to_frame(
        "a (Mb/s)"
    )
    assert 'window="5min"' in str(busy_hour(spiky).attrs["notes"])
    assert "window" not in str(busy_hour(rates, unit="Mb/s").attrs["notes"])
    for minutes in (5, 15):
        peak = spiky.rolling(minutes // 5).mean().resample("D").max().mean().item()
        table = busy_hour(spiky, window=f"{minutes} min")
        assert table["web (Mb/s)"].item() == pytest.approx(peak, rel=1e-5)
