"""How far quick services can be slowed down before the slower ones notice.

Web pages come and go thousands of times during one backup, so a faithful walk spends nearly all
its jumps on them. Once they reach their equilibrium well within the time that anything slower
takes to change, being quicker still makes little difference. So each wide gap between time scales
is narrowed, by dividing both the arrival and the departure rates of the services below it.
"""

import math

import numpy as np

from queues.arguments import Floats
from queues.sharing.multiclass.sampled.modulated_link import ModulatedLink

#: The least that is left of a gap when the slower service does not yield.
_LEAST_YIELDING = 0.25


def speeds(modulated: ModulatedLink, gap: float, horizon: float = math.inf) -> Floats:
    """The factor, at most 1, on each service's rates (columns) in each state of the environment.

    Quick services still relax `gap` times faster than the next slower one, the environment and the
    `horizon`. They never relax in a state that they overload, so there they keep their speed.
    """
    link, loads = modulated.link, modulated.factors * modulated.usual_loads
    with np.errstate(divide="ignore"):
        outer = np.minimum(2 / np.abs(modulated.generator.diagonal()), horizon)
    stays = link.sizes / modulated.usual_rates
    order = np.argsort(stays, kind="stable")
    spare = modulated.capacities[:, None] - np.cumsum(loads[:, order], axis=1)
    spare = np.maximum(spare, 1e-30 * link.capacity)
    relaxations = stays[order] + np.cumsum((loads * link.sizes)[:, order], axis=1) / spare**2
    # On a crowded link the times go as size over weight, which can bring two services much closer.
    crowded = _gaps((link.sizes / link.weights)[order])
    # A slow service that keeps its peak rate while quick ones yield can overload them for a while.
    crowded *= np.clip(_gaps((link.peaks / link.weights)[order]), _LEAST_YIELDING, 1)
    gaps = np.minimum(stays[order][1:] / relaxations[:, :-1], crowded)
    slowdowns = np.ones(loads.shape)
    slowdown = np.maximum(np.where(np.isfinite(outer), outer / gap / relaxations[:, -1], 1.0), 1.0)
    for place in reversed(range(len(order))):
        if place < len(order) - 1:
            allowed = np.minimum(slowdown * gaps[:, place], outer / relaxations[:, place]) / gap
            slowdown = np.maximum(slowdown, allowed)
        slowdowns[:, order[place]] = slowdown
    return 1 / slowdowns


def _gaps(values: Floats) -> Floats:
    """After each but the last: the least of the later values over the greatest so far."""
    return np.asarray(
        np.minimum.accumulate(values[::-1])[-2::-1] / np.maximum.accumulate(values)[:-1]
    )
