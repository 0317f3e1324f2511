"""The assumptions, and the method behind each figure, as a workbook and a page state them."""

from collections import defaultdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

from dimension.notes import Note
from dimension.plan.fields import Settings
from dimension.plan.record import declarations
from dimension.report.text.assumptions import TARGETS
from reports.pages import Block, Heading
from reports.tables import Column, Table

if TYPE_CHECKING:
    from dimension.report.base import AnyReport

_MOST_NOTES = 100

_MEANINGS = {
    "policy": "How calls and flows divide a link",
    "discipline": "How flows share a link, or messages queue",
    "rule_utilisation": "The fixed utilisation of the rule of thumb that stands beside each answer",
    "targets": "Whether a target is for each link, or for each demand over its whole path",
    "demands": "They are estimated from the measured loads",
    "exact": "No reduced model was allowed",
}

_TRAFFIC = (
    "Loads are those of the busy hour. Some days are busier than others: the variation says by how "
    "much (each day has one lognormal factor), and the risk is the share of days that may miss a "
    "target.",
    "Calls and transfers arrive at random (Poisson), unless a service says otherwise. A call holds "
    "a fixed rate for an exponential time, and is refused when there is no room. Transfers share "
    "what the calls leave, each up to its peak rate. Round trips slow them only where a round_trip "
    "is given. Protocol overheads are not modelled; allow for them in 'usable'.",
)
_NETWORK = (
    "Demands follow the shortest paths by metric, and split evenly over equal ones (ECMP). Each "
    "link is judged in its busier direction, under the failure that is worst for it. Days missed a "
    "year are counted with nothing failed."
)
_ESTIMATE = (
    "The demands between nodes are estimated from the links' measured loads (tomogravity). They "
    "are used only to tell where traffic goes after a failure. A load under failure therefore has "
    "an 80% range: the truth is above it one time in ten, and below it one time in ten."
)
_METHODS = Note(
    "methods",
    "Exact: the model as declared, solved numerically. Approximate: a reduced model, with an "
    "estimate of its error. Simulated: the error is half of a 95% confidence interval. None of "
    "these is a promise about real traffic, for no error covers a wrong load or assumption: size "
    "with {--sensitivity:on} to see which ones matter.",
)

#: How the figures that several questions give are found. Each question names those that it has.
CAPACITY_NEEDED = (
    "Capacity needed",
    "The least usable capacity at which every service meets every target, found to within 0.01%.",
)
PORT = (
    "Port",
    "The cheapest port or bundle that holds the capacity needed, plus its error; without prices, "
    "the smallest. The targets are then checked on it. Each member of a bundle must carry its own "
    "share, while the channels of a trunk group count as one pool.",
)
MEETS_TARGETS = (
    "Meets targets",
    "Every target is evaluated on the usable part of the installed capacity.",
)
DAYS_MISSED = (
    "Days missed a year",
    "The days in a year on which the busy hour is expected to miss a target, if nothing fails.",
)
TOO_CLOSE_TO_CALL = (
    "Too close to call",
    "The result is nearer to its target than its own error, so the verdict could go either way.",
)
RULE_OF_THUMB = (
    "Rule of thumb",
    "The load divided by a fixed utilisation, and the port that would buy. The model then says "
    "whether each is enough.",
)
_MEASURES = (
    ("Refused", "The share of calls or transfers for which there is no room (blocking)."),
    (
        "Transfer time, throughput",
        "The time from the arrival of an admitted transfer to its completion (sojourn); and mean "
        "size over the mean of that time.",
    ),
)
_END_TO_END = (
    "End to end",
    "Blocking is from the Erlang fixed point, with links taken as independent. A flow's "
    "time is its time alone plus the delay that each link adds. Both are estimates.",
)
_SHARES = ("Targets", "Those of a link are its share of the targets of the demands that cross it.")


def describe_method(report: "AnyReport") -> list[Block]:
    """What was assumed, which models were used and how well, and how each figure is found."""
    study = report.study
    figures = [*report.list_figures(), *_MEASURES]
    figures += [_END_TO_END] * any(demand.services for demand in study.demands)
    figures += [_SHARES] * study.end_to_end
    notes = [f"Note: {note}." for note in list_notes_for_readers(report)[:_MOST_NOTES]]
    if left := len(report.notes[_MOST_NOTES:]):
        notes.append(f"{left:,} more notes are in the JSON.")
    return [
        Heading("What was assumed"),
        *_TRAFFIC,
        *([_NETWORK] if study.plan.is_routed else []),
        *([_ESTIMATE] if study.plan.is_estimated else []),
        _tabulate_services(report),
        Heading("Settings"),
        _tabulate_settings(report),
        Heading("Models"),
        report.accuracy,
        _tabulate_models(report),
        report.word(_METHODS),
        Heading("Figures"),
        Table("Figures", [Column("Figure"), Column("How it is found")], figures),
        *([Heading("Notes")] if notes else []),
        *notes,
    ]


def name_sources(report: "AnyReport") -> str:
    """The names of the files that the plan was read from."""
    return ", ".join(path.name for path in report.study.plan.sources)


def list_notes_for_readers(report: "AnyReport") -> list[str]:
    """The notes, with files named without their folders, which are no reader's business."""

    def drop_folders(value: Any) -> Any:
        if not isinstance(value, Note):
            return value.name if isinstance(value, Path) else value
        return value.with_values(**{key: drop_folders(v) for key, v in value.values.items()})

    return [report.word(drop_folders(note)) for note in report.notes]


def _tabulate_services(report: "AnyReport") -> Table:
    rows = []
    for name, assumed in report.assumptions.services.items():
        fields = dict(assumed)
        kind = fields.pop("kind")
        asked = [f"{field} {fields.pop(field)}" for field in TARGETS if field in fields]
        given = [f"{field} {value}" for field, value in fields.items()]
        rows.append((name, kind, ", ".join(given), ", ".join(asked) or "none"))
    return Table("Services", [*map(Column, ("Service", "Kind", "Assumed", "Targets"))], rows)


def _tabulate_settings(report: "AnyReport") -> Table:
    meanings = {**_MEANINGS, **report.OPTIONS}
    meanings |= {name: field.meaning for name, field in declarations(Settings).items()}
    settings = report.assumptions.of_the_plan
    rows = [(name, value, meanings.get(name)) for name, value in settings.items()]
    return Table("Settings", [*map(Column, ("Setting", "Value", "Meaning"))], rows)


def _tabulate_models(report: "AnyReport") -> Table:
    errors: dict[tuple[str, str | None], list[float]] = defaultdict(list)
    for row in report.links.rows:
        if row.model is not None:
            errors[row.model, row.method].append(row.error or 0.0)
    columns = [*map(Column, ("Model", "Method")), Column("Results", "number")]
    rows = [(*key, len(found), max(found)) for key, found in errors.items()]
    return Table("Models", [*columns, Column("Largest model error", "error")], rows)
