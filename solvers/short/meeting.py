"""A pair's walks, summed from both ends until they meet.

Each end holds the weights of its walks of one exact length, times the scale of the node where
they stop; the target's walk of no steps is the exception, at 1. To lengthen either end and
multiply it by the other gives all the pair's walks of the next length. So each step can be
taken by the end that has fewer edges to follow.
"""

from typing import NamedTuple

import numpy as np

from ..compiled import inline, kernel, wide
from ..records import Adjacency, Floats, Nodes
from ..structure import add_compensated
from ..vectors import prefetch_item
from .horizon import Horizon
from .spreading import gather, spread
from .steps import STEP_UNITS, Steps, in_range

_LIGHTEST, _HEAVIEST = 2.0**-1000, 2.0**960  # of a product of both ends; 2⁶³ of them can be added
_SEARCH_FROM = 16  # entries of a row for each node that is looked for


class End(NamedTuple):
    """A sparse vector: `values` is by node, and zero except at the first few of `nodes`."""

    values: Floats
    nodes: Nodes


class Cut(NamedTuple):
    """An arc that walks must avoid, and the scale of the node that it leaves."""

    node: int  # −1 if there is no such arc
    at: int  # in the forward adjacency
    far_node: int
    far_at: int  # in the backward one
    scale: float


class Met(NamedTuple):
    weight: float
    units: float  # roundings; negative if the budget ran out
    moved: bool  # a value left the range, so the weight is a bound on one side only


def new_ends(size: int) -> tuple[End, End, End]:
    first, second, spare = (End(np.zeros(size), np.empty(size + 1, np.int32)) for _ in range(3))
    return first, second, spare


@inline
def _position(graph: Adjacency, node: int, other: int) -> int:
    """Where an arc is among the entries, or −1."""
    at, count = graph.indptr[node], graph.indptr[node + 1] - graph.indptr[node]
    while count > 1:
        half = count // 2
        at += half * (graph.indices[np.uint64(at + half)] <= other)
        count -= half
    return at if count and graph.indices[at] == other else -1


@inline
def cut_arc(steps: Steps, node: int, other: int, wanted: bool) -> Cut:
    """The degree is summed afresh: subtracting the arc's weight could cancel all its digits."""
    indptr, _, weights = steps.forward
    at = _position(steps.forward, node, other) if wanted else -1
    if at < 0:
        return Cut(-1, -1, -1, -1, 0.0)
    degree, lost = float(indptr[node + 1] - indptr[node] - 1), 0.0
    if steps.ppr and weights.size:
        degree = 0.0
        for entry in range(indptr[node], indptr[node + 1]):
            if entry != at:
                degree, lost = add_compensated(degree, lost, weights[entry])
    scale = steps.coupling / degree if steps.ppr and degree else steps.coupling
    return Cut(wide(node), at, wide(other), _position(steps.backward, other, node), scale)


@inline
def _scale(steps: Steps, cuts: tuple[Cut, Cut], node: int) -> float:
    first, second = cuts
    if node == first.node:
        return first.scale
    return second.scale if node == second.node else steps.scale[node]


@inline
def _gap(cuts: tuple[Cut, Cut], forward: bool, node: int, stop: int) -> int:
    """The entry of a node's row to pass over, or the row's end."""
    for cut in cuts:
        if node == (cut.node if forward else cut.far_node):
            return cut.at if forward else cut.far_at
    return stop


