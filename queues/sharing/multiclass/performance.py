"""What each service on a shared link gets, and the test of stability that every method shares."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np
from scipy import sparse

from queues.arguments import Floats
from queues.sharing.multiclass.fluid import Fluid
from queues.sharing.multiclass.model import SharedLink
from queues.sharing.sojourn.tagged_flow import TaggedFlow

#: A service that is admitted more rarely than this counts as never admitted.
NEVER = 1e-9


@dataclass(frozen=True, eq=False)
class Performance:
    """Each service's blocking and mean sojourn time, with the relative errors that are known.

    The time is infinite for a service that is overloaded or never admitted. For any other service
    k, `tagged(k, size)` is the chain that one of its flows sees, good for flows up to that size.
    `mismatch` says how unlike any services were that the method treated as one.
    """

    blocking: Floats
    mean_sojourn: Floats
    tagged: Callable[[int, float], TaggedFlow]
    blocking_error: Floats | float = 0.0
    sojourn_error: float = 0.0
    mismatch: float = 0.0


#: Solves a link that is known to be stable.
Method: TypeAlias = Callable[[Fluid], Performance]


def performance(link: SharedLink, method: Method) -> Performance:
    """The link's performance by this method, whether it is stable or not.

    Flows that no pool bounds pile up together, if their admitted load is at least what the other
    services leave when those are held to their promises.
    """
    unbounded = np.isinf(link.most)
    if not unbounded.any() or link.loads.sum() < link.capacity * (1 - 1e-12):
        return method(Fluid(link))
    held = method(Fluid(link.saturated()))
    spare = link.capacity - link.loads @ (1 - held.blocking)
    if spare > 1e-12 * link.capacity:
        return method(Fluid(link, float(spare)))

    def at_promise(service: int, size: float) -> TaggedFlow:
        return TaggedFlow(sparse.csr_array((1, 1)), link.floors[[service]], np.ones(1))

    times = np.where(unbounded, math.inf, held.mean_sojourn)
    return replace(held, mean_sojourn=times, tagged=at_promise)


def mean_sojourns(sizes: Floats, present: Floats, sent: Floats, blocking: Floats) -> Floats:
    """Little's law, from each service's mean count and mean total rate."""
    times = np.full(len(sizes), math.inf)
    np.divide(sizes * present, sent, out=times, where=(sent > 0) & (blocking < 1 - NEVER))
    return times
