"""A links table from measured traffic: a row for each link, with its loads and its busy days."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from os import PathLike

from dimension.errors import InputError
from dimension.io.series.inventory import Inventory
from dimension.io.series.options import Options
from dimension.io.series.reading import Sources, measure, remark_notes
from dimension.io.series.services import burst_text, bursts_of, services_table
from dimension.io.series.summary import DRIFTED, Summary, off, summarise
from dimension.plan.catalogue import catalogue
from dimension.plan.fields import Stream
from dimension.plan.period import PERIOD
from dimension.plan.units import Kind, parse_unit
from dimension.traffic.bursts import Bursts
from dimension.traffic.samples import HOUR, TooFew, time_text
from reports.delimited import write_csv
from reports.destination import check_destination
from reports.tables import Column, Table, Value

_UNITS: dict[Kind, str] = {"rate": "Mb/s", "arrivals": "/h", "erlangs": "Erl"}
_THIN = 0.9  # a coverage below this gets a note
_MOST_VARIATION = 1000


@dataclass(frozen=True)
class Findings:
    """The links table, the services if anything of them was measured, notes, and the files read."""

    links: Table
    services: Table | None
    notes: list[str]
    files: Sequence[str]

    def write_services(self, path: str | PathLike[str]) -> None:
        """Write the services as CSV. Raises InputError if nothing of them was measured."""
        if self.services is None:
            cause = "no holding times, sizes or bursts were measured"
            raise InputError(f"write_services: {cause}; read records or give --bursts, or drop it")
        check_destination(path, suffixes=[".csv"], inputs=self.files)
        write_csv(path, self.services)


def find_loads(sources: Sources, options: Options) -> Findings:
    """The tables that `busy_hour` gives, and the notes on them."""
    inventory = None if options.links is None else Inventory(options.links)
    measured = measure(sources, options, inventory)
    found, faults, left_out = [], [], []
    for traffic in measured.traffic:
        try:
            found.append(summarise(traffic, options))
        except TooFew as cause:
            left_out.append(f"{traffic.source}: link '{traffic.name}' {cause}, and is left out")
        except ValueError as cause:
            faults.append(f"{traffic.source}: link '{traffic.name}' {cause}")
    if faults or not found:
        raise InputError(*(faults or left_out)[:20])
    bursts = [bursts_of(each.traffic, options) if options.bursts else None for each in found]
    notes = [*left_out, *measured.notes, *_warnings(found)]
    if options.bursts and not any(bursts):
        notes.append("no bursts were found that outlast a sample, so Poisson arrivals will do")
    elif len({each.traffic.link for each, fit in zip(found, bursts, strict=True) if fit}) > 1:
        notes.append(
            "a service has the bursts of its burstiest link; read links apart for their own"
        )
    services = services_table([each.traffic for each in found], bursts)
    return Findings(_table(found, bursts, options, inventory), services, notes, measured.files)


def _table(
    found: list[Summary], bursts: list[Bursts | None], options: Options, inventory: Inventory | None
) -> Table:
    links: dict[str, list[Summary]] = defaultdict(list)
    fits: dict[str, list[str]] = defaultdict(list)
    for each, fit in zip(found, bursts, strict=True):
        links[each.traffic.link].append(each)
        fits[each.traffic.link] += (
            [f"{each.traffic.direction} {burst_text(fit)}".strip()] if fit else []
        )
    if len({(e.traffic.service, e.traffic.kind) for e in found}) > len(
        {e.traffic.service for e in found}
    ):
        raise InputError("the columns give one service loads of different kinds; read them apart")
    # One table has one column for a field, so beside two-way links a one-way link is an "in".
    two_way = any(each.traffic.direction for each in found)
    sections: list[list[dict[str, Value]]] = [[] for _ in range(5)]
    for name, own in links.items():
        listed = inventory.link(name) if inventory else None
        sections[0].append({"link": listed.name if listed else name, **_capacities(own)})
        sections[1].append(_loads(own, two_way))
        sections[2].append(_growth_and_coverage(own))
        sections[3].append(_days(own, two_way))
        sections[4].append(
            {"bursts found": "; ".join(fits[name]) or None} | _details(own, options, two_way)
        )
    columns: dict[str, list[Value]] = {}
    for section in sections:
        for title in dict.fromkeys(title for row in section for title in row):
            columns[title] = [row.get(title) for row in section]
    for title, cells in (inventory.columns(list(links)) if inventory else {}).items():
        own_cells = columns.get(title, cells)
        columns[title] = [b if a is None else a for a, b in zip(own_cells, cells, strict=True)]
    rows = list(zip(*columns.values(), strict=True))
    return Table("links", list(map(Column, columns)), rows).without_empty_columns()


def _capacities(own: Sequence[Summary]) -> dict[str, Value]:
    rates = {each.traffic.direction or "in": each.traffic.capacity for each in own}
    forward, reverse = rates.get("in") or rates.get("out"), rates.get("out")

    def cell(rate: float | None) -> Value:
        bundle = "x" in str(rate)
        return None if rate is None else str(rate) if bundle else rate / 1e6

    return {
        "capacity (Mb/s)": cell(forward),
        "reverse_capacity (Mb/s)": None if reverse == forward else cell(reverse),
    }


def _ways(own: Sequence[Summary], two_way: bool) -> Iterator[tuple[str, list[Summary]]]:
    """The word that each direction adds to a title, and its summaries.

    A service that has no direction, as calls have none, loads both of a two-way link.
    """
    directed = any(each.traffic.direction for each in own)
    for way in ("in", "out")[: 1 + directed]:
        if members := [each for each in own if each.traffic.direction in (way, "")]:
            yield f" {way}" * two_way, members


def _loads(own: Sequence[Summary], two_way: bool) -> dict[str, Value]:
    return {
        f"{each.traffic.service}{word} ({unit})": float(f"{each.load / parse_unit(unit)[0]:.6g}")
        for word, members in _ways(own, two_way)
        for each in members
        for unit in [_UNITS[each.traffic.kind]]
    }


def _days(own: Sequence[Summary], two_way: bool) -> dict[str, Value]:
    """The variation and the median day of each direction, whose services are added as bit rates."""
    variations: dict[str, Value] = {}
    medians: dict[str, Value] = {}
    for word, members in _ways(own, two_way):
        known = [(_bits(each), each.load, each.outlook) for each in members if each.outlook]
        if load := sum(bits * load for bits, load, _ in known):
            high = sum(bits * ahead.high for bits, _, ahead in known) / load
            median = sum(bits * ahead.median for bits, _, ahead in known) / load
            percent = round(100 * min(max(high - 1, 0.0), _MOST_VARIATION), 1)
            variations[f"variation{word} (%)"] = percent
            medians[f"median_day{word}"] = min(
                float(f"{median:.4g}"), math.floor(99.9 + percent) / 100
            )
    return variations | medians


def _bits(summary: Summary) -> float:
    """The bit rate of one unit of a load, by the built-in services."""
    kind = summary.traffic.kind
    service = catalogue().get(summary.traffic.service, catalogue()["voice"])
    if kind == "rate":
        return 1.0
    if isinstance(service, Stream):
        return float(service.rate) * (float(service.holding) if kind == "arrivals" else 1.0)
    return float(service.size)


def _largest(own: Sequence[Summary]) -> Summary:
    return max(own, key=lambda each: _bits(each) * each.load)


def _growth_and_coverage(own: Sequence[Summary]) -> dict[str, Value]:
    growth = _largest(own).growth
    return {
        "growth (%)": None if growth is None else max(round(100 * growth, 1), -99.9),
        "coverage (%)": math.floor(1000 * min(each.traffic.coverage for each in own)) / 10,
    }


def _details(own: Sequence[Summary], options: Options, two_way: bool) -> dict[str, Value]:
    """What a link's loads rest on. Its days are those of its largest load."""
    main = _largest(own)
    hours = {f"busy hour{word}": _largest(each).busy_hour for word, each in _ways(own, two_way)}
    records = main.traffic.records
    mean = float(records.amounts.mean()) if records and records.amounts.size else None
    of_calls = bool(records and records.of_calls)
    window = f", busiest {time_text(options.window)}" * (options.window != HOUR)
    return {
        "rule": options.rule + window,
        **hours,
        "days used": main.days_used,
        PERIOD: main.period,
        "mean holding (s)": float(f"{mean:.4g}") if mean and of_calls else None,
        "mean size (kB)": float(f"{mean / 1e3:.6g}") if mean and not of_calls else None,
        "remarks": "; ".join(_remarks(own)) or None,
    }


