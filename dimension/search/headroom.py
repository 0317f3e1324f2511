"""Headroom: the factor on all loads at which a link first misses a target."""

import math
from collections.abc import Callable
from functools import cache
from itertools import pairwise

import numpy as np

from dimension.link.answer import Answer
from dimension.link.measures import Measures
from dimension.link.model import LinkModel, replace
from dimension.link.targets import targets
from dimension.search.assess import refine_for
from dimension.search.bounds import likely_factor, likely_margin, load_to_carry
from dimension.search.cached_solver import MAX_LEAP, CachedSolver, excess
from dimension.search.monotonicity import calls_always_fit, improves_steadily
from dimension.solvers.contract import Effort
from dimension.solvers.registry import solve, solve_calls, with_stream_capacity
from queues.crossing import Range, Slope, crossing

#: Past this factor either way, the load is taken not to matter.
_MAX_FACTOR = 1e6
#: How far below the true factor the answer may be; and where each load tried is costly.
TOLERANCE, ROUGH_TOLERANCE = 2e-5, 5e-3
#: The most that a computed answer's own error widens that to; about the noise of a sampled one.
WIDEST_TOLERANCE = 2e-3
#: An excess so near to 0 that a costly search starts just beside today's load, and how far beside.
_NEARLY_FULL, _BESIDE = 0.1, 1.02


def headroom(
    link: LinkModel,
    capacity: float,
    *,
    exact: bool = False,
    guess: float | None = None,
    like: Answer | None = None,
) -> float | None:
    """The factor on all loads at which the link first misses a target at this capacity.

    It is None without targets, 0 if one is missed at any load, and infinite if none ever is. A
    `guess` at it saves solves, and moves the answer by no more than the search's tolerance.
    `like` is a least capacity of the link that is about as large or smaller, and for which the
    first level of detail was ample. Today's load is then taken as the guess.
    """
    if not targets(link):
        return None
    # A percentile that no target names is costly, and changes nothing here.
    flows = (
        f if f.max_sojourn or f.throughput_percentile else replace(f, percentile=None, at_size=None)
        for f in link.flows
    )
    link = replace(link, flows=tuple(flows))
    solver = CachedSolver(link, exact)
    solver = solver if like else refine_for(solver, capacity, for_limit=True)
    guess = 1.0 if like else guess
    costly = is_pool_costly(link)
    alone = link.calls_stand_alone
    own = [target for target in targets(link) if alone and target.service in link.calls]
    others = [target for target in targets(link) if target not in own]

    @cache
    def measures(factor: float) -> Measures:
        if factor == 1:
            return solver.measures(capacity)
        effort = Effort(solver.level, errors=False, exact=exact, flows_only=True)
        return solve(link.scaled(factor), capacity, effort)

    def flows_miss(factor: float) -> float:
        return excess(others, measures(factor))

    def calls_miss(factor: float) -> float:
        grown = link.scaled(factor)
        if not costly:  # otherwise calls are taken to miss just when the whole link is too small
            grown = with_stream_capacity(grown, capacity)
        found = solve_calls(grown.calls, grown.call_pool(capacity), Effort(errors=False))
        return excess(own, found)

    certain = load_to_carry(link)
    fails = capacity / certain if certain else math.inf
    most = min(fails, 100 * max(1, capacity / link.load))
    factor = _find_factor(calls_miss, fails, _MAX_FACTOR * most) if costly and own else math.inf
    if link.flows and factor and (factor == math.inf or flows_miss(factor) > 0):
        fails_first = min(factor, fails)
        if not (guess and guess < fails_first):
            guess = min(likely_factor(link, capacity), fails_first / (1 + 1e-4))
        guess = max(guess, 1.0) if flows_miss(1) <= 0 else min(guess, 1.0)
        if measures(1).sampled and abs(flows_miss(1)) < _NEARLY_FULL:
            guess = min(guess, _BESIDE) if flows_miss(1) <= 0 else max(guess, 1 / _BESIDE)
        first = measures(1 / (1 / guess))  # as the search will round it
        tolerance = ROUGH_TOLERANCE if costly else _choose_tolerance(first)
        slope = Slope(
            (like and like.steepness) or likely_margin(link).steepness,
            measured=bool(like and like.steepness),
            smooth=tolerance < ROUGH_TOLERANCE and improves_steadily(link),
            leap=MAX_LEAP * (first.method == "approximate" and not first.sampled),
        )
        factor = _find_factor(flows_miss, fails_first, most, guess, tolerance, slope)
    if own and factor and not costly and not _calls_fit(link, factor):
        if factor == math.inf or calls_miss(factor) > 0:
            factor = _find_factor(calls_miss, min(factor, fails), _MAX_FACTOR * most)
        factor = _find_earlier_miss(link, calls_miss, factor)
    return factor


def is_pool_costly(link: LinkModel) -> bool:
    """Whether each load tried costs a search for the stream capacity, under trunk reservation."""
    return len({calls.reserve for calls in link.calls}) > 1 and link.pool_follows_load


def _choose_tolerance(measures: Measures) -> float:
    """How closely a factor is worth finding from measures like these."""
    if measures.method == "simulated":
        return ROUGH_TOLERANCE
    if measures.sampled:
        return WIDEST_TOLERANCE
    return min(max(measures.capacity_error / 10, TOLERANCE), WIDEST_TOLERANCE)


def _calls_fit(link: LinkModel, factor: float) -> bool:
    """Whether the calls plainly have room at this factor, at which the link carries its load."""
    by_default = factor < math.inf and link.pool_follows_load
    return by_default and calls_always_fit(link.scaled(factor))


def _find_factor(
    miss: Callable[[float], float],
    fails: float,
    most: float,
    guess: float = 1.0,
    tolerance: float = TOLERANCE,
    slope: Slope = Slope(),
) -> float:
    """The largest factor at which `miss` is at most 0; infinite if it still is at `most`.

    Factors from `fails` up are known to miss. The answer is at least 1 just when today's load
    passes. The search is over the reciprocal of the factor, in which `miss` falls.
    """
    floor = 1 / fails
    within = Range(floor, 1 / most, _MAX_FACTOR * max(1, floor))
    if floor < 1 and miss(1) <= 0:
        within = replace(within, most=1.0)
    elif floor < 1:
        within = replace(within, least=1.0)
    start = 1 / guess if guess < fails else 1.05 * floor
    found = crossing(lambda inverse: miss(1 / inverse), within, start, tolerance, slope=slope)
    if found is None:
        return 0.0
    return math.inf if found[0] == found[1] else 1 / found[1]


def _find_earlier_miss(link: LinkModel, miss: Callable[[float], float], factor: float) -> float:
    """A lower factor that misses, if any: narrow calls' blocking dips as wide ones lose out."""
    widest = max(link.calls, key=lambda service: service.rate)
    tightest = min(service.max_blocking or 1 for service in link.calls)
    steady = link.pool_follows_load or (widest.max_blocking or 1) <= tightest
    if steady or not 0 < factor < math.inf:
        return factor
    trials = np.geomspace(1.0 if factor > 1 else factor / 16, factor, 96).tolist()
    for passing, trial in pairwise(trials[:-1]):
        if miss(trial) > 0:
            within = Range(1 / trial, 0.0, 1 / passing)
            found = crossing(lambda inverse: miss(1 / inverse), within, 1 / passing, TOLERANCE)
            return 1 / found[1] if found else passing
    return factor
