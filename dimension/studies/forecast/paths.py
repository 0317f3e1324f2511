"""A link's loads in each month of a forecast: on the middle path, and on those beside it.

All the parts of a link's load are taken to err together, as they have their busy days together.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from dimension.link.daily_variation import DailyVariation
from dimension.link.model import LinkModel, replace
from dimension.link.outlook import Outlook
from dimension.search.load_cases import LoadCases
from dimension.studies.forecast.outlooks import GrowthSource, LoadPart
from dimension.studies.forecast.terms import Terms
from dimension.studies.subjects import Subject
from queues.arguments import Floats
from queues.caching import cached_property


@dataclass(frozen=True, kw_only=True)
class ForecastSubject(Subject):
    """A link in the first month, and what makes its other months.

    For each case, `templates` has a model with every service that it ever carries, and `parts` the
    intensity of each part of its load. `bits` gives each service's bits a second at an intensity
    of 1, and `design_score` is the day, among those of `scores`, that the link is sized for.
    """

    templates: tuple[LinkModel, ...]
    parts: tuple[tuple[tuple[LoadPart, float], ...], ...]
    bits: tuple[tuple[str, float], ...]
    scores: tuple[float, ...]
    design_score: float
    terms: Terms

    @property
    def moves(self) -> bool:
        """Whether any month can differ from another."""
        return any(
            part.begins is not None or part.outlook != Outlook()
            for case in self.parts
            for part, _ in case
        )

    @property
    def is_changed(self) -> bool:
        """Whether a planned change falls in the first year."""
        return any(0 < (part.begins or 0) <= 12 for case in self.parts for part, _ in case)

    @property
    def growth_source(self) -> GrowthSource:
        """Where the growth of most of its load came from. Changes alone are a given growth."""
        if self.is_changed and not any(p.outlook.growth for case in self.parts for p, _ in case):
            return "given"
        loads: dict[GrowthSource, float] = {"assumed": 0.0, "given": 0.0, "measured": 0.0}
        bits = dict(self.bits)
        for part, intensity in (pair for case in self.parts for pair in case):
            loads[part.source] += intensity * bits[part.service]
        return max(loads, key=loads.__getitem__)


class LoadPath(NamedTuple):
    """The path of this normal `score`, with room for the doubt of up to `months_ahead`.

    That room is what holds the risk, when a capacity is chosen so long before it is needed.
    """

    score: float = 0.0
    months_ahead: float = 0


class MonthlyCases:
    """A link's load cases in each month of one path.

    `written` and `design` are bits a second by month, case and service.
    """

    def __init__(
        self, written: Floats, design: Floats, build: Callable[[int], LoadCases], *, is_capped: bool
    ) -> None:
        self._build = build
        #: By month and case, and then those of the heaviest case.
        self.case_loads, self.case_design_loads = written.sum(axis=2), design.sum(axis=2)
        self.loads, self.design_loads = self.case_loads.max(1), self.case_design_loads.max(1)
        #: A row for each month, of all that a verdict depends on.
        self.rows = design.reshape(len(design), -1)
        if is_capped:
            self.rows = np.hstack([self.rows, self.case_loads])

    def __getitem__(self, month: int) -> LoadCases:
        return self._build(month)

    @property
    def first_loaded(self) -> int:
        """The first month with any load; 0 if none has."""
        return int((self.loads > 0).argmax())

    def find_heaviest(self, first: int, last: int) -> int:
        """The last of these months to have their highest design load."""
        loads = self.design_loads[first : last + 1]
        return first + len(loads) - 1 - int(loads[::-1].argmax())


class LoadPaths:
    """The paths of one link's load, up to the month `last`. Months with equal loads share cases."""

    def __init__(self, subject: ForecastSubject, last: int, today: LoadCases | None = None) -> None:
        self._subject, self._last, self._bits = subject, last, dict(subject.bits)
        self._names = list(
            dict.fromkeys(part.service for case in subject.parts for part, _ in case)
        )
        self._known: dict[bytes, LoadCases] = {}
        self._paths: dict[LoadPath, MonthlyCases] = {}
        self._exact = today is not None and today.exact
        #: Whether its paths differ at all.
        self.is_in_doubt = any(
            each.growth_doubt or each.level_doubt or each.wander
            for each in (part.outlook for case in subject.parts for part, _ in case)
        )
        written, design = self._add_up(LoadPath())
        if today is not None:
            self._known[self._make_key(written, design, 0)] = today
        #: The path that is as likely to be passed as not.
        self.middle = self._paths[LoadPath()] = self._make_months(written, design)

    def follow(self, path: LoadPath) -> MonthlyCases:
        """The months of a path."""
        path = path if self.is_in_doubt else LoadPath()
        if path not in self._paths:
            self._paths[path] = self._make_months(*self._add_up(path))
        return self._paths[path]

    def measure_growth(self, score: float) -> float | None:
        """The rise of the whole load's trend in the first year; None if it starts from nothing."""
        months = np.array([0, 12])
        loads = np.zeros((len(self._subject.parts), 2))
        for case, parts in enumerate(self._subject.parts):
            for part, intensity in parts:
                error = np.exp(score * part.outlook.growth_doubt * months / 12)
                bits = intensity * self._bits[part.service]
                loads[case] += bits * part.follow(months, swings=False) * error
        first, later = loads.max(axis=0).clip(0).tolist()
        return round(later / first - 1, 12) + 0.0 if first > 0 else None

    @cached_property
    def is_monotone(self) -> bool:
        """Whether more load can only make a link worse.

        It can make it better where it squeezes a wide service out of a fixed pool, to the gain of
        the others.
        """

        def squeezes(link: LinkModel) -> bool:
            fixed = (
                link.policy == "integrated" or link.stream_capacity is not None or not link.flows
            )
            promises = {(calls.rate, calls.reserve) for calls in link.calls} if fixed else set()
            promises |= {(flows.min_rate, flows.reserve) for flows in link.flows if flows.min_rate}
            return len(promises) > 1

        return not any(map(squeezes, self._subject.templates))

    @cached_property
    def days(self) -> list[list[DailyVariation]]:
        """How each case varies in each month. That changes only as unlike demands grow apart."""
        return list(map(self._list_days, range(len(self._subject.parts))))

    def _list_days(self, case: int) -> list[DailyVariation]:
        parts, score = self._subject.parts[case], self._subject.design_score
        scores, deviations = self._subject.scores, [part.day.deviation for part, _ in parts]
        if len(set(deviations)) < 2:
            return [self._subject.days[case]] * (self._last + 1)
        designs = [
            size * self._bits[part.service] * _follow_part(part, self._last, LoadPath(), score)[1]
            for part, size in parts
        ]
        daily = np.transpose(designs) @ np.exp(np.outer(deviations, np.subtract(scores, score)))
        return [
            DailyVariation((), scores, tuple(np.log(loads / loads[scores.index(score)]).tolist()))
            if 0 < loads[0] * (1 + 1e-9) < loads[-1]
            else DailyVariation()
            for loads in daily
        ]

    def _add_up(self, path: LoadPath) -> tuple[Floats, Floats]:
        """The bits a second by month, case and service: as written, and at the design load."""
        subject = self._subject
        loads = np.zeros((2, self._last + 1, len(subject.parts), len(self._names)))
        for case, parts in enumerate(subject.parts):
            for part, intensity in parts:
                factors = _follow_part(part, self._last, path, subject.design_score)
                column = self._names.index(part.service)
                loads[:, :, case, column] += intensity * self._bits[part.service] * factors
        # What is left of a load that was taken away whole is only rounding.
        loads[loads < 1e-9 * np.maximum.accumulate(loads, axis=1).clip(0)] = 0.0
        return loads[0], loads[1]

    def _make_months(self, written: Floats, design: Floats) -> MonthlyCases:
        def build(month: int) -> LoadCases:
            if (key := self._make_key(written, design, month)) not in self._known:
                self._known[key] = self._build_cases(written[month], design[month], month)
            return self._known[key]

        return MonthlyCases(written, design, build, is_capped=self._subject.ceiling is not None)

    @staticmethod
    def _make_key(written: Floats, design: Floats, month: int) -> bytes:
        return bytes(written[month].tobytes() + design[month].tobytes())

    def _build_cases(self, written: Floats, design: Floats, month: int) -> LoadCases:
        links, days = [], []
        for case, template in enumerate(self._subject.templates):
            loads = dict(zip(self._names, design[case].tolist(), strict=True))
            pairs = zip(loads.items(), written[case].tolist(), strict=True)
            factors = tuple(
                (name, load / own) for (name, load), own in pairs if own and load != own
            )
            links.append(_set_loads(template, loads))
            days.append(replace(self.days[case][month], factors=factors))
        return LoadCases(links, exact=self._exact, days=days, ceiling=self._subject.ceiling)


