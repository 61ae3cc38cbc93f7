"""A graph numbered colour by colour and cut along its diagonal, ready for Gauss-Seidel sweeps.

No edge joins two nodes of one colour, so their rows may come in any order. They are sorted by
length, which makes a sweep's inner loop predictable. The first colour is the largest: a sweep
eliminates it exactly, so a graph with two colours is solved on its smaller side alone.
"""

from typing import NamedTuple

import numpy as np

from ...compiled import kernel
from ...ragged import offsets
from ...records import Adjacency, Floats, Nodes, Offsets, Structure
from ...structure import breadth_first
from ..operator import Operator, Renumbered, in_order

_MARGIN = 1 + 1e-6  # covers a sum of up to 2³¹ positive terms


class Coloured(NamedTuple):
    """One serves Katz and PPR at any coupling."""

    graph: Renumbered
    starts: Offsets  # by colour, and one more: its first row
    lower: Adjacency  # with two colours, both triangles are offsets into the graph's own entries
    upper: Adjacency
    loops: Floats  # by row: the weight on the diagonal; empty if there is none


class Split(NamedTuple):
    """An Operator's matrix as pivot × (I − L − U). Arrays are by row."""

    starts: Offsets
    lower: Adjacency
    upper: Adjacency
    two_sided: bool  # whether every edge joins the first colour to the second
    pivot: Floats  # the diagonal of Z, less its loop
    gain: Floats  # coupling / pivot, which turns a weight into an entry of L or U
    spread: Floats  # at least |coupling × (A e)[row] / diag| for any e with ‖e‖ ≤ 1


def colour(adjacency: Adjacency, structure: Structure) -> Coloured:
    visited = breadth_first(adjacency, structure.hub)[0]
    colours = _first_fit(adjacency, visited, 2)
    if colours.size:
        second = np.bincount(structure.component, colours)
        colours ^= (2 * second > structure.size)[structure.component]
    else:
        # Short rows go first, so that the colour that is eliminated is large.
        by_length = np.argsort(np.diff(adjacency.indptr)[visited], kind="stable")
        colours = _first_fit(adjacency, visited[by_length], visited.size)
    before, after = _triangle_lengths(adjacency, colours)
    node = visited[np.lexsort((-before[visited], -after[visited], colours[visited]))]
    graph, starts = in_order(adjacency, node), offsets(np.bincount(colours, minlength=2))
    indptr, indices, weights = graph.adjacency
    has_loops = before.sum() + after.sum() < indices.size
    if starts.size == 3 and not has_loops:
        middle, nothing = indptr[starts[1]], (indices[:0], weights[:0])
        lower, upper = np.maximum(indptr, middle), np.minimum(indptr, middle)
        return Coloured(
            graph, starts, Adjacency(lower, *nothing), Adjacency(upper, *nothing), weights[:0]
        )
    halves = [_room(lengths[node], weights.size > 0) for lengths in (before, after)]
    loops = np.zeros(node.size if has_loops else 0)
    _cut(graph.adjacency, halves[0], halves[1], loops)
    return Coloured(graph, starts, halves[0], halves[1], loops)


def _room(lengths: Offsets, weighted: bool) -> Adjacency:
    indptr = offsets(lengths)
    return Adjacency(indptr, np.empty(indptr[-1], np.int32), np.empty(indptr[-1] * weighted))


@kernel
def _first_fit(adjacency: Adjacency, order: Nodes, most: int) -> Nodes:
    """Give each node in turn the first colour that no neighbour has. Empty if `most` are too few.

    In breadth-first order, this finds two colours for any graph that two can colour.
    """
    indptr, indices, _ = adjacency
    colours, taken = np.zeros(order.size, np.int32), np.full(order.size + 2, -1, np.int32)
    for node in order:
        for at in range(np.uint64(indptr[node]), np.uint64(indptr[node + 1])):
            taken[np.uint32(colours[np.uint32(indices[at])])] = node
        free = 1  # until the end, colours count from 1, and 0 is none
        while taken[free] == node:
            free += 1
        if free > most:
            return colours[:0]
        colours[node] = free
    for node in order:
        colours[node] -= 1
    return colours


@kernel
def _triangle_lengths(adjacency: Adjacency, colours: Nodes) -> tuple[Offsets, Offsets]:
    """By node: how many neighbours have an earlier colour, and how many a later one."""
    indptr, indices, _ = adjacency
    before, after = np.empty(colours.size, np.int64), np.empty(colours.size, np.int64)
    for node in range(colours.size):
        earlier = later = 0
        for at in range(np.uint64(indptr[node]), np.uint64(indptr[node + 1])):
            other = colours[np.uint32(indices[at])]
            earlier += other < colours[node]
            later += other > colours[node]
        before[node], after[node] = earlier, later
    return before, after


@kernel
def _cut(whole: Adjacency, lower: Adjacency, upper: Adjacency, loops: Floats) -> None:
    for row in range(whole.indptr.size - 1):
        at = whole.indptr[row]
        for entry in range(lower.indptr[row], lower.indptr[row + 1]):
            lower.indices[entry] = whole.indices[at]
            if whole.weights.size:
                lower.weights[entry] = whole.weights[at]
            at += 1
        if at < whole.indptr[row + 1] and whole.indices[at] == row:
            loops[row] = whole.weights[at] if whole.weights.size else 1.0
            at += 1
        for entry in range(upper.indptr[row], upper.indptr[row + 1]):
            upper.indices[entry] = whole.indices[at]
            if whole.weights.size:
                upper.weights[entry] = whole.weights[at]
            at += 1


def make_split(operator: Operator, coloured: Coloured) -> Split:
    """The operator must be in the coloured graph's order."""
    whole, starts, lower, upper, loops = coloured.graph.adjacency, *coloured[1:]
    two_sided = starts.size == 3 and not loops.size
    if two_sided:
        lower, upper = whole._replace(indptr=lower.indptr), whole._replace(indptr=upper.indptr)
    pivot = operator.diagonal - operator.coupling * loops if loops.size else operator.diagonal
    lengths = np.sqrt(_squared_lengths(whole, operator.inverse)) * _MARGIN
    spread = lengths * operator.inverse * operator.coupling
    return Split(starts, lower, upper, two_sided, pivot, operator.coupling / pivot, spread)


@kernel
def _squared_lengths(adjacency: Adjacency, inverse: Floats) -> Floats:
    """By row: Σ weight² / diag over its entries."""
    indptr, indices, weights = adjacency
    squares = np.empty(inverse.size)
    for row in range(inverse.size):
        total = 0.0
        for at in range(np.uint64(indptr[row]), np.uint64(indptr[row + 1])):
            weight = weights[at] if weights.size else 1.0
            total += weight * inverse[np.uint32(indices[at])] * weight
        squares[row] = total
    return squares
