"""From files, folders and DataFrames to the traffic that they measure."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from dimension.errors import InputError
from dimension.series.grid import Series, read_grid
from dimension.series.links import _measures, _names, _times
from dimension.series.options import Options
from dimension.series.samples import TooFew, in_order, step_of, tracks
from dimension.series.traffic import Measurements, Traffic

Sources: TypeAlias = "Series | pd.Series[float] | Sequence[Series]"


def read_traffic(sources: Sources, **arguments: Any) -> Measurements:
    """The traffic in these sources. The arguments are the reading options of `busy_hour`."""
    names = ("unit", "service", "last", "capacity", "start", "step", "dates", "timezone", "column")
    options = Options.read(rule="daily-peak", **dict.fromkeys(names) | arguments)
    found: list[Traffic] = []
    notes: list[str] = []
    for source in sources if isinstance(sources, list | tuple) else [sources]:
        series = source.to_frame(source.name or "link") if isinstance(source, pd.Series) else source
        grid = read_grid(series, options.column)
        notes += [*grid.head.notes, *grid.layout.notes]
        stem = "link" if isinstance(series, pd.DataFrame) else Path(series).stem
        measures = _measures(grid, options)
        for track in tracks(grid, _times(grid, options)):
            label, measure = measures[track.title] if grid.layout.link is None else measures[""]
            name, service = _names(grid, track, label, measure, stem, options)
            try:
                samples = in_order(track, step_of(track.times.instants, options.step))
            except TooFew as cause:
                notes.append(f"{grid.head.source}: link '{name}' {cause}, and is left out")
                continue
            except ValueError as cause:
                raise InputError(f"{grid.head.source}: link '{name}' {cause}") from None
            samples = replace(samples, values=samples.values * measure.load(1, samples.step))
            samples = samples.last(options.last) if options.last else samples
            found.append(Traffic(name, "", service, measure.kind, samples))
    return Measurements(found, notes)
