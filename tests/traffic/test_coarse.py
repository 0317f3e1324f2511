"""Loads and histories from coarse rows: alone, and beside fine samples."""

import re
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest

from dimension import InputError, busy_hour, measure_loads
from dimension.cli.app import run
from dimension.io.series import read_traffic
from dimension.io.series.options import SeriesOptions
from dimension.io.series.reading import read_all_days
from dimension.traffic.summary import summarise_traffic

LOAD = "web (Mb/s)"
JOIN, END = pd.Timestamp("2025-06-02"), pd.Timestamp("2025-06-30")


@pytest.fixture(scope="module")
def series():
    """400 days of 5-minute rates in Mb/s, which grow by 30% a year, with flat, quiet weekends."""
    times = pd.date_range(end=END, periods=400 * 288 + 1, freq="5min", name="time")[:-1]
    days, random = np.arange(times.size) / 288, np.random.default_rng(0)
    evening = np.exp(3 * np.cos(2 * np.pi * (days - 0.75)) - 3)
    shape = 0.3 + np.where(times.day_of_week < 5, 1, 0.4) * evening
    noise = random.lognormal(0, 0.04, times.size) * random.lognormal(0, 0.03, 400).repeat(288)
    return pd.Series(100 * 1.3 ** (days / 365.25) * shape * noise, times, name="a")


def summarise(sources, **arguments):
    options = SeriesOptions.read(**{"unit": "Mb/s"} | arguments)
    traffic = read_all_days(sources, options).traffic[0]
    method = options.rule, options.window, options.last, options.days, False, options.peak_to_mean
    return summarise_traffic(traffic, *method)


def assert_history(found, series, days=399, samples=12):
    """The history has these days or more, with no step, and each day is near the true one."""
    truth = 1e6 * series.rolling(samples).mean().resample("D").max().tz_localize(None)
    history = pd.Series(found.history.loads, pd.to_datetime(found.history.days, unit="D"))
    errors = np.log(history / truth).dropna().to_numpy()
    assert errors.size >= days
    assert abs(errors[:-70].mean()) < 0.015
    assert errors.std() < 0.03


def remarks(summary):
    return {remark.code: remark for remark in summary.remarks}


def rows(series, step, **statistics):
    return pd.DataFrame(
        {title: series.resample(step).agg(how) for title, how in statistics.items()}
    )


@pytest.mark.parametrize("overlap", [False, True])
@pytest.mark.parametrize(
    ("step", "statistics"),
    [
        ("2h", {"a": "mean"}),
        ("D", {"a avg": "mean"}),
        ("D", {"a max": "max"}),
        ("D", {"a": "mean"}),
        ("D", {"a": "max"}),
        ("D", {"a min": "min", "a avg": "mean", "a max": "max"}),
    ],
)
def test_coarse_rows_join_fine_samples_without_a_step(series, step, statistics, overlap):
    old = rows(series if overlap else series[series.index < JOIN], step, **statistics)
    found, alone = summarise([old, series[JOIN:]]), summarise(series[JOIN:])
    assert_history(found, series)
    assert (found.link, found.load, found.period) == ("a", alone.load, alone.period)
    assert "372 more days" in remarks(found)["coarse-history"]


def test_the_option_settles_what_unnamed_rows_hold(series):
    sources = [series[JOIN:], rows(series[series.index < JOIN], "D", a="max")]
    assert "taken as daily maxima" in remarks(summarise(sources))["guessed-statistic"]
    found = remarks(summarise(sources, peak_to_mean=1.6))
    assert "times the daily means" in found["coarse-history"]
    assert "guessed-statistic" not in found


def test_the_growth_is_that_of_the_whole_history(series):
    table = busy_hour([series[JOIN:], rows(series, "D", a="mean")], unit="Mb/s", last="1 week")
    assert table["growth (%)"].item() == pytest.approx(30, abs=2)


