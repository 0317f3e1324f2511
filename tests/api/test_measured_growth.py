"""From a series to a forecast: the growth that is found, and the growth that was typed."""

import io
import json

import numpy as np
import pandas as pd
import pytest

import dimension
from dimension import InputError, busy_hour, forecast, plan_from_frames
from dimension.cli.app import run

DAYS = pd.date_range("2028-01-01", "2029-12-31")
YEARS = np.arange(DAYS.size) / 365.25


def series(**shapes):
    noise = np.random.default_rng(0).lognormal(0, 0.04, (DAYS.size, len(shapes)))
    return pd.DataFrame({name: 1000 * shape for name, shape in shapes.items()}, DAYS) * noise


def measure(frame, **options):
    return busy_hour(frame, unit="Mb/s", peak_to_mean=1, **options)


def codes(table):
    return [note.code for note in table.attrs["notes"]]


@pytest.mark.parametrize("last", ["4 weeks", "3 years"])
def test_the_forecast_carries_on_from_the_end_whatever_period_the_load_is_of(last):
    table = measure(series(a=1.4**YEARS), last=last)
    result = forecast(plan_from_frames(table), start="2030-07", years=1, monthly=True)
    assert table.as_of.item() == "2030-01" and result.links.growth_source.item() == "measured"
    true = 1e9 * 1.4 ** (2.54 + np.arange(13) / 12)
    assert result.months.load_bps.tolist() == pytest.approx(true, rel=0.03)
    assert (result.months.load_low_bps < true).all() and (true < result.months.load_high_bps).all()
    # One day in twenty is 6.8% above the median.
    assert result.months.capacity_bps.tolist() == pytest.approx(1.068 * true, rel=0.05)


def test_a_recent_step_is_not_counted_twice():
    table = measure(series(a=np.where(DAYS > "2029-12-18", 2, 1)))
    months = forecast(plan_from_frames(table), start="2030-01", years=1, monthly=True).months
    assert months.load_bps[6] == pytest.approx(2e9, rel=0.05)
    assert months.capacity_bps[6] == pytest.approx(2.15e9, rel=0.1)


def test_a_spell_in_one_direction_does_not_shrink_the_other():
    spell = np.interp(YEARS, [1.75, 1.95], [1, 1.3]) * np.exp(0.2 * np.sin(23 * YEARS))
    table = measure(series(**{"a in": spell, "a out": np.full(DAYS.size, 1.25)}))
    months = forecast(plan_from_frames(table), start="2030-01", years=1, monthly=True).months
    assert months.load_bps.min() > 1.2e9


def test_the_prior_is_set_and_said():
    short = series(a=np.ones(DAYS.size))[-28:]
    usual, own = measure(short), measure(short, prior_growth="5%", prior_growth_high=0.1)
    assert [each["growth (%)"].item() for each in (usual, own)] == pytest.approx([25, 5], abs=3)
    assert "assumed-growth" in codes(usual) and own["growth_high (%)"].item() < 25
    assert forecast(plan_from_frames(usual)).links.growth_source.item() == "assumed"
    calls = busy_hour(short / 100, unit="Erl", peak_to_mean=1)
    assert calls["growth (%)"].item() == pytest.approx(0, abs=3)
    with pytest.raises(InputError, match="prior_growth_high is below prior_growth"):
        measure(short, prior_growth="30%", prior_growth_high="20%")


@pytest.mark.parametrize(("days", "source", "growth"), [(28, "given", 0.07), (730, "measured", 0)])
def test_only_an_assumed_growth_gives_way_to_the_settings(days, source, growth):
    plan = plan_from_frames(measure(series(a=np.ones(DAYS.size))[-days:]))
    link = forecast(plan, set="growth=7%").links.iloc[0]
    assert (link.growth_source, link.growth) == (source, pytest.approx(growth, abs=0.02))


