"""Putting one question to every link of a plan."""

import math
import sys
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import repeat
from typing import TYPE_CHECKING, TypeVar

from dimension.equipment.installed import Installed
from dimension.equipment.ports import UTILISATION
from dimension.errors import InputError
from dimension.link.answer import Answer
from dimension.network.loads import Loading
from dimension.notes import Note, count_rest, has_code
from dimension.plan.counters import NOTHING_TO_REROUTE
from dimension.plan.duplex import Duplex, is_one_way, pair_directions
from dimension.plan.plan import Plan
from dimension.plan.routing import check_routing
from dimension.plan.units import format_quantity
from dimension.plan.uplinks import LinkTree
from dimension.plan.values import Time
from dimension.progress import track_stage
from dimension.search.capacity import TOLERANCE
from dimension.search.load_cases import LoadCases
from dimension.solvers.contract import NotExact
from dimension.studies.findings import DemandOutcome, Findings, LinkOutcome, Study
from dimension.studies.link_models import ModelBuilder
from dimension.studies.subjects import Subject, build_subject
from dimension.workers.parallel_map import Workers
from queues.deadline import OutOfTime, time_limit

if TYPE_CHECKING:
    from dimension.studies.network import Network

_MOST_FAULTS = 20
#: The searches from which compiled kernels repay their loading.
LONG_RUN = 750

_Found = TypeVar("_Found", bound=Findings)
_Subject = TypeVar("_Subject", bound=Subject)


class Survey:
    """A plan laid out as one subject a link, and the means of working through subjects."""

    def __init__(
        self,
        plan: Plan,
        workers: Workers,
        *,
        exact: bool = False,
        end_to_end: bool = False,
        models: ModelBuilder | None = None,
    ) -> None:
        if plan.failures != "none" and not plan.is_routed:
            raise InputError(f"failures: {NOTHING_TO_REROUTE}")
        if end_to_end and not plan.is_routed:
            raise InputError("end-to-end targets need demands, and this plan has none; add them")
        self.plan, self.workers, self.exact, self.end_to_end = plan, workers, exact, end_to_end
        self.models = models or ModelBuilder(plan)
        self.links, self.candidates = split_links(plan)
        self.network: Network | None = None
        check_routing(plan)
        if plan.is_routed:
            from dimension.studies import network  # routing loads numba
            from dimension.studies.estimate.demands import DemandEstimate

            estimate = None
            if plan.is_estimated:
                estimate = DemandEstimate(plan, self.links, self.models, workers)
                self.links = estimate.links
            self.network = network.Network(
                plan, self.links, self.models, workers, estimate, counts_hops=end_to_end
            )
            self.loadings = self.network.loadings
        else:
            self.loadings = [self._own_loadings(link) for link in self.links]
        built = track_stage("Preparing the links", self.links)
        self.subjects = list(map(self._subject, built, self.loadings))
        if self.network and self.network.scenarios[1:]:
            intact = map(self.network.list_intact_cases, range(len(self.links)))
            self.subjects = [replace(s, intact=next(intact)) for s in self.subjects]

    def require_capacities(self, command: str) -> None:
        """Refuse a plan in which no link has an installed capacity."""
        if any(subject.sides for subject in self.subjects):
            return
        faults = [
            f"link '{subject.name}': capacity is missing, and {command} needs it; "
            f"write it like '{_suggest_capacity(subject)}', or use size to find one"
            for subject in self.subjects
        ]
        if len(faults) > _MOST_FAULTS:
            faults[_MOST_FAULTS:] = [f"and so on: {len(faults)} links have no capacity"]
        unread = (note for note in self.plan.notes if has_code(note, "column-not-a-field"))
        raise InputError(*unread, *faults)

    def solve_each(
        self,
        kind: type[_Found],
        solve: Callable[[LoadCases, _Subject], _Found],
        subjects: Sequence[_Subject],
        *,
        searches: int = 1,
        slow: bool = False,
    ) -> list[_Found]:
        """Solve each subject, and equal ones once. One that is unsolved has a bare `kind`.

        One call of `solve` costs about as much as so many `searches` for a least capacity, or if
        it is `slow`, seconds.
        """
        places: dict[_Subject, int] = {}
        order = [places.setdefault(subject, len(places)) for subject in subjects]
        distinct = list(places)
        self.workers.is_long_run |= searches * len(distinct) >= LONG_RUN
        # The heaviest go first: they take longest, and are the likeliest to be refused as exact.
        turns = sorted(range(len(distinct)), key=lambda place: -distinct[place].cases[0].load)
        found = self.workers.map(
            partial(_solve_one, kind, solve, self.exact, self.workers.time_limit),
            [distinct[place] for place in turns],
            slow=slow,
            crashed=partial(
                _record_defect, kind, "its worker process died, perhaps for lack of memory"
            ),
        )
        by_place = dict(zip(turns, found, strict=True))
        return [by_place[place] for place in order]

    def build_study(
        self,
        found: Sequence[_Found],
        *,
        demands: Sequence[DemandOutcome] | None = None,
        notes: Sequence[str] = (),
        options: Mapping[str, str] | None = None,
        utilisation: float = UTILISATION,
    ) -> Study[_Found]:
        """Join the findings of each link to the plan, and to what routing found."""
        records = (link.link for link in self.links)
        doubts = self.network.settle_doubts(self.subjects, self.workers) if self.network else ()
        columns = records, self.subjects, self.loadings, found, doubts or repeat(None)
        links = tuple(map(LinkOutcome, *columns))
        if names := [link.forward.name for link in self.candidates]:
            text = "the candidate '{link}'{more} is left out; only 'dimension reroute' may build it"
            more = count_rest(names, form=" (and {} more)")
            notes = [*notes, Note("candidate-left-out", text, names[0], more=more)]
        if names := [link.link.name for link in links if link.findings.is_out_of_time]:
            text = (
                "solving '{link}'{more} was cut short by the time limit of {limit} for one link; "
                "allow more with {--time-limit:{longer}}"
            )
            limit, more = self.workers.time_limit, count_rest(names)
            longer = f"{math.ceil(limit / 12)}min"
            note = Note("time-limit", text, names[0], more=more, limit=Time(limit), longer=longer)
            notes = [*notes, note]
        options = {**(options or {}), **({"exact": "yes"} if self.exact else {})}
        study = Study(
            self.plan, links, notes=tuple(notes), options=options, utilisation=utilisation
        )
        if self.network is None:
            return study
        return replace(
            study,
            demands=tuple(self.network.list_demands() if demands is None else demands),
            failures=self.network.list_failures(links),
            notes=(*self.network.list_notes(), *notes),
            end_to_end=self.end_to_end,
        )

    def _subject(self, link: Duplex, loadings: Sequence[Loading]) -> Subject:
        """One link; with end-to-end targets, held to an even share of them."""
        subject = build_subject(self.plan, self.models, link, loadings)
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
        layout, found = self.models.layout, []
        records = (link.forward,) if link.backward is None else link.both
        for backward, record in enumerate(records):
            intensities, days = layout.read_row(self.models.offer(record))
            direction = None if link.backward is None else ("in", "out")[backward]
            found.append(Loading(intensities, days, backward=bool(backward), direction=direction))
        return found


