"""The busy period of a queue with deadlines and exponential service times of rate m.

From workload x the busy period has the transform b(x; s), and an arrival changes b by
-p(x) r(x) b(x) on average. Because the service time is memoryless, r obeys a Riccati equation,

    r' = m r - (q - r) (s + arrival_rate p r),

which is integrated down from the longest deadline. With H(x) the chance of a deadline beyond x,
(p, q) is (H, 1) for ``wait``, (1, H) for ``truncate``, and (1, E[H(x + S)]) for ``sojourn``.
The busy period proper has the transform 1 - r(0) / q(0), and powers of s give its moments. From a
workload x, -log b(x; s) is the integral of s + arrival_rate p r from 0 to x.

For fixed and exponential deadlines this agrees with sections 3 and 4 of Perry and Asmussen, once
their Model III allows for refused arrivals.
"""

import cmath
import math
from collections.abc import Callable, Sequence
from itertools import pairwise

import numpy as np

from queues.arguments import Complexes, Floats, require_positive
from queues.distributions import Deterministic, Distribution, is_exponential
from queues.messages.deadlines.queue import deadline_queue
from queues.messages.deadlines.stream import DeadlineClass
from queues.messages.quadrature import smooth_edges
from queues.messages.work import Duration


def deadline_busy_period(messages: DeadlineClass, workload: float | None = None) -> Duration:
    """The time until a queue with deadlines is empty: from an admission to it, or a given workload.

    Parameters
    ----------
    messages : DeadlineClass
        Messages with exponential service times, and a deadline of any distribution.
    workload : float, optional
        The work present at the start. By default, that of a message admitted to an empty queue.

    Returns
    -------
    Duration
        With `mean`, `second_moment` and `laplace(s)`.

    Raises
    ------
    ValueError
        If service times are not exponential, there is no deadline, or the workload is not above 0.
    ArithmeticError
        If the differential equation is not solved.

    Notes
    -----
    See D. Perry and S. Asmussen (1995), sections 3 and 4.

    Examples
    --------
    >>> from queues import Exponential
    >>> messages = DeadlineClass(1.5, Exponential(0.5), Exponential(2.0))
    >>> round(deadline_busy_period(messages).mean, 4)
    1.0497
    >>> round(deadline_busy_period(messages, workload=2.0).mean, 4)
    3.5469
    """
    service, deadline = messages.service, messages.deadline
    if not is_exponential(service):
        raise ValueError(f"the busy period needs exponential service times, not {service}")
    if deadline is None:
        raise ValueError("give a deadline, or use priority_queue for a queue without one")
    if workload is not None:
        require_positive(workload=workload)
    # From here on the unit of time is the mean service time.
    unit = service.mean
    load, law = messages.arrival_rate * unit, deadline.scaled(1 / unit)
    beyond, start = float(messages.overshoots), (workload or 0.0) / unit

    def growth(p: float, q: float, below: bool, state: Floats) -> Sequence[float]:
        # r = a s - c s**2 + ..., held as log(1 + a) and log(1 + c): overload makes both vast. The
        # integrals of load p a and load p c follow, over 1 + a and 1 + c.
        logs, integrals = state[:2], state[2:]
        a_share, c_share = shares = -np.expm1(-logs)
        source = a_share * (math.exp(-logs[0]) + load * p * a_share)
        source *= math.exp(min(2 * logs[0] - logs[1], 300.0))
        gain = 1 - load * p * q
        slopes = np.array([a_share * gain - q * math.exp(-logs[0]), c_share * gain - source])
        return [*slopes, *(-load * p * shares * below - integrals * slopes)]

    state, admitted = _descend(messages, law, start, growth, [*[beyond * math.log(2)] * 2, 0, 0])
    with np.errstate(over="ignore"):
        if workload is None:
            mean, square = np.expm1(state[:2]) * [1, 2] / admitted
        else:
            added, spread = np.exp(state[:2]) * np.maximum(state[2:], 1e-300)
            mean, square = start + added, (start + added) ** 2 + 2 * spread

    def at(s: complex) -> complex:
        def slope(p: float, q: float, below: bool, parts: Floats) -> Sequence[float]:
            r = complex(*parts[:2])
            change, delay = r - (q - r) * (s + load * p * r), -load * p * r * below
            return change.real, change.imag, delay.real, delay.imag

        top = beyond * s / (1 + s)
        parts, admitted = _descend(messages, law, start, slope, [top.real, top.imag, 0, 0])
        if workload is None:
            return 1 - complex(*parts[:2]) / admitted
        return cmath.exp(-s * start - complex(*parts[2:]))

    def transform(s: Complexes) -> Complexes:
        return np.array([at(point * unit) for point in s], dtype=complex)

    return Duration(float(mean) * unit, float(square) * unit**2, transform)


def overflow_probability(
    arrival_rate: float, service: Distribution, level: float, workload: float | None = None
) -> float:
    """The chance that the work in an M/G/1 queue passes a level before the queue is empty.

    With a fixed deadline at that level, it is the chance that a busy period cuts a message short
    under ``truncate``, or refuses one under ``sojourn``.

    Parameters
    ----------
    arrival_rate : float
        Poisson messages per unit time, at any load.
    service : Distribution
        The time to send a message.
    level : float
        The work that must be exceeded.
    workload : float, optional
        The work present at the start. By default, that of a message which finds the queue empty.

    Returns
    -------
    float
        The chance. One below about 1e-15 may be given as 0.

    Raises
    ------
    ValueError
        If the rate is negative, or the level or the workload is not above 0.

    Notes
    -----
    D. Perry and S. Asmussen (1995), Lemma 3.1, give it for exponential service times. For any, it
    is the chance that so much work overflows a stationary finite dam of that depth (Takács).

    Examples
    --------
    >>> from queues import Exponential
    >>> round(overflow_probability(1.5, Exponential(0.5), level=1.0, workload=0.6), 6)
    0.291964
    """
    require_positive(level=level)
    if workload is not None:
        require_positive(workload=workload)
    dam = DeadlineClass(arrival_rate, service, Deterministic(level), "truncate")
    return deadline_queue([dam], level=1).outcome(at_service=workload).truncated


def _descend(
    messages: DeadlineClass,
    deadline: Distribution,
    start: float,
    slope: Callable[[float, float, bool, Floats], Sequence[float]],
    top: Sequence[float],
) -> tuple[Floats, float]:
    """Integrate y' = slope(p, q, x < start, y) from the longest deadline to 0; y and q there."""
    from scipy.integrate import solve_ivp

    def field(depth: float, state: Floats, high: float, width: float) -> list[float]:
        # Depth below the top of a piece keeps short steps exact, however long the deadline.
        x = min(high - min(depth, width), high * (1 - 1e-15))
        in_time, rule = float(deadline.sf(x)), messages.rule
        p = in_time if rule == "wait" else 1.0
        q = 1.0 if rule == "wait" else in_time if rule == "truncate" else state[0]
        return [in_time - state[0], *(-change for change in slope(p, q, high <= start, state[1:]))]

    edges = np.union1d(smooth_edges(deadline, 1e-3), deadline.corners)
    load = max(1.0, messages.arrival_rate * messages.service.mean)
    edges = edges[: (deadline.sf(edges) * load > 1e-12).sum() + 1]
    edges = np.union1d(edges, min(start, edges[-1]))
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
