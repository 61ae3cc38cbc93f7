"""Seed sets: rows that share a value are one query."""

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from walkbound.jobs import InputError, score_columns

from ... import graphs, oracle
from ..api_support import LIST_PAIRINGS, check_list, edges, graph_of, lists_of, notices, targets_of

DENSE = graphs.side_by_side(graphs.spread(graphs.scale_free(20, 3), 0.5), graphs.cycle(6))
ALPHA = 0.5 / oracle.radius(DENSE)
SETS = {
    "pair": {3: 1.0, 11: 1.0},
    "weighted": {0: 0.25, 7: 4.0, 19: 1.5},
    "one": {5: 2.0},
    "tie": {20: 1.0, 23: 1.0},
    "two components": {2: 1.0, 21: 3.0},
    "all but one": dict.fromkeys(range(20, 25), 1.0),
}
CHAIN = edges("a-b b-c c-d d-e e-f")


def shuffled_rows():
    rows = [
        {"basket": name, "node": node, "weight": weight}
        for name, seeds in SETS.items()
        for node, weight in seeds.items()
    ]
    return pa.Table.from_pylist(rows).take(np.random.default_rng(0).permutation(len(rows)))


@pytest.mark.parametrize("k", [3, 100])
@pytest.mark.parametrize(("measure", "method"), LIST_PAIRINGS)
def test_a_node_scores_the_weighted_sum_over_the_seeds(measure, method, k):
    rows = shuffled_rows()
    options = {"measure": measure, "method": method, "alpha": ALPHA, "top_k": k}
    lists = lists_of(score_columns(graph_of(DENSE), rows, group_by="basket", **options))
    assert [each[0]["source"] for each in lists] == list(dict.fromkeys(rows["basket"].to_pylist()))
    scores = oracle.measure(measure, DENSE, alpha=ALPHA)
    for each in lists:
        seeds = SETS[each[0]["source"]]
        truth = sum(weight * scores[node] for node, weight in seeds.items())
        candidates = set(np.flatnonzero(np.isfinite(truth) & (truth > 1e-14))) - set(seeds)
        check_list(each, measure, truth, candidates, k)


def test_a_set_may_span_files_and_partitions(tmp_path):
    rows, graph = shuffled_rows(), graph_of(DENSE)
    (tmp_path / "seeds").mkdir()
    for start in range(0, rows.num_rows, 4):
        pq.write_table(rows.slice(start, 4), tmp_path / "seeds" / f"{start}.parquet")
    options = {"group_by": "basket", "method": "index", "partition_rows": 2}
    out = tmp_path / "out"
    summary = score_columns(graph, tmp_path / "seeds", out=out, **options)
    assert (summary.queries, summary.partitions) == (len(SETS), 3)
    assert pq.read_table(out).equals(score_columns(graph, rows, **options))


def test_unknown_seeds_cost_only_their_own_rows():
    rows = pa.table({"set": [1, 2, 1, 3], "node": ["a", "ghost", "nobody", None]})
    with notices() as said:
        result = score_columns(CHAIN, rows, group_by="set", top_k=1)
    assert result["source"].to_pylist() == [1, 2, 3]
    assert result["katz_status"].to_pylist() == ["ok", "unknown_node", "unknown_node"]
    assert result["katz"][0] == score_columns(CHAIN, ["a"], top_k=1)["katz"][0]
    assert any("3 of 4 seeds" in text for text in said)


def test_a_repeated_seed_adds_its_weights():
    twice = pa.table({"set": [1, 1, 1], "node": ["a", "f", "a"]})
    once = pa.table({"set": [1, 1], "node": ["a", "f"], "weight": [2, 1]})
    results = [score_columns(CHAIN, rows, group_by="set") for rows in (twice, once)]
    assert results[0].equals(results[1])
    assert targets_of(results[0])[0][:2] == ["b", "e"]


def test_a_seed_of_weight_zero_adds_nothing_but_is_not_listed():
    rows = pa.table({"set": [1, 2, 2, 3], "node": list("cabf"), "weight": [0, 1, 0, 1]})
    result = score_columns(CHAIN, rows, group_by="set", top_k=2)
    assert targets_of(result) == [[None], ["c", "d"], ["e", "d"]]
    assert result["katz_status"][0].as_py() == "no_candidates"


def test_a_spreadsheets_weights_are_read(tmp_path):
    (tmp_path / "seeds.csv").write_text("Basket;Item;Weight\n007;a;0,5\n7;a;1\n007;f;2\n")
    result = score_columns(CHAIN, tmp_path / "seeds.csv", group_by="basket", top_k=2)
    assert result["source"].to_pylist() == ["007", "007", "7", "7"]
    assert targets_of(result) == [["e", "d"], ["b", "c"]]


def test_a_new_users_items_lead_to_other_items():
    ratings = pa.table({"userId": [1, 1, 2, 2, 3, 3], "movieId": [1, 2, 2, 3, 3, 4]})
    new = pa.table({"userId": [9, 9], "movieId": [1, 2], "rating": [5, 4]})
    with notices() as said:
        result = score_columns(ratings, new, group_by="userId", bipartite=True, sides="right:right")
    assert targets_of(result) == [[3, 4]]
    assert any("'rating' is ignored" in text for text in said)


@pytest.mark.parametrize("weight", [-1.0, float("inf"), float("nan"), None, 1e200, "heavy"])
def test_a_bad_weight_is_refused_with_its_row(weight):
    first = "1" if isinstance(weight, str) else 1.0
    rows = pa.table({"set": [1, 1], "node": ["a", "b"], "weight": [first, weight]})
    with pytest.raises(InputError, match="row 2: the seed's weight"):
        score_columns(CHAIN, rows, group_by="set")


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ({"set": [1, None], "node": ["a", "b"]}, "row 2: 'set' is empty"),
        ({"group": [1], "node": ["a"]}, "no column 'set'"),
        ({"set": [1], "weight": [1]}, "another column that holds the seeds"),
        ({"set": [1], "node": ["ghost"]}, "every query.*'ghost'"),
        ({"set": [[1]], "node": ["a"]}, "numbers or text"),
    ],
)
def test_rows_that_make_no_sets_are_refused(rows, message):
    with pytest.raises(InputError, match=message):
        score_columns(CHAIN, pa.table(rows), group_by="set")


def test_no_rows_give_no_lists():
    rows = pa.table({"set": [1], "node": ["a"]})
    none = score_columns(CHAIN, rows.slice(0, 0), group_by="set")
    assert (none.num_rows, none.schema) == (0, score_columns(CHAIN, rows, group_by="set").schema)
