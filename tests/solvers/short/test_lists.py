import numpy as np
import pytest
from walkbound.solvers.records import Tolerance
from walkbound.solvers.short.lists import short_lists
from walkbound.solvers.short.targets import make_targets

from ... import graphs, oracle
from ..any_graphs import any_graph, any_queries, listable_scores
from ..lists import filter_of, seeds_of
from .support import exact, solver_parts

KINDS = pytest.mark.parametrize("directed", [False, True])
MEASURES = pytest.mark.parametrize("measure", ["katz", "ppr"])
BOTH_WAYS = (np.inf, 0.0)  # budgets: follow a frontier, or use lanes
TIGHT = Tolerance(1e-11, 0.0, 1000)


def solve(parts, queries, rules, k, tolerance=TIGHT, budget=None):
    steps, horizon, workspace = parts
    targets = make_targets(steps, rules.allowed, rules.factor)
    seeds = seeds_of(queries)
    lists = short_lists(steps, horizon, targets, workspace, seeds, rules, k, tolerance, budget)
    assert not any(array.any() for array in (*workspace.frontier[:2], *workspace.lanes[:4]))
    return lists


def assert_true(lists, truth, queries, rules, tolerance=TIGHT, closed=True):
    def gap(value):
        return max(tolerance.atol, tolerance.rtol * float(min(value, 1e308)))

    k = lists.nodes.shape[1]
    for row, query in enumerate(queries):
        scores, length = listable_scores(truth, query, rules, row), lists.length[row]
        assert rules.min_score or length == min(k, len(scores))
        values = [scores.pop(node) for node in lists.nodes[row, :length].tolist()]
        lower, upper = lists.lower[row, :length], lists.upper[row, :length]
        assert not oracle.misses(lower, values, upper)
        rival = max(scores.values(), default=0)
        for value, certain in zip(values, lists.certain[row], strict=False):
            assert rival <= value or not certain
            assert rival - value <= gap(value) or not lists.proved[row]
        if lists.proved[row] and length < k:
            assert rival <= rules.min_score + gap(rules.min_score)
        if closed:
            assert lists.proved[row]
            assert all(high - low <= gap(low) for low, high in zip(lower, upper, strict=True))
            assert all(value >= rules.min_score - gap(value) for value in values)
            assert (np.diff(lists.estimate[row, :length]) <= 0).all()


@KINDS
@MEASURES
def test_lists_keep_every_promise_under_any_filter(directed, measure):
    for seed in range(30):
        dense, length = any_graph(seed, directed), 1 + seed % 4
        coupling = 0.85 if measure == "ppr" else (0.01, 1.0, 37.5)[seed % 3]
        truth = exact(dense, directed, measure, coupling, length)
        parts = solver_parts(dense, directed, measure, coupling, length)
        queries, rules = any_queries(dense, seed)
        for budget in BOTH_WAYS:
            for k in (2, len(dense)):
                assert_true(solve(parts, queries, rules, k, budget=budget), truth, queries, rules)


@KINDS
@pytest.mark.parametrize("length", [1, 2, 3])
@pytest.mark.parametrize("allowed", [2, 300])
@pytest.mark.parametrize("budget", [*BOTH_WAYS, 250.0])
def test_a_larger_graph_takes_its_last_step_in_every_way(directed, length, allowed, budget):
    """Leaves end on a listed frontier, hubs flood the graph, and two targets are pulled."""
    dense = graphs.scale_free(300, 3)
    dense = np.triu(dense) + np.tril(dense, -40) if directed else dense
    counts = sum(np.linalg.matrix_power(dense.astype(int), k) for k in range(1, length + 1))
    queries = [{node: 1.0} for node in range(0, 300, 7)]
    rules = filter_of(dense, queries, allowed=np.arange(300) >= 300 - allowed)
    parts = solver_parts(dense, directed, "katz", 1.0, length)
    lists = solve(parts, queries, rules, 5, budget=budget)
    assert_true(lists, counts.astype(object), queries, rules)
    for row, query in enumerate(queries):
        scores = listable_scores(counts.astype(object), query, rules, row)
        ranked = sorted(scores, key=lambda node: (-scores[node], node))
        assert lists.nodes[row, : lists.length[row]].tolist() == ranked[:5]
        rival = scores[ranked[5]] if len(ranked) > 5 else 0
        assert lists.certain[row, : len(ranked)].tolist() == [scores[n] > rival for n in ranked[:5]]


