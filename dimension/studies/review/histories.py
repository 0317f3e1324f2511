"""Adding an export to the histories of a plan's links, through any change of names.

A history is kept under its link's name or, while no link is measured by it, under its series'.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeAlias

import numpy as np

from dimension.errors import InputError
from dimension.notes import Note
from dimension.plan.fields import Link
from dimension.plan.spelling import normalise, suggest
from dimension.progress import track_stage
from dimension.traffic.history import DailyHistory, join_histories, to_date
from dimension.traffic.weekly_levels import MOST_WEEKS

#: By name, the histories of each direction and service.
Histories: TypeAlias = dict[str, list[DailyHistory]]

#: The days of all series that a workbook holds. It always has room for a year of each.
MOST_VALUES, _FEWEST_DAYS = 11_000_000, 366
_LEAST_OVERLAP, _SAME = 3, 0.01  # days, and by how much they may differ, that show one series
_STALE_DAYS = 28  # a service or a direction that ends so long before its link's others has gone


@dataclass(frozen=True)
class UpdatedHistories:
    """All the histories with an export added, and what that export had.

    `exported` has each name in the export, with that of its history. `renamed` has the new name of
    each history that has one.
    """

    all: Histories
    exported: Mapping[str, str]
    renamed: Mapping[str, str]
    links: Sequence[Link]
    notes: Sequence[Note]

    @cached_property
    def current(self) -> Histories:
        """Those of the links, less any service or direction that is no longer measured."""
        found = {link.name: self.all[link.name] for link in self.links if link.name in self.all}
        return {
            name: [each for each in own if each.last_day > find_last_day(own) - _STALE_DAYS]
            for name, own in found.items()
        }

    @cached_property
    def last_day(self) -> int:
        """The last day on which any link was measured."""
        return max(map(find_last_day, self.current.values()))

    @property
    def unlisted(self) -> list[str]:
        """The series in the export that no link is measured by."""
        return [name for name in self.exported.values() if name not in self.current]


def find_last_day(own: Iterable[DailyHistory]) -> int:
    """The last day of any of these."""
    return max(each.last_day for each in own)


def group_histories(histories: Iterable[DailyHistory]) -> Histories:
    """The histories of each name."""
    found: Histories = defaultdict(list)
    for each in histories:
        found[each.link].append(each)
    return dict(found)


def add_export(
    old: Histories, export: Histories, links: Sequence[Link], source: str
) -> UpdatedHistories:
    """The histories with the export's days. Raises InputError if it is of other links, or old."""
    listed = {link.name: link for link in links}
    exported = {name: name for name in export} | _recognise_series(old, export, listed)
    new = {exported[name]: own for name, own in export.items()}
    if listed.keys().isdisjoint(new):
        first = next(iter(new), "")
        cause = f"has none of the plan's links, but '{first}'" if new else "has no whole busy hour"
        fix = f"; {suggest(first, listed)}, or type it under measured_as" * bool(new)
        raise InputError(f"{source}: {cause}{fix}. Nothing was changed")
    renamed = _follow_renames(old, new, listed)
    joined: Histories = {}
    # A history that came with its series is later than one that only had the name.
    for name in sorted(old, key=lambda name: (name in renamed, find_last_day(old[name]))):
        owner = renamed.get(name, name)
        joined[owner] = _join_parts(joined.get(owner, []), old[name], owner)
    _refuse_older(joined, {name: own for name, own in new.items() if name in listed}, source)
    joined |= {name: _join_parts(joined.get(name, []), own, name) for name, own in new.items()}
    order = [*(name for name in listed if name in joined), *sorted(joined.keys() - listed.keys())]
    kept, notes = _drop_oldest_days({name: joined[name] for name in order})
    return UpdatedHistories(kept, exported, renamed, links, notes)


def _recognise_series(
    old: Histories, export: Histories, listed: Mapping[str, Link]
) -> dict[str, str]:
    """The link that each unknown series goes on with: it last had it, or their days agree."""
    lost = [name for name in old if name not in export and name in listed]
    lost = [name for name in lost if not listed[name].measured_as]
    strangers = {own[0].series: name for name, own in export.items() if name not in listed}
    found = {
        strangers[old[name][0].series]: name for name in lost if old[name][0].series in strangers
    }
    fresh = {name: export[name] for name in strangers.values() if name not in {*old, *found}}
    return found | _pair_by_days(fresh, {n: old[n] for n in lost if n not in found.values()})


