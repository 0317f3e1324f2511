"""The chain over the count of every service, on just the states that hold any mass.

It is for flows that nothing refuses. A box of counts in three dimensions is mostly corners, so the
states are instead grown from the empty link for as long as they matter, and solved by iteration
(van der Vorst's BiCGSTAB). If too much flux is then cut off, they are grown again from that answer.
"""

import math

import numpy as np

from queues.arguments import Floats
from queues.deadline import check_deadline
from queues.sharing.multiclass.exact import exact_sharing
from queues.sharing.multiclass.model import SharedLink
from queues.sharing.multiclass.performance import Performance

#: The most states times the steps of their iteration, which takes a tenth of a second or two.
MOST_WORK = 3e6
#: Of the hash table of states, which may fill a third of it.
_SLOTS = 2**17
#: The weight below which a state is at first left out, over the tolerance. It affects only speed.
_LEAST = 1e-6
#: A fuller link has too long a tail of states to be worth a try.
_FULLEST = 0.94
_ROUNDS, _MOST_SERVICES = 3, 5
_MOST_FLOWS = 300  # on average; beyond that, the chance of an empty link nears the least float


def pruned_sharing(link: SharedLink, tolerance: float) -> Performance | None:
    """The performance of flows that are never refused, with their mean times to this tolerance.

    It is None for any other link, and for one that would take long.

    >>> from queues.sharing.multiclass.model import Service
    >>> link = SharedLink(12, (Service(2, 1), Service(1, 3), Service(1, 1)))
    >>> (6 * pruned_sharing(link, 1e-6).mean_sojourn).round(5).tolist()
    [1.0, 3.0, 1.0]
    """
    means = link.settled_counts(link.peaks)
    use = float(means @ link.peaks / link.capacity)
    is_free = not (link.limits or link.streams.any()) and use < _FULLEST and means.all()
    if not (is_free and len(means) <= _MOST_SERVICES and means.sum() < _MOST_FLOWS):
        return None
    order = np.argsort(link.peaks / link.weights, kind="stable")
    columns = link.arrivals, link.sources, link.source_rates, link.sizes, link.peaks, link.weights
    table = np.column_stack([*columns, means])[order]
    # In a reversible chain, a mean count is off by at most the imbalance times the rate of jumps,
    # times the time in which the slowest count settles, times its own deviation.
    alone = link.sizes / link.peaks
    usual = 2 * (means / alone).sum()
    jumps = math.sqrt(usual * (usual + link.capacity / link.sizes.min()))
    stiffness = jumps * alone.max() / (1 - math.sqrt(use)) ** 2 / math.sqrt(means.min())
    if (found := _solve(table, float(link.capacity), use, stiffness, tolerance)) is None:
        return None
    times, error = found[0][np.argsort(order)], found[1]
    refused = np.zeros(len(times))
    return Performance(refused, times, lambda *flow: exact_sharing(link).tagged(*flow), 0.0, error)


def _solve(
    table: Floats, capacity: float, use: float, stiffness: float, tolerance: float
) -> tuple[Floats, float] | None:
    """The mean time of each service in the table, and the relative error of the worst."""
    from queues.sharing.multiclass import pruned_kernel as kernel  # numba is slow to load

    means, least = table[:, kernel.MEAN], _LEAST * tolerance
    known = np.full(1, -1, np.int32), np.zeros(1, np.int64), np.array([math.exp(-means.sum())])
    for _ in range(_ROUNDS):
        check_deadline()
        slots = np.full(_SLOTS, -1, np.int32)
        states = kernel.list_states(table, capacity, _list_lifts(means), least, slots, known)
        counts, births, deaths, below, above, keys, chances = states
        if (size := len(chances) - 1) < 2:
            return None
        chances /= chances.sum()
        wanted, steps = tolerance / (10 * stiffness), int(MOST_WORK / size)
        unsolved = stiffness * kernel.balance(births, deaths, below, above, chances, wanted, steps)
        chances /= chances.sum()
        present, departures = chances @ counts, chances @ deaths
        if not (present > 0).all():
            return None
        # Each jump that is cut off would have held its state's flows for about a busy period.
        cut = births * (above == size) + deaths * (below == size)
        shares = np.abs(chances) * (cut @ (1 / departures))
        lost = float((shares @ counts / present).max() + shares.sum()) / (1 - use)
        if lost + unsolved <= tolerance:
            return present / departures, lost + unsolved
        if not unsolved < 30 * tolerance:  # the steps ran out
            return None
        known, least = (
            (slots, keys, chances),
            least * math.sqrt(tolerance / max(10 * lost, tolerance)),
        )
    return None


def _list_lifts(means: Floats) -> Floats:
    """For each service and count, how many times likelier its likeliest higher count is."""
    steps = np.maximum(means[:, None] / np.arange(1, means.max() + 2), 1.0)
    return np.ascontiguousarray(np.cumprod(steps[:, ::-1], axis=1)[:, ::-1])
