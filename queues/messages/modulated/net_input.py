"""Work that arrives less work that can be sent, as a Markov additive process.

The environment has the generator Q and the speeds C, a diagonal matrix. Work with the transform
B[k] arrives at the rates D[k]. The process has the matrix exponent

    F(s) = Q + s C - sum of D[k] (1 - B[k](s)).

For Re t >= 0 the equation F(s) r = t r has one root s with Re s >= 0 for each state whose speed is
above 0. They give the time T and the state at which x more work has been sent than has arrived:
E[exp(-t T); state] = R exp(-S x) R^-1, with the roots in the diagonal S and their vectors in R.
The roots are found together by Newton's method on the matrix R S R^-1, which converges from the
start used here, and cannot find one root twice. Sizes enter only through their transforms.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from queues.arguments import Complexes, Floats, Integers, as_finite, as_square
from queues.chains.qbd import stationary
from queues.deadline import check_deadline
from queues.messages.reachable import reachable
from queues.messages.work import Work

_MOST_STEPS = 200


@dataclass(frozen=True)
class Roots:
    """For each of several t: the roots s, their vectors as columns, and the inverse of those.

    The inverse has a column for every state, which is zero where the speed is.
    """

    values: Complexes
    vectors: Complexes
    inverse: Complexes

    def carry(self, rows: Complexes) -> Complexes:
        """Weights by final state, given for each root s the row E[exp(-s x); first state]."""
        along = np.einsum("tmn,tnm->tm", rows, self.vectors)
        return np.asarray(np.einsum("tm,tmn->tn", along, self.inverse))


@dataclass(frozen=True, eq=False)
class NetInput:
    """An environment with its stationary `probabilities`, and the `arrivals` (D[k], work)."""

    generator: Floats
    probabilities: Floats
    speeds: Floats
    arrivals: tuple[tuple[Floats, Work], ...] = ()

    @cached_property
    def drifts(self) -> Floats:
        """The speed less the work that arrives per unit time, in each state."""
        loads = (rates.sum(axis=1) * work.mean for rates, work in self.arrivals)
        return self.speeds - sum(loads, np.zeros_like(self.speeds))

    @cached_property
    def spare(self) -> float:
        """The mean of the drifts."""
        return float(self.probabilities @ self.drifts)

    @cached_property
    def lead(self) -> Floats:
        """How much more work than on average is cleared in the long run, from each state."""
        pinned = np.outer(np.ones_like(self.speeds), self.probabilities) * self._fastest_rate
        return np.asarray(np.linalg.solve(pinned - self.generator, self.drifts - self.spare))

    @cached_property
    def steady_roots(self) -> Roots:
        """The roots at t = 0, of which one is 0. `spare` must be above 0."""
        return self.roots(np.zeros(1, dtype=complex))

    def divide(self, rows: Complexes, s: Complexes) -> Complexes:
        """Each row times the inverse of F at its own point s."""
        exponent = self._exponent(s, [work.complement(s) for _, work in self.arrivals])
        solved = np.linalg.solve(exponent.swapaxes(-1, -2), (rows / self._scale)[..., None])
        return np.asarray(solved[..., 0] * self._scale)

    def roots(self, killing: Complexes) -> Roots:
        """The roots for each t in `killing`. Raises ArithmeticError if they are not found."""
        moving, steady = self.speeds > 0, not killing.any()
        leaving = sum((rates.diagonal() for rates, _ in self.arrivals), -self.generator.diagonal())
        s = (leaving[moving] + killing[:, None]) / self.speeds[moving]
        vectors = np.tile(np.eye(len(moving), dtype=complex)[:, moving], (len(killing), 1, 1))
        if len(moving) > 1 or (self.arrivals and not steady):
            apart = self._with_speeds_apart(float(leaving.max() + killing.real.max()))
            s, vectors = apart._converge(s, vectors, killing, steady)
        if steady:
            zero = s.real.argmin()
            s[0, zero], vectors[0, :, zero] = 0.0, self._scale
        inverse = np.zeros_like(vectors.swapaxes(1, 2))
        inverse[..., moving] = np.linalg.inv(vectors[:, moving]) * self._scale[moving]
        return Roots(s, vectors / self._scale[:, None], inverse)

    def lumped(self) -> tuple["NetInput", Floats]:
        """The same process with equivalent states merged, and which state (row) went into which.

        Arrivals must leave the state as it is.
        """
        own = np.column_stack([self.speeds, *(rates.diagonal() for rates, _ in self.arrivals)])
        labels, count = _label_rows(own), 0
        while count <= labels.max():
            count = labels.max() + 1
            members = np.eye(count)[labels]
            between = (self.generator @ members) * (1 - members)
            labels = _label_rows(np.column_stack([labels, between]))
        first = members.argmax(axis=0)
        merged = replace(
            self,
            generator=between[first] - np.diag(between[first].sum(axis=1)),
            probabilities=self.probabilities @ members,
            speeds=self.speeds[first],
            arrivals=tuple((rates[np.ix_(first, first)], work) for rates, work in self.arrivals),
        )
        return merged, members

    @cached_property
    def _fastest_rate(self) -> float:
        return float(-self.generator.diagonal().min()) or 1.0

    @cached_property
    def _scale(self) -> Floats:
        """Scaling the states by this makes a reversible chain symmetric, however rare some are."""
        return np.sqrt(np.maximum(self.probabilities, 1e-200))

    @cached_property
    def _scaled(self) -> list[Floats]:
        """Q and each D[k], with the states scaled."""
        ratios = np.divide.outer(self._scale, self._scale)
        return [self.generator * ratios, *(rates * ratios for rates, _ in self.arrivals)]

    def _with_speeds_apart(self, rate: float) -> "NetInput":
        """Move the speeds apart by parts in 1e8, if one-way moves are far slower than this rate.

        A row of slow stages at one speed has roots so close that their vectors are as good as
        parallel. The mean speed is kept.
        """
        one_way = self.generator[(self.generator > 0) & (self.generator.T == 0)]
        if one_way.min(initial=math.inf) > 1e-6 * rate:
            return self
        speeds = self.speeds * (1 + 1e-8 * np.arange(len(self.speeds)))
        scale = (self.probabilities @ self.speeds) / (self.probabilities @ speeds)
        return replace(self, speeds=speeds * scale)

    def _exponent(self, s: Complexes, complements: list[Complexes]) -> Complexes:
        total = self._scaled[0] + s[..., None, None] * np.diag(self.speeds)
        for rates, complement in zip(self._scaled[1:], complements, strict=True):
            total -= complement[..., None, None] * rates
        return np.asarray(total)

    def _converge(
        self, s: Complexes, vectors: Complexes, killing: Complexes, steady: bool
    ) -> tuple[Complexes, Complexes]:
        going, before = np.arange(len(s)), np.full(len(s), math.inf)
        for _ in range(_MOST_STEPS):
            check_deadline()
            least = s[0].real.argmin()
            s[going], vectors[going], changes = self._step(s[going], vectors[going], killing[going])
            if not (steady or self.arrivals):  # The equation is linear, and one step solves it.
                return s, vectors
            if steady:  # The least root tends to 0, so its relative change never falls.
                changes[0, least] = 0
            change = changes.max(axis=1, initial=0.0)
            only_rounding = (change < 1e-5) & (change > 0.7 * before)
            unsettled = ~((change < 1e-10) | only_rounding)
            going, before = going[unsettled], change[unsettled]
            if not going.size:
                return s, vectors
        raise ArithmeticError("the roots of the modulated queue did not converge")

    def _step(
        self, s: Complexes, vectors: Complexes, killing: Complexes
    ) -> tuple[Complexes, Complexes, Floats]:
        """One step of Newton's method: new roots and vectors, and how far each old root was off."""
        moving, count = self.speeds > 0, s.shape[1]
        gaps = s[:, :, None] - s[:, None]
        apart = np.abs(gaps) > 1e-6 * np.abs(s)[:, None]
        nearby = s * np.array([1, 1 + 1e-5, 1 - 1e-5])[:, None, None]
        values = [work.complement(nearby) for _, work in self.arrivals]
        matrices = self._exponent(s, [each[0] for each in values])
        matrices -= killing[:, None, None, None] * np.eye(len(moving))
        misfit = np.einsum("tjab,tbj->tja", matrices, vectors)

        # The unknowns for root j are column j of the change in S, and that of R at speed 0.
        slopes = np.repeat((self.speeds[:, None] * vectors)[:, None], count, axis=1)
        for rates, (at, above, below) in zip(self._scaled[1:], values, strict=True):
            derivative = np.repeat(((above - below) / (2e-5 * s))[:, None], count, axis=1)
            divided = np.divide(at[:, :, None] - at[:, None], gaps, out=derivative, where=apart)
            slopes -= (rates @ vectors)[:, None] * divided.swapaxes(1, 2)[:, :, None]
        matrices[..., moving] = slopes
        steps = -np.linalg.solve(matrices, misfit[..., None])[..., 0].swapaxes(1, 2)

        change = steps[:, moving]
        sizes = np.abs(change) / np.maximum(np.abs(s)[:, None], np.abs(s)[:, :, None])
        # Rounding errors between equal roots would pair up their vectors.
        change[~apart & (sizes < 1e-13) & (sizes.max(axis=1, keepdims=True) < 1e-10)] = 0
        moved = change + s[:, None] * np.eye(count)
        s, turn = np.linalg.eig(moved)
        if (tiny := np.abs(s) < 1e-10 * np.abs(s).max(axis=1, keepdims=True)).any():
            # Eigenvalues are good to 1e-16 of the largest. The diagonal keeps more of their digits.
            s[tiny] = np.linalg.solve(turn, moved @ turn).diagonal(axis1=1, axis2=2)[tiny]
        vectors = (vectors + steps * ~moving[:, None]) @ turn
        s = np.maximum(s.real, 1e-30 * np.abs(s).max(axis=1, keepdims=True) + 1e-200) + 1j * s.imag
        return s, vectors / np.linalg.norm(vectors, axis=1, keepdims=True), sizes.max(axis=1)


