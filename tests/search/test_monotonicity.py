import numpy as np

import queues
from dimension.link.model import Calls, Flows, LinkModel
from dimension.search.bounds import load_to_carry
from dimension.search.monotonicity import calls_always_fit


def test_calls_said_always_to_fit_are_all_but_never_refused():
    rng, said = np.random.default_rng(0), []
    for _ in range(100):
        erlangs, rates = 10 ** rng.uniform(-1, 3, 2), [0.1, rng.uniform(1, 10)]
        calls = tuple(
            Calls(name, a, rate, 60.0, max_blocking=0.01)
            for name, a, rate in zip("ab", erlangs, rates, strict=True)
        )
        web = Flows("web", 10 ** rng.uniform(1, 3.5), queues.Exponential(1.0))
        link = LinkModel(calls, (web,), "integrated")
        said.append(calls_always_fit(link))
        if said[-1]:
            assert max(queues.multirate_loss(erlangs, rates, load_to_carry(link)).blocking) < 1e-9
    assert 20 < sum(said) < 80
