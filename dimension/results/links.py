"""The table of links: a row for each, or under compare for each link and policy."""

import math
import sys
from dataclasses import dataclass
from datetime import date
from typing import Annotated

from dimension.link.answer import Answer
from dimension.results.outputs import Output
from dimension.studies.outcomes import LinkOutcome, Question, Study

_SIZE: tuple[Question, ...] = ("size",)
_RUN: tuple[Question, ...] = ("simulate",)
_RULE: tuple[Question, ...] = ("size", "check")
_INSTALLED: tuple[Question, ...] = ("check", "simulate", "forecast")


@dataclass(slots=True)
class LinkRow:
    """One link's answer. `outcome` and `answer` are what the row was made from."""

    outcome: LinkOutcome
    answer: Answer

    name: Annotated[str, Output("Link")]
    policy: Annotated[str, Output("Policy", "How calls and flows divide the link")]
    meets_targets: Annotated[
        bool, Output("Meets targets", "Whether every target is met at the capacity in this row")
    ]
    load_bps: Annotated[
        float,
        Output("Load", "Offered in the busy hour; in a network, in the case that sets the link"),
    ]
    capacity_bps: Annotated[
        float | None,
        Output("Capacity", "Under size and compare the least that will do; else as installed"),
    ]
    utilisation: Annotated[
        float | None, Output("Utilisation", "Offered load over that capacity", "percent")
    ] = None
    port_bps: Annotated[
        float | None,
        Output("Port needed", "The least port or bundle whose usable part will do", under=_SIZE),
    ] = None
    port_count: Annotated[int | None, Output("Ports in bundle", under=_SIZE)] = None
    port_meets_targets: Annotated[
        bool | None,
        Output("Port confirmed", "Whether the targets are met on it", under=_SIZE, follows=True),
    ] = None
    installed_bps: Annotated[float | None, Output("Installed", under=_SIZE)] = None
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
    headroom: Annotated[
        float | None,
        Output(
            "Headroom",
            "The factor on all loads at which a target is first missed; below 1 if one already is",
            "number",
            under=("check",),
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
        Output("Upgrade to", "The port needed at the next yearly date", under=("forecast",)),
    ] = None
    final_port_bps: Annotated[
        float | None, Output("Port at the end", "On the forecast's last date", under=("forecast",))
    ] = None
    stream_capacity_bps: Annotated[
        float | None, Output("For streams", "The most that calls may take")
    ] = None
    binding: Annotated[
        str | None, Output("Binding target", "The one nearest to being missed, or furthest past")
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
        float | None, Output("Rule asks for", "Load over a fixed utilisation", under=_RULE)
    ] = None
    rule_meets_targets: Annotated[
        bool | None, Output("Rule is enough", under=_RULE, follows=True)
    ] = None
    rule_port_bps: Annotated[
        float | None, Output("Rule buys", "The port that holds that", under=_RULE, follows=True)
    ] = None
    rule_port_meets_targets: Annotated[
        bool | None, Output("Rule's port is enough", under=_RULE, follows=True)
    ] = None
    converged: Annotated[
        bool | None,
        Output("Converged", "Whether the run reached the precision asked", under=_RUN),
    ] = None
    disagreements: Annotated[
        str | None,
        Output("Disagrees on", "Where simulated and computed values differ", under=_RUN),
    ] = None
    doubts: Annotated[str | None, Output("Doubts", "Why the run did not converge", under=_RUN)] = (
        None
    )
    method: Annotated[str | None, Output("Method", "exact, approximate or simulated")] = None
    error: Annotated[
        float | None,
        Output(
            "Error",
            "Estimated and relative: of the capacity needed, or else of the worst measure",
            "error",
            follows=True,
        ),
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
        if self.answer.measures is None:
            return math.inf
        if self.headroom is not None:
            return 1 / self.headroom if self.headroom else math.inf
        if (installed := self.outcome.installed) and installed.capacity:
            return (self.answer.capacity or 0.0) / installed.capacity
        return 0.0 if self.outcome.link.capacity is None else self.utilisation or 0.0


def link_rows(study: Study) -> list[LinkRow]:
    """The rows of a study, in the order of its plan."""
    return [
        _row(study, outcome, policy, answer)
        for outcome in study.links
        for policy, answer in (outcome.policies or {outcome.link.policy: outcome.answer}).items()
    ]


def stated_error(method: str, error: float, *, unbounded: bool) -> float | None:
    """An error as it is reported: never 0 for an estimate, and none for an unbounded value."""
    if error or method == "exact":
        return error
    return None if unbounded else sys.float_info.epsilon


def _row(study: Study, outcome: LinkOutcome, policy: str, answer: Answer) -> LinkRow:
    question = study.question
    written = None if outcome.link.capacity is None else float(outcome.link.capacity)
    capacity = written if question in _INSTALLED else answer.capacity
    row = LinkRow(
        outcome,
        answer,
        name=outcome.link.name,
        policy=policy,
        meets_targets=bool(answer.meets_targets),
        load_bps=float(answer.link.load),
        capacity_bps=capacity,
        headroom=outcome.headroom,
        utilisation=answer.link.load / capacity if capacity else None,
        stream_capacity_bps=answer.stream_capacity,
        binding=answer.binding,
        converged=outcome.converged,
        disagreements=", ".join(outcome.disagreements) or None,
        doubts="; ".join(outcome.doubts) or None,
        method=answer.method,
        error=stated_error(
            answer.method, answer.error, unbounded=answer.measures is None or bool(answer.problem)
        ),
        problem=answer.problem,
    )
    if outcome.direction and answer.link.load == outcome.answer.link.load:
        # Under another policy a different case may set the link, and it is not known by name.
        row.direction, row.failure = " > ".join(outcome.direction), outcome.failure
    if measures := answer.measures:
        row.model, row.boosted = measures.model, measures.boosted
        row.problem = row.problem or measures.problem
    if row.headroom == math.inf and not row.problem:
        row.problem = "headroom is unbounded: no growth in load would miss a target"
    if row.error == math.inf and not row.problem:
        row.problem = row.doubts or "the error of these figures could not be bounded"
    if question == "size":
        row.installed_bps = written
        row.usable_bps = written * study.plan.usable if written and study.plan.usable < 1 else None
    if boosted := outcome.estimates.get("boosted"):
        row.boosted_low, row.boosted_high = boosted.low, boosted.high
        row.computed_boosted = outcome.computed.boosted if outcome.computed else None
    _add_decisions(row, outcome)
    return row


def _add_decisions(row: LinkRow, outcome: LinkOutcome) -> None:
    if installed := outcome.installed:
        row.installed_meets_targets = bool(installed.meets_targets)
    if port := outcome.port:
        row.port_bps, row.port_count = port.total, port.count
        row.port_meets_targets = bool(port.meets_targets)
    if rule := outcome.rule:
        row.rule_capacity_bps, row.rule_meets_targets = rule.capacity, bool(rule.meets_targets)
        row.rule_port_bps = rule.port.total
        row.rule_port_meets_targets = bool(rule.port.meets_targets)
    if forecast := outcome.forecast:
        row.runs_out, row.order_by = forecast.runs_out, forecast.order_by
        ports = {year.on: year.port.total if year.port else None for year in forecast.years}
        later = (port for day, port in ports.items() if day >= (forecast.runs_out or date.max))
        row.next_port_bps, row.final_port_bps = next(later, None), ports[max(ports)]
