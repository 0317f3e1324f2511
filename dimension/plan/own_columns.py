"""The columns that a plan only carries: the planner's own, and those on how loads were measured."""

import re
from collections.abc import Sequence

from dimension.plan.values import PERIOD

#: The titles under which `busy-hour` and `review` say what a load rests on.
_BOOKKEEPING = re.compile(
    rf"coverage \(%\)|bursts found|rule|busy hour( in| out)?|days used|{PERIOD}|remarks"
    r"|mean holding \(s\)|mean size \(kB\)|typed .+"
)
#: Up to 11 digits before the point: a spreadsheet shows more, as of a serial number, with an E.
_NUMBER = re.compile(r"-?(0|[1-9]\d{0,10})(?:\.(\d{1,15}))?", re.ASCII)
_DIGITS = 15  # that a spreadsheet keeps


def is_bookkeeping(title: str) -> bool:
    """Whether a column is one that measuring writes, and so not the planner's own."""
    return bool(_BOOKKEEPING.fullmatch(title))


def read_numbers(
    texts: Sequence[str | None], *, is_read_back: bool = False
) -> Sequence[str | float | None]:
    """A column's numbers as numbers, unless one of them would then read as something else.

    A leading zero marks a code. Zeros at the end are taken for padding if all have as many
    decimals, but not where the column `is_read_back`: an interface 1.10 must not become 1.1.

    >>> read_numbers(["12.5", None, "66.0", "n/a"]), read_numbers(["007", "12"])
    ([12.5, None, 66.0, 'n/a'], ['007', '12'])
    >>> read_numbers(["12.50", "3.25"]), read_numbers(["1.10", "1.1"])
    ([12.5, 3.25], ['1.10', '1.1'])
    """
    figures = {text for text in texts if text and any(map(str.isdigit, text))}
    matches = [_NUMBER.fullmatch(text) for text in figures]
    if not all(match and sum(map(str.isdigit, match[0])) <= _DIGITS for match in matches):
        return texts
    decimals = {match[2] or "" for match in matches if match}
    is_padded = any(len(each) > 1 and each.endswith("0") for each in decimals)
    if is_padded and (is_read_back or len({len(each) for each in decimals if each}) > 1):
        return texts
    return [float(text) if text and text in figures else text for text in texts]
