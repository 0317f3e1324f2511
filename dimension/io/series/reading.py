"""From files, folders and DataFrames to the traffic that they measure."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias, cast

import numpy as np
import pandas as pd

from dimension.errors import InputError
from dimension.io.series.channels import Part, Reading, Source, read_source
from dimension.io.series.inventory import Inventory
from dimension.io.series.naming import Key, file_labels, keyed_parts
from dimension.io.series.occupancy import record_reading
from dimension.io.series.options import Options
from dimension.io.series.records import Records
from dimension.io.series.sources import Series, files_in, read_file, read_frame
from dimension.io.series.tracks import lost_wraps
from dimension.plan.spelling import suggestion
from dimension.plan.units import format_quantity
from dimension.traffic.congestion import saturation
from dimension.traffic.counters import WRAP
from dimension.traffic.measurements import Measurements, Traffic
from dimension.traffic.samples import HOUR, Intervals, Samples, TooFew, in_order

Sources: TypeAlias = "Series | pd.Series[float] | Sequence[Series]"

_MOST_FAULTS = 20


def read_traffic(sources: Sources, **arguments: Any) -> Measurements:
    """The traffic in these sources. The arguments are the reading options of `busy_hour`."""
    options = Options.read(**arguments)
    found = measure(sources, options, None if options.links is None else Inventory(options.links))
    traffic, notes = [], list(found.notes)
    for each in found.traffic:
        try:
            traffic.append(replace(each, samples=chosen_days(each.samples, options)))
        except TooFew as cause:
            notes.append(f"link '{each.name}' {cause}, and is left out")
    if not traffic:
        raise InputError(*notes[len(found.notes) :][:_MOST_FAULTS])
    return replace(found, traffic=traffic, notes=[*notes, *remark_notes(traffic)])


def chosen_days(samples: Samples, options: Options) -> Samples:
    """The samples that `last` and `days` leave."""
    samples = samples.last(options.last) if options.last else samples
    return samples.on(options.days) if options.days else samples


def remark_notes(traffic: Sequence[Traffic]) -> Iterator[str]:
    """A note for each kind of remark, on the first link that has it."""
    kinds: dict[str, dict[str, str]] = defaultdict(dict)
    for each in traffic:
        for remark in each.remarks:
            wording = " ".join(word for word in remark.split() if word.isalpha() and len(word) > 4)
            both = kinds[wording].get(each.link, "").endswith(f"': {remark}")
            if both or each.link not in kinds[wording]:
                kinds[wording][each.link] = f"link '{each.link if both else each.name}': {remark}"
    for notes in kinds.values():
        more = f" (so for {len(notes) - 1} more link{'s' * (len(notes) > 2)})" * (len(notes) > 1)
        yield next(iter(notes.values())) + more


def measure(sources: Sources, options: Options, inventory: Inventory | None) -> Measurements:
    """All the traffic in these sources, on every day."""
    readings, files = _readings(sources, options)
    keyed = keyed_parts(readings, options)
    names = list(dict.fromkeys(key.link for key in keyed))
    for name in options.capacity.keys() - {None, *names}:
        raise InputError(f"capacity: there is no link '{name}'; {suggestion(str(name), names)}")
    notes = [note for reading in readings for note in reading.notes]
    notes += inventory.notes(names) if inventory else []
    spans = _spans(keyed)
    traffic, faults, left_out = [], [], []
    for key in list(keyed):
        parts = keyed.pop(key)  # so that their memory is freed as the samples are made
        subject = f"{parts[0].source}: link '{f'{key.link} {key.direction}'.strip()}'"
        try:
            traffic.append(_traffic(key, parts, spans, options, inventory))
        except TooFew as cause:
            left_out.append(f"{subject} {cause}, and is left out")
        except ValueError as cause:
            faults.append(f"{subject} {cause}")
    if faults or not traffic:
        raise InputError(*(faults or left_out or ["there are no records"])[:_MOST_FAULTS])
    if options.circuits and not any(each.kind == "erlangs" for each in traffic):
        raise InputError("circuits: applies to erlangs and call records, and these are neither")
    files += [str(options.links)] if isinstance(options.links, Path) else []
    return Measurements(traffic, [*notes, *left_out, *_manners(readings, traffic)], files)


def _readings(sources: Sources, options: Options) -> tuple[list[Reading], list[str]]:
    single = isinstance(sources, str | PathLike | pd.DataFrame | pd.Series)
    listed = cast("Iterable[Series | pd.Series[float]]", [sources] if single else sources)
    items: list[Path | pd.DataFrame] = []
    for each in listed:
        if isinstance(each, pd.Series):
            items.append(each.to_frame(each.name or "link"))
        else:
            items += [each] if isinstance(each, pd.DataFrame) else files_in(Path(each))
    paths = list(dict.fromkeys(item for item in items if isinstance(item, Path)))
    frames = [item for item in items if isinstance(item, pd.DataFrame)]
    if not items:
        raise InputError("give at least one series")
    readings = []
    records: dict[tuple[str, bool], list[Records]] = defaultdict(list)
    labels = [*file_labels(paths), *["link"] * len(frames)]
    items = [*paths, *frames]
    for item, label in zip(items, labels, strict=True):
        found = read_file(item, options) if isinstance(item, Path) else read_frame(item, options)
        if isinstance(found, Source):
            readings.append(read_source(found, label, options))
        elif found.starts.size:
            records[label, found.sizes is None].append(found)
    readings += [record_reading(files, label, options) for (label, _), files in records.items()]
    return readings, list(map(str, paths))


def _spans(keyed: dict[Key, list[Part]]) -> dict[str, tuple[float, float]]:
    """The first and the last time of the usable intervals in each source."""
    spans: dict[str, tuple[float, float]] = {}
    for part in (part for parts in keyed.values() for part in parts):
        if part.loads:
            own = part.loads.intervals
            usable = own.spans <= HOUR
            starts = own.times.instants[usable]
            first, last = spans.get(part.source, (np.inf, -np.inf))
            ends = starts + own.spans[usable]
            spans[part.source] = (
                min(first, starts.min(initial=2**62)),
                max(last, ends.max(initial=0)),
            )
    return spans


def _traffic(
    key: Key,
    parts: list[Part],
    spans: dict[str, tuple[float, float]],
    options: Options,
    inventory: Inventory | None,
) -> Traffic:
    if not (loads := [part.loads for part in parts if part.loads]):
        raise TooFew(parts[0].left_out)
    if len({each.kind for each in loads}) > 1:
        raise ValueError(f"has loads of different kinds for {key.service}; read them apart")
    samples, kind = in_order(Intervals.joined([each.intervals for each in loads])), loads[0].kind
    capacity = _capacity(key, parts, options, inventory)
    if kind == "share":
        if not capacity:
            raise ValueError("is in percent of its port speed; give --capacity, or --links")
        samples, kind = replace(samples, values=samples.values * capacity), "rate"
    remarks = list(dict.fromkeys(remark for each in loads for remark in each.remarks))
    if samples.averaged:
        remarks.append(f"averaged {samples.averaged} times given twice")
    if kind == "rate":
        most = 8 * WRAP / samples.step
        if capacity and capacity > most and any(each.narrow_counter for each in loads):
            remarks = list(dict.fromkeys([*remarks, lost_wraps(format_quantity(most, "rate", 3))]))
        remarks += filter(None, [saturation(samples, capacity)])
    firsts, lasts = zip(*(spans[part.source] for part in parts if part.loads), strict=True)
    coverage = min(
        samples.values.size / max(round((max(lasts) - min(firsts)) / samples.step), 1), 1.0
    )
    records = parts[0].records
    circuits = options.circuits if kind == "erlangs" and not records else None

    return Traffic(
        key.link,
        key.direction,
        key.service,
        kind,
        samples,
        capacity,
        circuits,
        coverage,
        records,
        tuple(remarks),
        parts[0].source,
    )


def _capacity(
    key: Key, parts: list[Part], options: Options, inventory: Inventory | None
) -> float | None:
    """The port speed: as given for this link, in the links table, in the series, or for all."""
    link = inventory.link(key.link) if inventory else None
    listed = link and ((key.direction == "out" and link.reverse_capacity) or link.capacity)
    own = next((part.capacity for part in reversed(parts) if part.capacity), None)
    return options.capacity.get(key.link) or listed or own or options.capacity.get(None)


def _manners(readings: Sequence[Reading], traffic: Sequence[Traffic]) -> Iterator[str]:
    """A line on how each source was understood; one for all that were understood alike."""
    sources: dict[str, list[str]] = defaultdict(list)
    for reading in readings:
        if reading.parts:
            sources[reading.manner].append(reading.parts[0].source)
    links = len({each.link for each in traffic})
    paired = len({each.link for each in traffic if each.direction})
    count = f"{links:,} link{'s' * (links > 1)}"
    if paired:
        count += ", in and out" if paired == links else f", {paired} with in and out"
    for at, (manner, names) in enumerate(sources.items(), 1):
        more = f" and {len(names) - 1:,} more" * (len(names) > 1)
        total = f"; {'in all ' * (at > 1)}{count}" * (at == len(sources))
        yield f"{names[0]}{more}: read as {manner}{total}"
