"""The least capacity of each link, and the port to buy."""

from functools import partial

from dimension.network.cases import LoadCases
from dimension.studies.outcomes import Findings, Study
from dimension.studies.ports import Ports
from dimension.studies.survey import Subject, Survey


def size(survey: Survey, *, utilisation: float) -> Study:
    """Size every link."""
    found = survey.ask(partial(_size, Ports.of(survey.plan), utilisation))
    return survey.study("size", found, utilisation)


def _size(ports: Ports, utilisation: float, cases: LoadCases, subject: Subject) -> Findings:
    case, answer = cases.least_capacity()
    installed = subject.installed
    return Findings(
        answer=answer,
        case=case,
        installed=None if installed is None else cases.assess(installed, errors=False).answer,
        port=ports.buy(cases, answer.capacity),
        rule=ports.rule_of_thumb(cases, utilisation),
    )
