"""`throughput_percentile`, as a layer over any solver's percentiles at one size.

At one size, the throughput that a share of flows reach is that size over the same percentile of
their sojourn time. Over a lone service's exponential sizes it comes from the chain of one flow.
Over any others, it is put together from the percentiles at a few sizes.
"""

import math
from dataclasses import replace
from functools import cache, partial

from dimension.link.features import features
from dimension.link.measures import Measures, ServiceMeasures
from dimension.link.model import Flows, LinkModel
from dimension.solvers import accuracy
from dimension.solvers.accuracy import relative_gap
from dimension.solvers.contract import Effort, NotExact, Solve
from dimension.solvers.environment import can_fit_spells, fitted_phases
from dimension.solvers.sharing import modulated_sharing
from queues.distributions import Deterministic, is_exponential
from queues.inversion import Estimate
from queues.sharing.general.throughput import percentile_over_sizes

#: The sizes at level 0, and the highest level. Each level doubles them.
QUADRATURE_SIZES, MAX_LEVEL = 3, 2
#: More sizes cost much, so they are offered only above this error.
REFINE_ABOVE_ERROR = 0.02


def accepts(link: LinkModel, capacity: float) -> bool:
    """Every link, once any flows that are segregated have been made a link of their own."""
    return link.policy != "segregated"


def solve(link: LinkModel, capacity: float, effort: Effort, inner: Solve) -> Measures:
    """The measures that `inner` gives, with each throughput percentile added."""
    asked = [flows for flows in link.flows if flows.throughput_percentile]
    averaged = any(_single_size(flows) is None for flows in asked)
    if averaged and effort.exact:
        raise NotExact("a throughput_percentile over all sizes is approximate; give an at_size")
    plain = replace(link, flows=tuple(replace(f, throughput_percentile=None) for f in link.flows))
    found = inner(plain, capacity, effort)
    solves = [found]

    @cache
    def time_per_bit(name: str, size: float, fraction: float) -> Estimate:
        flows = tuple(
            replace(f, percentile=fraction, at_size=size)
            if f.name == name
            else replace(f, percentile=None, at_size=None)
            for f in plain.flows
        )
        solves.append(inner(replace(plain, flows=flows), capacity, effort))
        own = solves[-1].services[name]
        assert own.sojourn is not None
        return Estimate(own.sojourn / size, own.sojourn_error)

    def with_throughput(flows: Flows, own: ServiceMeasures) -> ServiceMeasures:
        fraction = flows.throughput_percentile
        assert fraction is not None
        if own.mean_sojourn == math.inf and not found.heavy_tail:
            return replace(own, throughput=0.0)
        if size := _single_size(flows):
            time = time_per_bit(flows.name, size, fraction)
        elif _has_one_chain(plain, capacity):
            time = _percentile_from_chain(plain, capacity, effort, fraction, own)
        else:
            at_size, law = partial(time_per_bit, flows.name), flows.timed_sizes or flows.size
            least = 1 / min(flows.peak_rate, capacity * (link.boost.factor if link.boost else 1))
            count = QUADRATURE_SIZES * 2 ** min(effort.level, MAX_LEVEL)
            time = percentile_over_sizes(at_size, law, fraction, least, count)
            if effort.errors:
                rough = percentile_over_sizes(at_size, law, fraction, least, count * 2 // 3)
                time = Estimate(time.value, time.error + relative_gap(time.value, rough.value))
        error = max(own.sojourn_error, time.error)
        return replace(own, throughput=1 / time.value, sojourn_error=error)

    services = {flows.name: with_throughput(flows, found.services[flows.name]) for flows in asked}
    methods = [each.method for each in solves] + (["approximate"] if averaged else [])
    coarse = averaged and any(own.sojourn_error > REFINE_ABOVE_ERROR for own in services.values())
    return replace(
        found,
        services={**found.services, **services},
        method=max(methods, key=("exact", "approximate", "simulated").index),
        capacity_error=max(each.capacity_error for each in solves),
        refinable=(coarse and effort.level < MAX_LEVEL) or any(m.refinable for m in solves),
        unseen_tail=any(each.unseen_tail for each in solves),
        problem=next((each.problem for each in solves if each.problem), None),
    )


def _single_size(flows: Flows) -> float | None:
    """The size of all the flows that the percentile is over, if they have just one."""
    law = flows.timed_sizes or flows.size
    return flows.at_size or (law.mean if isinstance(law, Deterministic) else None)


def _has_one_chain(link: LinkModel, capacity: float) -> bool:
    """Whether the link has one exponential service, in an environment that it does not affect."""
    alone = len(link.flows) == 1 and is_exponential(link.flows[0].size) and can_fit_spells(link)
    supported = alone and features(link) <= modulated_sharing.FEATURES
    return supported and modulated_sharing.accepts(link, capacity)


def _percentile_from_chain(
    link: LinkModel, capacity: float, effort: Effort, fraction: float, own: ServiceMeasures
) -> Estimate:
    """A percentile of the time for each bit, from a reduced chain that is scaled to `own` mean."""
    sizes, phases = link.flows[0].size, fitted_phases(link)

    def at(level: int) -> Estimate:
        queue = modulated_sharing.build_sharing_queue(link, capacity, level, phases)
        tagged = queue.tagged(2**level)
        time, least = tagged.percentile_per_size(fraction, sizes.mean), 1 / tagged.rates.max()
        scale = (own.mean_sojourn or 0.0) / tagged.mean(sizes)
        return Estimate(float(least + (time.value - least) * scale), time.error)

    time = at(level := min(effort.level, MAX_LEVEL))
    if not effort.errors:
        return time
    gap = relative_gap(time.value, at(level - 1 if level else 1).value)
    return Estimate(time.value, time.error + accuracy.REDUCED_CHAIN_ERROR_FACTOR * gap)
