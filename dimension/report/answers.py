"""The one table of each question: a row for each link, with what a planner acts on."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TypeAlias

from dimension.link.days import DAYS_A_YEAR
from dimension.report import advice
from dimension.report.alternatives import PolicyRow
from dimension.report.links import LinkRow
from dimension.report.listings import Listings
from dimension.report.measures import deciding_measures
from dimension.report.outputs import RATE, declared
from dimension.report.views import link_titles, without_spares
from dimension.report.words import money_column, rule_name, target_in_words
from reports.tables import Column, Table, Value

#: A column, and its value in a link's row.
Shown: TypeAlias = tuple[Column, Callable[[LinkRow], Value]]

_MOST_ANNOTATED = 9


def answers(listings: Listings, rows: Sequence[LinkRow]) -> Table:
    """What a planner acts on, for these links. The spare columns matter least."""
    shown: list[Shown] = [
        (Column("Link"), lambda row: row.name),
        *_ANSWERS[listings.study.question](listings, rows),
    ]
    cells = [[value(row) for _, value in shown] for row in rows]
    alarms = {at for at, row in enumerate(rows) if _is_alarming(row)}
    return Table("Links", [column for column, _ in shown], cells, alarms).without_empty_columns()


def for_annotation(answers: Table) -> Table:
    """The main answers, less what the planner's own sheet says already."""
    new = [at for at, c in enumerate(answers.columns) if c.title not in ("Installed", "Members")]
    return without_spares(answers.with_columns(new), _MOST_ANNOTATED)


def _is_alarming(row: LinkRow) -> bool:
    policies = row.outcome.policies.values()
    return not any(answer.meets_targets for answer in policies) if policies else row.alarming


def _field(key: str, title: str | None = None, spare: int = 0, **look: object) -> Shown:
    column = declared(LinkRow)[key].column.titled(title)
    changed = replace(column, spare=spare, **{"follows": False, **look})  # type: ignore[arg-type]
    return changed, lambda row: getattr(row, key)


def _installed(spare: int = 0) -> list[Shown]:
    return [
        (Column("Installed", units=RATE, spare=spare), advice.installed),
        _field("installed_members", "Members", spare + 5, follows=True),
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
        part("Computed", 1),
        part("Target", 2),
        part("Flag", 3, is_number=False),
        (Column("Disagrees"), lambda row: True if row.disagreements else None),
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
        if advice.is_short_under_every_policy(row):
            return "upgrade"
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


def _replay(listings: Listings, rows: Sequence[LinkRow]) -> list[Shown]:
    rule = rule_name(listings.study.utilisation)
    return [
        (Column("Capacity", units=RATE), lambda row: advice.installed(row) or row.capacity_bps),
        _field("direction", spare=0 if any(map(advice.is_asymmetric, rows)) else 5),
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
