"""How far each capacity moves when an assumed value, or a load, is halved or doubled.

Beside an assumed value, the loads stay as they were written. Twice the flow size is half the
arrivals where the load is a bit rate, and twice the bits where it is a number of arrivals.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from dimension.errors import InputError
from dimension.plan.fields import Elastic, Stream
from dimension.studies.findings import Findings
from dimension.studies.subjects import Subject, scale_shares
from dimension.studies.survey import Survey, assess_or_size


@dataclass(frozen=True)
class Sensitivity:
    """The least capacity with one assumed value halved, and doubled; None if there is none."""

    service: str
    field: str
    halved: float | None
    doubled: float | None


def find_sensitivities(survey: Survey) -> list[tuple[Sensitivity, ...]]:
    """For each link, the effect of every assumed value of the services that it carries."""
    carried = [
        {service.name for case in subject.cases for service in case.services}
        for subject in survey.subjects
    ]
    found: list[list[Sensitivity]] = [[] for _ in carried]
    for service, field in _list_varied_fields(survey):
        links = [link for link, names in enumerate(carried) if service.name in names]
        if links:
            halved, doubled = (_size_varied(survey, links, service, field, by) for by in (0.5, 2.0))
            for link, low, high in zip(links, halved, doubled, strict=True):
                found[link].append(Sensitivity(service.name, field, low, high))
    return [tuple(moves) for moves in found]


def _list_varied_fields(survey: Survey) -> Iterator[tuple[Stream | Elastic, str]]:
    """Each service with each of its fields that is halved and doubled."""
    for service in survey.plan.services:
        for field in ("holding", "size", "peak_rate"):
            if getattr(service, field, None) is not None:
                yield service, field
    yield from ((service, "load") for service in survey.plan.services)


def _size_varied(
    survey: Survey, links: list[int], service: Stream | Elastic, field: str, factor: float
) -> list[float | None]:
    """The least capacity of these links, with one value of a service multiplied by `factor`."""
    if field == "load":
        own = (survey.subjects[link] for link in links)
        loads = {service.name: factor}
        return _size_each(
            survey, [replace(s, cases=tuple(c.with_factors(loads) for c in s.cases)) for s in own]
        )
    value = getattr(service, field)
    varied = service.model_copy(update={field: type(value)(value * factor)})
    services = tuple(varied if other is service else other for other in survey.plan.services)
    try:
        plan = survey.plan.model_copy(update={"services": services})
    except InputError:  # as for a peak rate below the guarantee
        return [None] * len(links)
    other = Survey(plan, survey.workers, exact=survey.exact, end_to_end=survey.end_to_end)
    return _size_each(
        other, [scale_shares(other.subjects[at], *survey.subjects[at].shares) for at in links]
    )


def _size_each(survey: Survey, subjects: list[Subject]) -> list[float | None]:
    found = survey.solve_each(
        Findings, assess_or_size, [subject.with_capacity(None) for subject in subjects]
    )
    return [findings.answer.capacity for findings in found]
