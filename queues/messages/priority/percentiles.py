"""Percentiles of the sojourn time under ranks and Bernoulli feedback, from its transform.

Write S for the transform of an attempt, p for the chance of another and L for the arrival rate of
the message's own rank. A delay with transform D(s) becomes D(s + h(s)) once the messages that
overtake it are cleared, where h solves Kendall's equation for the ranks ahead.

A message with n attempts to go after this one gives each message behind it the weight z[n]:

    z[0] = 1,   z[n + 1] = S(b + h(b)) (1 - p + p z[n]),   b = s + L (1 - z[n]).

On arrival it falls in an idle spell, or in the clearing of an attempt of its own rank or another.
Arrivals before it in that spell have the weight z[n + 1], and those after it z[n]. Summing over n
gives the transform. With p = 0 this is the Pollaczek-Khinchine formula for a priority queue.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from typing import TypeAlias

import numpy as np

from queues.arguments import Complexes, Floats, Integers
from queues.deadline import check_deadline
from queues.distributions import Distribution
from queues.inversion import Estimate, percentile
from queues.messages.counts import invert_lattice
from queues.messages.priority.traffic import ClassTraffic
from queues.messages.work import likeliest_atoms
from queues.transforms import fixed_point

#: 1 - E[exp(-s X)] for a law, or the same for its atoms alone.
Complement: TypeAlias = Callable[[Distribution, Complexes], Complexes]

_TOLERANCE = 1e-7
_LONGEST_LATTICE = 1 << 14
_MOST_ATOMS = 256


def sojourn_percentile(
    traffic: ClassTraffic, index: int, first: Distribution, fraction: float
) -> Estimate:
    """A percentile for a class that `has_percentiles`, whose first attempt has the law `first`."""
    spare = 1 - traffic.load(traffic.ranks <= traffic.ranks[index])
    if spare < 1e-10:  # Overloaded, or so nearly that the transform is lost in rounding.
        return Estimate(math.inf)
    tagged = _RankedMessage(traffic, index, first)
    try:
        rough = percentile(tagged.transform, fraction, first.mean / spare, max_terms=128)
    except ArithmeticError:  # A Pareto alpha near 1 puts it beyond 1e100 service times.
        return Estimate(math.inf)
    if rough.error <= _TOLERANCE:
        return rough
    return percentile(tagged.transform, fraction, rough.value, jumps=tagged.atoms(3 * rough.value))


@dataclass(frozen=True)
class _Round:
    """The terms for n attempts to go. `_before` and `_after` refer to the tagged arrival."""

    gone_before: Complexes  # 1 - z[n + 1]
    gone_after: Complexes  # 1 - z[n]
    extra_after: Complexes  # h(s + L (1 - z[n]))
    weight: Complexes  # The chance of n, times the transform from the first attempt's start.


class _RankedMessage:
    """One message, and the classes ahead of, beside and behind it."""

    def __init__(self, traffic: ClassTraffic, index: int, first: Distribution) -> None:
        self.traffic, self.first = traffic, first
        self.service = traffic.classes[index].service
        self.repeat = float(traffic.routing[index, index])
        rank, active = traffic.ranks[index], traffic.throughputs > 0
        self.ahead = np.flatnonzero(active & (traffic.ranks < rank))
        self.beside = np.flatnonzero(active & (traffic.ranks == rank))
        self.behind = np.flatnonzero(active & (traffic.ranks > rank) & (not traffic.preemptive))
        self.rate = float(traffic.arrivals[self.beside].sum())
        counted = np.concatenate([self.ahead, self.beside, self.behind])
        self.idle = max(0.0, 1 - float(traffic.throughputs[counted] @ traffic.means[counted]))
        self.spare_ahead = 1 - traffic.load(traffic.ranks < rank)

    def transform(self, s: Complexes) -> Complexes:
        """E[exp(-s T)] for the sojourn time T."""
        known: dict[tuple[int, bytes], Complexes] = {}

        def complement(law: Distribution, at: Complexes) -> Complexes:
            if (key := (id(law), at.tobytes())) not in known:
                known[key] = law.laplace_complement(at)
            return known[key]

        total = np.zeros_like(s)
        for each in self._rounds(s, complement):
            total += each.weight * self._wait(s, each, complement)
            known.clear()
        return total

    def atoms(self, until: float) -> tuple[Floats, Floats]:
        """The times up to `until` that T takes with positive chance, and those chances.

        They arise when the message finds the link free and every attempt has a fixed length.
        Unless those lengths are multiples of one step that is not too small, none is found.
        """
        laws = [self.first, *([self.service] if self.repeat else [])]
        if self.repeat or self.traffic.preemptive:
            laws += [self.traffic.classes[j].service for j in self.ahead]
        lengths = np.concatenate([law.atoms[0] for law in laws])
        step = _common_step(lengths[lengths <= until], until / _LONGEST_LATTICE)
        if step is None or not self.first.atoms[0].size:
            return np.empty(0), np.empty(0)

        def complement(law: Distribution, s: Complexes) -> Complexes:
            places, chances = law.atoms
            return np.asarray(1 - np.exp(-np.outer(s, places)) @ (chances * (places <= until)))

        def transform(s: Complexes) -> Complexes:
            return sum((r.weight for r in self._rounds(s / step, complement)), np.zeros_like(s))

        count = math.ceil(until / step) + 1
        times = step * np.arange(count, dtype=float)
        chances = self.idle * invert_lattice(transform, count, 2 * count, math.exp(-20))
        return likeliest_atoms(times, chances * (chances > 1e-9), _MOST_ATOMS)

    def _extra(self, s: Complexes, complement: Complement) -> Complexes:
        """h(s)."""
        if not self.ahead.size:
            return np.zeros_like(s)

        def overtaking(extra: Complexes) -> Complexes:
            total = np.zeros_like(s)
            for j in self.ahead:
                each, repeat = self.traffic.classes[j], self.traffic.routing[j, j]
                short = complement(each.service, s + extra)
                total += each.arrival_rate * short / (1 - repeat + repeat * short)
            return total

        return fixed_point(overtaking, overtaking(s / self.spare_ahead - s))

    def _mixed(self, members: Integers, s: Complexes, by: Complement) -> Complexes:
        """The sum over these classes of throughput times (1 - S(s))."""
        rates, classes = self.traffic.throughputs, self.traffic.classes
        return sum((rates[j] * by(classes[j].service, s) for j in members), np.zeros_like(s))

    def _own(self, s: Complexes, complement: Complement) -> Complexes:
        """1 - S(s) for an attempt of the message's own rank."""
        if not self.rate:
            return np.zeros_like(s)
        return self._mixed(self.beside, s, complement) * (1 - self.repeat) / self.rate

    def _rounds(self, s: Complexes, complement: Complement) -> Iterator[_Round]:
        gone, weight = np.zeros_like(s), np.full_like(s, 1 - self.repeat)
        earlier_extra, unsummed = np.zeros_like(s), 1.0
        while unsummed > 1e-11 and np.abs(weight).max() > 1e-13 * (1 - self.repeat):
            check_deadline()
            after = s + self.rate * gone
            extra = self._extra(after, complement)
            # Without preemption, those who overtake during an attempt delay only the next one.
            sending = after + (extra if self.traffic.preemptive else earlier_extra)
            short = self._own(after + extra, complement)
            further = short + self.repeat * gone * (1 - short)
            first, later = (1 - complement(law, sending) for law in (self.first, self.service))
            yield _Round(further, gone, extra, weight * first)
            gone, earlier_extra, weight = further, extra, weight * self.repeat * later
            unsummed *= self.repeat

    def _wait(self, s: Complexes, now: _Round, complement: Complement) -> Complexes:
        """E[exp(-s W) z[n] ** N], for the first wait W and the N who are then behind."""
        before, after = self.rate * now.gone_before, s + self.rate * now.gone_after
        early, late = before + self._extra(before, complement), after + now.extra_after
        others_early = self.idle * early + self._mixed(self.behind, early, complement)
        total = self.idle * late + self._mixed(self.behind, late, complement) - others_early
        if self.rate:
            own_early = self._own(early, complement)
            stays = 1 - self.repeat * now.gone_before
            starts = others_early / (now.gone_before * (1 - self.repeat) - own_early * stays)
            sent = own_early
            if self.repeat and not self.traffic.preemptive:
                sent = self._own(before + now.extra_after, complement)
            during = (1 - self.repeat * now.gone_after) * (self._own(late, complement) - sent)
            total += starts * (during + stays * (sent - own_early))
        return total / (after - before)


def _common_step(lengths: Floats, least: float) -> float | None:
    """The largest step of at least `least` that divides every length."""
    lengths = lengths[lengths > 0]
    if not lengths.size:
        return None
    longest, parts = float(lengths.max()), 1
    for ratio in lengths / longest:
        exact = Fraction(ratio).limit_denominator(_LONGEST_LATTICE)
        parts = math.lcm(parts, exact.denominator)
        if abs(exact - ratio) > 1e-12 or longest / parts < least:
            return None
    return longest / parts
