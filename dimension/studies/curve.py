"""The measures of one link over a range of capacities or loads."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import product

import numpy as np

from dimension.errors import InputError
from dimension.link.model import Flows
from dimension.plan.spelling import suggest
from dimension.studies.findings import Findings
from dimension.studies.subjects import Subject
from dimension.studies.survey import Survey, assess_or_size

_POINTS = 25


def tabulate_curve(
    survey: Survey,
    name: str | None,
    capacities: Sequence[float] | None,
    load_factors: Sequence[float] | None,
) -> list[dict[str, object]]:
    """A row for each load factor and capacity, with units in its keys.

    Without capacities, load factors apply at the installed capacity, or else at the least that
    each load needs. Without either, capacities run from just above the load to well past the least.
    """
    subject = _find_subject(survey, name)
    if capacities is None and load_factors is None:
        capacities = _choose_capacities(survey, subject)
    built = (
        [subject.with_capacity(capacity) for capacity in capacities] if capacities else [subject]
    )
    grid = list(product(load_factors or [1.0], built))
    subjects = [
        replace(s, cases=tuple(case.scaled(factor) for case in s.cases)) for factor, s in grid
    ]
    found = survey.solve_each(Findings, assess_or_size, subjects)
    return list(map(_tabulate_point, (factor for factor, _ in grid), subjects, found))


def _tabulate_point(load_factor: float, subject: Subject, found: Findings) -> dict[str, object]:
    """The link's worst case at one point. On a bundle, the answer is of one working member."""
    answer, design, side = found.answer, subject.cases[found.case], subject.side_of(found.case)
    members = side.bundle.parts if side else 1
    row: dict[str, object] = {
        "load_factor": load_factor,
        "load_bps": subject.days[found.case].written(design).load,
        "capacity_bps": answer.capacity and answer.capacity * members,
        "stream_capacity_bps": answer.stream_capacity and answer.stream_capacity * members,
        "meets_targets": answer.meets_targets,
    }
    if answer.measures is not None:
        for service in answer.link.services:
            measured = answer.measures.services[service.name]
            row[f"{service.name}.blocking"] = measured.blocking
            if isinstance(service, Flows) and measured.mean_sojourn:
                row[f"{service.name}.mean_sojourn_s"] = measured.mean_sojourn
                row[f"{service.name}.sojourn_s"] = measured.sojourn
                row[f"{service.name}.throughput_bps"] = service.size.mean / measured.mean_sojourn
            if measured.truncated is not None:
                row[f"{service.name}.truncated"] = measured.truncated
        if answer.measures.boosted is not None:
            row["boosted"] = answer.measures.boosted
    row |= {"method": answer.method, "error": answer.error, "problem": answer.problem}
    return row | {"design_load_bps": design.load}


def _find_subject(survey: Survey, name: str | None) -> Subject:
    subjects = {subject.name: subject for subject in survey.subjects}
    if name is None and len(subjects) == 1:
        return survey.subjects[0]
    if name is None or name not in subjects:
        fault = "a curve is of one link" if name is None else f"there is no link '{name}'"
        raise InputError(f"{fault}; {suggest(name or '', subjects)}")
    return subjects[name]


def _choose_capacities(survey: Survey, subject: Subject) -> list[float]:
    """Capacities from just above the link's load to well past the least that it needs."""
    load = max(case.load for case in subject.cases)
    if not load:
        raise InputError(f"link '{subject.name}' has no load, so it has no curve; give it a load")
    [least] = survey.solve_each(Findings, assess_or_size, [subject.with_capacity(None)])
    low, high = sorted([load, least.needed or 2 * load])
    span = max(high - low, 0.05 * high)
    return list(np.linspace(low + span / 4, low + 3 * span, _POINTS).tolist())
