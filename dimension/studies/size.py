"""The least capacity of each link, and the port to buy."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING

from dimension.equipment.installed import Installed
from dimension.equipment.ports import PortRange, Purchase, RuleOfThumb
from dimension.link.answer import Answer
from dimension.search.load_cases import MAX_UTILISATION, LoadCases, WorstCase
from dimension.studies.findings import DemandOutcome, Findings, Study
from dimension.studies.sensitivity import Sensitivity, find_sensitivities
from dimension.studies.subjects import Subject
from dimension.studies.survey import Survey

if TYPE_CHECKING:
    from dimension.studies.end_to_end.sizing import SizedNetwork


@dataclass(frozen=True, kw_only=True)
class SizeFindings(Findings):
    """A link at its least capacity, and the `port` that holds that.

    Where it has a capacity, `installed` is the answer on that, and `upgrade` the cheapest step
    from it if it is too small.
    """

    port: Purchase | None = None
    rule: RuleOfThumb | None = None
    installed: Answer | None = None
    installed_risk: float | None = None
    upgrade: Purchase | None = None
    sensitivities: tuple[Sensitivity, ...] = ()


def size_links(
    survey: Survey, *, utilisation: float, sensitivity: bool = False
) -> Study[SizeFindings]:
    """Size every link."""
    demands: list[DemandOutcome] | None = None
    notes: list[str] = []
    if survey.end_to_end:
        survey.subjects, found, demands, notes = size_end_to_end(survey, utilisation)
    else:
        solve = partial(_size_link, PortRange.of(survey.plan), utilisation, False)
        found = survey.solve_each(SizeFindings, solve, survey.subjects)
    if sensitivity:
        pairs = zip(found, find_sensitivities(survey), strict=True)
        found = [replace(findings, sensitivities=moves) for findings, moves in pairs]
    return survey.build_study(found, demands=demands, notes=notes, utilisation=utilisation)


def size_end_to_end(survey: Survey, utilisation: float) -> "SizedNetwork":
    """Size every link for its share of the demands' targets."""
    from dimension.studies.end_to_end.sizing import size_for_best_split  # loads scipy.optimize

    ports = PortRange.of(survey.plan)
    solve = partial(_size_link, ports, utilisation, True)
    return size_for_best_split(survey, ports, partial(survey.solve_each, SizeFindings, solve))


def size_each_side(
    cases: LoadCases, subject: Subject
) -> Iterator[tuple[LoadCases, WorstCase | None]]:
    """The cases of each installed side, and their least capacity; None for one with no load."""
    for side in subject.sides:
        own = cases.only(side.cases)
        yield own, own.least_capacity() if side.cases else None


def risk_when_sized(cases: LoadCases, worst: WorstCase) -> float | None:
    """The share of days that miss a target at the least capacity.

    A target on time is met with nothing to spare, so that takes no search.
    """
    capacity, binding = worst.answer.capacity, worst.answer.binding or MAX_UTILISATION
    if not capacity:
        return None
    is_timed = binding.endswith(("max_sojourn", "min_throughput")) and worst.answer.ratio > 0.99
    days = cases.days[worst.case]
    return days.share_above(1.0) if is_timed and days.vary else cases.risk(capacity)


def _size_link(
    ports: PortRange, utilisation: float, every_case: bool, cases: LoadCases, subject: Subject
) -> SizeFindings:
    """Size one link. With `every_case`, also solve each load case there, for the demands."""
    ports, whole = subject.own_ports(ports), cases.least_capacity()
    port = ports.buy(cases, whole.answer)
    findings = SizeFindings(
        answer=whole.answer,
        case=whole.case,
        needed=whole.answer.capacity,
        risk=risk_when_sized(cases, whole) if subject.varies else None,
        port=port,
        rule=ports.rule_of_thumb(cases, utilisation),
    )
    if every_case and whole.answer.capacity:
        findings = replace(findings, cases=cases.answers(whole.answer.capacity))
    if not subject.sides:
        return findings
    if subject.is_asymmetric and whole.answer.capacity is not None:
        findings = _split_by_direction(findings, cases, subject)
    installed, bundle = Installed(cases, subject.sides), subject.sides[0].bundle
    today = installed.worst(errors=False).answer
    return replace(
        findings,
        installed=today,
        installed_risk=installed.risk(),
        intact_risk=subject.find_intact_risk(cases),
        missing=installed.missing(),
        upgrade=None if today.meets_targets else ports.upgrade(cases, whole.answer, port, bundle),
    )


def _split_by_direction(findings: SizeFindings, cases: LoadCases, subject: Subject) -> SizeFindings:
    """The findings with a least capacity for each direction, and the answer of the tighter one."""
    needs, candidates = [], []
    for side, (own, worst) in zip(subject.sides, size_each_side(cases, subject), strict=True):
        needs.append(worst.answer.capacity if worst else 0.0)
        if worst:
            fullness = (needs[-1] or 0.0) / side.bundle.total
            candidates.append((fullness, side.cases[worst.case], own, worst))
    _, case, own, worst = max(candidates, key=lambda candidate: candidate[0])
    risk = risk_when_sized(own, worst) if subject.varies else None
    findings = replace(findings, needed=needs[0], reverse_needed=needs[1])
    return replace(findings, answer=worst.answer, case=case, risk=risk)
