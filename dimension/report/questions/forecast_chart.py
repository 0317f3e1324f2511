"""The chart of a link over time: its measured past, the fan of its forecast, and its capacity."""

from collections.abc import Sequence
from datetime import date

from dimension.plan.fields import Link
from dimension.plan.future import History
from dimension.plan.plan import Plan
from dimension.report.tables.units import RATE
from dimension.studies.findings import Findings, LinkOutcome
from dimension.studies.forecast.findings import ForecastFindings
from dimension.studies.forecast.months import add_months, count_months
from dimension.studies.link_models import intensity_of
from reports.pages import Chart
from reports.tables import Column, Table, Value

_FORECAST, _LOW, _HIGH, _MEASURED = "Forecast", "Low", "80% range", "Measured"
_INSTALLED, _PLANNED = "Installed", "With upgrades"


def draw_fan(
    plan: Plan,
    link: LinkOutcome[Findings],
    found: ForecastFindings,
    installed: float | None,
    upgrades: Sequence[tuple[date, float]],
) -> Chart:
    """The chart, with what is `installed` and the capacity that each upgrade brings on its date."""
    first, months = found.years[0].on, range(len(found.loads.middle))
    series: dict[str, dict[int, float | None]] = {_FORECAST: dict(enumerate(found.loads.middle))}
    if found.loads.has_range:
        series |= {_LOW: dict(enumerate(found.loads.low)), _HIGH: dict(enumerate(found.loads.high))}
    if found.intact_loads.middle != found.loads.middle:  # and it is this that was measured
        series["Nothing failed"] = dict(enumerate(found.intact_loads.middle))
    if (history := link.link.load_history) and (bits := _find_bits(plan, link.link, history)):
        past = enumerate(history.values, count_months(first, history.first))
        series[_MEASURED] = {month: load and bits * load for month, load in past}
    if link.subject.varies:  # it is this, and not the usual day, that passes the capacity
        series["Busy day"] = dict(enumerate(found.design_loads))
    if installed:
        series[_INSTALLED] = dict.fromkeys(months, installed)
    if upgrades:
        series[_PLANNED] = dict.fromkeys(months, installed)
        for day, capacity in upgrades:
            series[_PLANNED] |= dict.fromkeys(months[count_months(first, day) :], capacity)

    rows: list[list[Value]] = [
        [add_months(first, month), *(values.get(month) for values in series.values())]
        for month in range(min([0, *series.get(_MEASURED, ())]), len(months))
    ]
    titles = ["Month", *series]
    return Chart(
        "lines",
        Table(f"{link.link.name}: load and capacity", list(map(Column, titles)), rows),
        Column("Load and capacity", units=RATE),
        guides=int(_PLANNED in series),
        band=(titles.index(_LOW), titles.index(_HIGH)) if _LOW in series else None,
        steps=tuple(titles.index(name) for name in (_INSTALLED, _PLANNED) if name in series),
    )


def _find_bits(plan: Plan, link: Link, history: History) -> float | None:
    """The bits a second in a unit of the history, by the service whose load is written in it."""
    if history.kind == "rate":
        return 1.0
    for name, load in link.load.items():
        if load.kind == history.kind and load.value:
            service = plan.service(name)
            return intensity_of(service, 1, load.kind) / intensity_of(service, 1, "rate")
    return None