def test_a_growth_that_cannot_last_is_only_the_high_end():
    table = measure(series(a=4**YEARS))
    assert table["growth (%)"].item() == 100 and table["growth_high (%)"].item() > 290
    assert "fast-growth" in codes(table)


def test_a_typed_growth_is_kept_and_an_earlier_fit_is_renewed():
    before = measure(series(a=1.1**YEARS, b=1.1**YEARS, c=1.1**YEARS))
    before.loc[0, "growth (%)"], before.loc[1, "growth_high (%)"] = 3.0, 70.0
    after = measure(series(a=1.4**YEARS, b=1.4**YEARS, c=1.4**YEARS), links=before)
    assert after["growth (%)"].tolist() == [3, pytest.approx(40, abs=2), pytest.approx(40, abs=2)]
    assert after["growth_high (%)"][1] == 70 and "typed-growth" in codes(after)
    sources = forecast(plan_from_frames(after)).links.growth_source
    assert sources.tolist() == ["given", "measured", "measured"]


@pytest.mark.parametrize(
    "text",
    [
        'growth = "7%"\n[[link]]\nname = "a"',
        '[[link]]\nname = "a"\ngrowth = "7%"',
        '[service.web]\nsize = "2 MB"\ngrowth = "7%"\n[[link]]\nname = "a"',
    ],
    ids=["setting", "link", "service"],
)
def test_a_growth_is_kept_wherever_it_was_typed(text, tmp_path):
    (path := tmp_path / "links.toml").write_text(text + '\nload = { web = "1 Mb/s" }')
    assert measure(series(a=1.4**YEARS), links=path)["growth (%)"].item() == 7


def test_a_typed_season_is_kept_and_taken_out_of_a_short_history():
    season = np.array([1, 1, 1, 1, 1, 1, 1, 1, 1.1, 1.2, 1.3, 1.4])
    links = pd.DataFrame({"link": ["a"], "season": [" ".join(map(str, season))]})
    table = measure(series(a=season[DAYS.month - 1])[-365:], links=links)
    assert table["growth (%)"].item() == pytest.approx(0, abs=6)
    months = forecast(plan_from_frames(table), start="2030-01", years=1, monthly=True).months
    assert months.load_bps[6:12].tolist() == pytest.approx(1e9 * season[6:], rel=0.08)


@pytest.mark.parametrize("name", ["links.csv", "links.xlsx"])
def test_a_written_table_forecasts_as_the_frame_does_and_draws_its_history(name, tmp_path):
    frame = series(a=1.3**YEARS * (1 + 0.3 * np.sin(2 * np.pi * YEARS))).round(2)
    frame.rename_axis("time").to_csv(path := tmp_path / "series.csv")
    words = ["busy-hour", str(path), "--unit", "Mb/s", "--capacity", "3G"]
    assert run([*words, "-o", str(tmp_path / name)]) == 0
    plans = dimension.read_plan(tmp_path / name), plan_from_frames(measure(frame, capacity="3G"))
    read, direct = (forecast(plan, start="2030-01", monthly=True) for plan in plans)
    assert plans[0].links[0].season
    pd.testing.assert_frame_equal(read.months, direct.months)
    drawn = {trace.name: trace.y for trace in read.plot("a")[0].data}
    assert {"Forecast", "80% range", "Measured", "Installed", "With upgrades"} <= drawn.keys()
    means = frame.a.resample("MS").mean() / 1e3
    assert drawn["Measured"][:24] == pytest.approx(means.tolist(), rel=0.005)
    read.to_excel(saved := io.BytesIO())
    assert dimension.read_result(io.BytesIO(saved.getvalue())).months.shape == (61, 7)


def months_of(table):
    return forecast(plan_from_frames(table), start="2030-01", years=3, monthly=True).months


def test_a_dip_at_the_end_does_not_raise_what_later_years_need():
    plain, dipped = (
        months_of(measure(series(a=1.3**YEARS * np.where(DAYS > "2029-12-16", each, 1))))
        for each in (1, 0.4)
    )
    assert dipped.capacity_bps[24] == pytest.approx(plain.capacity_bps[24], rel=0.04)