def _label_rows(rows: Floats) -> Integers:
    """A number for each row, shared by the rows that agree to eleven digits."""
    digits, powers = np.frexp(rows)
    rounded = np.ldexp(digits.round(11), powers)
    return np.asarray(np.unique(rounded, axis=0, return_inverse=True)[1].ravel())


def build_environment(generator: ArrayLike | None, speeds: ArrayLike) -> NetInput:
    """The chain with these rates between states, or with one state, as yet without arrivals."""
    rates = np.zeros((1, 1)) if generator is None else as_square("generator", generator).copy()
    np.fill_diagonal(rates, 0)
    if rates.min() < 0:
        raise ValueError("the generator's rates between states must be at least 0")
    if not reachable(rates).all():
        raise ValueError("every state must be reachable from every other")
    each, shares = by_state("speeds", speeds, len(rates)), stationary(rates)
    each[each < 1e-7 * (shares @ each)] = 0  # As good as stopped; its root would swamp the others.
    return NetInput(rates - np.diag(rates.sum(axis=1)), shares, each)


def close_stage_rows(net: NetInput, size: float) -> NetInput:
    """Add rates of parts in 1e7 from the end of each row of slow stages at one speed to its start.

    Such a row is a Jordan block, which has no basis of eigenvectors until it is closed. Stages
    are slow if many messages of this size are sent in each.
    """
    rates, speeds = net.generator, net.speeds
    onward = (rates > 0) & (rates.T == 0) & (speeds[:, None] == speeds) & (speeds > 0)
    if not (onward @ onward).any() or rates[onward].min() * size > 0.01 * speeds.max():
        return net
    starts, ends = ~onward.any(axis=0), ~onward.any(axis=1)
    rows = reachable(1.0 * onward) & np.outer(starts & ~ends, ends)
    return build_environment(rates + 1e-7 * rates[onward].min() * rows.T, speeds)


def by_state(name: str, values: ArrayLike, states: int) -> Floats:
    """One value for each state, none negative and not all 0, from as many or from one for all."""
    array = as_finite(name, values, 0)
    if array.shape not in ((), (states,)):
        raise ValueError(f"{name} must be one number, or one for each of the {states} states")
    if not array.any():
        raise ValueError(f"{name} must be above 0 in some state")
    return np.broadcast_to(array, states).copy()
