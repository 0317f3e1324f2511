"""Several services on a link of any size: a chain of up to three dimensions, in coarse steps.

Similar services are merged into groups, and each group's count moves between a few dozen nodes.
Every state keeps each count's drift, so work is conserved. Coarse steps add variance, which a
second pass takes out again, so the equations for the first and second moments hold as they do in
the full chain. With unit steps and nothing merged, this is the full chain.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from queues.arguments import Floats, require_positive
from queues.chains.resolvent import Resolvent
from queues.chains.steps import step_rates
from queues.sharing.modulated.reduction import CallChain
from queues.sharing.multiclass.graded import fitted_variance
from queues.sharing.multiclass.grid import Grid
from queues.sharing.multiclass.merging import mismatch
from queues.sharing.multiclass.model import SharedLink
from queues.sharing.multiclass.performance import NEVER, Performance, mean_sojourns, performance
from queues.sharing.multiclass.slack import admission
from queues.sharing.sojourn.tagged_flow import TaggedFlow

#: The deviation of the use of a pool about a state's own, in steps. Less lets the nodes show.
_SPREAD = 0.6
#: The share of its time that a flow may spend at the far edge of the grid.
_CUT_OFF = 1e-3


def coarse_sharing(
    link: SharedLink, resolution: float = 1.0, calls: CallChain | None = None
) -> Performance:
    """The link's approximate performance. Steps shrink in proportion to `resolution`.

    Calls that no flow can block may be given as a birth-death chain of their occupancy; their
    blocking is then that of all their load together.

    >>> from queues.sharing.multiclass.model import Service
    >>> tiers = SharedLink(1e4, tuple(Service(200, 16, peak) for peak in (50, 200, 1000)))
    >>> (16 / coarse_sharing(tiers).mean_sojourn).round(-1).tolist()
    [50.0, 160.0, 220.0]
    """
    require_positive(resolution=resolution)
    return performance(link, lambda fluid: _solve(Grid(fluid, resolution, calls)))


@dataclass(frozen=True, eq=False)
class _Motion:
    """What happens in each state, perhaps beside one `permanent` flow of a service."""

    grid: Grid
    permanent: int | None = None

    @cached_property
    def level(self) -> Floats:
        """The level in each state."""
        link, counts = self.grid.merged, self.grid.counts
        if self.permanent is not None:
            link = link.with_services([*link.services, self.grid.link.services[self.permanent]])
            counts = np.column_stack([counts, np.ones(len(counts))])
        return link.level(counts)

    @cached_property
    def sent(self) -> Floats:
        """The total rate of each group. Where a smoothed limit lets promises overrun the capacity,
        flows give up the excess, so that work is conserved."""
        link = self.grid.merged
        sent = self.grid.counts * link.rates(self.level)
        left = link.capacity - sent @ link.streams
        if self.permanent is not None:
            left -= self.grid.link.rates(self.level)[:, self.permanent]
        wanted = sent @ ~link.streams
        cut = np.divide(left, wanted, out=np.ones(len(left)), where=wanted > 0)
        return sent * np.where(link.streams, 1.0, np.clip(cut, 0.1, 1.0)[:, None])

    @cached_property
    def admitted(self) -> Floats:
        """The chance that an arrival of each service is admitted."""
        grid, link = self.grid, self.grid.link
        admitted = np.ones((len(grid.counts), len(link.services)))
        if not link.limits:
            return admitted
        # Members have their parts of a group's rate, so the slower are the more numerous.
        level = np.maximum(self.level, 1e-9 * link.bends[1])
        members = grid.merged.rates(level) @ (grid.shares > 0) / link.rates(level)
        deaths = self.sent @ grid.shares / link.sizes
        whole = [len(group) == 1 for group in grid.groups]
        unknown = np.maximum(grid.steps[0] * grid.steps[1] - whole, 0)
        for limit in link.limits:
            needs = (members * limit.needs) @ grid.shares.T
            used = (grid.counts * needs).sum(axis=1)
            if self.permanent is not None:
                used += limit.needs[self.permanent]
            spread = _SPREAD * np.sqrt((unknown * needs**2).sum(axis=1))
            births = link.arrivals * (link.most > 0)
            admitted[:, limit.members] *= admission(limit, used, spread, births, deaths)
        return admitted * link.admits(np.zeros((1, len(link.services))))

    @cached_property
    def _flux(self) -> tuple[Floats, Floats]:
        """The births and the deaths a second in each group."""
        merged = self.grid.merged
        return self.admitted @ self.grid.shares.T * merged.arrivals, self.sent / merged.sizes

    def generator(self, damping: Floats | float = 1.0) -> sparse.csr_array:
        grid, (births, deaths) = self.grid, self._flux
        variance = fitted_variance(births, deaths, *grid.steps, damping)
        up, down = step_rates(births - deaths, variance, *grid.steps)
        if calls := grid.given_calls:
            between, places = np.diag(calls.flux, 1), grid.lattice.points[:, 0]
            up[:, 0] = (np.append(between, 0) / calls.probabilities)[places]
            down[:, 0] = (np.append(0, between) / calls.probabilities)[places]
        return grid.lattice.generator(up, down)

    def settle(self) -> tuple[Floats, Floats]:
        """The stationary distribution, and the damping that gives the counts their true variance.

        In very heavy traffic the drift alone forces too much variance on some counts. All are then
        damped further, until the work present has the true variance, which is what sets its mean.
        """
        grid, (births, deaths) = self.grid, self._flux
        coarse, squares = grid.steps[0] * grid.steps[1] > 1, grid.merged.sizes**2
        chances = grid.lattice.stationary(self.generator())[0]
        true = chances @ (coarse * (births + deaths))
        fitted = chances @ (coarse * fitted_variance(births, deaths, *grid.steps))
        factors = np.clip(
            np.divide(true, fitted, out=np.ones_like(true), where=fitted > 0), 0.25, 1
        )
        before = math.inf
        for _ in range(4):
            damping = np.where(coarse, factors, 1.0)
            chances = grid.lattice.stationary(self.generator(damping))[0]
            true = chances @ (births + deaths) @ squares
            fitted = chances @ fitted_variance(births, deaths, *grid.steps, damping) @ squares
            if fitted <= 1.1 * true or fitted > 0.95 * before:  # or the drift forces it all
                break
            before = float(fitted)
            factors = np.maximum(factors * true / fitted, 0.03)
        return chances, damping


@dataclass(frozen=True, eq=False)
class _Solution:
    """The stationary state on one grid."""

    grid: Grid
    motion: _Motion
    chances: Floats
    damping: Floats

    @classmethod
    def on(cls, grid: Grid) -> "_Solution":
        motion = _Motion(grid)
        return cls(grid, motion, *motion.settle())

    @cached_property
    def blocking(self) -> Floats:
        return np.clip(self.chances @ (1 - self.motion.admitted), 0.0, 1.0)

    @cached_property
    def _stretched(self) -> "_Solution":
        return _Solution.on(self.grid.stretched())

    def follow(self, service: int, size: float, tries: int = 6) -> tuple[TaggedFlow, float]:
        """The chain that one flow sees, and its mean time if its size is exponential of this mean.

        Others pile up behind a large or heavy flow, so the grid is stretched until it holds them.
        """
        grid, beside = self.grid, _Motion(self.grid, service)
        seen = self.chances * self.motion.admitted[:, service]
        generator, rates = beside.generator(self.damping), grid.link.rates(beside.level)[:, service]
        chain = TaggedFlow(generator, rates, seen / seen.sum())
        times = Resolvent(generator).factor(rates / size)(chain.start, row=True).real
        if tries and times @ grid.cut_off > _CUT_OFF * times.sum():
            return self._stretched.follow(service, size, tries - 1)
        return chain, float(times.sum())


def _solve(grid: Grid) -> Performance:
    link, found = grid.link, _Solution.on(grid)
    for _ in range(3):
        carried = link.loads * (1 - found.blocking)
        if grid.centred_on(carried):
            break
        grid = replace(grid, fluid=replace(grid.fluid, known=carried))
        found = _Solution.on(grid)

    blocking, present = found.blocking.copy(), found.chances @ grid.counts
    sent = found.chances @ (grid.counts * grid.merged.rates(found.motion.level))
    if grid.given_calls:
        blocking[grid.groups[0]] = max(1 - sent[0] / (grid.merged.loads[0] or 1.0), 0.0)
    times = np.where(link.streams, link.sizes / link.peaks, math.inf)
    together = mean_sojourns(grid.merged.sizes, present, sent, np.zeros(len(sent)))
    for group, time in zip(grid.groups, together, strict=True):
        for k in group:
            if not link.streams[k] and link.arrivals[k] and blocking[k] < 1 - NEVER:
                times[k] = time if len(group) == 1 else found.follow(k, link.sizes[k])[1]
    unlike = sum(mismatch(link, group) for group in grid.groups if len(group) > 1)
    return Performance(blocking, times, lambda k, size: found.follow(k, size)[0], mismatch=unlike)
