"""Runs the guides to cheap scores and to sparse matrices."""

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from .test_guides import follow, made_up_edges

SIZE, DAMPING, EPSILON = 200, 0.85, 1e-4
IDS = {
    "integers": 2**60 + 3 * np.arange(SIZE),  # which float64 would merge
    "text": np.array(["007", "7", "a,b", "né", *(f"n{node}" for node in range(4, SIZE))]),
}


def write_edges(ids):
    """Returns the PPR matrix and the degrees. The last node has only a loop, so it is isolated."""
    edges = made_up_edges()
    edges = edges[(edges < SIZE - 1).all(axis=1)]
    table = pd.DataFrame(ids[[*edges, [SIZE - 1] * 2]], columns=["source", "target"])
    table.to_csv("edges.csv", index=False)
    dense = np.zeros((SIZE, SIZE))
    dense[tuple(edges.T)] = dense[tuple(edges.T[::-1])] = 1
    degree = dense.sum(1)
    step = (dense + np.diag(degree == 0)) / np.maximum(degree, 1)[:, None]
    return (1 - DAMPING) * np.linalg.inv(np.eye(SIZE) - DAMPING * step), degree


@pytest.mark.parametrize("kind", IDS)
def test_matrices(walkbound, kind):
    ppr, degree = write_edges(IDS[kind])
    _, names = follow("matrices.md", walkbound)

    order = pd.Index(IDS[kind]).get_indexer(names["nodes"].to_pylist())
    assert set(order) == {*np.flatnonzero(degree), SIZE - 1}
    matrix, truth = sparse.load_npz("ppr.npz").toarray(), ppr[np.ix_(order, order)]
    held, missing = matrix > 0, truth - matrix
    assert held.diagonal().all()
    assert held.sum(1).max() == 32
    assert ((missing >= -1e-14) & (missing <= EPSILON * degree[order] + 1e-12))[held].all()
    assert matrix.sum(1).min() > 0.7

    (senders, receivers), features = names["edge_index"], np.arange(1.0, order.size + 1)
    assert names["edge_index"].dtype == np.int64
    gathered = np.bincount(receivers, names["edge_weight"] * features[senders])
    assert gathered == pytest.approx(matrix @ features, rel=1e-6)


def test_cheap_scores(walkbound):
    ppr, _ = write_edges(np.arange(SIZE))
    follow("cheap-scores.md", walkbound)

    for name in ("digits", "near", "short"):
        rows = pd.read_parquet(f"{name}.parquet").dropna()
        truth = ppr[rows.source, rows.target.astype(int)]
        assert set(rows.ppr_status) == {"ok"}
        assert (rows.ppr_lower <= truth + 1e-14).all()
        assert (truth <= rows.ppr_upper + 1e-14).all() == (name != "short")
