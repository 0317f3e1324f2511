"""Flows of two exponential sizes in a Markov environment, counted apart on coarse levels."""

import math

import numpy as np

from queues.arguments import Floats
from queues.chains.resolvent import Resolvent
from queues.mixture import Mixture
from queues.sharing.modulated.environment import Environment
from queues.sharing.modulated.levels import level_generator, level_grid
from queues.sharing.modulated.queue import ModulatedSharing


def two_sizes_delay(queue: ModulatedSharing, sizes: Mixture, resolution: float) -> float:
    """The mean time for each bit beyond that at the top rate, were the load in these two sizes.

    The queue must be stable and refuse no flow. The variance that coarse levels add is extrapolated
    away. That fails near full load, where they add far more than the flows have.
    """
    shares = [chance * law.mean / sizes.mean for chance, law in sizes.branches]
    means = [law.mean for _, law in sizes.branches]
    small, large = (
        _choose_levels(queue, *kind, resolution) for kind in zip(shares, means, strict=True)
    )
    environment = queue.environment
    counts = np.meshgrid(small, large, np.zeros(len(environment.capacities)), indexing="ij")[:2]
    present = counts[0] + counts[1]
    rates = np.minimum(queue.peak_rate, environment.capacities / np.maximum(present, 1))
    offered = queue.births(present[..., 0].ravel()).reshape(len(small), -1, 1) * queue.size
    offered = offered * environment.arrivals

    def solve_mean(diffusion: float) -> float:
        axes = [
            (levels, offered * shares[k] / means[k], counts[k] * rates / means[k])
            for k, levels in enumerate((small, large))
        ]
        generator = level_generator(environment.rates, axes, diffusion)
        leaving = -generator.diagonal()
        solve = Resolvent(generator).factor(1e-13 * leaving)
        chances = solve(solve(1e-13 / (1 + present.ravel()) ** 4, row=True) * leaving, row=True)
        return float(chances @ present.ravel() / (chances @ offered.ravel()))

    least = 1 / min(queue.peak_rate, float(environment.capacities.max()))
    fine, rough = solve_mean(1.0) - least, solve_mean(2.0) - least
    return fine * fine / rough if min(fine, rough) > 0 else 0.0


def _choose_levels(queue: ModulatedSharing, share: float, size: float, resolution: float) -> Floats:
    """The levels for the flows of one size, which bring this share of the load."""
    centres = tuple(share * centre for centre in queue.range.centres)
    first = max(0, math.floor(centres[0] - 5 * math.sqrt(centres[0])))
    last = centres[-1] + (queue.reach() - centres[-1]) * max(1.0, share * queue.size / size)
    last = math.ceil(min(max(last, first + 2), queue.range.top))
    return level_grid(first, last, centres, resolution, fine_top=False)


def two_states(environment: Environment) -> Environment:
    """Two states that keep three moments of the capacity, and how long it stays correlated."""
    chances, mean = environment.probabilities, environment.mean_capacity
    centred = environment.capacities - mean
    variance = float(chances @ centred**2)
    if variance <= (1e-9 * mean) ** 2:
        return Environment.constant(mean)
    if len(chances) == 2:
        return environment
    leaving = environment.rates.sum(axis=1)
    anchored = np.diag(leaving) - environment.rates + leaving.max() * chances
    time = float((chances * centred) @ np.linalg.solve(anchored, centred)) / variance
    middle = float(chances @ centred**3) / (2 * variance)
    half = math.sqrt(middle**2 + variance)
    capacities, high = mean + middle + np.array([-half, half]), (half - middle) / (2 * half)
    return Environment([[0, high / time], [(1 - high) / time, 0]], np.maximum(capacities, 0))