def split_links(plan: Plan) -> tuple[list[Duplex], list[Duplex]]:
    """The links of a plan that are built, and its candidates."""
    one_way = is_one_way(plan.links, plan.one_way, is_network=plan.is_routed)
    links = list(
        map(LinkTree(plan.links).add_way_back, pair_directions(plan.links, one_way=one_way))
    )
    return [k for k in links if not k.is_candidate], [k for k in links if k.is_candidate]


def assess_or_size(cases: LoadCases, subject: Subject) -> Findings:
    """The simplest question: the link on what is installed, or else at the least capacity."""
    if not subject.sides:
        case, answer = cases.least_capacity()
        return Findings(answer=answer, case=case, needed=answer.capacity)
    case, answer = Installed(cases, subject.sides).worst()
    return Findings(answer=answer, case=case, is_on_installed=True)


def leave_unchecked(kind: type[_Found], cases: LoadCases, subject: Subject) -> _Found:
    """The findings for a link that has no capacity to check: only what it would need."""
    case, least = cases.least_capacity()
    problem = f"not checked: it has no capacity; give it one, like '{_suggest_capacity(subject)}'"
    answer = Answer.without_capacity(least.link, problem)
    return kind(answer=answer, case=case, is_checked=False, needed=least.capacity)


def _suggest_capacity(subject: Subject) -> str:
    return "30 channels" if subject.trunk else "1 Gb/s"


def _solve_one(
    kind: type[_Found],
    solve: Callable[[LoadCases, _Subject], _Found],
    exact: bool,
    seconds: float,
    subject: _Subject,
) -> _Found:
    """Solve one link in a worker, so that neither a defect nor its time stops the others."""
    try:
        cases = subject.load_cases(exact=exact)
        with time_limit(seconds) as deadline:
            found = solve(cases, subject)
    except OutOfTime:
        return _record_timeout(kind, seconds, cases)
    except NotExact as refusal:
        raise InputError(
            f"link '{subject.name}' cannot be solved exactly: {str(refusal).rstrip('.')}. "
            "Leave out the exact option to get an answer with an error estimate"
        ) from None
    except Exception as error:
        if sys.flags.dev_mode:
            raise
        return _record_defect(kind, f"{type(error).__name__}: {error}", subject)
    if not deadline.shortcuts:
        return found
    shortcut = f"the time limit of {Time(seconds)} left some of its figures rough or missing"
    if worst := max(deadline.shortcuts):
        shortcut += f", and a capacity may be off by {_format_error(worst)}"
    return replace(found, is_out_of_time=True, shortcut=shortcut)


def _record_timeout(kind: type[_Found], seconds: float, cases: LoadCases) -> _Found:
    """The findings for a link with no answer in time, but perhaps its least capacity."""
    problem = f"it has no answer within the time limit of {Time(seconds)}"
    if cases.least and (least := cases.least.answer).capacity:
        need = format_quantity(least.capacity, "rate")
        error = _format_error(max(least.error, TOLERANCE))
        problem += f", except that it needs {need}, to within {error}"
    answer = Answer.without_capacity(cases.links[0], problem, error=math.inf)
    return kind(answer=answer, is_unsolved=True, is_out_of_time=True)


def _format_error(error: float) -> str:
    """A relative error as a percentage, rounded up to a hundredth."""
    return f"{math.ceil(1e4 * error) / 100:g}%" if error < math.inf else "any amount"


def _record_defect(kind: type[_Found], cause: str, subject: Subject) -> _Found:
    problem = f"a defect in dimension left it unsolved ({cause}); please report it"
    answer = Answer.without_capacity(subject.cases[0], problem, error=math.inf)
    return kind(answer=answer, is_unsolved=True)
