"""The page that states the assumptions, and the method behind each figure."""

from collections import defaultdict

import dimension
from dimension.plan.fields import Settings
from dimension.plan.record import declarations
from dimension.results.assumptions import TARGETS, assumed_links, assumed_services, assumed_settings
from dimension.results.listings import Listings
from dimension.studies.outcomes import Question
from reports.pages import Block, Heading, Page
from reports.tables import Column, Table

_MOST_NOTES = 100

_MEANINGS = {
    "policy": "How calls and flows divide a link",
    "discipline": "How flows share a link, or messages queue",
    "growth": "Yearly growth of all the loads of a link, in place of the services' own",
    "rule_utilisation": "The fixed utilisation of the rule of thumb that stands beside each answer",
    "targets": "Whether a target is for each link, or for each demand over its whole path",
    "exact": "No reduced model was allowed",
    "start": "The month in which the plan's loads are taken to hold",
    "years": "How far the forecast looks ahead",
    "precision": "A run stops once each 95% interval is this near its value",
    "budget": "A link's run stops after this long in any case",
    "seed": "The same seed gives the same results, unless the budget ends a run",
}

_TRAFFIC = (
    "Loads are those offered in the busy hour, which is taken to be steady. Calls and flows arrive "
    "at random (Poisson). A call holds a fixed rate for an exponential time, and is refused when "
    "there is no room. Flows share what calls leave, each up to its peak rate. Packets, round-trip "
    "times and protocol overheads are not modelled; allow for them in rates and in 'usable'."
)
_NETWORK = (
    "Demands follow shortest paths by metric, split evenly over equal next hops. Each link is "
    "taken in its worse direction, under the failure that is worst for it."
)
_METHODS = (
    "Exact: the model as declared, solved numerically. Approximate: a reduced model, with an "
    "estimate of its error. Simulated: the error is half of a 95% confidence interval. No error "
    "covers a wrong assumption: size with --sensitivity to see which ones matter."
)

#: A figure, how it is found, and the questions that have it, if not all do.
_FIGURES: tuple[tuple[str, str, tuple[Question, ...]], ...] = (
    (
        "Capacity needed",
        "The least capacity at which the model meets every target of every service, found by "
        "search to within 0.01%. All of it carries load.",
        ("size", "compare", "forecast"),
    ),
    (
        "Port",
        "The smallest port, or bundle of the largest, whose usable part holds the capacity needed. "
        "The targets are evaluated again on it.",
        ("size", "forecast"),
    ),
    (
        "Meets targets",
        "Every target is evaluated on the usable part of the installed capacity.",
        ("check", "simulate", "forecast"),
    ),
    (
        "Headroom",
        "The factor on all loads at which a target is first missed as they grow.",
        ("check",),
    ),
    (
        "Rule of thumb",
        "The load divided by a fixed utilisation, and the port that would buy. The model then says "
        "whether each is enough.",
        ("size", "check"),
    ),
    (
        "Runs out, order by",
        "Loads grow at their yearly rates, month by month, until a target is missed. The order is "
        "due the lead time before that month.",
        ("forecast",),
    ),
    (
        "Simulated values",
        "From a seeded event-by-event run, less its warm-up, which shares no mathematics with the "
        "computed values beside them.",
        ("simulate",),
    ),
    ("Blocking", "The share of arrivals that are refused.", ()),
    (
        "Sojourn, throughput",
        "The time from the arrival of an admitted flow to its completion; and mean size over the "
        "mean of that time.",
        (),
    ),
)


def method_page(listings: Listings) -> Page:
    """What was assumed, which models were used and how well, and how each figure is found."""
    study = listings.study
    figures = [(name, how) for name, how, under in _FIGURES if not under or study.question in under]
    if listings.sensitivities.rows:
        figures.append(
            (
                "Sensitivity",
                "The link is sized again with one value changed and its loads as written.",
            )
        )
    if any(demand.services for demand in study.demands):
        how = (
            "Blocking is from the Erlang fixed point, with links taken as independent. A flow's "
            "time is its time alone plus the delay that each link adds. Both are estimates."
        )
        figures.append(("End to end", how))
    if study.end_to_end:
        how = "Those of a link are its share of the targets of the demands that cross it."
        figures.append(("Targets", how))
    notes = [f"{note[0].upper()}{note[1:]}." for note in listings.notes[:_MOST_NOTES]]
    if left := len(listings.notes[_MOST_NOTES:]):
        notes.append(f"{left:,} more notes are in the JSON.")
    blocks: list[Block] = [
        Heading("Traffic"),
        _TRAFFIC,
        *([_NETWORK] if study.plan.demands else []),
        _services(listings),
        Heading("Settings"),
        _settings(listings),
        Heading("Models"),
        _models(listings),
        _METHODS,
        Heading("Figures"),
        Table("Figures", [Column("Figure"), Column("How it is found")], figures),
        *([Heading("Notes")] if notes else []),
        *notes,
        Heading("The plan"),
        "The sheets with lower-case names hold the plan as it was understood, defaults included. "
        "This workbook is therefore a plan too: edit those sheets, and give it to the command "
        f"again with the same options. "
        f"Made by 'dimension {study.question}', version {dimension.__version__}.",
    ]
    return Page("Assumptions", "Assumptions and method", blocks)


def _services(listings: Listings) -> Table:
    rows = []
    for name, fields in assumed_services(listings.study).items():
        kind = fields.pop("kind")
        asked = [f"{field} {fields.pop(field)}" for field in TARGETS if field in fields]
        given = [f"{field} {value}" for field, value in fields.items()]
        rows.append((name, kind, ", ".join(given), ", ".join(asked) or "none"))
    return Table("Services", [*map(Column, ("Service", "Kind", "Assumed", "Targets"))], rows)


def _settings(listings: Listings) -> Table:
    meanings = _MEANINGS | {name: field.meaning for name, field in declarations(Settings).items()}
    settings = assumed_links(listings.study) | assumed_settings(listings.study)
    rows = [(name, value, meanings[name]) for name, value in settings.items()]
    return Table("Settings", [*map(Column, ("Setting", "Value", "Meaning"))], rows)


def _models(listings: Listings) -> Table:
    errors: dict[tuple[str, str | None], list[float]] = defaultdict(list)
    for row in listings.links.rows:
        if row.model is not None:
            errors[row.model, row.method].append(row.error or 0.0)
    columns = [*map(Column, ("Model", "Method")), Column("Answers", "number")]
    rows = [(*key, len(found), max(found)) for key, found in errors.items()]
    return Table("Models", [*columns, Column("Largest error", "error")], rows)
