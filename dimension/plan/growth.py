"""Which growth a load takes, and the check that each growth_high lies above that growth."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

from dimension.plan.faults import Fault
from dimension.plan.fields import Demand, Link, Service, Settings
from dimension.plan.values import Growth


class _Applying(NamedTuple):
    """A growth, and the words that say whose it is."""

    growth: float
    whose: str


def has_fitted_growth(record: object) -> bool:
    """Whether this is a link whose growth is still what busy-hour found."""
    if not isinstance(record, Link) or record.fitted is None:
        return False
    return record.fitted.matches(record.growth, record.growth_high)


def has_assumed_growth(record: object) -> bool:
    """Whether this is a link whose growth is still what busy-hour assumed, for lack of history."""
    fitted = record.fitted if isinstance(record, Link) else None
    return fitted is not None and fitted.source == "assumed" and has_fitted_growth(record)


def yields_growth(link: Link) -> bool:
    """Whether a link takes the growth of a service or of the settings, if they have one."""
    return link.growth is None or has_assumed_growth(link)


class GrowthCheck:
    """A growth is the demand's own, else the link's, else the service's, else the setting."""

    def __init__(
        self, services: Sequence[Service], links: Sequence[Link], settings: Settings
    ) -> None:
        self._services = {service.name: service for service in services}
        self._links, self._settings = links, settings

    def faults(
        self, record: Service | Link | Demand | Settings, services: Iterable[str] = ()
    ) -> Iterator[Fault]:
        """The fault of a record, which has loads of these services, if it has one."""
        if record.growth_high is None:
            return
        names = list(services) or [""]
        if record.growth is not None:
            growth, whose = _Applying(record.growth, "")
        elif isinstance(record, Demand):
            # Its route is not known yet, but takes one of the links at each of its ends.
            growth, whose = max(
                min(self._inherit(name, link) for link in self._links_at.get(end) or [None])
                for end in (record.from_, record.to)
                for name in names
            )
        else:
            growth, whose = max(map(self._inherit, names))
        if record.growth_high < growth:
            fix = "raise it or remove it" + ", or give a growth beside it" * bool(whose)
            text = f"{record.growth_high} is below the growth of {Growth(growth)}{whose}; {fix}"
            yield Fault("growth_high", text, ("growth",))

    def _inherit(self, name: str, link: Link | None = None) -> _Applying:
        """The growth of a service's load, where the record that gives that load has none."""
        service = self._services.get(name)
        growths = [
            (service.growth if service else None, f" that service '{name}' has"),
            (self._settings.growth, " in the settings"),
        ]
        if link is not None:
            at = len(growths) if yields_growth(link) else 0
            growths.insert(at, (link.growth, f" that link '{link.name}' has"))
        given = (_Applying(growth, whose) for growth, whose in growths if growth is not None)
        return next(given, _Applying(0, " that holds where none is given"))

    @cached_property
    def _links_at(self) -> dict[str | None, list[Link | None]]:
        found: dict[str | None, list[Link | None]] = defaultdict(list)
        for link in self._links:
            found[link.from_].append(link)
            found[link.to].append(link)
        return found
