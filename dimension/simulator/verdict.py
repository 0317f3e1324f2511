"""Sums findings up as a run: its measures, and whether they reached a precision."""

import math
from dataclasses import replace

from dimension.link.measures import Measures, ServiceMeasures
from dimension.link.model import Calls, Flows
from dimension.link.redials import ENDLESS_WAIT, endless_redials
from dimension.link.targets import targets
from dimension.simulator.findings import NO_MEAN, Findings
from dimension.simulator.overflow import primary_group
from dimension.simulator.results import Interval, Run

#: A share known to be below this, and below its target, needs no more precision.
_NEGLIGIBLE = 1e-6

_TIMES = ("sojourn", ".throughput")


def conclude(findings: Findings, precision: float) -> Run:
    """The run that these findings make."""
    doubts = [
        _doubt(name, found, findings.causes.get(name, ""), precision)
        for name, found in _distinct(findings).items()
        if not (found.trusted and _is_precise(findings, name, precision))
    ]
    return Run(
        _measures(findings),
        {**findings.estimates, **_allowing_for_thinning(findings)},
        tuple(doubts),
        findings.utilisation,
        findings.events,
    )


def _allowing_for_thinning(findings: Findings) -> dict[str, Interval]:
    """The blocking of calls beside overflow, with lower ends that no longer run would raise."""
    calls, widened = findings.link.calls, {}
    groups = [primary_group(c.erlangs, c.peakedness) for c in calls]
    for name in {f"{c.name}.blocking" for c in calls} & findings.estimates.keys():
        found = findings.estimates[name]
        excess = max(group.excess_blocking(found.value) for group in groups)
        widened[name] = replace(found, low=found.low / (1 + excess))
    return widened


def is_precise(findings: Findings, precision: float) -> bool:
    """Whether every interval is narrow enough, so that running on would add nothing asked for."""
    return all(_is_precise(findings, name, precision) for name in findings.estimates)


def _is_precise(findings: Findings, name: str, precision: float) -> bool:
    found = findings.estimates[name]
    if name.endswith(".throughput"):
        found = found.inverse()
    if name in findings.unseen:
        return False
    if found.value == math.inf:
        return found.low == math.inf or name not in findings.causes
    if not name.endswith(_TIMES):
        limits = {f"{s.name}.blocking": s.max_blocking for s in findings.services}
        if found.high <= min(_NEGLIGIBLE, limits.get(name) or 1.0):
            return True
    return found.high <= found.value * (1 + precision) and found.error <= precision


def _distinct(findings: Findings) -> dict[str, Interval]:
    """The estimates, without any `sojourn` that is the mean over again."""
    plain = {f"{f.name}.sojourn" for f in findings.link.flows if not (f.percentile or f.at_size)}
    return {name: found for name, found in findings.estimates.items() if name not in plain}


def _doubt(name: str, found: Interval, cause: str, precision: float) -> str:
    if name.endswith(".throughput"):
        found = found.inverse()
    if found.value == math.inf:
        return f"{name} has no bound: {cause}"
    if found.value == 0:
        return f"{name} is too rare to measure: no case was seen, and it is below {found.high:.1g}"
    if found.error <= precision:
        return f"{name} may be higher than its interval: {cause or 'the run was too short'}"
    rare = not name.endswith(_TIMES) and found.value < 1e-3
    cause = cause or ("cases are rare" if rare else "the run was too short")
    return f"{name} is known to {100 * found.error:.3g}%, not {100 * precision:.3g}%: {cause}"


def _measures(findings: Findings) -> Measures:
    estimates = findings.estimates
    problems = [
        f"{name} has no bound: {findings.causes[name]}"
        for name, found in _distinct(findings).items()
        if found.value == math.inf and name in findings.causes
    ]
    if findings.endless:
        problems.insert(0, endless_redials(findings.endless))
    unseen = [
        f"the run was too short to see the tail of {name} ({cause}), so its true value is likely "
        "worse; rely on the computed value, or raise the budget"
        for name, cause in findings.unseen.items()
        if name in _wanted(findings)
    ]
    unbounded = {
        findings.causes.get(name)
        for name, found in estimates.items()
        if name.endswith(".mean_sojourn") and found.value == math.inf
    }
    return Measures(
        {service.name: _service(findings, service) for service in findings.services},
        "simulated",
        "event-driven simulation",
        boosted=estimates["boosted"].value if "boosted" in estimates else None,
        problem=next(iter(problems + unseen), None),
        heavy_tail=unbounded == {NO_MEAN},
        unseen_tail=bool(unseen),
    )


def _wanted(findings: Findings) -> set[str]:
    """The estimates that targets turn on; all of them on a link without targets."""
    names = set()
    for target in targets(findings.link):
        service, measure = target.service, target.field.removeprefix("max_")
        if isinstance(service, Flows) and target.field == "min_throughput":
            measure = "throughput" if service.throughput_percentile else "mean_sojourn"
        names.add(f"{service.name}.{measure}")
    return names or set(findings.estimates)


def _service(findings: Findings, service: Calls | Flows) -> ServiceMeasures:
    blocking = findings.estimates[f"{service.name}.blocking"]
    if service.name in findings.endless:
        return ENDLESS_WAIT
    if isinstance(service, Calls):
        return ServiceMeasures(blocking.value, blocking_error=blocking.error)
    mean, named = (findings.estimates[f"{service.name}.{m}"] for m in ("mean_sojourn", "sojourn"))
    truncated = findings.estimates.get(f"{service.name}.truncated")
    rate = findings.estimates.get(f"{service.name}.throughput")
    return ServiceMeasures(
        blocking.value,
        mean.value,
        named.value,
        truncated.value if truncated else None,
        blocking_error=blocking.error,
        sojourn_error=max(mean.error, named.error, rate.inverse().error if rate else 0.0),
        throughput=rate.value if rate else None,
    )
