"""Putting one question to every link of a plan."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import TYPE_CHECKING, TypeAlias

from dimension.errors import InputError
from dimension.link.answer import Answer
from dimension.link.model import LinkModel
from dimension.plan.plan import Plan
from dimension.search.load_cases import LoadCases, Loading
from dimension.solvers.contract import NotExact
from dimension.studies.models import Catalogue
from dimension.studies.outcomes import (
    UTILISATION,
    DemandOutcome,
    Findings,
    LinkOutcome,
    Question,
    Study,
)
from dimension.workers.spread import Workers

if TYPE_CHECKING:
    from dimension.studies.demands import Network

_MOST_FAULTS = 20


@dataclass(frozen=True)
class Subject:
    """All that a question needs of a link. Links with equal subjects are solved once.

    `installed` is the usable part of its capacity, and `growth` pairs services with yearly growth.
    """

    name: str = field(compare=False)
    cases: tuple[LinkModel, ...]
    installed: float | None
    growth: tuple[tuple[str, float], ...] = ()


Ask: TypeAlias = Callable[[LoadCases, Subject], Findings]


class Survey:
    """A plan laid out as one subject a link, and the means of working through subjects."""

    def __init__(
        self, plan: Plan, workers: Workers, *, exact: bool = False, end_to_end: bool = False
    ) -> None:
        if not isinstance(plan, Plan):
            fix = "make one with read_plan or plan_from_frames"
            raise TypeError(f"a Plan is needed, not a {type(plan).__name__}; {fix}")
        if end_to_end and not plan.demands:
            raise InputError("end-to-end targets need demands, and this plan has none; add them")
        self.plan, self.workers, self.exact, self.end_to_end = plan, workers, exact, end_to_end
        self.catalogue = Catalogue(plan)
        self.network: Network | None = None
        if plan.demands:
            from dimension.studies import demands  # routing loads networkx

            self.network = demands.Network(plan, self.catalogue)
            self.loadings = self.network.loadings
        else:
            self.loadings = [[Loading(self.catalogue.intensities(link))] for link in plan.links]
        self.subjects = [self.subject(index) for index in range(len(plan.links))]

    def subject(self, index: int, margin: float = 1.0) -> Subject:
        """One link. With end-to-end targets, `margin` divides its share of them."""
        link, loadings = self.plan.links[index], self.loadings[index]
        cases = [self.catalogue.model(link, loading.intensities) for loading in loadings]
        if self.end_to_end:
            from dimension.network.paths import with_shares

            cases = [
                with_shares(case, {name: hops * margin for name, hops in loading.hops.items()})
                for case, loading in zip(cases, loadings, strict=True)
            ]
        installed = link.capacity and link.capacity * self.plan.usable
        return Subject(link.name, tuple(cases), installed, self.catalogue.growth(link))

    def require_capacities(self, question: Question) -> None:
        """Refuse a plan in which some link has no installed capacity."""
        faults = [
            f"link '{link.name}': capacity is missing, and {question} needs it; "
            "write it like '1 Gb/s', or use size to find one"
            for link in self.plan.links
            if link.capacity is None
        ]
        if len(faults) > _MOST_FAULTS:
            faults[_MOST_FAULTS:] = [f"and so on: {len(faults)} links have no capacity"]
        if faults:
            raise InputError(*faults)

    def ask(
        self, question: Ask, subjects: Sequence[Subject] | None = None, *, slow: bool = False
    ) -> list[Findings]:
        """The findings for each subject; by default, for each link of the plan."""
        subjects = self.subjects if subjects is None else subjects
        places: dict[Subject, int] = {}
        order = [places.setdefault(subject, len(places)) for subject in subjects]
        distinct = list(places)
        # The heaviest go first: they take longest, and are the likeliest to be refused as exact.
        turns = sorted(range(len(distinct)), key=lambda place: -distinct[place].cases[0].load)
        found = self.workers.map(
            partial(_put, question, self.exact),
            [distinct[place] for place in turns],
            slow=slow,
            crashed=partial(_unsolved, "its worker process died, perhaps for lack of memory"),
        )
        by_place = dict(zip(turns, found, strict=True))
        return [by_place[place] for place in order]

    def study(
        self,
        question: Question,
        found: Sequence[Findings],
        *,
        demands: Sequence[DemandOutcome] | None = None,
        utilisation: float = UTILISATION,
        notes: Sequence[str] = (),
        options: Mapping[str, str] | None = None,
    ) -> Study:
        """The findings of each link, joined to the plan and to what routing found."""
        links = tuple(
            LinkOutcome(
                link=link,
                direction=loadings[findings.case].direction,
                failure=loadings[findings.case].failure,
                **vars(findings),
            )
            for link, loadings, findings in zip(self.plan.links, self.loadings, found, strict=True)
        )
        study = Study(
            question,
            self.plan,
            links,
            utilisation=utilisation,
            notes=tuple(notes),
            options={**(options or {}), **({"exact": "yes"} if self.exact else {})},
        )
        if self.network is None:
            return study
        return replace(
            study,
            demands=tuple(self.network.unmeasured() if demands is None else demands),
            failures=self.network.failures(links),
            notes=(*self.network.notes(), *notes),
            end_to_end=self.end_to_end,
        )


def as_built(cases: LoadCases, subject: Subject) -> Findings:
    """The simplest question: the link at its installed capacity, or else at the least."""
    capacity = subject.installed
    case, answer = cases.least_capacity() if capacity is None else cases.assess(capacity)
    return Findings(answer=answer, case=case)


def _put(question: Ask, exact: bool, subject: Subject) -> Findings:
    try:
        return question(LoadCases(subject.cases, exact=exact), subject)
    except NotExact as refusal:
        raise InputError(
            f"link '{subject.name}' cannot be solved exactly: {str(refusal).rstrip('.')}. "
            "Leave out the exact option to get an answer with an error estimate"
        ) from None
    except Exception as error:  # one link must not stop the others
        return _unsolved(f"{type(error).__name__}: {error}", subject)


def _unsolved(cause: str, subject: Subject) -> Findings:
    answer = Answer(
        link=subject.cases[0],
        capacity=None,
        stream_capacity=None,
        measures=None,
        meets_targets=False,
        binding=None,
        strain=math.inf,
        method="approximate",
        error=math.inf,
        problem=f"could not be solved ({cause})",
    )
    return Findings(answer=answer)
