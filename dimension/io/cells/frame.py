"""A DataFrame as a sheet."""

from dataclasses import dataclass
from datetime import date
from typing import TYPE_CHECKING

from dimension.io.cells.sheet import Cell, Sheet, trimmed

if TYPE_CHECKING:
    from pandas import DataFrame


@dataclass(frozen=True)
class FrameSheet(Sheet):
    """A header row of column names, then the rows, which are counted from 0 as pandas does."""

    def place(self, row: int, column: int | None = None) -> str:
        return f"{self.source}, row {row - 1}" if row else self.source


def frame_sheet(frame: "DataFrame", name: str, index_title: str = "") -> Sheet:
    """The cells of a frame. An index that has a name, or is not numbers, is its first column."""
    header: list[Cell] = [trimmed(str(column)) for column in frame.columns]
    rows = [
        list(map(_cell, row)) for row in frame.astype(object).where(frame.notna(), "").to_numpy()
    ]
    if frame.index.name is not None or frame.index.dtype.kind not in "iu":
        title = str(frame.index.name or index_title)
        if title not in header:
            header.insert(0, title)
            rows = [[_cell(label), *row] for label, row in zip(frame.index, rows, strict=True)]
    return FrameSheet(f"the {name} DataFrame", [header, *rows])


def _cell(value: object) -> Cell:
    """Plain numbers and dates stay; a value that knows its unit, like any other, is its text."""
    if type(value) is float or isinstance(value, date):
        return value
    return trimmed(str(value))
