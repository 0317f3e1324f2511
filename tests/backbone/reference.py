"""Seeded backbones, and a router that shares nothing with the product's."""

import itertools
import random
from collections import Counter

from dimension import Demand, Elastic, Link, Plan

# With no peak rate the mean time is size / (capacity - load), so a link needs 8 Mb/s to spare.
WEB = Elastic(name="web", size="1 MB", max_sojourn="1 s")
SPARE = 8


def draw_network(seed, nodes=6, links=9, highest=9, scatter=0.7):
    """The metrics of a ring with chords, and a matrix in Mb/s scattered about gravity."""
    draw, names = random.Random(seed), "ABCDEFGHIJKLMNOP"[:nodes]
    ring = [(a, b) for a, b in zip(names, names[1:] + names[0], strict=True)]
    chords = [
        pair for pair in itertools.combinations(names, 2) if {pair, pair[::-1]}.isdisjoint(ring)
    ]
    metrics = {ends: draw.randint(1, highest) for ends in ring + draw.sample(chords, links - nodes)}
    sizes = {name: draw.lognormvariate(0, 0.7) for name in names}
    matrix = {
        (a, b): 100 * sizes[a] * sizes[b] * draw.lognormvariate(0, scatter)
        for a, b in itertools.permutations(names, 2)
    }
    return metrics, matrix


def route(metrics, matrix, down=()):
    """Each direction's load, by Floyd and Warshall's distances and even splits at each node."""
    arcs = {way: m for ends, m in metrics.items() if ends not in down for way in (ends, ends[::-1])}
    nodes = sorted({node for ends in (*metrics, *matrix) for node in ends})
    far = {(a, b): arcs.get((a, b), 1e18) * (a != b) for a in nodes for b in nodes}
    for via, a, b in itertools.product(nodes, repeat=3):
        far[a, b] = min(far[a, b], far[a, via] + far[via, b])
    loads = Counter()
    for end in nodes:
        held = {a: matrix.get((a, end), 0) for a in nodes}
        for a in sorted((a for a in nodes if 0 < far[a, end] < 1e17), key=lambda a: -far[a, end]):
            hops = [b for b in nodes if arcs.get((a, b), 1e18) + far[b, end] == far[a, end]]
            for b in hops:
                loads[a, b] += held[a] / len(hops)
                held[b] += held[a] / len(hops)
    return loads


def find_worst_loads(metrics, matrix):
    """Each link's load in its worse direction, under the link failure that is worst for it."""
    cases = [route(metrics, matrix, [ends]) for ends in (None, *metrics)]
    return {e: max(max(loads[e], loads[e[::-1]]) for loads in cases) for e in metrics}


def name(ends):
    return "-".join(ends)


def make_plan(metrics, *, counters=None, matrix=None, fields=None, **settings):
    """A plan under link failures. `fields` are of links by their ends, or of all under None."""

    def load(table, ends):
        return {"web": f"{table[ends]:.9g} Mb/s"} if table and table[ends] is not None else {}

    fields = fields or {}
    links = [
        Link(
            **{"from_": ends[0], "to": ends[1], "metric": metric}
            | {"load": load(counters, ends), "reverse_load": load(counters, ends[::-1])}
            | fields.get(None, {})
            | fields.get(ends, {})
        )
        for ends, metric in metrics.items()
    ]
    demands = [Demand(from_=a, to=b, load=load(matrix, (a, b))) for a, b in matrix or ()]
    return Plan(
        **{"services": [WEB], "failures": "links", "demands": demands} | settings, links=links
    )


def add_up_totals(matrix):
    """What enters and leaves each node, as the arguments of a plan."""
    sums = Counter(), Counter()
    for ends, load in matrix.items():
        for table, node in zip(sums, ends, strict=True):
            table[node] += load
    enters, leaves = ({node: f"{load} Mb/s" for node, load in table.items()} for table in sums)
    return {"enters": enters, "leaves": leaves}


def read_loads(result, column="load_bps"):
    """A column of the links in Mb/s, by their ends."""
    return {tuple(k.name.split("-")): getattr(k, column) / 1e6 for k in result.links.itertuples()}


def list_codes(result):
    return [note.code for note in result.notes]
