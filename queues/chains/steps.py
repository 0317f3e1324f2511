"""A birth-death count followed in coarse steps, with its drift kept (Kushner's consistency)."""

import numpy as np

from queues.arguments import Floats


def spacing(nodes: Floats) -> tuple[Floats, Floats]:
    """The step below each node and the step above it; the ends repeat their neighbours'."""
    steps = np.ones(len(nodes) + 1)
    if len(nodes) > 1:
        np.subtract(nodes[1:], nodes[:-1], out=steps[1:-1])
        steps[0], steps[-1] = steps[1], steps[-2]
    return steps[:-1], steps[1:]


def step_rates(
    drift: Floats, variance: Floats, below: Floats, above: Floats
) -> tuple[Floats, Floats]:
    """The rates of a step up and of a step down that have this drift and variance."""
    span = above + below
    up = (variance + drift * below) / (above * span)
    down = (variance - drift * above) / (below * span)
    return np.maximum(up, 0.0), np.maximum(down, 0.0)
