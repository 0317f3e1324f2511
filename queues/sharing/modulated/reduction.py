"""Shrink the process of calls on a link to a Markov chain of a few states.

The states are the Gauss nodes of the exact occupancy distribution, so its first moments are kept.
Neighbours are joined by a flux that keeps the rate at which the occupancy forgets its past.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from queues.arguments import Floats
from queues.caching import cached_property
from queues.chains.modulating import ModulatingChain
from queues.long_run import compiled_as
from queues.sharing.modulated.environment import Environment
from queues.sharing.modulated.gauss import GaussRules


@dataclass(frozen=True)
class CallChain:
    """A Markov chain: the capacity that calls take in each state, its chance, and the fluxes.

    `flux[i, j]` is the number of moves a second from i to j. It is symmetric in a reduced chain.
    """

    occupancy: Floats
    probabilities: Floats
    flux: Floats

    def leftover(self, capacity: float) -> Environment:
        """What these calls leave of a capacity."""
        chain, arrivals = self._modulating
        return Environment.of(chain, np.maximum(capacity - self.occupancy, 0), arrivals)

    @cached_property
    def quicker(self) -> "CallChain":
        """The same chain at twice the speed."""
        return CallChain(self.occupancy, self.probabilities, 2 * self.flux)

    @cached_property
    def _modulating(self) -> tuple[ModulatingChain, Floats]:
        rates = self.flux / self.probabilities[:, None]
        return ModulatingChain(rates, self.probabilities), np.ones(len(rates))


@dataclass(frozen=True)
class CallGroup:
    """Stream services that are treated as having one holding time."""

    erlangs: tuple[float, ...]
    rates: tuple[float, ...]
    holdings: tuple[float, ...]

    @classmethod
    def of_swings(cls, swings: Sequence[tuple[float, float]]) -> "CallGroup":
        """Calls of unit rate with these pairs of a variance and a correlation time."""
        variances, times = zip(*swings, strict=True)
        return cls(variances, (1.0,) * len(times), times)

    @cached_property
    def variances(self) -> list[float]:
        """Each service's part in the variance of the unconstrained occupancy."""
        return [a * r * r for a, r in zip(self.erlangs, self.rates, strict=True)]

    @property
    def holding(self) -> float:
        """The holding time that keeps the long-run variance of the occupancy's integral."""
        variances = self.variances
        return sum(v * h for v, h in zip(variances, self.holdings, strict=True)) / sum(variances)

    @property
    def misplaced_variance(self) -> float:
        """The variance that is given the wrong time scale if all share that holding time."""
        shared = self.holding
        pairs = zip(self.variances, self.holdings, strict=True)
        return sum(v * abs(h - shared) / (h + shared) for v, h in pairs)

    def split(self) -> tuple["CallGroup", "CallGroup"]:
        """The slower and the faster services, parted where least variance is misplaced."""

        def part(threshold: float, slow: bool) -> CallGroup:
            rows = zip(self.erlangs, self.rates, self.holdings, strict=True)
            return CallGroup(
                *zip(*(row for row in rows if (row[2] > threshold) == slow), strict=True)
            )

        options = [(part(h, True), part(h, False)) for h in sorted(set(self.holdings))[:-1]]
        return min(
            options, key=lambda pair: pair[0].misplaced_variance + pair[1].misplaced_variance
        )


class Reduction:
    """Birth-death chains of a few states, for an occupancy with these `values` and `weights`.

    With S(x) = E[mean - X; X <= x], a birth-death chain with flux f over a step d has a relative
    value function of slope g = S / (f d), and an asymptotic variance of 2 sum(S g d). The slope is
    the time over which the occupancy forgets its past there. A reduced chain takes it from
    `times`, one for each step between values or one for all, and is then scaled to the same
    asymptotic variance. `surplus` is S at each value but the last, if that is known already.
    """

    def __init__(
        self, values: Floats, weights: Floats, times: Floats | float, surplus: Floats | None = None
    ) -> None:
        self.values, self.weights = values, weights
        self._rules = GaussRules(values, weights)
        rises = times * (values[1:] - values[:-1])
        self._value = np.zeros(len(values))
        np.add.accumulate(rises, out=self._value[1:])
        self._variance = rises.dot(_surplus(values, weights) if surplus is None else surplus)

    def chain(self, count: int) -> CallChain:
        """The chain of at most `count` states."""
        nodes, chances = self._rules.rule(count)
        size = len(nodes)
        flux = np.zeros(size * size)
        if size > 1:
            value, surplus = np.interp(nodes, self.values, self._value), _surplus(nodes, chances)
            rises = value[1:] - value[:-1]
            between = surplus / rises * (surplus.dot(rises) / self._variance)
            flux[1 :: size + 1] = flux[size :: size + 1] = between
        return CallChain(nodes, chances, flux.reshape(size, size))


