"""Fetching a query over a long time: in pages that the server allows, and past its empty years."""

from bisect import bisect_left
from collections import defaultdict
from typing import TypeAlias

import numpy as np

from dimension.io.series.server.client import Client, TooLarge
from dimension.io.series.server.queries import LOOKBACK, Query
from dimension.io.series.systems.prometheus import Series, read_series_title
from dimension.traffic.samples import DAY
from queues.arguments import Floats

_MOST_POINTS = 11_000  # of one series in an answer, by Prometheus's rule
_FIRST_POINTS = 72
_PAGE_POINTS = 250_000  # of all series in an answer, which take 50 MB while they are parsed

#: The times and values of each series, by its metric and its other labels.
_Page: TypeAlias = dict[tuple[str, tuple[tuple[str, str], ...]], Floats]


def fetch_labels(client: Client, selector: str, first: int, last: int) -> list[str]:
    """The labels of the series in a time, of any series if there is no selector.

    It reads only the server's index, so it is cheap, and may count series of the days around.
    """
    fields: dict[str, object] = {"match[]": selector} if selector else {}
    return list(client.fetch_data("labels", fields | {"start": first, "end": last}) or ())


def fetch_series(client: Client, query: Query, times: range) -> list[Series]:
    """The series of a query at these times. A selector's have the times of their scrapes."""
    pages = defaultdict(list)
    size, most = _FIRST_POINTS, _MOST_POINTS
    times = _skip_empty_days(client, query, times)
    while times:
        try:
            page = _fetch_page(client, query, times[:size])
        except TooLarge:
            if not (size := min(size, len(times)) // 2):
                raise
            most = size
            continue
        for key, pairs in page.items():
            pages[key].append(pairs)
        times = times[size:] if page else _skip_empty_days(client, query, times[size:])
        size = min(4 * size, most, _PAGE_POINTS // max(len(page), 1) + 1)
    found = []
    for metric, labels in sorted(pages):
        pairs = np.concatenate(pages.pop((metric, labels)))
        if query.selector:
            pairs = pairs[np.unique(pairs[:, 0], return_index=True)[1]]
        found.append(Series(metric, dict(labels), pairs))
    return found


def _skip_empty_days(client: Client, query: Query, times: range) -> range:
    """The times from the first day on which the server may have something for the query."""

    def has_series(last: int) -> bool:
        first = times[0] - max(times.step, LOOKBACK)
        return bool(fetch_labels(client, query.selector, first, min(last, times[-1])))

    if not times or not has_series(times[-1]):
        return times[:0]
    if has_series(times[0] + DAY):
        return times
    days = bisect_left(range(times[0] + DAY, times[-1], DAY), True, key=has_series)
    return times[days * DAY // times.step :]


def _fetch_page(client: Client, query: Query, times: range) -> _Page:
    """One page. The server dates a value by its step, so a scrape's own time is asked for too."""
    page = _fetch_range(client, query.write_values(times.step), times)
    for metric in {metric for metric, _ in page} if query.selector else ():
        keys = [key for key in page if key[0] == metric]
        if read_series_title(metric, {}).role == "speed":
            page |= {key: _drop_steady_values(page[key]) for key in keys}
            continue
        scrapes = _fetch_range(client, query.write_times(metric, times.step), times)
        for key in keys:
            pairs, own = page[key], scrapes.get(("", key[1]), np.zeros((0, 2)))
            _, here, there = np.intersect1d(pairs[:, 0], own[:, 0], True, return_indices=True)
            pairs[here, 0] = own[there, 1]
    return page


def _fetch_range(client: Client, expression: str, times: range) -> _Page:
    fields = {"query": expression, "start": times[0], "end": times[-1], "step": times.step}
    page = {}
    for result in client.fetch_data("query_range", fields)["result"]:
        labels = {key: str(value) for key, value in result["metric"].items()}
        metric = labels.pop("__name__", "")
        pairs = np.array([[float(pair[at]) for pair in result["values"]] for at in (0, 1)]).T
        if pairs.size:
            page[metric, tuple(sorted(labels.items()))] = pairs
    return page


def _drop_steady_values(pairs: Floats) -> Floats:
    """The first and the last of each run of equal values."""
    changes = np.diff(pairs[:, 1], prepend=np.nan, append=np.nan) != 0
    kept: Floats = pairs[changes[:-1] | changes[1:]]
    return kept
