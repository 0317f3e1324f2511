"""What `exact` means, how two solves give an error, and the fitted constants of error estimates."""

import math
from collections.abc import Mapping
from typing import TypeAlias

from dimension.link.measures import Measures, ServiceMeasures
from dimension.link.records import replace
from dimension.solvers.contract import Effort, NotExact

Services: TypeAlias = Mapping[str, ServiceMeasures]

#: The largest numerical error of a result that is called exact.
EXACT = 5e-6

#: The measures whose error is `sojourn_error`.
_TIMES = ("mean_sojourn", "sojourn", "throughput")

# Fitted constants, by family of links. `benchmarks/calibration.py --fit` finds the least value of
# each that covers the true errors while the others stay; most are set above it, for a margin.

#: One elastic service in an environment: its error over the gap to the next finer solve.
MODULATED_CAUTION = 2.5
#: Spells fitted by phases: the error over the gap to half as many, and the least error.
FITTED_SPELLS_CAUTION, FITTED_SPELLS_FLOOR = 2.5, 1e-3
#: Subscribers counted together with a Poisson part: the error over the gap to `Depleted`, and what
#: bursts and a full outage add to that factor.
MIXED_POPULATION_CAUTION, MIXED_BURSTS_CAUTION, MIXED_OUTAGE_CAUTION = 0.1, 0.8, 1.4
#: Calls reduced to a chain that is not their own: the error over the effect of doubling its speed,
#: and what each share of the variance that is given the wrong time scale adds to that factor.
SPEED_CAUTION, SPEED_PER_MERGED = 0.25, 3.0
#: What bursts or overflow of calls add to it.
SPEED_OF_SURGES = 0.5
#: That effect on the capacity, in deviations of the occupancy, on nine links in ten.
TIMING_BOUND = 0.1

#: Messages beside calls: the error over the gap to the next finer solve. Messages in any
#: environment: the rounding error over the gap to a solve in another unit of work.
MESSAGES_CAUTION, ROUNDING_CAUTION = 2.5, 10.0
#: What messages add to the error of merging stream services, in deviations of their occupancy.
#: It and the first above are set past what `--fit` gives, to cover the worst of the fitting seeds.
MESSAGES_MERGED = 0.04

#: Calls on the chain of their occupancy: the error over the gap to ignoring refusals and redials.
CALL_ADJUSTMENT = 0.15
#: Errors in the pool, in deviations of the occupancy: of the mix of calls on that chain, for each
#: unit of spread in holding times; and of taking overflow as bursts, or brief bursts as Pascal's.
CALL_MIX, PEAKED_CALLS = 0.05, 0.013
#: Quick calls that give way to slow ones: the error of their blocking, over that blocking.
GIVING_WAY = 1.8

#: Round trips: how far measured TCP may be from the time that they add (benchmarks/tcp.py).
TCP_ERROR = 0.38

#: Several services from a short run. Its error is so many standard errors, and besides a share of
#: the capacity: the bias, times the capacity's margin, over the gap left between time scales.
#: Rare and long overloads add the last, times the root of the margin.
SAMPLED_CAUTION, SAMPLED_BIAS, SAMPLED_OVERLOADS = 2.2, 0.02, 0.02
#: The coarse chain of several services: its error over the gap to longer steps; and errors in
#: capacity, by the deviation of the total rate, from smoothed limits and from merged services.
COARSE_CAUTION, COARSE_LIMITS, COARSE_MERGING = 2.0, 0.004, 0.4

#: Any sizes (benchmarks/calibration_sizes.py). The relative error of the delay that the environment
#: causes is the first times the mismatch of the equivalent sizes. A correction by two sizes adds
#: the second, and the third times the correction, as far as the two are unlike the true sizes.
SIZES_MISMATCH, SIZES_FLOOR, SIZES_CORRECTION = 1.2, 0.015, 1.5
#: The least relative error of a delay or a blocking.
SIZES_LEAST = 0.002
#: A percentile's and the blocking's further error, over their change if other flows were twice as
#: large; for the blocking, for each unit of mismatch.
SIZES_PERCENTILE, SIZES_BLOCKING = 0.7, 3.0
#: Services split into exponential ones: the relative error of a delay, for each unit of misfit.
SIZES_SPLIT = 0.3


def gap(one: float | None, other: float | None) -> float:
    """The relative difference of two solves of one measure; 0 if the first has no finite value."""
    if not (one and other and one < math.inf):
        return 0.0
    return 1 - min(one, other) / max(one, other)


def compared(
    own: Services, other: Services, caution: float, floor: float = 0.0
) -> dict[str, ServiceMeasures]:
    """These measures, with errors raised by `floor` and `caution` times their gap to `other`."""

    def widened(one: ServiceMeasures, two: ServiceMeasures) -> ServiceMeasures:
        times = max(gap(getattr(one, name), getattr(two, name)) for name in _TIMES)
        return replace(
            one,
            blocking_error=one.blocking_error + caution * gap(one.blocking, two.blocking) + floor,
            sojourn_error=one.sojourn_error + caution * times + floor,
        )

    return {name: widened(measured, other[name]) for name, measured in own.items()}


def extrapolated(fine: Services, rough: Services, power: float) -> dict[str, ServiceMeasures]:
    """Richardson's extrapolation, as fine * (fine / rough) ** power, which stays positive."""

    def beyond(one: ServiceMeasures, two: ServiceMeasures) -> ServiceMeasures:
        pairs = {n: (getattr(one, n), getattr(two, n)) for n in ("blocking", *_TIMES)}
        moved = {n: a * (a / b) ** power for n, (a, b) in pairs.items() if 0 < gap(a, b) < 1}
        return replace(one, **moved | {"blocking": min(moved.get("blocking", one.blocking), 1.0)})

    return {name: beyond(measured, rough[name]) for name, measured in fine.items()}


def labelled(services: Services, model: str, effort: Effort) -> Measures:
    """Measures of the model as declared, called exact if their numerical error allows."""
    error = max(measured.error for measured in services.values())
    if error > EXACT and effort.exact:
        raise NotExact(f"its measures can be computed only to about {error:.0e}")
    return Measures(services, "exact" if error <= EXACT else "approximate", model)
