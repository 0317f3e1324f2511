"""The units of loads and capacities: bits a second or, on a trunk, erlangs and channels."""

import math
from collections import defaultdict
from collections.abc import Container, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Self

from reports.pages import Chart, Figure
from reports.readable import readable, rounded
from reports.tables import Column, Table, Unit, Value

RATE = tuple(Unit(f"{prefix}b/s", 1e3**power) for power, prefix in enumerate(("", *"kMGT")))


class Rates(tuple[Unit, ...]):
    """The units of bits a second, for a column that a trunk has in another `unit`.

    A field of such a column has a twin for trunks, whose key ends in `ending`.
    """

    unit: str
    ending: str

    @classmethod
    def of(cls, unit: str, ending: str) -> Self:
        """Those for which a trunk has this unit."""
        rates = cls(RATE)
        rates.unit, rates.ending = unit, ending
        return rates

    def convert(self, bits: float, call_rate: float) -> float:
        """The erlangs in these bits a second, or the whole channels that hold them."""
        number = float(f"{bits / call_rate:.12g}")
        return math.ceil(number) if self is CAPACITY and math.isfinite(number) else number

    def format(self, bits: float, call_rate: float | None) -> str:
        """As in '2.5 Gb/s' or, given the rate of a trunk's calls, '22 Erl' and '30 channels'."""
        if call_rate is None:
            return readable(bits, Column("", units=RATE)) if bits else "0 b/s"
        if not math.isfinite(number := self.convert(bits, call_rate)):
            return readable(number, Column(""))
        return f"{rounded(number)} {self.unit.removesuffix('s' * (abs(number) == 1))}"

    def make_column(self, column: Column) -> Column:
        """The column for erlangs or channels."""
        return replace(column, units=(Unit(self.unit, 1.0),))


LOAD, CAPACITY = Rates.of("Erl", "_erlangs"), Rates.of("channels", "_channels")
#: For an axis that has both.
LOAD_AND_CAPACITY = Rates.of("Erl or channels", "")


@dataclass(frozen=True)
class Total:
    """The sum of some links' loads or capacities: the trunks' apart from the others'."""

    rates: Rates
    bits: float | None
    on_trunks: float | None

    @classmethod
    def add_up(cls, rates: Rates, amounts: Iterable[tuple[float | None, float | None]]) -> Self:
        """The sum of these bits a second, each with the rate of its calls if it is of a trunk."""
        known = [(bits, call_rate) for bits, call_rate in amounts if bits is not None]
        plain = [bits for bits, call_rate in known if call_rate is None]
        counted = [rates.convert(bits, call_rate) for bits, call_rate in known if call_rate]
        return cls(rates, *(math.fsum(each) if each else None for each in (plain, counted)))

    def __str__(self) -> str:
        """As in '12 Gb/s', '240 channels' and '12 Gb/s and 240 channels'."""
        parts = [self.rates.format(self.bits, None)] if self.bits else []
        if self.on_trunks or (self.on_trunks is not None and not parts):
            parts.append(self.rates.format(self.on_trunks, 1.0))
        return " and ".join(parts) or "0 b/s"

    def make_tile(self, title: str) -> Figure:
        """The sum under a title."""
        column = Column(title, units=self.rates)
        return Figure(
            column, self.bits if self.on_trunks is None else str(self).replace(" and", ",")
        )


def convert_trunks(
    table: Table,
    call_rates: Sequence[float | None],
    *,
    apart: bool = False,
    left_out: Container[int] = (),
) -> Table:
    """The table with erlangs and channels in the rows that have the rate of a trunk's calls.

    Beside other links, each cell is a text with its unit or, if `apart`, trunks get a new column.
    The columns `left_out` are empty for trunks, as others say the same.
    """
    if not any(call_rates):
        return table
    filled: list[tuple[Column, Sequence[Value]]] = []
    for at, column in enumerate(table.columns):
        cells = table.values(at)
        if not isinstance(rates := column.units, Rates):
            filled.append((column, cells))
            continue
        pairs = list(zip(cells, call_rates, strict=True))
        plain = [None if rate else cell for cell, rate in pairs]
        counts = [_count(rates, cell, rate) if rate else None for cell, rate in pairs]
        if at in left_out or all(count is None for count in counts):
            filled.append((column, plain))
        elif all(cell is None for cell in plain):
            filled.append((rates.make_column(column), counts))
        elif apart:
            filled += (column, plain), (rates.make_column(column), counts)
        else:
            texts = [_format(rates, cell, rate) for cell, rate in pairs]
            filled.append((replace(column, style="number", units=()), texts))
    rows = list(zip(*(cells for _, cells in filled), strict=True))
    return replace(table, columns=[column for column, _ in filled], rows=rows)


def convert_chart(chart: Chart, rates: Rates, call_rate: float | None) -> Chart:
    """A chart of one link's bits a second over time; for a trunk, in erlangs or channels."""
    if call_rate is None:
        return chart
    rows = [_convert_row(row, rates, call_rate) for row in chart.table.rows]
    return replace(chart, table=replace(chart.table, rows=rows), axis=rates.make_column(chart.axis))


def split_trunks(
    rows: Sequence[Sequence[Value]], call_rates: Mapping[str, float]
) -> list[tuple[list[Sequence[Value]], bool]]:
    """Rows of a link's name and its capacities: those of trunks apart and in channels, and whether
    they are those. The kind of the first row comes first."""
    kinds: dict[bool, list[Sequence[Value]]] = defaultdict(list)
    for row in rows:
        rate = call_rates.get(str(row[0]))
        kinds[bool(rate)].append(_convert_row(row, CAPACITY, rate) if rate else row)
    return [(own, of_trunks) for of_trunks, own in kinds.items()]


def _convert_row(row: Sequence[Value], rates: Rates, call_rate: float) -> Sequence[Value]:
    return row[0], *(_count(rates, cell, call_rate) for cell in row[1:])


def _count(rates: Rates, cell: Value, call_rate: float) -> Value:
    return rates.convert(cell, call_rate) if isinstance(cell, int | float) else cell


def _format(rates: Rates, cell: Value, call_rate: float | None) -> Value:
    return rates.format(cell, call_rate) if isinstance(cell, int | float) else cell
