"""The JSON schema of a plan, against what plans accept and what they dump."""

import json
import operator
import tomllib
from pathlib import Path

import pytest

from dimension import Change, Demand, Elastic, InputError, Link, Plan, Stream, read_plan
from dimension.plan.record import declarations

FILES = sorted((Path(__file__).parents[2] / "data").glob("*.toml"))
FILES.append(Path(__file__).parents[1] / "format-3/plan.toml")
MODES = ("validation", "serialization")
TYPES = {"string": [str], "number": [int, float], "integer": [int], "boolean": [bool]}
TYPES |= {"array": [list], "object": [dict], "null": [type(None)]}
BOUNDS = {"minimum": operator.ge, "exclusiveMinimum": operator.gt}
BOUNDS |= {"maximum": operator.le, "exclusiveMaximum": operator.lt}
REMARKS = ("$defs", "title", "description", "default", "examples", "format")


def fits(value, schema, root=None):
    """Whether a value meets a schema. A keyword that is not in the standard raises KeyError."""
    root = root or schema
    items = value if type(value) is list else []
    fields = value if type(value) is dict else {}
    others = [each for name, each in fields.items() if name not in schema.get("properties", ())]

    def of_type(names):
        return any(type(value) in TYPES[n] for n in ([names] if type(names) is str else names))

    checks = {
        "type": of_type,
        "const": lambda only: value == only,
        "enum": lambda choices: value in choices,
        "$ref": lambda name: fits(value, root["$defs"][name.split("/")[-1]], root),
        "anyOf": lambda forms: any(fits(value, form, root) for form in forms),
        "allOf": lambda forms: all(fits(value, form, root) for form in forms),
        "required": lambda names: type(value) is not dict or set(names) <= set(value),
        "properties": lambda of: all(fits(fields[n], of[n], root) for n in of.keys() & fields),
        "additionalProperties": lambda form: all(form and fits(v, form, root) for v in others),
        "items": lambda form: all(fits(item, form, root) for item in items),
        "prefixItems": lambda forms: all(map(fits, items, forms)),
    }
    for kind, noun in ((str, "Length"), (list, "Items")):
        checks[f"min{noun}"] = lambda n, kind=kind: type(value) is not kind or len(value) >= n
        checks[f"max{noun}"] = lambda n, kind=kind: type(value) is not kind or len(value) <= n
    for key, holds in BOUNDS.items():
        checks[key] = lambda limit, holds=holds: not of_type("number") or holds(value, limit)
    return all(checks[key](each) for key, each in schema.items() if key not in REMARKS)


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("model", [Plan, Link, Stream, Elastic, Demand, Change])
def test_each_field_has_its_meaning_and_a_default_and_an_example_that_fit(model, mode):
    schema = json.loads(json.dumps(model.model_json_schema(mode=mode)))
    for name, declared in declarations(model).items():
        about = schema["properties"][name]
        assert about["description"] == declared.meaning
        for value in about.get("examples", []) + [about[k] for k in about.keys() & {"default"}]:
            assert fits(value, about, schema), name
            if value is not None and declared.holds is not tuple:
                assert declared.reads(value), name


@pytest.mark.parametrize("path", FILES, ids=lambda path: path.name)
def test_the_example_plans_fit_as_written(path):
    given = tomllib.loads(path.read_text(encoding="utf-8"))
    given["services"] = [{"name": n, **fields} for n, fields in given.pop("service", {}).items()]
    given["links"], given["demands"] = given.pop("link"), given.pop("demand", [])
    given["changes"] = given.pop("change", [])
    nodes = given.pop("node", {})
    given["coordinates"] = {name: [at["x"], at["y"], False] for name, at in nodes.items()}
    for service in given["services"]:
        if service.get("size_distribution", "").startswith("file "):
            service["size_distribution"] = f"file {path.parent / service['size_distribution'][5:]}"
    assert fits(given, Plan.model_json_schema())
    assert Plan.model_validate(given).links == read_plan(path).links


@pytest.mark.parametrize("by_alias", [False, True])
@pytest.mark.parametrize("path", FILES, ids=lambda path: path.name)
def test_a_dump_fits_both_schemas_and_reads_back(path, by_alias):
    plan = read_plan(path)
    dump = plan.model_dump(mode="json", by_alias=by_alias)
    assert all(fits(dump, Plan.model_json_schema(mode=mode)) for mode in MODES)
    assert Plan.model_validate_json(json.dumps(dump)).model_dump() == plan.model_dump()


@pytest.mark.parametrize(
    ("model", "given", "is_valid"),
    [
        (Link, {"from": "a", "to": "b", "delay": 0, "shared_risk": ["duct", 7]}, True),
        (Link, {"name": "a", "variation": 0.3, "load": {"web": 0}}, True),
        (Link, {"capacity": "1G"}, False),
        (Link, {"name": "a", "capacity": 100}, False),
        (Link, {"name": "a", "capacity": 0}, False),
        (Link, {"name": "a", "max_utilisation": 1.5}, False),
        (Link, {"name": "a", "colour": "red"}, False),
        (Link, {"name": "a", "policy": "fair"}, False),
        (Demand, {"from_": "a", "to": "b"}, True),
        (Demand, {"to": "b"}, False),
        (Elastic, {"name": "a", "size_distribution": "table 0:0 9:1", "percentile": 95}, True),
        (Elastic, {"name": "a"}, False),
        (Stream, {"name": "a", "rate": "1M"}, False),
    ],
)
def test_the_schema_and_the_model_agree(model, given, is_valid):
    assert fits(given, model.model_json_schema()) == is_valid
    if is_valid:
        assert model(**given).name
    else:
        with pytest.raises(InputError):
            model(**given)
