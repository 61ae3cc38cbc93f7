"""Pairs by push, lanes and the index, against exact fractions."""

from fractions import Fraction

import numpy as np
import pytest
from walkbound.solvers.intervals import narrow

from ... import oracle
from ..any_graphs import all_pairs, any_graph
from .support import (
    EXHAUSTIVE,
    HARD,
    USUAL,
    Problem,
    chain,
    coupling_for,
    cycle,
    linked_cycles,
    radius,
    scattered,
    true_scores,
)

MEASURES = pytest.mark.parametrize("measure", ["katz", "ppr"])


def assert_holds(problem, solver, tolerance):
    bounds = solver.pairs(problem.measure, *all_pairs(problem.dense), tolerance)
    assert not oracle.misses(bounds.lower, problem.truth.ravel(), bounds.upper)
    return bounds


def assert_all_close(problem):
    for name, solver in problem.solvers():
        assert narrow(assert_holds(problem, solver, USUAL), USUAL).all(), name
        assert_holds(problem, solver, EXHAUSTIVE)


@MEASURES
@pytest.mark.parametrize("name", HARD)
def test_hard_graphs(name, measure):
    assert_all_close(Problem(HARD[name], measure, coupling_for(HARD[name], measure, 0.85)))


@MEASURES
@pytest.mark.parametrize("seed", range(12))
def test_any_graph(seed, measure):
    dense = any_graph(seed, True)
    assert_all_close(Problem(dense, measure, coupling_for(dense, measure, 0.6)))


@MEASURES
@pytest.mark.parametrize("name", ["cycle", "strong components", "sinks", "loops", "weights"])
@pytest.mark.parametrize("gap", [1e-3, 1e-6, 1e-9])
def test_a_coupling_near_its_limit(name, measure, gap):
    dense = HARD[name]
    problem = Problem(dense, measure, (1 - gap) / (radius(dense) if measure == "katz" else 1))
    for name, solver in problem.solvers():
        bounds = assert_holds(problem, solver, USUAL)
        assert narrow(bounds, USUAL).all() or gap < 1e-6 or "index" not in name, name


@pytest.mark.parametrize("alpha", [1e-200, 1e-30, 1.0, 3.0, 1e6])
@pytest.mark.parametrize("name", ["chain", "no cycle"])
def test_any_alpha_will_do_with_no_cycle(name, alpha):
    problem = Problem(HARD[name], "katz", alpha)
    for name, solver in problem.solvers():
        bounds = assert_holds(problem, solver, USUAL)
        assert narrow(bounds, USUAL).all() or name == "lanes", name


def test_a_heavy_arc_does_not_magnify_an_underflow():
    assert_all_close(Problem(1e100 * cycle(4), "ppr", 1e-230))


def test_scores_along_a_long_chain_underflow_within_their_bounds():
    size = 1200
    targets = np.arange(1, size, dtype=np.int32)
    truth = [Fraction(1, 2 ** int(target)) for target in targets]
    problem, relative = Problem(chain(size), "katz", 0.5), USUAL._replace(atol=0.0)
    for name, solver in (("push", problem.iteration(1e6)), ("index", problem.index(4, 9999))):
        bounds = solver.pairs("katz", 0 * targets, targets, relative)
        assert not oracle.misses(bounds.lower, truth, bounds.upper), name
        assert narrow(bounds, relative)[:600].all(), name


@MEASURES
def test_bounds_hold_after_any_effort(measure):
    dense = scattered(9, 0.3, 5, decades=1)
    problem = Problem(dense, measure, coupling_for(dense, measure, 0.95))
    for effort in (1, 2, 3, 5, 8, 13):
        assert_holds(problem, problem.iteration(10 * effort, lanes=False), EXHAUSTIVE)
        assert_holds(problem, problem.iteration(0), EXHAUSTIVE._replace(max_iterations=effort))
    trace = problem.iteration(0).trace(1, 2, USUAL)
    assert not oracle.misses(trace.lower, [problem.truth[1, 2]] * trace.lower.size, trace.upper)
    assert narrow(trace, USUAL).tolist() == [False] * (trace.lower.size - 1) + [True]


@MEASURES
def test_a_pair_with_no_walk_is_exactly_zero(measure):
    problem = Problem(HARD["strong components"], measure, 0.5)
    for name, solver in problem.solvers():
        bounds = assert_holds(problem, solver, USUAL)
        assert ((bounds.upper == 0) == (problem.truth.ravel() == 0)).all(), name


@pytest.mark.parametrize("name", ["no cycle", "cycle", "loops", "weights"])
def test_katz_without_the_pairs_own_arc(name):
    dense = HARD[name]
    problem = Problem(dense, "katz", coupling_for(dense, "katz", 0.7))
    sources, targets = (ends.astype(np.int32) for ends in np.nonzero(dense))
    truth = []
    for arc in zip(sources, targets, strict=True):
        without = dense.copy()
        without[arc] = 0
        truth.append(true_scores(without, "katz", problem.coupling)[arc])
    for name, solver in problem.solvers():
        bounds = solver.without_edge("katz", sources, targets, dense[sources, targets], USUAL)
        assert not oracle.misses(bounds.lower, truth, bounds.upper), name
        assert narrow(bounds, USUAL).all() or "index" in name, name
        assert ((bounds.upper == 0) == (np.array(truth) == 0)).all(), name


@MEASURES
def test_a_core_that_is_halved_within_and_between_strong_components(measure):
    dense = np.triu(scattered(40, 0.05, 6), 1)
    dense[:30, :30] += cycle(30) + cycle(30).T
    dense[30:, 30:] += linked_cycles(2, 5)
    problem = Problem(dense, measure, 0.5 if measure == "ppr" else 0.25)
    for name, solver in problem.indexes():
        bounds = assert_holds(problem, solver, EXHAUSTIVE)
        assert narrow(bounds, USUAL._replace(rtol=1e-9, atol=0.0)).all(), name
