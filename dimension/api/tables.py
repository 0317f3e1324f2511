"""What every result can do: give its tables, show itself, and write itself to a file or stream."""

import io
from collections.abc import Sequence
from datetime import date
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, TextIO, cast

from dimension.notes import Audience, worded
from dimension.report.base import AnyReport
from dimension.report.questions import list_reports
from dimension.report.render.json import (
    Record,
    SavedReport,
    dump_document,
    flatten_links,
    make_document,
)
from dimension.report.tables.columns import Listing
from dimension.report.tables.network import FailureRow
from dimension.report.text.words import format_count
from reports.delimited import write_csv
from reports.destination import Destination, check_destination, replacing
from reports.pages import Block, Heading, Page
from reports.tables import Table

if TYPE_CHECKING:
    from pandas import DataFrame

_MOST_SHOWN = 12
_DTYPES: dict[type, str] = {float: "float64", int: "Int64", bool: "boolean", date: "datetime64[s]"}


def to_frame(table: Table) -> "DataFrame":
    """A table's cells, under the titles of its columns."""
    import pandas as pd

    return pd.DataFrame(list(table.rows), columns=[column.title for column in table.columns])


class Writable:
    """A result that is drawn as a summary and its tables, unless a subclass draws it better.

    Files are written whole or not at all. `reports.OutputError` is raised for one that cannot be,
    or that the result was read from.
    """

    _audience: Audience = "python"
    _title: str
    #: The question that was asked, such as ``"size"``.
    command: str
    #: The files that it was made from, which are never written over.
    sources: Sequence[Path]

    def word_for_command(self) -> None:
        """From now on, name options as the command's flags, and not as arguments of Python."""
        self._audience = "command"

    def __repr__(self) -> str:
        from reports.terminal import print_blocks

        print_blocks(self._summarise(), text := io.StringIO(), 80)
        return text.getvalue().rstrip()

    def _repr_html_(self) -> str:
        from reports.html.document import html_fragment

        return html_fragment(self._summarise())

    def show(self, file: TextIO | None = None, *, details: bool = False) -> None:
        """Print a summary, by default on standard output; with `details`, leave nothing out."""
        from reports.terminal import print_blocks

        print_blocks(self._summarise(details=details), file)

    def to_json(self, path: Destination | None = None) -> str:
        """Everything as strict JSON, which is also written to `path` if there is one."""
        text = dump_document(self._make_document())
        if path is not None:
            with replacing(self._check(path)) as file:
                file.write(f"{text}\n".encode())
        return text

    def to_csv(self, path: Destination) -> None:
        """Write `links`, with the measures of any services beside them."""
        write_csv(self._check(path, ".csv", ".txt"), self._flatten())

    def to_excel(self, path: Destination) -> Path | None:
        """Write a summary and every table. Returns where a workbook that was in the way is kept."""
        from reports.workbook import write_workbook

        summary = Page(self._title, self._title, self._draw_summary(), single=True)
        return write_workbook(self._check(path, ".xlsx"), [summary, *self._tabulate()])

    def to_html(self, path: Destination) -> None:
        """Write the same as one page, which works offline and can be mailed."""
        from reports.html.document import write_html

        blocks, made = [*self._draw_summary(), *self._title_tables()], f"dimension {self.command}"
        write_html(self._check(path, ".html", ".htm"), self._title, made, blocks)

    def _summarise(self, *, details: bool = False) -> list[str | Heading | Table]:
        raise NotImplementedError

    def _make_document(self) -> Record:
        raise NotImplementedError

    def _flatten(self) -> Table:
        """The one table that a CSV file holds."""
        raise NotImplementedError

    def _tabulate(self) -> list[Table]:
        """Every table, under titles for people."""
        raise NotImplementedError

    def _draw_summary(self) -> list[Block]:
        """The summary, where charts can be drawn."""
        return list(self._summarise())

    def _title_tables(self) -> list[Heading | Table]:
        return [block for table in self._tabulate() for block in (Heading(table.name), table)]

    def _word(self, text: str) -> str:
        return worded(text, self._audience)

    def _check(self, path: Destination, *suffixes: str) -> Destination:
        """The destination, once it is known to be no input and to have one of these endings."""
        check_destination(path, inputs=self.sources)
        check_destination(path, suffixes=suffixes)
        return path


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

    def __init__(self, report: AnyReport | SavedReport, sources: Sequence[Path]) -> None:
        self._source, self.command, self.sources = report, report.COMMAND, sources

    @property
    def headline(self) -> str:
        """The answer in a sentence or two."""
        return self._source.headline

    @property
    def meets_targets(self) -> bool:
        """Whether no target is missed; under size and compare, whether each can be met."""
        return self._source.meets_targets

    @property
    def notes(self) -> tuple[str, ...]:
        """Warnings about the plan and the answer. Unless they were loaded, each is a `Note`."""
        return self._source.notes

    @property
    def defects(self) -> tuple[str, ...]:
        """A line for each link on which the program itself failed."""
        rows = self._source.links.rows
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
    def failure_loads(self) -> "DataFrame":
        """A row for each failure and each link that it leaves in service, with its load and use."""
        import pandas as pd

        failures = cast("Listing[FailureRow]", self._source.tables["failures"]).rows
        rows = [
            (each.name, link, load, each.utilisations.get(link))
            for each in failures
            for link, load in each.loads_bps.items()
        ]
        frame = pd.DataFrame(rows, columns=["failure", "link", "load_bps", "utilisation"])
        return frame.astype({"load_bps": float, "utilisation": float})

    @cached_property
    def years(self) -> "DataFrame":
        """Under forecast, a row for each link and year, with the port needed."""
        return self._make_frame("years")

    @cached_property
    def months(self) -> "DataFrame":
        """Under forecast with ``monthly``, a row for each link and month, with the load's range."""
        return self._make_frame("months")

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
    def total_spend(self) -> "DataFrame":
        """Under forecast with prices, the spend of all years with its range; then each group's."""
        return self._make_frame("total_spend")

    @cached_property
    def days(self) -> "DataFrame":
        """Under replay, a row for each measured day of each link and direction."""
        return self._make_frame("days")

    @cached_property
    def due(self) -> "DataFrame":
        """Under review, a row for each order that is due before the next one."""
        return self._make_frame("due")

    @cached_property
    def moves(self) -> "DataFrame":
        """Under review, a row for each link whose dates have moved or that was edited, and why."""
        return self._make_frame("moves")

    @cached_property
    def events(self) -> "DataFrame":
        """Under review, a row for each new, vanished or renamed interface, and each query."""
        return self._make_frame("events")

    @cached_property
    def changes(self) -> "DataFrame":
        """Under reroute, a row for each metric to change or link to build, with what it saves."""
        return self._make_frame("changes")

    @cached_property
    def cuts(self) -> "DataFrame":
        """Under reroute, a row for each set of links that no routing can relieve."""
        return self._make_frame("cuts")

    def _make_frame(self, key: str) -> "DataFrame":
        """A column for each field, of the same type whatever is missing, then the planner's own."""
        if (listing := self._source.tables.get(key)) is None:
            kinds = (kind for report in list_reports().values() for kind in report.OWN_ROWS)
            listing = Listing(next(kind for kind in kinds if key == kind.KEY), ())
        fields = listing.kind.FIELDS.items()
        dtypes = {key: _DTYPES[field.kind] for key, field in fields if field.kind in _DTYPES}
        return to_frame(listing.tabulate_by_key()).astype(dtypes)

    def _summarise(self, *, details: bool = False) -> list[str | Heading | Table]:
        """The headline and the first links, in the plan's order; with `details`, every table."""
        if details:
            return [Heading(self.headline), *self._title_tables()]
        table = self._source.links.tabulate("name", *self._source.links.kind.MAIN)
        left = len(table.rows[_MOST_SHOWN:])
        more = [f"Not shown: {format_count(left, 'row')}."] if left else []
        return [Heading(self.headline), table.with_rows(range(len(table.rows) - left)), *more]

    def _make_document(self) -> Record:
        source = self._source
        return source.document if isinstance(source, SavedReport) else make_document(source)

    def _flatten(self) -> Table:
        return flatten_links(self._source.links, self._make_document())

    def _tabulate(self) -> list[Table]:
        return [table.tabulate() for table in self._source.tables.values() if table.rows]
