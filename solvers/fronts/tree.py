"""The shape of the factor for a given order, found without forming it.

A *front* eliminates some consecutive nodes, its *pivots*. Its *border* is the later nodes that
they join into a clique, and its parent is the front of the first of those. Nodes are renumbered by
*position*, so that each subtree's are consecutive and a front's come after its children's.
"""

from typing import NamedTuple

import numpy as np

from ..compiled import inline, kernel
from ..records import Adjacency, Nodes, Offsets
from .unchecked import peek, poke

MOST_PIVOTS = 128
"""A longer run becomes a chain of fronts, so that eight columns of one fit the fastest cache."""


class Tree(NamedTuple):
    """Arrays are by front, unless they say otherwise. Nodes past first[-1] are not eliminated."""

    nodes: Nodes  # by position
    position: Nodes  # by node
    first: Nodes  # and one more: the position of the first pivot
    border_starts: Offsets  # and one more: the running sum of the borders' sizes
    parent: Nodes  # −1 for a root
    begin: Nodes  # the first front of its subtree
    above: Nodes  # how many pivots its ancestors have


def grow_tree(adjacency: Adjacency, order: Nodes, eliminated: int) -> Tree:
    """The fronts that eliminate the first nodes of an order, or of one with the same fill."""
    nodes, parent, size = _postorder(order, _parents(adjacency, order, inverse_of(order)))
    rank = inverse_of(order)[nodes]
    counts = _column_counts(adjacency, nodes, inverse_of(nodes), parent, size)
    taken = rank < eliminated
    top, pivots = _amalgamate(parent, counts, taken)
    fronts = int(((pivots + (MOST_PIVOTS - 1)) // MOST_PIVOTS).sum())
    tree = Tree(
        order.copy(),
        rank,  # overwritten below
        np.zeros(fronts + 1, np.int32),
        np.zeros(fronts + 1, np.int64),
        np.empty(fronts, np.int32),
        np.arange(fronts, dtype=np.int32),
        np.zeros(fronts, np.int32),
    )
    _number_fronts(nodes, parent, counts, top, pivots, tree)
    return tree._replace(position=inverse_of(tree.nodes))


def inverse_of(order: Nodes) -> Nodes:
    inverse = np.empty(order.size, np.int32)
    inverse[order] = np.arange(order.size, dtype=np.int32)
    return inverse


def sizes(tree: Tree) -> tuple[Offsets, Offsets]:
    """How many pivots each front has, and how many nodes in its border."""
    return np.diff(tree.first).astype(np.int64), np.diff(tree.border_starts)


def depth_of(tree: Tree) -> int:
    """The most pivots between a leaf and its root."""
    return int((tree.above + np.diff(tree.first)).max(initial=0))


def fronts_by_position(tree: Tree) -> Nodes:
    """−1 for a node that is not eliminated."""
    counts = np.diff(tree.first, append=tree.nodes.size)
    return np.repeat(np.append(np.arange(tree.parent.size, dtype=np.int32), np.int32(-1)), counts)


@kernel
def _parents(adjacency: Adjacency, order: Nodes, step_of: Nodes) -> Nodes:
    """The elimination tree, by step (Liu's algorithm)."""
    parent, shortcut = np.full(order.size, -1, np.int32), np.full(order.size, -1, np.int32)
    for step in range(order.size):
        for at in range(adjacency.indptr[order[step]], adjacency.indptr[order[step] + 1]):
            below = peek(step_of, peek(adjacency.indices, at))
            while 0 <= below < step:
                higher = peek(shortcut, below)
                poke(shortcut, below, step)
                if higher < 0:
                    poke(parent, below, step)
                below = higher
    return parent


@kernel
def _postorder(order: Nodes, parent: Nodes) -> tuple[Nodes, Nodes, Nodes]:
    """The nodes in postorder, and by that order their parents and the sizes of their subtrees."""
    n = order.size
    size, place, free = np.full(n, 1, np.int32), np.empty(n, np.int32), np.empty(n, np.int32)
    for step in range(n):
        if parent[step] >= 0:
            size[parent[step]] += size[step]
    nodes, parents, subtrees = np.empty(n, np.int32), np.empty(n, np.int32), np.empty(n, np.int32)
    end = n
    for step in range(n - 1, -1, -1):
        above = parent[step]
        if above < 0:
            at, end = end - 1, end - size[step]
        else:
            at = free[above] - 1
            free[above] -= size[step]
        place[step] = free[step] = at
        nodes[at], subtrees[at] = order[step], size[step]
        parents[at] = place[above] if above >= 0 else -1
    return nodes, parents, subtrees


@kernel
def _column_counts(
    adjacency: Adjacency, nodes: Nodes, place: Nodes, parent: Nodes, size: Nodes
) -> Nodes:
    """Each node's live neighbours when it is eliminated (Gilbert, Ng and Peyton, 1994).

    The nodes that hold a later one form a subtree below it. That subtree adds 1 at each of its
    leaves, and takes 1 off where two leaves meet and at its root; summing upwards then counts it.
    """
    n = nodes.size
    counts, leaf, joined = np.zeros(n, np.int32), np.full(n, -1, np.int32), np.full(n, -1, np.int32)
    for row in range(n):
        if leaf[row] >= 0:
            counts[row] -= 1
        for at in range(adjacency.indptr[nodes[row]], adjacency.indptr[nodes[row] + 1]):
            later = peek(place, peek(adjacency.indices, at))
            if later > row and peek(leaf, later) <= row - size[row]:
                counts[row] += 1
                if peek(leaf, later) >= 0:
                    counts[_representative(joined, peek(leaf, later))] -= 1
                poke(leaf, later, row)
        joined[row] = parent[row]
    for row in range(n):
        if parent[row] >= 0:
            counts[parent[row]] += counts[row]
    return counts


@inline
def _representative(joined: Nodes, row: int) -> int:
    top = row
    while peek(joined, top) >= 0:
        top = peek(joined, top)
    while row != top:
        higher = peek(joined, row)
        poke(joined, row, top)
        row = higher
    return top


@kernel
def _amalgamate(parent: Nodes, counts: Nodes, taken: np.ndarray) -> tuple[Nodes, Nodes]:
    """Join nodes into runs: first where it is free, then where it stores few more zeros.

    Returns each node's run, named by its top node, and by that name the run's length.
    """
    n = parent.size
    top, pivots, zeros = np.full(n, -1, np.int32), np.zeros(n, np.int32), np.zeros(n)
    for row in range(n - 1, -1, -1):
        if taken[row]:
            above, top[row] = parent[row], row
            if above >= 0 and taken[above]:
                run = top[above]
                if counts[row] == counts[above] + 1 == counts[run] + pivots[run]:
                    top[row] = run
            pivots[top[row]] += 1
    for row in range(n):
        if top[row] == row and parent[row] >= 0 and taken[parent[row]]:
            run = top[parent[row]]
            both = float(pivots[row] + pivots[run])
            extra = float(pivots[row]) * (pivots[run] + counts[run] - counts[row])
            wasted = zeros[row] + zeros[run] + extra
            if extra <= 32 + counts[row] or wasted <= 0.06 * both * (both / 2 + counts[run]):
                top[row], zeros[run] = run, wasted
                pivots[run] += pivots[row]
                pivots[row] = 0
    for row in range(n - 1, -1, -1):
        if taken[row]:
            top[row] = top[top[row]]
    return top, pivots


@kernel
def _number_fronts(
    nodes: Nodes, parent: Nodes, counts: Nodes, top: Nodes, pivots: Nodes, tree: Tree
) -> None:
    """Cut each run into fronts. Only its lowest is short, so that the others' columns line up."""
    lowest, free = np.empty(nodes.size, np.int32), np.empty(nodes.size, np.int32)
    front = 0
    for run in range(nodes.size):
        lowest[run], free[run], left = front, tree.first[front], pivots[run]
        while left:
            own = (left - 1) % MOST_PIVOTS + 1
            left -= own
            tree.first[front + 1] = tree.first[front] + own
            tree.border_starts[front + 1] = tree.border_starts[front] + left + counts[run]
            tree.parent[front] = front + 1
            front += 1
    for row in range(nodes.size):
        run = top[row]
        if run >= 0:
            tree.nodes[free[run]] = nodes[row]
            free[run] += 1
        if run == row:
            higher = top[parent[row]] if parent[row] >= 0 else -1
            highest = lowest[run] + (pivots[run] - 1) // MOST_PIVOTS
            tree.parent[highest] = lowest[higher] if higher >= 0 else -1
    for child in range(front):
        if tree.parent[child] >= 0:
            tree.begin[tree.parent[child]] = min(tree.begin[tree.parent[child]], tree.begin[child])
    for child in range(front - 1, -1, -1):
        up = tree.parent[child]
        if up >= 0:
            tree.above[child] = tree.above[up] + tree.first[up + 1] - tree.first[up]


@kernel
def list_borders(adjacency: Adjacency, tree: Tree, front_of: Nodes) -> Nodes:
    """The positions in each front's border, rising, from border_starts[front] on."""
    borders, free = np.empty(tree.border_starts[-1], np.int32), tree.border_starts.copy()
    latest = np.full(tree.parent.size, -1, np.int32)
    for row in range(tree.nodes.size):
        node = tree.nodes[row]
        for at in range(adjacency.indptr[node], adjacency.indptr[node + 1]):
            earlier = peek(tree.position, peek(adjacency.indices, at))
            front = peek(front_of, earlier) if earlier < row else -1
            while front >= 0 and front != front_of[row] and peek(latest, front) != row:
                borders[free[front]], latest[front] = row, row
                free[front] += 1
                front = peek(tree.parent, front)
    # In a run that was cut, a front holds all of the next, though some of that may be zeros.
    for front in range(tree.parent.size - 2, -1, -1):
        start, stop = tree.border_starts[front], tree.border_starts[front + 1]
        if free[front] < stop:
            pivots = tree.first[front + 2] - tree.first[front + 1]
            for at in range(stop - start):
                own = at < pivots
                borders[start + at] = (
                    tree.first[front + 1] + at if own else borders[stop + at - pivots]
                )
    return borders


@kernel
def path_sums(parent: Nodes, own: np.ndarray) -> np.ndarray:
    """By front: the sum of `own` over it and its ancestors."""
    sums = own.copy()
    for front in range(parent.size - 1, -1, -1):
        if parent[front] >= 0:
            sums[front] += sums[parent[front]]
    return sums
