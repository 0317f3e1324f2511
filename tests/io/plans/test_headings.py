"""What the headers of a sheet mean, and which columns are the user's own."""

import pandas
import pytest

from dimension import Link, Stream, plan_from_frames, read_plan


@pytest.mark.parametrize(
    "headers",
    [
        "web in (Mb/s),web out (Mb/s)",
        "Web Down [Mbps],WEB UP [Mbps]",
        "web_in_Mbps,web_out_Mbps",
        "web in Mb/s,web out Mb/s",
        "web (Mb/s),reverse web (Mb/s)",
        "inbound web (Mb/s),outbound web (Mb/s)",
        "web (Mb/s) (rx),web (Mb/s) (tx)",
        "web load in (Mb/s),reverse_load.web (Mb/s)",
    ],
)
def test_a_load_in_each_direction(save, headers):
    plan = read_plan(save("a.csv", f"link,{headers}\na,420,80\nb,5,-\n"))
    assert plan.links == (
        Link(name="a", load={"web": "420 Mb/s"}, reverse_load={"web": "80 Mb/s"}),
        Link(name="b", load={"web": "5 Mb/s"}),
    )


def test_the_other_fields_of_a_direction(save):
    text = (
        "link;capacity down (Gb/s);capacity up (Mb/s);variation in (%);variation out (%);"
        "median_day in;median_day out;SRLG;web in (Mb/s);web out (Mb/s)\n"
        "a;4x2,5;100;30;45,5;1,1;1,05;duct 7, bridge;1;2\n"
    )
    [link] = read_plan(save("a.csv", text)).links
    assert (link.capacity, link.capacity.members, link.reverse_capacity) == (10e9, 4, 100e6)
    assert (link.variation, link.reverse_variation) == (0.3, 0.455)
    assert (link.median_day, link.reverse_median_day) == (1.1, 1.05)
    assert link.shared_risk == ("duct 7", "bridge")


def test_links_in_no_group_do_not_make_one(save):
    links = read_plan(save("a.csv", "link,srlg\na,None\nb,n/a\nc,-\nd,7")).links
    assert [link.shared_risk for link in links] == [(), (), (), ("7",)]


def test_a_group_is_one_however_it_is_spelt(save):
    links = read_plan(save("a.csv", "link,srlg\na,Duct 7\nb,duct\xa07")).links
    assert [link.shared_risk for link in links] == [("Duct 7",)] * 2


def test_a_bad_short_load_does_not_cost_the_whole_direction(save, faults):
    assert "cell C3" in faults(save("a.csv", "link,web in,web out\na,1M,2M\nb,1M,tbc"))[0]


def test_a_bad_reverse_load_is_placed(save, faults):
    [fault] = faults(save("a.csv", "link,web in (Mb/s),web out (Mb/s)\na,1,2\nb,1,-2\n"))
    assert fault.startswith("a.csv, line 3 (cell C3): link 'b'") and "negative" in fault


@pytest.mark.parametrize(
    ("header", "cell", "total", "members"),
    [
        ("capacity", "4x10 Gb/s", 40e9, 4),
        ("capacity", "4 \N{MULTIPLICATION SIGN} 10G", 40e9, 4),
        ("capacity (Gb/s)", "4x10", 40e9, 4),
        ("capacity (Mb/s)", "2X10GE", 20e9, 2),
        ("capacity (Mb/s)", "2.5G", 2.5e9, 1),
        ("capacity", "100M", 100e6, 1),
        ("capacity", "10 GbE", 10e9, 1),
    ],
)
def test_capacities_as_engineers_write_them(save, header, cell, total, members):
    [link] = read_plan(save("a.csv", f"link,{header},web\na,{cell},100M\n")).links
    assert (link.capacity, link.capacity.members, link.load["web"].value) == (total, members, 1e8)


@pytest.mark.parametrize(
    ("header", "cell"), [("web (MB/s)", "100M"), ("voice (BHCA)", "1M"), ("voice", "2k")]
)
def test_a_short_rate_is_refused_where_it_may_be_something_else(save, faults, header, cell):
    [fault] = faults(save("a.csv", f"link,{header}\na,{cell}\n"))
    assert "cell B2" in fault


@pytest.mark.parametrize(("cell", "truth"), [(True, True), ("FALSE", False), ("yes", True)])
def test_truths(save, cell, truth):
    sheets = {
        "links": [["from", "to", "web"], ["a", "b", "1 Mb/s"], ["b", "a", "1 Mb/s"]],
        "settings": [["one way", cell]],
    }
    assert read_plan(save("a.xlsx", sheets)).one_way is truth


