"""A study as text: the answer, the figures behind it, and what was assumed."""

from collections.abc import Collection, Iterator
from dataclasses import replace
from typing import TypeAlias

from dimension.results.assumptions import assumed_links, assumed_services, assumed_settings
from dimension.results.listings import Listings
from dimension.results.outputs import declared
from dimension.results.services import ServiceRow
from dimension.results.verdict import by_urgency, counted, headline
from dimension.results.views import answers, ports_by_year
from reports.pages import Heading
from reports.readable import readable
from reports.tables import Column, Table, Value

Text: TypeAlias = str | Heading | Table

#: Beyond this many rows, a table of detail keeps to those that need attention.
_DETAIL = 60

#: A measure's field, and the field of its target.
_MEASURES = {
    "blocking": "max_blocking",
    "truncated_share": None,
    "sojourn_s": "max_sojourn_s",
    "mean_sojourn_s": None,
    "throughput_bps": "min_throughput_bps",
}


def in_brief(listings: Listings, most: int) -> list[Text]:
    """The headline, and the answers for the `most` urgent links."""
    shown = _most_urgent(listings, most)
    blocks: list[Text] = [Heading(headline(listings)), "", _of(shown, answers(listings))]
    if left := len(listings.study.links) - len(shown):
        blocks.append(f"These are the most urgent; {counted(left, 'more link')} not shown.")
    return blocks


def in_full(listings: Listings, most: int | None = None) -> Iterator[Text]:
    """Everything that the command prints, for all links or the `most` urgent."""
    most = len(listings.study.links) if most is None else most
    shown = _most_urgent(listings, most)
    yield from in_brief(listings, most)
    rows = listings.links.rows
    details = {
        "Port needed": ports_by_year(listings),
        "Policies": _policies(listings),
        "Services": _measures(listings),
        "If an assumed value is wrong": listings.sensitivities.titled(
            "link", "service", "field", "halved_change", "doubled_change"
        ),
    }
    for title, table in details.items():
        yield from _detail(title, _of(shown, table), whole=title != "Services")
    if any(row.meets_targets is not None or row.problem for row in listings.demands.rows):
        keys = (
            "name",
            "service",
            "blocking",
            "throughput_bps",
            "meets_targets",
            "failure",
            "problem",
        )
        yield from _detail("Demands, end to end (approximate)", listings.demands.titled(*keys))
    keys = ("name", "links_set", "demands_cut_off")
    yield from _detail("Failures", listings.failures.titled(*keys))
    if problems := [
        f"- {row.name}: {row.problem}" for row in rows if row.problem and row.name in shown
    ]:
        yield from (Heading("Problems"), *dict.fromkeys(problems))
    yield from _assumed(listings)
    if len(shown) > _DETAIL:
        yield Heading(headline(listings))


def _most_urgent(listings: Listings, most: int) -> set[str]:
    names = dict.fromkeys(listings.links.rows[at].name for at in by_urgency(listings))
    return set(list(names)[:most])


def _of(links: Collection[str], table: Table) -> Table:
    """The rows of these links, whose names are in the first column."""
    return table.with_rows([at for at, row in enumerate(table.rows) if row[0] in links])


def _detail(title: str, table: Table, *, whole: bool = False) -> Iterator[Text]:
    if not table.rows:
        return
    yield Heading(title)
    if whole or len(table.rows) <= _DETAIL:
        yield table.without_empty_columns()
        return
    if table.alarms:
        yield table.with_rows(sorted(table.alarms)[:_DETAIL]).without_empty_columns()
    yield (
        f"{len(table.alarms):,} of {len(table.rows):,} rows need attention; "
        "a report or the JSON has every row."
    )


def _policies(listings: Listings) -> Table:
    table = listings.links.titled(
        "name", "policy", "capacity_bps", "stream_capacity_bps", "binding", "method", "error"
    )
    if listings.study.question != "compare":
        return table.with_rows([])
    return replace(table, columns=[replace(column, follows=True) for column in table.columns])


def _measures(listings: Listings) -> Table:
    """A row for each measure that has a target or says something, beside its target."""
    simulated = listings.study.question == "simulate"
    titles = ["Link", "Service", "Measure", "Value", "Target", "Met"]
    if simulated:
        titles[3:4] = ["Simulated", "95% interval", "Computed", "Agree"]
    rows: list[list[Value]] = []
    alarms = set()
    compared = listings.study.question == "compare"
    for link, services in zip(listings.links.rows, listings.services_by_link, strict=True):
        for service in () if compared else services:
            for key, target in _MEASURES.items():
                cells = _measure(service, key, target, link.outcome.disagreements, simulated)
                if cells:
                    alarms |= {len(rows)} if False in cells else set()
                    rows.append([link.name, service.service, *cells])
    right = {"Value", "Target", "Simulated", "Computed"}
    columns = [
        Column(title, "number" if title in right else "plain", follows=True) for title in titles
    ]
    return Table("Services", columns, rows, alarms)


def _measure(
    row: ServiceRow, key: str, target: str | None, disagreements: Collection[str], simulated: bool
) -> list[Value]:
    value, limit = getattr(row, key), getattr(row, target or "", None)
    plain_mean = row.percentile is None and row.at_size_bytes is None
    telling = {
        "blocking": value or row.kind == "stream",
        "sojourn_s": True,
        "mean_sojourn_s": not plain_mean,
    }.get(key, key == "truncated_share")
    if value is None or not (limit or telling) or not row.method:
        return []
    column = declared(ServiceRow)[key].column
    stem, _, unit = key.rpartition("_") if column.units else (key, "", "")

    def shown(field: str) -> str | None:
        return readable(getattr(row, field.rstrip("_"), None), column) or None

    label = _sojourn_label(row) if key == "sojourn_s" else column.title.lower()
    cells: list[Value] = [label, shown(key)]
    if simulated:
        low, high = shown(f"{stem}_low_{unit}"), shown(f"{stem}_high_{unit}")
        measure = "mean_sojourn" if stem == "throughput" else stem
        computed = shown(f"computed_{key}")
        agrees = f"{row.service}.{measure}" not in disagreements if computed else None
        cells += [low and f"{low} to {high}", computed, agrees]
    met = None if limit is None else not (target or "").startswith(row.missed)
    return [*cells, readable(limit, column) or None, met]


def _sojourn_label(row: ServiceRow) -> str:
    label = "mean sojourn" if row.percentile is None else f"p{row.percentile:g} sojourn"
    size = readable(row.at_size_bytes, declared(ServiceRow)["at_size_bytes"].column)
    return f"{label} at {size}" if size else label


def _assumed(listings: Listings) -> Iterator[Text]:
    study = listings.study
    yield Heading("Assumed")
    for name, fields in assumed_services(study).items():
        values = (f"{field} {value}" for field, value in fields.items() if field != "kind")
        yield f"- {name} ({fields['kind']}): {', '.join(values)}"
    settings = assumed_links(study) | assumed_settings(study)
    if len(study.plan.ports) > 4 and "ports" in settings:
        settings["ports"] = f"{study.plan.ports[0]} to {study.plan.ports[-1]}"
    yield "- " + "; ".join(f"{name} {value}" for name, value in settings.items())
    if models := dict.fromkeys(row.model for row in listings.links.rows if row.model):
        yield f"- model: {'; '.join(models)}"
