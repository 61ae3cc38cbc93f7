"""Adjacency lists, SIF, Pajek, MATLAB, KONECT, GML, GraphML and Parquet's checksums."""

import io

import networkx as nx
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from scipy import sparse
from scipy.io import savemat
from walkbound.engine.reading.inputs.options import GraphOptions
from walkbound.engine.reading.timed_edges import read_timed_edges
from walkbound.engine.storage import places
from walkbound.engine.storage.stores import StorageError

from ..helpers import edges_of, load, nodes_of, refusal, said, write
from ..samples import GML, GRAPHML

AB, BC, AC = ("A", "B"), ("B", "C"), ("A", "C")
VERTICES = '*Vertices 3\n1 "A" 0.1 0.2\n3 "C"\n2 B\n'
PATH = np.array([[0, 2, 0], [2, 0, 5], [0, 5, 0]])


@pytest.mark.parametrize(
    ("name", "text", "options", "edges"),
    [
        ("a.adjlist", "A B C\nB A\nC A\n", {"duplicates": "sum"}, {AB: 1, AC: 1}),
        ("a.adjlist", "A,B,C\nB,C,\nC,,\n", {}, {AB: 1, AC: 1, BC: 1}),
        ("a.adjlist", "1: 2, 3\n2: 3\n", {}, {(1, 2): 1, (1, 3): 1, (2, 3): 1}),
        ("a.adjlist", "0 0 1 \n1 \n2 1\n", {"bipartite": True}, {(0, 0): 1, (0, 1): 1, (2, 1): 1}),
        ("a.adjlist", "A A B\nB\n", {"directed": True}, {("A", "A"): 1, AB: 1}),
        ("a.adjlist", "A A B\nB A\n", {"keep_loops": True}, {("A", "A"): 1, AB: 1}),
        ("a.sif", "A pp B C\nB pd A\n", {"directed": True}, {AB: 1, AC: 1, ("B", "A"): 1}),
        ("a.sif", "A 1\tbinds to\tB 2\n", {}, {("A 1", "B 2"): 1}),
        ("a.net", VERTICES + "*Edges\n1 2 2\n2 3\n", {}, {AB: 2, BC: 1}),
        ("a.net", VERTICES + "*Arcslist\n1 2 3\n", {"directed": True}, {AB: 1, AC: 1}),
        ("a.net", VERTICES + "*Matrix\n0 2 0\n2 0 5\n0 5 0\n", {}, {AB: 2, BC: 5}),
        (
            "a.net",
            VERTICES + "*Arcs\n1 2\n*Edges\n2 3 4\n",
            {"directed": True},
            {AB: 1, BC: 4, ("C", "B"): 4},
        ),
        ("a.net", "*vertices 3 1\n*edges\n2 1\n1 3\n", {}, {(1, 2): 1, (1, 3): 1}),
        ("a.net", "*Vertices 2\n1 x\n2 x\n*Edges\n1 2\n", {}, {(1, 2): 1}),
        ("social.net", "source_id:token\ttarget_id:token\n1\t2\n", {}, {(1, 2): 1}),
        ("a.dat", "1::10::5::100\n1::20::4::101\n2::20::3::102\n", {"weight_col": 3},
         {(1, 10): 5, (1, 20): 4, (2, 20): 3}),
        ("out.a", "% sym positive\n1 2\n1 2\n2 1\n2 3\n", {}, {(1, 2): 3, (2, 3): 1}),
        ("out.a", "% sym positive\n1 2 1 7\n1 2 1 8\n", {}, {(1, 2): 2}),
        ("out.a", "% sym positive\n1 2 3\n1 2 1\n", {"unweighted": True}, {(1, 2): 1}),
        ("out.a", "% sym multiposweighted\n1 2 .5\n1 2 2\n", {}, {(1, 2): 2.5}),
        ("out.a", "% sym multiposweighted\n1 2 .5\n1 2 2\n", {"duplicates": "max"}, {(1, 2): 2}),
        ("out.a", "% sym dynamic\n% 3 3 3\n1 2 +1 1\n2 3 +1 2\n2 1 -1 3\n", {}, {(2, 3): 1}),
        ("out.a", "% sym dynamic\n1 2 1\n2 3 1\n1 2 -1\n", {"unweighted": True}, {(2, 3): 1}),
        ("out.a", "% sym dynamic\n1 2 1 9\n1 2 1 1\n1 2 -1 5\n", {}, {(1, 2): 1}),
        ("out.a", "% sym dynamic\n1 2 -1 1\n1 2 1 2\n2 3 -1 4\n2 3 1 4\n", {}, {(1, 2): 1}),
        ("out.a", "% asym dynamic\n1 2 1 1\n2 1 1 2\n1 2 -1 3\n", {"directed": True}, {(2, 1): 1}),
        ("out.a", "% bip dynamic\n1 2 1 1\n2 1 1 2\n1 2 -1 3\n", {}, {(2, 1): 1}),
        ("a.gml", GML.replace("2e0", "2e-07").replace("t 5", "t 1E+5"), {},
         {(1, 2): 2e-7, (2, 3): 1e5}),
    ],
)  # fmt: skip
def test_values(tmp_path, name, text, options, edges):
    assert edges_of(load(write(tmp_path, text, name), **options)) == edges


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("a.sif", "A pp B\nB pp", "line 2"),
        ("a.adjlist", "1 2 {'weight': 2}\n", "attributes"),
        ("a.net", VERTICES + "*Edges\n1 4\n", "line 6"),
        ("a.net", VERTICES + "*Matrix\n0 1 0\n1 0\n", "truncated"),
        ("a.net", "*Vertices 9999999999999\n", "limit"),
        ("a.net", (VERTICES + "*Edges\n1 2\n") * 2, "second network"),
        ("out.a", "% sym dynamic\n1 2 1 1\n1 2 3 2\n", "line 3"),
        ("out.a", "% sym dynamic\n% 3 2 2\n1 2 1 1\n1 2 -1 2\n", "truncated"),
        ("a.graphml", GRAPHML.replace("</graphml>", "<graph/></graphml>"), "2 graphs"),
        ("a.mat", b"MATLAB 5.0 MAT-file" + bytes(200), "no MATLAB file"),
        ("a.mat", b"MATLAB 7.3 MAT-file" + bytes(200), "-v7"),
    ],
)
def test_faults(tmp_path, name, text, cause):
    assert cause in refusal(write(tmp_path, text, name))


