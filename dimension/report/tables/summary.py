"""The columns, tiles and bar charts from which a question makes its summary."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from operator import attrgetter
from typing import Any, TypeAlias, TypeVar

from dimension.plan.plan import Plan
from dimension.report.tables.columns import Row
from dimension.report.tables.links import LinkRow
from dimension.report.tables.units import CAPACITY, RATE, Rates, Total, split_trunks
from dimension.report.text.words import money_column
from dimension.studies.findings import Findings, Study
from reports.pages import Chart, Figure
from reports.readable import numbers_in
from reports.tables import Column, Table, Value

#: A column of the main table, and its value in a link's row. The highest `spare` is left out first.
AnswerColumn: TypeAlias = tuple[Column, Callable[[Any], Value]]

_Link = TypeVar("_Link", bound=LinkRow)

MOST_BARS = 12
_WIDE_RANGE = 200  # of largest to smallest, past which small bars vanish on a linear scale


def field_column(
    kind: type[Row], key: str, spare: int = 0, title: str | None = None, **look: Any
) -> AnswerColumn:
    """A declared field of this kind of row, perhaps under another title or with another look."""
    column = kind.FIELDS[key].column.titled(title)
    return replace(column, spare=spare, **{"follows": False, **look}), attrgetter(key)


def installed_columns(
    spare: int, used: int | None = None, usable: int | None = None
) -> Iterator[AnswerColumn]:
    """The installed capacity and its members; and the part `usable` and the share `used`, each if
    it is given a spare."""
    yield Column("Installed", units=CAPACITY, spare=spare), attrgetter("installed")
    if usable is not None:
        note = "What is installed, less overheads and spare members. Compare this with the need"
        yield (
            Column("Usable", units=CAPACITY, note=note, spare=usable),
            attrgetter("usable_capacity"),
        )
    yield field_column(LinkRow, "installed_members", spare + 5, "Members")
    if used is not None:
        yield field_column(LinkRow, "installed_utilisation", used, "Used", style="share")
        note = "The demands are estimated; one time in ten, the true use is higher than this"
        yield (
            Column("Used, high estimate", "share", note=note, follows=True, spare=used),
            _find_highest_use,
        )
        note = "The share of what is installed that is used with nothing failed"
        column = Column("Used normally", "share", note=note, follows=True, spare=used)
        yield column, lambda row: row.intact_utilisation if row.has_failures else None


def has_unusable_part(rows: Iterable[LinkRow]) -> bool:
    """Whether overheads or spare members take some of what any of these links has."""
    return any(row.bundle and row.bundle.carrying < row.bundle.total for row in rows)


def _find_highest_use(row: LinkRow) -> float | None:
    return row.load_high_bps / row.installed if row.load_high_bps and row.installed else None


def days_missed_column(spare: int, study: Study[Findings]) -> AnswerColumn:
    """The days a year that miss a target on what is installed."""
    note = "On which the busy hour misses a target, on what is installed and with nothing failed"
    title = "Days missed a year" + ", if nothing fails" * bool(study.failures)
    column = Column(title, "whole", note=note, spare=spare)
    return column, attrgetter("days_missed_today")


def action_columns(plan: Plan, spare: int = 0) -> Iterator[AnswerColumn]:
    """What to do about the link, and what that costs."""
    price, monthly = (money_column(title, plan, spare + 1) for title in ("Price", "Lease a month"))
    monthly = replace(monthly, note="Of the whole link, after the order")
    yield Column("Action", spare=spare), attrgetter("action")
    yield price, lambda row: row.step and row.step.price
    yield monthly, lambda row: row.step and row.step.monthly_price


def cause_columns(rows: Sequence[LinkRow], spare: int) -> Iterator[AnswerColumn]:
    """The target, the direction and the failure that set the link."""
    column, _ = field_column(LinkRow, "binding", spare + 1)
    yield column, LinkRow.name_binding
    yield direction_column(rows, spare + 2)
    yield field_column(LinkRow, "failure", 1)
    column, _ = field_column(LinkRow, "load_high_bps", 2)
    yield column, lambda row: None if row.installed else row.load_high_bps


def direction_column(rows: Sequence[LinkRow], spare: int) -> AnswerColumn:
    """The direction, which is never left out where it says whose capacity a row gives."""
    return field_column(LinkRow, "direction", 0 if any(r.is_asymmetric for r in rows) else spare)


def add_up(amounts: Iterable[float | None]) -> float | None:
    """The sum of the amounts that are known; None if none is."""
    known = [amount for amount in amounts if amount is not None]
    return math.fsum(known) if known else None


def count_tile(title: str, flags: Iterable[object], *, alarm: bool = True) -> Figure:
    """How many of the flags are set; in red, if any is and that is an `alarm`."""
    number = sum(map(bool, flags))
    return Figure(Column(title, "whole"), number, alarm=alarm and number > 0)


def missing_tile(title: str, rows: Iterable[LinkRow]) -> Figure:
    """How many links miss a target, which is not known of one that is unsolved."""
    return count_tile(title, (row.alarming and not row.is_unsolved for row in rows))


def add_up_links(
    rows: Iterable[_Link], amount: Callable[[_Link], float | None], rates: Rates = CAPACITY
) -> Total:
    """The sum of a capacity, or of a load, over these links."""
    return Total.add_up(rates, ((amount(row), row.channel_bps) for row in rows))


def add_up_bought(rows: Iterable[LinkRow]) -> Total:
    """The capacity that the next steps of these links buy."""
    return add_up_links(rows, lambda row: row.step.rate * row.step.bought if row.step else 0.0)


def buying_tiles(plan: Plan, rows: Sequence[LinkRow], what: str) -> Iterator[Figure]:
    """That capacity, and its prices."""
    steps = [row.step for row in rows if row.step]
    title = f"{what} to buy"
    yield add_up_bought(rows).make_tile(title) if steps else Figure(Column(title), "none")
    yield Figure(
        money_column(f"Price of {what.lower()}", plan), add_up(step.price for step in steps)
    )
    yield Figure(money_column("Lease a month", plan), add_up(step.monthly_price for step in steps))


def capacity_axis(plan: Plan, *, of_trunks: bool = False) -> Column:
    """The axis of capacities, all of which carry load."""
    if of_trunks:
        return CAPACITY.make_column(Column("Capacity"))
    return Column("Capacity" if plan.usable >= 1 else "Usable capacity", units=RATE)


def draw_capacities(
    title: str, series: Sequence[str], rows: Sequence[Sequence[Value]], study: Study[Findings]
) -> tuple[Chart, ...]:
    """Bars of the capacities of links, with those of any trunks in a chart of their own."""
    charts: list[Chart] = []
    for own, of_trunks in (kinds := split_trunks(rows, study.call_rates)):
        which = (" (trunks)" if of_trunks else " (data links)") * bool(kinds[1:])
        axis = capacity_axis(study.plan, of_trunks=of_trunks)
        charts += draw_bars(title + which, series, own, axis)
    return tuple(charts)


def draw_bars(
    title: str, series: Sequence[str], rows: Sequence[Sequence[Value]], axis: Column
) -> tuple[Chart, ...]:
    """A chart of rows that each have a link's name and a value of each series; none if empty."""
    sizes = [abs(size) for size in numbers_in(v for row in rows for v in row[1:]) if size]
    if not sizes:
        return ()
    table = Table(title, [*map(Column, ("Link", *series))], rows).without_empty_columns()
    is_wide = bool(axis.units) and max(sizes) > _WIDE_RANGE * min(sizes)
    return (Chart("bars", table, axis, logarithmic=is_wide),)


def draw_fullness(title: str, links: Sequence[tuple[LinkRow, float | None]]) -> tuple[Chart, ...]:
    """How full these links are and, from the headroom beside each, how full they can be."""
    cells = [
        (row.name, used, headroom and headroom * used)
        for row, headroom in links
        if (used := row.installed_utilisation) is not None
    ]
    now = "Under the worst failure" if any(row.has_failures for row, _ in links) else "Today"
    series = now, "Highest that meets the targets"
    return draw_bars(title, series, cells, Column("Utilisation", "percent"))
