"""What an estimate rests on, and the places whose counters no routing explains."""

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from dimension.network.routes import Indices
from dimension.notes import Note, count_rest
from dimension.plan.units import format_quantity
from dimension.studies.estimate.counters import PlanCounters
from dimension.studies.estimate.demands import DemandEstimate
from dimension.studies.estimate.suspects import find_suspects
from queues.arguments import Floats

_MOST_PLACES, _MOST_NAMED = 2, 3
#: Sums at a node that differ by more than this many of their errors do not balance.
_UNBALANCED = 4.0
#: A known demand is named if the counters move it by more than this share.
_MOVED = 0.15
#: A link is idle with less than this share of the load that gravity would route over it.
_IDLE = 0.01


class CounterFit(NamedTuple):
    """One counter in the network's busy hour, and what the demands make of it."""

    place: int
    name: str
    measured: float
    explained: float
    is_unexplained: bool


def list_fits(estimate: DemandEstimate) -> list[CounterFit]:
    """Every counter beside the estimate."""
    every, hour = estimate.counters, estimate.counters.busy_hour
    counters, demands = every.take(hour), estimate.hourly[:, hour]
    columns = (
        counters.values,
        np.asarray(counters.shares @ demands),
        counters.find_unexplained(demands),
    )
    places = every.measured.tolist()
    own = (places, map(every.name_place, places), *(column.tolist() for column in columns))
    return list(map(CounterFit, *own))


def list_estimate_notes(estimate: DemandEstimate) -> Iterator[Note]:
    """The faults of the counters first, and then how they were read."""
    yield from (unbalanced := list(_note_imbalance(estimate.counters)))
    yield from _note_unexplained(estimate, is_balanced=not unbalanced)
    yield from _note_idle_links(estimate)
    yield from _note_moved_demands(estimate)
    yield from _note_reading(estimate.counters)


def _note_reading(counters: PlanCounters) -> Iterator[Note]:
    count, records = len(counters.arcs), [record for record in counters.records if record.to]
    ways = "each link's one load is taken to run both ways"
    if any(record.reverse_load for record in records):
        ways = "'in' is taken to run from 'from' to 'to', and 'out' back"
    elif any(a.name != b.name for a, b in zip(records[::2], records[1::2], strict=True)):
        ways = "each row's load runs from 'from' to 'to'"
    totals = int((counters.measured >= count).sum())
    yield Note(
        "demands-estimated",
        "the demands are estimated from the links' loads{totals}{hours}; {ways}",
        totals=f" and {totals:,} of the nodes' totals" * bool(totals),
        hours=", in each hour of the day" * (counters.profiles.shape[1] > 1),
        ways=ways,
    )
    if counters.has_other_days:
        text = "the nodes' totals are not from the series, so only their proportions count"
        yield Note("totals-scaled", text)
    yield from _note_blank_services(counters)
    if missing := np.flatnonzero(counters.is_built & np.isnan(counters.loads[:count])).tolist():
        text = "there is no counter for {place}{more}, so that load is estimated too"
        text += "; without what enters and leaves the nodes, it can be far off" * (not totals)
        name, place = counters.records[missing[0] & ~1].name, counters.name_place(missing[0])
        yield Note("counter-missing", text, name, place=place, more=count_rest(missing))
    if counters.profiles.shape[1] == 1 and any(record.fitted for record in records):
        yield Note(
            "own-peaks",
            "the links have no day_profile, so they are all taken to peak in the same hour, which "
            "can ask for too much; to measure it, give busy-hour the links with their from and to",
        )


def _note_blank_services(counters: PlanCounters) -> Iterator[Note]:
    """The counters that lack a service which most have. That is no load, and no missing counter."""
    arcs = [at for at in counters.measured.tolist() if at < len(counters.arcs)]
    loads = {at: counters.records[at].load for at in arcs}
    for name, count in Counter(name for load in loads.values() for name in load).items():
        if count > len(loads) / 2 and (blank := [at for at in loads if name not in loads[at]]):
            text = (
                "{place}{more} has other loads and no {name}, so it is taken to carry none; write "
                "0 if so, or else empty all its loads to have them estimated"
            )
            link, place = counters.records[blank[0] & ~1].name, counters.name_place(blank[0])
            more = count_rest(blank, form=" (like {} more)")
            yield Note("service-blank", text, link, place=place, more=more, name=name)


