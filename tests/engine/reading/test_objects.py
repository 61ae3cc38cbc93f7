import collections
import copy

import duckdb
import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from scipy import sparse
from walkbound.engine.reading.inputs.options import TableOptions
from walkbound.engine.reading.tables import read_table

from .helpers import edges_of, load, nodes_of, refusal

ROWS = [(0, 1, 2.0), (2, 1, 5.0)]
COLUMNS = {"source": [0, 2], "target": [1, 1], "weight": [2.0, 5.0]}
EDGES = {(0, 1): 2, (1, 2): 5}
DENSE = np.array([[0, 2, 0], [2, 0, 5], [0, 5, 0]])


def networkx(kind=nx.Graph):
    graph = kind()
    graph.add_weighted_edges_from(ROWS)
    return graph


SOURCES = {
    "tuples": lambda: ROWS,
    "generator": lambda: iter(ROWS),
    "named tuples": lambda: [collections.namedtuple("Edge", "u v weight")(*row) for row in ROWS],
    "dicts": lambda: pa.table(COLUMNS).to_pylist(),
    "columns": lambda: COLUMNS,
    "array": lambda: np.array(ROWS),
    "records": lambda: np.array(ROWS, [("u", ">i4"), ("v", "u1"), ("weight", "f4")]),
    "dense": lambda: DENSE,
    "csr": lambda: sparse.csr_matrix(DENSE),
    "triangle": lambda: sparse.dok_array(np.triu(DENSE)),
    "arrow": lambda: pa.table(COLUMNS),
    "reader": lambda: pa.table(COLUMNS).to_reader(1),
    "pandas": lambda: pd.DataFrame(COLUMNS, index=[7, 3]),
    "pandas index": lambda: pd.DataFrame(COLUMNS).set_index(["source", "target"]),
    "polars": lambda: pl.DataFrame(COLUMNS),
    "lazy polars": lambda: pl.LazyFrame(COLUMNS),
    "duckdb": lambda: duckdb.sql(
        "from (values (0, 1, 2.0), (2, 1, 5.0)) t(source, target, weight)"
    ),
    "networkx": networkx,
    "multigraph": lambda: networkx(nx.MultiDiGraph),
    "edge view": lambda: networkx().edges(data=True),
}


@pytest.mark.parametrize("kind", SOURCES)
def test_every_kind_of_object_gives_the_same_graph(kind):
    assert edges_of(load(SOURCES[kind]())) == EDGES


def test_text_ids_in_every_frame():
    columns = {"source": ["NA", "007"], "target": ["007", "7"]}
    frames = [pd.DataFrame(columns, dtype=kind) for kind in ("object", "string", "category")]
    frames += [pl.DataFrame(columns), pl.DataFrame(columns).cast(pl.Categorical)]
    frames += [np.array([["NA", "007"], ["007", "7"]]), [("NA", "007"), ("007", 7)]]
    for frame in frames:
        assert edges_of(load(frame)) == {("007", "7"): 1, ("007", "NA"): 1}
        assert read_table(frame, TableOptions())["source"].take([1]).to_pylist() == ["007"]


def test_python_integers_of_any_size():
    assert nodes_of(load([(2**64, 1), (1, 2**53 + 1)])) == ["1", str(2**64), str(2**53 + 1)]


def test_an_edge_index_has_two_rows():
    assert load(np.array([[0, 1, 2, 3], [1, 2, 3, 4]])).edge_count == 4


def test_the_callers_objects_are_not_changed():
    matrix = sparse.coo_array(([1.0, 1.0, 5.0, 0.0], ([1, 1, 2, 0], [0, 0, 1, 2])), (4, 4))
    unsorted = sparse.csr_array(([5.0, 1.0, 1.0], [2, 0, 0], [0, 0, 3, 3]), (3, 3))
    array, graph = np.array(ROWS), networkx()
    before = copy.deepcopy((matrix.data, unsorted.indices, array, dict(graph.edges)))
    for source in (matrix, unsorted, array, graph):
        assert edges_of(load(source)) == EDGES
        load(source, weights_are="resistance", duplicates="sum")
    np.testing.assert_equal((matrix.data, unsorted.indices, array, dict(graph.edges)), before)
    assert nodes_of(load(matrix)) == [0, 1, 2, 3]


def test_the_graph_shares_no_memory_with_the_caller():
    columns = {name: np.array(values) for name, values in COLUMNS.items()}
    graph = load(columns)
    for column in columns.values():
        column[:] = 9
    assert edges_of(graph) == EDGES


def test_parallel_edges_follow_the_duplicates_rule():
    graph = networkx(nx.MultiGraph)
    graph.add_edge(1, 0, weight=4)
    assert "--duplicates" in refusal(graph)
    assert edges_of(load(graph, duplicates="sum"))[0, 1] == 6


def test_networkx_sides_lone_nodes_and_other_names():
    graph = nx.Graph([("film", "ann")])
    assert "'bipartite'" in refusal(graph, bipartite=True)
    graph.add_nodes_from(["ann", "bob"], bipartite=0)
    graph.add_node("film", bipartite=1)
    sided = load(graph, bipartite=True)
    assert (sided.left_count, edges_of(sided)) == (2, {("ann", "film"): 1})
    grid = load(nx.grid_2d_graph(1, 2))
    queries = read_table([((0, 1), (0, 0))], TableOptions())
    assert grid.ids.lookup(queries["source"]).tolist() == [1]


@pytest.mark.parametrize(
    "nodes",
    [
        range(3, 5),
        *(kind([3, 4]) for kind in (list, set, np.array, pa.array, pd.Series, pl.Series)),
    ],
)
def test_a_flat_collection_is_one_column(nodes):
    assert read_table(nodes, TableOptions()).to_pydict() == {"source": [3, 4]}


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        (7, "cannot be read"),
        (pl.DataFrame(COLUMNS).cast(pl.Int128), "Arrow cannot read"),
        ([], "no edges"),
        ([(1, 2), (3,)], "row 2"),
        ([(1, 2), (3, None)], "row 2: the target is empty"),
        ({1: [2, 3], 2: [3]}, "networkx.Graph"),
        (np.zeros((2, 2, 2)), "shape"),
        (nx.Graph([(1, "1")]), "relabel_nodes"),
        (nx.Graph([(1, 2, {"weight": 2}), (2, 3)]), "missing"),
        (sparse.csr_array([[0, 1], [2, 0]]), "--duplicates"),
        (sparse.csr_array([[0, 1j], [1j, 0]]), "real"),
        (sparse.coo_array((10**12, 10**12)), "limit"),
    ],
)
def test_bad_objects_are_refused(source, cause):
    assert cause in refusal(source)
