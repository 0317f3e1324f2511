import pickle

from dimension.link.model import Calls, Flows, LinkModel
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
