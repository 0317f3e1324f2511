"""A backbone from measured series: common hours, directions, and the review."""

import io

import numpy as np
import pandas as pd
import pytest

import dimension

HOURS = pd.date_range("2030-01-01", "2030-02-28 23:00", freq="h")
DAY, NIGHT = (np.where(HOURS.hour // 12 == half, 1.0, 0.2) for half in (0, 1))
SERIES = pd.DataFrame(
    {
        "A-B in": 300 * DAY,
        "A-B out": 10 * DAY,
        "B-C in": 10 * DAY,
        "B-C out": 10 * DAY,
        "C-A in": 10 * NIGHT,
        "C-A out": 200 * NIGHT,
    },
    HOURS,
)
LINKS = pd.DataFrame({"from": [*"ABC"], "to": [*"BCA"], "capacity": "1G"})


def test_loads_under_failure_are_those_of_the_worst_common_hour():
    plan = dimension.measure_loads(SERIES, unit="Mb/s", links=LINKS).to_plan(failures="links")
    assert (dimension.size(plan).links.load_bps / 1e6).tolist() == pytest.approx([340, 310, 340])
    assert "busy hour, from 00:00" in dimension.estimate(plan).notes[1]


def test_ends_that_are_added_afterwards_get_each_links_own_peak_and_a_note():
    table = dimension.busy_hour(SERIES, unit="Mb/s").join(LINKS[["from", "to"]])
    result = dimension.size(dimension.plan_from_frames(table, failures="links"))
    assert result.links.load_bps[0] == pytest.approx(500e6)
    assert "own-peaks" in [note.code for note in result.notes]


@pytest.mark.parametrize(
    ("device", "forward"),
    [("york-r1", 300), ("leeds-r1", 10), ("LEEDS2.example.net", 10), ("r9", 300)],
)
def test_a_device_at_the_from_end_counts_the_other_way_round(device, forward):
    series = SERIES[["A-B in", "A-B out"]].rename(columns=lambda t: f"{device} Gi0/1{t[3:]}")
    links = pd.DataFrame([{"from": "Leeds", "to": "York", "device": device, "interface": "Gi0/1"}])
    loads = dimension.measure_loads(series, unit="Mb/s", links=links)
    assert loads.links["web in (Mb/s)"][0] == forward
    assert ("counted-at-start" in [note.code for note in loads.notes]) == (forward == 10)


def test_typed_totals_beside_a_series_count_only_by_their_proportions():
    def size(factor):
        totals = pd.DataFrame(
            {"node": [*"ABC"], "enters (Mb/s)": np.multiply([340, 20, 12], factor)}
        )
        loads = dimension.measure_loads(SERIES, unit="Mb/s", links=LINKS)
        return dimension.estimate(loads.to_plan(nodes=totals))

    assert size(0.5).counters.measured_bps.tolist() == pytest.approx(
        size(1).counters.measured_bps.tolist()
    )
    assert [note.code for note in size(0.5).notes][:2] == ["demands-estimated", "totals-scaled"]


def test_rerouting_a_review_says_that_the_history_stays_behind(tmp_path):
    links = pd.concat([LINKS, LINKS[1:2].assign(link="spare", metric=5)]).assign(
        capacity=["1G", "100M", "1G", "1G"]
    )
    dimension.review(SERIES, links, unit="Mb/s", years=1).to_excel(path := tmp_path / "may.xlsx")
    result = dimension.reroute(dimension.read_plan(path))
    assert len(result.changes) == 1 and "history-not-copied" in [note.code for note in result.notes]


def test_a_review_orders_for_the_failure_and_is_scored_on_what_was_measured():
    spare = pd.DataFrame([{"from": "A", "to": "C", "capacity": "1G", "candidate": "true"}])
    links, options = pd.concat([LINKS, spare]), {"unit": "Mb/s", "years": 1}
    first = dimension.review(SERIES[:"2030-01"], links, failures="links", **options)
    first.to_excel(saved := io.BytesIO())
    second = dimension.review(SERIES["2030-02":], io.BytesIO(saved.getvalue())).links
    assert (second.load_bps / 1e6).tolist() == pytest.approx([340, 310, 340], rel=0.05)
    assert (second.measured_load_bps / 1e6).tolist() == pytest.approx([300, 10, 200])
    assert (second.expected_load_bps / 1e6).tolist() == pytest.approx([300, 10, 200], rel=0.05)
