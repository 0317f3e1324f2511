"""The `Run` that a set of estimates makes: its measures, and why it did not converge."""

import math
from dataclasses import replace

from dimension.link.measures import (
    ENDLESS_WAIT,
    Measures,
    ServiceMeasures,
    describe_endless_redials,
)
from dimension.link.model import Flows
from dimension.link.targets import targets
from dimension.simulator.estimation.estimator import Estimator
from dimension.simulator.estimation.intervals import Interval
from dimension.simulator.overflow import primary_group
from dimension.simulator.results import Run, is_timed, select_estimates

#: A share known to be below this, and below its target, needs no more precision.
_NEGLIGIBLE = 1e-6


def summarise_run(estimator: Estimator, precision: float) -> Run:
    """The run, with a doubt for each estimate that is not trusted or not within `precision`."""
    doubts = [
        _describe_doubt(name, found, estimator.causes.get(name, ""), precision)
        for name, found in _distinct_estimates(estimator).items()
        if not (found.trusted and _is_precise(estimator, name, precision))
    ]
    estimates = estimator.estimates | _allow_for_thinning(estimator)
    return Run(_collect_measures(estimator), estimates, tuple(doubts))


def _allow_for_thinning(estimator: Estimator) -> dict[str, Interval]:
    """The blocking of calls beside overflow, with lower ends that no longer run would raise."""
    calls, widened = estimator.link.calls, {}
    groups = [primary_group(c.erlangs, c.peakedness) for c in calls]
    for name in {f"{c.name}.blocking" for c in calls} & estimator.estimates.keys():
        found = estimator.estimates[name]
        excess = max(group.excess_blocking(found.value) for group in groups)
        widened[name] = replace(found, low=found.low / (1 + excess))
    return widened


def is_precise(estimator: Estimator, precision: float) -> bool:
    """Whether every interval is narrow enough, so that running on would add nothing asked for."""
    return all(_is_precise(estimator, name, precision) for name in estimator.estimates)


def _is_precise(estimator: Estimator, name: str, precision: float) -> bool:
    """Whether one estimate is within `precision`, surely infinite or negligible."""
    found = estimator.estimates[name]
    if name.endswith(".throughput"):
        found = found.inverse()
    if name in estimator.unseen:
        return False
    if found.value == math.inf:
        return found.low == math.inf or name not in estimator.causes
    if not is_timed(name):
        limits = {f"{s.name}.blocking": s.max_blocking for s in estimator.services}
        if found.high <= min(_NEGLIGIBLE, limits.get(name) or 1.0):
            return True
    return found.high <= found.value * (1 + precision) and found.error <= precision


def _distinct_estimates(estimator: Estimator) -> dict[str, Interval]:
    """The estimates, without any `sojourn` that is the mean over again."""
    plain = {f"{f.name}.sojourn" for f in estimator.link.flows if not (f.percentile or f.at_size)}
    return {name: found for name, found in estimator.estimates.items() if name not in plain}


def _describe_doubt(name: str, found: Interval, cause: str, precision: float) -> str:
    """A sentence on why an estimate did not reach the precision."""
    if name.endswith(".throughput"):
        found = found.inverse()
    if found.value == math.inf:
        return f"{name} has no bound: {cause}"
    if found.value == 0:
        return f"{name} is too rare to measure: no case was seen, and it is below {found.high:.1g}"
    if found.error <= precision:
        return f"{name} may be higher than its interval: {cause or 'the run was too short'}"
    rare = not is_timed(name) and found.value < 1e-3
    cause = cause or ("cases are rare" if rare else "the run was too short")
    return f"{name} may be off by {100 * found.error:.3g}% of its value: {cause}"


def _collect_measures(estimator: Estimator) -> Measures:
    """The estimates as a solver's measures, with the first problem among them."""
    estimates = estimator.estimates
    problems = [
        f"{name} has no bound: {estimator.causes[name]}"
        for name, found in _distinct_estimates(estimator).items()
        if found.value == math.inf and name in estimator.causes
    ]
    if estimator.endless:
        problems.insert(0, describe_endless_redials(estimator.endless))
    unseen = [
        f"the run was too short to see the tail of {name} ({cause}), so its true value is likely "
        "worse; rely on the computed value, or raise the budget"
        for name, cause in estimator.unseen.items()
        if name in _targeted_names(estimator)
    ]
    means = (f"{flows.name}.mean_sojourn" for flows in estimator.link.flows)
    unbounded = {name for name in means if estimates[name].value == math.inf}
    return Measures(
        {s.name: _service_measures(estimator, s.name) for s in estimator.services},
        "simulated",
        "event-driven simulation",
        boosted=estimates["boosted"].value if "boosted" in estimates else None,
        problem=next(iter(problems + unseen), None),
        heavy_tail=bool(unbounded) and unbounded <= estimator.without_mean,
        unseen_tail=bool(unseen),
    )


def _targeted_names(estimator: Estimator) -> set[str]:
    """The estimates that targets turn on; all of them on a link without targets."""
    names = set()
    for target in targets(estimator.link):
        service, measure = target.service, target.field.removeprefix("max_")
        if isinstance(service, Flows) and target.field == "min_throughput":
            measure = "throughput" if service.throughput_percentile else "mean_sojourn"
        names.add(f"{service.name}.{measure}")
    return names or set(estimator.estimates)


def _service_measures(estimator: Estimator, service: str) -> ServiceMeasures:
    """The values of a service's estimates, with the relative errors of their intervals."""
    if service in estimator.endless:
        return ENDLESS_WAIT
    own = select_estimates(estimator.estimates, service)
    times = (
        found.inverse() if m == "throughput" else found for m, found in own.items() if is_timed(m)
    )
    return ServiceMeasures(
        **{measure: found.value for measure, found in own.items()},
        blocking_error=own["blocking"].error,
        sojourn_error=max((found.error for found in times), default=0.0),
    )
