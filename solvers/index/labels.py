"""What an index stores for each node: its label, and the diagonal of G and its kin.

All of it is back-substitution from the roots down, by sums of non-negative terms.
"""

import numpy as np

from ..compiled import kernel
from ..records import Adjacency, Floats, Offsets
from .factor import Factor, border_size, edge_weight, entries


def make_labels(factor: Factor) -> tuple[Offsets, Floats]:
    """Where each position's label starts, and the labels: weights on its piece's border."""
    sizes = np.diff(factor.forest.indptr)[factor.forest.root]
    starts = np.cumsum(sizes) - sizes
    labels = np.zeros(sizes.sum())
    _fill_labels(factor, starts, labels)
    return starts, labels


@kernel
def _fill_labels(factor: Factor, starts: Offsets, labels: Floats) -> None:
    forest = factor.forest
    for row in range(starts.size - 1, -1, -1):
        size, start = np.uint64(border_size(forest, forest.root[row])), np.uint64(starts[row])
        for entry in entries(forest, row):
            share = factor.multipliers[entry]
            if forest.slots[entry] < size:
                labels[start + forest.slots[entry]] += share
            else:
                above = np.uint64(starts[forest.columns[entry]])
                for slot in range(size):
                    labels[start + slot] += share * labels[above + slot]


@kernel
def selected_inverse(factor: Factor, inverse: Floats) -> tuple[Floats, Floats]:
    """The diagonal of G by position, and G at each entry of the factor (Takahashi's recurrence)."""
    forest, first = factor.forest, factor.forest.eliminated
    columns, slots, multipliers = forest.columns, forest.slots, factor.multipliers
    diagonal, selected = np.empty(forest.nodes.size), np.empty(forest.indptr[first])
    for at in range(len(inverse)):
        diagonal[first + at] = inverse[at, at]
    spread, sums = np.zeros(forest.width), np.zeros(forest.width)
    members, shares = np.empty(forest.width, np.uint32), np.empty(forest.width)
    for row in range(first - 1, -1, -1):
        count = 0
        for entry in entries(forest, row):
            spread[slots[entry]], sums[slots[entry]] = multipliers[entry], 0.0
            if columns[entry] >= first:
                members[count], shares[count] = columns[entry] - first, multipliers[entry]
                count += 1
        for entry in entries(forest, row):
            other, share, total = columns[entry], multipliers[entry], 0.0
            if other >= first:
                for at in range(count):
                    total += shares[at] * inverse[np.uint32(other - first), members[at]]
            else:
                total = share * diagonal[other]
                for known in entries(forest, other):
                    sums[slots[known]] += share * selected[known]
                    total += spread[slots[known]] * selected[known]
            sums[slots[entry]] += total
        total = factor.inverse_pivots[row]
        for entry in entries(forest, row):
            selected[entry], spread[slots[entry]] = sums[slots[entry]], 0.0
            total += multipliers[entry] * selected[entry]
        diagonal[row] = total
    return diagonal, selected


@kernel
def closed_walks(
    adjacency: Adjacency,
    coupling: float,
    factor: Factor,
    inverse: Floats,
    diagonal: Floats,
    selected: Floats,
) -> Floats:
    """The diagonal of coupling × A G, by position: Katz's G[s,s] − 1 without the subtraction."""
    forest, first = factor.forest, factor.forest.eliminated
    walks, known = np.zeros(forest.nodes.size), np.empty(forest.nodes.size)
    for row in range(walks.size):
        if row < first:
            for entry in entries(forest, row):
                known[forest.columns[entry]] = selected[entry]
        node = forest.nodes[row]
        for at in range(adjacency.indptr[node], adjacency.indptr[node + 1]):
            other = forest.position[adjacency.indices[at]]
            if other > row:
                value = known[other] if row < first else inverse[row - first, other - first]
                term = coupling * edge_weight(adjacency, at) * value
                walks[row] += term
                walks[other] += term
            elif other == row:
                walks[row] += coupling * edge_weight(adjacency, at) * diagonal[row]
    return walks


def solve(factor: Factor, inverse: Floats, right_side: Floats) -> Floats:
    """G b for a non-negative b, both by position."""
    values, first = right_side.copy(), factor.forest.eliminated
    _forward(factor, values)
    values[first:] = np.einsum("ij,j->i", inverse, values[first:])  # wakes no BLAS threads
    _backward(factor, values)
    return values


@kernel
def _forward(factor: Factor, values: Floats) -> None:
    forest = factor.forest
    for row in range(forest.eliminated):
        for entry in entries(forest, row):
            values[forest.columns[entry]] += factor.multipliers[entry] * values[row]


@kernel
def _backward(factor: Factor, values: Floats) -> None:
    forest = factor.forest
    for row in range(forest.eliminated - 1, -1, -1):
        total = values[row] * factor.inverse_pivots[row]
        for entry in entries(forest, row):
            total += factor.multipliers[entry] * values[forest.columns[entry]]
        values[row] = total
