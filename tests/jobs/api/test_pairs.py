"""score_pairs against dense algebra, and the table that it returns."""

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given, settings
from walkbound.jobs import InputError, JobError, load_graph, score_pairs

from ... import graphs, oracle
from ..api_support import MEASURES, PAIR_METHODS, all_pairs, edges, graph_of, holds

EXCLUDING = ("katz", "resistance", "commute")
PATH = edges("a-b b-c c-d")


def columns(table, measure):
    return [table[measure + end].to_numpy() for end in ("_lower", "", "_upper")]


@pytest.mark.parametrize("method", PAIR_METHODS)
@pytest.mark.parametrize("name", graphs.FAMILIES)
def test_every_pair_of_every_measure(name, method):
    dense = graphs.FAMILIES[name]
    alpha = 0.8 / oracle.radius(dense)
    options = {"measure": MEASURES, "alpha": alpha, "damping": 0.7, "method": method}
    result = score_pairs(graph_of(dense), all_pairs(len(dense)), **options)
    apart = np.isinf(oracle.measure("resistance", dense)).ravel()
    for measure in MEASURES:
        truth = oracle.measure(measure, dense, alpha=alpha, damping=0.7, exact=True).ravel()
        lower, estimate, upper = columns(result, measure)
        assert oracle.misses(lower, truth, upper) == []
        assert ((lower >= 0) & (lower <= estimate) & (estimate <= upper)).all()
        expected = np.where(apart, "disconnected", "ok")
        assert result[f"{measure}_status"].to_pylist() == expected.tolist()


def check_against_deleting(dense, method, may_fall_short):
    alpha = 0.7 / oracle.radius(dense)
    options = {"measure": EXCLUDING, "alpha": alpha, "method": method, "exclude_edge": True}
    result = score_pairs(graph_of(dense), all_pairs(len(dense)), **options)
    truths = {}
    for row in result.to_pylist():
        pair = row["source"], row["target"]
        deleted = frozenset(pair) if dense[pair] else None
        if deleted not in truths:
            without = dense.copy()
            without[pair] = without[pair[::-1]] = 0
            truths[deleted] = oracle.distances(without, exact=True)
            truths[deleted]["katz"] = oracle.katz(without, alpha, exact=True)
        apart = truths[deleted]["resistance"][pair] == np.inf
        for measure in EXCLUDING:
            assert row[f"{measure}_lower"] <= truths[deleted][measure][pair], (row, measure)
            assert truths[deleted][measure][pair] <= row[f"{measure}_upper"], (row, measure)
            fitting = ("ok", "unconverged") if may_fall_short else ("ok",)
            assert row[f"{measure}_status"] in (("disconnected",) if apart else fitting)


@pytest.mark.parametrize("method", PAIR_METHODS)
@pytest.mark.parametrize("name", ["edge", "cycle", "barbell", "pieces", "weighted"])
def test_exclude_edge_equals_deleting_the_edge(name, method):
    check_against_deleting(graphs.FAMILIES[name], method, may_fall_short=False)


@pytest.mark.parametrize("method", ["mmq", "index"])
@settings(max_examples=20)
@given(dense=graphs.dense_graphs(largest=6))
def test_exclude_edge_bounds_hold_on_any_graph(dense, method):
    check_against_deleting(dense, method, may_fall_short=True)


def test_query_columns_and_their_order_are_kept():
    queries = pa.table(
        {
            "label": [1.5, None, 3.0],
            "Target": ["d", "a", "b"],
            "tags": [["x"], [], None],
            "Source": ["a", "b", "d"],
        }
    )
    result = score_pairs(PATH, queries, measure="hitting,katz")
    assert result.select(queries.schema.names).equals(queries)
    endings = ("", "_lower", "_upper", "_status")
    assert result.schema.names[4:] == [m + end for m in ("hitting", "katz") for end in endings]
    assert result.schema.types[4:8] == [pa.float64()] * 3 + [pa.string()]
    assert result["hitting"].to_pylist() == pytest.approx([9, 5, 4], rel=1e-4)


def test_an_unknown_or_missing_node_costs_only_its_row():
    queries = pa.table({"source": ["a", "nobody", None, "a"], "target": ["d", "a", "a", "?"]})
    first, *rest = score_pairs(PATH, queries, measure="resistance").to_pylist()
    assert holds(first, "resistance", 3)
    assert [list(row.values())[2:] for row in rest] == [[None, None, None, "unknown_node"]] * 3


