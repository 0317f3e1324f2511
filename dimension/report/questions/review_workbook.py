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
from reports.pages import Page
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
        rows = [("format", str(FORMAT), "", ""), ("links", parts["links"], "", "")]

        def add(
            sheets: Sequence[Table | Page], *, in_front: bool = False, only_notes: bool = False
        ) -> dict[str, str]:
            book = Workbook(Path(), content := write_bytes(sheets))
            names = merged.add(content, in_front=in_front)
            for usual, own in names.items():
                rows.append(("sheet", usual, own, digest_sheet(book, usual, only_notes=only_notes)))
            return names

        add(draw_results(report), in_front=True)
        plan = self._list_plan_cells(parts)
        plan[add([self.measured])[MEASURED]] = list_cells(self.measured)
        # The planner may edit the cells of these, and the next review reads them as they then are.
        add([tabulate_histories(self.histories), tabulate_options(self.options)], only_notes=True)
        rows.append(("sheet", SHEET, SHEET, ""))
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
