"""The subject of a forecast: one link, with the parts of its load in each case."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from dimension.errors import InputError
from dimension.network.scenarios import IDLE
from dimension.plan.fields import Demand, Link
from dimension.studies.forecast.months import Calendar
from dimension.studies.forecast.outlooks import FutureModels, LoadPart, Parts
from dimension.studies.forecast.paths import ForecastSubject, LoadPaths
from dimension.studies.forecast.terms import take_terms
from dimension.studies.survey import Survey


def build_subjects(
    survey: Survey, models: FutureModels, calendar: Calendar
) -> list[ForecastSubject]:
    """The subject of each link, at the loads of the first month. Raises InputError."""
    records = {id(record): record for link in survey.links for record in link.both}
    sources: list[Link | Demand] = [*records.values(), *survey.plan.demands]
    if faults := [fault for source in sources for fault in models.find_negative_loads(source)]:
        raise InputError(*dict.fromkeys(faults))
    carriers = [
        [link.both[loading.backward] for loading in loadings]
        for link, loadings in zip(survey.links, survey.loadings, strict=True)
    ]
    parts = [[models.split_load(record) for record in cases] for cases in carriers]
    for link, case, routed in _route_parts(survey, models):
        for part, intensity in routed.items():
            parts[link][case][part] += intensity

    found = []
    for at, (cases, own) in enumerate(zip(carriers, parts, strict=True)):
        subject, terms = take_terms(survey, at, calendar)
        subscribed = models.per_subscriber if subject.subscription else ()
        whole = ForecastSubject(
            **vars(subject),
            templates=subject.cases,
            parts=tuple(tuple(case.items()) for case in own),
            bits=tuple(models.layout.bits.items()),
            scores=models.layout.scores,
            design_score=models.layout.design_score,
            subscriber_growth=tuple(
                tuple((name, models.find_outlook(name, record)[0].growth) for name in subscribed)
                for record in cases
            ),
            terms=terms,
        )
        if not all(part.is_as_written for case in own for part in case):
            today = LoadPaths(whole, last=0).middle[0]
            whole = replace(whole, cases=today.links, days=today.days)
            if whole.subscription and cases[0].population == "infinite":
                count = whole.subscription.count * _carry_subscribers(models, cases[0])
                whole = replace(whole, subscription=replace(whole.subscription, count=count))
        found.append(whole)
    return found


def _carry_subscribers(models: FutureModels, link: Link) -> float:
    """The factor by which a link's subscribers have grown with their load by the first month."""
    loads = {name: each * models.layout.bits[name] for name, each in models.per_subscriber.items()}
    parts = (part for part in models.split_load(link) if part.begins is None)
    factors = {part.service: float(part.follow(np.array(0))) for part in parts}
    return sum(load * factors.get(name, 1.0) for name, load in loads.items()) / sum(loads.values())


def _route_parts(survey: Survey, models: FutureModels) -> Iterator[tuple[int, int, Parts]]:
    """Each link's position, each of its cases, and the parts that demands bring it there."""
    if survey.network is None:
        return
    from scipy.sparse import csr_array

    tables: dict[object, tuple[list[LoadPart], csr_array[np.float64]]] = {}

    def tabulate(carrier: Link) -> tuple[list[LoadPart], "csr_array[np.float64]"]:
        """The parts on a link like this, and each demand's intensity of each."""
        places: dict[LoadPart, int] = defaultdict(lambda: len(places))
        cells = [
            (intensity, row, places[part])
            for row, demand in enumerate(survey.plan.demands)
            for part, intensity in models.split_load(demand, carrier).items()
        ]
        values, rows, columns = np.reshape(cells, (-1, 3)).T
        shape = len(survey.plan.demands), len(places)
        return list(places), csr_array((values, (rows.astype(int), columns.astype(int))), shape)

    done: set[tuple[int, int]] = set()
    for scenario in survey.network.scenarios:
        arcs = {
            (arc // 2, case): arc
            for arc, case in reversed(list(enumerate(scenario.cases.tolist())))
            if case != IDLE and (arc // 2, case) not in done
        }
        if not arcs:
            continue
        done.update(arcs)
        shares, loads = survey.network.traffic.topology.routing_matrix(scenario.failure).tocsr(), {}
        for (link, case), arc in arcs.items():
            carrier = survey.links[link].both[arc % 2]
            if (key := models.make_growth_key(carrier)) not in tables:
                tables[key] = tabulate(carrier)
            if key not in loads:
                loads[key] = shares @ tables[key][1]
            kinds, table = tables[key][0], loads[key]
            row = slice(*table.indptr[arc : arc + 2])
            pairs = zip(table.indices[row].tolist(), table.data[row].tolist(), strict=True)
            yield link, case, {kinds[at]: intensity for at, intensity in pairs}
