"""Feedback at entry R: a failed message rejoins so as to be at most R-th (Davignon, section 2.4).

At entry 1 the attempts of a message follow one another, and the queue is M/G/1 in their sum.

Otherwise follow one message, counting those behind it with the variable y. Beyond place R the
failures ahead of it stay ahead, so it moves up a place for each whole message. From place R on
they fall behind it, so it moves up a place for each attempt. When it fails itself, what is left
of its time depends only on the number b of others present, and its transform h[b] solves linear
equations. For large b it tends to that of a message which always rejoins at R.
"""

import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy import linalg

from queues.arguments import (
    Complexes,
    Floats,
    as_count,
    as_floats,
    require_fraction,
    require_positive,
)
from queues.distributions import Deterministic, Distribution
from queues.inversion import Estimate, Jumps, percentile
from queues.messages.counts import circle_points, invert_lattice, series_terms, tail_sums
from queues.messages.priority.queue import priority_queue
from queues.messages.priority.traffic import MessageClass
from queues.messages.schedules.arrivals import poisson_arrivals, residual_transforms
from queues.messages.schedules.equilibrium import service_starts
from queues.messages.work import Work, guess_percentile, likeliest_atoms
from queues.roots import bisect

_MOST_OTHERS = 600
_NEGLIGIBLE = 1e-10


@dataclass(frozen=True, eq=False)
class EntryQueue:
    """What `feedback_at_entry` finds. Times are infinite under overload."""

    arrival_rate: float
    service: Distribution
    position: float
    _chances: tuple[float, float] = field(repr=False)

    @property
    def load(self) -> float:
        """The time needed for all attempts, per unit time. The queue is stable below 1."""
        return self.arrival_rate * self._message.mean

    @property
    def mean_sojourn(self) -> float:
        """The mean time from arrival to departure, which is the same at every position."""
        if self.load >= 1:
            return math.inf
        residual = self.arrival_rate * self._message.second_moment / 2
        return self._message.mean + residual / (1 - self.load)

    def sojourn_percentile(self, fraction: float) -> Estimate:
        """The time within which this fraction of the messages are done."""
        require_fraction(fraction=fraction)
        message, spare, failure = self._message, 1 - self.load, self._chances[0]
        if spare < 1e-10:
            return Estimate(math.inf)
        guess = guess_percentile(message.mean / spare, fraction)
        if self.position == 1 or not failure:

            def transform(s: Complexes) -> Complexes:
                wait = spare / (1 - self.arrival_rate * message.residual(s))
                return wait * (1 - message.complement(s))

            places, chances = message.atoms()
            return percentile(transform, fraction, guess, jumps=(places, spare * chances))
        rate, law = self.arrival_rate, self.service
        longer = _longer_than(rate, law, failure, self.load)
        error = longer[int(min(self.position, _MOST_OTHERS))]
        if error < _NEGLIGIBLE or self.position > _MOST_OTHERS / 2:
            queue = priority_queue([MessageClass(rate, law)], [[failure]])
            found, error = queue.sojourn_percentile(fraction), error * (self.position < math.inf)
        else:
            tagged = _RejoiningMessage(rate, law, failure, int(self.position), longer)
            atoms, error = tagged.atoms(3 * guess), tagged.neglected
            found = percentile(tagged.transform, fraction, guess, jumps=atoms, max_terms=256)
        return Estimate(float(found.value), float(found.error + error / (1 - fraction)))

    @cached_property
    def _message(self) -> Work:
        attempt, (first, again) = Work.of(self.service), self._chances
        return attempt.plus(attempt.geometric_sum(1 / (1 - again)).with_chance(first))


def feedback_at_entry(
    arrival_rate: float,
    service: Distribution,
    feedback: float | tuple[float, float],
    position: float = 1,
) -> EntryQueue:
    """The M/G/1 queue in which a failed message is sent again at once, or from a given place.

    Parameters
    ----------
    arrival_rate : float
        Poisson messages per unit time.
    service : Distribution
        The time of one attempt, drawn afresh for each.
    feedback : float or pair of float
        The chance that an attempt fails. At position 1 it may be a pair: for a message's first
        attempt, and for its later ones.
    position : int or inf, optional
        The place at which a failed message rejoins, counting the one to be sent next as 1; or the
        tail, if the queue is shorter. With 1 it is sent again at once.

    Returns
    -------
    EntryQueue
        With `load`, `mean_sojourn` and `sojourn_percentile(fraction)`.

    Raises
    ------
    ValueError
        If the rate is not above 0, a message would never leave, or the position is not whole.

    Notes
    -----
    This is the feedback at entry R of G. R. Davignon (1974), section 2.4, whose Theorem 2.18 solves
    position 1. A position over 300 is taken as the tail, and the error says how much that matters.

    Examples
    --------
    The mean is the same wherever a failure rejoins, but the tail is not:

    >>> from queues import Exponential
    >>> queues = [feedback_at_entry(0.3, Exponential(1.0), 0.4, at) for at in (1, 3, math.inf)]
    >>> [round(queue.sojourn_percentile(0.99).value, 3) for queue in queues]
    [15.351, 17.046, 18.542]
    """
    require_positive(arrival_rate=arrival_rate)
    if position != math.inf:
        position = as_count("position", position, 1)
    given = as_floats("feedback", feedback, 0, 1)
    if given.shape not in ((), (2,)):
        raise ValueError("feedback must be one chance, or a pair")
    first, again = np.broadcast_to(given, 2).tolist()
    if again == 1:
        raise ValueError("under this feedback a repeated message would never leave")
    if first != again and position != 1:
        raise ValueError("a pair of chances needs position 1; give one chance")
    return EntryQueue(arrival_rate, service, position, (first, again))


