"""The capacity that each policy needs, and the port."""

from functools import partial
from typing import get_args

from dimension.choices import Policy
from dimension.link.model import LinkModel
from dimension.link.records import replace
from dimension.search.load_cases import LoadCases, Worst
from dimension.studies.outcomes import Findings, Study
from dimension.studies.ports import PortRange
from dimension.studies.size import risk_at_least
from dimension.studies.subjects import Subject
from dimension.studies.survey import Survey


def compare_policies(survey: Survey) -> Study:
    """Size every link under every policy."""
    question = partial(_compare, PortRange.of(survey.plan))
    return survey.study("compare", survey.ask(question, searches=len(get_args(Policy))))


def _compare(ports: PortRange, cases: LoadCases, subject: Subject) -> Findings:
    ports = ports.for_link(subject)

    def sized(cases: LoadCases) -> Findings:
        case, answer = cases.least_capacity()
        risk = risk_at_least(cases, Worst(case, answer)) if subject.varies else None
        return Findings(answer=answer, case=case, risk=risk, port=ports.buy(cases, answer))

    own = sized(cases)
    by_policy = {
        policy: own
        if policy == own.answer.link.policy
        else sized(cases.changed(partial(_under, policy)))
        for policy in get_args(Policy)
    }
    return replace(own, by_policy=by_policy)


def _under(policy: Policy, link: LinkModel) -> LinkModel:
    split = None if policy == "integrated" else link.stream_capacity
    return replace(link, policy=policy, stream_capacity=split)
