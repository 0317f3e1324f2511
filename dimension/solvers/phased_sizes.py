"""Sizes of any law in services that are not treated alike, as a layer over the exponential solvers.

Each service is split into up to four exponential ones, whose mix is like its sizes.
"""

import math
from dataclasses import replace

import numpy as np

from dimension.link.features import CALL_TRAFFIC, CALLS, SHARING, features, named
from dimension.link.measures import Measures, ServiceMeasures
from dimension.link.model import Flows, LinkModel
from dimension.solvers import accuracy
from dimension.solvers.contract import Effort, NotExact, Solve
from queues.distributions import is_exponential
from queues.sharing.general.exponential_mix import closest_mix

#: Any other link is simulated, which needs no stand-in for its sizes.
FEATURES = (
    SHARING
    | CALLS
    | CALL_TRAFFIC
    | named("interruptions interruptions.kept")
    | named("flows.bursts flows.subscribers flows.subscribers.share")
)


def accepts(link: LinkModel, capacity: float) -> bool:
    """Flows that no solver pools. A service that bursts or has few subscribers cannot be split."""
    general = [flows for flows in link.flows if not is_exponential(flows.size)]
    if not general or any(f.bursts or f.subscribers for f in general):
        return False
    from dimension.solvers.pooling import pooled

    blocks_calls = bool(link.calls) and link.policy == "integrated"
    blocks_calls &= any(flows.min_rate or flows.reserve for flows in link.flows)
    alike = pooled(link, capacity)
    floods = alike is not None and alike[1] is not None and link.interruptions is not None
    return features(link) <= FEATURES and (alike is None or blocks_calls or floods)


def solve(link: LinkModel, capacity: float, effort: Effort, inner: Solve) -> Measures:
    """The measures of the split link, put together again."""
    if effort.exact:
        raise NotExact("its sizes are not exponential, and must be approximated")
    parts = {flows: _split(flows) for flows in link.flows}
    found = inner(replace(link, flows=sum(parts.values(), ())), capacity, effort)
    misfit = max(closest_mix(f.size)[1] for f in link.flows if not is_exponential(f.size))
    services = {calls.name: found.services[calls.name] for calls in link.calls}
    for flows, own in parts.items():
        joined = _joined(flows, own, found)
        least = flows.size.mean / min(flows.peak_rate, capacity)
        delayed = max(1 - least / (joined.mean_sojourn or math.inf), 0.0)
        services[flows.name] = replace(
            joined,
            sojourn_error=joined.sojourn_error + accuracy.SIZES_SPLIT * misfit * delayed,
            blocking_error=joined.blocking_error + accuracy.SIZES_SPLIT * misfit,
        )
    return replace(
        found,
        services=services,
        method="simulated" if found.method == "simulated" else "approximate",
        model=f"{found.model}, sizes as mixes of exponentials",
    )


def _split(flows: Flows) -> tuple[Flows, ...]:
    """The exponential services that stand for this one. The first has its named time."""
    if is_exponential(flows.size):
        return (flows,)
    plain = replace(flows, max_sojourn=None, min_throughput=None, percentile=None, at_size=None)
    first, *others = (
        replace(
            plain,
            name=f"{flows.name} (size class {phase + 1})" if phase else flows.name,
            arrival_rate=chance * flows.arrival_rate,
            size=law,
        )
        for phase, (chance, law) in enumerate(closest_mix(flows.size)[0].branches)
    )
    timed = flows.size if flows.percentile and flows.at_size is None else None
    first = replace(first, percentile=flows.percentile, at_size=flows.at_size, timed_sizes=timed)
    return (first, *others)


def _joined(flows: Flows, parts: tuple[Flows, ...], found: Measures) -> ServiceMeasures:
    """One service's measures from those of its parts, which are all refused equally often."""
    measured = [found.services[part.name] for part in parts]
    shares = [part.arrival_rate / flows.arrival_rate for part in parts]
    times = np.multiply(shares, [own.mean_sojourn or 0.0 for own in measured])
    if is_exponential(flows.size) or (mean := float(times.sum())) == math.inf:
        return measured[0]
    error = float(times @ [own.sojourn_error for own in measured]) / mean
    if flows.percentile or flows.at_size:
        error = max(error, measured[0].sojourn_error)
        return replace(measured[0], mean_sojourn=mean, sojourn_error=error)
    return replace(measured[0], mean_sojourn=mean, sojourn=mean, sojourn_error=error)
