"""Standard output and standard error, whatever their encoding and whoever has stopped reading."""

import json
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, TextIO

from dimension.notes import worded
from reports.destination import OutputError
from reports.readable import printable

if TYPE_CHECKING:
    from reports.pages import Heading
    from reports.tables import Table


@contextmanager
def ignore_closed(stream: TextIO) -> Iterator[None]:
    """A block that writes to a stream. If its reader has gone, as `head` does, work goes on."""
    try:
        yield
        stream.flush()
    except OSError as error:
        # What is still buffered must go somewhere, or Python complains as it exits.
        with open(os.devnull, "w") as nowhere:  # noqa: PTH123
            os.dup2(nowhere.fileno(), stream.fileno())
        if not isinstance(error, BrokenPipeError) and stream is not sys.stderr:
            raise OutputError(f"standard output cannot be written ({error.strerror})") from error


def show(*blocks: "str | Heading | Table") -> None:
    """Print paragraphs and tables."""
    from reports.terminal import print_blocks

    with ignore_closed(sys.stdout):
        print_blocks(blocks)


def print_line(text: str) -> None:
    """Print ASCII text as it is."""
    with ignore_closed(sys.stdout):
        print(text)


def print_json(document: object) -> None:
    """Print strict JSON."""
    print_line(json.dumps(document, indent=2, allow_nan=False))


def tell(*lines: str) -> None:
    """Print lines on standard error, each unbroken."""
    with ignore_closed(sys.stderr):
        for line in lines:
            print(printable(line, sys.stderr.encoding or "utf-8"), file=sys.stderr)


def warn(*notes: str) -> None:
    """Print what the reader should know, though the work went on."""
    tell(*(f"note: {worded(note, 'command')}" for note in notes))


def complain(*faults: str) -> None:
    """Print why the work could not be done."""
    tell(*(f"error: {worded(fault, 'command')}" for fault in faults))
