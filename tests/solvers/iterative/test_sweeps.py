"""Lists by Gauss-Seidel sweeps in float32, against exact fractions."""

import numpy as np
import pytest
from walkbound.solvers.iterative.operator import PRODUCTS, Tally
from walkbound.solvers.iterative.sweeps.lists import FINEST_RTOL
from walkbound.solvers.records import Tolerance

from ... import graphs
from ..any_graphs import any_graph, any_queries
from ..lists import assert_true, filter_of, seeds_of
from ..support import exact_case, lists_by, swept_lists

DEFAULT = Tolerance(1e-4, 0.0, 1000)
walks = pytest.mark.parametrize("measure", ["katz", "ppr"])


def each_node(dense):
    return [{node: 1.0} for node in range(len(dense))]


def by_sweeps_alone(system, measure, queries, rules, k, tolerance=DEFAULT):
    solver = swept_lists(system)
    solver.plain.lists = lambda *_: pytest.fail("a list was left to float64")
    return solver.lists(measure, seeds_of(queries), rules, k, tolerance, 0.0, Tally())


def two_sided(size):
    dense = graphs.scale_free(size, 8)
    dense[::2, ::2] = dense[1::2, 1::2] = 0
    return dense


@walks
@pytest.mark.parametrize("seed", range(30))
def test_claims_hold_on_any_graph_at_any_effort(measure, seed):
    dense = any_graph(seed, directed=False)
    if not dense.any():
        dense = graphs.grid(3)
    system, truth = exact_case(dense, measure, [1e-6, 0.5, 0.9, 0.999][seed % 4])
    queries, rules = any_queries(dense, seed)
    solver = swept_lists(system)  # its workspace is used again
    for steps, budget in ((1, 0.0), (2, 0.0), (3, 9.0), (5, 0.0), (1000, 0.0)):
        tolerance = Tolerance(FINEST_RTOL, 0.0, steps)
        lists = solver.lists(measure, seeds_of(queries), rules, 3, tolerance, budget, Tally())
        assert_true(lists, dense, truth, measure, queries, rules, tolerance, closed=False)


@walks
@pytest.mark.parametrize("name", ["path", "cycle", "barbell", "bipartite", "grid", "weighted"])
@pytest.mark.parametrize("share", [0.5, 0.995])
def test_rounds_of_float32_reach_their_finest_tolerance(measure, name, share):
    dense, tolerance = graphs.FAMILIES[name], Tolerance(FINEST_RTOL, 1e-12, 1000)
    (system, truth), queries = exact_case(dense, measure, share), each_node(dense)
    rules = filter_of(dense, queries)
    lists = by_sweeps_alone(system, measure, queries, rules, len(dense), tolerance)
    assert_true(lists, dense, truth, measure, queries, rules, tolerance)


@walks
@pytest.mark.parametrize("edge", [1e-100, 1e99])
@pytest.mark.parametrize("seed", [1e-100, 1.0, 1e100])
def test_claims_hold_far_outside_the_range_of_float32(measure, edge, seed):
    queries = [{node: seed} for node in range(8)] + [{0: seed, 7: 1 / seed}]
    uneven = graphs.from_edges(8, [(node, node + 1) for node in range(7)], [edge, 1 / edge] * 4)
    for dense in (graphs.barbell(3, 2) * edge, uneven):
        (system, truth), rules = exact_case(dense, measure), filter_of(dense, queries)
        for steps in (2, 1000):
            tolerance = DEFAULT._replace(max_iterations=steps)
            lists = lists_by("sweeps", system, measure, queries, rules, 7, tolerance)
            assert_true(lists, dense, truth, measure, queries, rules, tolerance, closed=False)


@walks
def test_scores_that_underflow_float32_are_still_bounded(measure):
    dense, queries = graphs.path(12), [{0: 1.0}, {5: 1.0}]
    (system, truth), rules = exact_case(dense, measure, 1e-9), filter_of(dense, queries)
    assert truth[0, 11] < 1e-90
    for steps in (1, 2, 4, 1000):
        tolerance = DEFAULT._replace(max_iterations=steps)
        lists = lists_by("sweeps", system, measure, queries, rules, 11, tolerance)
        assert_true(lists, dense, truth, measure, queries, rules, tolerance, closed=False)


@walks
@pytest.mark.parametrize(("share", "rtol"), [(0.5, 1e-10), (1 - 1e-5, 1e-4)])
def test_float64_takes_what_float32_cannot(measure, share, rtol):
    dense, tolerance = graphs.FAMILIES["barbell"], DEFAULT._replace(rtol=rtol)
    (system, truth), queries = exact_case(dense, measure, share), each_node(dense)
    rules = filter_of(dense, queries)
    lists = lists_by("sweeps", system, measure, queries, rules, 3, tolerance)
    assert_true(lists, dense, truth, measure, queries, rules, tolerance)


@walks
@pytest.mark.parametrize("kind", ["one-sided", "two-sided", "weighted"])
def test_sweeps_take_far_fewer_passes_than_plain_steps(measure, kind):
    dense = two_sided(500) if kind == "two-sided" else graphs.scale_free(500, 8)
    dense = graphs.spread(dense, decades=1) if kind == "weighted" else dense
    system, truth = exact_case(dense, measure, 0.85, exact=False)
    queries = [{int(node): 1.0} for node in np.flatnonzero(dense.any(0))[-40:]]
    rules, tallies = filter_of(dense, queries), {"sweeps": Tally(), "cg": Tally()}
    for way, tally in tallies.items():
        lists = lists_by(way, system, measure, queries, rules, 10, DEFAULT, tally)
        assert_true(lists, dense, truth, measure, queries, rules, DEFAULT)
    assert tallies["sweeps"].counts[PRODUCTS] < 0.7 * tallies["cg"].counts[PRODUCTS]


def test_two_colours_are_found_and_the_larger_side_is_eliminated():
    dense = graphs.side_by_side(graphs.bipartite(2, 5), graphs.bipartite(4, 1), graphs.cycle(4))
    split = swept_lists(exact_case(dense, "ppr", exact=False)[0]).split
    assert split.two_sided
    assert split.starts.tolist() == [0, 5 + 4 + 2, len(dense)]
