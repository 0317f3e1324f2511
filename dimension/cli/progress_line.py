"""One line on a terminal that says what a command is doing, and gives way to all other output.

It is drawn when a stage is reported, and never by a thread: with a second thread in the process,
workers could not be forked.
"""

import os
import sys
import time
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout, suppress
from itertools import accumulate
from typing import Any, TextIO, cast

from dimension.progress import watch_stages
from reports.readable import printable

_REDRAW_SECONDS = 0.1
_ESTIMATE_SECONDS = 2.0  # of a stage, before its pace says how long the rest will take
_USUAL_COLUMNS = 80


class ProgressLine:
    """The stage, its count and the time that it still needs, in plain text of one line."""

    def __init__(self, terminal: TextIO) -> None:
        self._terminal, self._process = terminal, os.getpid()
        self._stage, self._remark = "", ""
        self._done, self._total = 0, 0
        self._began = self._drawn = 0.0
        self._is_shown = False

    def show_stage(self, stage: str, done: int, total: int | None) -> None:
        """Show a new stage or a further hundredth at once, and a mere count now and then."""
        total = total or 0
        if is_new := (stage, total) != (self._stage, self._total) or done < self._done:
            self._began, self._remark = time.monotonic(), ""
        has_moved = total > 0 and 100 * done // total != 100 * self._done // total
        self._stage, self._done, self._total = stage, done, total
        self._draw(at_once=is_new or has_moved)

    def show_remark(self, remark: str) -> None:
        """Show this after the stage, until the next stage or remark."""
        self._remark = remark
        self._draw(at_once=not remark)

    def erase(self) -> None:
        """Leave the line empty, with the cursor at its start."""
        if self._is_shown:
            self._is_shown = False
            self._write("")

    def _draw(self, *, at_once: bool) -> None:
        now = time.monotonic()
        if self._is_shown and not at_once and now - self._drawn < _REDRAW_SECONDS:
            return
        self._drawn, self._is_shown = now, True
        figures = f" {self._done}/{self._total}" * (self._total > 1)
        if 0 < self._done < self._total and (spent := now - self._began) > _ESTIMATE_SECONDS:
            minutes, seconds = divmod(round(spent * (self._total / self._done - 1)), 60)
            figures += f", {minutes}:{seconds:02} left"
        self._write(self._stage, figures + f"; {self._remark}" * bool(self._remark))

    def _write(self, stage: str, figures: str = "") -> None:
        """Fill the line but for its last column, which would wrap. The stage is cut first."""
        if os.getpid() != self._process:  # a forked worker has a copy of this
            return
        with suppress(OSError, ValueError):  # the work goes on though its terminal has gone
            room = (os.get_terminal_size(self._terminal.fileno()).columns or _USUAL_COLUMNS) - 1
            stage = printable(stage, self._terminal.encoding or "utf-8")
            text = _cut(stage, room - len(figures)) + figures[:room]
            self._terminal.write("\r" + text + " " * (room - sum(map(_width, text))) + "\r")
            self._terminal.flush()


def _width(character: str) -> int:
    return 2 if unicodedata.east_asian_width(character) in "WF" else 1


def _cut(text: str, columns: int) -> str:
    return text[: sum(end <= columns for end in accumulate(map(_width, text)))]


class _ErasingStream:
    """A stream that erases the line before it is written to."""

    def __init__(self, stream: TextIO, line: ProgressLine) -> None:
        self._stream, self._line = stream, line

    def write(self, text: str) -> int:
        if text:
            self._line.erase()
        return self._stream.write(text)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)


@contextmanager
def show_progress() -> Iterator[None]:
    """Within the block, show every stage on standard error if that is a terminal."""
    if not sys.stderr.isatty() or os.environ.get("TERM") == "dumb":
        yield
        return
    line = ProgressLine(sys.stderr)
    output, errors = (cast(TextIO, _ErasingStream(s, line)) for s in (sys.stdout, sys.stderr))
    try:
        line.show_stage("Starting", 0, None)
        with redirect_stdout(output), redirect_stderr(errors), _watch(line):
            yield
    finally:
        line.erase()


@contextmanager
def _watch(line: ProgressLine) -> Iterator[None]:
    """Within the block, tell the line of every stage and of how far each simulation has come."""
    from dimension.plan.units import format_quantity
    from dimension.simulator import report_progress

    def show(capacity: float, done: float) -> None:
        remark = f"simulating {format_quantity(capacity, 'rate')}: {done:.0%}"
        line.show_remark(remark if done < 1 else "")

    with watch_stages(line.show_stage), report_progress(show):
        yield
