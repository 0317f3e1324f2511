import io
import math
from datetime import date

import pytest
from hypothesis import given
from hypothesis import strategies as st
from rich.cells import cell_len

from reports import Column, Table, Unit, print_table
from reports.readable import readable

TIME = Column("Time", units=(Unit("µs", 1e-6), Unit("ms", 1e-3), Unit("s", 1)))


def printed(table, width=80, encoding="utf-8"):
    file = io.TextIOWrapper(io.BytesIO(), encoding)
    print_table(table, file, width)
    file.seek(0)
    return file.read()


@pytest.mark.parametrize(
    ("value", "column", "text"),
    [
        (0.012345678, TIME, "12.35 ms"),
        (0.99999, TIME, "1 s"),
        (12345.6, TIME, "12,346 s"),
        (math.inf, TIME, "unbounded"),
        (0.00984, Column("", "percent"), "0.984%"),
        (1e-12, Column("", "percent"), "<0.0001%"),
        (0.05, Column("", "change"), "+5.00%"),
        (0.004, Column("", "share"), "<1%"),
        (-0.274, Column("", "growth"), "-27%"),
        (0.003, Column("", "growth"), "+0.30%"),
        (0.2, Column("", "whole"), "<1"),
        (date(2030, 3, 9), Column("", "day"), "9 Mar 2030"),
        (False, Column(""), "no"),
        (date(2030, 3, 1), Column(""), "Mar 2030"),
    ],
)
def test_a_value_is_shown_in_a_fitting_unit(value, column, text):
    assert readable(value, column) == text


def test_markup_and_control_characters_stay_text():
    names = ["[red]x[/red]", ":smile:", "a\x1b[2Jb", "c\nd", "\u202ee"]
    lines = printed(Table("", [Column("[bold]")], [[name] for name in names])).splitlines()
    assert lines[0] == "[bold]"
    assert lines[2:] == ["[red]x[/red]", ":smile:", r"a\x1b[2Jb", r"c\nd", r"\u202ee"]


def test_an_ascii_terminal_gets_ascii():
    text = printed(Table("", [Column("Link"), TIME], [["Łódź", 2e-6]]), encoding="ascii")
    assert text.split()[-3:] == [r"\u0141\xf3d\u017a", "2", "us"]


def test_a_wide_table_goes_on_below_under_its_key():
    columns = [Column("Link"), *(Column(f"c{at}", "number") for at in range(20))]
    rows = [[name, *range(start, start + 20)] for name, start in (("first", 100), ("second", 200))]
    lines = printed(Table("", columns, rows), width=40).splitlines()
    assert max(map(len, lines)) <= 40
    for name, *numbers in rows:
        shown = [word for line in lines if line.startswith(name) for word in line.split()[1:]]
        assert shown == list(map(str, numbers))


def test_spare_columns_give_way_the_highest_first():
    columns = [Column("a"), Column("b", spare=2), Column("c"), Column("d", spare=1)]
    table = Table("", columns, [["x" * 8] * 4] * 2)
    titles = [printed(table, width).split("\n")[0].split() for width in (38, 37, 27)]
    assert titles == [list("abcd"), list("acd"), list("ac")]


def test_one_wide_row_is_turned_on_its_side():
    table = Table("", [Column(f"title{at}") for at in range(20)], [list(range(20))])
    assert [line.split() for line in printed(table).splitlines()] == [
        [f"title{at}", str(at)] for at in range(20)
    ]


@given(st.lists(st.text(alphabet="ab 東é", max_size=200), min_size=1, max_size=4))
def test_long_text_is_folded_and_never_cut(names):
    text = printed(Table("", [Column("N"), Column("V")], [[name, 7] for name in names]), width=40)
    assert max(map(cell_len, text.splitlines())) <= 40
    assert [letter for letter in text if letter in "ab東é"] == list("".join(names).replace(" ", ""))


def test_units_move_to_the_header_where_that_saves_a_column():
    units = (Unit("Mb/s", 1e6), Unit("Gb/s", 1e9))
    columns = [Column("Link"), Column("Has", units=units), Column("Load", units=units, spare=1)]
    table = Table("", columns, [["a", 10e9, 9.87e9], ["b", 2.5e9, 0.61e9]])
    print_table(table, file := io.StringIO(), 22)
    words = [line.split() for line in file.getvalue().splitlines()]
    assert words[1] == ["Link", "(Gb/s)", "(Gb/s)"]
    assert words[3:] == [["a", "10.0", "9.87"], ["b", "2.5", "0.61"]]
