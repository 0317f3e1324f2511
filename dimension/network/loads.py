"""Offered traffic as rows of numbers that add up and can be routed, and a link's load case."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from dimension.link.daily_variation import DailyVariation, DayFactor, normal_score
from dimension.link.outlook import ONE_IN_TEN
from queues.arguments import Floats

#: Scores of the days between which the sum of unlike demands is interpolated, and the least
#: difference between two of them.
_SCORES, _APART = (-3.0, -1.5, 0.0, 0.8, 1.6, 2.4, 3.2, 4.5), 0.01


@dataclass(frozen=True)
class Loading:
    """The design intensity of each service on a link in one case, and where that case first arises.

    For each service, `hops` is the length of the longest path that brings it, and `delays` the
    one-way delay of the slowest. `backward` says that the case is of the link's other direction.
    Where demands are estimated, `doubt` is the standard error of the load, over the load.
    """

    intensities: Mapping[str, float]
    days: DailyVariation = field(default_factory=DailyVariation)
    hops: Mapping[str, float] = field(default_factory=dict)
    delays: Mapping[str, float] = field(default_factory=dict)
    backward: bool = False
    direction: str | None = None
    failure: str | None = None
    doubt: float = 0.0

    @property
    def range(self) -> tuple[float, float]:
        """The factors on the load that the true one passes nine times in ten, and once."""
        return max(1 - ONE_IN_TEN * self.doubt, 0.0), 1 + ONE_IN_TEN * self.doubt


class LoadLayout:
    """The layout of a row of loads, for these services and this risk.

    A row holds each service's intensity at the design load, then each as written, then the bits a
    second of all services on a few days, from a quiet one to a very busy one. Every load is taken
    to have its busy days at the same time, so rows add. Any further columns only tell rows apart.
    """

    def __init__(self, bits: Mapping[str, float], risk: float) -> None:
        """`bits` gives each service's bits a second at an intensity of 1."""
        self.services = list(bits)
        self.design_score = normal_score(risk)
        others = (day for day in _SCORES if abs(day - self.design_score) > _APART)
        self.scores = tuple(sorted([self.design_score, *others]))
        self.bits = bits

    def make_row(self, intensities: Mapping[str, float], factor: DayFactor) -> Floats:
        """The row of a link's own load, or of a demand."""
        written = [intensities.get(name, 0.0) for name in self.services]
        design = factor.at(self.design_score)
        bits = sum(self.bits[name] * intensity for name, intensity in intensities.items())
        daily = (bits * factor.at(day) for day in self.scores)
        return np.array([*(design * each for each in written), *written, *daily])

    def design(self, rows: Floats) -> Floats:
        """The columns of the design intensities."""
        return rows[..., : len(self.services)]

    def count_bits(self, rows: Floats) -> Floats:
        """The bits a second of each row, as written."""
        count = len(self.services)
        return np.asarray(rows[:, count : 2 * count] @ list(self.bits.values()))

    def read_row(self, row: Floats) -> tuple[dict[str, float], DailyVariation]:
        """The design intensities in a row, and how its load varies."""
        count, values = len(self.services), row.tolist()
        design = dict(zip(self.services, values, strict=False))
        factors = tuple(
            (name, intensity / written)
            for (name, intensity), written in zip(design.items(), values[count:], strict=False)
            if intensity != written
        )
        daily = row[2 * count :][: len(self.scores)]
        if daily[-1] <= daily[0] * (1 + 1e-9):
            return design, DailyVariation(factors)
        logs = np.log(daily / daily[self.scores.index(self.design_score)])
        return design, DailyVariation(factors, self.scores, tuple(logs.tolist()))
