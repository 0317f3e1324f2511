"""The numbers that draw a timeline in a workbook, whose charts know neither steps nor bands."""

import math
from dataclasses import replace
from itertools import pairwise
from typing import TypeAlias

from reports.pages import Chart
from reports.readable import numbers_in
from reports.tables import Table, Value

Numbers: TypeAlias = list[float | None]

_FINE_ROWS = 240  # across a chart, at which a rise from one to the next looks upright


def rows_per_row(chart: Chart) -> int:
    """How many plotted rows lead from one row of the chart's table to the next."""
    return math.ceil(_FINE_ROWS / max(len(chart.table.rows), 1)) if chart.is_timeline else 1


def plotted_table(chart: Chart) -> Table:
    """The chart's table with rows put in between, so that steps and a band's ends are upright.

    The band's high column holds its height, to be stacked on the low one. Each line that has lone
    points gets a further column with just those. Only the labels to be shown are kept, because
    LibreOffice ignores an axis's interval.
    """
    table, parts = chart.table, rows_per_row(chart)
    columns = list(table.columns)
    series: dict[int, Numbers] = {}
    for at in range(1, len(table.columns)):
        numbers = list(map(_number, table.values(at)))
        if at in chart.dots:
            series[at] = _spaced(numbers, parts)
        else:
            series[at] = _joined(numbers, parts, held=at in chart.steps)
        if lone := chart.lone_rows(at):
            dots = [number if row in lone else None for row, number in enumerate(numbers)]
            series[len(columns)] = _spaced(dots, parts)
            columns.append(table.columns[at])
    if chart.band:
        low, high = chart.band
        series[low], series[high] = _stacked(series[low], series[high])
    every = parts * chart.label_interval
    rows = [
        (None if row % every else table.rows[row // parts][0], *values)
        for row, values in enumerate(zip(*(series[at] for at in sorted(series)), strict=True))
    ]
    return replace(table, columns=columns, rows=rows)


def _number(value: Value) -> float | None:
    return next(iter(numbers_in([value])), None)


def _spaced(numbers: Numbers, parts: int) -> Numbers:
    """The numbers with gaps between them."""
    spaced: Numbers = [None] * (parts * (len(numbers) - 1) + 1)
    spaced[::parts] = numbers
    return spaced


def _joined(numbers: Numbers, parts: int, *, held: bool) -> Numbers:
    """The numbers with a straight line, or a level one if `held`, between neighbours."""
    joined = _spaced(numbers, parts)
    for row, (start, end) in enumerate(pairwise(numbers)):
        if start is not None and end is not None:
            rise = 0 if held else (end - start) / parts
            for part in range(1, parts):
                joined[row * parts + part] = start + rise * part
    return joined


def _stacked(lows: Numbers, highs: Numbers) -> tuple[Numbers, Numbers]:
    """The base and the height of a band.

    An area falls to zero at a gap, so the base reaches one row further than the height.
    """
    pairs = zip(lows, highs, strict=True)
    heights = [None if low is None or high is None else high - low for low, high in pairs]
    bases = list(lows)
    for row, (before, after) in enumerate(pairwise(lows)):
        if before is None and after is not None:
            bases[row] = after
        elif after is None:
            bases[row + 1] = before
    return bases, heights
