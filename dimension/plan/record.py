"""The base of every model in a plan: how a field is declared, and how its faults are worded."""

import json
from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from datetime import timedelta
from functools import cache, cached_property, partial
from itertools import chain
from types import NoneType, UnionType
from typing import (
    TYPE_CHECKING,
    Annotated,
    Any,
    ClassVar,
    Generic,
    Literal,
    Self,
    TypeAlias,
    TypeVar,
    Union,
    dataclass_transform,
    get_args,
    get_origin,
)

from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator
from pydantic_core import CoreSchema, ErrorDetails, core_schema

from dimension.plan.faults import Fault, Part, PlanError
from dimension.plan.spelling import find_nearest, normalise, read_choice, suggest
from dimension.plan.units import format_quantity
from dimension.plan.values import Amount, FieldValue, Load, Ports, Time

Held = TypeVar("Held")
Given = TypeVar("Given")
_Model = TypeVar("_Model", bound=BaseModel)

#: As people type them, and as spreadsheets in other languages save them in CSV.
_TRUTHS = dict.fromkeys(("true", "yes", "y", "on", "1", "wahr", "vrai", "verdadero", "waar"), True)
_TRUTHS |= dict.fromkeys(
    ("false", "no", "n", "off", "0", "falsch", "faux", "falso", "onwaar"), False
)
#: The required fields that may be left out where another is given, which spells or implies them.
_STANDS_IN = {"from": "from_", "from_": "from", "name": "to", "size": "size_distribution"}
#: The two forms of a `PerService` field, which pydantic names in the path of a fault.
_ONE, _EACH = "<one>", "<each>"
#: Each kind of bound, in words and as a keyword of JSON Schema.
_BOUNDS = {
    "gt": ("above", "exclusiveMinimum"),
    "ge": ("at least", "minimum"),
    "lt": ("below", "exclusiveMaximum"),
    "le": ("at most", "maximum"),
}
_TYPES_IN_WORDS = {
    "bool": "true or false",
    "int": "a whole number",
    "float": "a number",
    "finite": "a finite number",
    "string": "text",
    "dict": "a table of names and values",
    "tuple": "a list",
}

if TYPE_CHECKING:

    class Accepts(Generic[Held, Given]):
        """Tells a type checker that a field holds one type and is built from a wider one."""

        def __get__(self, record: object, owner: object) -> Held: ...
        def __set__(self, record: object, value: Given) -> None: ...

    Text: TypeAlias = Accepts[Held, Held | str]
    Numeric: TypeAlias = Accepts[Held, Held | str | float]
    Duration: TypeAlias = Accepts[Held, Held | str | timedelta]
else:

    class Accepts:
        """At run time, the type that the field holds."""

        def __class_getitem__(cls, types):
            return types[0] if isinstance(types, tuple) else types

    Text = Numeric = Duration = Accepts


class PerService:
    """Marks a count of 0 or more that may also be a table of counts, by service."""

    def __get_pydantic_core_schema__(self, source: Any, handler: Any) -> CoreSchema:
        count = core_schema.float_schema(ge=0, allow_inf_nan=False)
        table = core_schema.dict_schema(core_schema.str_schema(), count)
        return core_schema.tagged_union_schema(
            {_ONE: count, _EACH: table}, lambda value: _EACH if isinstance(value, Mapping) else _ONE
        )

    def __get_pydantic_json_schema__(self, schema: CoreSchema, handler: Any) -> dict[str, Any]:
        count = {"type": "number", "minimum": 0}
        return {"anyOf": [count, {"type": "object", "additionalProperties": count}]}


def field(
    meaning: str,
    *,
    default: object = ...,
    alias: str | None = None,
    since: int = 1,
    like: str = "",
    **bounds: Any,
) -> Any:
    """Declare a field.

    `alias` is its name in files, where Python cannot use that name. `since` is the first format
    of plans that has it, and `like` a typical value, as a planner would write it.
    """
    about: dict[str, Any] = {"description": meaning, "json_schema_extra": {"since": since}}
    about["examples"] = [like] if like else None
    if isinstance(default, dict):
        return Field(default_factory=dict, **about)
    return Field(default, alias=alias, **about, **bounds)


#: Declare a field that is None unless it is given.
optional = partial(field, default=None)