def _remarks(own: Sequence[Summary]) -> list[str]:
    """A link's remarks, each with its direction unless it holds for all."""
    ways: dict[str, list[str]] = defaultdict(list)
    for each in own:
        for remark in each.traffic.remarks:
            ways[remark].append(each.traffic.direction)
    return [
        f"{way[0]}: {remark}" if len(way) == 1 and way[0] else remark
        for remark, way in ways.items()
    ]


def _warnings(found: list[Summary]) -> Iterator[str]:
    traffic = [each.traffic for each in found]
    thin = {each.link for each in traffic if each.coverage < _THIN}
    if thin:
        worst = min(traffic, key=lambda each: each.coverage)
        others = f", and {len(thin) - 1} more links under {_THIN:.0%}" * (len(thin) > 1)
        yield f"link '{worst.name}' has samples for {worst.coverage:.0%} of the period{others}"
    yield from (note for note in remark_notes(traffic) if "the last 4 weeks" not in note)
    if abs((moved := max(found, key=lambda each: abs(each.drift))).drift) >= DRIFTED:
        yield (
            f"these loads are of the whole period, not of today: the last 4 weeks of "
            f"'{moved.traffic.name}' are {off(moved.drift)} its load. The variation and median_day "
            "allow for that; for today's load itself, give --last 4weeks"
        )
