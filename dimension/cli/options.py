"""Every option of the commands that read a plan, declared once."""

from pathlib import Path
from typing import Annotated, TypeAlias, get_args

from typer import Argument, Option

from dimension import choices


def _one_of(words: object) -> str:
    return "|".join(get_args(words))


# The readers and writers explain a path that cannot be used, better than typer would.
PlanFile: TypeAlias = Annotated[
    Path | None,
    Argument(metavar="PLAN", readable=False, help="A plan: .toml, .xlsx, .csv, .graphml or .gml."),
]
Output: TypeAlias = Annotated[
    Path | None,
    Option(
        "-o", "--output", metavar="FILE", readable=False, help="Write .xlsx, .html, .csv or .json."
    ),
]
Json: TypeAlias = Annotated[bool, Option("--json", help="Print JSON and nothing else.")]
Details: TypeAlias = Annotated[
    bool, Option("--details", help="Show every table, and all that was assumed.")
]
OneLink: TypeAlias = Annotated[
    str | None, Option(metavar="NAME", help="Explain one link in plain sentences.")
]
Annotate: TypeAlias = Annotated[
    bool,
    Option(
        "--annotate",
        help="Copy your workbook, with results added, to -o or NAME-annotated.xlsx.",
    ),
]
Nodes: TypeAlias = Annotated[
    Path | None,
    Option(metavar="FILE", readable=False, help="The coordinates of nodes, for the map."),
]
Ports: TypeAlias = Annotated[
    str | None,
    Option(metavar="FILE|RATES", help="The ports on sale: a table with prices, or '1G, 10G'."),
]
Services: TypeAlias = Annotated[
    Path | None,
    Option(
        metavar="FILE", readable=False, help="Services to use; they replace any of the same name."
    ),
]
Loads: TypeAlias = Annotated[
    list[str] | None,
    Option(metavar="SERVICE=LOAD", help="In place of a plan, a load of one link: voice=120Erl."),
]
Capacity: TypeAlias = Annotated[
    str | None, Option(metavar="RATE", help="The installed capacity of that link: 1Gb/s.")
]
Policy: TypeAlias = Annotated[
    str | None, Option(metavar="NAME", help=f"The policy of that link: {_one_of(choices.Policy)}.")
]
Demands: TypeAlias = Annotated[
    Path | None,
    Option(metavar="FILE", readable=False, help="Demands to route: a table or a square matrix."),
]
Failures: TypeAlias = Annotated[
    str | None,
    Option(metavar="WHICH", help=f"Single failures to survive: {_one_of(choices.Failures)}."),
]
Variation: TypeAlias = Annotated[
    str | None,
    Option(
        metavar="SHARE",
        help="How far one day in twenty lies above the load, for links that give none: 30%.",
    ),
]
Risk: TypeAlias = Annotated[
    str | None,
    Option(metavar="SHARE", help="The share of days that may miss a target.", show_default="5%"),
]
MaxUtilisation: TypeAlias = Annotated[
    str | None,
    Option(metavar="SHARE", help="A ceiling on load over capacity, for links that give none."),
]
Set: TypeAlias = Annotated[
    list[str] | None,
    Option(metavar="NAME=VALUE", help="A setting, or a service's field: video.growth=40%."),
]
Jobs: TypeAlias = Annotated[
    int | None, Option(metavar="N", min=1, help="Use at most N cores.", show_default="all")
]
Cluster: TypeAlias = Annotated[
    str | None, Option(metavar="ADDRESS", help="Solve on a dask cluster: tcp://host:8786.")
]

Exact: TypeAlias = Annotated[
    bool, Option("--exact", help="Use the exact model, or refuse if it is too large.")
]
Utilisation: TypeAlias = Annotated[
    str, Option(metavar="SHARE", help="The utilisation of the rule of thumb shown alongside.")
]
Sensitivity: TypeAlias = Annotated[
    bool,
    Option("--sensitivity", help="Size again with each assumed value and load halved and doubled."),
]
EndToEnd: TypeAlias = Annotated[
    bool, Option("--end-to-end", help="Hold each demand to the targets, not each link.")
]

Precision: TypeAlias = Annotated[
    str, Option(metavar="SHARE", help="Stop once each 95% interval is this near its value.")
]
Budget: TypeAlias = Annotated[
    str, Option(metavar="SECONDS", help="Stop a link's run after this long in any case.")
]
Seed: TypeAlias = Annotated[int, Option(metavar="N", min=0, help="The seed of the random numbers.")]

Years: TypeAlias = Annotated[int, Option(metavar="N", help="How many years to look ahead.")]
Start: TypeAlias = Annotated[
    str | None,
    Option(metavar="YYYY-MM", help="The month of the plan's loads.", show_default="this month"),
]
Growth: TypeAlias = Annotated[
    list[str] | None,
    Option(
        metavar="[SERVICE=]SHARE",
        help="Yearly growth of every load, or of one service, in place of the plan's.",
    ),
]
BudgetPerYear: TypeAlias = Annotated[
    str | None, Option(metavar="AMOUNT", help="The most to spend in a year; the other orders wait.")
]
By: TypeAlias = Annotated[
    str | None, Option(metavar="COLUMN", help="Add up the spend by a column of your own too.")
]
Series: TypeAlias = Annotated[
    Path, Argument(metavar="SERIES", readable=False, help="Measured traffic: a file or a folder.")
]
LeadTime: TypeAlias = Annotated[
    str | None,
    Option(metavar="TIME", help="From order to use, in place of the plan's: '3 months'."),
]
