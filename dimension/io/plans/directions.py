"""Joining two rows of one name that are the two directions of a link."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import partial

from dimension.io.plans.draft import Entry
from dimension.io.plans.headings import FORWARD, REVERSE, fields_of
from dimension.plan.spelling import plain

_TITLES = ("direction", "dir", "in/out")


def joined(links: Sequence[Entry], one_way: bool) -> list[Entry]:
    """The links, with each such pair as one. A direction column, or swapped ends, tell a pair.

    Opposite rows that have names of their own are left for the plan to pair. Under the setting
    `one_way` all are, so the second of a pair is only given a name.
    """
    named: dict[str, list[Entry]] = defaultdict(list)
    for link in links:
        if "name" in link.values:
            named[link.values["name"]].append(link)
    absorbed = set()
    for pair in named.values():
        if len(pair) != 2 or any("reverse_load" in link.values for link in pair):
            continue
        forward, reverse = sorted(pair, key=lambda link: _direction(link) in REVERSE)
        ends = [(link.values.get("from"), link.values.get("to")) for link in (forward, reverse)]
        opposite = _direction(forward) in FORWARD and _direction(reverse) in REVERSE
        swapped = all(ends[0]) and ends[0] == ends[1][::-1]
        if swapped and one_way:
            pair[1].values["name"] += " (reverse)"
        elif swapped or (opposite and ends[0] == ends[1]):
            _absorb(forward, reverse)
            absorbed.add(id(reverse))
    return [link for link in links if id(link) not in absorbed]


def _direction(link: Entry) -> str:
    extra = link.values.get("extra", {})
    return next((plain(text) for title, text in extra.items() if plain(title) in _TITLES), "")


def _absorb(forward: Entry, reverse: Entry) -> None:
    fields, own = fields_of("link"), forward.values
    moved = {"load", *(name for name in fields if f"reverse_{name}" in fields)}
    for name, value in reverse.values.items():
        if name == "extra":
            extra = own.setdefault("extra", {})
            for title, text in value.items():
                extra[title] = " / ".join(dict.fromkeys((extra.get(title, text), text)))
        elif name == "load" or (name in moved and own.get(name, value) != value):
            own[f"reverse_{name}"] = value
        elif name not in ("from", "to") and own.setdefault(name, value) != value:
            forward.unread[name] = (
                f"is '{own[name]}' in this direction and '{value}' in the other; a link has one, "
                "so make them the same"
            )
    for name, cause in reverse.unread.items():
        forward.unread[f"reverse_{name}" if name.partition(".")[0] in moved else name] = cause
    forward.locate = partial(_place, forward.locate, reverse.locate, {*reverse.unread} - moved)


def _place(
    forward: Callable[[str], str], reverse: Callable[[str], str], in_reverse: set[str], field: str
) -> str:
    if field.startswith("reverse_") or (field in in_reverse and "." not in field):
        return reverse(field.removeprefix("reverse_"))
    return forward(field)