@dataclass(frozen=True)
class Declaration:
    """What readers, writers and the docs need to know of a field."""

    attribute: str
    meaning: str
    holds: type
    choices: tuple[str, ...]
    required: bool
    default: object
    since: int = 1
    example: str = ""

    @cached_property
    def numeric(self) -> bool:
        """Whether the field is written as a number, with or without a unit."""
        return self.holds is not bool and issubclass(self.holds, int | float | Load | Ports)

    def read(self, value: object) -> object:
        """The value as this field's type, bounds aside. Raises ValueError."""
        if issubclass(self.holds, FieldValue):
            return self.holds.convert(value)
        if self.holds is bool:
            if normalise(str(value)) not in _TRUTHS:
                raise ValueError(f"'{value}' is not true or false")
            return _TRUTHS[normalise(str(value))]
        if self.choices:
            return read_choice(str(value), self.choices)
        try:
            return float(str(value)) if self.holds in (int, float) else value
        except ValueError:
            raise ValueError(f"'{value}' is not a number") from None

    @property
    def usual_unit(self) -> str:
        """The unit of the field's example, or else of its type; empty if it has none."""
        of_type = getattr(self.holds, "usual_unit", "")
        is_amount = issubclass(self.holds, Amount)
        return (self.example.partition(" ")[2] if is_amount else "") or of_type

    @property
    def default_text(self) -> str:
        """The default as a plan would write it; empty if there is none."""
        text = "" if self.required or self.default is None else str(self.default)
        return text.lower() if self.holds is bool else text.removesuffix(".0")

    def reads(self, value: object) -> bool:
        """Whether the value is of this field's type, bounds aside."""
        try:
            self.read(value)
        except ValueError:
            return False
        return True

    def means(self, written: object, value: object) -> bool:
        """Whether what is written reads as this value."""
        return self.reads(written) and self.read(written) == value


@cache
def declarations(model: type["Record"]) -> dict[str, Declaration]:
    """The model's fields, under the names that files give them."""
    found = {}
    for attribute, info in model.model_fields.items():
        held: Any = info.annotation
        if get_origin(held) in (Union, UnionType):
            held = next(each for each in get_args(held) if each is not NoneType)
        if get_origin(held) is Annotated:
            held = get_args(held)[0]
        choices = get_args(held) if get_origin(held) is Literal else ()
        about: Any = info.json_schema_extra
        found[info.alias or attribute] = Declaration(
            attribute,
            info.description or "",
            str if choices else get_origin(held) or held,
            choices,
            info.is_required(),
            info.get_default(call_default_factory=True),
            about["since"],
            info.examples[0] if info.examples else getattr(held, "example", ""),
        )
    return found


