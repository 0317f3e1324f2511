"""The fields of services that measurements show: holding times, sizes and bursts."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from dimension.errors import InputError
from dimension.io.series.options import Options
from dimension.io.series.reading import chosen_days
from dimension.plan.catalogue import catalogue
from dimension.plan.fields import Elastic, Stream
from dimension.plan.units import format_quantity
from dimension.traffic.bursts import LONGEST_STEP, Bursts, fit_bursts
from dimension.traffic.measurements import Traffic
from dimension.traffic.samples import in_order, time_text
from queues.arguments import Floats
from reports.tables import Column, Table, Value

_SHARES = (
    *np.arange(0, 0.91, 0.05),
    0.93,
    0.95,
    0.97,
    0.98,
    0.99,
    *(1 - 0.005 / 2 ** np.arange(10)),
    1,
)


def bursts_of(traffic: Traffic, options: Options) -> Bursts | None:
    """The bursts of some traffic. Raises InputError where its samples cannot show them."""
    samples = traffic.samples
    if traffic.records:
        samples = chosen_days(in_order(traffic.records.arrivals), options)
    elif traffic.kind == "erlangs":
        fix = "give counts of calls or call records, or drop --bursts"
        raise InputError(f"link '{traffic.name}' is in erlangs, which hide the arrivals; {fix}")
    if samples.step > LONGEST_STEP:
        raise InputError(
            f"link '{traffic.name}' has samples every {time_text(samples.step)}, and bursts need "
            "them every minute or less; export finer ones, or drop --bursts"
        )
    return fit_bursts(samples.within(LONGEST_STEP))


def burst_text(bursts: Bursts) -> str:
    """Bursts in words."""
    spell = format_quantity(bursts.duration, "time", 3)
    return f"{bursts.factor:.3g} times the mean, {bursts.share:.1%} of the time, for {spell}"


def services_table(traffic: Sequence[Traffic], bursts: Sequence[Bursts | None]) -> Table | None:
    """The services of this traffic, with what was measured in place of the built-in values.

    None if nothing was. A service takes the bursts of the link on which its rate varies most.
    """
    if not any(each.records for each in traffic) and not any(bursts):
        return None
    groups: dict[str, list[int]] = defaultdict(list)
    for at, each in enumerate(traffic):
        groups[each.service].append(at)
    rows = []
    for name, members in groups.items():
        row = _service(name, [traffic[at] for at in members])
        if fits := [fit for at in members if (fit := bursts[at])]:
            worst = max(fits, key=lambda fit: (fit.factor - 1) ** 2 * fit.share / (1 - fit.share))
            row["burst"] = float(f"{worst.factor:.3g}")
            row["burst_share"] = f"{100 * worst.share:.3g}%"
            row["burst_duration"] = format_quantity(worst.duration, "time", 3)
        rows.append(row)
    titles = list(dict.fromkeys(title for row in rows for title in row))
    return Table(
        "services", list(map(Column, titles)), [[row.get(t) for t in titles] for row in rows]
    )


def _service(name: str, traffic: Sequence[Traffic]) -> dict[str, Value]:
    usual = catalogue().get(name) or catalogue()["web" if traffic[0].kind == "rate" else "voice"]
    fields = (field for field in type(usual).model_fields if field in usual.model_fields_set)
    row: dict[str, Value] = {"service": name, "kind": usual.kind}
    row |= {field: str(getattr(usual, field)) for field in fields if field != "name"}
    # Of a link's two directions, the one that carries more says what its flows are like.
    records = [(each.link, each.records) for each in traffic if each.records]
    heavier = dict(sorted(records, key=lambda pair: pair[1].amounts.sum()))
    if not (amounts := np.concatenate([[], *(each.amounts for each in heavier.values())])).size:
        return row
    if isinstance(usual, Stream) and records[0][1].of_calls:
        row["holding"] = f"{amounts.mean():.4g} s"
    elif isinstance(usual, Elastic) and not records[0][1].of_calls:
        row["size"], row["size_distribution"] = _sizes(amounts)
        if usual.max_sojourn:  # a time that suits one size becomes the rate that it stands for
            del row["max_sojourn"]
            row["min_throughput"] = format_quantity(usual.size / usual.max_sojourn, "rate")
    return row


def _sizes(sizes: Floats) -> tuple[str, str]:
    """The mean of sizes in bytes, and a table of their distribution that has the same mean.

    A table spreads its values evenly between rows, so each stretch between two quantiles gets a
    row at its own mean, with the share that keeps that mean.
    """
    sizes = np.sort(sizes)
    cuts = np.unique(np.round(np.array(_SHARES) * sizes.size).astype(int))
    points = [(sizes[0], 0.0)]
    for first, end in pairwise(cuts):
        low, mean, high = points[-1][0], sizes[first:end].mean(), sizes[end - 1]
        if low < mean < high:
            points.append(
                (mean, (first + (end - first) * (high - mean) / (high - low)) / sizes.size)
            )
        elif low < high:
            points.append((high, first / sizes.size))
        points.append((high, end / sizes.size))
    table = " ".join(dict.fromkeys(f"{size:.6g}:{share:.9g}" for size, share in points))
    return format_quantity(8 * float(sizes.mean()), "size", 6), f"table B {table}"
