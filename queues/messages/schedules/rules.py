"""What a server can do, and the rule by which it picks what to do next."""

import math
from collections.abc import Callable, Hashable, Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Generic, Literal, TypeVar

from queues.arguments import require_count
from queues.distributions import Distribution

State = TypeVar("State", bound=Hashable)


@dataclass(frozen=True)
class ServerActivity:
    """What the server does in one state of a schedule.

    It can `send` the first waiting message or be `away`, for a `duration` that is drawn afresh, or
    for no time if that is None. Or it can be `idle` until the next arrival.

    Meanwhile each arrival is let in with chance `admitted`, and brings k + 1 messages with chance
    `batch[k]`. `held` counts messages that have been sent but keep their places until the rest of
    their batch is sent; they leave when a state with none held follows. Results are summed over
    the states that share a `phase`.
    """

    kind: Literal["send", "away", "idle"]
    duration: Distribution | None = None
    _: KW_ONLY
    phase: Hashable = 0
    admitted: float = 1.0
    batch: tuple[float, ...] = (1.0,)
    held: int = 0

    def __post_init__(self) -> None:
        if self.kind not in ("send", "away", "idle"):
            raise ValueError(f"kind must be send, away or idle, not {self.kind!r}")
        if not 0 <= self.admitted <= 1:
            raise ValueError(f"admitted must lie from 0 to 1, not {self.admitted}")
        if self.kind == "idle" and (self.duration or not self.admitted):
            raise ValueError("idling ends at an arrival: give it no duration, and admit some")
        object.__setattr__(self, "batch", tuple(self.batch))
        require_chances("batch", *self.batch)
        require_count(held=self.held)


@dataclass(frozen=True)
class MarkovSchedule(Generic[State]):
    """A server's `activities`, by state, and the rule that takes it from one to the next.

    When an activity ends with n messages left to send, `after(state, n)` gives the next state, or
    a dict from states to their chances. It must treat every n from `horizon` up alike. The server
    begins in the first state, with an empty queue.

    Messages are sent in order of arrival. Setting `looks_behind` to False promises that later
    arrivals never change a message's wait, which makes percentiles quicker.
    """

    activities: Mapping[State, ServerActivity]
    after: Callable[[State, int], State | Mapping[State, float]]
    horizon: int = 1
    looks_behind: bool = True

    def __post_init__(self) -> None:
        require_count(1, horizon=self.horizon)
        if not any(activity.kind == "send" for activity in self.activities.values()):
            raise ValueError("a schedule needs a state in which the server sends")

    def chances(self, state: State, waiting: int) -> Mapping[State, float]:
        """The chance of each next state."""
        chosen = self.after(state, waiting)
        chances = chosen if isinstance(chosen, Mapping) else {chosen: 1.0}
        if chances is chosen:
            require_chances(f"after({state!r}, {waiting})", *chances.values())
        for following in chances:
            if following not in self.activities:
                raise ValueError(f"after({state!r}, {waiting}) gives {following!r}, not a state")
        return chances


def require_chances(name: str, *chances: float) -> None:
    """Raise ValueError unless these are the chances of a distribution."""
    if not (math.isclose(sum(chances), 1) and min(chances) >= 0):
        raise ValueError(f"{name} must give chances that sum to 1, not {chances}")
