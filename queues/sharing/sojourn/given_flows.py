"""The sojourn time on an interrupted link, given what the flow finds there."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from queues.arguments import Complexes, as_count, require_positive
from queues.distributions import Distribution
from queues.inversion import Estimate, Jumps
from queues.sharing.general.branching import Branching
from queues.sharing.general.interruptions import InterruptedSharing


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
    def _model(self) -> "_GivenStart":
        unit = self._unit
        return _GivenStart(
            self.arrival_rate * unit,
            unit / self.uptime,
            self.spell.scaled(1 / unit),
            others=self.others,
            remaining=self.remaining and self.remaining.scaled(1 / unit),
        )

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


@dataclass(frozen=True)
class _GivenStart(Branching):
    """The transforms, from a known state instead of the steady one."""

    others: int = 0
    remaining: Distribution | None = None

    def _found(self, s: Complexes, u: Complexes, cost: Complexes) -> Complexes:
        found = (1 - u) ** self.others
        if self.remaining is None:
            return found
        z = s + self.arrival_rate * u
        return found * self.remaining.laplace(np.maximum(z.real, 0) + 1j * z.imag)

    def undisturbed(self, size: float) -> Jumps:
        events = self.others + (self.others + 1) * (self.arrival_rate + self.spell_rate)
        chance = math.exp(-events * size) if self.remaining is None else 0.0
        return np.array([self.others * size]), np.array([chance])
