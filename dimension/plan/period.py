"""The column in which a measured links table says when its loads held."""

from datetime import date, timedelta

PERIOD = "period"

#: From the end of a series to the middle of the four weeks that its variation is for.
_AHEAD = timedelta(days=14)


def period(first: date, last: date) -> str:
    """The text of a cell in that column."""
    return f"{first} to {last}"


def holds_at(text: str, *, looks_ahead: bool) -> date | None:
    """The day for which the loads of a period are right; None for any other text.

    That is its middle, unless a measured variation `looks_ahead` to the weeks that follow.

    >>> winter = period(date(2025, 1, 1), date(2025, 3, 1))
    >>> holds_at(winter, looks_ahead=False), holds_at(winter, looks_ahead=True)
    (datetime.date(2025, 1, 30), datetime.date(2025, 3, 15))
    """
    try:
        first, last = map(date.fromisoformat, text.split(" to "))
        return last + _AHEAD if looks_ahead else first + (last - first) / 2
    except (ValueError, OverflowError):
        return None
