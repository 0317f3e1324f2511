"""Calls of several rates that share a capacity: their blocking, and the least capacity needed."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from queues.arguments import (
    Floats,
    as_count,
    as_counts,
    as_shaped,
    require_fraction,
    require_nonnegative,
    require_positive,
)
from queues.integers import SLACK, fitting, least_integer
from queues.loss.erlang import erlang_b, erlang_b_circuits, likely_circuits
from queues.loss.occupancy import Occupancy

#: The atoms that the narrower calls may take before they are put on a grid.
ATOMS = 32_000


@dataclass(frozen=True)
class Loss:
    """The result of `multirate_loss`.

    Attributes
    ----------
    blocking : tuple of float
        The share of each service's calls that is refused.
    spread : float
        The step of the grid that it rests on, or 0 if it is exact.
    """

    blocking: tuple[float, ...]
    spread: float = 0.0


def kaufman_roberts(erlangs: Sequence[float], units: Sequence[int], capacity: int) -> Floats:
    """The blocking of Poisson calls of several whole rates, at every capacity up to one.

    Parameters
    ----------
    erlangs : sequence of float
        The load of each service.
    units : sequence of int
        The units of capacity that one of its calls takes.
    capacity : int
        The largest capacity, in those units.

    Returns
    -------
    ndarray
        The blocking of each service (columns) at each capacity from 0 (rows).

    Raises
    ------
    ValueError
        If a value is negative or not finite, a count is not whole, or the lengths differ.

    Notes
    -----
    The weights of the occupancies follow j q[j] = sum(a[k] b[k] q[j - b[k]]) (Kaufman, 1981;
    Roberts, 1981). They are kept as logarithms, so no load overflows.

    Examples
    --------
    >>> kaufman_roberts([1.0, 1.0], [1, 2], 2)[-1].round(4).tolist()
    [0.4286, 0.7143]
    """
    capacity, widths = as_count("capacity", capacity), as_counts("units", units, 1)
    if widths.ndim != 1 or not len(widths):
        raise ValueError("units must be a list with one number for each service")
    loads = as_shaped("erlangs", erlangs, widths.shape, 0)
    block, pad = int(widths.min()), int(widths.max())
    logs = np.full(pad + capacity + block + 1, -math.inf)
    logs[pad] = 0.0
    with np.errstate(divide="ignore"):
        offered = np.log(loads * widths)[:, None]
    for start in range(1, capacity + 1, block):
        j = np.arange(start, start + block)
        logs[pad + j] = np.logaddexp.reduce(offered + logs[pad + j - widths[:, None]]) - np.log(j)
    total = np.logaddexp.accumulate(logs)
    j = pad + np.arange(capacity + 1)[:, None]
    return np.asarray(np.abs(np.expm1(total[j - widths] - total[j])))


def multirate_loss(
    erlangs: Sequence[float], rates: Sequence[float], capacity: float, *, atoms: int = ATOMS
) -> Loss:
    """The blocking of Poisson calls of several rates, each admitted whenever its rate fits.

    Parameters
    ----------
    erlangs, rates : sequence of float
        The load of each service, and the capacity that a call takes. Rates may be any numbers.
    capacity : float
        In the unit of the rates.
    atoms : int, optional
        The most occupancies of the narrower calls that are kept apart. Two rates never need a grid.

    Returns
    -------
    Loss
        From the product form, for any distributions of holding times (Kaufman, 1981; Roberts,
        1981). Blocking below about 1e-15 is not resolved, and may be given as 0.

    Raises
    ------
    ValueError
        If a load or rate is not above 0, a value is not finite, or the lengths differ.

    Examples
    --------
    >>> [round(b, 4) for b in multirate_loss([1.0, 1.0], [0.3, 0.6], 0.6).blocking]
    [0.4286, 0.7143]
    """
    require_nonnegative(capacity=capacity)
    loads, widths = merge_rates(erlangs, rates, capacity)
    if len(widths) < 2:
        shared = erlang_b(fitting(capacity, widths[0]), loads[0]) if widths else 1.0
        return Loss(tuple(shared if fitting(capacity, rate) else 1.0 for rate in rates))
    occupancy = _shared_occupancy(loads, widths, capacity, atoms)
    return Loss(tuple(occupancy.blocking(rates, capacity)), occupancy.spread)


def multirate_capacity(
    erlangs: Sequence[float],
    rates: Sequence[float],
    blocking: Sequence[float | None],
    *,
    at_least: float = 0.0,
    atoms: int = ATOMS,
) -> float:
    """The least capacity at which Poisson calls of several rates meet limits on their blocking.

    Parameters
    ----------
    erlangs, rates : sequence of float
        As for `multirate_loss`.
    blocking : sequence of float or None
        Each service's limit, between 0 and 1, or None for no limit.
    at_least : float, optional
        The lowest capacity to consider.
    atoms : int, optional
        As for `multirate_loss`.

    Returns
    -------
    float
        The capacity, in the unit of the rates.

    Raises
    ------
    ValueError
        If a value is out of range or not finite, or the lengths differ.

    Notes
    -----
    Blocking is not monotone in capacity: room for one more wide call squeezes narrow ones. It does
    fall from one period of the widest rate to the next, so the periods are searched by bisection
    and every occupancy within one is tried.

    Examples
    --------
    >>> multirate_capacity([20, 8], [0.5, 4], [0.01, 0.01])
    72.0
    """
    require_nonnegative(at_least=at_least)
    loads, widths = merge_rates(erlangs, rates)
    limits: dict[float, float] = {}
    for rate, limit in zip(rates, blocking, strict=True):
        if limit is not None:
            require_fraction(blocking=limit)
            limits[rate] = min(limit, limits.get(rate, 1.0))
    if not limits:
        return at_least
    if len(widths) == 1:
        return max(at_least, erlang_b_circuits(loads[0], limits[widths[0]]) * widths[0])

    period, guess = widths[-1], _single_rate_capacity(loads, widths, limits)
    occupancy = _shared_occupancy(loads, widths, max(guess, at_least), atoms)
    # The guess is seldom a period out, and a period in which no capacity will do proves the answer.
    low, high = guess - 1.6 * period, guess + 0.8 * period
    if low > at_least and not occupancy.spread and occupancy.covers(guess):
        least = occupancy.strip(low, high).least(limits, low, high)
        if least is not None and least > low + period:
            return least
    found: dict[int, float] = {}

    def met_within(row: int) -> bool:
        nonlocal occupancy
        low, high = max(row * period, at_least), (row + 1) * period
        if not occupancy.covers((low + high) / 2):
            occupancy = _shared_occupancy(loads, widths, (low + high) / 2, atoms)
        if (least := occupancy.strip(low, high).least(limits, low, high)) is not None:
            found[row] = least
        return row in found

    return found[least_integer(met_within, int(guess / period), int(at_least / period))]


def poisson_occupancy(
    erlangs: Sequence[float], rates: Sequence[float], capacity: float
) -> Occupancy:
    """The occupancy of Poisson calls of these rates, for use at about this capacity."""
    return _shared_occupancy(*merge_rates(erlangs, rates), capacity, ATOMS)


def _shared_occupancy(loads: list[float], rates: list[float], near: float, atoms: int) -> Occupancy:
    """One occupancy for all nearby capacities, which a pool, its blocking and its flows share."""
    mean = sum(a * r for a, r in zip(loads, rates, strict=True))
    if near >= mean / 2:
        deviation = math.sqrt(sum(a * r * r for a, r in zip(loads, rates, strict=True)))
        near = mean - math.floor(max(mean - near, 0) / deviation + 0.3) * deviation
    return _occupancy(tuple(loads), tuple(rates), near, atoms)


_occupancy = lru_cache(maxsize=4)(Occupancy)


def merge_rates(
    erlangs: Sequence[float], rates: Sequence[float], capacity: float = math.inf
) -> tuple[list[float], list[float]]:
    """The load on each distinct rate that fits in the capacity, and those rates, ascending."""
    if len(erlangs) != len(rates):
        raise ValueError(f"{len(erlangs)} erlangs need as many rates, not {len(rates)}")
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
    return likely_circuits(mean / rate, limit) * rate
