"""How an output column is declared, and the table that rows of such columns make.

A row is a dataclass whose fields are annotated with an `Output`. The field's name is the key in
JSON, CSV and DataFrames, and ends in its unit; the `Output` has the title for people.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache, cached_property
from operator import attrgetter
from typing import Generic, TypeVar, get_args, get_type_hints

from dimension.studies.outcomes import Question
from reports.tables import Column, Style, Table, Unit, Value

Row = TypeVar("Row")

RATE = tuple(Unit(f"{prefix}b/s", 1e3**power) for power, prefix in enumerate(("", *"kMGT")))
SIZE = tuple(Unit(f"{prefix}B", 1e3**power) for power, prefix in enumerate(("", *"kMGT")))
TIME = (Unit("µs", 1e-6), Unit("ms", 1e-3), Unit("s", 1.0))

_UNITS = {"bps": RATE, "s": TIME, "bytes": SIZE}


@dataclass(frozen=True)
class Output:
    """A column's title and meaning, and the questions that have it, if not all do.

    JSON leaves out a `sparse` field that is empty. One that `follows` is meaningless away from the
    column before it.
    """

    title: str
    note: str = ""
    style: Style = "plain"
    under: tuple[Question, ...] = ()
    sparse: bool = False
    follows: bool = False


@dataclass(frozen=True)
class Declared:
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
def declared(row: type) -> dict[str, Declared]:
    """The output fields of a class of rows, in order."""
    found = {}
    for name, hint in get_type_hints(row, include_extras=True).items():
        kind, *marks = get_args(hint) or (hint,)
        if marks and isinstance(marks[0], Output):
            each = Declared(name, (get_args(kind) or (kind,))[0], marks[0])
            found[each.key] = each
    return found


@dataclass(frozen=True)
class Listing(Generic[Row]):
    """The rows of one result table. `extras` has the planner's own columns, for each row."""

    name: str
    kind: type[Row]
    question: Question
    rows: Sequence[Row]
    extras: Sequence[Mapping[str, str]] = field(default=())

    @property
    def fields(self) -> list[Declared]:
        """The fields that this question has."""
        kind: type = self.kind
        return [
            field
            for field in declared(kind).values()
            if not field.output.under or self.question in field.output.under
        ]

    def records(self) -> Iterator[dict[str, Value]]:
        """Each row by key, less its empty sparse fields."""
        fields = self.fields
        keys = [(field.key, field.output.sparse) for field in fields]
        for values in map(attrgetter(*(each.attribute for each in fields)), self.rows):
            yield {
                key: value
                for (key, sparse), value in zip(keys, values, strict=True)
                if not sparse or value is not None
            }

    def keyed(self) -> Table:
        """The table for programs: every field under its key, in base units."""
        fields = self.fields
        return self._with_extras(fields, [Column(field.key) for field in fields])

    def titled(self, *keys: str, **titles: str) -> Table:
        """The table for people: these fields or else everything, some perhaps under new titles."""
        known = {field.key: field for field in self.fields}
        fields = [known[key] for key in keys or known if key in known]
        columns = [field.column.titled(titles.get(field.key)) for field in fields]
        table = self._table(fields, columns) if keys else self._with_extras(fields, columns)
        return table.without_empty_columns()

    def _table(self, fields: Sequence[Declared], columns: Sequence[Column]) -> Table:
        values = attrgetter(*(field.attribute for field in fields))
        alarms = {at for at, row in enumerate(self.rows) if getattr(row, "alarming", False)}
        return Table(self.name, columns, [values(row) for row in self.rows], alarms)

    def _with_extras(self, fields: Sequence[Declared], columns: Sequence[Column]) -> Table:
        table = self._table(fields, columns)
        names = list(dict.fromkeys(name for extra in self.extras for name in extra))
        if not names:
            return table
        taken = {column.title.casefold() for column in columns}
        own = [Column(f"{name} (plan)" if name.casefold() in taken else name) for name in names]
        pairs = zip(table.rows, self.extras, strict=True)
        rows = [(*row, *(extra.get(name) or None for name in names)) for row, extra in pairs]
        return Table(self.name, [*columns, *own], rows, table.alarms)
