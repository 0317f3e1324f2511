"""A study as text: one screen, one link, or everything."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain
from typing import TypeAlias

from dimension.report import spending
from dimension.report.advice import by_urgency
from dimension.report.answers import answers
from dimension.report.charts.solves import Solves
from dimension.report.explain import Explainer
from dimension.report.links import LinkRow
from dimension.report.listings import Listings
from dimension.report.measures import measures_of, measures_table
from dimension.report.premises import accuracy, assumed_in_short
from dimension.report.remarks import caveat, remarks
from dimension.report.verdict import headline
from dimension.report.views import failures, in_whole, link_titles, of_links, ports_by_year
from dimension.report.words import counted
from reports.pages import Heading
from reports.tables import Table

Text: TypeAlias = str | Heading | Table

SCREEN, _WIDTH = 24, 80  # lines and columns
#: The lines that are not words or rows: the table's header, the gaps, the last line and the prompt.
_FRAME = 7
#: A table of so few rows is never cut short, and a longer one never to fewer than so many.
_ALWAYS_WHOLE, _FEWEST = 12, 5
#: Beyond this many rows, a table of detail keeps to those that need attention.
_DETAIL = 60
_MOST_PROBLEMS = 2
_MOST_SENSITIVITIES = 8

_POLICIES = ("name", "policy", "capacity_bps", "stream_capacity_bps", "method", "error")
_SOLVED = ("name", "stream_capacity_bps", "boosted", "converged", "method", "error")
_RULE = ("rule_capacity_bps", "rule_meets_targets")
_SENSITIVITIES = ("link", "service", "field", "halved_change", "doubled_change", "problem")
_DEMANDS = ("name", "service", "blocking", "sojourn_s", "throughput_bps", "meets_targets")
_IF_WRONG = "Capacity needed if an assumed value is wrong"


def in_brief(
    listings: Listings,
    most: int | None = None,
    lines: int = SCREEN,
    ways: tuple[str, str] = ("--details", "--link NAME"),
) -> list[Text]:
    """The verdict, the most urgent links, and what was assumed. A lone link is explained.

    It lists the `most` urgent, or else those that fit so many `lines`. `ways` are how the reader
    asks for every table, and for one link.
    """
    rows, budget = by_urgency(listings), listings.study.budget
    above = list(_verdict(listings))
    asked, footers = list(_asked_for(listings)), list(_footers(listings, rows))
    if len(rows) == 1:
        # A link that is given by its loads alone has no name worth showing.
        title = Heading(rows[0].name) if rows[0].name != "link" else ""
        money, premises = footers[0]
        below = [*money, *asked, *premises, f"{ways[0]} shows the rest."]
        return [*above, title, *_explained(listings, rows[0]), *below]

    from reports.terminal import lines_taken

    said = [*remarks(listings), *_worst_problems(rows)]
    is_rationed = budget and budget.per_year is not None and listings.orders.rows
    count, noun = (len(listings.orders.rows), "order") if is_rationed else (len(rows), "link")
    is_fitted = most is None
    if most is None:
        room = lines - _FRAME - lines_taken([*above, *said, *chain(*footers[0])], _WIDTH)
        most = count if count <= max(room, _ALWAYS_WHOLE) else max(room, _FEWEST)
    table = spending.orders(listings) if is_rationed else answers(listings, rows[:most])
    more = f"{ways[1]} explains one link, and {ways[0]} shows the rest."
    if count > most:
        more = f"Not shown: {counted(count - most, noun)}. See {ways[0]}, or {ways[1]} for one."
    top = [*above, table.with_rows(range(min(most, count))), *said]
    # A table that an option asked for may overflow.
    fitting = (
        footer
        for footer in footers
        if not is_fitted or lines_taken([*top, *chain(*footer), more], _WIDTH) < lines
    )
    money, premises = next(fitting, footers[-1])
    return [*top, *money, *asked, *premises, more]


def of_one_link(listings: Listings, row: LinkRow, *, details: bool) -> Iterator[Text]:
    """A link in plain sentences; with `details`, all that was assumed follows."""
    alone = Listings(replace(listings.study, links=(row.outcome,), budget=None))
    yield Heading(row.name)
    yield from _explained(listings, row)
    yield from _whole(_IF_WRONG, _without_link(alone.sensitivities.titled(*_SENSITIVITIES)), 2)
    yield from filter(None, [caveat(alone)])
    yield from (
        _assumed(alone) if details else filter(None, [assumed_in_short(alone), accuracy([row])])
    )


def in_full(listings: Listings, most: int | None) -> Iterator[Text]:
    """Every table, for all links or for the `most` urgent."""
    rows = by_urgency(listings)[:most]
    names, question = [row.name for row in rows], listings.study.question
    yield from _verdict(listings)
    yield in_whole(answers(listings, rows))
    if left := len(listings.study.links) - len(rows):
        yield f"Not shown: {counted(left, 'link')}, smaller or less urgent."
    yield from remarks(listings)
    yield from _whole("Port needed", of_links(names, ports_by_year(listings)))
    if listings.spend.rows:
        yield from _whole("Budget", spending.by_year(listings))
        yield from _by_group(listings)
        yield from _whole("Orders", in_whole(spending.orders(listings)))
    keys = _POLICIES if question == "compare" else (*_SOLVED, *_RULE)
    solved = of_links(names, listings.links.titled(*keys, **link_titles(listings)))
    yield from _whole("How each link was solved", solved, keys=1 + (question == "compare"))
    if question in ("size", "check", "simulate"):
        yield from _services(listings, names)
    yield from _whole(_IF_WRONG, of_links(names, listings.sensitivities.titled(*_SENSITIVITIES)), 3)
    if any(row.meets_targets is not None or row.problem for row in listings.demands.rows):
        demands = listings.demands.titled(*_DEMANDS, "failure", "problem")
        yield from _detail("Demands, end to end (approximate)", demands, keys=2)
    yield from _detail("Failures", failures(listings))
    yield from _problems(listings, names)
    yield from _assumed(listings)
    if len(rows) > _DETAIL:  # the first has long since scrolled away
        yield from _verdict(listings)


def _footers(listings: Listings, rows: Sequence[LinkRow]) -> Iterator[tuple[list[str], list[str]]]:
    """What is said of the budget and of the premises: in full, and then ever more briefly."""
    money, terse, solved = [], [], list(filter(None, [accuracy(rows)]))
    if listings.spend.rows:
        money = [f"{spending.in_a_line(listings)} {spending.against_the_rule(listings)}"]
        terse = [spending.in_a_line(listings), spending.against_the_rule(listings, tersely=True)]
    yield money, [assumed_in_short(listings), *solved]
    solved = solved if any(row.method == "simulated" for row in rows) else []
    yield terse, [assumed_in_short(listings), *solved]
    for longest in (_WIDTH, 0):
        yield terse, [assumed_in_short(listings, longest), *solved]


def _verdict(listings: Listings) -> Iterator[Text]:
    yield Heading(headline(listings))
    yield from filter(None, [caveat(listings)])


def _explained(listings: Listings, row: LinkRow) -> list[str | Table]:
    is_checked = listings.study.question == "check" and row.members == 1
    least = Solves(listings.study).least(row) if is_checked else None
    return Explainer(listings).explain(row, least.capacity if least else None)


def _worst_problems(rows: Sequence[LinkRow]) -> Iterator[str]:
    """Why the first links that have no answer, or no port, have none."""
    stuck = [
        f"- {row.name}: {row.problem}"
        for row in rows
        if row.problem and row.meets_targets is not None
        if row.answer.measures is None or row.port_meets_targets is False
    ]
    yield from stuck[:_MOST_PROBLEMS]


def _asked_for(listings: Listings) -> Iterator[Text]:
    """The tables that only an option of their own brings."""
    if listings.spend.rows:
        yield from _by_group(listings)
    moves = listings.sensitivities.rows

    def reach(at: int) -> tuple[bool, float]:
        changes = (moves[at].halved_change, moves[at].doubled_change)
        return moves[at].alarming, max(abs(change or 0.0) for change in changes)

    worst = {
        (moves[at].service, moves[at].field): at for at in sorted(range(len(moves)), key=reach)
    }
    largest = sorted(worst.values(), key=reach, reverse=True)[:_MOST_SENSITIVITIES]
    table = listings.sensitivities.titled(*_SENSITIVITIES).with_rows(largest)
    title = _IF_WRONG + (": the largest changes" if len(moves) > len(largest) else "")
    yield from _whole(title, table if listings.study.links[1:] else _without_link(table), 2)


def _by_group(listings: Listings) -> Iterator[Text]:
    table = spending.by_group(listings)
    return _whole(table.name, table)


def _without_link(table: Table) -> Table:
    return table.with_columns(range(1, len(table.columns)))


def _whole(title: str, table: Table, keys: int = 1) -> Iterator[Text]:
    if table.rows:
        yield Heading(title)
        yield table.without_empty_columns().named_by(keys)


def _detail(title: str, table: Table, keys: int = 1) -> Iterator[Text]:
    if len(table.rows) <= _DETAIL:
        yield from _whole(title, table, keys)
        return
    worst = table.with_rows(sorted(table.alarms)[:_DETAIL])
    if worst.rows:
        yield from _whole(f"{title}: those that need attention", worst, keys)
    else:
        yield Heading(f"{title}: none needs attention")
    left = len(table.rows) - len(worst.rows)
    yield f"Not shown: {counted(left, 'row')}; see a workbook or the JSON."


def _services(listings: Listings, names: Sequence[str]) -> Iterator[Text]:
    study, table = listings.study, of_links(names, measures_table(listings, names))
    if study.question == "simulate" and len(table.rows) <= _DETAIL:
        # With a table for each link, the computed values have room beside the simulated ones.
        for name in names:
            services = (row for row in listings.services.rows if row.link == name)
            yield from _whole(name, measures_of(services, simulated=True))
        return
    title = "Services, at the capacity needed" if study.question == "size" else "Services"
    share = ", against each link's share of the targets" if study.end_to_end else ""
    yield from _detail(title + share, table, keys=2)


def _problems(listings: Listings, shown: Sequence[str]) -> Iterator[Text]:
    names = set(shown)
    problems = dict.fromkeys(
        f"- {row.name}: {problem}"
        for row in listings.links.rows
        for problem in (None if row.problem == row.doubts else row.problem, *row.outcome.doubts)
        if problem and row.name in names
    )
    if problems:
        yield Heading("Problems")
        yield from problems


def _assumed(listings: Listings) -> Iterator[Text]:
    study = listings.study
    yield Heading("Assumed")
    for name, fields in listings.assumed.services.items():
        given = (f"{key} {value}" for key, value in fields.items() if key != "kind")
        yield f"- {name} ({fields['kind']}): {', '.join(given)}"
    settings = listings.assumed.of_the_plan
    ports = study.plan.ports
    if (
        "ports" in settings
        and len(ports) > 4
        and not (study.plan.prices or study.plan.monthly_prices)
    ):
        settings["ports"] = f"{len(ports)} sizes from {ports[0]} to {ports[-1]}"
    settings.pop("rule_utilisation", None)  # it is in the titles of its columns
    yield "- " + "; ".join(f"{name} {value}" for name, value in settings.items())
    models = dict.fromkeys(row.model for row in listings.links.rows if row.model)
    yield from (f"- model: {model}" for model in models)
    yield from filter(None, [accuracy(listings.links.rows)])
