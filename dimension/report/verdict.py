"""What a study comes to, in a sentence or two."""

import math
from collections.abc import Iterable, Sequence
from datetime import date

from dimension.link.targets import targets
from dimension.report.advice import (
    NOT_PROVEN,
    TOO_CLOSE,
    channels,
    installed,
    is_short_under_every_policy,
    next_step,
    state,
    switches,
)
from dimension.report.links import LinkRow
from dimension.report.listings import Listings
from dimension.report.measures import WIDE
from dimension.report.words import (
    cost,
    counted,
    days_a_year,
    listed,
    money,
    month,
    rate,
    rule_name,
    sentences,
    some_of,
    styled,
)
from dimension.studies.budget import no_port_from

TITLES = {
    "size": "Capacity needed",
    "check": "Installed capacity against targets",
    "compare": "Capacity needed under each policy",
    "simulate": "Installed capacity, simulated",
    "forecast": "Upgrade plan",
    "replay": "Measured days against capacity",
}


def headline(listings: Listings) -> str:
    """The answer to the question, for a reader who reads nothing else."""
    study = listings.study
    clauses = []
    if defects := len(listings.defects):
        where = some_of(defects, len(study.links))
        clauses.append(f"a defect in this program, not in the plan, stopped {where}")
    if defects < len(study.links):
        clauses += {
            "size": _sized,
            "check": _checked,
            "compare": _compared,
            "simulate": _simulated,
            "forecast": _forecast,
            "replay": _replayed,
        }[study.question](listings)
    judged = [d.meets_targets for d in study.demands if d.meets_targets is not None]
    if judged and (_has_targets(listings) or not all(judged)):
        noun = "demand" if len(judged) == len(study.demands) else "measured demand"
        clauses.append(f"end to end, {_missing(judged, noun)}")
    for share, service, *_ in listings.losses[:1]:
        where = some_of(len(listings.losses), len(study.links))
        lost = (
            f"up to {share:.0%} of a service"
            if listings.losses[1:]
            else f"{share:.0%} of {service}"
        )
        clauses.append(f"on {where}, {lost} is refused or cut short, which no target limits")
    return sentences(clauses)


def policy_totals(listings: Listings) -> dict[str, float]:
    """The capacity that each policy needs, over the links for which all three have an answer."""
    needs = [
        (row.segregated_bps, row.mixed_bps, row.integrated_bps) for row in listings.policies.rows
    ]
    whole = [row for row in needs if None not in row]
    totals = (math.fsum(filter(None, column)) for column in zip(*whole, strict=True))
    return dict(zip(("segregated", "mixed", "integrated"), totals, strict=False))


def total(amounts: Iterable[float | None]) -> float | None:
    """The sum of the amounts that are known; None if none is."""
    known = [amount for amount in amounts if amount is not None]
    return math.fsum(known) if known else None


def _missing(verdicts: Sequence[bool | None], noun: str = "link") -> str:
    if missed := verdicts.count(False):
        return f"{some_of(missed, len(verdicts), noun, 'misses/miss')} a target"
    return f"{some_of(verdicts.count(True), len(verdicts), noun, 'meets its/meet their')} targets"


def _unmet(number: int, links: int) -> list[str]:
    return [f"no capacity was found for {some_of(number, links)}"] if number else []


def _no_port(number: int, links: int) -> list[str]:
    return [f"no port on sale will do for {some_of(number, links)}"] if number else []


def _has_targets(listings: Listings) -> bool:
    return any(link.subject.ceiling or targets(link.answer.link) for link in listings.study.links)


def _purchases(listings: Listings, rows: Sequence[LinkRow], noun: str) -> list[str]:
    """What the next steps of these links cost or, without prices, how much they buy."""
    steps = list(filter(None, map(next_step, rows)))
    if not steps:
        return []
    price, monthly = total(s.price for s in steps), total(s.monthly_price for s in steps)
    if amount := cost(price, monthly, listings.study.plan):
        amount += ", in place of today's lease" * (monthly is not None and noun == "upgrade")
        return [f"the {noun}s cost {amount}" if steps[1:] else f"the {noun} costs {amount}"]
    return [f"the {noun}s come to {rate(sum(s.bought for s in steps))}"] if steps[1:] else []


