import numpy as np
import pytest
from walkbound.engine.graph.edge_sorting import pair_keys, sort_with_weights


@pytest.mark.parametrize("edges", [0, 1, 1000, 300_000])
@pytest.mark.parametrize("nodes", [1, 2, 9, 3000, 10**6, 2**31])
@pytest.mark.parametrize("skew", [1, 8])
def test_the_radix_sort_agrees_with_a_stable_sort(edges, nodes, skew):
    ends = (nodes * np.random.default_rng(edges).random((2, edges)) ** skew).astype(np.int32)
    keys = pair_keys(*ends)
    order = np.argsort(keys, kind="stable")
    sorted_keys, rows = sort_with_weights(keys, np.arange(edges, dtype=np.float64))
    assert np.array_equal(sorted_keys, keys[order])
    assert np.array_equal(rows, order)
