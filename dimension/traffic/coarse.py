"""Rows too long to show a busy hour, such as daily means, and the load that they give alone."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Literal, TypeAlias

import numpy as np

from dimension.notes import Note
from dimension.traffic.samples import (
    DAY,
    HOUR,
    Intervals,
    Samples,
    TooFewSamples,
    format_time,
    refuse_several_series,
)
from queues.arguments import Floats, Integers

#: What a row holds of its interval. Plain "values" are those of which the source does not say.
Statistic: TypeAlias = Literal["means", "maxima", "values"]

NEARLY_AN_HOUR = 3 * HOUR  # the busiest mean over no longer than this stands for the busy hour


@dataclass(frozen=True)
class Rows:
    """One statistic of a load, over the `span` seconds from each of these rising local `clocks`."""

    statistic: Statistic
    span: float
    clocks: Integers
    values: Floats

    def __str__(self) -> str:
        length = "daily" if self.span == DAY else format_time(self.span)
        return f"{length} {self.statistic}"

    def to_samples(self, busy_at: float | None = None) -> Samples:
        """The rows as samples, each timed within the day on which it counts.

        That is at its middle. A row of a whole day need not start at local midnight, as rrdtool's
        follow UTC, so it is timed when the link is busy, if those seconds after midnight are known.
        """
        is_placed = busy_at is not None and self.span == DAY
        into = (round(busy_at or 0) - self.clocks) % DAY if is_placed else round(self.span / 2)
        return Samples(self.span, np.arange(self.clocks.size), self.clocks + into, self.values)


def sort_into_rows(parts: Iterable[tuple[Statistic, Intervals]], shortest: float) -> list[Rows]:
    """The intervals of over `shortest` seconds and up to a day, by span and statistic.

    The finest come first. Shorter maxima are kept too, as the longer ones were made from them.
    Raises ValueError if the rows of one kind are several series.
    """
    kinds: dict[tuple[float, Statistic], list[tuple[Integers, Floats]]] = defaultdict(list)
    for statistic, part in parts:
        least = 0 if statistic == "maxima" else shortest
        usable = (part.spans > least) & (part.spans <= DAY) & ~np.isnan(part.values)
        clocks = part.times.instants + part.times.offsets
        for span in np.unique(part.spans[usable]).tolist():
            rows = usable & (part.spans == span)
            named = "means" if statistic == "values" and span <= NEARLY_AN_HOUR else statistic
            kinds[span, named].append((clocks[rows], part.values[rows]))
    found = []
    for (span, statistic), pieces in sorted(kinds.items()):
        clocks, values = map(np.concatenate, zip(*pieces, strict=True))
        clocks, first, inverse = np.unique(clocks, return_index=True, return_inverse=True)
        differing = np.unique(inverse[~np.isclose(values, values[first][inverse], rtol=1e-3)])
        refuse_several_series(differing.size, clocks.size, span)
        if clocks.size * span >= DAY:  # less is an odd row where the step changes
            means = np.bincount(inverse, values) / np.bincount(inverse)
            found.append(Rows(statistic, span, clocks, means))
    return found


def choose_rows(coarse: Sequence[Rows], peak_to_mean: float | None) -> tuple[Rows, float, Note]:
    """The rows that stand for the busy hour where none is measured, their factor, and a remark.

    Raises TooFewSamples if there are only long means, and no `peak_to_mean` for them.
    """
    factor = peak_to_mean or 1.0

    def rank(rows: Rows) -> tuple[bool, float, bool]:
        wants_means = factor > 1 or rows.span <= NEARLY_AN_HOUR
        is_too_low = rows.statistic == "means" and not (wants_means or peak_to_mean)
        return is_too_low, rows.span, (rows.statistic == "maxima") == wants_means

    rows = min((each for each in coarse if each.span > HOUR), key=rank)
    if rank(rows)[0]:
        fix = (
            "export maxima or finer samples too, or give the busy hour over the mean, as in "
            "{--peak-to-mean:1.6}"
        )
        cause = f"has only {rows}, which lie far below the busy hour"
        raise TooFewSamples(cause, Note("only-means", fix))
    if rows.statistic == "maxima":
        code = "coarse-maxima"
        text = "the load is that of its {rows}, which are at or above the busy hour"
        text += "; {--peak-to-mean} does not apply to maxima" * (factor > 1)
        return rows, 1.0, Note(code, text, rows=str(rows))
    if peak_to_mean:
        code, text = "peak-to-mean", "the busy hour is taken as {factor:g} times its {rows}"
    elif rows.statistic == "means":
        code = "coarse-means"
        text = (
            "the load is that of each day's busiest {span}; the busy hour is higher, by some 3% on "
            "a smooth link and 10% or more on a spiky one. Export finer samples too, or give the "
            "ratio, as in {--peak-to-mean:1.05}"
        )
    else:
        code = "taken-as-maxima"
        text = (
            "its {rows} are taken as maxima, as the source does not say what they are. If they "
            "are means, the load is far too low: give the busy hour over the mean, as in "
            "{--peak-to-mean:1.6}, or 1 if they are peaks"
        )
    remark = Note(code, text, rows=str(rows), span=format_time(rows.span), factor=factor)
    if rows.statistic == "values":
        rows = replace(rows, statistic="means" if factor > 1 else "maxima")
    return rows, factor, remark
