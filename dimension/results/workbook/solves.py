"""The solving that only charts need. None of it may cost the report, or fail without a word."""

from collections.abc import Callable
from typing import TypeVar

from dimension.link.targets import targets
from dimension.results.links import LinkRow
from dimension.results.workbook.sojourn import sojourn_chart
from dimension.search.load_cases import LoadCases
from dimension.studies.outcomes import Study
from reports.pages import Chart

Found = TypeVar("Found")


class Solves:
    """What the charts of one report ask for. `left_out` says what could not be drawn, and why."""

    def __init__(self, study: Study) -> None:
        self._study = study
        self._needed: dict[str, float | None] = {}
        self.left_out: list[str] = []

    def needed(self, row: LinkRow) -> float | None:
        """The least capacity of a link over all its load cases, searched for if it is not known."""
        if self._study.question in ("size", "compare"):
            return row.answer.capacity
        if row.outcome.forecast:
            return row.outcome.forecast.years[0].capacity
        if row.name not in self._needed:
            cases = LoadCases([answer.link for answer in row.outcome.cases or [row.answer]])
            self._needed[row.name] = self._tried(
                row, "capacity needed", lambda: cases.least_capacity().answer.capacity
            )
        return self._needed[row.name]

    def sojourn_chart(self, row: LinkRow) -> Chart | None:
        """The link's chart; None too if it has no target on time, or no capacity meets that."""
        is_timed = any(target.field != "max_blocking" for target in targets(row.answer.link))
        if not is_timed or not (least := self.needed(row)):
            return None
        usable = float(self._study.plan.usable)
        return self._tried(row, "sojourn time", lambda: sojourn_chart(row, least, usable))

    def _tried(self, row: LinkRow, what: str, solve: Callable[[], Found | None]) -> Found | None:
        measures = row.outcome.computed or row.answer.measures
        if measures is None:
            return None  # the link's own problem says why
        cause = "each point would take a simulation"
        if measures.method != "simulated":
            try:
                return solve()
            except Exception as error:
                cause = f"it could not be solved ({type(error).__name__}: {error})"
        self.left_out.append(f"The {what} of {row.name} is not drawn: {cause}.")
        return None
