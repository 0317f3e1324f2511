"""The columns of a links table that say how each load will grow. What was typed is kept."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

from dimension.io.series.inventory import TypedGrowth
from dimension.notes import Note
from dimension.report.text.words import format_count
from dimension.traffic.growth import MeasuredGrowth
from reports.tables import Value


def make_growth_cells(found: MeasuredGrowth | None, typed: TypedGrowth) -> dict[str, Value]:
    """The growth and its high end, as they were typed or else as they were found."""
    growth, high = typed.growth, typed.growth_high
    if found and typed.is_open:
        high = found.fitted.growth_high if high is None else high
        growth = min(found.fitted.growth, high)
    return {"growth (%)": _to_percent(growth), "growth_high (%)": _to_percent(high)}


def make_fit_cells(found: MeasuredGrowth | None, typed: TypedGrowth) -> dict[str, Value]:
    """The other fields that a forecast takes from a link's history."""

    def choose(name: str) -> object:
        own = getattr(typed, name, None)
        return getattr(found, name, None) if own is None else own

    cells: dict[str, Value] = {}
    for name in ("as_of", "season", "fitted"):
        cells[name] = None if (value := choose(name)) is None else str(value)
    if found and typed.is_open and (high := typed.growth_high) is not None:
        # A growth that a typed high end holds down must not pass for a typed one next time.
        cells["fitted"] = str(replace(found.fitted, growth=min(found.fitted.growth, high)))
    for name in ("wander", "level_doubt"):
        cells[f"{name} (%)"] = _to_percent(choose(name))
    if found:
        cells |= {"load_level": found.load_level, "trend_level": found.trend_level}
        cells["load_history"] = str(found.load_history)
    return cells


def list_growth_notes(
    found: Mapping[str, MeasuredGrowth], typed: Mapping[str, TypedGrowth]
) -> Iterator[Note]:
    """The notes on growth that was typed and is kept, and on growth that is mostly assumed."""

    def name_links(names: list[str]) -> str:
        return f"'{names[0]}'" + f" and {format_count(len(names) - 1, 'more link')}" * bool(
            names[1:]
        )

    if kept := [name for name in found if typed[name].growth is not None]:
        text = (
            "the growth that was typed for {links} is kept; the column 'fitted' has what the "
            "series shows, which is used if you empty the cell"
        )
        yield Note("typed-growth", text, kept[0], links=name_links(kept))
    if mixed := [name for name in found if typed[name].differs_by_service]:
        text = "the services of {links} have growths of their own, so none is written for the link"
        yield Note("service-growth", text, mixed[0], links=name_links(mixed))
    assumed = [name for name, each in found.items() if each.fitted.source == "assumed"]
    if assumed := [name for name in assumed if typed[name].is_open]:
        text = (
            "the growth of {links} is mostly assumed, as the series says little of it; give a "
            "longer one, or set what is assumed with {--prior-growth}"
        )
        yield Note("assumed-growth", text, assumed[0], links=name_links(assumed))


def _to_percent(share: object) -> float | None:
    return float(f"{100 * share:.12g}") if isinstance(share, float) else None
