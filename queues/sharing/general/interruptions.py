"""Processor sharing on a link that is interrupted (Núñez Queija 2000, chapter 3)."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from queues.arguments import as_count, require_fraction, require_positive
from queues.distributions import Distribution, Exponential
from queues.inversion import Estimate, percentile
from queues.sharing.general.branching import Branching, GivenStart
from queues.sharing.processor import FlowCount, infinite_count


@dataclass(frozen=True)
class InterruptedSharing:
    """Flows that share a link equally, which at times sends nothing.

    A mean time needs the spell's second moment to be finite, and a variance its third; percentiles
    need neither. Times come as an `Estimate`, whose error is relative.

    Parameters
    ----------
    arrival_rate : float
        Of Poisson flows.
    size : float
        The mean of their sizes, which are exponential.
    capacity : float
        While the link is up. One flow can take it whole.
    spell : Distribution
        The length of an interruption.
    uptime : float
        The mean time between interruptions, which is exponential.

    Raises
    ------
    ValueError
        If a number is not above 0.

    References
    ----------
    R. Núñez Queija, Processor-Sharing Models for Integrated-Services Networks (2000), chapter 3.

    Examples
    --------
    >>> from queues import Deterministic
    >>> link = InterruptedSharing(1.2, 50.0, 100.0, spell=Deterministic(4.0), uptime=20.0)
    >>> round(link.mean_at_size(200.0).value, 6)
    11.544645
    """

    arrival_rate: float
    size: float
    capacity: float
    spell: Distribution
    uptime: float

    def __post_init__(self) -> None:
        require_positive(arrival_rate=self.arrival_rate, size=self.size)
        require_positive(capacity=self.capacity, uptime=self.uptime)

    @property
    def availability(self) -> float:
        """The share of time that the link is up."""
        return self._model.availability

    @property
    def stable(self) -> bool:
        """Whether the link carries its load."""
        return self._model.slack > 1e-12

    @property
    def _unit(self) -> float:
        """The time to send a flow of mean size, in which the model counts."""
        return self.size / self.capacity

    @cached_property
    def _model(self) -> Branching:
        unit = self._unit
        return Branching(self.arrival_rate * unit, unit / self.uptime, self.spell.scaled(1 / unit))

    def _seen(self, order: int) -> float:
        """E[R**order], where R is what an arrival must wait of a spell: zero if the link is up."""
        model = self._model
        return model.availability * model.spell_rate * model.spell.moment(order + 1) / (order + 1)

    def _count_while_up(self) -> tuple[float, float]:
        """The mean (3.4) and the variance of the flows present while the link is up."""
        rate, slack = self._model.arrival_rate, self._model.slack
        odds, early = rate / self.availability / slack, rate * self._seen(1)
        mean = odds * (1 + early)
        return mean, mean**2 + mean + odds * (2 * early + rate**2 * self._seen(2))

    def solve(self) -> FlowCount:
        """The number of flows present: those while the link is up, plus a spell's arrivals."""
        if not self.stable:
            return infinite_count()
        rate = self._model.arrival_rate
        mean, variance = self._count_while_up()
        early = rate * self._seen(1)
        if variance < math.inf:
            variance += early + rate**2 * self._seen(2) - early**2
        mean += early
        return FlowCount(mean, variance, 0.0, mean / self.arrival_rate, self._model.chances)

    def mean_at_size(self, size: float) -> Estimate:
        """The mean sojourn time of a flow of one size (3.41)."""
        require_positive(size=size)
        if not self.stable:
            return Estimate(math.inf)
        up, rate, slack = self.availability, self._model.arrival_rate, self._model.slack
        x, spare = size / self.size, up * slack
        backlog = rate * (up + spare) / spare**2 * -math.expm1(-slack * x)
        return Estimate(self._unit * (x / spare + self._seen(1) * (1 + backlog)))

    def _delay_moments(self, size: float) -> tuple[float, float, float]:
        """E[C1], E[C1^2] / 2 and Var[C0] / 2 of section 3.4, in the model's unit of time."""
        from scipy.linalg import expm

        up, rate, slack = self.availability, self._model.arrival_rate, self._model.slack
        # With C1 the delay that one other flow causes and C0 the time when there is none, the
        # vector (1, E[C1], E[C1]^2, E[C1^2] / 2, Var[C0] / 2) obeys linear equations in the size.
        spells = self._seen(1) / up * np.array([1, 2 * rate, rate**2, 0, 0])
        growth = np.array(
            [
                np.zeros(5),
                [1 / up, -slack, 0, 0, 0],
                [0, 2 / up, -2 * slack, 0, 0],
                spells + np.array([0, 1 / up, rate / up, -slack, 0]),
                spells + np.array([0, 0, 0, rate / up, 0]),
            ]
        )
        _, each, _, half_square, half_alone = expm(growth * size / self.size)[:, 0]
        return each, half_square, half_alone

    def variance_at_size(self, size: float) -> Estimate:
        """The variance of the sojourn time of a flow of one size."""
        require_positive(size=size)
        if not self.stable or self._seen(2) == math.inf:
            return Estimate(math.inf)
        rate = self._model.arrival_rate
        each, half_square, half_alone = self._delay_moments(size)
        mean, variance = self._count_while_up()
        found = mean * (2 * half_square - each**2) + variance * each**2
        added = rate * each
        spell = (
            self._seen(2) * (1 + 3 * added + 3 * added**2)
            + 4 * rate * self._seen(1) * half_square
            - (self._seen(1) * (1 + 2 * added)) ** 2
        )
        return Estimate(float(self._unit**2 * (2 * half_alone + found + spell)))

    def heavy_traffic(self, size: float) -> Exponential:
        """The distribution that the time at one size approaches near full load (Theorem 3.8.2)."""
        require_positive(size=size)
        if not self.stable or self._seen(1) == math.inf:
            raise ValueError("the limit needs a stable link and spells of finite variance")
        stretch = (1 + self._model.arrival_rate * self._seen(1)) / self.availability
        return Exponential(size / self.capacity * stretch / self._model.slack)

    def percentile(self, fraction: float) -> Estimate:
        """The time within which `fraction` of all flows finish."""
        return self._percentile(
            fraction,
            1.0,
            lambda model, guess: percentile(
                model.over_all_sizes, fraction, guess, tolerance=1e-6, max_terms=512
            ),
        )

    def percentile_at_size(self, fraction: float, size: float) -> Estimate:
        """The time within which `fraction` of the flows of one size finish (Theorem 3.6.1)."""
        require_positive(size=size)
        x = size / self.size

        def search(model: Branching, guess: float) -> Estimate:
            return percentile(
                lambda s: model.delay_at_size(x, s),
                fraction,
                max(guess - x, 1e-3 * guess),
                shift=x,
                jumps=model.undisturbed(x),
                tolerance=1e-6,
                max_terms=512,
            )

        return self._percentile(fraction, x, search)

    def _percentile(
        self, fraction: float, size: float, search: Callable[[Branching, float], Estimate]
    ) -> Estimate:
        """Search with a coarse quadrature, then a fine one; their difference is its error."""
        require_fraction(fraction=fraction)
        if not self.stable:
            return Estimate(math.inf)
        model = self._model
        in_spell = model.spell.mean if fraction > self.availability * model.slack else 0.0
        guess = size * (1 - math.log1p(-fraction)) / (self.availability * model.slack) + in_spell
        rough = search(replace(model, nodes=7), guess / 2)
        fine = search(model, rough.value)
        return Estimate(fine.value * self._unit, fine.error + abs(rough.value / fine.value - 1))


