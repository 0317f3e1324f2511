"""The tables that people read: each question's answers, and the full listings in plain words."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TypeAlias

from dimension.link.days import DAYS_A_YEAR
from dimension.results import advice
from dimension.results.alternatives import PolicyRow
from dimension.results.links import LinkRow
from dimension.results.listings import Listings
from dimension.results.measures import deciding_measures
from dimension.results.network import FailureRow
from dimension.results.outputs import RATE, Listing, Row, declared
from dimension.results.words import listed, money_column, month, rule_name, target_in_words
from reports.tables import Column, Table, Value

#: A column, and its value in a link's row.
Shown: TypeAlias = tuple[Column, Callable[[LinkRow], Value]]

_MOST_ANNOTATED = 9
_MONEY = ("price", "spend", "purchases", "leases")


def answers(listings: Listings, rows: Sequence[LinkRow]) -> Table:
    """What a planner acts on, for these links. The spare columns matter least."""
    shown = [
        (Column("Link"), lambda row: row.name),
        *_ANSWERS[listings.study.question](listings, rows),
    ]
    cells = [[value(row) for _, value in shown] for row in rows]
    alarms = {at for at, row in enumerate(rows) if _is_alarming(row)}
    return Table("Links", [column for column, _ in shown], cells, alarms).without_empty_columns()


def _is_alarming(row: LinkRow) -> bool:
    policies = row.outcome.policies.values()
    return not any(answer.meets_targets for answer in policies) if policies else row.alarming


def _field(key: str, title: str | None = None, spare: int = 0, **look: object) -> Shown:
    column = declared(LinkRow)[key].column.titled(title)
    changed = replace(column, spare=spare, follows=False, **look)  # type: ignore[arg-type]
    return changed, lambda row: getattr(row, key)


def _installed(spare: int = 0) -> list[Shown]:
    return [
        (Column("Installed", units=RATE, spare=spare), advice.installed),
        _field("installed_members", "Members", spare + 5),
    ]


def _used(spare: int) -> Shown:
    return _field("installed_utilisation", "Used", spare, style="share")


def _days_missed(spare: int) -> Shown:
    def days(row: LinkRow) -> float | None:
        return None if (risk := advice.risk_today(row)) is None else risk * DAYS_A_YEAR

    note = "On which the busy hour misses a target, on what is installed"
    return Column("Days missed a year", "whole", note=note, spare=spare), days


def _steps(listings: Listings, spare: int = 0) -> list[Shown]:
    plan = listings.study.plan
    price, monthly = (money_column(title, plan, spare + 1) for title in ("Price", "A month"))
    return [
        (Column("Action", spare=spare), advice.action),
        (price, lambda row: step.price if (step := advice.next_step(row)) else None),
        (monthly, lambda row: step.monthly_price if (step := advice.next_step(row)) else None),
    ]


def _cause(rows: Sequence[LinkRow], spare: int) -> list[Shown]:
    is_telling = any(map(advice.is_asymmetric, rows))  # of whose capacity a row gives
    column = replace(declared(LinkRow)["binding"].column, spare=spare + 1)
    return [
        (column, lambda row: target_in_words(row.binding, row.answer.link)),
        _field("direction", spare=0 if is_telling else spare + 2),
        _field("failure", spare=spare),
    ]


def _size(listings: Listings, rows: Sequence[LinkRow]) -> list[Shown]:
    rule = rule_name(listings.study.utilisation)
    busy = Column("Busy day", units=RATE, note="The load at which the targets must hold", spare=6)
    need = Column("Needed", units=RATE, note="The least capacity that meets every target")
    return [
        (Column("Channels", "whole"), lambda row: advice.channels(row, row.answer.capacity)),
        _field("load_bps", spare=3),
        (busy, lambda row: row.design_load_bps if row.outcome.subject.varies else None),
        (need, lambda row: row.answer.capacity),
        *_installed(),
        _used(2),
        _days_missed(5),
        *_steps(listings),
        *_cause(rows, 4),
        _field("rule_port_bps", f"{rule} buys", 7),
        _field("rule_port_meets_targets", spare=8),
    ]


def _check(listings: Listings, rows: Sequence[LinkRow]) -> list[Shown]:
    is_asked = any(row.outcome.link.subscribers is not None for row in rows)

    def room(row: LinkRow) -> float | None:
        return None if row.headroom in (None, math.inf) else (row.headroom or 0.0) - 1

    needed, _ = _field("needed_bps", "Needed", 7)
    note = "By how much all loads can grow before a target is missed"
    return [
        (Column("Channels", "whole"), lambda row: advice.channels(row, row.stream_capacity_bps)),
        _field("load_bps", spare=5),
        *_installed(1),
        _used(2),
        (Column("Verdict"), advice.state),
        _days_missed(0),
        (Column("Room to grow", "growth", note=note), room),
        _field("max_subscribers", spare=0 if is_asked else 9, style="whole"),
        (needed, lambda row: None if advice.is_asymmetric(row) else row.needed_bps),
        *_steps(listings, 3),
        *_cause(rows, 5),
    ]


def _simulate(listings: Listings, rows: Sequence[LinkRow]) -> list[Shown]:
    measures = deciding_measures(listings, rows)

    def part(title: str, spare: int, *, is_number: bool = True) -> Shown:
        column = Column(title, "number" if is_number else "plain", spare=spare)
        return column, lambda row: measures.get(row.name, {}).get(title)

    return [
        *_installed(6),
        _used(7),
        (Column("Verdict"), advice.state),
        part("Measure", 0, is_number=False),
        part("Simulated", 0),
        part("95% interval", 4, is_number=False),
        part("Computed", 2),
        part("Target", 1),
        part("Flag", 3, is_number=False),
    ]


def _forecast(listings: Listings, rows: Sequence[LinkRow]) -> list[Shown]:
    return [
        _field("load_bps", spare=5),
        *_installed(2),
        _used(4),
        _field("runs_out"),
        _field("order_by"),
        *_steps(listings),
        _field("final_port_bps", link_titles(listings)["final_port_bps"], 3),
        _field("max_subscribers", spare=8, style="whole"),
        _field("subscribers_reached", "Subscriber limit reached", 3),
        *_cause(rows, 7),
    ]


def _compare(listings: Listings, _rows: Sequence[LinkRow]) -> list[Shown]:
    changes, policies = advice.switches(listings), {row.link: row for row in listings.policies.rows}

    def need(policy: str) -> Shown:
        column = replace(declared(PolicyRow)[f"{policy}_bps"].column, spare=1)
        return column, lambda row: getattr(policies[row.name], f"{policy}_bps")

    def action(row: LinkRow) -> str:
        if row.name in changes:
            return f"use {changes[row.name].policy}"
        return "defect" if row.defect else "review" if _is_alarming(row) else f"keep {row.policy}"

    def gain(row: LinkRow) -> str | None:
        change = changes.get(row.name)
        return change and ("no upgrade" if change.avoids_upgrade else "smaller port")

    saved = money_column("Saves", listings.study.plan, 2)
    return [
        _field("load_bps", spare=5),
        *_installed(4),
        *map(need, ("segregated", "mixed", "integrated")),
        (Column("Action"), action),
        (Column("Gain", spare=3), gain),
        (saved, lambda row: changes[row.name].saving if row.name in changes else None),
    ]


def _replay(listings: Listings, _rows: Sequence[LinkRow]) -> list[Shown]:
    rule = rule_name(listings.study.utilisation)
    return [
        _field("capacity_bps"),
        _field("limit_bps", spare=6),
        _field("peak_bps", spare=3),
        _field("days_measured", spare=7),
        _field("days_missed"),
        _field("busy_hours_missed", spare=4),
        _field("hours_missed", spare=1),
        _field("worst_day", spare=2, style="day"),
        _field("rule_capacity_bps", f"{rule} asks for", 3),
        _field("rule_days_missed", f"Days with {rule}"),
        _field("rule_hours_missed", f"Hours with {rule}", 5),
    ]


_ANSWERS: dict[str, Callable[[Listings, Sequence[LinkRow]], list[Shown]]] = {
    "size": _size,
    "check": _check,
    "simulate": _simulate,
    "forecast": _forecast,
    "compare": _compare,
    "replay": _replay,
}


def link_titles(listings: Listings) -> dict[str, str]:
    """The titles of link columns that depend on the question."""
    study = listings.study
    searched, rule = study.question in ("size", "compare"), rule_name(study.utilisation)
    last = max((year.date for year in listings.years.rows), default=None)
    capacity = "Capacity" if study.question == "replay" else "Installed"
    return {
        "final_port_bps": f"Port for {month(last)}" if last else "",
        "capacity_bps": "Capacity needed" if searched else capacity,
        "meets_targets": "Targets can be met" if searched else "Meets targets",
        "installed_utilisation": "Utilisation",
        "utilisation": "Load over capacity",
        "rule_capacity_bps": f"{rule} asks for",
        "rule_port_bps": f"{rule} buys",
        "usable_bps": f"{study.plan.usable} of installed",
    }


def priced(listings: Listings, listing: Listing[Row], *keys: str, **titles: str) -> Table:
    """These fields of a listing, or else all, with the currency in the titles of amounts."""
    for field in listing.fields:
        if any(word in field.key for word in _MONEY):
            title = titles.get(field.key, field.output.title)
            titles[field.key] = money_column(title, listings.study.plan).title
    return listing.titled(*keys, **titles)


def link_results(listings: Listings) -> Table:
    """Every field of every link, with the utilisation of what is installed and no other."""
    titles = link_titles(listings)
    rows = listings.links.rows
    table = priced(listings, listings.links, **titles)
    places = {column.title: at for at, column in reversed(list(enumerate(table.columns)))}
    dropped = places.get(titles["utilisation"])
    limited = places.get(declared(LinkRow)["binding"].output.title)
    cells = [list(row) for row in table.rows]
    for link, row in zip(rows, cells, strict=True):
        if limited is not None:
            row[limited] = target_in_words(link.binding, link.answer.link)
        if dropped is not None:
            del row[dropped]
    columns = [column for at, column in enumerate(table.columns) if at != dropped]
    return replace(table, columns=columns, rows=cells)


def without_spares(table: Table, most: int) -> Table:
    """The table with at most so many columns, if leaving out spare ones can make it so."""
    order = sorted(range(len(table.columns)), key=lambda at: table.columns[at].spare)
    needed = sum(not column.spare for column in table.columns)
    return table.with_columns(sorted(order[: max(most, needed)]))


def for_annotation(answers: Table) -> Table:
    """The main answers, less what the planner's own sheet says already."""
    new = [at for at, c in enumerate(answers.columns) if c.title not in ("Installed", "Members")]
    return without_spares(answers.with_columns(new), _MOST_ANNOTATED)


