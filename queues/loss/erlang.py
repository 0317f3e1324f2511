"""The classical formulas for calls of one rate: Erlang B and its inverses, Erlang C, Engset.

Each takes numbers, or arrays that are broadcast against each other.
"""

import inspect
import math
from collections.abc import Callable
from functools import wraps
from typing import Any, ParamSpec, Protocol, TypeVar, overload

import numpy as np
import scipy  # which loads scipy.special, a slow import, on first use
from numpy.typing import ArrayLike

from queues.arguments import (
    as_count,
    as_floats,
    require_fraction,
    require_nonnegative,
)
from queues.integers import least_integer
from queues.roots import bisect

#: Up to here Erlang's recursion takes microseconds, and spares a small plan scipy.special.
_FEW_CIRCUITS = 300


Numbers = ParamSpec("Numbers")
Result = TypeVar("Result", covariant=True)


class Elementwise(Protocol[Numbers, Result]):
    """A formula of numbers, which gives an array of its values if any argument is an array."""

    @overload
    def __call__(self, *numbers: Numbers.args, **named: Numbers.kwargs) -> Result: ...
    @overload
    def __call__(self, *arrays: ArrayLike, **named: ArrayLike) -> Any: ...


def elementwise(
    *kinds: type,
) -> Callable[[Callable[Numbers, Result]], Elementwise[Numbers, Result]]:
    """Let a formula take arrays. `kinds` has the type of each value that it returns."""

    def decorate(formula: Callable[..., Any]) -> Any:
        @wraps(formula)
        def broadcast(*given: ArrayLike, **named: ArrayLike) -> Any:
            if all(isinstance(value, int | float) for value in (*given, *named.values())):
                return formula(*given, **named)
            arguments = inspect.signature(formula).bind(*given, **named).arguments
            arrays = [as_floats(name, value) for name, value in arguments.items()]
            if not any(array.ndim for array in arrays):
                return formula(*(array.item() for array in arrays))
            return np.vectorize(formula, otypes=kinds)(*arrays)

        return broadcast

    return decorate


@elementwise(float)
def erlang_b(circuits: float, erlangs: float) -> float:
    """The share of Poisson calls that find every circuit busy.

    Parameters
    ----------
    circuits : int or array_like
        Whole numbers, from 0.
    erlangs : float or array_like
        The offered load: the arrival rate times the mean holding time.

    Returns
    -------
    float or ndarray
        The blocking probability, for any distribution of holding times.

    Raises
    ------
    ValueError
        If an argument is negative or not finite, or `circuits` is not whole.

    Notes
    -----
    Erlang (1917). With n circuits and N Poisson of mean a, it is P(N = n) / P(N <= n). Beyond a
    few hundred circuits, the incomplete gamma function gives the denominator in constant time.

    Examples
    --------
    >>> round(erlang_b(117, 100), 5)
    0.00979
    >>> erlang_b([1, 2], 1.0).round(3).tolist()
    [0.5, 0.2]
    """
    require_nonnegative(erlangs=erlangs)
    return continuous_erlang_b(as_count("circuits", circuits), erlangs)


def continuous_erlang_b(circuits: float, erlangs: float) -> float:
    """Erlang B for any number of circuits from 0, whole or not. The arguments are not checked."""
    if circuits == 0 or erlangs == 0:
        return float(circuits == 0)
    if circuits <= _FEW_CIRCUITS and circuits == int(circuits):
        blocking = 1.0
        for circuit in range(1, int(circuits) + 1):
            blocking = erlangs * blocking / (circuit + erlangs * blocking)
        return blocking
    if erlangs < circuits + 20 * math.sqrt(circuits) + 60:
        below = float(scipy.special.gammaincc(circuits + 1, erlangs))
        return math.exp(_log_poisson(circuits, erlangs)) / below
    # Far into overload both underflow, but 1/B = 1 + n/a + n(n-1)/a**2 + ... converges at once.
    terms = math.ceil(40 / math.log(erlangs / max(circuits, 30)))
    return 1 / (1 + float(np.cumprod((circuits - np.arange(terms)) / erlangs).sum()))


@elementwise(int)
def erlang_b_circuits(erlangs: float, blocking: float) -> int:
    """The fewest circuits that refuse at most a share of Poisson calls.

    Parameters
    ----------
    erlangs : float or array_like
        The offered load.
    blocking : float or array_like
        The share that may be refused, between 0 and 1.

    Returns
    -------
    int or ndarray
        The circuits, by `erlang_b`; none for no load.

    Raises
    ------
    ValueError
        If the load is negative or not finite, or `blocking` is out of range.

    Examples
    --------
    >>> erlang_b_circuits(100, 0.01)
    117
    """
    require_nonnegative(erlangs=erlangs)
    require_fraction(blocking=blocking)
    if erlangs == 0:
        return 0
    guess, carried = likely_circuits(erlangs, blocking), math.floor(erlangs * (1 - blocking))
    return least_integer(lambda n: continuous_erlang_b(n, erlangs) <= blocking, guess, carried)


