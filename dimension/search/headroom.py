"""The factor on all loads at which a link first misses a target."""

import math
from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise

import numpy as np

from dimension.link.model import LinkModel
from dimension.link.targets import targets
from dimension.search.assess import settled
from dimension.search.bounds import certain_load
from dimension.search.crossing import Range, crossing
from dimension.search.probe import Probe, excess
from dimension.search.steps import calls_stand_alone
from dimension.solvers.contract import Effort
from dimension.solvers.registry import own_pool, solve_calls, with_stream_capacity

#: Past this factor either way, the load is taken not to matter.
REACH = 1e6


def headroom(
    link: LinkModel, capacity: float, *, exact: bool = False, guess: float | None = None
) -> float | None:
    """None without targets; 0 if one is missed at any load, and infinite if none ever is.

    A `guess` at it saves solves, and moves the answer by no more than the search's tolerance.
    """
    if not targets(link):
        return None
    # A percentile that no target names is costly, and changes nothing here.
    flows = (
        f if f.max_sojourn or f.throughput_percentile else replace(f, percentile=None, at_size=None)
        for f in link.flows
    )
    link = replace(link, flows=tuple(flows))
    probe = settled(Probe(link, exact), capacity)
    # Under trunk reservation, each load tried costs a whole search for its stream capacity.
    costly = len({calls.reserve for calls in link.calls}) > 1 and _pool_follows_load(link)
    tolerance = 5e-3 if costly or probe.measures(capacity).method == "simulated" else 2e-5
    alone = calls_stand_alone(link)
    own = [target for target in targets(link) if alone and target.service in link.calls]
    others = [target for target in targets(link) if target not in own]

    def flows_miss(factor: float) -> float:
        grown = probe if factor == 1 else Probe(link.scaled(factor), exact, probe.level)
        return excess(others, grown.measures(capacity))

    def calls_miss(factor: float) -> float:
        grown = link.scaled(factor)
        if not costly:  # otherwise calls are taken to miss just when the whole link is too small
            grown = with_stream_capacity(grown, capacity)
        return excess(
            own, solve_calls(grown.calls, grown.call_pool(capacity), Effort(errors=False))
        )

    certain = certain_load(replace(link, policy="integrated", stream_capacity=None))
    fails = capacity / certain if certain else math.inf
    most = min(fails, 100 * max(1, capacity / link.load))
    factor = _largest(calls_miss, fails, REACH * most, 2e-5) if costly and own else math.inf
    if link.flows and factor and (factor == math.inf or flows_miss(factor) > 0):
        factor = _largest(flows_miss, min(factor, fails), most, tolerance, guess)
    if own and factor and not costly:
        if factor == math.inf or calls_miss(factor) > 0:
            factor = _largest(calls_miss, min(factor, fails), REACH * most, 2e-5)
        factor = _first_of_the_misses(link, calls_miss, factor)
    return factor


def _pool_follows_load(link: LinkModel) -> bool:
    return link.stream_capacity is None and own_pool(link) is not None


def _largest(
    miss: Callable[[float], float],
    fails: float,
    most: float,
    tolerance: float,
    guess: float | None = None,
) -> float:
    """The last factor to pass, found as a divisor, in which the excess falls as in capacity."""
    floor = 1 / fails
    within = Range(floor, 1 / most, REACH * max(1, floor))
    today = 1.0 if floor < 1 else 1.05 * floor  # so that the factor agrees with today's verdict
    if guess and guess < fails and abs(guess - 1) > 0.01:
        today = 1 / guess
    found = crossing(lambda divisor: miss(1 / divisor), within, today, tolerance)
    if found is None:
        return 0.0
    return math.inf if found[0] == found[1] else 1 / found[1]


def _first_of_the_misses(link: LinkModel, miss: Callable[[float], float], factor: float) -> float:
    """Look for an earlier miss: narrow calls' blocking can rise and fall as wide ones lose out."""
    widest = max(link.calls, key=lambda service: service.rate)
    tightest = min(service.max_blocking or 1 for service in link.calls)
    steady = _pool_follows_load(link) or (widest.max_blocking or 1) <= tightest
    if steady or not 0 < factor < math.inf:
        return factor
    trials = np.geomspace(1.0 if factor > 1 else factor / 16, factor, 96).tolist()
    for passing, trial in pairwise(trials[:-1]):
        if miss(trial) > 0:
            within = Range(1 / trial, 0.0, 1 / passing)
            found = crossing(lambda divisor: miss(1 / divisor), within, 1 / passing, 2e-5)
            return 1 / found[1] if found else passing
    return factor
