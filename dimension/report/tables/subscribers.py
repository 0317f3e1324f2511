"""A link's room for subscribers: its columns, its sentences, and the table of every tier."""

import math
from collections.abc import Iterator, Sequence
from datetime import date

from dimension.report.tables.columns import output
from dimension.report.tables.links import LinkRow
from dimension.report.text.words import format_count, format_list, format_month
from dimension.studies.subscribers.room import Limit
from reports.readable import rounded
from reports.tables import Column, Table, Value

SUBSCRIBERS = output("Subscribers", "Those of the links under it too", "whole", sparse=True)
MOST_SUBSCRIBERS = output(
    "Most subscribers", "In today's mix, while the link's other loads and all other links stay"
)
MORE_SUBSCRIBERS = output("More fit", "Below 0 if it has too many", "whole", sparse=True)
LIMITED_BY = output("Uplink that limits", "It is full before this link is", sparse=True)
CONTENTION = output(
    "Contention", "The subscribers' rates added up, over the capacity", "number", sparse=True
)
MOST_CONTENTION = output("Contention when full", "With the most subscribers", "number", sparse=True)
ALTERNATIVES = (
    "'More' is how many more subscribers fit: either in today's mix, or all on one tier. Links "
    "under one uplink share its room."
)
HOW_MANY_FIT = (
    "Most subscribers, more fit",
    "The link, and each uplink above it, is solved with more or fewer subscribers while all else "
    "stays. The figures are alternatives, and links under one uplink share its room.",
)


class SubscriberRow(LinkRow):
    """A link with its room for subscribers. A subclass declares these columns, in its order."""

    subscribers: float | None
    max_subscribers: int | None
    more_subscribers: int | None
    subscribers_limited_by: str | None
    contention_ratio: float | None
    max_contention_ratio: float | None

    def fill_subscribers(self) -> None:
        """Set those columns."""
        room, subscription = self.findings.room, self.outcome.subject.subscription
        if room is None or subscription is None:
            return
        self.max_subscribers, self.subscribers_limited_by = room.mix.most, room.mix.uplink
        if not subscription.is_counted:
            return
        self.subscribers, self.more_subscribers = room.mix.present, room.mix.more
        if room.mix.present and self.installed_bps and 0 < subscription.sold < math.inf:
            self.contention_ratio = subscription.sold / self.installed_bps
            if room.mix.most is not None:
                self.max_contention_ratio = self.contention_ratio * room.mix.most / room.mix.present

    def explain_subscribers(self, reached: date | None = None) -> Iterator[str]:
        """How many subscribers it can serve if it has some, and when that number is `reached`."""
        if (room := self.findings.room) is None or self.subscribers is None:
            return
        tiers = [(name, limit) for name, limit in room.tiers if limit.most is not None]
        if room.mix.most is not None:
            mix = " in today's mix" * (len(room.tiers) > 1)
            when = (
                f", a number reached in {format_month(reached)}"
                if reached and not self.parent
                else ""
            )
            most = format_count(room.mix.most, "subscriber")
            yield f"it can serve {most}{mix} ({_compare(room.mix)} than it has){when}"
        if len(room.tiers) > 1 and tiers:
            limits = [f"{limit.most:,} on {name} ({_compare(limit)})" for name, limit in tiers]
            either = format_list(limits, len(limits), "or")
            yield f"if the other tiers stay as they are, it can serve {either}"
        elif room.tiers[1:]:
            yield "its load does not tell the tiers apart, so no tier has a limit of its own"
        if uplinks := self.list_limiting_uplinks():
            yield f"the limit is set by {format_list(uplinks)}, whose room all links under it share"
        if reached and self.parent:
            yield f"as all subscribers grow, it or an uplink is full in {format_month(reached)}"
        if self.contention_ratio:
            full = self.max_contention_ratio and f", and {_format_ratio(self.max_contention_ratio)}"
            now = _format_ratio(self.contention_ratio)
            yield f"its contention is {now}" + (f"{full} at that limit" if full else "")

    def list_limiting_uplinks(self) -> list[str]:
        """The uplinks that limit its mix or any of its tiers."""
        room = self.findings.room
        limits = (room.mix, *(limit for _, limit in room.tiers)) if room else ()
        return list(dict.fromkeys(limit.uplink for limit in limits if limit.uplink))


def tabulate_room(rows: Sequence[SubscriberRow]) -> Table:
    """For these links, how many more subscribers fit: in today's mix, or of one tier alone."""
    limits = [dict(row.findings.room.tiers) if row.findings.room else {} for row in rows]
    tiers = list(dict.fromkeys(name for own in limits for name in own))
    columns = [
        *(Column("Link"), Column("Used", "share", spare=3), Column("Verdict")),
        Column("Subscribers", "whole", spare=2),
        Column("More, same mix" if tiers else "More fit", "whole"),
        *(Column(f"More {name}", "whole") for name in tiers),
        Column("Contention", "number", note=CONTENTION.note, spare=1),
        Column("Limited by", note=LIMITED_BY.note),
    ]
    cells: list[list[Value]] = [
        [
            *(row.name, row.installed_utilisation, row.state),
            *(row.subscribers, row.more_subscribers),
            *(own[name].more if name in own else None for name in tiers),
            _format_ratio(row.contention_ratio) if row.contention_ratio else None,
            ", ".join(row.list_limiting_uplinks()) or None,
        ]
        for row, own in zip(rows, limits, strict=True)
    ]
    alarms = {at for at, row in enumerate(rows) if row.alarming}
    return Table("Room for subscribers", columns, cells, alarms).without_empty_columns()


def _compare(limit: Limit) -> str:
    """As in '12 more' and '3 fewer'."""
    more = limit.more or 0
    return f"{abs(more):,} {'more' if more > 0 else 'fewer'}" if more else "no more"


def _format_ratio(ratio: float) -> str:
    return f"{rounded(ratio, 2)}:1"
