"""The one list of a report's sections, which every medium draws within its own length."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from enum import Enum, Flag, auto
from functools import partial
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

from dimension.notes import has_code
from dimension.report.tables.buying import RuleRow
from dimension.report.tables.columns import Row
from dimension.report.tables.links import LinkRow
from dimension.report.tables.network import tabulate_use
from dimension.report.text.method import describe_method, list_notes_for_readers, name_sources
from dimension.report.text.verdict import find_short_when_intact, judge_rule_of_thumb, write_remarks
from dimension.report.text.words import format_count, format_list
from reports.pages import Block, Heading
from reports.tables import Table

if TYPE_CHECKING:
    from dimension.report.base import AnyReport

WIDTH = 80  # of a screen, in characters
_MOST_PROBLEMS, _MOST_NOTES = 2, 4
_MOST_LINKS_ACROSS = 40  # beyond which only a workbook has a column for each
_ESTIMATED = "Loads under failure are estimated from the links' counters, so each has a range."
_SOLVING = "How each link was solved"
_DEMAND_MEASURES = ("blocking", "sojourn_s", "throughput_bps")
_MAIN_OF_A_DEMAND = ("name", "service", *_DEMAND_MEASURES, "meets_targets", "failure", "problem")


class Medium(Flag):
    """Where a section is shown."""

    SCREEN = auto()  # one screen of a terminal
    DETAILS = auto()  # a terminal, at any length
    SUMMARY = auto()  # a workbook's first sheet, which prints on one page
    PAGE = auto()
    LINK = auto()  # a terminal, below the explanation of one link that was asked for


class Place(Enum):
    """Where a question's own section stands."""

    OPENING = auto()  # before the main table
    MAIN = auto()  # after it
    DETAIL = auto()  # after the table of how the links were solved


class Slot(Enum):
    """What each medium draws in a way of its own."""

    LINKS = auto()
    OVERVIEW = auto()
    MAP = auto()


class TitledTable(NamedTuple):
    """A table under a heading, left out if it has no rows. One that `may_be_long` may be cut."""

    title: str
    table: Table
    may_be_long: bool = False


class Wordings(NamedTuple):
    """Some lines in full, and then ever more briefly, for a screen that is short of room."""

    forms: Sequence[Sequence[str]]


Part: TypeAlias = Block | Slot | TitledTable | Wordings


class Section(NamedTuple):
    """The parts that these media show. They are made only for a medium that shows them."""

    media: Medium
    parts: Callable[[], Iterable[Part]]
    place: Place = Place.MAIN


def list_parts(report: "AnyReport", medium: Medium, rows: Sequence[LinkRow]) -> list[Part]:
    """What a medium shows of a report, from top to bottom, with tables of these links."""
    sections = _list_sections(report, rows)
    parts = (part for each in sections if medium in each.media for part in each.parts() if part)
    return [report.word(part) if isinstance(part, str) else part for part in parts]


def _list_sections(report: "AnyReport", rows: Sequence[LinkRow]) -> list[Section]:
    screen, details, summary, page, _ = Medium
    study, every = report.study, ~Medium.LINK
    remarks = partial(write_remarks, study)
    own = list(report.list_sections(rows))
    opening, main, detail = ([each for each in own if each.place is place] for place in Place)
    return [
        Section(every, lambda: [Heading(report.headline), report.caveat]),
        Section(summary | page, lambda: [report.tiles]),
        Section(
            summary | page, lambda: [_ESTIMATED * (study.is_estimated and bool(study.failures))]
        ),
        Section(page, remarks),  # above the links, where those take many screens
        *opening,
        Section(page, lambda: [Slot.MAP]),
        Section(every, lambda: [Slot.LINKS]),
        Section(every & ~page, remarks),
        Section(screen, partial(_list_stuck_links, rows)),
        *main,
        Section(summary | page, lambda: [Slot.OVERVIEW]),
        Section(details, lambda: [TitledTable(_SOLVING, report.tabulate_solving(rows))]),
        *detail,
        Section(details, partial(_show_network, report, *_MAIN_OF_A_DEMAND)),
        Section(page, partial(_show_network, report)),
        Section(details, partial(_list_problems, report, rows)),
        Section(screen, lambda: [_shorten_assumptions(report)]),
        Section(details, partial(list_assumed_values, report)),
        Section(summary, partial(_write_footnotes, report)),
        Section(page, lambda: describe_method(report)),
    ]


def list_rule_sections(rows: Sequence[RuleRow]) -> Iterator[Section]:
    """The remark on how the rule of thumb fares on these links."""
    for medium, place in ((Medium.PAGE, Place.OPENING), (Medium.SUMMARY, Place.MAIN)):
        yield Section(medium, lambda: [judge_rule_of_thumb(rows)], place)


