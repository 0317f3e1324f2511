"""Array types, and the checks that public functions make on their arguments.

Each check raises a ValueError that names the argument, and none lets a NaN through. Those named
`require_...` check numbers given by keyword; those named `as_...` also convert what they check.
"""

import math
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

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
            raise ValueError(f"{name} must lie between 0 and 1, not {value}{_as_share(value)}")


def require_probability(**values: float) -> None:
    """Raise ValueError unless each value lies from 0 to 1, both included."""
    for name, value in values.items():
        if not 0 <= value <= 1:
            raise ValueError(f"{name} must lie from 0 to 1, not {value}{_as_share(value)}")


def require_chances(name: str, *chances: float) -> None:
    """Raise ValueError unless these are the chances of a distribution."""
    if not (math.isclose(sum(chances), 1) and min(chances) >= 0):
        raise ValueError(f"{name} must give chances that sum to 1, not {chances}")


def as_count(name: str, value: float, least: int = 0) -> int:
    """A whole number of at least `least` as an int, so that 3.0 serves as 3."""
    require_count(least, **{name: value})
    return int(value)


def as_index(name: str, value: float, length: int) -> int:
    """A place in a list of this length, as an int. A negative one counts from the end."""
    if not (-length <= value < length and value == int(value)):
        raise ValueError(f"{name} must be a whole number from 0 to {length - 1}, not {value}")
    return int(value) % length


def as_floats(
    name: str, values: ArrayLike, low: float = -math.inf, high: float = math.inf
) -> Floats:
    """An array of any shape whose entries lie from `low` to `high`, which may be infinite."""
    array = _array(name, values)
    if not (inside := (array >= low) & (array <= high)).all():
        value = array[~inside].flat[0]
        if math.isnan(value):
            raise ValueError(f"{name} must be a number, not nan")
        span = f"be at least {low:g}" if high == math.inf else f"lie from {low:g} to {high:g}"
        raise ValueError(f"{name} must {span}, not {value}{_as_share(value) if high == 1 else ''}")
    return array


def as_finite(name: str, values: ArrayLike, low: float = -math.inf) -> Floats:
    """An array of any shape whose entries are finite and at least `low`."""
    array = as_floats(name, values, low)
    if np.isinf(array).any():
        raise ValueError(f"{name} must be finite")
    return array


def as_counts(name: str, values: ArrayLike, least: int = 0) -> Integers:
    """An array of any shape of whole numbers of at least `least`."""
    array = _array(name, values)
    if not (whole := (array >= least) & (array < 2.0**63) & (array == np.floor(array))).all():
        value = array[~whole].flat[0]
        raise ValueError(f"{name} must be a whole number of at least {least}, not {value}")
    return array.astype(np.int64)


def as_shaped(
    name: str, values: ArrayLike, shape: tuple[int, ...], low: float = -math.inf
) -> Floats:
    """A vector or matrix of exactly this shape, whose entries are finite and at least `low`."""
    array = as_finite(name, values, low)
    if array.shape != shape:
        raise ValueError(f"{name} must have the shape {shape}, not {array.shape}")
    return array


def as_square(name: str, values: ArrayLike, low: float = -math.inf) -> Floats:
    """A square matrix of any size from 1 up, whose entries are finite and at least `low`."""
    array = as_finite(name, values, low)
    if not (array.ndim == 2 and array.shape[0] == array.shape[1] > 0):
        raise ValueError(f"{name} must be a square matrix, not of the shape {array.shape}")
    return array


def as_transform_points(s: ArrayLike) -> Complexes:
    """Points at which a Laplace transform exists: finite, with a real part of at least 0."""
    points = np.asarray(s, dtype=complex)
    if not (np.isfinite(points).all() and (points.real >= 0).all()):
        raise ValueError("s must be finite, with a real part of at least 0")
    return points


def _array(name: str, values: ArrayLike) -> Floats:
    try:
        return np.asarray(values, dtype=float)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must hold numbers, in rows of equal length") from error


def _as_share(value: float) -> str:
    """A hint for a value that looks like a percentage."""
    return f"; for {value:g}% give {value / 100:g}" if 1 < value < 100 else ""
