"""Selected inversion: G on the diagonal and at every edge, by sums of non-negative terms.

It is the factorisation in reverse. A front is handed G on its border as its triangle, solves for
its pivots' rows, and hands each child the part that is that child's border.
"""

from typing import NamedTuple

import numpy as np

from ..compiled import inline, kernel, wide
from ..records import NO_FLOATS, Adjacency, Floats, Offsets
from ..vectors import LANES, load, store
from .panels import (
    CHUNK,
    Factor,
    Front,
    Share,
    add_tile,
    backward,
    clear,
    column_of,
    exchange,
    find_columns,
    forward,
    front_at,
    in_panel,
    in_triangle,
    pulled,
    vectors,
)
from .schedule import Progress, Schedule, run
from .unchecked import peek, poke


class Selected(NamedTuple):
    diagonal: Floats  # by position
    edges: Floats  # by entry of the adjacency; set only in the row of the lower position


NOT_SELECTED = Selected(NO_FLOATS, NO_FLOATS)


def select(
    adjacency: Adjacency, factor: Factor, schedule: Schedule, progress: Progress
) -> Selected:
    found = Selected(np.zeros(factor.scales.size), np.zeros(adjacency.indices.size))
    stack = vectors(schedule.size)

    def work(fronts: Offsets, share: Share) -> None:
        _invert(adjacency, factor, stack, schedule.triangles, fronts, share, found)

    run(schedule, work, True, progress)
    return found


@kernel
def _invert(
    adjacency: Adjacency,
    factor: Factor,
    stack: Floats,
    triangles: Offsets,
    fronts: Offsets,
    share: Share,
    found: Selected,
) -> None:
    """Every sum runs from the last column down, as the rounding allowance assumes.

    The pivots' rows of G form a panel, at `share.room` on the stack.
    """
    tree, columns = factor.tree, np.empty(share.widest, np.int32)
    spare = np.empty(LANES * (share.widest + 1))
    local = spare[(-wide(spare.ctypes.data) & 63) >> 3 :]
    for number in fronts:
        front, own = front_at(factor, number), triangles[number]
        lead = front.padded >> 3
        if share.phases & 1:
            _pull_border(factor.values, front, stack, own, share, local)
        for turn in range(share.part, front.strips, share.parts):
            strip = front.strips - 1 - turn  # the pivots' strips need all of the border's
            if not share.phases & (1 if strip >= lead else 2):
                continue
            room, part = share.room + strip * front.pivots, front
            if strip >= lead:
                part = Front(front.first, front.pivots, front.padded, 0, 0, lead, front.start)
                for row in range(front.pivots):
                    store(local, row, load(stack, room + row))
            else:
                clear(local, 0, front.pivots)
                _pivot_columns(factor, front, stack, share.room, strip, local)
            backward(factor.values, factor.scales, part, local)
            for row in range(front.pivots):
                store(stack, room + row, load(local, row))
        if share.phases & 4:
            child = number - 1
            while child >= tree.begin[number]:
                border, below = find_columns(factor, front, child, columns), triangles[child]
                exchange(front, stack, share.room, stack, own, below, columns, border, share, True)
                child = tree.begin[child] - 1
            if not share.part:
                _keep(adjacency, factor, front, stack, share.room, found)


@inline
def _pull_border(
    values: Floats, front: Front, stack: Floats, own: int, share: Share, local: Floats
) -> None:
    """Set a share of the room's border strips to the panel's border times the triangle."""
    lead = front.padded >> 3
    strips = range(front.strips - 1 - share.part, lead - 1, -share.parts)
    for strip in strips:
        clear(stack, share.room + strip * front.pivots, share.room + (strip + 1) * front.pivots)
    clear(local, front.padded + front.border, 8 * front.strips)
    for chunk in range((front.border - 1) // CHUNK * CHUNK, -1, -CHUNK):
        stop = min(chunk + CHUNK, front.border)
        low, high = lead + (chunk >> 3), lead + ((stop + 7) >> 3)
        for strip in strips:
            _border_columns(front, stack, own, strip - lead, local, chunk, stop)
            for block in range((front.pivots - 1) & ~3, -1, -4):
                sums = pulled(values, front, local, block, low, high)
                room = share.room + strip * front.pivots
                add_tile(stack, room + block, front.pivots - block, sums)


@inline
def _border_columns(
    front: Front, stack: Floats, own: int, strip: int, local: Floats, start: int, stop: int
) -> None:
    """Write eight columns of the symmetric triangle to some of the border's rows of `local`."""
    for row in range(start, min(8 * strip, stop)):
        store(local, front.padded + row, load(stack, own + 4 * strip * (strip + 1) + row))
    for row in range(max(8 * strip, start), stop):
        to, mirror = 8 * (front.padded + row), in_triangle(own, 8 * strip, row)
        for lane in range(8):
            poke(local, to + lane, peek(stack, mirror + 8 * lane))
        for lane in range(row - 8 * strip + 1, 8):
            poke(local, to + lane, peek(stack, in_triangle(own, row, 8 * strip + lane)))


@inline
def _pivot_columns(
    factor: Factor, front: Front, stack: Floats, room: int, strip: int, local: Floats
) -> None:
    """For a unit at each of eight pivots, write z and the border's part of the solution."""
    for row in range(8 * strip, min(8 * strip + 8, front.pivots)):
        poke(local, 8 * row + (row & 7), 1.0)
    forward(factor.values, factor.scales, front, local, 0)
    for column in range(front.padded, front.padded + front.border):
        mirror = in_panel(front, room, 8 * strip, column)
        for lane in range(8):
            known = 8 * strip + lane < front.pivots
            poke(local, 8 * column + lane, peek(stack, mirror + 8 * lane) if known else 0.0)


@inline
def _keep(
    adjacency: Adjacency, factor: Factor, front: Front, stack: Floats, room: int, found: Selected
) -> None:
    for row in range(front.pivots):
        node = factor.tree.nodes[front.first + row]
        found.diagonal[front.first + row] = peek(stack, in_panel(front, room, row, row))
        for at in range(adjacency.indptr[node], adjacency.indptr[node + 1]):
            other = peek(factor.tree.position, peek(adjacency.indices, at))
            if other >= front.first + row:
                column = column_of(factor.borders, front, other, 0)
                poke(found.edges, at, peek(stack, in_panel(front, room, row, column)))
