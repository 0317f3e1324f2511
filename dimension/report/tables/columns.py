"""How an output column is declared, and the table that rows of such columns make.

A row is a subclass of `Row` whose columns are declared with `output`. A column's name is the key
in JSON, CSV and DataFrames, and ends in its unit. It is None until it is set.
"""

import dataclasses
import inspect
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from operator import attrgetter
from types import MappingProxyType, UnionType
from typing import Any, ClassVar, Generic, TypeVar, get_args, get_origin

from dimension.plan.own_columns import is_bookkeeping, read_numbers
from dimension.report.tables.units import CAPACITY, LOAD, Rates, convert_trunks
from reports.tables import Column, Style, Table, Unit

SIZE = tuple(Unit(f"{prefix}B", 1e3**power) for power, prefix in enumerate(("", *"kMGT")))
TIME = (Unit("µs", 1e-6), Unit("ms", 1e-3), Unit("s", 1.0))

_UNITS = {"bps": CAPACITY, "s": TIME, "bytes": SIZE}


@dataclass(frozen=True)
class Output:
    """A column's title and meaning, and the `attribute` and `kind` with which a row declares it.

    JSON leaves out a `sparse` field that is empty. One that `follows` is meaningless away from the
    column before it. A subclass's fields stand `after` the one named, and each after the last. A
    tuple of names is a list in JSON, and elsewhere a text joined by the `separator`. One in bits
    a second `is_load` or else a capacity, which a trunk also has in erlangs or in channels.
    Where people should read other words than programs do, `word` makes them from the row.
    """

    title: str
    note: str = ""
    style: Style = "plain"
    sparse: bool = False
    follows: bool = False
    after: str | None = None
    is_money: bool = False
    is_load: bool = False
    separator: str = ", "
    word: Callable[[Any], str | None] | None = None
    attribute: str = ""
    kind: type = object

    @cached_property
    def column(self) -> Column:
        """The column for people, in the units that its name ends in."""
        units = LOAD if self.is_load else _UNITS.get(self.attribute.rpartition("_")[2], ())
        return Column(self.title, self.style, units, note=self.note, follows=self.follows)

    @cached_property
    def twin(self) -> tuple[str, Rates] | None:
        """The key under which a trunk has it in erlangs or channels, and those units."""
        if not (self.title and isinstance(rates := self.column.units, Rates)):
            return None
        return self.attribute.removesuffix("_bps") + rates.ending, rates


#: Declare a column, with the arguments of `Output`; one of amounts, titled with the currency; or
#: one of loads.
output: Callable[..., Any] = Output
money = partial(output, style="number", is_money=True)
traffic = partial(output, is_load=True)


class Row:
    """A row of the table that is `KEY` in JSON and on a result, and `SHEET` in a workbook.

    In JSON, a row that `IS_NESTED` stands under its `link`. In a workbook, a table that `IS_DETAIL`
    comes after that of the links, and the first `KEY_COLUMNS` stay in view. `FIELDS` has the
    declared columns in order, by their keys, and `extra` has the planner's own. The attributes
    `BY_LINK` have a number for each link, and only JSON holds them as they are.
    """

    KEY: ClassVar[str]
    SHEET: ClassVar[str]
    KEY_COLUMNS: ClassVar[int] = 1
    IS_NESTED: ClassVar[bool] = False
    IS_DETAIL: ClassVar[bool] = False
    BY_LINK: ClassVar[tuple[str, ...]] = ()
    FIELDS: ClassVar[Mapping[str, Output]] = {}

    extra: Mapping[str, str] = MappingProxyType({})
    meets_targets: bool | None = None

    def __init_subclass__(cls) -> None:
        fields, at = list(cls.FIELDS.values()), len(cls.FIELDS)
        for name, hint in inspect.get_annotations(cls).items():
            if not isinstance(declared := vars(cls).get(name), Output):
                continue
            if declared.after:
                at = [field.attribute for field in fields].index(declared.after) + 1
            kind: Any = get_args(hint)[0] if type(hint) is UnionType else get_origin(hint) or hint
            fields.insert(at, replace(declared, attribute=name, kind=kind))
            at += 1
            setattr(cls, name, None)
        cls.FIELDS = {field.attribute.removesuffix("_"): field for field in fields}  # as `from_`

    @property
    def link_name(self) -> str | None:
        """The link that the row is about, if it is about one."""
        return getattr(self, "link", None)

    @property
    def alarming(self) -> bool:
        """Whether the row is highlighted; by default, if it misses a target."""
        return self.meets_targets is False


def with_currency(title: str, currency: str | None) -> str:
    """The title of a column of amounts."""
    return f"{title} ({currency})" if currency else title


_Row = TypeVar("_Row", bound=Row, covariant=True)


