"""Counter readings: wraps, restarts, failed and late polls."""

import numpy as np
import pandas as pd
import pytest

from dimension import InputError, busy_hour


def readings(rates, start=10**9):
    """The octets counted up to each of these times, and to the one after."""
    octets = np.concatenate([[0], np.round(rates.to_numpy() * 300e6 / 8).cumsum()]) + start
    return pd.Series(octets, pd.date_range(rates.index[0], periods=octets.size, freq="5min"))


@pytest.mark.parametrize("width", [32, 64])
@pytest.mark.parametrize("named", [True, False])
@pytest.mark.parametrize("scale", [0.05, 1, 2])
def test_wraps_restarts_and_failed_polls(rates, loads, width, named, scale):
    counter = readings(rates * scale)
    counter.iloc[100:] -= counter.iloc[100] - 1000
    counter.iloc[[370, 371]], counter.iloc[380] = 0, np.nan
    title = f"if{'HC' * (width == 64)}InOctets" if named else "traffic (bytes)"
    table = busy_hour((counter % 2.0**width).to_frame(title))
    assert loads(table) == {"link": [40 * scale]}
    assert "a counter of" in table.attrs["notes"][0]
    assert "more than once" not in table.remarks.item()


def test_late_polls_do_not_make_peaks():
    seconds = 300 * np.arange(600) + np.random.default_rng(0).integers(-25, 25, 600)
    counter = pd.Series(
        seconds * 5e6 + 1e9, pd.Timestamp("2025-03-13") + pd.to_timedelta(seconds, "s")
    )
    assert busy_hour(counter.to_frame("ifHCInOctets"), rule="p95")["web (Mb/s)"].item() == 40


def test_clocks_that_change_make_no_peaks():
    times = pd.date_range("2025-10-25", periods=600, freq="5min", tz="Europe/London")
    counter = pd.Series(np.arange(600) * 15e8, times.tz_localize(None))
    assert busy_hour(counter.to_frame("ifHCInOctets"))["web (Mb/s)"].item() == 40


@pytest.mark.parametrize(
    ("scale", "title", "options"),
    [(4, "ifInOctets", {}), (40, "a (bytes)", {}), (1, "ifInOctets", {"capacity": "1 Gb/s"})],
)
def test_lost_wraps_are_warned_of(rates, scale, title, options):
    table = busy_hour((readings(rates * scale) % 2**32).to_frame(title), **options)
    assert "wraps more than once" in str(table.attrs["notes"])


def test_amounts_near_the_range_of_a_counter_are_amounts(rates, loads):
    assert loads(busy_hour((rates * 2.4 * 300e6 / 8).round().to_frame("a (bytes)"))) == {"a": [96]}


def test_a_counter_is_never_taken_for_a_rate(rates):
    counter = readings(rates).to_frame("a")
    with pytest.raises(InputError, match='rises as a counter does, so give unit="bytes"'):
        busy_hour(counter)
    with pytest.raises(InputError, match="readings of a counter"):
        busy_hour(counter, unit="b/s")
    assert busy_hour(counter, unit="b/s", counters=False)["web (Mb/s)"].item() > 1e5
