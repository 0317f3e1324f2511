"""Converting records of calls and flows into the load in each interval."""

import re
from collections.abc import Sequence

import numpy as np

from dimension.errors import InputError
from dimension.io.series.loads import ChannelLoad, SourceLoads
from dimension.io.series.options import SeriesOptions
from dimension.io.series.records.reader import Records
from dimension.io.series.records.screening import screen_records
from dimension.io.series.titles import Title
from dimension.notes import Note, locate_fault
from dimension.plan import limits
from dimension.progress import report_stage, track_stage
from dimension.traffic.calls_and_flows import TimeBins, estimate_erlangs
from dimension.traffic.measurements import Direction, RecordSummary
from dimension.traffic.samples import format_time

_RECORD_STEP, _BURST_STEP = 300.0, 10.0  # seconds in which records are summed
#: What may be a telephone number or an address, and so must not name a link.
_PRIVATE = re.compile(r"(?i)\d[\d\s().-]{2,}\d|^\d{3}$|@|:[\da-f]*:")


def convert_records(files: Sequence[Records], label: str, options: SeriesOptions) -> SourceLoads:
    """The loads of the records in these files, which are of one place and one kind."""
    report_stage("Checking records")
    records = screen_records(files)
    source, names, links = records.source, records.names, records.links
    for name in ("unit", "column", "start", "stamps", "counters"):
        if getattr(options, name) is not None:
            text = "{source}: holds records, to which {--" + name + "} does not apply; "
            fix = "drop it, or give {--records:no} if this is a series"
            raise InputError(Note("needless-option", text + fix, source=source))
    step = options.step or min(_BURST_STEP if options.bursts else _RECORD_STEP, options.window)
    starts, lengths, sizes = records.starts, records.lengths, records.sizes
    of_calls, two_way = not sizes.size, bool(sizes[:, 1:].any())
    ways: tuple[Direction, ...] = ("in", "out") if two_way else ("",)
    loads = []
    try:
        bins = TimeBins(starts, lengths, records.offsets, step)
        count = len(names) * len(ways)
        limits.SERIES.check(count, source)
        limits.SAMPLES.check(count * int(np.ptp(starts) / step), source)
        for at, written in enumerate(track_stage("Adding up records", names)):
            name = f"trunk {at + 1}" if _PRIVATE.search(written) else written
            rows = slice(None) if len(names) == 1 else np.flatnonzero(links == at)
            begun, lasted = starts[rows], lengths[rows]
            if not begun.size:
                continue
            arrivals = bins.spread(begun, 0 * lasted, np.ones(begun.size))
            for column, way in enumerate(ways):
                amounts = lasted if of_calls else sizes[rows, column]
                summary = RecordSummary(amounts[amounts > 0], arrivals)
                load = ChannelLoad(source, label, Title(name, name, way), records=summary)
                if of_calls:
                    load.kind, circuits = "erlangs", options.circuits
                    load.intervals, load.remarks = estimate_erlangs(bins, begun, lasted, circuits)
                else:
                    load.intervals = bins.spread(begun, lasted, 8 * amounts)
                loads.append(load)
    except InputError:
        raise
    except ValueError as error:
        raise InputError(locate_fault(f"{source}:", error)) from None
    calls, flows = "each from its start to its end", "each spread evenly over its length"
    what = f"calls, {calls}" if of_calls else f"flows, {flows}"
    description = f"{starts.size:,} records of {what}, in intervals of {format_time(step)}"
    description += "; all count as one direction" * (not of_calls and not two_way)
    return SourceLoads(loads, description, records.notes)
