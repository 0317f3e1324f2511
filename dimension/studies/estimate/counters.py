"""The counters of a plan: each measured direction of a link, and each total of a node."""

from collections.abc import Sequence

import numpy as np
from scipy.sparse import csr_array, eye_array, vstack
from scipy.sparse.csgraph import connected_components

from dimension.errors import InputError
from dimension.network.routes import Indices
from dimension.network.tomogravity import Counters, Prior, estimate_matrix
from dimension.network.topology import NO_NODE, Topology
from dimension.notes import count_rest
from dimension.plan.duplex import Duplex
from dimension.plan.fields import Link
from dimension.plan.plan import Plan
from dimension.plan.units import format_quantity
from dimension.studies.link_models import ModelBuilder
from queues.arguments import Floats

#: No counter is surer than this share of the mean of them all.
_LEAST_ERROR = 1e-3
#: The error of a counter in an hour for which only the rest of the network shows the load.
_UNTIMED_ERROR = 0.15
#: Totals this many times beyond what any routes could give are in a wrong unit.
_UNIT_SLIP = 3.0
_MOST_NAMES = 3


class PlanCounters:
    """All that could be measured of a network: each arc, what enters each node, and what leaves.

    Attributes
    ----------
    topology
        The network as it was measured, with a demand for every pair of its nodes.
    shares, loads
        A row of the demands' shares for each of those places, and its bits a second or NaN.
    profiles
        For each place, its load in each hour over that; a single column without day profiles.
    is_timed
        Whether a place has its own profile, and not the network's.
    busy_hour
        The column in which the network is busiest.
    """

    def __init__(
        self,
        plan: Plan,
        links: Sequence[Duplex],
        models: ModelBuilder,
        arcs: Indices,
        nodes: Sequence[str],
    ) -> None:
        self.records = [record for link in links for record in link.both]
        self.arcs, self.nodes, self._error = arcs, nodes, float(plan.counter_error)
        metrics = np.array([metric for link in links for metric in _find_measured_metrics(link)])
        self.is_built = np.isfinite(metrics) & (arcs[:, 0] != NO_NODE)
        pairs = _list_pairs(arcs[self.is_built], nodes)
        self.topology = Topology(arcs, metrics, pairs)
        ends = (eye_array(len(nodes), format="csc")[:, column] for column in pairs.T)
        self.shares = csr_array(vstack([self.topology.routing_matrix(), *ends]))

        totals = [table.get(name, np.nan) for table in (plan.enters, plan.leaves) for name in nodes]
        bits = np.array(list(map(models.count_bits, self.records)))
        is_measured = self.is_built & _find_measured_arcs(links)
        self.loads = np.concatenate([np.where(is_measured, bits, np.nan), totals])
        self.measured = np.flatnonzero(~np.isnan(self.loads))
        self._read_profiles()
        self._check_unit_of_totals()
        #: Whether there are totals, and they are not of the same days as the links' loads.
        self.has_other_days = self.measured[-1] >= len(arcs) and any(r.fitted for r in self.records)
        if self.has_other_days:
            self._scale_totals()

    def take(self, hour: int) -> Counters:
        """Those that were measured, in the hour of one column of `profiles`."""
        values = (self.loads * self.profiles[:, hour])[self.measured]
        shares = np.where(self.is_timed[self.measured], 0.0, _UNTIMED_ERROR).clip(self._error)
        errors = shares * values + _LEAST_ERROR * self.loads[self.measured].mean()
        return Counters(self.shares[self.measured], values, errors)

    def name_place(self, place: int) -> str:
        """As in 'leeds-york from Leeds to York' and 'what enters at Leeds'."""
        if place < len(self.arcs):
            start, end = (self.nodes[node] for node in self.arcs[place])
            return f"link '{self.records[place - place % 2].name}' from {start} to {end}"
        leaves, node = divmod(place - len(self.arcs), len(self.nodes))
        return f"what {'leaves' if leaves else 'enters'} at {self.nodes[node]}"

    def _check_unit_of_totals(self) -> None:
        """Raise InputError if the totals are far more than the links carry, or all are far less."""
        totals, loads = self.loads[len(self.arcs) :], self.loads[: len(self.arcs)]
        entering, carried = np.nansum(totals) / 2, np.nanmean(loads) * self.is_built.sum()
        is_whole = not np.isnan(totals).any()
        if entering > _UNIT_SLIP * carried or (
            is_whole and _UNIT_SLIP * entering * len(self.nodes) < carried
        ):
            rates = (format_quantity(round(rate), "rate", 3) for rate in (entering, carried))
            raise InputError(
                "the nodes' totals come to {}, and the links' loads to {}; check the units of "
                "both, or leave the totals out".format(*rates)
            )

    def _scale_totals(self) -> None:
        """Keep only the totals' proportions: a series renews the loads, and not what was typed."""
        taken, pairs = self.take(self.busy_hour), self.topology.demands
        is_arc = self.measured < len(self.arcs)
        own = Counters(taken.shares[is_arc], taken.values[is_arc], taken.errors[is_arc])
        unknown = Prior(pairs, np.full(len(pairs), np.nan), np.zeros(len(pairs), bool))
        if typed := taken.values[~is_arc].sum():
            implied = (taken.shares[~is_arc] @ estimate_matrix(own, unknown)).sum()
            self.loads[len(self.arcs) :] *= implied / typed
        self.is_timed[len(self.arcs) :] = False

    def _read_profiles(self) -> None:
        timed = {
            arc: record.day_profile
            for arc, record in enumerate(self.records)
            if record.day_profile and self.loads[arc] > 0
        }
        self.profiles: Floats = np.ones((len(self.loads), 1))
        self.is_timed, self.busy_hour = np.full(len(self.loads), not timed), 0
        if timed:
            arcs, own = list(timed), np.array(list(timed.values()))
            usual = np.average(own, axis=0, weights=self.loads[arcs])
            self.profiles = np.tile(usual / usual.max(), (len(self.loads), 1))
            self.profiles[arcs], self.is_timed[arcs] = own, True
            self.busy_hour = int(usual.argmax())


