"""The command that writes a plan to fill in."""

from pathlib import Path
from typing import Annotated

from typer import Argument

from dimension.cli.streams import tell


def template(
    file: Annotated[Path, Argument(metavar="FILE", readable=False, help="A new .xlsx or .toml.")],
) -> None:
    """Write a plan to fill in, with examples and help on every field."""
    from dimension.files.template import write_template

    write_template(file)
    tell(f"wrote {file}")
