"""Numeric elimination of the sparse part, and walks along its trees.

Off-diagonal entries are held as positive conductances, so fill only ever adds. A Laplacian's pivot
is the sum of its row, so that its elimination never subtracts. A hub's row is empty, and giving it
the inverse pivot 0 grounds it.
"""

from typing import NamedTuple

import numpy as np

from ..compiled import inline, kernel, wide
from ..exclusion import edge_entry
from ..records import Adjacency, Floats, System
from .forest import Forest


class Factor(NamedTuple):
    """Eliminating row p adds multiplier[p,a] × multiplier[p,b] / inverse_pivot[p] to (a, b)."""

    forest: Forest
    multipliers: Floats  # by entry: conductance over pivot; 1 in a core node's row
    inverse_pivots: Floats  # by position; 0 for a core node


def eliminate(system: System, forest: Forest) -> tuple[Factor, Floats] | None:
    """The factor and its pivots by position, or None if rounding made one non-positive.

    A core node's pivot is what is left of its diagonal entry; a Laplacian has no use for it.
    """
    factor = Factor(forest, np.zeros(forest.columns.size), np.zeros(forest.nodes.size))
    factor.multipliers[forest.indptr[forest.eliminated] :] = 1.0
    pivots = system.diagonal[forest.nodes]
    sound = _eliminate(system.adjacency, float(system.coupling), system.singular, factor, pivots)
    return (factor, pivots) if sound else None


@inline
def entries(forest: Forest, row: int) -> range:
    """The entries of a row, unsigned."""
    return range(np.uint64(forest.indptr[row]), np.uint64(forest.indptr[row + 1]))


@inline
def border_size(forest: Forest, root: int) -> int:
    return forest.indptr[root + 1] - forest.indptr[root]


@inline
def edge_weight(adjacency: Adjacency, at: int) -> float:
    return adjacency.weights[at] if adjacency.weights.size else 1.0


@inline
def careful_sum(values: Floats, start: int, stop: int) -> float:
    """A sum of non-negative terms within two roundings, however long: each error is carried."""
    total = carried = 0.0
    for at in range(np.uint64(start), np.uint64(stop)):
        after = total + values[at]
        added = after - total
        carried += (total - (after - added)) + (values[at] - added)
        total = after
    return total + carried


@kernel
def _eliminate(
    adjacency: Adjacency, coupling: float, singular: bool, factor: Factor, pivots: Floats
) -> bool:
    forest, values = factor.forest, factor.multipliers
    columns, slots = forest.columns, forest.slots
    entry_of = np.empty(pivots.size, np.int64)
    for row in range(forest.eliminated):
        for entry in entries(forest, row):
            entry_of[columns[entry]] = entry
        node = forest.nodes[row]
        for at in range(adjacency.indptr[node], adjacency.indptr[node + 1]):
            other = forest.position[adjacency.indices[at]]
            if other > row:
                values[entry_of[other]] = coupling * edge_weight(adjacency, at)

    for row in range(0 if singular else pivots.size):  # a Laplacian's loop adds what it takes
        loop = edge_entry(adjacency, forest.nodes[row], forest.nodes[row])
        if loop >= 0:
            pivots[row] -= coupling * edge_weight(adjacency, loop)

    spread = np.zeros(forest.width)  # the pivot row by slot; zero between rows
    for row in range(forest.eliminated):
        if singular:
            if forest.indptr[row] == forest.indptr[row + 1]:
                continue
            pivots[row] = careful_sum(values, forest.indptr[row], forest.indptr[row + 1])
        pivot = pivots[row]
        if not pivot > 0:
            return False
        factor.inverse_pivots[row] = 1 / pivot
        for entry in entries(forest, row):
            values[entry] /= pivot
            spread[slots[entry]] = values[entry]
        for entry in entries(forest, row):
            other, conductance = columns[entry], values[entry] * pivot
            pivots[other] -= conductance * values[entry]
            if other < forest.eliminated:
                for target in entries(forest, other):
                    values[target] += conductance * spread[slots[target]]
        for entry in entries(forest, row):
            spread[slots[entry]] = 0.0
    return True


@inline
def climb(factor: Factor, row: int, flow: Floats) -> None:
    """Send a unit from a node to its border: a forward solve along its path to the root.

    Afterwards `flow` holds, by slot, the node's label and then what passed each of its ancestors.
    """
    forest = factor.forest
    for slot in range(forest.slot[row]):
        flow[slot] = 0.0
    flow[forest.slot[row]] = 1.0
    at = row
    while at >= 0:
        amount = flow[forest.slot[at]]
        for entry in entries(forest, at):
            flow[forest.slots[entry]] += amount * factor.multipliers[entry]
        at = forest.parent[at]


@inline
def path_sums(
    factor: Factor, first: int, second: int, one: Floats, two: Floats
) -> tuple[float, float, float]:
    """Σ yz, Σ (y − z)² and Σ (y + z)², each term over its pivot, for two climbs' flows."""
    forest = factor.forest
    product = difference = total = 0.0
    left, right = wide(first), wide(second)
    while left >= 0 or right >= 0:
        at = left if right < 0 or 0 <= left < right else right
        y = z = 0.0
        if left == at:
            y, left = one[forest.slot[at]], forest.parent[at]
        if right == at:
            z, right = two[forest.slot[at]], forest.parent[at]
        product += y * z * factor.inverse_pivots[at]
        difference += (y - z) * (y - z) * factor.inverse_pivots[at]
        total += (y + z) * (y + z) * factor.inverse_pivots[at]
    return product, difference, total
