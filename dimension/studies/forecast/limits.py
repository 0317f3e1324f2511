"""The load that one port carries, found once for each mix of a link's services.

The months of a forecast mostly differ by one factor on all loads, and so do the members of bundles
of different sizes. One search for a port's limit then serves them all.
"""

import math
from typing import NamedTuple

import numpy as np

from dimension.equipment.installed import Installed, Side
from dimension.link.daily_variation import DailyVariation
from dimension.link.model import one_member
from dimension.search.bounds import likely_factor
from dimension.search.cached_solver import CachedSolver
from dimension.search.headroom import ROUGH_TOLERANCE, is_pool_costly
from dimension.search.load_cases import LoadCases
from dimension.studies.forecast.needs import LeastCapacities
from dimension.studies.forecast.paths import ForecastSubject, LoadPaths, MonthlyCases
from queues.arguments import Floats

#: A least capacity of up to so many times a port's shows what detail the port needs.
_WITHIN = 1.3
#: The least doubt of a limit: what the search leaves open, and a verdict in other detail.
_LEAST_DOUBT = 5e-4


class _Limit(NamedTuple):
    """A port's `cases` at about its limit, whose loads are a `row` like those of the months.

    The factors on them at which a target is missed are known to within the share `doubt`.
    """

    row: Floats
    cases: LoadCases
    doubt: float


class PortLimits:
    """The limits of the ports that one link has or could buy."""

    def __init__(
        self, subject: ForecastSubject, paths: LoadPaths, capacities: LeastCapacities
    ) -> None:
        self._paths, self._capacities = paths, capacities
        self._found: dict[tuple[tuple[int, ...], float, int], list[_Limit]] = {}
        #: Whether the members of a bundle differ from the whole link by their load alone.
        self._members_are_alike = all(
            one_member(link, 2) == link.scaled(1 / 2) for link in subject.templates
        )

    def find_factors(
        self, sides: tuple[Side, ...], months: MonthlyCases, month: int
    ) -> list[float]:
        """As `Installed.limits`, for one month."""
        if found := self._scale_limit(sides, months, month):
            limit, scale = found
            factors = [scale * each for each in limit.cases.limits(sides[0].bundle.part_capacity)]
            if abs(min(factors) - 1) > limit.doubt:  # or else it must agree with the verdict
                return factors
        return Installed(months[month], sides).limits()

    def find_risk(self, sides: tuple[Side, ...], months: MonthlyCases, month: int) -> float:
        """The share of a month's days that miss a target on these ports."""
        factors = self.find_factors(sides, months, month)
        return max(map(DailyVariation.share_above, months[month].days, factors))

    def judge(self, sides: tuple[Side, ...], months: MonthlyCases, month: int) -> bool | None:
        """Whether a month meets its targets; None unless a limit that is known already tells."""
        if found := self._scale_limit(sides, months, month, may_search=False):
            limit, scale = found
            factor = limit.cases.headroom(sides[0].bundle.part_capacity)
            if factor is not None and abs(factor * scale - 1) > limit.doubt:
                return factor * scale > 1
        return None

    def bound_members(self, port: Side, months: MonthlyCases, month: int) -> Floats:
        """The fewest and the most of these ports that each month can need; NaN where nothing says.

        They come from the port's limit at the mix of one `month`.
        """
        bounds = np.full((2, len(months.rows)), np.nan)
        if not (self._members_are_alike and (limit := self._find_limit(port, months, month))):
            return bounds
        factor = limit.cases.headroom(port.bundle.part_capacity)
        if factor is None or not 0 < factor < math.inf:
            return bounds
        is_carried = limit.row > 0
        shares = months.rows[:, is_carried] / (factor * limit.row[is_carried])
        bounds[0] = np.ceil(shares.min(axis=1) / (1 + limit.doubt))
        bounds[1] = np.ceil(shares.max(axis=1) * (1 + limit.doubt))
        bounds[1, months.rows[:, ~is_carried].any(axis=1)] = np.nan
        return bounds.clip(1)

    def _scale_limit(
        self,
        sides: tuple[Side, ...],
        months: MonthlyCases,
        month: int,
        *,
        may_search: bool = True,
    ) -> tuple[_Limit, float] | None:
        """The limit of a link's ports, and its loads over those of one of them in this month."""
        side, *others = sides
        if others or not (limit := self._find_limit(side, months, month, may_search=may_search)):
            return None
        return limit, float(limit.row.sum() * side.bundle.parts / months.rows[month].sum())

    def _find_limit(
        self, side: Side, months: MonthlyCases, month: int, *, may_search: bool = True
    ) -> _Limit | None:
        """The limit of one of a side's ports at a month's mix, if one can serve many months."""
        parts, capacity, row = side.bundle.parts, side.bundle.part_capacity, months.rows[month]
        if not (self._paths.is_monotone and side.bundle.working and months.loads[month]):
            return None
        members = 1 if self._members_are_alike else parts
        known = self._found.setdefault((side.cases, capacity, members), [])
        if limit := next((each for each in known if _is_same_mix(each.row, row)), None):
            return limit
        if not may_search or (need := self._capacities.find_nearest(capacity)) is None:
            return None
        like, member = need.answer, months[month].member(members)
        load = like.link.load * likely_factor(like.link, capacity, [like])
        cases = member.scaled(load / member.design_load)
        # An error shrinks no faster than the capacity grows.
        smaller = max((like.capacity or 0.0) / capacity, 1.0)
        error, tolerated = like.error * smaller, CachedSolver(like.link).tolerated_error()
        if like.first_level_ample and (smaller < _WITHIN or error < tolerated / 2):
            cases.search_limits(capacity, need)
        doubt = max(error, ROUGH_TOLERANCE if is_pool_costly(like.link) else _LEAST_DOUBT)
        known.append(_Limit(row * load / months.design_loads[month], cases, doubt))
        return known[-1]


def _is_same_mix(one: Floats, other: Floats) -> bool:
    """Whether two rows of loads differ only by a factor."""
    gaps = np.abs(one * other.sum() - other * one.sum())
    return bool(one.any() and gaps.max() <= 1e-9 * one.sum() * other.sum())
