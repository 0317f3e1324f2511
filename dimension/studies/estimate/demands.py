"""The demands that explain a plan's counters, and the loads that follow for what has none."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from dimension.network.shifts import LoadShifts
from dimension.network.tomogravity import (
    SCATTER,
    SCATTER_WITH_TOTALS,
    Counters,
    Posterior,
    Prior,
    discount_outliers,
    estimate_matrix,
    fit_counters,
)
from dimension.network.topology import Topology, number_nodes
from dimension.plan.counters import is_in_loads
from dimension.plan.duplex import Duplex
from dimension.plan.fields import Demand, Link, Stream
from dimension.plan.plan import Plan
from dimension.plan.values import Load
from dimension.studies.estimate.counters import PlanCounters
from dimension.studies.link_models import ModelBuilder
from dimension.workers.parallel_map import Workers
from queues.arguments import Floats

#: What a direction with no counter takes from a measured one, unless it has the first of a group.
_BORROWED = (
    ("variation", "median_day", "load_level", "trend_level"),
    ("growth", "growth_high", "fitted"),
    *(("season",), ("as_of",), ("wander",), ("level_doubt",)),
)
#: A demand of less than this share of the mean one is not listed.
_NEGLIGIBLE = 1e-6


class DemandEstimate:
    """The estimate for a plan that `is_estimated`.

    Attributes
    ----------
    counters, prior
        What was measured, and what was given of the demands.
    is_known
        Which demands were given as known. The prior holds them firm unless the counters object.
    hourly
        The bits a second of each pair of nodes, with a column for each hour of the counters.
    links
        The plan's links, with an estimated load wherever none was measured.
    added
        The plan's demands, as far as they are no part of the links' loads.
    """

    def __init__(
        self, plan: Plan, links: Sequence[Duplex], models: ModelBuilder, workers: Workers
    ) -> None:
        self.plan, self._models = plan, models
        arcs, nodes = number_nodes(link.ends for link in links)
        self.counters = counters = PlanCounters(plan, links, models, arcs, nodes)
        loaded = (counters.records[at] for at in counters.measured if at < len(arcs))
        names = {name for record in loaded for name in models.add_up_loads(record)}
        self._services = [name for name in models.layout.services if name in names]
        self._given: dict[int, Demand] = {}
        self.added: list[Demand] = []
        self.prior = self._split_demands()
        self.is_known = self.prior.is_firm

        busiest = counters.take(counters.busy_hour)
        demands, self._trusted = discount_outliers(busiest, self.prior)
        if self.prior.is_firm.any() and (missed := busiest.find_unexplained(demands).sum()):
            loose = replace(self.prior, is_firm=np.zeros_like(self.prior.is_firm))
            other, trusted = discount_outliers(busiest, loose)
            if busiest.find_unexplained(other).sum() < missed:
                demands, self._trusted, self.prior = other, trusted, loose
        self.hourly = self._estimate_each_hour(demands, busiest, workers)
        self._explained = np.asarray(counters.shares[: len(arcs)] @ self.hourly)
        #: The links' loads as written, which are of their busiest hours, over those hours' means.
        own = np.nan_to_num(counters.loads[: len(arcs)])
        self._peaking = own.sum() / (own @ counters.profiles[: len(arcs)].max(axis=1))
        self.links = [self._fill_link(at, link) for at, link in enumerate(links)]

    @cached_property
    def sizes(self) -> Floats:
        """The bits a second of each pair of nodes, in the network's busy hour."""
        return np.asarray(self._peaking * self.hourly[:, self.counters.busy_hour])

    @cached_property
    def posterior(self) -> Posterior:
        """What is unknown of the demands, each taken at its highest."""
        counters, pairs = self.counters, self.prior.ends
        enters, leaves = ~np.isnan(counters.loads[len(counters.arcs) :].reshape(2, -1))
        scatter = np.where(enters[pairs[:, 0]] & leaves[pairs[:, 1]], SCATTER_WITH_TOTALS, SCATTER)
        highest = self._peaking * self.hourly.max(axis=1)
        return Posterior(self._trusted, highest, self.prior.is_firm, scatter)

    @cached_property
    def levels(self) -> Floats:
        """Each arc's load in each hour, over that of its own busy hour.

        A measured arc with no profile is taken to be at its busiest all day.
        """
        counters, count = self.counters, len(self.counters.arcs)
        levels = np.where(counters.is_timed[:count, None], counters.profiles[:count], 1.0)
        levels = np.where(np.isnan(counters.loads[:count, None]), self._explained, levels)
        levels[~levels.any(axis=1)] = 1.0
        return np.asarray(levels / levels.max(axis=1, keepdims=True))

    @cached_property
    def shifts(self) -> LoadShifts:
        """How the links' loads move under a failure, and under any metrics that have changed."""
        measured, metrics = self.counters.topology, [record.metric for record in self._records]
        now = Topology(measured.arcs, np.array(metrics), measured.demands)
        loads = np.array([self._models.count_bits(record, design=True) for record in self._records])
        return LoadShifts(measured, now, self.hourly, self.levels, loads, self.posterior)

    @cached_property
    def design_factors(self) -> Floats:
        """For each pair of nodes, the mean over its path of the design load over that written."""
        paths = self.counters.shares[: len(self.counters.arcs)].T
        factors = np.array(list(map(self._models.design_factor, self._records)))
        return np.asarray(paths @ factors / paths.sum(axis=1))

    def list_demands(self) -> Iterator[tuple[int, Demand]]:
        """Each pair of nodes that has traffic, by its position, with its loads as a record."""
        nodes, taken = self.counters.nodes, {demand.name for demand in self.added}
        loads = {name: self._find_loads(name) for name in self._services}
        for at in np.flatnonzero(self.sizes > _NEGLIGIBLE * self.sizes.mean()).tolist():
            start, end = (nodes[node] for node in self.prior.ends[at])
            given = self._given.get(at)
            name = given.name if given else f"{start}-{end}"
            taken.add(name := f"{start} > {end}" if name in taken else name)
            record = Demand.model_construct(
                name=name,
                from_=start,
                to=end,
                load={service: own[at] for service, own in loads.items()},
                basis="known" if self.prior.is_firm[at] else "estimated",
                extra=given.extra if given else {},
            )
            yield at, record

    @cached_property
    def _records(self) -> list[Link]:
        return [record for link in self.links for record in link.both]

    def _split_demands(self) -> Prior:
        """The sizes that the plan gives. A service that no link has a load of is added instead."""
        pairs, nodes = self.counters.topology.demands, self.counters.nodes
        bits = self._models.layout.bits
        places = {(nodes[a], nodes[b]): at for at, (a, b) in enumerate(pairs.tolist())}
        given, is_firm = np.full(len(pairs), np.nan), np.zeros(len(pairs), bool)
        changed = {change.demand for change in self.plan.changes}
        for demand in self.plan.demands:
            at = places.get((demand.from_, demand.to))
            if at is None or not is_in_loads(demand, self.plan):
                self.added.append(demand)
                continue
            rest = {n: load for n, load in demand.load.items() if n not in self._services}
            if rest or demand.name in changed:
                self.added.append(demand.model_copy(update={"load": rest}))
            if len(rest) < len(demand.load):
                own = self._models.read_loads(demand.load)
                size = sum(bits[name] * own.get(name, 0.0) for name in self._services)
                given[at], self._given[at] = np.nansum([given[at], size]), demand
                is_firm[at] = demand.basis != "estimated"
        return Prior(pairs, given, is_firm)

    def _estimate_each_hour(self, demands: Floats, busiest: Counters, workers: Workers) -> Floats:
        """A column for each hour, given the `demands` of the busiest."""
        counters, widening = self.counters, self._trusted.errors / busiest.errors
        hours = list(map(counters.take, range(counters.profiles.shape[1])))
        if not hours[1:]:
            return demands[:, None]
        hours = [replace(hour, errors=widening * hour.errors) for hour in hours]
        work = partial(_estimate_hour, self.prior, busiest.values.sum())
        return np.column_stack(workers.map(work, hours, stage="Estimating demands"))

    def _fill_link(self, at: int, link: Duplex) -> Duplex:
        forward, backward = map(self._borrow_fields, (2 * at, 2 * at + 1))
        return link.with_fields(forward, backward) if forward or backward else link

    def _borrow_fields(self, arc: int) -> dict[str, object]:
        """For an arc with no counter: its load, and the fields of the one most like it."""
        counters = self.counters
        if not (counters.is_built[arc] and np.isnan(counters.loads[arc])):
            return {}
        shared = counters.shares @ counters.shares[[arc]].multiply(self.sizes).T
        loads = counters.loads[: len(counters.arcs)]
        like = int(np.where(loads > 0, shared.toarray()[: len(loads), 0], -1).argmax())
        own, other = counters.records[arc], counters.records[like]
        factor = self._peaking * self._explained[arc].max() / loads[like]
        intensities = self._models.add_up_loads(other).items()
        fields: dict[str, object] = {"subscribers": None}
        fields["load"] = {name: self._write_load(name, factor * each) for name, each in intensities}
        for group in (group for group in _BORROWED if getattr(own, group[0]) is None):
            fields |= {n: getattr(other, n) for n in group if n not in own.model_fields_set}
        return fields

    def _find_loads(self, service: str) -> list[Load]:
        """The load of one service between each pair: its part of the whole, fitted to the links."""
        sizes, bits = self.sizes, self._models.layout.bits[service]
        if self._services[1:]:
            own = np.array([self._models.add_up_loads(r).get(service, 0.0) for r in self._records])
            whole = np.array(list(map(self._models.count_bits, self._records)))
            mix = np.divide(bits * own, whole, out=np.zeros(len(own)), where=whole > 0)
            paths = self.counters.shares[: len(own)]
            values = mix * (paths @ sizes)
            counters = Counters(paths, values, 0.01 * values + 1e-3 * values.mean() + 1e-9)
            guess = sizes * (paths.T @ mix) / paths.sum(axis=0)
            sizes = fit_counters(counters, guess, np.zeros(len(sizes), bool))
        return [self._write_load(service, size) for size in (sizes / bits).tolist()]

    def _write_load(self, service: str, intensity: float) -> Load:
        if isinstance(self.plan.service(service), Stream):
            return Load(intensity, "erlangs")
        return Load(intensity * self._models.layout.bits[service], "rate")


def _estimate_hour(prior: Prior, busiest: float, counters: Counters) -> Floats:
    """The demands in one hour. Given ones are of the busiest, and fall as the whole load does."""
    return estimate_matrix(
        counters, replace(prior, given=prior.given * counters.values.sum() / busiest)
    )
