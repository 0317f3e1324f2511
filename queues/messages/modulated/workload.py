"""The stationary workload of a Markov additive input: the Pollaczek-Khinchine formula in matrices.

With p the environment's distribution, the row v(s) = E[exp(-s V); state] solves

    (p - v(s)) F(s) = s (w - sum of p D[k] b[k](s) - sum of y[l] b[l](s)),

where b(s) = (1 - B(s)) / s, the row w is the work sent per unit time in each state, and y[l] is
the rate at which other work with the transform B[l] is taken up when V is 0: a message of a later
rank, or a vacation. The right side vanishes against the vector of each root of F, which gives w.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from queues.arguments import Complexes, Floats
from queues.messages.modulated.net_input import NetInput
from queues.messages.work import Work

#: For each kind of work, the rate at which it comes in each state.
Inflows = tuple[tuple[Floats, Work], ...]


def inflows(net: NetInput) -> Inflows:
    """The arrivals per unit time, by the state that they lead to."""
    return tuple((net.probabilities @ rates, work) for rates, work in net.arrivals)


def residuals(flows: Inflows, s: Complexes) -> Complexes:
    """The sum of rate times b(s), with a last axis for the states."""
    return np.asarray(sum(work.residual(s)[..., None] * rates for rates, work in flows))


def sent_by_state(net: NetInput) -> Floats:
    """The row w of a queue that takes up no other work."""
    roots = net.steady_roots
    return np.asarray(roots.carry(residuals(inflows(net), roots.values))[0].real)


@dataclass(frozen=True, eq=False)
class Workload:
    """The work V present, given the row `sent` (w) and the other work `taken_up` (y, work)."""

    net: NetInput
    sent: Floats
    taken_up: Inflows = ()

    def complement(self, s: Complexes) -> Complexes:
        """E[1 - exp(-s V); state], with a last axis for the states."""
        found, used = np.zeros((*s.shape, len(self.sent)), dtype=complex), s != 0
        points = s[used] * (1 + 1e-15j)  # Never exactly a root, where the formula is 0 / 0.
        right = points[:, None] * (self.sent - residuals(self._inflows, points))
        found[used] = self.net.divide(right, points)
        return found

    @cached_property
    def means(self) -> Floats:
        """E[V; state], from the first two orders in s. It is infinite if a second moment is."""
        squares = sum(float(rates.sum()) * work.second_moment for rates, work in self._inflows)
        if not squares < math.inf:
            return np.full(len(self.sent), math.inf)
        right = self.sent - sum(rates * work.mean for rates, work in self._inflows)
        matrix, likeliest = self.net.generator.copy(), self.net.probabilities.argmax()
        matrix[:, likeliest], right[likeliest] = self.net.drifts, squares / 2
        return np.asarray(np.linalg.solve(matrix.T, right))

    @cached_property
    def idle(self) -> Floats:
        """P(V = 0; state). Where the speed is 0, it balances the moves into and out of that."""
        net, moving = self.net, self.net.speeds > 0
        idle = np.zeros(len(moving))
        idle[moving] = net.probabilities[moving] - self.sent[moving] / net.speeds[moving]
        if not moving.all():
            quiet = net.generator - sum(rates for rates, _ in net.arrivals)
            entering = (idle @ quiet - sum(rates for rates, _ in self.taken_up))[~moving]
            idle[~moving] = np.linalg.solve(-quiet[np.ix_(~moving, ~moving)].T, entering)
        return np.maximum(idle, 0.0)

    @cached_property
    def _inflows(self) -> Inflows:
        return inflows(self.net) + self.taken_up
