"""Each field in words, for help notes and the docs. Run it to print the tables of the docs."""

from typing import get_args

from dimension.io.plans.headings import fields_of
from dimension.plan.faults import Part
from dimension.plan.fields import Elastic, Stream
from dimension.plan.record import Declaration, declarations


def help_note(declared: Declaration) -> str:
    """What a field means, how it is written and its default, in a few sentences."""
    sentences = [declared.meaning]
    if declared.choices:
        sentences.append(f"One of {', '.join(declared.choices)}")
    elif declared.example:
        sentences.append(f"For example '{declared.example}'")
    if default := default_text(declared):
        sentences.append(f"Default: {default}")
    return ". ".join(sentences) + "."


def default_text(declared: Declaration) -> str:
    """A field's default as a plan would write it; empty if it has none."""
    if declared.required or declared.default is None:
        return ""
    text = str(declared.default).removesuffix(".0")
    return text.lower() if declared.holds is bool else text


def field_table(part: Part) -> str:
    """The fields of one part of a plan, as a Markdown table."""
    lines = ["| Field | Meaning | Written as | Default |", "|---|---|---|---|"]
    stream, elastic = declarations(Stream), declarations(Elastic)
    for name, declared in fields_of(part).items():
        only = ""
        if part == "service" and (name in stream) != (name in elastic):
            only = " (stream)" if name in stream else " (elastic)"
        forms = "`, `".join(("true", "false") if declared.holds is bool else declared.choices)
        forms = forms or declared.example
        plain = {str: "text", int: "whole number", float: "number"}.get(declared.holds)
        written = f"`{forms}`" if forms else plain
        lines.append(
            f"| `{name}`{only} | {declared.meaning} | {written} | {default_text(declared)} |"
        )
    return "\n".join(lines)


if __name__ == "__main__":
    print(*map(field_table, get_args(Part)), sep="\n\n")
