"""Shared uplinks: the tree that the links' parents make, and whose traffic each link carries."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from dimension.plan.duplex import Duplex, copy_as_way_back, pair_directions
from dimension.plan.faults import Fault
from dimension.plan.fields import Link
from dimension.plan.record import copy_unchecked
from dimension.plan.spelling import suggest
from dimension.plan.subscribers import count_subscribers

MOST_LEVELS = 50
_MOST_HINTS = 20
#: A parent that gives the first field of a group sets that group for all that it carries.
_SET_BY_PARENT = (
    ("variation", "median_day"),
    ("growth", "growth_high", "fitted"),
    *((name,) for name in ("growth_high", "median_day", "season", "wander", "level_doubt")),
    ("population",),
)


class LinkTree:
    """The links of a plan under their parents. It can be walked even if it has faults."""

    def __init__(self, links: Sequence[Link]) -> None:
        self._links = {link.name: link for link in links}
        self._children: dict[str, list[Duplex]] = defaultdict(list)
        self._hints = _MOST_HINTS
        for link in (link for link in links if link.parent):
            if link.parent in self._links and len(self.list_above(link)) <= MOST_LEVELS:
                self._children[link.parent] += pair_directions([link], one_way=False)

    def is_parent(self, link: Link) -> bool:
        """Whether any link names this one as its parent."""
        return link.name in self._children

    def list_above(self, link: Link) -> list[Link]:
        """Its parent, the parent of that, and so on; past `MOST_LEVELS`, just one more."""
        found: list[Link] = []
        while link.parent in self._links and len(found) <= MOST_LEVELS:
            found.append(link := self._links[link.parent])
        return found

    def list_children(self, link: Link) -> list[Duplex]:
        """The links that name this one as their parent."""
        return self._children.get(link.name, [])

    def list_below(self, link: Link) -> list[Duplex]:
        """Its children, their children, and so on."""
        children = self.list_children(link)
        return [each for child in children for each in (child, *self.list_below(child.forward))]

    def list_sources(self, link: Link) -> list[Link]:
        """The records whose traffic one direction of a link carries, its own first.

        Where its children are in its load, they bring only their planned changes.
        """
        below = [
            adopt_record(link, source)
            for child in self.list_children(link)
            for source in self.list_sources(child.both[link.is_way_back])
        ]
        if not (below and link.children_in_load):
            return [link, *below]
        if link.subscribers is None and any(each.subscribers is not None for each in below):
            total = sum(map(count_subscribers, below))
            link = copy_unchecked(link, subscribers=total, subscribers_in_load=True)
        emptied = (copy_unchecked(k, load={}, subscribers=None, as_of=link.as_of) for k in below)
        return [link, *emptied]

    def list_counted(self, link: Link) -> list[Link]:
        """The records whose subscribers one direction of a link carries, in its load or not."""
        if link.children_in_load and link.subscribers is not None:
            return [link]
        children = (child.both[link.is_way_back] for child in self.list_children(link))
        return [
            link,
            *(adopt_record(link, k) for each in children for k in self.list_counted(each)),
        ]

    def add_way_back(self, link: Duplex) -> Duplex:
        """The link with two directions, if any link below it has two."""
        if link.backward or not any(each.backward for each in self.list_below(link.forward)):
            return link
        return Duplex(link.forward, copy_as_way_back(link.forward))

    def faults(self, link: Link, *, is_network: bool) -> Iterator[Fault]:
        """The fault of a link's parent, if it has one."""
        if link.parent is None:
            return
        above = [each.name for each in self.list_above(link)]
        if link.parent not in self._links:
            self._hints -= 1  # the nearest of many names is slow to find
            fix = suggest(link.parent, self._links) if self._hints >= 0 else "check its name"
            yield Fault("parent", f"there is no link '{link.parent}'; {fix}", ("name",))
        elif link.name in above:
            circle = " > ".join([link.name, *above[: above.index(link.name) + 1]])
            text = f"makes a circle, {circle}; leave the parent of the topmost link empty"
            if link.name == min(above):
                yield Fault("parent", text, is_of_the_field=True)
        elif len(set(above)) > MOST_LEVELS:
            text = f"has more than the limit of {MOST_LEVELS} links above it; look for a circle"
            yield Fault("parent", text)
        elif is_network and (link.to or self._links[link.parent].to):
            text = (
                "does not apply between links that have from and to, as routing says what those "
                "carry; remove it, and write the traffic as a demand"
            )
            yield Fault("parent", text, ("from", "to"))


def adopt_record(parent: Link, source: Link) -> Link:
    """A record of a link below this parent, with the fields that the parent sets for it."""
    given = {name for name in parent.model_fields_set if getattr(parent, name) is not None}
    given -= {"growth"} if parent.growth == source.growth else set()  # its range then stays
    names = (name for group in _SET_BY_PARENT if group[0] in given for name in group)
    fields = {name: getattr(parent, name) for name in names}
    return copy_unchecked(source, **fields) if fields else source
