"""The report on one study. Each question subclasses it, and nothing else asks which it has."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import chain
from typing import ClassVar, Generic, Self, TypeAlias, TypeVar

from dimension.errors import InputError
from dimension.notes import Audience, worded
from dimension.plan.plan import Plan
from dimension.plan.spelling import normalise, suggest
from dimension.report.outline import Medium, Place, Section, TitledTable
from dimension.report.tables.columns import Listing, Row
from dimension.report.tables.links import LinkRow
from dimension.report.tables.network import (
    DemandRow,
    FailureRow,
    list_demands,
    list_failures,
    tabulate_worst_failures,
)
from dimension.report.tables.services import ServiceRow, drop_link_column, tabulate_measures
from dimension.report.tables.summary import MOST_BARS, AnswerColumn, count_tile
from dimension.report.tables.units import convert_trunks
from dimension.report.text.assumptions import Assumptions, list_assumptions, state_accuracy
from dimension.report.text.explanation import (
    explain_case,
    explain_need,
    explain_remark,
    explain_uplinks,
)
from dimension.report.text.verdict import (
    collect_notes,
    is_unanswered,
    is_without_load,
    judge_demands,
    say_worst_failure,
    warn_of_no_variation,
    write_headline,
)
from dimension.report.text.words import make_sentences, name_rule
from dimension.studies.findings import Findings, Study
from reports.pages import Chart, Figure
from reports.tables import Column, Table

_MOST_TILES = 6

_Link = TypeVar("_Link", bound=LinkRow, covariant=True)
_Row = TypeVar("_Row", bound=Row)


class Report(Generic[_Link]):
    """A study's tables, sentences and charts, each made when it is first needed.

    A question gives the constants below and the first five methods, and overrides what differs.

    Attributes
    ----------
    COMMAND, TITLE
        The question's name, and the title of its page and summary.
    READING, RED
        How to read its main table, and what is true of the links that are marked in it.
    LINK_ROW, OWN_ROWS
        The class of its rows of links, and those of the tables that only it has.
    OPTIONS
        What each of its own options and settings means.
    JUDGES_INSTALLED
        Whether it gives a verdict on the installed capacity, by which a map is then coloured.
    SIZES
        Whether its rows are about the capacity needed, and not that installed.
    ALWAYS_USES_RISK
        Whether the plan's risk has an effect even where no link has a variation.
    IS_BRIEF, PLAN_SHEETS
        Whether a workbook's summary is held to one page, and what it says of its plan's sheets.
    audience
        For whom options are worded.
    """

    COMMAND: ClassVar[str]
    TITLE: ClassVar[str]
    READING: ClassVar[str]
    RED: ClassVar[str] = "miss a target"
    LINK_ROW: type[_Link]
    OWN_ROWS: ClassVar[tuple[type[Row], ...]] = ()
    OPTIONS: ClassVar[Mapping[str, str]] = {}
    JUDGES_INSTALLED: ClassVar[bool] = True
    SIZES: ClassVar[bool] = False
    ALWAYS_USES_RISK: ClassVar[bool] = False
    IS_BRIEF: ClassVar[bool] = True
    PLAN_SHEETS: ClassVar[str] = (
        "The sheets with lower-case names hold the plan as it was understood, defaults included. "
        "This workbook is therefore a plan too: edit those sheets, and give it to the command "
        "again with the same options."
    )

    def __init__(self, study: Study[Findings]) -> None:
        self.study, self.plan = study, study.plan
        self.audience: Audience = "python"

    def say_verdict(self) -> Iterator[str]:
        """The clauses of the headline."""
        raise NotImplementedError

    def list_tiles(self) -> Iterator[Figure]:
        """The numbers that stand under the headline, the most telling first."""
        raise NotImplementedError

    def list_columns(self, rows: Sequence[_Link]) -> Iterable[AnswerColumn]:
        """The columns of the main table of these links, after their names."""
        raise NotImplementedError

    def list_figures(self) -> Iterable[tuple[str, str]]:
        """Each of the question's figures, and how it is found."""
        raise NotImplementedError

    def draw_overview(self) -> tuple[Chart, ...]:
        """The charts of several links together; the one that best answers the question first."""
        raise NotImplementedError

    # Tables

    @cached_property
    def rows(self) -> Sequence[_Link]:
        """A row for each link, in the plan's order."""
        return [self.LINK_ROW(self.study, each, each.findings) for each in self.study.links]

    @cached_property
    def ranked(self) -> Sequence[_Link]:
        """The same rows in the order in which they are shown, which `ranking` names."""
        return sorted(self.rows, key=lambda row: row.urgency)

    @property
    def ranking(self) -> str:
        """The order of `ranked`, in words."""
        return "most urgent first"

    @cached_property
    def links(self) -> Listing[_Link]:
        return self.make_listing(self.LINK_ROW, self.rows)

    @cached_property
    def demands(self) -> Listing[DemandRow]:
        return self.make_listing(DemandRow, list_demands(self.study.demands))

    @cached_property
    def failures(self) -> Listing[FailureRow]:
        return self.make_listing(FailureRow, list_failures(self.study))

    def list_own_tables(self) -> Sequence[Listing[Row]]:
        """The tables of `OWN_ROWS` that this study fills."""
        return ()

    @cached_property
    def tables(self) -> dict[str, Listing[Row]]:
        """Every table by its key, in the order of a workbook's sheets."""
        own, rows = self.list_own_tables(), (s for link in self.links.rows for s in link.services)
        ordered: list[Listing[Row]] = [
            *(table for table in own if not table.kind.IS_DETAIL),
            self.links,
            self.make_listing(self.LINK_ROW.SERVICE_ROW, rows),
            *(table for table in own if table.kind.IS_DETAIL),
            self.demands,
            self.failures,
        ]
        return {table.kind.KEY: table for table in ordered}

    def make_listing(self, kind: type[_Row], rows: Iterable[_Row]) -> Listing[_Row]:
        """A table of these rows, in the plan's currency."""
        return Listing(kind, list(rows), self.plan.currency, self.study.call_rates)

    def tabulate_answers(self, rows: Sequence[_Link], *, apart: bool = False) -> Table:
        """The main table: what a planner acts on. Trunks may have their figures `apart`."""
        columns = list(self.list_columns(rows))
        cells = [[row.name, *(value(row) for _, value in columns)] for row in rows]
        alarms = {at for at, row in enumerate(rows) if row.alarming}
        table = Table("Links", [Column("Link"), *(column for column, _ in columns)], cells, alarms)
        return convert_trunks(
            table, [row.channel_bps for row in rows], apart=apart
        ).without_empty_columns()

    def tabulate_for_screen(self) -> tuple[Table, str] | None:
        """A table that one screen shows in place of the main one, and what its rows are."""
        return None

    def tabulate_measures(self, services: Iterable[ServiceRow]) -> Table:
        """The measures of these services, beside their targets."""
        return tabulate_measures(services)

    def tabulate_solving(self, rows: Sequence[_Link]) -> Table:
        """How each of these links was solved."""
        keys = ("stream_capacity_bps", "boosted", "converged", "method", "error")
        rule = ("rule_capacity_bps", "rule_meets_targets")
        links = self.make_listing(self.LINK_ROW, rows)
        return links.tabulate("name", *keys, *rule, **self.link_titles)

    @property
    def link_titles(self) -> dict[str, str]:
        """Titles for people in place of the declared ones. An empty one hides a repeated figure."""
        rule, repeated = name_rule(self.study.utilisation), "needed" if self.SIZES else "installed"
        return {
            "capacity_bps": "Capacity needed" if self.SIZES else "Installed",
            "meets_targets": "Targets can be met" if self.SIZES else "Meets targets",
            "installed_utilisation": "Utilisation",
            "rule_capacity_bps": f"{rule} asks for",
            "rule_port_bps": f"{rule} buys",
            **dict.fromkeys(("utilisation", f"{repeated}_bps", f"reverse_{repeated}_bps"), ""),
        }

    @property
    def overview(self) -> tuple[Chart, ...]:
        """The charts of the whole study, if it has several links."""
        return self.draw_overview() if self.rows[1:] else ()

    def list_sections(self, rows: Sequence[_Link]) -> Iterable[Section]:
        """The sections that the question adds to the outline, with tables of these links."""
        return ()

    def service_section(self, rows: Sequence[_Link], title: str = "Services") -> Section:
        """The measures of these links, as a section of the details."""

        def parts() -> Iterator[TitledTable]:
            table = self.tabulate_measures(service for row in rows for service in row.services)
            share = ", against each link's share of the targets" * self.study.end_to_end
            yield TitledTable(title + share, table.named_by(2), may_be_long=True)

        return Section(Medium.DETAILS, parts, Place.DETAIL)

    # Sentences

    @cached_property
    def headline(self) -> str:
        """The answer to the question, for a reader who reads nothing else."""
        worst = say_worst_failure(self.ranked) if self.names_worst_failure else ()
        return write_headline(self.study, chain(self.say_verdict(), worst))

    @property
    def names_worst_failure(self) -> bool:
        """Whether the headline ends with the most urgent link and the failure that loads it."""
        return self.JUDGES_INSTALLED and bool(self.study.failures)

    @property
    def tiles(self) -> tuple[Figure, ...]:
        """The number of links, if there are several, and then what the question comes to."""
        links = Figure(Column("Links", "whole"), len(self.rows) if self.rows[1:] else None)
        if is_without_load(self.study):
            return ()
        first, *others = self.list_tiles()
        verdicts = judge_demands(self.study)
        demands = [count_tile("Demands missing a target", (not v for v in verdicts))] * bool(
            verdicts
        )
        tiles = (links, first, *demands, *others)
        return tuple(tile for tile in tiles if tile.value is not None)[:_MOST_TILES]

    def name_bars(self, title: str) -> str:
        """The title of a chart of the first links, which says so if there are more."""
        count = len(self.rows)
        return (
            f"{title}: {MOST_BARS} of {count:,} links, {self.ranking}"
            if count > MOST_BARS
            else title
        )

    @property
    def caveat(self) -> str:
        """The warning that links with no variation have no room for a busier day; or nothing."""
        what = "the capacity needed" if self.SIZES else "this verdict"
        return warn_of_no_variation(self.rows, self.rows, what)

    @property
    def accuracy(self) -> str:
        """How well the model was solved."""
        return "" if is_unanswered(self.study) else state_accuracy(self.links.rows)

    @property
    def meets_targets(self) -> bool:
        """The verdict on the whole plan, which sets the command's exit status."""
        if self.study.end_to_end and any(row.alarming for row in self.demands.rows):
            return False
        return self.do_links_pass()

    def do_links_pass(self) -> bool:
        """The links' part in that verdict."""
        return not any(row.alarming for row in self.rows)

    @cached_property
    def notes(self) -> tuple[str, ...]:
        """The warnings about the answer and the plan, each once."""
        uses_risk = self.ALWAYS_USES_RISK or any(link.subject.varies for link in self.study.links)
        return tuple(dict.fromkeys(collect_notes(self.study, uses_risk)))

    @cached_property
    def assumptions(self) -> Assumptions:
        """What the study took as given."""
        return list_assumptions(self.study, self.rule_setting, buys_ports=True)

    @property
    def rule_setting(self) -> dict[str, str]:
        """The rule of thumb's utilisation, as a setting."""
        return {"rule_utilisation": f"{100 * self.study.utilisation:.6g}%"}

    def word(self, text: str) -> str:
        """A text, with any options in it worded for the audience."""
        return worded(text, self.audience)

    def explain_table(self, table: Table) -> str:
        """How to read the main table, and what its red rows are."""
        return self.word(self.READING) + f" Links in red {self.RED}." * bool(table.alarms)

    # One link

    def explain(self, row: LinkRow) -> list[str | Table]:
        """One link in plain sentences, and then its measures."""
        if row.is_unsolved:
            cause = "a defect in this program" if row.defect else "the time limit"
            return [make_sentences([f"{cause} stopped this link", row.problem])]
        is_said = self.is_need_in_headline
        paragraphs = (
            [explain_need(row, is_in_headline=is_said), *explain_case(row, is_in_headline=is_said)],
            chain(explain_uplinks(row), row.explain()),
            row.explain_orders(),
            [explain_remark(row, text) for text in row.remarks],
        )
        failures = tabulate_worst_failures(row, self.failures.rows)
        worst: list[str | Table] = ["The failures that load it most:", failures]
        sentences = filter(None, map(make_sentences, paragraphs))
        return [*sentences, *self.show_measures(row), *(worst if failures.rows else ())]

    @property
    def is_need_in_headline(self) -> bool:
        """Whether the headline gives the capacity needed, so that an explanation need not."""
        return False

    def show_measures(self, row: LinkRow) -> list[str | Table]:
        """The measures of one link, under a line on where they were taken."""
        table = drop_link_column(self.tabulate_measures(row.services))
        where = "installed" if row.findings.is_on_installed else "needed"
        day = "on a busy day" if row.outcome.subject.varies else "in the busy hour"
        share = ", against its share of the targets" * self.study.end_to_end
        return [f"At the capacity {where}, {day}{share}:", table] if table.rows else []

    def narrow_to(self, row: LinkRow) -> Self:
        """The report on one of its links alone."""
        report = self._report_on(replace(self.study, links=(row.outcome,), failures=()))
        report.audience = self.audience
        return report

    def _report_on(self, study: Study[Findings]) -> Self:
        """A report like this one, on another study."""
        return type(self)(study)

    def find_row(self, name: str) -> _Link:
        """The row of the link that is meant. Raises InputError if there is none."""
        name = find_link_name(self.plan, name)
        ends = {link.name: (link.from_, link.to) for link in self.plan.links}
        # A link that is the way back of another is reported with that one.
        back = (row for row in self.rows if all(ends[name]) and ends[row.name] == ends[name][::-1])
        if row := next(chain((row for row in self.rows if row.name == name), back), None):
            return row
        if any(link.candidate for link in self.plan.links if link.name == name):
            raise InputError(f"link '{name}' is a candidate that is not built; name another")
        hint = suggest(name, [row.name for row in self.ranked])
        raise InputError(f"link '{name}' was not measured; {hint}")


AnyReport: TypeAlias = Report[LinkRow]


def find_link_name(plan: Plan, name: str) -> str:
    """The name of the link that is meant, whatever its case and gaps. Raises InputError if none."""
    names = [link.name for link in plan.links]
    alike = [each for each in names if normalise(each) == normalise(name)]
    if name not in names and len(alike) != 1:
        raise InputError(f"there is no link '{name}'; {suggest(name, names)}")
    return name if name in names else alike[0]
