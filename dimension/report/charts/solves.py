"""The solving that only a presentation needs. It is bounded, and never fails without a word."""

import math
import time
from collections.abc import Callable
from typing import TypeVar

from dimension.link.answer import Answer
from dimension.link.targets import targets
from dimension.report.charts.curve import curve_chart
from dimension.report.links import LinkRow
from dimension.studies.outcomes import Study
from reports.pages import Chart

Found = TypeVar("Found")


class Solves:
    """Draws at most `most` curves, and starts no other once they have taken `seconds`.

    `left_out` says, for each link whose curve was asked for and not drawn, why not.
    """

    def __init__(self, study: Study, most: float = math.inf, seconds: float = math.inf) -> None:
        self._study, self._most, self._seconds = study, most, seconds
        self._least: dict[str, Answer | None] = {}
        self.left_out: dict[str, str] = {}

    @property
    def is_spent(self) -> bool:
        """Whether no more curves will be drawn."""
        return self._most <= 0 or self._seconds <= 0

    def least(self, row: LinkRow) -> Answer | None:
        """The answer at the least capacity of the link, or of each of its working members."""
        outcome = row.outcome
        if not (outcome.is_of_a_member or row.meets_targets is None):
            return row.answer
        if row.name not in self._least:
            sides = [side for side in outcome.subject.sides if outcome.case in side.cases]
            cases = outcome.subject.load_cases()
            cases = (cases.only(sides[0].cases) if sides else cases).member(row.members)
            guess = outcome.forecast.years[0].capacity if outcome.forecast else row.needed_bps
            guess = guess and guess / row.members
            self._least[row.name] = self._tried(row, lambda: cases.least_capacity(guess).answer)
        return self._least[row.name]

    def curve(self, row: LinkRow) -> Chart | None:
        """The link's curve; None too if it has no target, or no capacity meets them."""
        if self.is_spent or not targets(row.answer.link):
            return None
        began, chart = time.process_time(), None
        if (least := self.least(row)) and least.capacity:
            usable = float(self._study.plan.usable)
            chart = self._tried(row, lambda: curve_chart(row, least, usable))
        self._most -= chart is not None
        self._seconds -= time.process_time() - began
        return chart

    def _tried(self, row: LinkRow, solve: Callable[[], Found | None]) -> Found | None:
        measures = row.outcome.computed or row.answer.measures
        if measures is None and row.meets_targets is not None:
            return None  # the link's own problem says why
        cause = "each point would take a simulation"
        if measures is None or measures.method != "simulated":
            try:
                return solve()
            except Exception as error:
                cause = f"it could not be solved ({type(error).__name__}: {error})"
        self.left_out[row.name] = f"The curve of {row.name} is not drawn: {cause}."
        return None
