"""Reading a server: which days to ask for, and the loads in what it answers."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import UTC, date, datetime, time, timedelta
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dimension.errors import InputError
from dimension.io.series.channels import NoTraffic, list_columns
from dimension.io.series.loads import ChannelLoad, SourceLoads, convert_channels
from dimension.io.series.options import SeriesOptions
from dimension.io.series.server.client import Client
from dimension.io.series.server.paging import fetch_labels, fetch_series
from dimension.io.series.server.queries import ALL_INTERFACES, list_interface_queries, read_query
from dimension.io.series.server.scrapes import drop_echoes, split_by_pace
from dimension.io.series.systems.fields import MALFORMED, quote
from dimension.io.series.systems.prometheus import Series, build_channels, word_warnings
from dimension.io.series.titles import read_labelled_title
from dimension.notes import Note, join_notes
from dimension.traffic.samples import DAY, HOUR, Timestamps, format_time

_STEP = 300
_LONGEST = timedelta(days=5 * 365 + 2)
_ONE_DAY = timedelta(days=1)
_BATCH = 50  # links that are converted at a time
_SECONDS = {"s": 1, "m": 60, "h": HOUR, "d": DAY, "w": 7 * DAY}


def read_server(
    address: str, options: SeriesOptions, since: date | None, devices: Sequence[str]
) -> SourceLoads:
    """The loads that a server holds up to the last midnight. See `read_sources` for the rest."""
    client, step = Client(address), round(options.step or _STEP)
    end = datetime.combine(datetime.now(options.timezone or UTC), time(), options.timezone or UTC)
    start = _choose_start(end, since, options)
    if start >= end:
        text = "{address}: no whole day has passed since {--start}; give an earlier one"
        raise InputError(Note("server", text, address=client.address))

    def fetch_from(moment: datetime) -> list[Series]:
        first, last = int(moment.timestamp()) - HOUR * bool(since), int(end.timestamp())
        times = range(first - (first - last) % step, last + 1, step)
        return _fetch_all_series(client, options.query, devices, times)

    series = fetch_from(start)
    latest = max((each.pairs[-1, 0] for each in series), default=0)
    if since and start.date() == since and latest < (start + _ONE_DAY).timestamp() - HOUR:
        series = fetch_from(start - _ONE_DAY)  # the server's own last whole day may be that one
    if not series:
        raise InputError(_word_no_series(client.address, options.query, devices, start, end))
    loads, description = _convert_series(client.address, series, step, options)
    notes = word_warnings(client.address, list(client.warnings))
    notes += _warn_of_window(client.address, options.query or "", step)
    return SourceLoads(loads, description, notes)


def _choose_start(end: datetime, since: date | None, options: SeriesOptions) -> datetime:
    if since:
        return min(datetime.combine(since, time(), end.tzinfo), end - _ONE_DAY)
    if options.start is None:
        return end - _LONGEST
    clock = options.start.instants + options.start.offsets * bool(options.timezone)
    return datetime(1970, 1, 1, tzinfo=end.tzinfo) + timedelta(seconds=max(int(clock[0]), DAY))


def _fetch_all_series(
    client: Client, text: str | None, devices: Sequence[str], times: range
) -> list[Series]:
    """The series of a user's query, or else those of the devices' interfaces."""
    try:
        if not text:
            labels = fetch_labels(client, ALL_INTERFACES, times[0], times[-1]) if devices else []
            queries = list_interface_queries(devices, labels)
            return [each for query in queries for each in fetch_series(client, query, times)]
        found = fetch_series(client, query := read_query(text), times)
    except InputError:
        raise
    except MALFORMED:
        fix = "check that it is a Prometheus server, and that the query gives plain numbers"
        raise InputError(f"{client.address}: its answer lacks a part; {fix}") from None
    if query.selector:
        return found
    return [each._replace(pairs=drop_echoes(each.pairs, times)) for each in found]


def _convert_series(
    address: str, series: list[Series], step: int, options: SeriesOptions
) -> tuple[list[ChannelLoad], str]:
    """The loads and how they were read. To save memory, `series` is emptied as they are made."""
    links = defaultdict(list)
    for each in series:
        links[read_labelled_title(each.labels).core].append(each)
    series.clear()
    names, loads, ways, faults = list(links), list[ChannelLoad](), list[str](), []
    shared: dict[bytes, NDArray[Any]] = {}
    for at in range(0, len(names), _BATCH):
        batch = [each for name in names[at : at + _BATCH] for each in links.pop(name)]
        channels = build_channels(address, "Prometheus's answer", batch, options, options.query)
        try:
            found = convert_channels(
                split_by_pace(channels, step), "link", replace(options, step=None)
            )
        except NoTraffic as error:
            faults.append(error)
            continue
        loads += (_share_arrays(load, shared) for load in found.loads)
        ways.append(found.description)
    if not loads:
        raise faults[0]
    return loads, join_notes("; and as ", list(dict.fromkeys(ways))[:3])


def _share_arrays(load: ChannelLoad, shared: dict[bytes, NDArray[Any]]) -> ChannelLoad:
    """The load with one copy of the times, spans and speeds that it has in common with others."""

    def share(values: NDArray[Any]) -> NDArray[Any]:
        if values.size and (values == values[0]).all():
            return np.broadcast_to(values[0], values.shape)
        key = values.tobytes()
        return shared.setdefault(key, np.frombuffer(key, values.dtype))

    own = load.intervals
    times = Timestamps(share(own.times.instants), share(own.times.offsets))
    speeds = None if load.speeds is None else share(load.speeds)
    return replace(load, intervals=replace(own, times=times, spans=share(own.spans)), speeds=speeds)


def _word_no_series(
    address: str, query: str | None, devices: Sequence[str], start: datetime, end: datetime
) -> Note:
    if query:
        what, fix = (
            f"series for {quote(query)}",
            "check {--query}, and that its rates span two scrapes",
        )
    else:
        what = "interfaces of node_exporter or snmp_exporter"
        what += f" on {list_columns(devices)}" * bool(devices)
        fix = "check the plan's devices, or " * bool(devices) + "name the series with {--query}"
    text = "{address}: has no {what} from {first} to {last}; " + fix
    first, last = str(start.date()), str(end.date() - _ONE_DAY)
    return Note("no-series", text, address=address, what=what, first=first, last=last)


def _warn_of_window(address: str, query: str, step: int) -> Iterator[Note]:
    """A note on a rate over another time than the step, which skips traffic or smooths it."""
    for count, unit in re.findall(r"\[(\d{1,9})([smhdw])\]", query)[:1]:
        if (window := int(count) * _SECONDS[unit]) != step:
            text = (
                "{source}: the query's rates are over {window} and its step is {step}, so they "
                "{harm}; make the two equal with {--step}, or ask for the counters"
            )
            harm = "flatten the peaks" if window > step else "miss some of the traffic"
            lengths = {"window": format_time(window), "step": format_time(step)}
            yield Note("query-window", text, None, source=address, harm=harm, **lengths)
