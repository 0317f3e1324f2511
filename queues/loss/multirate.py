"""Calls of several rates that share a capacity: their blocking, and the least capacity needed."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from queues.arguments import (
    Floats,
    require_count,
    require_fraction,
    require_nonnegative,
    require_positive,
)
from queues.integers import SLACK, fitting, least_integer
from queues.loss.erlang import erlang_b, erlang_b_circuits
from queues.loss.occupancy import Occupancy

#: The atoms that the narrower calls may take before they are put on a grid.
ATOMS = 32_000


@dataclass(frozen=True)
class Loss:
    """Each service's blocking. `spread` is the grid step that it rests on, or 0 if it is exact."""

    blocking: tuple[float, ...]
    spread: float = 0.0


def kaufman_roberts(erlangs: Sequence[float], units: Sequence[int], capacity: int) -> Floats:
    """The blocking of each service (columns) at every capacity from 0 to `capacity` (rows).

    A call of service k takes b[k] = `units[k]`. The weights of the occupancies follow
    j q[j] = sum(a[k] b[k] q[j - b[k]]) (Kaufman 1981, Roberts 1981). They are kept as logarithms,
    so no load overflows.

    >>> kaufman_roberts([1.0, 1.0], [1, 2], 2)[-1].round(4).tolist()
    [0.4286, 0.7143]
    """
    require_count(capacity=capacity)
    for load, width in zip(erlangs, units, strict=True):
        require_nonnegative(erlangs=load)
        require_count(1, units=width)
    widths = np.array(units, dtype=np.int64)
    block, pad = int(widths.min()), int(widths.max())
    logs = np.full(pad + capacity + block + 1, -math.inf)
    logs[pad] = 0.0
    with np.errstate(divide="ignore"):
        offered = np.log(np.array(erlangs) * widths)[:, None]
    for start in range(1, capacity + 1, block):
        j = np.arange(start, start + block)
        logs[pad + j] = np.logaddexp.reduce(offered + logs[pad + j - widths[:, None]]) - np.log(j)
    total = np.logaddexp.accumulate(logs)
    j = pad + np.arange(capacity + 1)[:, None]
    return np.asarray(np.abs(np.expm1(total[j - widths] - total[j])))


def multirate_loss(
    erlangs: Sequence[float], rates: Sequence[float], capacity: float, *, atoms: int = ATOMS
) -> Loss:
    """Blocking where a call is admitted whenever its rate fits. The rates may be any numbers.

    Blocking below about 1e-15 is not resolved, and may be given as 0.

    >>> [round(b, 4) for b in multirate_loss([1.0, 1.0], [0.3, 0.6], 0.6).blocking]
    [0.4286, 0.7143]
    """
    require_nonnegative(capacity=capacity)
    loads, widths = merge_rates(erlangs, rates, capacity)
    if len(widths) < 2:
        shared = erlang_b(fitting(capacity, widths[0]), loads[0]) if widths else 1.0
        return Loss(tuple(shared if fitting(capacity, rate) else 1.0 for rate in rates))
    strip = Occupancy(loads, widths, capacity, atoms).strip(capacity, capacity)
    at = np.array([capacity], dtype=float)
    return Loss(tuple(float(strip.blocking(rate, at)[0]) for rate in rates), strip.spread)


def multirate_capacity(
    erlangs: Sequence[float],
    rates: Sequence[float],
    blocking: Sequence[float | None],
    *,
    at_least: float = 0.0,
    atoms: int = ATOMS,
) -> float:
    """The least capacity, from `at_least` up, at which no service's blocking passes its limit.

    Blocking is not monotone in capacity: room for one more wide call squeezes narrow ones. It does
    fall from one period of the widest rate to the next, so the periods are searched by bisection
    and every occupancy within one is tried. A limit of None is no limit.

    >>> multirate_capacity([20, 8], [0.5, 4], [0.01, 0.01])
    72.0
    """
    loads, widths = merge_rates(erlangs, rates)
    limits: dict[float, float] = {}
    for rate, limit in zip(rates, blocking, strict=True):
        if limit is not None:
            require_fraction(blocking=limit)
            limits[rate] = min(limit, limits.get(rate, 1.0))
    if not limits:
        return at_least
    guess = _single_rate_capacity(loads, widths, limits)
    if len(widths) == 1:
        return max(at_least, erlang_b_circuits(loads[0], limits[widths[0]]) * widths[0])

    period = widths[-1]
    occupancy = Occupancy(loads, widths, max(guess, at_least), atoms)
    found: dict[int, float] = {}

    def met_within(row: int) -> bool:
        nonlocal occupancy
        low, high = max(row * period, at_least), (row + 1) * period
        if not occupancy.covers((low + high) / 2):
            occupancy = Occupancy(loads, widths, (low + high) / 2, atoms)
        strip = occupancy.strip(low, high)
        # Blocking falls where an occupancy gains room for a call.
        tried = strip.values[(strip.values >= low) & (strip.values < high * (1 - SLACK))]
        tried = np.concatenate([[low], tried])
        for rate, limit in sorted(limits.items(), reverse=True):
            tried = tried[strip.blocking(rate, tried) <= limit]
        if len(tried):
            found[row] = float(tried[0])
        return row in found

    return found[least_integer(met_within, int(guess / period), int(at_least / period))]


def merge_rates(
    erlangs: Sequence[float], rates: Sequence[float], capacity: float = math.inf
) -> tuple[list[float], list[float]]:
    """The load on each distinct rate that fits in the capacity, and those rates, ascending."""
    loads: dict[float, float] = {}
    for load, rate in zip(erlangs, rates, strict=True):
        require_positive(erlangs=load, rates=rate)
        if rate <= capacity * (1 + SLACK):
            loads[rate] = loads.get(rate, 0.0) + load
    widths = sorted(loads)
    return [loads[rate] for rate in widths], widths


def _single_rate_capacity(
    loads: list[float], rates: list[float], limits: dict[float, float]
) -> float:
    """A first guess, from calls of one rate with the same mean and variance."""
    mean = sum(a * r for a, r in zip(loads, rates, strict=True))
    rate = sum(a * r * r for a, r in zip(loads, rates, strict=True)) / mean
    limit = min(0.5, *(limit * rate / width for width, limit in limits.items()))
    return erlang_b_circuits(mean / rate, limit) * rate
