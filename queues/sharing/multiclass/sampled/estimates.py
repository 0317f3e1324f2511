"""Each service's blocking and times, with their standard errors, from one corrected sample."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from queues.arguments import Floats
from queues.distributions import Distribution, Exponential
from queues.sharing.multiclass.sampled.control_variates import Balanced
from queues.sharing.multiclass.sampled.modulated_link import ModulatedLink
from queues.sharing.multiclass.sampled.walks import WALKS, Sample, Walks, evenly_spread

#: The rows of `Estimates`. The last is a percentile of the time for each unit of size.
BLOCKING, MEAN, NAMED, PER_SIZE = ROWS = range(4)
#: The part of the jumps that is spent first, on forgetting the start.
_WARM_UP = 0.2
#: Jumps to a record, the fewest records, and the most times the square of the variables.
_STRIDE, _FEWEST, _MOST = 48, 64 * WALKS, 4e6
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


@dataclass(frozen=True, eq=False)
class Estimates:
    """The measures (rows) of each service (columns), and their standard errors in the same units.

    A time that is not asked for is given by the mean.
    """

    values: Floats
    errors: Floats


def sampled_sharing(
    modulated: ModulatedLink,
    named: Mapping[tuple[int, int], NamedTime],
    *,
    jumps: float,
    gap: float,
    coarseness: float = 0.25,
    seed: int = 0,
) -> Estimates:
    """What each service gets on a stable link, from walks of about so many jumps in all.

    `named` asks for further times, by row and column. See `Walks` for the other arguments.

    >>> from queues.sharing.modulated.environment import Environment
    >>> from queues.sharing.multiclass.model import Service, SharedLink
    >>> link = SharedLink(4, (Service(1, 1, weight=3), Service(1, 1)))
    >>> steady = ModulatedLink(link, [Environment.constant(4)], {})
    >>> sampled_sharing(steady, {}, jumps=20_000, gap=3).values[MEAN].round(4).tolist()
    [0.4167, 0.5833]
    """
    link, walks = modulated.link, Walks(modulated, gap, coarseness, seed)
    most = _MOST / (len(link.services) + 2 * len(modulated.outlooks) + 3) ** 2
    records = max(min(jumps / _STRIDE * (4 if named else 1), most), _FEWEST)
    walks.sample(_WARM_UP * jumps, _WARM_UP * records)
    sample = walks.sample(jumps, records)
    means = _Means(sample)

    def followed(service: int, time: NamedTime, row: int) -> tuple[float, float]:
        affordable = 2 * jumps / walks.jumps_to_follow(service, time.sizes.mean)
        fewer = sample.thinned(max(affordable, _FEWEST / 2))
        return _followed(walks, means if fewer is sample else _Means(fewer), service, time, row)

    found = np.zeros((len(ROWS), len(link.services), 2))
    if link.limits:
        found[BLOCKING] = means.ratios(sample.attempts - sample.births, sample.attempts)
        found[BLOCKING, :, 0] = np.minimum(found[BLOCKING, :, 0], 1)
        found[BLOCKING, :, 1] += _unseen_blocking(sample, jumps)
    found[MEAN] = means.ratios(sample.counts * (1 - sample.rates / link.peaks), sample.births)
    found[MEAN, :, 0] += link.sizes / link.peaks
    rare = link.settled_counts(modulated.usual_rates) < _RARE
    for k in np.flatnonzero((rare | ~sample.counts.any(axis=0)) & ~link.streams).tolist():
        found[MEAN, k] = followed(k, NamedTime(Exponential(link.sizes[k])), MEAN)
    found[MEAN, :, 1] += _unseen_delays(sample)
    found[NAMED], found[PER_SIZE] = found[MEAN], found[MEAN] / link.sizes[:, None]
    for (row, k), time in named.items():
        found[row, k] = followed(k, time, row)
    return Estimates(found[..., 0], found[..., 1])


class _Means:
    """Corrected means of quantities that are never negative."""

    def __init__(self, sample: Sample) -> None:
        self.sample, self.balanced = sample, Balanced(sample)

    def ratios(self, tops: Floats, bottoms: Floats) -> Floats:
        """A row for each column of the two: the ratio of their means, and its standard error.

        Where the sample holds so little of a quantity that the correction leaves it in doubt, its
        plain mean is taken, and the correction counts as an error.
        """
        values, errors = self.balanced.ratios(tops, bottoms)
        if (doubtful := (values <= 2 * errors) & tops.any(axis=0)).any():
            plain, noise = Balanced(self.sample, corrected=False).ratios(tops, bottoms)
            noise = np.maximum(noise, np.minimum(np.abs(values - plain), errors))
            values, errors = np.where(doubtful, (plain, noise), (values, errors))
        return np.column_stack([values, errors])


def _followed(
    walks: Walks, means: _Means, service: int, time: NamedTime, row: int
) -> tuple[float, float]:
    """A measure and its standard error, from one flow that arrives in each sampled state."""
    sample = means.sample
    peak, births = sample.modulated.link.peaks[service], sample.births[:, [service]]
    sizes = _equally_likely(time.sizes)[(evenly_spread(len(births)) * _SIZES).astype(int)]
    least = (1 if row == PER_SIZE else time.size) / peak
    if not births.any():  # The flow is all but never admitted.
        return least, least
    # A state that refuses the flow has no weight, and no room for it.
    times = walks.follow(sample, service, sizes * (births[:, 0] > 0))
    if time.percentile is None:
        delays = np.maximum(times - sizes / peak, 0)[:, None]
        delay, error = means.ratios(births * delays, births * sizes[:, None])[0] * time.size
        return least + delay, error

    if row == PER_SIZE:
        times, sizes = times / sizes, np.ones(len(sizes))
    # The sizes' own percentile is known, so the sample need only give the ratio to it.
    weights = means.balanced.weights * births[:, 0]
    found, size = (float(_quantiles(own, weights, time.percentile)) for own in (times, sizes))
    beyond = (times > found * (1 + 1e-9)).astype(float) - (sizes > size)
    doubt = means.balanced.ratios(births * beyond[:, None], births)[1][0]
    low, high = _quantiles(times, weights, time.percentile + np.array([-2, 2]) * doubt)
    scale = least * peak / size
    return max(found * scale, least), (high - low) / 4 * scale


@lru_cache(maxsize=32)
def _equally_likely(sizes: Distribution) -> Floats:
    return np.maximum(sizes.quantile((np.arange(_SIZES) + 0.5) / _SIZES), 1e-9 * sizes.mean)


def _quantiles(values: Floats, weights: Floats, fractions: Floats | float) -> Floats:
    order = np.argsort(values, kind="stable")
    below = np.maximum.accumulate(np.cumsum(weights[order])) / weights.sum()
    return np.asarray(values[order][np.minimum(np.searchsorted(below, fractions), len(order) - 1)])


def _unseen_blocking(sample: Sample, jumps: float) -> Floats:
    """The blocking that one spell of refusals would add, in the pools that were ever half full."""
    unseen = np.zeros(sample.counts.shape[1])
    for pool in sample.modulated.link.limits:
        unseen += pool.members & (2 * (sample.counts @ pool.needs).max() + pool.needs > pool.room)
    return unseen * _STRIDE / jumps


def _unseen_delays(sample: Sample) -> Floats:
    """About how much of each mean time is due to overloads too rare for the spread to show them."""
    modulated, sizes = sample.modulated, sample.modulated.link.sizes
    if len(modulated.capacities) == 1:
        return np.zeros(len(sizes))
    leaving = -modulated.generator.diagonal()
    visits = sample.stays.sum() * modulated.probabilities * leaving
    deficits = np.maximum(modulated.net_inflows, 0) / leaving
    # What builds up in a state is there about as long again, while it drains.
    backlog = (
        2 * modulated.probabilities @ (deficits * np.exp(-visits / WALKS) / np.sqrt(1 + visits))
    )
    return np.asarray(backlog * sizes / (modulated.usual_loads @ sizes))
