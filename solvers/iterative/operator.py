"""A system renumbered for the cache, and its product with eight vectors at once.

Norms in this package are degree-scaled: ‖r‖² = Σ r²/diag for a residual and ‖p‖² = Σ p² diag
for a direction. In them Z has norm at most 2, and rᵀG r ≤ ‖r‖²/floor.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ..compiled import inline, kernel, wide
from ..records import UNIT, Adjacency, Floats, Nodes, Offsets, Structure, System
from ..structure import breadth_first
from ..vectors import fma, load, prefetch, splat, store

BLOCK = 256
"""Inner products are summed in blocks of rows, which keeps their proved error near √n × u."""

_CACHED_ROWS = 150_000  # past this many, eight vectors no longer sit in a typical L3 cache
AHEAD = 192  # entries; enough to cover the latency of main memory


class Renumbered(NamedTuple):
    """A graph with its rows in another order. One serves every measure."""

    adjacency: Adjacency
    node: Nodes  # by row
    row: Nodes  # by node


class Operator(NamedTuple):
    """A System in a Renumbered graph's order, with what kernels derive from it."""

    indptr: Offsets
    indices: Nodes
    weights: Floats
    node: Nodes
    row: Nodes
    coupling: float
    singular: bool
    diagonal: Floats
    inverse: Floats  # 1 / diagonal
    degree: Floats
    witness: Floats
    reach: Floats  # at least 1 / witness_image; 1 / diagonal for the Laplacian
    component: Nodes
    size: Offsets  # this and the next three are by component
    volume: Floats
    ground: Nodes
    floor: Floats
    product_error: float  # a computed Z p is within product_error × ‖p‖ of the true one
    sum_error: float  # a computed inner product is within sum_error × the product of the norms


@dataclass
class Tally:
    """Work done, counted: products of one lane, and edges or nodes visited by push."""

    counts: Offsets = field(default_factory=lambda: np.zeros(2, np.int64))


PRODUCTS, VISITS = 0, 1


def renumber(adjacency: Adjacency, structure: Structure) -> Renumbered:
    """Hubs come first, so that the rows read most often share the cache.

    Equal lengths make the product's inner loop predictable, and among them breadth-first
    order keeps neighbours close.
    """
    visited = breadth_first(adjacency, structure.hub)[0]
    node = visited[np.argsort(-np.diff(adjacency.indptr)[visited], kind="stable")]
    return in_order(adjacency, node)


def in_order(adjacency: Adjacency, node: Nodes) -> Renumbered:
    """The graph whose rows are these nodes."""
    row = np.empty_like(node)
    row[node] = np.arange(node.size, dtype=np.int32)
    indptr = np.concatenate([[0], np.cumsum(np.diff(adjacency.indptr)[node])])
    moved = Adjacency(indptr, np.empty_like(adjacency.indices), np.empty_like(adjacency.weights))
    _transpose(adjacency, node, row, moved)
    return Renumbered(moved, node, row)


@kernel
def _transpose(adjacency: Adjacency, node: Nodes, row: Nodes, moved: Adjacency) -> None:
    """The matrix is symmetric, so filling it column by column leaves each row sorted."""
    end = moved.indptr[:-1].copy()
    for column in range(node.size):
        for at in range(adjacency.indptr[node[column]], adjacency.indptr[node[column] + 1]):
            target = row[adjacency.indices[at]]
            moved.indices[end[target]] = column
            if moved.weights.size:
                moved.weights[end[target]] = adjacency.weights[at]
            end[target] += 1


def make_operator(system: System, graph: Renumbered) -> Operator:
    """The system's floor must be positive."""
    node, structure = graph.node, system.structure
    diagonal = system.diagonal[node]
    inverse = 1 / diagonal
    longest = int(np.diff(graph.adjacency.indptr).max(initial=0))
    return Operator(
        *graph.adjacency,
        node=node,
        row=graph.row,
        coupling=system.coupling,
        singular=system.singular,
        diagonal=diagonal,
        inverse=inverse,
        degree=structure.degree[node],
        witness=system.witness if system.singular else system.witness[node],
        reach=inverse if system.singular else (1 + 4 * UNIT) / system.witness_image[node],
        component=structure.component[node],
        size=structure.size,
        volume=structure.volume,
        ground=graph.row[structure.hub],
        floor=system.floor,
        product_error=2.5 * (longest + 10) * UNIT,
        sum_error=1.1 * (min(node.size, BLOCK) + node.size // BLOCK + 16) * UNIT,
    )


@inline
def _gather(indices: Nodes, weights: Floats, vectors: Floats, start: int, stop: int) -> Floats:
    even = odd = splat(0.0)
    at, last, two = np.uint64(start), np.uint64(stop - 1), np.uint64(2)
    if weights.size:
        while wide(at) < wide(last):
            after = at + np.uint64(1)
            even = fma(weights[at], load(vectors, indices[at]), even)
            odd = fma(weights[after], load(vectors, indices[after]), odd)
            at += two
        if at == last:
            even = fma(weights[at], load(vectors, indices[at]), even)
    else:
        while wide(at) < wide(last):
            even += load(vectors, indices[at])
            odd += load(vectors, indices[at + np.uint64(1)])
            at += two
        if at == last:
            even += load(vectors, indices[at])
    return even + odd


@inline
def _gather_far(indices: Nodes, weights: Floats, vectors: Floats, start: int, stop: int) -> Floats:
    total, last = splat(0.0), np.uint64(indices.size - 1)
    for at in range(np.uint64(start), np.uint64(stop)):
        prefetch(vectors, indices[min(at + np.uint64(AHEAD), last)])
        total = fma(weights[at] if weights.size else 1.0, load(vectors, indices[at]), total)
    return total


@kernel
def multiply(operator: Operator, direction: Floats, image: Floats, sums: Floats) -> None:
    """image = Z × direction in every lane. Rows 0 and 1 of `sums` get pᵀZp and ‖Zp‖²."""
    indptr, indices, weights = operator.indptr, operator.indices, operator.weights
    diagonal, inverse, coupling = operator.diagonal, operator.inverse, -operator.coupling
    far = diagonal.size > _CACHED_ROWS
    curvature = square = splat(0.0)
    for first in range(0, diagonal.size, BLOCK):
        block_curvature = block_square = splat(0.0)
        for row in range(np.uint64(first), np.uint64(min(first + BLOCK, diagonal.size))):
            start, stop = indptr[row], indptr[row + np.uint64(1)]
            if far:
                total = _gather_far(indices, weights, direction, start, stop)
            else:
                total = _gather(indices, weights, direction, start, stop)
            own = load(direction, row)
            product = fma(coupling, total, own * diagonal[row])
            store(image, row, product)
            block_curvature = fma(own, product, block_curvature)
            block_square = fma(product * inverse[row], product, block_square)
        curvature += block_curvature
        square += block_square
    store(sums, 0, curvature)
    store(sums, 1, square)