def test_what_networkx_writes(tmp_path):
    graph = nx.relabel_nodes(nx.gnm_random_graph(30, 40, 1, directed=True), "n{}".format)
    for name, save in (("a.adjlist", nx.write_adjlist), ("a.net", nx.write_pajek)):
        save(graph, tmp_path / name)
        read = load(tmp_path / name, directed=True)
        assert (set(edges_of(read)), set(nodes_of(read))) == (set(graph.edges), set(graph))
    assert "--directed" in said(load(tmp_path / "a.net"))


def test_a_removed_edge_leaves_its_nodes_and_takes_its_time(tmp_path):
    path = write(tmp_path, "% sym dynamic\n1 2 1 10\n2 3 1 20\n1 2 -1 30\n", "out.a")
    rows = read_timed_edges(path, GraphOptions(), "time")
    assert (nodes_of(rows.graph), rows.times.tolist()) == ([1, 2, 3], [20])


def test_nested_graphml_and_a_default_for_all(tmp_path):
    inner = '<node id="3"><graph><node id="4"/><edge source="3" target="4"/></graph></node>'
    text = GRAPHML.replace('<node id="3"/>', inner).replace('for="edge"', 'for="all"')
    text = text.replace('"double"/>', '"double"><default>7</default></key>')
    assert edges_of(load(write(tmp_path, text))) == {(1, 2): 2, (2, 3): 5, (3, 4): 7}


def test_matlab_takes_the_only_matrix(tmp_path):
    path, matrix = tmp_path / "a.mat", sparse.csc_array(PATH.astype(float))
    savemat(path, {"Problem": {"A": matrix, "name": "x"}, "labels": np.ones((3, 2))})
    graph = load(path)
    assert edges_of(graph) == {(0, 1): 2, (1, 2): 5} and "Problem.A" in said(graph)
    savemat(path, {"W": np.triu(PATH) + 0.0}, format="4")
    assert edges_of(load(path, directed=True)) == {(0, 1): 2, (1, 2): 5}
    assert "--directed" in said(load(path))
    savemat(path, {"A": matrix, "B": matrix})
    assert "'A', 'B'" in refusal(path)


def test_a_damaged_page_of_parquet_is_refused(tmp_path):
    table, path = pa.table({"source": [1, 77_777], "target": [2, 3]}), tmp_path / "a.parquet"
    pq.write_table(
        table, path, write_page_checksum=True, compression="none", write_statistics=False
    )
    old, new = ((number).to_bytes(8, "little") for number in (77_777, 77_778))
    assert "damaged" in refusal(write(tmp_path, path.read_bytes().replace(old, new)))


@pytest.mark.parametrize("name", ["a.parquet", "a.npz", "a.csv.gz"])
def test_a_store_that_fails_is_not_taken_for_damage(tmp_path, monkeypatch, name):
    path = tmp_path / name
    frame = pa.table({"source": [1], "target": [2]}).to_pandas()
    savers = {"a.parquet": frame.to_parquet, "a.csv.gz": frame.to_csv}
    savers.get(name, lambda path: sparse.save_npz(path, sparse.csr_array(PATH)))(path)
    reads = []

    class Failing(io.BytesIO):
        def read(self, size=-1):
            reads.append(size)
            if len(reads) > allowed:
                raise StorageError("the store is not serving requests")
            return super().read(size)

    monkeypatch.setattr(
        places, "open_file", lambda _: pa.PythonFile(Failing(path.read_bytes()), "r")
    )
    allowed = 10**6
    load(path)
    for allowed in range(len(reads)):  # noqa: B007
        reads.clear()
        with pytest.raises(StorageError):
            load(path)
