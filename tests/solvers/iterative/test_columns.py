"""Ranked columns by push and conjugate gradients, against exact fractions."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from walkbound.solvers import systems
from walkbound.solvers.iterative import distance_columns
from walkbound.solvers.iterative.diagonals import Diagonals
from walkbound.solvers.iterative.distance_columns import distance_lists
from walkbound.solvers.iterative.estimates import estimated_lists
from walkbound.solvers.iterative.operator import PRODUCTS, VISITS, Tally
from walkbound.solvers.iterative.walk_columns import WalkLists
from walkbound.solvers.records import Tolerance

from ... import graphs, oracle
from ..any_graphs import any_graph
from ..support import operator_for, problem, single_seeds

GRAPHS = graphs.FAMILIES | {f"spread {name}": dense for name, dense in graphs.SPREAD.items()}
DEFAULT = Tolerance(1e-4, 0.0, 1000)
WALKS = [("katz", "push"), ("katz", "cg"), ("katz", "both"), ("ppr", "push"), ("ppr", "both")]
WAYS = [*WALKS, ("resistance", "cg"), ("commute", "cg"), ("hitting", "cg")]


def solve(operator, measure, way, sources, k, tolerance=DEFAULT, tally=None):
    queries, tally = single_seeds(sources, operator.node.size), tally or Tally()
    if operator.singular:
        diagonals = Diagonals(operator, tolerance.max_iterations, tally)
        return distance_lists(diagonals, measure, *queries, k, tolerance)
    budget = {"push": 30.0 * tolerance.max_iterations, "cg": 0.0, "both": 12.0}[way]
    return WalkLists(operator, way != "push").lists(measure, *queries, k, tolerance, budget, tally)


def assert_true(lists, dense, truth, measure, tolerance):
    """Every claim that a list makes, whether or not it converged."""
    sign = 1 if measure in ("katz", "ppr") else -1
    for members in oracle.components(dense):
        for source in members:
            length = lists.length[source]
            listed = list(lists.nodes[source, :length])
            assert length == len(set(listed)) == min(lists.nodes.shape[1], len(members) - 1)
            assert set(listed) <= set(members) - {source}
            lower, upper = lists.lower[source, :length], lists.upper[source, :length]
            assert not oracle.misses(lower, truth[source, listed], upper)
            assert (lower <= lists.estimate[source, :length]).all()
            assert (lists.estimate[source, :length] <= upper).all()
            for other in set(members) - {source, *listed}:
                for place, node in enumerate(listed):
                    lead = sign * (truth[source, other] - truth[source, node])
                    assert not lists.certain[source, place] or lead <= 0
                    allowed = max(tolerance.atol, tolerance.rtol * truth[source, node])
                    assert not lists.proved[source] or lead <= allowed


@pytest.mark.parametrize(("measure", "way"), WAYS)
@pytest.mark.parametrize("name", GRAPHS)
def test_lists_are_true_at_any_effort(name, measure, way):
    dense = GRAPHS[name]
    operator, truth = problem(dense, measure)
    for k in (3, len(dense)):
        for steps in (1, 2, 4, 1000):
            tolerance = DEFAULT._replace(max_iterations=steps)
            lists = solve(operator, measure, way, range(len(dense)), k, tolerance)
            assert_true(lists, dense, truth, measure, tolerance)
        if name in graphs.FAMILIES:
            assert lists.proved.all()
            assert (lists.upper - lists.lower <= 1e-4 * lists.lower).all()


@settings(max_examples=100)
@given(
    graphs.dense_graphs(7),
    st.sampled_from(WAYS),
    st.sampled_from([1e-6, 0.5, 1 - 1e-7]),
    st.sampled_from([0.0, 1e-4]),
)
def test_lists_are_true_on_any_graph(dense, way, share, rtol):
    operator, truth = problem(dense, way[0], share)
    tolerance = Tolerance(rtol, 0.0, 100)
    lists = solve(operator, *way, range(len(dense)), 2, tolerance)
    assert_true(lists, dense, truth, way[0], tolerance)


@pytest.mark.parametrize(("measure", "way"), WAYS)
def test_equal_scores_go_by_node_number(measure, way):
    operator, _ = problem(graphs.bipartite(4, 20), measure)
    lists = solve(operator, measure, way, [1, 9], 2)  # the four hubs are closest to everyone
    assert lists.nodes.tolist() == [[0, 2], [0, 1]]
    assert not lists.certain.any()


def test_push_proves_a_list_without_leaving_the_neighbourhood():
    dense, tally = graphs.grid(40), Tally()
    operator = operator_for(dense, "katz", 0.05)
    lists = solve(operator, "katz", "push", [820], 4, tally=tally)
    assert lists.nodes.tolist() == [[780, 819, 821, 860]]
    assert lists.certain.all()
    assert tally.counts[PRODUCTS] == 0
    assert tally.counts[VISITS] < dense.sum() / 5


def test_commute_columns_bound_few_diagonals_and_reuse_them():
    dense = graphs.scale_free(600, 6)
    operator, truth = problem(dense, "commute", exact=False)
    diagonals = Diagonals(operator, 1000, Tally())
    queries = single_seeds(range(500, 532), 600)
    lists = distance_lists(diagonals, "commute", *queries, 5, DEFAULT)
    first = diagonals.tally.counts[PRODUCTS]
    assert lists.proved.all()
    assert lists.estimate == pytest.approx(np.sort(truth[500:532])[:, 1:6], rel=1e-4)
    assert sum(np.isfinite(known.upper).sum() for known in diagonals._known.values()) < 600 / 4
    again = distance_lists(diagonals, "commute", *queries, 5, DEFAULT)
    assert diagonals.tally.counts[PRODUCTS] - first < 0.6 * first
    assert (again.lower == lists.lower).all()


def test_a_column_past_its_budget_is_not_called_proved(monkeypatch):
    monkeypatch.setattr(distance_columns, "CANDIDATE_BUDGET", 0)
    dense = graphs.spread(graphs.grid(5), decades=2)
    operator, truth = problem(dense, "resistance")
    lists = solve(operator, "resistance", "cg", range(25), 1)
    assert_true(lists, dense, truth, "resistance", DEFAULT)
    assert not lists.proved.all()


@pytest.mark.parametrize("seed", range(20))
def test_the_least_diagonal_is_true_at_any_effort(seed):
    dense = any_graph(seed, directed=False) if seed else graphs.cycle(12)
    operator, truth = problem(dense, "resistance")
    exact = truth[operator.node, operator.node[operator.ground[operator.component]]]
    for steps in (1, 3, 1000):
        least = Diagonals(operator, steps, Tally()).least
        assert not oracle.misses(least, exact, np.full(least.size, np.inf))
    assert seed or least.max() > 0.5 * exact.max()


def test_a_graph_without_hubs_needs_few_diagonals(monkeypatch):
    dense = graphs.nearest_neighbours(700)
    operator, truth = problem(dense, "resistance", exact=False)
    products = []
    for few_hubs in (distance_columns.FEW_HUBS, len(dense)):
        monkeypatch.setattr(distance_columns, "FEW_HUBS", few_hubs)
        lists = solve(operator, "resistance", "cg", range(4), 5, tally=(tally := Tally()))
        assert lists.proved.all()
        assert lists.estimate == pytest.approx(np.sort(truth[:4])[:, 1:6], rel=1e-4)
        products.append(tally.counts[PRODUCTS])
    assert products[0] < products[1] / 4


@pytest.mark.parametrize("measure", ["resistance", "hitting"])
@pytest.mark.parametrize("source", [1, 300])  # the first is the hub, whose column takes no step
def test_a_list_that_cannot_close_costs_a_few_solves(measure, source):
    operator, truth = problem(graphs.path(600), measure, exact=False)
    tolerance, tally = DEFAULT._replace(max_iterations=150), Tally()
    lists = solve(operator, measure, "cg", [source], 3, tolerance, tally)
    assert lists.length[0] == 3 and not lists.proved[0]
    assert not oracle.misses(lists.lower[0], truth[source, lists.nodes[0]], lists.upper[0], 1e-9)
    assert tally.counts[PRODUCTS] < 20 * tolerance.max_iterations, "its budget is 4,096 solves"


def estimate(dense, method, source):
    adjacency = graphs.adjacency(dense)
    queries = single_seeds([source], len(dense))
    lists = estimated_lists(
        adjacency, systems.describe(adjacency), method, "commute", *queries, len(dense), 1000
    )
    assert np.isnan(lists.lower).all()
    return lists.nodes[0, : lists.length[0]], lists.estimate[0, : lists.length[0]]


def test_lanczos_estimate_is_exact_once_its_space_is_full():
    dense = graphs.side_by_side(graphs.spread(graphs.path(7), decades=0.5), graphs.clique(3))
    nodes, values = estimate(dense, "lanczos", 0)
    assert nodes.tolist() == [1, 2, 3, 4, 5, 6]
    assert values == pytest.approx(oracle.distances(dense)["commute"][0, nodes], rel=1e-6)


def test_degree_estimate():
    nodes, values = estimate(graphs.star(4), "degree", 2)
    assert nodes.tolist() == [0, 1, 3]
    assert values == pytest.approx([8, 12, 12])
    looped = estimate(graphs.star(4) + np.diag([0, 6.0, 0, 0]), "degree", 2)[1]
    assert looped == pytest.approx(2 * values), "a loop adds to the volume alone"
