"""A brute-force chain in continuous time, written from the schedules' words and not their rules."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse import linalg


class State(NamedTuple):
    present: int
    doing: str
    memo: int = 0  # Messages still to send in this visit, or the number to leave behind.
    boosted: bool = False
    stage: int = 0
    place: int = 0  # That of a tagged message.


@dataclass
class BruteForce:
    """Services and vacations are Erlang with two stages; `boost` is (factor, above, until)."""

    rate: float
    service: float
    vacation: float
    schedule: str
    buffer: int
    limit: int = 1
    probability: float = 1.0
    boost: tuple = (1.0, np.inf, np.inf)

    def __post_init__(self):
        first = State(0, "idle" if self.schedule == "n-policy" else "away")
        self.states, generator = self._explore([first])
        balance = generator.T.tolil()
        balance[0] = 1
        self.chances = linalg.spsolve(balance.tocsc(), np.eye(1, len(self.states))[0])

    def lengths(self, event=None):
        """At any time, or just after each "departure" or "return"."""
        weights = np.zeros(self.buffer + 1)
        for state, chance in zip(self.states, self.chances, strict=True):
            weights[state.present] += chance * (event is None)
            for rate, following, name in self._moves(state):
                weights[following.present] += chance * rate * (name == event)
        return weights / (weights.sum() or 1)

    def boosted(self):
        return self.chances @ [state.boosted for state in self.states]

    def sojourn_sf(self, time):
        entries = {}
        for state, chance in zip(self.states, self.chances, strict=True):
            if state.present < self.buffer:
                tagged = self._arrival(state)._replace(place=state.present + 1)
                entries[tagged] = entries.get(tagged, 0) + chance
        states, generator = self._explore(list(entries), tagged=True)
        start = np.array([entries.get(state, 0) for state in states])
        return linalg.expm_multiply(generator.T * time, start).sum() / start.sum()

    def _explore(self, states, tagged=False):
        index, entries = {state: i for i, state in enumerate(states)}, []
        for row, state in enumerate(states):
            for rate, following, _ in self._moves(state):
                entries.append((-rate, row, row))
                if not tagged or following.place:
                    if following not in index:
                        index[following] = len(states)
                        states.append(following)
                    entries.append((rate, row, index[following]))
        rates, rows, columns = zip(*entries, strict=True)
        return states, sparse.csr_array((rates, (rows, columns)), shape=(len(states),) * 2)

    def _moves(self, state):
        if state.present < self.buffer:
            yield self.rate, self._arrival(state), "arrival"
        if state.doing == "idle":
            return
        speed = self.boost[0] if state.boosted else 1
        rate = 2 / self.vacation if state.doing == "away" else 2 * speed / self.service
        if state.stage == 0:
            yield rate, state._replace(stage=1), "stage"
        elif state.doing == "away":
            yield rate, self._look(state._replace(stage=0)), "return"
        elif self.schedule == "batch" and state.memo > 1:
            yield rate, state._replace(stage=0, memo=state.memo - 1), "stage"
        else:
            for chance, following in self._departure(state):
                yield rate * chance, following, "departure"

    def _arrival(self, state):
        state = state._replace(present=state.present + 1)
        return self._look(state) if state.doing == "idle" else state

    def _look(self, state):
        n, m = state.present, self.limit
        if n < (m if self.schedule in ("batch", "n-policy") else 1):
            return state._replace(
                doing="idle" if self.schedule in ("single", "n-policy") else "away"
            )
        memos = {"gated": n, "g-limited": min(n, m), "e-limited": m, "batch": m}
        memo = max(n - m, 0) if "decrementing" in self.schedule else memos.get(self.schedule, 0)
        return state._replace(doing="send", memo=memo)

    def _departure(self, state):
        gone = self.limit if self.schedule == "batch" else 1
        n, place = state.present - gone, max(state.place - gone, 0)
        boosted = n > self.boost[2 if state.boosted else 1]
        counts = self.schedule in ("gated", "g-limited", "e-limited", "batch")
        memo = state.memo - counts
        done = n == 0 or (memo == 0 if counts else n == memo)
        stay = 0 if done else self.probability
        if stay > 0:
            yield stay, State(n, "send", memo, boosted, 0, place)
        if stay < 1:
            doing = "idle" if self.schedule == "n-policy" else "away"
            yield 1 - stay, State(n, doing, 0, boosted, 0, place)


@pytest.fixture
def brute_force():
    return BruteForce
