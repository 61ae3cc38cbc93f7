"""What is worked out about a directed graph before its queries."""

from fractions import Fraction

import numpy as np
import pytest
from scipy.sparse.csgraph import connected_components, shortest_path
from walkbound.solvers.directed import proofs, reach, spectrum

from ... import oracle
from ..any_graphs import all_pairs, any_graph, fractions
from .support import HARD, Problem, chain, coupling_for, cycle, radius, scattered

GRAPHS = pytest.mark.parametrize(
    "dense",
    [*HARD.values(), *(any_graph(seed, True) for seed in range(6))],
    ids=[*HARD, *map(str, range(6))],
)


@pytest.mark.parametrize("seed", range(4))
def test_strong_components_are_in_the_order_of_the_arcs(seed):
    dense = scattered(120, 1.3 / 120, seed)
    number = Problem(dense, "katz", 0.1).components.number
    labels = connected_components(dense, connection="strong")[1]
    assert ((number[:, None] == number) == (labels[:, None] == labels)).all()
    tails, heads = np.nonzero(dense)
    assert (number[tails] <= number[heads]).all()


@pytest.mark.parametrize("seed", range(4))
def test_paths_are_ruled_out_exactly_where_there_are_none(seed):
    dense = scattered(120, 1.3 / 120, seed)
    paths, pairs = Problem(dense, "katz", 0.1).reach, all_pairs(dense)
    joined = np.isfinite(shortest_path(dense, unweighted=True))
    assert (reach.unreachable(paths, *pairs) == ~joined.ravel()).all()
    assert (reach.no_walk(paths, *pairs, avoiding=False) == (dense @ joined == 0).ravel()).all()


def test_a_search_that_is_cut_short_rules_nothing_out():
    ends = np.array([0], np.int32), np.array([1499], np.int32)
    paths = Problem(chain(1500), "katz", 0.1).reach
    assert not reach.no_walk(paths, *ends, avoiding=True, brief=True)[0]


@GRAPHS
@pytest.mark.parametrize("measure", ["katz", "ppr"])
def test_the_witness_and_the_margin_keep_their_promises(dense, measure):
    problem = Problem(dense, measure, coupling_for(dense, measure, 0.9))
    (witness, margin), identity = problem.proof, fractions(np.eye(len(dense)))
    step = Fraction(problem.coupling) * fractions(dense)
    if measure == "ppr":
        step = step / np.array([[total or 1] for total in fractions(dense).sum(1)])
    assert (fractions(witness.image) @ oracle.inverse(identity - step) <= witness.bound).all()
    raised = oracle.inverse(identity - step * (1 + Fraction(margin.gap) * 7 / 8))
    assert (raised >= 0).all()
    assert (raised <= margin.ceiling).all()


@pytest.mark.parametrize("dense", [cycle(5), np.eye(3) + chain(3), np.ones((4, 4))])
@pytest.mark.parametrize("share", [1.0, 1 + 1e-12, 1.01, 50.0])
def test_an_alpha_at_or_past_its_limit_is_not_proved(dense, share):
    assert Problem(dense, "katz", share / round(radius(dense))).proof is None


@GRAPHS
def test_row_sums_and_masses_are_enclosed(dense):
    problem, weights = Problem(dense, "ppr", 0.85), fractions(dense)
    step = Fraction(0.85) * weights / np.array([[total or 1] for total in weights.sum(1)])
    sums = (1 - Fraction(0.85)) * oracle.inverse(fractions(np.eye(len(dense))) - step).sum(1)
    lower, upper = problem.survival
    assert not oracle.misses(lower, sums, upper)
    assert (upper <= lower * (1 + 1e-10)).all()
    masses = np.arange(1.0, len(dense) + 1)
    lower, upper = proofs.mass_bounds(problem.along, problem.survival, masses)
    assert not oracle.misses(lower, fractions(masses) @ problem.truth, upper)
    assert (upper <= lower * 1.001).all()


@pytest.mark.parametrize("name", [name for name in HARD if name != "extreme weights"])
def test_the_estimates_of_the_spectrum(name):
    dense = HARD[name]
    problem = Problem(dense, "katz", 0.1)
    norm = spectrum.estimate_singular_value(*problem.reach[:2], problem.structure.degree)
    assert norm == pytest.approx(np.linalg.norm(dense, 2), rel=1e-8)
    found = spectrum.estimate_radius(problem.adjacency, problem.components)
    assert found == pytest.approx(radius(dense), rel=1e-8)
