"""How large a plan, a network and a series may be. Readers count first, and build afterwards."""

from collections.abc import Mapping
from dataclasses import dataclass

from dimension.errors import InputError

MOST_YEARS = 50
MOST_SERVICES_ON_A_LINK = 32
MOST_ERLANGS = 1e7
#: The rows that a table may have beside its records: titles, the header, totals and remarks.
SPARE_ROWS = 100


@dataclass(frozen=True)
class Limit:
    """The `most` that there may be of `what`, and the `fix` where there are more.

    >>> Limit(1000, "nodes", "split it").describe(2000)
    'has 2,000 nodes, above the limit of 1,000; split it'
    """

    most: int
    what: str
    fix: str

    def describe(self, count: int, counted: str = "") -> str:
        """The fault of having so many. Something else may have been `counted`, such as rows."""
        most = f"{self.most:,} {self.what}" if counted else f"{self.most:,}"
        return f"has {count:,} {counted or self.what}, above the limit of {most}; {self.fix}"

    def check(self, count: int, place: object) -> None:
        """Raise InputError if the file or table at `place` has too many."""
        if count > self.most:
            raise InputError(f"{place}: {self.describe(count)}")

    @property
    def most_rows(self) -> int:
        """The filled rows that a table of these may have."""
        return self.most + SPARE_ROWS

    def check_rows(self, rows: int, place: object) -> None:
        """Raise InputError if a table has too many filled rows, whatever they turn out to hold."""
        if rows > self.most_rows:
            raise InputError(f"{place}: {self.describe(rows, 'rows')}")


#: By the part of a plan that they are.
RECORDS: Mapping[str, Limit] = {
    "service": Limit(250_000, "services", "keep those that the links carry"),
    "link": Limit(250_000, "links", "split the plan by region"),
    "demand": Limit(250_000, "demands", "merge the nodes of each site, or drop the least demands"),
    "change": Limit(250_000, "changes", "add up those of one link and month"),
}
PORTS = Limit(1_000, "ports on sale", "keep one for each rate that can be bought")

_FEWER_NODES = "merge the nodes of each site, or plan each region alone"
NODES = Limit(2_000, "nodes to route", _FEWER_NODES)
ESTIMATED_NODES = Limit(1_000, "nodes to estimate demands between", _FEWER_NODES)
_FEWER_FAILURES = "fail only the nodes, or merge parallel links and shared-risk groups"
FAILURES = Limit(5_000, "failures to try", _FEWER_FAILURES)
#: A report holds the load of each link under each failure.
LOADS_UNDER_FAILURE = Limit(6_000_000, "links times failures", _FEWER_FAILURES)

_FEWER_SERIES = "read each region's links by themselves"
SERIES = Limit(250_000, "series", _FEWER_SERIES)
SAMPLES = Limit(500_000_000, "samples", f"use fewer days or a longer step, or {_FEWER_SERIES}")
CALLS_AND_FLOWS = Limit(100_000_000, "records", f"export fewer days, or {_FEWER_SERIES}")