@KINDS
@MEASURES
def test_a_list_on_lanes_does_not_depend_on_the_queries_beside_it(directed, measure):
    """Alone, a leaf's last step is written; beside hubs, it is read from the targets' arcs."""
    dense = graphs.scale_free(200, 3) * np.add.outer(*[np.linspace(0.1, 3, 200)] * 2)
    dense = np.triu(dense) + np.tril(dense, -20) if directed else dense
    parts, queries = solver_parts(dense, directed, measure, 0.7, 3), [{n: 1.0} for n in range(200)]
    together = solve(parts, queries, filter_of(dense, queries), 5, budget=0.0)
    for row in range(0, 200, 9):
        alone = solve(parts, [queries[row]], filter_of(dense, [queries[row]]), 5, budget=0.0)
        assert all(np.array_equal(a[0], b[row]) for a, b in zip(alone, together, strict=True))


@KINDS
@pytest.mark.parametrize(
    ("measure", "coupling"),
    [("katz", 1e-310), ("katz", 1e-90), ("katz", 1.0), ("katz", 1e90), ("katz", 1e308)]
    + [("ppr", damping) for damping in (0.0, 1e-320, 1e-100, 0.5)],
)
def test_underflow_and_overflow_lose_no_node_and_no_bound(directed, measure, coupling):
    for seed in range(4):
        dense = any_graph(seed, directed, decades=100, largest=5)
        truth = exact(dense, directed, measure, coupling, 4)
        parts = solver_parts(dense, directed, measure, coupling, 4)
        queries, rules = any_queries(dense, seed)
        for k, budget in zip((1, len(dense)) * 2, np.repeat(BOTH_WAYS, 2), strict=True):
            lists = solve(parts, queries, rules, k, budget=budget)
            assert_true(lists, truth, queries, rules, closed=False)


@MEASURES
def test_a_vast_length_gives_the_lists_of_every_length(measure):
    dense, tolerance = graphs.FAMILIES["pieces"], Tolerance(1e-11, 1e-11, 1000)
    truth = oracle.measure(measure, dense, alpha=0.25, damping=0.25, exact=True)
    parts = solver_parts(dense, False, measure, 0.25, 10**30)
    for seed in range(4):
        queries, rules = any_queries(dense, seed)
        for budget in BOTH_WAYS:
            lists = solve(parts, queries, rules, 3, tolerance, budget)
            assert_true(lists, truth, queries, rules, tolerance)


@MEASURES
def test_nodes_beyond_the_horizon_are_listed_if_a_walk_reaches_them(measure):
    dense = graphs.path(60)
    parts = solver_parts(dense, False, measure, 0.01, 40)
    lists = solve(parts, [{0: 1.0}], filter_of(dense, [0]), 60, Tolerance(1e-4, 1e-12, 1000))
    assert parts[1].steps < 20
    assert lists.proved[0]
    assert sorted(lists.nodes[0, : lists.length[0]]) == list(range(1, 41))


@KINDS
@MEASURES
def test_claims_hold_when_the_steps_run_out(directed, measure):
    for seed in range(6):
        dense = any_graph(seed, directed, decades=0, largest=6)
        coupling = 0.875 if measure == "ppr" else (0.125, 2.0)[seed % 2]
        truth = exact(dense, directed, measure, coupling, 20)
        parts = solver_parts(dense, directed, measure, coupling, 20, limit=2)
        queries, rules = any_queries(dense, seed)
        assert_true(solve(parts, queries, rules, 2), truth, queries, rules, closed=False)
