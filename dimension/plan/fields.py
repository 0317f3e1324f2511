"""Every field of a plan's records and settings, declared once with its type and meaning."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from datetime import date, timedelta
from functools import cache, cached_property, partial
from typing import TYPE_CHECKING, Annotated, ClassVar, Literal, TypeAlias

from pydantic import StringConstraints

from dimension.choices import Basis, Discipline, Failures, Policy, Population, Rejection, Schedule
from dimension.plan.faults import Part
from dimension.plan.future import DayProfile, Fitted, History, LoadChange, Month, Season
from dimension.plan.prices import LeadTimes, Prices, Rent, sort_prices
from dimension.plan.record import (
    Accepts,
    Declaration,
    Duration,
    Numeric,
    PerService,
    Record,
    Text,
    declarations,
    field,
    optional,
)
from dimension.plan.shapes import SizeShape, TimeShape, add_measured_means
from dimension.plan.spelling import normalise
from dimension.plan.units import MONTH
from dimension.plan.values import (
    MOST_MEMBERS,
    Capacity,
    Groups,
    Growth,
    Load,
    Percentile,
    Ports,
    Rate,
    SeriesNames,
    Share,
    Size,
    Time,
)

Name: TypeAlias = Annotated[str, StringConstraints(min_length=1, max_length=1000)]
Loads: TypeAlias = Accepts[dict[str, Load], Mapping[str, Load | str]]
LoadChanges: TypeAlias = Accepts[dict[str, LoadChange], Mapping[str, Load | str]]
Factors: TypeAlias = Accepts[Season | None, Iterable[float] | str | None]
When: TypeAlias = Accepts[Month | None, date | str | None]
Hours: TypeAlias = Accepts[DayProfile | None, Iterable[float] | str | None]
Installed: TypeAlias = Accepts[Capacity | None, Rate | str | None]
PriceList: TypeAlias = Accepts[Prices | None, Iterable[float | str] | str | None]
if TYPE_CHECKING:
    Counts: TypeAlias = Accepts[float | dict[str, float] | None, float | Mapping[str, float] | None]
else:
    Counts = Annotated[float, PerService()] | None

DEFAULT_RISK = 0.05
#: Not fitted: a round value above those in docs/models/forecast.md, so that ranges err wide.
LINK_CORRELATION = 0.5
MOST_MESSAGES = 10**9
_LONGEST_LEAD = 600 * MONTH
LEAST_BLOCKING = 1e-12  # that a target can ask for; the solvers resolve little less
ETHERNET = Ports(
    Rate(megabits * 1e6)
    for megabits in (10, 100, 1e3, 2.5e3, 5e3, 10e3, 25e3, 40e3, 50e3, 100e3, 200e3, 400e3, 800e3)
)

# The meanings, and the whole fields, that several records share.
_KIND = "stream (calls) or elastic (flows and messages)"
_BUSY_DAY = "How far the busy hour of one day in twenty lies above the load"
_SPARE_MEMBERS = "Members of a bundle that may be down while the targets hold"
_IN_LOAD = optional(
    "Whether the load as written is that of the subscribers, so that none is added for them",
    since=3,
    like="true",
)
_EXTRA = field("Your own columns, carried through to reports", default={})
_LOAD = field("Offered busy-hour load of each service", default={})
_VARIATION = optional(_BUSY_DAY, ge=0, le=1000, since=2, like="30%")
_MEDIAN_DAY = field(
    "The busy hour of the median day, over the load", default=1.0, gt=0, since=2, like="1.1"
)
_MAX_UTILISATION = optional(
    "Target: the load as written, over the capacity", gt=0, le=1, since=2, like="80%"
)
_GROWTH_HIGH = optional(
    "The growth per year that is passed one time in ten; by default growth",
    gt=-1,
    since=3,
    like="35%",
)
_SEASON = optional("Twelve factors on the load, January first; only their ratios count", since=3)
_AS_OF = optional("The month in which the loads hold; by default the forecast's first", since=3)
_WANDER = optional(
    "How far the load strays above its trend within a year, one time in ten",
    ge=0,
    le=1000,
    since=3,
    like="15%",
)
_LEVEL_DOUBT = optional(
    "How far a month's load lies above its forecast one time in ten, apart from growth and wander",
    ge=0,
    le=1000,
    since=3,
    like="5%",
)
# The kinds of field whose bounds are the same wherever they stand.
_message_count = partial(optional, le=MOST_MESSAGES)
_round_trip = partial(optional, ge=0, since=2, like="30 ms")
_fraction = partial(field, default=Share(0), ge=0, le=1, since=2)


def _name_by_ends(values: dict[str, object]) -> dict[str, object]:
    start, end = values.get("from", values.get("from_")), values.get("to")
    return {"name": f"{start}-{end}", **values} if start and end else values


class Service(Record):
    """The fields that both kinds of service have."""

    part: ClassVar[Part] = "service"

    name: Name = field("The name under which links give this service's load")
    reserve: Text[Rate] = field(
        "Admit only if this much capacity stays unpromised afterwards",
        default=Rate(0),
        ge=0,
        like="2 Mb/s",
    )
    growth: Numeric[Growth | None] = optional("Growth of load per year", gt=-1)
    growth_high: Numeric[Growth | None] = _GROWTH_HIGH
    load_per_subscriber: Text[Load | None] = optional(
        "Busy-hour load that each of a link's subscribers adds", like="500 kb/s"
    )
    max_blocking: Numeric[Share | None] = optional(
        "Target: the share of arrivals refused", ge=LEAST_BLOCKING, lt=1
    )
    burst: float | None = optional(
        "How many times their mean rate arrivals run at in a burst",
        ge=1,
        le=1e4,
        since=2,
        like="2.5",
    )
    burst_share: Numeric[Share | None] = optional(
        "The share of the time spent in bursts", gt=0, lt=1, since=2, like="10%"
    )
    burst_duration: Duration[Time | None] = optional(
        "Mean length of a burst", gt=0, since=2, like="5 s"
    )
    extra: dict[str, str] = _EXTRA

    @classmethod
    def _fill_in(cls, values: dict[str, object]) -> dict[str, object]:
        own, either = declarations(cls), service_fields()
        of_other_kind = (values.keys() - own.keys()) & either.keys()
        idle = [n for n in of_other_kind if either[n].means(values[n], either[n].default)]
        return add_measured_means({n: value for n, value in values.items() if n not in idle})

    @classmethod
    def _explain_unknown(cls, name: str, fields: Collection[str]) -> str:
        if name in service_fields():
            kind = declarations(cls)["kind"].default
            return f"does not apply where kind is {kind}; remove it, or change the kind"
        if name in declarations(Link):
            return "is a field of a link, not of a service; move it there"
        return super()._explain_unknown(name, service_fields())


class Stream(Service):
    """Calls or video: a fixed rate, refused when there is no room.

    Parameters
    ----------
    name : str
        The name under which links give its load.
    rate, holding : str
        The bit rate and the mean duration of one call, with their units. Here and in every other
        field, a time may also be a `datetime.timedelta`.
    max_blocking : str or float, optional
        Target: the share of attempts refused, as ``"1%"`` or 0.01.
    growth, load_per_subscriber : str, optional
        Growth a year, and the load that each of a link's subscribers adds.
    **others
        Bursts, overflow, redials and reservation; docs/plans.md lists every field.

    Raises
    ------
    InputError
        With every field that is unknown, has no unit or is out of range.

    Examples
    --------
    >>> voice = Stream(name="voice", rate="87.2 kb/s", holding="3 min", max_blocking="1%")
    >>> voice.rate, voice.holding, voice.max_blocking
    (87200.0, 180.0, 0.01)
    """

    kind: Literal["stream"] = field(_KIND, default="stream")
    rate: Text[Rate] = field("Bit rate of one call", gt=0, like="87.2 kb/s")
    holding: Duration[Time] = field("Mean duration of a call", gt=0, like="3 min")
    peakedness: float = field(
        "Of overflow traffic: variance over mean of the calls present with no limit",
        default=1.0,
        ge=1,
        le=1000,
        since=2,
        like="2",
    )
    redial: Numeric[Share] = _fraction("Chance that a refused attempt is repeated", like="80%")
    redial_after: Duration[Time | None] = optional(
        "Mean wait before a refused attempt is repeated", gt=0, since=2, like="30 s"
    )


class Elastic(Service):
    """Transfers or messages, which share what calls leave.

    Parameters
    ----------
    name : str
        The name under which links give its load.
    size : str
        The mean size of a transfer, with its unit. A measured `size_distribution` has its own.
    peak_rate : str, optional
        The most that one transfer can take; by default the whole link.
    max_sojourn, min_throughput : str, optional
        Targets: the time that a transfer takes, and its size over that time.
    percentile : str or float, optional
        The percentile that `max_sojourn` limits; by default the mean.
    **others
        Guarantees, weights, bursts, round trips and deadlines; docs/plans.md lists every field.

    Raises
    ------
    InputError
        With every field that is unknown, has no unit or is out of range.

    Examples
    --------
    >>> web = Elastic(name="web", size="2 MB", peak_rate="50 Mb/s", max_sojourn="1 s")
    >>> web.size / web.peak_rate  # seconds, from bits and bits a second
    0.32
    """

    kind: Literal["elastic"] = field(_KIND, default="elastic")
    size: Text[Size] = field("Mean size of a flow", default=..., gt=0)
    size_distribution: Text[SizeShape] = field(
        "How sizes vary about their mean", default=SizeShape.read("exponential")
    )
    peak_rate: Text[Rate | None] = optional(
        "The most one flow can take; by default the whole link", gt=0, like="50 Mb/s"
    )
    min_rate: Text[Rate] = field(
        "The least an admitted flow is guaranteed", default=Rate(0), ge=0, like="1 Mb/s"
    )
    weight: float = field("Share of the link under ps", default=1.0, gt=0, like="2")
    priority: int = field(
        "Rank under priority and preemptive; 1 is first",
        default=1,
        ge=1,
        le=MOST_MESSAGES,
        like="2",
    )
    deadline: Duration[Time | None] = optional("Mean deadline of a message", gt=0, like="200 ms")
    deadline_distribution: Text[TimeShape] = field(
        "How deadlines vary", default=TimeShape.read("deterministic"), like="exponential"
    )
    rejection: Rejection = field("What happens to a message that would be late", default="wait")
    retransmit: Numeric[Share] = field(
        "Chance that a sent message rejoins the queue", default=Share(0), ge=0, lt=1, like="5%"
    )
    retransmit_as: Name | None = optional(
        "The service that it rejoins as; by default its own", like="repeats"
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
    round_trip: Duration[Time | None] = _round_trip(
        "Round-trip time; flows are then TCP transfers on a new connection"
    )
    max_sojourn: Duration[Time | None] = optional(
        "Target: the time from arrival to completion", gt=0, like="1 s"
    )
    percentile: Numeric[Percentile | None] = optional(
        "The percentile of the sojourn time that is meant; by default the mean"
    )
    at_size: Text[Size | None] = optional(
        "The size of flow whose sojourn time is meant; by default all flows", gt=0, like="10 MB"
    )
    min_throughput: Text[Rate | None] = optional(
        "Target: mean size over mean sojourn time", gt=0, like="20 Mb/s"
    )
    throughput_percentile: Numeric[Percentile | None] = optional(
        "The share of flows (of at_size, if given) that must each get min_throughput", since=2
    )


class Link(Record):
    """A link, its busy-hour loads and the way it is run.

    Parameters
    ----------
    name : str
        In a network it may be left out, and is then from-to.
    load, reverse_load : dict, optional
        The offered load of each service, by name: a bit rate, erlangs or arrivals. The second is
        for the other direction.
    capacity : str, optional
        What is installed: a rate, a bundle such as ``"4x10 Gb/s"``, or a trunk group such as
        ``"30 channels"`` or ``"2xE1"``.
    subscribers : float or dict, optional
        Their number, or the number of each service by name.
    parent : str, optional
        The uplink that carries this link's traffic too.
    variation : str or float, optional
        How far the busy hour of one day in twenty lies above the load.
    growth : str or float, optional
        Growth a year, in place of the services' own.
    growth_high : str or float, optional
        The growth a year that is passed one time in ten.
    season : iterable of float, optional
        Twelve factors on the load, January first.
    as_of : str or date, optional
        The month in which the loads hold, as ``"2030-01"``.
    from_, to : str, optional
        The nodes at its ends, in a network.
    **others
        The policy, what is on order and more; docs/plans.md lists every field.

    Raises
    ------
    InputError
        With every field that is unknown, has no unit or is out of range.

    Examples
    --------
    >>> link = Link(name="core", capacity="4x10G", load={"web": "22 Gb/s"}, variation="30%")
    >>> print(link.capacity, link.capacity.members, link.load["web"])
    4x10 Gb/s 4 22 Gb/s
    """

    part: ClassVar[Part] = "link"

    name: Name = field("The name of the link; in a network, by default from-to", default=...)
    capacity: Installed = optional(
        "Installed capacity: a rate, a bundle such as 4x10 Gb/s, or channels such as E1",
        gt=0,
        like="1 Gb/s",
    )
    load: Loads = _LOAD
    variation: Numeric[Share | None] = _VARIATION
    median_day: float = _MEDIAN_DAY
    max_utilisation: Numeric[Share | None] = _MAX_UTILISATION
    reverse_load: Loads = field("The loads of the other direction: out, or up", default={}, since=2)
    reverse_capacity: Installed = optional(
        "The capacity of the other direction, where it differs", gt=0, since=2, like="100 Mb/s"
    )
    reverse_variation: Numeric[Share | None] = optional(
        "The variation of the other direction, where it differs", ge=0, le=1000, since=2, like="30%"
    )
    reverse_median_day: float | None = optional(
        "The median_day of the other direction, where it differs", gt=0, since=2, like="1.1"
    )
    subscribers: Counts = optional(
        "Subscribers, each adding the services' load_per_subscriber; or a count for each service",
        like="400",
    )
    subscribers_in_load: bool | None = _IN_LOAD
    population: Population = field(
        "finite: each subscriber has at most one call or flow of a service at a time",
        default="infinite",
        since=2,
    )
    parent: Name | None = optional(
        "The uplink that carries this link's traffic too", since=3, like="tower 7"
    )
    children_in_load: bool | None = optional(
        "Whether its load and subscribers include those of the links under it", since=3, like="true"
    )
    growth: Numeric[Growth | None] = optional(
        "Growth of load per year, in place of the services' own", gt=-1
    )
    growth_high: Numeric[Growth | None] = _GROWTH_HIGH
    season: Factors = _SEASON
    as_of: When = _AS_OF
    wander: Numeric[Share | None] = _WANDER
    level_doubt: Numeric[Share | None] = _LEVEL_DOUBT
    load_level: float = field(
        "The load in the month as_of, over the load as written; median_day includes it",
        default=1.0,
        gt=0,
        since=3,
        like="1.05",
    )
    trend_level: float | None = optional(
        "The trend in the month as_of, over the load as written; the load returns to it within "
        "months. By default load_level",
        gt=0,
        since=3,
        like="1.02",
    )
    fitted: Text[Fitted | None] = optional(
        "The growth and growth_high that busy-hour found; any others count as typed", since=3
    )
    load_history: Text[History | None] = optional(
        "The measured load of each month from the one named, for the chart", since=3
    )
    policy: Policy = field("How calls and flows divide the link", default="mixed")
    stream_capacity: Text[Rate | None] = optional(
        "The most that calls may take; by default the least they need", ge=0, like="30 Mb/s"
    )
    max_flows: int | None = _message_count(
        "Most flows or messages present, the one in service included", ge=1, like="100"
    )
    discipline: Discipline = field("How flows share, or messages queue", default="ps")
    interruption: Duration[Time | None] = optional(
        "Mean length of a spell in which flows get nothing", gt=0, like="2 s"
    )
    interruption_distribution: Text[TimeShape] = field(
        "How those spells vary", default=TimeShape.read("exponential"), like="lognormal cv=1"
    )
    uptime: Duration[Time | None] = optional("Mean time between those spells", gt=0, like="10 min")
    interruption_capacity: Numeric[Share] = _fraction(
        "The share of their capacity that flows keep in those spells", like="25%"
    )
    round_trip: Duration[Time | None] = _round_trip(
        "Round-trip time of TCP transfers, in place of the services' own"
    )
    vacation: Duration[Time | None] = optional(
        "Mean time that the transmitter is away", gt=0, like="5 ms"
    )
    vacation_distribution: Text[TimeShape] = field(
        "How vacations vary", default=TimeShape.read("exponential"), like="deterministic"
    )
    schedule: Schedule = field("When the transmitter leaves", default="exhaustive")
    schedule_limit: int | None = _message_count("The schedule's count of messages", ge=1, like="4")
    schedule_probability: Numeric[Share | None] = optional(
        "Under bernoulli, the chance to stay after a message", ge=0, le=1, like="80%"
    )
    boost: float | None = optional("How many times faster it sends, boosted", ge=1, like="2")
    boost_above: int | None = _message_count(
        "Boost from a completion that leaves more messages than this", ge=0, like="10"
    )
    boost_until: int | None = _message_count(
        "Stop at one that leaves at most this many; by default boost_above", ge=0, like="5"
    )
    from_: Name | None = field(
        "The node at one end, in a network", default=None, alias="from", like="Leeds"
    )
    to: Name | None = optional("The node at the other end", like="York")
    metric: float = field("Routing weight", default=1.0, gt=0, like="10")
    reverse_metric: float | None = optional(
        "The metric of the other direction, where it differs", gt=0, since=3, like="10"
    )
    fixed_metric: bool = field(
        "Whether reroute must leave its metric alone", default=False, since=3, like="true"
    )
    measured_metric: float | None = optional(
        "Its metric when the loads were measured, if that differs; 0 if it was not in service",
        ge=0,
        since=3,
        like="10",
    )
    candidate: bool = field(
        "It is not built; only reroute may use it", default=False, since=3, like="true"
    )
    day_profile: Hours = optional(
        "The mean load in each hour of the day, over the load as written", since=3
    )
    reverse_day_profile: Hours = optional("The same for the other direction", since=3)
    delay: Duration[Time] = field(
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
    spare_members: int | None = optional(_SPARE_MEMBERS, ge=0, le=MOST_MEMBERS, since=2, like="1")
    price_factor: float = field(
        "Multiplies this link's prices", default=1.0, ge=0, since=2, like="1.5"
    )
    lead_time: Duration[Time | None] = optional(
        "Time from order to use, in place of the ports' and the plan's",
        ge=0,
        le=_LONGEST_LEAD,
        since=3,
        like="3 months",
    )
    on_order: Installed = optional(
        "The capacity that it will have once its order comes", gt=0, since=3, like="10 Gb/s"
    )
    delivery: When = optional("The month from which it has that capacity", since=3)
    monthly_cost: Numeric[Rent | None] = optional(
        "What the installed circuit costs a month, in place of its ports' lease", since=3
    )
    contract_end: When = optional(
        "The month before which that is paid even if the circuit is replaced", since=3
    )
    measured_as: Accepts[SeriesNames | None, Iterable[str] | str | None] = optional(
        "Its name in the series, or several names whose traffic is added", since=3
    )
    extra: dict[str, str] = _EXTRA

    @cached_property
    def is_way_back(self) -> bool:
        """Whether this is a row's copy for its other direction. A plan holds no such link."""
        return False

    @classmethod
    def _fill_in(cls, values: dict[str, object]) -> dict[str, object]:
        return add_measured_means(_name_by_ends(values))

    @classmethod
    def _explain_unknown(cls, name: str, fields: Collection[str]) -> str:
        if name in service_fields():
            return "is a field of a service, not of a link; move it there"
        if name == "channels":
            return 'is written as the capacity, as in capacity = "30 channels"'
        return super()._explain_unknown(name, fields)


