"""Matching names as people type them, and suggesting the one that was meant."""

import difflib
import re
import unicodedata
from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import TypeVar

Word = TypeVar("Word", bound=str)


def fold(name: str) -> str:
    """The name without its case, and without differences that the eye cannot see."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


@lru_cache(maxsize=4096)
def normalise(name: str) -> str:
    """The name without what does not matter in it: case, and the kind of gap between words.

    >>> normalise(" Max  Blocking"), normalise("G-Limited")
    ('max_blocking', 'g_limited')
    """
    return re.sub(r"[\s_-]+", "_", fold(name))


def find_nearest(name: str, valid: Iterable[str], likeness: float = 0.6) -> str | None:
    """The valid name most like this one, if any has that share of its letters in common."""
    names = {normalise(each): each for each in valid}
    close = [each for each in names if is_typo(name, each)]
    close = close or difflib.get_close_matches(normalise(name), names, n=1, cutoff=likeness)
    return names.get(normalise(name), names[close[0]] if close else None)


def suggest(name: str, valid: Iterable[str]) -> str:
    """The fix for an unknown name: the nearest valid one, or else a list of them."""
    names = list(valid)
    if close := find_nearest(name, names):
        return f"did you mean '{close}'?"
    return f"use one of {', '.join(names[:30])}{', ...' if len(names) > 30 else ''}"


def read_choice(text: str, choices: Sequence[Word]) -> Word:
    """The choice that a text spells. Raises ValueError with the nearest, if it spells none."""
    for each in choices:
        if normalise(each) == normalise(text):
            return each
    raise ValueError(f"'{text}' is not a choice; {suggest(text, choices)}")


def is_typo(typed: str, name: str) -> bool:
    """Whether one slip of the fingers, or two in a long name, turns `name` into `typed`.

    >>> is_typo("form", "from"), is_typo("location", "vacation")
    (True, False)
    """
    typed, name = normalise(typed), normalise(name)
    return _is_within_edits(typed, name, 0 if len(name) < 3 else 1 if len(name) < 10 else 2)


def _is_within_edits(first: str, second: str, edits: int) -> bool:
    if first == second or not edits or abs(len(first) - len(second)) > edits:
        return first == second
    while first and first[:1] == second[:1]:
        first, second = first[1:], second[1:]
    rests = [(first[1:], second), (first, second[1:]), (first[1:], second[1:])]
    if first[:2] == second[1::-1]:
        rests.append((first[2:], second[2:]))
    return any(_is_within_edits(*rest, edits - 1) for rest in rests)
