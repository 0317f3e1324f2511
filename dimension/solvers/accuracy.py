"""Error estimates: their constants, the gap between two solves, and the threshold of `exact`."""

import math
from collections.abc import Callable, Mapping
from typing import TypeAlias

from dimension.link.measures import Measures, ServiceMeasures
from dimension.link.model import replace
from dimension.solvers.contract import Effort, NotExact

Services: TypeAlias = Mapping[str, ServiceMeasures]

#: The measures whose error is `sojourn_error`.
_TIMES = ("mean_sojourn", "sojourn", "throughput")

#: The largest numerical error of a result that is called exact.
#: Not fitted: it defines `exact`, as about six digits.
EXACT_TOLERANCE = 5e-6
#: The error in mean times to which a chain is pruned where it is too large to be exact.
#: Not fitted: it is less than a sampled run leaves, and the error is estimated in each solve.
PRUNED_TOLERANCE = 3e-3

# Constants of the error estimates. `benchmarks/calibration.py --fit` finds the least value of each
# that covers the true errors of the families that name it. Where that value is 0, a harder link in
# tests/solvers needs the term. A constant that no family names says why it is not fitted.

#: One elastic service in an environment: its error over the gap to the next finer solve.
REDUCED_CHAIN_ERROR_FACTOR = 2.5
#: Spells fitted by phases: the error over the gap to half as many, and the least error.
SPELL_FIT_ERROR_FACTOR, SPELL_FIT_MIN_ERROR = 2.5, 1e-3
#: Subscribers counted together with a Poisson part: the error over the gap to `Depleted`, and what
#: bursts and a full outage add to that factor.
MIXED_POPULATION_ERROR_FACTOR, MIXED_BURSTS_ERROR_FACTOR, MIXED_OUTAGE_ERROR_FACTOR = 0.1, 0.8, 1.4
#: Calls reduced to a chain that is not their own: the error over the effect of doubling its speed.
#: Each share of the variance with the wrong time scale adds the second, and bursts or overflow the
#: third.
CALL_SPEED_ERROR_FACTOR, MERGED_CALLS_ERROR_FACTOR, BURSTY_CALLS_ERROR_FACTOR = 0.25, 3.0, 0.5
#: That effect on the capacity, in deviations of the occupancy, on nine links in ten.
#: Not fitted: it is a quantile, which `python benchmarks/calibration_environment.py` measures.
CALL_SPEED_EFFECT_BOUND = 0.1

#: Messages beside calls: the error over the gap to the next finer solve, and what merging stream
#: services adds, in deviations of their occupancy.
MESSAGE_CHAIN_ERROR_FACTOR, MESSAGE_MERGED_CALLS_ERROR = 2.5, 0.04
#: Messages in any environment: the rounding error over the gap to a solve in another unit of work.
#: Not fitted: no yardstick resolves rounding. Two roundings can agree by chance, so it is wide.
ROUNDING_ERROR_FACTOR = 10.0

#: Calls on the chain of their occupancy: the error over the gap to ignoring refusals and redials.
REDIAL_ERROR_FACTOR = 0.15
#: The error in the pool from the mix of calls on that chain, in deviations of the occupancy, for
#: each unit of spread in holding times; and the spread that is added, as alike times err too.
CALL_MIX_POOL_ERROR, MIN_HOLDING_SPREAD = 0.05, 0.15
#: The same error from taking overflow as bursts, or brief bursts as Pascal arrivals.
#: Not fitted: it shows on small links, whose capacity moves in steps too large to fit it to, so
#: `python benchmarks/calibration_calls.py` measures it on their blocking.
PEAKEDNESS_POOL_ERROR = 0.013
#: Quick calls that leave a reserve to slow ones: the error of their blocking, over that blocking.
TRUNK_RESERVATION_ERROR_FACTOR = 1.8

#: Round trips: how far measured TCP may be from the time that they add, as a share of that time.
#: Not fitted: it is the model's error, not a solver's. `python benchmarks/tcp.py` measures it.
TCP_ERROR = 0.38

#: Several services from a short run. Its error is so many standard errors, and besides a share of
#: the capacity: the bias, times the capacity's margin, over the gap left between time scales.
#: Rare and long overloads add the last, times the root of the margin.
SAMPLED_STANDARD_ERRORS, SAMPLED_BIAS_FACTOR, SAMPLED_OVERLOAD_ERROR_FACTOR = 2.2, 0.02, 0.02
#: The coarse chain of several services: its error over the gap to longer steps; and errors in
#: capacity, by the deviation of the total rate, from smoothed limits and from merged services.
COARSE_STEP_ERROR_FACTOR, COARSE_LIMIT_ERROR_FACTOR, COARSE_MERGING_ERROR_FACTOR = 2.0, 0.004, 0.4

