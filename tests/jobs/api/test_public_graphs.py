"""Whole jobs on graphs as they were published, checked by direct solves."""

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from pyarrow import csv
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu
from walkbound.jobs import load_graph, recommend, score_columns, score_pairs

from ... import oracle
from ...shared_data import public_graph
from ..api_support import check_list, holds, lists_of

ALPHA = 0.0042  # about half its limit on Enron


def factor(matrix):
    return splu(sparse.csc_array(matrix), "MMD_AT_PLUS_A", 0, options={"SymmetricMode": True})


def unit(size, node):
    return (np.arange(size) == node).astype(float)


@pytest.fixture(scope="module")
def enron():
    """The graph, and the same edges as a matrix. Its ids are 0, 1, 2 and so on."""
    path = public_graph("email-Enron.txt.gz")
    first, second = np.loadtxt(path, np.int64).T
    return load_graph(path), sparse.csr_array((np.ones(first.size), (first, second)))


@pytest.fixture(scope="module")
def katz_factor(enron):
    return factor(sparse.eye_array(enron[1].shape[0]) - ALPHA * enron[1])


def test_enron_pairs_from_parquet_to_parquet(enron, katz_factor, tmp_path):
    graph, matrix = enron
    size = matrix.shape[0]
    sources, targets = np.random.default_rng(0).integers(size, size=(2, 20_000))
    pq.write_table(pa.table({"source": sources, "target": targets}), tmp_path / "pairs.parquet")
    options = {"measure": "katz,commute", "alpha": ALPHA}
    summary = score_pairs(graph, tmp_path / "pairs.parquet", out=tmp_path / "out", **options)
    _, component = connected_components(matrix)
    joined = int((component[sources] == component[targets]).sum())
    assert list(summary.counts.values()) == [{"ok": joined, "disconnected": 20_000 - joined}] * 2

    degree = matrix.sum(1)
    grounds = np.isin(np.arange(size), np.unique(component, return_index=True)[1])
    laplacian = factor(sparse.diags_array(degree + grounds) - matrix)
    by_mmq = score_pairs(graph, np.stack([sources, targets], 1)[:60], method="mmq", **options)
    for row in pq.read_table(tmp_path / "out").slice(0, 60).to_pylist() + by_mmq.to_pylist():
        source, target = row["source"], row["target"]
        if component[source] == component[target]:
            dipole = unit(size, source) - unit(size, target)
            volume = degree[component == component[source]].sum()
            assert holds(row, "commute", volume * dipole @ laplacian.solve(dipole), 1e-9)
            katz = katz_factor.solve(unit(size, source))[target]
            assert row["katz_lower"] * (1 - 1e-9) <= katz <= row["katz_upper"] * (1 + 1e-9)


def test_enron_columns(enron, katz_factor):
    graph, matrix = enron
    size = matrix.shape[0]
    sources = np.random.default_rng(1).integers(size, size=2000)
    result = score_columns(graph, sources, alpha=ALPHA)
    assert set(result["katz_status"].to_pylist()) == {"ok"}
    lists = lists_of(result)
    assert [rows[0]["source"] for rows in lists] == sources.tolist()
    for source, rows in zip(sources[:30], lists, strict=False):
        truth = katz_factor.solve(unit(size, source)) - unit(size, source)
        rivals = [node for node in np.argsort(-truth)[:200] if truth[node] > 0 and node != source]
        check_list(rows, "katz", truth, {*rivals, *(row["target"] for row in rows)}, 10)


def test_movielens_users_get_ten_movies_that_they_have_not_rated():
    path = public_graph("ml-latest-small-ratings.csv.gz")
    ratings = csv.read_csv(path)
    users, rows = np.unique(ratings["userId"], return_inverse=True)
    movies, columns = np.unique(ratings["movieId"], return_inverse=True)
    rated = sparse.csr_array((np.ones(rows.size), (rows, columns))).toarray()
    alpha = 0.5 / np.sqrt(oracle.radius(rated @ rated.T))
    truth = np.linalg.solve(np.eye(users.size) - alpha**2 * rated @ rated.T, alpha * rated)

    result = recommend(path, bipartite=True, alpha=alpha)
    assert result["source"].to_pylist() == np.repeat(users, 10).tolist()
    assert set(result["katz_status"].to_pylist()) == {"ok"}
    listed = np.searchsorted(movies, result["target"]).reshape(-1, 10)
    assert (movies[listed].ravel() == result["target"].to_numpy()).all()
    assert not np.take_along_axis(rated, listed, 1).any()
    scores = np.take_along_axis(truth, listed, 1)
    assert (
        oracle.misses(
            result["katz_lower"].to_numpy(), scores.ravel(), result["katz_upper"].to_numpy(), 1e-10
        )
        == []
    )
    best = -np.sort(-np.where(rated, 0, truth), 1)[:, :10]
    np.testing.assert_allclose(scores, best, rtol=1e-4)
