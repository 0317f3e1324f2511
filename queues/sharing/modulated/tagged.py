"""The chain that one flow sees on a link in a Markov environment (Núñez Queija 2000, 4.1)."""

import math
from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse

from queues.arguments import Floats
from queues.sharing.modulated.levels import level_rates
from queues.sharing.sojourn.tagged_flow import TaggedFlow

if TYPE_CHECKING:
    from queues.sharing.modulated.queue import ModulatedSharing


def tagged_flow(
    queue: "ModulatedSharing",
    resolution: float | None,
    diffusion: float,
    others: int | None,
    state: int | None,
) -> TaggedFlow:
    """Its states are pairs of the other flows present and the environment's state."""
    environment, span = queue.environment, queue.range
    counts = span.grid(queue.reach(), resolution)
    if others is not None:
        above = max(others + 8 * math.sqrt(others), 0) + max(queue.reach(), 32)
        counts = np.arange(min(others, span.first), min(above, span.top) + 1.0)
    births, solution = queue.solve_levels(counts, endless=False, diffusion=diffusion)
    start = np.asarray(solution.levels) * births[:, None] * environment.arrivals
    if counts[-1] == span.top:
        counts, start = counts[:-1], start[:-1]
    start = _given(start, None if others is None else others - int(counts[0]), state)

    share = np.minimum(queue.peak_rate, environment.capacities / (counts[:, None] + 1))
    arrivals = queue.births(counts + 1)[:, None] * environment.arrivals
    up, down = level_rates(counts, arrivals, counts[:, None] * share / queue.size, diffusion)
    m = share.shape[1]
    moves = sparse.kron(sparse.eye_array(len(counts)), sparse.csr_array(environment.rates), "csr")
    if len(counts) > 1:
        rises = sparse.diags_array(up[:-1].ravel(), offsets=m)
        moves = moves + rises + sparse.diags_array(down[1:].ravel(), offsets=-m)
    generator = sparse.csr_array(moves - sparse.diags_array(moves.sum(axis=1)))
    return TaggedFlow(generator, share.ravel(), start.ravel())


def _given(arrivals: Floats, level: int | None, state: int | None) -> Floats:
    """The law of what an arrival finds, given its level, the environment's state, or both."""
    place = tuple(slice(None) if index is None else index for index in (level, state))
    start = np.zeros_like(arrivals)
    start[place] = 1.0 if start[place].size == 1 else arrivals[place]
    if not start.sum() > 0:
        raise ValueError("an arrival all but never finds that; give both others and state")
    return np.asarray(start / start.sum())
