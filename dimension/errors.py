"""The one exception that users' mistakes raise."""


class InputError(ValueError):
    """Input that cannot be used. Each of `faults` names a place, what is wrong, and the fix."""

    def __init__(self, *faults: str) -> None:
        super().__init__(*faults)
        self.faults = faults

    def __str__(self) -> str:
        return "\n".join(self.faults)