@dataclass(frozen=True)
class Listing(Generic[_Row]):
    """The rows of one result table, whose amounts are in this `currency`.

    `call_rates` has the bits a second of a channel of each trunk, by its name.
    """

    kind: type[_Row]
    rows: Sequence[_Row]
    currency: str | None = None
    call_rates: Mapping[str, float] = dataclasses.field(default_factory=dict)

    def records(self) -> Iterator[dict[str, Any]]:
        """Each row by key, less its empty sparse fields."""
        fields = [(key, field.attribute, field.sparse) for key, field in self.kind.FIELDS.items()]
        for row in self.rows:
            values = ((key, getattr(row, name), sparse) for key, name, sparse in fields)
            record = {
                key: value for key, value, sparse in values if value is not None or not sparse
            }
            yield record | self._count_twins(row) if self.call_rates else record

    def tabulate_by_key(self) -> Table:
        """The table for programs: every field under its key, in base units."""
        table = self._fill({key: Column(key) for key in self.kind.FIELDS})
        twins = list(map(self._count_twins, self.rows)) if self.call_rates else []
        if keys := list(dict.fromkeys(key for own in twins for key in own)):
            pairs = zip(table.rows, twins, strict=True)
            rows = [(*cells, *map(own.get, keys)) for cells, own in pairs]
            table = replace(table, columns=[*table.columns, *map(Column, keys)], rows=rows)
        return self._add_own_columns(table)

    def _count_twins(self, row: Row) -> dict[str, float]:
        """A trunk's loads in erlangs and capacities in channels, but for those that it declares."""
        if not (call_rate := self.call_rates.get(row.link_name or "")):
            return {}
        values = ((field.twin, getattr(row, field.attribute)) for field in row.FIELDS.values())
        return {
            twin[0]: twin[1].convert(bits, call_rate)
            for twin, bits in values
            if twin and bits is not None and twin[0] not in row.FIELDS
        }

    def tabulate(self, *keys: str, **titles: str) -> Table:
        """The table for people, less its empty columns.

        It has the fields of these `keys`, or else all and the planner's own. `titles` replace the
        declared ones, and an empty one leaves its column out.
        """
        columns = {}
        for key in keys or self.kind.FIELDS:
            if (field := self.kind.FIELDS.get(key)) and (title := titles.get(key, field.title)):
                currency = self.currency if field.is_money else None
                columns[key] = field.column.titled(with_currency(title, currency))
        table = self._fill(columns, for_people=True)
        if self.call_rates:
            rates = [self.call_rates.get(row.link_name or "") for row in self.rows]
            twins = [self.kind.FIELDS[key].twin for key in columns]
            said = [at for at, twin in enumerate(twins) if twin and twin[0] in columns]
            table = convert_trunks(table, rates, apart=not keys, left_out=said)
        if not keys:
            table = self._add_own_columns(table, for_people=True).named_by(self.kind.KEY_COLUMNS)
        return table.without_empty_columns()

    def _fill(self, columns: Mapping[str, Column], *, for_people: bool = False) -> Table:
        """The table with the values of each key under its column."""
        fields = [self.kind.FIELDS[key] for key in columns]
        rows: list[Any] = list(map(attrgetter(*(f.attribute for f in fields)), self.rows))
        for at, field in enumerate(fields):
            if field.kind is tuple:
                join = field.separator.join
                rows = [(*row[:at], join(row[at] or ()) or None, *row[at + 1 :]) for row in rows]
            elif field.word and for_people:
                pairs = zip(rows, map(field.word, self.rows), strict=True)
                rows = [(*row[:at], words, *row[at + 1 :]) for row, words in pairs]
        alarms = {at for at, row in enumerate(self.rows) if row.alarming}
        return Table(self.kind.SHEET, list(columns.values()), rows, alarms)

    def _add_own_columns(self, table: Table, *, for_people: bool = False) -> Table:
        """For people, numbers are numbers, and the planner's columns precede those of measuring."""
        extras = [row.extra for row in self.rows]
        names = list(dict.fromkeys(name for extra in extras for name in extra))
        if for_people:
            names.sort(key=is_bookkeeping)
        return add_own_columns(table, names, extras, as_numbers=for_people)


def add_own_columns(
    table: Table, names: Sequence[str], extras: Sequence[Mapping[str, str]], *, as_numbers: bool
) -> Table:
    """The table with these of the planner's own columns, given each row's own cells."""
    if not names:
        return table
    taken = {column.title.casefold() for column in table.columns}
    own = [Column(f"{name} (plan)" if name.casefold() in taken else name) for name in names]
    texts = ([extra.get(name) or None for extra in extras] for name in names)
    cells = zip(*(map(read_numbers, texts) if as_numbers else texts), strict=True)
    rows = [(*row, *more) for row, more in zip(table.rows, cells, strict=True)]
    return replace(table, columns=[*table.columns, *own], rows=rows)


def drop_spare_columns(table: Table, most: int) -> Table:
    """The table with at most so many columns, if leaving out spare ones can make it so."""
    order = sorted(range(len(table.columns)), key=lambda at: table.columns[at].spare)
    needed = sum(not column.spare for column in table.columns)
    return table.with_columns(sorted(order[: max(most, needed)]))


def keep_all_columns(table: Table) -> Table:
    """The table with no spare columns, so that a terminal shows them all."""
    return replace(table, columns=[replace(column, spare=0) for column in table.columns])
