"""Quantities are read exactly, written so that they read back, and never guessed."""

from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from dimension.plan.units import Quantity, format_quantity, parse_quantity, parse_unit, split_unit
from dimension.plan.values import Growth, Load, Percentile, Ports, Rate, Share, Size, Time


@pytest.mark.parametrize(
    ("text", "value", "kind"),
    [
        ("0.0872 Mb/s", 87_200, "rate"),
        ("5Mbps", 5e6, "rate"),
        ("5 mbit/s", 5e6, "rate"),
        ("5 MBIT/S", 5e6, "rate"),
        ("5 MB/s", 40e6, "rate"),
        ("90 GB/h", 200e6, "rate"),
        ("1 KiB", 8192, "size"),
        ("2 MB", 16e6, "size"),
        ("3 min", 180, "time"),
        ("250 µs", 250e-6, "time"),
        ("7200 /h", 2, "arrivals"),
        ("7200 BHCA", 2, "arrivals"),
        ("7200 calls per hour", 2, "arrivals"),
        ("600 requests/5min", 2, "arrivals"),
        ("90 GB per hour", 200e6, "rate"),
        ("25% per year", 0.25, "share"),
        ("50 mErl", 0.05, "erlangs"),
        ("72 CCS", 2, "erlangs"),
        ("1 %", 0.01, "share"),
    ],
)
def test_units(text, value, kind):
    assert parse_quantity(text) == Quantity(value, kind)


@pytest.mark.parametrize(
    ("kind", "value", "complaint"),
    [
        (Rate, "5 mb/s", "ambiguous; use Mb/s for bits or MB/s for bytes"),
        (Rate, "5 MBPS", "ambiguous"),
        (Rate, 100, "has no unit"),
        (Rate, "2 MB", "wrong kind of unit"),
        (Rate, "1,5 Mb/s", "decimal point"),
        (Rate, "1e999 b/s", "too large"),
        (Size, "1e300 B", "beyond any real value"),
        (Time, "3 m", "not a known unit"),
        (Time, float("nan"), "does not start with a number"),
        (Share, 5, "write '5%'"),
        (Growth, 1, "'1%' or '100%'"),
        (Percentile, "0.95%", "between 1 and 99.9"),
        (Load, "5 /0 min", "not a known unit"),
        (Load, "-1 Erl", "negative"),
        (Ports, [], "one or more rates"),
    ],
)
def test_refusals(kind, value, complaint):
    with pytest.raises(ValueError, match=complaint):
        kind.read(value)


def test_zero_needs_no_unit():
    assert Rate.read(0) == 0
    assert Load.read("0").value == 0


def test_ports_are_a_list_or_a_text_in_any_order():
    assert (
        Ports.read("10 Gb/s,1Gb/s; 1000 Mb/s") == Ports.read(["1 Gb/s", "10 Gb/s"]) == (1e9, 1e10)
    )


@pytest.mark.parametrize("header", ["web (Mb/s)", "web[Mb/s]", "web Mb/s", "web in Mb/s"])
def test_a_unit_in_a_header(header):
    assert split_unit(header) == ("web", "Mb/s")


@given(st.floats(1e-12, 1e17), st.sampled_from(["rate", "size", "time", "arrivals", "share"]))
def test_a_quantity_written_in_full_reads_back(value, kind):
    assert parse_quantity(format_quantity(value, kind, digits=None)) == Quantity(value, kind)


@given(st.text("0123456789.e-+ /%kMbBsEhrlpi", max_size=12))
def test_any_text_is_a_load_or_a_value_error(text):
    try:
        load = Load.read(text)
    except ValueError as error:
        assert str(error).startswith("'")
    else:
        assert Load.read(str(load)) == load


@pytest.mark.parametrize("written", [95, "95%", "p95", "95th", 0.95])
def test_the_ways_to_write_a_percentile(written):
    assert Percentile.read(written) == 0.95


@given(st.decimals(0, 10**6, places=7), st.sampled_from(["Mb/s", "ms", "%", "Erl", "kB", "min"]))
def test_a_quantity_is_rounded_once(number, unit):
    exact = Fraction(number) * parse_unit(unit)[0]
    assert parse_quantity(f"{number:f} {unit}").value == float(exact)
