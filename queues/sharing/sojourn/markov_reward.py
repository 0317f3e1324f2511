"""The time at which a Markov reward first reaches a given amount.

A chain with generator G earns Y at a rate r that depends on its state, and V is the time at which
Y reaches 1, so that P(V > t) = P(Y(t) < 1). V has an atom at 1/r for every rate, which inversion
in t would smear. But the atoms lie on rays through the origin, and along such a ray

    F(u) = P(Y(u t) < u)

is smooth in u. So F(1) can be replaced by a mixture of F at Erlang times, which turns exp(z) into
a rational function E(z) with one pole. Gil-Pelaez's formula then gives

    P(V > t) = 1/2 - (1/pi) integral Im[start E(t G + i w (t R - 1)) 1] dw / w.

The integrand no longer oscillates, so the trapezoid rule in log w takes a few dozen frequencies,
and resolves a jump as readily as a smooth stretch. Each frequency costs one factorisation, from
which a Krylov model serves all nearby t.

Where the amount is exponential, of mean 1, the same formula with E(z) = 1 / (1 - z) gives the tail
of the time over the amount, and nothing is smoothed.
"""

import functools
import math
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import Chebyshev

from queues.arguments import Complexes, Floats
from queues.chains.resolvent import Arnoldi, Resolvent, Vector
from queues.inversion import Estimate

_POLE = 14.0
_STEP = 0.24  # In log w.
_HIGHEST = 1e6
_JUMP_ERROR = 50 / _HIGHEST  # How closely the highest frequency places a jump.
_DEGREE = 14
_ORDERS = (8, 11, 14, 17, 20, 24, 30)


def reward_percentile(
    resolvent: Resolvent,
    rates: Floats,
    start: Floats,
    fraction: float,
    guess: float,
    *,
    exponential: bool = False,
) -> Estimate:
    """The least t with P(V <= t) >= fraction, which must lie above 1 / max(rates).

    With an `exponential` amount, V is the time for each unit of it.
    """
    ladder = (_ExponentialLadder if exponential else _Ladder)(resolvent, rates, start, fraction)
    time = guess
    for _ in range(40):
        ladder.centre_on(time)
        time, before = ladder.root(time, rough=False), time
        if ladder.serves(time):
            break
    else:
        return Estimate(time, max(abs(time / before - 1), 0.01))
    return Estimate(time, abs(ladder.root(time, rough=True) / time - 1) + ladder.LEAST_ERROR)


@functools.cache
def _polynomial(degree: int) -> Chebyshev:
    return Chebyshev.interpolate(lambda y: np.exp(_POLE - _POLE / y) / y**2, degree, domain=[0, 1])


def _rational_exp(z: Complexes, degree: int) -> Complexes:
    """Within about 1e-6 of exp(z) for z <= 0 at degree 14, and vanishing far from the origin."""
    y = _POLE / (_POLE - z)
    return np.asarray(y**2 * _polynomial(degree)(y))


@dataclass(frozen=True)
class _Rung:
    """Two models of G + i w R at one frequency w, good for times near `centre`.

    Each holds a row of eigenvalues above a row of their weights, padded with zeros.
    """

    frequency: float
    centre: float
    fine: Complexes
    rough: Complexes

    def serves(self, time: float) -> bool:
        return abs(math.log(time / self.centre)) * math.hypot(_POLE, self.frequency) <= 4


