"""Whether the packages that come with this one are the ones that Python finds."""

from importlib.util import find_spec
from pathlib import Path


def hidden_package() -> str | None:
    """What to say if a user's own file hides `queues` or `reports`; None if nothing does."""
    for name in ("queues", "reports"):
        spec = find_spec(name)
        found = Path(spec.origin) if spec and spec.origin else None
        if found and not found.with_name("__init__.pyi").exists():
            mine = found.parent if found.name == "__init__.py" else found
            return f"{mine} hides the package '{name}' that dimension needs; rename it"
    return None
