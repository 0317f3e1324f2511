"""The assumptions, and the method behind each figure, as a workbook and a page state them."""

import re
from collections import defaultdict
from pathlib import Path

from dimension.plan.fields import Settings
from dimension.plan.record import declarations
from dimension.report.assumptions import TARGETS
from dimension.report.listings import Listings
from dimension.report.measures import WIDE
from dimension.studies.outcomes import Question
from reports.pages import Block, Heading
from reports.tables import Column, Table

_MOST_NOTES = 100

#: How to read each question's table of links.
READING = {
    "size": "Needed is the least capacity that meets every target. Used is the load over what is "
    "installed.",
    "check": "Room to grow is by how much all loads can rise before a target is missed.",
    "compare": "Segregated splits a link between calls and transfers; mixed lets transfers borrow "
    "what calls leave; integrated is one pool.",
    "simulate": f"Wide: the interval reaches over {WIDE:.0%} from the value. Too close: the target "
    "lies inside it. A larger --budget narrows both.",
    "forecast": "The action is each link's first order.",
    "replay": "The limit is the load at which a link first misses a target. A day is missed if any "
    "of its samples passed that.",
}

_MEANINGS = {
    "by": "The column of your own by which the spend is added up",
    "budget_per_year": "The most that is spent in each twelve months",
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
    "Loads are those offered in the busy hour. With a variation, each day's are these times one "
    "lognormal factor, and targets must hold on all but the share of days given as the risk. "
    "Unless a service says otherwise, calls and transfers arrive at random (Poisson). A call holds "
    "a fixed rate for an exponential time, and is refused when there is no room. Transfers share "
    "what calls leave, each up to its peak rate, and are slowed by round trips only where a "
    "round_trip is given. Protocol overheads are not modelled; allow for them in 'usable'."
)
_NETWORK = (
    "Demands follow shortest paths by metric, split evenly over equal next hops. Each link is "
    "taken in its worse direction, under the failure that is worst for it."
)
_METHODS = (
    "Exact: the model as declared, solved numerically. Approximate: a reduced model, with an "
    "estimate of its error. Simulated: the error is half of a 95% confidence interval. None of "
    "these is a promise about real traffic, for no error covers a wrong load or assumption: size "
    "with --sensitivity to see which ones matter."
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
        "With prices, the cheapest port or bundle that holds the capacity needed and its error; "
        "without, the smallest. The targets are evaluated again on it, a member at a time.",
        ("size", "forecast"),
    ),
    (
        "Meets targets",
        "Every target is evaluated on the usable part of the installed capacity.",
        ("check", "simulate", "forecast"),
    ),
    (
        "Headroom, room to grow",
        "The factor on all loads at which a target is first missed as they grow; and that less 1.",
        ("check",),
    ),
    (
        "Days missed a year",
        "365 times the share of days whose busy hour passes the load at which a target is missed.",
        ("size", "check", "simulate", "forecast"),
    ),
    (
        "Too close to call",
        "A target lies within the error of its measure. The verdict follows the estimate.",
        ("check", "simulate"),
    ),
    (
        "Days and hours missed",
        "Each measured interval is held against the load at which a target is first missed, as if "
        "its load were steady.",
        ("replay",),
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
    ("Refused", "The share of calls or transfers for which there is no room (blocking).", ()),
    (
        "Transfer time, throughput",
        "The time from the arrival of an admitted transfer to its completion (sojourn); and mean "
        "size over the mean of that time.",
        (),
    ),
)


def method_blocks(listings: Listings) -> list[Block]:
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
    if study.budget:
        how = (
            "Each link's cheapest sequence of upgrades over the years asked. A port is paid for "
            "when it is ordered, and leased from when it is in use. Amounts are not discounted."
        )
        figures.append(("Orders, spend", how))
    warnings = [f"Note: {note}." for note in notes(listings)[:_MOST_NOTES]]
    if left := len(listings.notes[_MOST_NOTES:]):
        warnings.append(f"{left:,} more notes are in the JSON.")
    return [
        Heading("What was assumed"),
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
        *([Heading("Notes")] if warnings else []),
        *warnings,
    ]


def sources(listings: Listings) -> str:
    """The names of the files that the plan was read from."""
    return ", ".join(path.name for path in listings.study.plan.sources)


def notes(listings: Listings) -> list[str]:
    """The study's notes, with files named without their folders, which are no reader's business."""
    found = list(listings.notes)
    for path in listings.study.plan.sources:
        ways = (str(Path(*path.parts[at:])) for at in range(len(path.parts) - 1))
        pattern = re.compile(rf"(?:\.+[/\\])*(?:{'|'.join(map(re.escape, ways))})")
        found = [pattern.sub(path.name.replace("\\", r"\\"), note) for note in found]
    return found


def _services(listings: Listings) -> Table:
    rows = []
    for name, assumed in listings.assumed.services.items():
        fields = dict(assumed)
        kind = fields.pop("kind")
        asked = [f"{field} {fields.pop(field)}" for field in TARGETS if field in fields]
        given = [f"{field} {value}" for field, value in fields.items()]
        rows.append((name, kind, ", ".join(given), ", ".join(asked) or "none"))
    return Table("Services", [*map(Column, ("Service", "Kind", "Assumed", "Targets"))], rows)


def _settings(listings: Listings) -> Table:
    meanings = _MEANINGS | {name: field.meaning for name, field in declarations(Settings).items()}
    settings = listings.assumed.of_the_plan
    rows = [(name, value, meanings.get(name)) for name, value in settings.items()]
    return Table("Settings", [*map(Column, ("Setting", "Value", "Meaning"))], rows)


def _models(listings: Listings) -> Table:
    errors: dict[tuple[str, str | None], list[float]] = defaultdict(list)
    for row in listings.links.rows:
        if row.model is not None:
            errors[row.model, row.method].append(row.error or 0.0)
    columns = [*map(Column, ("Model", "Method")), Column("Answers", "number")]
    rows = [(*key, len(found), max(found)) for key, found in errors.items()]
    return Table("Models", [*columns, Column("Largest model error", "error")], rows)
