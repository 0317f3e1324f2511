"""Naming the link, direction and service of each load, across all the files that were read."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations
from pathlib import Path

import numpy as np

from dimension.io.series.loads import ChannelLoad
from dimension.io.series.options import SeriesOptions
from dimension.io.series.titles import split_direction
from dimension.plan.plan import catalogue
from dimension.plan.spelling import normalise
from dimension.traffic.measurements import Direction, TrafficKey
from dimension.traffic.samples import DAY, HOUR

_MONTH = (
    r"(?<![a-z])(?:jan|feb|ma[ry]|apr|ju[nl]|aug|sep|oct|nov|dec)"
    r"(?:uary|ruary|ch|il|[ey]|ust|t?ember|ober)?(?![a-z])"
)
_DATED = re.compile(
    rf"(?i)(?<!\d)(?:19|20)\d\d(?:[-_.:T ]?\d\d)*(?!\d)|\d\d:\d\d(?::\d\d)?|{_MONTH}"
    r"|(?<![a-z])(?:week|day|part)[-_ ]?\d+"
)
#: Words by which the exports of one link in different steps, or of different statistics, are named.
_RESOLUTION = re.compile(
    r"(?i)(?<![a-z\d])(?:(?:\d+[-_ ]?)?(?:min(?:ute)?|hour|day|week|month|year)s?|5m|\d+[hdwy]"
    r"|daily|(?:hour|week|month|year)ly|fine|coarse|recent|history|trends?"
    r"|avg|averages?|means?|max|maxima|maximum|peaks?)(?![a-z\d])"
)


def label_files(paths: Sequence[Path]) -> list[str]:
    """The name of each file's link, where the file gives none: its own name, less its endings.

    Files whose names differ only in a date, or in the number of a rotated log, share a label.
    Those of one name in different folders get their folder's too.
    """
    stems = [
        Path(re.sub(r"(?:\.\d+)?(?:\.gz)?$", "", path.name) or path.name).stem for path in paths
    ]
    # CUCM numbers its files by cluster, node, minute and sequence.
    stems = [re.sub(r"^(cdr_.*)_\d\d_\d{12}_\d+$", r"\1", stem) for stem in stems]
    undated = [_strip_dates(stem) for stem in stems]
    counts = Counter(undated)
    folders = [_strip_dates(path.parent.name) for path in paths]
    homes = Counter(short for short, _ in set(zip(undated, folders, strict=True)))
    labels = []
    for path, stem, short, folder in zip(paths, stems, undated, folders, strict=True):
        if homes[short] > 1:
            labels.append(f"{folder} {short}".strip())
        else:
            labels.append(stem if counts[short] == 1 else short or path.absolute().parent.name)
    return labels


def _strip_dates(name: str) -> str:
    return re.sub(r"[-_. ]{2,}", "-", _DATED.sub("", name)).strip("-_. ")


def group_loads(
    loads: Sequence[ChannelLoad], options: SeriesOptions
) -> dict[TrafficKey, list[ChannelLoad]]:
    """The loads of each link, direction and service, in the order in which they came."""
    loads = _qualify_shared_names(_adopt_coarse_loads(loads))
    named = list(zip(loads, _pair_directions(loads, options.apart), strict=True))
    # In each source, the services named beside each link's name, and the kinds of load with them.
    beside: dict[tuple[str, str], set[tuple[str, bool]]] = defaultdict(set)
    names: dict[str, set[str]] = defaultdict(set)
    for load, (name, _) in named:
        rest, service = _split_service(name)
        beside[load.source, rest or load.label].add((service, _is_of_calls(load)))
        names[load.source].add(name)
    found: dict[TrafficKey, list[ChannelLoad]] = defaultdict(list)
    for load, (name, way) in named:
        rest, service = _split_service(name)
        # A word such as backup is a service only if it stands alone, or beside another service.
        alone = not rest and len(names[load.source]) == 1
        several = options.service is None and any(
            other not in ("", service) or of_calls != _is_of_calls(load)
            for other, of_calls in beside[load.source, rest or load.label]
        )
        if load.title.service:
            service = load.title.service
        elif service and (alone or several):
            name = rest or load.label
        else:
            service = "voice" if _is_of_calls(load) else "web"
        found[TrafficKey(name, way, options.service or service)].append(load)
    return found


def _is_of_calls(load: ChannelLoad) -> bool:
    return load.kind in ("erlangs", "arrivals")


def _pair_directions(loads: Sequence[ChannelLoad], apart: bool) -> list[tuple[str, Direction]]:
    """Each load's name and direction. A direction counts only where the other is there too."""
    proposed = [
        (load.title.core or load.label, load.title.direction)
        if load.title.direction or load.title.name
        else split_direction(load.label)
        for load in loads
    ]
    known = {(normalise(core), way) for core, way in proposed}
    found: list[tuple[str, Direction]] = []
    spelling: dict[str, str] = {}
    for load, (core, way) in zip(loads, proposed, strict=True):
        paired = way and {(normalise(core), "in"), (normalise(core), "out")} <= known
        if paired and not apart:
            found.append((spelling.setdefault(normalise(core), core or "link"), way))
        elif paired and load.title.name in ("", load.title.core):
            found.append((f"{core} {way}".strip(), ""))
        else:
            found.append((load.title.name or load.label, ""))
    return found


