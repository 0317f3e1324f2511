"""The Markov chain by which calls, admitted whenever they fit, take capacity from flows."""

import math

import numpy as np

from queues.arguments import Floats
from queues.integers import SLACK, fitting
from queues.loss.multirate import poisson_occupancy
from queues.loss.poisson import tilt
from queues.sharing.modulated.reduction import CallChain, CallGroup, reduce_two_scales


def occupancy(group: CallGroup, capacity: float) -> tuple[Floats, Floats]:
    """The values that the calls' occupancy takes in this capacity, and their probabilities."""
    return poisson_occupancy(group.erlangs, group.rates, capacity).distribution(capacity)


def exact_chain(group: CallGroup, capacity: float, most_states: int) -> CallChain | None:
    """The chain of each service's count; None if more than `most_states` mixes of them occur."""
    spans = [
        1 + min(fitting(capacity, rate), math.ceil(erlangs + 9 * math.sqrt(erlangs)) + 9)
        for erlangs, rate in zip(group.erlangs, group.rates, strict=True)
    ]
    if math.prod(spans) > 4 * most_states:
        return None
    counts = np.indices(spans).reshape(len(spans), -1).T
    counts = counts[counts @ group.rates <= capacity * (1 + SLACK)]
    log_factorials = np.array([math.lgamma(count + 1) for count in range(max(spans))])
    logs = counts @ np.log(group.erlangs) - log_factorials[counts].sum(axis=1)
    weights = np.exp(logs - logs.max())
    counts, weights = counts[weights > 1e-13], weights[weights > 1e-13]
    if len(counts) > most_states:
        return None
    chances, steps = weights / weights.sum(), counts - counts[:, None]
    arrivals = np.maximum(steps, 0) @ np.divide(group.erlangs, group.holdings)
    flux = chances[:, None] * arrivals * (np.abs(steps).sum(axis=2) == 1)
    return CallChain(counts @ group.rates, chances, flux + flux.T)


def two_scale_chain(group: CallGroup, capacity: float, mean: float, states: int) -> CallChain:
    """About `states` states that keep slow and fast calls apart, with this mean occupancy."""
    slope = tilt(group.erlangs, group.rates, capacity)
    slow, fast = group.split()
    (slow_values, slow_logs), (fast_values, fast_logs) = (
        _coarse_occupancy(part, slope, capacity) for part in (slow, fast)
    )
    fits = np.add.outer(slow_values, fast_values) <= capacity * (1 + 1e-9)
    logs = np.where(fits, np.add.outer(slow_logs, fast_logs), -math.inf)
    joint = np.exp(logs - logs.max())

    balance = (sum(slow.variances) / sum(fast.variances)) ** 0.25
    least = max(3, round(math.sqrt(states) / 1.7))
    fewer = max(least, round(math.sqrt(states) * min(balance, 1 / balance)))
    more = math.ceil(states / fewer)
    counts = (more, fewer) if balance > 1 else (fewer, more)
    chain = reduce_two_scales((slow_values, slow), (fast_values, fast), joint / joint.sum(), counts)
    # Cells overlap the admission limit a little; the mean sets stability, so it is restored.
    scale = mean / (chain.probabilities @ chain.occupancy)
    return CallChain(np.minimum(chain.occupancy * scale, capacity), chain.probabilities, chain.flux)


def _coarse_occupancy(group: CallGroup, slope: float, capacity: float) -> tuple[Floats, Floats]:
    """At most 256 values of one group's unconstrained occupancy, and their log weights."""
    tilted = (a * math.exp(slope * r) for a, r in zip(group.erlangs, group.rates, strict=True))
    loads = tuple(max(load, 1e-30) for load in tilted)
    values, weights = occupancy(CallGroup(loads, group.rates, group.holdings), capacity)
    starts = np.arange(0, len(values), math.ceil(len(values) / 256))
    merged = np.add.reduceat(weights, starts)
    values = np.add.reduceat(weights * values, starts) / merged
    return values, np.log(merged) - slope * (values - values[0])
