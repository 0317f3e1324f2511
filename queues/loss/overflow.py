"""Overflow traffic, by Wilkinson's equivalent random method.

Traffic of a given mean and peakedness is taken to be what overflows one trunk group that is offered
Poisson calls. That group may have a fractional number of trunks.
"""

import math
from functools import lru_cache

import numpy as np

from queues.arguments import (
    as_count,
    require_fraction,
    require_nonnegative,
    require_positive,
)
from queues.integers import least_integer
from queues.loss.erlang import continuous_erlang_b, elementwise
from queues.roots import bisect


@elementwise(float, float)
def overflow_traffic(circuits: float, erlangs: float) -> tuple[float, float]:
    """The mean and the peakedness of the calls that a trunk group refuses.

    Parameters
    ----------
    circuits : float or array_like
        The trunks of the group, whole or not.
    erlangs : float or array_like
        The Poisson load that it is offered, with exponential holding times.

    Returns
    -------
    erlangs, peakedness : float or ndarray
        The mean, and the variance over the mean, of the overflowing calls that an unlimited group
        would hold (Riordan's formula, in Wilkinson, 1956).

    Raises
    ------
    ValueError
        If `circuits` is negative, or `erlangs` is not above 0.

    Examples
    --------
    >>> [round(value, 2) for value in overflow_traffic(45, 50)]
    [8.59, 3.32]
    """
    require_nonnegative(circuits=circuits)
    require_positive(erlangs=erlangs)
    mean = erlangs * continuous_erlang_b(circuits, erlangs)
    return float(mean), float(max(1 - mean + erlangs / (circuits + 1 - erlangs + mean), 1.0))


@elementwise(float, float)
@lru_cache(maxsize=64)
def equivalent_group(erlangs: float, peakedness: float) -> tuple[float, float]:
    """The trunk group whose overflow has a given mean and peakedness.

    Parameters
    ----------
    erlangs : float or array_like
        The mean of the overflow, above 0.
    peakedness : float or array_like
        Its variance over its mean, at least 1.

    Returns
    -------
    circuits, erlangs : float or ndarray
        The arguments for which `overflow_traffic` gives these values (Wilkinson, 1956).

    Raises
    ------
    ValueError
        If an argument is out of range.

    Examples
    --------
    >>> [round(value, 6) for value in equivalent_group(*overflow_traffic(45, 50))]
    [45.0, 50.0]
    """
    require_positive(erlangs=erlangs)
    if not 1 <= peakedness < math.inf:
        raise ValueError(f"peakedness must be finite and at least 1, not {peakedness}")
    if peakedness == 1:
        return 0.0, float(erlangs)

    def circuits(load: float) -> float:  # from Riordan's formula
        return max(load + load / (erlangs + peakedness - 1) - erlangs - 1, 0.0)

    def overflows_enough(load: float) -> bool:
        return load * continuous_erlang_b(circuits(load), load) >= erlangs

    rapp = erlangs * peakedness + 3 * peakedness * (peakedness - 1)
    load = bisect(overflows_enough, erlangs, 100 * rapp)
    return float(circuits(load)), float(load)


@elementwise(float)
def overflow_blocking(circuits: float, erlangs: float, peakedness: float) -> float:
    """The share of overflowing calls that find every circuit busy.

    Parameters
    ----------
    circuits : int or array_like
        Whole numbers, from 0.
    erlangs, peakedness : float or array_like
        The mean of the traffic, and its variance over its mean. A peakedness of 1 is Poisson.

    Returns
    -------
    float or ndarray
        What overflows both the `equivalent_group` and these circuits, over `erlangs`.

    Raises
    ------
    ValueError
        If an argument is out of range.

    Examples
    --------
    >>> round(overflow_blocking(16, *overflow_traffic(45, 50)), 4)
    0.1016
    """
    trunks, load = equivalent_group(erlangs, peakedness)
    both = continuous_erlang_b(trunks + as_count("circuits", circuits), load)
    return min(both / continuous_erlang_b(trunks, load), 1.0)


@elementwise(int)
def overflow_circuits(erlangs: float, peakedness: float, blocking: float) -> int:
    """The fewest circuits that refuse at most a share of overflowing calls.

    Parameters
    ----------
    erlangs, peakedness : float or array_like
        The mean of the traffic, and its variance over its mean.
    blocking : float or array_like
        The share that may be refused, between 0 and 1.

    Returns
    -------
    int or ndarray
        The circuits, by `overflow_blocking`.

    Raises
    ------
    ValueError
        If an argument is out of range.

    Examples
    --------
    >>> overflow_circuits(*overflow_traffic(45, 50), blocking=0.01)
    25
    """
    require_positive(erlangs=erlangs)
    require_fraction(blocking=blocking)
    return least_integer(
        lambda n: overflow_blocking(n, erlangs, peakedness) <= blocking, int(erlangs)
    )


@lru_cache(maxsize=64)
def interrupted_poisson(erlangs: float, peakedness: float, circuits: int) -> tuple[float, float]:
    """The share of time on, and the mean spell on in holding times, of on-off Poisson arrivals.

    They have the mean and the peakedness of this overflow (Kuczura, 1973). In place of its third
    moment they have its blocking on this many circuits, which keeps the tail right.
    """
    wanted, excess = -math.log(overflow_blocking(circuits, erlangs, peakedness)), peakedness - 1
    order = np.arange(1, min(circuits, circuits - erlangs + 12 * math.sqrt(circuits) + 12) + 1)

    def blocks_less(log_switching: float) -> bool:  # by Takacs's formula for renewal arrivals
        switching = math.exp(log_switching)
        ratios = erlangs + order * excess * (switching + 1) / (switching + order)
        logs = np.cumsum(np.log((circuits - order + 1) / ratios))
        return float(np.logaddexp.reduce(logs, initial=0.0)) >= wanted

    switching = math.exp(bisect(blocks_less, -5.0, 20.0, 1e-6))
    share = erlangs / (erlangs + excess * (switching + 1))
    return share, 1 / ((1 - share) * switching)
