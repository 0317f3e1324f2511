"""The report on `compare`: the capacity that each policy needs, and whether a change pays."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

from dimension.report.base import Report
from dimension.report.outline import Medium, Section
from dimension.report.tables import summary
from dimension.report.tables.columns import Listing, Row, money, output, traffic
from dimension.report.tables.links import NO_LOAD, LinkRow
from dimension.report.tables.services import ServiceRow
from dimension.report.tables.summary import MOST_BARS, AnswerColumn, add_up, field_column
from dimension.report.tables.units import CAPACITY, Total
from dimension.report.text import method
from dimension.report.text.assumptions import Assumptions, list_assumptions
from dimension.report.text.explanation import explain_installed
from dimension.report.text.verdict import say_unsized
from dimension.report.text.words import (
    format_count,
    format_list,
    format_money,
    format_part,
    format_value,
    money_column,
)
from dimension.studies.compare import CompareFindings
from reports.pages import Chart, Figure
from reports.tables import Column, Table

_POLICIES = ("segregated", "mixed", "integrated")


@dataclass
class PolicyRow(Row):
    """The least capacity of one link under each policy."""

    KEY, SHEET = "policies", "Policies"

    link: str = output("Link")
    load_bps: float = traffic("Load")
    segregated_bps: float | None = output("Segregated", "A split, with no borrowing")
    mixed_bps: float | None = output("Mixed", "Flows may use what calls leave")
    integrated_bps: float | None = output("Integrated", "One pool for calls and flows")
    best: str | None = output("Best", "The policy that needs least; any if all are equal")
    saving: float | None = output(
        "Saving", "Of the best policy against the worst", "percent", follows=True
    )
    policy: str = output("Policy now")
    port_bps: float | None = output("Port now", "The port that its own policy needs")
    best_port_bps: float | None = output("Port with the best", follows=True)
    price_saving: float | None = money("Price saved", "On that port, by the best policy")

    @property
    def alarming(self) -> bool:
        """Whether no policy can meet the targets."""
        return self.best is None


class Switch(NamedTuple):
    """A change of policy that is worth making, and whether it `avoids_upgrade` altogether."""

    policy: str
    avoids_upgrade: bool
    saving: float | None


class PolicyServiceRow(ServiceRow):
    """A service on a link under one policy."""

    policy: str = output("Policy", after="link")


class CompareRow(LinkRow):
    """A link at its least capacity under one policy.

    Its methods are for the row of the link's own policy, whose findings have the others.
    """

    SERVICE_ROW = PolicyServiceRow
    MAIN = ("policy", "load_bps", "needed_bps", "installed_bps")

    findings: CompareFindings

    def fill_own_columns(self) -> None:
        self.report_least_capacity()

    def explain(self) -> Iterator[str]:
        yield from explain_installed(self)
        answers = ((name, each.answer) for name, each in self.findings.by_policy.items())
        needs = [
            f"{name} needs {self.format_capacity(a.capacity)}" for name, a in answers if a.capacity
        ]
        if self.is_too_small:
            under = "under any policy" if self.is_short_under_every_policy else "as it is"
            other = self.other_short_direction
            yield f"{f'its other direction, {other!r},' if other else 'it'} is too small {under}"
        if needs:
            yield f"of the three policies, {format_list(needs)}"
        if change := self.switch:
            gain = "avoids an upgrade" if change.avoids_upgrade else "allows a smaller port"
            yield f"changing from {self.policy} to {change.policy} {gain}"
        elif needs:
            yield f"it is {self.policy} now, and no other policy would save a port"

    @cached_property
    def needs(self) -> dict[str, float]:
        """The least capacity under each policy that can meet the targets."""
        answers = ((name, each.answer) for name, each in self.findings.by_policy.items())
        return {n: a.capacity for n, a in answers if a.capacity is not None and a.meets_targets}

    @cached_property
    def policies(self) -> PolicyRow:
        """The policies side by side. Where the best are level, the link's own is named."""
        needs, found = self.needs, self.findings
        least, most = min(needs.values(), default=0.0), max(needs.values(), default=0.0)
        best = min(needs, key=lambda name: (needs[name], name != self.policy), default=None)
        own, other = found.port, found.by_policy[best].port if best else None
        prices = [port.price for port in (own, other) if port and port.price is not None]
        return PolicyRow(
            link=self.name,
            load_bps=self.load_bps,
            segregated_bps=needs.get("segregated"),
            mixed_bps=needs.get("mixed"),
            integrated_bps=needs.get("integrated"),
            best="any" if len(needs) == len(_POLICIES) and least == most else best,
            saving=1 - least / most if most else None,
            policy=self.policy,
            port_bps=own.total if own else None,
            best_port_bps=other.total if other else None,
            price_saving=prices[0] - prices[1] if len(prices) == 2 else None,
        )

    @cached_property
    def switch(self) -> Switch | None:
        """The change of policy that spares the link an upgrade or a larger port."""
        policies, bundle, port = self.policies, self.bundle, self.findings.port
        if (best := policies.best) is None or best in ("any", self.policy):
            return None
        if self.findings.is_enough:
            return None
        if self.findings.by_policy[best].is_enough:
            is_whole = bundle and bundle.count == 1  # a bundle would get members, not that port
            return Switch(best, True, port.price if port and is_whole else None)
        is_smaller = (policies.best_port_bps or 0.0) < (policies.port_bps or math.inf)
        if is_smaller if policies.price_saving is None else policies.price_saving > 0:
            return Switch(best, False, policies.price_saving)
        return None

    @property
    def is_short_under_every_policy(self) -> bool:
        """Whether it has an answer, and yet no policy will do on what is installed."""
        verdicts = [each.is_enough for each in self.findings.by_policy.values()]
        return bool(self.needs) and self.is_too_small and not any(verdicts)

    @property
    def is_too_small(self) -> bool:
        """Whether it misses a target on what is installed, under its own policy."""
        return self.findings.is_enough is False

    @property
    def other_short_direction(self) -> str | None:
        """The direction that is too small, where the row is about the other one."""
        ways = {self.outcome.loadings[case].direction for case in self.findings.short_cases}
        return None if self.direction in ways else min(filter(None, ways), default=None)

    @property
    def action(self) -> str:
        """What to do about the link."""
        if self.switch:
            return f"use {self.switch.policy}"
        if self.needs and self.is_too_small:
            return f"upgrade '{way}'" if (way := self.other_short_direction) else "upgrade"
        if self.is_idle:
            return NO_LOAD
        if self.is_unsolved:
            return self.unsolved_state
        return f"keep {self.policy}" if self.needs else "review"

    @property
    def urgency(self) -> tuple[Any, ...]:
        """Links that no policy will do for, those worth changing, those too small, the largest."""
        return bool(self.needs), not self.switch, not self.is_too_small, -self.answer.link.load


