"""The states of a coarse chain: services merged into groups, and nodes for each group's count."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from queues.arguments import Floats
from queues.chains.lattice import Lattice, work
from queues.chains.steps import spacing
from queues.sharing.modulated.reduction import CallChain
from queues.sharing.multiclass.fluid import Fluid, poisson_range
from queues.sharing.multiclass.graded import graded_nodes, widened
from queues.sharing.multiclass.merging import grouped, merged
from queues.sharing.multiclass.model import SharedLink

DIMENSIONS = 3
#: Counts less likely than about exp(-_DEPTH) are left out.
_DEPTH = 12.0
#: The most and the fewest nodes to a Poisson deviation, and the multiply-adds of one solve.
_FINEST, _COARSEST, _WORK = 5.0, 0.8, 1.2e8


@dataclass(frozen=True, eq=False)
class Grid:
    """Steps shrink in proportion to `resolution`. `calls`, if given, is the first axis.
    The nodes reach a backlog of at least `least_reach`."""

    fluid: Fluid
    resolution: float
    calls: CallChain | None
    least_reach: float = 0.0

    @property
    def link(self) -> SharedLink:
        return self.fluid.link

    @cached_property
    def groups(self) -> list[list[int]]:
        return grouped(self.link, DIMENSIONS, calls_as_one=self.calls is not None) or [[0]]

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
    def _merged_fluid(self) -> Fluid:
        known = None if self.fluid.known is None else (self.shares > 0) @ self.fluid.known
        return Fluid(self.merged, self.fluid.spare, known)

    @cached_property
    def overloaded(self) -> bool:
        """Whether so much is refused that the counts may lie far from where the fluid puts them."""
        loads = self.link.loads * (self.link.most > 0)
        thinned = (Fluid(self.link).carried < loads) & ~(self.link.streams & bool(self.given_calls))
        return bool(thinned.any()) or self.fluid.known is not None

    def centred_on(self, carried: Floats) -> bool:
        """Whether the fine nodes lie where the counts do, if the services carry these loads."""
        found, assumed = (self.shares > 0) @ carried, self._merged_fluid.carried
        deviations = np.sqrt(assumed * self.merged.peaks) + self.merged.peaks
        return bool((np.abs(found - assumed) <= deviations)[bool(self.given_calls) :].all())

    @cached_property
    def nodes(self) -> list[Floats]:
        """The finest nodes that the work allows."""
        fineness = _FINEST if len(self.groups) < 3 else _FINEST / 2
        while fineness > _COARSEST:
            nodes = self._nodes(fineness)
            shape = [len(axis) for axis in nodes]
            if (excess := work(shape, math.prod(shape)) / _WORK) <= 1:
                break
            fineness = max(fineness * 0.85 ** math.ceil(math.log(excess)), _COARSEST)
        else:
            return self._nodes(fineness * self.resolution)
        return nodes if self.resolution == 1 else self._nodes(fineness * self.resolution)

    def _nodes(self, fineness: float) -> list[Floats]:
        link, fluid = self.merged, self._merged_fluid
        marks = fluid.counts(self._backlogs(fineness))
        low = poisson_range(marks[0], _DEPTH)[0]
        high = poisson_range(np.maximum(marks[-1], fluid.admitted / link.peaks), _DEPTH)[1]
        most = np.floor(1.25 * link.most)  # A smoothed limit is overrun a little.
        high = np.minimum(high, most)
        # A group that is never slowed, and adds little to the total's variance, needs few nodes.
        deviations = np.sqrt(link.loads * link.peaks)
        part = np.where(marks[-1] == marks[0], deviations / (deviations.max() or 1.0), 1.0)
        each = np.maximum(fineness * part, min(fineness, max(self.resolution, fineness / 3)))
        nodes = [graded_nodes(low[k], high[k], marks[:, k], each[k]) for k in range(len(low))]
        for k, least in self._crowded.items():
            span = nodes[k][nodes[k] >= marks[0, k]][:1].sum() - least
            steps = math.ceil(min(span / math.sqrt(marks[0, k]), 8) * each[k])
            even = np.round(least + span * np.arange(steps) / steps)
            nodes[k] = np.union1d(even, nodes[k][nodes[k] >= least + span])
        if self.overloaded:
            # No count passes what its whole load would need at its promise. Beyond that, steps
            # would smooth the limit away, and the chain could stay there.
            slowest = poisson_range(link.loads / np.maximum(link.floors, 1e-100), _DEPTH)[1]
            most = np.where(link.floors > 0, np.minimum(most, slowest), most)
            nodes = [widened(axis, top) for axis, top in zip(nodes, most, strict=True)]
        if self.given_calls:
            nodes[0] = np.maximum(self.given_calls.occupancy, 0) / link.peaks[0]
        return nodes

    @cached_property
    def _crowded(self) -> dict[int, float]:
        """The groups that a reserve lets others push below their range, and how far down."""
        usual = self._merged_fluid.counts(np.zeros(1))[0]
        low, high = poisson_range(usual, _DEPTH)
        crowded = {}
        for pool in self.merged.limits:
            yields = pool.members & (pool.needs > 0) & (pool.room < pool.room[pool.members].max())
            for k in np.flatnonzero(yields).tolist():
                left = high[k] + (pool.room[k] - high @ pool.needs) / pool.needs[k]
                if (least := max(math.floor(left), 0)) < low[k]:
                    crowded[k] = float(least)
        return crowded

    @cached_property
    def _extent(self) -> tuple[float, bool]:
        """The highest backlog that matters, and whether a full pool is what stops it there."""
        link, fluid, unit = self.link, self._merged_fluid, float(self.merged.sizes.min())
        reach = min(max(fluid.reach(_DEPTH), self.least_reach, unit), 1e13 * unit)
        pools = [pool for pool in link.limits if (~link.streams & (pool.needs > 0)).any()]
        if not pools:
            return reach, False
        trials = np.geomspace(1e-3 * unit, 2 * reach, 4000)
        counts = fluid.counts(trials) @ self.shares
        used = np.max([counts @ p.needs / p.room[p.members].max() for p in pools], axis=0)
        if used.max() < 0.999:
            return reach, False
        return float(trials[np.argmax(used >= 0.999)]), True

    def _backlogs(self, fineness: float) -> Floats:
        """Rising geometrically as far as the backlog goes, and closing in on a limit it meets."""
        (reach, stopped), unit = self._extent, float(self.merged.sizes.min())
        ratio = math.exp(0.5 / fineness)
        backlogs = unit * ratio ** np.arange(math.log(max(reach / unit, 1.0), ratio) + 1)
        usual = min(reach, self._merged_fluid.reach(_DEPTH)) / _DEPTH
        backlogs = backlogs[backlogs > max(usual, 1e-3 * reach) / (8 * fineness)]
        if stopped:
            gaps = 0.3 * reach / ratio ** (2 * np.arange(3 * fineness))
            closing = np.concatenate([reach - gaps, [reach], reach + gaps[-1:]])
            backlogs = np.append(backlogs[backlogs < 0.7 * reach / ratio], closing)
        return np.append(0.0, backlogs)

    @cached_property
    def lattice(self) -> Lattice:
        return Lattice.whole([len(nodes) for nodes in self.nodes])

    def stretched(self) -> "Grid":
        """A grid that reaches several times as far."""
        spread = np.sqrt(self._merged_fluid.carried / self.merged.peaks) * ~self.merged.streams
        return replace(self, least_reach=6 * max(self._extent[0], spread @ self.merged.sizes))

    @cached_property
    def cut_off(self) -> NDArray[np.bool_]:
        """The states in which some count of flows could rise further, but for the grid."""
        tops = self.counts.max(axis=0)
        open_ended = ~self.merged.streams & (tops < self.merged.most) & (not self._extent[1])
        return np.asarray((self.counts == tops) @ open_ended)

    def _by_state(self, axes: list[Floats]) -> Floats:
        pairs = zip(axes, self.lattice.points.T, strict=True)
        return np.stack([axis[places] for axis, places in pairs], axis=1)

    @cached_property
    def counts(self) -> Floats:
        """Each group's count in each state."""
        return self._by_state(self.nodes)

    @cached_property
    def steps(self) -> tuple[Floats, Floats]:
        """The step below each of those counts, and the step above it."""
        below, above = zip(*map(spacing, self.nodes), strict=True)
        return self._by_state(list(below)), self._by_state(list(above))
