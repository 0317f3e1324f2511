"""What the questions return."""

import shutil
from pathlib import Path
from typing import TYPE_CHECKING, TextIO

from dimension.api.tables import ResultTables
from dimension.errors import InputError
from dimension.plan.plan import Plan
from dimension.report.base import AnyReport
from dimension.report.render import terminal
from reports.destination import Destination

if TYPE_CHECKING:
    from reports.html.figures import Figures


class Result(ResultTables):
    """The answer to one question: its `ResultTables`, and its plan, sentences and charts.

    Parameters
    ----------
    study
        The report on what `size`, `check` or another question found. They make the result; a
        program need not.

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

    def __init__(self, study: AnyReport) -> None:
        super().__init__(study, study.plan.sources)
        self._report = study

    @property
    def plan(self) -> Plan:
        """The plan as it was understood."""
        return self._report.plan

    def word_for_command(self) -> None:
        """From now on, name options as the command's flags, and not as arguments of Python."""
        self._report.audience = "command"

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

        report = self._report
        if link is not None:
            print_blocks(terminal.render_link(report, report.find_row(link), details=details), file)
        elif details:
            print_blocks(terminal.render_details(report, most), file)
        else:
            lines = shutil.get_terminal_size().lines if file is None else terminal.SCREEN_LINES
            print_blocks(terminal.render_screen(report, most, lines), file)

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
        from dimension.report.render.page import list_drawings
        from reports.html.figures import figures

        row = None if link is None else self._report.find_row(link)
        return figures(list_drawings(self._report, row))

    def to_excel(self, path: Destination) -> Path | None:
        """Write the report as a workbook, which is also a plan that gives the same results.

        Returns
        -------
        If `path` held anything but an untouched report, the copy of it that was kept beside it.
        """
        from dimension.report.render.workbook import write_report

        return write_report(self._check(path, ".xlsx"), self._report)

    def to_html(self, path: Destination) -> None:
        """Write the report as one page, which works offline and can be mailed."""
        from dimension.report.render.page import write_page

        write_page(self._check(path, ".html", ".htm"), self._report)

    def annotate(self, path: Destination) -> tuple[str, ...]:
        """Write a copy of the plan's own workbook, with the main results beside its links.

        Returns
        -------
        Notes on what the copy lacks, and on where a file that was at `path` is now.

        Raises
        ------
        InputError
            If the plan was not read from a workbook.
        """
        from dimension.io.plans.annotated import annotate, list_losses
        from dimension.report.render.workbook import tabulate_annotations

        if not self.plan.sources:
            raise InputError("only a plan that was read from a workbook can be annotated")
        source, results = self.plan.sources[0], tabulate_annotations(self._report)
        return (*list_losses(source), *annotate(source, self._check(path), results))

    def _summarise(self, *, details: bool = False) -> list[terminal.Text]:
        return terminal.render_screen(self._report)
