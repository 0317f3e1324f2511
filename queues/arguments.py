"""Array types, and the checks that public functions make on their arguments."""

import math
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Complexes: TypeAlias = NDArray[np.complex128]
Integers: TypeAlias = NDArray[np.int64]


def require_positive(**values: float) -> None:
    """Raise ValueError unless each value is finite and above zero."""
    for name, value in values.items():
        if not 0 < value < math.inf:
            raise ValueError(f"{name} must be finite and above 0, not {value}")


def require_nonnegative(**values: float) -> None:
    """Raise ValueError unless each value is finite and at least zero."""
    for name, value in values.items():
        if not 0 <= value < math.inf:
            raise ValueError(f"{name} must be finite and at least 0, not {value}")


def require_count(least: int = 0, /, **values: float) -> None:
    """Raise ValueError unless each value is a whole number of at least `least`."""
    for name, value in values.items():
        if not (least <= value < math.inf and value == int(value)):
            raise ValueError(f"{name} must be a whole number of at least {least}, not {value}")


def require_fraction(**values: float) -> None:
    """Raise ValueError unless each value lies strictly between 0 and 1."""
    for name, value in values.items():
        if not 0 < value < 1:
            raise ValueError(f"{name} must lie between 0 and 1, not {value}")
