"""Which sheets of a review's workbook are the review's own, and which are the planner's."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from dimension.errors import InputError
from dimension.io.cells.sheet import Sheet, cell_text
from dimension.io.cells.workbook import Workbook
from dimension.io.plans.draft import FORMAT, Draft, Entry
from dimension.io.plans.headings import fields_of
from dimension.io.plans.rows import RowReader
from dimension.plan.spelling import normalise

#: The hidden sheet that lists the others, and holds what the review remembers.
INDEX = "Review index"
MEASURED, HISTORY, OPTIONS = "measured", "history", "options"


@dataclass(frozen=True)
class ReviewIndex:
    """The rows of the hidden sheet, each of which starts with its kind.

    A row `sheet` has the usual name of one of the review's sheets, its name in this workbook, and a
    digest of its cells. The row `links` names the planner's sheet of links.
    """

    workbook: Workbook
    rows: list[list[str]]

    @classmethod
    def read(cls, workbook: Workbook) -> Self | None:
        """The index of a workbook; None if no review wrote it."""
        if INDEX not in workbook.names:
            has_its_sheets = {MEASURED, HISTORY, OPTIONS} <= {*workbook.names}
            if has_its_sheets and any(
                "measured as" in row for row in workbook.sheet(HISTORY).rows[:1]
            ):
                fix = f"use an earlier copy or, to start anew, delete the sheet '{HISTORY}'"
                raise InputError(f"{workbook.path}: has lost its hidden sheet '{INDEX}'; {fix}")
            return None
        rows = [[*map(cell_text, row), "", "", ""] for row in workbook.sheet(INDEX).rows]
        if any(row[0] == "format" and row[1] != str(FORMAT) for row in rows):
            raise InputError(f"{workbook.path}: is of a later release of dimension; upgrade")
        return cls(workbook, rows)

    @property
    def links(self) -> str:
        """The name of the sheet of links."""
        return "".join(self.list_values("links"))

    @property
    def digests(self) -> Mapping[str, str]:
        """Those of the review's sheets that are still there, by name. Some have an empty one."""
        names = self.workbook.names
        return {row[2]: row[3] for row in self.rows if row[0] == "sheet" and row[2] in names}

    def list_values(self, kind: str) -> list[str]:
        """The second cell of each row of this kind."""
        return [row[1] for row in self.rows if row[0] == kind]

    def list_typed_sheets(self) -> list[str]:
        """The names of the planner's sheets."""
        own = {INDEX, *self.digests}
        return [name for name in self.workbook.names if name not in own]

    def read_sheet(self, usual: str) -> Sheet:
        """One of the review's sheets. Raises InputError if it has been deleted or renamed."""
        name = next((row[2] for row in self.rows if row[:2] == ["sheet", usual]), usual)
        if name not in self.workbook.names:
            fix = "put it back under that name or, to do without what it held, add an empty one"
            raise InputError(f"{self.workbook.path}: has lost its sheet '{name}'; {fix}")
        return self.workbook.sheet(name)


def read_measured(sheet: Sheet, draft: Draft) -> list[Entry]:
    """The rows of a sheet of measured links. They are no sign of the format of the other sheets."""
    aside = draft.make_aside()
    fields = fields_of("link")  # a service that has the name of one was not measured
    aside.services = [
        s for s in draft.services if normalise(str(s.values.get("name"))) not in fields
    ]
    entries = RowReader(sheet, "link", aside, Path(), FORMAT).entries()
    draft.faults += aside.faults
    return entries