def _split_service(name: str) -> tuple[str, str]:
    """A name without the built-in service that it starts or ends with, and that service."""
    words = "|".join(catalogue())
    for form in (
        rf"(?P<rest>.*?)[\s_:.-]*(?<![^\W_])(?P<word>{words})",
        rf"(?P<word>{words})[\s_:.-]+(?P<rest>.*)",
    ):
        if match := re.fullmatch(form, name, re.IGNORECASE):
            return match["rest"], match["word"].lower()
    return name, ""


def _adopt_coarse_loads(loads: Sequence[ChannelLoad]) -> list[ChannelLoad]:
    """The loads, with a coarse one named as the finest of its link in another source.

    Their labels may differ in words such as daily, and their titles in words such as max.
    """
    if len({(load.source, load.intervals.step) for load in loads}) == 1:
        return list(loads)
    labels: dict[str, str] = {}
    firsts: dict[tuple[str, str], ChannelLoad] = {}
    found = list(loads)
    for at, load in sorted(enumerate(loads), key=lambda pair: pair[1].intervals.step):
        title = load.title
        short = normalise(_strip_dates(_RESOLUTION.sub("", load.label)))
        label = labels.setdefault(short, load.label)
        first = firsts.setdefault((title.core, title.direction), load)
        if load.intervals.step > HOUR:
            is_worded = {title.statistic, first.title.statistic} != {"values"}
            if is_worded and (first.source != load.source or first.intervals.step <= HOUR):
                title = replace(title, name=first.title.name)
            found[at] = replace(load, label=label, title=title)
    return found


def _qualify_shared_names(loads: Sequence[ChannelLoad]) -> list[ChannelLoad]:
    """The loads, with their file's label before a name that other files use for other links."""
    alike: dict[tuple[str, str], list[ChannelLoad]] = defaultdict(list)
    for load in loads:
        if load.title.name and not load.left_out:
            alike[load.title.core or load.title.name, load.title.direction].append(load)
    shared = {
        name
        for (name, _), group in alike.items()
        if any(a.label != b.label and _differ(a, b) for a, b in combinations(group[:20], 2))
    }
    return [
        replace(load, title=load.title.for_link(load.label))
        if (load.title.core or load.title.name) in shared
        else load
        for load in loads
    ]


def _differ(one: ChannelLoad, other: ChannelLoad) -> bool:
    """Whether two loads cover much of the same time, with different values."""
    a, b = one.intervals, other.intervals
    step = max(a.step, b.step)
    if step > HOUR and (a.step != b.step or one.statistic != other.statistic):
        return one.kind == other.kind and _lie_apart(one, other)
    slots = [np.round(each.times.instants / step) for each in (a, b)]
    _, here, there = np.intersect1d(slots[0], slots[1], return_indices=True)
    unequal = np.abs(a.values[here] - b.values[there]) > 0.01 * a.values[here]
    return one.kind == other.kind and bool(unequal.sum() > min(a.values.size, b.values.size) / 10)


def _lie_apart(one: ChannelLoad, other: ChannelLoad) -> bool:
    """Whether, in the time that both cover, one cannot be the means or the maxima of the other."""
    pair = sorted((one, other), key=lambda load: (load.intervals.step, load.statistic == "maxima"))
    starts = [load.intervals.times.instants[~np.isnan(load.intervals.values)] for load in pair]
    if not all(each.size for each in starts):
        return False
    first, last = max(each.min() for each in starts), min(each.max() for each in starts)
    fine, coarse = (
        load.intervals.values[~np.isnan(load.intervals.values)][(times >= first) & (times <= last)]
        for load, times in zip(pair, starts, strict=True)
    )
    if last - first < 3 * DAY or not (fine.size and coarse.size):
        return False
    are_means = pair[1].statistic == "means" and pair[0].statistic != "maxima"
    most = 1.25 * fine.mean() if are_means else 3 * fine.max()
    return not 0.8 * fine.mean() * (pair[0].statistic != "maxima") <= coarse.mean() <= most
