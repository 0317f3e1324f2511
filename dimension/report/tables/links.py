"""The row of a link, as every question has it. Each question's own row adds to this one."""

import math
from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property
from typing import Any, ClassVar

from dimension.equipment.ports import Purchase
from dimension.link.answer import Answer
from dimension.link.daily_variation import DAYS_A_YEAR
from dimension.link.measures import Measures
from dimension.link.targets import find_overloaded
from dimension.report.tables.columns import Row, output, traffic
from dimension.report.tables.services import ServiceRow, list_services, stated_error
from dimension.report.tables.units import CAPACITY, LOAD
from dimension.report.text.words import name_target
from dimension.search.load_cases import WorstCase
from dimension.studies.findings import Findings, LinkOutcome, Study
from queues.deadline import OutOfTime, time_limit
from queues.integers import fitting
from reports.pages import Chart

TOO_CLOSE, NOT_PROVEN, NO_CAPACITY = "too close to call", "not proven", "no capacity"
NO_LOAD = "no load"
#: The time for what a report solves of one link, beyond what its question found.
EXTRA_SECONDS = 10.0
#: A link is near its limit once it needs this share of what it has, or runs this share of the risk.
_NEAR, _SOME_RISK = 0.85, 0.2

#: Columns that the rows of several questions have.
DAYS_MISSED = output(
    "Days missed a year", "On what is installed, with nothing failed", "number", after="risk"
)
RULE_CAPACITY = output("Rule asks for", "Load over a fixed utilisation", after="boosted")


