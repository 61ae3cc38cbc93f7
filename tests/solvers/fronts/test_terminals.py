"""Short distances by elimination, and the second try that they give an index."""

from functools import partial

import numpy as np
import pytest
from hypothesis import given, settings
from walkbound.solvers.fronts.columns import column_lists
from walkbound.solvers.fronts.ordering import dissected_tree, first_tree
from walkbound.solvers.fronts.pairs import pair_bounds
from walkbound.solvers.fronts.sharpening import Sharpened
from walkbound.solvers.fronts.terminals import Limits, eliminated_bounds
from walkbound.solvers.intervals import narrow
from walkbound.solvers.records import Tolerance

from ... import graphs, oracle
from ..index.cases import connected_pairs, edge_ends, from_ends, small_case, system_of
from ..lists import assert_true, filter_of, seeds_of
from .cases import SMALL, box, fronts_of, nodes

FREE = Limits(np.inf, np.inf, np.inf)
TIGHT = Tolerance(1e-9, 0.0, 0)


def order_of(system):
    graph = system.adjacency, system.structure
    return dissected_tree(*graph, first_tree(*graph), 64).nodes


def check(dense, measure, tight=True):
    system, truth = small_case(dense, measure)
    sources, targets = connected_pairs(system, measure)
    for some in (slice(None), slice(1)):
        ends = sources[some], targets[some]
        bounds = eliminated_bounds(system, order_of(system), measure, *ends, FREE)
        assert not oracle.misses(bounds.lower, truth[ends], bounds.upper)
        assert not tight or narrow(bounds, TIGHT).all()


@pytest.mark.parametrize("measure", ["resistance", "hitting"])
@pytest.mark.parametrize("name", SMALL)
def test_distances_are_exact_and_narrow(name, measure):
    check(SMALL[name], measure)


@pytest.mark.parametrize("decades", [50, 100])
@settings(max_examples=20, deadline=None, derandomize=True)
@given(data=graphs.st.data())
def test_hitting_times_hold_for_any_weights(data, decades):
    check(data.draw(graphs.dense_graphs(decades=(decades,))), "hitting", tight=decades == 50)


def test_an_edge_is_left_out_for_its_own_pair_alone():
    dense = graphs.spread(graphs.side_by_side(graphs.grid(3), graphs.clique(7)), decades=9)
    system = system_of(graphs.adjacency(dense), "resistance")
    sources, targets, _ = edge_ends(system.adjacency)
    bounds = eliminated_bounds(system, order_of(system), "resistance", sources, targets, FREE, True)
    whole = oracle.measure("resistance", dense, exact=True)[sources, targets]
    weights = map(oracle.Fraction, dense[sources, targets])
    truth = [1 / (1 / value - weight) for value, weight in zip(whole, weights, strict=True)]
    assert not oracle.misses(bounds.lower, truth, bounds.upper) and narrow(bounds, TIGHT).all()


def test_edges_of_a_long_cycle():
    size = 50_000
    system = system_of(from_ends(size, np.arange(size), np.roll(np.arange(size), 1)), "resistance")
    starts = nodes(range(0, size, 40))
    ends = starts, starts + 1
    bounds = eliminated_bounds(system, order_of(system), "resistance", *ends, FREE, True)
    assert (bounds.lower <= size - 1).all() and (size - 1 <= bounds.upper).all()
    assert narrow(bounds, TIGHT).all()


def test_many_terminals_of_a_mesh_agree_with_its_index():
    system = system_of(box(60, 60, decades=1), "hitting")
    sources, targets = nodes(np.random.default_rng(0).permutation(3600)[:1600].reshape(2, -1))
    bounds = eliminated_bounds(system, order_of(system), "hitting", sources, targets, FREE)
    other = pair_bounds(fronts_of(system), system, "hitting", sources, targets, TIGHT)
    assert (bounds.lower <= other.upper).all() and (other.lower <= bounds.upper).all()
    assert narrow(bounds, Tolerance(1e-6, 0.0, 0)).all()


@pytest.mark.parametrize("field", Limits._fields)
def test_nothing_is_claimed_beyond_a_limit(field):
    system, limits = system_of(box(9, 9), "hitting"), FREE._replace(**{field: 1e-12})
    bounds = eliminated_bounds(system, order_of(system), "hitting", nodes([0]), nodes([1]), limits)
    assert bounds.lower == 0 and bounds.upper == np.inf


@pytest.mark.parametrize("measure", ["resistance", "commute", "hitting"])
def test_a_second_try_closes_lists(measure):
    dense = graphs.spread(graphs.path(24), decades=12, seed=3)
    system, truth = small_case(dense, measure)
    fronts, tolerance = fronts_of(system), Tolerance(1e-6, 0.0, 0)
    rough = [partial(solve, fronts, system) for solve in (pair_bounds, column_lists)]
    solver = Sharpened(system, fronts.factor.tree.nodes, np.inf, *rough)
    queries = [*({node: 1.0} for node in range(24)), {3: 0.5, 4: 2.0}, {20: 1.0, 21: 1.0}]
    for choice in ({}, {"with_seeds": True, "banned": [[5]] * len(queries)}):
        rules = filter_of(dense, queries, **choice)
        asked = measure, seeds_of(queries), rules, 3, tolerance
        first = solver.rough_columns(*asked)
        assert (first.upper > 1.01 * first.lower).any()
        assert_true(solver.columns(*asked), dense, truth, measure, queries, rules, tolerance)
