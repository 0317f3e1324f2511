"""Notes on a valid plan: fields that have no effect, and readings to be aware of."""

from collections.abc import Iterator, Sequence

from dimension.plan.directions import duplexes, is_one_way
from dimension.plan.fields import Elastic, Link, Settings, Stream
from dimension.plan.rules import activity

#: Below this many subscribers, or above this activity with up to ten times as many, a finite
#: population needs a few percent less than Poisson arrivals do.
FEW_SUBSCRIBERS, BUSY_SUBSCRIBER = 100, 0.1
#: The fields of which a link has one value, and which is taken where its two rows differ.
_OF_BOTH_DIRECTIONS = {
    "max_utilisation": "lower",
    "spare_members": "higher",
    "price_factor": "higher",
}


def idle_fields(settings: Settings, links: Sequence[Link], *, is_network: bool) -> Iterator[str]:
    """How the rows of a network were read, and the fields that have nothing to act on."""
    is_paired = is_one_way(links, settings.one_way, is_network=is_network)
    if is_paired and settings.one_way is None:
        yield (
            "every row has an opposite, so rows are read as the two directions of one link; "
            "if they are parallel links, set one_way to false"
        )
    pairs = [link.both for link in duplexes(links, one_way=True)] if is_paired else []
    for name, which in _OF_BOTH_DIRECTIONS.items():
        if unlike := [a for a, b in pairs if getattr(a, name) != getattr(b, name)]:
            yield f"the two rows of {_some(unlike)} differ in {name}; the {which} holds for both"
    if settings.one_way and not any(link.to for link in links):
        yield "one_way has no effect, as no link has from and to"
    if settings.failures == "none" and any(link.shared_risk for link in links):
        yield "shared_risk has no effect unless failures are tried; set failures to links or all"
    if not (settings.prices or settings.monthly_prices):
        idle = [name for name in ("currency", "discount_rate") if getattr(settings, name)]
        idle += ["price_factor"] * any(link.price_factor != 1 for link in links)
        if idle:
            yield f"without prices for the ports there is no use for {' or '.join(idle)}"
    if not is_network and (
        alike := [k for k in links if k.reverse_capacity and not k.reverse_load]
    ):
        yield (
            f"link '{alike[0].name}' has a reverse_capacity and no reverse_load, so its load "
            "counts in both directions; give the load of the other direction"
        )
    if is_network and (unloaded := [k for k in links if _has_days(k) and not _has_load(k)]):
        yield (
            f"the variation and median_day of {_some(unloaded)} have no effect: they are of a "
            "link's own load, and routed traffic varies as its demands do; give them to the "
            "demands, or set variation for the whole plan"
        )


def one_way_calls(links: Sequence[Link], services: Sequence[Stream | Elastic]) -> Iterator[str]:
    """A note if a link has loads in both directions, but a stream in only one of them."""
    for name in (service.name for service in services if isinstance(service, Stream)):
        if some := [k for k in links if k.reverse_load and name in k.load.keys() - k.reverse_load]:
            yield (
                f"{name} loads only one direction of {_some(some)}; if its calls go both ways, "
                f"give it a reverse_load too (on a sheet, '{name} out'), or else one of 0"
            )


def few_subscribers(links: Sequence[Link], services: Sequence[Stream | Elastic]) -> Iterator[str]:
    """A note if some link has so few subscribers that its unset `population` matters."""
    are_busy = any(activity(service) >= BUSY_SUBSCRIBER for service in services)
    most = FEW_SUBSCRIBERS * (10 if are_busy else 1)
    few = [
        k
        for k in links
        if 0 < (k.subscribers or 0) < most and "population" not in k.model_fields_set
    ]
    if few:
        more = f", and {len(few) - 1:,} more have few" if few[1:] else ""
        yield (
            f"link '{few[0].name}' has only {few[0].subscribers:g} subscribers{more}, but they are "
            "treated as endless, which asks for too much capacity; if each has one call or "
            "transfer of a service at a time, set population to finite"
        )


def _has_days(link: Link) -> bool:
    return bool(link.variation or link.reverse_variation) or link.median_day != 1


def _has_load(link: Link) -> bool:
    loads = (*link.load.values(), *link.reverse_load.values())
    return link.subscribers is not None or any(load.value for load in loads)


def _some(links: Sequence[Link]) -> str:
    return f"link '{links[0].name}'" + (f" and {len(links) - 1:,} more" if links[1:] else "")
