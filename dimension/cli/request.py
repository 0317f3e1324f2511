"""What every question has in common: a plan comes in, workers solve it, and a result goes out."""

import inspect
import re
import sys
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import typer

from dimension.cli import options
from dimension.cli.streams import complain, print_line, progress_bar, tell, warn, writing
from dimension.errors import InputError
from reports.destination import check_destination

if TYPE_CHECKING:
    from dimension.plan.plan import Plan
    from dimension.results import Result

TARGET_MISSED = 1
DEFECT = 70  # EX_SOFTWARE, so that a script never takes a crash for a missed target


@dataclass(frozen=True)
class Request:
    """The options that every question takes."""

    plan: options.PlanFile = None
    output: options.Output = None
    json: options.Json = False
    services: options.Services = None
    load: options.Loads = None
    capacity: options.Capacity = None
    policy: options.Policy = None
    demands: options.Demands = None
    failures: options.Failures = None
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
        if self.output is not None:
            named = filter(None, (self.plan, self.services, self.demands, *inputs))
            check_destination(self.output, suffixes=options.SUFFIXES, inputs=named)

        from dimension.files.reading import plan_from_loads, read_plan

        settings |= {name: getattr(self, name) for name in ("variation", "risk", "max_utilisation")}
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
                overrides=self.set or (),
                **settings,
            )
        if self.output is not None:
            check_destination(self.output, inputs=plan.sources)
        return plan

    def answer(self, ask: "Callable[..., Result]", plan: "Plan", **arguments: object) -> None:
        """Put the question, write and print the result, and exit with the verdict."""
        warn(*plan.notes)
        with progress_bar() as progress, _as_flags(arguments):
            result = ask(plan, jobs=self.jobs, cluster=self.cluster, progress=progress, **arguments)
        if self.output is not None:
            writers = (result.to_excel, result.to_csv, result.to_json)
            writers[options.SUFFIXES.index(self.output.suffix.lower())](self.output)
        if self.json:
            print_line(result.to_json())
        else:
            with writing(sys.stdout):
                result.show()
        # After the tables, or they would scroll these out of sight.
        warn(*(note for note in result.notes if note not in plan.notes))
        if self.output is not None and not self.json:
            tell(f"wrote {self.output}")
        if defects := result._listings.defects:
            complain(*defects)
            raise typer.Exit(DEFECT)
        raise typer.Exit(0 if result.meets_targets else TARGET_MISSED)

    def _conflicts(self) -> Iterator[str]:
        if self.plan is None and not self.load:
            yield "give a plan, or the loads of one link: --load voice=120Erl --load web=400Mb/s"
        elif self.plan is not None and self.load:
            yield "--load takes the place of a plan; give one or the other"
        elif self.load:
            for name in ("demands", "failures"):
                if getattr(self, name) is not None:
                    yield f"--{name} needs a plan with a network, and --load gives just one link"
        else:
            for name in ("capacity", "policy"):
                if getattr(self, name) is not None:
                    yield f"--{name} goes with --load; in a plan, give each link its own {name}"
        if self.jobs is not None and self.cluster is not None:
            yield "--jobs counts the cores of this machine, which --cluster does not use; drop one"


@contextmanager
def _as_flags(arguments: Collection[str]) -> Iterator[None]:
    """Give a fault that begins with the name of an argument the name of its flag."""
    try:
        yield
    except InputError as error:

        def flag(start: re.Match[str]) -> str:
            return f"--{start[0].replace('_', '-')}" if start[0] in arguments else start[0]

        raise InputError(
            *(re.sub(r"^\w+(?=:| must | needs )", flag, f) for f in error.faults)
        ) from None


def with_request(question: Callable[..., None]) -> Callable[..., None]:
    """The question as a command, whose options are the fields of `Request` and then its own."""
    shared = inspect.signature(Request).parameters
    _, *own = inspect.signature(question).parameters.values()

    def command(**given: object) -> None:
        request = Request(**{name: given.pop(name) for name in shared})  # type: ignore[arg-type]
        question(request, **given)

    # An argument of the question's own, such as a series, comes before the plan.
    parameters = sorted([*shared.values(), *own], key=lambda each: each.default is not each.empty)
    command.__name__, command.__doc__ = question.__name__, question.__doc__
    command.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    command.__dict__["__signature__"] = inspect.Signature(parameters)
    return command
