"""What the functions take and give. A link of `web_link` needs its load and 8 Mb/s."""

import io
from datetime import timedelta

import openpyxl
import pytest
from pytest import approx

import dimension
from dimension import InputError
from dimension.notes import worded


@pytest.mark.parametrize("question", [dimension.size, dimension.check, dimension.forecast])
@pytest.mark.parametrize("installed", [15, 100])
def test_needed_and_installed_mean_the_same_under_every_question(web_link, question, installed):
    link = question(web_link(10, capacity=f"{installed} Mb/s")).links.iloc[0]
    assert (link.needed_bps, link.installed_bps) == approx((18e6, installed * 1e6), rel=1e-4)


@pytest.mark.parametrize("question", [dimension.size, dimension.check])
@pytest.mark.parametrize("back", [30, 100])
def test_each_direction_has_its_own_need_where_they_differ(web_link, question, back):
    fields = {"reverse_capacity": f"{back} Mb/s", "reverse_load": {"web": "40 Mb/s"}}
    link = question(web_link(10, capacity="20 Mb/s", **fields)).links.iloc[0]
    assert (link.needed_bps, link.reverse_needed_bps) == approx((18e6, 48e6), rel=1e-4)
    assert (link.installed_bps, link.reverse_installed_bps) == (20e6, back * 1e6)


@pytest.mark.parametrize("growth", [30, 30.0, 2.0, 12.5, {"web": 30.0}, ["web=30.0"]])
def test_a_percentage_without_its_sign_is_refused_whatever_its_type(web_link, growth):
    with pytest.raises(InputError, match=r"growth: '[\d.]+' is no fraction") as refusal:
        dimension.forecast(web_link(10), growth=growth)
    assert worded(refusal.value.faults[0], "command").startswith("--growth: ")


@pytest.mark.parametrize(
    ("growth", "codes"), [(0.3, []), (1.0, ["bare-growth"]), (1.5, ["bare-growth"])]
)
def test_a_fraction_is_a_growth_and_one_of_100_percent_or_more_is_queried(web_link, growth, codes):
    result = dimension.forecast(web_link(10, capacity="1 Gb/s"), growth=growth, years=1)
    assert result.years.load_bps[1] == approx(10e6 * (1 + growth))
    assert [note.code for note in result.notes] == codes


def test_the_spend_is_offered_by_year_and_by_group_and_each_adds_up_to_the_orders(web_link):
    plan = web_link(10, {"ports": "1 Gb/s", "prices": "700"}, extra={"area": "north"})
    result = dimension.forecast(plan, years=2, by="area")
    assert result.orders.price.sum() == 700
    assert result.spend_by_year.spend.sum() == result.spend_by_group.spend.sum() == 700
    assert (len(result.spend), result.spend_by_group.group.tolist()) == (4, ["north"] * 2)
    assert dimension.forecast(plan).spend_by_group.empty


def test_a_time_can_be_a_timedelta(web_link):
    plan = web_link(10, capacity="15 Mb/s")
    link = dimension.forecast(plan, start="2030-01", lead_time=timedelta(days=10)).links.iloc[0]
    assert link.runs_out - link.order_by == timedelta(days=10)
    run = dimension.simulate(plan, precision="50%", budget=timedelta(minutes=2), jobs=1)
    assert '"budget": "120 s"' in run.to_json()


def test_a_plan_goes_from_a_stream_to_a_stream(web_link):
    result = dimension.size(web_link(10))
    result.to_excel(workbook := io.BytesIO())
    workbook.seek(0)
    assert dimension.size(dimension.read_plan(workbook)).links.equals(result.links)


def test_python_is_told_of_arguments_and_the_command_of_flags(web_link):
    result = dimension.size(web_link(10))
    assert 'Add variation="30%"' in repr(result) and "--" not in repr(result)
    result.word_for_command()
    assert "Add --variation 30%" in repr(result) and "--details" in repr(result)


def test_an_annotated_copy_can_be_written_to_a_stream(web_link, tmp_path):
    dimension.size(web_link(10)).to_excel(path := tmp_path / "plan.xlsx")
    dimension.size(dimension.read_plan(path)).annotate(copy := io.BytesIO())
    titles = [cell.value for cell in openpyxl.load_workbook(copy)["links"][1]]
    assert "dimension: Needed (Mb/s)" in titles
