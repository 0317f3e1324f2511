"""Measured traffic against a plan: the intervals in which each link would have missed a target.

A link's *limit* is the load at which its capacity first misses one. It is found once for each
direction, and every interval is compared with it.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date, timedelta
from functools import partial, reduce
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dimension.errors import InputError
from dimension.link.bundle import Bundle
from dimension.link.model import LinkModel
from dimension.plan.catalogue import catalogue
from dimension.plan.fields import Elastic, Stream
from dimension.plan.plan import Plan
from dimension.plan.spelling import plain, suggestion
from dimension.plan.values import Load
from dimension.search.load_cases import LoadCases
from dimension.series import Measurements, Samples, Traffic, window_means
from dimension.studies.installed import Installed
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

    @property
    def peak(self) -> float:
        return float(self.samples.values.max())


def replay_links(
    survey: Survey, series: Measurements, *, utilisation: float, is_service_named: bool
) -> Study:
    """Judge every link that is in both the series and the plan."""
    matched, strangers = _matched(survey, series)
    if unloaded := [at for at in matched if _is_unloaded(survey, at)]:
        plan = _with_measured_loads(survey, {at: matched[at] for at in unloaded}, is_service_named)
        survey = Survey(plan, survey.workers, exact=survey.exact)
    directions = {
        at: [_direction(survey, at, way, ways[way], is_service_named) for way in sorted(ways)]
        for at, ways in sorted(matched.items())
    }
    # Only the models go to the workers; the samples stay here.
    subjects = [
        replace(survey.subjects[at], replayed=tuple((*each[2:], each.peak) for each in own))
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


def _is_unloaded(survey: Survey, at: int) -> bool:
    """Whether the plan gives a link no load. One that demands could be routed over has that."""
    return not (survey.network or any(case.load for case in survey.subjects[at].cases))


def _with_measured_loads(
    survey: Survey, matched: Mapping[int, Mapping[str, Sequence[Traffic]]], is_named: bool
) -> Plan:
    """The plan, in which these links have the mean of their days' busy hours as their loads."""
    plan, loads = survey.plan, defaultdict[str, dict[str, dict[str, Load]]](dict)
    services = {service.name: service for service in plan.services} or catalogue()
    for at, ways in matched.items():
        link = survey.links[at]
        for way, traffic in ways.items():
            record = link.both[way == "out"]
            is_reverse = way == "out" and record.name == link.forward.name and not link.is_one_way
            loads[record.name]["reverse_load" if is_reverse else "load"] = {
                _service(services.values(), (), each, is_named): Load(_busy(each), each.kind)
                for each in traffic
            }
    links = [k.model_copy(update=loads[k.name]) if k.name in loads else k for k in plan.links]
    note = (
        "the plan gives no load, so the average day's busy hour is taken from the series, "
        f"for {_some([survey.subjects[at].name for at in matched])}"
    )
    return plan.model_copy(update={"links": links, "notes": (*plan.lasting_notes(), note)})


def _busy(traffic: Traffic) -> float:
    """The mean of the days' busiest hours, or of their busiest intervals if no hour is whole."""
    samples = traffic.samples
    _, starts = _day_starts(samples)
    hours = np.fmax.reduceat(window_means(samples), starts)
    peaks = np.fmax.reduceat(samples.values, starts)
    return float(np.nanmean(peaks if np.isnan(hours).all() else hours))


def _direction(
    survey: Survey, at: int, way: str, traffic: Sequence[Traffic], is_service_named: bool
) -> _Direction:
    """One direction of a link. A lone series of bits is its whole load, in the plan's mix."""
    loadings = survey.loadings[at]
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
        calls = [calls.name for calls in link.calls]
        service = survey.plan.service(_service(survey.plan.services, calls, each, is_service_named))
        one = intensity_of(service, 1.0, each.kind)
        bits = one * (service.rate if isinstance(service, Stream) else service.size)
        parts.append(replace(each.samples, values=each.samples.values * bits))
        intensities[service.name] = one * (float(np.quantile(each.samples.values, 0.95)) or 1.0)
    loading = replace(loadings[case], intensities={**loadings[case].intensities, **intensities})
    link = survey.catalogue.model(survey.links[at].both[loading.backward], loading)
    return _Direction(name, reduce(_added, parts), case, link, frozenset(intensities))


