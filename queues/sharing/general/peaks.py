"""Percentiles under processor sharing with a peak rate or a limit, for sizes of other laws.

No transform is known here. Sizes with few phases give a finite chain, and where flows nearly
always get their peak rate, the mean alone confines every percentile.
"""

import itertools
import math
from typing import TYPE_CHECKING

import numpy as np
from scipy import special

from queues.distributions import Distribution
from queues.inversion import Estimate
from queues.sharing.sojourn.phases import PhaseType

if TYPE_CHECKING:
    from queues.sharing.sojourn.tagged_flow import TaggedFlow


def near_peak_percentile(
    fraction: float, sizes: Distribution, peak_rate: float, slowdown: float
) -> Estimate:
    """An upper bound on a percentile, with its distance from the lower bound as the error.

    A flow of size X takes at least X / peak_rate, and on average `slowdown` times that whatever X
    is. With d = slowdown - 1, Markov's inequality gives

        P(X > y) <= P(V > y / peak_rate) <= P(X > y) + E[min(1, d X / (y - X)); X <= y].
    """
    least, delay = float(sizes.quantile(fraction)), max(slowdown - 1, 1e-16)
    if least == 0:
        return Estimate(0.0)
    chances = 0.9 ** np.arange(250)  # The bound at each of the sizes y / (1 + d / chance).
    candidates = least * (1 + np.geomspace(1e-12, 1e3, 700))
    larger = sizes.sf(candidates[:, None] / (1 + delay / chances))
    tails = larger[:, 0] + np.diff(larger) @ chances[:-1] + chances[-1]
    enough = candidates[tails <= 1 - fraction]
    most = float(enough[0]) if len(enough) else math.inf
    return Estimate(most / peak_rate, most / least - 1)


def phased_states(phases: int, most: int) -> int:
    """The states of the chain that `phased_flow` builds."""
    return math.comb(most + phases, phases)


def phased_flow(
    arrival_rate: float, sizes: PhaseType, capacity: float, peak_rate: float, most: int
) -> "TaggedFlow":
    """The chain that a flow sees beside at most `most` others, counted by their phase.

    It starts from the product form: the total is as with exponential sizes, and each flow is in a
    phase in proportion to the bits sent in it.
    """
    from queues.chains.lattice import Lattice
    from queues.sharing.sojourn.tagged_flow import TaggedFlow

    phases = len(sizes.start)
    # Rising partial sums list the counts in the lattice's order.
    sums = np.array(list(itertools.combinations_with_replacement(range(most + 1), phases)))
    counts, totals = np.diff(sums, prepend=0), sums[:, -1]
    rates = np.minimum(peak_rate, capacity / (totals + 1))
    served, units = counts * rates[:, None], np.eye(phases, dtype=np.int64)
    changes = [
        (units[j] - units[i], served[:, i] * sizes.generator[i, j])
        for i, j in itertools.permutations(range(phases), 2)
    ]
    arrivals = np.broadcast_to(arrival_rate * sizes.start, counts.shape)
    lattice = Lattice((most + 1,) * phases, counts)
    generator = lattice.generator(arrivals, served * sizes.exits, changes)

    shares = np.minimum(peak_rate, capacity / np.arange(1, most + 1))
    logs = np.append(0.0, -np.log(shares).cumsum())[totals]
    logs += counts @ np.log(arrival_rate * sizes.occupation) - special.gammaln(counts + 1).sum(1)
    return TaggedFlow(generator, rates, special.softmax(logs))
