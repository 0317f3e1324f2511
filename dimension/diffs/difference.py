"""The function that compares plans, and what it returns."""

import io
import json
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import asdict, replace
from datetime import date
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, TextIO

from dimension.diffs.changes import (
    FIGURES,
    figure_column,
    is_sooner,
    link_changes,
    side_by_side,
    totals,
)
from dimension.diffs.snapshots import Snapshot, Solving, Source, snapshot
from dimension.errors import InputError
from dimension.plan.buying import same_currency
from dimension.report.document import FORMAT
from dimension.report.words import counted
from reports.delimited import write_csv
from reports.destination import Place, check_destination, replacing
from reports.pages import Chart, Heading, Page
from reports.readable import readable
from reports.tables import Column, Table

if TYPE_CHECKING:
    from pandas import DataFrame

#: The changed links that fit a screen, or the summary page.
_MOST_SHOWN = 12
#: The order in which the changes give way on a narrow terminal, the highest first.
_SPARES = {"needed_bps": 0, "load_bps": 0, "spend": 2}


def diff(
    *sources: Source,
    labels: Sequence[str] | None = None,
    services: str | PathLike[str] | None = None,
    demands: str | PathLike[str] | None = None,
    start: date | str | None = None,
    years: int | None = None,
    growth: Any = None,
    lead_time: str | None = None,
    budget_per_year: float | str | None = None,
    **options: Any,
) -> "Difference":
    """Put two or more plans or saved reports side by side.

    Parameters
    ----------
    *sources
        Plans, results or files, the oldest first. A result, or a report saved as JSON or CSV, is
        taken as it stands. A plan is sized and, if it has growth or prices, forecast; so is a
        report workbook, with the options that it was made with unless others are given.
    labels
        What to call the sources; by default their files' names, or A, B and so on.
    services, demands
        As for `read_plan`.
    start, years, growth, lead_time, budget_per_year
        As for `forecast`.
    **options
        As for `size`, with ``executor`` and ``progress``. They apply to everything that is solved.

    Returns
    -------
    Difference
        The links added and gone, and the changes from the first source to the last.

    Raises
    ------
    InputError
        If there are fewer than two sources, one cannot be read, or their currencies differ.

    Examples
    --------
    >>> import dimension
    >>> def plan(**loads):
    ...     links = [dimension.Link(name=name, load={"web": load}) for name, load in loads.items()]
    ...     return dimension.Plan(links=links)
    >>> changes = dimension.diff(plan(a="1 Gb/s", b="2 Gb/s"), plan(a="5 Gb/s", c="1 Gb/s"))
    >>> changes.links[["link", "status", "load_change_bps"]]
      link   status  load_change_bps
    0    a  changed     4.000000e+09
    1    b     gone    -2.000000e+09
    2    c    added     1.000000e+09
    """
    if len(sources) < 2:
        raise InputError("diff needs two or more plans or reports; give the older one first")
    labels = list(labels or _labels(sources))
    if len(set(labels)) != len(sources):
        raise InputError(f"labels must be {len(sources)} different names, one for each source")
    ahead = {"start": start, "years": years, "growth": growth}
    ahead |= {"lead_time": lead_time, "budget_per_year": budget_per_year}
    solving = Solving({"services": services, "demands": demands}, ahead, options)
    snapshots = [snapshot(source, solving) for source in sources]
    currencies = [each.currency for each in snapshots if each.currency]
    if other := next((name for name in currencies if not same_currency(name, currencies[0])), None):
        raise InputError(
            f"prices in {currencies[0]} and in {other} cannot be compared; convert one"
        )
    return Difference(snapshots, labels)


