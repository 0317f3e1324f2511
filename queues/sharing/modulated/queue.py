"""Processor sharing in a Markov environment (Núñez Queija 2000, chapters 2 and 4)."""

import math
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np

from queues.arguments import Floats, as_count, as_index, require_nonnegative, require_positive
from queues.caching import cached_property
from queues.chains.qbd import QbdSolution
from queues.sharing.modulated.environment import Environment
from queues.sharing.modulated.joint import JointLaw
from queues.sharing.modulated.levels import (
    COARSE_DEPTH,
    DEPTH,
    CountRange,
    level_generator,
    level_rates,
    lowest_count,
)
from queues.sharing.modulated.sources import birth_rates
from queues.sharing.processor import (
    FlowCount,
    check_flows,
    constant_count,
    infinite_count,
    processor_sharing,
)

if TYPE_CHECKING:
    from queues.sharing.sojourn.tagged_flow import TaggedFlow


@dataclass(frozen=True)
class ModulatedSharing:
    """Flows with exponential sizes, sharing the capacity of an environment equally.

    The pair (flows, state) is a quasi-birth-death process. Where a method takes a `resolution`,
    None follows the flows one by one, which is exact. A number, 1 or more, lumps them into coarse
    levels whose count barely depends on the size of the link. Where flows pile up or drain
    quickly, such levels add variance; a `diffusion` of 2 adds twice as much, so that twice the
    result at 1 less the result at 2 is nearly free of it.

    Parameters
    ----------
    arrival_rate : float
        Of Poisson flows. The environment's `arrivals` multiply it, and `source_rate` too.
    size : float
        The mean size of a flow.
    environment : Environment
    peak_rate : float, optional
        The most that one flow is given.
    max_flows : int, optional
        Arrivals that find this many are refused.
    sources : int, optional
        A finite population. Each source has one flow at a time, and a refused one pauses anew.
        With sources, `arrival_rate` may be 0. If it is not, and the environment has more than one
        state, the results are approximate: see `sources.birth_rates`.
    source_rate : float, optional
        The rate at which one pausing source starts a flow.

    Raises
    ------
    ValueError
        If a number is out of its range.

    References
    ----------
    R. Núñez Queija, Processor-Sharing Models for Integrated-Services Networks (2000), chapters 2
    and 4.

    Examples
    --------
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
    _: KW_ONLY
    sources: int = 0
    source_rate: float = 0.0

    def __post_init__(self) -> None:
        rate = self.arrival_rate
        if self.sources or self.source_rate:
            object.__setattr__(self, "sources", as_count("sources", self.sources, 1))
            require_nonnegative(arrival_rate=rate)
            require_positive(source_rate=(rate := self.source_rate))
        limit = check_flows(rate, self.size, self.peak_rate, self.max_flows)
        object.__setattr__(self, "max_flows", limit)

    @cached_property
    def stable(self) -> bool:
        """Whether every admitted flow completes in a finite mean time."""
        rate = self.arrival_rate * self.environment.mean_arrivals if self.max_flows is None else 0.0
        return rate * self.size < self.environment.mean_capacity * (1 - 1e-12)

    @cached_property
    def range(self) -> CountRange:
        """The counts of flows that matter.

        They are bounded by those of an ample link, and of the worst state if it lasted for ever.
        """
        environment, size, peak_rate = self.environment, self.size, self.peak_rate
        top = math.inf if self.max_flows is None else self.max_flows
        if not self.arrival_rate:
            top = min(top, self.sources)

        capacities, arrivals = environment.capacities.tolist(), environment.arrivals.tolist()
        factors = [least := min(arrivals), environment.mean_arrivals, most := max(arrivals)]
        centres = tuple(min(self.unhindered(f), top) for f in (factors if least < most else [most]))

        worst, bound, rate = min(capacities), math.inf, self.arrival_rate
        if self.sources:
            rate = float(self.births(np.array([math.floor(worst / peak_rate) * 1.0]))[0])
        if worst > (load := rate * most * size):
            bound = centres[-1] + math.sqrt(2 * DEPTH * centres[-1]) + DEPTH / 2
            if worst / peak_rate < bound:
                bound = worst / peak_rate + 2 + (DEPTH / math.log(worst / load) if load else 0)
        if top < math.inf:
            return CountRange(centres, math.ceil(min(bound, top)), False, top)

        # From here on the link is full in every state, and the sources are all but always busy.
        alike = max(max(capacities) / peak_rate, lowest_count(centres[0], COARSE_DEPTH) + 1)
        if self.sources:
            spare = environment.mean_capacity / (self.arrival_rate * factors[1] * size) - 1
            alike = max(alike, self.arrival_rate / self.source_rate) + self.sources
            alike *= 1e3 / min(max(spare, 1e-6), 1)
        return CountRange(centres, math.ceil(min(bound, alike)), alike < bound, top)

    def unhindered(self, factor: float) -> float:
        """The mean count if every flow had its peak rate, with this factor on the arrivals."""
        alone = factor * self.size / self.peak_rate
        odds = self.source_rate * alone
        return self.arrival_rate * alone + self.sources * odds / (1 + odds)

    def births(self, counts: Floats) -> Floats:
        """The rate of attempts at each count, before the environment's factor."""
        return birth_rates(counts, self.arrival_rate, self.sources, self.source_rate)

    def solve(self, resolution: float | None = None, diffusion: float = 1.0) -> FlowCount:
        """The stationary number of flows. `blocking` is a share of attempts."""
        if not self.stable:
            if (top := self.range.top) == math.inf:
                return infinite_count()
            # The link has no capacity, and so holds as many flows as it can.
            return constant_count(top, blocking=float(self.births(np.array([top], float))[0] > 0))
        counts, births, solution = self._stationary(resolution, diffusion)
        mean, variance = solution.moments(counts)
        blocking, admitted = 0.0, births[-1] * self.environment.mean_arrivals
        if self.sources or counts[-1] == self.max_flows:
            weights = np.asarray(solution.levels) @ self.environment.arrivals
            if counts[-1] == self.max_flows:
                admitted, refused = weights[:-1] @ births[:-1], weights[-1] * births[-1]
                blocking = float(refused / (refused + admitted))
            else:
                admitted += weights @ (births - births[-1])

        def distribution(most: int) -> Floats:
            return np.asarray(self.joint().table(most).sum(axis=1))

        return FlowCount(mean, variance, blocking, float(mean / admitted), distribution)

    def joint(self) -> JointLaw:
        """The joint law of the flows present and the environment's state (sections 2.4 and 2.5).

        Examples
        --------
        >>> on_off = Environment([[0, 1], [1, 0]], capacities=[0, 4])
        >>> ModulatedSharing(1, 1, on_off).joint().table(1).round(6)
        array([[0.125   , 0.25    ],
               [0.109375, 0.09375 ]])
        """
        self._require_stable()
        counts, _, solution = self._stationary(None)
        return JointLaw(int(counts[0]), solution)

    def fast_limit(self) -> FlowCount:
        """The limit as the environment speeds up: flows see mean rates (section 2.6)."""
        environment = self.environment
        most = float(environment.capacities.max())
        if self.peak_rate >= most:
            unlimited = replace(self, peak_rate=math.inf)
            return unlimited._solve_fixed(environment.mean_capacity, environment.mean_arrivals)
        # With a peak rate that total is E[min(n peak, capacity)], which no fixed capacity gives.
        attempts = self.births(np.zeros(1))[0] * environment.arrivals.max()
        chances = environment.probabilities
        rates = np.tile(chances * 1e9 * max(attempts, most / self.size), (len(chances), 1))
        quick = Environment(rates, environment.capacities, chances, arrivals=environment.arrivals)
        return replace(self, environment=quick).solve()

    def slow_limit(self) -> FlowCount:
        """The limit as the environment slows down: a mixture of links of fixed capacity.

        Without `max_flows`, one overloaded state makes the mean infinite.
        """
        environment = self.environment
        chances, factors = environment.probabilities, environment.arrivals
        parts = list(map(self._solve_fixed, environment.capacities, factors))

        def distribution(most: int) -> Floats:
            return np.asarray(chances @ [part.distribution(most) for part in parts])

        means = np.array([part.mean for part in parts])
        if np.isinf(means).any():
            return FlowCount(math.inf, math.inf, 0.0, math.inf, distribution)
        mean = float(chances @ means)
        variance = float(chances @ ((means - mean) ** 2 + [part.variance for part in parts]))
        admitted = float(chances @ (means / [part.mean_sojourn for part in parts]))
        refused = 0.0
        if (limit := self.max_flows) is not None:
            full = np.array([part.distribution(limit)[-1] for part in parts])
            refused = float(chances @ (full * factors) * self.births(np.array([limit], float))[0])
        blocking = refused / (refused + admitted) if refused else 0.0
        sojourn = mean / admitted if admitted else math.inf
        return FlowCount(mean, variance, blocking, sojourn, distribution)

    def _solve_fixed(self, capacity: float, factor: float) -> FlowCount:
        """The count at a fixed capacity, with arrivals multiplied by `factor`."""
        if not factor:
            return constant_count(0, blocking=0.0)
        if self.sources:
            return replace(
                self, environment=Environment([[0]], [capacity], arrivals=[factor])
            ).solve()
        rate, limit = self.arrival_rate * factor, self.max_flows
        return processor_sharing(
            rate, self.size, capacity, peak_rate=self.peak_rate, max_flows=limit
        )

    def tagged(
        self,
        resolution: float | None = None,
        diffusion: float = 1.0,
        *,
        others: int | None = None,
        state: int | None = None,
    ) -> "TaggedFlow":
        """The chain that an admitted flow sees, from which its sojourn time follows (section 4.1).

        Its states are pairs of the other flows present and the environment's state. The flow is
        any admitted one; or one that finds `others` present, or the environment in `state`, or
        both. `others` needs every level, so it takes no `resolution`.

        Examples
        --------
        >>> link = ModulatedSharing(1, 1, Environment.constant(2))
        >>> from queues import Exponential
        >>> [round(link.tagged(others=n).mean(Exponential(1)), 6) for n in (0, 4)]
        [0.666667, 2.0]
        """
        from queues.sharing.sojourn.tagged_flow import TaggedFlow

        self._require_stable()
        environment, span = self.environment, self.range
        if state is not None:
            state = as_index("state", state, len(environment.capacities))
        if others is None:
            counts = span.grid(self.reach(), resolution)
        else:
            others = as_count("others", others)
            if resolution is not None or others >= span.top:
                raise ValueError("others must leave room for the flow, and takes no resolution")
            above = others + 8 * math.sqrt(others) + max(self.reach(), 32)
            counts = np.arange(min(others, span.first), min(above, span.top) + 1.0)
        births, solution = self.solve_levels(counts, endless=False, diffusion=diffusion)
        start = np.asarray(solution.levels) * births[:, None] * environment.arrivals
        if counts[-1] == span.top:
            counts, start = counts[:-1], start[:-1]
        start = _condition_on(start, None if others is None else others - int(counts[0]), state)

        share = np.minimum(self.peak_rate, environment.capacities / (counts[:, None] + 1))
        arrivals = self.births(counts + 1)[:, None] * environment.arrivals
        axis = counts, arrivals, counts[:, None] * share / self.size
        generator = level_generator(environment.rates, [axis], diffusion)
        return TaggedFlow(generator, share.ravel(), start.ravel())

    def levels(self) -> tuple[int, int, bool]:
        """The first and last counts to solve for, and whether an endless tail follows."""
        return self.range.first, self.range.last, self.range.endless

    def cost(self) -> tuple[float, float]:
        """About how many multiply-adds, and how many bytes, `solve()` takes with every level."""
        last = self.reach() if self.sources and self.stable else self.range.last
        levels = last - self.range.first + 1 + (80 if self.range.endless else 0)
        m = len(self.environment.capacities)
        # Few states are solved as a band, where the cost of a level falls only with their square.
        return levels * max(m**3, 100 * m**2, 5e4), 16.0 * levels * (m**2 + 20)

    def reach(self) -> int:
        """A count above which flows are too rarely to matter to a sojourn time."""
        return self._reach

    @cached_property
    def _reach(self) -> int:
        if not (self.range.endless or self.sources):
            return self.range.last
        counts, _, solution = self._stationary(1.0)
        return min(solution.reach(counts, 1e-10) + 8, int(min(self.range.top, 2**62)))

    def solve_levels(
        self, counts: Floats, *, endless: bool, diffusion: float = 1.0
    ) -> tuple[Floats, QbdSolution]:
        """The rate of attempts at each of these counts, and the stationary law on them."""
        environment, births = self.environment, self.births(counts)
        # An infinite peak rate would give an empty link the rate 0 times infinity.
        peaks = counts * (min(self.peak_rate, 1e200) / self.size)
        deaths = np.minimum.outer(peaks, environment.capacities / self.size)
        up, down = level_rates(counts, births[:, None] * environment.arrivals, deaths, diffusion)
        return births, environment.chain.solve(up, down, endless=endless)

    def _stationary(
        self, resolution: float | None, diffusion: float = 1.0
    ) -> tuple[Floats, Floats, QbdSolution]:
        """The levels, the rate of attempts at each, and the stationary law on them."""
        last, endless = self.range.last, self.range.endless
        if resolution is None and self.sources:
            last, endless = self.reach(), False
        counts = self.range.grid(last, resolution)
        return counts, *self.solve_levels(counts, endless=endless, diffusion=diffusion)

    def _require_stable(self) -> None:
        if not self.stable:
            raise ValueError("the link is overloaded, so flows pile up without end")


def _condition_on(arrivals: Floats, level: int | None, state: int | None) -> Floats:
    """The law of what an arrival finds, given its level, the environment's state, or both."""
    place = tuple(slice(None) if index is None else index for index in (level, state))
    start = np.zeros_like(arrivals)
    start[place] = 1.0 if start[place].size == 1 else arrivals[place]
    if not start.sum() > 0:
        raise ValueError("an arrival all but never finds that; give both others and state")
    return np.asarray(start / start.sum())
