"""The questions that a script can ask of a plan.

Every function takes a validated `Plan`, raises `InputError` for input that cannot be used, and
reports a link that has no answer in that link's `problem`, so that it never stops the others.
"""

import math
from collections.abc import Iterable
from concurrent.futures import Executor
from datetime import date
from numbers import Integral, Real
from typing import TYPE_CHECKING

from dimension.errors import InputError
from dimension.plan.plan import Plan
from dimension.results import Result
from dimension.studies.check import check_links
from dimension.studies.compare import compare_policies
from dimension.studies.curve import curve_frame, curve_points
from dimension.studies.forecast import forecast_links
from dimension.studies.outcomes import UTILISATION
from dimension.studies.size import size_links
from dimension.studies.survey import Survey
from dimension.workers.spread import Progress, Workers

if TYPE_CHECKING:
    import pandas as pd

PRECISION = 0.01
BUDGET = 10.0
YEARS = 5
_MOST_YEARS = 50


def size(
    plan: Plan,
    *,
    utilisation: float = UTILISATION,
    sensitivity: bool = False,
    end_to_end: bool = False,
    exact: bool = False,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> Result:
    """The least capacity at which each link meets every target, and the port to buy.

    Args:
        plan: The services and links; in a network, the demands and failures too.
        utilisation: The fixed utilisation of the rule of thumb that stands beside each answer.
        sensitivity: Also size each link with every flow size, peak rate and holding time halved
            and doubled.
        end_to_end: Hold the targets for each demand over its whole path, not for each link.
        exact: Use no reduced model, and raise `InputError` for a link that needs one.
        executor: Where to run. By default in this process, or on every core if that pays.
        progress: Called with the number of jobs done and the number in all. A study with several
            stages counts each from zero.
    """
    _require_fraction("utilisation", utilisation)
    with Workers(executor, progress) as workers:
        survey = Survey(plan, workers, exact=exact, end_to_end=end_to_end)
        return Result(size_links(survey, utilisation=utilisation, sensitivity=sensitivity))


def check(
    plan: Plan,
    *,
    utilisation: float = UTILISATION,
    end_to_end: bool = False,
    exact: bool = False,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> Result:
    """What each installed capacity delivers, and the factor by which its loads can grow.

    Every link needs a `capacity`. Each demand of a network gets its end-to-end measures. The
    arguments are those of `size`.
    """
    _require_fraction("utilisation", utilisation)
    with Workers(executor, progress) as workers:
        survey = Survey(plan, workers, exact=exact, end_to_end=end_to_end)
        return Result(check_links(survey, utilisation=utilisation))


def compare(
    plan: Plan,
    *,
    exact: bool = False,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> Result:
    """The least capacity of each link under the mixed, segregated and integrated policies.

    A link's main answer is that of its own policy. The arguments are those of `size`.
    """
    with Workers(executor, progress) as workers:
        return Result(compare_policies(Survey(plan, workers, exact=exact)))


def simulate(
    plan: Plan,
    *,
    precision: float = PRECISION,
    budget: float = BUDGET,
    seed: int = 0,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> Result:
    """`check` by simulation, with 95% confidence intervals beside the computed values.

    Args:
        plan: A plan in which every link has a `capacity`.
        precision: Stop once each interval's half-width is within this share of its value.
        budget: Stop after this many seconds on a link, and say that it did not converge.
        seed: The same seed gives the same results, unless the budget ends a run.
        executor: As for `size`.
        progress: As for `size`.
    """
    from dimension.studies.simulate import simulate_links

    _require_fraction("precision", precision)
    _require(_is_positive(budget), "budget", budget, "a number of seconds above 0")
    _require(isinstance(seed, Integral) and seed >= 0, "seed", seed, "a whole number, 0 or more")
    with Workers(executor, progress) as workers:
        survey = Survey(plan, workers)
        return Result(simulate_links(survey, precision=precision, budget=budget, seed=seed))


def forecast(
    plan: Plan,
    *,
    start: date | str | None = None,
    years: int = YEARS,
    exact: bool = False,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> Result:
    """The month in which each link first misses a target, when to order, and each year's port.

    Args:
        plan: A plan with a `growth` on its services or links, and perhaps a `lead_time`.
        start: The month in which the plan's loads hold, as a date or '2030-01'; by default today.
        years: How far to look ahead.
        exact: As for `size`.
        executor: As for `size`.
        progress: As for `size`.
    """
    start = _month(start) if isinstance(start, str) else start or date.today()
    is_usable = isinstance(start, date) and 1900 <= start.year <= 2200
    _require(is_usable, "start", start, "a date between 1900 and 2200")
    is_usable = isinstance(years, Integral) and 1 <= years <= _MOST_YEARS
    _require(is_usable, "years", years, f"a whole number from 1 to {_MOST_YEARS}")
    with Workers(executor, progress) as workers:
        return Result(forecast_links(Survey(plan, workers, exact=exact), start=start, years=years))


def curve(
    plan: Plan,
    link: str | None = None,
    *,
    capacity_bps: Iterable[float] | None = None,
    load_factor: Iterable[float] | None = None,
    exact: bool = False,
    executor: Executor | None = None,
) -> "pd.DataFrame":
    """Every measure of one link over capacity, load or both: a row for each point.

    Measures are in columns such as ``voice.blocking`` and ``web.sojourn_s``. In a network each row
    is of the direction and failure that is worst there.

    Args:
        plan: Any plan.
        link: The name of the link; not needed where the plan has one.
        capacity_bps: Capacities that carry load, so `usable` does not apply. With neither this nor
            `load_factor`, a range about the least capacity.
        load_factor: Factors on all of the link's loads. Without `capacity_bps` they apply at the
            installed capacity or, where the link has none, at the least that each load needs.
        exact: As for `size`.
        executor: As for `size`.
    """
    capacities, factors = _points("capacity_bps", capacity_bps), _points("load_factor", load_factor)
    with Workers(executor) as workers:
        survey = Survey(plan, workers, exact=exact)
        return curve_frame(curve_points(survey, link, capacities, factors))


def _month(text: str) -> date:
    try:
        return date.fromisoformat(f"{text}-01" if text.count("-") == 1 else text)
    except ValueError:
        raise InputError(f"start: '{text}' is no month; write it like 2030-01") from None


def _points(name: str, values: Iterable[float] | None) -> list[float] | None:
    if values is None:
        return None
    points = list(values) if isinstance(values, Iterable) else []
    is_usable = bool(points) and all(map(_is_positive, points))
    _require(is_usable, name, values, "a list of numbers above 0")
    return [float(point) for point in points]


def _is_positive(value: float) -> bool:
    return isinstance(value, Real) and 0 < value < math.inf


def _require_fraction(name: str, value: float) -> None:
    _require(_is_positive(value) and value <= 1, name, value, "above 0 and at most 1 (100%)")


def _require(holds: bool, name: str, value: object, expected: str) -> None:
    if not holds:
        raise InputError(f"{name} must be {expected}, not {value!r}")
