"""`throughput_percentile`, as a layer over any solver's percentiles at one size.

At one size, the throughput that a share of flows reach is that size over the same percentile of
their sojourn time. Over all sizes, the chance of being slower than a rate is averaged over a few
sizes by Gauss quadrature. It is found at each size from two percentiles near that rate.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cache, lru_cache, partial

import numpy as np
from scipy import special

from dimension.link.measures import Measures, ServiceMeasures
from dimension.link.model import Flows, LinkModel
from dimension.solvers.accuracy import gap
from dimension.solvers.contract import Effort, NotExact, Solve
from queues.arguments import Floats
from queues.distributions import Deterministic, Distribution
from queues.inversion import Estimate
from queues.roots import bisect

#: The sizes at level 0, and the highest level. Each level doubles them.
SIZES, MOST_LEVEL = 3, 2
#: Sizes whose percentiles of the time for each bit are this close need no second percentile.
ALIKE = 0.01
#: More sizes cost much, so they are offered only above this error.
ENOUGH = 0.02


def accepts(link: LinkModel, capacity: float) -> bool:
    """Every link."""
    return True


def solve(link: LinkModel, capacity: float, effort: Effort, inner: Solve) -> Measures:
    """The measures that `inner` gives, with each throughput percentile added."""
    asked = [flows for flows in link.flows if flows.throughput_percentile]
    averaged = any(_one_size(flows) is None for flows in asked)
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
        if size := _one_size(flows):
            time = time_per_bit(flows.name, size, fraction)
        else:
            at_size, law = partial(time_per_bit, flows.name), flows.timed_sizes or flows.size
            least = 1 / min(flows.peak_rate, capacity * (link.boost.factor if link.boost else 1))
            count = SIZES * 2 ** min(effort.level, MOST_LEVEL)
            time = _over_sizes(at_size, law, fraction, least, count)
            if effort.errors:
                rough = _over_sizes(at_size, law, fraction, least, count * 2 // 3)
                time = Estimate(time.value, time.error + gap(time.value, rough.value))
        error = max(own.sojourn_error, time.error)
        return replace(own, throughput=1 / time.value, sojourn_error=error)

    services = {flows.name: with_throughput(flows, found.services[flows.name]) for flows in asked}
    methods = [each.method for each in solves] + (["approximate"] if averaged else [])
    coarse = averaged and any(own.sojourn_error > ENOUGH for own in services.values())
    return replace(
        found,
        services={**found.services, **services},
        method=max(methods, key=("exact", "approximate", "simulated").index),
        capacity_error=max(each.capacity_error for each in solves),
        refinable=(coarse and effort.level < MOST_LEVEL) or any(m.refinable for m in solves),
        unseen_tail=any(each.unseen_tail for each in solves),
        problem=next((each.problem for each in solves if each.problem), None),
    )


def _one_size(flows: Flows) -> float | None:
    """The size of all the flows that the percentile is over, if they have just one."""
    law = flows.timed_sizes or flows.size
    return flows.at_size or (law.mean if isinstance(law, Deterministic) else None)


def _over_sizes(
    at_size: Callable[[float, float], Estimate],
    law: Distribution,
    fraction: float,
    least: float,
    count: int,
) -> Estimate:
    """A percentile of the time for each bit, which is at least `least`, over flows of all sizes."""
    sizes, weights = _nodes(law, count)
    tail = 1 - fraction
    first = [at_size(size, fraction) for size in sizes]
    times, error = np.array([each.value for each in first]), max(each.error for each in first)
    if not np.isfinite(times).all():
        return Estimate(math.inf)
    if (spread := times.max() / times.min() - 1) <= ALIKE:
        return Estimate(float(weights @ times), error + spread / 2)

    def crossing(decays: Floats) -> float:
        """Where the mean of exponential tails, each through its first percentile, meets `tail`."""

        def met(time: float) -> bool:
            return bool(weights @ np.exp(np.minimum((times - time) * decays, -math.log(tail))) <= 1)

        return bisect(met, times.max(), times.min(), 1e-9 * times.min())

    decays = -math.log(tail) / np.maximum(times - least, 1e-9 * least)
    guess = crossing(decays)
    # A second percentile at each size, near the guess but not so near the first as to be noise.
    steps = np.where(times > guess, 1.0, -1.0) * np.clip(abs(times - guess) * decays, 0.2, 2.5)
    tails = np.minimum(tail * np.exp(steps), (1 + tail) / 2)
    pairs = zip(sizes, tails.tolist(), strict=True)
    second = np.array([at_size(size, 1 - other).value for size, other in pairs])
    refined = crossing(abs(np.log(tails / tail)) / np.clip(abs(second - times), 1e-9 * least, 1e30))
    return Estimate(refined, error + gap(refined, guess) / 4)


@lru_cache(maxsize=16)
def _nodes(law: Distribution, count: int) -> tuple[list[float], Floats]:
    """Sizes and weights, by a Gauss rule in the root of the rank: small flows vary the most."""
    roots, weights = special.roots_jacobi(count, 0, 1)
    sizes = np.maximum(law.quantile(((roots + 1) / 2) ** 2), 1e-9 * law.mean)
    return sizes.tolist(), weights / weights.sum()
