"""The subject of a forecast: one link, with the parts of its load in each case."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from dimension.errors import InputError
from dimension.plan.fields import Demand, Link
from dimension.progress import track_stage
from dimension.studies.forecast.months import Calendar
from dimension.studies.forecast.outlooks import FutureModels, LoadPart, Parts
from dimension.studies.forecast.paths import ForecastSubject, LoadPaths
from dimension.studies.forecast.terms import take_terms
from dimension.studies.subscribers.groups import add_subscriptions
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
    is_shifted = survey.plan.is_estimated
    parts: list[list[Parts]] = [
        [defaultdict(float) if is_shifted else models.split_load(record) for record in cases]
        for cases in carriers
    ]
    for link, case, routed in _route_parts(survey, models):
        for part, intensity in routed.items():
            parts[link][case][part] += intensity

    found = []
    for at, own in enumerate(parts):
        subject, terms = take_terms(survey, at, calendar)
        whole = ForecastSubject(
            **vars(subject),
            templates=subject.cases,
            parts=tuple(tuple(case.items()) for case in own),
            bits=tuple(models.layout.bits.items()),
            scores=models.layout.scores,
            design_score=models.layout.design_score,
            terms=terms,
        )
        if not all(part.is_as_written for case in own for part in case):
            today = LoadPaths(whole, last=0).middle[0]
            whole = replace(whole, cases=today.links, days=today.days)
        found.append(whole)
    return add_subscriptions(survey, found)


def _route_parts(survey: Survey, models: FutureModels) -> Iterator[tuple[int, int, Parts]]:
    """Each link's position, each of its cases, and the parts that routing brings it there.

    Where demands are estimated, those include the parts of its own load, and of other links'.
    """
    if (network := survey.network) is None:
        return
    from scipy.sparse import csr_array

    from dimension.network.scenarios import IDLE  # routing loads numba

    tables: dict[object, tuple[list[LoadPart], csr_array[np.float64]]] = {}

    def tabulate(sources: Sequence[Parts]) -> tuple[list[LoadPart], "csr_array[np.float64]"]:
        """The parts of some loads, and a row for each load with its intensity of each."""
        places: dict[LoadPart, int] = defaultdict(lambda: len(places))
        cells = [
            (intensity, row, places[part])
            for row, parts in enumerate(sources)
            for part, intensity in parts.items()
        ]
        values, rows, columns = np.reshape(cells, (-1, 3)).T
        shape = len(sources), len(places)
        return list(places), csr_array((values, (rows.astype(int), columns.astype(int))), shape)

    def read(kinds: list[LoadPart], table: "csr_array[np.float64]", arc: int) -> Parts:
        row = slice(*table.indptr[arc : arc + 2])
        pairs = zip(table.indices[row].tolist(), table.data[row].tolist(), strict=True)
        return {kinds[at]: intensity for at, intensity in pairs}

    records = [record for link in survey.links for record in link.both]
    own_kinds, own = tabulate(list(map(models.split_load, records)) if network.estimate else [])
    done: set[tuple[int, int]] = set()
    for scenario in track_stage("Routing growth", network.scenarios):
        arcs = {
            (arc // 2, case): arc
            for arc, case in reversed(list(enumerate(scenario.cases.tolist())))
            if case != IDLE and (arc // 2, case) not in done
        }
        done.update(arcs)
        if arcs and scenario.shares is not None:
            shifted = scenario.shares @ own
            yield from ((*place, read(own_kinds, shifted, arc)) for place, arc in arcs.items())
        if not (arcs and network.added):
            continue
        added = np.arange(len(network.added))
        shares, loads = network.traffic.topology.routing_matrix(scenario.failure, added).tocsr(), {}
        for place, arc in arcs.items():
            if (key := models.make_growth_key(records[arc])) not in tables:
                tables[key] = tabulate([models.split_load(d, records[arc]) for d in network.added])
            if key not in loads:
                loads[key] = shares @ tables[key][1]
            yield *place, read(tables[key][0], loads[key], arc)
