"""The compiled loops of the pruned chain: its states, and BiCGSTAB with incomplete factors.

States are numbered by their total count, so each comes after all that it can fall to. `below` and
`above` give each state's neighbour along each axis; one that it lacks is the spare last row, which
has no probability.
"""

import math
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from queues.arguments import Floats, Integers
from queues.compiler import inlined, kernel

Slots: TypeAlias = NDArray[np.int32]

#: The columns of the table of services, which are in rising order of peak rate over weight.
#: `MEAN` is the count that a service would have if it were never slowed.
ARRIVAL_RATE, SOURCES, SOURCE_RATE, SIZE, PEAK, WEIGHT, MEAN, COLUMNS = range(8)
#: A state's key has so many bits for each count.
BITS = 12
_GOLDEN = np.uint64(0x9E3779B97F4A7C15)  # for Fibonacci hashing


@inlined
def _find_births(table: Floats, k: int, count: float) -> float:
    return float(table[k, ARRIVAL_RATE] + table[k, SOURCE_RATE] * max(table[k, SOURCES] - count, 0))


@inlined
def _set_deaths(table: Floats, capacity: float, counts: Floats, deaths: Floats, at: int) -> float:
    """Share the capacity by weight, up to each peak rate. Returns all that is sent."""
    weights, total = 0.0, 0.0
    for k in range(len(table)):
        weights += counts[at, k] * table[k, WEIGHT]
    for k in range(len(table)):
        own = counts[at, k] * table[k, WEIGHT]
        sent = min(counts[at, k] * table[k, PEAK], capacity * own / weights) if own else 0.0
        capacity, weights = capacity - sent, max(weights - own, 1e-300)
        deaths[at, k] = sent / table[k, SIZE]
        total += sent
    return total


@inlined
def _find_importance(table: Floats, counts: Floats, lifts: Floats, at: int) -> float:
    """By how much a state counts for more than its probability.

    It does as a share of a rare service's mean, and where it lies on the way to likelier states.
    """
    share, lift = 1.0, 1.0
    for k in range(len(table)):
        share = max(share, counts[at, k] / table[k, MEAN])
        lift *= lifts[k, min(int(counts[at, k]), lifts.shape[1] - 1)]
    return share * lift


@inlined
def _find_slot(slots: Slots, keys: Integers, key: int) -> int:
    """The slot of a hash table that has the number of this key's state, or else -1."""
    slot = np.int64((np.uint64(key) * _GOLDEN) >> np.uint64(40)) & (len(slots) - 1)
    while slots[slot] >= 0 and keys[slots[slot]] != key:
        slot = (slot + 1) & (len(slots) - 1)
    return int(slot)


@kernel
def list_states(  # noqa: C901
    table: Floats,
    capacity: float,
    lifts: Floats,
    least: float,
    slots: Slots,
    known: tuple[Slots, Integers, Floats],
) -> tuple[Floats, Floats, Floats, Integers, Integers, Integers, Floats]:
    """The counts, births, deaths, neighbours, keys and likely chances of the states that matter.

    A state's chance is taken from the slots, keys and chances `known`, or else from the work that
    comes up to it, as it would be in a reversible chain. It matters if that, by its importance, is
    above the `least`. There are no states if they would fill a third of the empty `slots`.
    """
    old_slots, old_keys, old_chances = known
    services, most, size = len(table), len(slots) // 3, 1
    counts, births = np.empty((most + 1, services)), np.empty((most + 1, services))
    deaths, chances = np.empty((most + 1, services)), np.empty(most + 1)
    below, keys = np.empty((most + 1, services), np.int64), np.empty(most + 1, np.int64)
    counts[0], deaths[0], below[0], keys[0], chances[0] = 0, 0, -1, 0, old_chances[0]
    slots[0], at = 0, 0  # which is the slot of the key 0
    while at < size:
        for k in range(services):
            births[at, k] = _find_births(table, k, counts[at, k])
            key = keys[at] + (1 << BITS * k)
            slot = _find_slot(slots, keys, key)
            if slots[slot] >= 0 or not births[at, k]:
                continue
            flux = 0.0
            for j in range(services):
                counts[size, j], below[size, j] = counts[at, j] + (j == k), -1
                if counts[size, j]:
                    below[size, j] = slots[_find_slot(slots, keys, key - (1 << BITS * j))]
                if below[size, j] >= 0:
                    work = _find_births(table, j, counts[size, j] - 1) * table[j, SIZE]
                    flux += chances[below[size, j]] * work
            chances[size] = flux / _set_deaths(table, capacity, counts, deaths, size)
            old = old_slots[_find_slot(old_slots, old_keys, key)]
            if old >= 0:
                chances[size] = max(old_chances[old], 1e-3 * chances[size])
            if chances[size] * _find_importance(table, counts, lifts, size) > least:
                slots[slot], keys[size], size = size, key, size + 1
                if size == most or counts[at, k] + 2 >= 1 << BITS:
                    return (
                        counts[:0],
                        births[:0],
                        deaths[:0],
                        below[:0],
                        below[:0],
                        keys[:0],
                        chances[:0],
                    )
        at += 1
    counts[size], births[size], deaths[size], below[size], chances[size] = 0, 0, 0, -1, 0
    end = size + 1
    above = np.full((end, services), size)
    for at in range(end):
        for k in range(services):
            if below[at, k] < 0:
                below[at, k] = size
            else:
                above[below[at, k], k] = at
    return counts[:end], births[:end], deaths[:end], below[:end], above, keys[:end], chances[:end]


