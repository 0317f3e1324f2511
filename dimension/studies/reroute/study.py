"""The changes that leave least to buy, each confirmed, and the check of the changed plan."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache, partial

from dimension.errors import InputError
from dimension.network.metric_search import Changes, MetricSearch, leave_one_out
from dimension.notes import Note, count_rest, has_code
from dimension.plan.counters import has_load
from dimension.plan.plan import Plan
from dimension.plan.values import Time
from dimension.studies.check import check_links
from dimension.studies.reroute.bills import BillFindings, add_up_bill, bill_links
from dimension.studies.reroute.findings import Bill, MetricChange, Rerouting
from dimension.studies.reroute.problem import RerouteProblem
from dimension.studies.survey import Survey
from dimension.workers.parallel_map import Workers

_MOST_SEARCHES = 3


def prepare_plan(plan: Plan) -> Plan:
    """The plan under link failures, unless it names its own. Raises InputError without traffic."""
    if not (plan.demands or any(link.to and has_load(link) for link in plan.links)):
        raise InputError(
            "there is no traffic to reroute; give the links from and to, and add demands or the "
            "links' measured loads"
        )
    if "failures" not in plan.model_fields_set:
        return plan.model_copy(update={"failures": "links"})
    return plan if plan.is_routed else plan.model_copy(update={"reconcile": True})


def reroute_links(
    plan: Plan,
    workers: Workers,
    *,
    max_changes: int,
    max_added_delay: float | None,
    utilisation: float,
    exact: bool,
) -> Rerouting:
    """Search for the changes, keep those that the solvers confirm, and check what they give."""
    survey = Survey(plan, workers, exact=exact)
    survey.require_capacities("reroute")
    has_delays = any(link.delay for link in plan.links)
    if max_added_delay is not None and not has_delays:
        text = "{--max-added-delay} needs the links' delays; give them a delay, like '4 ms'"
        raise InputError(Note("no-delays", text))
    problem = RerouteProblem(survey, math.inf if max_added_delay is None else max_added_delay)

    @cache
    def resurvey(changes: Changes) -> Survey:
        return Survey(problem.apply(changes), workers, exact=exact) if changes else survey

    @cache
    def judge(changes: Changes) -> list[tuple[str, BillFindings]]:
        own = resurvey(changes)
        found = bill_links(own, own.subjects, steps=False)
        return [(subject.name, each) for subject, each in zip(own.subjects, found, strict=True)]

    def bill(changes: Changes) -> Bill:
        built = [problem.links[at] for at, _ in changes if problem.links[at].is_candidate]
        return add_up_bill(plan, [each for _, each in judge(changes)], built)

    best: Changes = ()
    for _ in range(_MOST_SEARCHES):
        found = problem.search.find_changes(
            max_changes, partial(workers.map, stage="Trying metrics")
        )
        allowed = (found[:end] for end in range(len(found) + 1))
        allowed = (each for each in allowed if problem.search.score(each)[0] < math.inf)
        best = min([best, *allowed], key=lambda changes: (bill(changes).price, len(changes)))
        if not (found and problem.tighten_limits(found, judge(found))):
            break
    best = _drop_idle(best, problem.search, lambda changes: bill(changes).price)

    delay = problem.search.find_added_delay
    changes = tuple(
        MetricChange(
            *(problem.links[link], metric, bill(best[:at]), bill(best[: at + 1])),
            added_delay=delay(best[: at + 1]) if has_delays else None,
        )
        for at, (link, metric) in enumerate(best)
    )
    cuts, unexamined = problem.list_cuts(best)
    study = check_links(resurvey(best), utilisation=utilisation)
    notes = [note for note in study.notes if not has_code(note, "candidate-left-out")]
    notes += _list_notes(resurvey(best), unexamined)
    options = {**study.options, "max_changes": str(max_changes)}
    options |= {} if max_added_delay is None else {"max_added_delay": str(Time(max_added_delay))}
    study = replace(study, notes=tuple(notes), options=options)
    return Rerouting(study, bill(()), changes, tuple(cuts))


def _drop_idle(
    changes: Changes, search: MetricSearch, price: Callable[[Changes], float]
) -> Changes:
    """The changes without those that save nothing, by themselves or for the others."""
    for at, fewer in enumerate(leave_one_out(changes)):
        is_idle = price(changes[: at + 1]) >= price(changes[:at])
        if is_idle and search.score(fewer)[0] < math.inf and price(fewer) <= price(changes):
            return _drop_idle(fewer, search, price)
    return changes


def _list_notes(survey: Survey, unexamined: int) -> Iterator[Note]:
    if names := [link.forward.name for link in survey.candidates]:
        text = "building the candidate '{link}'{more} was not found to save anything"
        yield Note(
            "candidate-not-built", text, names[0], more=count_rest(names, form=" (or {} more)")
        )
    if names := [subject.name for subject in survey.subjects if not subject.sides]:
        text = "'{link}'{more} has no capacity, so no more load is moved onto it; give it one"
        yield Note(
            "unknown-capacity", text, names[0], more=count_rest(names, form=" (like {} more)")
        )
    if unexamined:
        text = "the network is too large to look for every cut: {count} of the links were not tried"
        yield Note("cuts-not-tried", text, count=unexamined)
