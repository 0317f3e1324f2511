"""The map of a network: where its nodes go, each link's risk, and what each failure does."""

import math
from collections.abc import Iterable, Mapping, Sequence
from statistics import fmean, median

import networkx as nx

from dimension.plan.plan import Plan
from dimension.report import advice
from dimension.report.links import LinkRow
from dimension.report.listings import Listings
from dimension.report.words import counted, days_a_year, listed, month, rate, sentences, styled
from dimension.studies.outcomes import FailureOutcome
from reports.colours import AMBER, BLUE, GREY, RED
from reports.html.blocks import Edge, Level, Map, Scenario

#: A link is near its limit once it needs this share of what it has, or runs this share of the risk.
_NEAR, _SOME_RISK = 0.85, 0.2
_FEW_NODES = 150  # for which the slower, tidier layout is used
_LAYOUT_WORK = 20_000  # nodes times rounds, for the other
_MOST_MARKED = 30  # of the links that are too small whatever fails
_BLUES = ("#B9D0EC", "#7FA8DA", BLUE, "#1F3A5F")

_MISSES = Level("Misses its targets", RED, 4)
_NEARLY = Level("Near its limit", AMBER, 3.5)
_RUNS_OUT = Level("Runs out in the years asked", AMBER, 3.5)
_ROOMY = Level("Has room", BLUE)
_UNKNOWN = Level("No capacity given", GREY, 1.5)


def network_map(listings: Listings) -> Map | None:
    """The links that have ends, coloured by risk or, with nothing installed, by their need."""
    study = listings.study
    ends = {
        row.name: (link.from_, link.to)
        for row in listings.links.rows
        if (link := row.outcome.link).from_ and link.to
    }
    rows = [row for row in advice.by_urgency(listings) if row.name in ends]
    if not rows:
        return None
    is_judged = any(map(advice.installed, rows)) and study.question != "compare"
    if is_judged:
        levels = [_level(row, study.plan) for row in rows]
        legend = [_UNKNOWN, _ROOMY, _NEARLY, _RUNS_OUT, _MISSES]
    else:
        levels = _by_need(rows)
        legend = sorted(set(levels), key=lambda level: level.width)
    edges = [
        Edge(row.name, *ends[row.name], level, _tooltip(row))
        for row, level in zip(rows, levels, strict=True)
    ]
    anyway = advice.short_anyway(listings)
    scenarios = [_scenario(failure, is_judged, anyway) for failure in study.failures]
    return Map(
        "Links by risk" if is_judged else "Links by capacity needed",
        _places(ends.values(), study.plan),
        edges,
        legend,
        sorted(scenarios, key=lambda scenario: -len(set(scenario.hits) - anyway)),
        "Failure",
        ("Down", "Overloaded" if is_judged else "Sized for this failure"),
    )


def _level(row: LinkRow, plan: Plan) -> Level:
    if not advice.installed(row):
        return _UNKNOWN
    if row.alarming:
        return _MISSES
    if row.outcome.forecast:
        return _RUNS_OUT if row.runs_out else _ROOMY
    is_near = row.pressure > _NEAR or (advice.risk_today(row) or 0.0) > _SOME_RISK * plan.risk
    return _NEARLY if is_near else _ROOMY


def _by_need(rows: Sequence[LinkRow]) -> list[Level]:
    """A level for each of the highest powers of ten; the lowest takes all that need less."""
    powers = [math.ceil(math.log10(row.answer.capacity or 1.0)) for row in rows]
    steps = [max(0, len(_BLUES) - 1 - max(powers) + power) for power in powers]
    tops = [10.0 ** (max(powers) - len(_BLUES) + 1 + step) for step in steps]
    return [
        _MISSES if row.alarming else Level(f"Up to {rate(top)}", _BLUES[step], 1.5 + step)
        for row, step, top in zip(rows, steps, tops, strict=True)
    ]


