import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse
from walkbound.jobs.evaluation import baselines
from walkbound.jobs.evaluation.baselines import BASELINES

from tests.graphs import dense_graphs


def by_definition(name, dense, source, target):
    out, into = ([set(np.flatnonzero(row).tolist()) for row in rows] for rows in (dense, dense.T))
    shared = sorted(out[source] & into[target])
    if name == "item_cosine":
        overlaps = [(len(out[own] & out[target]), len(out[own])) for own in out[source]]
        return sum(both / (size * len(out[target])) ** 0.5 for both, size in overlaps if both)
    return {
        "popularity": len(into[target]),
        "common_neighbours": len(shared),
        "adamic_adar": sum(1 / np.log(max(len(out[node]), 2)) for node in shared),
        "resource_allocation": sum(1 / len(out[node]) for node in shared),
    }[name]


@pytest.mark.parametrize("name", BASELINES)
@given(dense=dense_graphs(largest=12, decades=(0,)), data=st.data())
def test_lists_match_the_definition(name, dense, data):
    if name != "item_cosine" and data.draw(st.booleans(), "directed"):
        dense = dense * (np.random.default_rng(0).random(dense.shape) < 0.7)
    nodes = st.integers(0, len(dense) - 1)
    sources = np.array(sorted(data.draw(st.sets(nodes, min_size=1))), np.int32)
    first, last = sorted(data.draw(st.tuples(nodes, nodes)))
    targets = data.draw(st.sampled_from([range(len(dense)), range(first, last + 1)]))
    k = data.draw(st.sampled_from([1, 3, 2**62]))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(baselines, "BATCH_ENTRIES", data.draw(st.sampled_from([1, 7, 10**6])))
        ranking = BASELINES[name].lists(sparse.csr_array(dense), sources, targets, k)
    for row, source in enumerate(sources):
        others = [node for node in targets if node != source and not dense[source, node]]
        scores = {node: by_definition(name, dense, source, node) for node in others}
        best = sorted(filter(scores.get, others), key=lambda node: (-scores[node], node))[:k]
        listed = ranking.node[ranking.row == row].tolist()
        assert ranking.rank[ranking.row == row].tolist() == list(range(1, len(best) + 1))
        if name == "item_cosine":  # its ties depend on the order of a sum
            assert [scores[node] for node in listed] == pytest.approx([scores[n] for n in best])
        else:
            assert listed == best
