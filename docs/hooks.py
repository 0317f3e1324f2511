"""MkDocs hooks: the README as the home page, its table as the menu, and the API reference."""

import re
from importlib import import_module
from pathlib import Path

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
