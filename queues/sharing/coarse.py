"""Several services on a link of any size: a chain of up to three dimensions, in coarse steps.

Similar services are merged into groups, and each group's count moves between a few dozen nodes.
Every state keeps each count's drift, so work is conserved. Coarse steps add variance, which a
second pass takes out again, so the equations for the first and second moments hold as they do in
the full chain. In congestion the nodes of all groups lie on the ridge together.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse, special

from queues.arguments import Floats
from queues.distributions import Exponential
from queues.integers import common_unit
from queues.sharing.classes import Limit, SharedLink
from queues.sharing.fluid import Fluid, poisson_range
from queues.sharing.graded import fitted_variance, graded_nodes, spacing, step_rates
from queues.sharing.lattice import Lattice
from queues.sharing.merging import grouped, merged
from queues.sharing.performance import NEVER, Performance, mean_sojourns, performance
from queues.sharing.reduction import CallChain
from queues.sharing.tagged import TaggedFlow

_DEPTH = 11.0
_DIMENSIONS = 3
#: Nodes to a Poisson deviation at resolution 1, by the number of dimensions.
_FINENESS = {1: 4.0, 2: 2.5, 3: 1.1}


def coarse_sharing(
    link: SharedLink, resolution: float = 1.0, calls: CallChain | None = None
) -> Performance:
    """The link's approximate performance.

    Calls that no flow can block may be given as a birth-death chain of their occupancy.
    """
    return performance(link, lambda fluid: _solve(_Grid(fluid, resolution, calls)))


@dataclass(frozen=True, eq=False)
class _Grid:
    """The groups, their nodes and the states."""

    fluid: Fluid
    resolution: float
    calls: CallChain | None

    @property
    def link(self) -> SharedLink:
        return self.fluid.link

    @cached_property
    def groups(self) -> list[list[int]]:
        return grouped(self.link, _DIMENSIONS) or [[0]]

    @cached_property
    def merged(self) -> SharedLink:
        """The link with one service for each group."""
        return self.link.with_services([merged(self.link, group) for group in self.groups])

    @cached_property
    def shares(self) -> Floats:
        """Each service's part (columns) in the load of each group (rows)."""
        shares = np.zeros((len(self.groups), len(self.link.services)))
        for row, group in zip(shares, self.groups, strict=True):
            row[group] = self.link.loads[group] / (self.link.loads[group].sum() or 1.0)
        return shares

    @property
    def given_calls(self) -> CallChain | None:
        return self.calls if self.merged.streams[0] else None

    @cached_property
    def nodes(self) -> list[Floats]:
        link = self.link
        fluid = Fluid(self.merged, self.fluid.spare)
        fineness = _FINENESS[len(self.groups)] * self.resolution
        marks = fluid.counts(self._backlogs(fluid, fineness))
        low = poisson_range(marks[0], _DEPTH)[0]
        high = poisson_range(np.maximum(marks[-1], fluid.admitted / self.merged.peaks), _DEPTH)[1]
        high = np.minimum(high, np.ceil(1.25 * self.merged.most))
        if link.limits and any(service.reserve for service in link.services):
            low = np.zeros_like(low)
        nodes = [
            graded_nodes(*ends, column, fineness)
            for *ends, column in zip(low, high, marks.T, strict=True)
        ]
        if self.given_calls:
            nodes[0] = np.maximum(self.given_calls.occupancy, 0) / self.merged.peaks[0]
        return nodes

    def _backlogs(self, fluid: Fluid, fineness: float) -> Floats:
        """Rising geometrically as far as the backlog goes, and closing in on a limit it meets."""
        ratio, least = math.exp(0.5 / fineness), float(self.merged.sizes.min())
        reach = min(fluid.reach(_DEPTH), 1e13 * least)
        backlogs = least * ratio ** np.arange(math.log(max(reach / least, 1.0), ratio) + 1)
        trials = np.geomspace(1e-3 * least, 2 * backlogs[-1], 2000)
        counts = fluid.counts(trials)
        full = np.zeros(len(trials), dtype=bool)
        for limit in self.link.limits:
            if (limit.members & ~self.link.streams & (limit.needs > 0)).any():
                full |= counts @ self.shares @ limit.needs >= 0.999 * limit.room[limit.members].max()
        if full.any():
            wall = trials[full.argmax()]
            gaps = wall * 0.3 / ratio ** (2 * np.arange(3 * fineness))
            closing = np.concatenate([wall - gaps, [wall], wall + gaps[-1:]])
            backlogs = np.append(backlogs[backlogs < 0.6 * wall], closing)
        else:
            # Backlogs far below the usual one need no nodes of their own.
            backlogs = backlogs[backlogs > reach / _DEPTH / (8 * fineness)]
        return np.append(0.0, backlogs)

    @cached_property
    def lattice(self) -> Lattice:
        return Lattice.whole([len(nodes) for nodes in self.nodes])

    def _spread(self, columns: list[Floats]) -> Floats:
        pairs = zip(columns, self.lattice.points.T, strict=True)
        return np.stack([column[places] for column, places in pairs], axis=1)

    @cached_property
    def counts(self) -> Floats:
        return self._spread(self.nodes)

    @cached_property
    def steps(self) -> tuple[Floats, Floats]:
        below, above = zip(*map(spacing, self.nodes), strict=True)
        return self._spread(list(below)), self._spread(list(above))


