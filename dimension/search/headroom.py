"""The factor on all loads at which a link first misses a target."""

import math
from dataclasses import replace

import numpy as np

from dimension.link.model import LinkModel
from dimension.link.targets import targets
from dimension.search.assess import settled
from dimension.search.bounds import certain_load
from dimension.search.crossing import Range, crossing
from dimension.search.probe import Probe, excess
from dimension.search.steps import calls_stand_alone
from dimension.solvers.calls import own_pool

#: Past this factor either way, the load is taken not to matter.
REACH = 1e6


def headroom(link: LinkModel, capacity: float, *, exact: bool = False) -> float | None:
    """None without targets; 0 if one is missed at any load, and infinite if none ever is."""
    if not targets(link):
        return None
    probe = settled(Probe(link, exact), capacity)
    tolerance = 5e-3 if probe.measures(capacity).method == "simulated" else 2e-5

    def missed(divisor: float) -> float:
        grown = probe if divisor == 1 else Probe(link.scaled(1 / divisor), exact, probe.level)
        return excess(grown.link, grown.measures(capacity))

    # The search runs on the divisor of the loads, in which the excess falls as it does in capacity.
    free = replace(link, policy="integrated", stream_capacity=None)
    floor = certain_load(free) / capacity
    least = min(link.load / capacity, 1) / 100 if floor == 0 else 0.0
    found = crossing(
        missed, Range(floor, least, REACH * max(1, floor)), max(1, 1.05 * floor), tolerance
    )
    if found is None:
        return 0.0
    if found[0] == found[1]:
        return math.inf
    factor = 1 / found[1]
    if (earlier := _earlier_miss(link, capacity, factor)) is not None:
        failing, passing = earlier
        found = crossing(missed, Range(floor, 1 / failing, 1 / passing), 1 / passing, tolerance)
        factor = 1 / found[1] if found else passing
    return factor


def _earlier_miss(link: LinkModel, capacity: float, factor: float) -> tuple[float, float] | None:
    """A failing factor below the one found and the passing one before it, if there is one.

    The blocking of narrow calls can rise and fall again as load squeezes wide ones out.
    """
    if not calls_stand_alone(link) or (own_pool(link) is not None and link.stream_capacity is None):
        return None
    widest = max(link.calls, key=lambda service: service.rate)
    limits = [c.max_blocking for c in link.calls if c.max_blocking and c.rate < widest.rate]
    if not limits or (widest.max_blocking or 1) <= min(limits):
        return None
    alone = replace(link, flows=())
    passing = 1.0 if factor > 1 else factor / 16
    for trial in np.geomspace(passing, factor, 96)[1:-1].tolist():
        grown = alone.scaled(trial)
        if excess(grown, Probe(grown).measures(capacity)) > 0:
            return trial, passing
        passing = trial
    return None
