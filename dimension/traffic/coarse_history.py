"""The busy hours of days that have only coarse rows, from their ratio on the days that have both.

All ratios are logarithms, of a day's busy hour over its highest row.
"""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby

import numpy as np

from dimension.notes import Note
from dimension.traffic.busy_hour import DailyPeaks, daily_peaks
from dimension.traffic.coarse import Rows, Statistic
from dimension.traffic.samples import DAY
from queues.arguments import Floats, Integers

_WEEK = 7
_JOIN_DAYS = 14  # on each side of the join, whose levels are compared
_LEAST_COVERAGE = 0.9  # of a coarse row that is made from finer ones
_USUAL_POLL = 300  # seconds; coarse maxima are seldom of shorter samples
_USUAL_EXCESS = 0.15  # of a day's highest poll over its busy hour


@dataclass(frozen=True)
class _Tie:
    """The busy hours that some rows give, by a `ratio` about which single days have a `scatter`.

    It has `doubts` if it rests on the level at the join, as no day shows both.
    """

    name: str
    estimates: DailyPeaks
    ratio: float
    scatter: float
    doubts: tuple[Note, ...] = ()


def extend_history(
    known: DailyPeaks,
    basis: Rows,
    coarse: Sequence[Rows],
    busy_at: float | None,
    weekdays: Collection[int] | None,
    peak_to_mean: float | None,
) -> tuple[DailyPeaks, list[Note]]:
    """The `known` peaks, which come from `basis`, with estimates for other days; and remarks.

    Finer rows count first, and help to tie the coarser ones. Of the means and maxima of one span,
    those that follow the busy hour more steadily do. `busy_at` is as for `Rows.to_samples`.
    """
    if peak_to_mean:
        stated: Statistic = "means" if peak_to_mean > 1 else "maxima"
        coarse = [replace(r, statistic=stated) if r.statistic == "values" else r for r in coarse]
    # A day that was measured in part has the same gaps in its coarse rows.
    taken = np.unique(basis.to_samples().clocks // DAY)
    used, unused, count = [], [], known.days.size
    for span, alike in groupby(coarse, lambda rows: rows.span):
        finer = [basis, *(rows for rows in coarse if rows.span < span)]
        ties = []
        for rows in alike if span >= basis.span else ():
            if rows.values is basis.values:
                continue
            own = daily_peaks(rows.to_samples(busy_at))
            wanted = np.isin((own.days + 3) % _WEEK, list(weekdays or range(_WEEK)))
            own = _pick(own, wanted)
            if (new := ~np.isin(own.days, taken)).any():
                tie = _tie_rows(rows, own, known, finer, busy_at)
                ties += [replace(tie, estimates=_pick(tie.estimates, new))] if tie else []
                unused += [] if tie else [(str(rows), own.days[new])]
        for tie in sorted(ties, key=lambda tie: (len(tie.doubts), tie.scatter)):
            if (new := ~np.isin(tie.estimates.days, taken)).any():
                known = _merge([known, _pick(tie.estimates, new)])
                taken = np.union1d(taken, known.days)
                used.append(tie)
    lost = [name for name, days in unused if not np.isin(days, taken).all()]
    return known, list(_describe(used, lost, known.days.size - count))


def _tie_rows(
    rows: Rows, own: DailyPeaks, known: DailyPeaks, finer: Sequence[Rows], busy_at: float | None
) -> _Tie | None:
    """Tie rows, whose highest of each day are `own`, to the known days; None if nothing does.

    Where they overlap by less than a week, such rows are made from the finer ones.
    """
    days, ratios = _compare(known, own)
    overlapping = _apply_ratios(str(rows), own, days, ratios)
    if days.size >= _WEEK:
        return overlapping
    ties = []
    statistics: list[Statistic] = ["means", "maxima"]
    for statistic in statistics if rows.statistic == "values" else [rows.statistic]:
        like = replace(rows, statistic=statistic)
        sources = [each for each in finer if each.statistic == statistic]
        is_rough = not sources and finer[0].span > _USUAL_POLL
        if statistic == "maxima":
            sources = sources or [finer[0]]
        made = (_coarsen(each, like) for each in sources if each.span < rows.span)
        peaks = [daily_peaks(each.to_samples(busy_at)) for each in made if each.clocks.size]
        if peaks and (tie := _apply_ratios(str(like), own, *_compare(known, _merge(peaks)))):
            step = _step_at_join(tie.estimates, known)
            ties.append((abs(step), step, is_rough, tie))
    if not ties:
        return overlapping
    _, step, is_rough, tie = min(ties, key=lambda each: each[0])
    if rows.statistic == "values":
        text = (
            "its {rows} are taken as {name}, which join the finer samples best; {--peak-to-mean:1} "
            "says that they are peaks, and any higher ratio that they are means"
        )
        tie = replace(tie, doubts=(Note("guessed-statistic", text, rows=str(rows), name=tie.name),))
    if not is_rough:
        return tie
    # The maxima may be of shorter samples than these, and so higher than those that were made.
    # A step down at the join shows by how much, as far as the level is otherwise steady.
    is_near = np.abs(own.days - known.days[0]).min() <= _JOIN_DAYS
    weight = is_near / (1 + (_usual_step(own) / _USUAL_EXCESS) ** 2)
    excess = weight * min(max(step, 0.0), 2 * _USUAL_EXCESS)
    estimates = replace(own, loads=tie.estimates.loads * np.exp(-excess))
    text = (
        "its {name} may be of shorter samples than the finer ones, and no day has both, so the "
        "growth is less sure; export some weeks in both steps"
    )
    doubts = (*tie.doubts, Note("unsure-join", text, name=tie.name))
    return replace(tie, estimates=estimates, ratio=tie.ratio - excess, doubts=doubts)


def _coarsen(fine: Rows, like: Rows) -> Rows:
    """Rows of the statistic and the span of `like`, and in step with its last, from finer ones."""
    origin, clocks = like.clocks[-1], np.maximum.accumulate(fine.clocks)  # a clock may go back
    slots = ((clocks + fine.span / 2 - origin) // like.span).astype(np.int64)
    slots, firsts, counts = np.unique(slots, return_index=True, return_counts=True)
    if like.statistic == "maxima":
        values = np.maximum.reduceat(fine.values, firsts)
    else:
        values = np.add.reduceat(fine.values, firsts) / counts
    whole = counts >= _LEAST_COVERAGE * (like.span // fine.span)
    clocks = origin + np.round(slots * like.span).astype(np.int64)
    return replace(like, clocks=clocks[whole], values=values[whole])


def _compare(peaks: DailyPeaks, rows: DailyPeaks) -> tuple[Integers, Floats]:
    """The days on which both have traffic, and the ratio on each."""
    peaks, rows = _pick(peaks, peaks.loads > 0), _pick(rows, rows.loads > 0)
    days, here, there = np.intersect1d(peaks.days, rows.days, return_indices=True)
    return days, np.log(peaks.loads[here] / rows.loads[there])


def _apply_ratios(name: str, own: DailyPeaks, days: Integers, ratios: Floats) -> _Tie | None:
    """Scale `own` by the mean of these days' ratios; by each weekday's, if it is seen twice.

    A quiet weekend has a flatter day than a weekday has.
    """
    if not days.size:
        return None
    weekdays = days % _WEEK
    counts = np.bincount(weekdays, minlength=_WEEK)
    usual = np.full(_WEEK, np.median(ratios))
    for weekday in np.flatnonzero(counts > 2):
        usual[weekday] = np.median(ratios[weekdays == weekday])
    # A day with an outage has a wild ratio, which is drawn in.
    apart = ratios - usual[weekdays]
    limit = 3 * np.quantile(np.abs(apart), 0.75)
    ratios = usual[weekdays] + apart.clip(-limit, limit)
    mean = float(ratios.mean())
    means = np.where(counts > 1, np.bincount(weekdays, ratios, _WEEK) / counts.clip(1), mean)
    estimates = replace(own, loads=own.loads * np.exp(means[own.days % _WEEK]))
    return _Tie(name, estimates, mean, float(np.std(ratios - means[weekdays])))


def _step_at_join(estimates: DailyPeaks, known: DailyPeaks) -> float:
    """The logarithm of the estimates over the known peaks, on the days where they are nearest."""
    known = _pick(known, known.loads > 0)
    alike = np.isin(estimates.days % _WEEK, known.days % _WEEK) & (estimates.loads > 0)
    if not (estimates := _pick(estimates, alike)).days.size:
        return 0.0
    join = known.days[0 if estimates.days[0] < known.days[0] else -1]

    def level(peaks: DailyPeaks) -> float:
        nearest = np.argsort(np.abs(peaks.days - join), kind="stable")[:_JOIN_DAYS]
        return float(np.median(np.log(peaks.loads[nearest])))

    return level(estimates) - level(known)


def _usual_step(peaks: DailyPeaks) -> float:
    """The root of the mean square step in level, between stretches as long as those at the join."""
    logs = np.log(peaks.loads[peaks.loads > 0])
    levels = np.median(logs[logs.size % _JOIN_DAYS :].reshape(-1, _JOIN_DAYS), axis=1)
    return float(np.sqrt(np.mean(np.diff(levels) ** 2))) if levels.size > 2 else np.inf


def _pick(peaks: DailyPeaks, kept: np.typing.NDArray[np.bool_]) -> DailyPeaks:
    return DailyPeaks(peaks.days[kept], peaks.loads[kept])


def _merge(parts: Sequence[DailyPeaks]) -> DailyPeaks:
    """The days of all these, each from the first that has it."""
    days, firsts = np.unique(np.concatenate([each.days for each in parts]), return_index=True)
    return DailyPeaks(days, np.concatenate([each.loads for each in parts])[firsts])


def _describe(used: Sequence[_Tie], lost: Sequence[str], count: int) -> Iterator[Note]:
    if used:
        text = "for the growth, the busy hour of {count:,} more day{s} is taken as {ways}"
        text += ", as on the days with finer samples"
        ways = ", or else ".join(f"{np.exp(tie.ratio):.2f} times the {tie.name}" for tie in used)
        yield Note("coarse-history", text, count=count, s="s" * (count > 1), ways=ways)
    yield from (doubt for tie in used for doubt in tie.doubts)
    if lost:
        text = (
            "its {rows} are left out, as no whole day of finer samples ties them to the busy hour"
        )
        yield Note("coarse-samples", text, rows=" and ".join(lost))
