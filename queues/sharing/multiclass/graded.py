"""Coarse steps for counts: where to put the nodes, and the variance to give them."""

import math

import numpy as np

from queues.arguments import Floats
from queues.chains.steps import spacing


def graded_nodes(low: float, high: float, marks: Floats, fineness: float) -> Floats:
    """Whole counts from `low` to `high` that take in the rising `marks` where there is room.

    Around the first and the last mark, steps are the Poisson deviation over `fineness`. Away from
    the marks they widen gradually.
    """
    if high - low <= 4 * fineness + 2:
        return np.arange(low, max(low, high) + 1)
    least = [max(1.0, math.sqrt(mark) / fineness) for mark in marks]
    kept = [(round(marks[0]), least[0])]
    for mark, step in zip(marks[1:], least[1:], strict=True):
        if mark - kept[-1][0] >= 0.75 * step:
            kept.append((round(mark), step))
    growth = 0.5 / fineness

    def walk(start: float, step: float, end: float, reach: float) -> list[float]:
        """Offsets that end exactly at `end`; the steps widen beyond `reach`."""
        # A long way, where there is little mass, is crossed in a few steps too.
        widening = max(1 + growth, (abs(end - start) / step) ** (1 / (3 + 6 * fineness)))
        offsets = [0.0]
        while offsets[-1] + step / 2 < abs(end - start) or len(offsets) == 1:
            offsets.append(offsets[-1] + step)
            step *= widening if offsets[-1] > reach else 1
        return [start + (end - start) * offset / offsets[-1] for offset in offsets[1:]]

    first, step = kept[0]
    nodes = [*reversed(walk(first, step, min(low, first), 2 * math.sqrt(first))), first]
    for index, (mark, _) in enumerate([*kept[1:], (max(high, kept[-1][0]), 0.0)]):
        here, step = kept[index]
        if index:
            step = max(step, (nodes[-1] - nodes[-2]) * (1 + growth))
        nodes += walk(here, step, mark, 0.0 if index else 2 * math.sqrt(first))
    return np.unique(np.round(nodes))


def widened(nodes: Floats, most: float) -> Floats:
    """The nodes, continued by steps that treble down to 0 and, if it is finite, up to `most`."""
    below, above = spacing(nodes)
    strides = np.cumsum(3.0 ** np.arange(1, 30))
    lower = np.maximum(nodes[0] - below[0] * strides, 0)
    higher = np.minimum(nodes[-1] + above[-1] * strides, most if most < math.inf else 0)
    return np.unique(np.concatenate([lower, nodes, higher[higher > nodes[-1]]]))


def fitted_variance(
    births: Floats, deaths: Floats, below: Floats, above: Floats, damping: Floats | float = 1.0
) -> Floats:
    """The variance a second to give a count that moves by these steps (exponential fitting).

    With it, the odds of a step of h up rather than down are (births / deaths)^h, as they are over
    h single steps, so tails decay at the right rate. It is births + deaths for a step of 1, and
    more where the drift is strong. `damping` scales the part that the drift does not force.
    """
    drift, step = births - deaths, np.where(births > deaths, above, below)
    odds = np.abs(np.log((births + 1e-300) / (deaths + 1e-300))) * step / (2 * damping)
    level = odds < 1e-6
    forced = np.abs(drift) * step / np.tanh(np.where(level, 1.0, odds))
    return np.where(level, (births + deaths) * damping, forced)
