"""The load that one port carries, found once for each mix of a link's services.

The months of a forecast mostly differ by one factor on all loads, and so do the members of bundles
of different sizes. One search for a port's limit then serves them all.
"""

import math
from typing import NamedTuple

import numpy as np

from dimension.equipment.installed import Installed, Side
from dimension.link.model import one_member
from dimension.search.bounds import likely_factor
from dimension.search.headroom import find_tolerance
from dimension.search.load_cases import LoadCases
from dimension.studies.forecast.needs import LeastCapacities
from dimension.studies.forecast.paths import ForecastSubject, LoadPaths, MonthlyCases
from queues.arguments import Floats

#: A least capacity of up to so many times a port's shows what detail the port needs.
_WITHIN = 1.3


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
        self._installed, self._paths, self._capacities = subject.sides, paths, capacities
        self._found: dict[tuple[tuple[int, ...], float, int], list[_Limit]] = {}
        #: Whether the members of a bundle differ from the whole link by their load alone.
        self._members_are_alike = all(
            one_member(link, 2) == link.scaled(1 / 2) for link in subject.templates
        )

    def find_factors(
        self, sides: tuple[Side, ...], months: MonthlyCases, month: int
    ) -> list[float]:
        """As `Installed.limits`, for one month."""
        side, *others = sides
        if self._paths.is_monotone and not others and side.bundle.working and months.loads[month]:
            limit = self._find_limit(side, months, month)
            scale = limit.row.sum() * side.bundle.parts / months.rows[month].sum()
            factors = [scale * each for each in limit.cases.limits(side.bundle.part_capacity)]
            if abs(min(factors) - 1) > limit.doubt:  # or else it must agree with the verdict
                return factors
        return Installed(months[month], sides).limits()

    def bound_members(self, port: Side, months: MonthlyCases, month: int) -> Floats:
        """The fewest and the most of these ports that each month can need; NaN where nothing says.

        They come from the port's limit at the mix of one `month`.
        """
        bounds = np.full((2, len(months.rows)), np.nan)
        if not (self._paths.is_monotone and self._members_are_alike and months.loads[month]):
            return bounds
        limit = self._find_limit(port, months, month)
        factor = limit.cases.headroom(port.bundle.part_capacity)
        if factor is None or not 0 < factor < math.inf:
            return bounds
        is_carried = limit.row > 0
        shares = months.rows[:, is_carried] / (factor * limit.row[is_carried])
        bounds[0] = np.ceil(shares.min(axis=1) / (1 + limit.doubt))
        bounds[1] = np.ceil(shares.max(axis=1) * (1 + limit.doubt))
        bounds[1, months.rows[:, ~is_carried].any(axis=1)] = np.nan
        return bounds.clip(1)

    def _find_limit(self, side: Side, months: MonthlyCases, month: int) -> _Limit:
        """The limit of one of a side's ports, at the mix of a month that has some load."""
        parts, capacity, row = side.bundle.parts, side.bundle.part_capacity, months.rows[month]
        known = self._found.setdefault(
            (side.cases, capacity, 1 if self._members_are_alike else parts), []
        )
        if limit := next((each for each in known if _is_same_mix(each.row, row)), None):
            return limit
        like, today = self._capacities.find_nearest(capacity), self._paths.middle
        is_ample = like and like.first_level_ample and (like.capacity or 0.0) < _WITHIN * capacity
        if like and is_ample and side in self._installed and _is_same_mix(today.rows[0], row):
            # Today's risk needs this search anyway, and no other would find more detail.
            limit = _Limit(today.rows[0] / parts, today[0].member(parts), like.error)
        else:
            load = like.link.load * likely_factor(like.link, capacity, [like]) if like else capacity
            member = months[month].member(1 if self._members_are_alike else parts)
            cases = member.scaled(load / member.design_load)
            doubt = find_tolerance(
                cases.configured[cases.contenders[0]], capacity, exact=cases.exact
            )
            limit = _Limit(row * load / months.design_loads[month], cases, doubt)
        known.append(limit)
        return limit


def _is_same_mix(one: Floats, other: Floats) -> bool:
    """Whether two rows of loads differ only by a factor."""
    gaps = np.abs(one * other.sum() - other * one.sum())
    return bool(one.any() and gaps.max() <= 1e-9 * one.sum() * other.sum())
