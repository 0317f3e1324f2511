"""The questions about a plan's capacity today."""

from collections.abc import Iterable
from concurrent.futures import Executor
from datetime import timedelta
from numbers import Integral
from typing import TYPE_CHECKING, Unpack

from dimension.api.arguments import (
    Fraction,
    Options,
    apply_settings,
    read_points,
    read_seconds,
    read_share,
    require,
    start_workers,
)
from dimension.api.result import Result
from dimension.equipment.ports import UTILISATION
from dimension.plan.plan import Plan
from dimension.report.questions.check import CheckReport
from dimension.report.questions.compare import CompareReport
from dimension.report.questions.size import SizeReport
from dimension.studies.check import check_links
from dimension.studies.compare import compare_policies
from dimension.studies.curve import tabulate_curve
from dimension.studies.size import size_links
from dimension.studies.survey import Survey
from dimension.workers.parallel_map import Progress

if TYPE_CHECKING:
    import pandas as pd

PRECISION = 0.01
BUDGET = 10.0


def size(
    plan: Plan,
    *,
    utilisation: Fraction = UTILISATION,
    sensitivity: bool = False,
    end_to_end: bool = False,
    exact: bool = False,
    executor: Executor | None = None,
    progress: Progress | None = None,
    **options: Unpack[Options],
) -> Result:
    """Find the least capacity at which each link meets every target, and the port to buy.

    Parameters
    ----------
    plan
        The services and links; in a network, the demands and failures too.
    utilisation
        The fixed utilisation of the rule of thumb that stands beside each answer.
    sensitivity
        Also size each link with every flow size, peak rate, holding time and load halved and
        doubled.
    end_to_end
        Hold the targets for each demand over its whole path, split among the links at least cost.
    exact
        Use no reduced model.
    executor
        Where to run. By default in this process, or on every core if that pays.
    progress
        Called with the number of jobs done and the number in all. A study with several stages
        counts each from zero.
    **options
        ``variation``, ``risk``, ``max_utilisation``, ``failures``, ``ports`` and ``reconcile``
        replace those settings of the plan. ``set`` replaces any setting or service's field:
        ``{"web.size": "4 MB"}``. ``jobs`` is the most cores to use, and ``cluster`` the address of
        a dask scheduler. ``time_limit`` is the processor time that one link may take, in seconds
        or as ``"10 min"``: by default two minutes, and ``math.inf`` for no limit.

    Returns
    -------
    Result
        Its ``links`` have ``needed_bps`` and ``port_bps``, or else a ``problem``.

    Raises
    ------
    InputError
        If an argument cannot be used, or `exact` is asked of a link that is too large for it.

    Examples
    --------
    >>> import dimension
    >>> trunks = dimension.Link(name="trunks", load={"voice": "120 Erl"})
    >>> result = dimension.size(dimension.Plan(links=[trunks]), variation="30%")
    >>> int(result.services.channels[0])
    176
    """
    share, plan = read_share("utilisation", utilisation), apply_settings(plan, options)
    with start_workers(executor, progress, options) as workers:
        survey = Survey(plan, workers, exact=exact, end_to_end=end_to_end)
        return Result(SizeReport(size_links(survey, utilisation=share, sensitivity=sensitivity)))


def check(
    plan: Plan,
    *,
    utilisation: Fraction = UTILISATION,
    end_to_end: bool = False,
    exact: bool = False,
    executor: Executor | None = None,
    progress: Progress | None = None,
    **options: Unpack[Options],
) -> Result:
    """Find what each installed capacity delivers, and how much more load it can take.

    Parameters
    ----------
    plan
        A plan whose links have a ``capacity``. Those that have none are listed, and not checked.
    utilisation, end_to_end, exact, executor, progress, **options
        As for `size`.

    Returns
    -------
    Result
        Its ``links`` have ``meets_targets``, ``needed_bps``, ``headroom`` and ``risk``, and its
        ``demands`` their measures from end to end.

    Raises
    ------
    InputError
        As for `size`, and if no link has a capacity.

    Examples
    --------
    >>> import dimension
    >>> link = dimension.Link(name="a", capacity="2.5 Gb/s", load={"web": "2 Gb/s"})
    >>> result = dimension.check(dimension.Plan(links=[link]), variation="30%")
    >>> round(result.links.days_missed_a_year[0])
    33
    """
    share, plan = read_share("utilisation", utilisation), apply_settings(plan, options)
    with start_workers(executor, progress, options) as workers:
        survey = Survey(plan, workers, exact=exact, end_to_end=end_to_end)
        return Result(CheckReport(check_links(survey, utilisation=share)))


