"""One link's answer in plain sentences."""

import math
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import chain

from dimension.errors import InputError
from dimension.plan.plan import Plan
from dimension.plan.spelling import plain, suggestion
from dimension.report import advice
from dimension.report.links import LinkRow
from dimension.report.listings import Listings
from dimension.report.measures import measures_of
from dimension.report.money import OrderRow, ports_in_words
from dimension.report.services import ServiceRow
from dimension.report.words import (
    cost,
    counted,
    days_a_year,
    listed,
    measures_in_words,
    month,
    rate,
    rule_name,
    sentences,
    styled,
    target_in_words,
)
from dimension.search.load_cases import CEILING
from reports.tables import Table

_WORST_DAYS = 3


def link_named(plan: Plan, name: str) -> str:
    """The name of the link that is meant, whatever its case and gaps. Raises InputError if none."""
    names = [link.name for link in plan.links]
    alike = [each for each in names if plain(each) == plain(name)]
    if name not in names and len(alike) != 1:
        raise InputError(f"there is no link '{name}'; {suggestion(name, names)}")
    return name if name in names else alike[0]


def row_named(listings: Listings, name: str) -> LinkRow:
    """The row of the link that is meant. Raises InputError if there is none."""
    name = link_named(listings.study.plan, name)
    link = next(link for link in listings.study.plan.links if link.name == name)
    rows = advice.by_urgency(listings)
    # A row that is the way back of another is reported with that one.
    back = (
        r
        for r in rows
        if link.to and (r.outcome.link.to, r.outcome.link.from_) == (link.from_, link.to)
    )
    if row := next(chain((row for row in rows if row.name == name), back), None):
        return row
    raise InputError(f"link '{name}' was not measured; {suggestion(name, listings.urgent_names)}")