@dataclass(frozen=True, eq=False)
class _Motion:
    """What happens in each state, perhaps beside one `permanent` flow of a service."""

    grid: _Grid
    permanent: int | None = None

    @cached_property
    def _sharing(self) -> tuple[Floats, Floats]:
        """The level, and the cut in flows' rates where a blurred limit lets promises overrun."""
        link, counts = self.grid.merged, self.grid.counts
        if self.permanent is not None:
            link = link.with_services([*link.services, self.grid.link.services[self.permanent]])
            counts = np.column_stack([counts, np.ones(len(counts))])
        left = link.capacity - counts @ (link.floors * link.streams)
        promised = counts @ (link.floors * ~link.streams)
        cut = np.divide(left, promised, out=np.ones(len(left)), where=promised > 0)
        return link.level(counts), np.clip(cut, 0.1, 1.0)

    def rates(self, link: SharedLink) -> Floats:
        """The rate of one call or flow of each of this link's services."""
        level, cut = self._sharing
        return link.rates(level) * np.where(link.streams, 1.0, cut[:, None])

    @cached_property
    def sent(self) -> Floats:
        """The total rate of each group."""
        return self.grid.counts * self.rates(self.grid.merged)

    @cached_property
    def admitted(self) -> Floats:
        """The chance that an arrival of each service is admitted."""
        grid, link = self.grid, self.grid.link
        admitted = np.tile((link.most > 0) | (link.arrivals == 0), (len(grid.counts), 1)) * 1.0
        if link.limits:
            # Members have their parts of a group's rate, so the slower are the more numerous.
            level = np.maximum(self._sharing[0], 1e-9 * link.bends[1])
            each = grid.merged.rates(level) @ (grid.shares > 0) / link.rates(level)
            for limit in link.limits:
                admitted[:, limit.members] *= self._fits(limit, each)[:, limit.members]
        return admitted

    def _fits(self, limit: Limit, each: Floats) -> Floats:
        """Admission to a pool whose use is known only to within a step.

        The limit is blurred by a normal law: an arrival fits with the chance that the use stays
        within it, given that it was. That is exact for unit steps, and refuses services in
        proportion to their needs. A term that grows through the blur offsets any overload.
        """
        grid, link = self.grid, self.grid.link
        needs = (each * limit.needs) @ grid.shares.T
        used = (grid.counts * needs).sum(axis=1)
        if self.permanent is not None:
            used += limit.needs[self.permanent]
        unit = common_unit(limit.needs[limit.needs > 0]) if limit.needs.any() else 1e-9
        slack = (limit.room // unit + 0.5) * unit - used[:, None]
        below, above = grid.steps
        blur = np.sqrt((np.maximum(below * above - 1, 0) * needs**2).sum(axis=1))[:, None] * BLUR
        blur += 1e-3 * unit
        births, deaths = grid.merged.arrivals, self.sent / grid.merged.sizes
        drift, variance = (needs * (births - deaths)).sum(1), (needs**2 * (births + deaths)).sum(1)
        tilt = (2 * drift / np.maximum(variance, 1e-300))[:, None]
        slack = slack - SHIFT * blur * np.clip(tilt * blur / 2, -0.5, UP)
        before, after = (np.clip(x / blur, -1e4, 1e4) for x in (slack, slack - limit.needs))
        logs = special.log_ndtr(after) - special.log_ndtr(before) * (limit.needs > 0)
        logs -= RAMP * np.maximum(tilt - DEAD / blur, 0) * limit.needs * np.clip(1 - after / 2, 0, 4)
        return np.asarray(np.exp(logs + special.log_ndtr(2 * before + 6)))

    @cached_property
    def flux(self) -> tuple[Floats, Floats]:
        """The births and the deaths a second in each group."""
        merged = self.grid.merged
        return self.admitted @ self.grid.shares.T * merged.arrivals, self.sent / merged.sizes

    def generator(self, damping: Floats) -> sparse.csr_array:
        grid, (births, deaths) = self.grid, self.flux
        variance = fitted_variance(births, deaths, *grid.steps, damping)
        up, down = step_rates(births - deaths, variance, *grid.steps)
        if calls := grid.given_calls:
            between, places = np.diag(calls.flux, 1), grid.lattice.points[:, 0]
            up[:, 0] = (np.append(between, 0) / calls.probabilities)[places]
            down[:, 0] = (np.append(0, between) / calls.probabilities)[places]
        return grid.lattice.generator(up, down)

    def damping(self, chances: Floats) -> Floats:
        """For each state and group, the factor that brings the variance back to its true mean."""
        grid, (births, deaths) = self.grid, self.flux
        below, above = grid.steps
        coarse = below * above > 1
        wanted = np.broadcast_to(chances[:, None] * coarse, coarse.shape)
        true = (wanted * (births + deaths)).sum(axis=0)
        fitted = (wanted * fitted_variance(births, deaths, below, above)).sum(axis=0)
        factor = np.divide(true, fitted, out=np.ones_like(true), where=fitted > 0)
        return np.where(coarse, np.clip(factor, 0.25, 1.0), 1.0)

BLUR=0.5;SHIFT=0;UP=0;RAMP=1;DEAD=0
PASSES=1
def _solve(grid: _Grid) -> Performance:
    link, lattice, motion = grid.link, grid.lattice, _Motion(grid)
    damping = np.ones_like(grid.counts)
    chances = lattice.stationary(motion.generator(damping))[0]
    for _ in range(PASSES):
        damping = motion.damping(chances)
        chances = lattice.stationary(motion.generator(damping))[0]
    blocking = np.clip(chances @ (1 - motion.admitted), 0.0, 1.0)
    present, sent = chances @ grid.counts, chances @ motion.sent
    if grid.given_calls:
        blocking[grid.groups[0]] = max(1 - sent[0] / grid.merged.loads[0], 0.0)

    def tagged(service: int, size: float) -> TaggedFlow:
        beside, seen = _Motion(grid, service), chances * motion.admitted[:, service]
        return TaggedFlow(beside.generator(damping), beside.rates(link)[:, service], seen / seen.sum())

    times = np.where(link.streams, link.sizes / link.peaks, math.inf)
    together = mean_sojourns(grid.merged.sizes, present, sent, np.zeros(len(sent)))
    for group, time in zip(grid.groups, together, strict=True):
        for k in group:
            if not link.streams[k] and link.arrivals[k] and blocking[k] < 1 - NEVER:
                alone = len(group) == 1
                times[k] = time if alone else tagged(k, 0).mean(Exponential(link.sizes[k]))
    return Performance(blocking, times, tagged)
