"""Kept self-loops in every iterative solver, and in what they rest on, against exact fractions."""

from functools import cache

import numpy as np
import pytest
from walkbound.solvers import systems
from walkbound.solvers.hub_floor import hub_floor
from walkbound.solvers.intervals import narrow
from walkbound.solvers.iterative import distance_pairs, entries
from walkbound.solvers.iterative.operator import Tally
from walkbound.solvers.records import Tolerance
from walkbound.solvers.spectrum import estimate_radius, path_floor

from ... import graphs, oracle
from ..lists import assert_true, filter_of
from ..support import exact_case, linked_pairs, lists_by, problem, system_for
from .test_mmq import DEFAULT, MEASURES, assert_holds_at_every_step, solve

LOOPED = {
    "unweighted": graphs.path(5) + np.diag([1.0, 0, 1, 0, 1]),
    "weighted": graphs.spread(graphs.barbell(3, 1), decades=1) + np.diag(np.arange(7) % 3 * 2.5),
    "heavy": graphs.cycle(6) + np.diag([30.0, 0, 0, 0.01, 0, 7]),
    "alone": graphs.side_by_side(np.full((1, 1), 2.0), np.ones((2, 2)), np.zeros((1, 1))),
}
WAYS = [(name, way) for name in ("katz", "ppr") for way in ("push", "cg", "sweeps", "index")]
WAYS += [(name, way) for name in ("resistance", "commute", "hitting") for way in ("cg", "index")]
looped = pytest.mark.parametrize("name", LOOPED)


@cache
def case(name, measure):
    return problem(LOOPED[name], measure)


def test_a_loop_counts_once_in_its_degree():
    structure = systems.describe(graphs.adjacency(LOOPED["alone"]))
    assert structure.degree.tolist() == [2, 2, 2, 0]
    assert structure.volume.tolist() == [2, 4, 0]


@looped
def test_the_radius_counts_loops(name):
    dense = LOOPED[name]
    assert estimate_radius(graphs.adjacency(dense), dense.sum(1)) == pytest.approx(
        oracle.radius(dense), rel=1e-9
    )


def test_floors_are_below_the_spectrum():
    dense = graphs.scale_free(80, 6) + np.diag(np.arange(80) % 4 * 3.0)
    root, alpha = np.sqrt(dense.sum(1)), 0.9 / oracle.radius(dense)
    gap = np.linalg.eigvalsh(np.eye(80) - dense / root / root[:, None])[1]
    system = system_for(dense, "resistance")
    for floor in (system.floor, path_floor(system), hub_floor(system, 10)):
        assert 0 < floor[0] <= gap
    assert 0.05 < system_for(dense, "katz", alpha).floor[0] <= 0.1


@looped
@pytest.mark.parametrize("measure", MEASURES)
def test_pairs_hold_at_every_step_and_close(name, measure):
    assert_holds_at_every_step(LOOPED[name], measure, 0.5)
    operator, truth = case(name, measure)
    sources, targets = linked_pairs(LOOPED[name], itself=measure in ("katz", "ppr"))
    for budget in (0.0, 20.0, 1e5):
        bounds = solve(operator, measure, sources, targets, DEFAULT, budget)
        assert not oracle.misses(bounds.lower, truth[sources, targets], bounds.upper)
        assert narrow(bounds, DEFAULT).all()


@looped
def test_pushed_resistance_counts_what_a_loop_hands_back(name):
    operator, truth = case(name, "resistance")
    sources, targets = linked_pairs(LOOPED[name])
    rows = operator.row[sources], operator.row[targets]
    for budget in (5.0, 50.0, 1e6):
        bounds = distance_pairs.pushed_resistance_bounds(operator, *rows, DEFAULT, budget, Tally())
        assert not oracle.misses(bounds.lower, truth[sources, targets], bounds.upper)
    assert narrow(bounds, DEFAULT).all()


@looped
@pytest.mark.parametrize("measure", ["katz", "ppr", "resistance"])
def test_pairs_from_shared_columns(name, measure):
    operator, truth = case(name, measure)
    sources, targets = linked_pairs(LOOPED[name])
    first, second, rest = operator.row[sources], operator.row[targets], (DEFAULT, Tally())
    if measure == "resistance":
        bounds = entries.shared_resistance_bounds(operator, first, second, *rest)
    else:
        bounds = entries.shared_walk_bounds(operator, measure, first, second, second, *rest)
    assert not oracle.misses(bounds.lower, truth[sources, targets], bounds.upper)
    assert narrow(bounds, DEFAULT).all()


@looped
@pytest.mark.parametrize(("measure", "way"), WAYS)
def test_lists(name, measure, way):
    dense = LOOPED[name]
    system, truth = exact_case(dense, measure)
    queries = [{node: 1.0} for node in range(len(dense))] + [{0: 2.0, 2: 0.3}, {1: 1.0, 2: 3.0}]
    for with_seeds, steps in ((False, 2), (False, 1000), (True, 1000)):
        rules, tolerance = (
            filter_of(dense, queries, with_seeds=with_seeds),
            Tolerance(1e-4, 0.0, steps),
        )
        lists = lists_by(way, system, measure, queries, rules, 3, tolerance)
        assert_true(lists, dense, truth, measure, queries, rules, tolerance, closed=steps > 2)
