"""The listings under titles for people, and ways to cut a table down."""

from collections.abc import Sequence
from dataclasses import replace

from dimension.report.links import LinkRow
from dimension.report.listings import Listings
from dimension.report.network import FailureRow
from dimension.report.outputs import RATE, Listing, Row, declared
from dimension.report.words import listed, money_column, month, rule_name, target_in_words
from reports.tables import Column, Table, Value

_MONEY = ("price", "spend", "purchases", "leases")


def link_titles(listings: Listings) -> dict[str, str]:
    """The titles of link columns that depend on the question."""
    study = listings.study
    searched, rule = study.question in ("size", "compare"), rule_name(study.utilisation)
    last = max((year.date for year in listings.years.rows), default=None)
    capacity = "Capacity" if study.question == "replay" else "Installed"
    return {
        "final_port_bps": f"Port for {month(last)}" if last else "",
        "capacity_bps": "Capacity needed" if searched else capacity,
        "meets_targets": "Targets can be met" if searched else "Meets targets",
        "installed_utilisation": "Utilisation",
        "utilisation": "Load over capacity",
        "rule_capacity_bps": f"{rule} asks for",
        "rule_port_bps": f"{rule} buys",
        "usable_bps": f"{study.plan.usable} of installed",
    }


def priced(listings: Listings, listing: Listing[Row], *keys: str, **titles: str) -> Table:
    """These fields of a listing, or else all, with the currency in the titles of amounts."""
    for field in listing.fields:
        if any(word in field.key for word in _MONEY):
            title = titles.get(field.key, field.output.title)
            titles[field.key] = money_column(title, listings.study.plan).title
    return listing.titled(*keys, **titles)


def link_results(listings: Listings) -> Table:
    """Every field of every link, with the utilisation of what is installed and no other."""
    titles = link_titles(listings)
    rows = listings.links.rows
    table = priced(listings, listings.links, **titles)
    places = {column.title: at for at, column in reversed(list(enumerate(table.columns)))}
    dropped = places.get(titles["utilisation"])
    limited = places.get(declared(LinkRow)["binding"].output.title)
    cells = [list(row) for row in table.rows]
    for link, row in zip(rows, cells, strict=True):
        if limited is not None:
            row[limited] = target_in_words(link.binding, link.answer.link)
        if dropped is not None:
            del row[dropped]
    columns = [column for at, column in enumerate(table.columns) if at != dropped]
    return replace(table, columns=columns, rows=cells)


def without_spares(table: Table, most: int) -> Table:
    """The table with at most so many columns, if leaving out spare ones can make it so."""
    order = sorted(range(len(table.columns)), key=lambda at: table.columns[at].spare)
    needed = sum(not column.spare for column in table.columns)
    return table.with_columns(sorted(order[: max(most, needed)]))


def in_whole(table: Table) -> Table:
    """The table with no spare columns, so that a terminal shows them all."""
    return replace(table, columns=[replace(column, spare=0) for column in table.columns])


def of_links(names: Sequence[str], table: Table) -> Table:
    """The rows of these links, in this order, from a table whose first column names the link."""
    places: dict[Value, list[int]] = {name: [] for name in names}
    for at, row in enumerate(table.rows):
        if row[0] in places:
            places[row[0]].append(at)
    return table.with_rows([at for rows in places.values() for at in rows])


def failures(listings: Listings) -> Table:
    """A row for each failure, with the first of the links that it overloads."""
    table = listings.failures.titled("name", "links_set", "demands_cut_off")
    named = [listed(failure.overloads) or None for failure in listings.study.failures]
    rows = [(*row, names) for row, names in zip(table.rows, named, strict=True)]
    columns = [*table.columns, declared(FailureRow)["overloads"].column]
    return replace(table, columns=columns, rows=rows).without_empty_columns()


def ports_by_year(listings: Listings) -> Table:
    """A row for each link, and a column for each date of the forecast."""
    ports: dict[str, list[Value]] = {}
    for year in listings.years.rows:
        ports.setdefault(year.link, [year.link]).append(year.port_bps)
    dates = sorted({year.date for year in listings.years.rows})
    columns = [Column("Link"), *(Column(month(day), units=RATE) for day in dates)]
    return Table("Port needed", columns, list(ports.values()))
