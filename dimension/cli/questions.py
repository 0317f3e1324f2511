"""The commands that put a question to a plan. Their docstrings are their help."""

from functools import partial
from typing import TYPE_CHECKING, Any

import dimension
from dimension.cli import options
from dimension.cli.request import Request
from dimension.errors import InputError

if TYPE_CHECKING:
    from dimension.plan.plan import Plan


def size(
    request: Request,
    exact: options.Exact = False,
    utilisation: options.Utilisation = "70%",
    sensitivity: options.Sensitivity = False,
    end_to_end: options.EndToEnd = False,
) -> None:
    """The least capacity that meets every target, and its port."""
    plan = request.read()
    request.answer(
        dimension.size,
        plan,
        exact=exact,
        utilisation=utilisation,
        sensitivity=sensitivity,
        end_to_end=end_to_end,
    )


def check(
    request: Request,
    exact: options.Exact = False,
    utilisation: options.Utilisation = "70%",
    end_to_end: options.EndToEnd = False,
) -> None:
    """What the installed capacity delivers, and its headroom."""
    plan = _read_installed(request)
    request.answer(
        dimension.check, plan, exact=exact, utilisation=utilisation, end_to_end=end_to_end
    )


def compare(request: Request, exact: options.Exact = False) -> None:
    """The capacity that each policy needs."""
    plan = request.read()
    request.answer(dimension.compare, plan, exact=exact)


def simulate(
    request: Request,
    precision: options.Precision = "1%",
    budget: options.Budget = "10",
    seed: options.Seed = 0,
) -> None:
    """Check by simulation, beside the computed values."""
    plan = _read_installed(request)
    request.answer(dimension.simulate, plan, precision=precision, budget=budget, seed=seed)


def forecast(
    request: Request,
    exact: options.Exact = False,
    years: options.Years = 5,
    start: options.Start = None,
    growth: options.Growth = None,
    lead_time: options.LeadTime = None,
    budget_per_year: options.BudgetPerYear = None,
    by: options.By = None,
    utilisation: options.Utilisation = "70%",
) -> None:
    """When each link runs out, what to order, and the budget."""
    plan = request.read(lead_time=lead_time)
    request.answer(
        dimension.forecast,
        plan,
        exact=exact,
        years=years,
        start=start,
        growth=growth,
        budget_per_year=budget_per_year,
        by=by,
        utilisation=utilisation,
    )


def replay(
    request: Request,
    series: options.Series,
    exact: options.Exact = False,
    utilisation: options.Utilisation = "70%",
    *,
    reading: dict[str, Any],
) -> None:
    """The measured days on which each link would have missed."""
    plan = request.read(series)
    request.answer(
        partial(dimension.replay, series), plan, exact=exact, utilisation=utilisation, **reading
    )


def _read_installed(request: Request) -> "Plan":
    """The plan, for a question about installed capacity."""
    if request.load and request.plan is None and request.capacity is None:
        raise InputError("--load needs the installed capacity here; add one like --capacity 1Gb/s")
    return request.read()
