"""Every field of a service, a link and a demand, declared once with its type and meaning."""

from typing import Literal

from pydantic import BaseModel, ConfigDict, Field

from dimension.choices import Discipline, Policy, Rejection, Schedule
from dimension.plan.shapes import DETERMINISTIC, EXPONENTIAL, Shape
from dimension.plan.values import Load, Percentile, Rate, Share, Size, Time


class Record(BaseModel):
    """A frozen model that refuses unknown fields."""

    model_config = ConfigDict(frozen=True, extra="forbid", populate_by_name=True)


class Service(Record):
    """The fields that both kinds of service have."""

    name: str = Field(description="The name under which links give this service's load")
    reserve: Rate = Field(
        Rate(0), ge=0, description="Admit only if this much capacity stays unpromised afterwards"
    )
    growth: Share | None = Field(None, gt=-1, description="Growth of load per year")
    load_per_subscriber: Load | None = Field(
        None, description="Busy-hour load that each of a link's subscribers adds"
    )
    max_blocking: Share | None = Field(
        None, gt=0, lt=1, description="Target: the share of arrivals refused"
    )


class Stream(Service):
    """Calls or video: a fixed rate, refused when there is no room."""

    kind: Literal["stream"] = Field("stream", description="stream or elastic")
    rate: Rate = Field(gt=0, description="Bit rate of one call")
    holding: Time = Field(gt=0, description="Mean duration of a call")


class Elastic(Service):
    """Transfers or messages, which share what calls leave."""

    kind: Literal["elastic"] = Field("elastic", description="stream or elastic")
    size: Size = Field(gt=0, description="Mean size of a flow")
    size_distribution: Shape = Field(EXPONENTIAL, description="How sizes vary about their mean")
    peak_rate: Rate | None = Field(
        None, gt=0, description="The most one flow can take; by default the whole link"
    )
    min_rate: Rate = Field(Rate(0), ge=0, description="The least an admitted flow is guaranteed")
    weight: float = Field(1.0, gt=0, description="Share of the link under ps")
    priority: int = Field(1, ge=1, description="Rank under priority and preemptive; 1 is first")
    deadline: Time | None = Field(None, gt=0, description="Mean deadline of a message")
    deadline_distribution: Shape = Field(DETERMINISTIC, description="How deadlines vary")
    rejection: Rejection = Field("wait", description="What happens to a message that would be late")
    retransmit: Share = Field(
        Share(0), ge=0, lt=1, description="Chance that a sent message rejoins the queue"
    )
    retransmit_as: str | None = Field(
        None, description="The service that it rejoins as; by default its own"
    )
    max_sojourn: Time | None = Field(
        None, gt=0, description="Target: the time from arrival to completion"
    )
    percentile: Percentile | None = Field(
        None, description="The percentile of the sojourn time that is meant; by default the mean"
    )
    at_size: Size | None = Field(
        None, gt=0, description="The size of flow whose sojourn time is meant; by default all flows"
    )
    min_throughput: Rate | None = Field(
        None, gt=0, description="Target: mean size over mean sojourn time"
    )


class Link(Record):
    """A link, its busy-hour loads and the way it is run."""

    name: str = Field(description="The name of the link")
    capacity: Rate | None = Field(None, gt=0, description="Installed capacity")
    load: dict[str, Load] = Field({}, description="Offered busy-hour load of each service")
    subscribers: float | None = Field(
        None, ge=0, description="Subscribers, each adding the services' load_per_subscriber"
    )
    growth: Share | None = Field(
        None, gt=-1, description="Growth of load per year, in place of the services' own"
    )
    policy: Policy = Field("mixed", description="How calls and flows divide the link")
    stream_capacity: Rate | None = Field(
        None, ge=0, description="The most that calls may take; by default the least they need"
    )
    max_flows: int | None = Field(
        None, ge=1, description="Most flows or messages present, the one in service included"
    )
    discipline: Discipline = Field("ps", description="How flows share, or messages queue")
    interruption: Time | None = Field(
        None, gt=0, description="Mean length of a spell in which flows get nothing"
    )
    interruption_distribution: Shape = Field(EXPONENTIAL, description="How those spells vary")
    uptime: Time | None = Field(None, gt=0, description="Mean time between those spells")
    vacation: Time | None = Field(None, gt=0, description="Mean time that the transmitter is away")
    vacation_distribution: Shape = Field(EXPONENTIAL, description="How vacations vary")
    schedule: Schedule = Field("exhaustive", description="When the transmitter leaves")
    schedule_limit: int | None = Field(None, ge=1, description="The schedule's count of messages")
    schedule_probability: Share | None = Field(
        None, ge=0, le=1, description="Under bernoulli, the chance to stay after a message"
    )
    boost: float | None = Field(None, ge=1, description="How many times faster it sends, boosted")
    boost_above: int | None = Field(
        None, ge=0, description="Boost from a completion that leaves more messages than this"
    )
    boost_until: int | None = Field(
        None, ge=0, description="Stop at one that leaves at most this many; by default boost_above"
    )
    from_: str | None = Field(None, alias="from", description="The node at one end, in a network")
    to: str | None = Field(None, description="The node at the other end")
    metric: float = Field(1.0, gt=0, description="Routing weight")
    extra: dict[str, str] = Field({}, description="Your own columns, carried through to reports")


class Demand(Record):
    """Traffic from one node to another, one way."""

    name: str = Field(description="The name of the demand")
    from_: str = Field(alias="from", description="The node where it enters")
    to: str = Field(description="The node where it leaves")
    load: dict[str, Load] = Field({}, description="Offered busy-hour load of each service")
    extra: dict[str, str] = Field({}, description="Your own columns, carried through to reports")
