"""CSV in which text stays text when a spreadsheet opens it."""

import csv
import io
import math
import re

from reports.destination import Destination, replacing
from reports.tables import Table, Value

_FORMULA = re.compile(r"'*(?:[\t\r\n]|\s*[=+\-@])")


def guard(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run, or that `unguard` would change.

    >>> guard("=1+1"), guard("'=1+1"), guard("'s-Hertogenbosch")
    ("'=1+1", "''=1+1", "'s-Hertogenbosch")
    """
    return f"'{text}" if _FORMULA.match(text) else text


def unguard(text: str) -> str:
    """The text that `guard` was given."""
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text


def write_csv(path: Destination, table: Table) -> None:
    """Write the titles and the rows, numbers in full and in base units.

    The file is UTF-8. It starts with a byte-order mark if it holds more than ASCII, because Excel
    would misread it otherwise.

    Parameters
    ----------
    path
        A file or a binary stream, which is written whole or not at all.
    table
        What to write. Text that a spreadsheet would run gets a leading apostrophe.

    Raises
    ------
    OutputError
        If the file cannot be written.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     from reports import Column
    ...     write_csv(path := pathlib.Path(folder, "a.csv"), Table("", [Column("n")], [["=1"]]))
    ...     path.read_text().split()
    ['n', "'=1"]
    """
    buffer = io.StringIO()
    writer = csv.writer(buffer)
    writer.writerow(guard(column.title) for column in table.columns)
    writer.writerows(map(_cell, row) for row in table.rows)
    text = buffer.getvalue()
    with replacing(path) as file:
        file.write(text.encode("ascii" if text.isascii() else "utf-8-sig", "backslashreplace"))


def _cell(value: Value) -> Value:
    if isinstance(value, str):
        return guard(value)
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    return value
