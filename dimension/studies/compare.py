"""The capacity that each policy needs, and the port."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import get_args

from dimension.choices import Policy
from dimension.equipment.installed import Installed
from dimension.equipment.ports import PortRange, Purchase
from dimension.link.answer import Answer
from dimension.link.model import LinkModel, replace
from dimension.search.load_cases import LoadCases
from dimension.studies.findings import Findings, Study
from dimension.studies.size import risk_when_sized
from dimension.studies.subjects import Subject
from dimension.studies.survey import Survey

_NEAR = 0.01  # of the least capacity, within which the installed one is solved


@dataclass(frozen=True, kw_only=True)
class CompareFindings(Findings):
    """A link at its least capacity under its own policy, and the same `by_policy` for each.

    `is_enough` is whether it then meets its targets on what is installed; None if nothing is.
    Where its directions differ in that, the `short_cases` are those that miss one.
    """

    port: Purchase | None = None
    is_enough: bool | None = None
    short_cases: frozenset[int] = frozenset()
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
            is_enough=_is_enough(cases, answer, subject) if subject.sides else None,
        )

    own = size(cases)
    by_policy = {
        policy: own
        if policy == own.answer.link.policy
        else size(cases.map_links(partial(_set_policy, policy)))
        for policy in get_args(Policy)
    }
    short = Installed(cases, subject.sides).missing() if subject.is_asymmetric else frozenset()
    return replace(own, by_policy=by_policy, short_cases=short)


def _is_enough(cases: LoadCases, least: Answer, subject: Subject) -> bool:
    """Whether what is installed will do. On one port, the least capacity mostly tells."""
    (_, bundle), *others = subject.sides
    is_one_port = bundle.parts == 1 and bundle.working and not others
    if is_one_port and least.capacity and abs(bundle.carrying / least.capacity - 1) > _NEAR:
        return least.capacity < bundle.carrying
    return Installed(cases, subject.sides).meets_targets()


def _set_policy(policy: Policy, link: LinkModel) -> LinkModel:
    split = None if policy == "integrated" else link.stream_capacity
    return replace(link, policy=policy, stream_capacity=split)
