"""A plan of format 1 opens whole, whatever its own columns and sheets are called."""

import pytest

from dimension import read_plan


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
