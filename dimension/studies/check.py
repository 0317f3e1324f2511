"""What the installed capacity delivers, and how much more load it can take."""

from dataclasses import replace
from functools import partial

from dimension.search.load_cases import LoadCases
from dimension.studies.installed import Installed
from dimension.studies.outcomes import Findings, Study
from dimension.studies.ports import PortRange
from dimension.studies.size import sized_end_to_end
from dimension.studies.subjects import Subject
from dimension.studies.subscribers import max_subscribers
from dimension.studies.survey import Survey, unchecked


def check_links(survey: Survey, *, utilisation: float) -> Study:
    """Check every link that has a capacity, and every demand from end to end.

    With end-to-end targets, links are held to an even share of each. If some miss theirs, the
    split that `size` would choose is tried, so that what it gave passes.
    """
    survey.require_capacities("check")
    network = survey.network
    question = partial(_check, PortRange.of(survey.plan), utilisation, network is not None)
    found = survey.ask(question)
    if survey.end_to_end and _missed(found):
        subjects = sized_end_to_end(survey, utilisation).subjects
        if _missed(other := survey.ask(question, subjects)) < _missed(found):
            found, survey.subjects = other, subjects
    demands, notes = network.measured(found, survey.workers) if network else (None, [])
    return survey.study("check", found, demands=demands, utilisation=utilisation, notes=notes)


def _missed(found: list[Findings]) -> int:
    return sum(findings.is_checked and not findings.answer.meets_targets for findings in found)


def _check(
    ports: PortRange, utilisation: float, every_case: bool, cases: LoadCases, subject: Subject
) -> Findings:
    if not subject.sides:
        return unchecked(cases)
    ports, installed = ports.for_link(subject), Installed(cases, subject.sides)
    headroom = installed.headroom()
    case, answer = installed.first_to_miss()
    findings = Findings(
        answer=answer,
        case=case,
        is_of_a_member=True,
        cases=installed.answers() if every_case else (),
        missing=installed.missing() if every_case else frozenset(),
        headroom=headroom,
        risk=installed.risk(),
        max_subscribers=max_subscribers(cases, subject, headroom),
        rule=ports.rule_of_thumb(cases, utilisation),
    )
    if answer.meets_targets:
        return findings
    needed = cases.least_capacity().answer
    upgrade = ports.upgrade(cases, needed, ports.buy(cases, needed), subject.sides[0].bundle)
    return replace(findings, needed=needed.capacity, upgrade=upgrade)
