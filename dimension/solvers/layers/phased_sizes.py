"""Sizes of any law in services that are not treated alike, as a layer over the exponential solvers.

Each service is split into up to four exponential ones, whose mix is like its sizes. They burst
together, and its subscribers are divided among them, each as active as before. No mix is like sizes
that vary less than exponential ones, so those become smaller exponential flows of the same load,
among which a flow of the true size is timed.
"""

import math
from dataclasses import replace

from dimension.link.features import features
from dimension.link.measures import Measures
from dimension.link.model import Flows, LinkModel
from dimension.solvers import accuracy
from dimension.solvers.contract import MODULATED_FEATURES, Effort, NotExact, Solve
from dimension.solvers.sharing.pooling import pool_flows
from queues.distributions import Exponential, is_exponential
from queues.integers import apportioned
from queues.sharing.general.exponential_mix import closest_mix

#: Any other link is simulated, which needs no stand-in for its sizes.
FEATURES = MODULATED_FEATURES | {"flows.throughput_percentile"}

#: Even sizes are made smaller only in a service that has this share of the elastic load.
MIN_SHARE_TO_SHRINK = 0.1


def accepts(link: LinkModel, capacity: float) -> bool:
    """Flows of any sizes that are not pooled, if their parts need not be simulated either."""
    if all(is_exponential(flows.size) for flows in link.flows) or features(link) - FEATURES:
        return False
    from dimension.solvers.sharing import coarse_chain, modulated_sharing, sampled_chain

    floods = link.interruptions or any(flows.bursts for flows in link.flows)
    limited = link.max_flows or any(flows.min_rate for flows in link.flows)
    if floods and limited:
        if any(_needs_shrinking(link, flows) for flows in link.flows):
            return False  # More and smaller flows would reach the limit too soon.
    elif _suits_pooling(link, capacity):
        return False
    parts = _split_link(link)
    solvers = coarse_chain, modulated_sharing, sampled_chain
    return any(features(parts) <= s.FEATURES and s.accepts(parts, capacity) for s in solvers)


def solve(link: LinkModel, capacity: float, effort: Effort, inner: Solve) -> Measures:
    """The measures of the split link, put together again."""
    if effort.exact:
        raise NotExact("its sizes are not exponential, and must be approximated")
    found = means = inner(_split_link(link), capacity, effort)
    if any(_needs_shrinking(link, flows) and _names_a_time(flows) for flows in link.flows):
        untimed = replace(link, flows=_drop_named_times(*link.flows))
        means = inner(_split_link(untimed), capacity, effort)
    error = accuracy.SIZE_SPLIT_ERROR_FACTOR * max(_estimate_misfit(link, f) for f in link.flows)
    services = {c.name: found.services[c.name] for c in link.calls if c.name in found.services}
    for name, own in services.items() if link.flows_block_calls else ():
        services[name] = replace(own, blocking_error=own.blocking_error + error)
    for flows in link.flows:
        own, peak = found.services[flows.name], min(flows.peak_rate, capacity)
        mean, time_error = _combine_mean_times(link, flows, means)
        rate = min(flows.size.mean / mean, own.throughput or peak)
        time_error = max(time_error, own.sojourn_error) if _names_a_time(flows) else time_error
        services[flows.name] = replace(
            own,
            mean_sojourn=mean,
            sojourn=own.sojourn if flows.percentile or flows.at_size else mean,
            sojourn_error=time_error + error * max(1 - rate / peak, 0.0),
            blocking_error=own.blocking_error + error * bool(own.blocking),
        )
    return replace(
        found,
        services=services,
        method="simulated" if "simulated" in (found.method, means.method) else "approximate",
        model=f"{found.model}, sizes as mixes of exponentials",
        refinable=found.refinable or means.refinable,
    )


def _suits_pooling(link: LinkModel, capacity: float) -> bool:
    """Whether the flows can be solved as one service: exactly, or else by `equivalent_sizes`.

    Splitting them takes twice as long beside calls, and has at least twice the error under bursts
    and interruptions (docs/models/accuracy.md).
    """
    return not (link.calls and link.flows_block_calls) and bool(pool_flows(link, capacity))


def _names_a_time(flows: Flows) -> bool:
    return bool(flows.percentile or flows.at_size or flows.throughput_percentile)


