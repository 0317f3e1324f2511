"""Where a node is drawn."""

from typing import NamedTuple


class Position(NamedTuple):
    """Longitude `x` and latitude `y` in degrees or, unless `geographic`, a point of a drawing.

    In either, `x` grows to the right and `y` upwards.
    """

    x: float
    y: float
    geographic: bool = True
