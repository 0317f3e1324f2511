"""The passes over the atoms of `Parts`, compiled.

They multiply weights where `Parts` adds logarithms, and so decline a steep tilt, far into overload.
"""

import math

import numpy as np

from queues.arguments import Floats, Integers
from queues.compiler import inlined, kernel
from queues.integers import SLACK
from queues.loss.parts import NEGLIGIBLE, Parts

#: The most that the tilt may change a log weight over one period.
_STEEPEST = 30.0
#: The atoms up to which a loop convolves them sooner than numpy does.
_MOST_ATOMS = 20_000


def weigh_periods(parts: Parts, first: int, last: int, kept: int) -> tuple[Floats, float] | None:
    """As `Parts.weigh_periods`."""
    if -parts.slope * parts.period > _STEEPEST:
        return None
    cumulative = np.empty((last - first + 1) * len(parts.distinct) + 1)
    tables = parts.logs, parts.index, parts.distinct, parts.exactly, parts.at_most
    return cumulative, _accumulate(cumulative, *tables, first, kept)


@kernel
def _accumulate(
    cumulative: Floats,
    logs: Floats,
    index: Integers,
    distinct: Integers,
    exactly: Floats,
    at_most: Floats,
    first: int,
    kept: int,
) -> float:
    """Fill in the running total of the weights, and give the weight of all lower periods.

    Atoms of one index meet the same wide calls, so each needs one exponential, and not one a row.
    """
    lowest = highest = index[0]
    for i in range(len(index)):
        lowest, highest = min(lowest, index[i]), max(highest, index[i])
    tops, rows = np.empty(highest - lowest + 1), (len(cumulative) - 1) // len(distinct)
    for group in range(len(tops)):
        tops[group] = -math.inf
    for i in range(len(index)):
        tops[index[i] - lowest] = max(tops[index[i] - lowest], logs[i])
    factors = _row_factors(tops, exactly, at_most, lowest + first, rows)

    weights, below, total = np.empty(len(index)), 0.0, 0.0
    for i in range(len(index)):
        weights[i] = math.exp(logs[i] - tops[index[i] - lowest])
        below += weights[i] * factors[0, index[i] - lowest]
    cumulative[0], columns = 0.0, len(distinct)
    for row in range(rows):
        i, count = 0, len(index) if row < rows - 1 else kept
        for column in range(columns):
            end = min(distinct[column + 1], count) if column < columns - 1 else count
            while i < end:
                total += weights[i] * factors[row + 1, index[i] - lowest]
                i += 1
            cumulative[row * columns + column + 1] = total
    return below


@inlined
def _row_factors(tops: Floats, exactly: Floats, at_most: Floats, start: int, rows: int) -> Floats:
    """The weight of each group's top atom in all lower rows, and then in each row; at most 1."""
    factors, scale = np.empty((rows + 1, len(tops))), -1e300
    for row in range(rows + 1):
        for group in range(len(tops)):
            wide = min(max(start + group + row - 1, 0), len(exactly) - 1)
            factors[row, group] = tops[group] + (exactly[wide] if row else at_most[wide])
            scale = max(scale, factors[row, group])
    for row in range(rows + 1):
        for group in range(len(tops)):
            factors[row, group] = math.exp(factors[row, group] - scale)
    return factors


def in_cells(parts: Parts, capacity: float, cells: int) -> tuple[Floats, Floats] | None:
    """As `Parts.in_cells`; None for very many atoms too."""
    wide, width, top = parts.wide, parts.period / cells, capacity * (1 + SLACK)
    if -parts.slope * parts.period > _STEEPEST or len(parts.logs) + len(wide.logs) > _MOST_ATOMS:
        return None
    room = (top - wide.values.item(-1) - parts.values) / width
    table = _convolve(room, parts.logs, wide.logs, cells, parts.slope * width, NEGLIGIBLE)
    if not len(table):
        return None
    return np.minimum(np.maximum(top - width * table[:, 0], 0), capacity), table[:, 1].copy()


@kernel
def _convolve(
    room: Floats, logs: Floats, wide: Floats, cells: int, slope: float, negligible: float
) -> Floats:
    """Each cell's mean distance below the capacity, in cells, and its chance; the lowest first."""
    first = last = math.floor(room[0])
    top = wide_top = -math.inf
    for i in range(len(room)):
        cell = math.floor(room[i])
        first, last, top = min(first, cell), max(last, cell), max(top, logs[i] - slope * cell)
    # Here and in `sums`, one row is the weight, and one that times the distance into the cell.
    rest = np.zeros((2, last - first + 1))
    for i in range(len(room)):
        cell = math.floor(room[i])
        weight = math.exp(logs[i] - slope * cell - top)
        rest[0, cell - first] += weight
        rest[1, cell - first] += weight * (room[i] - cell)

    nearest = max(first, 0)
    sums = np.zeros((2, max(last + (len(wide) - 1) * cells + 1 - nearest, 0)))
    for k in range(len(wide)):
        wide_top = max(wide_top, wide[k] + slope * cells * k)
    for k in range(len(wide)):
        weight = math.exp(wide[k] + slope * cells * k - wide_top)
        start = first + (len(wide) - 1 - k) * cells - nearest
        for row in range(2):
            source, target = rest[row, max(-start, 0) :], sums[row, max(start, 0) :]
            for j in range(len(source)):
                target[j] += weight * source[j]

    size, total, found = sums.shape[1], 0.0, 0
    weights, table = np.empty(size), np.empty((size, 2))
    for j in range(size):
        weights[j] = sums[0, j] * math.exp(slope * j)
        total += weights[j]
    for j in range(size - 1, -1, -1):
        if weights[j] > negligible * total > 1e-200:
            table[found, 0] = nearest + j + min(sums[1, j] / sums[0, j], 1.0)
            table[found, 1] = weights[j] / total
            found += 1
    return table[:found]
