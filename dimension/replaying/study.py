"""Replaying a series against every link of a plan."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

from dimension.io.series import Measurements, Traffic
from dimension.replaying.judging import Direction, find_limits, judged
from dimension.replaying.matching import direction_of, is_unloaded, match, some, with_measured_loads
from dimension.studies.outcomes import LinkOutcome, Study
from dimension.studies.survey import Survey


def replay_links(
    survey: Survey, series: Measurements, *, utilisation: float, is_service_named: bool
) -> Study:
    """Judge every link that is in both the series and the plan."""
    matched, strangers = match(survey, series)
    if unloaded := [at for at in matched if is_unloaded(survey, at)]:
        plan = with_measured_loads(survey, {at: matched[at] for at in unloaded}, is_service_named)
        survey = Survey(plan, survey.workers, exact=survey.exact)
    directions = {
        at: [direction_of(survey, at, way, ways[way], is_service_named) for way in sorted(ways)]
        for at, ways in sorted(matched.items())
    }
    # Only the models go to the workers; the samples stay here.
    subjects = [
        replace(survey.subjects[at], replayed=tuple((*each[2:], each.peak) for each in own))
        for at, own in directions.items()
    ]
    found = survey.ask(partial(find_limits, utilisation), subjects)
    links = tuple(
        LinkOutcome(
            link=survey.links[at].link,
            subject=survey.subjects[at],
            loadings=survey.loadings[at],
            **vars(judged(findings, own)),
        )
        for (at, own), findings in zip(directions.items(), found, strict=True)
    )
    notes = (*series.notes, *_notes(survey, directions, matched, strangers))
    return Study("replay", survey.plan, links, utilisation=utilisation, notes=notes)


def _notes(
    survey: Survey,
    directions: dict[int, list[Direction]],
    matched: dict[int, dict[str, list[Traffic]]],
    strangers: Sequence[str],
) -> Iterator[str]:
    if strangers:
        yield f"not in the plan, and so left out: {some(strangers)}"
    if absent := [s.name for at, s in enumerate(survey.subjects) if at not in directions]:
        yield f"not in the series, and so left out: {some(absent)}"
    counts = [
        (len(matched[at][each.name or ""]), len(each.measured), len(each.link.services))
        for at, own in directions.items()
        for each in own
    ]
    if any(series < measured for series, measured, _ in counts):
        yield (
            "a series is taken as its link's whole load, in the plan's mix of services; "
            "if it is of one service, name that with --service"
        )
    if any(series > 1 for series, *_ in counts):
        yield "the measured services of a link are added, and judged in their busy-hour mix"
    if any(measured < carried for _, measured, carried in counts):
        yield "services that were not measured stay at the plan's design load in every interval"
