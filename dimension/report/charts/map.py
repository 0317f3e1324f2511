"""The map of a network: where its nodes go, each link's risk, and what each failure does."""

import math
from collections.abc import Iterable, Mapping, Sequence
from statistics import fmean, median
from typing import TypeAlias

import networkx as nx

from dimension.plan.plan import Plan
from dimension.report.base import AnyReport
from dimension.report.tables.links import LinkRow
from dimension.report.tables.network import INTACT, FailureRow
from dimension.report.tables.units import CAPACITY, LOAD
from dimension.report.text.explanation import describe_use
from dimension.report.text.verdict import find_short_when_intact
from dimension.report.text.words import (
    format_count,
    format_list,
    format_risk,
    make_sentences,
    name_order,
)
from dimension.studies.findings import FailureOutcome
from reports.colours import AMBER, BLUE, GREY, RED
from reports.pages import Edge, Level, Map, Scenario

_FEW_NODES = 150  # for which the slower, tidier layout is used
_LAYOUT_WORK = 20_000  # nodes times rounds, for the other
_MOST_MARKED = 30  # of the links that are too small whatever fails
_BLUES = ("#B9D0EC", "#7FA8DA", BLUE, "#1F3A5F")

_Places: TypeAlias = dict[str, tuple[float, float]]

_MISSES = Level("Misses its targets", RED, 4)
_ROOMY = Level("Has room", BLUE)
_UNKNOWN = Level("No capacity given", GREY, 1.5)


def draw_map(report: AnyReport) -> Map | None:
    """The links that have ends, coloured by risk or, with nothing installed, by their need."""
    study = report.study
    ends = {
        row.name: (link.from_, link.to)
        for row in report.rows
        if (link := row.outcome.link).from_ and link.to
    }
    rows = [row for row in report.ranked if row.name in ends]
    if not rows:
        return None
    is_judged = report.JUDGES_INSTALLED and any(row.installed for row in rows)
    if is_judged:
        levels = list(map(_level_by_risk, rows))
        legend = [_UNKNOWN, _ROOMY, *dict.fromkeys(k for k in levels if k.colour == AMBER), _MISSES]
    else:
        levels = _level_by_need(rows)
        legend = sorted(set(levels), key=lambda level: level.width)
    edges = [
        Edge(row.name, *ends[row.name], level, _write_tooltip(row))
        for row, level in zip(rows, levels, strict=True)
    ]
    short = find_short_when_intact(study)
    pairs = zip(study.failures, report.failures.rows, strict=True)
    scenarios = [
        _describe_failure(*pair, is_judged, short, report.study.call_rates) for pair in pairs
    ]
    scenarios.sort(key=lambda scenario: (-len(set(scenario.hits) - short), -len(scenario.marks)))
    return Map(
        "The network" if is_judged else "The network, by capacity needed",
        _place_nodes(ends.values(), study.plan),
        edges,
        legend,
        [_describe_intact(rows, is_judged, short), *scenarios] if scenarios else [],
        "Failure:",
        ("Down", "Overloaded", "At its worst"),
        "the worst for each link",
    )


def _level_by_risk(row: LinkRow) -> Level:
    if not row.installed:
        return _UNKNOWN
    if row.alarming:
        return _MISSES
    return Level(row.warning, AMBER, 3.5) if row.warning else _ROOMY


def _level_by_need(rows: Sequence[LinkRow]) -> list[Level]:
    """A level for each of the highest powers of ten; the lowest takes all that need less."""
    call_rate = rows[0].study.shared_call_rate
    unit = call_rate or 1.0
    powers = [math.ceil(math.log10((row.answer.capacity or unit) / unit)) for row in rows]
    steps = [max(0, len(_BLUES) - 1 - max(powers) + power) for power in powers]
    tops = [
        CAPACITY.format(unit * 10.0 ** (max(powers) - len(_BLUES) + 1 + step), call_rate)
        for step in steps
    ]
    return [
        _MISSES if row.alarming else Level(f"Up to {top}", _BLUES[step], 1.5 + step)
        for row, step, top in zip(rows, steps, tops, strict=True)
    ]


def _write_tooltip(row: LinkRow) -> str:
    have, risk = row.installed, row.risk_today
    parts = [f"load {row.format_load(row.load_bps)}"]
    if have:
        parts.append(describe_use(row, "{} of " + row.format_capacity(have)))
    elif row.failure:
        parts.append(f"with {row.failure} down")
    if risk is not None:
        parts.append(
            f"misses a target on {format_risk(risk)}{' if nothing fails' * row.has_failures}"
        )
    parts += row.describe_briefly()
    if step := row.step:
        parts.append(name_order(step))
    return ", ".join(parts)


