"""A random length of time that is known by its transform: a busy period, or a gap in the output."""

from dataclasses import dataclass, field

from numpy.typing import ArrayLike

from queues.arguments import Complexes, as_transform_points
from queues.inversion import Transform


@dataclass(frozen=True)
class Duration:
    """A time X with E[X] as `mean` and E[X**2] as `second_moment`. Either may be infinite."""

    mean: float
    second_moment: float
    _transform: Transform = field(repr=False, compare=False)

    def laplace(self, s: ArrayLike) -> Complexes:
        """E[exp(-s X)], for Re s >= 0."""
        points = as_transform_points(s)
        return self._transform(points.ravel()).reshape(points.shape)
