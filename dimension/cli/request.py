"""What every question has in common: a plan comes in, workers solve it, and a result goes out."""

import gc
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, fields
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import typer

from dimension.cli.streams import complain, ignore_closed, print_line, tell, warn
from dimension.errors import InputError
from dimension.notes import Note
from dimension.progress import report_stage
from reports.destination import check_destination

if TYPE_CHECKING:
    from dimension.api.result import Result
    from dimension.api.tables import Writable
    from dimension.plan.plan import Plan

TARGET_MISSED = 1
DEFECT = 70  # EX_SOFTWARE, so that a script never takes a crash for a missed target

#: The method of a result that writes each kind of file.
WRITERS = {".xlsx": "to_excel", ".html": "to_html", ".csv": "to_csv", ".json": "to_json"}
_REPORTING = "Preparing the results"
_WORKBOOKS = (".xlsx", ".xlsm")
_SETTINGS = ("variation", "risk", "max_utilisation", "ports")


@contextmanager
def _keep_objects() -> Iterator[None]:
    """A block whose objects last as long as the command, so none is searched for garbage."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


@dataclass(frozen=True)
class Request:
    """The options that every question takes."""

    plan: Path | None
    output: Path | None
    json: bool
    details: bool
    link: str | None
    annotate: bool
    services: Path | None
    load: list[str] | None
    capacity: str | None
    policy: str | None
    demands: Path | None
    failures: str | None
    nodes: Path | None
    reconcile: bool
    ports: str | None
    variation: str | None
    risk: str | None
    max_utilisation: str | None
    set: list[str] | None
    jobs: int | None
    cluster: str | None
    time_limit: str | None

    @classmethod
    def take_from(cls, given: dict[str, Any]) -> Self:
        """Take these options out of those that a command was given, and leave it its own.

        One that it does not take is None.
        """
        return cls(**{field.name: given.pop(field.name, None) for field in fields(cls)})

    def read_installed(self) -> "Plan":
        """The plan, for a question about installed capacity."""
        if self.load and self.plan is None and self.capacity is None:
            fix = "add one like --capacity 1Gb/s"
            raise InputError(f"--load needs the installed capacity here; {fix}")
        return self.read()

    def check(self, *inputs: Path, more_suffixes: Sequence[str] = ()) -> None:
        """Refuse options that conflict, and an output that is an input or cannot be written."""
        if faults := list(self._list_conflicts()):
            raise InputError(*faults)
        if (output := self._destination) is not None:
            named = filter(None, (self.plan, self.services, self.demands, self.nodes, *inputs))
            suffixes = [self.plan.suffix.lower()] if self.annotate and self.plan else WRITERS
            check_destination(output, suffixes=[*suffixes, *more_suffixes], inputs=named)

    @_keep_objects()
    def read(
        self,
        *inputs: Path,
        changes: Path | None = None,
        more_suffixes: Sequence[str] = (),
        **settings: str | None,
    ) -> "Plan":
        """The plan, with these settings in place of its own.

        The output is checked first, against the plan's files and these other `inputs`.
        """
        if changes is not None and self.plan is None:
            raise InputError("--changes needs a plan whose links it names; give one, not --load")
        self.check(*filter(None, (changes, *inputs)), more_suffixes=more_suffixes)

        from dimension.io.plans.assembly import Supplements, read_until_settled
        from dimension.io.plans.reading import plan_from_loads

        settings |= {name: getattr(self, name) for name in _SETTINGS}
        if self.plan is None:
            link = {"capacity": self.capacity, "policy": self.policy}
            given = {name: value for name, value in (link | settings).items() if value is not None}
            plan = plan_from_loads(
                self.load or (), services=self.services, overrides=self.set or (), **given
            )
        else:
            beside = Supplements(
                services=self.services,
                demands=self.demands,
                nodes=self.nodes,
                changes=changes,
                overrides=self.set or (),
                settings={"failures": self.failures, "reconcile": self.reconcile or None}
                | settings,
                is_to_be_solved=True,
            )
            plan = read_until_settled(self.plan, beside)
        if (output := self._destination) is not None:
            check_destination(output, inputs=plan.sources)
        if self.link is not None:
            from dimension.report.base import find_link_name

            find_link_name(plan, self.link)
        return plan

    def answer(self, plan: "Plan", ask: "Callable[..., Result]", **arguments: object) -> None:
        """Put the question, write and print the result, and exit with the verdict."""
        said = [*plan.notes, *self._list_losses()]
        warn(*said)
        where = {"jobs": self.jobs, "cluster": self.cluster, "time_limit": self.time_limit}
        result = ask(plan, **where, **arguments)
        self.deliver(result, said)

    @_keep_objects()
    def deliver(
        self, result: "Result", said: Sequence[str] = (), more_notes: Sequence[str] = ()
    ) -> None:
        """Write and print a result, with the notes not yet `said`, and exit with the verdict."""
        report_stage(_REPORTING)
        result.word_for_command()
        notes = [*result.notes, *more_notes, *self._write(result)]
        if self.json:
            print_line(result.to_json())
        else:
            with ignore_closed(sys.stdout):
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

    def _list_losses(self) -> list[str]:
        """What an annotated copy will lack."""
        if not (self.annotate and self.plan):
            return []
        from dimension.io.plans.annotated import list_losses

        return list_losses(self.plan)

    def _write(self, result: "Result") -> Sequence[str]:
        """Write the file that was asked for, if any, and return the notes on that."""
        if (path := self._destination) is None:
            return ()
        with report_writing(path):
            if self.annotate:
                return result.annotate(path)
            writer = (WRITERS | {".toml": "to_toml"}).get(path.suffix.lower(), "to_excel")
            return kept_note(getattr(result, writer)(path))

    def _list_conflicts(self) -> Iterator[str]:
        if self.plan is None and not self.load:
            yield "give a plan, or the loads of one link: --load voice=120Erl --load web=400Mb/s"
        elif self.plan is not None and self.load:
            yield "--load takes the place of a plan; give one or the other"
        elif self.load:
            for name in ("demands", "failures", "nodes", "reconcile"):
                if getattr(self, name) not in (None, False):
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


def deliver_tables(
    found: "Writable", notes: Sequence[str], output: Path | None, *, json: bool, details: bool
) -> None:
    """Write and print an answer that has no verdict, and then its notes."""
    report_stage(_REPORTING)
    found.word_for_command()
    if output is not None:
        with report_writing(output):
            warn(*kept_note(getattr(found, WRITERS[output.suffix.lower()])(output)))
    if json:
        print_line(found.to_json())
    else:
        with ignore_closed(sys.stdout):
            found.show(details=details)
        tell(*([] if output is None else [f"wrote {output}"]))
    warn(*notes)


@contextmanager
def report_writing(path: Path) -> Iterator[None]:
    """The stage of writing a file, which that of printing the results follows."""
    report_stage(f"Writing {path.name}")
    yield
    report_stage(_REPORTING)


def kept_note(written: object) -> list[str]:
    """The note on what writing a file returned, if that is where the old one was kept."""
    note = Note("old-file-kept", "the workbook that was there is kept as {path}", path=written)
    return [note] if isinstance(written, Path) else []
