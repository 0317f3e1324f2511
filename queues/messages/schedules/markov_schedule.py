"""What a server can do, and the rule by which it picks what to do next."""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Generic, Literal, TypeVar

from queues.arguments import as_count, require_chances, require_probability
from queues.distributions import Distribution

State = TypeVar("State", bound=Hashable)


@dataclass(frozen=True)
class ServerActivity:
    """What the server does in one state of a `MarkovSchedule`.

    Parameters
    ----------
    kind : {"send", "away", "idle"}
        It sends the first waiting message, is away, or idles until the next arrival.
    duration : Distribution, optional
        How long it sends or is away, drawn afresh each time. None is no time. Idling has none.
    phase : hashable, optional
        Results are summed over the states that share a phase.
    admitted : float, optional
        The chance that an arrival meanwhile is let in.
    batch : tuple of float, optional
        The chances that an arrival brings 1, 2, ... messages.
    held : int, optional
        Messages that have been sent but keep their places until the rest of their batch is sent.
        They leave when a state with none held follows.
    most_arrivals : int, optional
        Only the first so many messages that come during one such activity are let in.

    Raises
    ------
    ValueError
        If `kind` is unknown, a chance or count is out of range, or idling is given a duration.

    Notes
    -----
    See Wortman (1988), chapter 2, and for the arrivals Roughan (1993), section 3.4.

    Examples
    --------
    >>> from queues import Deterministic
    >>> ServerActivity("away", Deterministic(0.5), phase="asleep", admitted=0.9).plain_arrivals
    False
    """

    kind: Literal["send", "away", "idle"]
    duration: Distribution | None = None
    _: KW_ONLY
    phase: Hashable = 0
    admitted: float = 1.0
    batch: tuple[float, ...] = (1.0,)
    held: int = 0
    most_arrivals: int | None = None

    def __post_init__(self) -> None:
        if self.kind not in ("send", "away", "idle"):
            raise ValueError(f"kind must be send, away or idle, not {self.kind!r}")
        require_probability(admitted=self.admitted)
        if self.kind == "idle" and (self.duration or not self.admitted):
            raise ValueError("idling ends at an arrival: give it no duration, and admit some")
        object.__setattr__(self, "batch", tuple(map(float, self.batch)))
        require_chances("batch", *self.batch)
        object.__setattr__(self, "held", as_count("held", self.held))
        if self.most_arrivals is not None:
            if self.kind == "idle":
                raise ValueError("idling ends at the first arrival, so it takes no most_arrivals")
            most = as_count("most_arrivals", self.most_arrivals, 1)
            object.__setattr__(self, "most_arrivals", most)

    @property
    def plain_arrivals(self) -> bool:
        """Whether messages arrive singly meanwhile, and all are let in."""
        return self.admitted == 1 and self.batch == (1.0,) and self.most_arrivals is None


@dataclass(frozen=True)
class MarkovSchedule(Generic[State]):
    """A server's states, and the rule that takes it from one to the next, for `scheduled_queue`.

    Parameters
    ----------
    activities : mapping
        A `ServerActivity` for each state. The server begins in the first, with an empty queue.
        Messages are sent in order of arrival.
    after : callable
        When an activity ends with n messages left to send, `after(state, n)` gives the next state,
        or a dict from states to their chances.
    horizon : int, optional
        The rule must treat every n from this up alike.
    looks_behind : bool, optional
        False promises that later arrivals never change a message's wait, which makes percentiles
        quicker.

    Raises
    ------
    ValueError
        If no state sends, or the horizon is not a whole number from 1 up.

    Notes
    -----
    These are the Markov schedules of Wortman (1988), chapter 2.

    Examples
    --------
    >>> from queues import Exponential, scheduled_queue
    >>> states = {"idle": ServerActivity("idle"), "send": ServerActivity("send", Exponential(1.0))}
    >>> plain = MarkovSchedule(states, lambda state, waiting: "send" if waiting else "idle")
    >>> round(scheduled_queue(0.5, plain).mean_sojourn, 9)
    2.0
    """

    activities: Mapping[State, ServerActivity]
    after: Callable[[State, int], State | Mapping[State, float]]
    horizon: int = 1
    looks_behind: bool = True

    def __post_init__(self) -> None:
        object.__setattr__(self, "horizon", as_count("horizon", self.horizon, 1))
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
