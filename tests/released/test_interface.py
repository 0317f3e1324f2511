"""Whatever a release offered to programs is still offered.

`interface.json` lists it. Run this file to add what is new; it never takes anything away.
"""

import inspect
import json
from functools import cache
from pathlib import Path

import pandas as pd
import pytest
import typer.main

import dimension
import queues
import reports
from dimension.cli.app import application

RELEASED = Path(__file__).with_name("interface.json")
DATA = Path(__file__).parents[2] / "data"


def public_names():
    """The arguments of each public function, and the attributes and methods of each class."""
    found = {}
    for package in (dimension, queues, reports):
        for name in package.__all__:
            thing, path = getattr(package, name), f"{package.__name__}.{name}"
            if not inspect.isclass(thing):
                found[path] = arguments(thing) if callable(thing) else []
                continue
            ours = [base for base in thing.__mro__ if base.__module__.startswith(package.__name__)]
            names = {n for base in ours for n in (*vars(base), *inspect.get_annotations(base))}
            found[path] = sorted(n for n in names if not n.startswith(("_", "model_")))
            for method in found[path]:
                if inspect.isfunction(function := getattr(thing, method, None)):
                    found[f"{path}.{method}"] = arguments(function)
    return found


def arguments(function):
    """Each argument by name, with its position if it can be given by that."""
    parameters = inspect.signature(function).parameters.values()
    return [
        f"{each.name} at {at}" if each.kind is each.POSITIONAL_OR_KEYWORD else each.name
        for at, each in enumerate(parameters)
    ]


def command_help():
    """All that each command's --help is made from."""
    return {
        f"dimension {name} --help": [
            inspect.cleandoc(command.help),
            *(
                f"{'/'.join(each.opts)} {each.metavar} [{each.default}] {each.help}"
                for each in command.params
            ),
        ]
        for name, command in typer.main.get_command(application()).commands.items()
    }


def json_keys(value, path=""):
    """The path of every key, with * for a name that the plan chose."""
    if isinstance(value, list):
        return [key for each in value for key in json_keys(each, path)]
    if not isinstance(value, dict):
        return []
    is_named = path.endswith(("services.", "extra.", "loads_bps.", "utilisations.", ".load."))
    paths = {key: path + ("*" if is_named else key) for key in value}
    return [k for key, own in paths.items() for k in (own, *json_keys(value[key], f"{own}."))]


def outputs():
    """The keys of each question's JSON, and the columns of its DataFrames with their types."""
    plan, network = (dimension.read_plan(DATA / f"{n}.toml") for n in ("regional", "backbone"))
    link = dimension.Link(name="york-hull", capacity="1 Gb/s", load={"web": "450 Mb/s"})
    small = dimension.Plan(links=[link])
    results = {
        "size": dimension.size(plan, sensitivity=True),
        "check": dimension.check(plan),
        "check of a network": dimension.check(network),
        "check of tiers": dimension.check(dimension.read_plan(DATA / "access.toml")),
        "forecast of trunks": dimension.forecast(
            dimension.read_plan(DATA / "trunks.toml"), start="2030-01"
        ),
        "compare": dimension.compare(plan),
        "simulate": dimension.simulate(small, precision="20%"),
        "forecast": dimension.forecast(plan, start="2030-01", budget_per_year=20_000),
        "monthly forecast": dimension.forecast(small, start="2030-01", years=1, monthly=True),
        "replay": dimension.replay(DATA / "traffic.csv", small),
    }
    counters = dimension.read_plan(DATA / "counters.csv")
    results |= {"estimate": dimension.estimate(counters), "reroute": dimension.reroute(counters)}
    july = dimension.review(
        DATA / "traffic.csv", DATA / "inventory.csv", ports="1G", set="prices=5"
    )
    results["review"] = dimension.review(DATA / "summer.csv", july, lead_time="9 months")
    results["diff"] = dimension.diff(results["size"], results["forecast"])
    found = {
        "busy_hour": list(dimension.busy_hour(DATA / "traffic.csv").columns),
        "curve": list(dimension.curve(small).columns),
    }
    for question, result in results.items():
        found[f"JSON of {question}"] = sorted(set(json_keys(json.loads(result.to_json()))))
        for name in dir(result):
            if not name.startswith("_") and isinstance(
                frame := getattr(result, name), pd.DataFrame
            ):
                found[f"{name} of {question}"] = [
                    f"{column}: {kind.kind}" for column, kind in frame.dtypes.items()
                ]
    return found


@cache
def offered():
    return public_names() | command_help() | outputs()


def released():
    return json.loads(RELEASED.read_text())


@pytest.mark.parametrize("part", released())
def test_nothing_is_taken_away_or_put_in_another_order(part):
    before = released()[part]
    assert [each for each in offered()[part] if each in before] == before


if __name__ == "__main__":
    for each in released():
        test_nothing_is_taken_away_or_put_in_another_order(each)
    lines = (f"{json.dumps(part)}: {json.dumps(items)}" for part, items in offered().items())
    RELEASED.write_text("{\n" + ",\n".join(lines) + "\n}\n")
