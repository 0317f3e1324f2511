"""Quick copies of the frozen records that a search makes by the thousand."""

from typing import TYPE_CHECKING

__all__ = ["replace"]

if TYPE_CHECKING:  # mypy checks the fields of this one, and of no other
    from dataclasses import replace
else:

    def replace(record, /, **changes):
        """`dataclasses.replace` in a fifth of the time, for a class with no `__post_init__`."""
        fields, values = record.__dataclass_fields__, record.__dict__
        if len(values) > len(fields):  # cached properties would be stale
            values = {name: values[name] for name in fields}
        copy = object.__new__(record.__class__)
        copy.__dict__.update(values, **changes)
        if len(copy.__dict__) > len(fields):
            raise TypeError(f"{record.__class__.__name__} lacks one of the fields {[*changes]}")
        return copy
