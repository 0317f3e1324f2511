"""Rerouting only what a failure touches, against routing the whole network without its links."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from dimension.network.topology import Failure, Topology


@settings(max_examples=150, deadline=None, derandomize=True)
@given(st.integers(0, 10**6), st.integers(3, 25), st.integers(1, 4), st.sampled_from([1, 3, 100]))
def test_loads_and_cuts_are_those_of_routing_anew(seed, nodes, down, metrics):
    rng = np.random.default_rng(seed)
    ends = [(node, rng.integers(node)) for node in range(1, nodes)]
    ends = np.array(ends + [rng.choice(nodes, 2, replace=False) for _ in range(nodes)])
    arcs = np.hstack([ends, ends[:, ::-1]]).reshape(-1, 2)
    demands = np.argwhere((rng.random((nodes, nodes)) < 0.5) & ~np.eye(nodes, dtype=bool))
    demands = np.vstack([demands, [(0, 1)]])
    topology = Topology(arcs, rng.integers(1, metrics + 1, len(arcs)) / 10, demands)
    rows = rng.lognormal(0, 3, (len(demands), 2)) * (rng.random((len(demands), 2)) < 0.7)
    failures = [
        Failure("", frozenset(rng.choice(len(ends), down, replace=False).tolist()))
        for _ in range(5)
    ]
    found = topology.carry(topology.add_up(rows), failures)
    for failure, (loads, cut_off) in zip(failures, found, strict=True):
        shares = topology.routing_matrix(failure)
        np.testing.assert_allclose(loads, shares @ rows, rtol=1e-9, atol=1e-13 * rows.sum())
        assert ((loads == 0) == (shares @ rows == 0)).all()
        assert cut_off.tolist() == np.flatnonzero(shares.sum(axis=0) == 0).tolist()
