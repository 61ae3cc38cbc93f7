"""One query's walks, summed by following only the nodes that they have reached."""

from typing import NamedTuple

import numpy as np

from ..compiled import inline, kernel
from ..records import Floats, Nodes, Seeds
from ..vectors import lane_array, prefetch_item
from .horizon import Horizon
from .spreading import gather, spread, spread_unlisted
from .steps import STEP_UNITS, Steps
from .targets import Targets, padded

_SCANNED_PER_EDGE = 12  # nodes that a scan passes in the time it takes to list one edge's end
_AHEAD = 6  # rows


class Space(NamedTuple):
    """One thread's arrays. The first two are by node, and all zero between queries."""

    total: Floats
    arriving: Floats
    touched: Nodes  # where `arriving` is positive
    reached: Nodes  # where `total` is
    nodes: Nodes  # the frontier, and later the candidates for a list
    values: Floats


class Walked(NamedTuple):
    """Where `Space.total` may be positive: at reached[:listed], and from start to stop."""

    listed: int
    start: int
    stop: int
    units: float  # roundings; negative if the walk gave up
    growing: bool  # its last step reached a new node; known only if the horizon has a tail


def new_space(size: int) -> Space:
    room = padded(size)
    total = lane_array(room // 8).reshape(-1)
    touched, reached, nodes = (np.empty(room, np.int32) for _ in range(3))
    return Space(total, np.zeros(room), touched, reached, nodes, np.empty(room))


@kernel
def walk(
    steps: Steps,
    horizon: Horizon,
    targets: Targets,
    space: Space,
    seeds: Seeds,
    query: int,
    budget: float,
) -> Walked:
    """Leave in `total`, at each target, the weight of the walks to it within the horizon.

    Gives up if a value leaves the range, or the edges to follow look like passing `budget`.
    """
    graph, total = steps.forward, space.total
    count = reached = 0
    for at in range(seeds.indptr[query], seeds.indptr[query + 1]):
        node, weight = seeds.nodes[at], seeds.weights[at]
        space.arriving[node], space.touched[count] = weight, node
        count += 1
        if steps.ppr:
            alone = graph.indptr[node] == graph.indptr[node + 1]
            total[node], space.reached[reached] = weight * (steps.stay if alone else 1.0), node
            reached += 1
    units, growing = 0.0, True
    for step in range(horizon.steps):
        live, edges = _depart(steps, targets, space, count, steps.length - step)
        left = horizon.steps - step
        if edges < 0 or (edges * left > budget and not _pulls(targets, edges, left, horizon)):
            return Walked(reached, 0, 0, -1.0, True)
        if not edges:
            return Walked(reached, 0, 0, units, False)
        budget -= edges
        units += min(live, steps.fan) + STEP_UNITS
        if _pulls(targets, edges, left, horizon):
            return Walked(_pull(steps, targets, space, live, reached), 0, 0, units, False)
        if left == 1 and not horizon.tail and edges * _SCANNED_PER_EDGE > total.size:
            start, stop = _flood(steps, space, live)
            return Walked(reached, start, stop, units, False)
        count, before = _advance(steps, space, live), reached
        for node in space.touched[:count]:
            if not (horizon.tail or targets.first <= node <= targets.last):
                continue
            space.reached[reached] = node
            reached += total[np.uint32(node)] == 0
            total[np.uint32(node)] += space.arriving[np.uint32(node)]
        growing = reached > before
    for node in space.touched[:count]:
        space.arriving[node] = 0.0
    return Walked(reached, 0, 0, units, growing)


@inline
def _depart(steps: Steps, targets: Targets, space: Space, count: int, left: int) -> tuple[int, int]:
    """Empty `arriving` into the frontier, less the nodes that are too far from every target.

    Returns its nodes and its edges, or −1 edges if a value is out of range.
    """
    indptr = steps.forward.indptr
    live = edges = 0
    fits = True
    for at in range(np.uint64(count)):
        node = np.uint32(space.touched[at])
        value = space.arriving[node] * steps.scale[node]
        space.arriving[node] = 0.0
        length = indptr[node + 1] - indptr[node]
        if targets.hops[node] <= left and length:
            fits &= steps.floor <= value <= steps.ceiling
            space.nodes[live], space.values[live] = node, value
            live += 1
            edges += length
    return live, edges if fits else -1


@inline
def _row(steps: Steps, space: Space, at: int, live: int) -> tuple[int, int]:
    """Where the arcs of one node of the frontier lie. A later node's are fetched meanwhile."""
    indptr, indices, _ = steps.forward
    later = indptr[np.uint32(space.nodes[min(at + _AHEAD, live - 1)])]
    prefetch_item(indices, later)
    prefetch_item(indices, later + 16)
    node = np.uint32(space.nodes[at])
    return indptr[node], indptr[node + 1]


@inline
def _advance(steps: Steps, space: Space, live: int) -> int:
    count = 0
    for at in range(live):
        start, stop = _row(steps, space, at, live)
        value = space.values[at]
        count = spread(steps.forward, start, stop, value, space.arriving, space.touched, count)
    return count


@inline
def _flood(steps: Steps, space: Space, live: int) -> tuple[int, int]:
    """A last step that reaches too many nodes to list. Returns the range that holds them."""
    indices = steps.forward.indices
    first, last = space.total.size, 0
    for at in range(live):
        start, stop = _row(steps, space, at, live)
        spread_unlisted(steps.forward, start, stop, space.values[at], space.total)
        first, last = min(first, indices[start]), max(last, indices[stop - 1])
    return first, last + 1


@inline
def _pulls(targets: Targets, edges: int, left: int, horizon: Horizon) -> bool:
    return left == 1 and not horizon.tail and targets.entries + 8 * targets.nodes.size < edges


@inline
def _pull(steps: Steps, targets: Targets, space: Space, live: int, reached: int) -> int:
    """A last step that is read from the targets' own arcs, which are fewer than the frontier's."""
    indptr = steps.backward.indptr
    for at in range(live):
        space.arriving[space.nodes[at]] = space.values[at]
    for node in targets.nodes:
        value = gather(steps.backward, indptr[node], indptr[node + 1], space.arriving)
        space.reached[reached] = node
        reached += space.total[node] == 0 and value > 0
        space.total[node] += value
    for at in range(live):
        space.arriving[space.nodes[at]] = 0.0
    return reached
