"""What a review keeps of its plan and its forecast, for the next one to compare with."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date

from pydantic import TypeAdapter

from dimension.plan.fields import Link, Settings
from dimension.plan.plan import Plan, describe_fields

#: The months of each forecast that are kept, so that it can be scored after a long break.
KEPT_MONTHS = 25


@dataclass(frozen=True)
class LinkRecord:
    """One link at one review.

    `typed` has the planner's fields as texts, and `capacity` is that in use. `loads` are the
    middle, low and high loads of each month, and `margin` is the busy day over the load.
    `out_since` and `due_since` are the dates that it first had when it ran out, or when its order
    fell due.
    """

    name: str
    typed: dict[str, str]
    series: str | None
    port_speed: float | None
    capacity: float
    loads: list[list[float]]
    growth: float | None
    margin: float | None
    runs_out: date | None
    order_by: date | None
    out_since: date | None
    due_since: date | None


@dataclass(frozen=True)
class ReviewRecord:
    """One review: the month that it `measured`, and its forecast from `start` to `end`.

    `shared` has the settings and the services' fields, and `unlisted` the series of no link.
    """

    measured: date
    start: date
    end: date
    shared: dict[str, str]
    links: dict[str, LinkRecord]
    unlisted: list[str]


@dataclass(frozen=True)
class Memory:
    """The `latest` review, and that of an earlier month which it was compared with."""

    latest: ReviewRecord | None = None
    earlier: ReviewRecord | None = None

    def find_baseline(self, measured: date, renamed: Mapping[str, str]) -> ReviewRecord | None:
        """The review to compare a month with, which is the same if that month is run again."""
        found = self.earlier if self.latest and self.latest.measured >= measured else self.latest
        if found is None:
            return None
        moved = {renamed[name]: each for name, each in found.links.items() if name in renamed}
        stayed = {name: each for name, each in found.links.items() if name not in renamed}
        return replace(found, links=moved | stayed)


#: Writes a memory as JSON and reads it back, which raises ValueError if it is damaged.
MEMORY = TypeAdapter(Memory)


def describe_links(typed: Plan, whole: Plan) -> dict[str, dict[str, str]]:
    """The fields that are typed for each link, and its planned changes, as texts."""
    changes: dict[str | None, list[str]] = defaultdict(list)
    for change in whole.changes:
        loads = (*change.load.values(), *change.reverse_load.values())
        changes[change.link].append(f"{' and '.join(map(str, loads))} in {change.month}")
    found = {}
    for link in typed.links:
        fields = describe_fields(link.model_copy(update={"extra": {}}), Link)
        fields |= {"planned changes": ", ".join(changes[link.name])} if link.name in changes else {}
        found[link.name] = {name: text for name, text in fields.items() if name != "name"}
    return found


def describe_shared(plan: Plan, options: Mapping[str, str]) -> dict[str, str]:
    """All that bears on every link: the settings, the services, any demands and the options."""
    found = describe_fields(plan, Settings)
    for service in plan.services:
        fields = describe_fields(service, type(service))
        found |= {f"{service.name} {name}": text for name, text in fields.items()}
    if plan.demands:
        total = sum(load.value for demand in plan.demands for load in demand.load.values())
        found["demands"] = f"{len(plan.demands)} that add up to {total:.6g}"
    return found | {
        name: text for name, text in options.items() if name not in ("start", "monthly")
    }
