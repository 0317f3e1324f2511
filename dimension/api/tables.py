"""A result as tables, which is all that is left of one that was saved."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from dimension.api.output import Writable
from dimension.report.render.json import Record, flatten_links
from dimension.report.tables.columns import Listing, Row
from dimension.report.text.words import format_count
from reports.pages import Heading
from reports.tables import Table

if TYPE_CHECKING:
    from pandas import DataFrame

_MOST_SHOWN = 12


class ResultTables(Writable):
    """The answer to one question about a plan, as DataFrames and as files.

    `read_result` gives one, and a `Result` is one. Column names end in their unit and match the
    fields of the JSON. A missing number is NaN and an unbounded one is infinite. A table that the
    question does not fill has no rows.

    Examples
    --------
    >>> import dimension, io
    >>> link = dimension.Link(name="trunk", load={"voice": "120 Erl"})
    >>> saved = dimension.size(dimension.Plan(links=[link])).to_json()
    >>> result = dimension.read_result(io.BytesIO(saved.encode()))
    >>> result.command, result.services.channels.tolist()
    ('size', [138])
    """

    _title = "Summary"

    def __init__(self, document: Record, inputs: Sequence[Path] = ()) -> None:
        from dimension.report.saved import load_tables

        self._document, self._command, self.sources = document, document["command"], inputs
        self._loaded = load_tables(document)

    @property
    def command(self) -> str:
        """The question that was asked, such as ``"size"``."""
        return self._command

    @property
    def headline(self) -> str:
        """The answer in a sentence or two."""
        return str(self._document.get("headline", f"A result of 'dimension {self.command}'."))

    @property
    def meets_targets(self) -> bool:
        """Whether no target is missed; under size and compare, whether each can be met."""
        return bool(self._document["meets_targets"])

    @property
    def notes(self) -> tuple[str, ...]:
        """Warnings about the plan and the answer."""
        return tuple(self._document["notes"])

    @property
    def defects(self) -> tuple[str, ...]:
        """A line for each link on which the program itself failed."""
        rows: Sequence[Any] = self._links.rows
        return tuple(f"link '{row.name}': {row.problem}" for row in rows if row.defect)

    @cached_property
    def links(self) -> "DataFrame":
        """A row for each link; under compare, for each link and policy."""
        return self._make_frame("links")

    @cached_property
    def services(self) -> "DataFrame":
        """A row for each service of each row of `links`, with its measures and targets."""
        return self._make_frame("services")

    @cached_property
    def demands(self) -> "DataFrame":
        """A row for each service of each demand, with its measures from end to end."""
        return self._make_frame("demands")

    @cached_property
    def failures(self) -> "DataFrame":
        """A row for each single failure, with the links it sets and the demands it cuts off."""
        return self._make_frame("failures")

    @cached_property
    def years(self) -> "DataFrame":
        """Under forecast, a row for each link and year, with the port needed."""
        return self._make_frame("years")

    @cached_property
    def policies(self) -> "DataFrame":
        """Under compare, a row for each link, with the policies side by side."""
        return self._make_frame("policies")

    @cached_property
    def sensitivities(self) -> "DataFrame":
        """A row for each link and assumed value, with the capacity if it is halved or doubled."""
        return self._make_frame("sensitivities")

    @cached_property
    def orders(self) -> "DataFrame":
        """Under forecast with prices, a row for each upgrade, the first to be ordered first."""
        return self._make_frame("orders")

    @cached_property
    def spend(self) -> "DataFrame":
        """The rows of `spend_by_year`, and then those of `spend_by_group`; so do not add them."""
        return self._make_frame("spend")

    @cached_property
    def spend_by_year(self) -> "DataFrame":
        """Under forecast with prices, a row for each year of all links. Its sum is the spend."""
        return self.spend[self.spend.group.isna()].drop(columns="group").reset_index(drop=True)

    @cached_property
    def spend_by_group(self) -> "DataFrame":
        """Under forecast with ``by``, a row for each group and year. Its sum is the same."""
        return self.spend[self.spend.group.notna()].reset_index(drop=True)

    @cached_property
    def days(self) -> "DataFrame":
        """Under replay, a row for each measured day of each link and direction."""
        return self._make_frame("days")

    @property
    def _tables(self) -> Mapping[str, Listing[Row]]:
        return self._loaded

    @property
    def _links(self) -> Listing[Any]:
        return self._tables["links"]

    def _make_frame(self, key: str) -> "DataFrame":
        from dimension.report.questions import list_reports
        from dimension.report.render.frames import make_frame

        if key in self._tables:
            return make_frame(self._tables[key])
        kinds = (kind for report in list_reports().values() for kind in report.OWN_ROWS)
        return make_frame(Listing(next(kind for kind in kinds if key == kind.KEY), ()))

    def _summarise(self, *, details: bool = False) -> list[str | Heading | Table]:
        """The headline and the first links, in the plan's order; with `details`, every table."""
        if details:
            tables = (block for table in self._tabulate() for block in (Heading(table.name), table))
            return [Heading(self.headline), *tables]
        table = self._links.titled("name", *self._links.kind.MAIN)
        left = len(table.rows[_MOST_SHOWN:])
        more = [f"Not shown: {format_count(left, 'row')}."] if left else []
        return [Heading(self.headline), table.with_rows(range(len(table.rows) - left)), *more]

    def _make_document(self) -> Record:
        return self._document

    def _flatten(self) -> Table:
        return flatten_links(self._links, self._make_document())

    def _tabulate(self) -> list[Table]:
        return [t.titled().named_by(t.kind.KEYS) for t in self._tables.values() if t.rows]
