"""Cells on which the workload's density is close to a polynomial.

Cells are as fine as the service times near 0 and near each deadline, and widen away from them, so
their number grows with the logarithm of the deadline. Between those layers the density goes like
exp(r x), where at workload x the rate r solves

    sum over classes of arrival_rate E[(1 - exp(-r S)) / r; admitted] = 1.

That places an edge every few e-folds about the peak, and says where the density is too small to
follow. Under overload the workload then never falls below a floor, which takes the place of 0.
"""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from queues.arguments import Floats
from queues.distributions import Distribution
from queues.messages.deadlines.stream import DeadlineClass
from queues.messages.quadrature import geometric_points, points_in, quadrature, smooth_edges

_FIT = 1e-4  # Of the laws. Averages over the solution come out near the square of this.
_FOLDS = np.array([1.0, 3, 5.5, 8, 11, 14, 17, 20, 24, 28, 33, 38])
_MOST_CORNERS = 12
_MOST_SUMS = 32
_LEAST_BEND = 1e-4
_MOST_LAYERS = 24
_CLOSENESS = 0.6


def build_mesh(classes: Sequence[DeadlineClass], level: int) -> Floats:
    """Cell edges. Each level halves the cells and looks further at both ends."""
    deadlines = [each.deadline for each in classes if each.deadline is not None]
    longest = max(each.service.mean for each in classes)
    reach = math.inf
    if len(deadlines) == len(classes):
        reach = max(float(smooth_edges(law, _FIT)[-1]) for law in deadlines)
    horizon = 1e11 * 10**level * longest
    top = min(reach, max((law.mean for law in deadlines), default=0.0) + horizon)

    anchors = np.concatenate([np.empty(0), *map(main_corners, deadlines)])
    peak = _peak(classes, top)
    folds = np.append(_FOLDS, _FOLDS[-1] + 5.0 * np.arange(1, level + 1))
    rising, falling = _growth(classes, np.append(anchors, [0.0, peak]), top, folds)
    floor = float(rising[-1]) if len(rising) == len(folds) else 0.0
    end = float(falling[-1]) if len(falling) == len(folds) else math.inf
    top = min(
        top, peak + horizon, end + max(float(coarse_edges(each.service)[-1]) for each in classes)
    )

    edges = _add_edges(np.array([floor, top]), anchors, 0.0)
    for law in deadlines:
        edges = _add_edges(edges, coarse_edges(law))
    edges = _add_layers(edges, classes, deadlines)
    edges = _add_edges(edges, np.concatenate([rising, [peak], falling]))
    if rising.size:  # A heavy tail holds r near 0 above the peak, though the bulk falls fast.
        edges = _add_edges(edges, 2 * peak - rising)
        nearest = max(peak - rising[0], 1e-12 * top)
        edges = _add_edges(edges, peak + geometric_points(nearest, top, 2.5))
    for _ in range(level):
        edges = np.union1d(edges, (edges[:-1] + edges[1:]) / 2)
    return edges


def main_corners(law: Distribution) -> Floats:
    """The corners of a law, or of a long table the largest atoms and the ends."""
    bends = law.corners
    if len(bends) <= _MOST_CORNERS:
        return bends
    places, chances = law.atoms
    return np.union1d(places[np.argsort(-chances)[: _MOST_CORNERS - 2]], bends[[0, -1]])


@lru_cache(maxsize=256)
def coarse_edges(law: Distribution) -> Floats:
    """Edges that follow a law closely enough for the solution, and not every row of a table."""
    edges = smooth_edges(law, _FIT)
    if len(law.corners) > _MOST_CORNERS:
        tails = np.append(np.linspace(0.99, 0.15, 7), 0.05 ** np.arange(1, 5))
        rows = np.searchsorted(-law.sf(edges), -tails)
        edges = np.union1d(edges[np.append(rows, 0)], main_corners(law))
    # Below the last edge, no cell ends more than 4 times as far out as it starts.
    return _add_edges(edges, geometric_points(float(edges[1]), float(edges[-1]), 3.0))


