"""Decimal marks and thousands separators."""

from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from dimension.io.cells.numbers import Notation, decimal_marks


def read(text, *neighbours, delimiter=""):
    marks = decimal_marks([text, *neighbours])
    return Notation(marks, marks, delimiter).plain(text)


@pytest.mark.parametrize(
    ("cells", "number"),
    [
        (["1,5 Gb/s"], "1.5 Gb/s"),
        (["0,125"], "0.125"),
        (["1'200.5"], "1200.5"),
        (["1\u00a0200"], "1200"),
        (["12,34,567"], "1234567"),
        (["1,234E+05"], "1.234E+05"),
        (["3.410"], "3.410"),
        (["1,200", "22.26"], "1200"),
        (["1,200", "22,26"], "1.200"),
        (["1.200", "1.000.000"], "1200"),
    ],
)
def test_numbers_are_settled_by_their_neighbours(cells, number):
    assert read(*cells) == number


@pytest.mark.parametrize(
    ("cells", "delimiter"), [(["1,200", "7"], ","), (["1.200"], ";"), (["1.200", "1.5", "1,5"], "")]
)
def test_what_nothing_settles_is_refused(cells, delimiter):
    with pytest.raises(ValueError, match=r"ambiguous.*write 1200, or 1\.2000"):
        read(*cells, delimiter=delimiter)


@given(
    st.integers(0, 10**10),
    st.integers(0, 5),
    st.sampled_from([",.", ".,", " ,", " .", "'."]),
)
def test_any_convention_reads_back_once_it_is_proved(digits, places, marks):
    number = Decimal(digits).scaleb(-places)
    text = f"{number:,f}".translate(str.maketrans(",.", marks))
    assert Decimal(read(text, f"0{marks[1]}5")) == number
