"""The compiled walk of the counts of several services in a Markov environment.

A large count moves in steps of a fraction of its Poisson deviation, at rates that keep its drift
and variance, so a walk costs the same on a link of any size. A service may also be slowed down by
a factor that depends on the environment; `time_scales` says when that is harmless.
"""

import math

import numpy as np

from queues.arguments import Floats, Integers
from queues.compiler import inlined, kernel

#: The columns of the table of services: their terms, and then the working values of the walk.
ARRIVAL_RATE, SOURCES, SOURCE_RATE, PER_SIZE, PERMANENT, HELD = range(6)
COUNT, STEP, PER_STEP, SPEED, RATE, UP, DOWN, COLUMNS = range(6, 14)
#: Jumps between the link's first having room to spare, and services being slowed down further.
_SETTLING = 64


@inlined
def _uniform(seed: np.uint64) -> tuple[np.uint64, float]:
    """The next state of Knuth's 64-bit congruential generator, and its top bits as a fraction."""
    seed = seed * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return seed, float(np.int64(seed >> np.uint64(12)) + 0.5) * 2.0**-52


@inlined
def _place(table: Floats, k: int, count: float, coarseness: float) -> None:
    """Set a service's count, and the step that goes with it."""
    spread = min(count, abs(table[k, SOURCES] - count)) if table[k, SOURCES] else count
    step = max(1.0, float(int(math.sqrt(coarseness * spread))))
    table[k, COUNT], table[k, STEP], table[k, PER_STEP] = count, step, 1 / step


@inlined
def _share(table: Floats, bends: Floats, capacity: float, whole: float) -> bool:
    """Set the rates as `ModulatedLink.rates` does, and say whether capacity is left over."""
    top, high, low, held = len(bends) - 1, 0.0, 0.0, 0.0
    for k in range(len(table)):
        table[k, RATE] = bends[top, k]
        low += table[k, COUNT] * bends[top, k]
        held += table[k, COUNT] * table[k, HELD]
    capacity += held * (1 - capacity / whole)
    if low <= capacity:
        return True
    while top and low > capacity:
        top, high, low = top - 1, low, 0.0
        for k in range(len(table)):
            low += table[k, COUNT] * bends[top, k]
    part = max(capacity - low, 0.0) / max(high - low, 1e-300)
    cut = max(capacity - held, 0.0) / max(low - held, 1e-300) if low > capacity else 1.0
    for k in range(len(table)):
        rate = bends[top, k] + part * (bends[top + 1, k] - bends[top, k])
        table[k, RATE] = max(min(cut, 1.0) * rate, table[k, HELD])
    return False


@inlined
def _admit(table: Floats, pools: Floats, coarseness: float) -> int:
    """Stop the arrivals that do not fit, and count them. Steps shrink near a pool's limit."""
    refused = 0
    for k in range(len(table)):
        _place(table, k, table[k, COUNT], coarseness)
    for pool in range(len(pools)):
        used, nearest = 0.0, math.inf
        for k in range(len(table)):
            used += table[k, COUNT] * pools[pool, 0, k]
        for k in range(len(table)):
            slack = pools[pool, 1, k] - pools[pool, 0, k] - used
            nearest = min(nearest, abs(slack))
            if slack < 0:
                table[k, UP], refused = 0.0, refused + 1
        for k in range(len(table)):
            if 3 * table[k, STEP] * pools[pool, 0, k] > nearest:
                step = max(1.0, float(int(nearest / (3 * pools[pool, 0, k]))))
                table[k, STEP], table[k, PER_STEP] = step, 1 / step
    return refused


@inlined
def _attempts(table: Floats, factors: Floats, state: int) -> None:
    """Put each service's arrival rate in the column UP."""
    for k in range(len(table)):
        idle = max(table[k, SOURCES] - table[k, COUNT], 0.0)
        table[k, UP] = factors[state, k] * (table[k, ARRIVAL_RATE] + table[k, SOURCE_RATE] * idle)


@inlined
def _step_rates(table: Floats) -> float:
    """Turn the arrivals in UP into the rates of a step up and down, and return their sum."""
    total = 0.0
    for k in range(len(table)):
        deaths = (table[k, COUNT] - table[k, PERMANENT]) * table[k, RATE] * table[k, PER_SIZE]
        drift = table[k, UP] - deaths
        moves = max((table[k, UP] + deaths) * table[k, PER_STEP], abs(drift))
        scale = table[k, SPEED] * table[k, PER_STEP]
        table[k, UP], table[k, DOWN] = 0.5 * scale * (moves + drift), 0.5 * scale * (moves - drift)
        total += scale * moves
    return total


