from fractions import Fraction

import numpy as np
import pytest
from walkbound.solvers.short.pairs import short_bounds

from ... import graphs, oracle
from ..any_graphs import all_pairs, any_graph
from .support import exact, solver_parts

KINDS = pytest.mark.parametrize("directed", [False, True])
MEASURES = pytest.mark.parametrize("measure", ["katz", "ppr"])
BOTH_WAYS = (np.inf, 0.0)  # budgets: meet in the middle, or use lanes


def assert_holds(bounds, truth, rtol=1e-12, atol=0.0):
    assert not oracle.misses(bounds.lower, truth, bounds.upper)
    assert [high == 0 for high in bounds.upper] == [value == 0 for value in truth]
    if rtol:
        assert (bounds.upper - bounds.lower <= np.maximum(rtol * bounds.lower, atol)).all()


@KINDS
@MEASURES
def test_bounds_are_tight_and_zero_only_without_a_walk(directed, measure):
    for seed in range(15):
        dense, length = any_graph(seed, directed, largest=8), 1 + seed % 6
        coupling = 0.85 if measure == "ppr" else (0.01, 1.0, 37.5)[seed % 3]
        truth = exact(dense, directed, measure, coupling, length).ravel()
        parts = solver_parts(dense, directed, measure, coupling, length)
        for budget in BOTH_WAYS:
            assert_holds(short_bounds(*parts, *all_pairs(dense), budget=budget), truth)


@KINDS
@MEASURES
def test_an_excluded_edge_is_gone_from_walks_and_degrees(directed, measure):
    for seed in range(10):
        dense, length = any_graph(seed, directed, (0, 20)[seed % 3 > 0], largest=5), 1 + seed % 4
        sources, targets = all_pairs(dense)
        truth = []
        for source, target in zip(sources, targets, strict=True):
            without = dense.copy()
            without[source, target] = 0
            if not directed:
                without[target, source] = 0
            truth.append(exact(without, directed, measure, 0.6, length)[source, target])
        parts = solver_parts(dense, directed, measure, 0.6, length)
        for budget in BOTH_WAYS:
            assert_holds(short_bounds(*parts, sources, targets, True, budget), truth)


@KINDS
@pytest.mark.parametrize(
    ("measure", "coupling"),
    [("katz", 1e-310), ("katz", 1e-90), ("katz", 1.0), ("katz", 1e90), ("katz", 1e308)]
    + [("ppr", damping) for damping in (0.0, 1e-320, 1e-100, 0.5, 1 - 2**-53)],
)
def test_underflow_and_overflow_leave_the_bounds_true(directed, measure, coupling):
    for seed in range(4):
        dense = any_graph(seed, directed, decades=100, largest=5)
        truth = exact(dense, directed, measure, coupling, 5).ravel()
        parts = solver_parts(dense, directed, measure, coupling, 5)
        for budget in BOTH_WAYS:
            assert_holds(short_bounds(*parts, *all_pairs(dense), budget=budget), truth, rtol=0)


def test_a_walk_that_underflows_and_then_grows_is_still_bounded():
    weights = [1e-100] * 4 + [1e100] * 4
    dense = np.diag(weights, 1)
    parts = solver_parts(dense, True, "katz", 1.0, 8)
    truth = exact(dense, True, "katz", 1.0, 8).ravel()
    for budget in BOTH_WAYS:
        assert_holds(short_bounds(*parts, *all_pairs(dense), budget=budget), truth, rtol=0)


@MEASURES
def test_a_vast_length_stops_at_a_negligible_tail(measure):
    dense = graphs.FAMILIES["pieces"]
    parts = solver_parts(dense, False, measure, 0.25, 10**30)
    assert parts[1].steps < 200
    truth = oracle.measure(measure, dense, alpha=0.25, damping=0.25, exact=True).ravel()
    for budget in BOTH_WAYS:
        assert_holds(short_bounds(*parts, *all_pairs(dense), budget=budget), truth, 1e-12, 1e-12)


@MEASURES
def test_beyond_the_horizon_only_a_pair_with_no_walk_is_zero(measure):
    parts = solver_parts(graphs.path(60), False, measure, 0.01, 40)
    assert parts[1].steps < 20
    bounds = short_bounds(*parts, np.zeros(60, np.int32), np.arange(60, dtype=np.int32))
    assert (bounds.upper > 0).tolist() == [True] * 41 + [False] * 19


@KINDS
@MEASURES
def test_bounds_hold_when_the_steps_run_out(directed, measure):
    for seed in range(4):
        dense = any_graph(seed, directed, decades=0, largest=5)
        coupling = 0.875 if measure == "ppr" else (0.125, 2.0)[seed % 2]
        truth = exact(dense, directed, measure, coupling, 20).ravel()
        parts = solver_parts(dense, directed, measure, coupling, 20, limit=3)
        assert_holds(short_bounds(*parts, *all_pairs(dense)), truth, rtol=0)


def test_a_graph_with_no_cycle_needs_no_more_steps_than_its_longest_path():
    parts = solver_parts(np.diag(np.ones(30), 1), True, "katz", 3.0, 10**12)
    assert parts[1] == (31, 0.0)
    assert_holds(short_bounds(*parts, *np.array([[0], [30]], np.int32)), [Fraction(3) ** 30])


@KINDS
@pytest.mark.parametrize("exclude_edge", [False, True])
def test_a_hubs_long_row_is_searched_and_not_read(directed, exclude_edge):
    """Two joined hubs, whose leaves make both ends of a pair dear to lengthen."""
    dense = graphs.side_by_side(graphs.star(60), graphs.star(70))
    dense[0, 60] = dense[60, 0] = 1
    dense *= np.add.outer(np.arange(130) % 3 + 1, np.arange(130) % 3 * (2 if directed else 1))
    sources, targets = np.array([[0, 60, 1, 1, 61, 0], [60, 0, 61, 2, 2, 61]], np.int32)
    for length in (1, 2, 3):
        truth = []
        for source, target in zip(sources, targets, strict=True):
            counts = dense.astype(int)
            if exclude_edge:
                counts[source, target] = 0
                counts[target, source] *= directed
            powers = (np.linalg.matrix_power(counts, k + 1) for k in range(length))
            truth.append(int(sum(powers)[source, target]))
        parts = solver_parts(dense, directed, "katz", 1.0, length)
        assert_holds(short_bounds(*parts, sources, targets, exclude_edge, np.inf), truth)
