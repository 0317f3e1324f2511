"""What `exact` means, how two solves give an error, and the fitted constants of error estimates."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import TypeAlias

from dimension.link.measures import Measures, ServiceMeasures
from dimension.solvers.contract import Effort, NotExact

Services: TypeAlias = Mapping[str, ServiceMeasures]

#: The largest numerical error of a result that is called exact.
EXACT = 5e-6

# Fitted constants, by family of links.

#: One elastic service in an environment: its error over the gap to the next finer solve.
MODULATED_CAUTION = 2.5

#: Round trips: how far measured TCP may be from the time that they add (benchmarks/tcp.py).
TCP_ERROR = 0.38


def gap(one: float | None, other: float | None) -> float:
    """The relative difference of two solves of one measure; 0 if the first has no finite value."""
    if not (one and other and one < math.inf):
        return 0.0
    return 1 - min(one, other) / max(one, other)


def compared(own: Services, other: Services, caution: float) -> dict[str, ServiceMeasures]:
    """The measures `own`, with errors raised by `caution` times their gap to another solve."""

    def widened(one: ServiceMeasures, two: ServiceMeasures) -> ServiceMeasures:
        times = max(gap(one.mean_sojourn, two.mean_sojourn), gap(one.sojourn, two.sojourn))
        return replace(
            one,
            blocking_error=one.blocking_error + caution * gap(one.blocking, two.blocking),
            sojourn_error=one.sojourn_error + caution * times,
        )

    return {name: widened(measured, other[name]) for name, measured in own.items()}


def labelled(services: Services, model: str, effort: Effort) -> Measures:
    """Measures of the model as declared, called exact if their numerical error allows."""
    error = max(measured.error for measured in services.values())
    if error > EXACT and effort.exact:
        raise NotExact(f"its measures can be computed only to about {error:.0e}")
    return Measures(services, "exact" if error <= EXACT else "approximate", model)
