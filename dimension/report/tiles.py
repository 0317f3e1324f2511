"""The few numbers that stand under the verdict, on a workbook's summary and on the page."""

from collections.abc import Iterable, Iterator, Sequence

from dimension.report import advice
from dimension.report.links import LinkRow
from dimension.report.listings import Listings
from dimension.report.outputs import RATE
from dimension.report.spending import whole_years
from dimension.report.verdict import policy_totals, total
from dimension.report.words import money_column, rule_name
from reports.pages import Figure
from reports.tables import Column

_MOST = 6


def tiles(listings: Listings) -> tuple[Figure, ...]:
    """The number of links, if there are several, and then what the question comes to."""
    found = {
        "size": _size,
        "check": _check,
        "simulate": _check,
        "compare": _compare,
        "forecast": _forecast,
        "replay": _replay,
    }[listings.study.question](listings, listings.links.rows)
    links = Figure(
        Column("Links", "whole"), count if (count := len(listings.study.links)) > 1 else None
    )
    return tuple(tile for tile in (links, *found) if tile.value is not None)[:_MOST]


def _count(title: str, flags: Iterable[object], *, alarm: bool = True) -> Figure:
    number = sum(map(bool, flags))
    return Figure(Column(title, "whole"), number, alarm=alarm and number > 0)


def _missing(rows: Iterable[LinkRow]) -> Iterator[bool]:
    """Whether each link misses a target, which is not known of one that a defect stopped."""
    return (row.alarming and not row.defect for row in rows)


def _rates(title: str, rates: Iterable[float | None]) -> Figure:
    return Figure(Column(title, units=RATE), total(rates))


def _buying(listings: Listings, rows: Iterable[LinkRow], what: str) -> Iterator[Figure]:
    plan, steps = listings.study.plan, list(filter(None, map(advice.next_step, rows)))
    yield _rates(f"{what} to buy", [0.0, *(step.bought for step in steps)])
    yield Figure(money_column("Their price", plan), total(step.price for step in steps))
    yield Figure(money_column("A month", plan), total(step.monthly_price for step in steps))


def _size(listings: Listings, rows: Sequence[LinkRow]) -> Iterator[Figure]:
    built = list(filter(advice.installed, rows))
    if built or any(_missing(rows)):
        yield _count("Miss a target" if built else "Cannot be sized", _missing(rows))
    if built and len(built) < len(rows):
        yield Figure(Column("Of unknown speed", "whole"), len(rows) - len(built))
    else:
        yield _rates("Busy-hour load", (row.load_bps for row in rows))
    yield _rates(
        "Capacity needed",
        (
            max(filter(None, (row.capacity_bps, row.reverse_capacity_bps)), default=None)
            for row in rows
        ),
    )
    yield from _buying(listings, built or rows, "Upgrades" if built else "Ports")


def _check(listings: Listings, rows: Sequence[LinkRow]) -> Iterator[Figure]:
    yield _count("Miss a target", _missing(rows))
    states = list(map(advice.state, rows))
    for state, title in ((advice.TOO_CLOSE, "Too close to call"), ("no capacity", "Not checked")):
        yield Figure(Column(title, "whole"), states.count(state) or None)
    if listings.study.question == "simulate":
        yield _count("Disagree with the model", (row.disagreements for row in rows))
    days = max(
        (r.days_missed_a_year for r in rows if r.days_missed_a_year is not None), default=None
    )
    yield Figure(Column("Days missed a year, at worst", "whole"), days)
    if any(row.outcome.upgrade for row in rows):
        yield from _buying(listings, rows, "Upgrades")
    elif factors := [row.headroom for row in rows if row.headroom is not None]:
        yield Figure(Column("Least room to grow", "growth"), min(factors) - 1, min(factors) < 1)
    yield _rates("Installed", map(advice.installed, rows))


def _compare(listings: Listings, _rows: Sequence[LinkRow]) -> Iterator[Figure]:
    changes = advice.switches(listings).values()
    yield _count("Gain by a change", changes, alarm=False)
    saved = total(change.saving for change in changes)
    yield Figure(money_column("Saved", listings.study.plan), saved)
    for policy, needed in policy_totals(listings).items():
        yield _rates(f"Needed if {policy}", [needed])


def _forecast(listings: Listings, rows: Sequence[LinkRow]) -> Iterator[Figure]:
    study, years = listings.study, whole_years(listings)
    if built := list(filter(advice.installed, rows)):
        yield _count("Miss a target now", _missing(rows))
        yield _count("Run out", (row.runs_out for row in rows), alarm=False)
        first = min((row.order_by for row in rows if row.order_by), default=None)
        yield Figure(Column("First order due"), first or "none")
    if years:
        rule = f"With the {rule_name(study.utilisation)}"
        yield Figure(money_column("Spend", study.plan), total(year.spend for year in years))
        yield Figure(money_column(rule, study.plan), total(year.rule_spend for year in years))
    else:
        yield from _buying(listings, built or rows, "First upgrades" if built else "Ports")


def _replay(listings: Listings, rows: Sequence[LinkRow]) -> Iterator[Figure]:
    def added(title: str, key: str) -> Figure:
        return Figure(Column(title, "whole"), total(getattr(row, key) for row in rows))

    yield _count("Over the risk allowed", _missing(rows))
    yield added("Link-days measured", "days_measured")
    yield added("Days missed", "days_missed")
    yield added("Hours missed", "hours_missed")
    yield added(f"Days with the {rule_name(listings.study.utilisation)}", "rule_days_missed")