def in_whole(table: Table) -> Table:
    """The table with no spare columns, so that a terminal shows them all."""
    return replace(table, columns=[replace(column, spare=0) for column in table.columns])


def of_links(names: Sequence[str], table: Table) -> Table:
    """The rows of these links, in this order, from a table whose first column names the link."""
    places: dict[Value, list[int]] = {name: [] for name in names}
    for at, row in enumerate(table.rows):
        if row[0] in places:
            places[row[0]].append(at)
    return table.with_rows([at for rows in places.values() for at in rows])


def failures(listings: Listings) -> Table:
    """A row for each failure, with the first of the links that it overloads."""
    table = listings.failures.titled("name", "links_set", "demands_cut_off")
    named = [listed(failure.overloads) or None for failure in listings.study.failures]
    rows = [(*row, names) for row, names in zip(table.rows, named, strict=True)]
    columns = [*table.columns, declared(FailureRow)["overloads"].column]
    return replace(table, columns=columns, rows=rows).without_empty_columns()


def ports_by_year(listings: Listings) -> Table:
    """A row for each link, and a column for each date of the forecast."""
    ports: dict[str, list[Value]] = {}
    for year in listings.years.rows:
        ports.setdefault(year.link, [year.link]).append(year.port_bps)
    dates = sorted({year.date for year in listings.years.rows})
    columns = [Column("Link"), *(Column(month(day), units=RATE) for day in dates)]
    return Table("Port needed", columns, list(ports.values()))