def reduced_calls(values: Floats, weights: Floats, group: CallGroup) -> Reduction:
    """The reduction of calls whose arrivals depend on nothing but the calls present.

    They forget their past over the holding time, and sooner near the admission limit. One service,
    with a state for each of its values, comes out as its own exact chain.
    """
    if len(values) == 1:
        return Reduction(values, weights, 0.0)
    loads = [a * r for a, r in zip(group.erlangs, group.rates, strict=True)]
    shares, surplus = np.divide(loads, sum(loads)), _surplus(values, weights)
    carried = _carried_across(values, weights, np.array(group.rates, float), shares)
    ratios = surplus / np.maximum(carried, 1e-300)
    return Reduction(values, weights, group.holding * np.minimum(ratios, 4), surplus)


@compiled_as("reduction:carried_across")
def _carried_across(values: Floats, weights: Floats, rates: Floats, shares: Floats, /) -> Floats:
    """E[X; x < X <= x + a call's rate] at each value x but the last, for rates in these shares.

    A call that ends within its own rate above x carries the occupancy down across x.
    """
    # Summed from the nearer end, against cancellation.
    carried = weights * values
    lower, beyond = np.add.accumulate(carried), np.zeros(len(values))
    np.add.accumulate(carried[:0:-1], out=beyond[-2::-1])
    half = min(lower.searchsorted(lower[-1] / 2), len(values) - 1)
    reached = np.add.outer(rates, values[:-1])
    rising = shares.dot(np.interp(reached[:, :half], values, lower)) - lower[:half]
    falling = beyond[half:-1] - shares.dot(np.interp(reached[:, half:], values, beyond))
    return np.concatenate([rising, falling])


def reduce_two_scales(
    slow: tuple[Floats, CallGroup],
    fast: tuple[Floats, CallGroup],
    joint: Floats,
    counts: tuple[int, int],
) -> CallChain:
    """A chain for a slow and a fast group of calls, given the values and joint chances of the two.

    The slow group is reduced by its marginal distribution, and the fast one anew at each slow
    node. A slow move keeps the fast group's quantile.
    """
    marginal = joint.sum(axis=1)
    held = marginal > 1e-15
    values, given = slow[0][held], joint[held] / marginal[held, None]
    outer = reduced_calls(values, marginal[held] / marginal[held].sum(), slow[1]).chain(counts[0])
    inner: list[CallChain] = []
    before = np.zeros(given.shape[1])
    for place in np.interp(outer.occupancy, values, np.arange(len(values))):
        below, part = int(place + 1e-6), max(place - int(place + 1e-6), 0.0)
        weights = (
            given[below] if part < 1e-6 else (1 - part) * given[below] + part * given[below + 1]
        )
        if np.abs(weights - before).max() < 1e-13:  # the limit of admission is out of reach
            inner.append(inner[-1])
            continue
        before, keep = weights, weights > 1e-15
        reduction = reduced_calls(fast[0][keep], weights[keep] / weights[keep].sum(), fast[1])
        inner.append(reduction.chain(counts[1]))

    edges = np.cumsum([0] + [len(chain.occupancy) for chain in inner])
    flux = np.zeros((edges[-1], edges[-1]))
    for i, chain in enumerate(inner):
        here = slice(edges[i], edges[i + 1])
        flux[here, here] = outer.probabilities[i] * chain.flux
        if i:
            last = slice(edges[i - 1], edges[i])
            overlap = _overlap(inner[i - 1].probabilities, chain.probabilities)
            flux[last, here] = outer.flux[i - 1, i] * overlap
            flux[here, last] = flux[last, here].T
    pairs = list(zip(outer.occupancy, outer.probabilities, inner, strict=True))
    occupancy = np.concatenate([node + chain.occupancy for node, _, chain in pairs])
    chances = np.concatenate([chance * chain.probabilities for _, chance, chain in pairs])
    return CallChain(occupancy, chances, flux)


@compiled_as("reduction:surplus")
def _surplus(values: Floats, weights: Floats, /) -> Floats:
    """S at each value but the last, summed from whichever end avoids cancellation."""
    mean = weights.dot(values)
    terms, half = weights * (mean - values), min(values.searchsorted(mean), len(values) - 1)
    upper = np.add.accumulate(terms[:half:-1])
    return np.concatenate([np.add.accumulate(terms[:half]), -upper[::-1]])


def _overlap(first: Floats, second: Floats) -> Floats:
    """The joint distribution that matches two distributions quantile by quantile."""
    if first is second:
        return np.diag(first)
    ends, others = first.cumsum()[:, None], second.cumsum()
    starts = np.maximum(ends - first[:, None], others - second)
    return np.asarray(np.maximum(np.minimum(ends, others) - starts, 0))
