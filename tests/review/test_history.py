"""The days that reviews add up, and the series that links are joined to."""

import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import dimension
from dimension import InputError
from dimension.io.cells.sheet import Sheet
from dimension.io.review.history_sheet import read_histories, tabulate_histories
from dimension.studies.review import histories
from dimension.traffic.busy_hour import DailyPeaks
from dimension.traffic.history import DailyHistory, join_histories, round_loads

ONE = [["link", "capacity"], ["a", "1G"]]


def listed(result):
    return list(zip(result.events.link, result.events.kind, strict=True))


def test_exports_add_up_to_what_the_whole_series_gives(desk, export):
    desk.start(links=ONE)
    for span in (("2029-01", "2029-06"), ("2029-06-20", "2029-11-10"), ("2029-11", "2030-01")):
        result = desk.review(export(*span, a=450))
    whole = dimension.busy_hour(export("2029-01", "2030-01", a=450), capacity="1G")
    once = dimension.forecast(dimension.plan_from_frames(whole), start="2030-02", years=3).links
    assert result.links.history_days[0] == 396
    assert result.links.runs_out[0] == once.runs_out[0]
    for column in ("design_load_bps", "growth", "growth_high"):
        assert result.links[column][0] == pytest.approx(once[column][0], rel=2e-3)


def test_running_a_month_again_changes_nothing(desk, export):
    desk.start(links=[*ONE, ["b", "1G"]]).review(export("2030-01", a=700, b=200))
    desk.type("b", link="c", measured_as="b")
    series = export("2030-02", a=700, b=200, new=100)
    documents, sheets = [], []
    for _ in range(3):
        document = json.loads(desk.review(series).to_json())
        documents.append({k: v for k, v in document.items() if not k.startswith("note")})
        sheets.append([desk.cells(name) for name in ("history", "measured", "To look into")])
    assert documents[0] == documents[1] == documents[2] and documents[0]["events"]
    assert sheets[0] == sheets[1] == sheets[2]


@pytest.mark.parametrize(
    ("month", "links", "fault"),
    [
        ("2030-01", {"a": 400}, "ends on 2030-01-31, but the history goes on to 2030-02-28"),
        ("2030-03", {"other": 400}, "none of the plan's links, but 'other'"),
        ("2032-03", {"a": 400}, "the series DataFrame"),
    ],
    ids=["older", "of other links", "empty"],
)
def test_an_export_that_does_not_follow_on_is_refused(desk, export, month, links, fault):
    desk.start(links=ONE).review(export("2030-02", a=400))
    with pytest.raises(InputError, match=fault):
        desk.review(export(month, **links))


def test_a_gap_is_filled_by_an_older_export_beside_the_newest(desk, export):
    desk.start(links=ONE).review(export("2030-01", a=400))
    desk.review(export("2030-03", a=400))
    result = desk.review([export("2030-02", a=400), export("2030-03", a=400)])
    assert result.links.history_days[0] == 90


def test_a_sample_that_spills_over_midnight_starts_no_month(desk):
    flat = pd.DataFrame({"a (Mb/s)": 100.0}, pd.date_range("2030-01-01", "2030-02-01", freq="h"))
    result = desk.start(links=ONE).review(flat)
    assert (result.links.history_days[0], str(result.years.date[0].date())) == (31, "2030-02-01")


def test_a_series_whose_days_overlap_the_history_is_known_under_any_name(desk, export):
    desk.start(links=[*ONE, ["b", "1G"]]).review(export("2030-01", a=400, b=200))
    result = desk.review(export("2030-01-25", "2030-02", z=400, b=200, y=390))
    assert listed(result) == [("a", "renamed"), ("y", "new")]
    result = desk.review(export("2030-03", z=400, b=200, y=390))
    assert (result.links.history_days.tolist(), listed(result)) == ([90, 90], [])


def test_histories_follow_their_series_when_links_swap_names(desk, export):
    rows = [["link", "measured_as"], ["a", "p"], ["b", "q"]]
    desk.start(links=rows).review(export("2029-07", "2030-01", p=400, q=40))
    desk.type("a", measured_as="q")
    desk.type("b", measured_as="p")
    result = desk.review(export("2030-02", p=400, q=40))
    assert result.links.measured_load_bps.tolist() == pytest.approx(
        result.links.expected_load_bps.tolist(), rel=0.05
    )


def test_a_new_interface_has_its_days_once_it_is_added(desk, export):
    desk.start(links=ONE).review(export("2030-01", a=400, b=200))
    desk.type("b", capacity="1G")
    assert desk.review(export("2030-02", a=400, b=200)).links.history_days.tolist() == [59, 59]


@pytest.mark.parametrize("ask", ["review", "busy_hour", "replay"])
def test_links_are_joined_by_device_and_interface_or_as_a_sum(export, ask):
    names = {"R1.example.net GigabitEthernet0/1": 100, "r2 p1": 200, "r2 p2": 300}
    series = export("2030-01", **names)
    links = pd.DataFrame(
        {
            "link": ["up", "lag"],
            "capacity": ["1G", "2x1G"],
            "Device": ["r1", None],
            "Interface": ["Gi0/1", None],
            "measured_as": [None, "r2 p1, r2 p2"],
        }
    )
    sums = pd.DataFrame({"up": series.iloc[:, 0], "lag": series.iloc[:, 1:].sum(axis=1)})
    peaks = sums.resample("D").max()
    if ask == "review":
        found, right = dimension.review(series, links).links.measured_load_bps / 1e6, peaks.mean()
    elif ask == "busy_hour":
        found, right = dimension.busy_hour(series, links=links)["web (Mb/s)"], peaks.mean()
    else:
        days = dimension.replay(series, dimension.plan_from_frames(links)).days
        found, right = days.groupby("link", sort=False).peak_bps.max() / 1e6, peaks.max()
    assert found.tolist() == pytest.approx(right.tolist(), rel=1e-4)


