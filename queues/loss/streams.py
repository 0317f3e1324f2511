"""Streams of calls that come from few sources, in bursts or as overflow, or that redial."""

import math
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, replace
from typing import Self

import numpy as np
from scipy import special

from queues.arguments import (
    Floats,
    require_count,
    require_fraction,
    require_nonnegative,
    require_positive,
    require_probability,
)
from queues.loss.overflow import interrupted_poisson
from queues.loss.poisson import Population, tilt


@dataclass(frozen=True)
class CallStream:
    """The calls of one service, for `stream_loss`. With the defaults they are Poisson.

    Parameters
    ----------
    erlangs : float
        The mean number of calls that would be present if none were refused.
    rate : float
        The capacity that a call takes.
    holding : float
        The mean of the exponential holding time.
    reserve : float
        A call is admitted only if this much capacity would still be free.
    burst, burst_share, burst_duration : float
        Attempts come `burst` times as fast for that share of the time, in exponential spells of
        that mean, and between spells so much slower that the factor is 1 on average.
    peakedness : float
        The variance over the mean of overflow traffic. It takes the place of bursts and sources.
    redial, redial_after : float
        The chance that a refused attempt is repeated, each time, and the mean exponential wait.
    sources, source_share : int, float
        A finite population brings this share of the load, and the rest is Poisson. A source
        alternates between a call and an exponential pause, which starts anew when it gives up.

    Raises
    ------
    ValueError
        If a value is out of range or values contradict each other.

    Examples
    --------
    >>> round(CallStream(20, burst=2.5, burst_share=0.1, burst_duration=5).lull, 3)
    0.833
    """

    erlangs: float
    rate: float = 1.0
    holding: float = 1.0
    _: KW_ONLY
    reserve: float = 0.0
    burst: float = 1.0
    burst_share: float = 0.0
    burst_duration: float = 0.0
    peakedness: float = 1.0
    redial: float = 0.0
    redial_after: float = 0.0
    sources: int = 0
    source_share: float = 1.0

    def __post_init__(self) -> None:
        require_positive(erlangs=self.erlangs, rate=self.rate, holding=self.holding)
        require_nonnegative(reserve=self.reserve)
        require_probability(redial=self.redial, source_share=self.source_share)
        require_count(sources=self.sources)
        for name in ("burst", "peakedness"):
            if not 1 <= getattr(self, name) < math.inf:
                raise ValueError(f"{name} must be finite and at least 1, not {getattr(self, name)}")
        if self.redial:
            require_positive(redial_after=self.redial_after)
        if self.burst > 1:
            require_fraction(burst_share=self.burst_share)
            require_positive(burst_duration=self.burst_duration)
            if self.burst * self.burst_share > 1 + 1e-9:
                raise ValueError(f"burst must be at most 1 / burst_share, {1 / self.burst_share:g}")
        if self.peakedness > 1 and (self.burst > 1 or self.sources):
            raise ValueError("peakedness takes the place of burst and sources; give only one")
        if self.sources and self.erlangs * self.source_share >= self.sources:
            raise ValueError(f"{self.sources} sources must bring fewer erlangs than their number")

    @property
    def lull(self) -> float:
        """The factor on attempts between bursts."""
        return max(0.0, (1 - self.burst * self.burst_share) / (1 - self.burst_share))

    @property
    def direct_erlangs(self) -> float:
        """The load that does not come from the sources."""
        return self.erlangs * (1 - self.source_share) if self.sources else self.erlangs

    @property
    def idle_erlangs(self) -> float:
        """A source's holding time over its pause."""
        own = self.erlangs - self.direct_erlangs
        return own / (self.sources - own) if own else 0.0

    @property
    def switching(self) -> tuple[float, float]:
        """The rates at which a burst begins, and at which it ends."""
        ending = 1 / self.burst_duration
        return ending * self.burst_share / (1 - self.burst_share), ending

    def as_bursts(self, spare: float) -> Self:
        """The stream with any peakedness replaced by bursts.

        They are fitted for a link that has room for about `spare` calls more than its mean.
        """
        if self.peakedness < 1 + 1e-6:
            return replace(self, peakedness=1.0)
        deviation = math.sqrt(self.erlangs * self.peakedness)
        spare = min(max(spare, deviation + 2), 7 * deviation + 2 * self.peakedness)
        share, spell = interrupted_poisson(self.erlangs, self.peakedness, int(self.erlangs + spare))
        duration = spell * self.holding
        return replace(
            self, peakedness=1.0, burst=1 / share, burst_share=share, burst_duration=duration
        )

    @property
    def variance(self) -> float:
        """The variance of the capacity that it would hold with no limit."""
        return sum(variance for variance, _ in self.swings())

    def swings(self) -> list[tuple[float, float]]:
        """The variance and the correlation time of each independent part of the capacity held.

        These hold with no limit; for bursts of sources, to first order in the burst.
        """
        found = []
        for origin in origins([self]):
            relaxation = 1 / (1 / self.holding - origin.feedback)
            variance = origin.erlangs * relaxation / self.holding
            found.append((variance * self.rate**2, min(relaxation, self.holding)))
        if self.burst > 1:
            spread = (self.burst - 1) * (1 - self.lull)
            memory, slow = 1 / sum(self.switching), max(time for _, time in found)
            response = sum(variance for variance, _ in found) / self.rate
            found.append((response**2 * spread * memory / (memory + slow), memory + slow))
        return found


