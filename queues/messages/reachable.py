"""Which states of a chain lead to which."""

import numpy as np
from numpy.typing import NDArray

from queues.arguments import Floats


def reachable(links: Floats, first: int | None = None) -> NDArray[np.bool_]:
    """Whether each state (column) is the same as each (row), or follows it however indirectly.

    Given a `first` state, only its row.
    """
    reached = np.eye(len(links), dtype=bool)
    reached, linked = reached if first is None else reached[first], links > 0
    while ((more := reached | reached @ linked) != reached).any():
        reached = more
    return reached
