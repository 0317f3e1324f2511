"""The HTML file, which holds its style, its scripts and its data, and asks for nothing else."""

from collections.abc import Iterable
from functools import cache

from jinja2 import Environment, PackageLoader, StrictUndefined

from reports import colours
from reports.destination import Destination, replacing
from reports.html.blocks import Explorer, Map
from reports.html.content import Content
from reports.pages import Block
from reports.readable import printable


def html_page(title: str, subtitle: str, blocks: Iterable[Block | Explorer | Map]) -> str:
    """The whole page. Its words and figures can be read with no script; the rest needs one."""
    from plotly.offline import get_plotlyjs

    content = Content()
    parts = [content.of(block) for block in blocks if block]
    drawn = [part if part["kind"] in ("table", "charts", "map") else None for part in parts]
    return (
        _templates()
        .get_template("page.html")
        .render(
            title=printable(title, "utf-8"),
            subtitle=printable(subtitle, "utf-8"),
            parts=parts,
            data={"parts": drawn, "shared": content.shared},
            colours=colours,
            plotly=get_plotlyjs(),
        )
    )


def write_html(
    path: Destination, title: str, subtitle: str, blocks: Iterable[Block | Explorer | Map]
) -> None:
    """Write the page to a file or a binary stream, whole or not at all."""
    text = html_page(title, subtitle, blocks)
    with replacing(path) as file:
        file.write(text.encode("utf-8", "backslashreplace"))


def html_fragment(blocks: Iterable[Block]) -> str:
    """Paragraphs, headings and tables with no script, as a notebook shows them."""
    content = Content()
    parts = [content.of(block) for block in blocks if block]
    template = _templates().get_template("fragment.html")
    return template.render(parts=parts, shared=content.shared, colours=colours)


@cache
def _templates() -> Environment:
    environment = Environment(
        loader=PackageLoader("reports.html"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    options = {"separators": (",", ":"), "ensure_ascii": False, "allow_nan": False}
    environment.policies["json.dumps_kwargs"] = options
    return environment
