"""The stationary workload of a Markov additive input, and sojourn times as its first passages.

The workload V has the Pollaczek-Khinchine formula in matrices. With p the environment's
distribution, the row v(s) = E[exp(-s V); state] solves

    (p - v(s)) F(s) = s (w - sum of p D[k] b[k](s) - sum of y[l] b[l](s)),

where b(s) = (1 - B(s)) / s, the row w is the work sent per unit time in each state, and y[l] is
the rate at which other work with the transform B[l] is taken up when V is 0: a message of a later
rank, or a vacation. The right side vanishes against the vector of each root of F, which gives w.

A message stays while the work ahead is cleared, and then its own. Each of the two is a first
passage of a net input, which holds the arrivals that overtake it.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from queues.arguments import Complexes, Floats
from queues.inversion import Estimate, Jumps, Transform, percentile
from queues.messages.modulated.net_input import NetInput
from queues.messages.work import Work, guess_percentile, likeliest_atoms

#: For each kind of work, the rate at which it comes in each state.
Inflows = tuple[tuple[Floats, Work], ...]
_MOST_ENTRIES = 1 << 21  # Of the matrices that are held at one time.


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


def passage(
    net: NetInput, first: Floats, mean: float, complement: Callable[[Complexes], Complexes]
) -> tuple[float, Floats]:
    """The mean time to clear some work x, and the chance of each state when that is done.

    `first` holds the chances of the first state, `mean` is E[x], and `complement(s)` gives the rows
    E[1 - exp(-s x); first state]. The time follows from optional stopping.
    """
    roots = net.steady_roots
    stalled = first * (net.speeds == 0)
    rows = stalled - complement(roots.values)
    moved = roots.carry(rows)[0].real - stalled
    return float((mean + moved @ net.lead) / net.spare), first + moved


def sending_time(net: NetInput, first: Floats, work: Work) -> float:
    """The mean time to clear work that does not depend on the first state."""
    return passage(net, first, work.mean, lambda s: work.complement(s)[..., None] * first)[0]


def fixed_atoms(net: NetInput, chances: Floats, work: Work) -> Jumps:
    """The times that `work` takes with positive chance, if begun at once in these states."""
    moving = net.speeds > 0
    leaving = sum((rates.diagonal() for rates, _ in net.arrivals), -net.generator.diagonal())
    places, weights = work.atoms()
    times = np.outer(1 / net.speeds[moving], places)
    undisturbed = np.exp(-leaving[moving, None] * times)
    return likeliest_atoms(times, np.outer(chances[moving], weights) * undisturbed, 256)


def invert_in_parts(
    transform: Transform, entries: int, fraction: float, guess: float, atoms: Jumps
) -> Estimate:
    """Invert a transform that needs this many matrix entries for each point, a few at a time."""

    def in_parts(points: Complexes) -> Complexes:
        parts = min(len(points), math.ceil(len(points) * entries / _MOST_ENTRIES))
        return np.concatenate([transform(part) for part in np.array_split(points, parts)])

    tolerance, terms = (1e-7, 1024) if entries < 200 else (1e-6, 256)
    found = percentile(in_parts, fraction, guess, jumps=atoms, tolerance=tolerance, max_terms=terms)
    return Estimate(float(found.value), float(found.error))


@dataclass(frozen=True, eq=False)
class Sojourn:
    """A message that finds `workload`, and has the work `ahead` of it in its own group.

    `weights` is its stream's arrival rate in each state, over the mean. `overtaking` holds the
    arrivals of earlier ranks, which also interrupt it if `preemptive`. `leads_group` is the chance
    that it is the first of its group.
    """

    workload: Workload
    weights: Floats
    ahead: Work
    leads_group: float
    overtaking: NetInput
    preemptive: bool

    @cached_property
    def wait(self) -> tuple[float, Floats]:
        """The mean time until it is first sent, and the chance of each state then."""
        work = float(self.workload.means @ np.maximum(self.weights, 1e-300)) + self.ahead.mean
        mean, states = passage(self.overtaking, self._found - self._stalled, work, self._complement)
        return mean, states + self._stalled

    def mean(self, own: Work) -> float:
        """The mean sojourn time, if this is its own work."""
        wait, states = self.wait
        return wait + sending_time(self._while_sent(self.overtaking), states, own)

    def percentile(self, fraction: float, own: Work) -> Estimate:
        """The time within which this fraction of such messages are done."""
        waiting, members = self.overtaking.lumped()
        sending, stalled = self._while_sent(waiting), self._stalled @ members

        def transform(t: Complexes) -> Complexes:
            roots = waiting.roots(t)
            found = (self._found - self._complement(roots.values)) @ members
            begins = roots.carry(found - stalled) + stalled
            if sending is not waiting:
                roots = sending.roots(t)
            rows = (1 - own.complement(roots.values))[..., None] * begins[:, None]
            return np.asarray(roots.carry(rows).sum(axis=1))

        at_once = (self.workload.idle * self.weights) @ members
        atoms = fixed_atoms(sending, at_once, own.plus(self.ahead))
        guess = self.mean(own)
        if not 0 < guess < math.inf:
            guess = (own.mean + self.ahead.mean) / self.workload.net.spare
        guess = guess_percentile(guess, fraction)
        entries = len(members) ** 2 * len(waiting.speeds)
        return invert_in_parts(transform, entries, fraction, guess, atoms)

    @cached_property
    def _found(self) -> Floats:
        """The chance of each state when it arrives."""
        return self.workload.net.probabilities * self.weights

    @cached_property
    def _stalled(self) -> Floats:
        """The chances that it finds the link free but at speed 0, and so is taken up at once."""
        stopped = self.overtaking.speeds == 0
        return np.asarray(self.workload.idle * self.weights * self.leads_group * stopped)

    def _complement(self, s: Complexes) -> Complexes:
        """E[1 - exp(-s x); state on arrival], for all the work x ahead of it."""
        queued = self.workload.complement(s) * self.weights
        return np.asarray(queued + (self._found - queued) * self.ahead.complement(s)[..., None])

    def _while_sent(self, net: NetInput) -> NetInput:
        return net if self.preemptive or not net.arrivals else replace(net, arrivals=())
