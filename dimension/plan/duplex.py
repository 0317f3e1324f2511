"""The two directions of each link, whether a plan gives them in one row or in two."""

from collections import defaultdict, deque
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Self

from dimension.plan.fields import Link
from dimension.plan.record import copy_unchecked

_PLAIN_FIELDS = ("variation", "median_day", "metric", "day_profile")
REVERSE_FIELDS = tuple(f"reverse_{name}" for name in ("load", "capacity", *_PLAIN_FIELDS))


@dataclass(frozen=True)
class Duplex:
    """A link, as a record for each direction.

    `backward` is None where the plan says nothing of that direction: in a network it is then the
    same as `forward`, unless the link `is_one_way`.
    """

    forward: Link
    backward: Link | None = None
    is_one_way: bool = False

    @property
    def both(self) -> tuple[Link, Link]:
        """The records that hold forwards and backwards."""
        return self.forward, self.backward or self.forward

    @property
    def ends(self) -> tuple[str | None, str | None, bool]:
        """The nodes that it leads from and to, if it has any, and whether it leads back."""
        return self.forward.from_, self.forward.to, not self.is_one_way

    @property
    def is_candidate(self) -> bool:
        """Whether it is not built, as either of its rows may say."""
        return any(link.candidate for link in self.both)

    def with_fields(self, forward: Mapping[str, object], backward: Mapping[str, object]) -> Self:
        """The link with these fields in each direction, which are not checked."""
        first, second = self.both
        both = copy_unchecked(first, **forward), copy_unchecked(second, **backward)
        return type(self)(*both, self.is_one_way)

    @property
    def is_asymmetric(self) -> bool:
        """Whether the directions have different capacities."""
        forward, backward = (link.capacity for link in self.both)
        return forward is not backward and str(forward) != str(backward)

    @property
    def link(self) -> Link:
        """The record by which the link is reported: the first, with the other's capacity."""
        if not self.is_asymmetric:
            return self.forward
        return copy_unchecked(self.forward, reverse_capacity=self.both[1].capacity)


def pair_directions(links: Sequence[Link], *, one_way: bool) -> list[Duplex]:
    """The links of a plan. With `one_way`, each row is joined to its first opposite, if any."""
    if not one_way:
        return [Duplex(link, _reverse_record(link)) for link in links]
    found: list[Duplex] = []
    waiting: dict[tuple[str | None, str | None], deque[int]] = defaultdict(deque)
    for link in links:
        if link.to is None:
            found.append(Duplex(link, _reverse_record(link)))
        elif opposites := waiting[link.to, link.from_]:
            first = opposites.popleft()
            found[first] = _join_rows(found[first].forward, link)
        else:
            waiting[link.from_, link.to].append(len(found))
            found.append(Duplex(link, is_one_way=True))
    return found


def is_one_way(links: Sequence[Link], setting: bool | None, *, is_network: bool) -> bool:
    """Whether rows are directions: as set, or else if every row of a network has an opposite."""
    if setting is not None or not is_network:
        return bool(setting)
    ended = [link for link in links if link.to is not None]
    ended = [link for link in ended if not link.candidate] or ended
    if not ended or any(map(has_reverse, ended)):
        return False
    return not any(duplex.is_one_way for duplex in pair_directions(ended, one_way=True))


def deliver_order(link: Duplex) -> Duplex:
    """The link with what it has on order. A direction whose capacity is its own keeps that."""
    forward, backward = link.both
    if link.is_asymmetric:
        orders = forward.on_order, None if forward.reverse_capacity else backward.on_order
    else:
        orders = forward.on_order or backward.on_order, backward.on_order or forward.on_order
    pairs = zip(link.both, orders, strict=True)
    first, second = (copy_unchecked(k, capacity=order or k.capacity) for k, order in pairs)
    return Duplex(first, second, link.is_one_way)


def has_reverse(link: Link) -> bool:
    """Whether the row says anything of its other direction."""
    return bool(list_reverse_fields(link))


def list_reverse_fields(link: Link) -> list[str]:
    """The fields of its other direction that a row gives."""
    return [name for name in REVERSE_FIELDS if getattr(link, name) not in (None, {})]


def _join_rows(forward: Link, backward: Link) -> Duplex:
    """Two rows as one link. A capacity that only one of them gives holds for both."""
    capacity = forward.capacity or backward.capacity
    first = copy_unchecked(forward, capacity=capacity)
    return Duplex(first, copy_unchecked(backward, capacity=backward.capacity or capacity))


def _reverse_record(link: Link) -> Link | None:
    """The record of a link's other direction, if its row says anything of that."""
    if not has_reverse(link):
        return None
    fields: dict[str, object] = {"capacity": link.reverse_capacity or link.capacity}
    if link.reverse_load:
        fields["load"] = link.reverse_load
    for name in _PLAIN_FIELDS:
        if (value := getattr(link, f"reverse_{name}")) is not None:
            fields[name] = value
    return copy_as_way_back(link, **fields)


def copy_as_way_back(link: Link, **fields: object) -> Link:
    """An unchecked copy with these fields, which stands for the link's other direction."""
    record = copy_unchecked(link, **fields)
    vars(record)["is_way_back"] = True
    return record