def test_a_smaller_direction_that_will_overtake_is_not_lost():
    table = measure(series(**{"a in": 5 * 0.9 ** (YEARS - 2), "a out": 2.5 * 1.8 ** (YEARS - 2)}))
    assert months_of(table).load_bps[36] > 2.5e9 * 1.8**3 and "directions-cross" in codes(table)


def test_the_growth_is_of_all_services_together():
    frame = series(web=np.full(DAYS.size, 4.0), video=3 * 1.8 ** (YEARS - 2))
    rows = frame.rename_axis("time").reset_index().melt("time", var_name="service").assign(link="a")
    table = measure(rows)
    assert {"web (Mb/s)", "video (Mb/s)"} <= set(table)
    assert months_of(table).load_bps[0] == pytest.approx(7.1e9, rel=0.04)
    assert 15 < table["growth (%)"].item() < 35


@pytest.mark.parametrize("left", [0, 1e-5])
def test_a_link_that_has_gone_idle_is_named_and_does_not_grow(left):
    table = measure(series(a=1.3**YEARS * np.where(DAYS < "2029-09-01", 1, left)), last="3 years")
    assert "growth (%)" not in table and "next to nothing since 2029-09-01" in table.remarks.item()


def test_what_an_earlier_run_wrote_is_never_taken_for_typed():
    links = pd.DataFrame({"link": ["a"], "growth_high (%)": [8]})
    before = measure(series(a=1.3**YEARS * (1 + 0.3 * np.sin(2 * np.pi * YEARS))), links=links)
    assert before["growth (%)"].item() == 8 and "season" in before
    after = measure(series(a=np.ones(DAYS.size)), links=before)
    assert after["growth (%)"].item() == pytest.approx(0, abs=2) and "season" not in after


def test_what_a_links_table_loses_is_said(tmp_path):
    change = '[[change]]\nlink = "a"\nmonth = "2031-01"\nload = { web = "1 Mb/s" }'
    (path := tmp_path / "links.toml").write_text(
        f'[[link]]\nname = "a"\nas_of = "2021-03"\n{change}'
    )
    table = measure(series(a=1.3**YEARS), links=path)
    assert {"as-of-replaced", "changes-not-copied"} <= set(codes(table))


def test_the_command_takes_the_prior(tmp_path, capsys):
    series(a=np.ones(DAYS.size))[-28:].rename_axis("time").to_csv(path := tmp_path / "a.csv")
    words = ["--unit", "Mb/s", "--json", "--prior-growth", "60%", "--prior-growth-high", "65%"]
    assert run(["busy-hour", str(path), *words]) == 0
    (link,) = json.loads(capsys.readouterr().out)["links"]
    assert link["growth (%)"] == pytest.approx(60, abs=1)


def test_a_full_port_and_a_borrowed_growth_are_remarked_on():
    frame = series(**dict.fromkeys("abcdef", 1.5**YEARS))
    frame["a"], frame["b"] = frame.a.clip(upper=1800), frame.b[-28:]
    notes = {note.code: note.link for note in measure(frame).attrs["notes"]}
    assert (notes["full-not-growth"], notes["shared-growth"]) == ("a", "b")


def test_services_with_growths_of_their_own_get_none_on_the_link(tmp_path):
    (path := tmp_path / "links.toml").write_text(
        '[service.web]\nsize = "2 MB"\ngrowth = "7%"\n[service.backup]\nsize = "1 GB"\n'
        '[[link]]\nname = "a"\nload = { web = "1 Mb/s" }'
    )
    frame = series(web=1.3**YEARS, backup=1.3**YEARS).rename_axis("time").reset_index()
    table = measure(frame.melt("time", var_name="service").assign(link="a"), links=path)
    assert "growth (%)" not in table and "service-growth" in codes(table)
