"""Putting one question to every link of a plan."""

import math
import sys
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, TypeAlias

from dimension.errors import InputError
from dimension.link.answer import Answer
from dimension.network.loading import Loading
from dimension.plan.directions import Duplex, duplexes, is_one_way
from dimension.plan.plan import Plan
from dimension.search.load_cases import LoadCases
from dimension.solvers.contract import NotExact
from dimension.studies.installed import Installed
from dimension.studies.models import Catalogue
from dimension.studies.outcomes import (
    UTILISATION,
    DemandOutcome,
    Findings,
    LinkOutcome,
    Question,
    Study,
)
from dimension.studies.subjects import Subject, subject_of
from dimension.workers.spread import Workers

if TYPE_CHECKING:
    from dimension.studies.demands import Network

_MOST_FAULTS = 20
#: The searches from which compiled kernels repay their loading.
LONG_RUN = 750

Ask: TypeAlias = Callable[[LoadCases, Subject], Findings]


class Survey:
    """A plan laid out as one subject a link, and the means of working through subjects.

    `growth` gives services a yearly growth in place of their own and their links'.
    """

    def __init__(
        self,
        plan: Plan,
        workers: Workers,
        *,
        exact: bool = False,
        end_to_end: bool = False,
        growth: Mapping[str, float] | None = None,
    ) -> None:
        if end_to_end and not plan.demands:
            raise InputError("end-to-end targets need demands, and this plan has none; add them")
        self.plan, self.workers, self.exact, self.end_to_end = plan, workers, exact, end_to_end
        self.catalogue = Catalogue(plan, growth or {})
        one_way = is_one_way(plan.links, plan.one_way, is_network=bool(plan.demands))
        self.links = duplexes(plan.links, one_way=one_way)
        self.network: Network | None = None
        if plan.demands:
            from dimension.studies import demands  # routing loads networkx

            self.network = demands.Network(plan, self.links, self.catalogue)
            self.loadings = self.network.loadings
        else:
            self.loadings = [self._own_loadings(link) for link in self.links]
        self.subjects = list(map(self._subject, self.links, self.loadings))

    def require_capacities(self, question: Question) -> None:
        """Refuse a plan in which no link has an installed capacity."""
        if any(subject.sides for subject in self.subjects):
            return
        faults = [
            f"link '{subject.name}': capacity is missing, and {question} needs it; "
            "write it like '1 Gb/s', or use size to find one"
            for subject in self.subjects
        ]
        if len(faults) > _MOST_FAULTS:
            faults[_MOST_FAULTS:] = [f"and so on: {len(faults)} links have no capacity"]
        raise InputError(*faults)

    def ask(
        self,
        question: Ask,
        subjects: Sequence[Subject] | None = None,
        *,
        searches: int = 1,
        slow: bool = False,
    ) -> list[Findings]:
        """The findings for each subject; by default, for each link of the plan.

        The question costs about as much as so many `searches` for a least capacity, or if it is
        `slow`, seconds.
        """
        subjects = self.subjects if subjects is None else subjects
        places: dict[Subject, int] = {}
        order = [places.setdefault(subject, len(places)) for subject in subjects]
        distinct = list(places)
        self.workers.is_long_run |= searches * len(distinct) >= LONG_RUN
        # The heaviest go first: they take longest, and are the likeliest to be refused as exact.
        turns = sorted(range(len(distinct)), key=lambda place: -distinct[place].cases[0].load)
        found = self.workers.map(
            partial(_put, question, self.exact),
            [distinct[place] for place in turns],
            slow=slow,
            crashed=partial(_defect, "its worker process died, perhaps for lack of memory"),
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
        parts = zip(self.links, self.subjects, self.loadings, found, strict=True)
        links = tuple(
            LinkOutcome(link=link.link, subject=subject, loadings=loadings, **vars(findings))
            for link, subject, loadings, findings in parts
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

    def _subject(self, link: Duplex, loadings: Sequence[Loading]) -> Subject:
        """One link; with end-to-end targets, held to an even share of them."""
        subject = subject_of(self.plan, self.catalogue, link, loadings)
        if not self.end_to_end:
            return subject
        from dimension.network.paths import with_shares

        cases = (
            with_shares(case, {name: 1 / hops for name, hops in loading.hops.items()})
            for case, loading in zip(subject.cases, loadings, strict=True)
        )
        return replace(subject, cases=tuple(cases))

    def _own_loadings(self, link: Duplex) -> list[Loading]:
        """The load cases of a link outside a network: one, or one for each direction."""
        offers, found = self.catalogue.offers, []
        records = (link.forward,) if link.backward is None else link.both
        for backward, record in enumerate(records):
            intensities, days = offers.read(self.catalogue.offer(record))
            direction = None if link.backward is None else ("in", "out")[backward]
            found.append(Loading(intensities, days, backward=bool(backward), direction=direction))
        return found


def as_built(cases: LoadCases, subject: Subject) -> Findings:
    """The simplest question: the link on what is installed, or else at the least capacity."""
    if not subject.sides:
        case, answer = cases.least_capacity()
        return Findings(answer=answer, case=case)
    case, answer = Installed(cases, subject.sides).worst()
    return Findings(answer=answer, case=case, is_of_a_member=True)


def unchecked(cases: LoadCases) -> Findings:
    """The findings for a link that has no capacity to check: only what it would need."""
    case, least = cases.least_capacity()
    problem = "not checked: it has no capacity; give it one, like '1 Gb/s'"
    answer = Answer.without_capacity(least.link, problem)
    return Findings(answer=answer, case=case, is_checked=False, needed=least.capacity)


def _put(question: Ask, exact: bool, subject: Subject) -> Findings:
    try:
        return question(subject.load_cases(exact=exact), subject)
    except NotExact as refusal:
        raise InputError(
            f"link '{subject.name}' cannot be solved exactly: {str(refusal).rstrip('.')}. "
            "Leave out the exact option to get an answer with an error estimate"
        ) from None
    except Exception as error:  # one link must not stop the others
        if sys.flags.dev_mode:
            raise
        return _defect(f"{type(error).__name__}: {error}", subject)


def _defect(cause: str, subject: Subject) -> Findings:
    problem = f"a defect in dimension left it unsolved ({cause}); please report it"
    answer = Answer.without_capacity(subject.cases[0], problem, error=math.inf)
    return Findings(answer=answer, is_defect=True)