class Explainer:
    """Explains the links of one study."""

    def __init__(self, listings: Listings) -> None:
        self._listings, self._study = listings, listings.study

    def explain(self, row: LinkRow, needed: float | None = None) -> list[str | Table]:
        """Paragraphs, then the link's measures. `needed` is its least capacity, if found since."""
        if row.defect:
            return [sentences(["a defect in this program stopped this link", row.problem])]
        paragraphs = (
            [self._need(row, needed), *self._case(row)],
            [
                *(*self._today(row), *self._policies(row), *self._replay(row)),
                *(*self._future(row), *self._rule(row)),
            ],
            [f"note: {note}" for note in _notes(row)],
        )
        table = measures_of(self._services[row.name], self._study.question == "simulate")
        blocks: list[str | Table] = [text for text in map(sentences, paragraphs) if text]
        if table.rows and self._study.question != "replay":
            blocks += [self._measured_at(row), table]
        return blocks

    @cached_property
    def _services(self) -> dict[str, list[ServiceRow]]:
        pairs = zip(self._listings.links.rows, self._listings.services_by_link, strict=True)
        return {row.name: services for row, services in pairs if row.answer is row.outcome.answer}

    @cached_property
    def _orders(self) -> dict[str, list[OrderRow]]:
        found: dict[str, list[OrderRow]] = {}
        for order in self._listings.orders.rows:
            found.setdefault(order.link, []).append(order)
        return found

    @cached_property
    def _switches(self) -> dict[str, advice.Switch]:
        return advice.switches(self._listings)

    def _need(self, row: LinkRow, needed: float | None) -> str:
        """The load, what is added for busy days, and what for queueing."""
        outcome = row.outcome
        needed, case = _need_and_its_case(row, needed)
        load, design = outcome.written(case).load, outcome.subject.cases[case].load
        if not design:
            return "it has no load"
        if needed is None:
            busy = f", and {rate(design)} on a busy day" if outcome.subject.varies else ""
            return f"its load is {rate(load)}{busy}"
        why = "for queueing" if row.answer.link.flows else "for calls that happen to coincide"
        if (ceiling := outcome.subject.ceiling) and needed * ceiling <= load * (1 + 1e-9):
            why = f"to stay within {styled(ceiling, 'percent')} utilisation"
        elif needed < design:
            why = "since it can be boosted" if row.answer.link.boost else "for traffic turned away"
        amount = rate(needed)
        if (number := advice.channels(row, needed)) is not None:
            amount = f"{counted(number, 'channel')}, or {amount}"
        days, rest = _added(design - load, load), _added(needed - design, load)
        is_said = self._study.question == "size" and not self._study.links[1:]  # by the verdict
        parts = f"its load of {rate(load)}, {days} for busy days, and {rest} {why}"
        return f"those {rate(needed)} are {parts}" if is_said else f"it needs {amount}: {parts}"

    def _case(self, row: LinkRow) -> Iterator[str]:
        where = [f"in the direction '{row.direction}'"] if row.direction else []
        where += [f"with {row.failure} down"] if row.failure else []
        if where:
            yield f"its worst case is {', '.join(where)}"
        if len(needs := row.outcome.needs) == 2 and None not in needs and self._study.links[1:]:
            forth, back = (rate(need or 0.0) for need in needs)
            yield f"its two directions need {forth} and {back}"
        link = row.answer.link
        if link.calls and link.flows and link.policy != "integrated" and row.stream_capacity_bps:
            yield f"calls may take up to {rate(row.stream_capacity_bps)}"

    def _today(self, row: LinkRow) -> Iterator[str]:
        bundle, question = row.outcome.bundle(row.outcome.case), self._study.question
        if bundle:
            used = styled(row.installed_utilisation or 0.0, "share")
            usable = f" ({self._study.plan.usable} usable)" if bundle.usable < 1 else ""
            ports = ports_in_words(bundle.rate, bundle.count)
            yield f"it has {ports}{usable}, of which the load is {used}"
            if bundle.spares and self._study.question != "replay":
                yield f"it must hold with {counted(bundle.spares, 'member')} down"
        if bundle and question not in ("compare", "replay"):
            yield self._verdict(row)
        if row.headroom is not None and 0 < row.headroom < math.inf:
            change, target = abs(row.headroom - 1), target_in_words(row.binding, row.answer.link)
            by = styled(change, "share" if change >= 0.01 else "error")
            limit = f", limited by {target}" if target else ""
            yield (
                f"its loads can grow by {by}{limit}"
                if row.headroom >= 1
                else f"its loads must fall by {by}"
            )
        if row.max_subscribers is not None and row.outcome.link.subscribers is not None:
            reached = row.subscribers_reached
            when = f", a number reached in {month(reached)}" if reached else ""
            yield f"it can serve {counted(row.max_subscribers, 'subscriber')}{when}"
        if (step := advice.next_step(row)) and question != "forecast":
            price = cost(step.price, step.monthly_price, self._study.plan)
            yield f"{step.words}, for {price}{_in_all(step.monthly_price)}" if price else step.words

    def _verdict(self, row: LinkRow) -> str:
        today = row.outcome.installed or row.answer
        target, risk = target_in_words(today.binding, today.link), advice.risk_today(row)
        which = f" ({target})" if target else ""
        if not row.outcome.installed and advice.state(row) == advice.NOT_PROVEN:
            return "the run was too short to show whether that is enough"
        if not row.outcome.installed and advice.state(row) == advice.TOO_CLOSE:
            likely = "meets" if today.meets_targets else "misses"
            return f"it is {advice.TOO_CLOSE}: it {likely} a target{which} by less than the error"
        if today.meets_targets:
            return "that is enough" + (
                f": it misses a target on {days_a_year(risk)}" if risk else ""
            )
        often = f" on {days_a_year(risk)}" if risk and today.binding != CEILING else ""
        return f"that is too little: it misses a target{which}{often}"

    def _policies(self, row: LinkRow) -> Iterator[str]:
        if not (answers := row.outcome.policies):
            return
        needs = [f"{rate(a.capacity)} if {name}" for name, a in answers.items() if a.capacity]
        if needs:
            yield f"it needs {listed(needs)}"
        if change := self._switches.get(row.name):
            gain = "avoids an upgrade" if change.avoids_upgrade else "allows a smaller port"
            yield f"changing from {row.policy} to {change.policy} {gain}"
        elif needs:
            yield f"no change from {row.policy} saves a port"

    def _replay(self, row: LinkRow) -> Iterator[str]:
        if (replay := row.outcome.replay) is None:
            return
        own, rule = replay.misses, replay.rule_misses
        hours = f"{styled(own.hours, 'number')} hour{'s' * (own.hours != 1)}"
        yield f"it first misses a target at a load of {rate(replay.limit)}"
        yield (
            f"that was passed on {own.days:,} of {counted(replay.days_measured, 'measured day')}, "
            f"for {hours} in all ({counted(own.busy_hours, 'busy hour')})"
            if own.days
            else f"that was never passed: the peak was {rate(replay.peak)}"
        )
        missed = (day for day in replay.days if day.hours_missed)
        worst = sorted(missed, key=lambda day: day.limit / day.peak)[:_WORST_DAYS]
        if worst:
            yield "the worst: " + listed([f"{styled(d.on, 'day')} ({rate(d.peak)})" for d in worst])
        yield (
            f"the {rule_name(self._study.utilisation)}'s {rate(replay.rule_capacity)} would have "
            f"missed on {counted(rule.days, 'day')}"
        )

    def _future(self, row: LinkRow) -> Iterator[str]:
        if (forecast := row.outcome.forecast) is None:
            return
        first, last = forecast.years[0], forecast.years[-1]
        if forecast.runs_out and forecast.runs_out > first.on:
            yield f"it runs out in {month(forecast.runs_out)}"
        elif advice.installed(row) and not forecast.runs_out:
            yield f"it does not run out by {month(last.on)}"
        if last.capacity:
            yield f"by {month(last.on)} it needs {rate(last.capacity)}"
        for order in self._orders.get(row.name, ()):
            price = cost(order.price, order.monthly_price, self._study.plan)
            price += _in_all(order.monthly_price)
            when = f"in {month(order.ordered)}" if order.ordered else "beyond the budget"
            yield f"{when}: {order.action.replace('new', 'buy')}, for {price}"
        if row.name not in self._orders and (step := advice.next_step(row)):
            due = forecast.order_by or first.on
            yield f"{step.words}, ordering " + (f"by {month(due)}" if due > first.on else "now")

    def _rule(self, row: LinkRow) -> Iterator[str]:
        if (rule := row.outcome.rule) and rule.capacity:
            port = rule.port
            asked, bought = _enough(rule.meets_targets), _enough(port.meets_targets)
            yield (
                f"the {rule_name(self._study.utilisation)} asks for {rate(rule.capacity)} "
                f"({asked}), and buys {ports_in_words(port.rate, port.count)} ({bought})"
            )

    def _measured_at(self, row: LinkRow) -> str:
        is_sized = self._study.question in ("size", "compare") or not advice.installed(row)
        day = "on a busy day" if row.outcome.subject.varies else "in the busy hour"
        share = ", against its share of the targets" if self._study.end_to_end else ""
        return f"At the capacity {'needed' if is_sized else 'installed'}, {day}{share}:"


