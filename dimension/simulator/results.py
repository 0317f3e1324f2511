"""The result of a simulation, and whether computed measures agree with it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from dimension.link.measures import Measures
from dimension.simulator.estimation.intervals import Interval, t_factor

#: The chance that a link whose computed measures are all right is flagged all the same.
_FALSE_ALARM = 1e-3

#: Values further apart than this do not agree, whatever errors they state.
_MAX_GAP = 0.1

#: Shares that are both below this are as good as equal.
_NEGLIGIBLE = 1e-4


@dataclass(frozen=True)
class Run:
    """The measures of a simulated link.

    `estimates` has their intervals, under ``boosted`` and names such as ``web.blocking``,
    ``web.mean_sojourn``, ``web.sojourn``, ``web.throughput`` and ``web.truncated``. `doubts` says
    in sentences why the run did not converge.
    """

    measures: Measures
    estimates: Mapping[str, Interval]
    doubts: tuple[str, ...]

    @property
    def converged(self) -> bool:
        """Whether every measure reached the precision asked for, and can be trusted."""
        return not self.doubts


def disagreements(computed: Measures, run: Run) -> tuple[str, ...]:
    """The names, such as ``web.blocking``, of the computed measures that a run contradicts.

    Each interval is first widened for the number of comparisons (Bonferroni). A computed measure
    is then allowed its own stated error, and no other's; a time or a throughput, at most 10%. An
    error that is known in terms of capacity must already be in those of the measures.
    """
    values = _name_measures(computed)
    stretch = t_factor(20, _FALSE_ALARM / max(len(values), 1)) / t_factor(20)
    names = []
    for name, (value, error) in values.items():
        if (found := run.estimates.get(name)) is None:
            continue
        if name.endswith(".throughput"):
            found, value = found.inverse(), 1 / value if value else math.inf
        allowed = min(error, _MAX_GAP) if is_timed(name) else error
        if not _overlaps(found, stretch, value, 1e-6 + allowed):
            names.append(name)
    return _drop_repeats(names, run)


def unconfirmed(computed: Measures, run: Run) -> tuple[str, ...]:
    """The computed measures that a run does not contradict, yet are over 10% from its values.

    The run is too rough to bear these out, so they are not to be reported as agreeing with it.
    """
    names = []
    for name, (value, _) in _name_measures(computed).items():
        if (found := run.estimates.get(name)) is not None:
            low, high = sorted((value, found.value))
            if high > low * (1 + _MAX_GAP) and (is_timed(name) or high > _NEGLIGIBLE):
                names.append(name)
    contradicted = disagreements(computed, run)
    return tuple(name for name in _drop_repeats(names, run) if name not in contradicted)


def is_timed(name: str) -> bool:
    """Whether an estimate of this name is a time or a throughput, and not a share."""
    return name.endswith(("sojourn", "throughput"))


def select_estimates(estimates: Mapping[str, Interval], service: str) -> dict[str, Interval]:
    """The estimates of one service, under the names of the fields of `ServiceMeasures`."""
    parted = ((*name.rpartition("."), found) for name, found in estimates.items())
    return {measure: found for owner, _, measure, found in parted if owner == service}


def _drop_repeats(names: list[str], run: Run) -> tuple[str, ...]:
    """The names, without a `sojourn` that is the mean over again."""
    means = {
        name.removesuffix("mean_sojourn") + "sojourn": run.estimates[name]
        for name in names
        if name.endswith(".mean_sojourn")
    }
    return tuple(name for name in names if means.get(name) != run.estimates[name])


def _name_measures(measures: Measures) -> dict[str, tuple[float, float]]:
    """Each measure and its relative error, under the name of its estimate."""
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


def _overlaps(found: Interval, stretch: float, value: float, error: float) -> bool:
    """Whether an interval, `stretch` times as wide in the log, comes within `error` of a value."""
    if found.value == 0:
        low, high = 0.0, found.high * stretch**2 + 1e-12
    elif found.value == math.inf:
        low, high = found.low, math.inf
    else:
        low = found.value * (found.low / found.value) ** stretch
        high = found.value * (found.high / found.value) ** stretch if found.trusted else math.inf
    return low <= value * (1 + error) and value / (1 + error) <= high