def _service(
    services: Iterable[Stream | Elastic], calls: Sequence[str], traffic: Traffic, is_named: bool
) -> str:
    """The service of the series' name or, unless one was asked for, the only one that it can be.

    For a series of calls, that is first sought among the `calls` on its link. Bits are of flows.
    """
    kinds = {service.name: service.kind for service in services}
    known = [name for name in kinds if traffic.kind != "erlangs" or kinds[name] == "stream"]
    if traffic.service in known:
        return traffic.service
    possible = calls or known
    if traffic.kind == "rate":
        possible = [name for name in known if kinds[name] == "elastic"]
    if len(possible) == 1 and not is_named:
        return possible[0]
    fix = f"name one with --service ({suggestion(traffic.service, known)})" if known else "add it"
    raise InputError(
        f"link '{traffic.link}': the plan has no service '{traffic.service}' for this series; {fix}"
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
    """The link as built, with the limit of each direction there and under the rule of thumb.

    Its answer is for the direction that came nearest to its limit, or furthest past it.
    """
    findings, limits = as_built(cases, subject), []
    if (capacity := findings.answer.capacity) is None:
        return findings
    for case, link, measured, _ in subject.replayed:
        side = next((side for side in subject.sides if case in side.cases), None)
        bundle = side.bundle if side else Bundle(capacity)
        rule = Bundle((cases.only(side.cases) if side else cases).load / utilisation)
        own, by_rule = (load_limit(link, measured, b, exact=cases.exact) for b in (bundle, rule))
        limits.append((own, by_rule, rule.total))
    case = subject.replayed[_fullest([each[-1] for each in subject.replayed], limits)][0]
    if case != findings.case and subject.sides:
        findings = replace(findings, **Installed(cases, subject.sides).assess(case)._asdict())
    elif case != findings.case:
        findings = replace(findings, **cases.assess(capacity, case)._asdict())
    return replace(findings, limits=tuple(limits))


def _fullest(peaks: Sequence[float], limits: Sequence[tuple[float, ...]]) -> int:
    """The position of the peak that is highest against the first of its limits."""
    return max(range(len(peaks)), key=lambda at: peaks[at] / (limits[at][0] or math.ulp(0)))


def _judged(findings: Findings, directions: Sequence[_Direction]) -> Findings:
    if not findings.limits:
        return findings
    pairs = list(zip(directions, findings.limits, strict=True))
    days = [day for each, (own, rule, _) in pairs for day in _days(each, own, rule)]
    worst = _fullest([each.peak for each in directions], findings.limits)
    limit, rule_limit, rule_capacity = findings.limits[worst]
    ours, rule = (_misses(directions, [each[part] for each in findings.limits]) for part in (0, 1))
    measured = len({day.on for day in days})
    way, peak = directions[worst].name, directions[worst].peak
    found = Replay(tuple(days), measured, way, limit, peak, ours, rule_capacity, rule_limit, rule)
    return replace(findings, replay=found)


def _day_starts(samples: Samples) -> tuple[NDArray[np.int64], NDArray[np.intp]]:
    """The number of each sample's day, and the position of each day's first sample."""
    days = np.maximum.accumulate(samples.clocks // _DAY)
    return days, np.flatnonzero(np.diff(days, prepend=days[0] - 1))


def _days(direction: _Direction, limit: float, rule_limit: float) -> Iterator[MeasuredDay]:
    samples = direction.samples
    days, starts = _day_starts(samples)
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