def _starts(rate: float, law: Distribution, failure: float, load: float, count: int) -> Floats:
    """Attempts begun per unit time with 0 to count - 1 messages present."""
    joining = np.convolve(poisson_arrivals(rate, law, count).chances, [1 - failure, failure])
    return service_starts(joining, rate * (1 - load) * (np.arange(count) == 1))[0]


def _longer_than(rate: float, law: Distribution, failure: float, load: float) -> Floats:
    """The share of attempts that begin with more than n present, for each n that is followed."""
    shares = _starts(rate, law, failure, load, _MOST_OTHERS + 1) * (1 - failure) / rate
    beyond = 1 - shares.sum()
    return np.asarray(np.append(tail_sums(shares)[1:], 0.0) + (beyond if beyond > 1e-12 else 0.0))


class _RejoiningMessage:
    """One message at a finite position above 1. `neglected` bounds the chance left out."""

    def __init__(
        self, rate: float, law: Distribution, failure: float, position: int, longer: Floats
    ) -> None:
        self.rate, self.law, self.failure, self.position = rate, law, failure, position
        self.idle = 1 - rate * law.mean / (1 - failure)

        def falls(y: float) -> bool:
            each = float(law.laplace(rate * (1 - y)).real)
            return failure * each * (each * (1 - failure + failure * y) / y) ** (position - 1) < 1

        # With k others to spare, it ever finds too few with a chance of about decay ** k.
        decay = bisect(falls, 1.0, 0.5 ** (900 / position), 1e-6)
        matters = longer[position:] * decay ** np.arange(len(longer) - position)
        spare = min(int(np.count_nonzero(matters > _NEGLIGIBLE)), len(matters) - 1)
        self.width, self.neglected = position + spare + 2, float(matters[spare])
        self.starts = _starts(rate, law, failure, 1 - self.idle, 9 * position + 1)

    def transform(self, s: Complexes, *, found_idle: bool = False) -> Complexes:
        """E[exp(-s T)] for the sojourn time T, over all messages or those that find none."""
        return np.array([self._at(point, found_idle) for point in s])

    def atoms(self, until: float) -> Jumps:
        """With a fixed service time, a message that finds none stays for a multiple of it."""
        if not isinstance(self.law, Deterministic):
            return np.empty(0), np.empty(0)
        step = self.law.mean
        count = min(128, math.ceil(until / step) + 1)
        chances = invert_lattice(
            lambda s: self.transform(s / step, found_idle=True), count, 2 * count, math.exp(-20)
        )
        return likeliest_atoms(step * np.arange(count, dtype=float), chances, count)

    def _at(self, s: complex, found_idle: bool) -> complex:
        failure, position, width = self.failure, self.position, self.width
        y = circle_points(width)
        shifted = s + self.rate * (1 - y)
        own, outcome = self.law.laplace(shifted), 1 - failure + failure * y
        ahead = np.vander(own * outcome, position, increasing=True)  # Attempts, from within R.
        wait = self.idle + (0 if found_idle else self._busy_wait(shifted, own, outcome, ahead))

        # Row b: the others present after its next attempt, if it rejoins b others now.
        rounds = series_terms(ahead * own[:, None], width)[:-1].T
        onward = np.zeros((width - 1, width - 1), dtype=complex)
        onward[:position] = rounds
        for behind in range(1, width - position):
            onward[position - 1 + behind, behind:] = rounds[-1, :-behind]
        lengths = (ahead[0] * own[0])[np.minimum(np.arange(width - 1), position - 1)]
        far = (1 - failure) / (1 - failure * lengths[-1])  # From the end of an attempt, b large.
        nearer = np.linalg.solve(
            np.eye(width - 1) - failure * onward, (lengths - lengths[-1]) * far
        )
        first = wait * own
        return complex(first[0] * far + failure * series_terms(first, width)[:-1] @ nearer)

    def _busy_wait(
        self, shifted: Complexes, own: Complexes, outcome: Complexes, ahead: Complexes
    ) -> Complexes:
        """The first wait with those then behind, over the arrivals that find the server busy."""
        rate, failure, position = self.rate, self.failure, self.position
        rests = residual_transforms(rate, self.law, shifted, len(self.starts), own)
        found = linalg.toeplitz(self.starts, np.zeros(len(rests))) @ rests / rate
        within = outcome * (found[1:position] * ahead.T[:-1]).sum(axis=0)

        # The sum of found[n] z ** (n - R) from R up: as a series, or from its closed form.
        z = (1 - failure) * own / (1 - failure * own)
        beyond = np.polynomial.polynomial.polyval(z, found[position:], tensor=False)
        if (large := np.abs(z) > 0.01 ** (1 / position)).any():
            x, gone = z[large], 1 - z[large]
            lost = self.law.laplace_complement(rate * gone)
            starts = (
                rate * self.idle * gone * x / (gone * (1 - failure) - lost * (1 - failure * gone))
            )
            whole = starts * (1 - lost - own[large]) / (shifted[large] - rate * gone)
            low = np.polynomial.polynomial.polyval(x, found[:position, large], tensor=False)
            beyond[large] = (whole - low) / x**position
        return np.asarray(within + beyond * (1 - failure + failure * z) * ahead[:, -1])
