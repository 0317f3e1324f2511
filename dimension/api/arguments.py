"""The arguments that the questions share, and the checks on the rest."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Executor
from contextlib import ExitStack, contextmanager
from datetime import date, timedelta
from numbers import Integral, Real
from typing import TypeAlias, TypedDict, TypeVar

from dimension.errors import InputError
from dimension.io.plans.overrides import Overrides
from dimension.notes import Note, has_code
from dimension.plan.fields import Demand, Link, Service
from dimension.plan.plan import Plan
from dimension.plan.prices import Prices, same_currency
from dimension.plan.record import copy_unchecked
from dimension.plan.spelling import suggest
from dimension.plan.values import Amount, Growth, Share, Time
from dimension.progress import report_stage
from dimension.workers.parallel_map import TIME_LIMIT, Progress, Workers

#: A share, as a fraction or as a text such as ``"70%"``.
Fraction: TypeAlias = float | str

#: A bare float from 1 up to this is a growth of 100% or more, with a note; a greater is refused.
_MOST_BARE_GROWTH = 2
_Growing = TypeVar("_Growing", Link, Demand)
_SETTINGS = ("variation", "risk", "max_utilisation", "failures", "ports", "reconcile")


class Options(TypedDict, total=False):
    """What every question takes. `size` says what each means."""

    variation: Fraction | None
    risk: Fraction | None
    max_utilisation: Fraction | None
    failures: str | None
    ports: object
    reconcile: bool | None
    set: Overrides | None
    jobs: int | None
    cluster: str | None
    time_limit: float | str | timedelta | None


def apply_settings(plan: Plan, options: Options, **settings: object) -> Plan:
    """The plan, with the settings among the options in place of its own."""
    if not isinstance(plan, Plan):
        fix = "make one with read_plan or plan_from_frames"
        raise TypeError(f"a Plan is needed, not a {type(plan).__name__}; {fix}")
    for name in options.keys() - Options.__annotations__.keys():
        raise TypeError(f"got an unexpected keyword argument '{name}'")
    settings |= {name: options.get(name) for name in _SETTINGS}
    if not options.get("set") and all(value is None for value in settings.values()):
        return plan
    from dimension.io.plans.reading import apply_overrides

    return apply_overrides(plan, options.get("set") or (), **settings)


@contextmanager
def start_workers(
    executor: Executor | None, progress: Progress | None, options: Options
) -> Iterator[Workers]:
    """The workers that the arguments ask for."""
    jobs, cluster = options.get("jobs"), options.get("cluster")
    require(jobs is None or (isinstance(jobs, Integral) and jobs > 0), "jobs", jobs, "1 or more")
    if sum(each is not None for each in (executor, jobs, cluster)) > 1:
        raise InputError("executor, jobs and cluster each say where to solve; give one of them")
    seconds = _read_time_limit(options.get("time_limit"))
    report_stage("Preparing the links")
    with ExitStack() as stack:
        if cluster is not None:
            from dimension.workers.cluster import connect

            executor = stack.enter_context(connect(cluster))
        yield stack.enter_context(Workers(executor, progress, jobs, seconds))


def _read_time_limit(limit: float | str | timedelta | None) -> float:
    if limit is None:
        return TIME_LIMIT
    return math.inf if limit == math.inf else read_seconds("time_limit", limit)


def apply_growth(plan: Plan, growth: Fraction | Overrides | None) -> tuple[Plan, dict[str, float]]:
    """The plan with one growth for every link, if given, and the growth of single services."""
    if growth is None:
        return plan, {}
    rates = {}
    for name, value in _split_by_service(growth).items():
        if name and name not in (names := [service.name for service in plan.services]):
            raise _refuse("growth", f": there is no service '{name}'; {suggest(name, names)}")
        is_bare = type(value) is not Growth
        if is_bare and isinstance(value, float) and 1 <= value < _MOST_BARE_GROWTH:
            wording = "{--growth}: {value} is taken as {value:.0%} a year; write it so, to be sure"
            note = Note("bare-growth", wording, value=value)
            plan, value = plan.model_copy(update={"notes": (*plan.notes, note)}), Growth(value)
        rates[name] = _read("growth", Growth, value)
        if not -1 < rates[name] < math.inf:
            raise _refuse("growth", f": '{value}' leaves no load; give more than -100%")
    if (every := rates.pop("", None)) is not None:
        links = [_set_growth(link, every, _list_inherited(link, plan)) for link in plan.links]
        demands = [
            demand
            if demand.growth is demand.growth_high is None
            else _set_growth(demand, every, ())
            for demand in plan.demands
        ]
        unused = dict.fromkeys({"growth", "growth_high"} & plan.model_fields_set)
        grown = plan.model_copy(update={"links": links, "demands": demands, **unused})
        plan = copy_unchecked(grown, notes=_note_growth(plan, grown, every))
    return plan, rates


def _note_growth(plan: Plan, grown: Plan, growth: float) -> tuple[str, ...]:
    """The plan's own notes, and what the option replaces. Those of its copy blame the plan."""
    notes = [note for note in plan.notes if not has_code(note, "overridden-growth")]
    if any(has_code(note, "suspect-value") and note not in notes for note in grown.notes):
        text = "{--growth}: {value} a year is unusual; check that it is what you meant"
        notes.append(Note("suspect-value", text, value=Growth(growth)))
    if growing := [each for each in plan.services if each.growth is not None]:
        text = (
            "every load grows by {value} a year here, in place of the plan's growth for {own}; "
            "to change one service alone, give {--growth:{name}={value}}"
        )
        own = ", ".join(f"{each.name} ({each.growth})" for each in growing)
        value, name = Growth(growth), growing[0].name
        notes.append(Note("overridden-growth", text, value=value, own=own, name=name))
    return tuple(notes)


