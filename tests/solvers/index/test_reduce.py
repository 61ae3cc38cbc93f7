"""Resistances through a reduced Laplacian, with the core solved in exact fractions."""

from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse
from walkbound.solvers.index.ordering import order_nodes
from walkbound.solvers.index.reduce import reduce_laplacian, reduce_pairs, reduced_size

from ... import graphs, oracle
from .cases import LOOPED, connected_pairs, power_law, small_case, system_of


def core_matrix(reduction):
    indptr, indices, weights = reduction.core
    return sparse.csr_array((weights, indices, indptr), shape=(reduction.nodes.size,) * 2)


def check(dense, cap):
    """Check every pair, and return the largest relative width that the reduction alone causes."""
    system, truth = small_case(dense, "resistance")
    reduction = reduce_laplacian(system, order_nodes(system.adjacency, system.structure, 8), cap)
    between = oracle.distances(core_matrix(reduction).toarray(), exact=True)["resistance"]
    sources, targets = connected_pairs(system, "resistance")
    offset, indptr, nodes, values, slack = reduce_pairs(reduction, sources, targets)
    worst = 0.0
    for pair, exact in enumerate(truth[sources, targets]):
        row = slice(indptr[pair], indptr[pair + 1])
        assert len(set(nodes[row])) == len(nodes[row]) and abs(values[row].sum()) <= slack[pair]
        vector = np.array([Fraction(value) for value in values[row]], object)
        block = between[np.ix_(nodes[row], nodes[row])]
        energy = error = 0
        if vector.size:
            vector[0] -= vector.sum()  # which moves it by no more than the slack again
            energy = -(vector @ block @ vector) / 2
            shift = float(slack[pair]) * float(block.max()) ** 0.5
            error = Fraction(shift * (2 * float(energy) ** 0.5 + shift))
        lower = (Fraction(offset.lower[pair]) + energy - error) * (1 - Fraction(reduction.error))
        upper = (Fraction(offset.upper[pair]) + energy + error) * (1 + Fraction(reduction.error))
        assert lower <= exact <= upper
        worst = max(worst, (upper - lower) / exact)
    return worst


@pytest.mark.parametrize("cap", [0, 1, 2, 3, 8])
@pytest.mark.parametrize("name", graphs.FAMILIES)
def test_offset_and_core_add_up_to_the_resistance(name, cap):
    assert check(graphs.FAMILIES[name], cap) < 1e-11


@pytest.mark.parametrize("cap", [1, 2, 8])
@pytest.mark.parametrize("name", graphs.SPREAD)
def test_twelve_decades_of_weight_leave_six_digits(name, cap):
    assert check(graphs.SPREAD[name], cap) < 1e-6


@pytest.mark.parametrize("cap", [0, 1, 2, 8])
@pytest.mark.parametrize("name", LOOPED)
def test_loops_change_no_resistance(name, cap):
    assert check(LOOPED[name], cap) < 1e-11


@settings(max_examples=40)
@given(graphs.dense_graphs(), st.integers(0, 4))
def test_any_graph_reduces(dense, cap):
    assert check(dense, cap) < 1e-6


@pytest.mark.parametrize("cap", [2, 4, 8])
def test_the_core_is_a_sorted_symmetric_graph_of_the_predicted_size_with_every_hub(cap):
    system = system_of(power_law(20_000, 50_000), "resistance")
    ordering = order_nodes(system.adjacency, system.structure, 8)
    reduction = reduce_laplacian(system, ordering, cap)
    matrix, (nodes, entries) = core_matrix(reduction), reduced_size(ordering, cap)
    assert matrix.has_canonical_format and (matrix != matrix.T).nnz == 0
    assert matrix.data.min() > 0 and not matrix.diagonal().any()
    assert np.isin(system.structure.hub, reduction.nodes).all()
    assert nodes == reduction.nodes.size < 15_000 and matrix.nnz <= entries < 1.3 * matrix.nnz
