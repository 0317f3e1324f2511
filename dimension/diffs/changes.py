"""Snapshots side by side, with the change of each link from the first to the last."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

from dimension.diffs.snapshots import Figures, Snapshot
from dimension.report.outputs import RATE
from reports.tables import Column, Table, Value

#: Each figure that is compared, with its column and the key of its change.
FIGURES = {
    "load_bps": (Column("Load", units=RATE), "load_change_bps"),
    "needed_bps": (Column("Needed", units=RATE), "needed_change_bps"),
    "installed_bps": (Column("Installed", units=RATE), "installed_change_bps"),
    "reverse_needed_bps": (Column("Needed back", units=RATE), "reverse_needed_change_bps"),
    "reverse_installed_bps": (Column("Installed back", units=RATE), "reverse_installed_change_bps"),
    "runs_out": (Column("Runs out"), "runs_out_change_months"),
    "price": (Column("Port price", "number"), "price_change"),
    "monthly_price": (Column("Lease a month", "number"), "monthly_price_change"),
    "spend": (Column("Orders", "number"), "spend_change"),
}

_MONEY = ("price", "monthly_price", "spend")
#: Capacities are found to about this share, so a smaller change is none.
_NOISE = 1e-4


@dataclass(frozen=True)
class LinkChange:
    """One link in each source, None where it is absent, and how it differs from first to last.

    `status` is added, gone, changed or same. A link that is added or gone changes by all it has.
    """

    name: str
    status: str
    figures: tuple[Figures | None, ...]
    changes: Mapping[str, float | None]


def link_changes(snapshots: Sequence[Snapshot]) -> list[LinkChange]:
    """Every link, the largest change in capacity needed first, and then the largest in load."""
    names = dict.fromkeys(name for each in snapshots for name in each.links)
    dated = all(each.is_forecast for each in snapshots)
    found = [_change(name, [each.links.get(name) for each in snapshots], dated) for name in names]

    def size(link: LinkChange) -> tuple[bool, list[float]]:
        needed, load = link.changes["needed_bps"], link.changes["load_bps"]
        moves = (load if needed is None else needed, *link.changes.values())
        return link.status != "same", [abs(move or 0.0) for move in moves]

    return sorted(found, key=size, reverse=True)


def side_by_side(
    links: Sequence[LinkChange], labels: Sequence[str], *, keyed: bool, currency: str | None = None
) -> Table:
    """Every figure of every source, under keys in base units or else under titles for people."""
    columns = [Column("link" if keyed else "Link"), Column("status" if keyed else "Status")]
    for key, (_, change) in FIGURES.items():
        if keyed:
            columns += [*(Column(f"{label}.{key}") for label in labels), Column(change)]
        else:
            columns += [figure_column(key, currency, f", {label}") for label in labels]
            columns.append(_change_column(key, currency))
    rows = [(link.name, link.status, *_values(link)) for link in links]
    return Table("Changes", columns, rows, {at for at, k in enumerate(links) if is_sooner(k)})


def _change_column(key: str, currency: str | None) -> Column:
    """The column for people of the change in one figure."""
    if key == "runs_out":
        return Column("Months later", "whole")
    return figure_column(key, currency, " change")


def figure_column(key: str, currency: str | None, suffix: str = "") -> Column:
    """The column for people of one figure, with any currency in its title."""
    column = FIGURES[key][0]
    title = column.title + suffix
    return column.titled(f"{title} ({currency})" if currency and key in _MONEY else title)


def totals(snapshots: Sequence[Snapshot], labels: Sequence[str], currency: str | None) -> Table:
    """A row for each source, with the sum of each figure over its links.

    There is no sum of the capacity needed where a source has it for only some, as check does.
    """
    keys = [key for key in FIGURES if key != "runs_out" and not key.startswith("reverse_")]
    rows = []
    for label, each in zip(labels, snapshots, strict=True):
        known = (
            [v for link in each.links.values() if (v := getattr(link, k)) is not None] for k in keys
        )
        short = sum(link.runs_out is not None for link in each.links.values())
        fewest = (len(each.links) if key == "needed_bps" else 1 for key in keys)
        sums = (math.fsum(v) if len(v) >= n else None for v, n in zip(known, fewest, strict=True))
        rows.append((label, len(each.links), *sums, short if each.is_forecast else None))
    columns = [
        Column("Source"),
        Column("Links"),
        *(figure_column(key, currency) for key in keys),
        Column("Links run out"),
    ]
    return Table("Totals", columns, rows).without_empty_columns()


def is_sooner(link: LinkChange) -> bool:
    """Whether the link runs out earlier in the last source than in the first."""
    first, last = link.figures[0], link.figures[-1]
    if first is None or last is None or link.status == "same":
        return False
    return (last.runs_out or date.max) < (first.runs_out or date.max)


def _change(name: str, figures: Sequence[Figures | None], dated: bool) -> LinkChange:
    first, last = figures[0], figures[-1]
    changes = {key: _difference(first, last, key) for key in FIGURES}
    if first is None or last is None:
        status = "gone" if last is None else "added"
    else:
        moved = any(
            other is None
            or (dated and other.runs_out != first.runs_out)
            or len({first.members, other.members} - {None}) > 1
            or any(_difference(first, other, key) for key in FIGURES)
            for other in figures
        )
        status = "changed" if moved else "same"
    return LinkChange(name, status, tuple(figures), changes)


def _difference(first: Figures | None, last: Figures | None, key: str) -> float | None:
    if first and last and key == "load_bps" and first.direction != last.direction:
        return None  # the loads of two directions cannot be compared
    before, after = (_figure(each, key) for each in (first, last))
    if isinstance(before, date) and isinstance(after, date):
        return 12 * (after.year - before.year) + after.month - before.month
    if key == "runs_out" or before is None or after is None:
        return None
    is_noise = math.isclose(before, after, rel_tol=_NOISE if "needed" in key else 1e-9)
    return 0.0 if is_noise else float(after - before)


def _figure(figures: Figures | None, key: str) -> Any:
    """One figure; 0 for a link that is absent, and for the capacity of one known to have none."""
    if figures is None or (key == "installed_bps" and figures.members == 0):
        return 0.0
    return getattr(figures, key)


def _values(link: LinkChange) -> Iterator[Value]:
    for key in FIGURES:
        yield from (None if each is None else getattr(each, key) for each in link.figures)
        yield link.changes[key]