@dataclass(frozen=True)
class SojournGivenFlows(InterruptedSharing):
    """An `InterruptedSharing` whose sojourn times are those of a flow that finds `others` present.

    The time is a sum of independent parts: C0 for the flow itself, and one C1 for each flow that
    it finds or that arrives before the link is up. `solve` and `heavy_traffic` still describe the
    link in its steady state. With a peak rate, a limit or calls, use `ModulatedSharing.tagged`.

    Parameters
    ----------
    arrival_rate, size, capacity, spell, uptime
        As for `InterruptedSharing`.
    others : int
        The flows present when it arrives.
    remaining : Distribution, optional
        What is left of the spell, if it arrives during one. By default the link is up.

    Raises
    ------
    ValueError
        If a number is out of its range, or the link is overloaded.

    References
    ----------
    R. Núñez Queija, Processor-Sharing Models for Integrated-Services Networks (2000), Theorem
    3.2.5 and equations (3.32) to (3.35).

    Examples
    --------
    >>> from queues import Deterministic
    >>> flow = SojournGivenFlows(1.2, 50.0, 100.0, Deterministic(4.0), 20.0, others=3)
    >>> round(flow.mean_at_size(200.0).value, 4)
    9.1902
    """

    others: int = 0
    remaining: Distribution | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "others", as_count("others", self.others))
        if not self.stable:
            raise ValueError("the link is overloaded, so flows pile up without end")

    @cached_property
    def _model(self) -> GivenStart:
        unit = self._unit
        link = self.arrival_rate * unit, unit / self.uptime, self.spell.scaled(1 / unit)
        remaining = self.remaining and self.remaining.scaled(1 / unit)
        return GivenStart(*link, others=self.others, remaining=remaining)

    def mean_at_size(self, size: float) -> Estimate:
        """The mean sojourn time of such a flow of one size (3.32, 3.33)."""
        require_positive(size=size)
        model, x = self._model, size / self.size
        spare = model.availability * model.slack
        each = -math.expm1(-model.slack * x) / spare
        alone = (x - model.arrival_rate * each) / spare
        wait = model.remaining.mean if model.remaining else 0.0
        found = self.others + model.arrival_rate * wait
        return Estimate(self._unit * (wait + alone + found * each))

    def variance_at_size(self, size: float) -> Estimate:
        """The variance of that time (3.34, 3.35)."""
        require_positive(size=size)
        if self.spell.moment(2) == math.inf:
            return Estimate(math.inf)
        rate, left = self._model.arrival_rate, self._model.remaining
        each, half_square, half_alone = self._delay_moments(size)
        variance = 2 * half_alone + self.others * (2 * half_square - each**2)
        if left is not None:
            variance += (left.moment(2) - left.mean**2) * (1 + rate * each) ** 2
            variance += 2 * rate * left.mean * half_square
        return Estimate(float(self._unit**2 * variance))
