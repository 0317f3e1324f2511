import dataclasses
import pickle
from functools import cached_property

import pytest

from dimension.link.model import Calls, Flows, LinkModel, replace
from queues import Exponential

VOICE = Calls("voice", 10.0, 64e3, 180.0)


def test_a_hash_is_not_sent_to_another_process():
    link = LinkModel((VOICE,), stream_capacity=1e6)
    hash(link)
    sent = pickle.dumps(link)
    assert b"_hash" not in sent
    assert {link: "found"}[pickle.loads(sent)] == "found"


def test_only_guarantees_in_a_shared_pool_block_calls():
    free, promised = (Flows("web", 1.0, Exponential(1e6), min_rate=rate) for rate in (0.0, 1e5))
    assert LinkModel((VOICE,), (free,), "integrated").calls_stand_alone
    assert LinkModel((VOICE,), (promised,), "mixed").calls_stand_alone
    assert not LinkModel((VOICE,), (promised,), "integrated").calls_stand_alone
    assert not LinkModel((), (free,)).calls_stand_alone


@dataclasses.dataclass(frozen=True)
class Trunk:
    circuits: int
    rate: float = 64e3

    @cached_property
    def capacity(self):
        return self.circuits * self.rate


def test_a_copy_equals_that_of_dataclasses():
    trunk = Trunk(30)
    assert replace(trunk, circuits=24) == dataclasses.replace(trunk, circuits=24)
    assert trunk == Trunk(30)


def test_a_copy_forgets_what_the_original_had_cached():
    trunk = Trunk(30)
    assert trunk.capacity == 1.92e6
    assert replace(trunk, circuits=24).capacity == 1.536e6


def test_an_unknown_field_is_refused():
    with pytest.raises(TypeError, match="lines"):
        replace(Trunk(30), lines=24)
