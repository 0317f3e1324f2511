"""Measured traffic against a plan: the intervals in which each link would have missed a target.

A link's *limit* is the load at which its capacity first misses one. It is found once for each
direction, and every interval is compared with it.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date, timedelta
from functools import partial, reduce
from typing import NamedTuple

import numpy as np

from dimension.errors import InputError
from dimension.link.bundle import Bundle
from dimension.link.model import LinkModel
from dimension.plan.fields import Stream
from dimension.plan.spelling import plain, suggestion
from dimension.search.load_cases import LoadCases
from dimension.series import Measurements, Samples, Traffic, window_means
from dimension.studies.models import intensity_of
from dimension.studies.outcomes import Findings, LinkOutcome, Study
from dimension.studies.replay import MeasuredDay, Misses, Replay, load_limit
from dimension.studies.subjects import Subject
from dimension.studies.survey import Survey, as_built

_HOUR, _DAY, _EPOCH = 3600, 86_400, date(1970, 1, 1)
_MOST_NAMES = 5


class _Direction(NamedTuple):
    """The bits a second that were measured one way, and the link that they are judged on.

    `measured` names the services whose load they are, and `case` is the nearest of the plan's.
    """

    name: str | None
    samples: Samples
    case: int
    link: LinkModel
    measured: frozenset[str]


def replay_links(
    survey: Survey, series: Measurements, *, utilisation: float, is_service_named: bool
) -> Study:
    """Judge every link that is in both the series and the plan."""
    matched, strangers = _matched(survey, series)
    directions = {
        at: [_direction(survey, at, way, ways[way], is_service_named) for way in sorted(ways)]
        for at, ways in sorted(matched.items())
    }
    # Only the models go to the workers; the samples stay here.
    subjects = [
        replace(survey.subjects[at], replayed=tuple(each[2:] for each in own))
        for at, own in directions.items()
    ]
    found = survey.ask(partial(_limits, utilisation), subjects)
    links = tuple(
        LinkOutcome(
            link=survey.links[at].link,
            subject=survey.subjects[at],
            loadings=survey.loadings[at],
            **vars(_judged(findings, own)),
        )
        for (at, own), findings in zip(directions.items(), found, strict=True)
    )
    notes = (*series.notes, *_notes(survey, directions, matched, strangers))
    return Study("replay", survey.plan, links, utilisation=utilisation, notes=notes)


def _matched(
    survey: Survey, series: Measurements
) -> tuple[dict[int, dict[str, list[Traffic]]], list[str]]:
    """The traffic of each link of the plan by direction, and the series' other links."""
    places = {
        record.name: (at, backward)
        for at, link in enumerate(survey.links)
        for backward, record in reversed(list(enumerate(link.both)))
    }
    spellings = {plain(name): name for name in places}
    names = list(dict.fromkeys(traffic.link for traffic in series.traffic))
    if len(names) == 1 and list(places) == ["link"]:  # a plan of loads alone has no names
        spellings[plain(names[0])] = "link"
    matched: dict[int, dict[str, list[Traffic]]] = defaultdict(lambda: defaultdict(list))
    strangers: dict[str, None] = {}
    for traffic in series.traffic:
        name = traffic.link if traffic.link in places else spellings.get(plain(traffic.link))
        if name is None:
            strangers[traffic.link] = None
            continue
        at, backward = places[name]
        way: str = traffic.direction
        if backward:
            way = "in" if way == "out" else "out"
        matched[at][way].append(traffic)
    for ways in matched.values():
        if len(ways) > 1:  # what has no direction, as calls beside bits, loads each of them
            both = ways.pop("", [])
            for traffic_one_way in ways.values():
                traffic_one_way += both
    if not matched:
        source = f"{series.files[0]}: " if len(series.files) == 1 else ""
        raise InputError(
            *(
                f"{source}link '{name}' is not in the plan, so rename it in one of them; "
                f"{suggestion(name, places)}"
                for name in names[:_MOST_NAMES]
            )
        )
    return matched, list(strangers)


def _direction(
    survey: Survey, at: int, way: str, traffic: Sequence[Traffic], is_service_named: bool
) -> _Direction:
    """One direction of a link. A lone series of bits is its whole load, in the plan's mix."""
    loadings, catalogue = survey.loadings[at], survey.catalogue
    case = max(
        range(len(loadings)),
        key=lambda case: (
            loadings[case].failure is None,
            loadings[case].backward == (way == "out"),
            survey.subjects[at].cases[case].load,
        ),
    )
    link, name = survey.subjects[at].cases[case], way or None
    if len(traffic) == 1 and traffic[0].kind == "rate" and link.load and not is_service_named:
        every = frozenset(service.name for service in link.services)
        return _Direction(name, traffic[0].samples, case, link, every)
    intensities, parts = {}, []
    for each in traffic:
        service = survey.plan.service(_service(survey, link, each, is_service_named))
        one = intensity_of(service, 1.0, each.kind)
        bits = one * (service.rate if isinstance(service, Stream) else service.size)
        parts.append(replace(each.samples, values=each.samples.values * bits))
        intensities[service.name] = one * (float(np.quantile(each.samples.values, 0.95)) or 1.0)
    loading = replace(loadings[case], intensities={**loadings[case].intensities, **intensities})
    link = catalogue.model(survey.links[at].both[loading.backward], loading)
    return _Direction(name, reduce(_added, parts), case, link, frozenset(intensities))


