"""What the installed capacity delivers, and how much more load it can take."""

from functools import partial

from dimension.network.cases import LoadCases
from dimension.studies.outcomes import Findings, Study
from dimension.studies.ports import Ports
from dimension.studies.survey import Subject, Survey, require_capacity


def check(survey: Survey, *, utilisation: float) -> Study:
    """Check every link."""
    require_capacity(survey.plan.links)
    found = survey.ask(partial(_check, Ports.of(survey.plan), utilisation))
    return survey.study("check", found, utilisation)


def _check(ports: Ports, utilisation: float, cases: LoadCases, subject: Subject) -> Findings:
    assert subject.installed is not None
    case, answer = cases.assess(subject.installed)
    return Findings(
        answer=answer,
        case=case,
        headroom=cases.headroom(subject.installed),
        rule=ports.rule_of_thumb(cases, utilisation),
    )
