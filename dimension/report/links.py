"""The table of links: a row for each, or under compare for each link and policy."""

import math
from dataclasses import dataclass
from datetime import date
from typing import Annotated

from dimension.link.answer import Answer
from dimension.link.model import LinkModel
from dimension.report.outputs import Output
from dimension.studies.outcomes import LinkOutcome, Question

_SIZE: tuple[Question, ...] = ("size",)
_RUN: tuple[Question, ...] = ("simulate",)
_RULE: tuple[Question, ...] = ("size", "check")
_CHECK: tuple[Question, ...] = ("check",)
_LATER: tuple[Question, ...] = ("forecast",)
_STEP: tuple[Question, ...] = ("size", "check", "forecast")
_REPLAY: tuple[Question, ...] = ("replay",)


@dataclass(slots=True)
class LinkRow:
    """One link's answer, and what the row was made from.

    `answer` is of one of its working `members`, at the design load. `written` is the whole link in
    the same case, at its loads as written.
    """

    outcome: LinkOutcome
    answer: Answer
    written: LinkModel
    members: int

    name: Annotated[str, Output("Link")]
    policy: Annotated[str, Output("Policy", "How calls and flows divide the link")]
    meets_targets: Annotated[
        bool | None,
        Output("Meets targets", "Whether every target is met at the capacity in this row"),
    ]
    load_bps: Annotated[
        float,
        Output("Load", "Offered in the busy hour; in a network, in the case that sets the link"),
    ]
    design_load_bps: Annotated[
        float, Output("Design load", "That of the busy day on which the targets must still hold")
    ]
    capacity_bps: Annotated[
        float | None,
        Output("Capacity", "Under size and compare the least that will do; else as installed"),
    ] = None
    reverse_capacity_bps: Annotated[
        float | None,
        Output(
            "Capacity back",
            "The same for the other direction, where they differ",
            sparse=True,
            follows=True,
        ),
    ] = None
    utilisation: Annotated[
        float | None, Output("Utilisation", "Offered load over that capacity", "percent")
    ] = None
    installed_utilisation: Annotated[
        float | None,
        Output("Utilisation today", "Offered load over the installed capacity", "percent"),
    ] = None
    risk: Annotated[
        float | None,
        Output(
            "Risk", "The share of days whose busy hour misses a target, at that capacity", "percent"
        ),
    ] = None
    days_missed_a_year: Annotated[
        float | None,
        Output(
            "Days missed a year",
            "That share of 365 days",
            "number",
            ("check", "simulate", "forecast"),
        ),
    ] = None
    needed_bps: Annotated[
        float | None,
        Output(
            "Capacity needed",
            "The least that will do, for a link that is short or has none",
            under=("check", "simulate"),
            sparse=True,
        ),
    ] = None
    port_bps: Annotated[
        float | None,
        Output(
            "Port needed",
            "The cheapest port or bundle that will do; without prices, the least",
            under=_SIZE,
        ),
    ] = None
    port_count: Annotated[int | None, Output("Ports in bundle", "Spares included", under=_SIZE)] = (
        None
    )
    port_meets_targets: Annotated[
        bool | None,
        Output("Port confirmed", "Whether the targets are met on it", under=_SIZE, follows=True),
    ] = None
    price: Annotated[
        float | None, Output("Price", "To buy that port or bundle", "number", _SIZE)
    ] = None
    monthly_price: Annotated[
        float | None, Output("Price a month", "To lease it", "number", _SIZE)
    ] = None
    installed_bps: Annotated[float | None, Output("Installed", under=_SIZE)] = None
    reverse_installed_bps: Annotated[
        float | None, Output("Installed back", under=_SIZE, sparse=True, follows=True)
    ] = None
    installed_members: Annotated[
        int | None, Output("Members installed", "Of a bundle", sparse=True)
    ] = None
    usable_bps: Annotated[
        float | None,
        Output(
            "Usable",
            "The part of the installed capacity that carries load",
            under=_SIZE,
            sparse=True,
        ),
    ] = None
    installed_meets_targets: Annotated[
        bool | None, Output("Enough today", under=_SIZE, follows=True)
    ] = None
    installed_risk: Annotated[
        float | None,
        Output(
            "Risk today",
            "The share of days that miss a target on what is installed",
            "percent",
            _SIZE,
        ),
    ] = None
    headroom: Annotated[
        float | None,
        Output(
            "Headroom",
            "The factor on all loads at which a target is first missed; below 1 if one already is",
            "number",
            under=_CHECK,
        ),
    ] = None
    max_subscribers: Annotated[
        int | None,
        Output(
            "Most subscribers",
            "That meet the targets while the link's other loads stay as they are",
            under=("check", "forecast"),
        ),
    ] = None
    subscribers_reached: Annotated[
        date | None,
        Output(
            "Reached in",
            "The month in which the subscribers, growing as their load does, pass that",
            under=_LATER,
            follows=True,
        ),
    ] = None
    runs_out: Annotated[
        date | None,
        Output("Runs out", "The month in which a target is first missed", under=("forecast",)),
    ] = None
    order_by: Annotated[
        date | None, Output("Order by", "That month less the lead time", under=("forecast",))
    ] = None
    next_port_bps: Annotated[
        float | None,
        Output(
            "Upgrade to",
            "The first order; without prices, the port needed at the next yearly date",
            under=("forecast",),
        ),
    ] = None
    final_port_bps: Annotated[
        float | None, Output("Port at the end", "On the forecast's last date", under=("forecast",))
    ] = None
    upgrade: Annotated[
        str | None,
        Output(
            "Next step",
            "The cheapest from what is installed: more members, or new ports",
            under=_STEP,
            sparse=True,
        ),
    ] = None
    upgrade_bps: Annotated[
        float | None, Output("Capacity after it", under=_STEP, sparse=True, follows=True)
    ] = None
    upgrade_price: Annotated[
        float | None, Output("Its price", "Of the ports that it buys", "number", _STEP, True, True)
    ] = None
    upgrade_monthly_price: Annotated[
        float | None,
        Output(
            "A month after it", "The lease of all the link's ports", "number", _STEP, True, True
        ),
    ] = None
    days_measured: Annotated[int | None, Output("Days measured", under=_REPLAY)] = None
    days_missed: Annotated[
        int | None, Output("Days missed", "Days with any interval above the limit", under=_REPLAY)
    ] = None
    busy_hours_missed: Annotated[
        int | None,
        Output("Busy hours missed", "Days whose busiest hour was above it", under=_REPLAY),
    ] = None
    hours_missed: Annotated[
        float | None, Output("Hours missed", "The time above the limit", "number", _REPLAY)
    ] = None
    worst_day: Annotated[date | None, Output("Worst day", style="day", under=_REPLAY)] = None
    peak_bps: Annotated[float | None, Output("Peak", "The busiest interval", under=_REPLAY)] = None
    limit_bps: Annotated[
        float | None,
        Output("Limit", "The load at which the capacity first misses a target", under=_REPLAY),
    ] = None
    stream_capacity_bps: Annotated[
        float | None, Output("For streams", "The most that calls may take")
    ] = None
    binding: Annotated[
        str | None, Output("Limited by", "The target nearest to being missed, or furthest past")
    ] = None
    direction: Annotated[
        str | None, Output("Direction", "The direction that sets the link", sparse=True)
    ] = None
    failure: Annotated[
        str | None, Output("Worst failure", "The failure that sets the link", sparse=True)
    ] = None
    boosted: Annotated[float | None, Output("Time boosted", style="percent", sparse=True)] = None
    boosted_low: Annotated[
        float | None, Output("Boosted from", "", "percent", _RUN, sparse=True)
    ] = None
    boosted_high: Annotated[
        float | None, Output("Boosted to", "", "percent", _RUN, sparse=True)
    ] = None
    computed_boosted: Annotated[
        float | None, Output("Computed boost", "", "percent", _RUN, sparse=True)
    ] = None
    rule_capacity_bps: Annotated[
        float | None,
        Output("Rule asks for", "Load over a fixed utilisation", under=(*_RULE, "replay")),
    ] = None
    rule_meets_targets: Annotated[
        bool | None, Output("Rule is enough", under=_RULE, follows=True)
    ] = None
    rule_port_bps: Annotated[
        float | None, Output("Rule buys", "The port that holds that", under=_RULE, follows=True)
    ] = None
    rule_port_meets_targets: Annotated[
        bool | None, Output("That port is enough", under=_RULE, follows=True)
    ] = None
    rule_price: Annotated[
        float | None, Output("Rule pays", "To buy that port", "number", _RULE, True, True)
    ] = None
    rule_limit_bps: Annotated[float | None, Output("Rule's limit", under=_REPLAY, follows=True)] = (
        None
    )
    rule_days_missed: Annotated[int | None, Output("Rule's days missed", under=_REPLAY)] = None
    rule_hours_missed: Annotated[
        float | None, Output("Rule's hours missed", "", "number", _REPLAY)
    ] = None
    converged: Annotated[
        bool | None,
        Output("Converged", "Whether the run reached the precision asked", under=_RUN),
    ] = None
    disagreements: Annotated[
        str | None,
        Output("Disagrees on", "Where simulated and computed values differ", under=_RUN),
    ] = None
    unconfirmed: Annotated[
        str | None,
        Output(
            "Not confirmed", "Computed values that the run was too rough to confirm", under=_RUN
        ),
    ] = None
    doubts: Annotated[str | None, Output("Doubts", "Why the run did not converge", under=_RUN)] = (
        None
    )
    method: Annotated[str | None, Output("Method", "exact, approximate or simulated")] = None
    error: Annotated[
        float | None,
        Output(
            "Model error",
            "Of solving the model: of the capacity needed, or else of the worst measure",
            "error",
            follows=True,
        ),
    ] = None
    sure: Annotated[
        bool | None, Output("Sure", "No where a target lies within that error", follows=True)
    ] = None
    defect: Annotated[
        bool | None, Output("Defect", "The program failed on this link", sparse=True)
    ] = None
    model: Annotated[str | None, Output("Model", "The model that gave the figures")] = None
    problem: Annotated[
        str | None, Output("Problem", "Why there is no answer, or a value is unbounded")
    ] = None

    @property
    def alarming(self) -> bool:
        """Whether the link misses a target, on what is installed or on any capacity."""
        verdicts = (self.meets_targets, self.installed_meets_targets, self.port_meets_targets)
        return False in verdicts

    @property
    def pressure(self) -> float:
        """The best guide there is to how near the link is to running out, which it does at 1."""
        if not self.outcome.is_checked:
            return 0.0
        if self.answer.measures is None:
            return math.inf
        if self.peak_bps is not None:
            return self.peak_bps / self.limit_bps if self.limit_bps else math.inf
        if self.headroom is not None:
            return 1 / self.headroom if self.headroom else math.inf
        if self.outcome.installed and (bundle := self.outcome.bundle(self.outcome.case)):
            return (self.answer.capacity or 0.0) / (bundle.member_capacity * max(1, bundle.working))
        return 0.0 if self.outcome.link.capacity is None else self.utilisation or 0.0