@dataclass_transform(kw_only_default=True, field_specifiers=(field,))
class Record(BaseModel):
    """A frozen model that refuses unknown fields, and raises all its faults in plain words."""

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        populate_by_name=True,
        allow_inf_nan=False,
        str_strip_whitespace=True,
        coerce_numbers_to_str=True,
        defer_build=True,
    )
    part: ClassVar[Part]

    def __init__(self, /, **values: object) -> None:
        try:
            super().__init__(**values)
        except ValidationError as error:
            found = (self._convert_error(each, values) for each in error.errors())
            raise PlanError(*chain.from_iterable(found)) from None

    def model_copy(self, *, update: Mapping[str, Any] | None = None, deep: bool = False) -> Self:
        """A copy with these fields changed. Unlike pydantic's own, it reads and checks them."""
        if not update:
            return super().model_copy(deep=deep)
        values = {name: getattr(self, name) for name in self.model_fields_set}
        values |= {"from_" if name == "from" else name: value for name, value in update.items()}
        return type(self)(**values)

    @classmethod
    def __get_pydantic_json_schema__(cls, core: CoreSchema, handler: Any) -> dict[str, Any]:
        """Pydantic's schema in standard keywords, with both the spellings of `from`."""
        found: dict[str, Any] = handler(core)
        schema = handler.resolve_ref_schema(found)
        schema["description"] = str(cls.__doc__).partition("\n")[0]
        properties, required = schema["properties"], schema.get("required", [])
        for name, declared in declarations(cls).items():
            about = properties.get(name) or properties[declared.attribute]
            properties[name] = properties[declared.attribute] = _standardise(about, declared)
        for name, other in _STANDS_IN.items():
            if name in required and other in properties:
                required.remove(name)
                either = [{"required": [name]}, {"required": [other]}]
                schema.setdefault("allOf", []).append({"anyOf": either})
        return found

    @model_validator(mode="before")
    @classmethod
    def _normalise_values(cls, values: object) -> object:
        """The values, with each choice in its own spelling, and those that follow filled in."""
        if not isinstance(values, dict):
            return values
        fields, tidy = declarations(cls), {}
        for name, value in values.items():
            if name in fields and (fields[name].choices or fields[name].holds is bool):
                with suppress(ValueError):  # the field itself reports it
                    value = fields[name].read(value)
            tidy[name] = str(value).lower() if isinstance(value, bool) else value  # not 0 or 1
        return cls._fill_in(tidy)

    @classmethod
    def _fill_in(cls, values: dict[str, object]) -> dict[str, object]:
        """The values, with those filled in that follow from the others."""
        return values

    @classmethod
    def _explain_unknown(cls, name: str, fields: Collection[str]) -> str:
        """The fault of an unknown name: which of `fields` was meant, or else how to keep it."""
        if "extra" in fields and not find_nearest(name, fields):
            return f'no such field; to carry it to the report, write extra = {{ {name} = "..." }}'
        return f"no such field; {suggest(name, fields)}"

    @classmethod
    def _convert_error(cls, error: ErrorDetails, values: Mapping[str, object]) -> Iterator[Fault]:
        cause = error.get("ctx", {}).get("error")
        if isinstance(cause, PlanError):
            yield from cause.found
            return
        steps = (step for step in error["loc"] if step not in (_ONE, _EACH))
        path = ["from" if step == "from_" else str(step) for step in steps]
        if path and path[0] in declarations(cls):
            text = _word_error(error, declarations(cls)[path[0]])
        else:
            text = str(cause or cls._explain_unknown(path[0], declarations(cls)))
        yield Fault(".".join(path), text, part=cls.part, name=name_in_faults(cls.part, values))


def copy_unchecked(record: _Model, **fields: object) -> _Model:
    """A copy of the record with these fields, which are not read or checked again."""
    return BaseModel.model_copy(record, update=fields)


def name_in_faults(part: Part, values: Mapping[str, object]) -> str:
    """What a record with these values, some of which are bad, is called. It may have no name."""
    if part == "change":
        return str(values.get("link") or values.get("demand") or "")
    return "" if part == "setting" else str(values.get("name", ""))


def _standardise(about: dict[str, Any], declared: Declaration) -> dict[str, Any]:
    """A field's JSON schema, with standard bounds, and a default and an example that fit it."""
    about.pop("since", None)
    for form in (about, *about.get("anyOf", ())):
        form.update({_BOUNDS[bound][1]: form.pop(bound) for bound in _BOUNDS if bound in form})
    if isinstance(declared.default, FieldValue):
        about["default"] = str(declared.default)
    if declared.example:
        is_literal = declared.holds in (int, float, bool)
        about["examples"] = [json.loads(declared.example) if is_literal else declared.example]
    return about


def _word_error(error: ErrorDetails, declared: Declaration) -> str:
    """One of pydantic's errors, as a planner would want it put."""
    value, context = error["input"], error.get("ctx", {})
    if error["type"] in ("missing", "string_too_short"):
        example = declared.example
        return "is missing; " + (f"give it, like '{example}'" if example else "fill it in")
    if error["type"] == "string_too_long":
        return f"is longer than {context['max_length']} characters; shorten it"
    if error["type"] == "literal_error":
        return f"'{value}' is not a choice; {suggest(str(value), declared.choices)}"
    if "error" in context:
        # A time may be of milliseconds or of months, so the field's own example says more.
        return str(context["error"]).replace(f"like '{Time.example}'", f"like '{declared.example}'")
    for bound in _BOUNDS.keys() & context.keys():
        kind = declared.holds.kind if issubclass(declared.holds, Amount) else "number"
        limit = format_quantity(context[bound], kind if context[bound] else "number")
        return f"'{value}' is out of range; it must be {_BOUNDS[bound][0]} {limit}"
    shape = _TYPES_IN_WORDS.get(error["type"].partition("_")[0])
    return f"'{value}' is not {shape}" if shape else error["msg"]