def test_a_percentage_is_a_share_in_python_too():
    links = pandas.DataFrame({"link": ["a"], "voice (Erl)": [3], "variation": ["30%"]})
    voice = Stream(name="voice", rate="64k", holding="3 min", redial="70%", redial_after="9 s")
    plan = plan_from_frames(links, services=iter([voice]), risk="1%", max_utilisation=0.7)
    assert (plan.links[0].variation, plan.risk, plan.max_utilisation) == (0.3, 0.01, 0.7)
    assert (plan.services[0].redial, plan.services[0].rate) == (0.7, 64_000)


@pytest.mark.parametrize(
    ("title", "cells"),
    [
        ("population", ("12000", "800")),
        ("population", ("finite", "infinite")),  # which means nothing without subscribers
        ("risk", ("5%", "10%")),
        ("price", ("1200", "900")),
        ("prices", ("1200", "900")),
        ("delay", ("3 weeks", "2 days")),
        ("delay", ("12", "8")),
        ("variation", ("seasonal", "flat")),
        ("variation (%)", ("12", "-3")),
        ("variaton", ("12%", "3%")),
        ("max utilisation", ("85%", "104%")),
        ("group", ("1", "2")),
        ("web out", ("Leeds", "York")),
        ("burst", ("2", "3")),
    ],
)
def test_a_column_that_cannot_be_the_newer_field_is_carried_with_a_note(save, title, cells):
    plan = read_plan(save("a.csv", f"link,web (Mb/s),{title}\na,1,{cells[0]}\nb,2,{cells[1]}"))
    assert [link.extra for link in plan.links] == [{title: cell} for cell in cells]
    assert {name for link in plan.links for name in link.model_fields_set} == {
        "name",
        "load",
        "extra",
    }
    assert f"column '{title}'" in plan.notes[0]


def test_the_note_places_the_cell_that_is_at_fault(save):
    plan = read_plan(save("a.csv", "link,variation\na,30%\nb,-30%"))
    assert "line 3 (cell B3): link 'b', variation: '-30%' is out of range" in plan.notes[0]


@pytest.mark.parametrize("newer", ["median_day\na,-30%,1.1", "web out (Mb/s)\na,-30%,5"])
def test_in_a_plan_written_for_the_newer_fields_it_is_a_fault(save, faults, newer):
    [fault] = faults(save("a.csv", f"link,variation,{newer}"))
    assert "cell B2" in fault and "at least 0" in fault


def test_a_population_beside_subscribers_is_meant(save, faults):
    [fault] = faults(save("a.csv", "link,subscribers,population\na,20.5,finite"))
    assert "no whole number" in fault


def test_a_field_of_a_service_that_its_links_cannot_have(save):
    sheets = {
        "services": [["service", "size", "group"], ["web", "1 MB", 2]],
        "links": [["link", "web", "variation"], ["a", "1 Mb/s", "30%"]],
    }
    plan = read_plan(save("a.xlsx", sheets))
    assert (plan.services[0].extra, plan.links[0].variation) == ({"group": "2"}, 0.3)


def test_types_of_port_are_no_misspelt_capacity(save):
    plan = read_plan(save("a.csv", "link,capacity plan,old capacity\na,4x10 Gb/s,10G"))
    assert plan.links[0].extra == {"capacity plan": "4x10 Gb/s", "old capacity": "10G"}


@pytest.mark.parametrize(
    "sheet",
    [
        [["router", "port", "speed"], ["r1", "Gi0/1", "1G"]],
        [["site", "port"], ["Leeds", "10G"]],
        [["site", "port", "price"], ["Leeds", "10G", 5], ["York", "10G", 6]],
        [["port"], [80], [443]],
        [["node", "owner"], ["Leeds", "Jo"]],
    ],
)
@pytest.mark.parametrize("name", ["ports", "Nodes"])
def test_a_sheet_of_the_users_own_is_passed_over_with_a_note(save, name, sheet):
    plan = read_plan(save("a.xlsx", {"Sheet1": [["link", "capacity"], ["a", "1G"]], name: sheet}))
    [note] = plan.notes
    assert f"sheet '{name}'" in note and "is not read" in note
    assert "ports" not in plan.model_fields_set


def test_a_column_of_services_that_their_links_refuse_is_the_users_own(save):
    sheets = {"services": [["service", "size", "group"], ["web", "1 MB", 3]]}
    plan = read_plan(save("a.xlsx", sheets | {"links": [["link", "web (Mb/s)"], ["a", 5]]}))
    assert (plan.services[0].group, plan.services[0].extra) == (1, {"group": "3"})
