"""Which link, direction and services of a plan each measured series is of."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import reduce

import numpy as np

from dimension.errors import InputError
from dimension.notes import Note, count_rest
from dimension.plan.fields import Elastic, Stream
from dimension.plan.plan import Plan, catalogue
from dimension.plan.spelling import normalise, suggest
from dimension.plan.values import Load
from dimension.progress import track_stage
from dimension.studies.link_models import intensity_of
from dimension.studies.replay.limits import MeasuredDirection, day_starts
from dimension.studies.survey import Survey
from dimension.traffic import Measurements, Samples, Traffic, window_means

_MOST_NAMES = 5


def match_links(
    survey: Survey, series: Measurements
) -> tuple[dict[int, dict[str, list[Traffic]]], list[str]]:
    """The traffic of each link of the plan by direction, and the series' other links."""
    places = {
        record.name: (at, backward)
        for at, link in enumerate(survey.links)
        for backward, record in reversed(list(enumerate(link.both)))
    }
    spellings = {normalise(name): name for name in places}
    names = list(dict.fromkeys(traffic.link for traffic in series.traffic))
    if len(names) == 1 and list(places) == ["link"]:  # a plan of loads alone has no names
        spellings[normalise(names[0])] = "link"
    matched: dict[int, dict[str, list[Traffic]]] = defaultdict(lambda: defaultdict(list))
    strangers: dict[str, None] = {}
    for traffic in series.traffic:
        name = traffic.link if traffic.link in places else spellings.get(normalise(traffic.link))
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
                f"{suggest(name, places)}"
                for name in names[:_MOST_NAMES]
            )
        )
    return matched, list(strangers)


def is_unloaded(survey: Survey, at: int) -> bool:
    """Whether the plan gives a link no load. One that demands could be routed over has that."""
    return not (survey.network or any(case.load for case in survey.subjects[at].cases))


def with_measured_loads(
    survey: Survey, matched: Mapping[int, Mapping[str, Sequence[Traffic]]], is_named: bool
) -> Plan:
    """The plan, in which these links have the mean of their days' busy hours as their loads."""
    plan, loads = survey.plan, defaultdict[str, dict[str, dict[str, Load]]](dict)
    services = {service.name: service for service in plan.services} or catalogue()
    for at, ways in track_stage("Finding busy hours", matched.items()):
        link = survey.links[at]
        for way, traffic in ways.items():
            record = link.both[way == "out"]
            is_reverse = way == "out" and record.name == link.forward.name and not link.is_one_way
            loads[record.name]["reverse_load" if is_reverse else "load"] = {
                _choose_service(services.values(), (), each, is_named): Load(
                    _mean_busy_hour(each), each.kind
                )
                for each in traffic
            }
    links = [k.model_copy(update=loads[k.name]) if k.name in loads else k for k in plan.links]
    note = Note(
        "loads-from-series",
        "the plan gives no load, so the average day's busy hour is taken from the series, "
        "for {names}",
        names=quote_names([survey.subjects[at].name for at in matched]),
    )
    return plan.model_copy(update={"links": links, "notes": (*plan.lasting_notes(), note)})


def _mean_busy_hour(traffic: Traffic) -> float:
    """The mean of the days' busiest hours, or of their busiest intervals if no hour is whole."""
    samples = traffic.samples
    _, starts = day_starts(samples)
    hours = np.fmax.reduceat(window_means(samples), starts)
    peaks = np.fmax.reduceat(samples.values, starts)
    return float(np.nanmean(peaks if np.isnan(hours).all() else hours))


def model_direction(
    survey: Survey, at: int, way: str, traffic: Sequence[Traffic], is_service_named: bool
) -> MeasuredDirection:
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
        return MeasuredDirection(name, traffic[0].samples, case, link, every)
    intensities, parts = {}, []
    for each in traffic:
        calls = [calls.name for calls in link.calls]
        service = survey.plan.service(
            _choose_service(survey.plan.services, calls, each, is_service_named)
        )
        one = intensity_of(service, 1.0, each.kind)
        bits = one * (service.rate if isinstance(service, Stream) else service.size)
        parts.append(replace(each.samples, values=each.samples.values * bits))
        intensities[service.name] = one * (float(np.quantile(each.samples.values, 0.95)) or 1.0)
    loading = replace(loadings[case], intensities={**loadings[case].intensities, **intensities})
    link = survey.models.model(survey.links[at].both[loading.backward], loading)
    return MeasuredDirection(name, reduce(_add_samples, parts), case, link, frozenset(intensities))


def _choose_service(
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
    wording = "link '{link}': the plan has no service '{service}' for this series; "
    wording += "name one with {--service} ({hint})" if known else "add it"
    hint = suggest(traffic.service, known)
    raise InputError(Note("no-service", wording, traffic.link, service=traffic.service, hint=hint))


def _add_samples(first: Samples, second: Samples) -> Samples:
    """The sum of two services' samples, in the intervals that both have."""
    clocks, ours, theirs = np.intersect1d(first.clocks, second.clocks, return_indices=True)
    if first.step != second.step or not clocks.size:
        raise InputError(
            "the services of one link were measured at different times; replay them one by one"
        )
    values = first.values[ours] + second.values[theirs]
    return replace(first, slots=first.slots[ours], clocks=clocks, values=values)


def quote_names(names: Sequence[str]) -> str:
    """The first few names, quoted."""
    more = count_rest(names, _MOST_NAMES)
    return ", ".join(f"'{name}'" for name in names[:_MOST_NAMES]) + more
