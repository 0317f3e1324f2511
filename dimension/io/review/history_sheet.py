"""The sheet of daily peaks: a row for each link, direction and service, and a column a day."""

import math
from datetime import date
from typing import cast, get_args

import numpy as np

from dimension.errors import InputError
from dimension.io.cells.sheet import Sheet, cell_text
from dimension.io.plans.review_sheets import HISTORY
from dimension.plan.units import MEASURED_UNITS, parse_unit
from dimension.studies.review.histories import Histories, group_histories
from dimension.traffic.busy_hour import DailyPeaks
from dimension.traffic.history import DailyHistory, round_loads, to_date, to_day
from dimension.traffic.measurements import Direction
from queues.arguments import Floats
from reports.tables import Column, Table, Value

_TITLES = ("link", "direction", "service", "unit", "measured as", "port speed (Mb/s)")
_NOTE = "The busy hour of each day. Empty a cell to leave that day out of later reviews."


def tabulate_histories(histories: Histories) -> Table:
    """The sheet, with a column for each day on which anything was measured."""
    every = [each for own in histories.values() for each in own]
    days = np.unique(np.concatenate([each.peaks.days for each in every]))
    rows: list[list[Value]] = []
    for each in every:
        unit, cells = MEASURED_UNITS[each.kind], np.full(days.size, None)
        cells[days.searchsorted(each.peaks.days)] = each.peaks.loads / float(parse_unit(unit)[0])
        speed = each.port_speed and each.port_speed / 1e6
        rows.append([each.link, each.direction, each.service, unit, each.series, speed, *cells])
    columns = [Column(_TITLES[0], note=_NOTE), *map(Column, _TITLES[1:])]
    return Table(HISTORY, [*columns, *(Column(str(to_date(day)), "number") for day in days)], rows)


def read_histories(sheet: Sheet) -> Histories:
    """The histories on a sheet, which may be empty. Raises InputError at a cell that is amiss."""
    if not (rows := sheet.filled_rows()):
        return {}
    for at, title in enumerate(_TITLES):
        if sheet.cell(0, at) != title:
            raise InputError(f"{sheet.place(0, at)}: must be '{title}'; put that column back here")
    days = np.array([_read_day(sheet, at) for at in range(len(_TITLES), len(sheet.rows[0]))], int)
    days, order = np.unique(days, return_index=True)
    found = {}
    for row in rows[1:]:
        link, direction, service, unit, series = (cell_text(sheet.cell(row, at)) for at in range(5))
        kind = next((kind for kind, own in MEASURED_UNITS.items() if own == unit), None)
        if not (link and service and kind and direction in get_args(Direction)):
            fix = "mend them, or delete the row"
            raise InputError(f"{sheet.place(row)}: needs a link, a service and a unit; {fix}")
        if (key := (link, cast(Direction, direction), service, kind)) in found:
            raise InputError(f"{sheet.place(row)}: repeats an earlier row of '{link}'; delete one")
        speed, loads = np.split(_read_numbers(sheet, row), [1])
        known = ~np.isnan(loads := loads[order])
        peaks = DailyPeaks(days[known], round_loads(loads[known] * float(parse_unit(unit)[0])))
        port_speed = float(f"{speed[0] * 1e6:.12g}") if speed[0] > 0 else None
        found[key] = DailyHistory(*key, peaks, series, port_speed)
    return group_histories(each for each in found.values() if each.peaks.days.size)


def _read_day(sheet: Sheet, at: int) -> int:
    try:
        return to_day(date.fromisoformat(cell_text(sheet.cell(0, at))))
    except ValueError:
        fix = "move your own columns to another sheet"
        raise InputError(f"{sheet.place(0, at)}: is not a day such as 2030-01-31; {fix}") from None


def _read_numbers(sheet: Sheet, row: int) -> Floats:
    """The port speed and the loads of a row, with NaN for an empty cell."""
    first = len(_TITLES) - 1
    cells = sheet.rows[row][first:]
    numbers = np.array(
        [c if isinstance(c, float) else math.nan if c == "" else -1.0 for c in cells]
    )
    if (bad := np.flatnonzero((numbers < 0) | (numbers > 1e12))).size:
        place = sheet.place(row, first + int(bad[0]))
        raise InputError(f"{place}: is not a load; type a number of 0 or more, or empty the cell")
    return numbers
