"""Likely numbers of calls, from which replications start so that they need little warm-up."""

from dataclasses import dataclass

import numpy as np

from dimension.link.model import Calls
from dimension.simulator.ledger import ROUNDING
from queues.arguments import Floats, Integers

_CANDIDATES = 4096


@dataclass(frozen=True)
class CallStates:
    """A weighted sample of call counts [state, service], in order of the capacity taken."""

    counts: Integers
    taken: Floats
    chances: Floats

    def stratified(self, number: int, generator: np.random.Generator) -> Integers:
        """One state from each of `number` equally likely bands, the emptiest first."""
        marks = (np.arange(number) + generator.random(number)) / number
        return self.counts[np.searchsorted(np.cumsum(self.chances)[:-1], marks)]


def likely_states(
    calls: tuple[Calls, ...], pool: float, generator: np.random.Generator
) -> CallStates:
    """Sample independent Poisson counts, given that they fit in `pool`.

    Counts are drawn at loads multiplied by exp(tilt * rate), and weighted to undo that. The first
    tilt makes the mean fit, and two more reach the rare full states. Reserves and flows'
    guarantees are left for the warm-up to bring in.
    """
    rates = np.array([service.rate for service in calls])
    loads = np.array([s.erlangs if s.rate + s.reserve <= pool * ROUNDING else 0 for s in calls])
    if not loads.any():
        return CallStates(np.zeros((1, len(calls)), np.int64), np.zeros(1), np.ones(1))
    rates = rates * (loads > 0)
    first = _fitting_tilt(loads, rates, pool)
    deviation = np.sqrt(loads * np.exp(first * rates) @ rates**2)
    tilts = first + np.arange(3) * 2 / max(deviation, 2 * rates.max())
    tilted = loads * np.exp(np.outer(tilts, rates))
    counts = generator.poisson(np.repeat(tilted, _CANDIDATES, axis=0))
    counts = counts[np.argsort(counts @ rates, kind="stable")]
    counts = counts[counts @ rates <= pool * ROUNDING]
    taken = counts @ rates
    favour = np.logaddexp.reduce(np.outer(taken, tilts) - tilted.sum(axis=1), axis=1)
    weights = np.exp(favour.min() - favour)
    return CallStates(counts, taken, weights / weights.sum())


def _fitting_tilt(loads: Floats, rates: Floats, pool: float) -> float:
    """The highest tilt, up to 0, at which the mean capacity taken is within the pool."""
    if loads @ rates <= pool:
        return 0.0
    low, high = -100 / float(rates[loads > 0].min()), 0.0
    for _ in range(60):
        middle = (low + high) / 2
        fits = loads * np.exp(middle * rates) @ rates <= pool
        low, high = (middle, high) if fits else (low, middle)
    return low