@dataclass(frozen=True)
class Origin:
    """The calls of a stream that come directly, or those that come from its sources.

    With n of them present, attempts come at `base + feedback * n` times the factor of any burst.
    The feedback is negative for sources, and positive where it stands for peakedness (Delbrouck).
    """

    owner: int  # the stream's place in its list
    stream: CallStream
    erlangs: float
    base: float
    feedback: float

    def mean_at(self, factor: float) -> float:
        """The calls present with no limit, were attempts to come this many times as fast."""
        return factor * self.base / (1 / self.stream.holding - factor * self.feedback)

    def extent(self, thinning: float = 1.0, deviations: float = 7.0) -> tuple[float, float]:
        """Bounds on the calls present: below, if that share is admitted; above, if all are."""
        stream = self.stream
        least = most = 1.0
        if stream.burst > 1:
            # The recent share of time in bursts has a beta distribution.
            memory = 1 / (1 / stream.holding - stream.burst * min(self.feedback, 0.0))
            begins, ends = (rate * memory for rate in stream.switching)
            tail = math.exp(-(deviations**2) / 2)
            span = stream.burst - stream.lull
            least = stream.lull + span * float(special.betaincinv(begins, ends, tail))
            most = stream.burst - span * float(special.betaincinv(ends, begins, tail))
        low, high = self.mean_at(least * thinning), self.mean_at(most)
        reach = deviations * math.sqrt(stream.peakedness)
        top = high + reach * math.sqrt(high) + reach**2 / (5 if self.feedback <= 0 else 2)
        return (
            max(low - reach * math.sqrt(low), 0.0),
            min(top, stream.sources) if self.feedback < 0 else top,
        )


def origins(streams: Sequence[CallStream]) -> list[Origin]:
    """The origins of these streams' calls, but for any that brings none."""
    found = []
    for k, stream in enumerate(streams):
        ending = 1 / stream.holding
        if direct := stream.direct_erlangs:
            smooth = ending / stream.peakedness
            found.append(Origin(k, stream, direct, direct * smooth, ending - smooth))
        if each := stream.idle_erlangs * ending:
            found.append(Origin(k, stream, stream.erlangs - direct, stream.sources * each, -each))
    return found


def end_alike(parts: list[Origin]) -> bool:
    """Whether the occupancy alone says how fast calls begin and end, whatever their mix."""
    kinds = {(part.stream.rate, part.stream.holding) for part in parts}
    return len(parts) == 1 or (len(kinds) == 1 and not any(part.feedback for part in parts))


def extents(parts: list[Origin], capacity: float, deviations: float = 7.0) -> tuple[Floats, Floats]:
    """The fewest and the most calls of each origin that are ever likely to be present."""
    rates = np.array([part.stream.rate for part in parts])
    most = np.array([part.extent(deviations=deviations)[1] for part in parts])
    # The others are squeezed most when every stream is at its busiest, and redials.
    direct, populations = [], []
    for part, calls in zip(parts, most.tolist(), strict=True):
        stream, attempts = part.stream, 1.01 / (1.01 - part.stream.redial)
        direct.append(calls * attempts if part.feedback >= 0 else 0.0)
        if part.feedback < 0:  # A refused source is free to call again, so sources yield less.
            odds = stream.idle_erlangs * stream.burst * attempts
            populations.append(Population(stream.rate, math.ceil(calls * (1 + 1 / odds)), odds))
    room = capacity - max(part.stream.reserve for part in parts)
    shares = np.exp(tilt(direct, rates.tolist(), room, populations) * rates)
    if len({part.stream.reserve for part in parts}) > 1 and most @ rates > room:
        shares *= 0
    pairs = zip(parts, shares.tolist(), strict=True)
    return np.array([part.extent(share, deviations)[0] for part, share in pairs]), most


@dataclass(frozen=True)
class Solution:
    """What a chain gives: by stream, and the distribution of the capacity held."""

    blocking: Floats
    carried: Floats
    values: Floats
    weights: Floats
