"""The checks on one record of a plan: combinations of its fields that are refused."""

import math
from collections.abc import Iterator

from dimension.choices import MESSAGE_DISCIPLINES, Schedule
from dimension.plan.charges import MONTHLY, split_periods
from dimension.plan.counters import has_load
from dimension.plan.duplex import has_reverse
from dimension.plan.faults import Fault
from dimension.plan.fields import Change, Demand, Elastic, Link, Settings, Stream
from dimension.plan.prices import PORT_LISTS, Prices, same_currency
from dimension.plan.record import Record, declarations
from dimension.plan.spelling import normalise
from dimension.plan.units import format_quantity
from dimension.plan.values import Capacity, Load

_SCHEDULES_THAT_USE: dict[str, tuple[Schedule, ...]] = {
    "schedule_limit": ("g-limited", "e-limited", "g-decrementing", "batch", "n-policy"),
    "schedule_probability": ("bernoulli",),
}
ONE_AT_A_TIME = "fifo, priority or preemptive"

# Each field on the left means something only beside the one on the right.
REQUIRED_WITH = {
    "deadline_distribution": "deadline",
    "rejection": "deadline",
    "interruption": "uptime",
    "uptime": "interruption",
    "interruption_distribution": "interruption",
    "vacation_distribution": "vacation",
    "interruption_capacity": "interruption",
    "burst": "burst_share",
    "burst_share": "burst_duration",
    "burst_duration": "burst",
    "redial": "redial_after",
    "redial_after": "redial",
    "retransmit_at_once": "retransmit",
    "throughput_percentile": "min_throughput",
    "population": "subscribers",
    "boost": "boost_above",
    "boost_above": "boost",
    "boost_until": "boost",
    "from": "to",
    "to": "from",
    "metric": "from",
    "reverse_metric": "from",
}


def given_fields(record: Record) -> set[str]:
    """The fields of a record that differ from their defaults, under their names in files."""
    declared = declarations(type(record))
    names = (attribute.removesuffix("_") for attribute in record.model_fields_set)
    return {n for n in names if getattr(record, declared[n].attribute) != declared[n].default}


def check_service(service: Stream | Elastic) -> Iterator[Fault]:
    """The faults of a service taken by itself."""
    taken = (name for name, declared in declarations(Link).items() if declared.since == 1)
    if normalise(service.name) in {"link", "demand", *taken}:
        yield Fault("name", "is also the name of a link's field; rename the service")
    yield from _check_companions(given_fields(service))
    if service.burst and service.burst_share and service.burst * service.burst_share > 1 + 1e-9:
        text = (
            f"{service.burst:g} times the mean for {service.burst_share} of the time is more than "
            f"the whole load; lower it to {1 / service.burst_share:.4g}, or lower burst_share"
        )
        yield Fault("burst", text, ("burst_share",))
    if isinstance(service, Stream):
        if service.peakedness > 1 and service.burst:
            yield Fault("peakedness", "takes the place of burst; remove one of them", ("burst",))
        return
    if service.peak_rate is not None and service.min_rate > service.peak_rate:
        text = f"{service.min_rate} is above peak_rate {service.peak_rate}; lower it"
        yield Fault("min_rate", text, ("peak_rate",))
    if service.retransmit_as not in (None, service.name) and not service.retransmit:
        text = "means nothing without retransmit; give that too, or remove it"
        yield Fault("retransmit_as", text, ("retransmit",))


