"""Modulated queues of bounded length: a finite number of sources, or a finite buffer."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from queues.arguments import Complexes, Floats, as_count, require_fraction
from queues.inversion import Estimate
from queues.messages.modulated.embedded import EmbeddedChain, places_taken, solve_embedded
from queues.messages.modulated.net_input import (
    NetInput,
    build_environment,
    by_state,
    close_stage_rows,
)
from queues.messages.modulated.passage import fixed_atoms, invert_in_parts, sending_time
from queues.messages.modulated.stream import MessageStream
from queues.messages.schedules.arrivals import residual_transforms
from queues.messages.work import Work

_MOST_STATES = 2100
_NEGLIGIBLE = 1e-10


@dataclass(frozen=True, eq=False)
class FiniteQueue:
    """What `finite_source_queue` and `buffered_queue` find.

    `blocking` is the share of messages refused, and `throughput` the rate of those admitted.
    `mean_length` counts the one being sent. `error` is the estimated relative error of these.
    """

    stream: MessageStream
    blocking: float
    throughput: float
    mean_length: float
    error: float
    _net: NetInput = field(repr=False)
    _chain: EmbeddedChain = field(repr=False)
    _rates: Floats = field(repr=False)

    def mean_sojourn(self, *, at_size: float | None = None) -> float:
        """The mean sojourn time of the messages admitted, or of those of one size."""
        mean = self.mean_length / self.throughput
        return mean if at_size is None else self.mean_sojourn_of(self.stream.own(at_size))

    def sojourn_percentile(self, fraction: float, *, at_size: float | None = None) -> Estimate:
        """The time within which this fraction of them are done."""
        return self.percentile_of(fraction, self.stream.own(at_size))

    def mean_sojourn_of(self, own: Work) -> float:
        """The mean sojourn time of a message with this work of its own."""
        usual, its = (
            sending_time(self._net, self._chain.begun, work) for work in (self.stream.message, own)
        )
        return max(0.0, self.mean_length / self.throughput - usual) + its

    def percentile_of(self, fraction: float, own: Work) -> Estimate:
        """A percentile of the sojourn time of a message with this work of its own."""
        require_fraction(fraction=fraction)
        chain, stream = self._chain, self.stream
        net, members = self._net.lumped()
        whole, partial = (weights @ members for weights in self._found)
        repeats = stream.message.with_chance(stream.retransmit)
        ahead = np.append(0, chain.levels[:-1])

        def transform(t: Complexes) -> Complexes:
            roots = net.roots(t)
            s = roots.values.ravel()
            message = 1 - stream.message.complement(s)[:, None]
            rests = np.zeros((len(s), len(partial)), dtype=complex)
            known = residual_transforms(chain.step_rate, stream.size, s, len(partial) - 1)
            rests[:, : len(known)] = known.T / chain.step_rate
            rests[:, -1] = Work.of(stream.size).residual(s) - rests.sum(axis=1)
            rests *= 1 - repeats.complement(s)[:, None]
            begun = np.tensordot(rests, partial[:, 1:], axes=1)
            rows = message**ahead @ whole + np.einsum(
                "sl,sln->sn", message ** (ahead[1:] - 1), begun
            )
            rows *= 1 - own.complement(s)[:, None]
            return np.asarray(roots.carry(rows.reshape(*roots.values.shape, -1)).sum(axis=1))

        at_once = (chain.idle * self._rates[0] / self.throughput) @ members
        atoms = fixed_atoms(net, at_once, own.plus(stream.ahead_in_group))
        entries = len(net.speeds) ** 2 * (len(net.speeds) + len(ahead)) + 4 * len(partial)
        found = invert_in_parts(transform, entries, fraction, self.mean_sojourn_of(own), atoms)
        return Estimate(found.value, found.error + self.error)

    @cached_property
    def _found(self) -> tuple[Floats, Floats]:
        """Admissions by the messages ahead and the state: with none begun, and by steps into one.

        The second are per unit of work sent. The first row of messages ahead is for none.
        """
        chain, rates = self._chain, self._rates / self.stream.group / self.throughput
        places = places_taken(len(rates), self.stream.group)[:, :-1].T
        whole = places @ (np.vstack([chain.idle, chain.stalled]) * rates)
        return whole, places[:, 1:] @ (chain.sending * rates[1:])


def finite_source_queue(
    sources: int,
    stream: MessageStream,
    generator: ArrayLike | None = None,
    speeds: ArrayLike = 1.0,
    *,
    buffer: int | None = None,
) -> FiniteQueue:
    """The M/G/1//N queue: each source pauses, sends one message, and waits until that is done.

    Parameters
    ----------
    sources : int
        The number of sources.
    stream : MessageStream
        The messages. Its `arrival_rate` is that of one source while it pauses. It has no groups.
    generator, speeds : array_like, optional
        A Markov chain and the link's speed in its states, as for `modulated_queue`.
    buffer : int, optional
        The most messages present. A source that is refused starts a new pause.

    Returns
    -------
    FiniteQueue
        With `blocking`, `throughput`, `mean_length`, `error`, `mean_sojourn(at_size=)` and
        `sojourn_percentile(fraction, at_size=)`. Messages are sent in order of arrival.

    Raises
    ------
    ValueError
        If a count is not whole, an array is misshapen, negative or NaN, or the stream has groups.

    Notes
    -----
    Only the likely queue lengths are followed, up to 2,100 pairs of length and state. What that
    leaves out is in `error`. With one state the mean is that of Takács's formula.

    Examples
    --------
    >>> from queues import Deterministic, MessageStream
    >>> queue = finite_source_queue(10, MessageStream(0.1, Deterministic(1.0)))
    >>> round(queue.throughput, 6), round(queue.mean_sojourn(), 6)
    (0.821003, 2.180219)
    """
    sources = as_count("sources", sources, 1)
    if stream.group != 1:
        raise ValueError("a source has one message at a time, so its stream can have no groups")
    top = sources if buffer is None else min(sources, as_count("buffer", buffer, 1))
    net = build_environment(generator, speeds)
    return _solve(net, stream, lambda present: sources - present, top)


def buffered_queue(
    buffer: int, stream: MessageStream, generator: ArrayLike | None = None, speeds: ArrayLike = 1.0
) -> FiniteQueue:
    """The MMPP/G/1/N queue: modulated arrivals and speed, and room for `buffer` messages in all.

    Parameters
    ----------
    buffer : int
        The most messages present. Those of a group are admitted as far as they fit.
    stream : MessageStream
        The messages, which are sent in order of arrival.
    generator, speeds : array_like, optional
        A Markov chain and the link's speed in its states, as for `modulated_queue`.

    Returns
    -------
    FiniteQueue
        As from `finite_source_queue`, whose notes apply.

    Raises
    ------
    ValueError
        If `buffer` is not a whole number from 1 up, or an array is misshapen, negative or NaN.

    Examples
    --------
    >>> from queues import Exponential, MessageStream
    >>> round(buffered_queue(3, MessageStream(1.0, Exponential(1.0))).blocking, 9)
    0.25
    """
    top = as_count("buffer", buffer, 1)
    return _solve(build_environment(generator, speeds), stream, np.ones_like, top)


def _solve(
    net: NetInput, stream: MessageStream, senders: Callable[[Floats], Floats], top: int
) -> FiniteQueue:
    """Solve on a range of lengths about the likeliest, widened until its ends are seldom seen.

    With n present, messages arrive at `senders(n)` times the stream's rate.
    """
    rate = by_state("arrival_rate", stream.arrival_rate, len(net.speeds))
    capacity = float(net.probabilities @ net.speeds)
    # A crawl in a state that is next to never seen would make every step tiny.
    crawls = (net.speeds < 0.1 * capacity) & (net.probabilities * net.speeds < 1e-10 * capacity)
    net = replace(net, speeds=np.where(crawls, 0.0, net.speeds))
    each = float(net.probabilities @ rate) * stream.message.mean / capacity
    probes = np.unique(np.linspace(0, top, min(top, 10**6) + 1).round())
    centre = int(probes[np.count_nonzero(senders(probes[:-1]) * each > 1)])
    most_levels = max(8, _MOST_STATES // len(rate))
    below = above = min(24, most_levels // 2)
    while True:
        low, high = max(1, centre - below), min(top, centre + above)
        rates = np.outer(senders(np.append(0.0, np.arange(low, high + 1))), rate)
        chain = solve_embedded(net, stream, rates, low)
        shares = chain.busy.sum(axis=1)
        length = float(chain.levels @ shares)
        under, over = shares[0] * (low > 1), shares[-1] * (high < top) * top / length
        room = most_levels - len(shares)
        if max(under, over) < _NEGLIGIBLE or room < 2:
            break
        sides = int(under >= _NEGLIGIBLE) + int(over >= _NEGLIGIBLE)
        # An end that is often reached, even so far out, belongs to a state in overload.
        growth = 8 if len(shares) > 90 and max(under, over) > 1e-5 else 1
        if top <= most_levels and top < 2 * (1 + growth) * len(shares):
            below = above = top  # Two more solves would cost more than one of every length.
        else:
            below += min(growth * below, room // sides) * int(under >= _NEGLIGIBLE)
            above += min(growth * above, room // sides) * int(over >= _NEGLIGIBLE)

    offered = (np.vstack([chain.idle, chain.busy]) * rates).sum(axis=1)
    refused = (1 - 1 / stream.group) ** np.arange(len(offered) - 1.0, -1, -1)
    throughput = float(offered @ (1 - refused))
    blocking = float(offered @ refused / offered.sum()) if high == top else 0.0
    error = 1e-11 + under * math.sqrt(top) + over + chain.unsettled * top / length
    net = close_stage_rows(net, stream.size.mean)
    return FiniteQueue(stream, blocking, throughput, length, float(error), net, chain, rates)
