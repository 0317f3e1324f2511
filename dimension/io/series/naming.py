"""The link, direction and service of each part, across all the files that were read."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from pathlib import Path

import numpy as np

from dimension.io.series.channels import Part, Reading
from dimension.io.series.options import Options
from dimension.io.series.titles import split_direction
from dimension.plan.catalogue import catalogue
from dimension.plan.spelling import plain
from dimension.traffic.measurements import Direction

_MONTH = (
    r"(?<![a-z])(?:jan|feb|ma[ry]|apr|ju[nl]|aug|sep|oct|nov|dec)"
    r"(?:uary|ruary|ch|il|[ey]|ust|t?ember|ober)?(?![a-z])"
)
_DATED = re.compile(
    rf"(?i)(?<!\d)(?:19|20)\d\d(?:[-_.:T ]?\d\d)*(?!\d)|\d\d:\d\d(?::\d\d)?|{_MONTH}"
    r"|(?<![a-z])(?:week|day|part)[-_ ]?\d+"
)


@dataclass(frozen=True)
class Key:
    """What a part is the load of."""

    link: str
    direction: Direction
    service: str


def file_labels(paths: Sequence[Path]) -> list[str]:
    """The name of each file's link, where the file gives none: its own name, less its endings.

    Files whose names differ only in a date, or in the number of a rotated log, share a label.
    Those of one name in different folders get their folder's too.
    """
    stems = [
        Path(re.sub(r"(?:\.\d+)?(?:\.gz)?$", "", path.name) or path.name).stem for path in paths
    ]
    # CUCM numbers its files by cluster, node, minute and sequence.
    stems = [re.sub(r"^(cdr_.*)_\d\d_\d{12}_\d+$", r"\1", stem) for stem in stems]
    undated = [_undated(stem) for stem in stems]
    counts = Counter(undated)
    folders: dict[str, set[str]] = defaultdict(set)
    for path, stem in zip(paths, undated, strict=True):
        folders[stem].add(_undated(path.parent.name))
    return [
        stem
        if counts[short] == 1
        else f"{_undated(path.parent.name)} {short}".strip()
        if len(folders[short]) > 1
        else short or path.absolute().parent.name
        for path, stem, short in zip(paths, stems, undated, strict=True)
    ]


def _undated(name: str) -> str:
    return re.sub(r"[-_. ]{2,}", "-", _DATED.sub("", name)).strip("-_. ")


def keyed_parts(readings: Sequence[Reading], options: Options) -> dict[Key, list[Part]]:
    """The parts of each link, direction and service, in the order in which they came."""
    parts = [(reading.label, part) for reading in readings for part in reading.parts]
    parts = _told_apart(parts)
    named = _paired(parts, options.apart)
    # In each source, the services named beside each link's name, and the kinds of load with them.
    beside: dict[tuple[str, str], set[tuple[str, bool]]] = defaultdict(set)
    names: dict[str, set[str]] = defaultdict(set)
    for (label, part), (name, _) in zip(parts, named, strict=True):
        rest, service = _service_in(name)
        beside[part.source, rest or label].add((service, _of_calls(part)))
        names[part.source].add(name)
    found: dict[Key, list[Part]] = defaultdict(list)
    for (label, part), (name, way) in zip(parts, named, strict=True):
        rest, service = _service_in(name)
        # A word such as backup is a service only if it stands alone, or beside another service.
        alone = not rest and len(names[part.source]) == 1
        several = options.service is None and any(
            other not in ("", service) or of_calls != _of_calls(part)
            for other, of_calls in beside[part.source, rest or label]
        )
        if part.title.service:
            service = part.title.service
        elif service and (alone or several):
            name = rest or label
        else:
            service = "voice" if _of_calls(part) else "web"
        found[Key(name, way, options.service or service)].append(part)
    return found


def _of_calls(part: Part) -> bool:
    return part.loads is not None and part.loads.kind in ("erlangs", "arrivals")


def _paired(parts: Sequence[tuple[str, Part]], apart: bool) -> list[tuple[str, Direction]]:
    """Each part's name and direction. A direction counts only where the other is there too."""
    proposed = []
    for label, part in parts:
        title = part.title
        proposed.append(
            (title.core or label, title.direction)
            if title.direction or title.name
            else split_direction(label)
        )
    known = {(plain(core), way) for core, way in proposed}
    found: list[tuple[str, Direction]] = []
    spelling: dict[str, str] = {}
    for (label, part), (core, way) in zip(parts, proposed, strict=True):
        title = part.title
        paired = way and {(plain(core), "in"), (plain(core), "out")} <= known
        if paired and not apart:
            found.append((spelling.setdefault(plain(core), core or "link"), way))
        elif paired and title.name in ("", title.core):
            found.append((f"{core} {way}".strip(), ""))
        else:
            found.append((title.name or label, ""))
    return found


def _service_in(name: str) -> tuple[str, str]:
    """A name without the built-in service that it starts or ends with, and that service."""
    words = "|".join(catalogue())
    for form in (
        rf"(?P<rest>.*?)[\s_:.-]*(?<![^\W_])(?P<word>{words})",
        rf"(?P<word>{words})[\s_:.-]+(?P<rest>.*)",
    ):
        if match := re.fullmatch(form, name, re.IGNORECASE):
            return match["rest"], match["word"].lower()
    return name, ""


def _told_apart(parts: list[tuple[str, Part]]) -> list[tuple[str, Part]]:
    """The parts, with their file's label before a name that other files use for other links."""
    alike: dict[tuple[str, str], list[tuple[str, Part]]] = defaultdict(list)
    for label, part in parts:
        if part.title.name and part.loads:
            alike[part.title.core or part.title.name, part.title.direction].append((label, part))
    shared = {
        name
        for (name, _), group in alike.items()
        if any(
            a != b and _differ(one, other) for (a, one), (b, other) in combinations(group[:20], 2)
        )
    }
    return [
        (label, replace(part, title=part.title.under(label)))
        if (part.title.core or part.title.name) in shared
        else (label, part)
        for label, part in parts
    ]


def _differ(one: Part, other: Part) -> bool:
    """Whether two parts cover much of the same time, with different loads."""
    assert one.loads and other.loads
    a, b = one.loads.intervals, other.loads.intervals
    step = max(a.step, b.step)
    slots = [np.round(each.times.instants / step) for each in (a, b)]
    _, here, there = np.intersect1d(slots[0], slots[1], return_indices=True)
    unequal = np.abs(a.values[here] - b.values[there]) > 0.01 * a.values[here]
    same_kind = one.loads.kind == other.loads.kind
    return same_kind and bool(unequal.sum() > min(a.values.size, b.values.size) / 10)
