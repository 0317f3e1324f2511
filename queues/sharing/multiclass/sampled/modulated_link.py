"""Several services in a Markov environment, and where their counts are likely to lie."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from queues.arguments import Floats
from queues.sharing.modulated.environment import Environment
from queues.sharing.multiclass.model import SharedLink


@dataclass(frozen=True, eq=False)
class ModulatedLink:
    """A link whose capacity and arrival rates follow a Markov chain with this `generator`.

    In each state the services share one of the `capacities`, and their arrival rates are
    multiplied by a row of `factors`. `probabilities` is the stationary distribution.
    """

    link: SharedLink
    generator: Floats
    probabilities: Floats
    capacities: Floats
    factors: Floats

    @classmethod
    def of(
        cls, link: SharedLink, shared: Environment, bursts: Mapping[int, Environment]
    ) -> "ModulatedLink":
        """The link with the capacities of `shared`, and independent `bursts` of some services."""
        whole, factors = shared, np.ones((len(shared.capacities), len(link.services)))
        for service, own in bursts.items():
            whole = whole.times(own)
            factors = np.repeat(factors, len(own.arrivals), axis=0)
            factors[:, service] = np.resize(own.arrivals, len(factors))
        generator = whole.rates - np.diag(whole.rates.sum(axis=1))
        return cls(link, generator, whole.probabilities, whole.capacities, factors)

    @cached_property
    def mean_capacity(self) -> float:
        return float(self.probabilities @ self.capacities)

    @property
    def stable(self) -> bool:
        """Whether the services that nothing bounds bring less than the mean capacity."""
        return bool(self.link.loads @ np.isinf(self.link.most) < self.mean_capacity * (1 - 1e-12))

    @cached_property
    def usual_rates(self) -> Floats:
        """The rates at which the mean counts, and one more flow, would just fill the link."""
        link = self.link
        loads = link.settled_counts(link.peaks) * link.peaks
        rates = link.rates(link.bends[-1] * np.geomspace(1e-9, 1, 400))
        filled = (link.settled_counts(rates) * rates).sum(axis=1) + rates @ loads / loads.sum()
        return np.asarray(rates[max(np.searchsorted(filled, self.mean_capacity) - 1, 0)])

    @cached_property
    def usual_loads(self) -> Floats:
        """What each service carries at those rates; a finite population's is below its offer."""
        return self.link.settled_counts(self.usual_rates) * self.usual_rates

    @cached_property
    def net_inflows(self) -> Floats:
        """The load less the capacity, in each state."""
        return self.factors @ self.usual_loads - self.capacities

    @cached_property
    def deviation(self) -> float:
        """The standard deviation of the net inflow, were every flow sent at its peak rate."""
        centred = self.net_inflows - self.probabilities @ self.net_inflows
        return float(np.sqrt(self.usual_loads @ self.link.peaks + self.probabilities @ centred**2))

    @cached_property
    def surpluses(self) -> Floats:
        """For the capacity and then each arrival factor (columns): how much more than its mean
        will come in all time, from each state (the solution of Poisson's equation)."""
        values = np.column_stack([self.capacities, self.factors])
        rate = -self.generator.diagonal().min() or 1.0
        centred = values - self.probabilities @ values
        centred *= np.ptp(values, axis=0) > 0
        return np.asarray(np.linalg.solve(rate * self.probabilities - self.generator, centred))

    def likely_counts(self, quantiles: Floats, random: np.random.Generator) -> Floats:
        """Counts drawn around the mean counts at these quantiles of the backlog."""
        link, means = self.link, self._heavy_traffic_counts(quantiles)
        active = np.minimum(means / np.maximum(link.sources, 1), 1)
        counts = np.where(
            link.arrivals > 0,
            random.poisson(means),
            random.binomial(link.sources.astype(int), active),
        ).astype(float)
        for limit in link.limits:
            room = max(float(limit.room[limit.members].max()), 0.0)
            counts *= np.minimum(room / np.maximum(counts @ limit.needs, 1e-100), 1)[:, None]
        return np.floor(counts * (link.most > 0))

    def _heavy_traffic_counts(self, quantiles: Floats) -> Floats:
        """The link is full with about Halfin and Whitt's chance. Its backlog is then exponential,
        and shared so that each service is sent as fast as it arrives."""
        link, loads = self.link, self.usual_loads
        spare = self.mean_capacity - link.loads.sum()
        if spare <= 0 or link.sources.any():
            return np.tile(link.settled_counts(self.usual_rates), (len(quantiles), 1))
        surplus = self.surpluses @ np.append(-1.0, loads)
        mean = (loads @ link.sizes + self.probabilities @ (self.net_inflows * surplus)) / spare
        full = np.exp(-1.25 * spare / self.deviation - (spare / self.deviation) ** 2 / 2)
        backlogs = mean * np.log(np.maximum(full / (1 - quantiles), 1))
        curve = link.settled_counts(link.rates(np.append(link.bends[:0:-1], link.bends[1] / 1e9)))
        work = (curve - curve[0]) @ link.sizes
        return np.stack([np.interp(backlogs, work, column) for column in curve.T], axis=-1)
