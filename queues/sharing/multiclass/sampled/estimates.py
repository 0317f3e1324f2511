"""Each service's blocking and times, with their standard errors, from one corrected sample."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from queues.arguments import Floats
from queues.distributions import Distribution, Exponential
from queues.sharing.multiclass.sampled.control_variates import Balanced
from queues.sharing.multiclass.sampled.modulated_link import ModulatedLink
from queues.sharing.multiclass.sampled.walks import WALKS, Sample, Walks, evenly_spread

#: The rows of `Estimates`.
BLOCKING, MEAN, NAMED = range(3)
#: The part of the jumps that is spent first, on forgetting the start.
_WARM_UP = 0.2
#: Jumps between records, and the fewest and the most records.
_STRIDE, _FEWEST, _MOST = 48, 80 * WALKS, 60_000
#: A service with a lower mean count is seen too seldom, so flows of its own are followed.
_RARE = 0.02
#: How many sizes stand for those of the flows that are followed.
_SIZES = 4096


@dataclass(frozen=True)
class NamedTime:
    """A percentile, or else the mean, of the times of flows with these sizes."""

    sizes: Distribution
    percentile: float | None = None

    @cached_property
    def size(self) -> float:
        """The same percentile, or the mean, of the sizes."""
        return float(self.sizes.quantile(self.percentile)) if self.percentile else self.sizes.mean

    @cached_property
    def table(self) -> Floats:
        """Equally likely sizes, each the middle of its share."""
        return self.sizes.quantile((np.arange(_SIZES) + 0.5) / _SIZES)


@dataclass(frozen=True, eq=False)
class Estimates:
    """The blocking, the mean time and the named time (rows) of each service (columns).

    `errors` are standard errors, in the same units. Where no time is named, it is the mean.
    """

    values: Floats
    errors: Floats


def sampled_sharing(
    modulated: ModulatedLink,
    named: Mapping[int, NamedTime],
    *,
    jumps: float,
    gap: float,
    coarseness: float = 0.25,
    seed: int = 0,
) -> Estimates:
    """What each service gets on a stable link, from walks of so many jumps in all.

    `named` asks for further times, by the index of their service. See `Walks` for the rest.
    """
    link, walks = modulated.link, Walks(modulated, gap, coarseness, seed)
    records = min(max(jumps / _STRIDE * (4 if named else 1), _FEWEST), _MOST)
    walks.sample(_WARM_UP * jumps, _WARM_UP * records)
    sample = walks.sample(jumps, records)
    means = _Means(sample)
    values, errors = np.zeros((2, 3, len(link.services)))
    if link.limits:
        values[BLOCKING], errors[BLOCKING] = means.ratios(
            sample.attempts - sample.births, sample.attempts
        )
    delays, errors[MEAN] = means.ratios(
        sample.counts * (1 - sample.rates / link.peaks), sample.births
    )
    values[MEAN] = link.sizes / link.peaks + delays

    def followed(service: int, time: NamedTime) -> tuple[float, float]:
        affordable = 2 * jumps / walks.jumps_to_follow(service, time.sizes.mean)
        fewer = sample.thinned(max(affordable, _FEWEST / 2))
        return _followed(
            walks, means if len(fewer.stays) >= records else _Means(fewer), service, time
        )

    rare = link.settled_counts(modulated.usual_rates) < _RARE
    for k in np.flatnonzero(rare & ~link.streams).tolist():
        values[MEAN, k], errors[MEAN, k] = followed(k, NamedTime(Exponential(link.sizes[k])))
    errors[MEAN] += _unseen_delays(sample)
    values[NAMED], errors[NAMED] = values[MEAN], errors[MEAN]
    for k, time in named.items():
        values[NAMED, k], errors[NAMED, k] = followed(k, time)
    return Estimates(np.array([np.minimum(values[BLOCKING], 1), *values[1:]]), errors)


class _Means:
    """Corrected means of quantities that are never negative."""

    def __init__(self, sample: Sample) -> None:
        self.sample, self.balanced = sample, Balanced(sample)

    def ratios(self, tops: Floats, bottoms: Floats) -> tuple[Floats, Floats]:
        """Where the sample holds so little of a quantity that the correction leaves it in doubt,
        its plain mean is taken, and the correction counts as an error."""
        values, errors = self.balanced.ratios(tops, bottoms)
        if not (doubtful := values < 2 * errors).any():
            return values, errors
        plain, noise = Balanced(self.sample, corrected=False).ratios(tops, bottoms)
        noise = np.maximum(noise, np.minimum(np.abs(values - plain), errors))
        return np.where(doubtful, plain, values), np.where(doubtful, noise, errors)


def _followed(walks: Walks, means: _Means, service: int, time: NamedTime) -> tuple[float, float]:
    """The named time and its standard error, from one flow that arrives in each sampled state."""
    sample = means.sample
    peak, births = sample.modulated.link.peaks[service], sample.births[:, [service]]
    sizes = time.table[(evenly_spread(len(births)) * _SIZES).astype(int)]
    # A state that refuses the flow has no weight, and no room for it.
    times = walks.follow(sample, service, sizes * (births[:, 0] > 0))
    if not births.any():  # The flow is all but never admitted.
        return time.size / peak, time.size / peak
    if time.percentile is None:
        delays = np.maximum(times - sizes / peak, 0)[:, None]
        delay, error = means.ratios(births * delays, births * sizes[:, None])
        return time.sizes.mean * (1 / peak + delay[0]), time.sizes.mean * error[0]

    # The sizes' own percentile is known, so the sample need only give the ratio to it.
    weights = means.balanced.weights * births[:, 0]
    found, size = (_quantiles(own, weights, time.percentile) for own in (times, sizes))
    beyond = (times > found).astype(float) - (sizes > size)
    doubt = means.balanced.ratios(births * beyond[:, None], births)[1][0]
    low, high = _quantiles(times, weights, time.percentile + np.array([-2, 2]) * doubt)
    scale = time.size / float(size)
    return max(float(found), float(size) / peak) * scale, (high - low) / 4 * scale


def _quantiles(values: Floats, weights: Floats, fractions: Floats | float) -> Floats:
    order = np.argsort(values, kind="stable")
    below = np.maximum.accumulate(np.cumsum(weights[order])) / weights.sum()
    return np.asarray(values[order][np.minimum(np.searchsorted(below, fractions), len(order) - 1)])


def _unseen_delays(sample: Sample) -> Floats:
    """About what each mean time lacks for the overloaded states that no record fell in."""
    modulated, loads = sample.modulated, sample.modulated.usual_loads
    unseen = np.bincount(sample.states, minlength=len(modulated.capacities)) == 0
    deficits = np.maximum(modulated.net_inflows, 0)[unseen]
    backlog = modulated.probabilities[unseen] @ (deficits / -modulated.generator.diagonal()[unseen])
    return np.asarray(backlog * modulated.link.sizes / (loads @ modulated.link.sizes))
