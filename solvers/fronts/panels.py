"""How a front is stored, and the products on it.

A front's columns are its pivots, then its border, each padded to whole *strips* of eight. Its
*panel* holds the pivots' rows, strip after strip, so that a row of a strip is one vector. Entry
(i, j) is the conductance from pivot i to a later column j, times the *scale* of i, which is one
over the root of its pivot; all else is 0. Its *triangle* holds a symmetric matrix on the border
likewise, each strip only down to the diagonal.

The products are written out, and not left to BLAS, for three reasons. Most fronts are tiny. The
rounding allowance counts on the order of each sum. And lanes never mix, so a query's result does
not depend on the queries beside it.
"""

from typing import Any, NamedTuple

from ..compiled import inline, wide
from ..records import Floats, Nodes, Offsets
from ..vectors import fma, lane_array, load, prefetch, splat, store
from .tree import Tree
from .unchecked import peek, poke

CHUNK = 256
"""So many columns of a panel, 256 kB at most, stay in a core's cache while they are reused."""


class Factor(NamedTuple):
    """G = Σ z zᵀ over the pivots, where z is what `forward` leaves at a pivot."""

    tree: Tree
    front_of: Nodes  # by position
    borders: Nodes  # positions, rising within each front
    starts: Offsets  # by front: its panel's first vector in `values`
    values: Floats
    scales: Floats  # by position; 0 grounds a node
    fills: Floats  # by position: the diagonal entry less the pivot; empty for a Laplacian


class Front(NamedTuple):
    """One front's place in a Factor."""

    first: int  # the position of its first pivot
    pivots: int
    padded: int  # the column at which its border begins
    border: int
    listed: int  # where the border is in Factor.borders
    strips: int
    start: int  # of its panel


class Share(NamedTuple):
    """What one thread does of some fronts: these phases, for each strip ≡ part (mod parts)."""

    phases: int  # a bit for each of the three
    part: int
    parts: int
    room: int  # where it may keep a panel on the stack
    widest: int  # no front has more columns


def vectors(count: int) -> Floats:
    """Flat zeros for so many vectors, and the few more that a product may read but not use."""
    return lane_array(count + 8).reshape(-1)


def strips_of(columns: Offsets) -> Offsets:
    return (columns + 7) // 8


@inline
def front_at(factor: Factor, number: int) -> Front:
    tree = factor.tree
    first, listed = wide(peek(tree.first, number)), peek(tree.border_starts, number)
    pivots = peek(tree.first, number + 1) - first
    border, padded = peek(tree.border_starts, number + 1) - listed, (pivots + 7) & ~7
    strips = (padded + border + 7) >> 3
    return Front(first, pivots, padded, border, listed, strips, peek(factor.starts, number))


@inline
def in_panel(front: Front, start: int, row: int, column: int) -> int:
    """The flat index of an entry of a panel that begins at vector `start`."""
    return 8 * (start + (column >> 3) * front.pivots + row) + (column & 7)


@inline
def in_triangle(start: int, row: int, column: int) -> int:
    """The flat index of an entry of a triangle, on or above the diagonal."""
    return 8 * (start + 4 * (column >> 3) * ((column >> 3) + 1) + row) + (column & 7)


@inline
def column_of(borders: Nodes, front: Front, position: int, guess: int) -> int:
    """The column of a position that the front holds, which is known to be `guess` or later."""
    if position < front.first + front.pivots:
        return position - front.first
    low = front.listed + max(guess - front.padded, 0)
    if peek(borders, low) != position:
        size = front.listed + front.border - low
        while size > 1:
            half = size >> 1
            low += half if peek(borders, low + half) <= position else 0
            size -= half
    return front.padded + low - front.listed


@inline
def tile(values: Floats, at: int, right: Floats, row: int, count: int) -> tuple[Any, ...]:
    """Σ values[at + 8i + c] × (vector row + i of `right`) over rising i < count, for c < 4."""
    one = two = three = four = splat(0.0)
    for step in range(count):
        vector, entry = load(right, row + step), at + 8 * step
        one = fma(peek(values, entry), vector, one)
        two = fma(peek(values, entry + 1), vector, two)
        three = fma(peek(values, entry + 2), vector, three)
        four = fma(peek(values, entry + 3), vector, four)
    return one, two, three, four


@inline
def add_vector(target: Floats, row: int, vector: Any) -> None:
    store(target, row, load(target, row) + vector)


@inline
def add_tile(target: Floats, row: int, count: int, sums: tuple[Any, ...]) -> None:
    """Add the first `count` of four vectors to consecutive rows."""
    add_vector(target, row, sums[0])
    if count > 1:
        add_vector(target, row + 1, sums[1])
    if count > 2:
        add_vector(target, row + 2, sums[2])
    if count > 3:
        add_vector(target, row + 3, sums[3])


@inline
def clear(target: Floats, start: int, stop: int) -> None:
    for row in range(start, stop):
        store(target, row, splat(0.0))


@inline
def forward(values: Floats, scales: Floats, front: Front, flow: Floats, at: int) -> None:
    """Turn what arrives at the pivots, in rows `at` on, into z: what passes each, scaled."""
    for block in range(0, front.pivots, 4):
        sums = tile(values, in_panel(front, front.start, 0, block), flow, at, block)
        add_tile(flow, at + block, front.pivots - block, sums)
        for row in range(block, min(block + 4, front.pivots)):
            total, column = load(flow, at + row), in_panel(front, front.start, 0, row)
            for earlier in range(block, row):
                total = fma(peek(values, column + 8 * earlier), load(flow, at + earlier), total)
            store(flow, at + row, total * peek(scales, front.first + row))


