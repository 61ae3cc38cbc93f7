"""Lists by push, lanes and the index, against exact fractions."""

import numpy as np
import pytest

from ... import oracle
from ..any_graphs import any_graph, any_queries, listable_scores
from ..lists import filter_of, seeds_of
from .support import HARD, USUAL, Problem, coupling_for, scattered, true_scores

MEASURES = pytest.mark.parametrize("measure", ["katz", "ppr"])


def assert_true(lists, truth, queries, rules, closed=True, slack=0):
    """Every claim that the lists make. If `closed`, they are also proved and narrow."""

    def gap(value):
        return max(USUAL.atol, USUAL.rtol * value)

    k = lists.nodes.shape[1]
    for row, query in enumerate(queries):
        scores, length = listable_scores(truth, query, rules, row), lists.length[row]
        lower, upper = lists.lower[row, :length], lists.upper[row, :length]
        values = []
        for node in lists.nodes[row, :length].tolist():
            is_own = node in query and rules.with_seeds  # Katz may have no walk back to it
            values.append(scores.pop(node, 0) if is_own else scores.pop(node))
        assert not oracle.misses(lower, values, upper, slack)
        assert (np.diff(lists.estimate[row, :length]) <= 0).all()
        assert length == k or rules.min_score or not scores
        rival = max(scores.values(), default=0) * (1 - slack)
        for value, certain in zip(values, lists.certain[row], strict=False):
            assert rival <= value or not certain
            assert rival - value <= gap(value) or not lists.proved[row]
        if lists.proved[row] and length < k:
            assert rival <= rules.min_score + gap(rules.min_score)
        if closed:
            assert lists.proved[row]
            assert all(high - low <= gap(low) for low, high in zip(lower, upper, strict=True))


def assert_all_true(dense, measure, seed):
    problem = Problem(dense, measure, coupling_for(dense, measure, 0.85))
    queries, rules = any_queries(dense, seed)
    for _, solver in problem.solvers():
        for k in (1, 3, len(dense)):
            lists = solver.columns(measure, seeds_of(queries), rules, k, USUAL)
            assert_true(lists, problem.truth, queries, rules)


@MEASURES
@pytest.mark.parametrize("name", [name for name in HARD if name != "extreme weights"])
def test_hard_graphs(name, measure):
    assert_all_true(HARD[name], measure, len(name))


@MEASURES
@pytest.mark.parametrize("seed", range(12))
def test_any_graph_under_any_filter(seed, measure):
    assert_all_true(any_graph(seed, True), measure, seed)


@MEASURES
def test_claims_hold_after_any_effort(measure):
    dense = scattered(10, 0.3, 7, decades=1)
    problem = Problem(dense, measure, coupling_for(dense, measure, 0.9))
    queries, rules = any_queries(dense, 1)
    for effort in (1, 2, 4, 8):
        for solver in (problem.iteration(15 * effort, lanes=False), problem.iteration(0)):
            tolerance = USUAL._replace(max_iterations=effort)
            lists = solver.columns(measure, seeds_of(queries), rules, 3, tolerance)
            assert_true(lists, problem.truth, queries, rules, closed=False)


@MEASURES
@pytest.mark.parametrize("cap", [2, 6, 16])
def test_the_index_skips_most_nodes_and_none_that_belongs(measure, cap):
    size = 300
    dense = scattered(size, 1.8 / size, 8, decades=1)
    coupling = coupling_for(dense, measure, 0.85)
    queries = [{node: 1.0} for node in range(0, size, 7)] + [{1: 0.5, 100: 2.0, 200: 1.0}]
    rules, solver = filter_of(dense, queries), Problem(dense, measure, coupling).index(cap, 0)
    lists = solver.columns(measure, seeds_of(queries), rules, 3, USUAL)
    truth = true_scores(dense, measure, coupling, exact=False)
    truth *= np.linalg.matrix_power((dense + np.eye(size) > 0), size)  # rounding leaves no zeros
    assert_true(lists, truth, queries, rules, slack=1e-11)
    assert solver.rows < len(queries) * size / 4
