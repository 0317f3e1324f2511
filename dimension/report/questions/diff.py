"""The report on `diff`: links side by side in several results, the largest change first."""

import math
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from dataclasses import asdict, replace

from dimension.notes import Note
from dimension.report.render.json import FORMAT, Record
from dimension.report.tables.columns import with_currency
from dimension.report.tables.units import CAPACITY, LOAD, Rates, Total, convert_trunks, split_trunks
from dimension.report.text.words import format_count, format_list
from dimension.studies.diff import CHANGES, Figures, LinkChange, Snapshot, find_changes
from reports.pages import Chart, Heading
from reports.readable import numbers_in
from reports.tables import Column, Table, Value

#: The column of each figure that is compared. Those of numbers are amounts of money.
_COLUMNS = {
    "load_bps": Column("Load", units=LOAD),
    "needed_bps": Column("Needed", units=CAPACITY),
    "installed_bps": Column("Installed", units=CAPACITY),
    "reverse_needed_bps": Column("Needed back", units=CAPACITY),
    "reverse_installed_bps": Column("Installed back", units=CAPACITY),
    "runs_out": Column("Runs out"),
    "price": Column("Port price", "number"),
    "monthly_price": Column("Lease a month", "number"),
    "spend": Column("Orders", "number"),
}
#: The changed links that fit a screen, or the summary page.
_MOST_SHOWN = 12
#: The order in which the changes give way on a narrow terminal, the highest first.
_SPARES = {"needed_bps": 0, "load_bps": 0, "spend": 2}


