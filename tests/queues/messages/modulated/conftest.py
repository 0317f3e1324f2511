"""A line of messages with exponential sizes in an environment, state by state."""

from collections import Counter
from dataclasses import dataclass
from functools import partial

import numpy as np
import pytest

TAGGED = -1


@dataclass
class LineChain:
    """States are (environment, line), where the line holds each message's stream, up to `most`."""

    listed: type
    streams: list
    generator: list
    speeds: tuple
    most: int
    preemptive: bool = False
    sources: int | None = None

    def __post_init__(self):
        self.rates = [np.broadcast_to(s.arrival_rate, len(self.speeds)) for s in self.streams]
        self.chances = self.listed([(0, ())], self.moves).stationary()

    def tagged(self, kind):
        """The chain that follows one message of a stream, and those ahead of it."""
        firsts = Counter()
        for (state, line), chance in self.chances.items():
            for k, count, rate in self.arrivals(state, line):
                if k == kind:
                    for ahead in range(count):
                        firsts[state, self.joined(line, (k,) * ahead + (TAGGED,), k)] += (
                            chance * rate
                        )
        return self.listed(firsts, partial(self.moves, kind=kind))

    def joined(self, line, newcomers, kind):
        whole, keep = line + newcomers, 0 if self.preemptive else 1
        if len(self.streams) > 1:
            rest = sorted(whole[keep:], key=lambda k: self.streams[kind if k == TAGGED else k].rank)
            whole = whole[:keep] + tuple(rest)
        return whole if kind is None else whole[: whole.index(TAGGED) + 1]

    def arrivals(self, state, line):
        for k, each in enumerate(self.streams):
            rate = self.rates[k][state] / each.group
            rate *= self.sources - len(line) if self.sources else 1
            room, stays = self.most - len(line), 1 - 1 / each.group
            for count in range(1, room + 1 if stays else min(room, 1) + 1):
                yield k, count, rate * stays ** (count - 1) * (1 - stays * (count < room))

    def moves(self, both, kind=None):
        state, line = both
        yield from (((other, line), rate) for other, rate in enumerate(self.generator[state]))
        if kind is None or len(self.streams) > 1:
            for k, count, rate in self.arrivals(state, line):
                yield (state, self.joined(line, (k,) * count, kind)), rate
        if line:
            head = self.streams[kind if line[0] == TAGGED else line[0]]
            rate = self.speeds[state] / head.size.mean * (1 - head.retransmit)
            yield None if line[0] == TAGGED else (state, line[1:]), rate


@pytest.fixture
def line_chain(listed):
    return partial(LineChain, listed)
