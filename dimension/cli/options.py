"""Every option of the commands, declared once, under the name of the argument that it becomes."""

from collections.abc import Callable
from copy import copy
from inspect import Parameter, Signature
from pathlib import Path
from typing import Annotated, Any, get_args

from typer import Argument, Option

from dimension import choices

#: An option's type, by its metavar; any other takes a text. One with no metavar is a switch.
_KINDS: dict[str, Any] = {"": bool, "FILE": Path | None}
_TEXTS = list[str] | None  # of an option that may be repeated


def option(
    name: str, metavar: str, text: str, shown: str = "", *, kind: Any = None, **more: Any
) -> Parameter:
    """An option with its help. `shown` is what the help gives as its default, if not `default`."""
    flags = ["-o"] * (name == "output") + ["--" + name.replace("_", "-")]
    default = more.pop("default", None if metavar else False)
    # The readers and writers explain a path that cannot be used, better than typer would.
    more |= {"metavar": metavar or None, "show_default": shown or True, "readable": False}
    hint = Annotated[kind or _KINDS.get(metavar, str | None), Option(*flags, help=text, **more)]  # type: ignore[valid-type]
    return Parameter(name, Parameter.KEYWORD_ONLY, default=default, annotation=hint)


def argument(name: str, metavar: str, text: str, kind: Any = Path, **more: Any) -> Parameter:
    """A positional argument, which is required unless it is given a `default`."""
    hint = Annotated[kind, Argument(metavar=metavar, readable=False, help=text)]
    return Parameter(name, Parameter.KEYWORD_ONLY, annotation=hint, **more)


def drop_default(parameter: Parameter) -> Parameter:
    """The same option, which is None unless it is given. Its help still shows the default."""
    if parameter.default in (None, False):
        return parameter
    kind, about = get_args(parameter.annotation)
    about = copy(about)
    about.show_default = str(parameter.default)
    return parameter.replace(default=None, annotation=Annotated[kind | None, about])


def takes(*parameters: Parameter) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Give a command these parameters, in the order of its help. It gets them all by name."""

    def declare(command: Callable[..., None]) -> Callable[..., None]:
        command.__annotations__ = {each.name: each.annotation for each in parameters}
        command.__dict__["__signature__"] = Signature(parameters)
        return command

    return declare


OUTPUT = option("output", "FILE", "Write .xlsx, .html, .csv or .json.")
JSON = option("json", "", "Print JSON and nothing else.")
SERVICES = option("services", "FILE", "Services to use; they replace any of the same name.")
DEMANDS = option("demands", "FILE", "Demands to route: a table or a square matrix.")
FAILURES = option(
    "failures", "WHICH", f"Single failures to survive: {'|'.join(get_args(choices.Failures))}."
)
NODES = option("nodes", "FILE", "The nodes: their coordinates, or what enters and leaves them.")
RECONCILE = option("reconcile", "", "The demands are part of the links' measured loads.")
PORTS = option("ports", "FILE|RATES", "The ports on sale: a table with prices, or '1G, 10G' or E1.")
SET = option("set", "NAME=VALUE", "A setting, or a service's field: video.growth=40%.", kind=_TEXTS)
SETTINGS = (
    option(
        "variation",
        "SHARE",
        "How far one day in twenty lies above the load, for links that give none: 30%.",
    ),
    option("risk", "SHARE", "The share of days that may miss a target.", "5%"),
    option(
        "max_utilisation", "SHARE", "A ceiling on load over capacity, for links that give none."
    ),
    SET,
)
TIME_LIMIT = option("time_limit", "TIME", "The longest to spend on one link: 10min.", "2min")
JOBS = option("jobs", "N", "Use at most N cores.", "all", kind=int | None, min=1)

#: What every question about one plan takes: the fields of `Request`.
REQUEST = (
    argument(
        "plan", "PLAN", "A plan: .toml, .xlsx, .csv, .graphml or .gml.", Path | None, default=None
    ),
    *(OUTPUT, JSON),
    option("details", "", "Show every table, and all that was assumed."),
    option("link", "NAME", "Explain one link in plain sentences."),
    option("annotate", "", "Copy your workbook, with results added, to -o or NAME-annotated.xlsx."),
    SERVICES,
    option(
        "load", "SERVICE=LOAD", "In place of a plan, a load of one link: voice=120Erl.", kind=_TEXTS
    ),
    option("capacity", "RATE", "The installed capacity of that link: 1Gb/s, or 2xE1."),
    option("policy", "NAME", f"The policy of that link: {'|'.join(get_args(choices.Policy))}."),
    *(DEMANDS, FAILURES),
    *(NODES, RECONCILE),
    *(PORTS, *SETTINGS, TIME_LIMIT, JOBS),
    option("cluster", "ADDRESS", "Solve on a dask cluster: tcp://host:8786."),
)

EXACT = option("exact", "", "Use the exact model, or refuse if it is too large.")
UTILISATION = option(
    "utilisation", "SHARE", "The utilisation of the rule of thumb shown alongside.", default="70%"
)
END_TO_END = option("end_to_end", "", "Hold each demand to the targets, not each link.")
START = option(
    "start", "YYYY-MM", "The first month; the loads' too, if they have no as_of.", "this month"
)
GROWTH = option(
    "growth",
    "[SERVICE=]SHARE",
    "Yearly growth of every load, or of one service, in place of the plan's.",
    kind=_TEXTS,
)

#: How to read a series: the arguments of `read_traffic`.
READING = (
    option(
        "unit",
        "UNIT",
        "Of the values: Mb/s, Erl, %, or bits, bytes, MB or calls in each interval.",
        "from the header",
    ),
    option("service", "NAME", "Whose load it is.", "web for bits, voice for calls"),
    option("last", "TIME", "Take today's load, from the end: 4weeks.", "all"),
    option("days", "WHICH", "weekdays|weekends, or days: mon,wed or sun-thu.", "all"),
    option("links", "FILE", "A links table with port speeds, joined by name."),
    option("start", "TIME", "Of the first of bare values: '2025-03-31 00:00'."),
    option("step", "TIME", "Between samples: 5min."),
    option("stamps", "WHICH", "start|end: what a time marks of its interval."),
    option("dates", "ORDER", "day-first|month-first|year-first, if in doubt."),
    option("timezone", "ZONE", "The local clock, for times in UTC: Europe/London."),
    option("column", "NAME", "Read only this column of values, or these: in,out."),
    option("names", "COLUMNS", "That name a link: device,interface."),
    option("counters", "yes|no", "Whether values are counters.", "if they only rise"),
    option("records", "KIND", "calls|flows|no, if the header leaves it in doubt."),
    option("query", "PROMQL", "What to ask a Prometheus server.", "its interfaces"),
    option("sheet", "NAME", "Of a workbook.", "the first with traffic"),
    option(
        "add",
        "SUM",
        "Add series: 'NAME=A+B', 'NAME=r1 Gi*', in+out, or a column whose labels name the sums.",
        kind=_TEXTS,
    ),
    option("apart", "", "Keep in and out as two links."),
)
