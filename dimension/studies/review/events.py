"""What a planner should look into: interfaces that came, went or changed, and doubtful values."""

import math
from collections.abc import Iterator, Mapping, Sequence
from datetime import date

from dimension.notes import Note
from dimension.plan.fields import Link
from dimension.plan.measured import list_typed_fields
from dimension.plan.plan import Plan
from dimension.plan.units import format_quantity
from dimension.plan.values import Capacity, Growth, Rate
from dimension.studies.forecast.months import add_months
from dimension.studies.review.histories import UpdatedHistories, find_last_day
from dimension.studies.review.memory import ReviewRecord
from dimension.traffic.history import DailyHistory, to_date

_SILENT_DAYS = 7  # a link whose samples end so long before the others' has vanished
#: A typed load or busy day is questioned if it is over this many times the measured one, or under.
_CONTRADICTS = 1.2
_YOUNG_DAYS = 91
_LIKE = 5  # times the load, within which a new series may be a vanished one


def list_interface_events(
    histories: UpdatedHistories, baseline: ReviewRecord | None
) -> Iterator[Note]:
    """Notes on links and series that are new, gone or renamed, and on speeds that have changed."""
    before, known = (baseline.links, {*baseline.unlisted}) if baseline else ({}, set())
    for link in histories.links:
        name, was = link.name, before.get(link.name)
        if was and was.name != name:
            yield Note("renamed", "was called '{old}', and keeps its history", name, old=was.name)
        if not (own := histories.current.get(name)):
            text = "has no series; if it has another name there, type that under measured_as"
            yield Note("not-measured", text, name)
            continue
        if (last := find_last_day(own)) < histories.last_day - _SILENT_DAYS:
            text = "has no samples since {day}, so its forecast goes on from then{hint}"
            yield Note(
                "vanished", text, name, day=to_date(last), hint=_guess_series(own, histories)
            )
        first = min(each.peaks.days[0] for each in own)
        if len(own) < len(histories.all[name]) and first > last - _YOUNG_DAYS:
            text = "its days before {day} are of another direction or service, and are not used"
            yield Note("contradicted", text, name, day=to_date(first))
        if was and was.series not in (None, own[0].series) and was.name == name:
            text = "is now measured as '{new}', not '{old}', and keeps its history"
            yield Note("renamed", text, name, new=own[0].series, old=was.series)
        if was and was.port_speed and own[0].port_speed not in (None, was.port_speed):
            old, new = Rate(was.port_speed), Rate(own[0].port_speed or 0)
            yield Note(
                "speed-changed", "its port speed went from {old} to {new}", name, old=old, new=new
            )
    for name in (name for name in histories.unlisted if name not in known):
        text = "is in the series but not in the plan; its days are kept until you add its row"
        yield Note("new-interface", text, name)
    for name in sorted(before.keys() - {link.name for link in histories.links}):
        yield Note("removed", "is no longer in the plan; its days are kept", name)


def _guess_series(own: Sequence[DailyHistory], histories: UpdatedHistories) -> str:
    """A hint at the series of no link that began as this one ended, with the load nearest to it."""
    level, ratios = own[0].peaks.loads[-28:].mean(), {}
    for name in histories.unlisted:
        other = histories.all[name][0].peaks
        if other.days[0] >= own[0].last_day - 28 and level and (load := other.loads[:28].mean()):
            ratios[name] = max(load / level, level / load)
    best = min(ratios, key=ratios.__getitem__, default="")
    if ratios.get(best, math.inf) < _LIKE:
        return f"; if it is now '{best}', type that under measured_as"
    return ""


def postpone_late_orders(
    plan: Plan, speeds: Mapping[str, float], start: date
) -> tuple[Plan, list[str]]:
    """The plan with each late order expected in the month after `start`, and their links.

    An order is late if its month is over and the port's measured speed is still below it.
    """
    late = [
        link.name
        for link in plan.links
        if (link.delivery or start) < start
        and speeds.get(link.name, math.inf) < (link.on_order or 0)
    ]
    later = {"delivery": add_months(start, 1)}
    links = [link.model_copy(update=later) if link.name in late else link for link in plan.links]
    return plan.model_copy(update={"links": links}) if late else plan, late


def list_late_orders(
    plan: Plan, late: Sequence[str], speeds: Mapping[str, float]
) -> Iterator[Note]:
    """A note on each of the links that are late, given the plan as it was typed."""
    text = "{order} was due in {month}, but its port speed is still {speed}; correct its delivery"
    for link in (link for link in plan.links if link.name in late):
        order, speed = link.on_order, Rate(speeds[link.name])
        yield Note("late-delivery", text, link.name, order=order, month=link.delivery, speed=speed)


def question_typed_values(
    typed: Plan, measured: Sequence[Link], speeds: Mapping[str, float]
) -> Iterator[Note]:
    """A note for each typed value that the measurements contradict. It is used all the same."""
    found = {link.name: link for link in measured}
    for link in (link for link in typed.links if link.name in found):
        for field, given, seen in _list_contradictions(typed, link, found[link.name], speeds):
            text = "the typed {field} of {given} is used, but {seen}"
            yield Note("contradicted", text, link.name, field=field, given=given, seen=seen)


def _list_contradictions(
    plan: Plan, link: Link, found: Link, speeds: Mapping[str, float]
) -> Iterator[tuple[str, object, str]]:
    typed = list_typed_fields(link, [*found.load, *found.reverse_load])
    speed = speeds.get(link.name)
    if speed and type(link.capacity) is Capacity and speed not in (link.capacity, link.on_order):
        yield "capacity", link.capacity, f"its port speed is {Rate(speed)}"
    for way, word in (("load", ""), ("reverse_load", " out")):
        ways = [getattr(found, way)] if link.reverse_load else [found.load, found.reverse_load]
        for name, load in typed.get(way, {}).items():
            own = [
                each[name].value for each in ways if name in each and each[name].kind == load.kind
            ]
            if own and _differ(load.value, max(own)):
                seen = format_quantity(max(own), load.kind, 3)
                yield f"{name}{word} load", load, f"{seen} was measured"
    given, seen_variation = typed.get("variation"), found.variation
    if given is not None and seen_variation is not None and _differ(1 + given, 1 + seen_variation):
        yield "variation", given, f"{seen_variation} was measured"
    growths = (typed.get("growth"), *(s.growth for s in plan.services if s.name in found.load))
    growth = next((each for each in (*growths, plan.growth) if each is not None), None)
    if growth is not None and (fit := found.fitted) and fit.source == "measured":
        low = round((1 + fit.growth) ** 2 / (1 + fit.growth_high) - 1, 3)
        if not low <= growth <= fit.growth_high:
            yield "growth", growth, f"its history shows {Growth(low)} to {Growth(fit.growth_high)}"


def _differ(first: float, second: float) -> bool:
    return max(first, second) > _CONTRADICTS * min(first, second)
