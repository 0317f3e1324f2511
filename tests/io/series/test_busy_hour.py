"""Busy-hour loads from series whose answers are known, in every layout and state of repair."""

import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dimension import InputError, busy_hour, plan_from_frames, read_plan
from dimension.cli.app import run

LOAD = "web (Mb/s)"


def plateaus(start="2025-03-12", tz=None):
    """Three days at 10.5 Mb/s, with 100, 200 and 300 from 20:30 to 21:30."""
    times = pd.date_range(start, periods=3 * 288, freq="5min", tz=tz, name="time")
    minutes = 60 * times.hour + times.minute
    busy = (minutes >= 1230) & (minutes < 1290)
    return pd.Series(
        np.where(busy, 100 * (np.arange(times.size) // 288 + 1), 10.5), times, name="a"
    )


def load_of(series, **options):
    return busy_hour(series, **{"unit": "Mb/s"} | options)[LOAD].item()


@settings(max_examples=10)
@given(st.integers(0, 1000))
def test_the_rules_agree_with_pandas(seed):
    series = plateaus() * 0 + np.random.default_rng(seed).gamma(2, 50, 3 * 288)
    hourly = series.rolling(12).mean()
    assert load_of(series) == pytest.approx(hourly.resample("D").max().mean(), rel=1e-5)
    day = series.groupby(series.index.time).mean()
    best = pd.concat([day, day]).rolling(12).mean().max()
    assert load_of(series, rule="time-consistent") == pytest.approx(best, rel=1e-5)
    assert load_of(series, rule="p95") == pytest.approx(series.nlargest(44).min(), rel=1e-5)


@pytest.mark.parametrize(
    ("unit", "column", "load"),
    [
        ("Gb/s", LOAD, 200e3),
        ("MB", LOAD, 200 * 8 / 300),
        ("bits per interval", LOAD, 200e-6 / 300),
        ("calls", "voice (/h)", 2400),
        ("Erl", "voice (Erl)", 200),
    ],
)
def test_units(unit, column, load):
    titled = busy_hour(plateaus().to_frame(f"a ({unit})"))
    assert titled[column].item() == pytest.approx(load, rel=1e-5)
    assert titled.equals(busy_hour(plateaus().to_frame(), unit=unit))


@pytest.mark.parametrize(
    "form",
    [
        "%d/%m/%Y %H:%M",
        "%m/%d/%y %I:%M:%S %p",
        "%d.%m.%Y %H:%M",
        "%d-%b-%Y %H:%M",
        "%Y-%m-%dT%H:%M:%S.000Z",
        "%Y%m%d%H%M",
        "%a %b %d %H:%M:%S UTC %Y",
    ],
)
def test_forms_of_time(save, form):
    assert busy_hour(save(plateaus().to_csv(date_format=form)), unit="Mb/s")[LOAD].item() == 200


def test_layouts_give_one_answer(save, tmp_path):
    wide = pd.DataFrame({"Málaga": plateaus(), "=1+1": plateaus() * 10})
    long = wide.reset_index().melt("time", var_name="link").sample(frac=1, random_state=1)
    apart = long.assign(time=long.time.dt.time, date=long.time.dt.date)
    wide.to_excel(
        tmp_path / "wide.xlsx",
        engine="xlsxwriter",
        engine_kwargs={"options": {"strings_to_formulas": False}},
    )
    for series in (
        wide,
        long,
        tmp_path / "wide.xlsx",
        save("Export of 2025-03-15\n\n" + wide.to_csv(sep=";", decimal=","), "a.csv", "utf-16"),
        save(wide.to_csv(float_format="{:,.1f}".format), "b.csv"),
        save(wide.set_axis(wide.index.as_unit("s").astype(int)).to_csv(), "c.csv"),
        save(long.to_csv(index=False, header=False), "d.csv", "cp1252"),
        save(apart.to_csv(index=False, sep="\t"), "e.csv"),
    ):
        table = busy_hour(series, unit="Mb/s")
        assert dict(zip(table.link, table[LOAD], strict=True)) == {"Málaga": 200, "=1+1": 2000}


@pytest.mark.parametrize("mark", ".,")
def test_bare_values(save, mark):
    path = save("".join(f"{value}\n".replace(".", mark) for value in plateaus()), "uplink.txt")
    [row] = busy_hour(path, unit="Mb/s", start="2025-03-12", step="5 min").to_dict("records")
    assert (row["link"], row[LOAD], row["busy hour"]) == ("uplink", 200, "20:30")
    with pytest.raises(InputError, match="--start and --step"):
        busy_hour(path, unit="Mb/s")


@pytest.mark.parametrize(
    ("title", "unit", "name"),
    [
        ("Leeds GB", "MB", "Leeds GB"),
        ("site B", "MB", "site B"),
        ("Leeds (north)", "MB", "Leeds (north)"),
        ("traffic_MB", None, "link"),
        ("leeds_megabytes", "MB", "leeds_megabytes"),
        ("leeds Mbytes", None, "leeds"),
    ],
)
def test_a_name_is_told_from_a_unit(title, unit, name):
    [row] = busy_hour(plateaus().to_frame(title), unit=unit).to_dict("records")
    assert (row["link"], row[LOAD]) == (name, 5.33333)


def test_gaps_are_not_zeros_and_a_day_without_its_peak_is_left_out():
    series = plateaus().drop(pd.Timestamp("2025-03-13 21:00"))[: -6 * 12]
    series.iloc[:72] = np.nan
    table = busy_hour(series.to_frame(), unit="Mb/s")
    assert (table[LOAD].item(), table["days used"].item()) == (150, "2 of 3")
    assert table["coverage (%)"].item() == pytest.approx(100 * 719 / 792, abs=0.1)


def test_repeated_unsorted_and_late_samples():
    series = plateaus()
    assert load_of(pd.concat([series, series[200:600]])[::-1], unit="Mb") == pytest.approx(
        200 / 300, rel=1e-5
    )
    late = pd.to_timedelta(np.random.default_rng(0).integers(-9, 9, series.size), "s")
    assert load_of(series.set_axis(series.index + late)) == 200


@pytest.mark.parametrize("start", ["2025-03-29", "2025-10-25"])
def test_clock_changes(save, start):
    series = plateaus(start, "Europe/London")
    series[series > 11] = 200
    for text, options in (
        (series.to_csv(), {}),
        (series.tz_localize(None).to_csv(), {}),
        (series.tz_convert("UTC").to_csv(), {"timezone": "Europe/London"}),
    ):
        table = busy_hour(save(text), unit="Mb/s", rule="time-consistent", **options)
        assert (table[LOAD].item(), table["busy hour"].item()) == (200, "20:30")


def test_a_date_order_is_asked_for(save):
    path = save(plateaus("2025-03-03").to_csv(date_format="%d/%m/%Y %H:%M"))
    with pytest.raises(InputError, match=r"line 290 .*ambiguous.*--dates day-first"):
        busy_hour(path, unit="Mb/s")
    table = busy_hour(path, unit="Mb/s", dates="day-first")
    assert table.period.item() == "2025-03-03 to 2025-03-05"


@pytest.mark.parametrize(("days", "season"), [(200, 0.0), (730, 0.3)])
def test_growth_is_fitted_through_weekends_seasons_and_outliers(days, season):
    times = pd.date_range("2023-01-02", periods=24 * days, freq="h")
    years = np.arange(times.size) / 24 / 365.25
    values = 1.3**years * (1 + season * np.sin(2 * np.pi * years)) * (1 + (times.hour == 20))
    values *= np.where(times.day_of_week > 4, 0.6, 1.0)
    values[-24 * 9 : -24 * 3] *= 5
    frame = pd.DataFrame({"a": values}, times)
    assert busy_hour(frame, unit="Mb/s")["growth (%)"].item() == pytest.approx(30, abs=0.3)
    assert "growth (%)" not in busy_hour(frame[: 24 * 100], unit="Mb/s")


def test_a_growing_series_says_that_its_load_is_not_todays_and_gives_that_on_request():
    times = pd.date_range("2023-01-02", periods=24 * 200, freq="h")
    frame = pd.DataFrame({"a": 100.0 + np.arange(times.size) // 24}, times)
    whole, last = (busy_hour(frame, unit="Mb/s", last=span) for span in (None, "4 weeks"))
    assert (whole[LOAD].item(), last[LOAD].item()) == (199.5, 285.5)
    assert "43% above" in whole.attrs["notes"][-1] and "--last" in whole.attrs["notes"][-1]
    assert "--last" not in str(last.attrs["notes"])
    assert last["growth (%)"].item() == whole["growth (%)"].item()
    assert last["period"].item() == "2023-06-23 to 2023-07-20"


def test_a_link_without_samples_is_left_out_with_a_note():
    table = busy_hour(pd.DataFrame({"a": plateaus(), "dead": np.nan}), unit="Mb/s")
    assert list(table.link) == ["a"] and "'dead' has no samples" in table.attrs["notes"][0]


def edited(line, text):
    lines = plateaus().to_csv().splitlines()
    lines[line - 1] = text
    return "\n".join(lines)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (edited(500, "2025-03-13 17:30,-1"), {}, r"line 500 \(cell B500\): -1 is out of range"),
        (edited(500, "2025-03-13 17:30,lots"), {}, r"line 500 .*'lots' is not a plain number"),
        (edited(500, "2025-03-13 17:30,1,200"), {}, r"line 500 .*under no header"),
        (edited(500, "2025-02-30 17:30,1"), {}, r"line 500 .*is not a date"),
        (edited(500, ",1"), {}, r"line 500 .*has no time"),
        (edited(1, "time,a"), {"unit": None}, "has no unit"),
        (edited(1, "time,a (Gb/s)"), {}, "not the unit given"),
        (edited(1, "time,a"), {"step": "15 min"}, "every 5 min"),
        (edited(1, "time,a"), {"rule": "p96", "timezone": "Leeds"}, "(?s)timezone.*mean 'p95'"),
        (edited(1, "time,a"), {"capacity": {"b": "1 Gb/s"}}, "no link 'b'"),
        (pd.concat([plateaus(), plateaus() + 1]).to_csv(), {}, "different values at the same time"),
        (plateaus()[::24].to_csv(), {}, "too far apart"),
        ("time,link,x,y\n2025-03-12 00:00,a,1,2\n", {}, "pick one of x, y with --column"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 60 else "",
)
def test_refusals(save, text, options, message):
    with pytest.raises(InputError, match=message):
        busy_hour(save(text), **{"unit": "Mb/s"} | options)


@pytest.mark.parametrize("suffix", [".csv", ".xlsx"])
def test_the_command_writes_a_table_that_is_a_plan(save, tmp_path, capsys, suffix):
    series, links = save(plateaus().to_frame("@x (Mb/s)").to_csv()), tmp_path / f"links{suffix}"
    assert run(["busy-hour", str(series), "--capacity", "1Gb/s", "--json", "-o", str(links)]) == 0
    assert json.loads(capsys.readouterr().out)["links"][0][LOAD] == 200
    plan = read_plan(links)
    [link] = plan.links
    assert (link.name, link.capacity, link.load["web"].value) == ("@x", 1e9, 200e6)
    assert len(plan.notes) == 1 and float(link.extra["coverage (%)"]) == 100
    assert plan_from_frames(busy_hour(series)).links[0].load == link.load
    assert run(["busy-hour", str(series), "-o", str(series)]) == 2