class CompareReport(Report[CompareRow]):
    """The capacity needed under each policy."""

    COMMAND, TITLE = "compare", "Capacity needed under each policy"
    READING = (
        "Segregated gives calls and data a fixed part each. Mixed lets data use what calls leave "
        "idle. Integrated is one pool."
    )
    LINK_ROW, OWN_ROWS = CompareRow, (PolicyRow,)
    JUDGES_INSTALLED, SIZES = False, True

    def say_verdict(self) -> Iterator[str]:
        rows, changes, totals = self.rows, self._switches, self._totals
        stuck, count = sum(not row.needs for row in rows), len(rows)
        yield from say_unsized(stuck - sum(row.is_unsolved for row in rows), count)
        if changes:
            avoided = sum(change.avoids_upgrade for change in changes)
            gains = [f"avoids {format_count(avoided, 'upgrade')}"] if avoided else []
            if smaller := len(changes) - avoided:
                gains.append(f"allows {format_count(smaller, 'smaller port')}")
            if saving := add_up(change.saving for change in changes):
                gains.append(f"saves {format_money(saving, self.plan)}")
            which = format_part(len(changes), count)
            yield f"change the policy of {which}: that {format_list(gains)}"
        elif stuck < count:
            policies = "policies" if rows[1:] else "policy"
            yield f"keep the present {policies}, as no other would save a port"
        if short := sum(row.is_short_under_every_policy for row in rows):
            yield f"{format_part(short, count, 'link', 'is/are')} too small under any policy"
        if not totals:
            return
        bits = {policy: total.bits or 0.0 for policy, total in totals.items()}
        best, worst = min(bits, key=bits.__getitem__), max(bits, key=bits.__getitem__)
        needs = f"{totals[best]}{' in all' * (count > 1)}"
        if bits[best] == bits[worst]:
            yield f"every policy needs {needs}"
        else:
            less = format_value(1 - bits[best] / bits[worst], "percent")
            yield f"{best} needs the least capacity: {needs}, which is {less} less than {worst}"

    def list_tiles(self) -> Iterator[Figure]:
        if any(row.installed for row in self.rows):
            yield summary.count_tile("Links too small", (row.is_too_small for row in self.rows))
        yield summary.count_tile("Worth a change of policy", self._switches, alarm=False)
        yield Figure(money_column("Saved", self.plan), add_up(c.saving for c in self._switches))
        for policy, needed in self._totals.items():
            yield needed.make_tile(f"Needed if {policy}")

    def list_columns(self, rows: Sequence[CompareRow]) -> Iterator[AnswerColumn]:
        def need(policy: str) -> AnswerColumn:
            column, _ = field_column(PolicyRow, f"{policy}_bps")
            return column, lambda row: row.needs.get(policy)

        def gain(row: CompareRow) -> str | None:
            return row.switch and ("no upgrade" if row.switch.avoids_upgrade else "smaller port")

        yield field_column(CompareRow, "load_bps", 5)
        is_reduced = summary.has_unusable_part(rows)
        yield from summary.installed_columns(2 + 2 * is_reduced, usable=2 if is_reduced else None)
        yield from map(need, _POLICIES)
        yield Column("Action"), lambda row: row.action
        yield Column("Gain", spare=3), gain
        yield money_column("Saves", self.plan, 2), lambda row: row.switch and row.switch.saving

    def list_figures(self) -> Iterator[tuple[str, str]]:
        yield method.CAPACITY_NEEDED

    def draw_overview(self) -> tuple[Chart, ...]:
        rows, series = self.ranked[:MOST_BARS], [policy.title() for policy in _POLICIES]
        needs = [(row.name, *map(row.needs.get, _POLICIES)) for row in rows]
        margins = [
            (row.name, *(n and n / row.design_load_bps - 1 for n in map(row.needs.get, _POLICIES)))
            for row in rows
            if row.design_load_bps
        ]
        beyond = Column("Capacity needed beyond a busy day's load", "percent")
        return (
            *summary.draw_bars(
                self.name_bars("Margin that each policy needs"), series, margins, beyond
            ),
            *summary.draw_capacities(self.name_bars(self.TITLE), series, needs, self.study),
        )

    @cached_property
    def links(self) -> Listing[CompareRow]:
        return self._list_by_policy(self.rows)

    def list_own_tables(self) -> Sequence[Listing[Row]]:
        return [self.make_listing(PolicyRow, (row.policies for row in self.rows))]

    def list_sections(self, rows: Sequence[CompareRow]) -> Iterator[Section]:
        """What the policies are, where the table of links does not say it."""
        everywhere = Medium.SCREEN | Medium.DETAILS | Medium.SUMMARY | Medium.PAGE
        yield Section(Medium.SCREEN if self.rows[1:] else everywhere, lambda: [self.READING])

    def tabulate_answers(self, rows: Sequence[CompareRow], *, apart: bool = False) -> Table:
        """The main table, with the links marked that are too small, or that no policy can size."""
        alarms = {at for at, row in enumerate(rows) if row.is_too_small or not row.needs}
        return replace(super().tabulate_answers(rows, apart=apart), alarms=alarms)

    def tabulate_solving(self, rows: Sequence[CompareRow]) -> Table:
        keys = ("name", "policy", "capacity_bps", "stream_capacity_bps", "method", "error")
        return self._list_by_policy(rows).tabulate(*keys, **self.link_titles).named_by(2)

    @property
    def ranking(self) -> str:
        if self._switches:
            return "those worth changing first"
        return (
            "those too small first" if any(r.is_too_small for r in self.rows) else "largest first"
        )

    @cached_property
    def assumptions(self) -> Assumptions:
        is_priced = bool(self.plan.prices or self.plan.monthly_prices)
        found = list_assumptions(self.study, {}, buys_ports=is_priced)
        del found.links["policy"]
        return found

    def do_links_pass(self) -> bool:
        """Whether some policy will do for each link."""
        return all(row.needs for row in self.rows)

    def _list_by_policy(self, links: Sequence[CompareRow]) -> Listing[CompareRow]:
        """A row for each of these links under each policy."""
        rows = []
        for own in links:
            for policy, findings in (own.findings.by_policy or {own.policy: own.findings}).items():
                rows.append(CompareRow(self.study, own.outcome, findings))
                rows[-1].policy = policy
        return self.make_listing(CompareRow, rows)

    @property
    def _switches(self) -> list[Switch]:
        return [row.switch for row in self.rows if row.switch]

    @property
    def _totals(self) -> dict[str, Total]:
        """The capacity that each policy needs, over the links for which all have an answer."""
        whole = [row for row in self.rows if len(row.needs) == len(_POLICIES)]
        return {
            name: Total.add_up(CAPACITY, ((row.needs[name], row.channel_bps) for row in whole))
            for name in _POLICIES
            if whole
        }
