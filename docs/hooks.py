"""MkDocs hooks: the README as the home page, its table as the menu, and the API reference.

Run this file to print the tables of fields that docs/plans.md holds.
"""

import re
from importlib import import_module
from pathlib import Path
from typing import get_args

from dimension.io.plans.headings import fields_of
from dimension.plan.faults import Part
from dimension.plan.fields import Elastic, Stream
from dimension.plan.record import declarations

ROOT = Path(__file__).parents[1]
PACKAGES = ("dimension", "queues", "reports")


def reference(package):
    """A page with every public name of a package."""
    module = import_module(package)
    entries = (f"::: {getattr(module, name).__module__}.{name}" for name in sorted(module.__all__))
    return "\n\n".join([f"# {package}", module.__doc__.splitlines()[0], *entries])


def from_root(name):
    """A page that stands beside the docs, with its links moved in among them."""
    text = (ROOT / name).read_text(encoding="utf-8")
    return text.replace("](docs/", "](").replace("](CONTRIBUTING.md", "](contributing.md")


def on_config(config):
    pages = re.findall(r"^\| \[(.+?)\]\((.+?)\)", from_root("README.md"), re.MULTILINE)
    models = [f"models/{path.name}" for path in sorted((ROOT / "docs/models").glob("*.md"))]
    config.nav = [
        {"Home": "index.md"},
        *({title: [page, *models] if page == "models.md" else page} for title, page in pages),
        {"Reference": [{package: f"reference/{package}.md"} for package in PACKAGES]},
    ]


def on_files(files, config):
    from mkdocs.structure.files import File

    pages = {"index.md": from_root("README.md"), "contributing.md": from_root("CONTRIBUTING.md")}
    pages |= {f"reference/{package}.md": reference(package) for package in PACKAGES}
    for path, text in pages.items():
        files.append(File.generated(config, path, content=text))


def field_table(part):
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
            f"| `{name}`{only} | {declared.meaning} | {written} | {declared.default_text} |"
        )
    return "\n".join(lines)


if __name__ == "__main__":
    print(*map(field_table, get_args(Part)), sep="\n\n")