def _list_inherited(link: Link, plan: Plan) -> list[Service | Plan]:
    """The records from which a link's loads would take a growth."""
    names = {*link.load, *link.reverse_load}
    carried = [s for s in plan.services if s.name in names or link.to or link.subscribers]
    return [plan if each.growth is each.growth_high is None else each for each in carried] or [plan]


def _set_growth(record: _Growing, growth: float, others: Sequence[Service | Plan]) -> _Growing:
    """The record with this growth, in a range as wide as its own or the widest that it inherits."""
    inherited = max((each.growth or 0.0 for each in others), default=0.0)
    pairs = [(record.growth, record.growth_high)]
    if record.growth is record.growth_high is None:
        pairs = [(each.growth, each.growth_high) for each in others]
    widths = [
        (1 + high) / (1 + (inherited if own is None else own))
        for own, high in pairs
        if high is not None
    ]
    high = Growth(max(round((1 + growth) * max(widths) - 1, 6), growth)) if widths else None
    return record.model_copy(update={"growth": Growth(growth), "growth_high": high})


def read_share(name: str, value: Fraction) -> float:
    """A share above 0 and at most 1."""
    share = _read(name, Share, value) if isinstance(value, str) else value
    require(is_positive(share) and share <= 1, name, share, "above 0 and at most 1 (100%)")
    return float(share)


def read_money(name: str, value: float | str, plan: Plan) -> float:
    """An amount in the plan's currency."""
    _require_prices(name, plan)
    try:
        amounts = Prices.read([value])
    except ValueError as error:
        raise _refuse(name, f": {error}") from None
    if amounts.currency and plan.currency and not same_currency(amounts.currency, plan.currency):
        raise _refuse(name, f": '{value}' is not in {plan.currency}, as the prices are; convert it")
    return amounts[0]


def find_own_column(name: str, plan: Plan) -> str:
    """The header of one of the planner's own columns of links, whatever its case."""
    _require_prices("by", plan)
    headers = {header.casefold(): header for link in plan.links for header in link.extra}
    if name.casefold() not in headers:
        fix = suggest(name, headers.values()) if headers else "add one, such as region"
        raise _refuse("by", f": the links have no column '{name}' of your own; {fix}")
    return headers[name.casefold()]


def read_month(start: date | str | None) -> date:
    """A date, or a month written as 2030-01; by default today."""
    if isinstance(start, str):
        try:
            start = date.fromisoformat(f"{start}-01" if start.count("-") == 1 else start)
        except ValueError:
            raise _refuse("start", f": '{start}' is no month; write it like 2030-01") from None
    start = start or date.today()
    is_usable = isinstance(start, date) and 1900 <= start.year <= 2200
    require(is_usable, "start", start, "a date between 1900 and 2200")
    return start


def read_seconds(name: str, value: float | str | timedelta) -> float:
    """A time above 0. A bare number is in seconds."""
    if isinstance(value, str | timedelta):
        is_bare = isinstance(value, str) and value[-1:].isdigit()
        value = _read(name, Time, f"{value} s" if is_bare else value)
    require(is_positive(value), name, value, "a number of seconds above 0")
    return value


def read_delay(name: str, value: str | timedelta) -> float:
    """A time of 0 or more, with its unit."""
    delay = _read(name, Time, value)
    require(delay >= 0, name, value, "0 or more")
    return delay


def read_points(name: str, values: Iterable[float] | None) -> list[float] | None:
    """Numbers above 0."""
    if values is None:
        return None
    found = list(values) if isinstance(values, Iterable) else []
    require(bool(found) and all(map(is_positive, found)), name, values, "a list of numbers above 0")
    return [float(point) for point in found]


def is_positive(value: float) -> bool:
    """Whether it is a finite number above 0."""
    return isinstance(value, Real) and 0 < value < math.inf


def require(holds: bool, name: str, value: object, expected: str) -> None:
    """Refuse an argument unless it is as expected."""
    if not holds:
        raise _refuse(name, f" must be {expected}, not {value!r}")


def _require_prices(name: str, plan: Plan) -> None:
    if not (plan.prices or plan.monthly_prices):
        raise _refuse(name, " needs prices; give the plan prices or monthly_prices for its ports")


def _refuse(name: str, fault: str) -> InputError:
    """The error for an argument, which the command calls by its flag."""
    flag = "--" + name.replace("_", "-")
    return InputError(Note("bad-argument", f"{{{flag}}}{{fault}}", fault=fault))


def _split_by_service(growth: Fraction | Overrides) -> dict[str, object]:
    """Each growth by its service, from a mapping or from texts; that of every load is under ''."""
    if isinstance(growth, Mapping):
        return dict(growth)
    if isinstance(growth, int | float | Real):
        return {"": growth}
    texts = [growth] if isinstance(growth, str) else growth
    pairs = (str(text).rpartition("=") for text in texts)
    return {name.strip(): value for name, _, value in pairs}


def _read(name: str, kind: type[Amount], value: object) -> float:
    try:
        return float(kind.read(value))
    except ValueError as error:
        raise _refuse(name, f": {error}") from None
