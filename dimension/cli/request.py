"""What every question has in common: a plan comes in, workers solve it, and a result goes out."""

import inspect
import sys
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import typer

from dimension.cli import options
from dimension.cli.streams import complain, print_line, progress_bar, tell, warn, writing
from dimension.errors import InputError
from dimension.notes import Note
from reports.destination import check_destination

if TYPE_CHECKING:
    from dimension.api.result import Result
    from dimension.plan.plan import Plan

TARGET_MISSED = 1
DEFECT = 70  # EX_SOFTWARE, so that a script never takes a crash for a missed target

#: The method of a result that writes each kind of file.
WRITERS = {".xlsx": "to_excel", ".html": "to_html", ".csv": "to_csv", ".json": "to_json"}
_WORKBOOKS = (".xlsx", ".xlsm")
_SETTINGS = ("variation", "risk", "max_utilisation", "ports")


@dataclass(frozen=True)
class Request:
    """The options that every question takes."""

    plan: options.PlanFile = None
    output: options.Output = None
    json: options.Json = False
    details: options.Details = False
    link: options.OneLink = None
    annotate: options.Annotate = False
    services: options.Services = None
    load: options.Loads = None
    capacity: options.Capacity = None
    policy: options.Policy = None
    demands: options.Demands = None
    failures: options.Failures = None
    nodes: options.Nodes = None
    ports: options.Ports = None
    variation: options.Variation = None
    risk: options.Risk = None
    max_utilisation: options.MaxUtilisation = None
    set: options.Set = None
    jobs: options.Jobs = None
    cluster: options.Cluster = None

    def read(self, *inputs: Path, **settings: str | None) -> "Plan":
        """The plan, with these settings in place of its own.

        The output is checked first, against the plan's files and these other `inputs`.
        """
        if faults := list(self._conflicts()):
            raise InputError(*faults)
        if (output := self._destination) is not None:
            named = filter(None, (self.plan, self.services, self.demands, self.nodes, *inputs))
            suffixes = [self.plan.suffix.lower()] if self.annotate and self.plan else WRITERS
            check_destination(output, suffixes=list(suffixes), inputs=named)

        from dimension.io.plans.reading import plan_from_loads, read_plan

        settings |= {name: getattr(self, name) for name in _SETTINGS}
        if self.plan is None:
            link = {"capacity": self.capacity, "policy": self.policy}
            given = {name: value for name, value in (link | settings).items() if value is not None}
            plan = plan_from_loads(
                self.load or (), services=self.services, overrides=self.set or (), **given
            )
        else:
            plan = read_plan(
                self.plan,
                services=self.services,
                demands=self.demands,
                failures=self.failures,
                nodes=self.nodes,
                overrides=self.set or (),
                **settings,
            )
        if output is not None:
            check_destination(output, inputs=plan.sources)
        if self.link is not None:
            from dimension.report.base import find_link_name

            find_link_name(plan, self.link)
        return plan

    def answer(self, ask: "Callable[..., Result]", plan: "Plan", **arguments: object) -> None:
        """Put the question, write and print the result, and exit with the verdict."""
        said = [*plan.notes, *self._losses()]
        warn(*said)
        with progress_bar() as progress:
            result = ask(plan, jobs=self.jobs, cluster=self.cluster, progress=progress, **arguments)
        result.word_for_command()
        notes = [*result.notes, *self._write(result)]
        if self.json:
            print_line(result.to_json())
        else:
            with writing(sys.stdout):
                result.show(details=self.details, link=self.link)
        # After the tables, or they would scroll these out of sight.
        warn(*(note for note in notes if note not in said))
        if self._destination is not None and not self.json:
            tell(f"wrote {self._destination}")
        if result.defects:
            complain(*result.defects)
            raise typer.Exit(DEFECT)
        raise typer.Exit(0 if result.meets_targets else TARGET_MISSED)

    @property
    def _destination(self) -> Path | None:
        if self.annotate and self.plan and self.output is None:
            return self.plan.with_stem(f"{self.plan.stem}-annotated")
        return self.output

    def _losses(self) -> list[str]:
        """What an annotated copy will lack."""
        if not (self.annotate and self.plan):
            return []
        from dimension.io.plans.annotated import list_losses

        return list_losses(self.plan)

    def _write(self, result: "Result") -> Sequence[str]:
        """Write the file that was asked for, if any, and return the notes on that."""
        if (path := self._destination) is None:
            return ()
        if self.annotate:
            return result.annotate(path)
        return kept_note(getattr(result, WRITERS[path.suffix.lower()])(path))

    def _conflicts(self) -> Iterator[str]:
        if self.plan is None and not self.load:
            yield "give a plan, or the loads of one link: --load voice=120Erl --load web=400Mb/s"
        elif self.plan is not None and self.load:
            yield "--load takes the place of a plan; give one or the other"
        elif self.load:
            for name in ("demands", "failures", "nodes"):
                if getattr(self, name) is not None:
                    yield f"--{name} needs a plan with a network, and --load gives just one link"
        else:
            for name in ("capacity", "policy"):
                if getattr(self, name) is not None:
                    yield f"--{name} goes with --load; in a plan, give each link its own {name}"
        if self.annotate and (self.plan is None or self.plan.suffix.lower() not in _WORKBOOKS):
            yield "--annotate copies a workbook, so it needs a plan in .xlsx or .xlsm; else use -o"
        if self.json and (self.details or self.link is not None):
            yield "--json prints everything, so --details and --link do not apply; drop them"
        if self.jobs is not None and self.cluster is not None:
            yield "--jobs counts the cores of this machine, which --cluster does not use; drop one"


def kept_note(written: object) -> list[str]:
    """The note on what writing a file returned, if that is where the old one was kept."""
    note = Note("old-file-kept", "the workbook that was there is kept as {path}", path=written)
    return [note] if isinstance(written, Path) else []


def add_options(
    command: Callable[..., None],
    name: str,
    parameters: Sequence[inspect.Parameter],
    collect: Callable[..., object] = dict,
) -> Callable[..., None]:
    """The command with these parameters in place of the one `name`d, which gets them collected."""

    def wrapped(**given: object) -> None:
        group = collect(**{each.name: given.pop(each.name) for each in parameters})
        command(**{name: group}, **given)

    own = inspect.signature(command).parameters.values()
    merged = [
        each.replace(kind=each.KEYWORD_ONLY)
        for parameter in own
        for each in (parameters if parameter.name == name else [parameter])
    ]
    merged.sort(key=lambda each: each.default is not each.empty)  # a series comes before the plan
    wrapped.__name__, wrapped.__doc__ = command.__name__, command.__doc__
    wrapped.__annotations__ = {each.name: each.annotation for each in merged}
    wrapped.__dict__["__signature__"] = inspect.Signature(merged)
    return wrapped
