"""One stream of messages in a Markov environment, and the work that it brings."""

import math
from dataclasses import KW_ONLY, dataclass
from functools import cached_property

from numpy.typing import ArrayLike

from queues.arguments import as_finite, require_positive
from queues.distributions import Deterministic, Distribution
from queues.messages.work import Work


@dataclass(frozen=True, eq=False)
class MessageStream:
    """Messages that arrive at a rate which may depend on the state of an environment.

    Parameters
    ----------
    arrival_rate : float or sequence of float
        Messages per unit time: in every state, or in each. It counts messages, not groups.
    size : Distribution
        The work in one attempt to send a message. At the speed 1 it is the time to send it.
    rank : int, optional
        The lowest goes first. Streams of one rank share a queue in order of arrival.
    group : float, optional
        The mean number that arrive together. The number is geometric, from 1 up.
    retransmit : float, optional
        The chance that an attempt fails. It is then repeated at once, with a fresh size.

    Raises
    ------
    ValueError
        If a rate is negative, `group` is below 1, or `retransmit` is not from 0 to below 1.

    Notes
    -----
    Groups are those of Roughan (1993), section 3.4 (v), and repeats are Davignon's (1974)
    feedback at entry 1, section 2.4.

    Examples
    --------
    >>> from queues import Exponential
    >>> MessageStream([2.0, 0.5], Exponential(0.3), group=4, retransmit=0.25).message.mean
    0.39999...
    """

    arrival_rate: ArrayLike
    size: Distribution
    _: KW_ONLY
    rank: int = 1
    group: float = 1.0
    retransmit: float = 0.0

    def __post_init__(self) -> None:
        as_finite("arrival_rate", self.arrival_rate, 0)
        as_finite("rank", self.rank)
        if not 1 <= self.group < math.inf:
            raise ValueError(f"group must be finite and at least 1, not {self.group}")
        if not 0 <= self.retransmit < 1:
            raise ValueError(f"retransmit must be at least 0 and below 1, not {self.retransmit}")

    @cached_property
    def message(self) -> Work:
        """The work in all the attempts at one message."""
        return Work.of(self.size).geometric_sum(1 / (1 - self.retransmit))

    @cached_property
    def whole_group(self) -> Work:
        """The work that arrives at one time."""
        return self.message.geometric_sum(self.group)

    @cached_property
    def ahead_in_group(self) -> Work:
        """The work that arrives with a message, and goes before it."""
        return self.whole_group.with_chance(1 - 1 / self.group)

    def own(self, at_size: float | None) -> Work:
        """The work in a message whose first attempt has this size, or any size."""
        if at_size is None:
            return self.message
        require_positive(at_size=at_size)
        return Work.of(Deterministic(at_size)).plus(self.message.with_chance(self.retransmit))
