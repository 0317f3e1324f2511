"""What the installed capacity delivers, and how much more load it can take."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

from dimension.equipment.installed import Installed
from dimension.equipment.ports import PortRange, Purchase, RuleOfThumb
from dimension.search.load_cases import LoadCases
from dimension.solvers.contract import NotExact
from dimension.studies.findings import Findings, Study
from dimension.studies.size import size_each_side, size_end_to_end
from dimension.studies.subjects import Subject
from dimension.studies.subscribers.groups import add_subscriptions
from dimension.studies.subscribers.room import find_room
from dimension.studies.survey import Survey, leave_unchecked
from queues.deadline import OutOfTime, optional_work, record_shortcut


@dataclass(frozen=True, kw_only=True)
class CheckFindings(Findings):
    """A link on its installed capacity, and the cheapest `upgrade` if that is too small.

    `headroom` is the factor on all loads at which a target is first missed: None without targets,
    and infinite if no load would miss one.
    """

    headroom: float | None = None
    rule: RuleOfThumb | None = None
    upgrade: Purchase | None = None


def check_links(survey: Survey, *, utilisation: float) -> Study[CheckFindings]:
    """Check every link that has a capacity, and every demand from end to end.

    With end-to-end targets, links are held to an even share of each. If some miss theirs, the
    split that `size` would choose is tried, so that what it gave passes.
    """
    survey.require_capacities("check")
    network, survey.subjects = survey.network, add_subscriptions(survey, survey.subjects)
    solve = partial(_check_link, PortRange.of(survey.plan), utilisation, network is not None)
    found = survey.solve_each(CheckFindings, solve, survey.subjects)
    if survey.end_to_end and _count_missed(found):
        subjects = size_end_to_end(survey, utilisation).subjects
        other = survey.solve_each(CheckFindings, solve, subjects)
        if _count_missed(other) < _count_missed(found):
            found, survey.subjects = other, subjects
    if network is None:
        return survey.build_study(found, utilisation=utilisation)
    from dimension.studies.end_to_end.measuring import measure_demands  # routing loads numba

    demands, notes = measure_demands(network, found, survey.workers)
    return survey.build_study(found, demands=demands, notes=notes, utilisation=utilisation)


def _count_missed(found: Sequence[Findings]) -> int:
    return sum(findings.is_checked and not findings.answer.meets_targets for findings in found)


def _check_link(
    ports: PortRange, utilisation: float, every_case: bool, cases: LoadCases, subject: Subject
) -> CheckFindings:
    """Check one link. With `every_case`, also keep each load case's answer, for the demands."""
    if not subject.sides:
        return leave_unchecked(CheckFindings, cases, subject)
    ports, installed = subject.own_ports(ports), Installed(cases, subject.sides)
    try:
        with optional_work():
            findings = _find_headroom(installed, cases, subject)
    except OutOfTime:  # the verdict takes far fewer solves
        record_shortcut()
        case, answer = installed.worst()
        findings = CheckFindings(answer=answer, case=case, is_on_installed=True)
    if every_case:
        findings = replace(findings, cases=installed.answers(), missing=installed.missing())
    answer = findings.answer
    if not answer.meets_targets:
        least = cases.least_capacity().answer
        upgrade = ports.upgrade(cases, least, ports.buy(cases, least), subject.sides[0].bundle)
        findings = replace(findings, needed=least.capacity, upgrade=upgrade)
    if answer.meets_targets or subject.is_asymmetric:
        with suppress(NotExact):  # the verdict stands, though the need has no exact answer
            needs = [w.answer.capacity if w else 0.0 for _, w in size_each_side(cases, subject)]
            back = needs[1] if subject.is_asymmetric else None
            findings = replace(findings, needed=needs[0], reverse_needed=back)
    # This comes last, as the least capacity mostly decides it without a solve.
    return replace(findings, rule=ports.rule_of_thumb(cases, utilisation))


def _find_headroom(installed: Installed, cases: LoadCases, subject: Subject) -> CheckFindings:
    """The link in the case that misses first as its loads grow, with all that rests on that."""
    headroom = installed.headroom()
    case, answer = installed.first_to_miss()
    return CheckFindings(
        answer=answer,
        case=case,
        is_on_installed=True,
        headroom=headroom,
        risk=installed.risk(),
        intact_risk=subject.find_intact_risk(cases),
        room=find_room(cases, subject, headroom),
    )
