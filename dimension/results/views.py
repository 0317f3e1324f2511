"""The narrow tables that the terminal and the summary page share."""

from collections.abc import Sequence

from dimension.results.listings import Listings
from dimension.results.outputs import RATE
from dimension.results.verdict import month
from reports.tables import Column, Table, Value

_HOW = ("binding", "direction", "failure", "boosted", "method", "error")
_RULE = ("rule_capacity_bps", "rule_meets_targets", "rule_port_bps", "rule_port_meets_targets")
_POLICIES = ("link", "segregated_bps", "mixed_bps", "integrated_bps", "best", "saving")
_ANSWERS = {
    "size": (
        *("load_bps", "capacity_bps", "port_bps", "installed_bps", "installed_meets_targets"),
        *("stream_capacity_bps", *_HOW, *_RULE),
    ),
    "check": (
        *("load_bps", "capacity_bps", "utilisation", "meets_targets", "headroom"),
        *("stream_capacity_bps", *_HOW, *_RULE),
    ),
    "simulate": ("load_bps", "capacity_bps", "meets_targets", "converged", *_HOW),
    "forecast": (
        "load_bps",
        "capacity_bps",
        "meets_targets",
        "runs_out",
        "order_by",
        "next_port_bps",
        *_HOW,
    ),
}


def link_titles(listings: Listings) -> dict[str, str]:
    """The titles of link columns that depend on the question."""
    searched = listings.study.question in ("size", "compare")
    rule = f"{100 * listings.study.utilisation:.4g}% rule"
    last = max((year.date for year in listings.years.rows), default=None)
    return {
        "final_port_bps": f"Port for {month(last)}" if last else "",
        "capacity_bps": "Capacity needed" if searched else "Installed",
        "meets_targets": "Targets can be met" if searched else "Meets targets",
        "rule_capacity_bps": f"{rule} asks for",
        "rule_port_bps": f"{rule} buys",
        "usable_bps": f"{listings.study.plan.usable} of installed",
    }


def of_links(names: Sequence[str], table: Table) -> Table:
    """The rows of these links, in this order, from a table whose first column names the link."""
    places: dict[Value, list[int]] = {name: [] for name in names}
    for at, row in enumerate(table.rows):
        if row[0] in places:
            places[row[0]].append(at)
    return table.with_rows([at for rows in places.values() for at in rows])


def answers(listings: Listings) -> Table:
    """A row for each link, with the answer to the question and how it was found."""
    if listings.study.question == "compare":
        return listings.policies.titled(*_POLICIES)
    keys = list(_ANSWERS[listings.study.question])
    models = (row.answer.link for row in listings.links.rows)
    if not any(link.calls and link.flows and link.policy != "integrated" for link in models):
        keys = [key for key in keys if key != "stream_capacity_bps"]  # it is all or nothing
    if "installed_bps" in keys and listings.study.plan.usable < 1:
        keys[keys.index("installed_bps")] = "usable_bps"  # which is what must hold the need
    if any(row.port_meets_targets is False for row in listings.links.rows):
        keys.insert(keys.index("port_bps") + 1, "port_meets_targets")
    return listings.links.titled("name", *keys, **link_titles(listings))


def ports_by_year(listings: Listings) -> Table:
    """A row for each link, and a column for each date of the forecast."""
    ports: dict[str, list[Value]] = {}
    for year in listings.years.rows:
        ports.setdefault(year.link, [year.link]).append(year.port_bps)
    dates = sorted({year.date for year in listings.years.rows})
    columns = [Column("Link"), *(Column(month(day), units=RATE) for day in dates)]
    return Table("Port needed", columns, list(ports.values()))
