"""The sheets that a manager reads: the summary on one page, and the charts."""

from collections.abc import Iterable

from dimension.report import spending
from dimension.report.advice import by_urgency, order_in_words
from dimension.report.answers import answers
from dimension.report.charts.history import over_time
from dimension.report.charts.overview import overview
from dimension.report.charts.solves import Solves
from dimension.report.explain import Explainer
from dimension.report.listings import Listings
from dimension.report.method import READING, notes, sources
from dimension.report.premises import accuracy, assumed_in_short
from dimension.report.remarks import caveat, remarks, rule_remark
from dimension.report.tiles import tiles
from dimension.report.verdict import TITLES, headline
from dimension.report.views import without_spares
from dimension.report.words import counted
from reports.pages import Block, Chart, Heading, Page

_MOST_LINKS = 15
_MOST_COLUMNS = 9
_MOST_NOTES = 4
_MOST_CHARTED = 4  # links that get a chart of their own
_SECONDS = 0.25  # after which no further curve is started
_NO_MORE = "Further curves would be slow to solve. The page (-o report.html) draws more."


def front_pages(listings: Listings) -> list[Page]:
    """The summary, and a page of charts if there is more to draw."""
    study, rows = listings.study, by_urgency(listings)
    solves = Solves(study, _MOST_CHARTED, _SECONDS)
    curves = list(filter(None, map(solves.curve, rows[: 3 * _MOST_CHARTED])))
    times = [chart for row in rows[:_MOST_CHARTED] for chart in over_time(study, row)]
    charts = [*overview(listings)] if rows[1:] else [*times, *curves]
    first = charts[:1]
    blocks = [
        *((chart,) for chart in charts[1:] if rows[1:]),
        *_section("The most urgent links, over time", (c for c in times if c not in first)),
        *_section("Service against capacity", (c for c in curves if c not in first)),
        *solves.left_out.values(),
        *([_NO_MORE] if solves.is_spent and len(curves) < min(_MOST_CHARTED, len(rows)) else []),
    ]
    more = [Page("Charts", "Charts", blocks)] if blocks else []
    return [_summary(listings, tuple(first)), *more]


def _section(title: str, charts: Iterable[Chart]) -> list[Block]:
    """A heading, then the charts in pairs."""
    drawn = tuple(charts)
    pairs = [drawn[at : at + 2] for at in range(0, len(drawn), 2)]
    return [Heading(title), *pairs] if drawn else []


def _summary(listings: Listings, chart: tuple[Chart, ...]) -> Page:
    question, rows = listings.study.question, by_urgency(listings)
    blocks: list[Block] = [Heading(headline(listings)), caveat(listings), tiles(listings)]
    if len(rows) == 1:
        blocks += [Heading(rows[0].name), *Explainer(listings).explain(rows[0])]
    else:
        order = order_in_words(listings).capitalize()
        if len(rows) > _MOST_LINKS:
            order += f": {_MOST_LINKS} of {counted(len(rows), 'link')}"
        table = without_spares(answers(listings, rows[:_MOST_LINKS]), _MOST_COLUMNS)
        blocks += [Heading(order), table]
    if listings.spend.rows:
        blocks += [Heading("Budget"), spending.by_year(listings)]
    stuck = (row for row in rows if row.problem and row.meets_targets is not None and rows[1:])
    others = [
        *(f"Note: {note}" for note in notes(listings)),
        *(f"{row.name}: {row.problem}" for row in stuck if row.answer.measures is None),
    ]
    if len(others) > _MOST_NOTES:
        left = len(others) - _MOST_NOTES + 1
        others[_MOST_NOTES - 1 :] = [f"{left:,} more problems and notes are on the other sheets"]
    read = f" Read from {names}." if (names := sources(listings)) else ""
    blocks += [
        chart,
        *remarks(listings),
        rule_remark(listings),
        *(f"{text.rstrip('.')}." for text in others),
        READING[question] if rows[1:] else "",
        assumed_in_short(listings),
        f"{accuracy(rows)} The sheet 'Assumptions' has the rest.{read}".lstrip(),
    ]
    return Page("Summary", TITLES[question], list(filter(None, blocks)), single=True)
