"""What a search for metrics finds."""

from dataclasses import dataclass
from typing import NamedTuple

from dimension.plan.duplex import Duplex
from dimension.studies.findings import Findings, Study


class Bill(NamedTuple):
    """What is left to buy, with any links that are built. The lower `price` is the better.

    `cost` is a present cost, and None without prices. `capacity` is that of the ports bought.
    """

    price: float
    links_missing: int
    capacity: float
    cost: float | None

    def subtract(self, other: "Bill") -> "Bill":
        """What is saved if the other bill takes the place of this one."""
        return Bill(
            self.price - other.price,
            self.links_missing - other.links_missing,
            self.capacity - other.capacity,
            None if self.cost is None or other.cost is None else self.cost - other.cost,
        )


class Cut(NamedTuple):
    """Links of which one is at least so `full` of its limit under a `failure`, however routed."""

    failure: str | None
    links: tuple[str, ...]
    full: float


class MetricChange(NamedTuple):
    """A link's new metric, or its building, and the bills before and after that change alone."""

    link: Duplex
    metric: float
    before: Bill
    after: Bill
    added_delay: float | None


@dataclass(frozen=True)
class Rerouting:
    """The `study` of the changed plan, and the `bill` before the `changes`, which are in order."""

    study: Study[Findings]
    bill: Bill
    changes: tuple[MetricChange, ...]
    cuts: tuple[Cut, ...]

    @property
    def saved(self) -> Bill:
        """What all the changes save together."""
        return self.bill.subtract(self.changes[-1].after if self.changes else self.bill)
