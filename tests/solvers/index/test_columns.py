"""Ranked columns from every layout of the index, against exact fractions."""

from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ... import graphs, oracle
from .cases import MEASURES, TOLERANCE, every_index, index_at, lists_for, small_case

ALL_MEASURES = (*MEASURES, "commute")


def true_scores(system, truth, measure, query):
    """The exact score of each node that the seeds reach."""
    component = system.structure.component
    homes = {component[seed] for seed in query}
    if measure not in ("katz", "ppr") and len(homes) > 1:
        return {}
    return {
        node: sum(Fraction(weight) * truth[seed, node] for seed, weight in query.items())
        for node in range(len(truth))
        if component[node] in homes and node not in query
    }


def check(system, truth, measure, queries, k, allowed=None, banned=None, tight=True):
    sign = 1 if measure in ("katz", "ppr") else -1
    expected = []
    for row, query in enumerate(queries):
        scores = true_scores(system, truth, measure, query)
        for node in list(scores):
            if (allowed is not None and not allowed[node]) or (banned and node in banned[row]):
                del scores[node]
        expected.append(scores)
    for index in every_index(system):
        lists = lists_for(index, system, measure, queries, k, allowed, banned)
        for row, scores in enumerate(expected):
            length = min(k, len(scores))
            listed = lists.nodes[row, :length].tolist()
            assert lists.length[row] == length == len(set(listed))
            values = [scores[node] for node in listed]
            assert not oracle.misses(lists.lower[row, :length], values, lists.upper[row, :length])
            rivals = [sign * scores[node] for node in scores if node not in listed]
            for value, certain in zip(values, lists.certain[row], strict=False):
                lead = max(rivals, default=sign * value) - sign * value
                assert lead <= 0 or not certain
                assert lead <= TOLERANCE.rtol * value or not lists.proved[row]
            if tight:
                ranked = sorted(scores, key=lambda node: (-sign * scores[node], node))
                assert lists.proved[row] and listed == ranked[:k]


def each_node(dense):
    return [{node: 1.0} for node in range(len(dense))]


@pytest.mark.parametrize("measure", ALL_MEASURES)
@pytest.mark.parametrize("name", graphs.FAMILIES)
def test_lists_are_exact_and_ties_go_by_node_number(name, measure):
    dense = graphs.FAMILIES[name]
    system, truth = small_case(dense, measure)
    for k in (1, 3, len(dense)):
        check(system, truth, measure, each_node(dense), k)


@pytest.mark.parametrize("measure", ALL_MEASURES)
@pytest.mark.parametrize("name", graphs.SPREAD)
def test_claims_hold_across_twelve_decades_of_weight(name, measure):
    dense = graphs.SPREAD[name]
    check(*small_case(dense, measure), measure, each_node(dense), 3, tight=False)


@pytest.mark.parametrize("measure", ["katz", "ppr"])
@pytest.mark.parametrize("gap", [1e-7, 1e-12])
def test_claims_hold_near_the_limit(measure, gap):
    dense = graphs.FAMILIES["weighted"]
    system, truth = small_case(dense, measure, 1 - gap, damping=1 - gap)
    check(system, truth, measure, each_node(dense), 3, tight=False)


@pytest.mark.parametrize("measure", ALL_MEASURES)
def test_filters_that_remove_the_leaders_leave_lists_full(measure):
    dense = graphs.FAMILIES["scale-free"]
    allowed = dense.sum(1) < np.sort(dense.sum(1))[-2]
    neighbours = [[*np.flatnonzero(row)] * 2 for row in dense]
    check(*small_case(dense, measure), measure, each_node(dense), 4, allowed, neighbours)


@pytest.mark.parametrize("measure", ALL_MEASURES)
def test_seed_sets_score_a_weighted_sum(measure):
    dense = graphs.side_by_side(graphs.FAMILIES["weighted"], graphs.path(4), np.zeros((1, 1)))
    queries = [{0: 2.0, 7: 0.3, 11: 5.0}, {3: 1.0, 13: 0.7}, {12: 1e-9, 15: 3e-9}, {16: 1.0}] * 3
    check(*small_case(dense, measure), measure, queries, 5)


@settings(max_examples=50)
@given(graphs.dense_graphs(), st.sampled_from(ALL_MEASURES), st.data())
def test_claims_hold_on_any_graph(dense, measure, data):
    nodes = st.integers(0, len(dense) - 1)
    query = st.dictionaries(nodes, st.floats(1e-6, 1e6), min_size=1)
    queries = data.draw(st.lists(query, min_size=1, max_size=10))
    k = data.draw(st.integers(1, len(dense)))
    check(*small_case(dense, measure), measure, queries, k, tight=False)


@pytest.mark.parametrize("measure", ALL_MEASURES)
def test_a_larger_graph_matches_a_dense_inverse(measure):
    dense = graphs.side_by_side(graphs.scale_free(300, 6), graphs.star(30))
    system, truth = small_case(dense, measure, exact=False)
    lists = lists_for(index_at(system, 4), system, measure, each_node(dense), 10)
    sign = 1 if measure in ("katz", "ppr") else -1
    np.fill_diagonal(truth, -sign * np.inf)
    assert lists.proved.all()
    np.testing.assert_allclose(lists.estimate, -sign * np.sort(-sign * truth)[:, :10], rtol=1e-8)
    np.testing.assert_allclose(lists.estimate, np.take_along_axis(truth, lists.nodes, 1), rtol=1e-8)


def test_whole_columns_for_many_queries_outgrow_one_buffer():
    dense = graphs.scale_free(300, 3)
    system, truth = small_case(dense, "hitting", exact=False)
    lists = lists_for(index_at(system, 4), system, "hitting", each_node(dense), 300)
    assert lists.proved.all() and (lists.length == 299).all()
    np.testing.assert_allclose(lists.estimate[:, :299], np.sort(truth)[:, 1:], rtol=1e-8)


@pytest.mark.parametrize("measure", ALL_MEASURES)
@pytest.mark.parametrize("weight", [1e-100, 1e100])
def test_claims_hold_at_the_limits_of_edge_and_seed_weights(measure, weight):
    dense = graphs.from_edges(6, [(node, node + 1) for node in range(5)], [1e100, 1e-100] * 3)
    queries = [{node: weight} for node in range(6)] + [{0: weight, 5: 1 / weight}]
    check(*small_case(dense, measure), measure, queries, 3, tight=False)
