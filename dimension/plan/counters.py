"""When a plan's links have counters from which to estimate its demands, and what may be amiss."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

from dimension.notes import Note, count_rest
from dimension.plan.duplex import has_reverse, pair_directions
from dimension.plan.faults import Fault
from dimension.plan.fields import Demand, Link, Settings
from dimension.plan.spelling import suggest
from dimension.plan.subscribers import count_subscribers

if TYPE_CHECKING:
    from dimension.plan.plan import Plan

NOTHING_TO_REROUTE = (
    "means nothing without demands to reroute; add demands, give the links from, to and their "
    "measured loads, or remove it"
)
_LONE_ROW = (
    "link '{link}' has no opposite row, though most have; if each row is one direction, add it, "
    "with or without a load. If opposite rows are parallel links, set one_way to false"
)
#: The fields of a demand that do not count once it is part of the links' loads.
_OF_THE_LINKS = ("variation", "growth", "growth_high", "season", "as_of", "wander", "level_doubt")


def has_load(link: Link) -> bool:
    """Whether a link has any load of its own, written or from its subscribers."""
    return bool(count_subscribers(link)) or has_written_load(link)


def has_written_load(link: Link) -> bool:
    """Whether a link's row gives a load above zero, in either direction."""
    return any(load.value for load in (*link.load.values(), *link.reverse_load.values()))


def is_in_loads(demand: Demand, settings: Settings) -> bool:
    """Whether a demand is part of the links' own loads, where they have any."""
    return bool(settings.reconcile) if demand.basis is None else demand.basis != "added"


def is_estimated(links: Sequence[Link], demands: Sequence[Demand], settings: Settings) -> bool:
    """Whether demands are to be estimated from the loads of these links."""
    is_asked = (
        bool(settings.reconcile)
        or (settings.failures != "none" and not demands)
        or any(is_in_loads(demand, settings) for demand in demands)
        or any(link.measured_metric is not None for link in links)
    )
    return is_asked and any(link.to and has_load(link) for link in links)


def adds_demands(plan: "Plan") -> bool:
    """Whether some demand of a plan is routed on top of the links' own loads."""
    return not all(is_in_loads(demand, plan) for demand in plan.demands)


def find_lone_row(plan: "Plan") -> Link | None:
    """A row whose lack of an opposite keeps rows that mostly have one from being directions."""
    rows = [link for link in plan.links if link.to and not link.candidate]
    if plan.one_way is not None or not plan.is_routed or any(map(has_reverse, rows)):
        return None
    lone = [link.forward for link in pair_directions(rows, one_way=True) if link.is_one_way]
    return lone[0] if 0 < 3 * len(lone) < len(rows) else None


def check_counters(plan: "Plan") -> Iterator[Fault]:
    """The faults of rows whose pairing is in doubt, and of the nodes' totals."""
    if plan.is_estimated and (lone := find_lone_row(plan)):
        yield Fault("", _LONE_ROW.format(link=lone.name), ("from", "to"))
    yield from _check_totals(plan)


def _check_totals(plan: "Plan") -> Iterator[Fault]:
    """A fault for each total of a node that no link has, and for each negative one."""
    if not (plan.enters or plan.leaves):
        return
    nodes = {end: None for k in plan.links if not k.candidate for end in (k.from_, k.to) if end}
    for name in {**plan.enters, **plan.leaves}:
        if name not in nodes:
            fix = suggest(name, nodes) if nodes else "give the links their from and to"
            yield Fault("", f"node '{name}' has totals, but no link ends there; {fix}", ("to",))
        elif min(plan.enters.get(name, 0), plan.leaves.get(name, 0)) < 0:
            yield Fault("", f"node '{name}' has a negative total; give a rate of 0 or more")


def note_counters(plan: "Plan") -> Iterator[Note]:
    """Notes on demands that may be counted twice, and on what an estimate does not use."""
    measured = [link for link in plan.links if link.to and has_load(link)]
    if measured and plan.reconcile is None and any(d.basis is None for d in plan.demands):
        text = (
            "the demands are added to the own load of '{link}'{more}, so traffic that is in both "
            "counts twice{stay}. If those loads were measured, give {--reconcile:on}; if they are "
            "other traffic, set reconcile to false"
        )
        is_still = plan.failures != "none" and not plan.is_estimated
        stay = ", and no failure moves the links' own loads" * is_still
        yield Note("demands-added", text, measured[0].name, more=count_rest(measured), stay=stay)
    if not plan.is_estimated:
        if lone := find_lone_row(plan):
            yield Note("lone-row", _LONE_ROW, lone.name)
        if (plan.enters or plan.leaves) and (measured or plan.demands):
            text = (
                "what enters and leaves the nodes is used only to estimate demands; for that, give "
                "the links loads, and {option}"
            )
            option = Note("", "{--reconcile:on}" if plan.demands else "{--failures:links}")
            yield Note("unused-totals", text, option=option)
        return
    parts = [demand for demand in plan.demands if is_in_loads(demand, plan)]
    if idle := [n for n in _OF_THE_LINKS if any(getattr(d, n) is not None for d in parts)]:
        text = (
            "a demand that is part of the links' loads varies and grows as they do, so its own "
            "{fields} cannot count; give that to the links"
        )
        yield Note("unused-demand-fields", text, fields=" and ".join(idle))
    ends = {(link.from_, link.to) for link in measured if link.reverse_load}
    if ends and all((end, start) in ends for start, end in ends):
        yield Note(
            "rows-as-parallel",
            "every row has an opposite and two directions of its own, so they are parallel links; "
            "if two rows are the two ends of one link, keep one of them",
        )
