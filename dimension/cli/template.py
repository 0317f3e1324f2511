"""The command that writes a plan to fill in."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from dimension.cli.streams import tell


def template(
    file: Annotated[Path, Argument(metavar="FILE", readable=False, help="A new .xlsx or .toml.")],
    full: Annotated[bool, Option("--full", help="Every field, not just the usual few.")] = False,
) -> None:
    """Write a plan to fill in, with examples and help on its fields."""
    from dimension.io.plans.template import write_template

    write_template(file, full=full)
    tell(f"wrote {file}")
