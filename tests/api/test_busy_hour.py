"""Busy-hour loads from series whose answers are known, in every layout and state of repair."""

import gzip
import io
import json
import pickle
from datetime import datetime, timedelta

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dimension import InputError, busy_hour, measure_loads, plan_from_frames, read_plan
from dimension.cli.app import run
from tests.io.series import conftest

LOAD = "web (Mb/s)"
save = conftest.save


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
    with pytest.raises(InputError, match='start and step, as in start="2025-03-31 00:00"'):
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
    with pytest.raises(InputError, match=r'line 290 .*ambiguous.*dates="day-first"'):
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


def test_a_growing_series_says_that_its_load_is_not_todays_and_gives_that_on_request():
    times = pd.date_range("2023-01-02", periods=24 * 200, freq="h")
    frame = pd.DataFrame({"a": 100.0 + np.arange(times.size) // 24}, times)
    whole, last = (busy_hour(frame, unit="Mb/s", last=span) for span in (None, "4 weeks"))
    assert (whole[LOAD].item(), last[LOAD].item()) == (199.5, 285.5)
    assert "43% above" in whole.attrs["notes"][-1] and 'last="4weeks"' in whole.attrs["notes"][-1]
    assert "last=" not in str(last.attrs["notes"])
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
        (plateaus()[::576].to_csv(), {}, "every 2 days, too far apart"),
        ("time,link,x,y\n2025-03-12 00:00,a,1,2\n", {}, "pick one of x, y with column"),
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


def calls():
    """Two days of calls of 90 s, one a minute."""
    starts = pd.date_range("2025-03-12", periods=2880, freq="min")
    return pd.DataFrame({"start": starts, "duration": 90})


def test_measured_loads_keep_their_services_and_notes_and_make_a_plan():
    loads, table = measure_loads(calls()), busy_hour(calls())
    assert loads.links.equals(table) and not loads.links.attrs
    assert loads.notes == table.attrs["notes"] == pickle.loads(pickle.dumps(loads)).notes
    assert loads.services.to_dict("records") == table.attrs["services"]
    plan = loads.to_plan(risk="1%")
    assert (plan.service("voice").holding, plan.risk) == (90, 0.01)
    assert plan.links[0].load["voice"].value == 1.5
    assert measure_loads(plateaus(), unit="Mb/s").services is None
    with pytest.raises(TypeError, match="no option units"):
        measure_loads(calls(), units="Erl")


def test_notes_have_codes_and_links_whatever_the_links_are_called():
    name = "the last 4 weeks {x}"
    notes = measure_loads(pd.DataFrame({name: plateaus(), "b": np.nan}), unit="Mb/s").notes
    expected = [("left-out", "b"), ("read-as", None), ("few-days", name), ("assumed-growth", name)]
    assert [(note.code, note.link) for note in notes] == expected


def test_an_option_is_a_flag_for_the_command_and_an_argument_for_python(save, tmp_path, capsys):
    spiky = plateaus()
    spiky.iloc[::288] = 900
    path = save(spiky.to_frame("a (Mb/s)").to_csv())
    assert 'give window="5min"' in busy_hour(path).remarks.item()
    assert run(["busy-hour", str(path), "--json", "-o", str(tmp_path / "links.csv")]) == 0
    out, err = capsys.readouterr()
    document = json.loads(out)
    written = (tmp_path / "links.csv").read_text()
    for text in (document["notes"][1], document["links"][0]["remarks"], err, written):
        assert "give --window 5min" in text
    assert run(["busy-hour", str(save(calls().to_csv())), "--unit", "Erl"]) == 2
    assert "--unit does not apply; drop it, or give --records no" in capsys.readouterr().err
    with pytest.raises(InputError, match="unit does not apply; drop it, or give records=False"):
        busy_hour(calls(), unit="Erl")
    assert "voice (Erl)" in busy_hour(calls(), unit="Erl", records=False)


def test_series_and_records_are_read_from_streams(save):
    text, workbook = plateaus().to_csv().encode(), io.BytesIO()
    plateaus().to_excel(workbook, engine="xlsxwriter")
    for content in (text, gzip.compress(text), workbook.getvalue()):
        assert load_of(stream := io.BytesIO(content)) == 200 and not stream.closed
    records = calls().to_csv(index=False)
    assert busy_hour(io.BytesIO(records.encode())).equals(busy_hour(calls()))
    with (path := save(records, "leeds.csv")).open("rb") as named:
        loads = measure_loads([named, io.BytesIO(records.encode())])
    assert (list(loads.links.link), loads.files) == (["leeds", "link"], [str(path)])
    with pytest.raises(InputError, match="is open as text"):
        busy_hour(io.StringIO(records))


def test_a_links_table_is_read_from_a_stream():
    links = io.BytesIO(b"link,capacity,site\na,1G,York")
    table = busy_hour(plateaus(), unit="Mb/s", links=links)
    assert (table["capacity (Mb/s)"].item(), table.site.item()) == (1000, "York")


def test_services_are_written_to_a_stream():
    busy_hour(calls(), write_services=(stream := io.BytesIO()))
    assert pd.read_csv(io.BytesIO(stream.getvalue())).holding.item() == "90 s"


def test_times_may_be_timedeltas_and_datetimes():
    values = plateaus().reset_index(drop=True)
    texts = {"start": "2025-03-12 06:00", "step": "5min", "window": "15min", "last": "2 days"}
    objects = {"start": datetime(2025, 3, 12, 6), "step": pd.Timedelta("5min")}
    objects |= {"window": timedelta(minutes=15), "last": timedelta(days=2)}
    assert busy_hour(values, unit="Mb/s", **objects).equals(busy_hour(values, unit="Mb/s", **texts))
    with pytest.raises(InputError, match=r"window: '2 h' is out of range"):
        busy_hour(plateaus(), unit="Mb/s", window=timedelta(hours=2))