def compare(
    plan: Plan,
    *,
    exact: bool = False,
    executor: Executor | None = None,
    progress: Progress | None = None,
    **options: Unpack[Options],
) -> Result:
    """Find each link's least capacity under the mixed, segregated and integrated policies.

    Parameters
    ----------
    plan, exact, executor, progress, **options
        As for `size`.

    Returns
    -------
    Result
        Its ``policies`` have the three side by side, and its ``links`` a row for each.

    Raises
    ------
    InputError
        As for `size`.

    Examples
    --------
    >>> import dimension
    >>> link = dimension.Link(name="a", load={"video": "20 Erl", "web": "100 Mb/s"})
    >>> row = dimension.compare(dimension.Plan(links=[link])).policies.iloc[0]
    >>> bool(row.mixed_bps < row.segregated_bps)
    True
    """
    plan = apply_settings(plan, options)
    with start_workers(executor, progress, options) as workers:
        return Result(CompareReport(compare_policies(Survey(plan, workers, exact=exact))))


def simulate(
    plan: Plan,
    *,
    precision: Fraction = PRECISION,
    budget: float | str | timedelta = BUDGET,
    seed: int = 0,
    executor: Executor | None = None,
    progress: Progress | None = None,
    **options: Unpack[Options],
) -> Result:
    """Check by simulation, with 95% confidence intervals beside the computed values.

    Parameters
    ----------
    plan
        As for `check`.
    precision
        Stop once each interval's half-width is within this share of its value.
    budget
        Stop after this long on a link, and say that it did not converge. A number is in seconds.
    seed
        The same seed gives the same results, unless the budget ends a run.
    executor, progress, **options
        As for `size`.

    Returns
    -------
    Result
        Its ``services`` have the simulated measures, their intervals and the computed values.

    Raises
    ------
    InputError
        As for `check`.

    Examples
    --------
    >>> import dimension
    >>> link = dimension.Link(name="a", capacity="100 Mb/s", load={"web": "50 Mb/s"})
    >>> result = dimension.simulate(dimension.Plan(links=[link]), precision="5%")
    >>> bool(result.services.agrees[0])
    True
    """
    from dimension.report.questions.simulate import SimulateReport
    from dimension.studies.simulate import simulate_links

    share, plan = read_share("precision", precision), apply_settings(plan, options)
    seconds = read_seconds("budget", budget)
    require(isinstance(seed, Integral) and seed >= 0, "seed", seed, "a whole number, 0 or more")
    with start_workers(executor, progress, options) as workers:
        study = simulate_links(Survey(plan, workers), precision=share, budget=seconds, seed=seed)
    return Result(SimulateReport(study))


def curve(
    plan: Plan,
    link: str | None = None,
    *,
    capacity_bps: Iterable[float] | None = None,
    load_factor: Iterable[float] | None = None,
    exact: bool = False,
    executor: Executor | None = None,
    **options: Unpack[Options],
) -> "pd.DataFrame":
    """Tabulate every measure of one link over capacity, load or both.

    Parameters
    ----------
    plan
        Any plan.
    link
        The name of the link; not needed where the plan has one.
    capacity_bps
        Capacities that carry load, so ``usable`` does not apply. With neither this nor
        `load_factor`, a range about the least capacity.
    load_factor
        Factors on all of the link's loads. Without `capacity_bps` they apply at the installed
        capacity or, where the link has none, at the least that each load needs.
    exact, executor, **options
        As for `size`.

    Returns
    -------
    pandas.DataFrame
        A row for each point, with measures at the design load in columns such as
        ``voice.blocking`` and ``web.sojourn_s``. Each row is of the direction and failure that is
        worst there.

    Raises
    ------
    InputError
        As for `size`, and if there is no such link.

    Examples
    --------
    >>> import dimension
    >>> plan = dimension.Plan(links=[dimension.Link(name="a", load={"web": "80 Mb/s"})])
    >>> dimension.curve(plan, capacity_bps=[90e6, 120e6]).meets_targets.tolist()
    [False, True]
    """
    import pandas as pd

    capacities = read_points("capacity_bps", capacity_bps)
    factors = read_points("load_factor", load_factor)
    plan = apply_settings(plan, options)
    with start_workers(executor, None, options) as workers:
        survey = Survey(plan, workers, exact=exact)
        return pd.DataFrame(tabulate_curve(survey, link, capacities, factors))
