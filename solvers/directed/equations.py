"""The equations diagonal × x − coupling × (a sum over neighbours) = b, in block triangular form.

Each strong component is a block, and a row reads only its own block and earlier ones. Scores sum
over arcs in, and so solve xᵀZ = bᵀ. Row sums of G sum over arcs out, and solve Z x = b.
"""

from typing import Any, NamedTuple

import numpy as np

from ..compiled import inline, kernel
from ..records import TINY, UNIT, Adjacency, Floats, Nodes, Offsets
from ..spectrum import neighbour_sums
from ..vectors import LANES, fma, lane_of, load, splat, vabs, vmax
from .arcs import Components


class Blocks(NamedTuple):
    """A graph renumbered by row. Arrays are by row, unless they say otherwise."""

    nodes: Nodes
    row: Nodes  # by node
    starts: Offsets  # by block, and one more
    neighbours: Adjacency  # the rows that a row reads, less itself
    inner: Offsets  # where a row's neighbours within its own block begin
    loops: Floats


class Equations(NamedTuple):
    blocks: Blocks
    diagonal: Floats  # by row; it stands for a value within 3u of itself
    coupling: float
    inverse: Floats  # by row: 1 over what its loop leaves of the diagonal. No proof reads it.


def blocks_along(adjacency: Adjacency, components: Components) -> Blocks:
    """Each row reads the tails of the arcs into it."""
    return _blocks(adjacency, components.nodes, components.starts)


def blocks_against(reverse: Adjacency, components: Components) -> Blocks:
    """Each row reads the heads of the arcs out of it."""
    starts = components.nodes.size - components.starts[::-1]
    return _blocks(reverse, components.nodes[::-1].copy(), starts)


def _blocks(feeds: Adjacency, nodes: Nodes, starts: Offsets) -> Blocks:
    row = np.empty_like(nodes)
    row[nodes] = np.arange(nodes.size, dtype=np.int32)
    indptr = np.zeros(nodes.size + 1, np.int64)
    read = Adjacency(indptr, np.empty_like(feeds.indices), np.empty_like(feeds.weights))
    blocks = Blocks(nodes, row, starts, read, np.empty(nodes.size, np.int64), np.zeros(nodes.size))
    _fill(feeds, blocks)
    trimmed = Adjacency(indptr, read.indices[: indptr[-1]], read.weights[: indptr[-1]])
    return blocks._replace(neighbours=trimmed)


@kernel
def _fill(feeds: Adjacency, blocks: Blocks) -> None:
    indptr, indices, weights = blocks.neighbours
    for node in range(blocks.nodes.size):
        for at in range(feeds.indptr[node], feeds.indptr[node + 1]):
            indptr[blocks.row[feeds.indices[at]] + 1] += feeds.indices[at] != node
    for row in range(blocks.nodes.size):
        indptr[row + 1] += indptr[row]
    free = indptr.copy()
    for block in range(blocks.starts.size - 1):
        for row in range(blocks.starts[block], blocks.starts[block + 1]):
            blocks.inner[row] = free[row]
        for row in range(blocks.starts[block], blocks.starts[block + 1]):
            node = blocks.nodes[row]
            for at in range(feeds.indptr[node], feeds.indptr[node + 1]):
                reader = blocks.row[feeds.indices[at]]
                if reader == row:
                    blocks.loops[row] = feeds.weights[at] if weights.size else 1.0
                    continue
                indices[free[reader]] = row
                if weights.size:
                    weights[free[reader]] = feeds.weights[at]
                free[reader] += 1


def make_equations(blocks: Blocks, diagonal: Floats, coupling: float) -> Equations:
    """For a diagonal by node."""
    diagonal = diagonal[blocks.nodes]
    with np.errstate(all="ignore"):
        return Equations(blocks, diagonal, coupling, 1 / (diagonal - coupling * blocks.loops))


@inline
def lane_sum(neighbours: Adjacency, first: int, last: int, vector: Floats, shift: int) -> Any:
    """Σ weight × vector[neighbour − shift] over some entries, in all lanes."""
    indices, weights = neighbours.indices, neighbours.weights
    total = splat(0.0)
    if weights.size:
        for at in range(np.uint64(first), np.uint64(last)):
            total = fma(weights[at], load(vector, indices[at] - shift), total)
    else:
        for at in range(np.uint64(first), np.uint64(last)):
            total += load(vector, indices[at] - shift)
    return total


def sums(blocks: Blocks, vector: Floats) -> Floats:
    """Each row's sum over its neighbours, its loop included."""
    return neighbour_sums(blocks.neighbours, vector) + blocks.loops * vector


def image_below(equations: Equations, vector: Floats) -> Floats:
    """A proved lower bound on the left side at a vector ≥ 0, wherever that bound is positive."""
    blocks, diagonal, coupling, _ = equations
    terms = np.diff(blocks.neighbours.indptr) + 10
    with np.errstate(all="ignore"):
        inflow = coupling * sums(blocks, vector) * (1 + 1.01 * UNIT * terms)
        image = diagonal * vector * (1 - 8 * UNIT) - (inflow + TINY * max(coupling, 1.0))
        return np.where(image < np.inf, image * (1 - 4 * UNIT), 0.0)


@kernel
def residual_peaks(equations: Equations, rhs: Floats, solution: Floats, image: Floats) -> Floats:
    """By lane: an upper bound on max(|true residual| / image), for rhs and solution ≥ 0."""
    blocks, diagonal, coupling, _ = equations
    indptr, underflow = blocks.neighbours.indptr, TINY * max(coupling, 1.0)
    peak, poison = splat(0.0), splat(0.0)
    for row in range(diagonal.size):
        value = load(solution, row)
        inflow = lane_sum(blocks.neighbours, indptr[row], indptr[row + 1], solution, 0)
        gained = load(rhs, row) + (inflow + value * blocks.loops[row]) * coupling
        spent = value * diagonal[row]
        rounding = (gained + spent) * (1.01 * UNIT * (indptr[row + 1] - indptr[row] + 8))
        ratio = (vabs(gained - spent) + rounding + underflow) * (1 / image[row])
        peak, poison = vmax(ratio, peak), fma(ratio, 0.0, poison)  # a maximum may drop a NaN
    peaks = np.empty(LANES)
    for lane in range(LANES):
        sound = lane_of(poison, lane) == 0
        peaks[lane] = lane_of(peak, lane) * (1 + 16 * UNIT) + TINY if sound else np.inf
    return peaks
