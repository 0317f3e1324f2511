"""Each service's blocking and times, with their standard errors, from one corrected sample."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from queues.arguments import Floats
from queues.distributions import Distribution, Exponential
from queues.sharing.multiclass.sampled.control_variates import (
    Weights,
    balanced_weights,
    matched_weights,
    plain_weights,
)
from queues.sharing.multiclass.sampled.modulated_link import ModulatedLink
from queues.sharing.multiclass.sampled.walks import WALKS, Sample, Walks, evenly_spread

#: The rows of `Estimates`. The last is a percentile of the time for each unit of size.
BLOCKING, MEAN, NAMED, PER_SIZE = ROWS = range(4)
#: The part of the jumps that is spent first, on forgetting the start.
_WARM_UP = 0.2
#: Jumps to a record, the fewest records, and the most times the square of the variables.
_STRIDE, _FEWEST, _MOST = 48, 64 * WALKS, 4e6
#: Records that a long enough run keeps, however many variables it has.
_AMPLE = 400 * WALKS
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
    sparing: bool = False,
) -> Estimates:
    """What each service gets on a stable link, from walks of about so many jumps in all.

    `named` asks for further times, by row and column. Each group that is followed together takes
    twice the jumps again; if `sparing`, all take at most that. See `Walks` for the other arguments.

    >>> from queues.sharing.modulated.environment import Environment
    >>> from queues.sharing.multiclass.model import Service, SharedLink
    >>> link = SharedLink(4, (Service(1, 1, weight=3), Service(1, 1)))
    >>> steady = ModulatedLink(link, [Environment.constant(4)], {})
    >>> sampled_sharing(steady, {}, jumps=20_000, gap=3).values[MEAN].round(4).tolist()
    [0.4167, 0.5833]
    """
    link, walks = modulated.link, Walks(modulated, gap, coarseness, seed)
    most = max(_MOST / (len(link.services) + 2 * len(modulated.outlooks) + 3) ** 2, _AMPLE)
    records = max(min(jumps / _STRIDE * (4 if named else 1), most), _FEWEST)
    walks.sample(_WARM_UP * jumps, _WARM_UP * records)
    sample = walks.sample(jumps, records)
    means = _Means(sample, balanced_weights(sample))

    def followed(times: Mapping[tuple[int, int], NamedTime]) -> None:
        places = list(times)
        services, sizes = [k for _, k in places], [time.sizes.mean for time in times.values()]
        groups = walks.group_alike(sample, services, sizes)
        for group in groups:
            budget = 2 * jumps / (math.sqrt(len(groups) * len(times)) if sparing else 1)
            cost = max(walks.jumps_to_follow(services[i], sizes[i]) for i in group)
            fewer = means.thinned(max(budget / cost, _FEWEST / 2))
            own = {places[i]: times[places[i]] for i in group}
            for place, measured in zip(own, _follow(walks, fewer, own), strict=True):
                found[place] = measured

    found = np.zeros((len(ROWS), len(link.services), 2))
    if link.limits:
        found[BLOCKING] = means.ratios(sample.attempts - sample.births, sample.attempts)
        found[BLOCKING, :, 0] = np.minimum(found[BLOCKING, :, 0], 1)
        found[BLOCKING, :, 1] += _unseen_blocking(sample, jumps)
    found[MEAN] = means.ratios(sample.hindered, sample.births)
    found[MEAN, :, 0] += link.sizes / link.peaks
    rare = link.settled_counts(modulated.usual_rates) < _RARE
    for k in np.flatnonzero((rare | ~sample.counts.any(axis=0)) & ~link.streams).tolist():
        followed({(MEAN, k): NamedTime(Exponential(link.sizes[k]))})
    found[MEAN, :, 1] += _unseen_delays(sample)
    found[NAMED], found[PER_SIZE] = found[MEAN], found[MEAN] / link.sizes[:, None]
    followed(named)
    return Estimates(found[..., 0], found[..., 1])


class _Means:
    """Corrected means of quantities that are never negative."""

    def __init__(self, sample: Sample, balanced: Weights) -> None:
        self.sample, self.balanced = sample, balanced
        self._thinned: dict[int, _Means] = {}

    @cached_property
    def trusted(self) -> bool:
        """Whether the correction leaves no doubt of how crowded the link is.

        It does where the walks saw too few kinds of state, and its weights are then wild.
        """
        hindered = self.sample.hindered.sum(axis=1, keepdims=True)
        value, error = self.balanced.ratios(hindered, np.ones_like(hindered))
        return bool(value[0] >= 2 * error[0])

    def thinned(self, records: float) -> "_Means":
        """The same over about that many of the states, at most all."""
        if (every := int(len(self.sample.stays) / records)) <= 1:
            return self
        every |= 1  # Spells that alternate would otherwise be missed altogether.
        if every not in self._thinned:
            rows = np.arange(len(self.sample.stays)).reshape(WALKS, -1)[:, ::every].ravel()
            weights = matched_weights(self.sample, self.balanced, rows)
            self._thinned[every] = _Means(self.sample.part(rows), weights)
        return self._thinned[every]

    def ratios(self, tops: Floats, bottoms: Floats) -> Floats:
        """A row for each column of the two: the ratio of their means, and its standard error.

        Where the sample holds so little of a quantity that the correction leaves it in doubt, its
        plain mean is taken, and the correction counts as an error.
        """
        values, errors = self.balanced.ratios(tops, bottoms)
        if (doubtful := (values <= 2 * errors) & tops.any(axis=0)).any():
            plain, noise = plain_weights(self.sample).ratios(tops, bottoms)
            noise = np.maximum(noise, np.minimum(np.abs(values - plain), errors))
            values, errors = np.where(doubtful, (plain, noise), (values, errors))
        return np.column_stack([values, errors])


def _follow(
    walks: Walks, means: _Means, named: Mapping[tuple[int, int], NamedTime]
) -> Iterator[tuple[float, float]]:
    """Each measure and its standard error, from one flow that arrives in each sampled state."""
    sample, services = means.sample, [k for _, k in named]
    picks = (evenly_spread(len(sample.stays)) * _SIZES).astype(int)
    sizes = np.column_stack([_equally_likely(time.sizes)[picks] for time in named.values()])
    # A state that refuses the flow has no weight, and no room for it.
    times = walks.follow(sample, services, sizes * (sample.births[:, services] > 0))
    for i, (place, time) in enumerate(named.items()):
        yield _measure_time(means, place, time, sizes[:, i], times[:, i])


def _measure_time(
    means: _Means, place: tuple[int, int], time: NamedTime, sizes: Floats, times: Floats
) -> tuple[float, float]:
    """A measure and its standard error, from the size and the time of the flow in each state."""
    (row, service), sample = place, means.sample
    peak, births = sample.modulated.link.peaks[service], sample.births[:, [service]]
    least = (1 if row == PER_SIZE else time.size) / peak
    if not births.any():  # The flow is all but never admitted.
        return least, least
    if time.percentile is None:
        delays = np.maximum(times - sizes / peak, 0)[:, None]
        delay, error = means.ratios(births * delays, births * sizes[:, None])[0] * time.size
        return least + delay, error

    if row == PER_SIZE:
        times, sizes = times / sizes, np.ones(len(sizes))
    # The sizes' own percentile is known, so the sample need only give the ratio to it.
    balanced = means.balanced if means.trusted else plain_weights(sample)
    weights = balanced.rows[0] * births[:, 0]
    found, size = (float(_quantiles(own, weights, time.percentile)) for own in (times, sizes))
    beyond = (times > found * (1 + 1e-9)).astype(float) - (sizes > size)
    doubt = balanced.ratios(births * beyond[:, None], births)[1][0]
    low, high = _quantiles(times, weights, time.percentile + np.array([-2, 2]) * doubt)
    scale = least * peak / size
    value, error = max(found * scale, least), (high - low) / 4 * scale
    return value, error if means.trusted else max(error, (value - least) / 2)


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
