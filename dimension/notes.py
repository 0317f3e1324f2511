"""Warnings as records, worded for whoever reads them: a user of the command, or of Python."""

import json
import re
import shlex
from collections.abc import Container, Iterable, Mapping, Sequence, Sized
from functools import partial
from pathlib import Path
from string import Formatter
from typing import Any, Literal, Self, TypeAlias

#: Who reads a text, which decides whether it names an option as a flag or as an argument.
Audience: TypeAlias = Literal["command", "python"]

_BOOLEANS = {"on": True, "yes": True, "no": False}


class Note(str):
    """A warning, or a fault that names an option. As a string it is worded for Python.

    Code tells notes apart by `code`, and never by their words.

    Parameters
    ----------
    code
        The kind of note, such as ``"stale-loads"``.
    template
        Its wording, as for `str.format`. Users' text goes in `values`, never in here. An option
        is a field too: ``{--unit}`` names one, ``{--last:4weeks}`` and ``{--start:{month}}`` give
        it a value, and ``{--bursts:on}`` is a switch.
    link
        The link that it is about, if there is one; ``{link}`` in the template.
    **values
        What fills the other fields. One may be a note itself.

    Examples
    --------
    >>> note = Note("old-loads", "'{link}' has grown; give {--last:4weeks}", link="a")
    >>> print(note.code, note.link, note, worded(note, "command"), sep=" | ")
    old-loads | a | 'a' has grown; give last="4weeks" | 'a' has grown; give --last 4weeks
    """

    code: str
    template: str
    link: str | None
    values: Mapping[str, object]

    def __new__(
        cls, code: str, template: str, /, link: str | None = None, **values: object
    ) -> Self:
        note = super().__new__(cls, _Wording("python").format(template, link=link, **values))
        note.code, note.template, note.link, note.values = code, template, link, values
        return note

    def __reduce__(self) -> tuple[Any, ...]:
        return partial(Note, self.code, self.template, self.link, **self.values), ()

    def with_values(self, **values: object) -> "Note":
        """The same note with these values in place of its own."""
        return Note(self.code, self.template, self.link, **{**self.values, **values})


def worded(text: str, audience: Audience) -> str:
    """A note as this audience should read it. Any other text stays as it is."""
    if not isinstance(text, Note):
        return text
    return _Wording(audience).format(text.template, link=text.link, **text.values)


def has_code(text: str, *codes: str) -> bool:
    """Whether a text is a note of one of these kinds."""
    return isinstance(text, Note) and text.code in codes


def join_notes(separator: str, texts: Iterable[str]) -> Note:
    """As `str.join`, but notes stay notes. The whole has the code of the first of them."""
    parts = {f"part{at}": text for at, text in enumerate(texts)}
    code = next((part.code for part in parts.values() if isinstance(part, Note)), "text")
    return Note(code, separator.join(f"{{{name}}}" for name in parts), None, **parts)


def count_rest(items: Sized, named: int = 1, form: str = " and {} more") -> str:
    """The words for the items after the first few, which are `named`; empty if there are none.

    >>> count_rest("abc"), count_rest("abc", 3), count_rest(range(1500), form=" (and {} more)")
    (' and 2 more', '', ' (and 1,499 more)')
    """
    return form.format(f"{len(items) - named:,}") if len(items) > named else ""


def note_records(records: Sequence[Any], code: str, template: str, **values: object) -> Note:
    """A note in which ``{who}`` names the first of these records of a plan, and counts the rest."""
    part, name = records[0].part, vars(records[0]).get("name")
    who = f"{part} '{name}'" + count_rest(records)
    return Note(code, template, name if part == "link" else None, who=who, **values)


def locate_fault(place: str, error: Exception) -> Note:
    """The cause of an error after its place. An option in it can still be worded as a flag."""
    return join_notes(" ", [place, *error.args[:1]])


def hold_files(text: Any, files: Container[str]) -> Any:
    """The same words, with a `Path` wherever a text or a note's value starts with one of `files`.

    >>> note = hold_files(Note("footer", "{place}: is odd", place="a.csv, line 9"), {"a.csv"})
    >>> note, note.values["place"].values["file"].stem
    ('a.csv, line 9: is odd', 'a')
    """
    if isinstance(text, Note):
        return text.with_values(**{name: hold_files(v, files) for name, v in text.values.items()})
    for end in re.finditer(r":|, | and |$", text) if isinstance(text, str) else ():
        if (file := text[: end.start()]) in files:
            return Note("place", "{file}{rest}", file=Path(file), rest=text[end.start() :])
    return text


class _Option(str):
    """The name of an option, as the flag is spelled: ``--lead-time``."""


class _Wording(Formatter):
    """Fills a note's template for one audience."""

    def __init__(self, audience: Audience) -> None:
        self._audience: Audience = audience

    def get_value(self, key: int | str, args: Sequence[Any], kwargs: Mapping[str, Any]) -> Any:
        return _Option(key) if str(key).startswith("--") else kwargs[str(key)]

    def format_field(self, value: Any, format_spec: str) -> str:
        if not isinstance(value, _Option):
            plain = worded(value, self._audience) if isinstance(value, Note) else value
            return format(plain, format_spec)
        if self._audience == "command":
            return value if format_spec in ("", "on") else f"{value} {shlex.quote(format_spec)}"
        name = value.removeprefix("--").replace("-", "_")
        given = _BOOLEANS.get(format_spec, json.dumps(format_spec, ensure_ascii=False))
        return f"{name}={given}" if format_spec else name
