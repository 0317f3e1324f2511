"""Processor sharing in a Markov environment (Núñez Queija 2000, chapters 2 and 4)."""

import math
from dataclasses import KW_ONLY, dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from queues.arguments import Floats, as_count, as_index, require_nonnegative, require_positive
from queues.caching import cached_property
from queues.chains.qbd import QbdSolution
from queues.sharing.modulated import limits
from queues.sharing.modulated.counts import CountRange, count_range
from queues.sharing.modulated.environment import Environment
from queues.sharing.modulated.joint import JointLaw
from queues.sharing.modulated.levels import level_rates
from queues.sharing.modulated.sources import birth_rates
from queues.sharing.processor import FlowCount, check_flows, overloaded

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
        """The counts of flows that matter."""
        return count_range(self)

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
            return limits.stalled(self) if self.range.top < math.inf else overloaded()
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
        """The limit as the environment speeds up: flows see the mean of their total rate."""
        return limits.fast_limit(self)

    def slow_limit(self) -> FlowCount:
        """The limit as the environment slows down: a mixture of links of fixed capacity.

        Without `max_flows`, one overloaded state makes the mean infinite.
        """
        return limits.slow_limit(self)

    def tagged(
        self,
        resolution: float | None = None,
        diffusion: float = 1.0,
        *,
        others: int | None = None,
        state: int | None = None,
    ) -> "TaggedFlow":
        """The chain that an admitted flow sees, from which its sojourn time follows.

        The flow is any admitted one; or one that finds `others` present, or the environment in
        `state`, or both. `others` needs every level, so it takes no `resolution`.

        Examples
        --------
        >>> link = ModulatedSharing(1, 1, Environment.constant(2))
        >>> from queues import Exponential
        >>> [round(link.tagged(others=n).mean(Exponential(1)), 6) for n in (0, 4)]
        [0.666667, 2.0]
        """
        from queues.sharing.modulated.tagged import tagged_flow

        self._require_stable()
        if state is not None:
            state = as_index("state", state, len(self.environment.capacities))
        if others is not None:
            others = as_count("others", others)
            if resolution is not None or others >= self.range.top:
                raise ValueError("others must leave room for the flow, and takes no resolution")
        return tagged_flow(self, resolution, diffusion, others, state)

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
        last, endless = self.range.last, self.range.endless
        if resolution is None and self.sources:
            last, endless = self.reach(), False
        counts = self.range.grid(last, resolution)
        return counts, *self.solve_levels(counts, endless=endless, diffusion=diffusion)

    def _require_stable(self) -> None:
        if not self.stable:
            raise ValueError("the link is overloaded, so flows pile up without end")
