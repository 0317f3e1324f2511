"""The one exception that users' mistakes raise."""


class InputError(ValueError):
    """Input that cannot be used.

    Parameters
    ----------
    *faults
        Each names a place, what is wrong, and the fix. They are kept as `faults`.

    Examples
    --------
    >>> import dimension
    >>> try:
    ...     dimension.Link(name="a", capacity=100)
    ... except InputError as error:
    ...     print(*error.faults)
    link 'a', capacity: '100' has no unit; write it like '100 Mb/s'
    """

    def __init__(self, *faults: str) -> None:
        super().__init__(*faults)
        self.faults = faults

    def __str__(self) -> str:
        return "\n".join(self.faults)
