"""The column in which a measured links table says when its loads held."""

from datetime import date

PERIOD = "period"


def period(first: date, last: date) -> str:
    """The text of a cell in that column."""
    return f"{first} to {last}"


def middle_of(text: str) -> date | None:
    """The middle of a period; None for any other text, as in a planner's own column.

    >>> middle_of(period(date(2025, 1, 1), date(2025, 3, 1))), middle_of("winter")
    (datetime.date(2025, 1, 30), None)
    """
    try:
        first, last = map(date.fromisoformat, text.split(" to "))
    except ValueError:
        return None
    return first + (last - first) / 2