def _follow_renames(old: Histories, new: Histories, listed: Mapping[str, Link]) -> dict[str, str]:
    """The link that each history now belongs to, where that has another name."""
    by_series = {own[0].series: name for name, own in new.items() if name in listed}
    by_alias = {normalise(name): name for name in listed}
    for name, link in listed.items():
        if link.measured_as and len(new[name][0].series.split("; ") if name in new else ()) < 2:
            by_alias |= dict.fromkeys(map(normalise, link.measured_as.split_names()), name)
    found = {}
    for name, own in old.items():
        if name in listed and name in new and new[name][0].series == own[0].series:
            continue
        alias = None if name in listed else by_alias.get(normalise(name))
        found[name] = by_series.get(own[0].series) or alias or name
    orphans = {name: old[name] for name, to in found.items() if to not in {*listed, *new}}
    young = {n: own for n, own in new.items() if n in listed and n not in {*old, *found.values()}}
    return {name: to for name, to in (found | _pair_by_days(orphans, young)).items() if to != name}


def _pair_by_days(some: Histories, others: Histories) -> dict[str, str]:
    """Each of some names, with the only other whose loads are the same on the days of both."""

    def agree(first: DailyHistory, second: DailyHistory) -> bool:
        if min(first.last_day, second.last_day) < max(first.peaks.days[0], second.peaks.days[0]):
            return False
        _, here, there = np.intersect1d(first.peaks.days, second.peaks.days, return_indices=True)
        loads, theirs = first.peaks.loads[here], second.peaks.loads[there]
        is_telling = here.size >= _LEAST_OVERLAP and np.ptp(loads) > 2 * _SAME * loads.max()
        return bool(is_telling and np.allclose(loads, theirs, rtol=_SAME, atol=0))

    pairs = []
    for name, own in track_stage("Looking for renamed links", some.items()):
        pairs += [(name, other) for other, its in others.items() if agree(own[0], its[0])]
    firsts, seconds = ([pair[at] for pair in pairs] for at in (0, 1))
    return {a: b for a, b in pairs if firsts.count(a) == seconds.count(b) == 1}


def _join_parts(
    older: Sequence[DailyHistory], newer: Sequence[DailyHistory], name: str
) -> list[DailyHistory]:
    """The histories of one link. A lone service that has taken another name goes on under that."""
    left, found = list(older), []
    for each in newer:
        alike, rivals = (
            [other for other in own if (other.direction, other.kind) == (each.direction, each.kind)]
            for own in (left, newer)
        )
        same = [other for other in alike if other.service == each.service]
        for other in same or alike * (len(alike) == len(rivals) == 1):
            left = [kept for kept in left if kept is not other]
            each = join_histories(other, each)
        found.append(each)
    return [replace(each, link=name) for each in (*found, *left)]


def _refuse_older(old: Histories, new: Histories, source: str) -> None:
    known = max((find_last_day(old[name]) for name in new if name in old), default=0)
    if (last := max(map(find_last_day, new.values()))) < known:
        raise InputError(
            f"{source}: ends on {to_date(last)}, but the history goes on to {to_date(known)}, so "
            "nothing was changed; give a newer export, with this one beside it if it fills a gap"
        )


def _drop_oldest_days(histories: Histories) -> tuple[Histories, list[Note]]:
    """The histories without the days that no forecast uses, or that a workbook has no room for."""
    every = [each for own in histories.values() for each in own]
    if (room := min(MOST_VALUES // len(every), 7 * (MOST_WEEKS + 1))) < _FEWEST_DAYS:
        raise InputError(
            f"there are {len(every):,} series, and a workbook holds a year of at most "
            f"{MOST_VALUES // _FEWEST_DAYS:,}; review each region with its own plan and export"
        )
    first = find_last_day(every) + 1 - room
    if all(each.peaks.days[0] >= first for each in every):
        return histories, []
    text = (
        "the history now starts on {day}, as a workbook keeps {room:,} days; older ones keep more"
    )
    kept = group_histories(filter(None, (each.keep_from(first) for each in every)))
    return kept, [Note("history-cut", text, day=to_date(first), room=room)]
