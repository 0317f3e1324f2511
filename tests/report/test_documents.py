"""JSON, CSV and DataFrames. The elastic links are M/M/1: sojourn is size / (capacity - load)."""

import csv
import json
import math
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest
from pytest import approx

import dimension
from dimension.report.questions import list_reports
from dimension.report.tables.network import DemandRow, FailureRow
from reports import OutputError
from reports.delimited import unguard


def document(result):
    return json.loads(result.to_json(), parse_constant=pytest.fail)


def by_name(result):
    return {link["name"]: link for link in document(result)["links"]}


def test_size_gives_the_least_capacity_and_the_port(answered):
    link = by_name(answered("size"))["=1+1"]
    assert link["capacity_bps"] == approx(9.5e6, rel=1e-4)
    assert (link["port_bps"], link["port_count"], link["meets_targets"]) == (100e6, 1, True)
    assert (link["installed_bps"], link["installed_meets_targets"]) == (10e6, False)
    assert (link["binding"], link["method"]) == ("web.max_sojourn", "exact")
    assert link["rule_capacity_bps"] == approx(7.5e6 / 0.7)
    size, load = link["sensitivities"]
    assert (load["field"], load["doubled_bps"]) == ("load", approx(17e6, rel=1e-4))
    assert (size["halved_bps"], size["doubled_bps"]) == approx((8.5e6, 11.5e6), rel=1e-4)
    assert size["doubled_change"] == approx(2 / 9.5, abs=3e-4)


def test_check_gives_the_capacity_as_written_and_measures_on_its_usable_part(answered):
    link = by_name(answered("check"))["=1+1"]
    assert (link["capacity_bps"], link["utilisation"]) == approx((10e6, 0.75))
    assert link["headroom"] == approx(7 / 7.5, rel=1e-3)
    web = link["services"]["web"]
    assert (web["sojourn_s"], web["throughput_bps"]) == approx((1 / 1.5, 1.5e6))
    assert (web["max_sojourn_s"], web["meets_targets"]) == (0.5, False)


def test_a_service_with_no_load_is_listed_with_no_blocking_and_no_times(answered):
    found = by_name(answered("check"))
    assert found["=1+1"]["services"]["voice"]["blocking"] == 0
    web = found["idle"]["services"]["web"]
    assert (web["blocking"], web["sojourn_s"], web["throughput_bps"]) == (0, None, None)


def test_what_is_unbounded_is_null_in_json_with_a_reason_and_infinite_in_a_frame(answered):
    swamped = by_name(answered("check"))["[red]swamped"]
    assert swamped["services"]["web"]["mean_sojourn_s"] is None
    assert "overloaded" in swamped["problem"]
    assert answered("check").services.set_index("link").at["[red]swamped", "sojourn_s"] == math.inf
    impossible = by_name(answered("size"))["impossible"]
    assert (impossible["capacity_bps"], impossible["meets_targets"]) == (None, False)
    assert "320 ms" in impossible["problem"] or "0.32 s" in impossible["problem"]


def test_compare_has_an_entry_for_each_link_and_policy(answered):
    result = answered("compare")
    entries = document(result)["links"]
    assert len({(link["name"], link["policy"]) for link in entries}) == len(entries) == 18
    policies = result.policies.set_index("link")
    assert policies.at["roomy", "segregated_bps"] == approx(11e6 + 10e6, rel=1e-4)  # Erlang B: 11
    assert policies.at["roomy", "best"] in ("mixed", "integrated")
    assert policies.at["=1+1", "best"] == "any"
    assert pd.isna(policies.at["impossible", "best"])


def test_forecast_gives_dates_and_a_port_for_each_year(answered):
    link = by_name(answered("forecast"))["growing"]  # 4 Mb/s passes 7 Mb/s after 16.6 months
    assert (link["runs_out"], link["order_by"]) == ("2031-06-01", "2031-03-01")
    assert [year["port_bps"] for year in link["years"]] == [10e6, 10e6, 100e6]
    assert [year["upgrade"] for year in link["years"]] == [False, False, True]
    assert link["next_port_bps"] == 100e6