def _sized(listings: Listings) -> list[str]:
    rows = listings.links.rows
    sized = [row for row in rows if row.meets_targets and row.answer.capacity is not None]
    clauses = _unmet(len(rows) - len(sized) - len(listings.defects), len(rows))
    no_port = _no_port(sum(row.port_meets_targets is False for row in sized), len(rows))
    short = [row for row in sized if row.installed_meets_targets is False]
    new = [row for row in sized if not installed(row)]
    if len(rows) == len(sized) == 1:
        need = rate(rows[0].answer.capacity or 0.0)
        if (number := channels(rows[0], rows[0].answer.capacity)) is not None:
            need = f"{counted(number, 'channel')} ({need})"
        if rows[0].outcome.needs:
            forth, back = (rate(each or 0.0) for each in rows[0].outcome.needs)
            need = f"{forth} one way and {back} back"
        today = "too small" if short else "enough"
        return [f"the link needs {need}", *([] if new else [f"what it has is {today}"]), *no_port]
    if short:
        clauses.append(f"{some_of(len(short), len(rows), 'link', 'is/are')} too small today")
        clauses += _purchases(listings, short, "upgrade")
    elif len(new) < len(sized):
        clauses.append(
            f"{some_of(len(sized) - len(new), len(rows), 'link', 'has/have')} enough capacity today"
        )
    needed = rate(sum(row.answer.capacity or 0.0 for row in new))
    if any(map(installed, rows)) and new:
        clauses.append(f"{counted(len(new), 'link')} of unknown speed would need {needed}")
    elif new:
        clauses.append(f"the capacity needed comes to {needed} on {counted(len(new), 'link')}")
        clauses += _purchases(listings, new, "port")
    return clauses + no_port


def _checked(listings: Listings) -> list[str]:
    rows = listings.links.rows
    verdicts = [None if row.defect else row.meets_targets for row in rows]
    if False not in verdicts and not _has_targets(listings):
        return ["no link is overloaded, and there is no target to meet"]
    unproven = [state(row) == NOT_PROVEN for row in rows]
    if any(unproven) and sum(unproven) == verdicts.count(False):
        which = some_of(sum(unproven), len(rows), "link", "is/are")
        return [f"{which} {NOT_PROVEN} to meet the targets"]
    checked = [verdict for verdict in verdicts if verdict is not None]
    clauses = [_missing(checked, "link" if checked == verdicts else "checked link")]
    if risks := [row.risk for row in rows if row.risk is not None]:
        often = days_a_year(max(risks))
        if False in verdicts and max(risks) > listings.study.plan.risk:  # not a ceiling alone
            clauses[0] += f", the worst on {often}" if rows[1:] else f" on {often}"
        elif False not in verdicts:
            clauses[0] += f", {'even the worst ' if rows[1:] else ''}on all but {often}"
    if close := sum(state(row) == TOO_CLOSE for row in rows):
        which = some_of(close, len(rows), "link", "is/are") if rows[1:] else "it is"
        clauses.append(f"{which} {TOO_CLOSE}")
    return clauses + (_purchases(listings, rows, "upgrade") if rows[1:] else [])


def _compared(listings: Listings) -> list[str]:
    rows, totals, changes = listings.policies.rows, policy_totals(listings), switches(listings)
    stuck = sum(row.alarming for row in rows)
    clauses = _unmet(stuck - len(listings.defects), len(rows))
    if changes:
        avoided = sum(change.avoids_upgrade for change in changes.values())
        gains = [f"avoids {counted(avoided, 'upgrade')}"] if avoided else []
        gains += [f"allows {counted(len(changes) - avoided, 'smaller port')}"] * (
            avoided < len(changes)
        )
        if saving := total(change.saving for change in changes.values()):
            gains.append(f"saves {money(saving, listings.study.plan)}")
        clauses.append(
            f"change the policy of {some_of(len(changes), len(rows))}: that {listed(gains)}"
        )
    elif stuck < len(rows):
        clauses.append(
            f"keep the present polic{'ies' if rows[1:] else 'y'}: no change saves a port"
        )
    own = (row for row in listings.links.rows if row.answer is row.outcome.answer)
    if short := sum(map(is_short_under_every_policy, own)):
        clauses.append(f"{some_of(short, len(rows), 'link', 'is/are')} too small under any policy")
    if not totals:
        return clauses
    best, worst = min(totals, key=totals.__getitem__), max(totals, key=totals.__getitem__)
    needs = f"{rate(totals[best])}{' in all' if len(rows) > 1 else ''}"
    if totals[best] == totals[worst]:
        return [*clauses, f"every policy needs {needs}"]
    less = styled(1 - totals[best] / totals[worst], "percent")
    return [*clauses, f"{best} needs least: {needs}, {less} less than {worst}"]


