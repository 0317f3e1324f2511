"""Processor sharing of a capacity that a Markov chain sets (Núñez Queija 2000, chapters 2, 4)."""

import math
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from queues.arguments import Floats
from queues.chains.banded_qbd import solve_banded_qbd
from queues.chains.qbd import QbdSolution, close_tail, eliminate, stationary
from queues.sharing.modulated.levels import level_grid, level_rates
from queues.sharing.processor import FlowCount, check_flows, overloaded, processor_sharing

if TYPE_CHECKING:
    from queues.sharing.sojourn.tagged_flow import TaggedFlow

#: Counts less likely than exp(-DEPTH) are left out.
DEPTH = 32.0


class Environment:
    """A Markov chain, and the capacity that flows have in each of its states.

    The diagonal of `generator` is ignored. `probabilities` is its stationary distribution, which
    is worked out unless it is given.
    """

    def __init__(
        self, generator: ArrayLike, capacities: ArrayLike, probabilities: Floats | None = None
    ) -> None:
        self.capacities: Floats = np.array(capacities, dtype=float, ndmin=1)
        self.rates: Floats = np.array(generator, dtype=float, ndmin=2)
        if self.rates.shape != self.capacities.shape * 2:
            raise ValueError("the generator needs a row and a column for each capacity")
        np.fill_diagonal(self.rates, 0)
        if not all(
            0 <= part.min() <= part.max() < math.inf for part in (self.rates, self.capacities)
        ):
            raise ValueError("rates and capacities must be finite and not negative")
        self.probabilities = stationary(self.rates) if probabilities is None else probabilities

    @property
    def mean_capacity(self) -> float:
        """The capacity averaged over time."""
        return float(self.probabilities @ self.capacities)


