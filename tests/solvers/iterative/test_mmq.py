"""MMQ's intervals against exact fractions, at every step."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from walkbound.solvers.intervals import narrow
from walkbound.solvers.iterative import distance_pairs, entries
from walkbound.solvers.iterative.mmq import NO_TRACE
from walkbound.solvers.iterative.operator import PRODUCTS, VISITS, Tally
from walkbound.solvers.iterative.walk_pairs import walk_bounds
from walkbound.solvers.records import Tolerance

from ... import graphs, oracle
from ..support import linked_pairs, operator_for, problem

MEASURES = ["katz", "ppr", "resistance", "hitting"]
GRAPHS = graphs.FAMILIES | {f"spread {name}": dense for name, dense in graphs.SPREAD.items()}
DEFAULT = Tolerance(1e-4, 1e-12, 1000)


def solve(operator, measure, sources, targets, tolerance, budget=0.0, tally=None, trace=NO_TRACE):
    rows, tally = (operator.row[sources], operator.row[targets]), tally or Tally()
    if measure in ("katz", "ppr"):
        return walk_bounds(operator, measure, *rows, tolerance, budget, tally, trace)
    return getattr(distance_pairs, f"{measure}_bounds")(operator, *rows, tolerance, tally, trace)


def assert_holds_at_every_step(dense, measure, share):
    """A tolerance of zero drives the iteration on until rounding is all that is left."""
    operator, truth = problem(dense, measure, share)
    sources, targets = linked_pairs(dense, itself=measure in ("katz", "ppr"))
    for steps in [*range(1, len(dense) + 4), 200]:
        lower, upper = solve(operator, measure, sources, targets, Tolerance(0.0, 0.0, steps))
        assert not oracle.misses(lower, truth[sources, targets], upper), steps


@pytest.mark.parametrize("measure", MEASURES)
@pytest.mark.parametrize("name", GRAPHS)
def test_holds_at_every_step(name, measure):
    assert_holds_at_every_step(GRAPHS[name], measure, 0.5)


@pytest.mark.parametrize("measure", ["katz", "ppr"])
@pytest.mark.parametrize("name", ["edge", "cycle", "barbell", "bipartite", "spread scale-free"])
def test_holds_close_to_the_limit(name, measure):
    assert_holds_at_every_step(GRAPHS[name], measure, 1 - 1e-9)


@settings(max_examples=120)
@given(graphs.dense_graphs(7), st.sampled_from(MEASURES), st.sampled_from([1e-9, 0.5, 0.999]))
def test_holds_on_any_graph(dense, measure, share):
    assert_holds_at_every_step(dense, measure, share)


@pytest.mark.parametrize("measure", MEASURES)
@pytest.mark.parametrize("scale", [1e-100, 1e99])
def test_holds_and_closes_at_the_limits_of_weight(measure, scale):
    dense = graphs.barbell(3, 2) * scale
    operator, truth = problem(dense, measure)
    sources, targets = linked_pairs(dense)
    bounds = solve(operator, measure, sources, targets, Tolerance(1e-4, 0.0, 100))
    assert not oracle.misses(bounds.lower, truth[sources, targets], bounds.upper)
    assert narrow(bounds, Tolerance(1e-4, 0.0, 100)).all()


@pytest.mark.parametrize("measure", MEASURES)
@pytest.mark.parametrize("budget", [0.0, 40.0, 1e5])
@pytest.mark.parametrize("rtol", [1e-4, 1e-9])
def test_reaches_the_tolerance(measure, budget, rtol):
    for dense in graphs.FAMILIES.values():
        operator, truth = problem(dense, measure, 0.85, exact=False)
        sources, targets = linked_pairs(dense)
        tolerance = DEFAULT._replace(rtol=rtol)
        bounds = solve(operator, measure, sources, targets, tolerance, budget)
        assert narrow(bounds, tolerance).all()
        assert not oracle.misses(bounds.lower, truth[sources, targets], bounds.upper, 1e-13)


def test_bounds_are_the_gauss_and_gauss_radau_rules():
    """Against the rules built from an explicit Jacobi matrix, as Golub and Meurant state them."""
    dense = graphs.scale_free(60, 3)
    operator, trace = operator_for(dense, "resistance"), np.full((9, 2), np.nan)
    solve(operator, "resistance", [5], [59], Tolerance(0.0, 0.0, 8), trace=trace)
    root, node = np.sqrt(dense.sum(1)), operator.floor[0]
    matrix = np.eye(60) - dense / root / root[:, None]
    start = (np.eye(60)[5] - np.eye(60)[59]) / root
    basis = (start / np.linalg.norm(start))[:, None]
    for steps in range(1, 9):
        basis = np.linalg.qr(np.column_stack([basis, matrix @ basis[:, -1]]))[0]
        jacobi = basis.T @ matrix @ basis
        gauss = np.linalg.inv(jacobi[:-1, :-1])[0, 0]
        shifted = np.linalg.inv(jacobi[:-1, :-1] - node * np.eye(steps))
        jacobi[-1, -1] = node + jacobi[-1, -2] ** 2 * shifted[-1, -1]
        rules = np.array([gauss, np.linalg.inv(jacobi)[0, 0]]) * (start @ start)
        assert trace[steps] == pytest.approx(rules, rel=1e-9)


def test_holds_long_after_orthogonality_is_lost():
    weights = 10.0 ** np.random.default_rng(0).uniform(-2, 2, 199)
    dense = graphs.from_edges(200, [(node, node + 1) for node in range(199)], weights)
    trace = np.full((5000, 2), np.nan)
    operator = operator_for(dense, "resistance")
    solve(operator, "resistance", [3], [190], Tolerance(0.0, 0.0, 4999), trace=trace)
    lower, upper = trace[~np.isnan(trace[:, 0])].T
    assert len(lower) > 400, "exact arithmetic would have ended within 200 steps"
    assert not oracle.misses(lower, [(1 / weights[3:190]).sum()] * len(lower), upper)
    assert upper[-1] - lower[-1] < 1e-4 * lower[-1]


def test_lanes_are_refilled_and_independent():
    dense = graphs.side_by_side(graphs.grid(12), graphs.clique(5))
    operator = operator_for(dense, "resistance")
    sources = np.array([0, 144, 5, 145, 9, 146] * 6)
    targets = np.array([143, 148, 6, 148, 70, 148] * 6)
    together, alone = Tally(), Tally()
    bounds = solve(operator, "resistance", sources, targets, DEFAULT, tally=together)
    for pair in range(sources.size):
        one = solve(operator, "resistance", sources[[pair]], targets[[pair]], DEFAULT, tally=alone)
        assert (one.lower[0], one.upper[0]) == (bounds.lower[pair], bounds.upper[pair])
    assert together.counts[PRODUCTS] == alone.counts[PRODUCTS]


def test_pairs_share_the_pushes_of_their_nodes():
    operator, _ = problem(graphs.grid(10), "katz", exact=False)
    few, many = Tally(), Tally()
    solve(operator, "katz", np.arange(3), np.arange(3, 6), DEFAULT, 200.0, few)
    sources, targets = np.repeat(np.arange(3), 3), np.tile(np.arange(3, 6), 3)
    solve(operator, "katz", sources, targets, DEFAULT, 200.0, many)
    assert 0 < few.counts[VISITS] == many.counts[VISITS]


@pytest.mark.parametrize("name", GRAPHS)
def test_pushed_resistance_holds_at_any_budget(name):
    operator, truth = problem(GRAPHS[name], "resistance")
    sources, targets = linked_pairs(GRAPHS[name])
    rows = operator.row[sources], operator.row[targets]
    for budget in (0.0, 5.0, 50.0, 500.0, 5e4):
        lower, upper = distance_pairs.pushed_resistance_bounds(
            operator, *rows, Tolerance(1e-13, 0.0, 1), budget, Tally()
        )
        assert not oracle.misses(lower, truth[sources, targets], upper)
    assert name not in graphs.FAMILIES or (upper - lower < 1e-8 * lower).all()


@pytest.mark.parametrize("measure", ["katz", "ppr", "resistance"])
@pytest.mark.parametrize("name", GRAPHS)
def test_pairs_read_from_shared_columns(name, measure):
    operator, truth = problem(GRAPHS[name], measure)
    sources, targets = linked_pairs(GRAPHS[name])
    first, second = operator.row[sources], operator.row[targets]
    for steps in (1, 2, 3, 1000):
        tolerance = DEFAULT._replace(max_iterations=steps)
        if measure == "resistance":
            bounds = entries.shared_resistance_bounds(operator, first, second, tolerance, Tally())
        else:
            bounds = entries.shared_walk_bounds(
                operator, measure, second, first, second, tolerance, Tally()
            )
        assert not oracle.misses(bounds.lower, truth[sources, targets], bounds.upper)
    assert name not in graphs.FAMILIES or narrow(bounds, DEFAULT).all()