def test_an_inventory_of_interfaces_needs_no_names(export):
    links = pd.DataFrame({"device": ["r1"], "interface": ["eth0"], "Port speed (Gb/s)": [1]})
    link = dimension.review(export("2030-01", **{"r1 eth0": 100}), links).links.iloc[0]
    assert (link["name"], link.installed_bps, link.history_days) == ("r1 eth0", 1e9, 31)


def test_a_missing_member_of_a_sum_is_named(desk, export):
    desk.start(links=[["link", "measured_as"], ["lag", "p; q"]])
    assert "series-missing" in [note.code for note in desk.review(export("2030-01", p=9)).notes]


def test_the_oldest_days_go_when_the_workbook_is_full(desk, export, monkeypatch):
    monkeypatch.setattr(histories, "MOST_VALUES", 400)
    result = desk.start(links=ONE).review(export("2029-01", "2030-06", a=400))
    assert result.links.history_days[0] == 400
    assert "history-cut" in [note.code for note in result.notes]
    with pytest.raises(InputError, match="review each region"):
        desk.review(export("2030-07", a=400, b=300))


def test_a_day_can_be_taken_out_and_a_bad_cell_is_named(desk, export):
    desk.start(links=ONE).review(export("2030-01", a=400))
    desk.type("a", sheet="history", **{"2030-01-07": None})
    assert desk.review(export("2030-02", a=400)).links.history_days[0] == 58
    desk.type("a", sheet="history", **{"2030-01-01": "outage"})
    with pytest.raises(InputError, match="sheet 'history', cell G2: is not a load"):
        desk.review(export("2030-03", a=400))


days = st.dictionaries(st.integers(20_000, 20_040), st.floats(0, 1e13), min_size=1)


def history(loads):
    peaks = DailyPeaks(
        np.array(sorted(loads)), round_loads(np.array([*map(loads.get, sorted(loads))]))
    )
    return DailyHistory("=a", "in", "web", "rate", peaks, "007", 2.5e9)


@given(days, days)
def test_days_given_twice_count_once(old, new):
    old, new = ({day: round(load) for day, load in each.items()} for each in (old, new))
    joined = join_histories(history(old), history(new))
    assert joined.peaks.days.tolist() == sorted({*old, *new})
    assert join_histories(joined, history(new)).peaks.loads.tolist() == joined.peaks.loads.tolist()


@given(days)
def test_a_history_is_read_back_as_it_was(loads):
    table = tabulate_histories({"=a": [saved := history({d: round(v) for d, v in loads.items()})]})
    rows = [[column.title for column in table.columns], *table.rows]
    ((again,),) = read_histories(Sheet("history", rows)).values()
    assert again.peaks.loads.tolist() == pytest.approx(saved.peaks.loads.tolist(), rel=1e-12)
    assert (again.series, again.port_speed, again.last_day) == ("007", 2.5e9, saved.last_day)


@pytest.mark.parametrize("devices", [("r1", "r2"), ("r1", "r1")])
def test_a_long_export_is_joined_by_device_though_its_interfaces_tell_it_apart(export, devices):
    rows = export("2030-01", Gi1=100, Gi2=200, Gi3=300).rename(columns=lambda title: title[:3])
    rows = rows.reset_index().melt("time", var_name="interface", value_name="rate (Mb/s)")
    rows["device"] = rows.interface.map({"Gi1": devices[0], "Gi2": devices[1], "Gi3": "r1"})
    links = pd.DataFrame({"link": ["a", "b", "Gi3", "d"], "device": [*devices, None, "r9"]})
    result = dimension.review(rows, links.assign(interface=["Gi1", "Gi2", None, "Gi3"]))
    assert result.links.history_days.tolist() == [31, 31, 31, 0]


@pytest.mark.parametrize(("last", "factor"), [("2030-08", 1), ("2030-06", 0.6)])
def test_a_season_that_turns_as_the_forecast_starts_is_followed(last, factor):
    season = np.array([1, 1, 1, 1, 1, 1, 0.6, 0.6, 1, 1, 1, 1])
    hours = pd.date_range("2030-01-01", pd.Period(last).end_time, freq="h")
    series = pd.DataFrame({"a (Mb/s)": 800 * season[hours.month - 1]}, hours)
    links = pd.DataFrame([{"link": "a", "growth": "0%", "season": " ".join(map(str, season))}])
    months = dimension.review(series, links, years=1, monthly=True).months
    assert months.load_bps[0] == pytest.approx(800e6 * factor, rel=0.03)


def test_a_series_in_percent_is_of_the_new_capacity_from_its_delivery(desk):
    hours = pd.date_range("2030-01-01", "2030-02-28 23:00", freq="h")
    series = pd.DataFrame({"a (%)": np.where(hours.month == 1, 80.0, 8.0)}, hours)
    desk.start(links=ONE).type("a", on_order="10G", delivery="2030-02")
    for part in (series.loc["2030-01"], series.loc["2030-01"], series):
        assert desk.review(part).links.measured_load_bps[0] == pytest.approx(800e6)
    assert set(desk.cells("history")[1][6:]) == {800}


def test_a_history_that_no_longer_fits_its_series_is_named(desk, export):
    desk.start(links=ONE).review(export("2030-01", a=400))
    assert listed(desk.review(export("2030-02", **{"a in": 400, "a out": 90}))) == [("a", "check")]
