"""The links table and the services table that measured traffic gives, and the warnings on them."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from dimension.errors import InputError
from dimension.io.series.inventory import TypedGrowth
from dimension.notes import Audience, Note, join_notes, worded
from dimension.plan.fields import Elastic, Link, Stream
from dimension.plan.future import DayProfile
from dimension.plan.plan import catalogue
from dimension.plan.units import MEASURED_UNITS, Kind, format_quantity, parse_unit
from dimension.plan.values import PERIOD, Channels
from dimension.report.growth_columns import make_fit_cells, make_growth_cells
from dimension.traffic.calls_and_flows import tabulate_sizes
from dimension.traffic.growth import MeasuredGrowth
from dimension.traffic.measurements import Traffic, group_remarks
from dimension.traffic.summary import LoadSummary, split_directions
from reports.tables import Column, Table, Value

_Summaries = Sequence[LoadSummary]

_LOW_COVERAGE = 0.9
_MOST_VARIATION = 1000


def word_cells(table: Table, audience: Audience) -> Table:
    """The table with each note in it as plain text for this audience."""
    rows = [[worded(c, audience) if isinstance(c, Note) else c for c in row] for row in table.rows]
    return replace(table, rows=rows)


def group_by_link(found: _Summaries) -> dict[str, list[LoadSummary]]:
    """The summaries of each link. Raises InputError if one table could not hold them."""
    links: dict[str, list[LoadSummary]] = defaultdict(list)
    kinds: dict[str, Kind] = {}
    for each in found:
        links[each.link].append(each)
        if kinds.setdefault(each.service, each.kind) != each.kind:
            fault = "the columns give one service loads of different kinds; read them apart"
            raise InputError(fault)
    return links


def tabulate_links(
    found: _Summaries,
    growth: Mapping[str, MeasuredGrowth],
    typed: Mapping[str, TypedGrowth],
    planned: Sequence[Link],
) -> Table:
    """A row for each link, in which columns may be empty. Its remarks are notes.

    Those of the `planned` links that are in a network get their day profiles.
    """
    links = group_by_link(found)
    # One table has one column for a field, so beside two-way links a one-way link is an "in".
    two_way = any(each.direction for each in found)
    columns: dict[str, list[Value]] = {"link": list(links)}
    columns |= _by_column([_capacity_cells(own) for own in links.values()])
    if all(isinstance(each.capacity, Channels) for each in found):
        columns = {title.replace(" (Mb/s)", ""): cells for title, cells in columns.items()}
    columns |= _by_column([_load_cells(own, two_way) for own in links.values()])
    columns |= _by_column([make_growth_cells(growth.get(name), typed[name]) for name in links])
    columns["coverage (%)"] = [
        math.floor(1000 * min(each.coverage for each in own)) / 10 for own in links.values()
    ]
    columns |= _by_column([_variation_cells(own, two_way) for own in links.values()])
    columns |= _by_column([_detail_cells(own, two_way) for own in links.values()])
    columns |= _by_column([make_fit_cells(growth.get(name), typed[name]) for name in links])
    joined = {link.name for link in planned if link.to}
    columns |= _by_column([_profile_cells(own) if n in joined else {} for n, own in links.items()])
    return _tabulate("links", columns)


def _by_column(rows: Sequence[dict[str, Value]]) -> dict[str, list[Value]]:
    """The cells under each title that any of these rows has."""
    titles = dict.fromkeys(title for row in rows for title in row)
    return {title: [row.get(title) for row in rows] for title in titles}


def _tabulate(name: str, columns: dict[str, list[Value]]) -> Table:
    return Table(name, list(map(Column, columns)), list(zip(*columns.values(), strict=True)))


def _capacity_cells(own: _Summaries) -> dict[str, Value]:
    rates = {each.direction or "in": each.capacity for each in own}
    forward, reverse = rates.get("in") or rates.get("out"), rates.get("out")

    def cell(rate: float | None) -> Value:
        bundle = "x" in str(rate) or isinstance(rate, Channels)
        return None if rate is None else str(rate) if bundle else rate / 1e6

    return {
        "capacity (Mb/s)": cell(forward),
        "reverse_capacity (Mb/s)": None if reverse == forward else cell(reverse),
    }


def _split_directions(own: _Summaries, two_way: bool) -> Iterator[tuple[str, _Summaries]]:
    """The word that each direction adds to a title, and its summaries."""
    return ((f" {way}" * two_way, members) for way, members in split_directions(own))


def _load_cells(own: _Summaries, two_way: bool) -> dict[str, Value]:
    return {
        f"{service}{word} ({unit})": float(f"{share * each.load / parse_unit(unit)[0]:.6g}")
        for word, members in _split_directions(own, two_way)
        for each in members
        for service, share in each.services.items()
        for unit in [MEASURED_UNITS[each.kind]]
    }


def _variation_cells(own: _Summaries, two_way: bool) -> dict[str, Value]:
    """The variation and the median day of each direction, whose services are added as bit rates."""
    variations: dict[str, Value] = {}
    medians: dict[str, Value] = {}
    for word, members in _split_directions(own, two_way):
        known = [(m.bits_per_unit, m.load, m.busy_days) for m in members if m.busy_days]
        if load := sum(bits * load for bits, load, _ in known):
            high = sum(bits * ahead.high for bits, _, ahead in known) / load
            median = sum(bits * ahead.median for bits, _, ahead in known) / load
            percent = round(100 * min(max(high - 1, 0.0), _MOST_VARIATION), 1)
            variations[f"variation{word} (%)"] = percent
            below_high = math.floor(99.9 + percent) / 100
            medians[f"median_day{word}"] = min(float(f"{median:.4g}"), below_high)
    return variations | medians


def _profile_cells(own: _Summaries) -> dict[str, Value]:
    """The mean load of each direction in each hour, over its load."""
    cells: dict[str, Value] = {}
    for way, members in split_directions(own):
        hours = [each.bits_per_unit * each.hours for each in members if each.hours is not None]
        if len(hours) == len(members) and (load := sum(each.bits for each in members)):
            profile = DayProfile((np.sum(hours, axis=0) / load).round(3).tolist())
            cells["reverse_" * (way == "out") + "day_profile"] = (
                str(profile) if any(profile) else None
            )
    return cells


def _largest_load(own: _Summaries) -> LoadSummary:
    return max(own, key=lambda each: each.bits)


def _detail_cells(own: _Summaries, two_way: bool) -> dict[str, Value]:
    """What a link's loads rest on. Its days are those of its largest load."""
    main = _largest_load(own)
    ways = _split_directions(own, two_way)
    hours = {f"busy hour{word}": _largest_load(each).busy_hour for word, each in ways}
    mean = float(main.records.amounts.mean()) if main.records and main.records.amounts.size else 0
    bursts = [f"{each.direction} {each.bursts}".strip() for each in own if each.bursts]
    return {
        "bursts found": "; ".join(bursts) or None,
        "rule": main.rule,
        **hours,
        "days used": main.days_used,
        PERIOD: main.period,
        "mean holding (s)": float(f"{mean:.4g}") if mean and main.kind == "erlangs" else None,
        "mean size (kB)": float(f"{mean / 1e3:.6g}") if mean and main.kind == "rate" else None,
        "remarks": _join_remarks(own) or None,
    }


