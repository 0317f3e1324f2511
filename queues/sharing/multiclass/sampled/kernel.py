"""The compiled walk of the counts of several services in a Markov environment.

A large count moves in steps of a fraction of its Poisson deviation, at rates that keep its drift
and variance, so a walk costs the same on a link of any size. A service may also be slowed down by
a factor that depends on the environment; `time_scales` says when that is harmless.
"""

import math
from functools import partial

import numpy as np

from queues.arguments import Floats, Integers
from queues.compiler import inlined, kernel

#: The rows of the table of services: their terms, and then the working values of the walk.
ARRIVAL_RATE, SOURCES, SOURCE_RATE, PER_SIZE, PERMANENT, HELD = range(6)
COUNT, FREE_STEP, STEP, PER_STEP, SPEED, ATTEMPTS, BIRTHS, MOVES, ROWS = range(6, 15)
#: Jumps between the link's first having room to spare, and services being slowed down further.
_SETTLING = 64
#: States that refuse something are recorded apart, in so many kinds by how many services they do.
_REFUSING_KINDS = 4
#: Sums may be taken in any order, so that the processor takes several services at once.
_ANY_ORDER = {"reassoc", "nsz", "nnan"}


@inlined
def _uniform(seed: np.uint64) -> tuple[np.uint64, float]:
    """The next state of Knuth's 64-bit congruential generator, and its top bits as a fraction."""
    seed = seed * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return seed, float(np.int64(seed >> np.uint64(12)) + 0.5) * 2.0**-52


@inlined
def _place(table: Floats, k: int, factor: float, coarseness: float) -> None:
    """Set the step and the arrival rate that go with a service's count."""
    count, sources = table[COUNT, k], table[SOURCES, k]
    spread = min(count, abs(sources - count)) if sources else count
    step = max(1.0, float(int(math.sqrt(coarseness * spread))))
    births = factor * (table[ARRIVAL_RATE, k] + table[SOURCE_RATE, k] * max(sources - count, 0.0))
    table[FREE_STEP, k], table[ATTEMPTS, k] = step, births
    table[STEP, k], table[PER_STEP, k], table[BIRTHS, k] = step, 1 / step, births


@inlined
def _release(table: Floats) -> None:
    """Undo what `_admit` did."""
    for k in range(table.shape[1]):
        table[BIRTHS, k] = table[ATTEMPTS, k]
    for k in range(table.shape[1]):
        table[STEP, k], table[PER_STEP, k] = table[FREE_STEP, k], 1 / table[FREE_STEP, k]


@inlined
def _add(totals: Floats, terms: Floats, k: int, count: float) -> None:
    """Add the terms of so many calls or flows of a service."""
    for j in range(len(totals)):
        totals[j] += count * terms[k, j]


@inlined
def _share(
    totals: Floats, top: int, bend: int, capacity: float, whole: float
) -> tuple[int, float, float]:
    """The level as `ModulatedLink.rates` finds it, looked for from the last `bend`.

    It is the bend below it, the part of the way to the next, and the factor on promises. The part
    is 1 only where capacity is left over.
    """
    held = totals[top + 1]
    capacity += held * (1 - capacity / whole)
    if totals[top] <= capacity:
        return top - 1, 1.0, 1.0
    while totals[bend + 1] <= capacity:
        bend += 1
    while bend and totals[bend] > capacity:
        bend -= 1
    low = totals[bend]
    if low > capacity:
        return bend, 0.0, min(max(capacity - held, 0.0) / max(low - held, 1e-300), 1.0)
    return bend, (capacity - low) / (totals[bend + 1] - low), 1.0


@inlined
def _rate(table: Floats, bends: Floats, level: tuple[int, float, float], k: int) -> float:
    """The rate of one call or flow of a service."""
    bend, part, cut = level
    rate = bends[bend, k] + part * (bends[bend + 1, k] - bends[bend, k])
    return float(max(cut * rate, table[HELD, k]))


@partial(inlined, fastmath=_ANY_ORDER)
def _admit(table: Floats, pools: Floats, pool: int, used: float) -> int:
    """Stop the arrivals that do not fit, and count them. Steps shrink near the pool's limit."""
    refused, nearest = 0, math.inf
    for k in range(table.shape[1]):
        slack = pools[pool, 1, k] - pools[pool, 0, k] - used
        table[BIRTHS, k] *= slack >= 0
        refused += slack < 0
    for k in range(table.shape[1]):
        nearest = min(nearest, abs(pools[pool, 1, k] - pools[pool, 0, k] - used))
    for k in range(table.shape[1]):
        longest = np.floor(nearest / (3 * pools[pool, 0, k] + 1e-300))
        step = min(table[STEP, k], max(1.0, longest)) if pools[pool, 0, k] else table[STEP, k]
        table[STEP, k], table[PER_STEP, k] = step, 1 / step
    return refused


@inlined
def _step_rates(table: Floats, k: int, rate: float) -> tuple[float, float]:
    """The sum of the rates of a service's steps up and down, and their difference."""
    deaths = (table[COUNT, k] - table[PERMANENT, k]) * rate * table[PER_SIZE, k]
    drift, scale = table[BIRTHS, k] - deaths, table[SPEED, k] * table[PER_STEP, k]
    return scale * max((table[BIRTHS, k] + deaths) * table[PER_STEP, k], abs(drift)), scale * drift


