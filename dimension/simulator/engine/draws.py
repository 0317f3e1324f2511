"""Random variates, from SplitMix64 streams.

Every law has a stream of its own, so runs at two capacities have common random numbers.
"""

import math
from typing import TypeAlias

import numpy as np

from dimension.simulator.engine.compiled import compiled, inlined
from queues import distributions
from queues.arguments import Floats

ABSENT, DETERMINISTIC, EXPONENTIAL, ERLANG, HYPEREXPONENTIAL, LOGNORMAL, PARETO, TABLE = range(8)

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)

#: The (fraction, value) pairs of all the empirical distributions of a link.
Points: TypeAlias = list[tuple[float, float]]


class RandomStream:
    """The state of a SplitMix64 generator (Steele, Lea and Flood)."""

    counter: np.uint64


class Law:
    """A distribution to draw from. An empirical one is the `Points` from `first` to `last`."""

    family: int
    average: float
    parameter: float
    first: int
    last: int
    stream: RandomStream


def set_law(law: Law, source: distributions.Distribution | None, points: Points) -> None:
    """Copy a distribution's parameters into `law`, adding any (fraction, value) to `points`."""
    if source is None:
        return
    law.average = source.mean
    match source:
        case distributions.Deterministic():
            law.family = DETERMINISTIC
        case distributions.Erlang(k=k):
            law.family, law.parameter = (EXPONENTIAL if k == 1 else ERLANG), k
        case distributions.Hyperexponential(cv=cv):
            rare = (1 - math.sqrt(1 - 2 / (cv**2 + 1))) / 2
            law.family, law.parameter = HYPEREXPONENTIAL, rare
        case distributions.Lognormal(cv=cv):
            law.family, law.parameter = LOGNORMAL, math.sqrt(math.log1p(cv**2))
        case distributions.Pareto(alpha=alpha):
            law.family, law.parameter = PARETO, alpha
        case distributions.Empirical(values=values, fractions=fractions):
            law.family, law.first, law.last = TABLE, len(points), len(points) + len(values)
            points += [(0.0, values[0]), *zip(fractions, values, strict=True)]
        case _:
            raise ValueError(f"the simulator cannot draw from {type(source).__name__}")


@compiled
def scramble(counter: np.uint64) -> float:
    """A number strictly between 0 and 1 that looks independent of those of other counters."""
    bits = counter * _GOLDEN
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return (float((bits ^ (bits >> np.uint64(31))) >> np.uint64(12)) + 0.5) * 2.0**-52


@compiled
def uniform(stream: RandomStream) -> float:
    """The next number of a stream, strictly between 0 and 1."""
    stream.counter += np.uint64(1)
    return scramble(stream.counter)


@compiled
def exponential(stream: RandomStream) -> float:
    """An exponential variate of mean 1."""
    return -math.log(uniform(stream))


@compiled
def _standard_normal(stream: RandomStream) -> float:
    """The Box-Muller method."""
    return math.sqrt(2 * exponential(stream)) * math.cos(2 * math.pi * uniform(stream))


@compiled
def _gamma(stream: RandomStream, shape: float) -> float:
    """Marsaglia and Tsang's method, for a shape of at least 1."""
    centre = shape - 1 / 3
    while True:
        score = _standard_normal(stream)
        root = 1 + score / math.sqrt(9 * centre)
        cube = root * root * root
        if cube > 0:
            bound = score * score / 2 + centre * (1 - cube + math.log(cube))
            if -exponential(stream) < bound:
                return centre * cube


@compiled
def _draw_from_table(law: Law, points: Floats) -> float:
    """Inversion of an empirical distribution, by binary search and linear interpolation."""
    chance, low, high = uniform(law.stream), law.first, law.last
    while high - low > 1:
        middle = (low + high) >> 1
        if points[middle, 0] < chance:
            low = middle
        else:
            high = middle
    along = (chance - points[low, 0]) / (points[high, 0] - points[low, 0])
    value: float = points[low, 1] + along * (points[high, 1] - points[low, 1])
    return value


@compiled
def _draw_by_family(law: Law, points: Floats) -> float:
    stream, shape = law.stream, law.parameter
    if law.family == ERLANG:
        return law.average * _gamma(stream, shape) / shape
    if law.family == HYPEREXPONENTIAL:
        branch = shape if uniform(stream) < shape else 1 - shape
        return law.average * exponential(stream) / (2 * branch)
    if law.family == LOGNORMAL:
        return law.average * math.exp(shape * (_standard_normal(stream) - shape / 2))
    if law.family == PARETO:
        return law.average * (1 - 1 / shape) * math.exp(exponential(stream) / shape)
    if law.family == TABLE:
        return _draw_from_table(law, points)
    return law.average


@inlined
def draw(law: Law, points: Floats) -> float:
    """The next value of a law."""
    if law.family == EXPONENTIAL:
        return law.average * exponential(law.stream)
    return _draw_by_family(law, points)
