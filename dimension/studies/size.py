"""The least capacity of each link, and the port to buy."""

import math
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from dimension.search.load_cases import CEILING, LoadCases, Worst
from dimension.studies.installed import Installed
from dimension.studies.outcomes import DemandOutcome, Findings, Study
from dimension.studies.ports import PortRange
from dimension.studies.sensitivity import sensitivities
from dimension.studies.subjects import Subject, reshared
from dimension.studies.survey import Ask, Survey

_TIGHTENING = 1.25
_MOST_TIGHTENINGS = 10
_WORTH_A_NOTE = 1e-3


class Sized(NamedTuple):
    """Links sized for their shares of the end-to-end targets, and what the demands then get."""

    subjects: list[Subject]
    found: list[Findings]
    demands: list[DemandOutcome]
    notes: list[str]


def size_links(survey: Survey, *, utilisation: float, sensitivity: bool = False) -> Study:
    """Size every link."""
    demands: list[DemandOutcome] | None = None
    notes: list[str] = []
    if survey.end_to_end:
        survey.subjects, found, demands, notes = sized_end_to_end(survey, utilisation)
    else:
        found = survey.ask(partial(_size, PortRange.of(survey.plan), utilisation, False))
    if sensitivity:
        pairs = zip(found, sensitivities(survey), strict=True)
        found = [replace(findings, sensitivities=moves) for findings, moves in pairs]
    return survey.study("size", found, demands=demands, utilisation=utilisation, notes=notes)


def sized_end_to_end(survey: Survey, utilisation: float) -> Sized:
    """Size for the split of the targets that costs least, or for an even one if that is better."""
    from dimension.studies.split import least_split  # it loads scipy.optimize

    ports = PortRange.of(survey.plan)
    question = partial(_size, ports, utilisation, True)
    even = _confirmed(survey, question, survey.subjects)
    subjects = least_split(survey, ports, even.found)
    if subjects is None:
        return even
    uneven = _confirmed(survey, question, subjects)
    before, after = (_merit(ports, sized) for sized in (even, uneven))
    if before <= after:
        return even
    part, what = (1, "cost") if after[1] < before[1] else (2, "capacity")
    saving = 1 - after[part] / before[part] if after[0] == before[0] else 0.0
    note = f"the end-to-end targets are split unevenly, which saves {saving:.1%} of the {what}"
    return uneven._replace(notes=[*uneven.notes, note]) if saving >= _WORTH_A_NOTE else uneven


def _merit(ports: PortRange, sized: Sized) -> tuple[int, float, float]:
    """What is missed, then the cost, then the capacity: the less the better."""
    missed = sum(demand.meets_targets is False for demand in sized.demands)
    missed += sum(not (found.port and found.port.meets_targets) for found in sized.found)
    pairs = zip(sized.subjects, (found.port for found in sized.found), strict=True)
    cost = math.fsum(ports.for_link(s).cost(port.rate, port.count) for s, port in pairs if port)
    return missed, round(cost, 6), math.fsum(f.answer.capacity or 0.0 for f in sized.found)


def _confirmed(survey: Survey, question: Ask, subjects: list[Subject]) -> Sized:
    """Size the links, measure the demands, and tighten the links of any that misses a target.

    Shares that add up to the targets suffice unless thinning one service raises another's blocking.
    """
    assert survey.network is not None
    subjects, found = list(subjects), survey.ask(question, subjects)
    demands, notes = survey.network.measured(found, survey.workers)
    for _ in range(_MOST_TIGHTENINGS):
        links = survey.network.links_of(demands)
        if not links:
            break
        for link in links:
            subjects[link] = reshared(subjects[link], 1 / _TIGHTENING, 1 / _TIGHTENING)
        resized = survey.ask(question, [subjects[link] for link in links])
        for link, findings in zip(links, resized, strict=True):
            found[link] = findings
        demands, notes = survey.network.measured(found, survey.workers)
    return Sized(subjects, found, demands, notes)


def _size(
    ports: PortRange, utilisation: float, every_case: bool, cases: LoadCases, subject: Subject
) -> Findings:
    ports, whole = ports.for_link(subject), cases.least_capacity()
    port = ports.buy(cases, whole.answer)
    findings = Findings(
        answer=whole.answer,
        case=whole.case,
        risk=risk_at_least(cases, whole) if subject.varies else None,
        port=port,
        rule=ports.rule_of_thumb(cases, utilisation),
    )
    if every_case and whole.answer.capacity:
        findings = replace(findings, cases=cases.answers(whole.answer.capacity))
    if not subject.sides:
        return findings
    if len(subject.sides) > 1 and whole.answer.capacity is not None:
        findings = _by_direction(findings, cases, subject)
    installed, bundle = Installed(cases, subject.sides), subject.sides[0].bundle
    today = installed.worst(errors=False).answer
    return replace(
        findings,
        installed=today,
        installed_risk=installed.risk(),
        missing=installed.missing(),
        upgrade=None if today.meets_targets else ports.upgrade(cases, whole.answer, port, bundle),
    )


def _by_direction(findings: Findings, cases: LoadCases, subject: Subject) -> Findings:
    """The findings with a least capacity for each direction, and the answer of the tighter one."""
    needs, candidates = [], []
    for side in subject.sides:
        own = cases.only(side.cases)
        worst = own.least_capacity() if side.cases else None
        needs.append(worst.answer.capacity if worst else 0.0)
        if worst:
            fullness = (needs[-1] or 0.0) / side.bundle.total
            candidates.append((fullness, side.cases[worst.case], own, worst))
    _, case, own, worst = max(candidates, key=lambda candidate: candidate[0])
    risk = risk_at_least(own, worst) if subject.varies else None
    return replace(findings, answer=worst.answer, case=case, risk=risk, needs=tuple(needs))


def risk_at_least(cases: LoadCases, worst: Worst) -> float | None:
    """The share of days that miss a target at the least capacity.

    A target on time is met with nothing to spare, so that takes no search.
    """
    capacity, binding = worst.answer.capacity, worst.answer.binding or CEILING
    if not capacity:
        return None
    is_timed = binding.endswith(("max_sojourn", "min_throughput")) and worst.answer.ratio > 0.99
    days = cases.days[worst.case]
    return days.share_above(1.0) if is_timed and days.vary else cases.risk(capacity)
