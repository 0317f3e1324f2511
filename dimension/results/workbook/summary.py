"""The page that a manager reads: how many links miss, which first, and the totals."""

import math
from collections.abc import Iterable
from dataclasses import replace
from datetime import date

from dimension.results.links import LinkRow
from dimension.results.listings import Listings
from dimension.results.measures import WIDE, measures_table
from dimension.results.outputs import RATE
from dimension.results.verdict import counted, headline, policy_totals, rate
from dimension.results.views import link_titles, of_links
from reports.pages import Block, Chart, Figure, Heading, Page
from reports.readable import readable
from reports.tables import Column, Table

_MOST_LINKS = 15
_MOST_NOTES = 4

_TITLES = {
    "size": "Capacity needed",
    "check": "Installed capacity against targets",
    "compare": "Capacity needed under each policy",
    "simulate": "Installed capacity, simulated",
    "forecast": "Upgrade plan",
}
_COLUMNS: dict[str, tuple[str, ...]] = {
    "size": (
        "capacity_bps",
        "installed_bps",
        "usable_bps",
        "binding",
        "rule_port_bps",
        "rule_port_meets_targets",
    ),
    "check": ("capacity_bps", "utilisation", "meets_targets", "headroom", "binding"),
    "simulate": ("capacity_bps", "meets_targets", "binding", "converged", "disagreements"),
    "forecast": ("capacity_bps", "runs_out", "order_by", "next_port_bps", "final_port_bps"),
}
_READING = {
    "size": "The capacity needed is the least at which every target is met.",
    "check": "Headroom is the factor by which all loads can grow before a target is missed.",
    "compare": "Segregated splits a link between calls and transfers; mixed lets transfers borrow "
    "what calls leave; integrated is one pool.",
    "simulate": f"Wide: the interval reaches over {WIDE:.0%} from the value. Unsure: the target "
    "lies inside it. A larger --budget narrows both.",
    "forecast": "An upgrade is to the port needed at the first yearly date after running out.",
}


def summary_page(listings: Listings, chart: tuple[Chart, ...]) -> Page:
    """One page, however many links there are."""
    question = listings.study.question
    names = listings.urgent_names[:_MOST_LINKS]
    order = "Largest first" if question == "compare" else "Most urgent first"
    if len(names) < len(listings.study.links):
        order += f": {len(names)} of {counted(len(listings.study.links), 'link')}"
    remarks = [
        *dict.fromkeys(f"{row.name}: {row.problem}" for row in listings.urgent if row.problem),
        *(f"Note: {note}" for note in listings.notes),
    ]
    if len(remarks) > _MOST_NOTES:
        left = len(remarks) - _MOST_NOTES + 1
        remarks[_MOST_NOTES - 1 :] = [f"{left:,} more problems and notes are on the other sheets."]
    blocks: list[Block] = [
        Heading(headline(listings)),
        tuple(_figures(listings)),
        Heading(order),
        _urgent_table(listings, names),
        *(_intervals(listings, names) if question == "simulate" else [chart]),
        *(f"{remark.rstrip('.')}." for remark in remarks),
        _READING[question] + _usable(listings),
        _accuracy(listings),
    ]
    return Page("Summary", _TITLES[question], blocks, single=True)


def _urgent_table(listings: Listings, names: list[str]) -> Table:
    question = listings.study.question
    if question == "compare":
        return of_links(names, listings.policies.titled())
    links = [replace(row, binding=_in_words(row.binding)) for row in listings.urgent[: len(names)]]
    urgent = replace(listings.links, rows=links)
    keys = _COLUMNS[question]
    if any(row.failure for row in links):  # which then says more than the target does
        keys = tuple("failure" if key == "binding" else key for key in keys)
    table = urgent.titled("name", "load_bps", *keys, **link_titles(listings))
    if question != "size":
        return table
    pairs = zip(table.rows, urgent.rows, strict=True)
    rows = [(name, _action(link), *rest) for (name, *rest), link in pairs]
    return replace(
        table, columns=[table.columns[0], Column("Action"), *table.columns[1:]], rows=rows
    )


