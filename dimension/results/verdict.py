"""What a study comes to: a sentence or two, and the order in which its links need attention."""

import math
from collections.abc import Sequence
from datetime import date

from dimension.link.targets import targets
from dimension.results.listings import Listings
from dimension.results.measures import WIDE
from dimension.results.outputs import RATE
from reports.readable import readable
from reports.tables import Column


def counted(number: int, noun: str) -> str:
    """As in '1 link' and '2,000 links'."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def rate(bits_a_second: float) -> str:
    """A bit rate in a fitting unit."""
    return readable(bits_a_second, Column("", units=RATE))


def month(day: date) -> str:
    """As in 'Mar 2030'."""
    return readable(day, Column(""))


def headline(listings: Listings) -> str:
    """The answer to the question, for a reader who reads nothing else."""
    sentences = {
        "size": _sized,
        "check": _checked,
        "compare": _compared,
        "simulate": _simulated,
        "forecast": _forecast,
    }[listings.study.question](listings)
    judged = [d.meets_targets for d in listings.study.demands if d.meets_targets is not None]
    if judged and (_has_targets(listings) or not all(judged)):
        sentences.append(f"End to end, {_missing(judged, 'demand')}")
    for share, service, *_ in listings.losses[:1]:
        where = _of(len(listings.losses), len(listings.study.links), "link")
        lost = (
            f"up to {share:.0%} of a service"
            if listings.losses[1:]
            else f"{share:.0%} of {service}"
        )
        sentences.append(f"on {where}, {lost} is refused or cut short, which no target limits")
    return " ".join(f"{sentence[0].upper()}{sentence[1:]}." for sentence in sentences)


def policy_totals(listings: Listings) -> dict[str, float]:
    """The capacity that each policy needs, over the links for which all three have an answer."""
    needs = [
        (row.segregated_bps, row.mixed_bps, row.integrated_bps) for row in listings.policies.rows
    ]
    whole = [row for row in needs if None not in row]
    totals = (math.fsum(filter(None, column)) for column in zip(*whole, strict=True))
    return dict(zip(("segregated", "mixed", "integrated"), totals, strict=False))


def _of(number: int, total: int, noun: str) -> str:
    if number < total:
        return f"{number:,} of {counted(total, noun)}"
    return {1: f"the {noun}", 2: f"both {noun}s"}.get(total, f"all {counted(total, noun)}")


def _missing(verdicts: Sequence[bool], noun: str = "link") -> str:
    missed, total = verdicts.count(False), len(verdicts)
    if missed:
        return f"{_of(missed, total, noun)} {'misses' if missed == 1 else 'miss'} a target"
    return f"{_of(total, total, noun)} {'meets its' if total == 1 else 'meet their'} targets"


def _unmet(number: int, total: int) -> list[str]:
    return [f"no capacity was found for {_of(number, total, 'link')}"] if number else []


def _sized(listings: Listings) -> list[str]:
    rows = listings.links.rows
    needs = [row.capacity_bps for row in rows if row.meets_targets and row.capacity_bps is not None]
    sentences = _unmet(len(rows) - len(needs), len(rows))
    today = [row for row in rows if row.installed_meets_targets is not None]
    if short := sum(row.meets_targets and not row.installed_meets_targets for row in today):
        verb = "is" if short == 1 else "are"
        sentences.append(f"{_of(short, len(rows), 'link')} {verb} too small today")
    elif today and not any(row.alarming for row in today):
        sentences.append("the installed capacity is enough today")
    if len(rows) == len(needs) == 1:
        sentences.append(f"{'it' if short else 'the link'} needs {rate(needs[0])}")
    elif needs:
        sentences.append(
            f"the capacity needed comes to {rate(sum(needs))} on {counted(len(needs), 'link')}"
        )
    return sentences


def _checked(listings: Listings) -> list[str]:
    verdicts = [row.meets_targets for row in listings.links.rows]
    if all(verdicts) and not _has_targets(listings):
        return ["no link is overloaded, and there is no target to meet"]
    return [_missing(verdicts)]


def _has_targets(listings: Listings) -> bool:
    return any(targets(row.answer.link) for row in listings.links.rows)


def _compared(listings: Listings) -> list[str]:
    rows, totals = listings.policies.rows, policy_totals(listings)
    sentences = _unmet(sum(row.alarming for row in rows), len(rows))
    if not totals:
        return sentences or ["no link has an answer under all three policies"]
    best, worst = min(totals, key=totals.__getitem__), max(totals, key=totals.__getitem__)
    needs = f"{rate(totals[best])}{' in all' if len(rows) > 1 else ''}"
    if totals[best] == totals[worst]:
        return [*sentences, f"every policy needs {needs}"]
    saving = readable(1 - totals[best] / totals[worst], Column("", "percent"))
    return [*sentences, f"the {best} policy needs least: {needs}, {saving} less than {worst}"]


def _simulated(listings: Listings) -> list[str]:
    rows = listings.links.rows
    sentences = [f"in simulation, {_checked(listings)[0]}"]
    if differing := sum(row.disagreements is not None for row in rows):
        sentences.append(f"the computed values disagree for {_of(differing, len(rows), 'link')}")
    elif any(row.outcome.computed for row in rows):
        sentences.append("the computed values agree")
    if short := sum(row.converged is False for row in rows):
        sentences.append(f"the run did not converge for {_of(short, len(rows), 'link')}")
    if (widest := max(row.error or 0.0 for row in rows)) > WIDE:
        known = f"{widest:.0%} either way" if widest < math.inf else "unbounded"
        sentences.append(f"the widest 95% interval is {known}")
    return sentences


def _forecast(listings: Listings) -> list[str]:
    rows = [row for row in listings.links.rows if row.capacity_bps is not None]
    years = listings.years.rows
    unmet = {year.link for year in years if year.capacity_bps is None}
    unmet |= {row.name for row in listings.links.rows if row.outcome.forecast is None}
    sentences = _unmet(len(unmet), len(listings.links.rows))
    if not years:
        return sentences
    last = month(max(year.date for year in years))
    if not rows:
        return [*sentences, f"these are the ports needed up to {last}"]
    orders = [row.order_by for row in rows if row.order_by is not None]
    if not orders:
        return [*sentences, f"no link runs out by {last}"]
    verb = "runs" if len(orders) == 1 else "run"
    sentences.append(f"{_of(len(orders), len(rows), 'link')} {verb} out by {last}")
    if now := sum(row.runs_out == years[0].date for row in rows):
        sentences[-1] += " (it already has)" if len(rows) == 1 else f" ({now:,} already)"
    due = "was" if min(orders) < years[0].date else "is"
    return [*sentences, f"the first order {due} due in {month(min(orders))}"]
