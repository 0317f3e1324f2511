"""Coordinates of nodes, from wherever a plan can have them."""

import pandas
import pytest

import reports
from dimension import read_plan
from dimension.io.plans.writing import plan_sheets

PLACED = {"Leeds": (-1.55, 53.8, True), "York": (-1.08, 53.96, True)}
LINKS = [["from", "to"], ["Leeds", "York"]]
NODES = [["Node", "Lat", "Lon (°)"], ["leeds", "53,8", "1.55 W"], ["York", 53.96, -1.08]]
TOML = """[node.Leeds]
latitude = 53.8
longitude = -1.55
[node.York]
lat = 53.96
lon = -1.08
[[link]]
from = "Leeds"
to = "York"
"""
GML = """graph [ node [ id 0 label "Leeds" Longitude -1.55 Latitude 53.8 ]
node [ id 1 label "York" Longitude -1.08 Latitude 53.96 ] node [ id 2 label "Hull" ]
edge [ source 0 target 1 ] edge [ source 1 target 2 ] ]"""


@pytest.mark.parametrize(
    ("name", "content"),
    [("a.xlsx", {"links": LINKS, "Nodes": NODES}), ("a.toml", TOML), ("a.gml", GML)],
)
def test_coordinates_are_read_and_kept_in_a_report(save, name, content):
    plan = read_plan(save(name, content))
    reports.write_workbook("report.xlsx", plan_sheets(plan))
    assert plan.coordinates == read_plan("report.xlsx").coordinates == PLACED


def test_given_apart(save):
    nodes = pandas.DataFrame({"x": [1, 2], "y": [3, 4]}, ["Leeds", "York"])
    plan = read_plan(save("a.xlsx", {"links": LINKS}), nodes=nodes)
    assert plan.coordinates == {"Leeds": (1, 3, False), "York": (2, 4, False)}


def test_a_bad_row_of_a_sheet_costs_only_its_place_on_the_map(save):
    plan = read_plan(save("a.xlsx", {"links": LINKS, "nodes": [*NODES[:2], ["York", 153, 1]]}))
    assert list(plan.coordinates) == ["Leeds"]
    assert "row 3: node 'York': latitude: '153' is beyond 90" in plan.notes[0]


def test_a_bad_node_in_toml(save, faults):
    [fault] = faults(save("a.toml", TOML.replace("lon =", "lonn =")))
    assert "node 'York': lonn: no such field" in fault
