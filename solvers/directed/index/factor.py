"""Elimination of the sparse part of I − T, and walks along its trees.

The forest is that of A + Aᵀ. Each of its entries has two values, one for either direction, and
those that stay zero are dropped. Entries off the diagonal are held as positive, so fill only adds.
"""

from typing import NamedTuple

import numpy as np

from ...compiled import inline, kernel, wide
from ...index.factor import edge_weight, entries
from ...index.forest import Forest, Positions
from ...records import Adjacency, Floats, Nodes, Offsets
from ..starts import Walks


class Triangle(NamedTuple):
    """By eliminated position: multipliers towards its ancestors, and then towards the core."""

    indptr: Offsets
    middle: Offsets  # where a row's entries in the core begin
    columns: Positions
    values: Floats


class Trees(NamedTuple):
    """Arrays are by position, unless they say otherwise. A subtree is a range of positions."""

    eliminated: int
    nodes: Nodes
    position: Positions  # by node
    parent: Nodes  # −1 for a root
    root: Positions
    first: Nodes  # where the subtree that ends at this position begins
    inverse_pivots: Floats


class Factor(NamedTuple):
    trees: Trees
    out: Triangle  # a walk from the row's node first meets a later position at the column
    into: Triangle  # a walk to the row's node last left a later position at the column
    best: Floats  # by entry of `into`: no score in the row's subtree exceeds Σ best × score[column]


def eliminate(walks: Walks, reverse: Adjacency, forest: Forest) -> tuple[Factor, Floats] | None:
    """The factor, and the core's Schur complement negated. None if a pivot is not positive."""
    first, size = forest.eliminated, forest.nodes.size
    out, into, best = np.zeros((3, forest.indptr[first]))
    pivots, core = np.ones(first), np.zeros((size - first,) * 2)
    np.fill_diagonal(core, -1.0)
    _load(walks, reverse, forest, out, into, pivots, core)
    if not _eliminate(forest, out, into, pivots, core):
        return None
    begins = _bound_subtrees(forest, into, best)
    trees = Trees(
        first, forest.nodes, forest.position, forest.parent, forest.root, begins, 1 / pivots
    )
    into_kept, best_kept = _compacted(forest, into, best)
    return Factor(trees, _compacted(forest, out, out)[0], into_kept, best_kept), core


@kernel
def _load(
    walks: Walks,
    reverse: Adjacency,
    forest: Forest,
    out: Floats,
    into: Floats,
    pivots: Floats,
    core: Floats,
) -> None:
    """The entries of T. The coupling comes last, so that no weight magnifies an underflow."""
    adjacency, diagonal, coupling = walks
    first, entry_of = forest.eliminated, np.empty(diagonal.size, np.int64)
    for row in range(diagonal.size):
        node = forest.nodes[row]
        if row < first:
            for entry in entries(forest, row):
                entry_of[forest.columns[entry]] = entry
            for at in range(reverse.indptr[node], reverse.indptr[node + 1]):
                tail = reverse.indices[at]
                if forest.position[tail] > row:
                    step = edge_weight(reverse, at) / diagonal[tail] * coupling
                    into[entry_of[forest.position[tail]]] = step
        for at in range(adjacency.indptr[node], adjacency.indptr[node + 1]):
            other = wide(forest.position[adjacency.indices[at]])
            step = edge_weight(adjacency, at) / diagonal[node] * coupling
            if min(row, other) >= first:
                core[row - first, other - first] += step
            elif other > row:
                out[entry_of[other]] = step
            elif other == row:
                pivots[row] -= step


@kernel
def _eliminate(forest: Forest, out: Floats, into: Floats, pivots: Floats, core: Floats) -> bool:
    """Turn both directions of each row into multipliers. A zero passes nothing on."""
    columns, slots, first = forest.columns, forest.slots, forest.eliminated
    leaving, entering = np.zeros(forest.width), np.zeros(forest.width)  # the row, by slot
    heads, shares = np.empty(forest.width, np.uint32), np.empty(forest.width)  # in the core
    for row in range(first):
        pivot, count, leaves, enters = pivots[row], 0, False, False
        if not pivot > 0:
            return False
        for entry in entries(forest, row):
            leaving[slots[entry]], entering[slots[entry]] = out[entry] / pivot, into[entry] / pivot
            leaves, enters = leaves | (out[entry] > 0), enters | (into[entry] > 0)
            if out[entry] > 0 and columns[entry] >= first:
                heads[count], shares[count] = columns[entry] - first, out[entry] / pivot
                count += 1
        for entry in entries(forest, row):
            other, arriving, departing = columns[entry], into[entry], out[entry]
            if other >= first:
                for at in range(count if arriving > 0 else 0):
                    core[np.uint32(other - first), heads[at]] += arriving * shares[at]
                continue
            pivots[other] -= arriving * leaving[slots[entry]]
            if arriving > 0 and leaves:
                for target in entries(forest, other):
                    out[target] += arriving * leaving[slots[target]]
            if departing > 0 and enters:
                for target in entries(forest, other):
                    into[target] += departing * entering[slots[target]]
        for entry in entries(forest, row):
            out[entry], into[entry] = leaving[slots[entry]], entering[slots[entry]]
            leaving[slots[entry]] = entering[slots[entry]] = 0.0
    return True