def _find_measured_metrics(link: Duplex) -> list[float]:
    """The metrics of a link's two arcs when it was measured; infinite if it was not there."""
    (forward, backward), metrics = link.both, []
    for record in link.both:
        then = record.metric if record.measured_metric is None else record.measured_metric
        if record.is_way_back and record.measured_metric is not None:
            then = max(then + backward.metric - forward.metric, 0.0) or then
        metrics.append(then)
    return [np.inf] * 2 if 0 in (forward.measured_metric, backward.measured_metric) else metrics


def _find_measured_arcs(links: Sequence[Duplex]) -> list[bool]:
    """Which arcs have a load. One figure is of both directions only if no link gives two."""

    def is_given(record: Link) -> bool:
        return bool(record.load or record.subscribers)

    gives_two = any(link.forward.reverse_load for link in links if link.forward.to)
    found = []
    for forward, backward in (link.both for link in links):
        is_copy = (backward is forward or backward.is_way_back) and not forward.reverse_load
        found += [is_given(forward), is_given(backward) and not (is_copy and gives_two)]
    return found


def _list_pairs(arcs: Indices, nodes: Sequence[str]) -> Indices:
    """Every pair of the nodes of these arcs. Raises InputError if some pair has no path."""
    graph = csr_array((np.ones(len(arcs)), tuple(arcs.T)), (len(nodes), len(nodes)))
    used, parts = np.unique(arcs), connected_components(graph, connection="strong")[1]
    if not used.size:
        raise InputError("every link has a measured_metric of 0; keep that for those that are new")
    is_main = parts[used] == np.bincount(parts[used]).argmax()
    if apart := [nodes[node] for node in used[~is_main]]:
        names = ", ".join(f"'{name}'" for name in apart[:_MOST_NAMES])
        raise InputError(
            f"the network is not connected: no path leads both ways between "
            f"'{nodes[used[is_main][0]]}' and {names}{count_rest(apart, _MOST_NAMES)}; add the "
            "missing link or direction, mend a node's name, or give each part a plan of its own"
        )
    starts, ends = np.meshgrid(used, used, indexing="ij")
    return np.column_stack([starts[starts != ends], ends[starts != ends]])