@kernel
def meet(
    steps: Steps,
    horizon: Horizon,
    ends: tuple[End, End, End],
    pair: tuple[int, int],
    cuts: tuple[Cut, Cut],
    budget: float,
    up: bool,
) -> Met:
    """The weight of a pair's walks of one step or more, within the horizon. Leaves `ends` zero."""
    near, far, spare = ends  # `near` is the end to be lengthened
    source, target = pair
    scale = _scale(steps, cuts, source)
    near.values[source], near.nodes[0] = in_range(scale, steps.floor, steps.ceiling, up), source
    far.values[target], far.nodes[0] = 1.0, target
    near_edges = steps.forward.indptr[source + 1] - steps.forward.indptr[source]
    far_edges = steps.backward.indptr[target + 1] - steps.backward.indptr[target]
    near_count, far_count = wide(near.values[source] > 0), 1
    forward, moved = True, near.values[source] != scale
    weight, units = 0.0, 4.0
    for step in range(horizon.steps):
        if far_edges < near_edges:
            near, far, near_count, far_count = far, near, far_count, near_count
            near_edges, far_edges, forward = far_edges, near_edges, not forward
        if not near_edges:
            break
        if near_edges * (horizon.steps - step) > budget:
            units = -1.0
            break
        budget -= near_edges
        graph = steps.forward if forward else steps.backward
        if step == horizon.steps - 1:
            term, outside = _join(graph, cuts, forward, near, near_count, far, far_count, up)
            units += near_count + min(far_count, steps.fan) + STEP_UNITS
        else:
            count = _lengthen(graph, cuts, forward, near, near_count, spare)
            units += min(near_count, steps.fan) + min(count, far_count) + STEP_UNITS
            near, spare = spare, near
            term, outside, near_count, near_edges = _arrive(
                steps, graph, cuts, near, count, far.values, up
            )
        weight, moved = weight + term, moved or outside
    for at in range(near_count):
        near.values[near.nodes[at]] = 0.0
    for at in range(far_count):
        far.values[far.nodes[at]] = 0.0
    return Met(weight, units, moved)


@inline
def _lengthen(
    graph: Adjacency, cuts: tuple[Cut, Cut], forward: bool, end: End, count: int, into: End
) -> int:
    """Empty an end into the next one, which is not yet scaled. Returns that one's size."""
    found = 0
    for at in range(count):
        node = end.nodes[at]
        start, stop, value = graph.indptr[node], graph.indptr[node + 1], end.values[node]
        gap = _gap(cuts, forward, node, stop)
        found = spread(graph, start, gap, value, into.values, into.nodes, found)
        found = spread(graph, gap + 1, stop, value, into.values, into.nodes, found)
        end.values[node] = 0.0
    return found


@inline
def _arrive(
    steps: Steps,
    graph: Adjacency,
    cuts: tuple[Cut, Cut],
    end: End,
    count: int,
    other: Floats,
    up: bool,
) -> tuple[float, bool, int, int]:
    """Multiply a new end by the other, and scale it: (product, moved, its nodes, their edges)."""
    total, moved, kept, edges = 0.0, False, 0, 0
    for at in range(count):
        node = end.nodes[at]
        value = end.values[node]
        if other[node]:
            product = value * other[node]
            total += in_range(product, _LIGHTEST, _HEAVIEST, up)
            moved |= not _LIGHTEST <= product <= _HEAVIEST
        value *= _scale(steps, cuts, node)
        moved |= not steps.floor <= value <= steps.ceiling
        end.values[node], end.nodes[kept] = in_range(value, steps.floor, steps.ceiling, up), node
        kept += end.values[node] > 0
        edges += graph.indptr[node + 1] - graph.indptr[node]
    return total, moved, kept, edges


@inline
def _join(
    graph: Adjacency,
    cuts: tuple[Cut, Cut],
    forward: bool,
    end: End,
    count: int,
    other: End,
    other_count: int,
    up: bool,
) -> tuple[float, bool]:
    """The last step, which need store nothing: (the product of the ends, moved)."""
    total, moved = 0.0, False
    for at in range(count):
        prefetch_item(graph.indices, graph.indptr[end.nodes[min(at + 4, count - 1)]])
        node = end.nodes[at]
        start, stop = graph.indptr[node], graph.indptr[node + 1]
        gap = _gap(cuts, forward, node, stop)
        if stop - start > _SEARCH_FROM * other_count:
            found = _search(graph, node, gap, other, other_count)
        else:
            found = gather(graph, start, gap, other.values)
            found += gather(graph, gap + 1, stop, other.values)
        if found:
            product = found * end.values[node]
            total += in_range(product, _LIGHTEST, _HEAVIEST, up)
            moved |= not _LIGHTEST <= product <= _HEAVIEST
    return total, moved


@inline
def _search(graph: Adjacency, node: int, gap: int, end: End, count: int) -> float:
    """What gather() gives for a hub's row, by looking up an end's few nodes in it."""
    total = 0.0
    for member in range(count):
        other = end.nodes[member]
        at = _position(graph, node, other)
        if at >= 0 and at != gap:
            total += end.values[other] * (graph.weights[at] if graph.weights.size else 1.0)
    return total
