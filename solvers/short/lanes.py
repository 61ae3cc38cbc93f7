"""Eight queries' walks at once, for wide frontiers: an edge that several share is followed once.

Nodes are taken in order, and a lane that is absent adds an exact zero. So a query's sums do not
depend on the queries beside it.
"""

from typing import NamedTuple

import numpy as np

from ..compiled import inline, kernel, wide
from ..records import Adjacency, Floats, Nodes, Offsets, Seeds
from ..vectors import LANES, at_least, fma, lane_array, load, prefetch, prefetch_item, splat, store
from .bits import mark, take_marked
from .horizon import Horizon
from .steps import DOWN, STEP_UNITS, UP, Steps, in_range
from .targets import Targets

POSITIVE = 5e-324
_ENTRIES_AHEAD, _ROWS_AHEAD = 16, 4
_PULL_COST = 0.8  # of an edge that is read, beside one that is written


class LaneSpace(NamedTuple):
    """One thread's arrays. The first three are by node and lane. All but `nodes` start as zeros."""

    total: Floats
    now: Floats
    later: Floats
    marks: np.ndarray  # a bit for each node of the next frontier
    nodes: Nodes  # the frontier, and later the candidates for lists


class Swept(NamedTuple):
    """`LaneSpace.total` may be positive from start to stop, and the caller must clear it."""

    start: int
    stop: int
    moved: int  # a bit for each lane in which a value left the range, and was moved up or down


