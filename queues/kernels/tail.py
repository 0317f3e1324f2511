"""The spectral expansion of an endless tail, compiled, for phases that form a birth-death chain.

The tail is a sum of terms v z**n, one for each phase (Núñez Queija 2000, section 2.4). With Q the
phases' generator, and L and M the diagonals of the rates up and down, u = 1 / z - 1 makes the
tridiagonal matrix A(u) = u (M / (1 + u) - L) - Q singular. The negative pivots of A(u) count the
roots below u, so bisection parts them. Each is then polished by Rayleigh's quotient, with its
vector from a twisted factorisation (Parlett and Dhillon, 1997).
"""

import math

import numpy as np

from queues.arguments import Floats
from queues.chains.modulating import ModulatingChain
from queues.chains.qbd import Tail
from queues.compiler import inlined, kernel

#: A root is taken once a step moves it by less than this fraction.
_TOLERANCE, _MOST_STEPS = 1e-12, 100
#: Roots are looked for down to this fraction of a bound on the largest.
_LEAST_ROOT = 1e-9
#: The rows of the working table. A pivot's excess is what it has over the rate to the next phase;
#: its inverse is kept for the elimination from either end.
_EXCESS, _FROM_FIRST, _FROM_LAST, _VECTOR, _ROWS = range(5)


def birth_death_tail(chain: ModulatingChain, up: Floats, down: Floats) -> Tail | None:
    """As `ModulatingChain.tail`; None for any other kind of chain, or if digits are lost."""
    m = len(up)
    returns, moments, ratio = np.empty((m, m)), np.empty((m, 3)), np.empty((m, m))
    found = _fill(returns, moments, ratio, chain.rates, chain.probabilities, up, down)
    return Tail(returns, moments, ratio) if found else None


@kernel
def _fill(
    returns: Floats,
    moments: Floats,
    ratio: Floats,
    rates: Floats,
    chances: Floats,
    up: Floats,
    down: Floats,
) -> bool:
    """Fill in the fields of a `Tail`, and say whether they can be trusted."""
    m, most = len(up), _root_bound(rates, up, down)
    if most == math.inf:
        return False
    work, system = np.empty((_ROWS, m)), np.empty((m, 2 * m + 3))
    ends = np.empty((2, m + 1))
    for k in range(m + 1):
        ends[0, k], ends[1, k] = most * (_LEAST_ROOT if k < m else 1.0), most
    # Row k is a term v, and then what R and the three moments make of it.
    for k in range(m):
        u = _root(k, ends, rates, chances, up, down, work)
        total = 0.0
        for j in range(m):
            term = work[_VECTOR, j] * chances[j]
            system[k, j], system[k, m + j] = term / math.sqrt(chances[j]), term / (1 + u)
            total += term * (1 + u) / u
        system[k, 2 * m], system[k, 2 * m + 1] = total, total / u
        system[k, 2 * m + 2] = total / u * (1 + 2 / u)
    _gauss_jordan(system)

    # Every excursion into the tail returns, which shows whether every root was found.
    lost = 0.0
    for i in range(m):
        weight, returned = math.sqrt(chances[i]), 0.0
        for j in range(m):
            ratio[i, j] = max(system[i, m + j] / weight, 0.0)
            returns[i, j] = ratio[i, j] * down[j]
            returned += returns[i, j]
        for j in range(3):
            moments[i, j] = max(system[i, 2 * m + j] / weight, 0.0)
        lost += weight * abs(returned / up[i] - 1)
    return lost < 1e-9


@inlined
def _root_bound(rates: Floats, up: Floats, down: Floats) -> float:
    """A u above every root, by Gershgorin's circles; infinite if the chain is not of this kind."""
    m, most = len(up), 0.0
    for i in range(m):
        leaving = 0.0
        for j in range(m):
            if (rates[i, j] > 0) != (abs(i - j) == 1):
                return math.inf
            leaving += rates[i, j]
        most = max(most, (down[i] + 2 * leaving) / up[i])
    return most


