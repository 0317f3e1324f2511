"""Rows that are no records of their own: totals, and the second direction of a link."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from copy import copy
from itertools import pairwise
from typing import TypeAlias

from dimension.io.cells.directions import FORWARD, REVERSE
from dimension.io.plans.draft import Entry
from dimension.io.plans.headings import fields_of
from dimension.plan.spelling import normalise
from dimension.plan.values import Capacity, Load

#: The amounts in some rows, by field and by kind of unit.
Sums: TypeAlias = dict[tuple[str, str], float]

_WORDS = r"(?:(?:sub-?|grand)?total[es]?|sum|summe|gesamt|totaal)"
_TOTAL = re.compile(rf"(?<![^\W_]){_WORDS}(?![^\W_])", re.IGNORECASE)
_ROWS = ("rows", "")
_ROUNDING = 0.01
_DIRECTION_TITLES = ("direction", "dir", "in/out")


def says_total(text: str) -> bool:
    """Whether a label has a word for a total in it.

    >>> says_total("Total (north)"), says_total("Summit"), says_total("TotalEnergies")
    (True, False, False)
    """
    return _TOTAL.search(text) is not None


def find_totals(entries: Sequence[Entry]) -> list[int]:
    """The positions of the rows that are labelled as totals, or unnamed, and do add up others.

    The others are all the rest, or those up to the next such row above or below. A link may be
    called Total, so the label alone is not enough.
    """
    labelled = [at for at, entry in enumerate(entries) if _may_be_total(entry)]
    if not labelled or len(labelled) == len(entries):
        return []
    edges = [-1, *labelled, len(entries)]
    blocks = [_sum_rows(entries[above + 1 : below]) for above, below in pairwise(edges)]
    whole = {key: sum(block.get(key, 0) for block in blocks) for key in set().union(*blocks)}
    return [
        at
        for at, above, below in zip(labelled, blocks, blocks[1:], strict=False)
        if any(_adds_up(entries[at], others) for others in (above, below, whole))
    ]


def is_total(name: str) -> bool:
    """Whether a name says nothing but that its row is a total."""
    return re.fullmatch(rf"(?:grand\W*)?{_WORDS}\W*", name, re.IGNORECASE) is not None


def _may_be_total(entry: Entry) -> bool:
    values = entry.values
    if "from" in values and "to" in values and values["from"] != values["to"]:
        return False
    return "name" not in values or says_total(values["name"])


def _adds_up(entry: Entry, others: Sums) -> bool:
    own = {key: amount for key, amount in _read_amounts(entry) if amount}
    loads = {key: amount for key, amount in own.items() if key[0] != "capacity"}
    if not loads and entry.lacks_formula_value:
        labels = (*entry.values.values(), *entry.values.get("extra", {}).values())
        return any(says_total(label) for label in labels if isinstance(label, str))
    if others.get(_ROWS, 0) < 2 and not is_total(entry.values.get("name", "")):
        return False  # two links may well be alike
    return bool(own) and all(
        abs(amount - others.get(key, 0)) <= _ROUNDING * amount
        for key, amount in (loads or own).items()
    )


def _sum_rows(entries: Sequence[Entry]) -> Sums:
    sums: Sums = defaultdict(float)
    sums[_ROWS] = len(entries)
    for entry in entries:
        for key, amount in _read_amounts(entry):
            sums[key] += amount
    return sums


def _read_amounts(entry: Entry) -> Iterator[tuple[tuple[str, str], float]]:
    for field in ("load", "reverse_load"):
        for service, text in entry.values.get(field, {}).items():
            with suppress(ValueError):
                load = Load.read(text)
                yield (f"{field}.{service}", load.kind), load.value
    with suppress(ValueError):
        yield ("capacity", ""), Capacity.read(entry.values.get("capacity", ""))
    counts = entry.values.get("subscribers", "")
    for tier, count in counts.items() if isinstance(counts, dict) else [("", counts)]:
        with suppress(ValueError):
            yield ("subscribers", tier), float(count)


def join_directions(links: Sequence[Entry], one_way: bool) -> list[Entry]:
    """The links, with two rows of one name as one where a direction column or swapped ends say so.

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
        forward, reverse = sorted(pair, key=lambda link: _direction_word(link) in REVERSE)
        ends = [(link.values.get("from"), link.values.get("to")) for link in (forward, reverse)]
        opposite = _direction_word(forward) in FORWARD and _direction_word(reverse) in REVERSE
        swapped = all(ends[0]) and ends[0] == ends[1][::-1]
        if swapped and one_way:
            pair[1].values["name"] += " (reverse)"
        elif swapped or (opposite and ends[0] == ends[1]):
            _merge_rows(forward, reverse)
            absorbed.add(id(reverse))
    return [link for link in links if id(link) not in absorbed]


def _direction_word(link: Entry) -> str:
    extra = link.values.get("extra", {})
    return normalise(next((extra[key] for key in extra if normalise(key) in _DIRECTION_TITLES), ""))


def _merge_rows(forward: Entry, reverse: Entry) -> None:
    """Put the fields of the second row into the first, as those of its other direction."""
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
    unmerged, only_reverse = copy(forward), {*reverse.unread} - moved

    def locate(field: str) -> str:
        if field.startswith("reverse_") or (field in only_reverse and "." not in field):
            return reverse.locate(field.removeprefix("reverse_"))
        return unmerged.locate(field)

    forward.place = locate
