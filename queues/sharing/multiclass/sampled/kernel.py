"""The compiled walk of the counts of several services in a Markov environment.

A large count moves in steps of a fraction of its Poisson deviation, at rates that keep its drift
and variance, so a walk costs the same on a link of any size. A service may also be slowed down by
a factor that depends on the environment; `time_scales` says when that is harmless.
"""

import contextlib
import math
from typing import Any, TypeAlias

import numba
import numpy as np
from numpy.typing import NDArray

from queues.arguments import Floats, Integers

Table: TypeAlias = NDArray[Any]

#: A service: its terms, then the working values of the walk.
SERVICE = np.dtype(
    [
        (name, float)
        for name in (
            *("arrival_rate", "sources", "source_rate", "per_size", "permanent"),
            *("count", "step", "per_step", "speed", "rate", "up", "down"),
        )
    ]
)
#: Jumps between the link's first having room to spare, and services being slowed down further.
_SETTLING = 64

_inlined = numba.njit(inline="always", error_model="numpy")


@_inlined
def _uniform(seed: np.uint64) -> tuple[np.uint64, float]:
    """The next state of Knuth's 64-bit congruential generator, and its top bits as a fraction."""
    seed = seed * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return seed, (np.int64(seed >> np.uint64(11)) + 0.5) * 2.0**-53


@_inlined
def _place(own: Any, count: float, coarseness: float) -> None:
    """Set a service's count, and the step that goes with it."""
    own["count"] = count
    spread = min(count, abs(own["sources"] - count)) if own["sources"] else count
    own["step"] = max(1.0, np.floor(math.sqrt(coarseness * spread)))
    own["per_step"] = 1 / own["step"]


@_inlined
def _share(services: Table, bends: Floats, capacity: float) -> bool:
    """Set each service's rate by water-filling, and say whether capacity is left over."""
    top, high, low = len(bends) - 1, 0.0, 0.0
    for k in range(len(services)):
        services[k]["rate"] = bends[top, k]
        low += services[k]["count"] * bends[top, k]
    if low <= capacity:
        return True
    while top and low > capacity:
        top, high, low = top - 1, low, 0.0
        for k in range(len(services)):
            low += services[k]["count"] * bends[top, k]
    part = max(capacity - low, 0.0) / max(high - low, 1e-300)
    for k in range(len(services)):
        services[k]["rate"] = bends[top, k] + part * (bends[top + 1, k] - bends[top, k])
    return False


@_inlined
def _admit(services: Table, pools: Floats, coarseness: float) -> None:
    """Stop the arrivals that do not fit, and shorten the steps near a pool's limit."""
    for k in range(len(services)):
        _place(services[k], services[k]["count"], coarseness)
    for pool in range(len(pools)):
        used, nearest = 0.0, math.inf
        for k in range(len(services)):
            used += services[k]["count"] * pools[pool, 0, k]
        for k in range(len(services)):
            slack = pools[pool, 1, k] - pools[pool, 0, k] - used
            services[k]["up"] *= slack >= 0
            nearest = min(nearest, abs(slack))
        for k in range(len(services)):
            own = services[k]
            if 3 * own["step"] * pools[pool, 0, k] > nearest:
                own["step"] = max(1.0, np.floor(nearest / (3 * pools[pool, 0, k])))
                own["per_step"] = 1 / own["step"]


@_inlined
def _step_rates(services: Table) -> float:
    """Turn the births in `up` into the rates of a step up and down, and return their sum."""
    total = 0.0
    for k in range(len(services)):
        own = services[k]
        deaths = (own["count"] - own["permanent"]) * own["rate"] * own["per_size"]
        drift = own["up"] - deaths
        moves = max((own["up"] + deaths) * own["per_step"], abs(drift))
        scale = own["speed"] * own["per_step"]
        own["up"], own["down"] = 0.5 * scale * (moves + drift), 0.5 * scale * (moves - drift)
        total += scale * moves
    return total