def _intervals(listings: Listings, names: list[str]) -> list[Block]:
    """The simulated measures of these links with their intervals, those that need a look first."""
    table = of_links(names, measures_table(listings, names))
    order = sorted(range(len(table.rows)), key=lambda at: at not in table.alarms)
    shown = table.with_rows(order[:_MOST_LINKS]).without_empty_columns()
    title = "Simulated values" + f": {_MOST_LINKS} of {len(order)}" * (len(order) > _MOST_LINKS)
    return [Heading(title), shown] if order else []


def _in_words(binding: str | None) -> str | None:
    """As in 'web sojourn' for ``web.max_sojourn``."""
    service, _, field = (binding or "").rpartition(".")
    return binding and f"{service} {field.rpartition('_')[2]}"


def _action(link: LinkRow) -> str:
    port = link.outcome.port
    if link.installed_meets_targets:
        return "Keep"
    if port is None or not port.meets_targets:
        return "Review"
    bundle = f"{port.count} x " if port.count > 1 else ""
    if link.installed_bps is None:
        return f"Buy {bundle}{rate(port.rate)}"
    return (
        f"{'Upgrade' if port.total > link.installed_bps else 'Change'} to {bundle}{rate(port.rate)}"
    )


def _figures(listings: Listings) -> Iterable[Figure]:
    question, rows = listings.study.question, listings.links.rows
    yield Figure(Column("Links", "number"), len(listings.study.links))
    if question == "compare":
        for policy, total in policy_totals(listings).items():
            yield Figure(Column(f"Needed if {policy}", units=RATE), total)
        return
    missing = _count("Miss a target", (row.alarming for row in rows))
    load = _total("Busy-hour load", (row.load_bps for row in rows))
    if question == "size":
        known = any(row.installed_bps is not None for row in rows)
        yield missing if known else _count("Cannot be sized", (row.alarming for row in rows))
        yield load
        yield _total("Capacity needed", (row.capacity_bps for row in rows))
        buying = (row.port_bps for row in rows if not row.installed_meets_targets)
        yield _total("Ports to buy", buying)
    elif question == "forecast":
        yield _count("Miss a target now", (row.alarming for row in rows))
        yield Figure(Column("Run out", "number"), sum(row.runs_out is not None for row in rows))
        first: date | None = min((row.order_by for row in rows if row.order_by), default=None)
        yield Figure(Column("First order due"), first or "none")
        yield _total("Upgrades to buy", (row.next_port_bps for row in rows))
    else:
        yield from (missing, load, _total("Installed", (row.capacity_bps for row in rows)))
        if question == "simulate":
            yield _count("Disagree with the model", (bool(row.disagreements) for row in rows))
        elif factors := [row.headroom for row in rows if row.headroom is not None]:
            yield Figure(Column("Least headroom", "number"), min(factors), min(factors) < 1)


def _count(title: str, alarming: Iterable[bool]) -> Figure:
    number = sum(alarming)
    return Figure(Column(title, "number"), number, alarm=number > 0)


def _total(title: str, rates: Iterable[float | None]) -> Figure:
    return Figure(Column(title, units=RATE), math.fsum(filter(None, rates)))


def _usable(listings: Listings) -> str:
    usable = listings.study.plan.usable
    is_moot = usable >= 1 or listings.study.question == "compare"
    return "" if is_moot else f" Only {usable} of a port's rate carries load."


def _accuracy(listings: Listings) -> str:
    rows = [row for row in listings.links.rows if row.answer.measures is not None]
    error = max((row.error or 0.0 for row in rows), default=0.0)
    accuracy = ""
    if rows and all(row.method == "exact" for row in rows):
        accuracy = "The models were solved exactly. "
    elif error:
        accuracy = (
            f"Largest estimated error of the models: {readable(error, Column('', 'error'))}. "
        )
    files = ", ".join(path.name for path in listings.study.plan.sources)
    source = f" Read from {files}." if files else ""
    return f"{accuracy}The sheet 'Assumptions' says what was taken as given.{source}"
