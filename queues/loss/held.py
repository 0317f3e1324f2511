"""The capacity that streams of calls hold, as an environment for the flows beside them."""

from dataclasses import dataclass

import numpy as np

from queues.arguments import Floats
from queues.loss.streams import CallStream
from queues.loss.traffic import WORK_FOR_SEVERAL


@dataclass(frozen=True)
class HeldCapacity:
    """The capacity that calls hold in a pool: its `values`, and their probabilities, `weights`."""

    values: Floats
    weights: Floats
    streams: tuple[CallStream, ...]
    pool: float

    @property
    def swings(self) -> tuple[tuple[float, float], ...]:
        """The variance and the correlation time of each independent part, with no limit."""
        return tuple(swing for stream in self.streams for swing in stream.swings())

    def chain(self, most_states: int) -> tuple[Floats, Floats, Floats] | None:
        """The exact chain: the rates between its states, their occupancies and probabilities.

        None if it has more states than this, or if calls overflow, which it could only fit.
        """
        from queues.loss.stream_chain import full_chain

        if not self.streams or any(stream.peakedness > 1 for stream in self.streams):
            return None
        found = full_chain(self.streams, self.pool, min(3e4 * most_states, WORK_FOR_SEVERAL))
        if found is None or len(held := np.flatnonzero(found.weights > 1e-13)) > most_states:
            return None
        rates = np.maximum(found.generator.toarray()[np.ix_(held, held)], 0.0)
        return rates, found.values[held], found.weights[held] / found.weights[held].sum()
