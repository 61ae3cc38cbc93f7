"""Recommendations: neighbours, --allow, --deny and sides, against dense algebra."""

import numpy as np
import pyarrow as pa
import pytest
from walkbound.jobs import InputError, load_graph, recommend, score_columns, score_pairs

from ... import graphs, oracle
from ..api_support import LIST_PAIRINGS, check_list, edges, graph_of, lists_of, notices, targets_of

DENSE = graphs.side_by_side(graphs.scale_free(24, 3), graphs.cycle(7), np.zeros((1, 1)))
ALPHA = 0.5 / oracle.radius(DENSE)
STRANGERS = np.isfinite(oracle.measure("resistance", DENSE)) & (DENSE + np.eye(len(DENSE)) == 0)
CHAIN = edges("a-b b-c c-d d-e e-f")
RATINGS = pa.table({"userId": [1, 1, 2, 2, 3, 3], "movieId": [1, 2, 2, 3, 3, 4]})

by_pairing = pytest.mark.parametrize(("measure", "method"), LIST_PAIRINGS)


def check_all(measure, method, candidates, k, **filters):
    truth = oracle.measure(measure, DENSE, alpha=ALPHA)
    options = {"measure": measure, "method": method, "alpha": ALPHA, "top_k": k, **filters}
    result = recommend(graph_of(DENSE), **options)
    lists = lists_of(result)
    assert [rows[0]["source"] for rows in lists] == list(range(len(DENSE)))
    for source, rows in enumerate(lists):
        check_list(rows, measure, truth[source], np.flatnonzero(candidates[source]), k)
    return result


@by_pairing
def test_neighbours_are_left_out_and_lists_stay_full(measure, method):
    check_all(measure, method, STRANGERS, k=4)
    check_all(measure, method, STRANGERS, k=100)


@by_pairing
def test_filters_that_remove_the_leaders(measure, method):
    leaders = check_all(measure, method, STRANGERS, k=2).drop_null().select(["source", "target"])
    sources, targets = (column.to_numpy() for column in leaders.columns)
    without_pairs = STRANGERS.copy()
    without_pairs[sources, targets] = False
    check_all(measure, method, without_pairs, k=3, deny=leaders)

    favourites = np.argsort(-np.bincount(targets))[:5]
    others = ~np.isin(np.arange(len(DENSE)), favourites)
    check_all(measure, method, STRANGERS & others, k=3, deny=favourites)
    allow = np.flatnonzero(others)
    check_all(measure, method, without_pairs & others, k=3, allow=allow, deny=leaders)


def test_a_denied_pair_has_a_direction():
    result = recommend(CHAIN, ["a", "c"], deny=[("a", "c")], top_k=5)
    assert [sorted(targets) for targets in targets_of(result)] == [list("def"), list("aef")]


def test_deny_wins_over_allow():
    assert targets_of(recommend(CHAIN, ["a"], allow=["c", "e"], deny=["c"])) == [["e"]]


def test_unknown_nodes_in_filters_are_counted(tmp_path):
    (tmp_path / "allow.txt").write_text("c\nnobody\ne\nf\nghost\n")
    (tmp_path / "deny.csv").write_text("source,target\na,e\na,ghost\n")
    with notices() as said:
        result = recommend(CHAIN, ["a"], allow=tmp_path / "allow.txt", deny=tmp_path / "deny.csv")
    assert targets_of(result) == [["c", "f"]]
    assert any("allow.txt: 2 rows name an unknown node" in text for text in said)
    assert any("deny.csv: 1 row names an unknown node" in text for text in said)


@pytest.mark.parametrize("allow", [[], ["nobody"]])
def test_allowing_nothing_lists_nothing_and_says_so(allow):
    with notices() as said:
        result = recommend(CHAIN, ["a", "b"], allow=allow)
    assert result["katz_status"].to_pylist() == ["no_candidates"] * 2
    assert any("allows no node" in text for text in said)


def test_for_is_another_name_for_sources():
    assert recommend(CHAIN, for_=["b"]).equals(recommend(CHAIN, sources=["b"]))
    with pytest.raises(InputError, match="only one"):
        recommend(CHAIN, ["a"], for_=["b"])


@pytest.mark.parametrize(
    ("sides", "sources", "targets"),
    [
        (None, [1, 2, 3], [[3, 4], [1, 4], [2, 1]]),
        ("right:left", [1, 2, 3, 4], [[2, 3], [3], [1], [2, 1]]),
        ("right:right", [1, 2, 3, 4], [[2, 3, 4], [1, 3, 4], [2, 4, 1], [3, 2, 1]]),
    ],
)
def test_sides_choose_who_is_listed_for_whom(sides, sources, targets):
    result = recommend(RATINGS, bipartite=True, sides=sides, measure="resistance")
    assert [rows[0]["source"] for rows in lists_of(result)] == sources
    assert targets_of(result) == targets