def _service(survey: Survey, link: LinkModel, traffic: Traffic, is_named: bool) -> str:
    """The plan's service of that name or, for calls of no given name, the link's only stream."""
    known = [
        s.name for s in survey.plan.services if traffic.kind != "erlangs" or s.kind == "stream"
    ]
    if traffic.service in known:
        return traffic.service
    if traffic.kind != "rate" and len(link.calls) == 1 and not is_named:
        return link.calls[0].name
    raise InputError(
        f"link '{traffic.link}': the plan has no service '{traffic.service}' for this series; "
        f"name one with --service ({suggestion(traffic.service, known)})"
    )


def _added(first: Samples, second: Samples) -> Samples:
    """The sum of two services' samples, in the intervals that both have."""
    clocks, ours, theirs = np.intersect1d(first.clocks, second.clocks, return_indices=True)
    if first.step != second.step or not clocks.size:
        raise InputError(
            "the services of one link were measured at different times; replay them one by one"
        )
    values = first.values[ours] + second.values[theirs]
    return replace(first, slots=first.slots[ours], clocks=clocks, values=values)


def _limits(utilisation: float, cases: LoadCases, subject: Subject) -> Findings:
    """The link as built, with the limit of each direction there and under the rule of thumb."""
    findings, limits = as_built(cases, subject), []
    for case, link, measured in subject.replayed if findings.answer.capacity is not None else ():
        side = next((side for side in subject.sides if case in side.cases), None)
        bundle = side.bundle if side else Bundle(findings.answer.capacity or 0.0)
        rule = Bundle((cases.only(side.cases) if side else cases).load / utilisation)
        own, by_rule = (load_limit(link, measured, b, exact=cases.exact) for b in (bundle, rule))
        limits.append((own, by_rule, rule.total))
    return replace(findings, limits=tuple(limits))


def _judged(findings: Findings, directions: Sequence[_Direction]) -> Findings:
    if not findings.limits:
        return findings
    pairs = list(zip(directions, findings.limits, strict=True))
    days = [day for each, (own, rule, _) in pairs for day in _days(each, own, rule)]
    peaks = [float(each.samples.values.max()) for each in directions]
    fullness = [
        peak / (own or math.ulp(0)) for peak, (own, *_) in zip(peaks, findings.limits, strict=True)
    ]
    worst = fullness.index(max(fullness))
    limit, rule_limit, rule_capacity = findings.limits[worst]
    ours, rule = (_misses(directions, [each[part] for each in findings.limits]) for part in (0, 1))
    measured = len({day.on for day in days})
    found = Replay(
        tuple(days), measured, limit, peaks[worst], ours, rule_capacity, rule_limit, rule
    )
    return replace(findings, replay=found)


def _days(direction: _Direction, limit: float, rule_limit: float) -> Iterator[MeasuredDay]:
    samples = direction.samples
    days = np.maximum.accumulate(samples.clocks // _DAY)
    starts = np.flatnonzero(np.diff(days, prepend=days[0] - 1))
    peaks, hours = (np.fmax.reduceat(v, starts) for v in (samples.values, window_means(samples)))
    missed = (
        np.add.reduceat(samples.values > most, starts, dtype=int) for most in (limit, rule_limit)
    )
    columns = (days[starts], peaks, hours, *(count * samples.step / _HOUR for count in missed))
    for day, peak, hour, ours, rule in zip(*(column.tolist() for column in columns), strict=True):
        on, busy_hour = _EPOCH + timedelta(days=day), None if math.isnan(hour) else hour
        yield MeasuredDay(on, direction.name, peak, busy_hour, limit, ours, rule)


def _misses(directions: Sequence[_Direction], limits: Sequence[float]) -> Misses:
    """What missed in either direction, counted once."""
    pairs = [(each.samples, limit) for each, limit in zip(directions, limits, strict=True)]
    intervals = reduce(np.union1d, (s.clocks[s.values > limit] for s, limit in pairs))
    hours = reduce(np.union1d, (s.clocks[window_means(s) > limit] for s, limit in pairs))
    days, busy_hours = (np.unique(clocks // _DAY).size for clocks in (intervals, hours))
    return Misses(days, busy_hours, intervals.size * pairs[0][0].step / _HOUR)


def _notes(
    survey: Survey,
    directions: dict[int, list[_Direction]],
    matched: dict[int, dict[str, list[Traffic]]],
    strangers: Sequence[str],
) -> Iterator[str]:
    if strangers:
        yield f"not in the plan, and so left out: {_some(strangers)}"
    if absent := [s.name for at, s in enumerate(survey.subjects) if at not in directions]:
        yield f"not in the series, and so left out: {_some(absent)}"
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


def _some(names: Sequence[str]) -> str:
    more = f" and {len(names) - _MOST_NAMES:,} more" if names[_MOST_NAMES:] else ""
    return ", ".join(f"'{name}'" for name in names[:_MOST_NAMES]) + more
