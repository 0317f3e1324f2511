"""Choosing the series that --add joins, and putting each sum in the place of its members."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace

from dimension.errors import InputError
from dimension.io.series.options import Sums
from dimension.notes import Note
from dimension.plan.spelling import normalise, suggest
from dimension.traffic.measurements import Traffic, TrafficKey, apply_to_links
from dimension.traffic.sums import add_traffic


def find_members(sums: Sums, bundles: Mapping[str, str]) -> dict[str, list[str]]:
    """The links in each sum. `bundles` has every link, with its label in the sums' column."""
    found: dict[str, list[str]] = defaultdict(list)
    for link, bundle in bundles.items():
        if bundle:
            found[bundle].append(link)
    if sums.column and not found:
        text = "{--add}: no column of labels is headed '{column}'; or write a sum like NAME=A+B"
        raise InputError(Note("bad-argument", text, column=sums.column))
    for name, patterns in sums.links.items():
        found[name] += (link for pattern in patterns for link in _match_links(pattern, bundles))
    inside = {link for links in found.values() for link in links}
    for name in found.keys() & bundles.keys() - inside:
        text = "{--add}: a series is already named '{name}'; give the sum another name"
        raise InputError(Note("bad-argument", text, name=name))
    return {name: list(dict.fromkeys(links)) for name, links in found.items()}


def fit_pattern(pattern: str, names: Iterable[str]) -> list[str]:
    """The names that a pattern fits, with any text in place of each star."""
    form = re.compile(".*".join(map(re.escape, pattern.split("*"))), re.IGNORECASE)
    return list(filter(form.fullmatch, names))


def _match_links(pattern: str, links: Iterable[str]) -> list[str]:
    """The link of this name, or those that it fits."""
    links = list(links)
    if "*" in pattern:
        found = fit_pattern(pattern, links)
    else:
        found = [pattern] * (pattern in links)
        found = found or [link for link in links if normalise(link) == normalise(pattern)]
    if not found:
        text = "{--add}: there is no series '{name}'; {fix}"
        raise InputError(Note("bad-argument", text, name=pattern, fix=suggest(pattern, links)))
    return found


def add_links(
    traffic: Sequence[Traffic],
    members: Mapping[str, Sequence[str]],
    capacity_of: Callable[[TrafficKey], float | None],
) -> tuple[list[Traffic], list[Note]]:
    """The sums and the other links, and notes. A sum's capacity is its own, or its members'."""
    by_link: dict[str, list[Traffic]] = defaultdict(list)
    for each in traffic:
        by_link[each.link].append(each)
    parts: dict[TrafficKey, list[Traffic]] = defaultdict(list)
    for name, links in members.items():
        for each in (each for link in links for each in by_link[link]):
            parts[TrafficKey(name, each.direction, each.service)].append(each)

    def add(key: TrafficKey) -> Traffic:
        links = members[key.link]
        for link in links:
            ways = {each.direction for each in by_link[link] if each.service == key.service}
            if not by_link[link] or (ways and key.direction not in ways):
                raise ValueError(f"adds '{link}', which lacks those samples; leave that one out")
        capacity = capacity_of(key) or _add_speeds(each.capacity for each in parts[key])
        speed = _add_speeds(each.port_speed for each in parts[key])
        total, names = add_traffic(parts[key]), ", ".join(f"'{link}'" for link in links)
        remarks = (Note("sum", "the sum of {names}", names=names), *total.remarks)
        return replace(total, link=key.link, capacity=capacity, port_speed=speed, remarks=remarks)

    sums, notes = (
        apply_to_links(add, parts, lambda key: parts[key][0].source) if parts else ([], [])
    )
    inside = {link for links in members.values() for link in links}
    return [*sums, *(each for each in traffic if each.link not in inside)], notes


def _add_speeds(speeds: Iterable[float | None]) -> float | None:
    known = [speed or 0.0 for speed in speeds]
    return sum(known) if all(known) else None


def add_directions(traffic: Sequence[Traffic]) -> tuple[list[Traffic], list[Note]]:
    """Each link with its in and out as one load, and notes on those that are left out."""
    if not any(each.direction for each in traffic):
        raise InputError(Note("bad-argument", "{--add}: no link has both an in and an out"))
    parts: dict[TrafficKey, list[Traffic]] = defaultdict(list)
    for each in traffic:
        parts[TrafficKey(each.link, "", each.service)].append(each)

    def add(key: TrafficKey) -> Traffic:
        first, *others = parts[key]
        if not others:
            return replace(first, direction="")
        total = add_traffic(parts[key])
        remarks = (Note("sum-of-directions", "in and out are added"), *total.remarks)
        return replace(total, direction="", capacity=first.capacity, remarks=remarks)

    return apply_to_links(add, parts, lambda key: parts[key][0].source)
