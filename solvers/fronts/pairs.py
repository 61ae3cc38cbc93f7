"""Pair scores from the fronts: G[s,t] = z_sᵀ z_t, where z is a unit's flow up a node's path.

Nodes climb in order of position, eight to a vector, so a front is read once for all that pass it.
With selected inversion, the two ends of an edge need no climb.
"""

import math

import numpy as np

from ..compiled import inline, kernel
from ..exclusion import edge_entry
from ..index.factor import edge_weight
from ..index.rounding import (
    HITTING,
    KATZ,
    PPR,
    Allowance,
    allowance_for,
    hitting_bounds,
    resistance_bounds,
    score_bounds,
    squared_norm_bounds,
)
from ..intervals import narrow, tighten, unknown
from ..records import Bounds, Floats, Nodes, Offsets, System, Tolerance
from ..vectors import LANES
from .build import Fronts
from .panels import CHUNK, Factor, clear, forward, front_at, pass_on, vectors
from .tree import depth_of
from .unchecked import peek, poke

CLIMB_BYTES = 2**26
"""For the flows of the nodes that climb together."""


def pair_bounds(
    fronts: Fronts,
    system: System,
    measure: str,
    sources: Nodes,
    targets: Nodes,
    tolerance: Tolerance,
) -> Bounds:
    """Bounds on a measure for pairs whose two nodes lie in one component.

    A pair's bounds do not depend on the pairs beside it, nor, for a symmetric measure, on which
    of its nodes is the source. For `commute` they are those of the resistance.
    """
    allowance, tree = allowance_for(fronts.roundings, system, measure, 1), fronts.factor.tree
    starts, ends, bounds = tree.position[sources], tree.position[targets], unknown(sources.size)
    if fronts.selected.diagonal.size:
        _score_edges(fronts, system, allowance, starts, ends, bounds)
    left = np.flatnonzero(~narrow(bounds, tolerance) | np.isinf(bounds.upper))
    left = left[np.argsort(np.minimum(starts[left], ends[left]), kind="stable")]
    depth = depth_of(tree) if left.size else 1
    most = max(min(CLIMB_BYTES // (16 * depth), 2 * left.size), LANES)
    lanes, flows = vectors(-(-most // LANES) * depth), np.empty((most, depth))
    seen = np.zeros(tree.nodes.size, np.bool_)
    while left.size:
        batch, left = np.split(left, [_batch_size(starts, ends, left, most, seen)])
        climbers, which = np.unique(np.stack([starts[batch], ends[batch]]), return_inverse=True)
        seen[climbers] = False
        _climb(fronts.factor, climbers, lanes, flows)
        found = Bounds(np.empty(batch.size), np.empty(batch.size))
        _score_flows(fronts, system, allowance, climbers, flows, which.reshape(2, -1), found)
        tighten(bounds, batch, found)
    return bounds


@kernel
def _batch_size(starts: Nodes, ends: Nodes, left: Offsets, most: int, seen: np.ndarray) -> int:
    """How many of the pairs that are left have at most so many nodes. Those get marked."""
    count = 0
    for at in range(left.size):
        source, target = starts[left[at]], ends[left[at]]
        count += (not seen[source]) + (not seen[target])
        if count > most:
            return at
        seen[source] = seen[target] = True
    return left.size


@kernel
def _climb(factor: Factor, climbers: Nodes, lanes: Floats, flows: Floats) -> None:
    """Write z for each of some rising positions to a row of `flows`, the root's pivots first.

    Each eight have as many vectors of `lanes` as the tree is deep, all zero before and after.
    """
    tree, depth = factor.tree, flows.shape[1]
    slots = np.empty(depth, np.int32)
    for last in range(climbers.size):
        number, lowest = factor.front_of[climbers[last]], last
        following = climbers[last + 1] if last + 1 < climbers.size else tree.nodes.size
        # A front is done when the last climber beneath it gets there.
        while number >= 0 and tree.first[number + 1] <= following:
            front, above = front_at(factor, number), tree.above[number]
            while lowest and climbers[lowest - 1] >= tree.first[tree.begin[number]]:
                lowest -= 1
            for at in range(front.border):
                position = peek(factor.borders, front.listed + at)
                owner = peek(factor.front_of, position)
                poke(slots, at, peek(tree.above, owner) + position - peek(tree.first, owner))
            for member in range(last, lowest - 1, -1):
                if climbers[member] < front.first:
                    break
                row = depth * (member >> 3) + above + climbers[member] - front.first
                poke(lanes, 8 * row + (member & 7), 1.0)
            for chunk in range(0, max(front.border, 1), CHUNK):
                for group in range(lowest >> 3, (last >> 3) + 1):
                    own = lanes[LANES * depth * group :]
                    if not chunk:
                        forward(factor.values, factor.scales, front, own, above)
                    pass_on(factor.values, front, own, above, slots, 0, chunk)
                    if chunk + CHUNK >= front.border:
                        for member in range(max(lowest, 8 * group), min(last + 1, 8 * group + 8)):
                            for slot in range(above, above + front.pivots):
                                flow = peek(own, 8 * slot + (member & 7))
                                poke(flows, member * depth + slot, flow)
                        clear(own, above, above + front.pivots)
            number = tree.parent[number]


@inline
def _reach(factor: Factor, number: int) -> int:
    """How many pivots a front and its ancestors have."""
    tree = factor.tree
    return tree.above[number] + tree.first[number + 1] - tree.first[number]


@inline
def _squares(flows: Floats, start: int, stop: int) -> float:
    total = 0.0
    for at in range(start, stop):
        total += peek(flows, at) * peek(flows, at)
    return total


@kernel
def _score_flows(
    fronts: Fronts,
    system: System,
    allowance: Allowance,
    climbers: Nodes,
    flows: Floats,
    which: Offsets,
    bounds: Bounds,
) -> None:
    """A resistance is ‖z_s − z_t‖², which loses half as many digits as its three terms would."""
    factor, tree, depth = fronts.factor, fronts.factor.tree, flows.shape[1]
    for pair in range(which.shape[1]):
        source, target = climbers[which[0, pair]], climbers[which[1, pair]]
        one, two = which[0, pair] * depth, which[1, pair] * depth
        meeting = factor.front_of[min(source, target)]
        while tree.parent[meeting] >= 0 and tree.first[meeting + 1] <= max(source, target):
            meeting = tree.parent[meeting]
        shared = _reach(factor, meeting)
        first = _squares(flows, one + shared, one + _reach(factor, factor.front_of[source]))
        second = _squares(flows, two + shared, two + _reach(factor, factor.front_of[target]))
        cross, energy = 0.0, first + second
        for slot in range(shared):
            y, z = peek(flows, one + slot), peek(flows, two + slot)
            cross, energy = cross + y * z, energy + (y - z) * (y - z)
            first, second = first + y * y, second + z * z
        if allowance.measure == KATZ and source == target:  # 1/π − 1 is the fill over π
            own = one + tree.above[meeting] + source - tree.first[meeting]
            cross = _squares(flows, one, own) + _squares(flows, own + 1, one + shared)
            cross += factor.fills[source] * _squares(flows, own, own + 1)
        if allowance.measure in (KATZ, PPR, HITTING):
            low, high = _from_entries(
                fronts, system, allowance, source, target, first, second, cross
            )
        else:
            error, slack = allowance.relative * energy, allowance.relative
            low, high = squared_norm_bounds(
                energy - error, energy + error, slack * math.sqrt(2 * (first + second))
            )
            low, high = low * (1 - allowance.energy), high * (1 + allowance.energy)
        bounds.lower[pair], bounds.upper[pair] = low, high


@kernel
def _score_edges(
    fronts: Fronts, system: System, allowance: Allowance, starts: Nodes, ends: Nodes, bounds: Bounds
) -> None:
    """Bounds for the pairs that are an edge or one node. Others are left as they are."""
    tree, diagonal, adjacency = fronts.factor.tree, fronts.selected.diagonal, system.adjacency
    for pair in range(starts.size):
        source, target = starts[pair], ends[pair]
        cross = diagonal[source] if source == target else _at_edge(fronts, system, source, target)
        if allowance.measure == KATZ and source == target:  # G − I is αAG
            node, cross = tree.nodes[source], 0.0
            for at in range(adjacency.indptr[node], adjacency.indptr[node + 1]):
                entry = _at_edge(fronts, system, source, tree.position[adjacency.indices[at]])
                cross += system.coupling * edge_weight(adjacency, at) * entry
        if cross >= 0:
            bounds.lower[pair], bounds.upper[pair] = _from_entries(
                fronts, system, allowance, source, target, diagonal[source], diagonal[target], cross
            )


@inline
def _at_edge(fronts: Fronts, system: System, source: int, target: int) -> float:
    """G at two positions, or −1 unless they are joined."""
    nodes = fronts.factor.tree.nodes
    at = edge_entry(system.adjacency, nodes[min(source, target)], nodes[max(source, target)])
    return fronts.selected.edges[at] if at >= 0 else -1.0


@inline
def _from_entries(
    fronts: Fronts,
    system: System,
    allowance: Allowance,
    source: int,
    target: int,
    first: float,
    second: float,
    cross: float,
) -> tuple[float, float]:
    """Bounds from G[s,s], G[t,t] and G[s,t]. For Katz, `cross` is of G − I."""
    structure, node = system.structure, fronts.factor.tree.nodes[target]
    if allowance.measure == PPR and structure.degree[node] == 0:
        return 1.0, 1.0  # the walk has nowhere to go
    if allowance.measure <= PPR:
        scale = (1 - system.coupling) * system.diagonal[node] if allowance.measure == PPR else 1.0
        return score_bounds(allowance, scale * cross, 1.0)
    if allowance.measure == HITTING:
        volume = structure.volume[structure.component[node]]
        value = volume * (second - cross) + fronts.times[source] - fronts.times[target]
        mean_time = fronts.mean_time[structure.component[node]]
        return hitting_bounds(allowance, value, volume * (first + second), mean_time)
    return resistance_bounds(allowance, first + second, cross)
