"""Link aggregation: ports in parallel, over which calls and flows are hashed at random."""

import math
from dataclasses import dataclass, replace

from dimension.link.model import LinkModel


@dataclass(frozen=True)
class Bundle:
    """`count` ports of `rate` each, of which `spares` may be down. One port is a bundle too.

    `usable` is the share of a port's rate that carries load.
    """

    rate: float
    count: int = 1
    spares: int = 0
    usable: float = 1.0

    @property
    def total(self) -> float:
        """Bits a second of all the members, before `usable`."""
        return self.rate * self.count

    @property
    def working(self) -> int:
        """The members that must carry the load; 0 if all may be down."""
        return max(0, self.count - self.spares)

    @property
    def member_capacity(self) -> float:
        """The capacity of one member that carries load."""
        return self.rate * self.usable


def one_member(link: LinkModel, members: int) -> LinkModel:
    """One of this many members: a link with an even part of the load, and of each limit.

    Splitting overflow traffic at random smooths it, so its peakedness falls towards 1.
    """
    part = link.scaled(1 / members)
    return replace(
        part,
        calls=tuple(replace(c, peakedness=1 + (c.peakedness - 1) / members) for c in part.calls),
        stream_capacity=link.stream_capacity and link.stream_capacity / members,
        max_flows=link.max_flows and math.ceil(link.max_flows / members),
    )
