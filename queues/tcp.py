"""The time that TCP's handshake and slow start add to a transfer. Sizes are in bits here."""

import math
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from queues.arguments import Floats, as_finite, require_fraction, require_positive
from queues.distributions import Distribution
from queues.roots import bisect

#: Ten packets of 1,500 bytes (RFC 6928).
INITIAL_WINDOW = 10 * 1500 * 8.0
#: The round trips before any data arrives: the handshake, then the request and its first reply.
SET_UP = 2
_DOUBLINGS = 2.0 ** np.arange(64)


@dataclass(frozen=True)
class TcpTransfers:
    """Transfers on new TCP connections, timed from the first SYN.

    A transfer takes the time that it would under ideal sharing, and also the time for which it has
    nothing in flight: two round trips of set-up, and the part of each round of slow start that its
    window does not fill at the peak rate.

    Parameters
    ----------
    round_trip : float
        In seconds, on an idle link. `under_load` gives that of a busy one.
    sizes : Distribution
        The sizes of the transfers, in bits.
    peak_rate : float, optional
        The rate at which slow start ends, in bits a second: the lower of the transfer's own limit
        and the link's capacity.
    initial_window : float, optional
        The bits sent in the first round. Each later round sends twice as many as the last.

    Raises
    ------
    ValueError
        If a number is not above 0.

    Notes
    -----
    Slow start is that of RFC 5681. Losses and time-outs are left out. docs/models/tcp.md holds the
    model against transfers measured on Linux.

    Examples
    --------
    >>> from queues import Exponential, processor_sharing
    >>> tcp = TcpTransfers(round_trip=0.04, sizes=Exponential(16e6), peak_rate=50e6)
    >>> ideal = processor_sharing(4.0, 16e6, 100e6, peak_rate=50e6).mean_sojourn
    >>> round(ideal, 3), round(ideal + tcp.under_load(ideal).mean_added, 3)
    (0.542, 0.825)
    """

    round_trip: float
    sizes: Distribution
    peak_rate: float = math.inf
    initial_window: float = INITIAL_WINDOW

    def __post_init__(self) -> None:
        require_positive(round_trip=self.round_trip, initial_window=self.initial_window)
        if self.peak_rate != math.inf:
            require_positive(peak_rate=self.peak_rate)

    @cached_property
    def _rounds(self) -> tuple[Floats, Floats]:
        """The bits sent by the end of each round that leaves the sender idle, and for how long."""
        windows = self.initial_window * _DOUBLINGS
        idle = self.round_trip - windows / self.peak_rate
        return windows.cumsum()[idle > 0], idle[idle > 0]

    def added(self, size: ArrayLike) -> Floats:
        """The seconds that TCP adds to a transfer of each size."""
        sent, idle = self._rounds
        waits = SET_UP * self.round_trip + np.append(0.0, idle.cumsum())
        return np.asarray(waits[np.searchsorted(sent, as_finite("size", size, 0.0))])

    @cached_property
    def mean_added(self) -> float:
        """The mean of `added` over the sizes."""
        sent, idle = self._rounds
        return SET_UP * self.round_trip + float(self.sizes.sf(sent) @ idle)

    def under_load(self, ideal_mean: float) -> Self:
        """These transfers on a link where ideal sharing gives them this mean sojourn time.

        The round trip grows by the wait in the link's buffer. That is taken to be exponential, with
        the time lost to sharing spread over a transfer's round trips, and cut off where the buffer
        is full: at one round trip, for the share of its time that a transfer loses.
        """
        require_positive(ideal_mean=ideal_mean)
        lost = ideal_mean - self.sizes.mean / self.peak_rate
        if lost <= 0:
            return self
        trips = replace(self, peak_rate=math.inf).mean_added / self.round_trip
        backlog, most = lost / trips, self.round_trip * lost / ideal_mean
        return replace(self, round_trip=self.round_trip - backlog * math.expm1(-most / backlog))

    def throughput(self, fraction: float, ideal_throughput: float, ideal_mean: float) -> float:
        """The rate that `fraction` of all transfers reach, given that rate under ideal sharing.

        The ideal time for each bit is taken to be independent of the size, and a shifted
        exponential with the given mean sojourn time and percentile.
        """
        require_fraction(fraction=fraction)
        sizes, chances = _size_grid(self.sizes)
        added, named = self.added(sizes) / sizes, 1 / ideal_throughput
        least = min(1 / self.peak_rate, named)
        distance = abs(named - ideal_mean / self.sizes.mean)
        scale = max(distance / max(-math.log1p(-fraction) - 1, 0.5), 1e-9 * added.min())

        def reached(log_time: float) -> bool:
            left = math.exp(log_time) - added
            tails = np.exp(np.minimum(math.log1p(-fraction) + (named - left) / scale, 0.0))
            return bool(np.where(left < least, 1.0, tails) @ chances <= 1 - fraction)

        ends = math.log(named + added.max()), math.log(least + added.min())
        return math.exp(-bisect(reached, *ends, 1e-8))


@lru_cache(maxsize=16)
def _size_grid(sizes: Distribution) -> tuple[Floats, Floats]:
    """Many sizes and their chances, closest together among the smallest."""
    edges = np.linspace(0, 1, 2001) ** 3
    values = sizes.quantile((edges[1:] + edges[:-1]) / 2)
    return np.maximum(values, 1e-12 * sizes.mean), np.diff(edges)
