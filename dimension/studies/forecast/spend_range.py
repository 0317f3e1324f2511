"""The range of a budget, by Monte Carlo over each link's spend on five paths of its load.

Links are joined by a Gaussian copula with one common factor.
"""

import math
from collections.abc import Sequence

import numpy as np

from dimension.link.daily_variation import normal_score
from queues.arguments import Floats

#: The paths in the middle of each fifth of what may come, the lowest first.
SCORES = tuple(round(normal_score(share), 12) + 0.0 for share in (0.9, 0.7, 0.5, 0.3, 0.1))

_EDGES = [normal_score(share) for share in (0.8, 0.6, 0.4, 0.2)]
_DRAWS = 2000


def draw_spend(
    spend: Floats, groups: Sequence[str | None], correlation: float, per_year: float | None
) -> dict[str | None, Floats]:
    """The spend in each draw and year, of all links under None and of each group.

    `spend` is by link, path and year. What passes `per_year` waits for the next year.
    """
    random, years = np.random.default_rng(0), spend.shape[2]
    common = np.array([normal_score((draw + 0.5) / _DRAWS) for draw in range(_DRAWS)])
    drawn = {group: np.zeros((_DRAWS, years)) for group in (None, *groups)}
    for paths, group in zip(spend, groups, strict=True):
        own = paths[0]
        if (paths != own).any():
            errors = math.sqrt(correlation) * common
            errors += math.sqrt(1 - correlation) * random.permutation(common)
            own = paths[np.searchsorted(_EDGES, errors)]
        for key in {None, group}:
            drawn[key] += own
    waiting = {group: np.zeros(_DRAWS) for group in drawn}
    for year in range(years) if per_year is not None else ():
        wanted = drawn[None][:, year] + waiting[None]
        funded = np.minimum(1, (per_year or 0.0) / wanted.clip(1e-300))
        for group, amounts in drawn.items():
            wanted = amounts[:, year] + waiting[group]
            amounts[:, year], waiting[group] = funded * wanted, (1 - funded) * wanted
    return drawn


def find_range(draws: Floats, planned: float) -> tuple[float, float]:
    """The amounts between which four draws in five lie, widened to hold the planned one."""
    low, high = np.quantile(draws, [0.1, 0.9], method="nearest").tolist()
    return min(low, planned), max(high, planned)