@inlined
def _move(table: Floats, draw: float, coarseness: float) -> None:
    """Make the step on which the draw falls."""
    chosen = 0
    for k in range(len(table)):
        draw -= table[k, UP]
        chosen += draw > 0
        draw -= table[k, DOWN]
        chosen += draw > 0
    row = chosen >> 1
    if row < len(table):
        count = table[row, COUNT] + table[row, STEP] * (1 - 2 * (chosen & 1))
        _place(table, row, max(count, table[row, PERMANENT]), coarseness)


@inlined
def _set_speeds(table: Floats, speeds: Floats, state: int, kept: float) -> None:
    """The speeds of this state, or `kept` times the present ones where those are higher."""
    for k in range(len(table)):
        table[k, SPEED] = max(speeds[state, k], kept * table[k, SPEED])


@inlined
def _next_state(moves: Floats, state: int, draw: float) -> int:
    """The first state whose running sum reaches the draw."""
    low, high = 0, len(moves) - 1
    while low < high:
        middle = (low + high) >> 1
        low, high = (middle + 1, high) if moves[state, middle] < draw else (low, middle)
    return low


@kernel
def walk(  # noqa: C901
    table: Floats,
    bends: Floats,
    pools: Floats,
    capacities: Floats,
    whole: float,
    factors: Floats,
    pressures: Floats,
    moves: Floats,
    speeds: Floats,
    coarseness: float,
    positions: Floats,
    counts: Floats,
    states: Integers,
    times: Floats,
    stride: int,
    tagged: int,
    sizes: Floats,
    seed: np.uint64,
) -> None:
    """Walk on from each of the `positions`, its counts and then its state, and update them.

    Without `sizes`, row i of `counts`, `states` and `times` is filled with records. A record is
    one state drawn from `stride` jumps, with the time that they took. It ends early where the
    services refused change, or the `pressures` by more than 1, so that rare spells are all timed.
    With `sizes`, a permanent flow of the `tagged` service is followed from position i until it has
    been sent `sizes[i]`, and its time is the one record.

    `bends` holds the rates at each level where one meets a bound, `pools` the needs and the rooms
    of each pool, and `moves` the running sums of the environment's rates out of each state.
    `whole` is the link's own capacity, and the column HELD the rate of a call.
    """
    for i in range(len(positions)):
        state, record, due, settling, sent = int(positions[i, -1]), 0, stride, 0, 0.0
        refused, pressure = 0, pressures[state]
        _set_speeds(table, speeds, state, 0.0)
        for k in range(len(table)):
            _place(table, k, positions[i, k], coarseness)
        while True:
            spare = _share(table, bends, capacities[state], whole)
            _attempts(table, factors, state)
            before, refused = refused, _admit(table, pools, coarseness) if len(pools) else 0
            leaving = moves[state, -1]
            total = _step_rates(table) + leaving
            seed, draw = _uniform(seed)
            if len(sizes):
                stay, rate = -math.log(draw) / total, table[tagged, RATE]
                if sent + stay * rate >= sizes[i]:
                    times[i, 0] += (sizes[i] - sent) / max(rate, 1e-300)
                    break
                sent += stay * rate
                times[i, 0] += stay
            else:
                abrupt = refused != before or abs(pressures[state] - pressure) > 1
                if not due or (abrupt and due < stride):
                    record, due = record + 1, stride
                    if record == times.shape[1]:
                        break
                due, pressure = due - 1, pressures[state]
                times[i, record] += 1 / total
                if due == stride - 1 or draw * times[i, record] * total < 1:
                    states[i, record] = state
                    for k in range(len(table)):
                        counts[i, record, k] = table[k, COUNT]
            seed, draw = _uniform(seed)
            if draw * total < leaving:
                # A backlog must drain at its true speed before anything is slowed down further.
                state, settling = _next_state(moves, state, draw * total), _SETTLING
                _set_speeds(table, speeds, state, 1.0)
            else:
                _move(table, draw * total - leaving, coarseness)
                if settling and (spare or settling < _SETTLING):
                    settling -= 1
                    _set_speeds(table, speeds, state, 1.0 if settling else 0.0)
        for k in range(len(table)):
            positions[i, k] = table[k, COUNT]
        positions[i, -1] = state
