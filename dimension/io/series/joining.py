"""Which series each link of a plan is measured as: by `measured_as`, its name or its interface."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple, TypeVar

from dimension.io.series.adding import add_links, fit_pattern
from dimension.notes import Note, count_rest
from dimension.plan.fields import Link
from dimension.plan.measured import find_interface
from dimension.plan.spelling import fold, normalise
from dimension.traffic.history import to_day
from dimension.traffic.measurements import Traffic, TrafficKey
from dimension.traffic.samples import DAY

_Key = TypeVar("_Key", bound=TrafficKey)


class Upgrade(NamedTuple):
    """The `capacity` that a link has from the time `first`, in seconds since 1970."""

    first: int
    capacity: float


class SeriesJoin:
    """Links, and the `series` of each among some names. Those with none are left out.

    A link's `in` runs from its `from` to its `to`, as a router at `to` counts it. So the directions
    of a series are swapped if its device is named after the `from` node.
    """

    def __init__(self, links: Sequence[Link], names: Iterable[str]) -> None:
        self._links = {link.name: link for link in links}
        self._names = dict.fromkeys(names)
        self._spellings = {normalise(name): name for name in self._names}
        self._interfaces: dict[tuple[str, str], list[str]] = defaultdict(list)
        self._tails: dict[str, list[str]] = defaultdict(list)
        for name in self._names:
            device, _, interface = name.partition(" ")
            self._interfaces[_make_key(device, interface)].append(name)
            self._tails[normalise(interface)].append(name)
        self._ports = Counter(normalise(at[1]) for k in links if (at := find_interface(k.extra)))
        self.series = {link.name: found for link in links if (found := self._find_series(link))}
        self._turned = {
            (name, each)
            for name, own in self.series.items()
            for each in own
            if _is_counted_at_start(self._links[name], each)
        }
        self._alone = {own[0]: self._links[k] for k, own in self.series.items() if not own[1:]}

    def find_speed(self, key: TrafficKey) -> float | None:
        """The capacity of the link that one series measures by itself, in its direction."""
        link = self._alone.get(key.link)
        return _find_capacity(link, self._turn(link.name, key)) if link else None

    def find_order(self, key: TrafficKey) -> Upgrade | None:
        """What that link has on order for this direction."""
        link = self._alone.get(key.link)
        if not (link and link.on_order and link.delivery):
            return None
        if self._turn(link.name, key).direction == "out" and link.reverse_capacity:
            return None
        return Upgrade(DAY * to_day(link.delivery), link.on_order)

    def rename(self, traffic: Sequence[Traffic]) -> tuple[list[Traffic], list[Note]]:
        """The traffic under the names of its links, with several series added up; and notes."""
        by_name: dict[str, list[Traffic]] = defaultdict(list)
        for each in traffic:
            by_name[each.link].append(each)
        firsts: dict[str, list[Traffic]] = defaultdict(list)
        notes = list(self._note_missing())
        two_way = {each.link for each in traffic if each.direction}
        if turned := sorted({link for link, series in self._turned if series in two_way}):
            text = (
                "link '{link}'{more} is counted at its 'from' end, so the device's out is taken as "
                "the link's in, which runs from 'from' to 'to'"
            )
            more = count_rest(turned, form=" (like {} more)")
            notes.append(Note("counted-at-start", text, turned[0], more=more))
        for link, series in self.series.items():
            names = [name for name in series if name in by_name]
            own = [self._turn(link, each) for name in names for each in by_name[name]]
            if series[1:] and names:
                own, left_out = add_links(
                    own, {link: names}, lambda key: _find_capacity(self._links[key.link], key)
                )
                notes += left_out
            firsts[next(iter(names), "")] += (replace(e, link=link, series=(*names,)) for e in own)
        taken = {name for series in self.series.values() for name in series}
        found = []
        for name, own in by_name.items():
            found += firsts[name]
            if name not in taken:  # and a link of its name is measured as something else
                other = f"{name} (series)" if name in self._links else name
                found += (replace(each, link=other, series=(name,)) for each in own)
        return found, notes

    def _turn(self, link: str, key: _Key) -> _Key:
        """A series of a link, with the link's direction in place of its device's."""
        if not (key.direction and (link, key.link) in self._turned):
            return key
        return replace(key, direction="out" if key.direction == "in" else "in")

    def _find_series(self, link: Link) -> list[str]:
        if link.measured_as:
            whole = self._look_up(link.measured_as)
            parts = (n for part in link.measured_as.split_names() for n in self._look_up(part))
            if found := whole or list(dict.fromkeys(parts)):
                return found
        if not (interface := find_interface(link.extra)):
            return self._look_up(link.name, is_pattern=False)
        alike = self._interfaces[_make_key(*interface)]
        found = self._look_up(" ".join(interface), is_pattern=False) or alike * (len(alike) == 1)
        # A series that names no host can only be of the one link that has its interface.
        alone = [interface[1]] * (self._ports[normalise(interface[1])] == 1)
        named = (self._spellings.get(normalise(name)) for name in (link.name, *alone))
        return found or list(filter(None, named))[:1]

    def _look_up(self, name: str, *, is_pattern: bool = True) -> list[str]:
        if name in self._names:
            return [name]
        if is_pattern and "*" in name:
            return fit_pattern(name, self._names)
        if found := self._spellings.get(normalise(name)):
            return [found]
        # Hosts were put before all names, if they were before any.
        tails = self._tails[normalise(name)] if self._ports else []
        return tails * (len(tails) == 1)

    def _note_missing(self) -> Iterator[Note]:
        """A warning for each link that is measured without one of the series that it names."""
        for name in self.series:
            given = self._links[name].measured_as
            parts = given.split_names() if given and not self._look_up(given) else []
            if missing := [part for part in parts if not self._look_up(part)]:
                text = "link '{link}': there is no series '{name}', so it is measured without that"
                yield Note("series-missing", text, name, name=missing[0])


def list_devices(links: Sequence[Link]) -> list[str]:
    """The devices of some links; none unless that finds the series of them all."""
    found = [None if link.measured_as else find_interface(link.extra) for link in links]
    return sorted({each[0] for each in found if each}) if all(found) else []


def _is_counted_at_start(link: Link, series: str) -> bool:
    """Whether the device of one of a link's series has its `from` node's name, and not its `to`'s.

    >>> link = Link(from_="Leeds", to="York", measured_as="leeds-r1.example.net Gi0/1")
    >>> [_is_counted_at_start(link, own) for own in (link.measured_as, "york Gi0/1", "Leeds York")]
    [True, False, False]
    """
    interface = None if link.measured_as else find_interface(link.extra)
    device, _, rest = series.partition(" ")

    def is_named(node: str | None, text: str) -> bool:
        words = r"[\W_]*".join(map(re.escape, re.findall(r"[^\W_]+", fold(node or ""))))
        return bool(
            words and re.search(rf"(?<![^\W_]){words}(?:(?<!\d)\d+)?(?![^\W_])", fold(text))
        )

    if interface:
        return is_named(link.from_, interface[0]) and not is_named(link.to, interface[0])
    is_device = bool(link.measured_as and rest)
    return is_device and is_named(link.from_, device) and not is_named(link.to, series)


def _find_capacity(link: Link | None, key: TrafficKey) -> float | None:
    return ((key.direction == "out" and link.reverse_capacity) or link.capacity) if link else None


def _make_key(device: str, interface: str) -> tuple[str, str]:
    """A device without its domain and port, and an interface whose type is cut to two letters.

    >>> _make_key("R1.example.net:9116", "GigabitEthernet0/1") == _make_key("r1", "Gi0/1")
    True
    """
    host = re.sub(r":\d+$", "", fold(device))
    host = host if re.fullmatch(r"[\d.]+", host) else host.partition(".")[0]
    return host, re.sub(r"^([a-z]{2})[a-z-]* ?(?=\d+/)", r"\1", fold(interface))
