"""Zabbix's real-time export of history and trends, and the answers of history.get and trend.get."""

import json
import re
from array import array
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import PurePath
from typing import Any

import numpy as np

from dimension.errors import InputError
from dimension.io.cells.large import LargeFile
from dimension.io.series.channels import Channel, ChannelSet, NoTraffic, Track
from dimension.io.series.options import SeriesOptions
from dimension.io.series.systems.fields import MALFORMED, OTHER, build_track, quote, read_seconds
from dimension.io.series.titles import Title, read_title, split_direction
from dimension.notes import Note, count_rest
from dimension.traffic.samples import HOUR
from dimension.traffic.steps import find_steps

#: The items of the standard templates, which are all in bits a second.
_STANDARD = {
    r"(.+): Bits received|Incoming (?:network traffic on|traffic on interface) (.+)": Title(
        direction="in"
    ),
    r"(.+): Bits sent|Outgoing (?:network traffic on|traffic on interface) (.+)": Title(
        direction="out"
    ),
    r"(.+): Speed": Title(role="speed"),
}
_EXPORT = rb'\{(?=[^\n]*"clock" *:)[^\n]*"(?:itemid|eventid)" *:[^\n]*\}\s*\n\s*(?:\{|$)'


@dataclass
class _Item:
    """An item's latest name, its times and values by turns, and its hours' times, means, maxima."""

    host: str
    name: str = ""
    history: "array[float]" = field(default_factory=lambda: array("d"))
    trends: "array[float]" = field(default_factory=lambda: array("d"))


@dataclass
class Items:
    """The items of one file. Zabbix spreads an item's values over the files of its processes."""

    source: str
    by_id: dict[tuple[str, str], _Item] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    def add(self, row: Mapping[str, Any]) -> None:
        """Take in one value, or one hour of a trend."""
        host = row.get("host", "")
        host = str(host["name"] if isinstance(host, dict) else host)
        if (item := self.by_id.get(key := (host, str(row["itemid"])))) is None:
            item = self.by_id[key] = _Item(host)
        item.name, clock = str(row.get("name", "")), float(row["clock"])
        if "value" not in row:
            mean = float(row["value_avg"] if "value_avg" in row else row["avg"])
            item.trends.extend((clock, mean, float(row.get("max", row.get("value_max", "nan")))))
        elif row.get("type", 0) in (0, 3):  # the others are text
            with suppress(ValueError):
                item.history.extend((clock, float(row["value"])))


def read_export(file: LargeFile, options: SeriesOptions) -> Items | None:
    """The items of a real-time export, which is read line by line; None for any other file."""
    if not file.starts_like(_EXPORT):
        return None
    items = Items(name := str(file.path))
    if file.starts_like(rb'[^\n]*"eventid"'):
        raise NoTraffic(f"{name}: holds Zabbix's problems; give its history or its trends")
    for number, line in enumerate(file.read_lines(), 1):
        try:
            if line.strip():
                items.add(json.loads(line))
        except (*MALFORMED, RecursionError):
            if line.endswith("\n"):
                fault = f"{name}, line {number}: is not a value of a Zabbix item; remove it"
                raise InputError(fault) from None
            text = "{source}, line {line}: is cut short, and is left out"
            items.notes.append(Note("cut-short", text, source=name, line=number))
    return items


def read_answer(name: str, answer: Mapping[str, Any], options: SeriesOptions) -> ChannelSet:
    """The channels in an answer of the API, or in its `result`."""
    if error := answer.get("error"):
        raise InputError(
            f"{name}: the call failed; its server says {quote(error.get('data', error))}"
        )
    if not answer["result"]:
        fix = "check the times, and that `history` is the items' type: 3 for whole numbers, else 0"
        raise InputError(f"{name}: the call found no values; {fix}")
    items = Items(name)
    for row in answer["result"]:
        items.add(row)
    return join_items([items], options)


def join_items(files: Sequence[Items], options: SeriesOptions) -> ChannelSet:
    """A channel for each item in these files. Beside standard items, no others are traffic."""
    name = files[0].source + count_rest(files)
    items: dict[tuple[str, str], _Item] = {}
    for key, part in (pair for each in files for pair in each.by_id.items()):
        if (item := items.setdefault(key, part)) is not part:
            item.history += part.history
            item.trends += part.trends
    standard = {key: title for key, item in items.items() if (title := look_up_item(item.name))}
    is_standard = any(title.direction for title in standard.values())
    hosts = {host for host, _ in (standard if is_standard else items)}
    channels = []
    for (host, code), item in items.items():
        if is_standard:
            title = standard.get((host, code), OTHER)
        else:
            title = OTHER if (host, code) in standard else read_title(item.name)
        if not item.name:  # a file of one item may give its direction, and so its link
            link = "" if len(items) == 1 and split_direction(PurePath(name).stem)[1] else code
            title = Title(link, link)
        if len(hosts) > 1:
            named, core = f"{host} {title.name}".strip(), f"{host} {title.core}".strip()
            title = replace(title, name=named, core=core)
        channel = Channel(
            item.name or code,
            name,
            title if item.history or item.trends else OTHER,
            partial(_read_track, name, item, options),
            ends=bool(item.history),
            maxima=partial(_read_track, name, item, options, True) if item.trends else None,
            counted=False if is_standard else None,
        )
        channels.append(channel)
    return ChannelSet(name, "Zabbix's items", channels, [n for each in files for n in each.notes])


def look_up_item(name: str) -> Title | None:
    """The title of a standard item; None for any other."""
    for form, title in _STANDARD.items():
        if match := re.fullmatch(form, name):
            link = next(filter(None, match.groups())).replace("()", "")
            return replace(title, name=link, core=link, unit="b/s")
    return None


def _read_track(name: str, item: _Item, options: SeriesOptions, highest: bool = False) -> Track:
    """An item's history and its trends, or their maxima.

    A value is timed at the end of its interval, and an hour at its start unless there are both.
    """
    history = np.reshape(item.history, (-1, 2))[: 0 if highest else None]
    hours = np.reshape(item.trends, (-1, 3))[:, [0, 1 + highest]] + [HOUR * bool(item.history), 0]
    rows = np.concatenate([history, hours])
    times, spans = read_seconds(name, rows[:, 0], options), None
    if hours.size:
        spans = np.full(len(rows), float(HOUR))
        if len(history) > 1:
            spans[: len(history)] = find_steps(times.instants[: len(history)], None, True)[1]
    return build_track(f"{name}, item '{item.name}'", times, rows[:, 1], spans)
