"""From what was found for a link to its row: a row for each link, or for each of its policies."""

import math
import sys
from datetime import date

from dimension.link.days import DAYS_A_YEAR
from dimension.report.links import LinkRow
from dimension.report.money import action
from dimension.studies.budget import no_port_from
from dimension.studies.outcomes import Findings, LinkOutcome, Study

_NO_PORT = "no port or bundle on sale meets the targets{when}; add a faster one to ports"


def link_rows(study: Study) -> list[LinkRow]:
    """The rows of a study, in the order of its plan."""
    return [
        _row(study, outcome, policy, findings)
        for outcome in study.links
        for policy, findings in (outcome.by_policy or {outcome.link.policy: outcome}).items()
    ]


def stated_error(method: str, error: float, *, unbounded: bool) -> float | None:
    """An error as it is reported: never 0 for an estimate, and none for an unbounded value."""
    if error or method == "exact":
        return error
    return None if unbounded else sys.float_info.epsilon


def _row(study: Study, outcome: LinkOutcome, policy: str, findings: Findings) -> LinkRow:
    answer, case = findings.answer, findings.case
    loading, bundle = outcome.loadings[case], outcome.bundle(case)
    members = max(1, bundle.working) if bundle and findings.is_of_a_member else 1
    written = outcome.written(case)
    row = LinkRow(
        outcome,
        answer,
        written,
        members,
        name=outcome.link.name,
        policy=policy,
        meets_targets=bool(answer.meets_targets) if outcome.is_checked else None,
        load_bps=float(written.load),
        design_load_bps=float(outcome.subject.cases[case].load),
        installed_utilisation=written.load / bundle.total if bundle else None,
        headroom=outcome.headroom,
        risk=findings.risk,
        days_missed_a_year=None if findings.risk is None else findings.risk * DAYS_A_YEAR,
        installed_risk=outcome.installed_risk,
        max_subscribers=outcome.max_subscribers,
        stream_capacity_bps=answer.stream_capacity and answer.stream_capacity * members,
        binding=answer.binding,
        direction=loading.direction,
        failure=loading.failure,
        defect=outcome.is_defect or None,
        problem=answer.problem,
    )
    _add_capacities(row, study, outcome)
    _add_accuracy(row, outcome)
    _add_purchases(row, outcome)
    _add_forecast(row, outcome)
    _add_replay(row, study, outcome)
    return row


def _add_capacities(row: LinkRow, study: Study, outcome: LinkOutcome) -> None:
    link, least = outcome.link, row.answer.capacity
    written = None if link.capacity is None else float(link.capacity)
    reverse = None if link.reverse_capacity is None else float(link.reverse_capacity)
    if study.question in ("size", "compare") or (study.question == "replay" and not written):
        row.capacity_bps, row.reverse_capacity_bps = outcome.needs or (least, None)
        row.utilisation = row.load_bps / least if least else None
    else:
        row.capacity_bps, row.reverse_capacity_bps = written, reverse
        row.utilisation = row.installed_utilisation
    row.needed_bps = outcome.needed
    if link.capacity is not None and link.capacity.members > 1:
        row.installed_members = link.capacity.members
    if study.question == "size":
        row.installed_bps, row.reverse_installed_bps = written, reverse
        row.usable_bps = written * study.plan.usable if written and study.plan.usable < 1 else None
    if installed := outcome.installed:
        row.installed_meets_targets = bool(installed.meets_targets)


def _add_accuracy(row: LinkRow, outcome: LinkOutcome) -> None:
    answer = row.answer
    if outcome.is_defect or not outcome.is_checked:
        return
    unbounded = answer.measures is None or bool(answer.problem)
    row.method, row.converged = answer.method, outcome.converged
    row.error = stated_error(answer.method, answer.error, unbounded=unbounded)
    row.disagreements = ", ".join(outcome.disagreements) or None
    row.unconfirmed = ", ".join(outcome.unconfirmed) or None
    row.doubts = "; ".join(outcome.doubts) or None
    if measures := answer.measures:
        row.model, row.boosted, row.sure = measures.model, measures.boosted, answer.sure
        row.problem = row.problem or measures.problem
    if row.headroom == math.inf and not row.problem:
        row.problem = "headroom is unbounded: no growth in load would miss a target"
    if row.error == math.inf and not row.problem:
        row.problem = row.doubts or "the error of these figures could not be bounded"
    if boosted := outcome.estimates.get("boosted"):
        row.boosted_low, row.boosted_high = boosted.low, boosted.high
        row.computed_boosted = outcome.computed.boosted if outcome.computed else None


def _add_purchases(row: LinkRow, outcome: LinkOutcome) -> None:
    if (port := outcome.port) and not outcome.by_policy:
        row.port_bps, row.port_count = port.total, port.count
        row.port_meets_targets = bool(port.meets_targets)
        row.price, row.monthly_price = port.price, port.monthly_price
        if not (port.meets_targets or row.problem):
            row.problem = _NO_PORT.format(when="")
    if step := outcome.upgrade:
        row.upgrade = action(step)
        row.upgrade_bps, row.upgrade_price = step.rate * step.count, step.price
        row.upgrade_monthly_price = step.monthly_price
    if rule := outcome.rule:
        row.rule_capacity_bps, row.rule_meets_targets = rule.capacity, bool(rule.meets_targets)
        row.rule_port_bps, row.rule_price = rule.port.total, rule.port.price
        row.rule_port_meets_targets = bool(rule.port.meets_targets)


def _add_forecast(row: LinkRow, outcome: LinkOutcome) -> None:
    if (forecast := outcome.forecast) is None:
        return
    row.runs_out, row.order_by = forecast.runs_out, forecast.order_by
    row.subscribers_reached = forecast.subscribers_reached
    ports = {
        y.on: y.port.total if y.port and y.port.meets_targets else None for y in forecast.years
    }
    later = (port for day, port in ports.items() if day >= (forecast.runs_out or date.max))
    row.next_port_bps, row.final_port_bps = next(later, None), ports[max(ports)]
    if steps := [stage.step for stage in forecast.stages if stage.step.bought]:
        first, last = steps[0], steps[-1]
        row.upgrade, row.upgrade_price = action(first), first.price
        row.upgrade_bps, row.upgrade_monthly_price = first.rate * first.count, first.monthly_price
        row.next_port_bps = row.upgrade_bps if forecast.runs_out else None
        row.final_port_bps = last.rate * last.count
    if day := no_port_from(outcome):
        row.final_port_bps = None
        row.problem = row.problem or _NO_PORT.format(when=f" in {day:%Y-%m}")


def _add_replay(row: LinkRow, study: Study, outcome: LinkOutcome) -> None:
    if (replay := outcome.replay) is None:
        return
    own, rule = replay.misses, replay.rule_misses
    row.days_measured, row.limit_bps, row.peak_bps = replay.days_measured, replay.limit, replay.peak
    row.direction = row.direction or replay.direction
    row.days_missed, row.busy_hours_missed, row.hours_missed = own.days, own.busy_hours, own.hours
    row.rule_capacity_bps, row.rule_limit_bps = replay.rule_capacity, replay.rule_limit
    row.rule_days_missed, row.rule_hours_missed = rule.days, rule.hours
    row.risk = own.busy_hours / replay.days_measured
    row.meets_targets = row.risk <= study.plan.risk
    missed = (day for day in replay.days if day.hours_missed)
    worst = max(missed, key=lambda day: day.peak / (day.limit or 1.0), default=None)
    row.worst_day = worst.on if worst else None