def _note_unexplained(estimate: DemandEstimate, *, is_balanced: bool) -> Iterator[Note]:
    """The counters that are missed by most, each with what it shows and what would fit."""
    missed = [fit for fit in list_fits(estimate) if fit.is_unexplained]
    missed.sort(key=lambda fit: -abs(fit.measured - fit.explained))
    if not missed:
        return
    counters = estimate.counters
    arcs = [fit.place & ~1 for fit in missed if fit.place < len(counters.arcs)]
    places = "; ".join(
        f"{fit.name} is {_format_rate(fit.measured)}, and the routes give "
        + _format_rate(fit.explained)
        for fit in missed[:_MOST_PLACES]
    )
    suspects = find_suspects(estimate, [fit.place for fit in missed]) if is_balanced else {}
    names = [counters.records[arc].name for arc in (*(2 * link for link in suspects), *arcs)]
    fix = "Look there for a wrong metric or a missing link"
    if suspects:
        fix = "They would be explained by " + ", or ".join(
            f"a {'higher' if factor > 1 else 'lower'} metric on '{name}'"
            for name, factor in zip(names[:_MOST_NAMED], suspects.values(), strict=False)
        )
    yield Note(
        "counters-unexplained",
        "no demands explain the counters, so loads under failure may be far off: {places}{more}. "
        "{fix}. If the counters are only rough, or of different hours, raise counter_error",
        next(iter(names), None),
        places=places,
        more=count_rest(missed, _MOST_PLACES, " (and {} more)"),
        fix=fix,
    )


def _note_imbalance(counters: PlanCounters) -> Iterator[Note]:
    """The nodes at which more or less arrives than goes on, which no metric can explain."""
    taken, count = counters.take(counters.busy_hour), len(counters.arcs)
    values, errors = np.full((2, len(counters.loads)), np.nan)
    values[counters.measured], errors[counters.measured] = taken.values, taken.errors
    tails, heads = counters.arcs[counters.is_built].T

    def add_up(each: Floats, nodes: Indices) -> Floats:
        built = each[:count][counters.is_built]
        return np.bincount(nodes, built, len(counters.nodes)).astype(float)

    through = add_up(values, heads) - add_up(values, tails)
    own = np.subtract(*values[count:].reshape(2, -1))
    variances = add_up(errors**2, heads) + add_up(errors**2, tails)
    limit = _UNBALANCED * np.sqrt(variances + np.add(*errors[count:].reshape(2, -1) ** 2))
    odd = np.flatnonzero(np.abs(own + through) > limit).tolist()
    odd.sort(key=lambda node: own[node] + through[node])
    if not odd:
        return
    if 2 * (np.abs(own - through) > limit).sum() < len(odd):
        yield Note(
            "directions-swapped",
            "the nodes' totals only balance if every link's load runs the other way; swap the "
            "headers 'in' and 'out', or 'from' and 'to', or 'enters' and 'leaves'",
        )
        return
    gaps = {counters.nodes[node]: float(own[node] + through[node]) for node in (odd[-1], odd[0])}
    is_pair = min(gaps.values()) < 0 < max(gaps.values())
    yield Note(
        "node-unbalanced",
        "the counters do not balance: {gaps}{more}; {fix}",
        gaps=", and ".join(
            f"{_format_rate(abs(gap))} {'more' if gap > 0 else 'less'} reaches {node} than goes on"
            for node, gap in gaps.items()
        ),
        more=count_rest(odd, 2, " (and so at {} more)"),
        fix="a link between those two may be missing" if is_pair else "look for a missing link",
    )


def _note_idle_links(estimate: DemandEstimate) -> Iterator[Note]:
    """Links that carry nothing where the routes would load them. Nil demands would explain that."""
    counters, count = estimate.counters, len(estimate.counters.arcs)
    routed = counters.shares[:count] @ estimate.prior.apply_gravity(estimate.sizes)
    expected, loads = routed.reshape(-1, 2), counters.loads[:count].reshape(-1, 2)
    is_idle = (loads < _IDLE * expected).all(axis=1)
    if idle := np.flatnonzero(is_idle & (expected.max(axis=1) > 0.1 * np.nanmean(loads))).tolist():
        text = (
            "link '{link}'{more} carries next to nothing, though its metric puts it on busy "
            "routes; check that metric, and that the link was up"
        )
        more = count_rest(idle, form=" (and {} more)")
        yield Note("link-idle", text, counters.records[2 * idle[0]].name, more=more)


def _note_moved_demands(estimate: DemandEstimate) -> Iterator[Note]:
    """The demands that were given as known, and that the counters have changed much."""
    given, sizes = estimate.prior.given, estimate.hourly[:, estimate.counters.busy_hour]
    gaps = np.where(estimate.is_known, np.abs(sizes - given), 0.0)
    if moved := np.flatnonzero(gaps > _MOVED * given).tolist():
        at = max(moved, key=lambda at: gaps[at])
        start, end = (estimate.counters.nodes[node] for node in estimate.prior.ends[at])
        yield Note(
            "demands-moved",
            "to fit the counters, the demand from {start} to {end} is taken as {now} and not "
            "{given}{more}",
            start=start,
            end=end,
            now=_format_rate(sizes[at]),
            given=_format_rate(given[at]),
            more=count_rest(moved, form=f"; {{}} more moved by over {_MOVED:.0%}"),
        )


def _format_rate(bits: float) -> str:
    return format_quantity(round(float(bits)), "rate", 3)
