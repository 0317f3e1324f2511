"""Several services in a Markov environment, and where their counts are likely to lie."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np

from queues.arguments import Floats, Integers
from queues.sharing.modulated.environment import Environment
from queues.sharing.multiclass.model import SharedLink


@dataclass(frozen=True, eq=False)
class ModulatedLink:
    """A link whose capacity is the product of those of some independent environments, `supplies`.

    `bursts` gives some services, by index, an environment for their arrival rate; those with the
    same object burst together. The states are those of the product of them all. A lower capacity
    takes nothing from calls: flows then keep the same share of what the calls leave.
    """

    link: SharedLink
    supplies: Sequence[Environment]
    bursts: Mapping[int, Environment]

    @cached_property
    def _parts(self) -> list[Environment]:
        return [*self.supplies, *dict.fromkeys(self.bursts.values())]

    @property
    def states(self) -> int:
        return math.prod(len(own.capacities) for own in self._parts)

    @cached_property
    def _whole(self) -> Environment:
        return reduce(Environment.times, self._parts)

    def _in_each_state(self, part: int, values: Floats) -> Floats:
        """Values for the states of one part, as values for the states of the product."""
        sizes = [len(own.capacities) for own in self._parts]
        return np.tile(np.repeat(values, math.prod(sizes[part + 1 :])), math.prod(sizes[:part]))

    @cached_property
    def generator(self) -> Floats:
        return _generator(self._whole)

    @property
    def probabilities(self) -> Floats:
        return self._whole.probabilities

    @property
    def capacities(self) -> Floats:
        return self._whole.capacities

    @cached_property
    def factors(self) -> Floats:
        """The factor on each service's arrival rate (columns) in each state."""
        factors = np.ones((len(self.capacities), len(self.link.services)))
        for service, own in self.bursts.items():
            factors[:, service] = self._in_each_state(self._parts.index(own), own.arrivals)
        return factors

    def rates(self, counts: Floats, states: Integers) -> Floats:
        """The rate of one call or flow of each service, for each row of counts and its state.

        Promises to flows that no longer fit are all cut in proportion.
        """
        link = self.link
        held = counts @ (link.floors * link.streams)
        left = self.capacities[states] * (1 - held / link.capacity)
        rates = link.rates(link.level(counts, held + left))
        promised = counts @ (link.floors * ~link.streams)
        cut = np.divide(left, promised, out=np.ones_like(left), where=promised > abs(left))
        return np.where(link.streams, rates, rates * np.maximum(cut, 0.0)[:, None])

    @cached_property
    def outlooks(self) -> Floats:
        """For each part that varies (rows): how much more than its mean it will supply, or bring,
        in all the time to come from each state, on a scale of its own deviation."""
        rows = []
        for part, own in enumerate(self._parts):
            if np.ptp(values := own.capacities * own.arrivals):
                surplus = _surplus(own, values)
                surplus /= math.sqrt(own.probabilities @ surplus**2)
                rows.append(self._in_each_state(part, surplus))
        return np.reshape(rows, (-1, len(self.capacities)))

    @cached_property
    def mean_capacity(self) -> float:
        return math.prod(own.mean_capacity for own in self.supplies)

    @property
    def spare(self) -> float:
        """The mean capacity less the load of the services that nothing bounds."""
        return float(self.mean_capacity - self.link.loads @ np.isinf(self.link.most))

    @cached_property
    def usual_rates(self) -> Floats:
        """The rates at which the mean counts, and one more flow, would just fill the link."""
        link = self.link
        loads = link.settled_counts(link.peaks) * link.peaks
        rates = link.rates(link.bends[-1] * _LEVELS)
        filled = (link.settled_counts(rates) * rates).sum(axis=1) + rates @ loads / loads.sum()
        return np.asarray(rates[max(int(np.searchsorted(filled, self.mean_capacity)) - 1, 0)])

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
        return math.sqrt(self.usual_loads @ self.link.peaks + self.probabilities @ centred**2)

    def likely_counts(self, quantiles: Floats, random: np.random.Generator) -> Floats:
        """Counts drawn around the mean counts at these quantiles of the backlog."""
        link, means = self.link, self._heavy_traffic_counts(quantiles)
        active = np.minimum(means / np.maximum(link.sources, 1), 1)
        finite = random.binomial(link.sources.astype(int), active)
        counts = np.where(link.arrivals > 0, random.poisson(means), finite).astype(float)
        for limit in link.limits:
            room = max(float(limit.room[limit.members].max()), 0.0)
            counts *= np.minimum(room / np.maximum(counts @ limit.needs, 1e-100), 1)[:, None]
        return np.asarray(np.floor(counts * (link.most > 0)))

    def _heavy_traffic_counts(self, quantiles: Floats) -> Floats:
        """The link is full with about Halfin and Whitt's chance. Its backlog is then exponential,
        and shared so that each service is sent as fast as it arrives."""
        link, inflows = self.link, self.net_inflows
        spare = self.mean_capacity - link.loads.sum()
        if spare <= 0 or link.sources.any():
            return np.tile(link.settled_counts(self.usual_rates), (len(quantiles), 1))

        def backlog(variance: Floats, work: Floats) -> Floats:
            margin = spare / math.sqrt(variance + 1e-100)
            full = math.exp(-1.25 * margin - margin**2 / 2)
            return np.asarray(work / spare * np.log(np.maximum(full / (1 - quantiles), 1)))

        # The flows' own swings, and the environment's if it is usually what fills the link.
        backlogs = backlog(link.loads @ link.peaks, link.loads @ link.sizes)
        if self.probabilities @ np.maximum(inflows, 0) > spare:
            swings = self.probabilities @ (inflows * _surplus(self._whole, inflows))
            backlogs += backlog(self.probabilities @ (inflows + spare) ** 2, swings)
        curve = link.settled_counts(link.rates(np.append(link.bends[:0:-1], link.bends[1] / 1e9)))
        work = (curve - curve[0]) @ link.sizes
        return np.stack([np.interp(backlogs, work, column) for column in curve.T], axis=-1)


#: The levels that are tried for the usual one, as shares of the highest.
_LEVELS = np.geomspace(1e-9, 1, 200)


def _generator(environment: Environment) -> Floats:
    return np.asarray(environment.rates - np.diag(environment.rates.sum(axis=1)))


def _surplus(environment: Environment, values: Floats) -> Floats:
    """The integral over all time of the values' excess over their mean (Poisson's equation)."""
    chances = environment.probabilities
    matrix = (environment.rates.max() or 1.0) * chances - _generator(environment)
    return np.asarray(np.linalg.solve(matrix, values - chances @ values))