#: Equivalent sizes: the relative error of the delay that the environment causes, for each unit of
#: their mismatch; and the least relative error of a delay or a blocking.
SIZE_MISMATCH_ERROR_FACTOR, SIZE_MIN_ERROR = 1.2, 0.002
#: What a correction by two sizes adds to that: the first, and the second times the correction, as
#: far as the two are unlike the true sizes.
SIZE_CORRECTION_MIN_ERROR, SIZE_CORRECTION_ERROR_FACTOR = 0.015, 1.5
#: A percentile's and the blocking's further error, over their change if other flows were twice as
#: large; for the blocking, for each unit of mismatch.
SIZE_PERCENTILE_ERROR_FACTOR, SIZE_BLOCKING_ERROR_FACTOR = 0.7, 3.0
#: Services split into exponential ones: the relative error of a delay, for each unit of misfit.
SIZE_SPLIT_ERROR_FACTOR = 0.3


def relative_gap(one: float | None, other: float | None) -> float:
    """The relative difference of two solves of one measure; 0 if the first has no finite value."""
    if not (one and other and one < math.inf):
        return 0.0
    return 1 - min(one, other) / max(one, other)


def time_gap(one: ServiceMeasures, other: ServiceMeasures) -> float:
    """The largest relative gap between two solves of a service's times and throughput."""
    return max(relative_gap(getattr(one, name), getattr(other, name)) for name in _TIMES)


def add_gap_errors(
    own: Services, other: Services, factor: float, floor: float = 0.0
) -> dict[str, ServiceMeasures]:
    """These measures, with errors raised by `floor` and `factor` times their gap to `other`."""

    def widen(one: ServiceMeasures, two: ServiceMeasures) -> ServiceMeasures:

        blocking = one.blocking_error + factor * relative_gap(one.blocking, two.blocking) + floor
        sojourn = one.sojourn_error + factor * time_gap(one, two) + floor
        return replace(one, blocking_error=blocking, sojourn_error=sojourn)

    return {name: widen(measured, other[name]) for name, measured in own.items()}


def extrapolate(fine: Services, rough: Services, power: float) -> dict[str, ServiceMeasures]:
    """Richardson's extrapolation, as fine * (fine / rough) ** power, which stays positive."""

    def move(one: ServiceMeasures, two: ServiceMeasures) -> ServiceMeasures:
        pairs = {n: (getattr(one, n), getattr(two, n)) for n in ("blocking", *_TIMES)}
        pairs = {n: pair for n, pair in pairs.items() if 0 < relative_gap(*pair) < 1}
        moved = {n: a * (a / b) ** power for n, (a, b) in pairs.items()}
        return replace(one, **moved | {"blocking": min(moved.get("blocking", one.blocking), 1.0)})

    return {name: move(measured, rough[name]) for name, measured in fine.items()}


def label_measures(services: Services, model: str, effort: Effort = Effort()) -> Measures:
    """Measures that are called exact if their error allows, as `effort` may demand that it does."""
    error = max(measured.error for measured in services.values())
    if error > EXACT_TOLERANCE and effort.exact:
        raise NotExact(f"its measures can be computed only to about {error:.0e}")
    return Measures(services, "exact" if error <= EXACT_TOLERANCE else "approximate", model)


def solve_full_or_reduced(
    measure: Callable[[int | None], Services],
    model: str,
    effort: Effort,
    *,
    cheap: bool,
    obstacle: str | None,
    error_factor: float,
    max_level: int,
    capacity_error: float = 0.0,
) -> Measures:
    """The measures from `measure(None)`, the full chain, or `measure(level)`, a reduced one.

    The full chain is solved if it is `cheap` or demanded, unless there is an `obstacle`, which says
    why it cannot be had. A reduced chain's errors are `error_factor` times its gap to the next
    finer one. `capacity_error` is the error of the reduction that finer levels do not show.
    """
    if effort.exact and obstacle:
        raise NotExact(obstacle)
    if (cheap or effort.exact) and not obstacle:
        return label_measures(measure(None), f"{model}, full chain")
    services = measure(effort.level)
    if effort.errors and any(own.mean_sojourn != math.inf for own in services.values()):
        services = add_gap_errors(services, measure(effort.level + 1), error_factor)
    model, refinable = f"{model}, reduced chain", effort.level < max_level
    return Measures(services, "approximate", model, capacity_error, refinable=refinable)