def test_simulate_puts_intervals_and_computed_values_beside_its_own(answered):
    link = by_name(answered("simulate"))["growing"]
    web = link["services"]["web"]
    assert (link["method"], link["disagreements"], web["agrees"]) == ("simulated", [], True)
    assert web["computed_sojourn_s"] == approx(0.2) != web["sojourn_s"]
    assert web["sojourn_low_s"] < web["sojourn_s"] < web["sojourn_high_s"]
    assert web["throughput_low_bps"] < web["throughput_bps"] < web["throughput_high_bps"]


def test_a_disagreement_is_flagged_on_its_measure(answered, capsys):
    report = answered("simulate")._report
    link = report.study.links[0]
    doubted = replace(link, findings=replace(link.findings, disagreements=("web.mean_sojourn",)))
    result = dimension.Result(type(report)(replace(report.study, links=(doubted,))))
    assert list(result.services.agrees) == [True, False]
    result.show()
    flagged = [line for line in capsys.readouterr().out.splitlines() if "disagrees" in line]
    assert [line.split()[0] for line in flagged] == ["In", "web"]  # the headline, and the row


def test_demands_and_failures_are_listed(network):
    found = document(network)
    near, far = found["demands"]
    assert (near["from"], near["to"], far["extra"]) == ("A", "B", {"owner": "x"})
    assert 0 < near["services"]["voice"]["blocking"] < 0.02
    assert near["services"]["web"]["blocking"] == 0
    assert {f["name"]: f["cut_off"] for f in found["failures"] if f["cut_off"]} == {"CD": ["far"]}
    assert list(network.demands.service) == ["voice", "web", "web"]
    assert list(network.failures.demands_cut_off) == [0, 0, 0, 1]


def test_the_assumed_values_include_defaults(answered):
    assumed = document(answered("size"))["assumptions"]
    assert assumed["services"]["web"]["size_distribution"] == "exponential"
    assert assumed["services"]["web"]["peak_rate"] == "the whole link"
    assert assumed["settings"]["usable"] == "90%"


def test_json_frames_and_csv_hold_the_same_numbers_under_the_same_names(
    answered, question, tmp_path
):
    result = answered(question)
    result.to_csv(tmp_path / "a.csv")
    with (tmp_path / "a.csv").open(newline="") as file:
        lines = list(csv.DictReader(file))
    rows = result.links.to_dict("records")
    measures = iter(result.services.to_dict("records"))
    for entry, row, line in zip(document(result)["links"], rows, lines, strict=True):
        assert entry["name"] == row["name"] == unguard(line["name"])
        parts = [
            ("", entry, row),
            *((f"{n}.", s, next(measures)) for n, s in entry["services"].items()),
        ]
        for prefix, fields, in_frame in parts:
            for key, value in fields.items():
                if isinstance(value, float):
                    assert value == in_frame[key] == float(line[prefix + key])
    assert (rows[0]["site"], rows[0]["name (plan)"], lines[0]["site"]) == ("=York", "own", "'=York")


def test_a_column_keeps_its_type_when_it_is_empty(answered):
    result = answered("check")
    assert result.links.boosted.dtype == "float64"
    assert result.years.empty
    assert result.years.port_bps.dtype == "float64"


@pytest.mark.parametrize("writer", ["to_csv", "to_json", "to_excel"])
def test_a_script_cannot_write_over_its_plan(tmp_path, writer):
    path = tmp_path / "plan.xlsx"
    link = dimension.Link(name="a", load={"voice": "5 Erl"})
    dimension.size(dimension.Plan(links=[link])).to_excel(path)
    before = path.read_bytes()
    with pytest.raises(OutputError, match="an input"):
        getattr(dimension.size(dimension.read_plan(path)), writer)(path)
    assert path.read_bytes() == before


@pytest.mark.parametrize("report", list_reports().values())
def test_the_manual_names_every_field(report):
    manual = (Path(__file__).parents[2] / "docs" / "commands.md").read_text(encoding="utf-8")
    rows = report.LINK_ROW, report.LINK_ROW.SERVICE_ROW, DemandRow, FailureRow, *report.OWN_ROWS
    assert [key for row in rows for key in row.FIELDS if f"`{key}`" not in manual] == []
