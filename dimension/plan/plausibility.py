"""The notes on a valid plan: fields that have no effect, and values that look like mistakes."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING

from dimension.notes import Note, count_rest, note_records
from dimension.plan.access_notes import ACCESS_CODES
from dimension.plan.counters import has_load
from dimension.plan.duplex import is_one_way, pair_directions
from dimension.plan.fields import Elastic, Link, Service, Stream
from dimension.plan.growth import has_fitted_growth, yields_growth
from dimension.plan.record import Record
from dimension.plan.shapes import MEAN_TOLERANCE, mean_field, shapes_of
from dimension.plan.units import format_quantity

if TYPE_CHECKING:
    from dimension.plan.plan import Plan

#: The codes of the notes that a change to a plan may outdate, as those of `query_values`.
QUERY_CODES = (
    *("suspect-value", "suspect-load", "overridden-growth", "overridden-setting"),
    *("demands-added", "unused-totals", "unused-demand-fields", "unused-shared-risk"),
    *("rows-as-parallel", "lone-row", *ACCESS_CODES),
)

#: The fields of which a link has one value, and which is taken where its two rows differ.
_OF_BOTH_ROWS = {"max_utilisation": "lower"} | dict.fromkeys(
    ("spare_members", "price_factor", "lead_time", "monthly_cost"), "higher"
)
_OF_BOTH_ROWS |= dict.fromkeys(("delivery", "contract_end"), "later")
_DEFAULTS_OF_DEMANDS = {"variation", "season", "as_of"}
_DEFAULTS_OF_LINKS = {"max_utilisation", "spare_members", *_DEFAULTS_OF_DEMANDS}
_GROWTHS = ("growth", "growth_high")
_OF_A_CONTRACT = ("monthly_cost", "contract_end")
_MOST_LOAD = 100  # times the capacity

#: For each field, the values that are queried, and the unit in which such a value was likely meant.
_SUSPECT_VALUES: dict[str, tuple[Callable[[float], bool], str]] = {
    **dict.fromkeys(_GROWTHS, (lambda share: not 0.01 <= abs(share) < 10, "%")),
    "variation": (lambda share: not 0.01 <= share < 10, "%"),
    "reverse_variation": (lambda share: not 0.01 <= share < 10, "%"),
    "max_utilisation": (lambda share: share <= 0.01, "%"),
    "usable": (lambda share: share <= 0.01, "%"),
    "risk": (lambda share: share <= 0.001, "%"),
    "discount_rate": (lambda share: share <= 0.002, "%"),
    "growth_correlation": (lambda share: share <= 0.01, "%"),
    "redial": (lambda share: share < 0.01, "%"),
    "interruption_capacity": (lambda share: share < 0.01, "%"),
    "lead_time": (lambda seconds: seconds < 3600, "months"),
    "delay": (lambda seconds: seconds >= 1, "ms"),
    "round_trip": (lambda seconds: seconds >= 5, "ms"),
}


def note_scaled_tables(record: Service | Link) -> Iterator[Note]:
    """A note for each measured table of a record that is stretched, or states another mean."""
    for name, shape in shapes_of(record).items():
        if not (own := shape.measured_mean):
            continue
        mean, stated = getattr(record, mean_field(name)), shape.stated_mean
        about = {"table": name, "field": mean_field(name), "own": format_quantity(own, own.kind)}
        text = "{who}: the table in {table} "
        if mean and not math.isclose(own, mean, rel_tol=1e-3):
            text += "has a mean of {own}, and is scaled to the {field} of {mean}"
            yield note_records([record], "scaled-table", text, mean=mean, **about)
        elif stated and not math.isclose(own, stated, rel_tol=MEAN_TOLERANCE):
            text += "states a mean of {mean}, but its rows have {own}, which is used; "
            text += "give {field} to scale it"
            mean = format_quantity(stated, own.kind)
            yield note_records([record], "stated-mean", text, mean=mean, **about)


def note_network(plan: "Plan") -> Iterator[Note]:
    """Which links are outside the network, and how its rows were paired into links."""
    if plan.is_routed and (apart := [link.name for link in plan.links if not link.to]):
        text = "no demand is routed over links without from and to: '{link}'{more}"
        yield Note("no-ends", text, apart[0], more=count_rest(apart))
    if not is_one_way(plan.links, plan.one_way, is_network=plan.is_routed):
        return
    if plan.one_way is None:
        yield Note(
            "paired-rows",
            "every row has an opposite, so rows are read as the two directions of one link; "
            "if they are parallel links, set one_way to false",
        )
    pairs = [link.both for link in pair_directions(plan.links, one_way=True)]
    for name, which in _OF_BOTH_ROWS.items():
        if unlike := [a for a, b in pairs if getattr(a, name) != getattr(b, name)]:
            text = "the two rows of {who} differ in {field}; the {which} holds for both"
            yield note_records(unlike, "unlike-rows", text, field=name, which=which)


def note_unused_fields(plan: "Plan") -> Iterator[Note]:
    """A note for each field that has nothing to act on."""
    links = plan.links
    if plan.one_way and not any(link.to for link in links):
        yield Note("unused-one-way", "one_way has no effect, as no link has from and to")
    if plan.failures == "none" and any(link.shared_risk for link in links):
        text = "shared_risk has no effect unless failures are tried; set failures to links or all"
        yield Note("unused-shared-risk", text)
    if not (plan.prices or plan.monthly_prices):
        idle = [name for name in ("currency", "discount_rate") if getattr(plan, name)]
        idle += ["price_factor"] * any(link.price_factor != 1 for link in links)
        idle += (name for name in _OF_A_CONTRACT if any(getattr(link, name) for link in links))
        if idle:
            text = "without prices for the ports there is no use for {fields}"
            yield Note("no-prices", text, fields=" or ".join(idle))
    if odd := [link for link in links if link.delivery and not link.on_order]:
        yield note_records(odd, "unused-delivery", "{who}: delivery has no effect without on_order")
    if odd := [link for link in links if link.on_order and not link.delivery]:
        text = (
            "{who}: has no delivery, so its order is taken to need a whole lead time yet; give one"
        )
        yield note_records(odd, "no-delivery", text)
    parents = {link.parent for link in links}
    alike = [k for k in links if k.reverse_capacity and not (k.reverse_load or k.name in parents)]
    if alike and not plan.is_routed:
        text = (
            "{who} has a reverse_capacity and no reverse_load, so its load counts in both "
            "directions; give the load of the other direction"
        )
        yield note_records(alike[:1], "no-reverse-load", text)
    unloaded = [link for link in links if _varies_without_load(link)] if plan.demands else []
    if unloaded and not plan.is_estimated:
        text = (
            "the variation and median_day of {who} have no effect: they are of a link's own load, "
            "and routed traffic varies as its demands do; give them to the demands, or set "
            "variation for the whole plan"
        )
        yield note_records(unloaded, "unused-variation", text)


def note_traffic(links: Sequence[Link], services: Sequence[Stream | Elastic]) -> Iterator[Note]:
    """Notes on calls that load only one of two directions."""
    for name in (service.name for service in services if isinstance(service, Stream)):
        if some := [k for k in links if k.reverse_load and name in k.load.keys() - k.reverse_load]:
            text = (
                "{name} loads only one direction of {who}; if its calls go both ways, "
                "give it a reverse_load too (on a sheet, '{name} out'), or else one of 0"
            )
            yield note_records(some, "one-way-calls", text, name=name)


def query_values(plan: "Plan") -> Iterator[Note]:
    """A note for each field with values that are valid, but almost surely not what was meant."""
    records: Sequence[Record]
    for records in ([plan], plan.services, plan.links, plan.demands):
        given = set().union(*(record.model_fields_set for record in records))
        for name, (is_odd, unit) in _SUSPECT_VALUES.items():
            holders: Sequence[Record] = records if name in given else ()
            if name in _GROWTHS:
                holders = [each for each in holders if not has_fitted_growth(each)]
            if odd := [each for each in holders if (v := vars(each).get(name)) and is_odd(v)]:
                text = "{who}, " * (odd[0] is not plan) + "{field}: is {value}; did you mean {fix}?"
                meant = _guess_meant(value := vars(odd[0])[name], unit)
                yield note_records(odd, "suspect-value", text, field=name, value=value, fix=meant)
    if 0.01 < plan.usable < 0.5:
        text = "usable: only {value} of each port carries load; did you mean the rest?"
        yield Note("suspect-value", text, value=plan.usable)
    if full := [k for k in plan.links if k.capacity and _bit_rate(k) > _MOST_LOAD * k.capacity]:
        load = format_quantity(_bit_rate(full[0]), "rate")
        text = "{who}: has a load of {load} on a capacity of {capacity}; check their units"
        yield note_records(full, "suspect-load", text, load=load, capacity=full[0].capacity)
    if less := [k for k in plan.links if k.on_order and k.on_order <= (k.capacity or 0)]:
        text = (
            "{who}, on_order: is no more than its capacity; give all that the link will then have, "
            "or empty it and delivery if the order has come"
        )
        yield note_records(less, "suspect-value", text)
    yield from _query_overridden(plan)


def _query_overridden(plan: "Plan") -> Iterator[Note]:
    """A note for each growth or setting that more specific ones leave with no effect."""
    for service in (each for each in plan.services if each.growth is not None):
        if own := [link for link in plan.links if _overrides_growth(link, service)]:
            text = (
                "{who}, growth: takes the place of the {growth} of service '{name}'; leave a "
                "link's growth empty to use the service's, or forecast with "
                "{--growth:{name}={growth}}"
            )
            yield note_records(
                own, "overridden-growth", text, name=service.name, growth=service.growth
            )
    for name in sorted(plan.model_fields_set & _DEFAULTS_OF_LINKS):
        users = [*plan.links, *plan.demands] if name in _DEFAULTS_OF_DEMANDS else plan.links
        if getattr(plan, name) and all(getattr(each, name) is not None for each in users):
            text = "{field}: has no effect as a setting, since each link has its own"
            yield Note("overridden-setting", text, field=name)
    idle = " and ".join(name for name in _GROWTHS if getattr(plan, name) is not None)
    if idle and not _takes_growth_setting(plan):
        text = (
            "{field}: has no effect as a setting, since every load has a growth from its demand, "
            "link or service; give it there"
        )
        yield Note("overridden-setting", text, field=idle)


def _takes_growth_setting(plan: "Plan") -> bool:
    """Whether some load may have no growth but that of the settings."""
    bare = {service.name for service in plan.services if service.growth is None}
    routed = {name for demand in plan.demands if demand.growth is None for name in demand.load}
    changed = {name for change in plan.changes for name in (*change.load, *change.reverse_load)}
    subscribed = {service.name for service in plan.services if service.load_per_subscriber}
    return any(
        bare & {*link.load, *link.reverse_load, *changed}
        or (link.to and bare & routed)
        or (link.subscribers and bare & subscribed)
        for link in filter(yields_growth, plan.links)
    )


def _guess_meant(value: float, unit: str) -> str:
    """The same number in that unit. A share is out by 100 either way, as 0.25 under % is."""
    if unit == "%":
        return f"{value * 1e4 if abs(value) < 1 else value:.4g}%"
    return f"{value:.4g} {unit}"


def _varies_without_load(link: Link) -> bool:
    varies = bool(link.variation or link.reverse_variation) or link.median_day != 1
    return varies and link.subscribers is None and not has_load(link)


def _bit_rate(link: Link) -> float:
    return sum(load.value for load in link.load.values() if load.kind == "rate")


def _overrides_growth(link: Link, service: Service) -> bool:
    """Whether a link that may carry the service has another growth than the service has."""
    is_named = service.name in link.load or service.name in link.reverse_load
    carries = is_named or link.to or (link.subscribers and service.load_per_subscriber)
    return bool(carries) and link.growth != service.growth and not yields_growth(link)