@_inlined
def _move(services: Table, draw: float, coarseness: float) -> None:
    """Make the step on which the draw falls."""
    chosen = 0
    for k in range(len(services)):
        draw -= services[k]["up"]
        chosen += draw > 0
        draw -= services[k]["down"]
        chosen += draw > 0
    if chosen < 2 * len(services):
        own = services[chosen >> 1]
        count = own["count"] + own["step"] * (1 - 2 * (chosen & 1))
        _place(own, max(count, own["permanent"]), coarseness)


@_inlined
def _set_speeds(services: Table, speeds: Floats, state: int, kept: float) -> None:
    """The speeds of this state, or `kept` times the present ones where those are higher."""
    for k in range(len(services)):
        services[k]["speed"] = max(speeds[state, k], kept * services[k]["speed"])


@_inlined
def _next_state(moves: Floats, state: int, draw: float) -> int:
    """The first state whose running sum reaches the draw."""
    low, high = 0, len(moves) - 1
    while low < high:
        middle = (low + high) >> 1
        low, high = (middle + 1, high) if moves[state, middle] < draw else (low, middle)
    return low


def walk(  # noqa: C901
    services: Table,
    bends: Floats,
    pools: Floats,
    capacities: Floats,
    factors: Floats,
    pressures: Floats,
    moves: Floats,
    speeds: Floats,
    coarseness: float,
    positions: Floats,
    counts: Floats,
    states: Integers,
    stride: int,
    sizes: Floats,
    seed: np.uint64,
) -> Floats:
    """Walk on from each of the `positions`, its counts and then its state, and update them.

    Without `sizes`, row i of `counts` and `states` is filled with records, and the time that each
    stands for is returned. A record is one state drawn from `stride` jumps, or from fewer if the
    `pressures` change by more than 1. With `sizes`, the permanent flow of walk i is followed until
    it has been sent `sizes[i]`, and the time returned is how long that took.

    `bends` holds the rates at each level where one meets a bound, `pools` the needs and the rooms
    of each pool, and `moves` the running sums of the environment's rates out of each state.
    """
    times, tagged = np.zeros(states.shape), np.argmax(services["permanent"])
    for i in range(len(counts)):
        state, record, due, settling, sent = int(positions[i, -1]), 0, stride, 0, 0.0
        _set_speeds(services, speeds, state, 0.0)
        for k in range(len(services)):
            _place(services[k], positions[i, k], coarseness)
        while record < states.shape[1]:
            spare = _share(services, bends, capacities[state])
            for k in range(len(services)):
                own = services[k]
                idle = max(own["sources"] - own["count"], 0.0)
                own["up"] = factors[state, k] * (own["arrival_rate"] + own["source_rate"] * idle)
            if len(pools):
                _admit(services, pools, coarseness)
            leaving = moves[state, -1]
            total = _step_rates(services) + leaving
            if len(sizes):
                seed, draw = _uniform(seed)
                stay, rate = -math.log(draw) / total, services[tagged]["rate"]
                if sent + stay * rate >= sizes[i]:
                    times[i, 0] += (sizes[i] - sent) / rate
                    break
                sent += stay * rate
                times[i, 0] += stay
            else:
                seed, draw = _uniform(seed)
                times[i, record] += 1 / total
                if draw * times[i, record] * total < 1:
                    states[i, record] = state
                    for k in range(len(services)):
                        counts[i, record, k] = services[k]["count"]
                if not (due := due - 1):
                    record, due = record + 1, stride
            seed, draw = _uniform(seed)
            if draw * total < leaving:
                # A backlog must drain at its true speed before anything is slowed down further.
                before, settling = state, _SETTLING
                state = _next_state(moves, state, draw * total)
                if due < stride and abs(pressures[state] - pressures[before]) > 1:
                    record, due = record + 1, stride
                _set_speeds(services, speeds, state, 1.0)
                continue
            _move(services, draw * total - leaving, coarseness)
            if settling and (spare or settling < _SETTLING):
                settling -= 1
                _set_speeds(services, speeds, state, 1.0 if settling else 0.0)
        for k in range(len(services)):
            positions[i, k] = services[k]["count"]
        positions[i, -1] = state
    return times


compiled_walk = numba.njit(error_model="numpy")(walk)
with contextlib.suppress(RuntimeError):  # Raised where no folder can be written.
    compiled_walk.enable_caching()
