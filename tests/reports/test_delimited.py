import csv
import math
from datetime import date

from hypothesis import given
from hypothesis import strategies as st

from reports import Column, Table, write_csv
from reports.delimited import guard, unguard


@given(st.text(alphabet="'=+-@\t\r\n a1"))
def test_guarded_text_starts_no_formula_and_reads_back(text):
    assert not guard(text).lstrip(" ").startswith(("=", "+", "-", "@", "\t", "\r"))
    assert unguard(guard(text)) == text


def test_values_are_written_in_full_and_text_is_guarded(tmp_path):
    row = ["=1+1", 'a "b",\nc', -0.1 - 0.2, 3, True, None, math.inf, date(2030, 1, 1)]
    write_csv(tmp_path / "a.csv", Table("", [Column("@x"), *map(Column, "abcdefg")], [row]))
    with (tmp_path / "a.csv").open(newline="", encoding="ascii") as file:
        titles, cells = csv.reader(file)
    assert titles[0] == "'@x"
    assert cells == ["'=1+1", row[1], "-0.30000000000000004", "3", "true", "", "", "2030-01-01"]


def test_other_scripts_are_marked_as_utf8_for_excel(tmp_path):
    write_csv(tmp_path / "a.csv", Table("", [Column("link")], [["Łódź"]]))
    assert (tmp_path / "a.csv").read_bytes() == "link\r\nŁódź\r\n".encode("utf-8-sig")
