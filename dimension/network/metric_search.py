"""A beam search for the few metrics to change, and links to build, that leave least to buy.

It is a local search over one link at a time, after Fortz and Thorup, and judges each move on every
failure. Its effort is counted in moves and not in seconds, so its answer is the same everywhere.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from dimension.network.compiled import (
    Costs,
    carry_around,
    carry_matrix,
    find_delays,
    find_distances,
    score_weights,
)
from dimension.network.topology import Topology
from queues.arguments import Floats

#: Links by position, each with its new forward metric. A candidate that is listed is built.
Changes: TypeAlias = tuple[tuple[int, float], ...]
#: What there is to buy, and how far the loads pass their limits.
Score: TypeAlias = tuple[float, float]

_UNBOUNDED = np.inf, np.inf
#: The moves of one round, times the nodes and the arcs; and the most and the fewest moves.
_EFFORT, _MOST_MOVES, _FEWEST_MOVES = 40_000_000, 60_000, 400
#: The failures that judge a typical move before it is given up, and the fewest metrics for a link.
_TYPICAL_FAILURES, _FEWEST_VALUES = 6, 8
#: Where the metrics that matter are no higher than this, all are tried.
_FEW_VALUES = 40
_JOBS, _MOST_IDLE_ROUNDS = 16, 2
_MOST_OSPF_METRIC = 65_535


class Trial(NamedTuple):
    """Some changes, in the order in which they rank. `distance` is how far the metrics move."""

    price: float
    excess: float
    distance: float
    changes: Changes


class _Job(NamedTuple):
    """Try so many `values` on each of some `links`, beside the `changes` made already."""

    changes: Changes
    links: Sequence[int]
    values: int
    keeps_all: bool


Mapper: TypeAlias = Callable[[Callable[[_Job], list[Trial]], Sequence[_Job]], list[list[Trial]]]


@dataclass(frozen=True)
class MetricSearch:
    """The search on one network.

    Attributes
    ----------
    topology, down
        The network with its candidates, and a row for each failure with the arcs that it takes out.
    traffic, costs
        What is offered and each arc's own load, and what loads cost, as `score_weights` takes them.
    building, is_fixed
        For each link: the price of building it, or NaN if it is there; whether its metric stays.
    delays, most_added_delay
        The delay of each arc, and the most that any demand may gain in the intact network.
    """

    topology: Topology
    down: NDArray[np.bool_]
    traffic: tuple[Floats, Floats]
    costs: Costs
    building: Floats
    is_fixed: NDArray[np.bool_]
    delays: Floats
    most_added_delay: float = np.inf

    def find_changes(self, most: int, run: Mapper) -> Changes:
        """At most so many changes, the best first. `run` maps a function over jobs."""
        best = leader = Trial(*self.score(()), 0.0, ())
        beam, seen, idle = [best], {best.changes}, 0
        for _ in range(most + 2):  # the last rounds can only adjust changes that were made
            if not (beam and best.price) or idle > _MOST_IDLE_ROUNDS:
                break
            jobs, width = self._plan_round([trial.changes for trial in beam], most)
            found = {trial.changes: trial for trial in chain(*run(self.try_moves, jobs))}
            trials = sorted(trial for changes, trial in found.items() if changes not in seen)
            before, best = best.price, min([best, *trials], key=_rank_answer)
            if not trials or (idle and trials[0][:2] >= leader[:2]):
                break
            idle, leader = 0 if best.price < before else idle + 1, min(leader, trials[0])
            beam = _put_unlike_first(trials)[:width]
            seen.update(trial.changes for trial in beam)
        return self._order(self._drop_needless(best.changes))

    def find_weights(self, changes: Changes) -> Floats:
        """The metric of each arc. A link's two directions keep their difference."""
        typed = self.topology.metrics.reshape(-1, 2)
        weights = np.where(np.isnan(self.building)[:, None], typed, np.inf)
        for link, metric in changes:
            weights[link] = metric, typed[link, 1] - typed[link, 0] + metric
        return weights.ravel()

    def find_loads(self, changes: Changes) -> Floats:
        """The load on each arc, in a row for each failure."""
        weights, (offered, own) = self.find_weights(changes), self.traffic
        intact = carry_matrix(graph := self.topology.graph, weights, offered, self.topology.targets)
        routed = (
            carry_around(graph, weights, offered, intact, np.flatnonzero(d)) for d in self.down
        )
        loads = [rows.max(axis=1) for rows, _ in routed]
        return np.where(self.down | np.isinf(weights), 0.0, loads + own)

    def find_added_delay(self, changes: Changes) -> float:
        """The most delay that any demand gains in the intact network."""
        now = find_delays(self.topology.graph, self.find_weights(changes), self.delays)
        added = (now - self._delays_before)[self.traffic[0].any(axis=2)]
        return round(float(added.max(initial=0.0)), 12)

    def score(
        self, changes: Changes, bound: Score = _UNBOUNDED, down: NDArray[np.bool_] | None = None
    ) -> Score:
        """That of some changes; infinite if it reaches the `bound`, or if they add too much delay.

        `down` has the failures in another order, which may find that out sooner.
        """
        most = self.most_added_delay
        if most < np.inf and self.find_added_delay(changes) > most + 1e-12:
            return _UNBOUNDED
        built = sum(self._building[link] for link, _ in changes)
        graph, weights = self.topology.graph, self.find_weights(changes)
        down, bound = self.down if down is None else down, (bound[0] - built, bound[1])
        traffic = *self.traffic, self.topology.targets
        price, excess = score_weights(graph, weights, down, traffic, self.costs, bound)
        return price + built, excess

    def try_moves(self, job: _Job) -> list[Trial]:
        """The moves of a job; unless it keeps them all, each link's best, if that is a gain."""
        down = self._put_worst_first(self.find_loads(job.changes))
        start, trials = self.score(job.changes), []
        for link in job.links:
            others = [change for change in job.changes if change[0] != link]
            bound, own = _UNBOUNDED if job.keeps_all else start, []
            for metric in self._list_values(job.changes, link, down, job.values):
                changes = tuple(sorted([*others, (link, metric)]))
                if (score := self.score(changes, bound, down)) < bound:
                    own.append(Trial(*score, self._measure_distance(changes), changes))
                    bound = bound if job.keeps_all else score
            trials += own if job.keeps_all else own[-1:]
        return trials

    @cached_property
    def _building(self) -> list[float]:
        return list(np.nan_to_num(self.building).tolist())

    @cached_property
    def _delays_before(self) -> Floats:
        return find_delays(self.topology.graph, self.find_weights(()), self.delays)

    @cached_property
    def _moves(self) -> int:
        """How many moves a round may try."""
        size = self.topology.node_count * self.topology.arc_count
        return min(max(_EFFORT // size, _FEWEST_MOVES), _MOST_MOVES)

    @cached_property
    def _decimals(self) -> int:
        """Those that the metrics are written with, and that new ones may have."""
        metrics = self.topology.metrics[np.isfinite(self.topology.metrics)]
        return next((n for n in range(6) if np.allclose(metrics.round(n), metrics, 1e-12, 0)), 6)

    @cached_property
    def _highest_metric(self) -> float:
        """That of OSPF, unless the plan already has a higher one."""
        metrics = self.topology.metrics[np.isfinite(self.topology.metrics)]
        return _MOST_OSPF_METRIC if metrics.max() <= _MOST_OSPF_METRIC else np.inf

    def _plan_round(self, beam: Sequence[Changes], most: int) -> tuple[list[_Job], int]:
        """The jobs that try a move from each of some states, and how many states the next takes."""
        loads = self.find_loads(beam[0])
        links, down = self._list_links(loads), self._put_worst_first(loads)
        moves = sum(len(self._list_values(beam[0], link, down, self._moves)) for link in links) or 1
        values = max(self._moves // max(len(links), 1), _FEWEST_VALUES)
        keeps_all = len(beam) * moves * len(down) <= _TYPICAL_FAILURES * self._moves
        jobs, parts = list[_Job](), max(_JOBS // len(beam), 1)
        for changes in beam:
            own = [k for k in links if len(changes) < most or k in dict(changes)]
            jobs += (_Job(changes, own[at::parts], values, keeps_all) for at in range(parts))
        return [job for job in jobs if job.links], max(self._moves // moves, 1)

    def _list_links(self, loads: Floats) -> list[int]:
        """The links that may change; of too many, the candidates and those near an overload."""
        arcs, is_candidate = self.topology.arcs, ~np.isnan(self.building)
        is_free = np.isfinite(self.topology.metrics[::2]) & (is_candidate | ~self.is_fixed)
        is_over = (loads > self.costs.limits).any(axis=0)
        hops = find_distances(self.topology.graph, np.where(arcs[:, 0] < 0, np.inf, 1.0))
        away = hops[np.unique(arcs[is_over])].min(axis=0, initial=np.inf)[arcs[::2]].sum(axis=1)
        order = np.argsort(np.where(is_candidate, -1, away), kind="stable")
        return list(order[is_free[order]][: self._moves // _FEWEST_VALUES].tolist())

    def _put_worst_first(self, loads: Floats) -> NDArray[np.bool_]:
        """The failures: those that set the load of an overloaded arc, and then the fullest."""
        fullness = loads / self.costs.limits
        setting = np.bincount(fullness.argmax(axis=0), fullness.max(axis=0) > 1, len(fullness))
        return np.asarray(self.down[np.lexsort((-fullness.max(axis=1), -setting))])

    def _list_values(
        self, changes: Changes, link: int, down: NDArray[np.bool_], most: int
    ) -> list[float]:
        """Up to so many metrics at which a link's routes change, the nearest to its own first."""
        typed, back = self.topology.metrics[2 * link : 2 * link + 2].tolist()
        own = [] if np.isnan(self.building[link]) else [typed]
        if self.is_fixed[link]:
            return own
        unit, ties = 10.0**-self._decimals, self._find_ties(changes, link, down)
        if (top := ties.max(initial=typed) + unit) <= _FEW_VALUES * unit:
            values = np.arange(1, round(top / unit) + 1) * unit
        else:
            values = np.concatenate([ties, ties[ties >= typed] + unit, ties[ties <= typed] - unit])
        values = np.unique(values.round(self._decimals))
        is_allowed = (values > max(typed - back, 0.0)) & (values <= self._highest_metric)
        values = values[is_allowed & (values != typed)]
        if len(values) > most:
            values = values[np.linspace(0, len(values) - 1, most).round().astype(int)]
        return own + list(values[np.argsort(np.abs(values - typed), kind="stable")].tolist())

    def _find_ties(self, changes: Changes, link: int, down: NDArray[np.bool_]) -> Floats:
        """The forward metrics at which a path over a link is just as short as the best without."""
        weights, typed = self.find_weights(changes), self.topology.metrics
        weights[2 * link : 2 * link + 2] = np.inf
        is_small = len(down) * len(weights) <= self._moves / _TYPICAL_FAILURES
        found = []
        for failed in down if is_small else down[:_TYPICAL_FAILURES]:
            far = find_distances(self.topology.graph, np.where(failed, np.inf, weights))
            for arc in (arc for arc in (2 * link, 2 * link + 1) if typed[arc] < np.inf):
                tail, head = self.topology.arcs[arc]
                with np.errstate(invalid="ignore"):
                    ties = far - far[tail] - far[:, head, None]
                found.append(ties[(ties > 0) & (ties < np.inf)] - typed[arc] + typed[2 * link])
        return np.unique(np.concatenate(found))

    def _measure_distance(self, changes: Changes) -> float:
        return float(sum(abs(metric - self.topology.metrics[2 * link]) for link, metric in changes))

    def _drop_needless(self, changes: Changes) -> Changes:
        price = self.score(changes)[0]
        fewer = (each for each in leave_one_out(changes) if self.score(each)[0] <= price)
        return changes if (found := next(fewer, None)) is None else self._drop_needless(found)

    def _order(self, changes: Changes) -> Changes:
        """The changes, so that each is the best to make after those before it."""
        made: Changes = ()
        while rest := [change for change in changes if change not in made]:
            made = min(((*made, change) for change in rest), key=self.score)
        return made


def leave_one_out(changes: Changes) -> Iterator[Changes]:
    """The changes without each of them in turn."""
    return (changes[:at] + changes[at + 1 :] for at in range(len(changes)))


def _rank_answer(trial: Trial) -> tuple[float, int, Trial]:
    return trial.price, len(trial.changes), trial


def _put_unlike_first(trials: Iterable[Trial]) -> list[Trial]:
    """The trials, with those last that do no better on the same links than an earlier one."""
    firsts: dict[object, Trial] = {}
    rest = []
    for trial in trials:
        key = trial.price, trial.excess, tuple(link for link, _ in trial.changes)
        if firsts.setdefault(key, trial) is not trial:
            rest.append(trial)
    return [*firsts.values(), *rest]