@inlined
def _root(
    k: int, ends: Floats, rates: Floats, chances: Floats, up: Floats, down: Floats, work: Floats
) -> float:
    """The root that has `k` below it, with its vector left in `work`; NaN if it is not found.

    Each root lies between the two rows of `ends`, which are narrowed for the later roots too.
    """
    low, high = ends[0, k], ends[1, k]
    root, is_alone = 0.0, high <= ends[0, k + 1]
    for _ in range(_MOST_STEPS):
        u = root if low < root < high else math.sqrt(low * high)
        below = _roots_below(u, rates, up, down, work)
        low, high = (low, u) if below > k else (u, high)
        if is_alone:
            root = _rayleigh(u, rates, chances, up, down, work)
            if abs(root - u) < _TOLERANCE * u:
                return root
        else:
            for later in range(k + 1, len(up)):
                if later < below:
                    ends[1, later] = min(ends[1, later], u)
                else:
                    ends[0, later] = max(ends[0, later], u)
            is_alone = high <= ends[0, k + 1]
    return math.nan


@inlined
def _roots_below(u: float, rates: Floats, up: Floats, down: Floats, work: Floats) -> int:
    """Eliminate A(u) from its first phase, and count the negative pivots."""
    m, count, carried = len(up), 0, 0.0
    for i in range(m):
        work[_EXCESS, i] = pivot = excess = u * (down[i] / (1 + u) - up[i]) + carried
        if i < m - 1:
            pivot += rates[i, i + 1]
            work[_FROM_FIRST, i] = 1 / pivot
            carried = rates[i + 1, i] * excess * work[_FROM_FIRST, i]
        count += pivot < 0
    return count


@inlined
def _rayleigh(
    u: float, rates: Floats, chances: Floats, up: Floats, down: Floats, work: Floats
) -> float:
    """After `_roots_below`, put the x nearest to A(u) x = 0 in `work`, and give its own root."""
    m, carried, twist, residual = len(up), 0.0, 0, math.inf
    for i in range(m - 1, -1, -1):
        if abs(work[_EXCESS, i] + carried) < abs(residual):
            twist, residual = i, work[_EXCESS, i] + carried
        if i:
            excess = u * (down[i] / (1 + u) - up[i]) + carried
            work[_FROM_LAST, i] = 1 / (excess + rates[i, i - 1])
            carried = rates[i - 1, i] * excess * work[_FROM_LAST, i]
    work[_VECTOR, twist] = 1 / math.sqrt(chances[twist])
    for i in range(twist - 1, -1, -1):
        work[_VECTOR, i] = work[_VECTOR, i + 1] * rates[i, i + 1] * work[_FROM_FIRST, i]
    for i in range(twist + 1, m):
        work[_VECTOR, i] = work[_VECTOR, i - 1] * rates[i, i - 1] * work[_FROM_LAST, i]

    # With x'Lx, x'Mx and -x'Qx under the phases' chances, x'A(u)x = 0 is a quadratic in u.
    rising = falling = 0.0
    for i in range(m):
        square = chances[i] * work[_VECTOR, i] * work[_VECTOR, i]
        rising, falling = rising + square * up[i], falling + square * down[i]
    mixing = max(residual - u * (falling / (1 + u) - rising), 0.0)
    half = (falling + mixing - rising) / 2
    radical = math.sqrt(half * half + rising * mixing)
    return (half + radical) / rising if half > 0 else mixing / (radical - half)


@inlined
def _gauss_jordan(system: Floats) -> None:
    """Turn [A, B] into [I, A^-1 B], with partial pivoting."""
    m, width = system.shape
    for k in range(m):
        best = k
        for i in range(k + 1, m):
            if abs(system[i, k]) > abs(system[best, k]):
                best = i
        scale = 1 / system[best, k]
        for j in range(width):
            system[best, j], system[k, j] = system[k, j], system[best, j] * scale
        for i in range(m):
            if i != k:
                factor = system[i, k]
                for j in range(width):
                    system[i, j] -= factor * system[k, j]
