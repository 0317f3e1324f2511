"""A study as text: the answer, the figures behind it, and what was assumed."""

from collections.abc import Iterator, Sequence
from typing import TypeAlias

from dimension.results.assumptions import assumed_links, assumed_services, assumed_settings
from dimension.results.listings import Listings
from dimension.results.measures import measures_table
from dimension.results.verdict import counted, headline
from dimension.results.views import answers, link_titles, of_links, ports_by_year
from reports.pages import Heading
from reports.tables import Table

Text: TypeAlias = str | Heading | Table

#: Beyond this many rows, a table of detail keeps to those that need attention.
_DETAIL = 60

_POLICIES = ("name", "policy", "capacity_bps", "stream_capacity_bps", "method", "error")
_SENSITIVITIES = ("link", "service", "field", "halved_change", "doubled_change", "problem")
_DEMANDS = (
    "name",
    "service",
    "blocking",
    "sojourn_s",
    "throughput_bps",
    "meets_targets",
    "failure",
    "problem",
)
_FAILURES = ("name", "links_set", "demands_cut_off")


def in_brief(listings: Listings, most: int | None) -> Iterator[Text]:
    """The headline, and the answers for all links or for the `most` urgent."""
    shown = _shown(listings, most)
    yield Heading(headline(listings))
    yield of_links(shown, answers(listings))
    if left := len(listings.study.links) - len(shown):
        yield f"Not shown: {counted(left, 'link')}, smaller or less urgent."


def in_full(listings: Listings, most: int | None) -> Iterator[Text]:
    """Everything that the command prints."""
    shown = _shown(listings, most)
    yield from in_brief(listings, most)
    yield from _whole("Port needed", of_links(shown, ports_by_year(listings)))
    if listings.study.question == "compare":
        policies = listings.links.titled(*_POLICIES, **link_titles(listings))
        yield from _whole("Policies", of_links(shown, policies), keys=2)
    elif listings.study.question != "forecast":
        yield from _services(listings, shown)
    changes = of_links(shown, listings.sensitivities.titled(*_SENSITIVITIES))
    yield from _whole("Capacity needed if an assumed value is wrong", changes, keys=3)
    if any(row.meets_targets is not None or row.problem for row in listings.demands.rows):
        demands = listings.demands.titled(*_DEMANDS)
        yield from _detail("Demands, end to end (approximate)", demands, keys=2)
    yield from _detail("Failures", listings.failures.titled(*_FAILURES))
    yield from _problems(listings, shown)
    yield from _assumed(listings)
    if len(shown) > _DETAIL:  # the first has long since scrolled away
        yield Heading(headline(listings))


def _shown(listings: Listings, most: int | None) -> Sequence[str]:
    """All links in the order of the plan, or else the most urgent first."""
    if most is None or len(listings.study.links) <= most:
        return [outcome.link.name for outcome in listings.study.links]
    return listings.urgent_names[:most]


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


def _services(listings: Listings, shown: Sequence[str]) -> Iterator[Text]:
    study, table = listings.study, of_links(shown, measures_table(listings, shown))
    if study.question == "simulate" and len(table.rows) <= _DETAIL:
        # With a table for each link, the computed values have room beside the simulated ones.
        for name in shown:
            yield from _whole(
                name, of_links([name], table).with_columns(range(1, len(table.columns)))
            )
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
    for name, fields in assumed_services(study).items():
        kind = fields.pop("kind")
        yield f"- {name} ({kind}): " + ", ".join(f"{key} {value}" for key, value in fields.items())
    settings = assumed_links(study) | assumed_settings(study)
    ports = study.plan.ports
    if "ports" in settings and len(ports) > 4:
        settings["ports"] = f"{len(ports)} sizes from {ports[0]} to {ports[-1]}"
    settings.pop("rule_utilisation", None)  # it is in the titles of its columns
    yield "- " + "; ".join(f"{name} {value}" for name, value in settings.items())
    models = dict.fromkeys(row.model for row in listings.links.rows if row.model)
    yield from (f"- model: {model}" for model in models)
