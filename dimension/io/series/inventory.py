"""A links table that series are joined to by name, for their port speeds and other columns."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from dimension.errors import InputError
from dimension.io.plans.reading import plan_from_frames, read_plan
from dimension.io.plans.writing import plan_sheets
from dimension.plan.fields import Link
from dimension.plan.spelling import plain, suggestion
from reports.tables import Value

#: What a series measures anew, so that the table's own values do not carry over.
_MEASURED = ("load", "variation", "median_day", "subscribers")


class Inventory:
    """The links of a plan, found by their names whatever the case and the gaps."""

    def __init__(self, table: Path | pd.DataFrame) -> None:
        is_frame = isinstance(table, pd.DataFrame)
        self._plan = (
            plan_from_frames(table) if isinstance(table, pd.DataFrame) else read_plan(table)
        )
        self._source = "the links DataFrame" if is_frame else str(table)
        self._links = {plain(link.name): link for link in self._plan.links}

    def link(self, name: str) -> Link | None:
        """The link of this name, if there is one."""
        return self._links.get(plain(name))

    def notes(self, names: Sequence[str]) -> list[str]:
        """Which links are only in the table, or only in the series. Raises if all are."""
        strangers = [name for name in names if not self.link(name)]
        notes = []
        if strangers:
            fix = suggestion(strangers[0], (link.name for link in self._plan.links))
            more = f" (nor {len(strangers) - 1} more of the series)" * (len(strangers) > 1)
            notes.append(f"{self._source}: has no link '{strangers[0]}'{more}; {fix}")
            if len(strangers) == len(names):
                raise InputError(*notes)
        measured = set(map(plain, names))
        if idle := [link.name for key, link in self._links.items() if key not in measured]:
            more = f" and {len(idle) - 1} more" * (len(idle) > 1)
            notes.append(f"{self._source}: no series is of '{idle[0]}'{more}; left out")
        return notes

    def columns(self, names: Sequence[str]) -> dict[str, list[Value]]:
        """The table's columns for these links, but for their names, capacities and loads."""
        dropped = {"capacity", *_MEASURED}
        dropped |= {f"reverse_{name}" for name in dropped}
        links = [
            Link.model_construct(
                **{name: getattr(link, name) for name in link.model_fields_set - dropped}
            )
            for link in self._plan.links
        ]
        sheets = plan_sheets(self._plan.model_copy(update={"links": tuple(links)}))
        sheet = next(sheet for sheet in sheets if sheet.name == "links")
        rows = {plain(link.name): row for link, row in zip(links, sheet.rows, strict=True)}
        found = [rows.get(plain(name)) for name in names]
        return {
            column.title: [row[at] if row else None for row in found]
            for at, column in enumerate(sheet.columns)
            if at
        }
