"""The fields of format 2 on sheets: directions, bundles, truths and short rates."""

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
