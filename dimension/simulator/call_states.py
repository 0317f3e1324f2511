"""Likely numbers of calls, from which replications start so that they need little warm-up."""

from dataclasses import dataclass

import numpy as np

from dimension.link.model import Calls
from dimension.simulator.ledger import ROUNDING
from queues.arguments import Floats, Integers

_CANDIDATES = 8192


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

    Where few would fit, the loads are thinned by exp(-tilt * rate) until the mean does, and the
    weights undo that. Reserves and flows' guarantees are left for the warm-up to bring in.
    """
    if not calls:
        return CallStates(np.zeros((1, 0), np.int64), np.zeros(1), np.ones(1))
    rates = np.array([service.rate for service in calls])
    loads = np.array([s.erlangs if s.rate + s.reserve <= pool * ROUNDING else 0 for s in calls])
    low, tilt = 0.0, 0.0 if loads @ rates <= pool else 100 / rates.min()
    while tilt - low > 1e-9 * tilt:
        middle = (low + tilt) / 2
        fits = loads * np.exp(-middle * rates) @ rates <= pool
        low, tilt = (low, middle) if fits else (middle, tilt)
    counts = generator.poisson(loads * np.exp(-tilt * rates), (_CANDIDATES, len(calls)))
    counts = counts[np.argsort(counts @ rates, kind="stable")]
    counts = counts[counts @ rates <= pool * ROUNDING]
    taken = counts @ rates
    weights = np.exp(tilt * (taken - taken[-1]))
    return CallStates(counts, taken, weights / weights.sum())
