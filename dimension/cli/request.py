"""What every question has in common: a plan comes in, workers solve it, and a result goes out."""

import inspect
import os
import sys
from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING

import typer

from dimension.cli import options
from dimension.cli.streams import print_line, progress_bar, tell, warn, writing
from dimension.errors import InputError
from reports.destination import check_destination

if TYPE_CHECKING:
    from dimension.plan.plan import Plan
    from dimension.results import Result

TARGET_MISSED = 1


#: The links that are printed when a file has them all.
_MOST_PRINTED = 50
_CORES = "LOKY_MAX_CPU_COUNT"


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
    jobs: options.Jobs = None
    cluster: options.Cluster = None

    def read(self, **settings: str | None) -> "Plan":
        """The plan, with these settings in place of its own. The output is checked first."""
        if faults := list(self._conflicts()):
            raise InputError(*faults)
        if self.output is not None:
            named = filter(None, (self.plan, self.services, self.demands))
            check_destination(self.output, suffixes=options.SUFFIXES, inputs=named)

        from dimension.files.reading import plan_from_loads, read_plan

        if self.plan is None:
            link = {"capacity": self.capacity, "policy": self.policy}
            given = {name: value for name, value in (link | settings).items() if value is not None}
            plan = plan_from_loads(self.load or (), services=self.services, **given)
        else:
            plan = read_plan(
                self.plan,
                services=self.services,
                demands=self.demands,
                failures=self.failures,
                **settings,
            )
        if self.output is not None:
            check_destination(self.output, inputs=plan.sources)
        return plan

    def answer(self, ask: "Callable[..., Result]", plan: "Plan", **arguments: object) -> None:
        """Put the question, write and print the result, and exit with the verdict."""
        warn(*plan.notes)
        with self._executor() as executor, progress_bar() as progress:
            result = ask(plan, executor=executor, progress=progress, **arguments)
        if self.output is not None:
            writers = (result.to_excel, result.to_csv, result.to_json)
            writers[options.SUFFIXES.index(self.output.suffix.lower())](self.output)
        if self.json:
            print_line(result.to_json())
        else:
            with writing(sys.stdout):
                result.show(most=None if self.output is None else _MOST_PRINTED)
        # After the tables, or they would scroll these out of sight.
        warn(*(note for note in result.notes if note not in plan.notes))
        if self.output is not None and not self.json:
            tell(f"wrote {self.output}")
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
    def _executor(self) -> Iterator[Executor | None]:
        if self.cluster is not None:
            from dimension.workers.cluster import connect

            with connect(self.cluster) as executor:
                yield executor
        else:
            with _cores_limited(self.jobs):
                yield None


@contextmanager
def _cores_limited(most: int | None) -> Iterator[None]:
    """Limit the cores that loky counts, and so the pool that starts if the work repays one."""
    before = os.environ.get(_CORES)
    if most is not None:
        os.environ[_CORES] = str(most)
    try:
        yield
    finally:
        os.environ.pop(_CORES, None)
        os.environ.update({} if before is None else {_CORES: before})


def with_request(question: Callable[..., None]) -> Callable[..., None]:
    """The question as a command, whose options are the fields of `Request` and then its own."""
    shared = inspect.signature(Request).parameters
    _, *own = inspect.signature(question).parameters.values()

    def command(**given: object) -> None:
        request = Request(**{name: given.pop(name) for name in shared})  # type: ignore[arg-type]
        question(request, **given)

    parameters = [*shared.values(), *own]
    command.__name__, command.__doc__ = question.__name__, question.__doc__
    command.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    command.__dict__["__signature__"] = inspect.Signature(parameters)
    return command