def _tooltip(row: LinkRow) -> str:
    have, risk = advice.installed(row), advice.risk_today(row)
    parts = [f"load {rate(row.load_bps)}"]
    if have:
        parts.append(f"{styled(row.installed_utilisation or 0.0, 'share')} of {rate(have)}")
    if risk is not None:
        parts.append(f"misses on {days_a_year(risk)}")
    if row.runs_out:
        parts.append(f"runs out in {month(row.runs_out)}")
    if step := advice.next_step(row):
        parts.append(step.words)
    return ", ".join(parts)


def _scenario(failure: FailureOutcome, is_judged: bool, anyway: set[str]) -> Scenario:
    hits = failure.overloads if is_judged else failure.sets
    verb = "overloads" if is_judged else "sets the size of"
    new, old = ([name for name in hits if (name in anyway) == is_old] for is_old in (False, True))
    clauses = [f"it {verb} {listed(new) or ('no other link' if old else 'no link')}"]
    if old:
        clauses.insert(0, f"too small even without it: {listed(old)}")
    if failure.cut_off:
        clauses.append(f"it cuts off {counted(len(failure.cut_off), 'demand')}")
    return Scenario(failure.name, sentences(clauses), failure.down, new + old[:_MOST_MARKED])


def _places(ends: Iterable[tuple[str, str]], plan: Plan) -> dict[str, tuple[float, float]]:
    """The plan's coordinates. Nodes that have none are laid out near their neighbours."""
    graph: nx.Graph[str] = nx.Graph(list(ends))
    known = _projected(plan, graph)
    found: Mapping[str, Iterable[float]] = known
    if len(set(known.values())) < 2:
        if len(graph) <= _FEW_NODES and nx.is_connected(graph):
            found = nx.kamada_kawai_layout(graph)
        else:
            rounds = min(max(_LAYOUT_WORK // len(graph), 3), 50)
            found = nx.spring_layout(
                graph, pos=nx.spectral_layout(graph), iterations=rounds, seed=0
            )
    elif len(known) < len(graph):
        found = _beside_neighbours(graph, known)
    return {node: (float(x), float(y)) for node, (x, y) in found.items()}


def _projected(plan: Plan, nodes: "nx.Graph[str]") -> dict[str, tuple[float, float]]:
    """The coordinates, with longitudes unbroken and scaled to the middle latitude."""
    given = {name: place for name, place in plan.coordinates.items() if name in nodes}
    if not given or not all(place.geographic for place in given.values()):
        return {name: (place.x, place.y) for name, place in given.items()}
    scale = math.cos(math.radians(fmean(place.y for place in given.values())))
    ways = [[(place.x + turn) % 360 for place in given.values()] for turn in (180, 0)]
    xs = min(ways, key=lambda xs: max(xs) - min(xs))
    return {name: (x * scale, given[name].y) for name, x in zip(given, xs, strict=True)}


def _beside_neighbours(
    graph: "nx.Graph[str]", known: dict[str, tuple[float, float]]
) -> dict[str, tuple[float, float]]:
    """Each other node a short step from its placed neighbours, away from the middle of the map."""
    places = {node: complex(*place) for node, place in known.items()}
    middle = sum(places.values()) / len(places)
    step = median(abs(place - middle) for place in places.values()) / 3 or 1.0
    nearest = nx.multi_source_dijkstra_path_length(graph, set(known))
    others = sorted(
        graph.nodes - known.keys(), key=lambda node: (nearest.get(node, math.inf), node)
    )
    for number, node in enumerate(others):
        near = [places[other] for other in graph[node] if other in places] or [middle]
        centre = sum(near) / len(near)
        outwards = (centre - middle) / abs(centre - middle) if centre != middle else 1
        places[node] = centre + step / len(near) * outwards * 1j ** math.sin(2.4 * number)
    return {node: (place.real, place.imag) for node, place in places.items()}