def _simulated(listings: Listings) -> list[str]:
    rows, (first, *others) = listings.links.rows, _checked(listings)
    clauses = [f"in simulation, {first}", *others]
    if differing := sum(row.disagreements is not None for row in rows):
        clauses.append(f"the computed values disagree for {some_of(differing, len(rows))}")
    elif rough := sum(row.unconfirmed is not None for row in rows):
        where = f" for {some_of(rough, len(rows))}" if rows[1:] else ""
        clauses.append(f"the run was too rough to confirm the computed values{where}")
    elif any(row.outcome.computed for row in rows):
        clauses.append("the computed values agree")
    if short := sum(row.converged is False for row in rows):
        where = f" for {some_of(short, len(rows))}" if rows[1:] else ""
        clauses.append(f"the run did not converge{where.replace('for all', 'for any of the')}")
    if (widest := max(row.error or 0.0 for row in rows)) > WIDE:
        known = f"{widest:.0%} either way" if widest < math.inf else "unbounded"
        clauses.append(f"the widest 95% interval is {known}")
    return clauses


def _forecast(listings: Listings) -> list[str]:
    every, years = listings.links.rows, listings.years.rows
    unmet = {year.link for year in years if year.capacity_bps is None}
    unmet |= {row.name for row in every if row.outcome.forecast is None and not row.defect}
    clauses = _unmet(len(unmet), len(every))
    clauses += _no_port(sum(bool(no_port_from(row.outcome)) for row in every), len(every))
    if not years:
        return clauses
    first, last = years[0].date, month(max(year.date for year in years))
    orders = [row.order_by for row in every if row.order_by is not None]
    if not any(map(installed, every)):
        clauses.append(f"these are the ports needed up to {last}")
    elif not orders:
        clauses.append(f"no link runs out by {last}")
    else:
        now, which = sum(row.runs_out == first for row in every), (len(orders), len(every), "link")
        if now == len(orders):
            clauses.append(f"{some_of(*which, 'has/have')} run out already")
        else:
            when = f"by {last}" if every[1:] else f"in {month(every[0].runs_out or first)}"
            clauses.append(
                f"{some_of(*which, 'runs/run')} out {when}" + f" ({now:,} already)" * bool(now)
            )
        due = "was" if min(orders) < first else "is"
        clauses.append(f"the first order {due} due in {month(min(orders))}")
    if spend := total(row.spend for row in listings.spend.rows if row.group is None):
        clauses.append(f"the spend comes to {money(spend, listings.study.plan)}")
    return clauses + _rationed(listings, first)


def _rationed(listings: Listings, first: date) -> list[str]:
    """The upgrades that a budget delays or leaves out, and the risk that their links then run."""
    orders = listings.orders.rows
    late = [o for o in orders if o.rank and o.ordered and o.ordered > max(o.order_by, first)]
    unfunded = [order for order in orders if not order.funded]
    harms = [f"delays {counted(len(late), 'upgrade')}"] * bool(late)
    harms += [f"leaves out {counted(len(unfunded), 'upgrade')}"] * bool(unfunded)
    if not harms:
        return []
    risk = styled(max(order.risk_waiting or 0.0 for order in (*late, *unfunded)), "share")
    return [f"the budget {listed(harms)}, at a risk of up to {risk} of days"]


def _replayed(listings: Listings) -> list[str]:
    study = listings.study
    rows = [row for row in listings.links.rows if row.days_measured]
    clauses = _unmet(len(study.links) - len(rows) - len(listings.defects), len(study.links))
    if not rows:
        return clauses
    days = sum(row.days_measured or 0 for row in rows)
    own, rule = (sum(getattr(row, f"{key}days_missed") for row in rows) for key in ("", "rule_"))
    if rows[1:]:
        over = sum(row.meets_targets is False for row in rows)
        which = some_of(over, len(study.links)) if over else "no link"
        clauses.append(f"{which} missed a target in over {study.plan.risk} of busy hours")
    measured = counted(days, "measured link-day" if rows[1:] else "measured day")
    return [
        *clauses,
        f"a target was missed at some time on {own:,} of {measured}; "
        f"sized by the {rule_name(study.utilisation)}, on {rule:,}",
    ]
