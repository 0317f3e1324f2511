"""Sizing for an even split of the end-to-end targets and for the cheapest, then confirming both."""

import math
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

from dimension.equipment.ports import PortRange
from dimension.notes import Note
from dimension.studies.end_to_end.measuring import find_links_of_missing, measure_demands
from dimension.studies.end_to_end.split import find_least_split
from dimension.studies.findings import DemandOutcome
from dimension.studies.subjects import Subject, scale_shares
from dimension.studies.survey import Survey

if TYPE_CHECKING:
    from dimension.studies.size import SizeFindings

#: Sizes links, and gives the answer for each of their load cases.
Sizer: TypeAlias = "Callable[[Sequence[Subject]], list[SizeFindings]]"

_TIGHTENING = 1.25
_MOST_TIGHTENINGS = 10
_WORTH_A_NOTE = 1e-3


class SizedNetwork(NamedTuple):
    """Links sized for their shares of the end-to-end targets, and what the demands then get."""

    subjects: list[Subject]
    found: "list[SizeFindings]"
    demands: list[DemandOutcome]
    notes: list[str]


def size_for_best_split(survey: Survey, ports: PortRange, size: Sizer) -> SizedNetwork:
    """Size for the split of the targets that costs least, or for an even one if that is better."""
    even = _size_and_confirm(survey, size, survey.subjects)
    subjects = find_least_split(survey, ports, even.found)
    if subjects is None:
        return even
    uneven = _size_and_confirm(survey, size, subjects)
    before, after = (_score(ports, sized) for sized in (even, uneven))
    if before <= after:
        return even
    part, what = (1, "cost") if after[1] < before[1] else (2, "capacity")
    saving = 1 - after[part] / before[part] if after[0] == before[0] else 0.0
    note = Note(
        "uneven-split",
        "the end-to-end targets are split unevenly, which saves {saving:.1%} of the {what}",
        saving=saving,
        what=what,
    )
    return uneven._replace(notes=[*uneven.notes, note]) if saving >= _WORTH_A_NOTE else uneven


def _score(ports: PortRange, sized: SizedNetwork) -> tuple[int, float, float]:
    """What is missed, then the cost, then the capacity: the less the better."""
    missed = sum(demand.meets_targets is False for demand in sized.demands)
    missed += sum(not (found.port and found.port.meets_targets) for found in sized.found)
    pairs = zip(sized.subjects, (found.port for found in sized.found), strict=True)
    cost = math.fsum(s.own_ports(ports).cost(port.rate, port.count) for s, port in pairs if port)
    return missed, round(cost, 6), math.fsum(f.answer.capacity or 0.0 for f in sized.found)


def _size_and_confirm(survey: Survey, size: Sizer, subjects: list[Subject]) -> SizedNetwork:
    """Size the links, measure the demands, and tighten the links of any that misses a target.

    Shares that add up to the targets suffice unless thinning one service raises another's blocking.
    """
    assert survey.network is not None
    subjects, found = list(subjects), size(subjects)
    demands, notes = measure_demands(survey.network, found, survey.workers)
    for _ in range(_MOST_TIGHTENINGS):
        links = find_links_of_missing(survey.network, demands)
        if not links:
            break
        for link in links:
            subjects[link] = scale_shares(subjects[link], 1 / _TIGHTENING, 1 / _TIGHTENING)
        resized = size([subjects[link] for link in links])
        for link, findings in zip(links, resized, strict=True):
            found[link] = findings
        demands, notes = measure_demands(survey.network, found, survey.workers)
    return SizedNetwork(subjects, found, demands, notes)
