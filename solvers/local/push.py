"""Push, first in first out, until every residual is below its node's limit.

To push v is to move its residual r[v] to settled[v], and to add β r[v] A[v, u] / d[v] to each
r[u]. That keeps ppr = (1 − β) settled + Σ r[v] q(v, ·). Nothing is subtracted, and a push changes
any one number by a few roundings of itself, so the error is relative and grows with the pushes.
"""

from typing import NamedTuple

import numpy as np

from ..compiled import inline, kernel, wide
from ..records import UNIT, Floats, Nodes, Seeds
from ..vectors import LANES, lane_array, prefetch_item
from .terrain import Terrain, Threshold

ABSOLUTE = 1e-200
"""Covers all the marks, and every underflow even when the heaviest weight multiplies it."""

_MARK = 1e-300  # keeps a touched node's residual above zero, so that no flag is needed
_PUSH_UNITS = 8  # the degree's three, a quotient, two products and two sums
_AHEAD = 32  # entries of a row


class Space(NamedTuple):
    """One thread's arrays. Between queries every residual, and `settled`, is zero."""

    cells: Floats  # for each node its residual and its capacity, so that an edge reads one line
    settled: Floats
    touched: Nodes  # where the residual is positive
    pushed: Nodes  # where `settled` is
    queues: Nodes  # this round's and the next one's. A node is in one if it is over its limit


class Pushed(NamedTuple):
    """The end of a push. Each touched node's cell now holds its residual plus what it settled.

    With c for that, and to within ABSOLUTE, the score of any node t lies between (1 − β) c and
    ((1 − β) c + peak × tail[t]) × spread, once both are widened by the relative `error`.
    """

    touched: int
    settled: float  # the sum over all nodes
    peak: float  # θ, unless the rounds ran out
    error: float
    spread: float  # how loosely the seeds' survival is known
    edges: int  # followed


def new_space(terrain: Terrain) -> Space:
    size = terrain.capacity.size
    cells = lane_array(2 * size // LANES + 1).reshape(-1)
    cells[1 : 2 * size : 2] = terrain.capacity
    touched, pushed = np.empty((2, size + 1), np.int32)
    return Space(cells, np.zeros(size), touched, pushed, np.empty((2, size + 1), np.int32))


@kernel
def push(terrain: Terrain, space: Space, seeds: Seeds, query: int, threshold: Threshold) -> Pushed:
    """Push each seed once, whatever its limit, and then every node that is over its own."""
    cells, indptr, theta = space.cells, terrain.adjacency.indptr, threshold.value
    touched = pushed = waiting = pushes = edges = 0
    spread, side = 1.0, 0
    for at in range(seeds.indptr[query], seeds.indptr[query + 1]):
        node = wide(seeds.nodes[at])
        least, most = _survival(terrain, node)
        amount, spread = seeds.weights[at] / most + _MARK, max(spread, most / least)
        space.touched[touched] = node
        touched += cells[2 * node] == 0
        cells[2 * node] += _MARK
        pushed = _settle(space, node, amount, pushed)
        touched, waiting = _spread(terrain, space, node, amount, theta, side, touched, waiting)
        pushes, edges = pushes + 1, edges + indptr[node + 1] - indptr[node]
    for _ in range(threshold.rounds):
        if not waiting:
            break
        count, waiting, side = waiting, 0, 1 - side
        for at in range(count):
            _look_ahead(terrain, space, 1 - side, at, count)
            node = wide(space.queues[1 - side, at])
            amount, cells[2 * node] = cells[2 * node], _MARK
            pushed = _settle(space, node, amount, pushed)
            touched, waiting = _spread(terrain, space, node, amount, theta, side, touched, waiting)
            edges += indptr[node + 1] - indptr[node]
        pushes += count
    peak, settled = theta, 0.0
    for at in range(waiting):
        node = wide(space.queues[side, at])
        peak = max(peak, cells[2 * node] / cells[2 * node + 1])
    for at in range(pushed):
        node = wide(space.pushed[at])
        settled += space.settled[node]
        cells[2 * node] += space.settled[node]
        space.settled[node] = 0.0
    error = 1.01 * UNIT * (_PUSH_UNITS * pushes + 600)  # with room for a discount's factor
    return Pushed(touched, settled, peak, error, spread, edges)


@inline
def _survival(terrain: Terrain, node: int) -> tuple[float, float]:
    """A walk that restarts at dead ends scores as one that ends there, divided by this."""
    if terrain.survival.lower.size:
        return terrain.survival.lower[node], terrain.survival.upper[node]
    share = 1.0 if terrain.degree[node] else 1 - terrain.damping
    return share, share


@inline
def _settle(space: Space, node: int, amount: float, pushed: int) -> int:
    before = space.settled[np.uint64(node)]
    space.settled[np.uint64(node)] = before + amount
    space.pushed[np.uint64(pushed)] = node
    return pushed + (before == 0)


@inline
def _spread(
    terrain: Terrain,
    space: Space,
    node: int,
    amount: float,
    theta: float,
    side: int,
    touched: int,
    waiting: int,
) -> tuple[int, int]:
    """Share an amount among a node's neighbours. No branch here depends on what they hold."""
    indptr, indices, weights = terrain.adjacency
    cells, start, stop = space.cells, indptr[node], indptr[node + 1]
    share = amount / (terrain.degree[node] if weights.size else stop - start) * terrain.damping
    for at in range(start, stop):
        prefetch_item(cells, 2 * wide(indices[np.uint64(min(at + _AHEAD, stop - 1))]))
        other = indices[np.uint64(at)]
        cell = np.uint64(2 * wide(other))
        before, limit = cells[cell], theta * cells[cell + np.uint64(1)]
        after = before + max(share * weights[np.uint64(at)] if weights.size else share, _MARK)
        cells[cell] = after
        space.touched[np.uint64(touched)] = other
        touched += before == 0
        space.queues[np.uint64(side), np.uint64(waiting)] = other
        waiting += (before < limit) & (after >= limit)
    return touched, waiting


@inline
def _look_ahead(terrain: Terrain, space: Space, side: int, at: int, count: int) -> None:
    """Fetch what later pushes will read, in three stages: each gives the next one's address."""
    indptr, indices, weights = terrain.adjacency
    queues, row = space.queues, np.uint64(side)
    node = wide(queues[row, np.uint64(min(at + 8, count - 1))])
    prefetch_item(indptr, node)
    prefetch_item(space.settled, node)
    prefetch_item(space.cells, 2 * node)
    start = indptr[np.uint32(queues[row, np.uint64(min(at + 4, count - 1))])]
    prefetch_item(indices, start)
    prefetch_item(indices, start + 15)
    if weights.size:
        prefetch_item(terrain.degree, node)
        prefetch_item(weights, start)
    if at + 1 < count:
        node = wide(queues[row, np.uint64(at + 1)])
        start = indptr[np.uint64(node)]
        for entry in range(start, min(start + _AHEAD, indptr[np.uint64(node + 1)])):
            prefetch_item(space.cells, 2 * wide(indices[np.uint64(entry)]))
