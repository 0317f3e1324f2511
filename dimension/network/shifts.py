"""How measured loads move from arc to arc when the routes change.

Under other routes, an arc keeps a share of its own load, and gains shares of the loads of others.
Estimated demands give those shares, and nothing else. So the routes that were measured give back
just the loads that were, and moved traffic keeps the services, variation and growth of its arc.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csc_array, csr_array

from dimension.network.routes import Indices
from dimension.network.tomogravity import Matrix, Posterior
from dimension.network.topology import NO_NODE, Failure, Topology
from queues.arguments import Floats

_ROUNDING = 1e-9


class Shift(NamedTuple):
    """Row a of `shares` has the share of each arc's own load that arc a carries.

    `variances` are of the bits a second that each arc then carries, as far as they were estimated.
    """

    shares: Matrix
    variances: Floats


class LoadShifts:
    """The shifts from the `measured` routes to those of the network as it is `now`.

    Both topologies have a demand for every pair of nodes. `demands` has the estimate of each, and
    `levels` each arc's load over that of its own busy hour, with a column for each hour of the day.
    Each arc is taken in the hour that is its worst, given the arcs' own design `loads`.
    """

    def __init__(
        self,
        measured: Topology,
        now: Topology,
        demands: Floats,
        levels: Floats,
        loads: Floats,
        posterior: Posterior,
    ) -> None:
        self._now, self._demands, self._posterior = now, demands, posterior
        self._levels, self._loads = levels, loads
        before, self._intact = measured.routing_matrix().tocsr(), now.routing_matrix()
        self._by_arc = self._intact.tocsr()
        self._change = _subtract(self._by_arc, before)
        self._variances = posterior.find_variances(self._by_arc)
        explained = np.asarray(before @ demands)
        #: The arcs that carried none of the demands. Any load of theirs runs between their ends.
        self._is_stray = explained.max(axis=1) <= _ROUNDING * explained.max()
        self._explained = np.where(self._is_stray[:, None] | (explained == 0), np.inf, explained)

    def find_shift(self, failure: Failure) -> Shift:
        """The shift that a failure brings."""
        change, variances = self._reroute(failure), self._variances.copy()
        moved = np.flatnonzero(np.diff(change.indptr))
        variances[moved] = self._posterior.find_variances(self._by_arc[moved] + change[moved])
        shares = self._move_loads(_subtract(self._change, -change))
        arcs, down = self._now.arcs, failure.arcs
        if len(strays := down[self._is_stray[down] & (arcs[down, 0] != NO_NODE)]):
            paths = Topology(arcs, self._now.metrics, arcs[strays]).routing_matrix(failure).tocoo()
            shares = shares + csr_array((paths.data, (paths.row, strays[paths.col])), shares.shape)
        return Shift(shares, variances)

    def find_sum(self, failure: Failure, arc: int) -> Matrix:
        """One row, with the share of each demand that an arc carries under a failure."""
        return self._by_arc[[arc]] + self._reroute(failure)[[arc]]

    def _reroute(self, failure: Failure) -> Matrix:
        """What a failure adds to the routing matrix. Only the demands that it hits are routed."""
        hit: Indices = np.unique(self._by_arc[failure.arcs].indices).astype(np.intp)
        change = _subtract(self._now.routing_matrix(failure, hit), self._intact[:, hit]).tocoo()
        return csr_array((change.data, (change.row, hit[change.col])), self._intact.shape)

    def _move_loads(self, change: Matrix) -> Matrix:
        """The shares, where this is added to the routing matrix that was measured."""
        entries, demands, levels = change.tocoo(), self._demands, self._levels
        arcs, is_gain = np.arange(len(levels)), entries.data > 0
        lost = csr_array(-change.minimum(0)) @ demands / self._explained
        # A demand is counted with the arc that it leaves most fully, as it does a failed one.
        order = np.flatnonzero(~is_gain)
        order = order[np.lexsort((-lost.mean(axis=1)[entries.row[order]], entries.col[order]))]
        moved, firsts = np.unique(entries.col[order], return_index=True)
        source = np.zeros(len(demands), np.intp)
        source[moved] = entries.row[order[firsts]]

        onto, moving = entries.row[is_gain], entries.col[is_gain]
        off = source[moving]
        gained = entries.data[is_gain, None] * demands[moving] / self._explained[off] * levels[off]
        kept = np.where(lost < 1 - _ROUNDING, 1 - lost, 0.0) * levels
        hourly = kept * self._loads[:, None]
        np.add.at(hourly, onto, gained * self._loads[off, None])
        hours = np.where(hourly.any(axis=1), hourly.argmax(axis=1), kept.argmax(axis=1))
        values = np.concatenate([kept[arcs, hours], gained[np.arange(len(onto)), hours[onto]]])
        places = np.concatenate([arcs, onto]), np.concatenate([arcs, off])
        return csr_array((values, places), (len(arcs), len(arcs)))


def _subtract(
    first: "csr_array[np.float64] | csc_array[np.float64]",
    second: "csr_array[np.float64] | csc_array[np.float64]",
) -> Matrix:
    """The difference of two matrices of shares, without what is only rounding."""
    difference = csr_array(first - second)
    difference.data[np.abs(difference.data) < _ROUNDING] = 0.0
    difference.eliminate_zeros()
    return difference