@kernel
def _bound_subtrees(forest: Forest, into: Floats, best: Floats) -> Nodes:
    """Fill `best`, and return where each subtree begins.

    A child's bound reads its parent's score and the columns of its parent's row. Writing the first
    in terms of the second, and taking the larger weight at each column, bounds them all at once.
    """
    slots, spread = forest.slots, np.zeros(forest.width)
    begins = np.empty(forest.eliminated, np.int32)
    for row in range(forest.eliminated):
        for entry in entries(forest, row):
            best[entry] = into[entry]
        child = row - 1
        while child >= 0 and forest.parent[child] == row:
            for entry in entries(forest, child):
                spread[slots[entry]] = best[entry]
            through = spread[forest.slot[row]]
            # A child that hangs on its parent alone, and scores no more, adds nothing.
            if through > 1 or forest.indptr[child + 1] - forest.indptr[child] > 1:
                for entry in entries(forest, row):
                    best[entry] = max(best[entry], spread[slots[entry]] + through * into[entry])
            for entry in entries(forest, child):
                spread[slots[entry]] = 0.0
            child = begins[child] - 1
        begins[row] = child + 1
    return begins


def _compacted(forest: Forest, values: Floats, keys: Floats) -> tuple[Triangle, Floats]:
    """The entries whose key is not zero, and those keys."""
    size, rows = np.count_nonzero(keys), forest.eliminated
    indptr, middle = np.zeros(rows + 1, np.int64), np.empty(rows, np.int64)
    triangle = Triangle(indptr, middle, np.empty(size, np.uint32), np.empty(size))
    kept = triangle.values if keys is values else np.empty(size)
    _compact(forest, values, keys, triangle, kept)
    return triangle, kept


@kernel
def _compact(
    forest: Forest, values: Floats, keys: Floats, triangle: Triangle, kept: Floats
) -> None:
    filled = 0
    for row in range(forest.eliminated):
        for in_core in range(2):
            triangle.middle[row] = filled
            for entry in entries(forest, row):
                column = forest.columns[entry]
                if keys[entry] != 0 and (column >= forest.eliminated) == in_core:
                    triangle.columns[filled], triangle.values[filled] = column, values[entry]
                    kept[filled] = keys[entry]
                    filled += 1
        triangle.indptr[row + 1] = filled


@inline
def span(start: int, stop: int) -> range:
    """A range of unsigned subscripts, which need no test for a negative one."""
    return range(np.uint64(start), np.uint64(stop))


@inline
def row_sum(triangle: Triangle, values: Floats, row: int, vector: Floats) -> float:
    """Σ values × vector[column] over the entries of a row."""
    total = 0.0
    for entry in span(triangle.indptr[row], triangle.indptr[row + 1]):
        total += values[entry] * vector[triangle.columns[entry]]
    return total


@inline
def send_up(triangle: Triangle, row: int, flow: Floats) -> None:
    """Pass a row's flow on to its ancestors."""
    amount = flow[row]
    if amount > 0:
        for entry in span(triangle.indptr[row], triangle.middle[row]):
            flow[triangle.columns[entry]] += amount * triangle.values[entry]


@inline
def land(flow: Floats, column: int, amount: float, landed: Positions, count: int) -> int:
    """Add to the flow at a core position, and list it if that makes it positive."""
    landed[count] = column
    count += (flow[column] == 0) & (amount > 0)
    flow[column] += amount
    return count


@inline
def send_to_core(triangle: Triangle, row: int, flow: Floats, landed: Positions, count: int) -> int:
    """Pass a row's flow on to the core. Returns the new length of `landed`."""
    amount = flow[row]
    if amount > 0:
        for entry in span(triangle.middle[row], triangle.indptr[row + 1]):
            share = amount * triangle.values[entry]
            count = land(flow, triangle.columns[entry], share, landed, count)
    return count