class Difference:
    """Links side by side in several plans or reports, the largest change first.

    `diff` makes one. Files are written as `Result` writes them.

    Attributes
    ----------
    labels
        The names of the sources.
    defects
        A line for each link on which the program itself failed.
    notes
        Those on each plan that was solved.

    Examples
    --------
    >>> diff("data/regional.toml", "data/regional.toml", labels=["old", "new"]).links.status[0]
    'same'
    """

    def __init__(self, snapshots: Sequence[Snapshot], labels: Sequence[str]) -> None:
        self.labels = tuple(labels)
        self.defects = tuple(line for each in snapshots for line in each.defects)
        self.notes = tuple(_notes(snapshots, labels))
        self._currency = next((each.currency for each in snapshots if each.currency), None)
        self._snapshots, self._links = snapshots, link_changes(snapshots)
        self._moved = [link for link in self._links if link.status != "same"]

    @cached_property
    def links(self) -> "DataFrame":
        """A row for each link: its ``status``, each source's figures, and their changes."""
        import pandas as pd

        table = side_by_side(self._links, self.labels, keyed=True)
        return pd.DataFrame(list(table.rows), columns=[column.title for column in table.columns])

    def __repr__(self) -> str:
        self.show(text := io.StringIO())
        return text.getvalue().rstrip()

    def _repr_html_(self) -> str:
        from reports.html.document import html_fragment

        return html_fragment(self._blocks(_MOST_SHOWN))

    def show(self, file: TextIO | None = None, *, details: bool = False) -> None:
        """Print the totals and the largest changes; with `details`, every link that changed."""
        from reports.terminal import print_blocks

        print_blocks(self._blocks(len(self._moved) if details else _MOST_SHOWN), file)

    def to_json(self, path: Place | None = None) -> str:
        """Everything as strict JSON, which is also written to `path` if there is one."""
        links = [
            {
                "name": link.name,
                "status": link.status,
                **{FIGURES[key][1]: change for key, change in link.changes.items()},
                "sources": [each and asdict(each) for each in link.figures],
            }
            for link in self._links
        ]
        document = {"format": FORMAT, "command": "diff", "sources": self.labels, "links": links}
        document["notes"] = [*self._horizons(), *self.notes]
        text = json.dumps(document, indent=2, allow_nan=False, default=date.isoformat)
        if path is not None:
            with replacing(self._checked(path)) as file:
                file.write(f"{text}\n".encode())
        return text

    def to_csv(self, path: Place) -> None:
        """Write `links`."""
        write_csv(
            self._checked(path, ".csv", ".txt"), side_by_side(self._links, self.labels, keyed=True)
        )

    def to_excel(self, path: Place) -> Path | None:
        """Write a summary and every link. Returns where a workbook that was in the way is kept."""
        from reports.workbook import write_workbook

        summary = Page(
            "What changed",
            "What changed",
            [*self._blocks(_MOST_SHOWN), *self._charts()],
            single=True,
        )
        return write_workbook(self._checked(path, ".xlsx"), [summary, self._every_link()])

    def to_html(self, path: Place) -> None:
        """Write the same as one page, which works offline and can be mailed."""
        from reports.html.document import write_html

        every = Heading("Every link"), self._every_link()
        blocks = [*self._blocks(_MOST_SHOWN), *self._charts(), *every]
        write_html(self._checked(path, ".html", ".htm"), "What changed", "dimension diff", blocks)

    def _every_link(self) -> Table:
        table = side_by_side(self._links, self.labels, keyed=False, currency=self._currency)
        return table.without_empty_columns()

    def _horizons(self) -> list[str]:
        """A warning if the forecasts do not cover the same months."""
        pairs = zip(self.labels, self._snapshots, strict=True)
        known = {label: each.horizon for label, each in pairs if each.horizon}
        if len(set(known.values())) < 2:
            return []
        spans = (f"{n}: {counted(years, 'year')} from {at}" for n, (at, years) in known.items())
        return [
            f"The forecasts cover different months ({'; '.join(spans)}), which moves dates and "
            "orders too; --start and --years set those of a plan."
        ]

    def _blocks(self, most: int) -> list[str | Heading | Table]:
        blocks: list[str | Heading | Table] = [
            Heading(self._verdict()),
            *self._horizons(),
            totals(self._snapshots, self.labels, self._currency),
        ]
        if shown := self._moved[:most]:
            keys = [
                k for k in FIGURES if any(link.changes[k] for link in shown) and k != "runs_out"
            ]
            columns = [Column("Link"), Column("Status")]
            columns += [
                replace(figure_column(key, self._currency), spare=_SPARES.get(key, 4))
                for key in keys
            ]
            columns += [Column("Runs out: was", spare=1), Column("Runs out: now", spare=1)]
            rows = [
                (
                    link.name,
                    link.status,
                    *map(link.changes.get, keys),
                    *(f.runs_out if f else None for f in (link.figures[0], link.figures[-1])),
                )
                for link in shown
            ]
            alarms = {at for at, link in enumerate(shown) if is_sooner(link)}
            blocks.append(f"The change in each figure, from {self.labels[0]} to {self.labels[-1]}:")
            blocks.append(Table("Largest changes", columns, rows, alarms).without_empty_columns())
        if more := len(self._moved) - len(shown):
            blocks.append(f"{more:,} more changed by less.")
        return blocks

    def _charts(self) -> list[tuple[Chart]]:
        rows = [
            (link.name, *(f.needed_bps if f else None for f in link.figures))
            for link in self._moved[:_MOST_SHOWN]
        ]
        if not any(any(row[1:]) for row in rows):
            return []
        table = Table("Capacity needed", [Column("Link"), *map(Column, self.labels)], rows)
        return [(Chart("bars", table, FIGURES["needed_bps"][0]),)]

    def _verdict(self) -> str:
        counts = Counter(link.status for link in self._links)
        span = f"From {self.labels[0]} to {self.labels[-1]}"
        if not self._moved:
            return f"{span}, no link changed."
        parts = [
            f"{counts[word]:,} {word}" for word in ("changed", "added", "gone") if counts[word]
        ]
        text = f"{span}, of {counted(len(self._links), 'link')}: {', '.join(parts)}."
        if net := sum(link.changes["needed_bps"] or 0.0 for link in self._links):
            amount = readable(abs(net), FIGURES["needed_bps"][0])
            text += f" The capacity needed {'rises' if net > 0 else 'falls'} by {amount}."
        dated = all(each.is_forecast for each in self._snapshots)
        if dated and (sooner := sum(map(is_sooner, self._links))):
            text += f" {counted(sooner, 'link')} run{'s' * (sooner == 1)} out sooner."
        return text

    def _checked(self, path: Place, *suffixes: str) -> Path:
        check_destination(path, inputs=[file for each in self._snapshots for file in each.files])
        check_destination(path, suffixes=suffixes)
        return Path(path)


def _notes(snapshots: Sequence[Snapshot], labels: Sequence[str]) -> Iterator[str]:
    """Each note once, with the labels of its sources unless it is on all of them."""
    for note in dict.fromkeys(note for each in snapshots for note in each.notes):
        whose = [label for label, each in zip(labels, snapshots, strict=True) if note in each.notes]
        yield note if len(whose) == len(labels) else f"{', '.join(whose)}: {note}"


def _labels(sources: Sequence[Source]) -> list[str]:
    """The shortest names of the files that tell them apart, or else letters."""
    paths = [Path(source) for source in sources if isinstance(source, str | PathLike)]
    forms = (
        [p.stem for p in paths],
        [p.name for p in paths],
        [f"{p.parent.name}/{p.name}" for p in paths],
    )
    letters = [chr(ord("A") + at) if at < 26 else str(at + 1) for at in range(len(sources))]
    return next((names for names in forms if len(set(names)) == len(sources)), letters)
