"""Matrices in text, tables and arrays, and arrays whose edges may lie in rows or in columns."""

import warnings

import networkx as nx
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from scipy import sparse
from walkbound.jobs import AssumptionWarning, load_graph, score_pairs

from ..helpers import advised, edges_of, load, nodes_of, refusal, said, write

ROWS = ["0 2 0 0", "2 0 1 0", "0 1 0 3", "0 0 3 0"]
RATINGS = np.array([[5, 0, 3, 0, 1], [4, 0, 0, 2, 0], [0, 1, 0, 5, 4], [0, 0, 4, 0, 2]])


def path_on(ids):
    return {(ids[0], ids[1]): 2, (ids[1], ids[2]): 1, (ids[2], ids[3]): 3}


def matrix(top, side, mark=","):
    lines = [f"{label} {row}" for label, row in zip(side, ROWS, strict=True)] if side else ROWS
    return "\n".join([top, *lines] if top else lines).replace(" ", mark) + "\n"


@pytest.mark.parametrize(
    ("text", "ids"),
    [
        (matrix(" A B C D", "ABCD"), "ABCD"),
        (matrix("gene A B C D", "ABCD", "\t"), "ABCD"),
        (matrix("A B C D", "ABCD", " "), "ABCD"),
        (matrix(" A B C D", "ABCD", ";").replace(";0", ";"), "ABCD"),
        (matrix(" 0 1 2 3", "0123"), range(4)),
        (matrix(" 11 12 13 14", range(11, 15)), range(11, 15)),
        (matrix('"" "V1" "V2" "V3" "V4"', ['"1"', '"2"', '"3"', '"4"']), range(1, 5)),
        (matrix('"X1" "X2" "X3" "X4"', ['"1"', '"2"', '"3"', '"4"'], " "), range(1, 5)),
    ],
)
def test_a_matrix_with_matching_labels_needs_no_flag(tmp_path, text, ids):
    path = write(tmp_path, text)
    assert edges_of(load(path)) == edges_of(load(path, format="matrix")) == path_on(ids)


@pytest.mark.parametrize(
    ("text", "ids"),
    [
        (matrix("", ""), range(4)),
        (matrix("", "", "  ").replace("0", "0.000e+00"), range(4)),
        (matrix("A B C D", ""), "ABCD"),
        (matrix("V1 V2 V3 V4", ""), ["V1", "V2", "V3", "V4"]),
        (matrix("node1 node2 node3 node4", ""), ["node1", "node2", "node3", "node4"]),
        (matrix("", "ABCD"), "ABCD"),
        (matrix("0 1 2 3", ""), range(4)),
    ],
)
def test_any_other_is_refused_until_the_flag_is_given(tmp_path, text, ids):
    path = write(tmp_path, text)
    assert "--source-col 1 --target-col 2" in refusal(path)
    assert edges_of(load(path, **advised(refusal(path)))) == path_on(ids)


def test_a_matrix_keeps_direction_loops_and_lone_nodes(tmp_path):
    path = write(tmp_path, ",A,B,C\nB,0,4,0\nA,0,2,0\nC,0,0,0\n")
    assert edges_of(load(path, directed=True)) == {("A", "B"): 2, ("B", "B"): 4}
    assert edges_of(load(path, keep_loops=True)) == {("A", "B"): 2, ("B", "B"): 4}
    graph = load(path)
    assert nodes_of(graph) == list("ABC") and "--directed" in said(graph)


@pytest.mark.parametrize("blank", ["", "NA", "NaN"])
def test_a_missing_diagonal_is_no_corner_above_labels(tmp_path, blank):
    for a, b, c in ((1, 1, 2), (0.5, 1.5, 2.5)):
        text = f"_,{a},{b},{c}\n{a},_,0,0\n{b},0,_,0\n{c},0,0,_\n".replace("_", blank)
        assert edges_of(load(write(tmp_path, text), format="matrix")) == {
            (0, 1): a,
            (0, 2): b,
            (0, 3): c,
        }


