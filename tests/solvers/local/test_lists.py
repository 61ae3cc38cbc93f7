from fractions import Fraction

import numpy as np
import pytest
from walkbound.solvers.local.lists import find_rivals, local_lists
from walkbound.solvers.local.push import new_space
from walkbound.solvers.records import Tolerance

from ... import graphs, oracle
from ..any_graphs import any_graph, any_queries, listable_scores
from ..lists import filter_of, seeds_of
from .support import problem

KINDS = pytest.mark.parametrize("directed", [False, True])
STRICT = Tolerance(1e-8, 0.0, 100_000)  # 10⁴ pushes, as at β = 0.99, may round by 10⁻¹⁰


def solve(terrain, queries, rules, k, epsilon, tolerance=STRICT, rivals=3):
    space, excluded = new_space(terrain), np.zeros(terrain.tail.size, bool)
    rivals = find_rivals(terrain, rules.allowed, rules.factor, rivals)
    seeds = seeds_of(queries)
    lists = local_lists(terrain, rivals, space, excluded, seeds, rules, k, epsilon, tolerance)
    assert not (space.cells[::2].any() or space.settled.any() or excluded.any())
    return lists


def assert_true(lists, truth, degree, queries, rules, epsilon, tolerance=STRICT, closed=True):
    def gap(node, value):
        factor = Fraction(rules.factor[node]) if rules.factor.size else 1
        return max(tolerance.atol, tolerance.rtol * value, epsilon * degree[node] * factor)

    for row, query in enumerate(queries):
        scores, length = listable_scores(truth, query, rules, row), lists.length[row]
        nodes = lists.nodes[row, :length].tolist()
        values = [scores.pop(node) for node in nodes]
        lower, upper = lists.lower[row, :length], lists.upper[row, :length]
        assert not oracle.misses(lower, values, upper)
        assert (lists.estimate[row, :length] == lower).all()
        keys = list(zip(-lower, nodes, strict=True))
        assert keys == sorted(keys)
        assert all(value >= rules.min_score for value in values)
        for value, certain in zip(values, lists.certain[row], strict=False):
            assert max(scores.values(), default=0) <= value or not certain
        if lists.proved[row]:
            bar = Fraction(lower[-1] if length == lists.nodes.shape[1] else rules.min_score)
            assert all(score - bar <= gap(node, score) for node, score in scores.items())
        if closed:
            assert lists.proved[row]
            for node, low, high in zip(nodes, lower, upper, strict=True):
                assert high - low <= gap(node, low)


@KINDS
@pytest.mark.parametrize("damping", [0.0, 1e-300, 0.5, 0.85, 0.99])
def test_lists_keep_every_promise_under_any_filter(directed, damping):
    for seed in range(3 if damping < 0.1 else 20):
        dense = any_graph(seed, directed, largest=7)
        terrain, truth, degree = problem(dense, directed, damping)
        queries, rules = any_queries(dense, seed)
        for epsilon, k in ((0.1, 2), (0.01, len(dense)), (1e-7, 2)):
            lists = solve(terrain, queries, rules, k, epsilon)
            assert_true(lists, truth, degree, queries, rules, epsilon)


@KINDS
def test_the_widest_weights_leave_the_claims_true(directed):
    for seed in range(10):
        dense, tolerance = any_graph(seed, directed, 100, largest=5), Tolerance(1e-4, 1e-12, 10**5)
        terrain, truth, degree = problem(dense, directed, 0.85)
        queries, rules = any_queries(dense, seed)
        lists = solve(terrain, queries, rules, 2, 1e-3, tolerance)
        assert_true(lists, truth, degree, queries, rules, 1e-3, tolerance)


@KINDS
def test_claims_hold_when_the_rounds_run_out(directed):
    proved = []
    for seed in range(10):
        dense, tolerance = any_graph(seed, directed, largest=6), STRICT._replace(max_iterations=2)
        terrain, truth, degree = problem(dense, directed, 0.85)
        queries, rules = any_queries(dense, seed)
        lists = solve(terrain, queries, rules, 2, 1e-6, tolerance)
        assert_true(lists, truth, degree, queries, rules, 1e-6, tolerance, closed=False)
        proved += lists.proved.tolist()
    assert not all(proved)


def test_claims_hold_when_survival_is_known_only_roughly():
    for seed in range(10):
        dense = any_graph(seed, True, largest=6)
        terrain, truth, degree = problem(dense, True, 0.85, looseness=0.005)
        queries, rules = any_queries(dense, seed)
        lists = solve(terrain, queries, rules, 2, 1e-6)
        assert_true(lists, truth, degree, queries, rules, 1e-6, closed=False)


def test_a_small_epsilon_makes_clear_leaders_certain():
    dense = graphs.path(9)
    lists = solve(problem(dense, False, 0.5)[0], [{0: 1.0}], filter_of(dense, [0]), 3, 1e-6)
    assert lists.nodes.tolist() == [[1, 2, 3]]
    assert lists.certain.all()


def test_a_source_below_its_own_limit_still_lists_its_neighbours():
    dense = graphs.star(9)
    lists = solve(problem(dense, False, 0.5)[0], [{0: 1.0}], filter_of(dense, [0]), 3, 0.5)
    assert lists.nodes.tolist() == [[1, 2, 3]]
