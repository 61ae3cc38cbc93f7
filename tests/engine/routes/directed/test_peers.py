"""Published directed graphs, against NetworkX and igraph."""

from functools import cache

import igraph
import networkx as nx
import numpy as np
import pytest
from walkbound.jobs import load_graph, score_columns, score_pairs

from tests.shared_data import public_graph

GRAPHS = pytest.mark.parametrize(
    "name", ["wiki-Vote", pytest.param("web-NotreDame", marks=pytest.mark.slow)]
)
METHODS = pytest.mark.parametrize("method", ["push", "cg", "index"])
PEER_ERROR = 1e-10  # absolute; both peers iterate, and stop well within it
TOP = 10


@cache
def published(name):
    """(ours, ids, arcs between their positions, two sources that reach far)."""
    path = public_graph(f"{name}.txt.gz")
    ids, arcs = np.unique(np.loadtxt(path, np.int64), return_inverse=True)
    arcs = arcs.reshape(-1, 2)
    return load_graph(path, directed=True), ids, arcs, [int(arcs[0, 0]), int(arcs[5000, 0])]


@cache
def by_igraph(name):
    _, ids, arcs, sources = published(name)
    graph = igraph.Graph(ids.size, arcs, directed=True)
    return [np.array(graph.personalized_pagerank(reset_vertices=[each])) for each in sources]


def assert_within(table, measure, values):
    assert set(table[f"{measure}_status"].to_pylist()) <= {"ok", "disconnected"}
    assert (table[f"{measure}_lower"].to_numpy() <= values + PEER_ERROR).all()
    assert (values - PEER_ERROR <= table[f"{measure}_upper"].to_numpy()).all()


def as_networkx(name):
    _, ids, arcs, _ = published(name)
    graph = nx.empty_graph(ids.size, nx.DiGraph)
    graph.add_edges_from(arcs.tolist())
    return graph


def whole_row(name, **options):
    graph, ids, _, sources = published(name)
    pairs = {"source": np.full(ids.size, ids[sources[0]]), "target": ids}
    return score_pairs(graph, pairs, **options)


@GRAPHS
@METHODS
def test_ppr_lists_are_igraphs(name, method):
    graph, ids, _, sources = published(name)
    for source, scores in zip(sources, by_igraph(name), strict=True):
        table = score_columns(graph, [int(ids[source])], measure="ppr", top_k=TOP, method=method)
        listed = np.searchsorted(ids, table["target"].to_numpy())
        assert listed.size == TOP
        assert_within(table, "ppr", scores[listed])
        assert np.delete(scores, [source, *listed]).max() <= scores[listed].min() * (1 + 1e-4)


@GRAPHS
def test_a_row_of_ppr_is_networkxs_and_igraphs(name):
    _, ids, _, sources = published(name)
    start = {sources[0]: 1}
    found = nx.pagerank(as_networkx(name), 0.85, start, max_iter=500, tol=1e-12 / ids.size)
    for method in ("auto", "index"):
        table = whole_row(name, measure="ppr", method=method)
        assert_within(table, "ppr", np.array(list(found.values())))
        assert_within(table, "ppr", by_igraph(name)[0])


@GRAPHS
def test_a_row_of_katz_is_networkxs(name):
    _, ids, _, sources = published(name)
    alpha, start = 0.0005, dict.fromkeys(range(ids.size), 0) | {sources[0]: 1}
    found = nx.katz_centrality(
        as_networkx(name), alpha, start, tol=1e-11 / ids.size, normalized=False
    )
    values = np.array([found[node] - start[node] for node in range(ids.size)])
    for method in ("auto", "index"):
        assert_within(whole_row(name, alpha=alpha, method=method), "katz", values)