def _describe_intact(rows: Sequence[LinkRow], is_judged: bool, short: set[str]) -> Scenario:
    """The network with nothing failed, in which some links may be `short` of capacity."""
    names = [row.name for row in rows if row.name in short and is_judged]
    verdict = f"too small even so: {format_list(names)}" if names else "no link is overloaded"
    labels = {
        row.name: _label(row.intact_load_bps or 0.0, row.intact_utilisation, row.channel_bps)
        for row in rows
    }
    text = make_sentences(["nothing has failed", verdict * is_judged])
    return Scenario(INTACT, text, (), names, (), labels)


def _describe_failure(
    failure: FailureOutcome,
    row: FailureRow,
    is_judged: bool,
    short: set[str],
    call_rates: Mapping[str, float],
) -> Scenario:
    """What a failure does, apart from the links that are `short` of capacity even without it."""
    new = [name for name in failure.overloads if name not in short]
    old = [name for name in failure.overloads if name in short]
    clauses = []
    if is_judged:
        clauses.append(
            f"it overloads {format_list(new) or ('no other link' if old else 'no link')}"
        )
    clauses.append(f"it is the worst case for {format_list(failure.sets) or 'no link'}")
    if failure.cut_off:
        clauses.append(f"it cuts off {format_count(len(failure.cut_off), 'demand')}")
    clauses += [f"too small even without this failure: {format_list(old)}"] * bool(old)
    labels = {
        n: _label(load, row.utilisations.get(n), call_rates.get(n))
        for n, load in row.loads_bps.items()
    }
    hits = new + old[:_MOST_MARKED]
    return Scenario(failure.name, make_sentences(clauses), failure.down, hits, failure.sets, labels)


def _label(load: float, utilisation: float | None, call_rate: float | None) -> str:
    return LOAD.format(load, call_rate) if utilisation is None else f"{utilisation:.0%}"


def _place_nodes(ends: Iterable[tuple[str, str]], plan: Plan) -> _Places:
    """The plan's coordinates. Nodes that have none are laid out near their neighbours."""
    graph: nx.Graph[str] = nx.Graph(list(ends))
    known = _project_coordinates(plan, graph)
    found: Mapping[str, Iterable[float]] = known
    if len(set(known.values())) < 2:
        if len(graph) <= _FEW_NODES and nx.is_connected(graph):
            found = nx.kamada_kawai_layout(graph)
        else:
            rounds = min(max(_LAYOUT_WORK // len(graph), 3), 50)
            start = nx.spectral_layout(graph)
            found = nx.spring_layout(graph, pos=start, iterations=rounds, seed=0)
    elif len(known) < len(graph):
        found = _place_beside_neighbours(graph, known)
    return {node: (float(x), float(y)) for node, (x, y) in found.items()}


def _project_coordinates(plan: Plan, nodes: "nx.Graph[str]") -> _Places:
    """The coordinates, with longitudes unbroken and scaled to the middle latitude."""
    given = {name: place for name, place in plan.coordinates.items() if name in nodes}
    if not given or not all(place.geographic for place in given.values()):
        return {name: (place.x, place.y) for name, place in given.items()}
    scale = math.cos(math.radians(fmean(place.y for place in given.values())))
    ways = [[(place.x + turn) % 360 for place in given.values()] for turn in (180, 0)]
    xs = min(ways, key=lambda xs: max(xs) - min(xs))
    return {name: (x * scale, given[name].y) for name, x in zip(given, xs, strict=True)}


def _place_beside_neighbours(graph: "nx.Graph[str]", known: _Places) -> _Places:
    """Each other node a short step from its placed neighbours, away from the middle of the map."""
    places = {node: complex(*place) for node, place in known.items()}
    middle = sum(places.values()) / len(places)
    step = median(abs(place - middle) for place in places.values()) / 3 or 1.0
    nearest = nx.multi_source_dijkstra_path_length(graph, set(known))
    others = sorted(graph.nodes - known.keys(), key=lambda n: (nearest.get(n, math.inf), n))
    for number, node in enumerate(others):
        near = [places[other] for other in graph[node] if other in places] or [middle]
        centre = sum(near) / len(near)
        outwards = (centre - middle) / abs(centre - middle) if centre != middle else 1
        places[node] = centre + step / len(near) * outwards * 1j ** math.sin(2.4 * number)
    return {node: (place.real, place.imag) for node, place in places.items()}