def list_assumed_values(report: "AnyReport") -> Iterator[str | Heading]:
    """All that was assumed, as a list."""
    yield Heading("Assumed")
    for name, fields in report.assumptions.services.items():
        given = (f"{key} {value}" for key, value in fields.items() if key != "kind")
        yield f"- {name} ({fields['kind']}): {', '.join(given)}"
    settings, plan = report.assumptions.of_the_plan, report.plan
    if settings.get("ports", "").count(",") > 3 and not (plan.prices or plan.monthly_prices):
        settings["ports"] = f"{len(plan.ports)} sizes from {plan.ports[0]} to {plan.ports[-1]}"
    settings.pop("rule_utilisation", None)  # it is in the titles of its columns
    yield "- " + "; ".join(f"{name} {value}" for name, value in settings.items())
    models = dict.fromkeys(row.model for row in report.links.rows if row.model)
    yield from (f"- model: {model}" for model in models)
    yield from filter(None, [report.accuracy])


def _shorten_assumptions(report: "AnyReport") -> Wordings:
    """What was assumed, and the accuracy, which only a simulated link always states."""
    summarise, accuracy = report.assumptions.summarise, [report.accuracy]
    kept = accuracy * any(row.method == "simulated" for row in report.rows)
    briefer = ([text, *kept] for text in (summarise(), summarise(WIDTH), summarise(0)))
    return Wordings([[summarise(), *accuracy], *briefer])


def _list_stuck_links(rows: Sequence[LinkRow]) -> list[str]:
    """Why the first of several links that have no answer, or no port, have none."""
    stuck = [f"- {row.name}: {row.problem}" for row in rows if row.is_stuck]
    return stuck[:_MOST_PROBLEMS] if rows[1:] else []


def _list_problems(report: "AnyReport", rows: Sequence[LinkRow]) -> list[str | Heading]:
    names = {row.name for row in rows}
    shown = (row for row in report.links.rows if row.name in names)
    problems = dict.fromkeys(f"- {row.name}: {text}" for row in shown for text in row.remarks)
    return [Heading("Problems"), *problems] if problems else []


def _show_network(report: "AnyReport", *demand_keys: str) -> Iterator[TitledTable]:
    """The demands if they were measured, and the failures; of each, the harmed or harmful first."""
    if any(row.meets_targets is not None or row.problem for row in report.demands.rows):
        demands = replace(report.demands, rows=sorted(report.demands.rows, key=_is_harmless))
        table = demands.tabulate(*demand_keys, method="", mean_sojourn_s="").named_by(
            2 if demand_keys else 1
        )
        yield TitledTable("Demands, end to end (approximate)", table, may_be_long=True)
    anyway, rows = find_short_when_intact(report.study), []
    for row in report.failures.rows:
        names = [name for name in row.overloads if name not in anyway]
        rows.append(replace(row, overloads=(format_list(names),) if names else ()))
    failures = replace(report.failures, rows=sorted(rows, key=_is_harmless))
    apart = f", not counting {format_count(len(anyway), 'link')} too small in any case"
    table = failures.tabulate("name", "links_set", "demands_cut_off", "overloads")
    yield TitledTable("Failures" + apart * bool(anyway), table, may_be_long=True)
    if len(report.rows) <= _MOST_LINKS_ACROSS and rows:
        table = tabulate_use(report.rows, report.failures.rows)
        yield TitledTable("Utilisation of each link under each failure", table)


def _is_harmless(row: Row) -> bool:
    return not row.alarming


def _write_footnotes(report: "AnyReport") -> Iterator[str]:
    """The first notes and problems, and what was assumed."""
    rows = report.ranked if report.rows[1:] else ()
    pairs = zip(report.notes, list_notes_for_readers(report), strict=True)
    notes = [
        f"Note: {text}" for _, text in sorted(pairs, key=lambda p: has_code(p[0], "own-column"))
    ]
    notes += (f"{row.name}: {row.problem}" for row in rows if row.is_stuck)
    if len(notes) > _MOST_NOTES:
        left = len(notes) - _MOST_NOTES + 1
        notes[_MOST_NOTES - 1 :] = [f"{left:,} more problems and notes are on the other sheets"]
    yield from (f"{text.rstrip('.')}." for text in notes)
    yield report.assumptions.summarise()
    read = f" Read from {names}." if (names := name_sources(report)) else ""
    yield f"{report.accuracy} The sheet 'Assumptions' has the rest.{read}".lstrip()
