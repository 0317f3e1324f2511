"""Assessing a link at a given capacity: its measures, judged against its targets."""

import math
from collections.abc import Sequence

from dimension.link.answer import Answer
from dimension.link.measures import Measures
from dimension.link.model import LinkModel, replace
from dimension.link.targets import Target, best_measures, find_overloaded, targets
from dimension.search.cached_solver import CachedSolver, margin_used
from dimension.search.impossible import explain_round_trips
from dimension.search.monotonicity import improves_steadily
from dimension.solvers.accuracy import add_gap_errors
from dimension.solvers.registry import own_pool, with_stream_capacity
from queues.deadline import OutOfTime, optional_work, record_shortcut

#: A measure this near its limit, relatively, changes about as fast as it does at the limit.
_NEAR_LIMIT = 0.25


def assess(link: LinkModel, capacity: float, *, exact: bool = False, errors: bool = True) -> Answer:
    """Solve and judge the link. With `errors` off only the verdict is to be relied on."""
    solver = CachedSolver(link, exact)
    if not errors:
        answer = judge(link, capacity, solver.measures(capacity))
        if answer.method == "exact" or not 0.95 < answer.ratio < 1.05:
            return answer
    solver = refine_for(solver, capacity)
    return judge(link, capacity, full_measures(solver, capacity))


def refine_for(solver: CachedSolver, capacity: float, *, for_limit: bool = False) -> CachedSolver:
    """The solver at the level of detail that the search would reach at this capacity.

    If it is wanted only `for_limit`, and the link is near that, an error counts by the capacity
    that it is worth, and not by how far it moves a measure.
    """
    while solver.measures(capacity, errors=True).refinable:
        try:
            with optional_work():
                if _has_enough_detail(solver, capacity, for_limit):
                    break
                (finer := solver.finer()).measures(capacity, errors=True)
        except OutOfTime:
            record_shortcut()
            break
        solver = finer
    return solver


def _has_enough_detail(solver: CachedSolver, capacity: float, for_limit: bool) -> bool:
    measures = solver.measures(capacity, errors=True)
    contested = _open_targets(solver.link, capacity)
    worst = max(contested, key=lambda target: target.ratio(measures), default=None)
    error = max(  # a rare refusal is not worth more work, unless a target turns on it
        own.error if own.blocking > 1e-4 else own.sojourn_error
        for own in measures.services.values()
    )
    enough = error < (0.1 if measures.method == "simulated" else 0.01)
    if worst is None:
        return enough
    gap = abs(worst.ratio(measures) - 1)
    is_open = gap <= 3 * worst.error(measures)
    if is_open or (for_limit and gap < _NEAR_LIMIT and not enough):
        in_capacity = solver.capacity_error(capacity, worst, if_small=True, as_binding=not is_open)
        return in_capacity <= solver.tolerated_error(measures)
    return enough


def full_measures(solver: CachedSolver, capacity: float) -> Measures:
    """The measures, with any error known in terms of capacity added to each service's own."""
    measures = solver.measures(capacity, errors=True)
    if not measures.capacity_error:
        return measures
    link, scale = solver.link, 1.0
    if _is_near_best(link, measures):  # no capacity could move the measures further
        other = {**measures.services, **{flows.name: best_measures(flows) for flows in link.flows}}
    else:
        there, distance = solver.measures_nearby(capacity, measures.capacity_error)
        other, scale = {**there.services}, measures.capacity_error / distance
    return replace(measures, services=add_gap_errors(measures.services, other, scale))


def _is_near_best(link: LinkModel, measures: Measures) -> bool:
    """Whether only flows' times depend on the capacity, and they are almost the best possible."""
    if not link.flows or link.max_flows or not improves_steadily(link):
        return False
    return all(
        (measures.services[flows.name].mean_sojourn or math.inf)
        < 1.0001 * (best_measures(flows).mean_sojourn or 0.0)
        and not (flows.percentile or flows.at_size or flows.throughput_percentile)
        for flows in link.flows
    )


def judge(link: LinkModel, capacity: float, measures: Measures) -> Answer:
    """Hold measures against the link's targets. An overloaded link misses, targets or not."""
    ratios = {target: target.ratio(measures) for target in _open_targets(link, capacity)}
    nearest = max(ratios, key=lambda target: margin_used(target, ratios[target]), default=None)
    binding, ratio = nearest.name if nearest else None, max(ratios.values(), default=0.0)
    problem = measures.problem
    if swamped := find_overloaded(measures):
        problem = problem or (
            f"overloaded: {' and '.join(swamped)} traffic arrives faster than it can be sent"
        )
        if ratio < math.inf:
            binding, ratio = f"{swamped[0]}.stability", math.inf
    if ratio > 1:
        problem = problem or explain_round_trips(link)
    exposed = link.flows if link.calls_stand_alone else link.services
    unproven = [target for target in ratios if measures.unseen_tail and target.service in exposed]
    close = (t for t in ratios if t.within_error(measures) or (t in unproven and ratios[t] <= 1))
    return Answer(
        link=link,
        capacity=capacity,
        stream_capacity=with_stream_capacity(link, capacity).call_pool(capacity),
        measures=measures,
        meets_targets=ratio <= 1 and not unproven,
        binding=binding,
        ratio=ratio,
        method=measures.method,
        error=max((service.error for service in measures.services.values()), default=0.0),
        problem=problem,
        too_close=tuple(close),
    )


def _open_targets(link: LinkModel, capacity: float) -> Sequence[Target]:
    """The targets that can bind: a default stream capacity meets the calls' own while it fits."""
    every = targets(link)
    pool = own_pool(link)
    if link.stream_capacity is None and pool is not None and pool < capacity:
        return [target for target in every if target.service in link.flows] or every
    return every
