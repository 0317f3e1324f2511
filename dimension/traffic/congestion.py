"""Signs that a link was full, when what it carried is less than what it was offered."""

import numpy as np

from dimension.plan.units import format_quantity
from dimension.traffic.samples import Samples
from queues.arguments import Floats, Integers
from queues.loss.erlang import erlang_b
from queues.roots import bisect

#: Beyond this share of refused calls, the carried load says too little of the offered one.
MOST_BLOCKING = 0.5

_FULL = 0.95  # of the capacity, as counters leave out some of a frame's overhead
_FEWEST_VISITS = 30


def offered(circuits: int, carried: float) -> float:
    """The Poisson load in erlangs of which these circuits carry so much, by Erlang's formula.

    It is at most the load of which `MOST_BLOCKING` is refused.

    >>> round(offered(30, 28.0))
    40
    """
    return bisect(
        lambda erlangs: erlangs * (1 - erlang_b(circuits, erlangs)) <= carried,
        carried,
        carried / (1 - MOST_BLOCKING),
        1e-7 * carried,
    )


def ceiling(starts: Floats, lengths: Floats) -> int | None:
    """The number of calls at once that these often reach and hardly ever pass, if there is one.

    Without a limit, each further call is rarer by degrees. Calls that start at regular times, as
    a test's do, say nothing.
    """
    starts, _, present = _concurrency(starts, lengths)
    if starts.size < 2 * _FEWEST_VISITS:
        return None
    gaps = np.diff(starts)
    if np.mean(np.abs(gaps - np.median(gaps)) < 0.25 * np.median(gaps)) > 0.6:
        return None
    # How many calls brought the count to each number, and how many to more.
    visits = np.bincount(present)
    beyond = visits[::-1].cumsum()[::-1] - visits
    limits = (
        (visits >= _FEWEST_VISITS) & (beyond <= visits / 20) & (visits >= np.roll(visits, 1) / 3)
    )
    found = np.flatnonzero(limits[2:]) + 2
    return int(found[0]) if found.size else None


def full_spells(circuits: int, starts: Floats, lengths: Floats) -> tuple[Floats, Floats]:
    """The start and the length of each spell in which these calls held every circuit.

    Raises ValueError if they often held more.
    """
    starts, next_ends, present = _concurrency(starts, lengths)
    if np.count_nonzero(present > circuits + 1) > present.size / 100:
        raise ValueError(f"has up to {present.max()} calls at once; correct --circuits")
    filled = present == circuits
    return starts[filled], (next_ends - starts)[filled]


def _concurrency(starts: Floats, lengths: Floats) -> tuple[Floats, Floats, Integers]:
    """The starts of calls in order, the first end after each, and the calls then present."""
    starts, ends = np.sort(starts[lengths > 0]), np.sort((starts + lengths)[lengths > 0])
    ended = ends.searchsorted(starts, "right")
    return starts, ends[ended.clip(max=ends.size - 1)], np.arange(1, starts.size + 1) - ended


def saturation(samples: Samples, capacity: float | None) -> str | None:
    """A remark if bit rates sit at the capacity or, where that is not known, under a flat top."""
    values, top = samples.values, samples.values.max()
    cause = "so more was offered than was carried, and the load is too low"
    if capacity:
        rate = format_quantity(capacity, "rate")
        if np.mean(values > 1.1 * capacity) > 0.01:
            return f"samples exceed its capacity of {rate}; check that, and their unit"
        share = np.mean(values >= _FULL * capacity)
        if share >= 0.005 and share * values.size >= 3:
            return f"{share:.1%} of the samples sit at its capacity of {rate}, {cause}"
    flat, below = (
        np.mean(values > 0.99 * top),
        np.mean((values > 0.96 * top) & (values <= 0.99 * top)),
    )
    if flat >= 0.03 and flat > 3 * below > 0 and flat * values.size >= 12:
        rate = format_quantity(float(top), "rate", 3)
        return (
            f"{flat:.0%} of the samples sit at {rate}; if that is its capacity, the load is too low"
        )
    return None