class LinkRow(Row):
    """One link's answer, and what the row was made from.

    `answer` is of one of its working `members`, at the design load. `bundle` is what the link has
    in the direction that the row is about, and `installed` is the capacity of that. A link
    `is_asymmetric` if its other direction has a different capacity.
    """

    KEY, SHEET = "links", "Link results"
    SERVICE_ROW: ClassVar[type[ServiceRow]] = ServiceRow
    #: The columns that a saved result shows first.
    MAIN: ClassVar[tuple[str, ...]] = ("load_bps", "needed_bps", "installed_bps", "meets_targets")

    name: str = output("Link")
    policy: str = output("Policy", "How calls and flows divide the link")
    meets_targets: bool | None = output(
        "Meets targets", "Whether every target is met at the capacity in this row"
    )
    load_bps: float = traffic(
        "Load", "Offered in the busy hour; in a network, in the case that sets the link"
    )
    load_low_bps: float | None = traffic(
        "Load at least", "Nine times in ten, as demands are estimated", sparse=True, follows=True
    )
    load_high_bps: float | None = traffic(
        "Load at most", "Nine times in ten, as demands are estimated", sparse=True, follows=True
    )
    intact_load_bps: float | None = traffic("Normal load", "With nothing failed", sparse=True)
    design_load_bps: float = traffic(
        "Design load", "That of the busy day on which the targets must still hold"
    )
    capacity_bps: float | None = output("Capacity", "That which this row is about")
    reverse_capacity_bps: float | None = output(
        "Capacity back", "The other way, where that differs", sparse=True, follows=True
    )
    utilisation: float | None = output("Utilisation", "Offered load over that capacity", "percent")
    installed_utilisation: float | None = output(
        "Utilisation today", "Offered load over the installed capacity", "percent"
    )
    intact_utilisation: float | None = output(
        "Normal utilisation", "The same with nothing failed", "percent", sparse=True
    )
    risk: float | None = output(
        "Risk",
        "The share of days whose busy hour misses a target, at that capacity and while any "
        "failure in this row lasts",
        "percent",
    )
    needed_bps: float | None = output("Capacity needed", "The least that will do")
    reverse_needed_bps: float | None = output("Needed back", sparse=True, follows=True)
    installed_bps: float | None = output("Installed")
    reverse_installed_bps: float | None = output("Installed back", sparse=True, follows=True)
    installed_members: int | None = output("Members installed", "Of a bundle", sparse=True)
    stream_capacity_bps: float | None = output("Limit on calls", "The most that calls may take")
    binding: str | None = output(
        "Limited by",
        "The target nearest to being missed, or furthest past",
        word=lambda row: row.name_binding(),
    )
    direction: str | None = output("Direction", "The direction that sets the link", sparse=True)
    failure: str | None = output("Worst failure", "The failure that sets the link", sparse=True)
    hangs_on_estimate: bool | None = output(
        "Hangs on the estimate", "Whether the verdict differs over the load's range", sparse=True
    )
    settled_by: str | None = output(
        "To settle it, measure", "What would narrow that range most", sparse=True, follows=True
    )
    boosted: float | None = output("Time boosted", style="percent", sparse=True)
    method: str | None = output("Method", "exact, approximate or simulated")
    error: float | None = output(
        "Model error",
        "Of solving the model: of the capacity needed, or else of the worst measure",
        "error",
        follows=True,
    )
    sure: bool | None = output("Sure", "No where a target lies within that error", follows=True)
    defect: bool | None = output("Defect", "The program failed on this link", sparse=True)
    out_of_time: bool | None = output(
        "Out of time", "The time limit left it with a rough answer, or none", sparse=True
    )
    model: str | None = output("Model", "The model that gave the figures")
    problem: str | None = output("Problem", "Why there is no answer, or a value is unbounded")
    parent: str | None = output("Uplink", "It carries this link's traffic too", sparse=True)
    #: Of a trunk: the bits a second of one call.
    channel_bps: float | None = output("", sparse=True)

    #: The first thing to buy for the link: an upgrade, or a port if it has none.
    step: Purchase | None = None

    def __init__(
        self, study: Study[Findings], outcome: LinkOutcome[Findings], findings: Findings
    ) -> None:
        link, answer, case = outcome.link, findings.answer, findings.case
        self.study, self.outcome, self.findings, self.answer = study, outcome, findings, answer
        bundle, loading = outcome.bundle(case), outcome.loadings[case]
        self.bundle, self.installed = bundle, bundle.total if bundle else None
        self.is_asymmetric = outcome.subject.is_asymmetric
        self.members = bundle.parts if bundle and findings.is_on_installed else 1

        self.name, self.policy, self.extra = link.name, link.policy, link.extra
        self.parent = link.parent
        self.channel_bps = trunk.call_rate if (trunk := outcome.subject.trunk) else None
        self.meets_targets = bool(answer.meets_targets) if findings.is_checked else None
        self.load_bps = float(outcome.written(case).load)
        self.design_load_bps = float(outcome.subject.cases[case].load)
        self.needed_bps, self.reverse_needed_bps = findings.needed, findings.reverse_needed
        self.capacity_bps = self.installed_bps = link.capacity and float(link.capacity)
        back = link.reverse_capacity and float(link.reverse_capacity)
        self.reverse_capacity_bps = self.reverse_installed_bps = back
        self.installed_utilisation = self.load_bps / bundle.total if bundle else None
        self.utilisation, self.risk = self.installed_utilisation, findings.risk
        if link.capacity is not None and link.capacity.members > 1:
            self.installed_members = link.capacity.members
        self.stream_capacity_bps = answer.stream_capacity and answer.stream_capacity * self.members
        self.binding, self.problem = answer.binding, answer.problem
        self.direction, self.failure = loading.direction, loading.failure
        self.defect, self.out_of_time = findings.is_defect or None, findings.is_out_of_time or None
        if findings.is_checked and not findings.is_unsolved:
            unbounded = answer.measures is None or bool(answer.problem)
            self.method = answer.method
            self.error = stated_error(answer.method, answer.error, unbounded=unbounded)
            if measures := answer.measures:
                self.model, self.boosted, self.sure = measures.model, measures.boosted, answer.sure
                self.problem = self.problem or measures.problem
        if study.demands:
            self._fill_routing()
        self.fill_own_columns()
        if self.error == math.inf and not self.problem:
            self.problem = "the error of these figures could not be bounded"
        self.problem = "; ".join(filter(None, (self.problem, findings.shortcut))) or None

    @property
    def is_unsolved(self) -> bool:
        """Whether a defect or the time limit left it with no answer."""
        return self.findings.is_unsolved

    @property
    def unsolved_state(self) -> str:
        """Which of those it was, in a word or two."""
        return "defect" if self.defect else "out of time"

    @property
    def link_name(self) -> str:
        return self.name

    def name_binding(self) -> str | None:
        """Its binding target in a planner's words. A row that was loaded has only the key."""
        is_loaded = not hasattr(self, "answer")
        return self.binding if is_loaded else name_target(self.binding, self.answer.link)

    @property
    def is_idle(self) -> bool:
        """Whether it has no load in any case, and so needs nothing."""
        return not (self.is_unsolved or any(case.load for case in self.outcome.subject.cases))

    @property
    def usable(self) -> float:
        """The share of its ports that carries load; on a trunk, every channel does."""
        return 1.0 if self.channel_bps else float(self.study.plan.usable)

    @property
    def usable_capacity(self) -> float | None:
        """What is installed, less overheads and spare members."""
        return self.bundle.carrying if self.bundle else None

    def format_load(self, bits: float) -> str:
        """A load on it, as in '2.5 Gb/s' or '22 Erl'."""
        return LOAD.format(bits, self.channel_bps)

    def format_capacity(self, bits: float) -> str:
        """A capacity of it, as in '10 Gb/s' or '30 channels'."""
        return CAPACITY.format(bits, self.channel_bps)

    @property
    def is_worst_later(self) -> bool:
        """Whether the row is of a case that will be the link's worst, and is not so today."""
        return False

    def _fill_routing(self) -> None:
        """Set the load with nothing failed and, where demands are estimated, the load's range."""
        outcome, subject = self.outcome, self.outcome.subject
        side = subject.side_of(self.findings.case)
        own = side.cases if side else range(len(subject.cases))
        intact = (case for case in own if subject.intact is None or case in subject.intact)
        self.intact_utilisation, self.intact_load_bps = outcome.find_fullest(intact)
        if self.study.is_estimated:
            own = (self.findings.case,) if self.is_worst_later else own
            self.load_low_bps, self.load_high_bps = (
                max(outcome.loads[case].bits * outcome.loadings[case].range[end] for case in own)
                for end in (0, 1)
            )
            self.hangs_on_estimate = bool(outcome.settled_by) if side else None
            self.settled_by = outcome.settled_by

    def fill_own_columns(self) -> None:
        """Set the columns that a question adds."""

    def report_least_capacity(self) -> None:
        """Make the row about the capacity needed, in place of that installed."""
        least = self.answer.capacity
        is_two_way = self.reverse_needed_bps is not None
        self.capacity_bps = self.needed_bps if is_two_way else least
        self.reverse_capacity_bps = self.reverse_needed_bps
        self.utilisation = self.load_bps / least if least else None

    def explain(self) -> Iterator[str]:
        """What the question found for this link, as clauses for a planner."""
        raise NotImplementedError

    @property
    def keywords(self) -> list[str]:
        """Words by which a search finds it, beside those in its row."""
        return []

    def explain_orders(self) -> Iterator[str]:
        """What to order for it and when, where that takes a paragraph of its own."""
        return iter(())

    def draw_charts(self) -> Iterator[Chart]:
        """The question's own charts of this link."""
        return iter(())

    @cached_property
    def services(self) -> list[ServiceRow]:
        """The services that it carries, and those it names with no load."""
        return list_services(self)

    @property
    def needed(self) -> float | None:
        """The least capacity in the direction that this row is about, if that was found."""
        is_back = self.is_asymmetric and self.outcome.loadings[self.findings.case].backward
        return self.reverse_needed_bps if is_back else self.needed_bps

    @cached_property
    def least(self) -> Answer:
        """The answer at the least capacity of the link, or of each of its working members.

        Raises OutOfTime if the question did not find it, and it cannot be found quickly.
        """
        if self.findings.is_on_installed or self.meets_targets is None:
            return self._size_side(self.members).answer
        return self.answer

    def find_need(self) -> float | None:
        """`needed`, which is solved for now if the question did not ask and a solver can tell."""
        measures = self.solver_measures
        if self.needed is not None or measures is None or measures.method == "simulated":
            return self.needed
        with suppress(OutOfTime):
            return (self.least if self.members == 1 else self._size_side(1).answer).capacity
        return None

    def _size_side(self, members: int) -> WorstCase:
        subject = self.outcome.subject
        cases, side = subject.load_cases(), subject.side_of(self.findings.case)
        cases = (cases.only(side.cases) if side else cases).member(members)
        with time_limit(0.0 if self.out_of_time else EXTRA_SECONDS) as deadline:
            least = cases.least_capacity(self.needed and self.needed / members)
        if deadline.shortcuts:
            raise OutOfTime
        return least

    @property
    def risk_today(self) -> float | None:
        """The share of days that miss a target on what is installed, with nothing failed."""
        return self.findings.intact_risk if self.has_failures else self.risk_in_worst_case

    @property
    def risk_in_worst_case(self) -> float | None:
        """The same while the worst failure lasts, if any is tried."""
        return self.risk if self.findings.is_on_installed else None

    @property
    def has_failures(self) -> bool:
        """Whether failures were tried on it."""
        return self.outcome.subject.intact is not None

    @property
    def misses_intact(self) -> bool:
        """Whether it misses a target on what is installed, with nothing failed."""
        return self.alarming if self.outcome.subject.intact is None else self.outcome.misses_intact

    @property
    def days_missed_today(self) -> float | None:
        """That share of a year's days."""
        return None if (risk := self.risk_today) is None else risk * DAYS_A_YEAR

    @property
    def solver_measures(self) -> Measures | None:
        """The measures that a solver gave, from which more can be solved for a chart."""
        return self.answer.measures

    @property
    def remarks(self) -> list[str]:
        """What a reader should know of this link's figures."""
        return [self.problem] if self.problem else []

    @property
    def is_stuck(self) -> bool:
        """Whether its `problem` leaves it with no answer."""
        is_judged = bool(self.problem) and self.meets_targets is not None
        return is_judged and self.answer.measures is None

    @property
    def state(self) -> str:
        """The verdict on the installed capacity, in a word or two."""
        measures, bundle = self.answer.measures, self.bundle
        if self.is_unsolved:
            return self.unsolved_state
        if self.meets_targets is None:
            return NO_CAPACITY
        if measures and measures.unseen_tail and self.answer.ratio <= 1:
            return NOT_PROVEN
        if self.sure is False or self.hangs_on_estimate:
            return TOO_CLOSE
        if self.meets_targets:
            return "ok"
        is_full = bundle and self.load_bps >= bundle.total * bundle.usable  # on an ordinary day too
        return "overloaded" if is_full and measures and find_overloaded(measures) else "misses"

    @property
    def pressure(self) -> float:
        """The best guide there is to how near the link is to running out, which it does at 1."""
        return self.installed_utilisation or 0.0

    @property
    def warning(self) -> str | None:
        """Why a link that meets its targets needs watching, as the legend of a map says it."""
        risk = (self.risk_in_worst_case or 0.0) / self.study.plan.risk
        is_near = self.pressure > _NEAR or risk > _SOME_RISK or self.hangs_on_estimate
        return "Near its limit" if is_near else None

    def describe_briefly(self) -> Iterator[str]:
        """What the question adds to the link's tooltip on a map."""
        return iter(())

    @property
    def urgency(self) -> tuple[Any, ...]:
        """A key by which the most urgent link sorts first."""
        is_unsolved = self.findings.is_checked and self.answer.measures is None
        return not self.alarming, -math.inf if is_unsolved else -self.pressure, -self.load_bps

    def count_channels(self, capacity: float | None) -> int | None:
        """The calls that fit in a capacity, on a link of rates that has only calls of one rate."""
        rates = {calls.rate for calls in self.answer.link.calls}
        if self.channel_bps or self.answer.link.flows or len(rates) != 1 or capacity is None:
            return None
        return fitting(capacity, *rates)