def likely_circuits(erlangs: float, blocking: float) -> int:
    """A guess at `erlang_b_circuits`, from two steps of Newton's method."""
    carried = math.floor(erlangs * (1 - blocking))
    # The blocking falls by the factor (n + 1 + a B) / a with each circuit: Newton's slope.
    guess = carried + math.sqrt(erlangs) * min(0.9 / blocking / math.sqrt(erlangs), 2.0)
    for _ in range(2):
        guess = round(guess)
        here = max(continuous_erlang_b(guess, erlangs), 1e-300)
        fall = max(math.log((guess + 1) / erlangs + here), 1e-12)
        guess = min(max(guess + math.log(here / blocking) / fall, carried), 2 * guess + 10)
    return math.ceil(guess)


@elementwise(float)
def erlang_b_load(circuits: float, blocking: float) -> float:
    """The most erlangs of Poisson calls that circuits can be offered at a blocking.

    Parameters
    ----------
    circuits : int or array_like
        Whole numbers, from 1.
    blocking : float or array_like
        The share that may be refused, between 0 and 1.

    Returns
    -------
    float or ndarray
        The load at which `erlang_b` reaches `blocking`.

    Raises
    ------
    ValueError
        If an argument is out of range.

    Examples
    --------
    >>> round(erlang_b_load(15, 0.01), 5)
    8.10804
    """
    count = as_count("circuits", circuits, 1)
    require_fraction(blocking=blocking)

    def met(log_load: float) -> bool:
        return continuous_erlang_b(count, math.exp(log_load)) <= blocking

    return math.exp(bisect(met, math.log(blocking), math.log(count / (1 - blocking))))


@elementwise(float)
def erlang_c(servers: float, erlangs: float) -> float:
    """The share of Poisson calls that wait, where those that find every server busy queue.

    Parameters
    ----------
    servers : int or array_like
        Whole numbers, from 0.
    erlangs : float or array_like
        The offered load. Holding times are exponential.

    Returns
    -------
    float or ndarray
        The probability of waiting (Erlang, 1917); 1 under overload.

    Raises
    ------
    ValueError
        If an argument is negative or not finite, or `servers` is not whole.

    Examples
    --------
    >>> round(erlang_c(1, 0.8), 12)
    0.8
    """
    blocking = erlang_b(as_count("servers", servers), erlangs)
    if erlangs >= servers:
        return 1.0
    return blocking / (1 - erlangs / servers * (1 - blocking))


@elementwise(float)
def engset(circuits: float, sources: float, idle_erlangs: float) -> float:
    """The share of attempts refused, where the calls come from a finite population.

    Parameters
    ----------
    circuits : int or array_like
        Whole numbers, from 0.
    sources : int or array_like
        The population. Each alternates between a call and a pause; a refusal starts a new pause.
    idle_erlangs : float or array_like
        The mean holding time over the mean pause. A source that would be busy for a share p of
        the time if never refused has p / (1 - p).

    Returns
    -------
    float or ndarray
        The call congestion (Engset, 1918).

    Raises
    ------
    ValueError
        If an argument is negative or not finite, or a count is not whole.

    See Also
    --------
    stream_loss : Several rates, and Poisson calls beside the population.

    Examples
    --------
    >>> round(engset(1, 3, 0.5), 12)
    0.5
    """
    lines, others = as_count("circuits", circuits), as_count("sources", sources, 1) - 1
    require_nonnegative(idle_erlangs=idle_erlangs)
    if lines == 0 or lines > others or idle_erlangs == 0:
        return float(lines == 0)
    # The weight of each lower number of calls, over that of a full group, as far as it matters.
    typical = min(others * idle_erlangs / (1 + idle_erlangs), lines)
    busy = np.arange(lines, max(typical - 40 * math.sqrt(typical) - 40, 0), -1)
    logs = np.cumsum(np.log(busy / (others - busy + 1)) - math.log(idle_erlangs))
    return math.exp(-np.logaddexp.reduce(logs, initial=0.0))


def _log_poisson(count: float, mean: float) -> float:
    """log P(N = count), in Stirling's form where the plain one would cancel."""
    if count < 1000:
        return count * math.log(mean) - mean - math.lgamma(count + 1)
    deviance = count * math.log1p((count - mean) / mean) - (count - mean)
    return -deviance - math.log(2 * math.pi * count) / 2 - 1 / (12 * count) + 1 / (360 * count**3)
