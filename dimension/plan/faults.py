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
    which its link does not allow. One that `is_of_the_field` shows that its column is meant as the
    field, and is not a column of the user's own with the same header.
    """

    field: str
    text: str
    others: tuple[str, ...] = ()
    part: Part = "setting"
    index: int = 0
    name: str = ""
    service_field: str = ""
    is_of_the_field: bool = False

    def __str__(self) -> str:
        record = f"{self.part} '{self.name}'" if self.name else ""
        field, _, tier = self.field.partition(".")
        field = f"{tier} subscribers" if tier and field == "subscribers" else self.field
        subject = ", ".join(filter(None, (record, field.removeprefix("load."))))
        return f"{subject}: {self.text}" if subject else self.text


class PlanError(InputError):
    """The faults of a plan or of one of its records."""

    def __init__(self, *found: Fault) -> None:
        super().__init__(*map(str, found))
        self.args = self.found = found
