"""The least capacity of each link, and the port to buy."""

from dataclasses import replace
from functools import partial

from dimension.search.load_cases import LoadCases
from dimension.studies.outcomes import DemandOutcome, Findings, Study
from dimension.studies.ports import PortRange
from dimension.studies.sensitivity import sensitivities
from dimension.studies.survey import Ask, Subject, Survey

_TIGHTENING = 1.25
_MOST_TIGHTENINGS = 10


def size_links(survey: Survey, *, utilisation: float, sensitivity: bool = False) -> Study:
    """Size every link."""
    question = partial(_size, PortRange.of(survey.plan), utilisation, survey.end_to_end)
    found = survey.ask(question)
    demands, notes = _confirm(survey, question, found) if survey.end_to_end else (None, [])
    if sensitivity:
        pairs = zip(found, sensitivities(survey), strict=True)
        found = [replace(findings, sensitivities=moves) for findings, moves in pairs]
    return survey.study("size", found, demands=demands, utilisation=utilisation, notes=notes)


def _size(
    ports: PortRange, utilisation: float, every_case: bool, cases: LoadCases, subject: Subject
) -> Findings:
    case, answer = cases.least_capacity()
    installed = subject.installed
    return Findings(
        answer=answer,
        case=case,
        cases=cases.answers(answer.capacity) if every_case and answer.capacity else (),
        installed=None if installed is None else cases.assess(installed, errors=False).answer,
        port=ports.buy(cases, answer.capacity),
        rule=ports.rule_of_thumb(cases, utilisation),
    )


def _confirm(
    survey: Survey, question: Ask, found: list[Findings]
) -> tuple[list[DemandOutcome], list[str]]:
    """Measure the demands, and resize in `found` the links of any that misses a target.

    Even shares suffice unless thinning one service raises the blocking of another.
    """
    assert survey.network is not None
    margins = [1.0] * len(found)
    demands, notes = survey.network.measured(found, survey.workers)
    for _ in range(_MOST_TIGHTENINGS):
        links = survey.network.links_of(demands)
        if not links:
            break
        for link in links:
            margins[link] *= _TIGHTENING
        resized = survey.ask(question, [survey.subject(link, margins[link]) for link in links])
        for link, findings in zip(links, resized, strict=True):
            found[link] = findings
        demands, notes = survey.network.measured(found, survey.workers)
    return demands, notes
