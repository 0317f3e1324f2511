"""A links table that series are joined to by name, for their port speeds and other columns."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, fields, replace

import pandas as pd

from dimension.errors import InputError
from dimension.io.cells.files import File, file_name, is_file
from dimension.io.plans.reading import plan_from_frames, read_plan
from dimension.io.plans.writing import plan_sheets
from dimension.notes import Note
from dimension.plan.fields import Link
from dimension.plan.future import Season
from dimension.plan.spelling import normalise, suggest
from reports.tables import Value

#: What a series measures anew, so that the table's own values do not carry over.
_MEASURED = (
    *("load", "variation", "median_day", "subscribers"),
    *("as_of", "load_level", "trend_level", "fitted", "load_history"),
)


@dataclass(frozen=True)
class TypedGrowth:
    """What a planner typed of a link's future: on the link, its services or the settings."""

    growth: float | None = None
    growth_high: float | None = None
    season: Season | None = None
    wander: float | None = None
    level_doubt: float | None = None
    differs_by_service: bool = False

    @property
    def is_open(self) -> bool:
        """Whether its growth is left to be measured."""
        return self.growth is None and not self.differs_by_service


class Inventory:
    """The links of a plan, found by their names whatever the case and the gaps."""

    def __init__(self, table: File | pd.DataFrame) -> None:
        self._plan = (
            plan_from_frames(table) if isinstance(table, pd.DataFrame) else read_plan(table)
        )
        self._source = file_name(table) if is_file(table) else "the links DataFrame"
        self._links = {normalise(link.name): link for link in self._plan.links}

    def link(self, name: str) -> Link | None:
        """The link of this name, if there is one."""
        return self._links.get(normalise(name))

    def find_typed_growth(self, name: str, services: Collection[str]) -> TypedGrowth:
        """What was typed for a link that carries these services. An earlier fit does not count."""
        link, plan = self.link(name) or Link(name=name), self._plan
        growth, high, fitted = link.growth, link.growth_high, link.fitted
        if fitted and fitted.matches(fitted.growth, high):
            high = None
        if fitted and fitted.matches(growth, fitted.growth_high):
            growth = None
        season = None if fitted and fitted.season == link.season else link.season
        own = TypedGrowth(growth, high, season or plan.season)
        if not fitted:
            own = replace(own, wander=link.wander, level_doubt=link.level_doubt)
        if growth is not None:
            return own
        typed = {each.name: each for each in plan.services if each.growth is not None}
        shared = [typed.get(service, plan) for service in services]
        (growth, usual), *others = {(each.growth, each.growth_high) for each in shared}
        if others:
            return replace(own, differs_by_service=True)
        return replace(own, growth=growth, growth_high=usual if high is None else high)

    def match(self, names: Sequence[str]) -> Iterator[Note]:
        """Notes on what is only in the series, or only here. Raises if no link is in both."""
        if strangers := [name for name in names if not self.link(name)]:
            fix = suggest(strangers[0], (link.name for link in self._plan.links))
            more = f" (nor {len(strangers) - 1} more of the series)" * (len(strangers) > 1)
            text = "{source}: has no link '{link}'{more}; {fix}"
            note = Note(
                "link-not-listed", text, strangers[0], source=self._source, more=more, fix=fix
            )
            if len(strangers) == len(names):
                raise InputError(note)
            yield note
        listed = filter(None, map(self.link, names))
        if dated := next((link for link in listed if link.as_of and not link.fitted), None):
            text = (
                "{source}: the as_of of '{link}' is replaced by the month of the new loads; if "
                "that column means something else, head it 'note: as_of'"
            )
            yield Note("as-of-replaced", text, dated.name, source=self._source)
        if self._plan.changes:
            text = "{source}: its changes are not copied; give them to forecast with {--changes}"
            yield Note("changes-not-copied", text, source=self._source)
        measured = set(map(normalise, names))
        if idle := [link.name for key, link in self._links.items() if key not in measured]:
            text = "{source}: no series is of '{link}'{more}; left out"
            more = f" and {len(idle) - 1} more" * (len(idle) > 1)
            yield Note("link-not-measured", text, idle[0], source=self._source, more=more)

    def columns(self, names: Sequence[str]) -> dict[str, list[Value]]:
        """The table's columns for these links, but for their names and what is measured."""
        dropped = {"capacity", *_MEASURED, *(field.name for field in fields(TypedGrowth))}
        dropped |= {f"reverse_{name}" for name in dropped}
        links = [
            Link.model_construct(
                **{name: getattr(link, name) for name in link.model_fields_set - dropped}
            )
            for link in self._plan.links
        ]
        sheets = plan_sheets(self._plan.model_copy(update={"links": tuple(links), "changes": ()}))
        sheet = next(sheet for sheet in sheets if sheet.name == "links")
        rows = {normalise(link.name): row for link, row in zip(links, sheet.rows, strict=True)}
        found = [rows.get(normalise(name)) for name in names]
        return {
            column.title: [row[at] if row else None for row in found]
            for at, column in enumerate(sheet.columns)
            if at
        }
