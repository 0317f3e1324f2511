"""Prometheus's answer to a query over time."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from dimension.errors import InputError
from dimension.io.series.channels import Channel, ChannelSet
from dimension.io.series.options import SeriesOptions
from dimension.io.series.systems.fields import OTHER, build_track, quote, read_seconds
from dimension.io.series.titles import Title, find_query_unit, read_labelled_title
from dimension.notes import Note
from dimension.traffic.counters import only_rises
from queues.arguments import Floats

_BYTES = Title(unit="bytes", vague=True, counter=64)
#: The metrics of node_exporter, cAdvisor, windows_exporter and snmp_exporter. The first counts.
_METRICS = {
    r"(node|container)_network_receive_bytes(_total)?|windows_net_bytes_received_total"
    r"|(\w+_)?ifHCInOctets(_total)?": replace(_BYTES, direction="in"),
    r"(node|container)_network_transmit_bytes(_total)?|windows_net_bytes_sent_total"
    r"|(\w+_)?ifHCOutOctets(_total)?": replace(_BYTES, direction="out"),
    r"(\w+_)?ifInOctets(_total)?": replace(_BYTES, direction="in", counter=32),
    r"(\w+_)?ifOutOctets(_total)?": replace(_BYTES, direction="out", counter=32),
    r"node_network_speed_bytes|windows_net_current_bandwidth_bytes": Title(
        role="speed", unit="B/s"
    ),
    r"(\w+_)?ifHighSpeed": Title(role="speed", unit="Mb/s"),
    r"(\w+_)?ifSpeed": Title(role="speed", unit="b/s"),
    r"(node_|container_|windows_|snmp_|scrape_|go_|process_|if[A-Z]|sys[A-Z])\w+|up": OTHER,
}


class Series(NamedTuple):
    """A metric, its other labels, and a row of a time and a value for each sample."""

    metric: str
    labels: dict[str, str]
    pairs: Floats


def read_prometheus(name: str, answer: Mapping[str, Any], options: SeriesOptions) -> ChannelSet:
    """The channels of an answer, or of its `data`."""
    if answer.get("status") == "error":
        raise InputError(f"{name}: the query failed; Prometheus says {quote(answer['error'])}")
    if not (results := answer.get("data", answer)["result"]):
        raise InputError(f"{name}: the query found no series; check its labels and its times")
    if not all("values" in result for result in results):
        raise InputError(f"{name}: has no series over time; ask /api/v1/query_range")
    series = []
    for result in results:
        labels = {key: str(value) for key, value in result["metric"].items()}
        pairs = np.array(result["values"], dtype=float)
        if "timestamps" in result:  # VictoriaMetrics's export
            pairs = np.column_stack([np.divide(result["timestamps"], 1000), pairs])
        pairs = pairs.reshape(len(result["values"]), 2)
        series.append(Series(labels.pop("__name__", ""), labels, pairs))
    notes = word_warnings(name, [quote(text) for text in answer.get("warnings", [])])
    return replace(build_channels(name, "Prometheus's JSON", series, options), notes=notes)


def build_channels(
    name: str, form: str, series: Sequence[Series], options: SeriesOptions, query: str | None = None
) -> ChannelSet:
    """The channels of these series. Those with no metric get the unit that their `query` shows."""
    unit = find_query_unit(query or "")
    channels = []
    for metric, title, pairs in _name_series(series):
        stated = replace(title, unit=unit, firm=True) if unit and not metric else title
        channels.append(_build_channel(name, metric, stated, pairs, options))
    if all(each.title.role == "speed" for each in channels):  # and so not a steady load
        channels = [replace(each, title=OTHER) for each in channels]
    return ChannelSet(name, form, channels)


def word_warnings(name: str, quoted: Sequence[str]) -> list[Note]:
    """The notes on the first few of a server's warnings."""
    text = "{source}: Prometheus warns {text}"
    return [Note("query-warning", text, source=name, text=each) for each in quoted[:3]]


def read_series_title(metric: str, labels: Mapping[str, str]) -> Title:
    """The title of a series: by its metric if that is an exporter's, or else by its words."""
    known = next((title for form, title in _METRICS.items() if re.fullmatch(form, metric)), None)
    if known is None:
        return read_labelled_title(labels, metric)
    link = read_labelled_title(labels).name
    return replace(known, name=link, core=link)


def _name_series(series: Sequence[Series]) -> Iterator[tuple[str, Title, Floats]]:
    """The metric, title and samples of each. Series that only follow one another are joined.

    Those are of one port whose labels were edited. Where series of one host and interface
    overlap, the labels that differ between them are added to the name.
    """
    alike: dict[tuple[str, Title], list[Series]] = defaultdict(list)
    for each in series:
        alike[each.metric, read_series_title(each.metric, each.labels)].append(each)
    varied: dict[str, set[str]] = defaultdict(set)
    for (_, title), group in alike.items():
        times = np.concatenate([each.pairs[:, 0] for each in group])
        spans = sum(np.ptp(each.pairs[:, 0]) for each in group if each.pairs.size)
        if group[1:] and title.role != "other" and spans > 1.02 * np.ptp(times):
            keys = {key for each in group for key in each.labels}
            varied[title.core] |= {k for k in keys if len({s.labels.get(k) for s in group}) > 1}
    for (metric, title), group in alike.items():
        parts = defaultdict(list)
        for each in group:
            words = (each.labels.get(key, "") for key in sorted(varied[title.core]))
            parts[" ".join(words)].append(each.pairs)
        for more, pairs in parts.items():
            named, core = f"{title.name} {more}".strip(), f"{title.core} {more}".strip()
            joined = np.concatenate(pairs)
            yield metric, replace(title, name=named, core=core), joined[joined[:, 0].argsort()]


def _build_channel(
    name: str, metric: str, title: Title, pairs: Floats, options: SeriesOptions
) -> Channel:
    """A channel. A value at a time is of what came before, so a rate is timed at its end."""
    times, values = pairs.T
    # Some servers let a rate keep the name of its counter, so the values must bear the name out.
    is_named = title.counter == 32 or (
        title.counter and np.count_nonzero(values[1:] < values[:-1]) <= values.size / 10
    )
    rises = bool(is_named) or only_rises(values[np.isfinite(values)])
    place = f"{name}, series '{title.name}'"
    return Channel(
        metric or "value",
        name,
        title,
        partial(build_track, place, read_seconds(name, times, options), values),
        ends=True,
        per_second=not (metric or rises or (options.unit and options.unit.per_interval)),
        counted=True if is_named else None,
    )