def test_a_matrix_with_a_further_column_is_no_edge_list(tmp_path):
    text = matrix(" A B C D", "ABCD").replace("\n", ",note\n")
    assert "--format matrix" in refusal(write(tmp_path, text))


def test_a_bad_entry_is_placed(tmp_path):
    assert "line 4" in refusal(
        write(tmp_path, matrix(" A B C D", "ABCD").replace("1,0,3", "x,0,3"))
    )
    assert "line 3" in refusal(write(tmp_path, "0,1,0\n1,0,1\n0,1,-1\n"), format="matrix")


@pytest.mark.parametrize("size", [2, 3, 6, 60])
@pytest.mark.parametrize("name", [int, "n{}".format])
def test_the_frames_of_networkx(tmp_path, size, name):
    graph = nx.relabel_nodes(nx.path_graph(size), name)
    frame = nx.to_pandas_adjacency(graph)
    frame.to_csv(tmp_path / "a.csv")
    frame.rename(columns=str).to_parquet(tmp_path / "a.parquet", index=True)
    for source in (frame, tmp_path / "a.csv", tmp_path / "a.parquet")[: 1 if size == 2 else 3]:
        assert load(source).fingerprint == load(graph).fingerprint, source


def test_a_frame_of_as_many_edges_as_columns_is_no_matrix():
    frame = pd.DataFrame([(0, 1, 4), (1, 2, 5), (2, 3, 6)])
    assert list(edges_of(load(frame))) == [(0, 1), (1, 2), (2, 3)]


def test_a_crosstab_keeps_its_own_labels():
    frame = pd.crosstab(pd.Series([0, 1, 2], name="user"), pd.Series([1, 2, 3], name="item"))
    assert "--bipartite" in refusal(frame)
    assert list(edges_of(load(frame, bipartite=True))) == [(0, 1), (1, 2), (2, 3)]


def test_dense_ratings_are_their_sparse_form(tmp_path):
    expected = load(sparse.csr_array(RATINGS), bipartite=True).fingerprint
    np.save(tmp_path / "a.npy", RATINGS)
    np.savetxt(tmp_path / "a.txt", RATINGS)
    for source in (RATINGS, RATINGS * 1.0, tmp_path / "a.npy"):
        assert load(source, bipartite=True).fingerprint == expected
    for source in (RATINGS, tmp_path / "a.txt", pd.DataFrame(RATINGS), RATINGS.tolist()):
        assert load(source, **advised(refusal(source))).fingerprint == expected


def test_ratings_in_two_rows_or_three_columns_may_be_edges_too():
    for ratings in (RATINGS[:2], RATINGS[:, :3]):
        assert "--format matrix" in refusal(ratings, bipartite=True)


@pytest.mark.parametrize("kind", [np.array, list, pd.Series, pa.array])
def test_a_tuple_of_two_columns(kind):
    graph = load((kind(range(5)), kind(range(1, 6))))
    assert list(edges_of(graph)) == [(node, node + 1) for node in range(5)]


def test_a_third_column_holds_weights():
    columns = np.arange(4), np.arange(1, 5), np.full(4, 0.5)
    assert edges_of(load(columns)) == {(node, node + 1): 0.5 for node in range(4)}


def test_an_assumption_is_a_warning_and_a_plain_input_has_none():
    with warnings.catch_warnings():
        warnings.simplefilter("error", AssumptionWarning)
        graph = load_graph([(0, 1, 0.5), (1, 2, 2.0), (2, 3, 1.0)])
        load_graph((np.arange(5), np.arange(1, 6)))
        load_graph(RATINGS, bipartite=True)
        for source in (nx.DiGraph([(1, 2)]), np.array([[0, 1, 2], [1, 2, 3]])):
            with pytest.raises(AssumptionWarning):
                load_graph(source)
        with pytest.raises(AssumptionWarning, match="as rows, though they may be columns"):
            score_pairs(graph, np.array([[0, 1, 2], [1, 2, 3]]), measure="resistance")
