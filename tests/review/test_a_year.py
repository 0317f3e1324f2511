"""Twelve reviews in a row, with edits, an order and its delivery, a rename and a missed month."""

import json

import pandas as pd
import pytest

import dimension

LINKS = [
    ["link", "Port speed", "region", "voice (Erl)"],
    ["north", "1G", "upland", 40],
    ["south", "1G", "coast", None],
    ["planned", "10G", "coast", None],
]
PORTS = [["port", "price (EUR)", "monthly price"], ["1G", 900, 40], ["10G", 1000, 45]]
OWN = [["supplier", "reference"], ["Acme", "=1+1"]]


def by_link(result):
    return result.links.set_index("name")


def listed(result):
    return set(zip(result.events.link, result.events.kind, strict=True))


def test_a_year_of_reviews(desk, export):
    settings = [["risk", "2%"], ["lead_time", "3 months"]]
    desk.start(links=LINKS, settings=settings, ports=PORTS, Orders=OWN)
    months = [f"2030-{month:02}" for month in range(1, 13)] + ["2031-01"]
    months.remove("2030-05")
    results, days, ordered = {}, 0, None
    for month in months:
        name = "south" if month < "2030-09" else "r2 xe0"
        series = export(month, north=560, **{name: 300})
        if month == "2030-03":
            desk.type("south", growth="90%", region="harbour")
        elif month == "2030-04":
            desk.type("south", growth=None)
        elif month == "2030-10":
            desk.type("south", measured_as="r2 xe0")
        elif month == "2030-12":
            desk.type("north", link="north ring", measured_as="north")
        if ordered and month == f"{ordered + pd.DateOffset(months=4):%Y-%m}":
            row = "north ring" if month >= "2030-12" else "north"
            desk.type(row, **{"Port speed": "10G", "on_order": None, "delivery": None})
        typed = desk.cells("links")
        result = results[month] = desk.review(series)

        days += series.index.normalize().nunique()
        north = result.links.iloc[0]
        assert north.history_days == days
        assert result.years.date[0] == pd.Timestamp(month) + pd.DateOffset(months=1)
        assert [desk.cells(name) for name in ("links", "ports", "Orders")] == [typed, PORTS, OWN]
        assert (result.plan.risk, str(result.plan.links[0].load["voice"])) == (0.02, "40 Erl")
        if ordered:
            assert not north.order_now and result.due.empty
        elif north.order_now:
            assert result.due[["action", "price"]].values.tolist() == [["buy 10 Gb/s", 1000]]
            assert "Order 1 upgrade before the next review, for 1,000 EUR and 5 EUR" in str(result)
            ordered = result.years.date[0]
            desk.type(
                "north", on_order="10G", delivery=f"{ordered + pd.DateOffset(months=3):%Y-%m}"
            )

    # It came before the link's days, 3% about a growth of 30%, filled the gigabit.
    full = pd.Timestamp("2029-01-01") + pd.Timedelta(days=365 * 1.87)
    assert full - pd.DateOffset(months=9) < ordered <= full - pd.DateOffset(months=3)
    assert by_link(results["2031-01"]).installed_bps["north ring"] == 1e10

    first = json.loads(results["2030-01"].to_json())["links"][0]
    assert first["expected_load_bps"] is first["expected_low_bps"] is None
    for month in months[1:]:
        north = results[month].links.iloc[0]
        peaks = export(month, north=560).resample("D").max().mean().item()
        assert north.measured_load_bps == pytest.approx(1e6 * peaks + 40 * 87.2e3, rel=1e-4)
        assert north.expected_low_bps < north.expected_load_bps < north.expected_high_bps
        assert north.expected_load_bps == pytest.approx(north.measured_load_bps, rel=0.03)

    move = results["2030-03"].moves.set_index("link").loc["south"]
    assert (move.cause, move.why) == ("edit", "you set growth to 90%") and "runs out" in move.change
    assert listed(results["2030-09"]) >= {("south", "vanished"), ("r2 xe0", "new")}
    assert "if it is now 'r2 xe0'" in str(results["2030-09"].notes)
    assert ("south", "renamed") in listed(results["2030-10"])
    assert ("north ring", "renamed") in listed(results["2030-12"])
    last = by_link(results["2031-01"])
    assert last.history_days.tolist() == [days, days, 0]
    assert last.growth.south == pytest.approx(0.3, abs=0.04)
    assert listed(results["2031-01"]) == {("planned", "not measured")}

    # The last workbook is a plan and a saved result, too.
    again = dimension.forecast(dimension.read_plan(desk.path), start="2031-02", years=3)
    pd.testing.assert_series_equal(again.links.runs_out, results["2031-01"].links.runs_out)
    saved = dimension.read_result(desk.path)
    assert saved.links.equals(results["2031-01"].links)
    assert "plan-edited" not in [note.code for note in saved.notes]
