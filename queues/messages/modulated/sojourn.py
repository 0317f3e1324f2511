"""The time for which one message stays: first the work ahead is cleared, and then its own.

Each of the two is a first passage of a net input, which holds the arrivals that overtake it.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from queues.arguments import Complexes, Floats
from queues.inversion import Estimate, Jumps, Transform, percentile
from queues.messages.modulated.net_input import NetInput
from queues.messages.modulated.workload import Workload
from queues.messages.work import Work, likeliest

_MOST_ENTRIES = 1 << 21  # Of the matrices that are held at one time.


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
    return likeliest(times, np.outer(chances[moving], weights) * undisturbed, 256)


def sojourn_percentile(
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
        guess *= 0.4 - 0.65 * math.log1p(-fraction)
        entries = len(members) ** 2 * len(waiting.speeds)
        return sojourn_percentile(transform, entries, fraction, guess, atoms)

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
