"""The classical formulas for calls of one rate: Erlang B and its inverses, Erlang C, Engset."""

import math

import numpy as np
from scipy import special

from queues.arguments import require_count, require_fraction, require_nonnegative
from queues.integers import least_integer


def erlang_b(circuits: int, erlangs: float) -> float:
    """The share of Poisson calls that find every circuit busy.

    With n circuits and N Poisson of mean a, it is P(N = n) / P(N <= n). The incomplete gamma
    function gives the denominator in constant time at any size.

    >>> round(erlang_b(117, 100), 5)
    0.00979
    """
    require_count(circuits=circuits)
    require_nonnegative(erlangs=erlangs)
    if circuits == 0 or erlangs == 0:
        return float(circuits == 0)
    if erlangs < circuits + 20 * math.sqrt(circuits):
        below = float(special.gammaincc(circuits + 1, erlangs))
        return math.exp(_log_poisson(circuits, erlangs)) / below
    # Far into overload both underflow, but 1/B = 1 + n/a + n(n-1)/a**2 + ... converges at once.
    terms = min(circuits, math.ceil(40 / math.log(erlangs / circuits)))
    return 1 / (1 + float(np.cumprod((circuits - np.arange(terms)) / erlangs).sum()))


def erlang_b_circuits(erlangs: float, blocking: float) -> int:
    """The fewest circuits that refuse at most this share of calls; none for no load.

    >>> erlang_b_circuits(100, 0.01)
    117
    """
    require_nonnegative(erlangs=erlangs)
    require_fraction(blocking=blocking)
    if erlangs == 0:
        return 0
    carried = math.floor(erlangs * (1 - blocking))
    return least_integer(lambda n: erlang_b(n, erlangs) <= blocking, carried, carried)


def erlang_b_load(circuits: int, blocking: float) -> float:
    """The most erlangs that can be offered to these circuits at this blocking.

    >>> round(erlang_b_load(15, 0.01), 5)
    8.10804
    """
    require_count(1, circuits=circuits)
    require_fraction(blocking=blocking)
    low, high = math.log(blocking), math.log(circuits / (1 - blocking))
    for _ in range(60):
        middle = (low + high) / 2
        met = erlang_b(circuits, math.exp(middle)) <= blocking
        low, high = (middle, high) if met else (low, middle)
    return math.exp(low)


def erlang_c(servers: int, erlangs: float) -> float:
    """The share of calls that wait, where those that find every server busy queue.

    >>> round(erlang_c(1, 0.8), 12)
    0.8
    """
    blocking = erlang_b(servers, erlangs)
    if erlangs >= servers:
        return 1.0
    return blocking / (1 - erlangs / servers * (1 - blocking))


def engset(circuits: int, sources: int, idle_erlangs: float) -> float:
    """The share of calls refused, where each of `sources` offers `idle_erlangs` while idle.

    >>> round(engset(1, 3, 0.5), 12)
    0.5
    """
    require_count(circuits=circuits)
    require_count(1, sources=sources)
    require_nonnegative(idle_erlangs=idle_erlangs)
    blocking = 1.0
    for busy in range(1, min(circuits, sources) + 1):
        overflow = (sources - busy) * idle_erlangs * blocking
        blocking = overflow / (busy + overflow)
    return blocking


def _log_poisson(count: int, mean: float) -> float:
    """log P(N = count), in Stirling's form where the plain one would cancel."""
    if count < 1000:
        return count * math.log(mean) - mean - math.lgamma(count + 1)
    deviance = count * math.log1p((count - mean) / mean) - (count - mean)
    return -deviance - math.log(2 * math.pi * count) / 2 - 1 / (12 * count) + 1 / (360 * count**3)