class Demand(Record):
    """Traffic from one node to another, one way.

    Parameters
    ----------
    from_, to : str
        The nodes where it enters and leaves the network.
    load : dict
        The offered load of each service, by name: a bit rate, erlangs or arrivals.
    name : str, optional
        By default from-to.
    variation, median_day : optional
        How its busy hour varies from day to day, as for a `Link`.
    growth, growth_high, season, as_of, wander, level_doubt : optional
        How its load will change, and how sure that is, as for a `Link`.
    basis : {"added", "known", "estimated"}, optional
        Whether it is added to the links' own loads, or is a part of those that was measured or
        only estimated.
    extra : dict, optional
        Texts of your own, carried through to reports.

    Raises
    ------
    InputError
        With every field that is unknown, has no unit or is out of range.

    Examples
    --------
    >>> Demand(from_="Leeds", to="York", load={"web": "100 Mb/s"}).name
    'Leeds-York'
    """

    part: ClassVar[Part] = "demand"

    name: Name = field("The name of the demand; by default from-to", default=...)
    from_: Name = field("The node where it enters", alias="from", like="Leeds")
    to: Name = field("The node where it leaves", like="York")
    load: Loads = _LOAD
    variation: Numeric[Share | None] = _VARIATION
    median_day: float = _MEDIAN_DAY
    growth: Numeric[Growth | None] = optional(
        "Growth of load per year, in place of the links' and the services' own", gt=-1, since=3
    )
    growth_high: Numeric[Growth | None] = _GROWTH_HIGH
    season: Factors = _SEASON
    as_of: When = _AS_OF
    wander: Numeric[Share | None] = _WANDER
    level_doubt: Numeric[Share | None] = _LEVEL_DOUBT
    basis: Basis | None = optional(
        "Whether it is added to the links' own loads, or is a known or estimated part of them; by "
        "default added, or under reconcile known",
        since=3,
    )
    extra: dict[str, str] = _EXTRA

    _fill_in = staticmethod(_name_by_ends)


