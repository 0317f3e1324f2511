"""The plan that a review is given: what is typed in it, and what earlier reviews left there."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from dimension.errors import InputError
from dimension.io.cells.files import File, is_file, name_stream, reread
from dimension.io.cells.sheet import Sheet
from dimension.io.plans.assembly import (
    Supplements,
    is_table_of_ports,
    make_service_entry,
    read_until_settled,
)
from dimension.io.plans.draft import Draft
from dimension.io.plans.review_sheets import HISTORY, OPTIONS, read_measured
from dimension.io.review.history_sheet import read_histories
from dimension.io.review.options_sheet import OptionTexts, read_options, write_texts
from dimension.io.saved import refuse_damage, unpack
from dimension.notes import Note
from dimension.plan.fields import Link
from dimension.plan.plan import Plan
from dimension.plan.record import Record
from dimension.plan.spelling import normalise
from dimension.progress import report_stage
from dimension.report.kept_plan import list_own_services, read_services
from dimension.report.render.carried import CarriedWorkbook, is_review, write_bytes
from dimension.report.render.workbook import list_cells
from dimension.report.text.words import format_list
from dimension.studies.review.histories import Histories
from dimension.studies.review.memory import MEMORY, Memory
from reports.tables import Table

#: The arguments that take the place of a sheet of the plan, and of one of its settings.
TABLES = ("services", "demands", "nodes", "changes")
SETTINGS = ("variation", "risk", "max_utilisation", "failures", "ports", "lead_time", "reconcile")


class ReviewPlan:
    """A plan with these arguments beside it: any of `TABLES` and `SETTINGS`, and ``set``.

    Attributes
    ----------
    typed
        The plan as it is typed, with nothing that was measured and none of those settings.
    histories, options, memory
        What the last review left in it.
    """

    def __init__(self, plan: File | pd.DataFrame | Plan, given: Mapping[str, Any]) -> None:
        self._sources = plan.sources if isinstance(plan, Plan) else ()
        file = _write_plan(plan) if isinstance(plan, Plan) else plan
        self._given, self._open = {name: _reopen(v) for name, v in given.items()}, _reopen(file)
        self.typed = self._read(Supplements(is_typed_only=True, is_inventory=True))
        report_stage("Reading the history")
        opened = self._open()
        self.carried = CarriedWorkbook(opened if is_file(opened) else None)
        self.histories: Histories = {}
        self.options: OptionTexts = {}
        self.memory = Memory()
        if index := self.carried.index:
            self.histories = read_histories(index.read_sheet(HISTORY))
            self.options = read_options(index.read_sheet(OPTIONS))
            with refuse_damage(index.workbook.path):
                self.memory = MEMORY.validate_python(unpack(index.list_values("memory")))
        self._named = {name: given[name] for name in SETTINGS if name in given}
        self._set = write_texts("set", given["set"]) if "set" in given else []
        plain = {name: value for name, value in self._named.items() if not is_table_of_ports(value)}
        self._new = _by_name(
            [*self._set, *(f"{n}={write_texts(n, v)[0]}" for n, v in plain.items())]
        )
        kept = _by_name(self.options.pop("set", []))
        self._kept = {n: t for n, t in kept.items() if n not in self._new and not self._is_typed(n)}

    @property
    def kept_settings(self) -> list[str]:
        """Those that were given to earlier reviews, and still hold."""
        return list(self._kept.values())

    def read_whole(self, measured: Table, services: Table | None) -> Plan:
        """The plan with all its arguments and these measured links.

        It takes the measured `services` too, unless it has its own.
        """
        found = () if list_own_services(self.typed) else read_services(services)
        named = {each.name: each for each in (*self.typed.services, *found)}
        given = Supplements(
            services=named.values() if found else None,
            overrides=[*self.kept_settings, *self._set],
            settings={name: self._given[name]() for name in self._named},
            measured=_to_sheet(measured),
        )
        plan = self._read(given)
        return plan.model_copy(update={"sources": self._sources}) if self._sources else plan

    @staticmethod
    def read_measured(measured: Table, plan: Plan) -> list[Link]:
        """The links in a table of what was measured of a plan, with nothing that was typed."""
        (draft := Draft()).services = list(map(make_service_entry, plan.services))
        return [Link(**entry.values) for entry in read_measured(_to_sheet(measured), draft)]

    def keep_settings(self, added: Mapping[str, Table]) -> tuple[list[str], list[Note]]:
        """The settings to keep as options, given the sheets that are `added` to hold the rest.

        The notes are on what overrides something typed, and so holds for this review alone.
        """
        loose = {
            name: text
            for name, text in (self._kept | self._new).items()
            if ("services" if "." in name else "settings") not in added
        }
        once = [text for name, text in loose.items() if self._is_typed(name)]
        tables = [*TABLES, *["ports"] * is_table_of_ports(self._named.get("ports"))]
        once += (
            f"the {name} given" for name in tables if name in self._given and name not in added
        )
        text = "{what} holds for this review only, as the plan has its own; to keep it, edit that"
        notes = [Note("not-kept", text, what=format_list(once))] * bool(once)
        return [text for text in loose.values() if text not in once], notes

    def list_notes(self) -> Iterator[Note]:
        """Notes on the sheets of the last report that are not simply replaced."""
        for name in self.carried.typed_over:
            text = (
                "sheet '{name}' is written by each review, so what you typed on it is kept on a "
                "copy, and is not used; type on the plan's sheets, or on one of your own"
            )
            yield Note("typed-on-results", text, name=name)
        if self.carried.is_report:
            yield Note(
                "results-replaced", "the plan is a report, whose sheets of results are replaced"
            )

    def _read(self, given: Supplements) -> Plan:
        tables = {name: self._given[name]() for name in TABLES if name in self._given}
        return read_until_settled(self._open(), replace(given, **tables))

    def _is_typed(self, name: str) -> bool:
        service, _, field = name.rpartition(".")
        own = (each for each in list_own_services(self.typed) if normalise(each.name) == service)
        record: Record | None = next(own, None) if service else self.typed
        return record is not None and field in record.model_fields_set


def _reopen(given: Any) -> Callable[[], Any]:
    """A function that gives an argument anew, though it be a stream that is read once."""
    return reread(given) if is_file(given) else lambda: given


def _to_sheet(table: Table) -> Sheet:
    rows = [["" if cell is None else cell for cell in row] for row in list_cells(table)]
    return Sheet("what was measured", rows)


def _by_name(assignments: list[str]) -> dict[str, str]:
    return {normalise(text.partition("=")[0]): text for text in assignments}


def _write_plan(plan: Plan) -> File:
    """A plan as a workbook. One that was read from a review's has lost its history."""
    if plan.sources and is_review(plan.sources[0]):
        fix = "give the workbook itself, and not the Plan that was read from it"
        raise InputError(f"{plan.sources[0]}: its history is no part of a Plan; {fix}")
    sheets = CarriedWorkbook(None).list_missing_sheets(plan, plan)
    if not list_own_services(plan):
        sheets = [table for table in sheets if table.name != "services"]
    return name_stream(write_bytes(sheets), Path("plan.xlsx"))
