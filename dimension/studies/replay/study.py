"""Replaying a series against every link of a plan."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

from dimension.equipment.installed import Bundle, Installed
from dimension.equipment.ports import apply_rule
from dimension.link.model import LinkModel
from dimension.notes import Note
from dimension.progress import track_stage
from dimension.search.load_cases import LoadCases
from dimension.studies.findings import Findings, LinkOutcome, Study
from dimension.studies.replay.limits import (
    Limits,
    MeasuredDirection,
    Replay,
    find_fullest,
    find_limit,
    replay_days,
)
from dimension.studies.replay.matching import (
    is_unloaded,
    match_links,
    model_direction,
    quote_names,
    with_measured_loads,
)
from dimension.studies.subjects import Subject
from dimension.studies.survey import Survey, assess_or_size
from dimension.traffic import Measurements, Traffic


@dataclass(frozen=True, kw_only=True)
class ReplayFindings(Findings):
    """A link's `limits` in each measured direction, and the days that passed them.

    Its answer is for the direction that came nearest to its limit, or furthest past it. It has no
    `replay` if no capacity meets its targets.
    """

    limits: tuple[Limits, ...] = ()
    replay: Replay | None = None


class _Peak(NamedTuple):
    """A `MeasuredDirection` with its highest sample alone, which is all that a worker needs."""

    case: int
    link: LinkModel
    measured: frozenset[str]
    load: float


@dataclass(frozen=True)
class _MeasuredSubject(Subject):
    """A link with the peak of each direction that was measured."""

    peaks: tuple[_Peak, ...] = ()


def replay_links(
    survey: Survey, series: Measurements, *, utilisation: float, is_service_named: bool
) -> Study[ReplayFindings]:
    """Judge every link that is in both the series and the plan."""
    matched, strangers = match_links(survey, series)
    if unloaded := [at for at in matched if is_unloaded(survey, at)]:
        plan = with_measured_loads(survey, {at: matched[at] for at in unloaded}, is_service_named)
        survey = Survey(plan, survey.workers, exact=survey.exact)
    directions = {}
    for at, ways in track_stage("Matching series to links", sorted(matched.items())):
        directions[at] = [
            model_direction(survey, at, way, ways[way], is_service_named) for way in sorted(ways)
        ]
    subjects = [
        _MeasuredSubject(
            **vars(survey.subjects[at]),
            peaks=tuple(_Peak(each.case, each.link, each.measured, each.peak) for each in own),
        )
        for at, own in directions.items()
    ]
    found = survey.solve_each(ReplayFindings, partial(_find_limits, utilisation), subjects)
    links = []
    for (at, own), each in zip(
        directions.items(), track_stage("Replaying days", found), strict=True
    ):
        findings = replace(each, replay=replay_days(own, each.limits)) if each.limits else each
        links.append(
            LinkOutcome(survey.links[at].link, survey.subjects[at], survey.loadings[at], findings)
        )
    notes = (*series.notes, *_matching_notes(survey, directions, matched, strangers))
    return Study(survey.plan, tuple(links), notes=notes, utilisation=utilisation)


def _find_limits(utilisation: float, cases: LoadCases, subject: _MeasuredSubject) -> ReplayFindings:
    findings, limits = ReplayFindings(**vars(assess_or_size(cases, subject))), []
    if (capacity := findings.answer.capacity) is None:
        return findings
    for case, link, measured, _ in subject.peaks:
        side = subject.side_of(case)
        bundle = side.bundle if side else Bundle(capacity)
        load = (cases.only(side.cases) if side else cases).load
        rule = Bundle(
            apply_rule(load, utilisation, subject.trunk.call_rate if subject.trunk else None)
        )
        own, by_rule = (find_limit(link, measured, b, exact=cases.exact) for b in (bundle, rule))
        limits.append(Limits(own, by_rule, rule.total))
    case = subject.peaks[find_fullest([peak.load for peak in subject.peaks], limits)].case
    if case != findings.case:
        sides = subject.sides
        worst = Installed(cases, sides).assess(case) if sides else cases.assess(capacity, case)
        findings = replace(findings, case=case, answer=worst.answer)
    return replace(findings, limits=tuple(limits))


def _matching_notes(
    survey: Survey,
    directions: Mapping[int, Sequence[MeasuredDirection]],
    matched: Mapping[int, Mapping[str, Sequence[Traffic]]],
    strangers: Sequence[str],
) -> Iterator[Note]:
    """Notes on the links that were left out, and on how series were taken for services."""
    absent = [each.name for at, each in enumerate(survey.subjects) if at not in directions]
    for where, names in (("plan", strangers), ("series", absent)):
        if names:
            wording = "not in the {where}, and so left out: {names}"
            yield Note(f"not-in-{where}", wording, where=where, names=quote_names(names))
    counts = [
        (len(matched[at][each.name or ""]), len(each.measured), len(each.link.services))
        for at, own in directions.items()
        for each in own
    ]
    if any(series < measured for series, measured, _ in counts):
        yield Note(
            "series-is-whole-load",
            "a series is taken as its link's whole load, in the plan's mix of services; "
            "if it is of one service, name that with {--service}",
        )
    if any(series > 1 for series, *_ in counts):
        yield Note(
            "services-added",
            "the measured services of a link are added, and judged in their busy-hour mix",
        )
    if any(measured < carried for _, measured, carried in counts):
        yield Note(
            "unmeasured-services",
            "services that were not measured stay at the plan's design load in every interval",
        )