def _drop_named_times(*services: Flows) -> tuple[Flows, ...]:
    """These services, asking only for their means and with no target on a time."""
    free = (replace(flows, max_sojourn=None, min_throughput=None) for flows in services)
    return tuple(
        replace(f, percentile=None, at_size=None, throughput_percentile=None) for f in free
    )


def _needs_shrinking(link: LinkModel, flows: Flows) -> bool:
    """Whether the service's sizes are so even that smaller exponential flows stand in for them."""
    even = flows.size.moment(2) < 2 * flows.size.mean**2 * (1 - 1e-9)
    return even and flows.load > MIN_SHARE_TO_SHRINK * sum(other.load for other in link.flows)


def _fit_size_classes(link: LinkModel, flows: Flows) -> list[tuple[float, float]]:
    """The share of the load and the mean size of each class. Each needs a subscriber of its own."""
    sizes = flows.size
    if _needs_shrinking(link, flows):
        return [(1.0, sizes.moment(2) / (2 * sizes.mean))]  # The mean residual size.
    branches = () if is_exponential(sizes) else closest_mix(sizes)[0].branches
    if not branches or (flows.subscribers and flows.subscribers.count < len(branches)):
        return [(1.0, sizes.mean)]
    return [(chance * law.mean / sizes.mean, law.mean) for chance, law in branches]


def _estimate_misfit(link: LinkModel, flows: Flows) -> float:
    """How unlike its sizes the parts are: the fit's gap, and the load that is in the wrong part."""
    if is_exponential(flows.size):
        return 0.0
    mix, gap = closest_mix(flows.size)
    if len(parts := _split_service(link, flows)) < len(mix.branches):
        return 1.0
    pairs = zip(_fit_size_classes(link, flows), parts, strict=True)
    return gap + sum(abs(part.load / flows.load - share) for (share, _), part in pairs) / 2


def _split_link(link: LinkModel) -> LinkModel:
    return replace(link, flows=tuple(part for f in link.flows for part in _split_service(link, f)))


def _split_service(link: LinkModel, flows: Flows) -> tuple[Flows, ...]:
    """The exponential services that stand for this one. The first has its name and named times."""
    if is_exponential(flows.size):
        return (flows,)
    from dimension.solvers.sharing.multiclass_link import JointBursts

    shares, sizes = map(list, zip(*_fit_size_classes(link, flows), strict=True))
    populations, bursts = [few := flows.subscribers] * len(sizes), flows.bursts
    if few:
        populations = [replace(few, count=n) for n in apportioned(few.count, shares)]
        shares = [own.count / few.count for own in populations if own]
    if bursts and len(sizes) > 1:
        bursts = JointBursts(bursts.factor, bursts.share, bursts.duration, flows.name)
    first, *others = (
        replace(
            flows,
            name=f"{flows.name} (size class {index + 1})" if index else flows.name,
            arrival_rate=shares[index] * flows.load / size,
            size=Exponential(size),
            bursts=bursts,
            subscribers=populations[index],
        )
        for index, size in enumerate(sizes)
    )
    # A target stays with the first part only where that part's measure is the service's.
    timed = _names_a_time(flows)
    at_size = flows.size.mean if _needs_shrinking(link, flows) and not timed else flows.at_size
    first = replace(
        first,
        at_size=at_size,
        timed_sizes=flows.size if timed and not at_size else None,
        max_sojourn=flows.max_sojourn if flows.percentile or at_size else None,
        min_throughput=flows.min_throughput if flows.throughput_percentile else None,
    )
    return (first, *_drop_named_times(*others))


def _combine_mean_times(link: LinkModel, flows: Flows, found: Measures) -> tuple[float, float]:
    """A service's mean time and its relative error, from the measures of its parts."""
    parts = [found.services[part.name] for part in _split_service(link, flows)]
    if _needs_shrinking(link, flows):
        return parts[0].sojourn or math.inf, parts[0].sojourn_error
    times = [
        share * flows.size.mean / size * (own.mean_sojourn or math.inf)
        for (share, size), own in zip(_fit_size_classes(link, flows), parts, strict=True)
    ]
    errors = sum(time * own.sojourn_error for time, own in zip(times, parts, strict=True))
    return (mean := sum(times)), errors / mean if mean < math.inf else 0.0