def test_sides_given_at_loading_are_the_default():
    graph = load_graph(RATINGS, bipartite=True, sides="right:right")
    assert targets_of(score_columns(graph, [4], measure="resistance")) == [[3, 2, 1]]
    assert targets_of(score_columns(graph, [4], measure="resistance", sides="right:left")) == [
        [3, 2, 1]
    ]
    assert targets_of(recommend(graph, [1], measure="resistance", sides="left:right")) == [[3, 4]]


def test_sides_may_have_ids_of_unlike_types():
    graph = load_graph([("ann", 10), ("ann", 20), ("bo", 20), ("bo", 30)], bipartite=True)
    result = recommend(graph)
    assert (result["source"].to_pylist(), result["target"].to_pylist()) == (["ann", "bo"], [30, 10])


@pytest.mark.parametrize(
    ("deny", "targets"),
    [
        ({"movieId": [3]}, [[4], [1, 4]]),
        ({"movieId": [4], "stock": [1]}, [[3], [1]]),
        ({"title": ["Up"], "movieId": [4]}, [[3], [1]]),
        ({"id": [4], "reason": ["sold out"]}, [[3], [1]]),
        ({"userId": [2], "movieId": [4]}, [[3, 4], [1]]),
        ({"movieId": [4], "userId": [1]}, [[3], [1, 4]]),
        ({"who": [1], "what": [3]}, [[4], [1, 4]]),
    ],
    ids=str,
)
def test_a_deny_table_is_told_apart_as_nodes_or_pairs(deny, targets):
    options = {"bipartite": True, "measure": "resistance", "deny": pa.table(deny)}
    assert targets_of(recommend(RATINGS, [1, 2], **options)) == targets


@pytest.mark.parametrize(
    ("deny", "targets"),
    [
        ({"movieId": [2], "title": ["Up"]}, [[3, 4], [1, 4]]),
        ({"title": ["Up"], "movieId": [2]}, [[3, 4], [1, 4]]),
        ({"node": [2], "tags": [["old"]]}, [[3, 4], [1, 4]]),
        ({"movieId": [1], "similar": [2]}, [[3, 4], [2, 1, 4]]),
        ({"node": [1], "other": [2]}, [[3, 4], [2, 1, 4]]),
    ],
    ids=str,
)
def test_within_one_side_the_values_tell_nodes_from_pairs(deny, targets):
    options = {"bipartite": True, "sides": "right:right", "measure": "resistance"}
    found = targets_of(recommend(RATINGS, [1, 3], deny=pa.table(deny), **options))
    assert [sorted(each) for each in found] == [sorted(each) for each in targets]


def test_a_deny_table_that_could_be_either_is_refused():
    with pytest.raises(InputError, match="nodes or pairs"):
        recommend(CHAIN, deny=pa.table({"sku": ["c"], "why": ["sold out"]}))


def test_pairs_are_not_taken_for_allowed_nodes():
    with pytest.raises(InputError, match="--allow takes nodes"):
        recommend(CHAIN, allow=[("a", "c")])
    with pytest.raises(InputError, match="--allow takes nodes"):
        recommend(RATINGS, allow=RATINGS, bipartite=True)


def test_a_column_of_the_other_side_is_never_misread():
    graph, movies = load_graph(RATINGS, bipartite=True), pa.table({"movieId": [1], "set": [1]})
    calls = [
        lambda: recommend(graph, movies),
        lambda: recommend(graph, allow=pa.table({"userId": [1]})),
        lambda: score_columns(graph, movies, group_by="set"),
        lambda: score_pairs(graph, RATINGS, sides="right:right"),
    ]
    for call in calls:
        with pytest.raises(InputError, match=r"Id' is the graph's \w+ side.*--sides"):
            call()
    assert recommend(graph, movies, query_cols="movieId").num_rows == 2


def test_neutral_column_names_say_nothing_about_sides():
    ratings = RATINGS.rename_columns(["u", "v"])
    result = score_pairs(ratings, {"u": [4], "v": [1]}, bipartite=True, sides="right:right")
    assert result["katz_status"].to_pylist() == ["ok"]


def test_the_column_of_the_side_in_question_is_read():
    wanted = pa.table({"userId": [1], "movieId": [4]})
    options = {"bipartite": True, "measure": "resistance"}
    assert targets_of(recommend(RATINGS, wanted, **options)) == [[3, 4]]
    assert recommend(RATINGS, wanted, sides="right:right", **options)["source"][0].as_py() == 4


def test_another_filter_is_another_job(tmp_path):
    out = tmp_path / "out"
    recommend(CHAIN, deny=["c", "d"], out=out)
    assert recommend(CHAIN, deny=["d", "c", "c"], out=out).resumed_partitions > 0
    for filters in ({"deny": ["c"]}, {"deny": [("a", "c")]}, {"allow": ["c", "d"]}, {}):
        with pytest.raises(InputError, match="different job"):
            recommend(CHAIN, out=out, **filters)
