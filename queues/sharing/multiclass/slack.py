"""Admission to a pool whose use is known only roughly, as it is in a chain of coarse steps.

Near the limit the unpromised capacity, the slack s, has a density exp(-t s). Between one service's
reserve and the next, t solves Roberts's balance for the services that are admitted there:

    sum(need births exp(-t need)) = sum(need deaths).

A coarse state stands for slacks with a normal spread, and admits an arrival with the chance that it
fits under that density and spread. The coarse chain is then a smoothed image of the true one
wherever the rates vary slowly. With no spread the test is the exact one.
"""

import numpy as np
from scipy import special

from queues.arguments import Floats
from queues.integers import common_unit
from queues.roots import exponential_tilt
from queues.sharing.multiclass.model import Limit

#: States further inside the limit than this many spreads admit everything.
_REACH = 9.0
#: The most that the density may rise towards the limit over one spread, as a logarithm.
_STEEPEST = 1.5


def admission(limit: Limit, used: Floats, spread: Floats, births: Floats, deaths: Floats) -> Floats:
    """The chance of admission for each state (rows) and each member of the pool (columns).

    `births` and `deaths` are each service's arrivals and departures a second.
    """
    needs, births, deaths = (a[..., limit.members] for a in (limit.needs, births, deaths))
    holding = (needs > 0) & (births > 0)
    if not holding.any():
        return (used[:, None] + needs <= limit.room[limit.members]).astype(float)
    # Use is a multiple of the unit, so the limit in effect lies midway between two multiples.
    unit = common_unit(needs[holding])
    walls = (limit.room[limit.members] // unit + 0.5) * unit
    spread = spread + 1e-3 * unit
    near = used + _REACH * spread > (walls - needs).min()
    used, spread = used[near, None], spread[near, None]
    falling = np.maximum(deaths[near] @ needs, 1e-12 * (births @ needs))

    # Pieces run inwards. Positions are the use less the state's own, in spreads.
    edges = np.unique(walls[holding])[::-1]
    tops = np.minimum((edges - used) / spread, 1e4)
    bottoms = np.column_stack([tops[:, 1:], np.full(len(tops), -np.inf)])
    ends = (walls - needs - used) / spread
    whole, fits, height = np.full(used.shape, -np.inf), np.full(ends.shape, -np.inf), 0.0
    for piece, edge in enumerate(edges):
        active = holding & (walls >= edge)
        tilt = -exponential_tilt((births * needs)[active], needs[active], falling)[:, None]
        if edge == edges[-1]:
            # The chain's own tail is not smoothed, and half the tilt makes up for that.
            tilt = np.maximum(tilt, tilt / 2)
        slope, top, bottom = (
            np.minimum(tilt * spread, _STEEPEST),
            tops[:, [piece]],
            bottoms[:, [piece]],
        )
        base = height - slope * top
        whole = np.logaddexp(whole, base + _log_mass(slope, bottom, top))
        fits = np.logaddexp(fits, base + _log_mass(slope, bottom, np.minimum(top, ends)))
        height = base + slope * np.where(np.isfinite(bottom), bottom, 0.0)
    # A steeper density would reach far from the limit, so the rest of an overload is shed near it.
    shed = (tilt - slope / spread) * needs * np.clip(1 - ends / 2, 0, 4)
    chances = np.ones((len(near), len(needs)))
    chances[near] = np.exp(np.minimum(fits - whole, 0) - shed) * (ends > -1e3)
    return chances


def _log_mass(slope: Floats, low: Floats, high: Floats) -> Floats:
    """The log of the integral of exp(slope x) against the standard normal law, from low to high."""
    low, high = np.broadcast_arrays(low - slope, high - slope)
    mirrored = low > 0
    lower = special.log_ndtr(np.where(mirrored, -high, low))
    upper = special.log_ndtr(np.where(mirrored, -low, high))
    with np.errstate(divide="ignore"):
        return np.asarray(slope**2 / 2 + upper + np.log(-np.expm1(np.minimum(lower - upper, 0))))