def test_one_table_whose_step_grows_with_age(series):
    steps = {"D": "2025-04-01", "2h": "2025-06-14", "30min": "2025-06-28", "5min": END}
    ends = pd.to_datetime([series.index[0], *steps.values()])
    parts = [
        series[(series.index >= start) & (series.index < end)].resample(step).mean()
        for step, start, end in zip(steps, ends, ends[1:], strict=False)
    ]
    assert_history(summarise(pd.concat(parts)), series)


def test_the_steadier_statistic_counts(series):
    spiky = rows(series, "D", value_avg="mean", value_max="max")
    drifting = spiky.copy()
    jolts = np.random.default_rng(1).lognormal(0, 0.2, 400)
    spiky["value_max"] *= jolts
    drifting["value_avg"] *= jolts
    for old, chosen in ((spiky, "daily means"), (drifting, "daily maxima")):
        found = summarise([series[JOIN:].to_frame("value"), old])
        assert chosen in remarks(found)["coarse-history"]
        assert_history(found, series)


def test_maxima_of_shorter_samples_than_the_fine_ones(series):
    old = rows(series[series.index < JOIN], "D", value_max="max")
    hours = rows(series[JOIN:], "h", value_avg="mean", value_max="max")
    assert_history(truth := summarise([hours, old]), series.resample("h").mean(), samples=1)
    found = summarise([hours[["value_avg"]], old * 1.2])
    assert found.history.loads[:300].mean() == pytest.approx(truth.history.loads[:300].mean(), 0.04)
    assert "unsure-join" in remarks(found)


def test_days_and_window_apply_to_the_history(series):
    sources = [series[JOIN:], rows(series, "D", a="mean")]
    found = summarise(sources, days="weekends")
    assert set((found.history.days + 3) % 7) == {5, 6}
    assert_history(found, series, days=114)
    assert_history(summarise(sources, window="5min"), series, samples=1)


def test_files_of_one_link_are_joined_and_those_of_two_are_not(series, tmp_path):
    series[JOIN:].to_frame("value").to_csv(tmp_path / "port7-5min.csv")
    rows(series, "D", value="mean").to_csv(tmp_path / "port7-daily-avg.csv")
    rows(series, "D", value="max").to_csv(tmp_path / "port7-daily-max.csv")
    rows(series, "D", value="max").to_csv(tmp_path / "port8-daily-max.csv")
    assert list(busy_hour(tmp_path, unit="Mb/s").link) == ["port7-5min", "port8-daily-max"]
    assert_history(summarise(tmp_path), series)
    series[JOIN:].to_csv(first := tmp_path / "r1.csv")
    rows(series / 4, "D", a="mean").to_csv(second := tmp_path / "r2.csv")
    assert list(busy_hour([first, second], unit="Mb/s").link) == ["r1 a", "r2 a"]


def test_rows_that_nothing_ties_are_left_out(series):
    office = series[JOIN:].between_time("12:00", "22:00")
    found = summarise([office, rows(series[:"2025-05-31"], "D", **{"a avg": "mean"})])
    assert found.history.days.size == 28
    assert "daily means are left out" in remarks(found)["coarse-samples"]


def test_mrtg_keeps_maxima_beside_its_means(series, tmp_path):
    tiers, end = [], END
    for step, days in (("5min", 2), ("30min", 12), ("2h", 50), ("24h", 336)):
        start = end - pd.Timedelta(days=days)
        part = series[(series.index >= start) & (series.index < end)] * 125e3
        tiers.append(part.resample(step, label="right").agg(["mean", "max"])[::-1])
        end = start
    lines = [
        f"{t.timestamp():.0f} {mean:.0f} {mean:.0f} {high:.0f} {high:.0f}\n"
        for t, mean, high in pd.concat(tiers).itertuples()
    ]
    (log := tmp_path / "a.log").write_text(f"{END.timestamp():.0f} 1 2\n{''.join(lines)}")
    found = summarise(log, unit=None)
    assert_history(found, series)
    assert read_traffic(log).traffic[0].coarse[-2].statistic == "maxima"


