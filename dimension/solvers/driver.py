"""Solve the full chain if that is cheap, or else a reduced one with an error from two solves."""

import math
from collections.abc import Callable

from dimension.link.measures import Measures
from dimension.link.records import replace
from dimension.solvers.accuracy import Services, compared, labelled
from dimension.solvers.contract import Effort, NotExact


def exact_or_reduced(
    measure: Callable[[int | None], Services],
    model: str,
    effort: Effort,
    *,
    cheap: bool,
    obstacle: str | None,
    caution: float,
    most_level: int,
    step: int = 1,
    capacity_error: float = 0.0,
) -> Measures:
    """The measures from `measure(None)`, the full chain, or `measure(level)`, a reduced one.

    The full chain is solved if it is `cheap` or demanded, unless there is an `obstacle`, which says
    why it cannot be had. A reduced chain's errors are `caution` times its gap to the chain `step`
    levels finer. `capacity_error` is the error of the reduction that finer levels do not show.
    """
    if effort.exact and obstacle:
        raise NotExact(obstacle)
    if (cheap or effort.exact) and not obstacle:
        return labelled(measure(None), f"{model}, full chain", replace(effort, exact=False))
    services = measure(effort.level)
    if effort.errors and any(own.mean_sojourn != math.inf for own in services.values()):
        services = compared(services, measure(effort.level + step), caution)
    return Measures(
        services,
        "approximate",
        f"{model}, reduced chain",
        capacity_error=capacity_error,
        refinable=effort.level < most_level,
    )
