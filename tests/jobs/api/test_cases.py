"""Small inputs that graph tools often get wrong, through every method that applies."""

import math
from fractions import Fraction

import pytest
from walkbound.jobs import InputError, load_graph, recommend, score_columns, score_pairs

from ..api_support import LIST_PAIRINGS, MEASURES, PAIR_METHODS, SIMILARITIES, edges, holds, notices

PATH = "a-b b-c c-d"
WEAK_LINK = "a-b:1 b-c:0.1 c-d:1"
SPREAD = "a-b:1e6 b-c:1e-6 c-d:1e6"
PIECES = "a-b b-c x-y"
LOOP = "a-a a-b b-c"
TRIANGLE = "a-b b-c c-a"
SQUARE = "a-b b-c c-d d-a"
TAIL = "a-b b-c c-a c-d"
ROUNDED_INPUT = 1e-15  # 0.1 and 1e-6 are not exactly those numbers in binary

VALUES = [
    (PATH, "a", "d", "resistance", None, 3),
    (PATH, "a", "d", "commute", None, 18),
    (PATH, "a", "d", "hitting", None, 9),
    ("a-b", "a", "b", "resistance", None, 1),
    ("a-b", "a", "b", "commute", None, 2),
    ("a-b", "a", "b", "katz", 0.5, 2 / 3),
    (WEAK_LINK, "a", "c", "resistance", None, 11),
    (WEAK_LINK, "a", "d", "resistance", None, 12),
    (WEAK_LINK, "a", "d", "commute", None, 50.4),
    (PIECES, "a", "c", "commute", None, 8),
    (LOOP, "a", "c", "resistance", None, 2),
    (LOOP, "a", "c", "commute", None, 8),
    (TRIANGLE, "a", "b", "katz", 0.25, 0.4),
    (SQUARE, "a", "c", "katz", 0.25, 1 / 6),
]
LIST_VALUES = [
    (*case, method) for case in VALUES for measure, method in LIST_PAIRINGS if measure == case[3]
]

by_pair_method = pytest.mark.parametrize("method", PAIR_METHODS)


def one_pair(text, source, target, **options):
    (row,) = score_pairs(edges(text), [(source, target)], **options).to_pylist()
    return row


def listed(text, source, target, **options):
    rows = score_columns(edges(text), [source], top_k="all", **options).to_pylist()
    (row,) = [row for row in rows if row["target"] == target]
    return row


def assert_scores(row, measure, truth):
    assert row[f"{measure}_status"] == "ok"
    assert holds(row, measure, truth, ROUNDED_INPUT), row
    assert row[measure] == pytest.approx(truth, rel=1e-4)


@by_pair_method
@pytest.mark.parametrize(("text", "source", "target", "measure", "alpha", "truth"), VALUES)
def test_pair_value(text, source, target, measure, alpha, truth, method):
    row = one_pair(text, source, target, measure=measure, alpha=alpha, method=method)
    assert_scores(row, measure, truth)


@pytest.mark.parametrize("case", LIST_VALUES, ids=str)
def test_listed_value(case):
    text, source, target, measure, alpha, truth, method = case
    row = listed(text, source, target, measure=measure, alpha=alpha, method=method)
    assert_scores(row, measure, truth)


@pytest.mark.parametrize(("source", "target"), ["ab", "ba", "cd", "dc"])
@pytest.mark.parametrize(
    ("score", "method"),
    [*((one_pair, m) for m in PAIR_METHODS), *((listed, m) for m in ("auto", "cg", "index"))],
)
def test_cancellation_is_never_reported_with_confidence(score, method, source, target):
    row = score(SPREAD, source, target, measure="resistance", method=method)
    lower, upper = row["resistance_lower"], row["resistance_upper"]
    assert 0 <= lower <= Fraction(1, 10**6) <= upper
    assert row["resistance_status"] == "unconverged" or upper - lower <= 1e-4 * lower


@by_pair_method
def test_other_components_are_exactly_disconnected(method):
    row = one_pair(PIECES, "a", "x", measure=MEASURES, method=method)
    for measure in MEASURES:
        exact = 0 if measure in SIMILARITIES else math.inf
        assert [row[measure + end] for end in ("", "_lower", "_upper")] == [exact] * 3
        assert row[f"{measure}_status"] == "disconnected"


@pytest.mark.parametrize(("measure", "method"), LIST_PAIRINGS)
def test_other_components_are_never_listed(measure, method):
    result = score_columns(edges(PIECES), ["a"], measure=measure, method=method)
    assert sorted(result["target"].to_pylist()) == ["b", "c"]


@by_pair_method
@pytest.mark.parametrize("measure", ["resistance", "commute", "hitting"])
def test_distance_to_itself_is_exactly_zero(measure, method):
    row = one_pair("a-b b-c", "b", "b", measure=measure, method=method)
    assert list(row.values())[2:] == [0, 0, 0, "ok"]
    assert math.copysign(1, row[f"{measure}_lower"]) == 1


@by_pair_method
def test_katz_to_itself_leaves_out_the_empty_walk(method):
    assert_scores(one_pair(TRIANGLE, "a", "a", alpha=0.25, method=method), "katz", 0.2)


def test_a_loop_is_dropped_with_a_notice():
    with notices() as said:
        load_graph(edges(LOOP))
    assert any("loop" in text for text in said)


@pytest.mark.parametrize("alpha", [0.5, 0.6, 40])
def test_alpha_at_or_past_its_limit_is_refused_with_the_limit(alpha):
    graph = load_graph(edges(TRIANGLE))
    for method in PAIR_METHODS:
        with pytest.raises(InputError, match=r"below.* 0\.5\b"):
            score_pairs(graph, [("a", "b")], alpha=alpha, method=method)
    for method in ("auto", "push", "cg", "index"):
        with pytest.raises(InputError, match=r"below.* 0\.5\b"):
            score_columns(graph, ["a"], alpha=alpha, method=method)


@pytest.mark.parametrize(
    ("measure", "method"), [*LIST_PAIRINGS, ("commute", "lanczos"), ("commute", "degree")]
)
def test_a_hub_with_no_candidates_costs_only_its_own_row(measure, method):
    result = recommend(edges("h-a h-b h-c"), ["h", "a"], measure=measure, method=method)
    assert result["source"].to_pylist() == ["h", "a", "a"]
    assert result["target"].to_pylist() == [None, "b", "c"]
    assert result[f"{measure}_status"][0].as_py() == "no_candidates"


@by_pair_method
def test_an_excluded_edge_does_not_leak_into_its_own_score(method):
    options = {"measure": "resistance", "exclude_edge": True, "method": method}
    assert_scores(one_pair(TAIL, "a", "b", **options), "resistance", 2)
    bridge = one_pair(TAIL, "c", "d", **options)
    assert list(bridge.values())[2:] == [math.inf] * 3 + ["disconnected"]


@pytest.mark.parametrize(
    ("score", "method"),
    [*((one_pair, m) for m in PAIR_METHODS), *((listed, m) for m in ("auto", "cg", "index"))],
)
def test_a_user_and_an_item_with_one_id_are_two_nodes(score, method):
    row = score("1-1 1-2 2-2", 2, 1, measure="resistance", method=method, bipartite=True)
    assert_scores(row, "resistance", 3)
