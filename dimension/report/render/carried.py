"""The planner's workbook, carried on with newer results in place of the older ones."""

import hashlib
import io
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from datetime import date
from functools import cached_property
from pathlib import Path

from dimension.io.cells.files import File, read_file
from dimension.io.cells.workbook import Workbook, is_workbook
from dimension.io.plans.draft import Draft
from dimension.io.plans.ports import PORT_TABLE
from dimension.io.plans.review_sheets import INDEX, ReviewIndex
from dimension.io.plans.sources import find_sheets
from dimension.io.plans.writing import plan_sheets, tabulate_link_records, tabulate_settings
from dimension.io.saved import SHEET, is_report
from dimension.plan.plan import Plan
from dimension.plan.rules import given_fields
from dimension.plan.spelling import normalise
from dimension.report.questions import list_reports
from dimension.report.tables.columns import with_currency
from dimension.report.tables.network import USE_SHEET, DemandRow, FailureRow
from reports.pages import Page
from reports.tables import Table
from reports.workbook import write_workbook
from reports.workbook.merge import MergedWorkbook

_OF_NOTES = "notes "
_PAGES = ("Summary", "Charts", "Assumptions", "Chart data", SHEET)


class CarriedWorkbook:
    """A plan's own file, which may be a workbook, and may be that of a review.

    `sheets` has the name of the sheet that holds each part of the plan, such as ``"ports"``.
    """

    def __init__(self, file: File | None) -> None:
        self.sheets: dict[str, str] = {}
        self.workbook: Workbook | None = None
        self.index: ReviewIndex | None = None
        path, self._content = (Path(), b"") if file is None else read_file(file)
        if is_workbook(path, self._content):
            self.workbook = Workbook(path, self._content)
            self.index = ReviewIndex.read(self.workbook)
            parts, others = find_sheets(self.workbook, "link", Draft())
            self.sheets = {normalise(name).removesuffix("s") + "s": name for name in others}
            self.sheets |= {f"{part}s": name for part, name in parts.items()}

    @property
    def is_report(self) -> bool:
        """Whether it is the report on another question than a review."""
        return self.workbook is not None and not self.index and is_report(self.workbook)

    @property
    def suffix(self) -> str:
        """That which a copy of it must have."""
        has_macros = self.workbook is not None and self.workbook.path.suffix.lower() == ".xlsm"
        return ".xlsm" if has_macros else ".xlsx"

    def list_missing_sheets(self, plan: Plan, typed: Plan) -> list[Table]:
        """The sheets of a plan that the file lacks, with the links that are `typed` in it."""
        links = tabulate_link_records(typed.links, [each.name for each in plan.services])
        tables = {"links": links} | {t.name: t for t in plan_sheets(plan) if t.name != "links"}
        if "settings" in self.sheets and given_fields(typed) & {*PORT_TABLE}:
            tables.pop("ports", None)  # it would take the place of those among the settings
        elif "settings" in self.sheets and (ports := tables.get("ports")) and not typed.currency:
            rate, *others = ports.columns
            priced = (
                c.titled(with_currency(c.title, plan.currency)) if "price" in c.title else c
                for c in others
            )
            tables["ports"] = replace(ports, columns=[rate, *priced])
        tables["settings"] = tabulate_settings(plan, ports="ports" not in {*tables, *self.sheets})
        return [table for name, table in tables.items() if name not in self.sheets]

    @cached_property
    def typed_over(self) -> list[str]:
        """The review's own sheets on which the planner has typed since."""
        if not self.index:
            return []
        book, digests = self.index.workbook, self.index.digests.items()
        kept = ((name, was, was.startswith(_OF_NOTES)) for name, was in digests if was)
        return [
            name for name, was, only in kept if digest_sheet(book, name, only_notes=only) != was
        ]

    def start(
        self, added: Sequence[Table], dropped: Collection[str] = ()
    ) -> tuple[MergedWorkbook, dict[str, str]]:
        """The planner's sheets less those `dropped` and with those `added`, and the name of each.

        A sheet of results on which the planner typed stays, under another name.
        """
        if self.workbook is None:
            return MergedWorkbook(write_bytes(added)), {table.name: table.name for table in added}
        in_front = any(table.name == "links" for table in added)
        with self.workbook.refuse_damage():
            merged = MergedWorkbook(self._content)
            for name in self.typed_over:
                merged.set_aside(name, f"{name} with your edits")
            for name in {*self._list_results(), *dropped} & {*merged.names}:
                merged.remove(name)
            names = merged.add(write_bytes(added), in_front=in_front) if added else {}
        return merged, self.sheets | names

    def _list_results(self) -> Iterator[str]:
        if self.index:
            yield from (INDEX, *self.index.digests)
        elif self.is_report:
            yield from (*_PAGES, DemandRow.SHEET, FailureRow.SHEET, USE_SHEET)
            for report in list_reports().values():
                link_row = vars(report)["LINK_ROW"]
                yield from (
                    kind.SHEET for kind in (link_row, link_row.SERVICE_ROW, *report.OWN_ROWS)
                )


def is_review(path: Path) -> bool:
    """Whether a file is the workbook of a review."""
    return path.is_file() and CarriedWorkbook(path).index is not None


def write_bytes(sheets: Sequence[Table | Page]) -> bytes:
    """The content of a workbook of these sheets."""
    write_workbook(stream := io.BytesIO(), sheets)
    return stream.getvalue()


def digest_sheet(workbook: Workbook, name: str, *, only_notes: bool = False) -> str:
    """A digest of a sheet's cells and notes, which sorting it or saving it again keeps."""

    def write(cell: object) -> str:
        if isinstance(cell, date):
            return f"{cell:%F}"
        return f"{cell:.9g}" if isinstance(cell, int | float) else "".join(str(cell).split())

    filled = () if only_notes else workbook.sheet(name).rows
    rows = ([(at, write(cell)) for at, cell in enumerate(row) if cell != ""] for row in filled)
    cells = sorted(map(ascii, filter(None, rows))), sorted(map(write, workbook.list_notes(name)))
    digest = hashlib.sha256(ascii(cells).encode()).hexdigest()[:24]
    return f"{_OF_NOTES * only_notes}sha256:{digest}"
