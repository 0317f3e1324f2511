"""Putting one question to every link of a plan."""

import math
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial
from typing import TypeAlias

from dimension.errors import InputError
from dimension.link.answer import Answer
from dimension.link.model import LinkModel
from dimension.network.cases import LoadCases
from dimension.plan.fields import Link
from dimension.plan.plan import Plan
from dimension.solvers.contract import NotExact
from dimension.studies.models import Catalogue, idle_link
from dimension.studies.outcomes import Findings, LinkOutcome, Question, Study
from dimension.workers.spread import Progress, spread


@dataclass(frozen=True)
class Subject:
    """All that a question needs of a link. Links with equal subjects are solved once."""

    cases: tuple[LinkModel, ...]
    installed: float | None


Ask: TypeAlias = Callable[[LoadCases, Subject], Findings]


class Survey:
    """A plan laid out as subjects, and the means of working through them."""

    def __init__(
        self,
        plan: Plan,
        *,
        exact: bool = False,
        executor: Executor | None = None,
        progress: Progress | None = None,
    ) -> None:
        self.plan, self.exact, self.executor, self.progress = plan, exact, executor, progress
        catalogue = Catalogue(plan)
        self.subjects = [
            Subject(
                (catalogue.loaded(idle_link(link), catalogue.intensities(link)),),
                link.capacity and link.capacity * plan.usable,
            )
            for link in plan.links
        ]

    def ask(self, question: Ask) -> list[Findings]:
        distinct = list(dict.fromkeys(self.subjects))
        work = partial(_answer, question, self.exact)
        found = spread(work, distinct, executor=self.executor, progress=self.progress)
        by_subject = dict(zip(distinct, found, strict=True))
        return [by_subject[subject] for subject in self.subjects]

    def study(self, question: Question, found: Sequence[Findings], utilisation: float) -> Study:
        links = zip(self.plan.links, found, strict=True)
        outcomes = tuple(LinkOutcome(link=link, **vars(findings)) for link, findings in links)
        return Study(question, self.plan, outcomes, utilisation=utilisation)


def require_capacity(links: Sequence[Link]) -> None:
    if missing := [link.name for link in links if link.capacity is None]:
        raise InputError(*(f"link '{name}': capacity is missing" for name in missing))


def _answer(question: Ask, exact: bool, subject: Subject) -> Findings:
    try:
        return question(LoadCases(subject.cases, exact=exact), subject)
    except NotExact as refusal:
        raise InputError(str(refusal)) from None
    except Exception as error:
        problem = f"could not be solved ({type(error).__name__}: {error})"
        link = subject.cases[0]
        return Findings(
            answer=Answer(
                link, None, None, None, False, None, math.inf, "approximate", math.inf, problem
            )
        )