def _need_and_its_case(row: LinkRow, found: float | None) -> tuple[float | None, int]:
    """The least capacity for the row's direction, if it is known, and the case that it is for."""
    outcome = row.outcome
    if not outcome.is_of_a_member and row.meets_targets is not None:
        return row.answer.capacity, outcome.case
    cases: Sequence[int] = range(len(outcome.subject.cases))
    if advice.is_asymmetric(row):  # what the study found is then for both directions at once
        cases = next(side.cases for side in outcome.subject.sides if outcome.case in side.cases)
    else:
        found = outcome.forecast.years[0].capacity if outcome.forecast else row.needed_bps or found
    if found is None:
        return None, outcome.case
    return found, max(cases, key=lambda case: outcome.subject.cases[case].load)


def _notes(row: LinkRow) -> list[str]:
    """A link's problem and doubts, each once, with its measures in a planner's words."""
    doubts = row.doubts or ""
    notes = filter(None, (None if (row.problem or "") in doubts else row.problem, doubts))
    return [measures_in_words(note, row.answer.link) for note in notes]


def _added(amount: float, load: float) -> str:
    """As in '2 Gb/s more', '20 kb/s less' and 'nothing'."""
    if abs(amount) <= 1e-9 * load:
        return "nothing"
    return f"{rate(abs(amount))} {'more' if amount > 0 else 'less'}"


def _in_all(monthly_price: float | None) -> str:
    """What follows a lease, which is that of all the link's ports and not just the new ones."""
    return "" if monthly_price is None else " in all"


def _enough(meets_targets: bool) -> str:
    return "enough" if meets_targets else "too little"
