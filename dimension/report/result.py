"""What the Python functions return."""

import io
import shutil
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, TextIO

from dimension.errors import InputError
from dimension.plan.plan import Plan
from dimension.report.advice import by_urgency
from dimension.report.answers import answers, for_annotation
from dimension.report.document import flat_table, json_text
from dimension.report.explain import row_named
from dimension.report.listings import Listings
from dimension.report.outputs import Listing, Row
from dimension.report.terminal import SCREEN, in_brief, in_full, of_one_link
from dimension.studies.outcomes import Study
from reports.delimited import write_csv
from reports.destination import Place, check_destination, replacing

if TYPE_CHECKING:
    from pandas import DataFrame

    from reports.html.notebook import Figures

_IN_PYTHON = ("show(details=True)", "show(link=NAME)")


class Result:
    """The answer to one question about a plan, as DataFrames and as files.

    Column names end in their unit and match the fields of the JSON. A missing number is NaN and an
    unbounded one is infinite. A table that the question does not fill has no rows.

    Files are written whole or not at all. `reports.OutputError` is raised for one that cannot be,
    or that the plan was read from.

    Parameters
    ----------
    study
        What `size`, `check` or another question found. They make the result; a program need not.

    Examples
    --------
    >>> import dimension
    >>> link = dimension.Link(name="trunk", load={"voice": "120 Erl"})
    >>> result = dimension.size(dimension.Plan(links=[link]))
    >>> result.services.channels.tolist()
    [138]
    >>> print(result)
    The link needs 138 channels (12.03 Mb/s)...
    """

    def __init__(self, study: Study) -> None:
        self._listings = Listings(study)

    @property
    def plan(self) -> Plan:
        """The plan as it was understood."""
        return self._listings.study.plan

    @property
    def meets_targets(self) -> bool:
        """Whether no target is missed; under size and compare, whether each can be met."""
        return self._listings.meets_targets

    @property
    def notes(self) -> tuple[str, ...]:
        """Warnings about the plan and the answer."""
        return self._listings.notes

    @property
    def defects(self) -> tuple[str, ...]:
        """A line for each link on which the program itself failed."""
        return self._listings.defects

    @cached_property
    def links(self) -> "DataFrame":
        """A row for each link; under compare, for each link and policy."""
        return _frame(self._listings.links)

    @cached_property
    def services(self) -> "DataFrame":
        """A row for each service of each row of `links`, with its measures and targets."""
        return _frame(self._listings.services)

    @cached_property
    def demands(self) -> "DataFrame":
        """A row for each service of each demand, with its measures from end to end."""
        return _frame(self._listings.demands)

    @cached_property
    def failures(self) -> "DataFrame":
        """A row for each single failure, with the links it sets and the demands it cuts off."""
        return _frame(self._listings.failures)

    @cached_property
    def years(self) -> "DataFrame":
        """Under forecast, a row for each link and year, with the port needed."""
        return _frame(self._listings.years)

    @cached_property
    def policies(self) -> "DataFrame":
        """Under compare, a row for each link, with the policies side by side."""
        return _frame(self._listings.policies)

    @cached_property
    def sensitivities(self) -> "DataFrame":
        """A row for each link and assumed value, with the capacity if it is halved or doubled."""
        return _frame(self._listings.sensitivities)

    @cached_property
    def orders(self) -> "DataFrame":
        """Under forecast with prices, a row for each upgrade, the first to be ordered first."""
        return _frame(self._listings.orders)

    @cached_property
    def spend(self) -> "DataFrame":
        """Under forecast with prices, a row for each year, and then for each year of each group."""
        return _frame(self._listings.spend)

    @cached_property
    def days(self) -> "DataFrame":
        """Under replay, a row for each measured day of each link and direction."""
        return _frame(self._listings.days)

    def __repr__(self) -> str:
        from reports.terminal import print_blocks

        print_blocks(in_brief(self._listings, ways=_IN_PYTHON), text := io.StringIO(), 80)
        return text.getvalue().rstrip()

    def _repr_html_(self) -> str:
        from reports.html.document import html_fragment

        return html_fragment(in_brief(self._listings, ways=_IN_PYTHON))

    def show(
        self,
        file: TextIO | None = None,
        *,
        most: int | None = None,
        details: bool = False,
        link: str | None = None,
    ) -> None:
        """Print what the command prints: the verdict, and the most urgent links.

        Parameters
        ----------
        file
            By default, standard output.
        most
            How many links to list. By default as many as fit a screen, or all with `details`.
        details
            Print every table, and all that was assumed.
        link
            Explain this link in plain sentences instead.

        Raises
        ------
        InputError
            If there is no such link.
        """
        from reports.terminal import print_blocks

        listings = self._listings
        if link is not None:
            print_blocks(of_one_link(listings, row_named(listings, link), details=details), file)
        elif details:
            print_blocks(in_full(listings, most), file)
        else:
            lines = shutil.get_terminal_size().lines if file is None else SCREEN
            print_blocks(in_brief(listings, most, lines), file)

    def plot(self, link: str | None = None) -> "Figures":
        """The page's charts and map, as a list of plotly figures that a notebook shows.

        Parameters
        ----------
        link
            Give only this link's curve, forecast and measured days. By default the figures of the
            whole plan come first, and then those of the most urgent link.

        Raises
        ------
        InputError
            If there is no such link.
        """
        from dimension.report.page import drawings
        from reports.html.notebook import figures

        row = None if link is None else row_named(self._listings, link)
        return figures(drawings(self._listings, row))

    def to_json(self, path: Place | None = None) -> str:
        """Everything as strict JSON, which is also written to `path` if there is one."""
        text = json_text(self._listings)
        if path is not None:
            with replacing(self._checked(path)) as file:
                file.write(f"{text}\n".encode())
        return text

    def to_csv(self, path: Place) -> None:
        """Write `links`, with the measures of each service beside it."""
        write_csv(self._checked(path, ".csv", ".txt"), flat_table(self._listings))

    def to_excel(self, path: Place) -> Path | None:
        """Write the report as a workbook, which is also a plan that gives the same results.

        Returns
        -------
        If `path` held anything but an untouched report, the copy of it that was kept beside it.
        """
        from dimension.report.workbook import write_report

        return write_report(self._checked(path, ".xlsx"), self._listings)

    def to_html(self, path: Place) -> None:
        """Write the report as one page, which works offline and can be mailed."""
        from dimension.report.page import write_page

        write_page(self._checked(path, ".html", ".htm"), self._listings)

    def annotate(self, path: Place) -> tuple[str, ...]:
        """Write a copy of the plan's own workbook, with the main results beside its links.

        Returns
        -------
        Notes on what the copy lacks, and on where a file that was at `path` is now.

        Raises
        ------
        InputError
            If the plan was not read from a workbook.
        """
        from dimension.io.plans.annotated import annotate, losses

        if not self.plan.sources:
            raise InputError("only a plan that was read from a workbook can be annotated")
        source, listings = self.plan.sources[0], self._listings
        results = for_annotation(answers(listings, by_urgency(listings)))
        return (*losses(source), *annotate(source, self._checked(path), results))

    def _checked(self, path: Place, *suffixes: str) -> Path:
        check_destination(path, inputs=self.plan.sources)
        check_destination(path, suffixes=suffixes)
        return Path(path)


def _frame(listing: Listing[Row]) -> "DataFrame":
    from dimension.report.frames import frame

    return frame(listing)