@dataclass(frozen=True)
class ModulatedSharing:
    """Poisson flows with exponential sizes, sharing the capacity of an environment equally.

    The pair (flows, state) is a quasi-birth-death process. Where a method takes a `resolution`,
    None follows the flows one by one, which is exact. A number, 1 or more, lumps them into coarse
    levels whose count barely depends on the size of the link.

    >>> on_off = Environment([[0, 1], [1, 0]], capacities=[0, 4])
    >>> link = ModulatedSharing(arrival_rate=1, size=1, environment=on_off)
    >>> round(link.solve().mean, 9), round(link.fast_limit().mean, 9), link.slow_limit().mean
    (2.0, 1.0, inf)
    """

    arrival_rate: float
    size: float
    environment: Environment = field(repr=False)
    peak_rate: float = math.inf
    max_flows: int | None = None

    def __post_init__(self) -> None:
        check_flows(self.arrival_rate, self.size, self.peak_rate, self.max_flows)

    @property
    def stable(self) -> bool:
        """Whether every admitted flow completes in a finite mean time."""
        load = self.arrival_rate * self.size if self.max_flows is None else 0.0
        return load < self.environment.mean_capacity * (1 - 1e-12)

    def solve(self, resolution: float | None = None) -> FlowCount:
        """The stationary number of flows."""
        if not self.stable:
            return overloaded() if self.max_flows is None else self._fixed(0.0)
        first, last, endless = self.levels()
        counts = self._grid(first, last, resolution)
        solution = self._stationary(counts, endless)
        mean, variance = solution.moments(counts)
        blocking, admitted = 0.0, 1.0
        if counts[-1] == self.max_flows:
            blocking, admitted = (
                float(np.sum(solution.levels[-1])),
                float(np.sum(solution.levels[:-1])),
            )

        def distribution(most: int) -> Floats:
            if resolution is not None:
                return self.solve().distribution(most)
            return np.array(
                [solution.level(n - first).sum() if n >= first else 0.0 for n in range(most + 1)]
            )

        return FlowCount(
            mean, variance, blocking, mean / (self.arrival_rate * admitted), distribution
        )

    def fast_limit(self) -> FlowCount:
        """The limit as the environment speeds up: flows see the mean of their total rate."""
        environment = self.environment
        if self.peak_rate >= environment.capacities.max():
            return self._fixed(environment.mean_capacity, math.inf)
        # With a peak rate that total is E[min(n peak, capacity)], which no fixed capacity gives.
        mixing = 1e9 * max(self.arrival_rate, environment.capacities.max() / self.size)
        rates = np.tile(environment.probabilities * mixing, (len(environment.rates), 1))
        quick = Environment(rates, environment.capacities, environment.probabilities)
        return ModulatedSharing(
            self.arrival_rate, self.size, quick, self.peak_rate, self.max_flows
        ).solve()

    def slow_limit(self) -> FlowCount:
        """The limit as the environment slows down: a mixture of links of fixed capacity.

        Without `max_flows`, one overloaded state makes the mean infinite.
        """
        chances = self.environment.probabilities
        parts = [self._fixed(capacity) for capacity in self.environment.capacities]

        def distribution(most: int) -> Floats:
            return np.asarray(chances @ [part.distribution(most) for part in parts])

        means = np.array([part.mean for part in parts])
        if np.isinf(means).any():
            return FlowCount(math.inf, math.inf, 0.0, math.inf, distribution)
        mean, blocking = float(chances @ means), float(chances @ [part.blocking for part in parts])
        variance = float(chances @ ((means - mean) ** 2 + [part.variance for part in parts]))
        sojourn = mean / (self.arrival_rate * (1 - blocking)) if blocking < 1 else math.inf
        return FlowCount(mean, variance, blocking, sojourn, distribution)

    def tagged(self, resolution: float | None = None) -> "TaggedFlow":
        """The chain that an admitted flow sees, from which its sojourn time follows."""
        from scipy import sparse

        from queues.sharing.sojourn.tagged_flow import TaggedFlow

        if not self.stable:
            raise ValueError("the link is overloaded, so sojourn times are unbounded")
        counts = self._grid(self.levels()[0], self.reach(), resolution)
        start = np.array(self._stationary(counts, endless=False).levels)
        if counts[-1] == self.max_flows:
            counts, start = counts[:-1], start[:-1]
        others = counts[:, None]
        share = np.minimum(self.peak_rate, self.environment.capacities / (others + 1))
        up, down = level_rates(counts, self.arrival_rate, others * share / self.size)
        m = share.shape[1]
        moves = sparse.kron(
            sparse.eye_array(len(counts)), sparse.csr_array(self.environment.rates), "csr"
        )
        if len(counts) > 1:
            rises = sparse.diags_array(up[:-1].ravel(), offsets=m)
            moves = moves + rises + sparse.diags_array(down[1:].ravel(), offsets=-m)
        generator = sparse.csr_array(moves - sparse.diags_array(moves.sum(axis=1)))
        return TaggedFlow(generator, share.ravel(), start.ravel() / start.sum())

    def levels(self) -> tuple[int, int, bool]:
        """The first and last counts to solve for, and whether an endless tail follows."""
        load, capacities = self.arrival_rate * self.size, self.environment.capacities
        limit = math.inf if self.max_flows is None else self.max_flows
        typical = min(load / self.peak_rate, limit)
        first = max(0, math.floor(typical - math.sqrt(2 * DEPTH * typical)) - 2)
        # The count is never higher than it would be if the worst state lasted for ever.
        worst, bound = float(capacities.min()), math.inf
        if worst > load:
            poisson = typical + math.sqrt(2 * DEPTH * typical) + DEPTH / 2
            bound = poisson
            if worst / self.peak_rate < poisson:
                bound = worst / self.peak_rate + 2 + DEPTH / math.log(worst / load)
        if self.max_flows is not None:
            return first, math.ceil(min(bound, limit)), False
        alike = max(float(capacities.max()) / self.peak_rate, first + 1)
        return first, math.ceil(min(bound, alike)), alike < bound

    def reach(self) -> int:
        """A count above which flows are too rarely to matter to a sojourn time."""
        first, last, endless = self.levels()
        if not endless:
            return last
        counts = self._grid(first, last, 1.0)
        solution = self._stationary(counts, endless)
        assert solution.tail is not None
        step, beyond = counts[-1] - counts[-2], solution.tail.moments[:, 1]
        small = 1e-10 * (1 + solution.moments(counts)[0]) / step
        level, powers = solution.levels[-1], [solution.tail.ratio]
        while level @ powers[-1] @ beyond > small and len(powers) < 50:
            powers.append(powers[-1] @ powers[-1])
        distance = 2
        for exponent in reversed(range(len(powers))):
            if (higher := level @ powers[exponent]) @ beyond > small:
                level, distance = higher, distance + 2**exponent
        return int(counts[-1] + distance * step) + 8

    def _fixed(self, capacity: float, peak_rate: float | None = None) -> FlowCount:
        return processor_sharing(
            self.arrival_rate,
            self.size,
            capacity,
            peak_rate=peak_rate or self.peak_rate,
            max_flows=self.max_flows,
        )

    def _grid(self, first: int, last: int, resolution: float | None) -> Floats:
        typical = min(self.arrival_rate * self.size / self.peak_rate, last)
        return level_grid(first, last, typical, resolution, fine_top=last == self.max_flows)

    def _stationary(self, counts: Floats, endless: bool) -> QbdSolution:
        phases, capacities = self.environment.rates, self.environment.capacities
        peak_rate = min(self.peak_rate, float(capacities.max()))
        deaths = np.minimum(counts[:, None] * peak_rate, capacities) / self.size
        up, down = level_rates(counts, self.arrival_rate, deaths)
        tail = None
        if endless:
            tail = close_tail(np.diag(up[-1]), phases, np.diag(down[-1]))
        slowest = phases.sum(axis=1).min() if len(phases) > 1 else math.inf
        if len(phases) <= 48 and max(up.max(), down.max()) < 1e8 * slowest:
            return solve_banded_qbd(up, phases, down, tail)
        return eliminate(list(up[:-1]), [phases] * len(counts), list(down[1:]), tail)