def _join_remarks(own: _Summaries) -> Note:
    """A link's remarks, each with its direction unless it holds for all."""
    ways: dict[str, list[str]] = defaultdict(list)
    for each in own:
        for remark in each.remarks:
            ways[remark].append(each.direction)
    remarks = (
        join_notes(": ", [way[0], remark]) if way in (["in"], ["out"]) else remark
        for remark, way in ways.items()
    )
    return join_notes("; ", remarks)


def tabulate_services(found: _Summaries) -> Table | None:
    """The services of this traffic, with what was measured in place of the built-in values.

    None if nothing was. A service takes the bursts of the link on which its rate varies most.
    """
    if not any(each.records or each.bursts for each in found):
        return None
    rows = []
    for name in dict.fromkeys(each.service for each in found):
        own = [each for each in found if each.service == name]
        rows.append(row := _service_cells(name, own))
        if fits := [each.bursts for each in own if each.bursts]:
            worst = max(fits, key=lambda fit: (fit.factor - 1) ** 2 * fit.share / (1 - fit.share))
            row["burst"] = float(f"{worst.factor:.3g}")
            row["burst_share"] = f"{100 * worst.share:.3g}%"
            row["burst_duration"] = format_quantity(worst.duration, "time", 3)
    return _tabulate("services", _by_column(rows))