class DiffReport:
    """The tables, sentences and chart of some snapshots, each under its label."""

    def __init__(self, snapshots: Sequence[Snapshot], labels: Sequence[str]) -> None:
        self._sources, self._labels = dict(zip(labels, snapshots, strict=True)), labels
        self._currency = next((each.currency for each in snapshots if each.currency), None)
        self._links = find_changes(snapshots)
        self._moved = [link for link in self._links if link.status != "same"]

    @property
    def headline(self) -> str:
        """How many links changed, and the change in the capacity needed."""
        counts = Counter(link.status for link in self._links)
        span = f"From {self._labels[0]} to {self._labels[-1]}"
        if not self._moved:
            return f"{span}, no link changed."
        verbs = {"changed": "changed", "added": "were added", "gone": "were removed"}
        parts = [
            f"{format_count(n, 'link')} {verb.replace('were', 'was') if n == 1 else verb}"
            for status, verb in verbs.items()
            if (n := counts[status])
        ]
        text = f"{span}, {format_list(parts)}."
        changes = ((link.changes["needed_bps"], link.call_rate) for link in self._links)
        net = Total.add_up(CAPACITY, changes)
        moves = [
            f"{'rises' if amount > 0 else 'falls'} by {CAPACITY.format(abs(amount), unit)}"
            for amount, unit in ((net.bits, None), (net.on_trunks, 1.0))
            if amount
        ]
        text += f" The capacity needed {' and '.join(moves)}." * bool(moves)
        is_dated = all(each.is_forecast for each in self._sources.values())
        if is_dated and (sooner := sum(link.is_sooner for link in self._links)):
            text += f" {format_count(sooner, 'link')} run{'s' * (sooner == 1)} out sooner."
        return text

    def list_notes(self) -> Iterator[str]:
        """Each note once, with the labels of its sources unless it is on all of them."""
        for note in dict.fromkeys(note for each in self._sources.values() for note in each.notes):
            whose = [label for label, each in self._sources.items() if note in each.notes]
            labelled = Note("of-a-source", "{labels}: {note}", labels=", ".join(whose), note=note)
            yield note if len(whose) == len(self._labels) else labelled

    def warn_of_horizons(self) -> Iterator[Note]:
        """A warning if the forecasts do not cover the same months."""
        known = {label: each.horizon for label, each in self._sources.items() if each.horizon}
        if len(set(known.values())) > 1:
            spans = (
                f"{n}: {format_count(years, 'year')} from {at}" for n, (at, years) in known.items()
            )
            yield Note(
                "other-months",
                "The forecasts cover different months ({spans}), which moves dates and orders too; "
                "{--start} and {--years} set those of a plan.",
                spans="; ".join(spans),
            )

    def make_document(self, notes: Sequence[str]) -> Record:
        """Everything, for JSON."""
        links = [
            {
                "name": link.name,
                "status": link.status,
                **{CHANGES[key]: change for key, change in link.changes.items()},
                **_count_changes(link),
                "sources": [each and asdict(each) for each in link.figures],
            }
            for link in self._links
        ]
        head = {"format": FORMAT, "command": "diff", "sources": self._labels}
        return head | {"links": links, "notes": notes}

    def summarise(self, *, details: bool) -> Iterator[str | Heading | Table]:
        """The totals and the largest changes; with `details`, every link that changed."""
        yield Heading(self.headline)
        yield from self.warn_of_horizons()
        yield self._tabulate_totals()
        if shown := self._moved if details else self._moved[:_MOST_SHOWN]:
            yield "The largest changes:" if shown != self._moved else "What changed:"
            yield self._tabulate_changes(shown)
        if more := len(self._moved) - len(shown):
            yield f"Not shown: {format_count(more, 'link')} with smaller changes."

    def draw_needs(self) -> tuple[Chart, ...]:
        """The capacity that the links which changed most need in each source."""
        rows = [
            (link.name, *(each.needed_bps if each else None for each in link.figures))
            for link in self._moved[:_MOST_SHOWN]
        ]
        columns, axis = [Column("Link"), *map(Column, self._labels)], _COLUMNS["needed_bps"]
        call_rates = {link.name: link.call_rate for link in self._moved if link.call_rate}
        count = len(self._moved)
        some = f": the {_MOST_SHOWN} largest of {count:,} changes" * (count > _MOST_SHOWN)
        return tuple(
            Chart(
                "bars",
                Table("Capacity needed" + some, columns, own),
                CAPACITY.make_column(axis) if of_trunks else axis,
            )
            for own, of_trunks in split_trunks(rows, call_rates)
            if any(any(row[1:]) for row in own)
        )

    def tabulate_links(self, *, keyed: bool) -> Table:
        """Every figure of every source, under keys in base units or under titles for people."""
        columns = [Column("link" if keyed else "Link"), Column("status" if keyed else "Status")]
        for key, change in CHANGES.items():
            if keyed:
                columns += [*(Column(f"{label}.{key}") for label in self._labels), Column(change)]
            else:
                columns += [self._make_column(key, f", {label}") for label in self._labels]
                later = Column("Months later", "whole")
                columns.append(later if key == "runs_out" else self._make_column(key, " change"))
        rows = [(link.name, link.status, *_list_values(link)) for link in self._links]
        alarms = {at for at, link in enumerate(self._links) if link.is_sooner}
        table = Table("Changes", columns, rows, alarms)
        rates = [link.call_rate for link in self._links]
        return table if keyed else convert_trunks(table, rates, apart=True).without_empty_columns()

    def _tabulate_changes(self, shown: Sequence[LinkChange]) -> Table:
        """The figures that changed on any of these links, and when they run out."""
        keys = [k for k in CHANGES if any(link.changes[k] for link in shown) and k != "runs_out"]
        columns = [Column("Link"), Column("Status")]
        columns += (
            replace(self._make_column(k, ": change"), spare=_SPARES.get(k, 4)) for k in keys
        )
        columns += (Column("Runs out: was", spare=1), Column("Runs out: now", spare=1))
        rows = []
        for link in shown:
            first, last = link.figures[0], link.figures[-1]
            dates = (end.date_run_out(first) if end else None for end in (first, last))
            rows.append((link.name, link.status, *map(link.changes.get, keys), *dates))
        alarms = {at for at, link in enumerate(shown) if link.is_sooner}
        table = Table("Largest changes", columns, rows, alarms).without_empty_columns()
        return convert_trunks(table, [link.call_rate for link in shown])

    def _tabulate_totals(self) -> Table:
        """A row for each source, with the sum of each figure over its links.

        There is no sum of the capacity needed where a source has it for only some.
        """
        keys = [key for key in CHANGES if key != "runs_out" and not key.startswith("reverse_")]
        rows = []
        for label, each in self._sources.items():
            links = each.links.values()
            sums = [_add_up(links, key) for key in keys]
            short = sum(link.runs_out is not None for link in links)
            rows.append((label, len(links), *sums, short if each.is_forecast else None))
        columns = [Column("Source"), Column("Links"), *map(self._make_column, keys)]
        for at in range(2, len(columns)):
            if not numbers_in(row[at] for row in rows):  # its cells have their own units
                columns[at] = replace(columns[at], style="number", units=())
        return Table(
            "Totals", [*columns, Column("Links that run out")], rows
        ).without_empty_columns()

    def _make_column(self, key: str, suffix: str = "") -> Column:
        """The column for people of one figure, with any currency in its title."""
        column = _COLUMNS[key]
        currency = self._currency if column.style == "number" else None
        return column.titled(with_currency(column.title + suffix, currency))


def _add_up(links: Collection[Figures], key: str) -> Value:
    """The sum of one figure; as words, where some of it is of trunks."""
    known = [(value, k.channel_bps) for k in links if (value := getattr(k, key)) is not None]
    if len(known) < (len(links) if key == "needed_bps" else 1):
        return None
    if isinstance(rates := _COLUMNS[key].units, Rates) and any(rate for _, rate in known):
        return str(Total.add_up(rates, known))
    return math.fsum(value for value, _ in known)


def _count_changes(link: LinkChange) -> dict[str, float]:
    """A trunk's changes in erlangs and channels."""
    changes = ((CHANGES[key], _COLUMNS[key].units, bits) for key, bits in link.changes.items())
    return {
        key.removesuffix("_bps") + rates.ending: rates.convert(bits, link.call_rate)
        for key, rates, bits in changes
        if link.call_rate and bits is not None and isinstance(rates, Rates)
    }


def _list_values(link: LinkChange) -> Iterator[Value]:
    for key in CHANGES:
        yield from (None if each is None else getattr(each, key) for each in link.figures)
        yield link.changes[key]