@pytest.fixture(scope="module")
def rrdtool(series, tmp_path_factory):
    """A function that runs rrdtool on a file of the series, with the archives of LibreNMS."""
    if not shutil.which("rrdtool"):
        pytest.skip("rrdtool is not installed")
    folder = tmp_path_factory.mktemp("rrd")

    def call(words, to="out.txt", feed=None):
        with (folder / to).open("w") as out:
            command = ["rrdtool", *words.split()]
            subprocess.run(command, cwd=folder, stdout=out, input=feed, text=True, check=True)
        return folder / to

    ends = series.index.as_unit("s").astype(int) + 300
    sizes = ("1:2016", "6:1440", "24:1440", "288:1440")
    archives = " ".join(f"RRA:{kind}:0.5:{size}" for kind in ("AVERAGE", "MAX") for size in sizes)
    call(f"create a.rrd -b {ends[0] - 300} -s 300 DS:INOCTETS:GAUGE:600:0:U {archives}")
    updates = [f"{end}:{125e3 * rate:.0f}" for end, rate in zip(ends, series, strict=True)]
    lines = (" ".join(updates[at : at + 200]) for at in range(0, len(updates), 200))
    call("-", feed="".join(f"update a.rrd {line}\n" for line in lines))
    return call


@pytest.mark.parametrize("zone", [None, "America/Los_Angeles", "Asia/Tokyo"])
def test_what_rrdtool_dumps(series, rrdtool, zone):
    found = summarise(rrdtool("dump a.rrd", "a.xml"), unit=None, timezone=zone)
    assert_history(found, series.tz_localize("UTC").tz_convert(zone), days=398)


@pytest.mark.parametrize(
    "export",
    [
        "fetch a.rrd AVERAGE -r 86400",
        "fetch a.rrd MAX -r 86400",
        "xport -m 500 --step 86400 DEF:a=a.rrd:INOCTETS:AVERAGE DEF:b=a.rrd:INOCTETS:MAX "
        "XPORT:a:INOCTETS XPORT:b:INOCTETS_max",
    ],
)
def test_what_rrdtool_exports_in_two_files(series, rrdtool, export):
    def period(days):
        return f"-s {END.timestamp() - 86_400 * days:.0f} -e {END.timestamp() - 1:.0f}"

    fine = rrdtool(f"fetch a.rrd AVERAGE -r 1800 {period(28)}", "a-month.txt")
    coarse = rrdtool(f"{export} {period(400)}", "a-year.txt")
    assert_history(summarise([fine, coarse], unit=None), series)


def cacti(values, path):
    head = '"Title","core1"\n"Vertical Label","bits per second"\n""\n"Date","Inbound"\n'
    path.write_text(head + (values * 1e6).to_csv(header=False, date_format="%Y-%m-%d %H:%M:%S"))
    return path


def test_cacti_exports_four_weeks_in_steps_of_two_hours(series, tmp_path):
    path = cacti(series[JOIN:].resample("2h", label="right").mean(), tmp_path / "a.csv")
    expected = series[JOIN:].resample("2h").mean().resample("D").max().mean()
    found = measure_loads(path)
    assert found.links[LOAD].item() == pytest.approx(expected, rel=1e-5)
    assert found.links[["days used", "coverage (%)"]].to_numpy().tolist() == [["28 of 28", 100]]
    assert "coarse-means" in {note.code for note in found.notes}
    assert busy_hour(path, peak_to_mean=1.05)[LOAD].item() == pytest.approx(1.05 * expected, 1e-5)