def new_lane_space(size: int) -> LaneSpace:
    sums = lane_array(size), lane_array(size), lane_array(size)
    return LaneSpace(*sums, np.zeros(size // 64 + 1, np.uint64), np.empty(size, np.int32))


def lane_budget(steps: Steps, horizon: Horizon) -> float:
    """About how many edges a lone frontier could follow in one lane's share of a whole sweep."""
    full_steps = max(horizon.steps - 1.5, 1.0)
    return (
        0.07 * steps.forward.indices.size * full_steps + steps.scale.size * (horizon.steps + 2) / 4
    )


def lane_units(steps: Steps, horizon: Horizon) -> float:
    return float(horizon.steps) * (steps.fan + STEP_UNITS)


def weights_at(
    steps: Steps,
    horizon: Horizon,
    targets: Targets,
    space: LaneSpace,
    seeds: Seeds,
    queries: Offsets,
    cells: tuple[Nodes, Offsets],
) -> tuple[Floats, Floats]:
    """The sums of walk_lanes at some (nodes, lanes): with values moved down, and moved up."""
    found = []
    for up in (UP, DOWN):
        swept = walk_lanes(steps, horizon, targets, space, seeds, queries, up)
        found.append(space.total[cells])
        space.total[swept.start : swept.stop] = 0.0
        if not swept.moved:
            break
    return found[-1], found[0]


@kernel
def walk_lanes(
    steps: Steps,
    horizon: Horizon,
    targets: Targets,
    space: LaneSpace,
    seeds: Seeds,
    queries: Offsets,
    up: bool,
) -> Swept:
    """Leave in `total`, at each target, the weight of the walks to it within the horizon.

    Each of up to LANES queries has a lane. `up` matters only in a lane that is `moved`.
    """
    total, now, later, marks, nodes = space
    indptr, indices, _ = steps.forward
    start, stop, moved = steps.scale.size, 0, 0
    for lane in range(queries.size):
        for at in range(seeds.indptr[queries[lane]], seeds.indptr[queries[lane] + 1]):
            node = wide(seeds.nodes[at])
            if horizon.steps:
                now[node, lane] = seeds.weights[at]
                mark(marks, node)
            if steps.ppr and targets.gain[node]:
                alone = indptr[node] == indptr[node + 1]
                total[node, lane] = seeds.weights[at] * (steps.stay if alone else 1.0)
                start, stop = min(start, node), max(stop, node + 1)
    for step in range(horizon.steps):
        count, live, edges = take_marked(marks, nodes), 0, 0
        for at in range(count):
            prefetch(now, nodes[min(at + _ENTRIES_AHEAD, count - 1)])
            node = wide(nodes[at])
            if step and targets.gain[node]:
                store(total, node, load(total, node) + load(now, node))
                start, stop = min(start, node), max(stop, node + 1)
            if targets.hops[node] <= steps.length - step and indptr[node] < indptr[node + 1]:
                moved |= _depart(steps, now, node, up)
                nodes[live], live, edges = node, live + 1, edges + indptr[node + 1] - indptr[node]
            else:
                store(now, node, splat(0.0))
        if not live:
            break
        is_last = step == horizon.steps - 1
        pulls = is_last and _PULL_COST * targets.entries + 4 * targets.nodes.size < edges
        if pulls:
            _pull(steps.backward, targets.nodes, now, total)
            start, stop = min(start, targets.first), max(stop, targets.last + 1)
        for at in range(live):
            distant = nodes[min(at + _ROWS_AHEAD, live - 1)]
            prefetch_item(indices, indptr[distant])
            prefetch_item(indices, indptr[distant] + 16)
            prefetch(now, distant)
            node, following = wide(nodes[at]), wide(nodes[min(at + 1, live - 1)])
            if not is_last:
                _spread(steps.forward, node, following, load(now, node), later)
                for entry in range(np.uint64(indptr[node]), np.uint64(indptr[node + 1])):
                    mark(marks, indices[entry])
            elif not pulls:
                _spread(steps.forward, node, following, load(now, node), total)
                start = min(start, indices[indptr[node]])
                stop = max(stop, indices[indptr[node + 1] - 1] + 1)
            store(now, node, splat(0.0))
        now, later = later, now
    return Swept(start, stop, moved)


@inline
def _depart(steps: Steps, now: Floats, node: int, up: bool) -> int:
    """Scale a node's values for their next step. Returns the lanes that left the range."""
    present, value = at_least(load(now, node), POSITIVE), load(now, node) * steps.scale[node]
    outside = present & ~(at_least(value, steps.floor) & at_least(steps.ceiling, value))
    store(now, node, value)
    if outside:
        for lane in range(LANES):
            if outside >> lane & 1:
                now[node, lane] = in_range(now[node, lane], steps.floor, steps.ceiling, up)
    return outside


@inline
def _spread(graph: Adjacency, node: int, following: int, value: Floats, sums: Floats) -> None:
    """Add a value along a node's arcs. Near their end, fetch for the node that follows."""
    indptr, indices, _ = graph
    at, stop = indptr[node], indptr[node + 1]
    jump = indptr[following] - stop
    while at + 4 <= stop:  # a row repeats no node, so four can be read before any is written
        ahead = at + _ENTRIES_AHEAD
        ahead = min(ahead + (jump if ahead >= stop else 0), indices.size - 4)
        for later in range(4):
            prefetch(sums, indices[np.uint64(ahead + later)])
        first, first_sum = _added(graph, at, value, sums)
        second, second_sum = _added(graph, at + 1, value, sums)
        third, third_sum = _added(graph, at + 2, value, sums)
        fourth, fourth_sum = _added(graph, at + 3, value, sums)
        store(sums, first, first_sum)
        store(sums, second, second_sum)
        store(sums, third, third_sum)
        store(sums, fourth, fourth_sum)
        at += 4
    for entry in range(at, stop):
        prefetch(sums, indices[np.uint64(min(entry + _ENTRIES_AHEAD + jump, indices.size - 1))])
        other, after = _added(graph, entry, value, sums)
        store(sums, other, after)


@inline
def _added(graph: Adjacency, at: int, value: Floats, sums: Floats) -> tuple[np.uint32, Floats]:
    """An arc's far end, and its sums once the value has crossed."""
    _, indices, weights = graph
    other = np.uint32(indices[np.uint64(at)])
    before = load(sums, other)
    return other, fma(value, weights[np.uint64(at)], before) if weights.size else before + value


@inline
def _pull(backward: Adjacency, nodes: Nodes, now: Floats, total: Floats) -> None:
    """A last step that is read from the targets' own arcs. It rounds exactly as _spread does."""
    indptr, indices, weights = backward
    last = np.uint64(indices.size - 1)
    for node in nodes:
        held = load(total, node)
        for at in range(np.uint64(indptr[node]), np.uint64(indptr[node + 1])):
            prefetch(now, indices[min(at + np.uint64(2 * _ENTRIES_AHEAD), last)])
            value = load(now, np.uint32(indices[at]))
            held = fma(value, weights[at], held) if weights.size else held + value
        store(total, node, held)
