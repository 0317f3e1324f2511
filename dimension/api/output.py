"""What every result can do: show itself, and write itself to a file or a binary stream."""

import io
from collections.abc import Sequence
from pathlib import Path
from typing import TextIO

from dimension.notes import Audience, worded
from dimension.report.render.json import Record, dump_document
from reports.delimited import write_csv
from reports.destination import Destination, check_destination, replacing
from reports.pages import Block, Heading, Page
from reports.tables import Table


class Writable:
    """A result that is drawn as a summary and its tables, unless a subclass draws it better.

    Files are written whole or not at all. `reports.OutputError` is raised for one that cannot be,
    or that the result was read from.
    """

    _audience: Audience = "python"
    _title: str
    _command: str
    #: The files that it was made from, which are never written over.
    sources: Sequence[Path]

    def word_for_command(self) -> None:
        """From now on, name options as the command's flags, and not as arguments of Python."""
        self._audience = "command"

    def __repr__(self) -> str:
        from reports.terminal import print_blocks

        print_blocks(self._summarise(), text := io.StringIO(), 80)
        return text.getvalue().rstrip()

    def _repr_html_(self) -> str:
        from reports.html.document import html_fragment

        return html_fragment(self._summarise())

    def show(self, file: TextIO | None = None, *, details: bool = False) -> None:
        """Print a summary, by default on standard output; with `details`, leave nothing out."""
        from reports.terminal import print_blocks

        print_blocks(self._summarise(details=details), file)

    def to_json(self, path: Destination | None = None) -> str:
        """Everything as strict JSON, which is also written to `path` if there is one."""
        text = dump_document(self._make_document())
        if path is not None:
            with replacing(self._check(path)) as file:
                file.write(f"{text}\n".encode())
        return text

    def to_csv(self, path: Destination) -> None:
        """Write `links`, with the measures of any services beside them."""
        write_csv(self._check(path, ".csv", ".txt"), self._flatten())

    def to_excel(self, path: Destination) -> Path | None:
        """Write a summary and every table. Returns where a workbook that was in the way is kept."""
        from reports.workbook import write_workbook

        summary = Page(self._title, self._title, self._draw_summary(), single=True)
        return write_workbook(self._check(path, ".xlsx"), [summary, *self._tabulate()])

    def to_html(self, path: Destination) -> None:
        """Write the same as one page, which works offline and can be mailed."""
        from reports.html.document import write_html

        tables = (block for table in self._tabulate() for block in (Heading(table.name), table))
        blocks, made = [*self._draw_summary(), *tables], f"dimension {self._command}"
        write_html(self._check(path, ".html", ".htm"), self._title, made, blocks)

    def _summarise(self, *, details: bool = False) -> list[str | Heading | Table]:
        raise NotImplementedError

    def _make_document(self) -> Record:
        raise NotImplementedError

    def _flatten(self) -> Table:
        """The one table that a CSV file holds."""
        raise NotImplementedError

    def _tabulate(self) -> list[Table]:
        """Every table, under titles for people."""
        raise NotImplementedError

    def _draw_summary(self) -> list[Block]:
        """The summary, where charts can be drawn."""
        return list(self._summarise())

    def _word(self, text: str) -> str:
        return worded(text, self._audience)

    def _check(self, path: Destination, *suffixes: str) -> Destination:
        """The destination, once it is known to be no input and to have one of these endings."""
        check_destination(path, inputs=self.sources)
        check_destination(path, suffixes=suffixes)
        return path