class Change(Record):
    """Load that a link or a demand gains or loses in some month. It then grows with the rest.

    Parameters
    ----------
    link, demand : str
        The name of the link, or else of the demand.
    month : str or date
        The first month with the change, as ``"2030-09"``.
    load, reverse_load : dict
        The load that each service gains, by name; a negative one is taken away. The second is for
        a link's other direction.
    extra : dict, optional
        Texts of your own, such as the customer's name.

    Raises
    ------
    InputError
        With every field that is unknown, has no unit or is out of range.

    Examples
    --------
    >>> change = Change(link="core", month="Sep 2030", load={"web": "-2.5 Gb/s"})
    >>> print(change.name, "|", change.load["web"])
    core in 2030-09 | -2.5 Gb/s
    """

    part: ClassVar[Part] = "change"

    link: Name | None = optional("The link whose load changes", since=3, like="leeds-york")
    demand: Name | None = optional("Or the demand whose load changes", since=3, like="Leeds-York")
    month: Accepts[Month, date | str] = field(
        "The first month with the change", since=3, like="2030-09"
    )
    load: LoadChanges = field(
        "The load that each service gains; a negative one is taken away", default={}, since=3
    )
    reverse_load: LoadChanges = field("The same for a link's other direction", default={}, since=3)
    extra: dict[str, str] = _EXTRA

    @property
    def name(self) -> str:
        """What changes and when, as in ``core in 2030-09``."""
        return f"{self.link or self.demand or ''} in {self.month}".lstrip()

    @cached_property
    def place(self) -> str:
        """The file and the row that it was read from, or "". It is neither compared nor saved."""
        return ""


