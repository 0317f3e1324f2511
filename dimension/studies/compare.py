"""The capacity that each policy needs."""

from dataclasses import replace
from functools import partial
from typing import get_args

from dimension.choices import Policy
from dimension.link.model import LinkModel
from dimension.search.load_cases import LoadCases
from dimension.studies.outcomes import Findings, Study
from dimension.studies.ports import PortRange
from dimension.studies.survey import Subject, Survey


def compare_policies(survey: Survey) -> Study:
    """Size every link under every policy."""
    return survey.study("compare", survey.ask(partial(_compare, PortRange.of(survey.plan))))


def _compare(ports: PortRange, cases: LoadCases, subject: Subject) -> Findings:
    case, answer = cases.least_capacity()
    policies = {
        policy: answer
        if policy == answer.link.policy
        else cases.changed(partial(_under, policy)).least_capacity().answer
        for policy in get_args(Policy)
    }
    port = ports.buy(cases, answer.capacity)
    return Findings(answer=answer, case=case, port=port, policies=policies)


def _under(policy: Policy, link: LinkModel) -> LinkModel:
    split = None if policy == "integrated" else link.stream_capacity
    return replace(link, policy=policy, stream_capacity=split)