@partial(inlined, fastmath=_ANY_ORDER)
def _set_moves(table: Floats, bends: Floats, level: tuple[int, float, float]) -> float:
    """Set the rate at which each service steps, and return their sum."""
    total = 0.0
    for k in range(table.shape[1]):
        table[MOVES, k] = moves = _step_rates(table, k, _rate(table, bends, level, k))[0]
        total += moves
    return total


@inlined
def _choose_step(
    table: Floats, bends: Floats, level: tuple[int, float, float], draw: float
) -> tuple[int, float]:
    """The service on whose step the draw falls, and the change in its count."""
    k = 0
    while k < table.shape[1] - 1 and draw > table[MOVES, k]:
        k, draw = k + 1, draw - table[MOVES, k]
    moves, drift = _step_rates(table, k, _rate(table, bends, level, k))
    step = math.copysign(table[STEP, k], 0.5 * (moves + drift) - draw) * (draw <= moves)
    return k, max(step, table[PERMANENT, k] - table[COUNT, k])


@inlined
def _set_speeds(table: Floats, speeds: Floats, state: int, kept: float) -> None:
    """The speeds of this state, or `kept` times the present ones where those are higher."""
    for k in range(table.shape[1]):
        table[SPEED, k] = max(speeds[state, k], kept * table[SPEED, k])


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
    terms: Floats,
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
    tagged: Integers,
    sizes: Floats,
    seed: np.uint64,
) -> np.uint64:
    """Walk on from each of the `positions`, its counts and then its state, and update them.

    With nothing `tagged`, row i of `counts`, `states` and `times` is filled with records. A record
    is one state drawn from `stride` jumps, with the time that they took. So that rare spells are
    all timed, the jumps from states that refuse something have records of their own, and a stride
    ends early where the `pressures` change by more than 1. Otherwise row i of `times` gets how long
    a flow of each `tagged` service takes to be sent its entry in row i of `sizes`, which is used
    up. The result is the seed with which to go on.

    `bends` holds the rates at each level where one meets a bound, `pools` the needs and the rooms
    of each pool, and `moves` the running sums of the environment's rates out of each state.
    `whole` is the link's own capacity, and the row HELD the rate of a call. Each service's `terms`
    are its bends, what it holds and its needs; their totals are kept up as the counts change.
    """
    services, top = table.shape[1], len(bends) - 1
    totals, records = np.zeros(terms.shape[1]), np.zeros(_REFUSING_KINDS + 1, np.int64)
    # Up to its first refusal, less three of the longest steps so far, a pool changes nothing.
    first, reach = np.zeros(len(pools)), np.zeros(len(pools))
    for pool in range(len(pools)):
        first[pool] = (pools[pool, 1] - pools[pool, 0]).min()
    for i in range(len(positions)):
        state, filled, due, settling = int(positions[i, -1]), 0, 0, 0
        level, pressure, changed = (0, 0.0, 1.0), pressures[state], range(services)
        _set_speeds(table, speeds, state, 0.0)
        totals[:], reach[:] = 0.0, 0.0
        for k in range(services):
            table[COUNT, k] = positions[i, k]
            _add(totals, terms, k, positions[i, k])
        while True:
            for k in changed:
                _place(table, k, factors[state, k], coarseness)
                for pool in range(len(pools)):
                    reach[pool] = max(reach[pool], 3 * table[STEP, k] * pools[pool, 0, k])
            refused, near = 0, False
            for pool in range(len(pools)):
                used = totals[top + 2 + pool]
                if used > first[pool] - reach[pool]:
                    refused, near = refused + _admit(table, pools, pool, used), True
            level = _share(totals, top, level[0], capacities[state], whole)
            leaving = moves[state, -1]
            total = _set_moves(table, bends, level) + leaving
            seed, draw = _uniform(seed)
            if len(tagged):
                stay, going = -math.log(draw) / total, False
                for j in range(len(tagged)):
                    if sizes[i, j] > 0:
                        rate = max(_rate(table, bends, level, tagged[j]), 1e-300)
                        times[i, j] += min(stay, sizes[i, j] / rate)
                        sizes[i, j] -= stay * rate
                        going |= sizes[i, j] > 0
                if not going:
                    break
            else:
                if not due or abs(pressures[state] - pressure) > 1:
                    records[:], due = -1, stride
                due, pressure = due - 1, pressures[state]
                kind = math.ceil(_REFUSING_KINDS * min(refused / services, 1.0)) if refused else 0
                if records[kind] < 0:
                    if filled == times.shape[1]:
                        break
                    records[kind], filled, draw = filled, filled + 1, 0.0
                record = records[kind]
                times[i, record] += 1 / total
                if draw * times[i, record] * total < 1:
                    states[i, record] = state
                    for k in range(services):
                        counts[i, record, k] = table[COUNT, k]
            seed, draw = _uniform(seed)
            if draw * total < leaving:
                # A backlog must drain at its true speed before anything is slowed down further.
                state, settling = _next_state(moves, state, draw * total), _SETTLING
                _set_speeds(table, speeds, state, 1.0)
                changed = range(services)
            else:
                k, step = _choose_step(table, bends, level, draw * total - leaving)
                table[COUNT, k] += step
                _add(totals, terms, k, step)
                changed = range(k, k + 1)
                if near:
                    _release(table)
                if settling and (level[1] == 1 or settling < _SETTLING):
                    settling -= 1
                    _set_speeds(table, speeds, state, 1.0 if settling else 0.0)
        for k in range(services):
            positions[i, k] = table[COUNT, k]
        positions[i, -1] = state
    return seed
