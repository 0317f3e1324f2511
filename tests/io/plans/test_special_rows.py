"""Rows that are totals, or the second direction of a link."""

import pytest

from dimension import read_plan

HEADER = "link,capacity,web (Mb/s),voice (Erl)\n"


@pytest.mark.parametrize(
    "rows",
    [
        "a,1G,100,3\nb,1G,0.25 Gb/s,\nTotal,2G,350,3",
        "a,1G,100.4,3\nb,1G,250.4,\nGRAND TOTAL:,,351,\n",
        "Total,2G,350,3\na,1G,100,3\nb,1G,250,",
        "a,1G,100,3\nSubtotal,,100,3\nb,1G,250,\nSub-total,,250,\nAll links total,,350,3",
        "a,1G,100,3\nb,1G,250,\n,,350,3",
        "a,1G,100,3\nb,1G,250,\nSum,2G,,",
    ],
)
def test_totals_are_left_out_with_a_note(save, rows):
    plan = read_plan(save("a.csv", HEADER + rows))
    assert [link.name for link in plan.links] == ["a", "b"]
    assert "is a total, and is left out" in plan.notes[0]


@pytest.mark.parametrize("row", ["Total,1G,70,", "Total,1G,100,9", "Total HQ,1G,100,3"])
def test_a_link_that_adds_nothing_up_stays(save, row):
    plan = read_plan(save("a.csv", f"{HEADER}a,1G,100,3\n{row}"))
    assert len(plan.links) == 2
    assert ("is read as a link" in plan.notes[0]) == row.startswith("Total,")


def test_a_total_whose_formulas_were_never_calculated(save):
    rows = [["link", "web (Mb/s)"], ["a", 1], ["b", 2], ["Total", "=SUM(B2:B3)"]]
    assert len(read_plan(save("a.xlsx", {"links": rows})).links) == 2


def test_a_total_of_demands(save):
    demands = save("d.csv", "from,to,web (Mb/s)\nA,B,1\nB,A,2\nTotal,,3")
    assert len(read_plan(save("a.csv", "from,to\nA,B"), demands=demands).demands) == 2


def test_by_a_column_of_directions(save):
    text = "link,Direction,capacity,web (Mb/s),site\na,Out,100M,80,x\na,In,1G,420,x\nb,in,1G,5,y"
    a, b = read_plan(save("a.csv", text)).links
    assert (a.load["web"].value, a.reverse_load["web"].value) == (420e6, 80e6)
    assert (a.capacity, a.reverse_capacity, a.extra["site"]) == (1e9, 100e6, "x")
    assert not b.reverse_load


def test_by_swapped_ends(save):
    text = "link,from,to,capacity,web (Mb/s)\nL1,A,B,1G,420\nL1,B,A,1G,80"
    [link] = read_plan(save("a.csv", text)).links
    assert (link.from_, link.reverse_load["web"].value, link.reverse_capacity) == ("A", 80e6, None)
    rows = read_plan("a.csv", one_way=True).links
    assert [(row.name, row.from_) for row in rows] == [("L1", "A"), ("L1 (reverse)", "B")]


def test_faults_are_placed_in_their_own_row(save, faults):
    text = "link,direction,web (Mb/s),growth\na,in,4,10%\na,out,-1,20%\nb,in,1,\nb,in,1,"
    growth, load, twice = faults(save("a.csv", text))
    assert "'10%' in this direction and '20%' in the other" in growth
    assert "cell C3" in load and "negative" in load
    assert "cell A5" in twice and "duplicate" in twice


def test_only_the_plainest_words_for_directions_take_a_column_from_the_planner(save):
    text = "link,web rx (Mb/s),web tx (Mb/s),output variation\na,5,1,10%"
    [link] = read_plan(save("a.csv", text)).links
    assert (link.load["web"].value, link.reverse_load["web"].value) == (5e6, 1e6)
    assert link.extra == {"output variation": "10%"}
