"""The busy period of a queue with deadlines and exponential service times of rate m.

From workload x the busy period has the transform b(x; s), and an arrival changes b by
-p(x) r(x) b(x) on average. Because the service time is memoryless, r obeys a Riccati equation,

    r' = m r - (q - r) (s + arrival_rate p r),

which is integrated down from the longest deadline. With H(x) the chance of a deadline beyond x,
(p, q) is (H, 1) for ``wait``, (1, H) for ``truncate``, and (1, E[H(x + S)]) for ``sojourn``.
The busy period proper has the transform 1 - r(0) / q(0), and powers of s give its moments.

For fixed and exponential deadlines this agrees with sections 3 and 4 of Perry and Asmussen, once
their Model III allows for refused arrivals.
"""

import math
from collections.abc import Callable, Sequence
from itertools import pairwise

import numpy as np

from queues.arguments import Complexes, Floats
from queues.distributions import Distribution, is_exponential
from queues.messages.cells import outline
from queues.messages.deadlines.stream import DeadlineClass
from queues.messages.duration import Duration


def deadline_busy_period(messages: DeadlineClass) -> Duration:
    """The time from an admission to an empty queue until it is empty again.

    >>> from queues import Exponential
    >>> busy = deadline_busy_period(DeadlineClass(1.5, Exponential(0.5), Exponential(2.0)))
    >>> round(busy.mean, 4)
    1.0497
    """
    service, deadline = messages.service, messages.deadline
    if not is_exponential(service):
        raise ValueError(f"the busy period needs exponential service times, not {service}")
    if deadline is None:
        raise ValueError("give a deadline, or use priority_queue for a queue without one")
    # From here on the unit of time is the mean service time.
    unit = service.mean
    load, law = messages.arrival_rate * unit, deadline.scaled(1 / unit)
    beyond = float(messages.overshoots)

    def growth(p: float, q: float, logs: Floats) -> Sequence[float]:
        # r = a s - c s**2 + ..., held as log(1 + a) and log(1 + c): overload makes both vast.
        a_share, c_share = -math.expm1(-logs[0]), -math.expm1(-logs[1])
        source = a_share * (math.exp(-logs[0]) + load * p * a_share)
        source *= math.exp(min(2 * logs[0] - logs[1], 300.0))
        gain = 1 - load * p * q
        return a_share * gain - q * math.exp(-logs[0]), c_share * gain - source

    logs, admitted = _descend(messages, law, growth, [beyond * math.log(2)] * 2)
    with np.errstate(over="ignore"):
        mean, square = np.expm1(logs) * [unit, 2 * unit**2] / admitted

    def at(s: complex) -> complex:
        def slope(p: float, q: float, parts: Floats) -> Sequence[float]:
            r = complex(*parts)
            change = r - (q - r) * (s + load * p * r)
            return change.real, change.imag

        top = beyond * s / (1 + s)
        parts, admitted = _descend(messages, law, slope, [top.real, top.imag])
        return 1 - complex(*parts) / admitted

    def transform(s: Complexes) -> Complexes:
        return np.array([at(point * unit) for point in s], dtype=complex)

    return Duration(float(mean), float(square), transform)


def _descend(
    messages: DeadlineClass,
    deadline: Distribution,
    slope: Callable[[float, float, Floats], Sequence[float]],
    top: Sequence[float],
) -> tuple[Floats, float]:
    """Integrate y' = slope(p, q, y) from the longest deadline to 0. Gives y and q there."""
    from scipy.integrate import solve_ivp

    def field(depth: float, state: Floats, high: float, width: float) -> list[float]:
        # Depth below the top of a piece keeps short steps exact, however long the deadline.
        x = min(high - min(depth, width), high * (1 - 1e-15))
        in_time, rule = float(deadline.sf(x)), messages.rule
        p = in_time if rule == "wait" else 1.0
        q = 1.0 if rule == "wait" else in_time if rule == "truncate" else state[0]
        return [in_time - state[0], *(-change for change in slope(p, q, state[1:]))]

    edges = np.union1d(outline(deadline, 1e-3), deadline.corners)
    load = max(1.0, messages.arrival_rate * messages.service.mean)
    edges = edges[: (deadline.sf(edges) * load > 1e-12).sum() + 1]
    state = np.array([0.0, *top])
    for high, low in pairwise(edges[::-1]):
        width = high - low
        run = solve_ivp(
            field,
            (0.0, width),
            state,
            "LSODA",
            args=(high, width),
            first_step=min(width, 1 / load) / 100,
            rtol=1e-11,
            atol=1e-14 * min(1.0, deadline.mean) ** 3,
        )
        if not run.success:
            raise ArithmeticError(f"the busy period's equation was not solved: {run.message}")
        state = run.y[:, -1]
    admitted = {"wait": 1.0, "truncate": float(deadline.sf(0.0)), "sojourn": float(state[0])}
    return state[1:], admitted[messages.rule]
