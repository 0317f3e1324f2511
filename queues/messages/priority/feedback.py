"""One class whose feedback depends on the last outcome, the service time and the arrivals in it.

Write G[u, v](s, z) = E[exp(-s S) z**A; outcome v] for an attempt of length S with A arrivals,
after outcome u, where 1 is a feedback and 0 a departure. From one departure to the next, the
attempts together have the transform

    T(s, z) = G[0, 0] + G[0, 1] G[1, 0] / (1 - G[1, 1]),

and the queue is an M/G/1 queue with that service. Davignon's Proposition 2.9 factors G into a
chance and the transform of S, which holds only if the outcome ignores S and A.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from queues.arguments import Complexes, Floats, Integers, as_count, require_positive
from queues.distributions import Distribution
from queues.messages.counts import invert_lattice
from queues.messages.quadrature import geometric_points, quadrature, refine_edges, smooth_edges
from queues.messages.work import Duration
from queues.transforms import fixed_point

#: The chance of a feedback, given whether the last attempt fed back, a column of service times and
#: a row of counts of the arrivals during the attempt.
FeedbackRule: TypeAlias = Callable[[bool, Floats, Integers], ArrayLike]

_COUNTS = np.arange(257)  # More arrivals in one attempt are treated as the last of these.
_LONGEST_QUEUE = 1000


@dataclass(frozen=True, eq=False)
class FeedbackQueue:
    """What `feedback_queue` finds. Means are infinite under overload."""

    arrival_rate: float
    service: Distribution
    _times: Floats
    #: Entry [u, v, i]: the weight of service time i with outcome v, if arrivals were very many.
    _usual: Floats
    #: Entry [u, v, i, k]: what to add to that for exactly k arrivals, times the chance of k.
    _by_count: Floats

    @property
    def attempts(self) -> float:
        """The mean number of attempts for each message."""
        chance = self._moment(0, 0.0, 0.0)
        return float(1 + chance[0, 1] / chance[1, 0])

    @property
    def load(self) -> float:
        """The time needed for all attempts, per unit time. The queue is stable below 1."""
        return self.arrival_rate * self.service.mean * self.attempts

    @property
    def mean_present(self) -> float:
        """The mean number of messages, waiting or being sent."""
        if self.load >= 1:
            return math.inf
        return self.load + (self._square(0.0, 1.0) - self.load) / (2 * (1 - self.load))

    @property
    def mean_sojourn(self) -> float:
        """The mean time from arrival to departure, wherever in the queue a feedback rejoins."""
        return self.mean_present / self.arrival_rate

    def queue_lengths(self, most: int) -> Floats:
        """The chances of 0 to `most` messages, at any time or at departures, to about 1e-10."""
        most = as_count("most", most)
        if most > _LONGEST_QUEUE:
            raise ValueError(f"most must be at most {_LONGEST_QUEUE}, not {most}")

        def transform(s: Complexes) -> Complexes:
            z = np.exp(-s)
            arrivals = self._total(np.zeros_like(z), z)
            return np.asarray(self._spare() * (1 - z) * arrivals / (arrivals - z))

        return invert_lattice(transform, most + 1, 4 * (most + 8), 1e-12)

    @property
    def busy_period(self) -> Duration:
        """From an arrival at an empty queue until it is empty again."""
        mean = self.load / self.arrival_rate / self._spare()
        square = (self._square(1.0, mean) - self.load * mean**2) / self._spare()

        def transform(s: Complexes) -> Complexes:
            return 1 - fixed_point(lambda gone: 1 - self._total(s, 1 - gone), np.ones_like(s))

        return Duration(mean, square, transform)

    @property
    def departure_interval(self) -> Duration:
        """From one message leaving for good to the next."""
        busy = Duration(
            self.load / self.arrival_rate,
            self._square(1.0, 0.0),
            lambda s: self._total(s, np.ones_like(s)),
        )
        return self._after_idling(self._spare(), busy)

    @property
    def output_interval(self) -> Duration:
        """From the end of one attempt to the end of the next."""
        attempt = Duration(self.service.mean, self.service.moment(2), self.service.laplace)
        return self._after_idling(self._spare() / self.attempts, attempt)

    def _spare(self) -> float:
        if self.load >= 1:
            raise ValueError(f"this needs a load below 1, not {self.load:g}")
        return 1 - self.load

    def _after_idling(self, chance: float, busy: Duration) -> Duration:
        """A busy time that, with this chance, follows the wait for an arrival."""
        rate = self.arrival_rate
        return Duration(
            busy.mean + chance / rate,
            busy.second_moment + 2 * chance * (busy.mean + 1 / rate) / rate,
            lambda s: busy.laplace(s) * (1 - chance * s / (rate + s)),
        )

    def _total(self, s: Complexes, z: Complexes) -> Complexes:
        """T(s, z)."""
        g = self._usual @ np.exp(-np.outer(self._times, s + self.arrival_rate * (1 - z)))
        if self._by_count.any():
            powers = np.vander(z, len(_COUNTS), increasing=True).T
            g += ((self._by_count @ powers) * np.exp(-np.outer(self._times, s))).sum(axis=2)
        return np.asarray(g[0, 0] + g[0, 1] * g[1, 0] / (1 - g[1, 1]))

    def _moment(self, order: int, per_time: float, per_arrival: float) -> Floats:
        """Entry [u, v]: E[(per_time S + per_arrival A) ** order; v], for order 0 or 1."""
        averaged = ((per_time + per_arrival * self.arrival_rate) * self._times) ** order
        counted = (per_time * self._times[:, None] + per_arrival * _COUNTS) ** order
        return np.asarray(self._usual @ averaged + (self._by_count * counted).sum(axis=(2, 3)))

    def _square(self, per_time: float, per_arrival: float) -> float:
        """The second moment of that sum over all the attempts between two departures."""
        slope = per_time + per_arrival * self.arrival_rate
        mean = slope * self.service.mean
        square = slope**2 * self.service.moment(2)
        square += per_arrival**2 * self.arrival_rate * self.service.mean
        chance, first = (self._moment(order, per_time, per_arrival) for order in (0, 1))
        repeats = chance[0, 1] / chance[1, 0]
        cross = (first[0, 1] + repeats * first[1, 1]) * mean / chance[1, 0]
        return float(self.attempts * square + 2 * cross)


def feedback_queue(
    arrival_rate: float, service: Distribution, feedback: float | tuple[float, float] | FeedbackRule
) -> FeedbackQueue:
    """The M/G/1 queue in which the chance of a repeat may depend on the attempt.

    Parameters
    ----------
    arrival_rate : float
        Poisson messages per unit time.
    service : Distribution
        The time of one attempt.
    feedback : float, pair of float or callable
        The chance that an attempt must be repeated. It is a number (Bernoulli); a pair, for after a
        departure and after a feedback (Markovian); or a function of whether the server's last
        attempt fed back, the service time, and the arrivals during it, which must accept arrays.
        More than 256 arrivals in one attempt count as 256.

    Returns
    -------
    FeedbackQueue
        With `attempts`, `load`, `mean_present`, `mean_sojourn`, `queue_lengths(most)`,
        `busy_period`, `output_interval` and `departure_interval`. For percentiles, see
        `feedback_at_entry`.

    Raises
    ------
    ValueError
        If the rate is not above 0, a chance is not from 0 to 1, or a message would never leave.

    Notes
    -----
    See G. R. Davignon (1974), section 2.3.

    Examples
    --------
    >>> from queues import Exponential
    >>> def collides(fed_back, service, arrivals):
    ...     return 0.5 * (arrivals > 0)
    >>> round(feedback_queue(0.25, Exponential(1.0), collides).attempts, 6)
    1.111111
    """
    require_positive(arrival_rate=arrival_rate)
    if not callable(feedback) and np.shape(feedback) not in ((), (1,), (2,)):
        raise ValueError("feedback must be one chance, a pair, or a function")

    def chances(fed_back: bool, times: Floats) -> tuple[Floats, Floats]:
        """The chance with very many arrivals, and the rest of it spread over the counts."""
        column = times.reshape(-1, 1)
        given = (
            feedback(fed_back, column, _COUNTS)
            if callable(feedback)
            else np.broadcast_to(feedback, 2)[int(fed_back)]
        )
        table = np.broadcast_to(np.asarray(given, dtype=float), (len(column), len(_COUNTS)))
        if not ((table >= 0) & (table <= 1)).all():
            raise ValueError("a chance of feedback must lie between 0 and 1")
        mean = arrival_rate * column
        poisson = np.exp(special.xlogy(_COUNTS, mean) - mean - special.gammaln(_COUNTS + 1))
        return table[:, -1], (table - table[:, -1:]) * poisson

    def overall(fed_back: bool, times: Floats) -> Floats:
        usual, rest = chances(fed_back, times)
        return np.asarray((usual + rest.sum(axis=1)).reshape(times.shape))

    shape = smooth_edges(service, 1e-8)
    near_counts = np.arange(1, 41) ** 2 / arrival_rate
    knots = np.concatenate(
        [shape, near_counts, geometric_points(1e-6 * service.mean, shape[-1], 2.0)]
    )
    knots = np.unique(knots[knots <= shape[-1]])
    for fed_back in (False, True):
        knots = refine_edges(partial(overall, fed_back), knots, 1e-9)
    times, weights = quadrature(service, knots)
    usual, rest = map(np.array, zip(chances(False, times), chances(True, times), strict=True))
    rest *= weights[:, None]
    usual = np.stack([1 - usual, usual], axis=1) * weights
    rest = np.stack([-rest, rest], axis=1)
    if usual[1, 0].sum() + rest[1, 0].sum() < 1e-12:
        raise ValueError("under this feedback a repeated message would never leave")
    return FeedbackQueue(arrival_rate, service, times, usual, rest)
