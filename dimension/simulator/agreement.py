"""Whether computed measures and a simulation can both be right."""

import math

from dimension.link.measures import Measures
from dimension.simulator.intervals import t_factor
from dimension.simulator.results import Interval, Run

#: The chance that a link whose computed measures are all right is flagged all the same.
_FALSE_ALARM = 1e-3

#: Values further apart than this do not agree, whatever errors they state.
_CLOSE = 0.1

#: Shares that are both below this are as good as equal.
_NEGLIGIBLE = 1e-4


def disagreements(computed: Measures, run: Run) -> tuple[str, ...]:
    """The names, such as ``web.blocking``, of the computed measures that a run contradicts.

    Each interval is first widened for the number of comparisons (Bonferroni). A computed measure
    is then allowed its own stated error, and no other's; a time or a throughput, at most 10%. An
    error that is known in terms of capacity must already be in those of the measures.
    """
    values = _by_name(computed)
    stretch = t_factor(20, _FALSE_ALARM / max(len(values), 1)) / t_factor(20)
    names = []
    for name, (value, error) in values.items():
        if (found := run.estimates.get(name)) is None:
            continue
        if name.endswith(".throughput"):
            found, value = found.inverse(), 1 / value if value else math.inf
        if not _allows(
            found, stretch, value, 1e-6 + (min(error, _CLOSE) if _timed(name) else error)
        ):
            names.append(name)
    return _once(names, run)


def unconfirmed(computed: Measures, run: Run) -> tuple[str, ...]:
    """The computed measures that a run does not contradict, yet are over 10% from its values.

    The run is too rough to bear these out, so they are not to be reported as agreeing with it.
    """
    names = []
    for name, (value, _) in _by_name(computed).items():
        if (found := run.estimates.get(name)) is not None:
            low, high = sorted((value, found.value))
            if high > low * (1 + _CLOSE) and (_timed(name) or high > _NEGLIGIBLE):
                names.append(name)
    contradicted = disagreements(computed, run)
    return tuple(name for name in _once(names, run) if name not in contradicted)


def _timed(name: str) -> bool:
    return name.endswith(("sojourn", ".throughput"))


def _once(names: list[str], run: Run) -> tuple[str, ...]:
    """The names, without a `sojourn` that is the mean over again."""
    means = {
        name.removesuffix("mean_sojourn") + "sojourn": run.estimates[name]
        for name in names
        if name.endswith(".mean_sojourn")
    }
    return tuple(name for name in names if means.get(name) != run.estimates[name])


def _by_name(measures: Measures) -> dict[str, tuple[float, float]]:
    """Each measure and its relative error."""
    worst = max((service.error for service in measures.services.values()), default=0.0)
    values = {"boosted": (measures.boosted, worst)}
    for name, service in measures.services.items():
        values |= {
            f"{name}.blocking": (service.blocking, service.blocking_error),
            f"{name}.mean_sojourn": (service.mean_sojourn, service.sojourn_error),
            f"{name}.sojourn": (service.sojourn, service.sojourn_error),
            f"{name}.throughput": (service.throughput, service.sojourn_error),
            f"{name}.truncated": (service.truncated, service.error),
        }
    return {name: (value, error) for name, (value, error) in values.items() if value is not None}


def _allows(found: Interval, stretch: float, value: float, error: float) -> bool:
    if found.value == 0:
        low, high = 0.0, found.high * stretch**2 + 1e-12
    elif found.value == math.inf:
        low, high = found.low, math.inf
    else:
        low = found.value * (found.low / found.value) ** stretch
        high = found.value * (found.high / found.value) ** stretch if found.trusted else math.inf
    return low <= value * (1 + error) and value / (1 + error) <= high
