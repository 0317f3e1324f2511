"""What the installed capacity delivers, and how much more load it can take."""

from functools import partial

from dimension.search.load_cases import LoadCases
from dimension.studies.outcomes import Findings, Study
from dimension.studies.ports import PortRange
from dimension.studies.survey import Subject, Survey


def check_links(survey: Survey, *, utilisation: float) -> Study:
    """Check every link, and every demand from end to end."""
    survey.require_capacities("check")
    network = survey.network
    found = survey.ask(partial(_check, PortRange.of(survey.plan), utilisation, network is not None))
    demands, notes = network.measured(found, survey.workers) if network else (None, [])
    return survey.study("check", found, demands=demands, utilisation=utilisation, notes=notes)


def _check(
    ports: PortRange, utilisation: float, every_case: bool, cases: LoadCases, subject: Subject
) -> Findings:
    assert subject.installed is not None
    headroom = cases.headroom(subject.installed)
    case, answer = cases.assess(subject.installed, cases.first_to_miss(subject.installed, headroom))
    return Findings(
        answer=answer,
        case=case,
        cases=cases.answers(subject.installed) if every_case else (),
        headroom=headroom,
        rule=ports.rule_of_thumb(cases, utilisation),
    )