@lru_cache(maxsize=16_384)
def _follow_part(part: LoadPart, last: int, path: LoadPath, design_score: float) -> Floats:
    """Two rows of factors on a part's amount in each month: as written, and at the design load."""
    months, outlook = np.arange(last + 1), part.outlook
    ages = months - part.as_of
    loads = np.outer([1, part.day.at(design_score) / outlook.level], part.follow(months))
    if path.months_ahead:
        ahead = ages if math.isinf(path.months_ahead) else months.clip(0, int(path.months_ahead))
        # A ceiling is on the month's load, which has no day's deviation to add the doubt to.
        days = np.array([[0.0], [part.day.deviation]])
        loads *= np.exp(design_score * (np.hypot(days, outlook.added_doubt(ahead)) - days))
    if path.score:
        loads *= np.exp(path.score * np.array([outlook.doubt(ages), outlook.added_doubt(ages)]))
    return loads


def _set_loads(template: LinkModel, loads: dict[str, float]) -> LinkModel:
    """The link with these bits a second, less any service that then has nothing to carry."""
    loaded = (service for service in template.services if service.load)
    link = template.with_factors({s.name: loads.get(s.name, 0.0) / s.load for s in loaded})
    rejoined = {flows.retransmit_as for flows in link.flows}
    if all(service.load or service.name in rejoined for service in link.services):
        return link
    calls = tuple(calls for calls in link.calls if calls.load)
    flows = tuple(flows for flows in link.flows if flows.load or flows.name in rejoined)
    return replace(link, calls=calls, flows=flows)
