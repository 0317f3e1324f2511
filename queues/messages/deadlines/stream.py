"""One Poisson stream of messages with deadlines, and what each rule does to an arrival."""

from dataclasses import dataclass
from typing import Literal, TypeAlias, get_args

import numpy as np

from queues.arguments import Floats, require_nonnegative
from queues.distributions import Distribution

DeadlineRule: TypeAlias = Literal["wait", "truncate", "sojourn"]


@dataclass(frozen=True)
class DeadlineClass:
    """One class of Poisson messages, for `deadline_queue`.

    Parameters
    ----------
    arrival_rate : float
        Messages per unit time.
    service : Distribution
        The time S to send one.
    deadline : Distribution, optional
        Its deadline U, from its arrival. Without one, none is refused.
    rule : {"wait", "truncate", "sojourn"}, optional
        What becomes of a message that arrives to a workload V:

        - ``wait`` (Model I) refuses it if V > U;
        - ``truncate`` (Model II) does the same, and cuts it short to min(S, U - V);
        - ``sojourn`` (Model III) refuses it if V + S > U.

    Raises
    ------
    ValueError
        If the rate is negative or not finite, or the rule is unknown.

    Notes
    -----
    The models are those of Perry and Asmussen (1995).

    Examples
    --------
    >>> from queues import Deterministic, Exponential
    >>> DeadlineClass(1.0, Exponential(1.0), Deterministic(3.0), "truncate").cuts
    True
    """

    arrival_rate: float
    service: Distribution
    deadline: Distribution | None = None
    rule: DeadlineRule = "wait"

    def __post_init__(self) -> None:
        require_nonnegative(arrival_rate=self.arrival_rate)
        if self.rule not in get_args(DeadlineRule):
            raise ValueError(
                f"rule must be one of {', '.join(get_args(DeadlineRule))}, not {self.rule!r}"
            )

    @property
    def cuts(self) -> bool:
        """Whether admitted messages may be cut short."""
        return self.deadline is not None and self.rule == "truncate"

    @property
    def overshoots(self) -> bool:
        """Whether a message may finish after its deadline."""
        return self.deadline is None or self.rule == "wait"

    @property
    def likeliest_deadline(self) -> float:
        """The deadline's largest atom, or 0 if it has none."""
        if self.deadline is None:
            return 0.0
        places, chances = self.deadline.atoms
        return float(places[chances.argmax()]) if places.size else 0.0

    def in_time(self, time: Floats) -> Floats:
        """P(U >= time). A tie within rounding is in time."""
        if self.deadline is None:
            return np.ones_like(time)
        return np.where(time > 0, self.deadline.sf(time * (1 - 4e-16)), 1.0)

    def tested(self, wait: Floats, service: Floats) -> Floats:
        """The time that must not pass the deadline for an arrival to be admitted."""
        return wait + service if self.rule == "sojourn" else wait