class _Ladder:
    """The frequencies w = lowest sinh((j + 1/2) step), as far up as they matter."""

    #: The real part of the models' pole; the share of the tail that may be lost; and its effect.
    POLE, LOST, LEAST_ERROR = _POLE, 1e-4, _JUMP_ERROR
    kernel = staticmethod(_rational_exp)

    def __init__(self, resolvent: Resolvent, rates: Floats, start: Floats, fraction: float) -> None:
        self.resolvent, self.rates, self.start, self.level = resolvent, rates, start, 1 - fraction
        self.negligible = self.LOST * min(fraction, 1 - fraction)
        self.rungs: list[_Rung] = []
        self.lowest = math.inf

    def _span(self, time: float) -> float:
        """The most that Y(t) can differ from 1."""
        return max(1.0, time * float(self.rates.max()) - 1)

    def centre_on(self, time: float) -> None:
        """Build or rebuild rungs until the tail at `time` is accurate."""
        if self.lowest * self._span(time) > 3:
            self.rungs, self.lowest = [], 2 / self._span(time)
        weights = self.resolvent.factor(np.full(len(self.rates), 1 / time))(self.start, row=True)
        old, self.rungs = self.rungs, []
        while not self._tall_enough(time):
            index = len(self.rungs)
            if index < len(old) and old[index].serves(time):
                self.rungs.append(old[index])
            else:
                self.rungs.append(self._rung(index, time, weights))

    def _rung(self, index: int, time: float, weights: Vector) -> _Rung:
        frequency = self.lowest * math.sinh((index + 0.5) * _STEP)
        pole = (self.POLE + 1j * frequency) / time
        solve = self.resolvent.factor(pole - 1j * frequency * self.rates)
        arnoldi = Arnoldi(solve, self.start, solve(np.ones(len(weights), complex)), weights)

        def spectrum(order: int) -> Complexes:
            nodes, shares = arnoldi.projection(order).modes()
            padded = np.zeros((2, _ORDERS[-1]), complex)
            padded[:, : len(nodes)] = pole - 1 / nodes, shares / nodes
            return padded

        rough = spectrum(_ORDERS[0])
        for order in _ORDERS[1:]:
            rung = _Rung(frequency, time, spectrum(order), rough)
            fine, coarse = self._characteristic(
                np.array([rung.fine, rough]), frequency, time, _DEGREE
            )
            if abs(fine - coarse) < 3 * self.negligible:
                break
            rough = rung.fine
        return rung

    def _tall_enough(self, time: float) -> bool:
        if len(self.rungs) < 3:
            return False
        top = np.abs(self._terms(self.rungs[-2:], time, rough=False)).max()
        return bool(top < self.negligible or self.rungs[-1].frequency > _HIGHEST)

    def serves(self, time: float) -> bool:
        """Whether `centre_on(time)` would have nothing to do."""
        near = all(rung.serves(time) for rung in self.rungs)
        return near and self.lowest * self._span(time) <= 3 and self._tall_enough(time)

    def _excess(self, time: float, rough: bool) -> float:
        """P(V > t) less the level sought."""
        widths = _STEP / np.tanh((np.arange(len(self.rungs)) + 0.5) * _STEP)
        integral = self._terms(self.rungs, time, rough).imag @ widths
        return float(0.5 - integral / math.pi - self.level)

    def root(self, time: float, rough: bool) -> float:
        """The nearest time at which the tail meets the level, within a factor of 3."""
        from scipy.optimize import brentq

        least = 1 / float(self.rates.max())
        sign = math.copysign(1.0, self._excess(time, rough))
        near = time
        for distance in np.geomspace(1e-5, 1.1, 18):
            far = max(time * math.exp(sign * distance), least)
            if sign * self._excess(far, rough) <= 0:
                return brentq(self._excess, near, far, args=(rough,), xtol=1e-8 * time)
            near = far
        return near

    def _terms(self, rungs: list[_Rung], time: float, rough: bool) -> Complexes:
        spectra = np.array([rung.rough if rough else rung.fine for rung in rungs])
        frequencies = np.array([[rung.frequency] for rung in rungs])
        return self._characteristic(spectra, frequencies, time, _DEGREE - 2 if rough else _DEGREE)

    def _characteristic(
        self, spectra: Complexes, frequencies: float | Floats, time: float, degree: int
    ) -> Complexes:
        """The smoothed E[exp(i w (Y(t) - 1))] from each model."""
        exponents = spectra[:, 0] * time - 1j * frequencies
        return np.asarray((spectra[:, 1] * self.kernel(exponents, degree)).sum(axis=1))


class _ExponentialLadder(_Ladder):
    """Its terms fall only as 1 / w, so it gives up more of the tail."""

    POLE, LOST, LEAST_ERROR = 1.0, 1e-3, 2e-4

    @staticmethod
    def kernel(z: Complexes, degree: int) -> Complexes:
        return 1 / (1 - z)
