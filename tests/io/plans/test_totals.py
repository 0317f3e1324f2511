"""Rows that add up others are left out; a link that is merely called Total is not."""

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
