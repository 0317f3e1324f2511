"""The transform of the sojourn time under processor sharing with interruptions.

Time is in units of the mean size over the capacity. With arrival rate l, spells at rate v and spell
transform f, a stretch of sending costs real time with exponent P(z) = z + v (1 - f(z)). Counted in
the service x that each flow present receives, the flows form a branching process, and with
u = 1 - g1 equations (3.12) and (3.13) of Núñez Queija (2000) read

    du/dx = F(u) = (1 - u) P(s + l u) - u,        d(log g0)/dx = -P(s + l u).

F has one root u* with |1 - u| <= 1 and is analytic there, so both are integrated along a straight
line in u, not along the spiral that u follows. The cost then grows with neither s nor x.
"""

import math
from dataclasses import dataclass

import numpy as np

from queues.arguments import Complexes, Floats
from queues.distributions import Distribution
from queues.inversion import Jumps, Transform
from queues.sharing.general.sizes import gauss_panel
from queues.transforms import clip_real, fixed_point


@dataclass(frozen=True)
class Branching:
    """The transforms for one link. `nodes` sets the accuracy of their quadratures."""

    arrival_rate: float
    spell_rate: float
    spell: Distribution
    nodes: int = 10

    @property
    def availability(self) -> float:
        """The share of time that the link is up."""
        return 1 / (1 + self.spell_rate * self.spell.mean)

    @property
    def slack(self) -> float:
        """The share of that time in which it is idle."""
        return 1 - self.arrival_rate / self.availability

    def _stretch(self, z: Complexes) -> Complexes:
        """P(z) / z - 1: the time lost to spells."""
        return self.spell_rate * self.spell.mean * self.spell.residual_laplace(clip_real(z))

    def _cost(self, z: Complexes) -> Complexes:
        return z * (1 + self._stretch(z))

    def _root(self, s: Complexes) -> Complexes:
        def image(u: Complexes) -> Complexes:
            cost = self._cost(s + self.arrival_rate * u)
            return cost / (1 + cost)

        return fixed_point(image, image(0 * s))

    def count_transform(self, u: Complexes) -> Complexes:
        """E[(1 - u)**N] for the number of flows N: formula (3.6)."""
        inflated = 1 + self._stretch(self.arrival_rate * u)
        return self.availability * inflated * self._while_up(u, inflated)

    def _while_up(self, u: Complexes, inflated: Complexes) -> Complexes:
        return self.slack / (1 - self.arrival_rate * (1 - u) * inflated)

    def _found(self, s: Complexes, u: Complexes, cost: Complexes) -> Complexes:
        """The transform of the delay due to the flows, and any spell, that an arrival finds.

        The elapsed and the remaining part of a spell are dependent. Formula (3.40) multiplies
        their transforms, which is right only for exponential spells; this is the joint transform.
        """
        inflated = 1 + self._stretch(self.arrival_rate * u)
        spell = (cost - self.arrival_rate * u * inflated) / s
        return self.availability * spell * self._while_up(u, inflated)

    def over_all_sizes(self, points: Complexes) -> Complexes:
        """E[exp(-s V)] for exponential sizes, integrated over y with u = u* (1 - exp(-y))."""
        s = points[:, None, None]
        root = self._root(s)
        first = 1e-2 * self.slack / (1 + self.arrival_rate * self.spell.mean)
        edges = np.append(0.0, np.geomspace(first, 14.0, math.ceil(math.log(14 / first))))
        unit, weights, running = gauss_panel(self.nodes)
        widths = np.diff(edges)[:, None]
        y = edges[:-1, None] + widths * unit
        u = -root * np.expm1(-y)
        cost = self._cost(s + self.arrival_rate * u)
        drift = (1 - u) * cost - u
        # Near full load F sinks into rounding error, but only where nothing is left to add.
        clear = np.abs(drift) > 1e-14 * np.abs(u)
        slope = np.divide(root * np.exp(-y), drift, out=np.ones_like(u), where=clear)  # dx/dy
        decay = (1 + cost) * slope * widths
        decay = np.abs(decay.real) + 1j * decay.imag
        whole = (decay @ weights)[..., None]
        exponent = clip_real(np.cumsum(whole, axis=1) - whole + decay @ running.T)
        found = self._found(s, u, cost)
        beyond = (found / (1 + cost))[:, -1, -1] * np.exp(-whole.sum(axis=(1, 2)))
        return np.asarray(((found * np.exp(-exponent) * slope * widths) @ weights).sum(1) + beyond)

    def delay_at_size(self, size: float, points: Complexes) -> Complexes:
        """E[exp(-s (V(size) - size))]. Newton's method finds the y at which x reaches `size`."""
        s = points[:, None]
        root = self._root(s)

        def cost_and_drift(u: Complexes) -> tuple[Complexes, Complexes]:
            cost = self._cost(s + self.arrival_rate * u)
            return cost, (1 - u) * cost - u

        costs, drifts = cost_and_drift(root * np.array([1, 1 - 1e-4, 1 + 1e-4, 0]))
        settled, last_slope = costs[:, :1], 2e-4 * root / (drifts[:, 1:2] - drifts[:, 2:3])
        unit, weights, _ = gauss_panel(3 * self.nodes)
        along, weights = np.append(unit**2, 1.0), np.append(2 * unit * weights, 0.0)[:, None]
        y = size * drifts[:, 3:] / root
        for _ in range(30):
            end = -root * np.expm1(-y)
            gaps = root - end * along
            cost, drift = cost_and_drift(end * along)
            # At the root itself the quotient is rounding noise, and its limit is used.
            clear = np.abs(gaps) > 1e-7 * np.abs(root)
            slope = np.divide(gaps, drift, out=last_slope + 0 * gaps, where=clear)
            gaps = np.where(clear, gaps, root)
            gone = last_slope * y + end * ((slope - last_slope) / gaps @ weights)
            step = (gone - size) / slope[:, -1:]
            if (np.abs(step) <= 1e-10 * np.abs(y)).all():
                break
            y = clip_real(y - step)
        if not (np.abs(step) <= 1e-6 * np.abs(y)).all():  # rounding can keep it from 1e-10
            raise ArithmeticError("the transform of the time at one size did not converge")
        sooner = end * ((cost - settled) * slope / gaps @ weights)
        z = s + self.arrival_rate * root
        lost = self.arrival_rate * root + z * self._stretch(z)
        return np.asarray(np.exp(-lost * size - sooner) * self._found(s, end, cost[:, -1:]))[:, 0]

    def chances_while_up(self, most: int) -> Floats:
        """P(N = n, link up) for n up to `most`."""
        return self.availability * _coefficients(
            lambda u: self._while_up(u, 1 + self._stretch(self.arrival_rate * u)), most
        )

    def chances(self, most: int) -> Floats:
        """P(N = n) for n up to `most`."""
        return _coefficients(self.count_transform, most)

    def undisturbed(self, size: float) -> Jumps:
        """The delays of n times the size, when nothing at all happens beside n other flows."""
        others = np.arange(256.0)
        events = others + (others + 1) * (self.arrival_rate + self.spell_rate)
        chances = self.chances_while_up(255) * np.exp(-events * size)
        return others[chances > 1e-10] * size, chances[chances > 1e-10]


def _coefficients(transform: Transform, most: int) -> Floats:
    """The probabilities behind E[(1 - u)**N], by Cauchy's formula, to within about 1e-13."""
    count = 8 * (most + 1)
    radius = 1e-15 ** (1 / count)
    values = transform(1 - radius * np.exp(-2j * np.pi * np.arange(count // 2 + 1) / count))
    found = np.fft.irfft(values, count)[: most + 1] / radius ** np.arange(most + 1)
    return np.asarray(np.maximum(found, 0.0))


@dataclass(frozen=True)
class GivenStart(Branching):
    """The transforms, from a known state instead of the steady one."""

    others: int = 0
    remaining: Distribution | None = None

    def _found(self, s: Complexes, u: Complexes, cost: Complexes) -> Complexes:
        found = (1 - u) ** self.others
        if self.remaining is None:
            return found
        return found * self.remaining.laplace(clip_real(s + self.arrival_rate * u))

    def undisturbed(self, size: float) -> Jumps:
        events = self.others + (self.others + 1) * (self.arrival_rate + self.spell_rate)
        chance = math.exp(-events * size) if self.remaining is None else 0.0
        return np.array([self.others * size]), np.array([chance])