@inlined
def _apply(
    rates: Floats, places: Integers, pivots: Floats, given: Floats, step: Floats, found: Floats
) -> None:
    """Set the `step` that the incomplete factors make of a vector, and its net outflows.

    A row of `rates` has those into a state from below, then from above, and that of leaving it.
    """
    size, services = len(given) - 1, places.shape[1] // 2
    for at in range(size):
        total = given[at]
        for k in range(services):
            total += rates[at, k] * step[places[at, k]]
        step[at] = total * pivots[at]
    for at in range(size - 1, -1, -1):
        total = 0.0
        for k in range(services, 2 * services):
            total += rates[at, k] * step[places[at, k]]
        step[at] += total * pivots[at]
        found[at] = rates[at, -1] * step[at] - total
    for at in range(size):
        for k in range(services):
            found[at] -= rates[at, k] * step[places[at, k]]


@kernel
def balance(
    births: Floats,
    deaths: Floats,
    below: Integers,
    above: Integers,
    chances: Floats,
    tolerance: float,
    most_steps: int,
) -> float:
    """Bring the `chances` into balance. Returns the share of the flux that is still astray.

    Each state's part in that is weighted by how rare it is, which makes a chain that is nearly
    reversible nearly symmetric.
    """
    size, services = len(chances) - 1, births.shape[1]
    rates = np.zeros((size, 2 * services + 1))
    places = np.empty((size, 2 * services), np.uint32)
    pivots, weights, residual = np.zeros(size + 1), np.zeros(size + 1), np.zeros(size + 1)
    flux = 0.0
    for at in range(size):
        leaving, filled = 0.0, 0.0
        for k in range(services):
            down, up = below[at, k], above[at, k]
            places[at, k], places[at, services + k] = down, up
            rates[at, k], rates[at, services + k] = births[down, k], deaths[up, k]
            leaving += deaths[at, k] * (down < size) + births[at, k] * (up < size)
            filled += births[down, k] * pivots[down] * deaths[at, k]
            residual[at] += births[down, k] * chances[down] + deaths[up, k] * chances[up]
        rates[at, -1], pivots[at] = leaving, 1 / max(leaving - filled, 1e-9 * leaving)
        residual[at] -= leaving * chances[at]
        weights[at], flux = 1 / (leaving * max(chances[at], 1e-30)), flux + leaving * chances[at]

    shadow, way, image = residual * weights, residual.copy(), np.zeros(size + 1)
    step, other = np.zeros(size + 1), np.zeros(size + 1)
    norm = overlap = (shadow * residual).sum()
    for _ in range(most_steps):
        if not (norm > tolerance**2 * flux and overlap):
            break
        _apply(rates, places, pivots, way, step, image)
        length = 0.0
        for at in range(size):
            length += shadow[at] * image[at]
        length = overlap / length
        for at in range(size):
            chances[at] += length * step[at]
            residual[at] -= length * image[at]
        _apply(rates, places, pivots, residual, step, other)
        along, square = 0.0, 1e-300
        for at in range(size):
            along += weights[at] * other[at] * residual[at]
            square += weights[at] * other[at] ** 2
        turn, before, overlap, norm = along / square, overlap, 0.0, 0.0
        for at in range(size):
            chances[at] += turn * step[at]
            residual[at] -= turn * other[at]
            overlap += shadow[at] * residual[at]
            norm += weights[at] * residual[at] ** 2
        kept = overlap / before * length / turn
        for at in range(size):
            way[at] = residual[at] + kept * (way[at] - turn * image[at])
    norm, flux = 0.0, 0.0  # by the chances that were found, which may be far from the first
    for at in range(size):
        leaving = rates[at, -1] * max(abs(chances[at]), 1e-30)
        norm, flux = norm + residual[at] ** 2 / leaving, flux + leaving
    return math.sqrt(norm / flux)