def test_cacti_times_its_daily_means_at_their_end(series, tmp_path):
    path = cacti(series.resample("24h", label="right").mean(), tmp_path / "a.csv")
    with pytest.raises(InputError, match="only daily means"):
        busy_hour(path)
    sundays = series[JOIN:][lambda values: values.index.day_of_week == 6].mean()
    assert busy_hour(path, peak_to_mean=2, days="sun")[LOAD].item() == pytest.approx(
        2 * sundays, 1e-5
    )


def daily(**columns):
    """A year of days, of which the last 28 have these values, and those before half as much."""
    days = pd.date_range("2025-01-01", periods=365, name="time")
    return pd.DataFrame({t: np.repeat([v / 2, v], [337, 28]) for t, v in columns.items()}, days)


@pytest.mark.parametrize(
    ("columns", "options", "load", "code"),
    [
        ({"a": 100}, {}, 100, "taken-as-maxima"),
        ({"a": 100}, {"peak_to_mean": 1}, 100, "peak-to-mean"),
        ({"a": 100}, {"peak_to_mean": 1.6}, 160, "peak-to-mean"),
        ({"a": 100}, {"last": "8 weeks"}, 75, "taken-as-maxima"),
        ({"a": 10}, {"unit": "%", "capacity": "1 Gb/s"}, 100, "last-weeks"),
        ({"a max": 100}, {}, 100, "coarse-maxima"),
        ({"a max": 100}, {"peak_to_mean": 1.6}, 100, "coarse-maxima"),
        ({"value_min": 9, "value_avg": 50, "value_max": 100}, {}, 100, "coarse-maxima"),
        ({"value_avg": 50, "value_max": 100}, {"peak_to_mean": 1.6}, 80, "peak-to-mean"),
        ({"Peak District": 50, "Hull": 9}, {"peak_to_mean": 1.6}, 80, "peak-to-mean"),
        ({"a": 1080}, {"unit": "GB", "peak_to_mean": 1.5}, 150, "peak-to-mean"),
    ],
)
def test_daily_values_alone(columns, options, load, code):
    found = summarise(daily(**columns), **options)
    assert found.load == pytest.approx(load * 1e6)
    assert code in remarks(found)
    assert found.history.days.size == 365
    assert found.history.loads[-1] == 2 * found.history.loads[0]


def test_the_history_of_circuits_is_what_was_offered():
    found = summarise(daily(a=28), unit="Erl", circuits=30)
    assert found.history.loads[[0, -1]] == pytest.approx([14, 39.75], abs=0.01)


def test_bare_daily_values(tmp_path):
    (path := tmp_path / "a.txt").write_text("30\n10\n20\n")
    assert summarise(path, start="2025-03-03", step="1 day").load == 20e6


@pytest.mark.parametrize(
    ("title", "options", "message"),
    [
        ("a average", "", "only daily means.*--peak-to-mean 1.6"),
        ("a", "--unit GB", "only daily means"),
        ("a", "--rule p95", "every 1 day, too far apart for the rule p95.*drop --rule"),
        ("a", "--rule time-consistent", "drop --rule"),
        ("a", "--window 15min", "drop --window"),
        ("a", "--bursts", "drop --bursts"),
        ("a", "--peak-to-mean 0.6", "from 1 to 24"),
    ],
)
def test_what_daily_values_cannot_serve(tmp_path, capsys, title, options, message):
    daily(**{title: 100}).to_csv(path := tmp_path / "days.csv")
    assert run(["busy-hour", str(path), "--unit", "Mb/s", *options.split()]) == 2
    assert re.search(message, " ".join(capsys.readouterr().err.split()))


def test_coarse_rows_cannot_be_replayed():
    with pytest.raises(InputError, match="export it in steps of an hour or less"):
        read_traffic(daily(a=100), unit="Mb/s")


def test_two_daily_series_under_one_name_are_refused():
    with pytest.raises(InputError, match="different values at the same time"):
        busy_hour(pd.concat([daily(a=100), daily(a=70)]), unit="Mb/s")