def _service_cells(name: str, traffic: Sequence[Traffic]) -> dict[str, Value]:
    """The fields of a built-in service, with the holding time or the sizes that records show."""
    usual = catalogue().get(name) or catalogue()["web" if traffic[0].kind == "rate" else "voice"]
    fields = (field for field in type(usual).model_fields if field in usual.model_fields_set)
    row: dict[str, Value] = {"service": name, "kind": usual.kind}
    row |= {field: str(getattr(usual, field)) for field in fields if field != "name"}
    # Of a link's two directions, the one that carries more says what its flows are like.
    records = [(each.link, each.records) for each in traffic if each.records]
    heavier = dict(sorted(records, key=lambda pair: pair[1].amounts.sum()))
    if not (amounts := np.concatenate([[], *(each.amounts for each in heavier.values())])).size:
        return row
    if isinstance(usual, Stream) and traffic[0].kind == "erlangs":
        row["holding"] = f"{amounts.mean():.4g} s"
    elif isinstance(usual, Elastic) and traffic[0].kind == "rate":
        points = dict.fromkeys(f"{size:.6g}:{share:.9g}" for size, share in tabulate_sizes(amounts))
        row["size"] = format_quantity(8 * float(amounts.mean()), "size", 6)
        row["size_distribution"] = f"table B {' '.join(points)}"
        if usual.max_sojourn:  # a time that suits one size becomes the rate that it stands for
            del row["max_sojourn"]
            row["min_throughput"] = format_quantity(usual.size / usual.max_sojourn, "rate")
    return row


def list_warnings(found: _Summaries, bursts_wanted: bool) -> Iterator[Note]:
    """The notes on low coverage, on the links' remarks, on loads that are old, and on bursts."""
    if thin := {each.link for each in found if each.coverage < _LOW_COVERAGE}:
        worst = min(found, key=lambda each: each.coverage)
        more = f", and {len(thin) - 1} more links under {_LOW_COVERAGE:.0%}" * (len(thin) > 1)
        text = "link '{name}' has samples for {share:.0%} of the period{more}"
        values = {"name": worst.name, "share": worst.coverage, "more": more}
        yield Note("low-coverage", text, worst.link, **values)
    yield from (note for note in group_remarks(found) if note.code != "recent-drift")
    moved = max(found, key=lambda each: abs(each.drift))
    for remark in (each for each in moved.remarks if each.code == "recent-drift"):
        text = (
            "these loads are of the whole period, not of today: the last 4 weeks of '{name}' are "
            "{gap} its load. The variation and median_day allow for that; for today's load itself, "
            "give {--last:4weeks}"
        )
        yield Note(remark.code, text, moved.link, name=moved.name, gap=remark.values["gap"])
    bursty = {each.link for each in found if each.bursts}
    if bursts_wanted and not bursty:
        text = "no bursts were found that outlast a sample, so Poisson arrivals will do"
        yield Note("no-bursts", text)
    elif len(bursty) > 1:
        text = "a service has the bursts of its burstiest link; read links apart for their own"
        yield Note("shared-bursts", text)
