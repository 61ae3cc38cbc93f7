"""Multifrontal elimination, which for a Laplacian never subtracts.

A front gathers its pivots' edges and its children's triangles, eliminates its pivots, and leaves
the fill among its border as its own triangle. All of those are conductances, so fill only adds.
"""

from typing import Any

import numpy as np

from ..compiled import inline, kernel
from ..index.factor import edge_weight
from ..records import Adjacency, Floats, Offsets
from ..vectors import fma, lane_of, load, splat, store
from .panels import (
    CHUNK,
    Factor,
    Front,
    Share,
    add_tile,
    clear,
    column_of,
    exchange,
    find_columns,
    front_at,
    in_panel,
    strips_of,
    tile,
    vectors,
)
from .schedule import Progress, Schedule, run
from .tree import Tree, fronts_by_position, list_borders, sizes
from .unchecked import peek, poke

_AFTER_LANE = np.triu(np.ones((8, 8)), 1)


def panel_sizes(tree: Tree) -> Offsets:
    """By front, in vectors."""
    pivots, border = sizes(tree)
    return pivots * (strips_of(pivots) + strips_of(border))


def eliminate(
    adjacency: Adjacency,
    diagonal: Floats,
    coupling: float,
    tree: Tree,
    schedule: Schedule,
    progress: Progress,
) -> tuple[Factor, Floats]:
    """The factor of diag(diagonal) − coupling × A, and the stack that holds the roots' triangles.

    An empty diagonal means the Laplacian. A pivot that is not positive gets the scale 0: for a
    Laplacian that is the last node of a component, which is so grounded.
    """
    n, front_of, panels = tree.nodes.size, fronts_by_position(tree), panel_sizes(tree)
    factor = Factor(
        tree,
        front_of,
        list_borders(adjacency, tree, front_of),
        np.cumsum(panels) - panels,
        vectors(int(panels.sum())),
        np.zeros(n),
        np.zeros(diagonal.size),
    )
    stack = vectors(schedule.stack)

    def work(fronts: Offsets, share: Share) -> None:
        _eliminate(adjacency, diagonal, coupling, factor, stack, schedule.triangles, fronts, share)

    run(schedule, work, False, progress)
    return factor, stack


@kernel
def _eliminate(
    adjacency: Adjacency,
    diagonal: Floats,
    coupling: float,
    factor: Factor,
    stack: Floats,
    triangles: Offsets,
    fronts: Offsets,
    share: Share,
) -> None:
    """Every conductance is a sum of non-negative terms, added in the order of their pivots."""
    tree, values, columns = factor.tree, factor.values, np.empty(share.widest, np.int32)
    for number in fronts:
        front, own = front_at(factor, number), triangles[number]
        lead = front.padded >> 3
        if share.phases & 1:
            for strip in range((share.part - lead) % share.parts, front.strips - lead, share.parts):
                clear(stack, own + 4 * strip * (strip + 1), own + 4 * (strip + 1) * (strip + 2))
            child = number - 1
            while child >= tree.begin[number]:
                border, below = find_columns(factor, front, child, columns), triangles[child]
                exchange(
                    front, values, front.start, stack, own, below, columns, border, share, False
                )
                child = tree.begin[child] - 1
        if share.phases & 2 and not share.part:
            _add_edges(adjacency, coupling, factor, front)
            for block in range(0, front.pivots, 4):
                _update_block(values, front, block)
                for row in range(block, min(block + 4, front.pivots)):
                    _finish_row(diagonal, factor, front, row)
        if share.phases & 4:
            for chunk in range(0, front.border, CHUNK):
                for strip in range(share.part, front.strips - lead, share.parts):
                    _add_fill(values, front, stack, own, strip, chunk)


@inline
def _add_edges(adjacency: Adjacency, coupling: float, factor: Factor, front: Front) -> None:
    """A loop lands on the diagonal, with the fill there. A Laplacian ignores both."""
    for row in range(front.pivots):
        node = peek(factor.tree.nodes, front.first + row)
        for at in range(peek(adjacency.indptr, node), peek(adjacency.indptr, node + 1)):
            other = peek(factor.tree.position, peek(adjacency.indices, at))
            if other >= front.first + row:
                to = in_panel(front, front.start, row, column_of(factor.borders, front, other, 0))
                poke(
                    factor.values,
                    to,
                    peek(factor.values, to) + coupling * edge_weight(adjacency, at),
                )


@inline
def _update_block(values: Floats, front: Front, block: int) -> None:
    """Add the fill of all earlier pivots to four rows."""
    for strip in range(block >> 3, front.strips if block else 0):
        start = front.start + strip * front.pivots
        sums = tile(values, in_panel(front, front.start, 0, block), values, start, block)
        add_tile(values, start + block, front.pivots - block, sums)


@inline
def _finish_row(diagonal: Floats, factor: Factor, front: Front, row: int) -> None:
    """Add the fill of the earlier rows of its block, find its pivot, and scale it."""
    values, column = factor.values, in_panel(front, front.start, 0, row)
    total = carried = splat(0.0)
    fill = 0.0
    for strip in range(row >> 3, front.strips):
        start = front.start + strip * front.pivots
        vector = load(values, start + row)
        for earlier in range(row & ~3, row):
            vector = fma(peek(values, column + 8 * earlier), load(values, start + earlier), vector)
        if strip == row >> 3:
            fill, vector = lane_of(vector, row & 7), vector * load(_AFTER_LANE, row & 7)
        store(values, start + row, vector)
        total, carried = _add_carefully(total, carried, vector)
    if diagonal.size:
        factor.fills[front.first + row] = fill
        pivot = diagonal[factor.tree.nodes[front.first + row]] - fill
    else:
        pivot = lost = 0.0
        for lane in range(8):
            pivot, lost = _add_carefully(pivot, lost + lane_of(carried, lane), lane_of(total, lane))
        pivot += lost
    scale = factor.scales[front.first + row] = 1 / np.sqrt(pivot) if pivot > 0 else 0.0
    for strip in range(row >> 3, front.strips):
        at = front.start + strip * front.pivots + row
        store(values, at, load(values, at) * scale)


@inline
def _add_carefully(total: Any, carried: Any, term: Any) -> tuple[Any, Any]:
    """Knuth's exact sum, of floats or vectors. The errors are carried, to be added at the end."""
    after = total + term
    added = after - total
    return after, carried + ((total - (after - added)) + (term - added))


@inline
def _add_fill(
    values: Floats, front: Front, stack: Floats, own: int, strip: int, chunk: int
) -> None:
    """Add the pivots' fill to a chunk of the rows in one strip of the triangle."""
    right = front.start + ((front.padded >> 3) + strip) * front.pivots
    for block in range(chunk, min(chunk + CHUNK, 8 * strip + 8, front.border), 4):
        left = in_panel(front, front.start, 0, front.padded + block)
        sums = tile(values, left, values, right, front.pivots)
        add_tile(stack, own + 4 * strip * (strip + 1) + block, 4, sums)
