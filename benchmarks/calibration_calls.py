"""Families of calls alone, for `calibration.py`, mostly too large for their full chain to be cheap.

Rates share no coarse unit, so that the least capacity does not move in large steps.
On small links it does, so this file, run by itself, fits PEAKEDNESS_POOL_ERROR to blocking.
"""

from dataclasses import replace

import numpy as np
from calibration import Family, Truth, between, cached, pinned
from scipy import sparse, stats
from scipy.sparse.linalg import spsolve
from yardsticks import brute_force

from dimension.link.measures import Measures
from dimension.link.model import Bursts, Calls, LinkModel, Redials, Subscribers
from dimension.simulator import traits
from dimension.simulator.engine.replications import Replications
from dimension.simulator.estimation.estimator import Estimator
from dimension.simulator.estimation.summary import summarise_run
from dimension.solvers.calls.call_traffic import build_call_stream, tail_slope
from queues import CallStream, overflow_traffic, stream_loss
from queues.loss.least_pool import likely_pool

EVENTS = 12e6


@cached
def simulated(link: LinkModel, capacity: float) -> Measures:
    """A run of fixed length, with standard errors in place of its intervals."""
    replications = Replications(link, capacity, seed=0)
    horizon = EVENTS / len(replications) / traits.event_rate(link)
    readings = [replications.run_to(horizon * share) for share in (0.05, 0.5, 1)]
    found = summarise_run(Estimator(replications, *readings), precision=1.0).measures
    halved = {n: replace(m, blocking_error=m.blocking_error / 2) for n, m in found.services.items()}
    return replace(found, services=halved)


def two_services(random, narrow=(150, 500), wide=(25, 70), holding=(30, 2000)) -> list[Calls]:
    wide_rate = between(random, 1.5e5, 3e6) * random.uniform(1, 1.1)
    return [
        Calls("narrow", between(random, *narrow), 1e5, between(random, *holding)),
        Calls("wide", between(random, *wide), wide_rate, between(random, *holding)),
    ]


def truth(random, calls: list[Calls], service: str = "wide", most: list[int] | None = None):
    """The link at about the pool that a blocking of 0.3% to 3% needs, pinned to its true one."""
    target = between(random, 0.003, 0.03)
    aimed = tuple(replace(c, max_blocking=target) if c.name == service else c for c in calls)
    likely = likely_pool([build_call_stream(c) for c in aimed], [c.max_blocking for c in aimed])
    pool = float(f"{likely - max(c.reserve for c in calls) / 2:.4g}")
    link = LinkModel(tuple(calls), policy="integrated")
    if most:
        tops = tuple(min(top, int(pool / c.rate)) for top, c in zip(most, calls, strict=True))
        true = brute_force(link, pool, tops)
    else:
        true = simulated(link, pool)
    if not 5e-4 < true.services[service].blocking < 0.2:
        return None
    return pinned(link, pool, true, service, "max_blocking")


def tops(calls: list[Calls]) -> list[int]:
    peaks = [c.erlangs * (c.bursts.factor if c.bursts else 1) for c in calls]
    return [int(peak + 5.5 * peak**0.5 + 5) for peak in peaks]


def bursts(random, holding: float) -> Bursts:
    share = between(random, 0.03, 0.3)
    return Bursts(between(random, 1.2, 3), share, between(random, holding / 30, holding * 3))


def bursts_of_calls(random: np.random.Generator):
    calls, k = two_services(random, (120, 250), (25, 50)), random.integers(2)
    calls[k] = replace(calls[k], bursts=bursts(random, calls[k].holding))
    if random.random() < 0.4:
        few = Subscribers(round(calls[1].erlangs * between(random, 1.5, 10)))
        calls[1] = replace(calls[1], subscribers=few)
    return truth(random, calls, most=tops(calls))


def few_callers(random: np.random.Generator):
    """Exact, so the truth is the first occupancy that passes, from the product form written out."""
    calls = two_services(random, (20, 200), (5, 40))
    narrow, wide = (round(c.erlangs * between(random, 1.4, 10)) for c in calls)
    target = between(random, 0.003, 0.03)
    calls[0] = replace(calls[0], subscribers=Subscribers(narrow))
    calls[1] = replace(calls[1], subscribers=Subscribers(wide), max_blocking=target)
    # An attempt of a wide call meets the link as the other subscribers make it.
    counts = np.arange(narrow + 1), np.arange(wide)
    chances = np.outer(
        stats.binom.pmf(counts[0], narrow, calls[0].erlangs / narrow),
        stats.binom.pmf(counts[1], wide - 1, calls[1].erlangs / wide),
    ).ravel()
    held = np.add.outer(counts[0] * calls[0].rate, counts[1] * calls[1].rate).ravel()
    order = held.argsort()
    held, below = held[order], np.append(0, chances[order].cumsum())
    pools = held + calls[1].rate
    admitted = below[1:] / np.maximum(below[held.searchsorted(pools + 1e-3)], 1e-300)
    link = LinkModel(tuple(calls), policy="integrated")
    return Truth(link, float(pools[np.argmax(admitted >= 1 - target)]))


def trunk_reservation(random: np.random.Generator):
    calls, k = two_services(random, (400, 700), (60, 110), (10, 3000)), random.integers(2)
    calls[k] = replace(calls[k], reserve=between(random, calls[1].rate / 2, 4 * calls[1].rate))
    return truth(random, calls, calls[k if random.random() < 0.7 else 1].name, tops(calls))


