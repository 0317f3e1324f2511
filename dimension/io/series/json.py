"""The reader of JSON: Prometheus's answer to a range query, rrdtool's xport, and lists of rows."""

import json
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from dimension.errors import InputError
from dimension.io.cells.files import JSON_START
from dimension.io.cells.large import LargeFile
from dimension.io.series.channels import Channel, ChannelSet, Track
from dimension.io.series.options import SeriesOptions
from dimension.io.series.rrd import read_xport
from dimension.io.series.times import read_epochs
from dimension.io.series.titles import read_labelled_title


def read_json(file: LargeFile, options: SeriesOptions) -> ChannelSet | pd.DataFrame | None:
    """The channels of a JSON document, or its list of rows as a table; None for any other file."""
    if not file.starts_like(JSON_START):
        return None
    document = _parse(name := str(file.path), str(file.read_text()))
    try:
        if isinstance(document, Mapping):
            if document.get("status") == "error":
                raise InputError(f"{name}: is the answer to a query that failed; run it again")
            if "meta" in document and "data" in document:
                return read_xport(name, document, options)
            if "resultType" in (data := document.get("data", document)):
                return _read_prometheus(name, data["result"], options)
            document = next((rows for rows in document.values() if isinstance(rows, list)), [])
        if document and all(isinstance(row, Mapping) for row in document):
            if "metric" in document[0] and "values" in document[0]:
                return _read_prometheus(name, document, options)
            if len(rows := tabulate_objects(document)) > 2 and len(rows.columns) > 1:
                return rows
    except InputError:
        raise
    except (AttributeError, LookupError, TypeError, ValueError):
        raise InputError(f"{name}: lacks a part that its format has; export it again") from None
    known = "Prometheus's range query, rrdtool's xport or a list of rows"
    raise InputError(f"{name}: is JSON, but not {known}; export it as CSV")


def tabulate_objects(rows: Iterable[Mapping[str, Any]]) -> pd.DataFrame:
    """Objects as a table. A nested one gives its name, as Zabbix's host does; lists are dropped."""
    return pd.DataFrame(
        {
            key: value.get("name") if isinstance(value, dict) else value
            for key, value in row.items()
            if not isinstance(value, list)
        }
        for row in rows
    )


def _parse(name: str, text: str) -> Any:
    """One document, or a list of those that stand one to a line."""
    try:
        try:
            return json.loads(text)
        except json.JSONDecodeError as error:
            if error.msg != "Extra data":
                raise
            return json.loads("[" + ",\n".join(filter(str.strip, text.splitlines())) + "]")
    except json.JSONDecodeError as error:
        raise InputError(f"{name}, line {error.lineno}: is damaged JSON; export it again") from None
    except RecursionError:
        raise InputError(f"{name}: is nested too deeply to be a series") from None


def _read_prometheus(
    name: str, results: Sequence[Mapping[str, Any]], options: SeriesOptions
) -> ChannelSet:
    if not results or not all("values" in result for result in results):
        raise InputError(f"{name}: has no series over time; ask /api/v1/query_range")
    labels = [{key: str(value) for key, value in each["metric"].items()} for each in results]
    titles = list(map(read_labelled_title, labels))
    counts = Counter(titles)
    varied = [key for key in labels[0] if len({own.get(key) for own in labels}) > 1]
    channels = []
    for result, own, title in zip(results, labels, titles, strict=True):
        if counts[title] > 1:  # its host and interface do not tell it apart
            name_by = {"name": " ".join(own.get(key, "") for key in varied if key != "__name__")}
            title = read_labelled_title(name_by, own.get("__name__", ""))
        pairs = np.array(result["values"], dtype=float).reshape(-1, 2)
        pairs[np.isinf(pairs[:, 1]), 1] = np.nan
        if not ((pairs[:, 0] > 0) & (pairs[:, 0] < 5e9)).all():
            raise ValueError
        times = read_epochs(np.round(pairs[:, 0]).astype(np.int64), options.timezone)
        place = partial("{}, series '{}', value {}".format, name, title.name)
        read = partial(Track, times, pairs[:, 1], place)
        channels.append(Channel(own.get("__name__", "value"), name, title, read))
    return ChannelSet(name, "Prometheus's JSON", channels)