class Settings(Record):
    """What holds for a whole plan."""

    part: ClassVar[Part] = "setting"

    failures: Failures = field("The single failures that links must survive", default="none")
    ports: Accepts[Ports, Iterable[Rate | str] | str] = field(
        "Capacities that can be bought; past the largest, bundles of it", default=ETHERNET
    )
    usable: Numeric[Share] = field(
        "The share of a port's rate that carries load", default=Share(1), gt=0, le=1, like="95%"
    )
    lead_time: Duration[Time] = field(
        "Time from ordering a port to using it", default=Time(0), ge=0, like="3 months"
    )
    variation: Numeric[Share] = field(
        _BUSY_DAY, default=Share(0), ge=0, le=1000, since=2, like="30%"
    )
    risk: Numeric[Share] = field(
        "The share of days whose busy hour may miss a target",
        default=Share(DEFAULT_RISK),
        gt=0,
        le=0.5,
        since=2,
        like="5%",
    )
    max_utilisation: Numeric[Share | None] = _MAX_UTILISATION
    one_way: bool | None = optional(
        "Whether each row is one direction, so that opposite rows are one link",
        since=2,
        like="true",
    )
    spare_members: int = field(_SPARE_MEMBERS, default=0, ge=0, le=MOST_MEMBERS, since=2, like="1")
    prices: PriceList = optional("The price to buy each of ports", since=2, like="900, 6000, 30000")
    monthly_prices: PriceList = optional(
        "The price a month to lease each of ports", since=2, like="40, 250, 1200"
    )
    lead_times: Accepts[LeadTimes | None, Iterable[str | timedelta | None] | str | None] = optional(
        "The lead time of each of ports; a dash is lead_time", since=3
    )
    currency: Name | None = optional("The currency of the prices", since=2, like="EUR")
    discount_rate: Numeric[Growth] = field(
        "By how much a year later money counts less",
        default=Growth(0),
        ge=0,
        le=10,
        since=2,
        like="8%",
    )
    growth: Numeric[Growth | None] = optional(
        "Growth of load per year, where no demand, link or service has its own", gt=-1, since=3
    )
    growth_high: Numeric[Growth | None] = _GROWTH_HIGH
    season: Factors = _SEASON
    as_of: When = _AS_OF
    growth_correlation: Numeric[Share] = field(
        "How far the links' forecasts err together, for the range of the budget",
        default=Share(LINK_CORRELATION),
        ge=0,
        le=1,
        since=3,
        like="50%",
    )
    subscribers_in_load: bool | None = _IN_LOAD
    reconcile: bool | None = optional(
        "Whether the demands are part of the links' measured loads, and the rest is estimated",
        since=3,
        like="true",
    )
    counter_error: Numeric[Share] = field(
        "The standard error of a measured load, from which demands are estimated",
        default=Share(0.02),
        ge=0.001,
        le=0.5,
        since=3,
        like="5%",
    )

    _fill_in = staticmethod(sort_prices)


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
    kind = normalise(str(values.get("kind")))
    if kind in ("stream", "elastic"):
        return Stream if kind == "stream" else Elastic
    return Stream if values.keys() & {"rate", "holding"} else Elastic