def check_link(link: Link, *, is_parent: bool) -> Iterator[Fault]:
    """The faults of a link taken by itself. A parent may have its children's subscribers."""
    present = given_fields(link)
    yield from _check_companions(present | {"subscribers"} if is_parent else present)
    yield from check_ends(link)
    if link.stream_capacity is not None:
        if link.policy == "integrated":
            text = "does not apply under policy integrated, which has one pool; remove one of them"
            yield Fault("stream_capacity", text, ("policy",))
        elif type(link.capacity) is Capacity and link.stream_capacity > link.capacity:
            text = f"{link.stream_capacity} is above capacity {link.capacity}; lower it"
            yield Fault("stream_capacity", text, ("capacity",))
    if link.reverse_capacity is not None and link.capacity is None:
        yield Fault("reverse_capacity", "means nothing without capacity; give both", ("capacity",))
    if link.discipline not in MESSAGE_DISCIPLINES:
        for name in sorted(present & {"vacation", "schedule", "boost"}):
            text = f"does not apply under discipline {link.discipline}; use {ONE_AT_A_TIME}"
            yield Fault(name, text, ("discipline",))
    if link.candidate and (not link.to or has_load(link)):
        text = "is for a link of a network that is not built; give it from and to, and no load"
        yield Fault("candidate", text, ("from", "to"))
    yield from _check_schedule(link, present)
    if link.boost_above is not None and (link.boost_until or 0) > link.boost_above:
        text = f"{link.boost_until} is above boost_above {link.boost_above}; lower it"
        yield Fault("boost_until", text, ("boost_above",))


def check_change(change: Change, link: Link | None) -> Iterator[Fault]:
    """The faults of a change, given the link that it names, if there is one."""
    if change.link and change.demand:
        yield Fault("demand", "a change is of a link or of a demand, not of both; remove one")
    elif not (change.link or change.demand):
        yield Fault("link", "is missing; name the link, or else the demand", ("demand",))
    if not (change.load or change.reverse_load):
        text = "is missing; give what a service gains or loses, like '2 Gb/s' or '-200 Mb/s'"
        yield Fault("load", text, ("load", "reverse_load", "extra"))
    for name in (name for name, load in change.reverse_load.items() if load.value):
        if change.demand and not change.link:
            text = "a demand goes one way; remove it, or change the opposite demand"
            yield Fault(f"reverse_load.{name}", text)
        elif link and not has_reverse(link):
            text = (
                f"link '{link.name}' has no other direction; remove it, or give the link a "
                f"reverse_load (on a sheet, '{name} out') unless that direction has its own row"
            )
            yield Fault(f"reverse_load.{name}", text)


def check_median_day(record: Link | Demand, default: float) -> Iterator[Fault]:
    """The fault of a median day that is busier than one day in twenty."""
    variation = default if record.variation is None else record.variation
    ways = {"": (variation, record.median_day)}
    if isinstance(record, Link) and (
        record.reverse_variation is not None or record.reverse_median_day
    ):
        back = variation if record.reverse_variation is None else record.reverse_variation
        ways["reverse_"] = back, record.reverse_median_day or record.median_day
    for way, (variation, median) in ways.items():
        if median > (1 + variation) * (1 + 1e-9):
            text = (
                f"{median:g} times the load is more than one day in twenty has; "
                f"lower it, or raise {way}variation to {100 * (median - 1):.4g}% or more"
            )
            yield Fault(f"{way}median_day", text, (f"{way}variation",))


def to_erlangs(service: Stream | Elastic, load: Load) -> float:
    """A stream's load in erlangs; 0 for an elastic service."""
    if service.kind == "elastic":
        return 0.0
    return load.value * {"rate": 1 / service.rate, "arrivals": service.holding}.get(load.kind, 1.0)


def to_bit_rate(service: Stream | Elastic, load: Load) -> float:
    """A load in bits a second."""
    if isinstance(service, Stream):
        return to_erlangs(service, load) * service.rate
    return load.value * (service.size if load.kind == "arrivals" else 1)


def activity(service: Stream | Elastic, each: Load) -> float:
    """The share of time that a subscriber with this load is busy, if never refused or slowed."""
    if isinstance(service, Stream):
        return to_erlangs(service, each)
    return to_bit_rate(service, each) / (service.peak_rate or math.inf)


