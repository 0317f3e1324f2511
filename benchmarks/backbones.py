"""Seeded backbones of any size, for the benchmarks."""

import numpy as np
import pandas as pd

LINKS_PER_NODE, NEAR_NODES = 1.8, 6
MBPS_PER_NODE, MBPS_PER_ERLANG = 5000, 200


def make_backbone(count: int, seed: int = 0) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The links and the demands of `count` nodes, on a ring with chords to near ones.

    No single failure cuts a node off. Metrics are whole numbers that follow distance, so some
    paths tie. Every pair has a demand each way, by a gravity model with noise.
    """
    rng = np.random.default_rng(seed)
    places = rng.uniform(-0.5, 0.5, count) + 1j * rng.uniform(-0.5, 0.5, count)
    places = places[np.argsort(np.angle(places))]
    far = np.abs(places[:, None] - places)
    joined = {tuple(sorted((node, (node + 1) % count))) for node in range(count)}
    while len(joined) < min(LINKS_PER_NODE * count, count * (count - 1) / 2):
        node = rng.integers(count)
        joined.add(tuple(sorted((node, rng.choice(np.argsort(far[node])[1 : NEAR_NODES + 1])))))
    ends, pairs = np.array(sorted(joined)), np.argwhere(far > 0)
    sizes = rng.lognormal(0, 1, count)
    loads = sizes[pairs].prod(axis=1) * rng.lognormal(0, 0.5, len(pairs))
    loads *= MBPS_PER_NODE * count / sizes.sum() ** 2

    names = np.array([f"n{node}" for node in range(count)], dtype=object)
    links, demands = (pd.DataFrame(names[each], columns=["from", "to"]) for each in (ends, pairs))
    links["metric"] = 1 + (100 * far[tuple(ends.T)]).round().astype(int)
    links["capacity"] = "100G"
    demands["voice (Erl)"], demands["web (Mb/s)"] = loads / MBPS_PER_ERLANG, loads
    return links, demands
