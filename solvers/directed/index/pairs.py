"""Entries of (I − T)⁻¹: two labels around the core's inverse, and the ancestors that both share."""

import numpy as np

from ...compiled import inline, kernel, wide
from ...index.forest import Positions
from ...index.rounding import score_bounds
from ...records import Bounds, Floats, Nodes
from .build import Index
from .factor import Trees, Triangle, land, send_to_core, send_up, span


@kernel
def entry_bounds(index: Index, sources: Nodes, targets: Nodes) -> Bounds:
    """Bounds on each entry, from a sum of non-negative terms."""
    trees, size = index.factor.trees, index.factor.trees.nodes.size
    leaving, arriving = np.zeros(size), np.zeros(size)  # flows by position; zero between pairs
    exits = np.empty(len(index.inverse) + 1, np.uint32)
    entrances = np.empty(len(index.inverse) + 1, np.uint32)
    lower, upper = np.empty(sources.size), np.empty(sources.size)
    labelled = index.out_labels.start.size > 0
    for pair in range(sources.size):
        source = wide(trees.position[sources[pair]])
        target = wide(trees.position[targets[pair]])
        value = _by_labels(index, source, target) if labelled else 0.0
        if not labelled or trees.root[source] == trees.root[target]:
            outs = _climb(trees, index.factor.out, source, leaving, exits, not labelled)
            ins = _climb(trees, index.factor.into, target, arriving, entrances, not labelled)
            value += _across_core(index, leaving, exits, outs, arriving, entrances, ins)
            value += _over_ancestors(trees, source, leaving, target, arriving)
        lower[pair], upper[pair] = score_bounds(index.allowance, value, 1.0)
    return Bounds(lower, upper)


@inline
def _by_labels(index: Index, source: int, target: int) -> float:
    """Four rows at a time, so that their reads from memory overlap."""
    out, into, inverse = index.out_labels, index.in_labels, index.inverse
    first, last = into.start[target], into.start[target] + into.length[target]
    at, stop = out.start[source], out.start[source] + (out.length[source] if last > first else 0)
    total = 0.0
    while at + 4 <= stop:
        a, b, c, d = out.columns[at], out.columns[at + 1], out.columns[at + 2], out.columns[at + 3]
        one = two = three = four = 0.0
        for entry in span(first, last):
            column, share = into.columns[entry], into.values[entry]
            one, two = one + inverse[a, column] * share, two + inverse[b, column] * share
            three, four = three + inverse[c, column] * share, four + inverse[d, column] * share
        total += one * out.values[at] + two * out.values[at + 1]
        total += three * out.values[at + 2] + four * out.values[at + 3]
        at += 4
    for left in span(at, stop):
        one = 0.0
        for entry in span(first, last):
            one += inverse[out.columns[left], into.columns[entry]] * into.values[entry]
        total += one * out.values[left]
    return total * out.scale[source] * into.scale[target]


@inline
def _climb(
    trees: Trees, triangle: Triangle, row: int, flow: Floats, landed: Positions, to_core: bool
) -> int:
    """Send a unit up a node's tree and, if asked, into the core. Returns where it landed."""
    if row >= trees.eliminated:
        return land(flow, row, 1.0, landed, 0) if to_core else 0
    flow[row], count = 1.0, 0
    while row >= 0:
        send_up(triangle, row, flow)
        if to_core:
            count = send_to_core(triangle, row, flow, landed, count)
        row = trees.parent[row]
    return count


@inline
def _across_core(
    index: Index,
    leaving: Floats,
    exits: Positions,
    outs: int,
    arriving: Floats,
    entrances: Positions,
    ins: int,
) -> float:
    """It clears both flows in the core."""
    first, total = np.uint32(index.factor.trees.eliminated), 0.0
    for one in range(outs):
        row, inner = np.uint32(exits[one] - first), 0.0
        for two in range(ins):
            inner += (
                index.inverse[row, np.uint32(entrances[two] - first)] * arriving[entrances[two]]
            )
        total += inner * leaving[exits[one]]
        leaving[exits[one]] = 0.0
    for two in range(ins):
        arriving[entrances[two]] = 0.0
    return total


@inline
def _over_ancestors(
    trees: Trees, source: int, leaving: Floats, target: int, arriving: Floats
) -> float:
    """It clears both flows on the two paths."""
    total = 0.0
    while 0 <= source < trees.eliminated:
        total += leaving[source] * trees.inverse_pivots[source] * arriving[source]
        leaving[source], source = 0.0, trees.parent[source]
    while 0 <= target < trees.eliminated:
        arriving[target], target = 0.0, trees.parent[target]
    return total
