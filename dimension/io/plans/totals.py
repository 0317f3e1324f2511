"""Finding the rows of a sheet that only add up other rows."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import pairwise
from typing import TypeAlias

from dimension.io.plans.draft import Entry
from dimension.plan.buying import Capacity
from dimension.plan.values import Load

#: The amounts in some rows, by field and by kind of unit.
Sums: TypeAlias = dict[tuple[str, str], float]

_WORDS = r"(?:(?:sub-?|grand)?total[es]?|sum|summe|gesamt|totaal)"
_TOTAL = re.compile(rf"(?<![^\W_]){_WORDS}(?![^\W_])", re.IGNORECASE)
_ROWS = ("rows", "")
_ROUNDING = 0.01


def says_total(text: str) -> bool:
    """Whether a label has a word for a total in it.

    >>> says_total("Total (north)"), says_total("Summit"), says_total("TotalEnergies")
    (True, False, False)
    """
    return _TOTAL.search(text) is not None


def total_rows(entries: Sequence[Entry]) -> list[int]:
    """The positions of the rows that are labelled as totals, or unnamed, and do add up others.

    The others are all the rest, or those up to the next such row above or below. A link may be
    called Total, so the label alone is not enough.
    """
    labelled = [at for at, entry in enumerate(entries) if _may_be_total(entry)]
    if not labelled or len(labelled) == len(entries):
        return []
    edges = [-1, *labelled, len(entries)]
    blocks = [_sums(entries[above + 1 : below]) for above, below in pairwise(edges)]
    whole: Sums = defaultdict(float)
    for block in blocks:
        for key, amount in block.items():
            whole[key] += amount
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
    own = {key: amount for key, amount in _amounts(entry) if amount}
    loads = {key: amount for key, amount in own.items() if key[0] != "capacity"}
    if not loads and any("formula" in cause for cause in entry.unread.values()):
        labels = (*entry.values.values(), *entry.values.get("extra", {}).values())
        return any(says_total(label) for label in labels if isinstance(label, str))
    if others.get(_ROWS, 0) < 2 and not is_total(entry.values.get("name", "")):
        return False  # two links may well be alike
    return bool(own) and all(
        abs(amount - others.get(key, 0)) <= _ROUNDING * amount
        for key, amount in (loads or own).items()
    )


def _sums(entries: Sequence[Entry]) -> Sums:
    sums: Sums = defaultdict(float)
    sums[_ROWS] = len(entries)
    for entry in entries:
        for key, amount in _amounts(entry):
            sums[key] += amount
    return sums


def _amounts(entry: Entry) -> Iterator[tuple[tuple[str, str], float]]:
    for field in ("load", "reverse_load"):
        for service, text in entry.values.get(field, {}).items():
            with suppress(ValueError):
                load = Load.read(text)
                yield (f"{field}.{service}", load.kind), load.value
    for field, read in (("capacity", Capacity.read), ("subscribers", float)):
        if field in entry.values:
            with suppress(ValueError):
                yield (field, ""), read(entry.values[field])