def quick_and_slow(random: np.random.Generator):
    """Trunk reservation where it is hardest: many quick calls, and a few slow and wide ones."""
    narrow, wide = two_services(random, (900, 1500), (12, 30), (10, 100))
    wide = replace(wide, rate=wide.rate + 1e6, holding=narrow.holding * between(random, 10, 200))
    calls, k = [narrow, wide], random.integers(2)
    calls[k] = replace(calls[k], reserve=between(random, wide.rate, 3 * wide.rate))
    return truth(random, calls, calls[k].name, tops(calls))


def redials(random: np.random.Generator):
    calls = two_services(random, (20, 300), (8, 100), (100, 1200))
    for k in ([0], [1], [0, 1])[random.integers(3)]:
        again = Redials(between(random, 0.4, 1), between(random, 5, 300))
        calls[k] = replace(calls[k], redials=again)
    return truth(random, calls)


@cached
def retrial_chain(erlangs: float, circuits: int, chance: float, after: float) -> float:
    """The blocking of one service, from the chain of its calls and waiting redials in a box."""
    low, most = int(erlangs - 6 * erlangs**0.5), 250
    busy, waiting = (axis.ravel() for axis in np.mgrid[low : circuits + 1, : most + 1])
    full, again = busy == circuits, waiting / after
    moves = {
        most + 1: erlangs * ~full,
        -most - 1: busy * (busy > low),
        most: again * ~full,
        1: erlangs * chance * full * (waiting < most),
        -1: again * (1 - chance) * full,
    }
    return float(stationary(moves, (int(erlangs) - low) * (most + 1)) @ full)


def stationary(moves: dict[int, np.ndarray], likely: int) -> np.ndarray:
    """The distribution of a chain that moves by each step at these rates, given a likely state."""
    moves = {**moves, 0: -sum(moves.values())}
    size = len(moves[0])
    # Column j of the transposed generator holds the moves out of state j.
    balance = sparse.dia_array((list(moves.values()), [-step for step in moves]), (size, size))
    others = np.arange(size) != likely
    rows, weights = balance.tocsc()[others], np.ones(size)
    weights[others] = spsolve(rows[:, others], -rows[:, [likely]].toarray(), "MMD_AT_PLUS_A")
    return weights / weights.sum()


@cached
def overflow_chain(trunks: int, load: float, other: float, rate: float, pool: float) -> float:
    """The blocking of Poisson calls of this rate, beside the overflow of a whole trunk group."""
    rows, columns = int(pool) + 1, int(pool / rate) + 1
    first, spilt, own = (axis.ravel() for axis in np.mgrid[: trunks + 1, :rows, :columns])
    free = pool - spilt - own * rate
    moves = {
        rows * columns: load * (first < trunks),
        -rows * columns: 1.0 * first,
        columns: load * (first == trunks) * (free >= 1),
        -columns: 1.0 * spilt,
        1: other * (free >= rate),
        -1: 1.0 * own,
    }
    return float(stationary(moves, trunks * rows * columns) @ (free < rate))


def overflow_shift(random: np.random.Generator) -> float:
    """The error of taking overflow as bursts on a small link, in deviations of the occupancy."""
    trunks = round(between(random, 5, 30))
    load, other = trunks * between(random, 0.9, 1.5), between(random, 1, 8)
    rate = between(random, 1.2, 4) * random.uniform(1, 1.1)
    erlangs, peakedness = overflow_traffic(trunks, load)
    deviation = (erlangs * peakedness + other * rate**2) ** 0.5
    pool = erlangs + other * rate + between(random, 2, 3.5) * deviation
    true = overflow_chain(trunks, load, other, rate, pool)
    streams = [CallStream(erlangs, peakedness=peakedness), CallStream(other, rate)]
    return abs(np.log(stream_loss(streams, pool).blocking[1] / true)) / tail_slope(true)


def redials_alone(random: np.random.Generator):
    erlangs, again = between(random, 700, 2000), Redials(between(random, 0.5, 0.95), 0.0)
    again = replace(again, after=between(random, 0.02, 0.15))
    circuits = round(erlangs + between(random, 0.8, 2) * erlangs**0.5)
    true = retrial_chain(erlangs, circuits, again.chance, again.after)
    calls = Calls("voice", erlangs, 1e5, 1.0, max_blocking=true * (1 + 1e-6), redials=again)
    return Truth(LinkModel((calls,)), circuits * 1e5)


def overflow(random: np.random.Generator):
    calls, k = two_services(random, (20, 400), (8, 200), (100, 600)), random.integers(2)
    calls[k] = replace(calls[k], peakedness=between(random, 1.3, 6))
    return truth(random, calls)


MIX = ("CALL_MIX_POOL_ERROR", "MIN_HOLDING_SPREAD")
FAMILIES = [
    Family("few callers", few_callers, 10),
    Family("bursts of calls", bursts_of_calls, 25, constants=MIX),
    Family("redials", redials, 20, constants=("REDIAL_ERROR_FACTOR",)),
    Family("redials alone", redials_alone, 12, constants=("REDIAL_ERROR_FACTOR",)),
    Family("overflow", overflow, 20),
    Family("trunk reservation", trunk_reservation, 30, constants=MIX),
    Family("quick and slow", quick_and_slow, 15, constants=("TRUNK_RESERVATION_ERROR_FACTOR",)),
]

if __name__ == "__main__":
    fitted, checked = (
        [overflow_shift(np.random.default_rng([half, seed])) for seed in range(20)]
        for half in (0, 1)
    )
    print(
        f"PEAKEDNESS_POOL_ERROR = {max(fitted):.2g}; the worst on other seeds is {max(checked):.2g}"
    )
