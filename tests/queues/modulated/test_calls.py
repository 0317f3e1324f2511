import numpy as np
import pytest

import queues
from queues.sharing.modulated.calls import exact_chain
from queues.sharing.modulated.reduction import CallGroup

GROUP = CallGroup(erlangs=(3.0, 1.2), rates=(1.0, 2.5), holdings=(2.0, 30.0))


def test_the_exact_chain_has_the_moves_of_the_calls():
    mixes = [(a, b) for a in range(9) for b in range(4) if a + 2.5 * b <= 8]
    moves = np.zeros((len(mixes), len(mixes)))
    for at, (a, b) in enumerate(mixes):
        steps = {(a + 1, b): 1.5, (a, b + 1): 0.04, (a - 1, b): a / 2, (a, b - 1): b / 30}
        for mix in steps.keys() & set(mixes):
            moves[at, mixes.index(mix)] = steps[mix]
    chain = exact_chain(GROUP, 8, most_states=100)
    assert chain.occupancy.tolist() == [a + 2.5 * b for a, b in mixes]
    assert chain.flux / chain.probabilities[:, None] == pytest.approx(moves)
    refused = [chain.probabilities[chain.occupancy + rate > 8].sum() for rate in GROUP.rates]
    assert refused == pytest.approx(queues.multirate_loss(GROUP.erlangs, GROUP.rates, 8).blocking)


def test_too_many_mixes_give_no_chain():
    assert exact_chain(GROUP, 8, most_states=10) is None
    assert exact_chain(GROUP, 800, most_states=10) is None
