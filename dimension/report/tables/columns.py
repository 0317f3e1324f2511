"""How an output column is declared, and the table that rows of such columns make.

A row is a subclass of `Row` whose columns are declared with `output`. A column's name is the key
in JSON, CSV and DataFrames, and ends in its unit. It is None until it is set.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property, partial
from operator import attrgetter
from types import MappingProxyType, UnionType
from typing import Any, ClassVar, Generic, TypeVar, get_args, get_origin, get_type_hints

from reports.tables import Column, Style, Table, Unit, Value

RATE = tuple(Unit(f"{prefix}b/s", 1e3**power) for power, prefix in enumerate(("", *"kMGT")))
SIZE = tuple(Unit(f"{prefix}B", 1e3**power) for power, prefix in enumerate(("", *"kMGT")))
TIME = (Unit("µs", 1e-6), Unit("ms", 1e-3), Unit("s", 1.0))

_UNITS = {"bps": RATE, "s": TIME, "bytes": SIZE}


@dataclass(frozen=True)
class Output:
    """A column's title and meaning.

    JSON leaves out a `sparse` field that is empty. One that `follows` is meaningless away from the
    column before it. A subclass's fields stand `after` the one named, and each after the last. A
    tuple of names is a list in JSON, and elsewhere a text joined by the `separator`.
    """

    title: str
    note: str = ""
    style: Style = "plain"
    sparse: bool = False
    follows: bool = False
    after: str | None = None
    is_money: bool = False
    separator: str = ", "


#: Declare a column, with the arguments of `Output`; or one of amounts, titled with the currency.
output: Callable[..., Any] = Output
money = partial(output, style="number", is_money=True)


class Row:
    """A row of the table that is `KEY` in JSON and on a result, and `SHEET` in a workbook.

    In JSON, rows that are `IS_NESTED` stand under their `link`. In a workbook, a table that
    `IS_DETAIL` comes after the links', and the first `KEYS` columns stay in view. `extra` has the
    planner's own columns.
    """

    KEY: ClassVar[str]
    SHEET: ClassVar[str]
    KEYS: ClassVar[int] = 1
    IS_NESTED: ClassVar[bool] = False
    IS_DETAIL: ClassVar[bool] = False

    extra: Mapping[str, str] = MappingProxyType({})
    outputs: ClassVar[Mapping[str, Output]] = {}

    def __init_subclass__(cls) -> None:
        own = {name: value for name, value in vars(cls).items() if isinstance(value, Output)}
        cls.outputs = {**cls.outputs, **own}
        for name in own:
            setattr(cls, name, None)

    @property
    def alarming(self) -> bool:
        """Whether the row is highlighted."""
        return False


@dataclass(frozen=True)
class OutputField:
    """One field of a row: its name, its type when it is not None, and its `Output`."""

    attribute: str
    kind: type
    output: Output

    @cached_property
    def key(self) -> str:
        """Its name outside Python, where `from` needs no underscore."""
        return self.attribute.removesuffix("_")

    @cached_property
    def column(self) -> Column:
        """The column for people, in the units that the key ends in."""
        units = _UNITS.get(self.key.rpartition("_")[2], ())
        output = self.output
        return Column(output.title, output.style, units, note=output.note, follows=output.follows)


@cache
def output_fields(row: Any) -> dict[str, OutputField]:
    """The fields of a class of rows by their keys, in the order of their columns."""
    fields: list[OutputField] = []
    at, hints = 0, get_type_hints(row)
    for name, declared in row.outputs.items():
        if declared.after:
            at = [field.key for field in fields].index(declared.after) + 1
        hint = hints[name]
        kind = get_args(hint)[0] if isinstance(hint, UnionType) else get_origin(hint) or hint
        fields.insert(at, OutputField(name, kind, declared))
        at += 1
    return {field.key: field for field in fields}


def with_currency(title: str, currency: str | None) -> str:
    """The title of a column of amounts."""
    return f"{title} ({currency})" if currency else title


_Row = TypeVar("_Row", bound=Row, covariant=True)


@dataclass(frozen=True)
class Listing(Generic[_Row]):
    """The rows of one result table, whose amounts are in this `currency`."""

    kind: type[_Row]
    rows: Sequence[_Row]
    currency: str | None = None

    @property
    def fields(self) -> dict[str, OutputField]:
        """The fields of a row, by key."""
        kind: type = self.kind
        return output_fields(kind)

    def records(self) -> Iterator[dict[str, Any]]:
        """Each row by key, less its empty sparse fields."""
        keys = [(key, field.output.sparse) for key, field in self.fields.items()]
        for values in map(attrgetter(*(f.attribute for f in self.fields.values())), self.rows):
            yield {
                key: value
                for (key, sparse), value in zip(keys, values, strict=True)
                if not sparse or value is not None
            }

    def keyed(self) -> Table:
        """The table for programs: every field under its key, in base units."""
        return self._add_own_columns(self._tabulate({key: Column(key) for key in self.fields}))

    def titled(self, *keys: str, **titles: str) -> Table:
        """The table for people, less its empty columns.

        It has the fields of these `keys`, or else all and the planner's own. `titles` replace the
        declared ones, and an empty one leaves its column out.
        """
        columns = {}
        for key in keys or self.fields:
            if (field := self.fields.get(key)) and (title := titles.get(key, field.output.title)):
                currency = self.currency if field.output.is_money else None
                columns[key] = field.column.titled(with_currency(title, currency))
        table = self._tabulate(columns)
        return (table if keys else self._add_own_columns(table)).without_empty_columns()

    def _tabulate(self, columns: Mapping[str, Column]) -> Table:
        fields = [self.fields[key] for key in columns]
        rows: list[Any] = list(map(attrgetter(*(f.attribute for f in fields)), self.rows))
        for at, field in enumerate(fields):
            if field.kind is tuple:
                join = field.output.separator.join
                rows = [(*row[:at], join(row[at] or ()) or None, *row[at + 1 :]) for row in rows]
        alarms = {at for at, row in enumerate(self.rows) if row.alarming}
        return Table(self.kind.SHEET, list(columns.values()), rows, alarms)

    def _add_own_columns(self, table: Table) -> Table:
        names = list(dict.fromkeys(name for row in self.rows for name in row.extra))
        if not names:
            return table
        taken = {column.title.casefold() for column in table.columns}
        own = [Column(f"{name} (plan)" if name.casefold() in taken else name) for name in names]
        pairs = zip(table.rows, self.rows, strict=True)
        rows = [(*cells, *(row.extra.get(name) or None for name in names)) for cells, row in pairs]
        return replace(table, columns=[*table.columns, *own], rows=rows)


def drop_spare_columns(table: Table, most: int) -> Table:
    """The table with at most so many columns, if leaving out spare ones can make it so."""
    order = sorted(range(len(table.columns)), key=lambda at: table.columns[at].spare)
    needed = sum(not column.spare for column in table.columns)
    return table.with_columns(sorted(order[: max(most, needed)]))


def keep_all_columns(table: Table) -> Table:
    """The table with no spare columns, so that a terminal shows them all."""
    return replace(table, columns=[replace(column, spare=0) for column in table.columns])


def select_links(names: Sequence[str], table: Table) -> Table:
    """The rows of these links, in this order, from a table whose first column names the link."""
    places: dict[Value, list[int]] = {name: [] for name in names}
    for at, row in enumerate(table.rows):
        if row[0] in places:
            places[row[0]].append(at)
    return table.with_rows([at for rows in places.values() for at in rows])