@inline
def pass_on(
    values: Floats, front: Front, flow: Floats, at: int, rows: Nodes, listed: int, chunk: int
) -> None:
    """Add what z, in rows `at` on, sends to a chunk of the border, whose rows are rows[listed:]."""
    for block in range(chunk, min(chunk + CHUNK, front.border), 4):
        entry, left = in_panel(front, front.start, 0, front.padded + block), front.border - block
        sums = tile(values, entry, flow, at, front.pivots)
        add_vector(flow, peek(rows, listed + block), sums[0])
        if left > 1:
            add_vector(flow, peek(rows, listed + block + 1), sums[1])
        if left > 2:
            add_vector(flow, peek(rows, listed + block + 2), sums[2])
        if left > 3:
            add_vector(flow, peek(rows, listed + block + 3), sums[3])


@inline
def pulled(
    values: Floats, front: Front, local: Floats, block: int, low: int, high: int
) -> tuple[Any, ...]:
    """Four rows of the panel times `local`, by column, over some strips from the last down."""
    one = two = three = four = splat(0.0)
    for strip in range(high - 1, low - 1, -1):
        start = front.start + strip * front.pivots + block
        for ahead in range(4):
            prefetch(values, start + ahead - 4)
        for lane in range(7, -1, -1):
            vector, entry = load(local, 8 * strip + lane), 8 * start + lane
            one = fma(peek(values, entry), vector, one)
            two = fma(peek(values, entry + 8), vector, two)
            three = fma(peek(values, entry + 16), vector, three)
            four = fma(peek(values, entry + 24), vector, four)
    return one, two, three, four


@inline
def backward(values: Floats, scales: Floats, front: Front, local: Floats) -> None:
    """Given z at the pivots and the solution on the border, by column, solve for the pivots.

    Each sum runs from the last column to the first.
    """
    clear(local, front.pivots, front.padded)
    clear(local, front.padded + front.border, 8 * front.strips)
    for block in range((front.pivots - 1) & ~3, -1, -4):
        sums = pulled(values, front, local, block, (block >> 3) + 1, front.strips)
        add_tile(local, block, front.pivots - block, sums)
        for row in range(min(block + 4, front.pivots) - 1, block - 1, -1):
            total, entry = load(local, row), in_panel(front, front.start, row, row & ~7)
            for later in range(min(row | 7, front.pivots - 1), row, -1):
                total = fma(peek(values, entry + (later & 7)), load(local, later), total)
            store(local, row, total * peek(scales, front.first + row))


@inline
def exchange(
    front: Front,
    panel: Floats,
    start: int,
    stack: Floats,
    own: int,
    child: int,
    columns: Nodes,
    border: int,
    share: Share,
    down: bool,
) -> None:
    """Add a child's triangle to a front's panel and triangle, or else copy it `down` from them.

    `own` and `child` are where the triangles begin in `stack`, and `columns` holds the front's
    column for each of the `border` nodes of the child's. Only a share of the strips is touched.
    """
    among_pivots = 0
    while among_pivots < border and peek(columns, among_pivots) < front.padded:
        among_pivots += 1
    for lead in range(0, border, 8):
        target = peek(columns, lead)
        in_line = lead + 7 < border and not target & 7 and peek(columns, lead + 7) == target + 7
        for column in range(lead, min(lead + 8, border)):
            target = peek(columns, column)
            if share.parts > 1 and (target >> 3) % share.parts != share.part:
                continue
            source, upper = in_triangle(child, 0, column), in_panel(front, start, 0, target)
            lower = in_triangle(own, -front.padded, target - front.padded)
            whole = lead if in_line else 0  # so many rows move as vectors, with the first column
            if column == lead:
                for row in range(min(among_pivots, whole)):
                    _move_vector(
                        stack, source + 8 * row, panel, upper + 8 * peek(columns, row), down
                    )
                for row in range(among_pivots, whole):
                    _move_vector(
                        stack, source + 8 * row, stack, lower + 8 * peek(columns, row), down
                    )
            for row in range(whole, min(among_pivots, column + 1)):
                _move(stack, source + 8 * row, panel, upper + 8 * peek(columns, row), down)
            for row in range(max(whole, among_pivots), column + 1):
                _move(stack, source + 8 * row, stack, lower + 8 * peek(columns, row), down)


@inline
def _move(child: Floats, at: int, parent: Floats, to: int, down: bool) -> None:
    if down:
        poke(child, at, peek(parent, to))
    else:
        poke(parent, to, peek(parent, to) + peek(child, at))


@inline
def _move_vector(child: Floats, at: int, parent: Floats, to: int, down: bool) -> None:
    if down:
        store(child, at >> 3, load(parent, to >> 3))
    else:
        add_vector(parent, to >> 3, load(child, at >> 3))


@inline
def find_columns(factor: Factor, front: Front, child: int, columns: Nodes) -> int:
    """Write the front's column for each node of a child's border, and count them."""
    start, stop = factor.tree.border_starts[child], factor.tree.border_starts[child + 1]
    column = -1
    for at in range(start, stop):
        column = column_of(factor.borders, front, peek(factor.borders, at), column + 1)
        poke(columns, at - start, column)
    return stop - start
