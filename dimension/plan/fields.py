"""Every field of a service, a link and a demand, declared once with its type and meaning."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import cache
from typing import Annotated, ClassVar, Literal, TypeAlias

from pydantic import StringConstraints

from dimension.choices import Discipline, Failures, Policy, Population, Rejection, Schedule
from dimension.plan.buying import MOST_MEMBERS, Capacity, Groups, Prices, in_port_order
from dimension.plan.faults import Part
from dimension.plan.record import (
    Accepts,
    Declaration,
    Numeric,
    Record,
    Text,
    declarations,
    field,
    no_such_field,
)
from dimension.plan.shapes import SizeShape, TimeShape, with_measured_means
from dimension.plan.spelling import plain
from dimension.plan.values import Growth, Load, Percentile, Ports, Rate, Share, Size, Time

Name: TypeAlias = Annotated[str, StringConstraints(min_length=1, max_length=1000)]

DEFAULT_RISK = 0.05
MOST_MESSAGES = 10**9
LEAST_BLOCKING = 1e-12  # that a target can ask for; the solvers resolve little less
ETHERNET = Ports(
    Rate(megabits * 1e6)
    for megabits in (10, 100, 1e3, 2.5e3, 5e3, 10e3, 25e3, 40e3, 50e3, 100e3, 200e3, 400e3, 800e3)
)

_VARIATION = "How far the busy hour of one day in twenty lies above the load"
_MEDIAN_DAY = "The busy hour of the median day, over the load"
_MAX_UTILISATION = "Target: the load as written, over the capacity"
_SPARE_MEMBERS = "Members of a bundle that may be down while the targets hold"


class Service(Record):
    """The fields that both kinds of service have."""

    part: ClassVar[Part] = "service"

    name: Name = field("The name under which links give this service's load")
    reserve: Text[Rate] = field(
        "Admit only if this much capacity stays unpromised afterwards", default=Rate(0), ge=0
    )
    growth: Numeric[Growth | None] = field("Growth of load per year", default=None, gt=-1)
    load_per_subscriber: Text[Load | None] = field(
        "Busy-hour load that each of a link's subscribers adds", default=None
    )
    max_blocking: Numeric[Share | None] = field(
        "Target: the share of arrivals refused", default=None, ge=LEAST_BLOCKING, lt=1
    )
    burst: float | None = field(
        "How many times their mean rate arrivals run at in a burst",
        default=None,
        ge=1,
        le=1e4,
        since=2,
        like="2.5",
    )
    burst_share: Numeric[Share | None] = field(
        "The share of the time spent in bursts", default=None, gt=0, lt=1, since=2, like="10%"
    )
    burst_duration: Text[Time | None] = field(
        "Mean length of a burst", default=None, gt=0, since=2, like="5 s"
    )
    extra: dict[str, str] = field("Your own columns, carried through to reports", default={})

    @classmethod
    def _completed(cls, values: dict[str, object]) -> dict[str, object]:
        own, either = declarations(cls), service_fields()
        idle = [
            n for n in values if n not in own and n in either and either[n].is_default(values[n])
        ]
        return with_measured_means({n: value for n, value in values.items() if n not in idle})

    @classmethod
    def _unknown(cls, name: str) -> str:
        if name in service_fields():
            kind = declarations(cls)["kind"].default
            return f"does not apply where kind is {kind}; remove it, or change the kind"
        if name in declarations(Link):
            return "is a field of a link, not of a service; move it there"
        return no_such_field(name, service_fields())


class Stream(Service):
    """Calls or video: a fixed rate, refused when there is no room."""

    kind: Literal["stream"] = field(
        "stream (calls) or elastic (flows and messages)", default="stream"
    )
    rate: Text[Rate] = field("Bit rate of one call", gt=0)
    holding: Text[Time] = field("Mean duration of a call", gt=0, like="3 min")
    peakedness: float = field(
        "Of overflow traffic: variance over mean of the calls present with no limit",
        default=1.0,
        ge=1,
        le=1000,
        since=2,
        like="2",
    )
    redial: Numeric[Share] = field(
        "Chance that a refused attempt is repeated",
        default=Share(0),
        ge=0,
        le=1,
        since=2,
        like="80%",
    )
    redial_after: Text[Time | None] = field(
        "Mean wait before a refused attempt is repeated", default=None, gt=0, since=2, like="30 s"
    )


class Elastic(Service):
    """Transfers or messages, which share what calls leave."""

    kind: Literal["elastic"] = field(
        "stream (calls) or elastic (flows and messages)", default="elastic"
    )
    size: Text[Size] = field("Mean size of a flow", default=..., gt=0)
    size_distribution: Text[SizeShape] = field(
        "How sizes vary about their mean", default=SizeShape.read("exponential")
    )
    peak_rate: Text[Rate | None] = field(
        "The most one flow can take; by default the whole link", default=None, gt=0
    )
    min_rate: Text[Rate] = field("The least an admitted flow is guaranteed", default=Rate(0), ge=0)
    weight: float = field("Share of the link under ps", default=1.0, gt=0)
    priority: int = field(
        "Rank under priority and preemptive; 1 is first", default=1, ge=1, le=MOST_MESSAGES
    )
    deadline: Text[Time | None] = field("Mean deadline of a message", default=None, gt=0)
    deadline_distribution: Text[TimeShape] = field(
        "How deadlines vary", default=TimeShape.read("deterministic")
    )
    rejection: Rejection = field("What happens to a message that would be late", default="wait")
    retransmit: Numeric[Share] = field(
        "Chance that a sent message rejoins the queue", default=Share(0), ge=0, lt=1
    )
    retransmit_as: Name | None = field(
        "The service that it rejoins as; by default its own", default=None
    )
    retransmit_at_once: bool = field(
        "Whether a failed message is sent again before any other",
        default=False,
        since=2,
        like="true",
    )
    group: float = field(
        "Mean number of messages that arrive together", default=1.0, ge=1, le=1e4, since=2, like="4"
    )
    round_trip: Text[Time | None] = field(
        "Round-trip time; flows are then TCP transfers on a new connection",
        default=None,
        ge=0,
        since=2,
        like="30 ms",
    )
    max_sojourn: Text[Time | None] = field(
        "Target: the time from arrival to completion", default=None, gt=0
    )
    percentile: Numeric[Percentile | None] = field(
        "The percentile of the sojourn time that is meant; by default the mean", default=None
    )
    at_size: Text[Size | None] = field(
        "The size of flow whose sojourn time is meant; by default all flows", default=None, gt=0
    )
    min_throughput: Text[Rate | None] = field(
        "Target: mean size over mean sojourn time", default=None, gt=0
    )
    throughput_percentile: Numeric[Percentile | None] = field(
        "The share of flows (of at_size, if given) that must each get min_throughput",
        default=None,
        since=2,
    )


class Link(Record):
    """A link, its busy-hour loads and the way it is run."""

    part: ClassVar[Part] = "link"

    name: Name = field("The name of the link; in a network, by default from-to", default=...)
    capacity: Accepts[Capacity | None, Rate | str | None] = field(
        "Installed capacity: a rate, or a bundle such as 4x10 Gb/s",
        default=None,
        gt=0,
        like="1 Gb/s",
    )
    load: Accepts[dict[str, Load], Mapping[str, Load | str]] = field(
        "Offered busy-hour load of each service", default={}
    )
    variation: Numeric[Share | None] = field(
        _VARIATION, default=None, ge=0, le=1000, since=2, like="30%"
    )
    median_day: float = field(_MEDIAN_DAY, default=1.0, gt=0, since=2, like="1.1")
    max_utilisation: Numeric[Share | None] = field(
        _MAX_UTILISATION, default=None, gt=0, le=1, since=2, like="80%"
    )
    reverse_load: Accepts[dict[str, Load], Mapping[str, Load | str]] = field(
        "The loads of the other direction: out, or up", default={}, since=2
    )
    reverse_capacity: Accepts[Capacity | None, Rate | str | None] = field(
        "The capacity of the other direction, where it differs", default=None, gt=0, since=2
    )
    reverse_variation: Numeric[Share | None] = field(
        "The variation of the other direction, where it differs",
        default=None,
        ge=0,
        le=1000,
        since=2,
        like="30%",
    )
    reverse_median_day: float | None = field(
        "The median_day of the other direction, where it differs",
        default=None,
        gt=0,
        since=2,
        like="1.1",
    )
    subscribers: float | None = field(
        "Subscribers, each adding the services' load_per_subscriber", default=None, ge=0
    )
    population: Population = field(
        "finite: each subscriber has at most one call or flow of a service at a time",
        default="infinite",
        since=2,
    )
    growth: Numeric[Growth | None] = field(
        "Growth of load per year, in place of the services' own", default=None, gt=-1
    )
    policy: Policy = field("How calls and flows divide the link", default="mixed")
    stream_capacity: Text[Rate | None] = field(
        "The most that calls may take; by default the least they need", default=None, ge=0
    )
    max_flows: int | None = field(
        "Most flows or messages present, the one in service included",
        default=None,
        ge=1,
        le=MOST_MESSAGES,
    )
    discipline: Discipline = field("How flows share, or messages queue", default="ps")
    interruption: Text[Time | None] = field(
        "Mean length of a spell in which flows get nothing", default=None, gt=0
    )
    interruption_distribution: Text[TimeShape] = field(
        "How those spells vary", default=TimeShape.read("exponential")
    )
    uptime: Text[Time | None] = field("Mean time between those spells", default=None, gt=0)
    interruption_capacity: Numeric[Share] = field(
        "The share of their capacity that flows keep in those spells",
        default=Share(0),
        ge=0,
        le=1,
        since=2,
        like="25%",
    )
    round_trip: Text[Time | None] = field(
        "Round-trip time of TCP transfers, in place of the services' own",
        default=None,
        ge=0,
        since=2,
        like="30 ms",
    )
    vacation: Text[Time | None] = field(
        "Mean time that the transmitter is away", default=None, gt=0
    )
    vacation_distribution: Text[TimeShape] = field(
        "How vacations vary", default=TimeShape.read("exponential")
    )
    schedule: Schedule = field("When the transmitter leaves", default="exhaustive")
    schedule_limit: int | None = field(
        "The schedule's count of messages", default=None, ge=1, le=MOST_MESSAGES
    )
    schedule_probability: Numeric[Share | None] = field(
        "Under bernoulli, the chance to stay after a message", default=None, ge=0, le=1
    )
    boost: float | None = field("How many times faster it sends, boosted", default=None, ge=1)
    boost_above: int | None = field(
        "Boost from a completion that leaves more messages than this",
        default=None,
        ge=0,
        le=MOST_MESSAGES,
    )
    boost_until: int | None = field(
        "Stop at one that leaves at most this many; by default boost_above",
        default=None,
        ge=0,
        le=MOST_MESSAGES,
    )
    from_: Name | None = field("The node at one end, in a network", default=None, written="from")
    to: Name | None = field("The node at the other end", default=None)
    metric: float = field("Routing weight", default=1.0, gt=0)
    delay: Text[Time] = field(
        "One-way delay; twice its sum along a path adds to a demand's round_trip",
        default=Time(0),
        ge=0,
        le=60,
        since=2,
        like="4 ms",
    )
    shared_risk: Accepts[Groups, Iterable[str] | str] = field(
        "Groups of links that fail as one, such as a duct", default=Groups(), since=2
    )
    spare_members: int | None = field(
        _SPARE_MEMBERS, default=None, ge=0, le=MOST_MEMBERS, since=2, like="1"
    )
    price_factor: float = field(
        "Multiplies this link's prices", default=1.0, ge=0, since=2, like="1.5"
    )
    extra: dict[str, str] = field("Your own columns, carried through to reports", default={})

    @classmethod
    def _completed(cls, values: dict[str, object]) -> dict[str, object]:
        return with_measured_means(_named_by_its_ends(values))

    @classmethod
    def _unknown(cls, name: str) -> str:
        if name in service_fields():
            return "is a field of a service, not of a link; move it there"
        return super()._unknown(name)


class Demand(Record):
    """Traffic from one node to another, one way."""

    part: ClassVar[Part] = "demand"

    name: Name = field("The name of the demand; by default from-to", default=...)
    from_: Name = field("The node where it enters", written="from")
    to: Name = field("The node where it leaves")
    load: Accepts[dict[str, Load], Mapping[str, Load | str]] = field(
        "Offered busy-hour load of each service", default={}
    )
    variation: Numeric[Share | None] = field(
        _VARIATION, default=None, ge=0, le=1000, since=2, like="30%"
    )
    median_day: float = field(_MEDIAN_DAY, default=1.0, gt=0, since=2, like="1.1")
    extra: dict[str, str] = field("Your own columns, carried through to reports", default={})

    @classmethod
    def _completed(cls, values: dict[str, object]) -> dict[str, object]:
        return _named_by_its_ends(values)


class Settings(Record):
    """What holds for a whole plan."""

    part: ClassVar[Part] = "setting"

    failures: Failures = field("The single failures that links must survive", default="none")
    ports: Accepts[Ports, Iterable[Rate | str] | str] = field(
        "Capacities that can be bought; past the largest, bundles of it", default=ETHERNET
    )
    usable: Numeric[Share] = field(
        "The share of a port's rate that carries load", default=Share(1), gt=0, le=1
    )
    lead_time: Text[Time] = field(
        "Time from ordering a port to using it", default=Time(0), ge=0, like="3 months"
    )
    variation: Numeric[Share] = field(
        _VARIATION, default=Share(0), ge=0, le=1000, since=2, like="30%"
    )
    risk: Numeric[Share] = field(
        "The share of days whose busy hour may miss a target",
        default=Share(DEFAULT_RISK),
        gt=0,
        le=0.5,
        since=2,
        like="5%",
    )
    max_utilisation: Numeric[Share | None] = field(
        _MAX_UTILISATION, default=None, gt=0, le=1, since=2, like="80%"
    )
    one_way: bool | None = field(
        "Whether each row is one direction, so that opposite rows are one link",
        default=None,
        since=2,
        like="true",
    )
    spare_members: int = field(_SPARE_MEMBERS, default=0, ge=0, le=MOST_MEMBERS, since=2, like="1")
    prices: Accepts[Prices | None, Iterable[float | str] | str | None] = field(
        "The price to buy each of ports", default=None, since=2
    )
    monthly_prices: Accepts[Prices | None, Iterable[float | str] | str | None] = field(
        "The price a month to lease each of ports", default=None, since=2, like="40, 250"
    )
    currency: Name | None = field("The currency of the prices", default=None, since=2, like="EUR")
    discount_rate: Numeric[Growth] = field(
        "By how much a year later money counts less",
        default=Growth(0),
        ge=0,
        le=10,
        since=2,
        like="8%",
    )

    @classmethod
    def _completed(cls, values: dict[str, object]) -> dict[str, object]:
        return in_port_order(values)


@cache
def service_fields() -> dict[str, Declaration]:
    """The fields of either kind of service: what it is first, then what both kinds have."""
    common = declarations(Service)
    both = declarations(Stream) | declarations(Elastic)
    both["kind"] = replace(both["kind"], choices=("stream", "elastic"), default=None)
    order = ["name", *(name for name in both if name not in common), *common]
    return {name: both[name] for name in order}


def service_model(values: Mapping[str, object]) -> type[Stream] | type[Elastic]:
    """The model that these values describe: by their kind, or else by the fields they have."""
    kind = plain(str(values.get("kind")))
    if kind in ("stream", "elastic"):
        return Stream if kind == "stream" else Elastic
    return Stream if values.keys() & {"rate", "holding"} else Elastic


def _named_by_its_ends(values: dict[str, object]) -> dict[str, object]:
    start, end = values.get("from", values.get("from_")), values.get("to")
    return {"name": f"{start}-{end}", **values} if start and end else values
