"""score_columns against dense algebra, and the table that it returns."""

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from walkbound.engine.planning import list_plans
from walkbound.engine.solving import listing
from walkbound.jobs import InputError, score_columns

from ... import graphs, oracle
from ..api_support import LIST_PAIRINGS, check_list, edges, graph_of, holds, lists_of, targets_of

PATH = edges("a-b b-c c-d")
by_pairing = pytest.mark.parametrize(("measure", "method"), LIST_PAIRINGS)


def check_every_source(dense, measure, method, top_k):
    size, alpha = len(dense), 0.6 / oracle.radius(dense)
    truth = oracle.measure(measure, dense, alpha=alpha, exact=True).astype(float)
    reach = np.isfinite(oracle.measure("resistance", dense)) & ~np.eye(size, dtype=bool)
    options = {"measure": measure, "method": method, "alpha": alpha}
    graph = graph_of(dense)
    for k in top_k:
        lists = lists_of(score_columns(graph, range(size), top_k=k, **options))
        assert [rows[0]["source"] for rows in lists] == list(range(size))
        for source, rows in enumerate(lists):
            candidates = np.flatnonzero(reach[source])
            check_list(rows, measure, truth[source], candidates, size if k == "all" else k)


@by_pairing
@pytest.mark.parametrize("name", graphs.FAMILIES)
def test_every_list_with_its_ties(name, measure, method):
    check_every_source(graphs.FAMILIES[name], measure, method, top_k=(1, 3, 50, "all"))


@settings(max_examples=60)
@given(graphs.dense_graphs(largest=8, decades=(0, 1)), st.sampled_from(LIST_PAIRINGS))
def test_every_list_of_any_graph(dense, pairing):
    check_every_source(dense, *pairing, top_k=(2,))


@by_pairing
def test_a_clear_winner_is_certain_and_half_a_tie_is_not(measure, method):
    options = {"measure": measure, "method": method, "top_k": 1}
    clear = score_columns(edges("a-b b-c c-d d-e"), ["a"], **options)
    assert (clear["target"].to_pylist(), clear["certain"].to_pylist()) == (["b"], [True])
    tied = score_columns(edges("a-b b-c c-d d-e e-a"), ["a"], **options)
    assert (tied["target"].to_pylist(), tied["certain"].to_pylist()) == (["b"], [False])


def test_the_columns_and_the_rows_of_sources_that_list_nothing():
    graph = edges("a-b b-c z-z")
    result = score_columns(graph, ["z", "c", "nobody", None, "c"], measure="resistance", top_k=2)
    assert list(zip(result.schema.names, map(str, result.schema.types), strict=True)) == [
        ("source", "string"),
        ("rank", "int32"),
        ("target", "string"),
        ("resistance", "double"),
        ("resistance_lower", "double"),
        ("resistance_upper", "double"),
        ("resistance_status", "string"),
        ("certain", "bool"),
    ]
    assert result["source"].to_pylist() == ["z", "c", "c", "nobody", None, "c", "c"]
    assert result["target"].to_pylist() == [None, "b", "a", None, None, "b", "a"]
    rows = [list(row.values())[1:] for row in result.to_pylist()]
    assert rows[0] == [None] * 5 + ["no_candidates", False]
    assert rows[3] == rows[4] == [None] * 5 + ["unknown_node", False]


@pytest.mark.parametrize(
    "sources",
    [
        [3, 1],
        (3, 1),
        range(3, 0, -2),
        np.array([3, 1], np.uint8),
        pa.array([3, 1]),
        pa.array(["3", "1"]).dictionary_encode(),
        pa.table({"note": ["x", "y"], "node": [3.0, 1.0]}),
    ],
    ids=lambda sources: type(sources).__name__,
)
def test_sources_come_in_many_forms(sources):
    assert targets_of(score_columns(edges("1-2 2-4 3-4"), sources, top_k=1)) == [[4], [2]]


def test_no_sources_give_no_rows_with_the_right_columns():
    assert score_columns(PATH, []).schema == score_columns(PATH, ["a"]).schema
    assert score_columns(PATH, []).num_rows == 0


def test_sources_that_are_all_unknown_are_refused():
    with pytest.raises(InputError, match=r"every query.*1, 2.*the graph has 'a'"):
        score_columns(PATH, [1, 2])


def test_partitions_of_unknown_sources_alone_are_no_error():
    result = score_columns(PATH, ["?", "?", "a", "?"], top_k=1, partition_rows=1)
    assert result["target"].to_pylist() == [None, None, "b", None]


@pytest.mark.parametrize("measure", ["katz", "commute"])
def test_a_list_that_is_not_proved_is_unconverged_and_its_bounds_hold(measure):
    dense = graphs.grid(12)
    options = {"measure": measure, "alpha": 0.25, "method": "cg", "max_iterations": 2}
    rows = score_columns(graph_of(dense), [0], top_k=5, **options).to_pylist()
    truth = oracle.measure(measure, dense, alpha=0.25)[0]
    assert {row[f"{measure}_status"] for row in rows} == {"unconverged"}
    assert all(holds(row, measure, truth[row["target"]]) for row in rows)


@pytest.mark.parametrize("measure", ["commute", "resistance"])
@pytest.mark.parametrize("method", ["lanczos", "degree"])
def test_estimates_claim_no_bounds(measure, method):
    dense = graphs.scale_free(30)
    result = score_columns(graph_of(dense), [4, 99], measure=measure, method=method, top_k=3)
    assert result[f"{measure}_status"].to_pylist() == ["estimate"] * 3 + ["unknown_node"]
    assert result[f"{measure}_lower"].null_count == result[f"{measure}_upper"].null_count == 4
    assert result["certain"].to_pylist() == [False] * 4
    if method == "degree":
        degree = dense.sum(1)
        scale = degree.sum() if measure == "commute" else 1
        expected = np.sort(np.delete(1 / degree + 1 / degree[4], 4))[:3] * scale
        assert result[measure].to_pylist()[:3] == pytest.approx(expected)


def test_long_lists_are_solved_in_bounded_batches(monkeypatch, tmp_path):
    graph, sources = graph_of(graphs.scale_free(40)), list(range(40))
    options = {"top_k": "all", "method": "index"}
    whole = score_columns(graph, sources, **options)
    for module in (listing, list_plans):
        monkeypatch.setattr(module, "MOST_ROWS", 100)
    assert score_columns(graph, sources, partition_rows=40, **options).equals(whole)
    assert score_columns(graph, sources, out=tmp_path / "out", **options).partitions == 20


def test_a_result_that_no_memory_could_hold_is_refused_at_once():
    size = 300_000
    star = np.stack([np.zeros(size, int), np.arange(1, size + 1)], 1)
    options = {"top_k": "all", "measure": "commute", "method": "degree"}
    with pytest.raises(InputError, match=r"GB of memory\. Write it to `out`"):
        score_columns(star, np.zeros(3_000_000, int), **options)
