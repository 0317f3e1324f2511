"""Whether computed measures and a simulation can both be right."""

import math

from dimension.link.measures import Measures
from dimension.simulator.intervals import t_factor
from dimension.simulator.results import Interval, Run

#: The chance that a link whose computed measures are all right is flagged all the same.
_FALSE_ALARM = 1e-3


def disagreements(computed: Measures, run: Run) -> tuple[str, ...]:
    """The names, such as ``web.blocking``, of the computed measures that a run contradicts.

    Each interval is first widened for the number of comparisons (Bonferroni), and each computed
    value is given its own error.
    """
    values = _by_name(computed)
    stretch = t_factor(20, _FALSE_ALARM / max(len(values), 1)) / t_factor(20)
    # An error in capacity is magnified in the measures as the link fills.
    inherited = 3 * computed.capacity_error / max(1 - run.utilisation, 0.01)
    names = [
        name
        for name, (value, error) in values.items()
        if name in run.estimates
        and not _allows(run.estimates[name], stretch, value, error + inherited + 1e-6)
    ]
    # Where `sojourn` is the mean over again, name it once.
    means = {name.removesuffix("mean_sojourn") + "sojourn": run.estimates[name] for name in names}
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
