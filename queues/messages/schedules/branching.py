"""The number that a gated visit leaves behind in an unbounded queue: a branching process.

With S and V the transforms of a service and a vacation, and L the arrival rate, its generating
function at 1 - x[0] / L is the product V(x[1]) V(x[2]) ..., where x[k + 1] = L (1 - S(x[k])).
"""

import math

import numpy as np
from numpy.polynomial import legendre
from scipy import fft, special

from queues.arguments import Complexes, Floats
from queues.distributions import Distribution
from queues.messages.schedules.chain import Chain
from queues.messages.schedules.fuhrmann_cooper import Decomposed

_SMALL_STEP = 0.1  # In log x. With steps below this the product is taken as an integral.
_POINTS, _WEIGHTS = legendre.leggauss(10)
#: Turns values at the Gauss points into derivatives there.
_SLOPES = legendre.legval(_POINTS, legendre.legder(np.linalg.inv(legendre.legvander(_POINTS, 9))))


class Branching(Decomposed):
    """The stable gated queue without a buffer."""

    def __init__(self, chain: Chain, service: Distribution, vacation: Distribution) -> None:
        load = float(chain.gains[1])
        self._service, self._vacation, self._cycle = service, vacation, vacation.mean / (1 - load)
        super().__init__(chain, load, chain.rate * load * self._cycle)

    def left(self, count: int) -> Floats:
        points = 8 * count
        radius = 1e-14 ** (1 / points)
        z = radius * np.exp(-2j * math.pi * np.arange(points // 2 + 1) / points)
        series = fft.irfft(self.left_transform(self.chain.rate * (1 - z)))[:count]
        return np.asarray(np.maximum(series / radius ** np.arange(count), 0))

    def left_transform(self, s: Complexes) -> Complexes:
        x, product = self._next(s), np.ones_like(s)
        going, slow = np.arange(len(s)), np.zeros(len(s), dtype=bool)
        while going.size:
            path = [x[going]]
            for _ in range(8):
                path.append(self._next(path[-1]))
            factors = 1 - self._vacation.laplace_complement(np.concatenate(path[:-1]))
            factor = factors.reshape(8, -1).prod(axis=0)
            x[going], product[going] = path[-1], product[going] * factor
            # For small x the factors to come make exp(-x C), with C the mean cycle.
            change = factor * np.exp(-self._cycle * path[-1]) - np.exp(-self._cycle * path[0])
            near = np.abs(path[-1]) * self._cycle < 0.1
            size = np.abs(product[going])
            done = (near & (size * np.abs(change) < 1e-12)) | (size < 1e-17)
            creeping = np.abs(path[-1] - path[-2]) < _SMALL_STEP * np.abs(path[-2])
            slow[going] = creeping & (np.abs(path[-1]) * self._vacation.mean < 0.5) & ~done
            going = going[~(done | slow[going])]
        rest = -self._cycle * x
        if slow.any():
            rest[slow] = self._log_of_rest(x[slow])
        return np.asarray(product * np.exp(rest))

    def _next(self, x: Complexes) -> Complexes:
        return self.chain.rate * self._service.laplace_complement(x)

    def _log_of_rest(self, start: Complexes) -> Complexes:
        """The log F of the product from x = `start` on, when the steps h in u = log x are small.

        F(u) - F(u + h) = log V, so F' = -(log V) / h - h F''/2 - h**2 F'''/6 - ... Iterate that
        along the ray from 0, and integrate it. Near full load this saves thousands of factors.
        """
        panels = max(1, math.ceil(math.log(np.abs(start).max() * self._cycle) / 2) + 11)
        x = start[:, None, None] * np.exp(_POINTS - 1 - 2 * np.arange(panels)[:, None])
        step = np.log(self._next(x.ravel()).reshape(x.shape) / x)
        logs = special.log1p(-self._vacation.laplace_complement(x.ravel())).reshape(x.shape)
        terms = [-logs / step]  # The parts of F', by their order in h.
        for order in range(1, 5):
            terms.append(np.zeros_like(x))
            for power in range(1, order + 1):
                derivative = terms[order - power] @ np.linalg.matrix_power(_SLOPES, power)
                terms[order] -= step**power * derivative / math.factorial(power + 1)
        beyond = -self._cycle * start * math.exp(-2 * panels)
        return np.asarray((np.sum(terms, axis=0) @ _WEIGHTS).sum(axis=1) + beyond)
