"""A link's subscribers as groups that each add one kind of load, and the checks on their counts."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from dimension.plan.faults import Fault
from dimension.plan.fields import Elastic, Link, Settings, Stream
from dimension.plan.spelling import suggest
from dimension.plan.values import Load


@dataclass(frozen=True)
class Group:
    """So many like subscribers, and the load that `each` has of each service.

    `tier` is the service that they are counted for, or None if one count is for all services.
    """

    tier: str | None
    count: float
    each: Mapping[str, Load]


def count_subscribers(link: Link) -> float:
    """A link's own subscribers, of all tiers."""
    counts = link.subscribers
    return sum(counts.values()) if isinstance(counts, dict) else counts or 0.0


def has_tiers(link: Link) -> bool:
    """Whether its subscribers are counted for each service."""
    return isinstance(link.subscribers, dict)


def are_in_load(link: Link, settings: Settings) -> bool:
    """Whether its load as written is that of its subscribers."""
    own = link.subscribers_in_load
    return bool(settings.subscribers_in_load if own is None else own)


def list_subscriber_loads(services: Sequence[Stream | Elastic]) -> dict[str, Load]:
    """The `load_per_subscriber` of the services that have one."""
    return {s.name: s.load_per_subscriber for s in services if s.load_per_subscriber}


def list_groups(link: Link, subscribed: Mapping[str, Load], settings: Settings) -> list[Group]:
    """The groups of a link's subscribers, given what one adds of each `subscribed` service.

    They add nothing to a `reverse_load`. If they are in the load, a tier has even parts of its own
    service's load, and all subscribers have even parts of the rest.

    >>> sector = Link(name="a", load={"web": "90 Mb/s"}, subscribers=60, subscribers_in_load=True)
    >>> print(list_groups(sector, {}, Settings())[0].each["web"])
    1.5 Mb/s
    """
    if (given := link.subscribers) is None:
        return []
    counts: dict[str | None, float] = {**given} if isinstance(given, dict) else {None: given}  # type: ignore[dict-item]
    if not are_in_load(link, settings):
        subscribed = {} if link.is_way_back and link.reverse_load else subscribed
        return [
            Group(tier, count, {n: each for n, each in subscribed.items() if tier in (None, n)})
            for tier, count in counts.items()
        ]
    total = count_subscribers(link)
    parts = {
        name: Load(load.value / (counts.get(name) or total), load.kind)
        for name, load in link.load.items()
        if total and load.value
    }
    return [
        Group(tier, count, {n: each for n, each in parts.items() if n == tier or not counts.get(n)})
        for tier, count in counts.items()
    ]


def check_counts(
    link: Link, services: Mapping[str, Stream | Elastic], settings: Settings
) -> Iterator[Fault]:
    """The faults of counts that name no service, that could add no load, or that are not whole."""
    given, adds_load = link.subscribers, not are_in_load(link, settings)
    fix = "or set subscribers_in_load to true if the link's load is theirs"
    if isinstance(given, dict):
        counts = {f"subscribers.{name}": count for name, count in given.items()}
        for name, field in zip(given, counts, strict=True):
            if name not in services:
                yield Fault(field, f"no such service; {suggest(name, services)}")
            elif adds_load and not services[name].load_per_subscriber:
                text = f"service '{name}' has no load_per_subscriber; give it one, {fix}"
                yield Fault(field, text, ("load_per_subscriber",))
    else:
        counts = {"subscribers": given or 0.0}
        if given and adds_load and not any(s.load_per_subscriber for s in services.values()):
            text = f"means nothing unless a service has a load_per_subscriber; give one, {fix}"
            yield Fault("subscribers", text, ("load_per_subscriber",))
    for field, count in counts.items():
        if link.population == "finite" and count % 1:
            text = f"{count:g} is no whole number, as population finite needs; round it"
            yield Fault(field, text, ("population",))
