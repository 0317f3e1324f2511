"""What is wrong with a plan, in a form to which a reader can add the file and the cell."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

from dimension.errors import InputError

Part: TypeAlias = Literal["service", "link", "demand", "change", "setting"]


@dataclass(frozen=True)
class Fault:
    """One fault and its fix.

    It lies in `field` (a load is ``load.web``) of the record at `index` among the plan's `part`s.
    `others` are the further fields that it rests on, and `service_field` is that of a service
    which its link does not allow.
    """

    field: str
    text: str
    others: tuple[str, ...] = ()
    part: Part = "setting"
    index: int = 0
    name: str = ""
    service_field: str = ""

    def __str__(self) -> str:
        record = f"{self.part} '{self.name}'" if self.name else ""
        subject = ", ".join(filter(None, (record, self.field.removeprefix("load."))))
        return f"{subject}: {self.text}" if subject else self.text


class PlanError(InputError):
    """The faults of a plan or of one of its records."""

    def __init__(self, *found: Fault) -> None:
        super().__init__(*map(str, found))
        self.args = self.found = found
