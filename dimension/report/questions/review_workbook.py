"""A review's workbook: its results, the planner's own sheets, and what the next review needs."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from dimension.io.cells.workbook import Workbook
from dimension.io.plans.draft import FORMAT
from dimension.io.plans.review_sheets import INDEX, MEASURED
from dimension.io.review.history_sheet import tabulate_histories
from dimension.io.review.options_sheet import OptionTexts, tabulate_options
from dimension.io.saved import PLAN_SHEETS, SHEET, pack
from dimension.report.base import AnyReport
from dimension.report.render.carried import CarriedWorkbook, digest_sheet, write_bytes
from dimension.report.render.workbook import draw_results, list_cells, save_result
from dimension.studies.review.histories import Histories
from dimension.studies.review.memory import MEMORY, Memory
from reports.destination import Destination
from reports.tables import Column, Table


@dataclass(frozen=True)
class ReviewWorkbook:
    """Last month's file, the sheets of a plan that are `added` to it, and the review's own."""

    carried: CarriedWorkbook
    added: Sequence[Table]
    measured: Table
    histories: Histories
    options: OptionTexts
    memory: Memory

    def write(self, path: Destination, report: AnyReport) -> Path | None:
        """Write it with this report. Returns where any other file of that name is kept."""
        merged, parts = self.carried.start(self.added)
        results, measured = write_bytes(draw_results(report)), write_bytes([self.measured])
        rows = [("format", str(FORMAT), "", ""), ("links", parts["links"], "", "")]
        for content in (results, measured):
            book, names = (
                Workbook(Path(), content),
                merged.add(content, in_front=content is results),
            )
            rows += (
                ("sheet", usual, own, digest_sheet(book, usual)) for usual, own in names.items()
            )
        plan = self._list_plan_cells(parts) | {names[MEASURED]: list_cells(self.measured)}
        # The planner may edit these, and the next review reads them as they then are.
        kept = [tabulate_histories(self.histories), tabulate_options(self.options)]
        names = merged.add(write_bytes(kept)) | {SHEET: SHEET}
        rows += (("sheet", usual, own, "") for usual, own in names.items())
        rows += (("memory", text, "", "") for text in pack(MEMORY.dump_python(self.memory)))
        index = Table(INDEX, [*map(Column, ("kind", "value", "name", "digest"))], rows)
        merged.add(write_bytes([save_result(report, plan), index]), hidden=True)
        return merged.save(path, f"review from {report.study.options['start']}")

    def _list_plan_cells(self, parts: dict[str, str]) -> dict[str, Sequence[Sequence[object]]]:
        """The cells of each sheet of the plan, by which a later edit is told."""
        book, added = self.carried.workbook, {t.name: list_cells(t) for t in self.added}
        return {
            name: added[part] if part in added or not book else book.sheet(name).rows
            for part, name in parts.items()
            if part.removesuffix("s") in PLAN_SHEETS.split()
        }
