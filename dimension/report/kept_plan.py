"""What a measured links table keeps of the plan that it was joined to."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from dimension.io.plans.headings import CHANNELS, Vocabulary
from dimension.io.plans.reading import plan_from_frames
from dimension.io.plans.writing import tabulate_link_records
from dimension.io.series.inventory import Inventory
from dimension.notes import Note, has_code
from dimension.plan.fields import Elastic, Settings, Stream
from dimension.plan.own_columns import is_bookkeeping
from dimension.plan.plan import Plan, catalogue
from dimension.plan.record import declarations
from dimension.plan.rules import given_fields
from dimension.plan.spelling import normalise
from dimension.plan.units import parse_unit
from dimension.traffic.summary import LoadSummary
from reports.destination import Destination
from reports.tables import Table, Value

if TYPE_CHECKING:
    from dimension.report.render.carried import CarriedWorkbook


def list_own_services(plan: Plan) -> list[Stream | Elastic]:
    """The services of a plan, unless they are only the built-in ones that it assumes."""
    return [] if any(has_code(n, "built-in-services") for n in plan.notes) else [*plan.services]


def read_services(table: Table | None) -> Sequence[Stream | Elastic]:
    """The services in a table of those that were measured."""
    if table is None:
        return ()
    frame = pd.DataFrame(list(table.rows), columns=[column.title for column in table.columns])
    return plan_from_frames(pd.DataFrame({"link": ["any"]}), services=frame).services


class KeptPlan:
    """An inventory, the summaries of each link that was measured, and any measured `services`."""

    def __init__(
        self,
        inventory: Inventory,
        measured: Mapping[str, Sequence[LoadSummary]],
        services: Table | None,
    ) -> None:
        self._inventory, self._plan, self._measured = inventory, inventory.plan, measured
        self._own = list_own_services(self._plan)
        names = [name for own in measured.values() for each in own for name in each.services]
        known = {name: catalogue()[name] for name in names if name in catalogue()}
        known |= {each.name: each for each in (*self._plan.services, *read_services(services))}
        known |= {each.name: each for each in self._own}
        self._names = list(dict.fromkeys([*known, *names]))
        self._services = list(known.values()) if self._own or services else []

    def add_columns(self, table: Table) -> tuple[Table, list[Note]]:
        """The measured table with the plan's other columns and links, and notes."""
        vocabulary = Vocabulary("link", {normalise(name): name for name in self._names})
        columns = list(table.columns)
        headings = [vocabulary.heading(column.title) for column in columns]
        links, notes = self._inventory.list_kept_links(
            {
                name: {s for each in own for s in each.services}
                for name, own in self._measured.items()
            },
            {heading.name for heading in headings if heading.role == "extra"},
            {name for name, own in self._measured.items() if own[0].direction},
        )
        typed = tabulate_link_records(links, self._names)
        rows = {row[0]: dict(enumerate(row)) for row in table.rows}
        places = {heading.field: at for at, heading in enumerate(headings)}
        for at, column in enumerate(typed.columns):
            heading = vocabulary.heading(column.title)
            if (place := places.setdefault(heading.field, len(columns))) == len(columns):
                columns.append(column)
                headings.append(heading)
            for link, cell in zip(links, typed.values(at), strict=True):
                if (row := rows.setdefault(link.name, {})).get(place) is None:
                    row[place] = _convert(cell, heading.unit, headings[place].unit)
        cells = [list(map(row.get, range(len(columns)))) for row in rows.values()]
        own = [
            at for at, h in enumerate(headings) if h.role == "extra" and not is_bookkeeping(h.name)
        ]
        order = dict.fromkeys([0, *own, *range(len(columns))])  # the planner's follow the name
        return Table(table.name, columns, cells).with_columns(list(order)), notes

    @property
    def own_titles(self) -> set[str]:
        """Those of the planner's own columns."""
        return {
            title for link in self._plan.links for title in link.extra if not is_bookkeeping(title)
        }

    def write(self, path: Destination, links: Table) -> Path | None:
        """Write a workbook of these links, and of every other sheet that the plan has or needs."""
        carried, plan = self._carried, self._plan
        # A report's settings say which format its links are in, so they are written again too.
        stale = ["links", *["settings"] * carried.is_report]
        stale += ["services"] * (len(self._services) > len(self._own))
        dropped = [carried.sheets.pop(part) for part in stale if part in carried.sheets]
        whole = plan.model_copy(update={"services": self._services}) if self._services else plan
        wanted = {*self._list_parts(), "ports", "nodes", *["services"] * bool(self._services)}
        added = [
            table for table in carried.list_missing_sheets(whole, plan) if table.name in wanted
        ]
        merged, _ = carried.start([links, *added], [n for n in dropped if normalise(n) in stale])
        return merged.save(path, links.name)

    def list_losses(self, *, is_workbook: bool) -> Iterator[Note]:
        """Notes on what a workbook, or else a lone table, does not hold of the plan."""
        source = self._inventory.source
        if (carried := self._carried).index:
            text = "{source}: its history of days is not copied; 'dimension review' carries it on"
            yield Note("history-not-copied", text, source=source)
        if is_workbook and carried.workbook:
            text = (
                "{source}: its sheet of links is written anew, without its formulas and layout; "
                "'dimension review' keeps those"
            )
            yield Note("layout-not-copied", text, source=source)
        for part in () if is_workbook else sorted(self._list_parts()):
            text = "{source}: its {part} need a sheet of their own, which only a workbook has"
            yield Note(f"{part}-not-copied", text, source=source, part=part)

    def _list_parts(self) -> set[str]:
        plan = self._plan
        has = {"services": self._own, "demands": plan.demands, "changes": plan.changes}
        settings = given_fields(plan) & declarations(Settings).keys()
        return {name for name, records in (*has.items(), ("settings", settings)) if records}

    @property
    def _carried(self) -> "CarriedWorkbook":
        from dimension.report.render.carried import CarriedWorkbook

        return CarriedWorkbook(self._inventory.open() if self._inventory.open else None)


def _convert(cell: Value, unit: str, wanted: str) -> Value:
    """A cell in another unit, or else as a text with its own."""
    if unit == wanted or not isinstance(cell, int | float):
        return cell
    if CHANNELS in (unit, wanted) or not wanted:
        return f"{cell:.15g} {unit}"
    (factor, kind), (divisor, other) = parse_unit(unit), parse_unit(wanted)
    return float(f"{cell * factor / divisor:.15g}") if kind == other else f"{cell:.15g} {unit}"
