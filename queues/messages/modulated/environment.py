"""The Markov chain that sets arrival rates and the link's speed, checked."""

import numpy as np
from numpy.typing import ArrayLike

from queues.arguments import Floats, as_finite, as_square
from queues.chains.qbd import stationary
from queues.messages.modulated.net_input import NetInput
from queues.messages.reachable import reachable


def environment(generator: ArrayLike | None, speeds: ArrayLike) -> NetInput:
    """The chain with these rates between states, or with one state, as yet without arrivals."""
    rates = np.zeros((1, 1)) if generator is None else as_square("generator", generator).copy()
    np.fill_diagonal(rates, 0)
    if rates.min() < 0:
        raise ValueError("the generator's rates between states must be at least 0")
    if not reachable(rates).all():
        raise ValueError("every state must be reachable from every other")
    each, shares = by_state("speeds", speeds, len(rates)), stationary(rates)
    each[each < 1e-7 * (shares @ each)] = 0  # As good as stopped; its root would swamp the others.
    return NetInput(rates - np.diag(rates.sum(axis=1)), shares, each)


def with_stages_closed(net: NetInput, size: float) -> NetInput:
    """Add rates of parts in 1e7 from the end of each row of slow stages at one speed to its start.

    Such a row is a Jordan block, which has no basis of eigenvectors until it is closed. Stages
    are slow if many messages of this size are sent in each.
    """
    rates, speeds = net.generator, net.speeds
    onward = (rates > 0) & (rates.T == 0) & (speeds[:, None] == speeds) & (speeds > 0)
    if not (onward @ onward).any() or rates[onward].min() * size > 0.01 * speeds.max():
        return net
    starts, ends = ~onward.any(axis=0), ~onward.any(axis=1)
    rows = reachable(1.0 * onward) & np.outer(starts & ~ends, ends)
    return environment(rates + 1e-7 * rates[onward].min() * rows.T, speeds)


def by_state(name: str, values: ArrayLike, states: int) -> Floats:
    """One value for each state, none negative and not all 0, from as many or from one for all."""
    array = as_finite(name, values, 0)
    if array.shape not in ((), (states,)):
        raise ValueError(f"{name} must be one number, or one for each of the {states} states")
    if not array.any():
        raise ValueError(f"{name} must be above 0 in some state")
    return np.broadcast_to(array, states).copy()
