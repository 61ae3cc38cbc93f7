import pickle

import networkx as nx
import numpy as np
import pyarrow as pa
import pytest
from scipy import sparse
from walkbound.engine.graph.graph import Graph
from walkbound.engine.reading.inputs.options import GraphOptions
from walkbound.engine.reading.timed_edges import read_timed_edges

from ..helpers import edges_of, load, nodes_of, refusal, said, write

MTX = "%%MatrixMarket matrix coordinate real "
ARCS = {(2, 1): 2, (2, 3): 3, (3, 3): 4}
BOTH_WAYS = {**ARCS, (1, 2): 2, (3, 2): 3}
ROWS = [(*arc, weight) for arc, weight in ARCS.items()]


def networkx(kind):
    graph = kind()
    graph.add_weighted_edges_from(ROWS)
    return graph


DIRECTED = {
    "a.mtx": MTX + "general\n3 3 3\n2 1 2\n2 3 3\n3 3 4\n",
    "out.a": "% asym posweighted\n2 1 2\n2 3 3\n3 3 4\n",
    "a.gr": "p sp 3 3\na 2 1 2\na 2 3 3\na 3 3 4\n",
    "a.graphml": "\n".join(nx.generate_graphml(networkx(nx.DiGraph))),
    "a.gml": "\n".join(nx.generate_gml(networkx(nx.DiGraph))),
    "a.gexf": "\n".join(nx.generate_gexf(networkx(nx.DiGraph))),
    "a.txt": "# Directed graph: a.txt\n# From To Weight\n2 1 2\n2 3 3\n3 3 4\n",
    "a.csv": "follower,followee,weight\n2,1,2\n2,3,3\n3,3,4\n",
}
UNDIRECTED = {
    "a.mtx": MTX + "symmetric\n3 3 3\n2 1 2\n3 2 3\n3 3 4\n",
    "b.mtx": MTX + "general\n3 3 5\n2 1 2\n1 2 2\n3 2 3\n2 3 3\n3 3 4\n",
    "out.a": "% sym posweighted\n2 1 2\n2 3 3\n3 3 4\n",
    "a.graph": "3 3 1\n2 2\n1 2 3 3\n2 3 3 4\n",
    "a.graphml": "\n".join(nx.generate_graphml(networkx(nx.Graph))),
    "a.txt": "# Undirected graph: a.txt\n# From To Weight\n2 1 2\n2 3 3\n3 3 4\n",
}


@pytest.mark.parametrize("name", DIRECTED)
def test_arcs_are_kept_or_dropped_with_a_notice(tmp_path, name):
    path = write(tmp_path, DIRECTED[name], name)
    graph = load(path, directed=True, weights_are="conductance")
    assert (edges_of(graph), graph.edge_count, said(graph)) == (ARCS, 3, "")
    assert "--directed" in said(load(path))


@pytest.mark.parametrize("name", UNDIRECTED)
def test_an_undirected_input_gives_both_arcs(tmp_path, name):
    path = write(tmp_path, UNDIRECTED[name], name)
    assert edges_of(load(path, directed=True, duplicates="sum")) == BOTH_WAYS
    graph = load(path, keep_loops=True, duplicates="sum")
    assert edges_of(graph) == {(1, 2): 2, (2, 3): 3, (3, 3): 4}
    assert (graph.edge_count, graph.loop_count, said(graph)) == (3, 1, "")


def test_python_objects():
    matrix = sparse.coo_array((list(ARCS.values()), np.array(list(ARCS)).T), shape=(4, 4))
    for source in (matrix, matrix.toarray(), networkx(nx.DiGraph), networkx(nx.MultiDiGraph)):
        assert edges_of(load(source, directed=True)) == ARCS
        assert "--directed" in said(load(source))
    assert edges_of(load(ROWS, directed=True)) == ARCS
    assert edges_of(load(networkx(nx.Graph), directed=True)) == BOTH_WAYS


@pytest.mark.parametrize(
    ("rows", "told"),
    [
        ([(1, 2), (3, 2)], False),
        ([(1, 2), (1, 2), (3, 2)], False),
        ([(1, 2), (2, 1), (2, 3), (3, 2), (3, 3)], False),
        ([(1, 2), (2, 1), (2, 3)], True),
        ([(1, 2), (2, 1), (2, 3), (2, 3)], True),
    ],
)
def test_a_plain_list_seems_directed_if_only_some_edges_go_both_ways(rows, told):
    for keep_loops in (False, True):
        assert ("--directed" in said(load(rows, keep_loops=keep_loops))) == told


@pytest.mark.parametrize("directed", [False, True])
def test_many_rows_with_loops_agree_with_a_dict(directed):
    random = np.random.default_rng(0)
    first, second = random.integers(3000, size=80_000), random.integers(40, size=80_000)
    weights = random.integers(1, 9, size=80_000)
    expected = {}
    for a, b, weight in zip(first.tolist(), second.tolist(), weights.tolist(), strict=True):
        key = (a, b) if directed else (min(a, b), max(a, b))
        expected[key] = expected.get(key, 0) + weight
    table = pa.table({"source": first, "target": second, "weight": weights})
    graph = load(table, directed=directed, keep_loops=True, duplicates="sum")
    assert edges_of(graph) == expected and graph.edge_count == len(expected)
    assert ("--directed" in said(graph)) != directed


def test_each_way_has_its_own_weight():
    rows = [("a", "b", 1), ("b", "a", 2)]
    assert edges_of(load(rows, directed=True)) == {("a", "b"): 1, ("b", "a"): 2}
    assert "--directed" in refusal(rows)
    assert "--directed" not in refusal([*rows, ("a", "b", 3)], directed=True)


def test_a_loop_that_is_kept_needs_a_length():
    rows = [(1, 1, 0.0), (1, 2, 4.0)]
    assert edges_of(load(rows, weights_are="resistance")) == {(1, 2): 0.25}
    assert "length 0" in refusal(rows, weights_are="resistance", keep_loops=True)


def test_two_sides_have_no_direction():
    assert "--directed" in refusal([(1, 2)], directed=True, bipartite=True)
    assert "--directed" in refusal(sparse.csr_array(np.ones((2, 5))), directed=True)


def test_direction_survives_every_copy():
    graph = load([(1, 2), (2, 1)], directed=True)
    assert graph.fingerprint != load([(1, 2)]).fingerprint
    for copy in (Graph.from_arrays(graph.to_arrays()), pickle.loads(pickle.dumps(graph))):
        assert copy.directed and copy.fingerprint == graph.fingerprint
    other = graph.with_edges(np.int32([1, 0]), np.int32([0, 0]), np.array([2.0, 5.0]))
    assert edges_of(other) == {(2, 1): 2, (1, 1): 5}


def test_the_largest_component_is_weak():
    graph = load([(1, 2), (2, 1), (3, 5), (4, 5)], directed=True, largest_component=True)
    assert (nodes_of(graph), edges_of(graph)) == ([3, 4, 5], {(3, 5): 1, (4, 5): 1})


@pytest.mark.parametrize(("kind", "arcs"), [("asym", ARCS), ("sym", BOTH_WAYS)])
def test_timed_rows_are_arcs(tmp_path, kind, arcs):
    path = write(tmp_path, f"% {kind} posweighted\n2 1 2 10\n2 3 3 30\n3 3 4 20\n", "out.a")
    timed = read_timed_edges(path, GraphOptions(directed=True), "time")
    assert edges_of(timed.graph) == arcs and len(timed.times) == len(arcs)
    earlier = {arc: weight for arc, weight in arcs.items() if weight != 3}
    assert edges_of(timed.graph_of(timed.times < 30)) == earlier
