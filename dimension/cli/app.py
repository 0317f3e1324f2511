"""The commands put together, and the exit status that each kind of fault gives."""

import sys
from collections.abc import Sequence
from typing import Annotated

import typer

import dimension
from dimension.cli import BAD_INPUT, backbone, commands
from dimension.cli.busy_hour import busy_hour
from dimension.cli.progress_line import show_progress
from dimension.cli.request import DEFECT
from dimension.cli.review import review
from dimension.cli.streams import complain, print_line
from dimension.errors import InputError
from reports.destination import OutputError

_COMMANDS = {
    command.__name__.replace("_", "-"): command
    for command in (
        review,
        *(commands.size, commands.check, commands.compare, commands.simulate, commands.forecast),
        *(backbone.estimate, backbone.reroute),
        *(commands.replay, commands.diff, busy_hour, commands.template),
    )
}


def _print_version(asked: bool) -> None:
    if asked:
        print_line(f"dimension {dimension.__version__}")
        raise typer.Exit


def _dimension(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Find the least capacity at which network links meet their targets for calls and transfers.

    \b
    Try:  dimension size --load voice=120Erl --load web=400Mb/s --variation 30%
    Exit status: 0 done, 1 a target is missed or cannot be met, 2 bad input.
    """


def application(command: str | None = None) -> typer.Typer:
    """The program with this command alone, which starts sooner; with all, if there is no such."""
    app = typer.Typer(
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    app.callback()(_dimension)
    for name in [command] if command in _COMMANDS else _COMMANDS:
        app.command(name)(show_progress()(_COMMANDS[name]))
    return app


def run(arguments: Sequence[str] | None) -> int:
    """Run the command that the arguments name. A fault becomes a line on standard error."""
    try:
        first = next(iter(sys.argv[1:] if arguments is None else arguments), None)
        application(first)(arguments, prog_name="dimension")
    except SystemExit as done:
        return int(done.code or 0)
    except InputError as error:
        complain(*error.faults)
        return BAD_INPUT
    except OutputError as error:
        complain(str(error))
        return BAD_INPUT
    except Exception as error:
        if sys.flags.dev_mode:
            raise
        complain(
            f"a defect in dimension ({type(error).__name__}: {error}); "
            "set PYTHONDEVMODE=1 to see where, and please report it"
        )
        return DEFECT
    return 0
