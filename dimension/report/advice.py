"""What one link's row comes to in a word or two: its state, and what to do about it."""

from functools import lru_cache
from typing import NamedTuple

from dimension.link.targets import overloaded
from dimension.report import money
from dimension.report.alternatives import PolicyRow
from dimension.report.links import LinkRow
from dimension.report.listings import Listings
from queues.integers import fitting

TOO_CLOSE, NOT_PROVEN = "too close to call", "not proven"

ports_in_words = lru_cache(maxsize=1024)(money.ports_in_words)


class Step(NamedTuple):
    """A purchase in words, the capacity that it buys, and its prices."""

    words: str
    bought: float
    price: float | None
    monthly_price: float | None


class Switch(NamedTuple):
    """A change of policy that is worth making, and whether it `avoids_upgrade` altogether."""

    policy: str
    avoids_upgrade: bool
    saving: float | None


def state(row: LinkRow) -> str:
    """The verdict on a link's installed capacity."""
    measures = row.answer.measures
    if row.defect:
        return "defect"
    if row.meets_targets is None:
        return "no capacity"
    if measures and measures.unseen_tail and row.answer.ratio <= 1:
        return NOT_PROVEN
    if row.sure is False:
        return TOO_CLOSE
    if row.meets_targets:
        return "ok"
    bundle = row.outcome.bundle(row.outcome.case)
    is_full = bundle and row.load_bps >= bundle.total * bundle.usable  # on an ordinary day too
    return "overloaded" if is_full and measures and overloaded(measures) else "misses"


def installed(row: LinkRow) -> float | None:
    """The capacity that the link has, in the direction that its row is about."""
    bundle = row.outcome.bundle(row.outcome.case)
    return bundle.total if bundle else None


def is_asymmetric(row: LinkRow) -> bool:
    """Whether the link's directions have different capacities."""
    return len(row.outcome.subject.sides) > 1


def risk_today(row: LinkRow) -> float | None:
    """The share of days that miss a target on what is installed."""
    if row.outcome.installed or row.outcome.by_policy or not installed(row):
        return row.installed_risk
    return row.risk


def short_anyway(listings: Listings) -> set[str]:
    """The links that miss a target on their installed capacity with nothing failed."""
    return {
        outcome.link.name
        for outcome in listings.study.links
        if any(outcome.loadings[case].failure is None for case in outcome.missing)
    }


def channels(row: LinkRow, capacity: float | None) -> int | None:
    """The calls that fit in a capacity, if the link carries nothing but calls of one rate."""
    link = row.answer.link
    rates = {calls.rate for calls in link.calls}
    if link.flows or len(rates) != 1 or capacity is None:
        return None
    return fitting(capacity, *rates)


def next_step(row: LinkRow) -> Step | None:
    """The first thing to buy for the link: an upgrade, or a port if it has none."""
    outcome = row.outcome
    stages = outcome.forecast.stages if outcome.forecast else ()
    if step := outcome.upgrade or next((s.step for s in stages if s.step.bought), None):
        words = f"buy {ports_in_words(step.rate, step.count)}"
        if step.adds_members:
            words = f"add {step.bought}x{ports_in_words(step.rate, 1)}"
        return Step(words, step.rate * step.bought, step.price, step.monthly_price)
    port = None if installed(row) or outcome.by_policy else outcome.port
    if forecast := outcome.forecast:
        due = forecast.runs_out if installed(row) else forecast.years[0].on
        port = next((year.port for year in forecast.years if due and year.on >= due), None)
    if port is None or not port.meets_targets:
        return None
    words = f"buy {ports_in_words(port.rate, port.count)}"
    return Step(words, port.total, port.price, port.monthly_price)


def action(row: LinkRow) -> str | None:
    """What to do about the link; None if it was not checked."""
    if row.defect:
        return "defect"
    if step := next_step(row):
        return step.words
    if row.meets_targets is None:
        return None
    is_enough = row.installed_meets_targets or not (row.alarming or row.runs_out)
    return "keep" if is_enough and installed(row) else "review"


def switch(row: LinkRow, policies: PolicyRow) -> Switch | None:
    """Under compare, the change of policy that spares the link an upgrade or a larger port."""
    if policies.best in (None, "any", policies.policy):
        return None
    best = next(each for name, each in row.outcome.by_policy.items() if name == policies.best)
    bundle, port = row.outcome.bundle(row.outcome.case), row.outcome.port
    if bundle and bundle.count == 1 and not bundle.spares and not is_asymmetric(row):
        own, least = row.answer.capacity, best.answer.capacity
        if own is not None and own <= bundle.member_capacity:
            return None
        if least is not None and least <= bundle.member_capacity:
            return Switch(str(policies.best), True, port.price if port else None)
    is_smaller = (policies.best_port_bps or 0.0) < (policies.port_bps or float("inf"))
    if is_smaller if policies.price_saving is None else policies.price_saving > 0:
        return Switch(str(policies.best), False, policies.price_saving)
    return None


def is_short_under_every_policy(row: LinkRow) -> bool:
    """Under compare, whether even the best policy needs more than the link has."""
    needs = [answer.capacity for answer in row.outcome.policies.values() if answer.capacity]
    bundle = row.outcome.bundle(row.outcome.case)
    return bool(bundle and needs and min(needs) > bundle.member_capacity * bundle.working)


def switches(listings: Listings) -> dict[str, Switch]:
    """Each link's change of policy that is worth making."""
    own = {row.name: row for row in listings.links.rows if row.answer is row.outcome.answer}
    found = ((each.link, switch(own[each.link], each)) for each in listings.policies.rows)
    return {name: change for name, change in found if change}


def by_urgency(listings: Listings) -> list[LinkRow]:
    """One row for each link, the most urgent first; under compare, those worth changing."""
    if listings.study.question != "compare":
        return listings.urgent
    changes = switches(listings)
    stuck = {row.link for row in listings.policies.rows if row.alarming}
    rows = (row for row in listings.urgent if row.answer is row.outcome.answer)
    return sorted(rows, key=lambda row: (row.name not in stuck, row.name not in changes))


def order_in_words(listings: Listings) -> str:
    """How `by_urgency` orders the links."""
    if listings.study.question != "compare":
        return "most urgent first"
    return "those worth changing first" if switches(listings) else "largest first"
