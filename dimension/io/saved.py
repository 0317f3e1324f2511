"""Telling a saved report from any other plan, and what it says of how it was made."""

import re
from dataclasses import dataclass
from itertools import takewhile
from os import PathLike
from pathlib import Path

from dimension.io.cells.sheet import shown
from dimension.io.cells.text import read_bytes
from dimension.io.cells.workbook import Workbook, is_workbook

_SHEET = "Assumptions"
_MADE_BY = re.compile(r"Made by 'dimension ([\w-]+)', version (\S+?)\.?(?:\s|$)")


@dataclass(frozen=True)
class SavedReport:
    """A report workbook, written by `command` in this `version` of the program.

    `options` are the settings and options that it lists, as a planner would write them, such as
    ``{"rule_utilisation": "70%", "start": "2030-01"}``. Its sheets are read from `workbook`.
    """

    command: str
    version: str
    options: dict[str, str]
    workbook: Workbook


def saved_report(path: str | PathLike[str]) -> SavedReport | None:
    """The report in a file; None for any other file. Raises InputError if it cannot be read."""
    path = Path(path)
    if not is_workbook(path, content := read_bytes(path)):
        return None
    workbook = Workbook(path, content)
    if _SHEET not in workbook.names:
        return None
    rows = [[text for cell in row if (text := shown(cell))] for row in workbook.sheet(_SHEET).rows]
    made = next((m for row in reversed(rows) for text in row if (m := _MADE_BY.search(text))), None)
    if made is None:
        return None
    top = next((at for at, row in enumerate(rows) if row[:2] == ["Setting", "Value"]), len(rows))
    listed = takewhile(lambda row: len(row) > 1, rows[top + 1 :])
    return SavedReport(made[1], made[2], {row[0]: row[1] for row in listed}, workbook)
