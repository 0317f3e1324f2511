"""A links table that series are joined to, for their port speeds and all else that it holds."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from dimension.errors import InputError
from dimension.io.cells.files import File, file_name, is_file, reread
from dimension.io.plans.assembly import Supplements, read_until_settled
from dimension.notes import Note
from dimension.plan.fields import Link
from dimension.plan.future import Season
from dimension.plan.measured import OF_THE_DAYS, OF_THE_LOAD, list_typed_fields, mark_in_load
from dimension.plan.spelling import suggest
from dimension.traffic.measurements import Measurements

#: What a measured load takes the place of, beside the loads of its own services.
_REPLACED = (*OF_THE_DAYS, *OF_THE_LOAD)
_CODES = {"as_of": "as-of-replaced"}
_OF_GROWTH = ("growth", "growth_high", "season", "wander", "level_doubt")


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
    """The `plan` in a links table. `open` gives its file again, if it is one."""

    def __init__(self, table: File | pd.DataFrame) -> None:
        self.open = reread(table) if is_file(table) else None
        given = Supplements(is_inventory=True)
        self.plan = read_until_settled(self.open() if self.open else table, given)
        self.source = file_name(table) if is_file(table) else "the links DataFrame"
        self._links = {link.name: link for link in self.plan.links}

    def find_typed_growth(self, name: str, services: Collection[str]) -> TypedGrowth:
        """What was typed for a link that carries these services. An earlier fit does not count."""
        typed, plan = list_typed_fields(self._links.get(name) or Link(name=name)), self.plan
        own = TypedGrowth(**{key: typed[key] for key in _OF_GROWTH if key in typed})
        own = replace(own, season=own.season or plan.season)
        if own.growth is not None:
            return own
        growing = {each.name: each for each in plan.services if each.growth is not None}
        shared = [growing.get(service, plan) for service in services]
        (growth, usual), *others = {(each.growth, each.growth_high) for each in shared}
        if others:
            return replace(own, differs_by_service=True)
        high = usual if own.growth_high is None else own.growth_high
        return replace(own, growth=growth, growth_high=high)

    def match(self, measured: Measurements) -> Measurements:
        """The same, with notes on what only one of the two has. Raises if no link is in both."""
        notes = self._note_unmatched(dict.fromkeys(each.link for each in measured.traffic))
        return replace(measured, notes=[*notes, *measured.notes])

    def _note_unmatched(self, names: Collection[str]) -> Iterator[Note]:
        source = self.source
        if strangers := [name for name in names if name not in self._links]:
            fix = suggest(strangers[0], self._links)
            more = f" (nor {len(strangers) - 1} more of the series)" * (len(strangers) > 1)
            text = "{source}: has no link '{link}'{more}; {fix}"
            note = Note("link-not-listed", text, strangers[0], source=source, more=more, fix=fix)
            if len(strangers) == len(names):
                raise InputError(note)
            yield note
        if idle := [name for name in self._links if name not in names]:
            text = "{source}: no series is of '{link}'{more}"
            more = f" and {len(idle) - 1} more" * (len(idle) > 1)
            yield Note("link-not-measured", text, idle[0], source=source, more=more)

    def list_kept_links(
        self, services: Mapping[str, Collection[str]], titles: Collection[str], two_way: set[str]
    ) -> tuple[list[Link], list[Note]]:
        """What the links keep beside measurements of these services of each, and notes.

        A typed value that gives way to one, or to a column of these `titles`, becomes a column of
        the planner's own. The records are not checked.
        """
        kept, moved = [], dict[str, str]()
        parents = {link.parent for link in self.plan.links}
        for name, link in self._links.items():
            if name in services:
                values, replaced = _split_fields(link, services[name], titles)
                values |= mark_in_load(link, [self.plan], parents)
                if name in two_way and not values.get("reverse_load"):
                    values["reverse_load"] = values.get("load", {})
                values["extra"] |= {f"typed {key}": str(value) for key, value in replaced.items()}
                moved |= {key: name for key in replaced if key not in moved}
                link = Link.model_construct(**values)
            kept.append(link)
        text = (
            "{source}: the measured loads take the place of what was typed under '{field}', as for "
            "'{link}'; it is kept under 'typed {field}'"
        )
        return kept, [
            Note(_CODES.get(key, "typed-replaced"), text, name, source=self.source, field=key)
            for key, name in moved.items()
        ]


def _split_fields(
    link: Link, services: Collection[str], titles: Collection[str]
) -> tuple[dict[str, Any], dict[str, object]]:
    """The typed fields of a measured link that still count, and those that no longer do."""
    values = list_typed_fields(link, list(services))
    for name in ("capacity", "reverse_capacity", *_OF_GROWTH):  # the measured table has them
        values.pop(name, None)
    replaced = {name: value for name in _REPLACED if (value := values.pop(name, None)) is not None}
    for way, word in (("load", ""), ("reverse_load", " out")):
        loads = values.get(way, {})
        replaced |= {name + word: load for name, load in loads.items() if name in services}
        values[way] = {name: load for name, load in loads.items() if name not in services}
    if not link.fitted:
        replaced |= {title: cell for title, cell in link.extra.items() if title in titles}
    values["extra"] = {title: cell for title, cell in link.extra.items() if title not in titles}
    return values, replaced
