"""Calls of several rates from finite populations, beside Poisson calls: the product form.

The counts are independent binomial and Poisson variables, given that they fit. A source that makes
an attempt sees the link as it would be with one source fewer (Engset; Cohen, 1957).
"""

from collections.abc import Sequence

import numpy as np

from queues.arguments import Floats
from queues.loss.occupancy import Occupancy
from queues.loss.poisson import Population
from queues.loss.streams import CallStream


def population_loss(
    streams: Sequence[CallStream], capacity: float, atoms: int
) -> tuple[Floats, Floats, float]:
    """Each stream's blocking and carried erlangs, and the grid step that they rest on, if any."""
    everyone = population_occupancy(streams, capacity, atoms)
    attempts = np.array([stream.direct_erlangs for stream in streams], dtype=float)
    refused = attempts * everyone.blocking([stream.rate for stream in streams], capacity)
    for k, stream in enumerate(streams):
        if odds := stream.idle_erlangs:
            others = population_occupancy(streams, capacity, atoms, k)
            (share,) = others.blocking([stream.rate], capacity)
            own = stream.sources * odds / (1 + odds * (1 - share))
            attempts[k] += own
            refused[k] += own * share
    return refused / attempts, attempts - refused, everyone.spread


def population_occupancy(
    streams: Sequence[CallStream], capacity: float, atoms: int, one_fewer: int | None = None
) -> Occupancy:
    """The occupancy of these streams, with one source taken from the stream of that index."""
    rates = sorted({stream.rate for stream in streams})
    erlangs = [sum(s.direct_erlangs for s in streams if s.rate == rate) for rate in rates]
    populations = [
        Population(stream.rate, int(stream.sources) - (k == one_fewer), stream.idle_erlangs)
        for k, stream in enumerate(streams)
        if stream.idle_erlangs
    ]
    return Occupancy(erlangs, rates, capacity, atoms, populations)
