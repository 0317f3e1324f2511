"""The loops that reduce calls to a few states, compiled."""

import math
from functools import partial

import numpy as np

from queues.arguments import Floats
from queues.compiler import inlined, kernel
from queues.sharing.modulated.gauss import GaussRules


def jacobi_matrix(rules: GaussRules, count: int) -> tuple[Floats, Floats]:
    """As `GaussRules.jacobi_matrix`, from a new Lanczos run."""
    diagonal, beside = np.empty(count), np.empty(count)
    count = _lanczos(diagonal, beside, rules.centred, rules.weights, rules.negligible)
    return diagonal[:count], beside[:count]


@kernel
def _lanczos(
    diagonal: Floats, beside: Floats, centred: Floats, weights: Floats, negligible: float
) -> int:
    """Fill in the two diagonals, and say how many steps there was room for."""
    count, size = len(diagonal), len(centred)
    basis = np.empty((count + 1, size))
    for i in range(size):
        basis[0, i] = math.sqrt(weights[i])
    for k in range(count):
        vector, before = basis[k + 1], beside[k - 1] if k else 0.0
        for i in range(size):
            vector[i] = centred[i] * basis[k, i] - before * basis[max(k - 1, 0), i]
        diagonal[k] = _project_out(vector, basis[k])
        for known in range(k + 1):  # again, against rounding
            _project_out(vector, basis[known])
        beside[k] = math.sqrt(_dot(vector, vector))
        if beside[k] < negligible:
            return k + 1
        scale = 1 / beside[k]
        for i in range(size):
            vector[i] *= scale
    return count


@inlined
def _project_out(vector: Floats, unit: Floats) -> float:
    """Take from a vector its part along a unit vector, and give the length of that part."""
    length = _dot(vector, unit)
    for i in range(len(vector)):
        vector[i] -= length * unit[i]
    return length


@partial(inlined, fastmath={"reassoc"})
def _dot(first: Floats, second: Floats) -> float:
    total = 0.0
    for i in range(len(first)):
        total += first[i] * second[i]
    return total


@kernel
def surplus(values: Floats, weights: Floats) -> Floats:
    """As `_surplus` in `sharing.modulated.reduction`."""
    found, mean, last = np.empty(len(values) - 1), _dot(weights, values), len(values) - 1
    half, total = 0, 0.0
    while half < last and values[half] < mean:
        found[half] = total = total + weights[half] * (mean - values[half])
        half += 1
    total = 0.0
    for i in range(last, half, -1):
        found[i - 1] = total = total + weights[i] * (values[i] - mean)
    return found


@kernel
def carried_across(values: Floats, weights: Floats, rates: Floats, shares: Floats) -> Floats:
    """As `_carried_across` in `sharing.modulated.reduction`."""
    last, found = len(values) - 1, np.empty(len(values) - 1)
    for i in range(last):
        total = 0.0
        for k in range(len(rates)):
            reached, j = values[i] + rates[k], i + 1
            while j <= last and values[j] <= reached:
                total += shares[k] * weights[j] * values[j]
                j += 1
            if j <= last:
                part = (reached - values[j - 1]) / (values[j] - values[j - 1])
                total += shares[k] * weights[j] * values[j] * part
        found[i] = total
    return found
