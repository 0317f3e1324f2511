"""What the Python functions return."""

import io
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, TextIO

from dimension.plan.plan import Plan
from dimension.results.document import flat_table, json_text
from dimension.results.listings import Listings
from dimension.results.outputs import Listing, Row
from dimension.results.terminal import in_brief, in_full
from dimension.studies.outcomes import Study
from reports.delimited import write_csv
from reports.destination import Place, check_destination, replacing

if TYPE_CHECKING:
    from pandas import DataFrame


class Result:
    """The answer to one question about a plan, as DataFrames and as files.

    Column names end in their unit and match the fields of the JSON. A missing number is NaN and an
    unbounded one is infinite. A table that the question does not fill has no rows.

    Files are written whole or not at all. `reports.OutputError` is raised for one that cannot be,
    or that the plan was read from.
    """

    def __init__(self, study: Study) -> None:
        self._listings = Listings(study)

    @property
    def plan(self) -> Plan:
        """The plan as it was understood."""
        return self._listings.study.plan

    @property
    def meets_targets(self) -> bool:
        """Whether no target is missed; under size and compare, whether each can be met."""
        return self._listings.meets_targets

    @property
    def notes(self) -> tuple[str, ...]:
        """Warnings about the plan and the answer."""
        return self._listings.notes

    @cached_property
    def links(self) -> "DataFrame":
        """A row for each link; under compare, for each link and policy."""
        return _frame(self._listings.links)

    @cached_property
    def services(self) -> "DataFrame":
        """A row for each service of each row of `links`, with its measures and targets."""
        return _frame(self._listings.services)

    @cached_property
    def demands(self) -> "DataFrame":
        """A row for each service of each demand, with its measures from end to end."""
        return _frame(self._listings.demands)

    @cached_property
    def failures(self) -> "DataFrame":
        """A row for each single failure, with the links it sets and the demands it cuts off."""
        return _frame(self._listings.failures)

    @cached_property
    def years(self) -> "DataFrame":
        """Under forecast, a row for each link and year, with the port needed."""
        return _frame(self._listings.years)

    @cached_property
    def policies(self) -> "DataFrame":
        """Under compare, a row for each link, with the policies side by side."""
        return _frame(self._listings.policies)

    @cached_property
    def sensitivities(self) -> "DataFrame":
        """A row for each link and assumed value, with the capacity if it is halved or doubled."""
        return _frame(self._listings.sensitivities)

    def __repr__(self) -> str:
        from reports.terminal import print_blocks

        text = io.StringIO()
        print_blocks(in_brief(self._listings, 10), text, width=100)
        return text.getvalue().rstrip()

    def show(self, file: TextIO | None = None, *, most: int | None = None) -> None:
        """Print what the command prints, for every link or for the `most` urgent."""
        from reports.terminal import print_blocks

        print_blocks(in_full(self._listings, most), file)

    def to_json(self, path: Place | None = None) -> str:
        """Everything as strict JSON, which is also written to `path` if there is one."""
        text = json_text(self._listings)
        if path is not None:
            with replacing(self._checked(path)) as file:
                file.write(f"{text}\n".encode())
        return text

    def to_csv(self, path: Place) -> None:
        """Write `links`, with the measures of each service beside it."""
        write_csv(self._checked(path, ".csv", ".txt"), flat_table(self._listings))

    def to_excel(self, path: Place) -> None:
        """Write the report as a workbook, which is also a plan that gives the same results."""
        from dimension.results.workbook import write_report

        write_report(self._checked(path, ".xlsx"), self._listings)

    def _checked(self, path: Place, *suffixes: str) -> Path:
        check_destination(path, inputs=self.plan.sources)
        check_destination(path, suffixes=suffixes)
        return Path(path)


def _frame(listing: Listing[Row]) -> "DataFrame":
    from dimension.results.frames import frame

    return frame(listing)