def test_queries_that_are_all_unknown_show_ids_from_both_sides():
    with pytest.raises(InputError, match=r"every query.*'A', 'B'.*the graph has 'a', 'b'"):
        score_pairs(PATH, [("A", "a"), ("B", "b")])


def test_one_known_query_after_many_unknown_ones_is_enough():
    sources = np.append(np.full(99_999, 7), 1)
    queries = pa.table({"source": sources, "target": np.full(100_000, 2)})
    result = score_pairs(edges("1-2"), pa.Table.from_batches(queries.to_batches(1000)))
    assert result["katz_status"].to_pylist() == ["unknown_node"] * 99_999 + ["ok"]


def test_digits_as_text_match_integers_and_come_back_as_they_went_in():
    result = score_pairs(edges("7-8 8-9"), [("7", "9"), ("007", "9")], measure="resistance")
    assert result["source"].to_pylist() == ["7", "007"]
    assert result["resistance_status"].to_pylist() == ["ok", "unknown_node"]


@pytest.mark.parametrize("name", ["katz", "katz_lower", "katz_upper", "katz_status"])
def test_a_query_column_with_a_result_name_is_refused(name):
    with pytest.raises(InputError, match=f"'{name}'"):
        score_pairs(PATH, pa.table({"source": ["a"], "target": ["b"], name: [1]}))


def test_a_result_can_be_the_next_jobs_queries(tmp_path):
    first = score_pairs(PATH, [("a", "d"), ("a", "?")])
    summary = score_pairs(PATH, first, measure="commute", out=tmp_path / "out")
    assert summary.counts == {"commute_status": {"ok": 1, "unknown_node": 1}}


def test_no_queries_give_no_rows_with_the_right_columns():
    some = score_pairs(PATH, [("a", "b")], measure=["katz", "ppr"])
    none = score_pairs(PATH, some.select([0, 1]).slice(0, 0), measure=["katz", "ppr"])
    assert (none.num_rows, none.schema) == (0, some.schema)


@pytest.mark.parametrize("chosen", ["y,x", ["y", "x"], [3, 2], "3,2"])
def test_query_cols_choose_by_name_or_position(chosen):
    queries = pa.table({"source": ["a"], "x": ["a"], "y": ["b"], "target": ["d"]})
    result = score_pairs(PATH, queries, measure="hitting", query_cols=chosen)
    assert holds(result.to_pylist()[0], "hitting", 5)


def test_an_iteration_limit_leaves_rows_unconverged_and_strict_objects():
    graph = graph_of(graphs.grid(12))
    options = {"measure": "resistance", "method": "mmq", "max_iterations": 2}
    (row,) = score_pairs(graph, [(0, 143)], **options).to_pylist()
    assert row["resistance_status"] == "unconverged"
    assert holds(row, "resistance", oracle.measure("resistance", graphs.grid(12))[0, 143])
    with pytest.raises(JobError, match="1 row with resistance_status unconverged"):
        score_pairs(graph, [(0, 143)], strict=True, **options)


RATINGS = pa.table({"userId": [1, 1, 2], "movieId": [1, 2, 2]})  # movie 1, user 1, movie 2, user 2


@pytest.mark.parametrize(
    ("sides", "queries", "hitting"),
    [
        (None, {"source": [2], "target": [2]}, 1),
        ("right:left", {"source": [2], "target": [2]}, 5),
        ("left:left", {"source": [1], "target": [2]}, 8),
        ("right:right", {"source": [1], "target": [2]}, 4),
        (None, {"movieId": [2], "userId": [1]}, 3),
        ("right:left", {"userId": [1], "movieId": [2]}, 3),
        ("right:left", {"userId": [2], "movieId": [1]}, 9),
        ("right:left", {"user": [1], "item": [1]}, 1),
        ("right:left", {"user": [1], "other": [1]}, 1),
    ],
)
def test_sides_choose_the_id_spaces(sides, queries, hitting):
    graph = load_graph(RATINGS, bipartite=True)
    result = score_pairs(graph, pa.table(queries), measure="hitting", sides=sides)
    assert holds(result.to_pylist()[0], "hitting", hitting)


def test_columns_named_after_the_graphs_own_follow_its_sides():
    graph = load_graph(RATINGS, bipartite=True, source_col="movieId", target_col="userId")
    result = score_pairs(graph, pa.table({"userId": [1], "movieId": [1]}), measure="hitting")
    assert holds(result.to_pylist()[0], "hitting", 1)
    result = score_pairs(graph, pa.table({"userId": [2], "movieId": [2]}), measure="hitting")
    assert holds(result.to_pylist()[0], "hitting", 5)
