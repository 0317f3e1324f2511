"""The capacity that each policy needs, and the port."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import get_args

from dimension.choices import Policy
from dimension.equipment.ports import PortRange, Purchase
from dimension.link.answer import Answer
from dimension.link.model import LinkModel, replace
from dimension.search.load_cases import LoadCases
from dimension.studies.findings import Findings, Study
from dimension.studies.size import risk_when_sized
from dimension.studies.subjects import Subject
from dimension.studies.survey import Survey


@dataclass(frozen=True, kw_only=True)
class CompareFindings(Findings):
    """A link at its least capacity under its own policy, and the same `by_policy` for each."""

    port: Purchase | None = None
    by_policy: Mapping[str, "CompareFindings"] = field(default_factory=dict)

    @property
    def all_answers(self) -> tuple[Answer, ...]:
        """The answer under each policy."""
        return tuple(each.answer for each in self.by_policy.values())


def compare_policies(survey: Survey) -> Study[CompareFindings]:
    """Size every link under every policy."""
    solve, searches = partial(_compare_link, PortRange.of(survey.plan)), len(get_args(Policy))
    found = survey.solve_each(CompareFindings, solve, survey.subjects, searches=searches)
    return survey.build_study(found)


def _compare_link(ports: PortRange, cases: LoadCases, subject: Subject) -> CompareFindings:
    ports = subject.own_ports(ports)

    def size(cases: LoadCases) -> CompareFindings:
        case, answer = worst = cases.least_capacity()
        return CompareFindings(
            answer=answer,
            case=case,
            needed=None if subject.is_asymmetric else answer.capacity,
            risk=risk_when_sized(cases, worst) if subject.varies else None,
            port=ports.buy(cases, answer),
        )

    own = size(cases)
    by_policy = {
        policy: own
        if policy == own.answer.link.policy
        else size(cases.map_links(partial(_set_policy, policy)))
        for policy in get_args(Policy)
    }
    return replace(own, by_policy=by_policy)


def _set_policy(policy: Policy, link: LinkModel) -> LinkModel:
    split = None if policy == "integrated" else link.stream_capacity
    return replace(link, policy=policy, stream_capacity=split)
