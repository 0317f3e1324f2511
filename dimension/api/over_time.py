"""The questions about a plan over time: the years to come, and the days that were measured."""

from concurrent.futures import Executor
from dataclasses import replace
from datetime import date, timedelta
from numbers import Integral
from pathlib import Path
from typing import TYPE_CHECKING, Any, Unpack, cast

from dimension.api.arguments import (
    Fraction,
    Options,
    apply_growth,
    apply_settings,
    find_own_column,
    read_money,
    read_month,
    read_share,
    require,
    start_workers,
)
from dimension.api.result import Result
from dimension.equipment.ports import UTILISATION, YEARS
from dimension.io.plans.overrides import Overrides
from dimension.plan.limits import MOST_YEARS
from dimension.plan.plan import Plan
from dimension.studies.survey import Survey
from dimension.workers.parallel_map import Progress, Workers

if TYPE_CHECKING:
    from dimension.io.series import Sources
    from dimension.studies.findings import Study
    from dimension.studies.forecast.budget import Budget
    from dimension.studies.forecast.findings import ForecastFindings


def forecast(
    plan: Plan,
    *,
    start: date | str | None = None,
    years: int = YEARS,
    growth: Fraction | Overrides | None = None,
    lead_time: str | timedelta | None = None,
    budget_per_year: float | str | None = None,
    by: str | None = None,
    monthly: bool = False,
    utilisation: Fraction = UTILISATION,
    exact: bool = False,
    executor: Executor | None = None,
    progress: Progress | None = None,
    **options: Unpack[Options],
) -> Result:
    """Find when each link runs out, what to order by when and, with prices, what that costs.

    Parameters
    ----------
    plan
        A plan with a ``growth``, and perhaps ``growth_high``, a ``season``, ``changes`` and
        ``prices``. The table that `busy_hour` gives has the first three.
    start
        The first month, as a date or ``"2030-01"``; by default today. The plan's loads hold then,
        unless they have an ``as_of``.
    years
        How far to look ahead.
    growth
        Yearly growth in place of the plan's: one share for every load, or a share for some
        services, as ``{"video": "40%"}`` or ``["10%", "video=40%"]``. A bare number is a
        fraction, so 0.3 is 30%, and 30 is refused. A range keeps its width.
    lead_time
        The time from order to use, in place of the plan's setting: ``"3 months"``, or a timedelta.
        That of a link or a port comes before it.
    budget_per_year
        The most to spend in each twelve months. Orders that do not fit wait, and the risk that
        their links then run is given.
    by
        One of the planner's own columns, such as ``"region"``, by which to add up the spend too.
    monthly
        Whether to size every month too, for ``months``.
    utilisation, exact, executor, progress, **options
        As for `size`.

    Returns
    -------
    Result
        Its ``links`` have ``runs_out`` with its range, and ``order_by``, and its ``years`` each
        year's need. With prices, ``orders`` is each link's cheapest sequence of upgrades and
        ``spend_by_year`` the budget with its range.

    Raises
    ------
    InputError
        As for `size`.

    Examples
    --------
    >>> import dimension
    >>> link = dimension.Link(name="a", capacity="10 Gb/s", load={"web": "8 Gb/s"})
    >>> plan = dimension.Plan(links=[link], ports="10 Gb/s, 100 Gb/s", prices="900, 6000")
    >>> result = dimension.forecast(plan, start="2030-01", years=3, growth="40%")
    >>> result.orders[["action", "needed_by", "price"]]
              action  needed_by  price
    0  add 1x10 Gb/s 2030-09-01  900.0
    1  add 1x10 Gb/s 2032-10-01  900.0
    """
    from dimension.report.questions.forecast import ForecastReport

    plan = apply_settings(plan, options, lead_time=lead_time)
    horizon = start, years, growth, budget_per_year, by, monthly, utilisation, exact
    with start_workers(executor, progress, options) as workers:
        return Result(ForecastReport(*run_forecast(plan, workers, *horizon)))


def run_forecast(
    plan: Plan,
    workers: Workers,
    start: date | str | None,
    years: int = YEARS,
    growth: Fraction | Overrides | None = None,
    budget_per_year: float | str | None = None,
    by: str | None = None,
    monthly: bool = False,
    utilisation: Fraction = UTILISATION,
    exact: bool = False,
) -> "tuple[Study[ForecastFindings], Budget | None]":
    """The study and the budget, once these arguments of `forecast` have been checked."""
    from dimension.studies.forecast.study import forecast_links

    first, share = read_month(start), read_share("utilisation", utilisation)
    is_usable = isinstance(years, Integral) and 1 <= years <= MOST_YEARS
    require(is_usable, "years", years, f"a whole number from 1 to {MOST_YEARS}")
    plan, of_services = apply_growth(plan, growth)
    most = None if budget_per_year is None else read_money("budget_per_year", budget_per_year, plan)
    column = None if by is None else find_own_column(by, plan)
    study, budget = forecast_links(
        plan,
        workers,
        start=first,
        years=years,
        utilisation=share,
        growth=of_services,
        exact=exact,
        monthly=monthly,
        budget_per_year=most,
        by=column,
    )
    given = {f"{name}.growth": f"{100 * rate:.6g}%" for name, rate in of_services.items()}
    return replace(study, options={**study.options, **given}), budget


def replay(
    series: "Sources",
    plan: Plan,
    *,
    utilisation: Fraction = UTILISATION,
    exact: bool = False,
    executor: Executor | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> Result:
    """Find the measured days on which each link would have missed its targets.

    Every interval is judged at the installed capacity, or else at the one that `size` gives, and
    at the capacity of the rule of thumb.

    Parameters
    ----------
    series
        Measured traffic, as for `busy_hour`: a file, a folder, a DataFrame or a list of them.
    plan
        A plan whose links have the names of those in the series.
    utilisation, exact, executor, progress
        As for `size`.
    **options
        The options of `size`, and those by which `busy_hour` reads a series, such as ``unit``.

    Returns
    -------
    Result
        Its ``links`` have ``days_missed`` and ``hours_missed``, and its ``days`` each day's peak.
        A link meets its targets if its busy hour missed on no more days than the plan's ``risk``.

    Raises
    ------
    InputError
        As for `size`, and if the series cannot be read or has no link of the plan.

    Examples
    --------
    >>> import dimension
    >>> link = dimension.Link(name="york-hull", capacity="1 Gb/s", load={"web": "450 Mb/s"})
    >>> result = dimension.replay("data/traffic.csv", dimension.Plan(links=[link]))
    >>> int(result.links.days_missed[0])
    0
    """
    from dimension.io.series import read_traffic
    from dimension.report.questions.replay import ReplayReport
    from dimension.studies.replay.study import replay_links

    names = options.keys() & Options.__annotations__.keys()
    shared = cast(Options, {name: options.pop(name) for name in names})
    share, plan = read_share("utilisation", utilisation), apply_settings(plan, shared)
    measured = read_traffic(series, plan.links, **options)
    plan = plan.model_copy(update={"sources": (*plan.sources, *map(Path, measured.files))})
    with start_workers(executor, progress, shared) as workers:
        survey, is_named = Survey(plan, workers, exact=exact), options.get("service") is not None
        study = replay_links(survey, measured, utilisation=share, is_service_named=is_named)
    return Result(ReplayReport(study))