def check_population(service: Stream | Elastic, each: Load) -> Iterator[Fault]:
    """Why a finite population cannot `each` bring this load, as faults of their link."""
    whose = f"service '{service.name}'"
    if not each.value:
        return
    if isinstance(service, Elastic) and service.peak_rate is None:
        text = f"finite needs the rate of one subscriber; give {whose} a peak_rate"
        yield Fault("population", text, ("peak_rate",))
    elif activity(service, each) >= 1:
        most = "1 Erl" if isinstance(service, Stream) else f"its peak_rate of {service.peak_rate}"
        load = format_quantity(each.value, each.kind, 6)
        what = "its load_per_subscriber" if each is service.load_per_subscriber else "that"
        text = (
            f"one subscriber has one call or flow at a time, and cannot bring {load} of {whose}; "
            f"lower {what} below {most}, or make the population infinite"
        )
        yield Fault("population", text, ("load_per_subscriber",))
    for name in sorted(given_fields(service) & {"peakedness", "group"}):
        text = f"few subscribers arrive singly and smoothly, which the {name} of {whose} denies"
        yield Fault("population", f"{text}; remove one of them", (name,))


def check_prices(settings: Settings) -> Iterator[Fault]:
    """The faults of the prices and lead times, against the ports and each other."""
    ports, currency = settings.ports, settings.currency
    for name in PORT_LISTS:
        if (prices := getattr(settings, name)) is None:
            continue
        if len(prices) != len(ports):
            text = f"has {len(prices)} for the {len(ports)} ports ({ports}); give one for each"
            fix = "" if "ports" in settings.model_fields_set else ", or set ports"
            yield Fault(name, text + fix, ("ports",))
        if not isinstance(prices, Prices):
            continue
        if split_periods(prices.currency or "")[1] - ({MONTHLY} if name != "prices" else set()):
            text = "is written with a period; give what is paid once as prices, and what is paid "
            yield Fault(name, text + "in one month as monthly_prices")
        elif currency and prices.currency and not same_currency(currency, prices.currency):
            text = f"is in {prices.currency}, and the plan in {currency}; use one currency"
            yield Fault(name, text, ("currency",))


def check_rent(link: Link, currency: str | None) -> Iterator[Fault]:
    """The fault of a circuit's rent that is in another currency than the plan."""
    own = link.monthly_cost.currency if link.monthly_cost is not None else None
    if own and currency and not same_currency(own, currency):
        text = f"is in {own}, and the plan in {currency}; use one currency"
        yield Fault("monthly_cost", text, ("currency",))


def check_ends(record: Link | Demand) -> Iterator[Fault]:
    """The fault of a link or demand that ends where it starts."""
    if record.to is not None and record.from_ == record.to:
        yield Fault("to", f"'{record.to}' is also its from; name two different nodes", ("from",))


def _check_companions(present: set[str]) -> Iterator[Fault]:
    for name in sorted(present):
        if name in REQUIRED_WITH and REQUIRED_WITH[name] not in present:
            text = f"means nothing without {REQUIRED_WITH[name]}; give that too, or remove it"
            yield Fault(name, text, (REQUIRED_WITH[name],))


def _check_schedule(link: Link, present: set[str]) -> Iterator[Fault]:
    schedule = link.schedule
    if schedule == "n-policy" and link.vacation:
        text = "does not apply under schedule n-policy, which has no vacations; remove it"
        yield Fault("vacation", text, ("schedule",))
    if schedule not in ("exhaustive", "n-policy") and not link.vacation:
        yield Fault("schedule", f"{schedule} needs a vacation; give its length", ("vacation",))
    for name, users in _SCHEDULES_THAT_USE.items():
        if schedule in users and name not in present:
            yield Fault("schedule", f"{schedule} needs a {name}; give one", (name,))
        elif schedule not in users and name in present:
            text = f"is not used by schedule {schedule}; remove it, or choose {', '.join(users)}"
            yield Fault(name, text, ("schedule",))
    limit, room = link.schedule_limit, link.max_flows
    if schedule in ("batch", "n-policy") and limit and room and limit > room:
        text = f"{limit} is above max_flows {room}, so {schedule} would never send; lower it"
        yield Fault("schedule_limit", text, ("max_flows", "schedule"))
    if schedule == "batch" and link.discipline == "preemptive":
        text = "a batch leaves whole, so discipline preemptive cannot apply; use priority"
        yield Fault("schedule", text, ("discipline",))
