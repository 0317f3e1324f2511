"""Shrink the process of calls on a link to a Markov chain of a few states.

The states are the Gauss nodes of the exact occupancy distribution, so its first moments are kept.
Neighbours are joined by a flux that keeps the rate at which the occupancy forgets its past.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from queues.arguments import Floats
from queues.chains.modulating import ModulatingChain
from queues.sharing.modulated.environment import Environment


@dataclass(frozen=True)
class CallChain:
    """A reversible chain: the capacity that calls take in each state, its chance, and the fluxes.

    `flux[i, j]` is the number of moves a second from i to j, and is symmetric.
    """

    occupancy: Floats
    probabilities: Floats
    flux: Floats

    def leftover(self, capacity: float) -> Environment:
        """What these calls leave of a capacity."""
        chain, arrivals = self._modulating
        return Environment.of(chain, np.maximum(capacity - self.occupancy, 0), arrivals)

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

    @property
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


def gauss_rule(values: Floats, weights: Floats, count: int) -> tuple[Floats, Floats]:
    """At most `count` nodes and weights with the same first 2 count - 1 moments (Golub-Welsch)."""
    if len(values) <= count:
        return values, weights
    mean = weights @ values
    centred = values - mean
    scale = np.abs(centred).max()
    basis, jacobi = np.zeros((count, len(values))), np.zeros((count, count))
    basis[0] = np.sqrt(weights)
    for k in range(count):  # Lanczos, reorthogonalised against every earlier vector
        vector = centred * basis[k]
        overlap = basis @ vector
        vector -= overlap @ basis
        vector -= (basis @ vector) @ basis
        jacobi[k, k], norm = overlap[k], math.sqrt(vector @ vector)
        if k + 1 == count or norm < 1e-7 * scale:
            break
        basis[k + 1], jacobi[k + 1, k] = vector / norm, norm
    nodes, vectors = np.linalg.eigh(jacobi[: k + 1, : k + 1])
    held = vectors[0] ** 2 > 1e-20
    return mean + nodes[held], vectors[0, held] ** 2


def reduce_calls(values: Floats, weights: Floats, group: CallGroup, count: int) -> CallChain:
    """A birth-death chain of at most `count` states, for calls with this occupancy distribution.

    With S(x) = E[mean - X; X <= x], a birth-death chain with flux f over a step d has a relative
    value function of slope g = S / (f d), and an asymptotic variance of 2 sum(S g d). The reduced
    chain takes g from the full one, where it is the holding time, less near the admission limit,
    and is then scaled to the same asymptotic variance. One service, with a state for each of its
    values, comes out as its own exact chain.
    """
    nodes, chances = gauss_rule(values, weights, count)
    flux = np.zeros((len(nodes), len(nodes)))
    if len(nodes) > 1:
        # A call that ends within its own rate above x carries the occupancy down across x.
        carried = np.cumsum((weights * values)[::-1])[::-1]
        beyond = np.append(carried[1:], 0.0)
        gaps = np.diff(values)
        loads = np.multiply(group.erlangs, group.rates)
        lower = np.cumsum(weights * values)
        crossing = np.zeros(len(gaps))
        for share, rate in zip(loads / loads.sum(), group.rates, strict=True):
            rising = np.interp(values[:-1] + rate, values, lower) - lower[:-1]
            falling = beyond[:-1] - np.interp(values[:-1] + rate, values, beyond)
            crossing += share * np.where(lower[:-1] < beyond[:-1], rising, falling)
        surplus = _surplus(values, weights)
        slopes = group.holding * surplus / np.maximum(crossing, 1e-300)
        value = np.concatenate([[0.0], np.cumsum(np.minimum(slopes, 4 * group.holding) * gaps)])
        rises = np.diff(np.interp(nodes, values, value))
        reduced = _surplus(nodes, chances)
        between = reduced / rises * (reduced @ rises) / (surplus @ np.diff(value))
        flux = np.diag(between, 1) + np.diag(between, -1)
    return CallChain(nodes, chances, flux)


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
    outer = reduce_calls(values, marginal[held] / marginal[held].sum(), slow[1], counts[0])
    inner = []
    for place in np.interp(outer.occupancy, values, np.arange(len(values))):
        below, part = int(place + 1e-6), max(place - int(place + 1e-6), 0.0)
        weights = (
            given[below] if part < 1e-6 else (1 - part) * given[below] + part * given[below + 1]
        )
        keep = weights > 1e-15
        inner.append(
            reduce_calls(fast[0][keep], weights[keep] / weights[keep].sum(), fast[1], counts[1])
        )

    edges = np.cumsum([0] + [len(chain.occupancy) for chain in inner])
    flux = np.zeros((edges[-1], edges[-1]))
    for i, chain in enumerate(inner):
        here = slice(edges[i], edges[i + 1])
        flux[here, here] = outer.probabilities[i] * chain.flux
        if i:
            before = slice(edges[i - 1], edges[i])
            flux[before, here] = outer.flux[i - 1, i] * _overlap(
                inner[i - 1].probabilities, chain.probabilities
            )
            flux[here, before] = flux[before, here].T
    pairs = list(zip(outer.occupancy, outer.probabilities, inner, strict=True))
    occupancy = np.concatenate([node + chain.occupancy for node, _, chain in pairs])
    chances = np.concatenate([chance * chain.probabilities for _, chance, chain in pairs])
    return CallChain(occupancy, chances, flux)


def _surplus(values: Floats, weights: Floats) -> Floats:
    """S at each value but the last, summed from whichever end avoids cancellation."""
    terms = weights * (weights @ values - values)
    from_top = -np.cumsum(terms[::-1])[::-1][1:]
    return np.where(terms[:-1] > 0, np.cumsum(terms)[:-1], from_top)


def _overlap(first: Sequence[float] | Floats, second: Sequence[float] | Floats) -> Floats:
    """The joint distribution that matches two distributions quantile by quantile."""
    ends, others = np.cumsum(first)[:, None], np.cumsum(second)
    starts = np.maximum(ends - np.asarray(first)[:, None], others - second)
    return np.asarray(np.maximum(np.minimum(ends, others) - starts, 0))