def _add_layers(
    edges: Floats, classes: Sequence[DeadlineClass], deadlines: Sequence[Distribution]
) -> Floats:
    """Add edges on the scale of the service times above 0, and about each sharp deadline."""
    drops = sorted({(0.0, 0.0), *(drop for law in deadlines for drop in _drops(law))})
    drops = [(place, width) for place, width in drops if width < edges[-1] - edges[0]]
    services = [each.service for each in classes]
    sums = _service_sums(classes, _MOST_SUMS // len(drops))
    longest = max(law.mean for law in services)
    graded = np.array([0.0, math.inf])
    for layer in [*map(coarse_edges, services), geometric_points(longest, 30 * longest, 3.0)]:
        graded = _add_edges(graded, layer)
    # At a deadline the density is smoother than at 0, where it copies the service times' tail.
    finest = min(float(coarse_edges(law)[law.sf(coarse_edges(law)) < 0.9][0]) for law in services)
    layers = [(place, sums[sums > width], 0.0) for place, width in drops]
    for place, width in drops:
        offsets = graded[(graded > max(width, finest / 2 if place else 0)) & (graded < edges[-1])]
        # Several deadlines that are far longer than the service times each get every other edge.
        crowded = place and len(offsets) * (len(drops) - 1) > _MOST_LAYERS
        layers.append((place, offsets[:: 2 if crowded else 1], _CLOSENESS))
    for place, offsets, closeness in layers:
        for points in (place + offsets, place - offsets):
            edges = _add_edges(edges, points, closeness)
    return edges


def _drops(law: Distribution) -> list[tuple[float, float]]:
    """Where the chance of being in time falls most steeply, and over what distance."""
    places, chances = law.atoms
    if places.size:
        return [(float(place), 0.0) for place in places[np.argsort(-chances)[:3]]]
    edges = smooth_edges(law, _FIT)
    steepest = int(np.argmax(-np.diff(law.sf(edges)) / np.diff(edges)))
    start, end = float(edges[steepest]), float(edges[steepest + 1])
    return [(start, (end - start) / 30)] if law.corners.size else [(end, 2 * (end - start))]


def _service_sums(classes: Sequence[DeadlineClass], most: int) -> Floats:
    """The likeliest sums of fixed service times. The density bends at each, less as they grow."""
    cornered = [each for each in classes if each.service.corners.size]
    steps = np.unique(np.concatenate([main_corners(each.service) for each in classes]))
    load = sum(each.arrival_rate * each.service.mean for each in cornered)
    steps = steps[steps > 0]
    found = steps
    for count in range(2, 9 if any(each.service.atoms[0].size for each in cornered) else 4):
        more = np.union1d(found, np.add.outer(found, steps))
        more = more[np.diff(more, prepend=0.0) > 1e-9 * more]
        if len(more) > most or min(load, 1) ** count / math.factorial(count) < _LEAST_BEND:
            break
        found = more
    return found


def _add_edges(edges: Floats, points: Floats, closeness: float = _CLOSENESS) -> Floats:
    """Add the points in range, unless an edge is within `closeness` of their own spacing."""
    if not ((points > edges[0]) & (points < edges[-1])).any():
        return edges
    points = np.unique(points)
    gaps = np.diff(points)
    spacing = np.minimum(np.append(gaps, np.inf), np.append(np.inf, gaps))[: len(points)]
    within = (points > edges[0]) & (points < edges[-1])
    points, spacing = points[within], np.nan_to_num(spacing[within], posinf=0.0)
    after = np.searchsorted(edges, points)
    distance = np.minimum(points - edges[after - 1], edges[after] - points)
    distinct = np.minimum(distance, np.diff(points, prepend=-np.inf)) > 1e-14 * points
    return np.union1d(edges, points[distinct & (distance > closeness * spacing)])


def _peak(classes: Sequence[DeadlineClass], top: float) -> float:
    """The workload above which less work is admitted than is sent; 0 without overload."""
    if sum(each.arrival_rate * each.service.mean for each in classes) <= 1:
        return 0.0
    rules = _rough_rules(classes, top)
    levels = np.append(0.0, top * np.geomspace(1e-30, 1, 31))
    for _ in range(8):
        load = _admitted_load(classes, rules, levels, [points[:, None] for points, _ in rules])
        last = min(int((load > 1).sum()), len(levels) - 1)
        if not last:
            break
        levels = np.linspace(levels[last - 1], levels[last], 32)
    return float(levels[0])


def _growth(
    classes: Sequence[DeadlineClass], anchors: Floats, top: float, folds: Floats
) -> tuple[Floats, Floats]:
    """Where the density is so many e-folds down, below its peak and above it, as far as it is."""
    finest = _finest(classes, top)
    offsets = np.append(0.0, geometric_points(finest, top, 1.5))
    levels = np.add.outer(anchors, np.append(offsets, -offsets))
    for law in (each.deadline for each in classes if each.deadline is not None):
        levels = np.append(levels, points_in(coarse_edges(law)[:-1], coarse_edges(law)[1:]))
    levels = np.unique(np.clip(levels, 0.0, top))
    rates = geometric_points(0.1 / top, 30 / finest, 1.2)
    rates = np.append(-rates[::-1], rates)
    rules = _rough_rules(classes, top)
    stretched = [
        -np.expm1(np.minimum(-np.outer(points, rates), 300)) / rates for points, _ in rules
    ]
    load = _admitted_load(classes, rules, (levels[:-1] + levels[1:]) / 2, stretched)
    rates = np.concatenate([rates[:1], rates, rates[-1:]])
    passed = (load > 1).sum(axis=1)
    # The root lies between two rates: take the one nearer 0, so as never to cut too soon.
    rate = np.where(rates[passed] > 0, rates[passed], np.minimum(rates[passed + 1], 0.0))
    change, peak = rate * np.diff(levels), int((rate > 0).sum())
    below = np.append(0.0, np.cumsum(change[:peak][::-1]))
    above = np.append(0.0, np.cumsum(-change[peak:]))
    return (
        np.interp(folds[folds < below[-1]], below, levels[peak::-1]),
        np.interp(folds[folds < above[-1]], above, levels[peak:]),
    )


def _finest(classes: Sequence[DeadlineClass], top: float) -> float:
    """A length below which nothing changes much."""
    between_arrivals = 1 / max(sum(each.arrival_rate for each in classes), 1 / top)
    return min(between_arrivals, *(each.service.mean for each in classes)) / 2


def _rough_rules(classes: Sequence[DeadlineClass], top: float) -> list[tuple[Floats, Floats]]:
    """A quadrature rule for each service time, with no negative weight and the right mean."""
    knots, rules = geometric_points(_finest(classes, top), top, 3.0), []
    for each in classes:
        points, weights = quadrature(each.service, knots)
        kept = np.maximum(weights, 0.0)
        rules.append((points, kept * (points @ weights) / (points @ kept)))
    return rules


def _admitted_load(
    classes: Sequence[DeadlineClass],
    rules: Sequence[tuple[Floats, Floats]],
    levels: Floats,
    values: Sequence[Floats],
) -> Floats:
    """For each workload, the rate of admissions times the mean of each column of `values`."""
    total = np.zeros((len(levels), values[0].shape[1]))
    for each, (points, weights), value in zip(classes, rules, values, strict=True):
        chance = each.in_time(each.tested(levels[:, None], points))
        total += each.arrival_rate * (chance * weights) @ value
    return total
