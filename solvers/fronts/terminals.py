"""Distances to a relative accuracy, however small, by eliminating every node but the two ends.

An index's error is a share of the distance to its ground, which can swamp a short one. Here nothing
is ever subtracted: two nodes are left with a conductance c between them, and the source with a
load, the degrees that were passed on to it. The resistance is 1/c, and the hitting time load/c.

The ends of all the pairs, the *terminals*, are kept at first. Then each half of the pairs drops the
other's terminals, and so on. So a batch costs about one factorisation.
"""

from typing import Any, NamedTuple

import numpy as np

from ..compiled import kernel
from ..index.factor import careful_sum
from ..index.rounding import growth
from ..intervals import unknown
from ..names import HITTING
from ..records import NO_FLOATS, TINY, Adjacency, Bounds, Floats, Nodes, Offsets, System
from ..vectors import lane_array
from .build import STEP
from .factor import eliminate, panel_sizes
from .panels import Factor, in_triangle
from .schedule import make_schedule
from .sweeps import sweep_up
from .tree import Tree, depth_of, grow_tree, inverse_of, sizes

_FEW_PAIRS = 24  # are finished one by one
_SMALL_BATCH = 512  # pairs whose terminals may become one clique
_NODE_BYTES, _ENTRY_BYTES = 200, 48  # beside the factor; the latter for each entry of a clique


class Limits(NamedTuple):
    """A batch is left unsolved if one elimination would pass any of these."""

    cost: float  # nominal nanoseconds
    memory: float
    error: float  # relative


class _Network(NamedTuple):
    matrix: Any  # a SciPy CSR array of conductances, without the edges that are held apart
    loads: Floats
    order: Nodes  # a good one to eliminate in
    energy: int  # roundings so far in any resistance
    time: int  # and in any hitting time


class _Pairs(NamedTuple):
    sources: Nodes
    targets: Nodes
    held: Floats  # the weight of a pair's own edge, which all pairs see but itself; or 0
    places: Offsets  # in the result

    def part(self, which: slice) -> "_Pairs":
        return _Pairs(
            self.sources[which], self.targets[which], self.held[which], self.places[which]
        )


def eliminated_bounds(
    system: System,
    order: Nodes,
    measure: str,
    sources: Nodes,
    targets: Nodes,
    limits: Limits,
    without_edge: bool = False,
) -> Bounds:
    """Hitting times, or else resistances, between different nodes of one component.

    `without_edge` is for resistance: each pair must be an edge and no bridge, and is scored as if
    it were absent. A pair beyond the limits gets (0, inf).
    """
    from scipy import sparse

    n, hitting, (indptr, indices, weights) = order.size, measure == HITTING, system.adjacency
    if not sources.size or 2 * growth(STEP * n) > limits.error:
        return unknown(sources.size)
    ends = np.stack([sources, targets])
    ends = inverse_of(order)[ends if hitting else np.sort(ends, axis=0)].astype(np.int64)
    keys = 2 * (ends.min(axis=0) * n + ends.max(axis=0)) + (ends[0] < ends[1])
    _, firsts, which = np.unique(keys, return_index=True, return_inverse=True)
    sources, targets = order[ends[:, firsts]]
    pairs = _Pairs(sources, targets, np.zeros(firsts.size), np.arange(firsts.size))
    weights = weights if weights.size else np.ones(indices.size)
    matrix = sparse.csr_array((weights, indices, indptr), shape=(n, n))
    if without_edge:
        pairs = pairs._replace(held=matrix[pairs.sources, pairs.targets])
        matrix = matrix - _held_edges(pairs, n)  # exactly zero
    values, errors = np.full(firsts.size, np.nan), np.zeros(firsts.size)
    network = _Network(matrix, system.structure.degree, order, 4, 8)
    _solve(network, pairs, hitting, limits, values, errors)

    # No underflow adds or takes more than a tiny conductance or load.
    volume, lightest = system.structure.volume.max(), weights.min()
    with np.errstate(all="ignore"):
        errors += TINY * n * (volume / lightest) * (max(volume, 1.0) / lightest)
        known = (errors < 0.005) & np.isfinite(values)
        lower = np.where(known, values * (1 - errors), 0.0)
        return Bounds(lower[which], np.where(known, values * (1 + errors), np.inf)[which])


def _solve(
    network: _Network, pairs: _Pairs, hitting: bool, limits: Limits, values: Floats, errors: Floats
) -> bool:
    """False once an elimination passes the limits. The pairs after it would fare no better."""
    count, n = pairs.places.size, network.loads.size
    kept = np.zeros(n, np.bool_)
    kept[pairs.sources] = kept[pairs.targets] = True
    if not kept.all():
        adjacency, order = _adjacency(network.matrix), network.order
        order = np.concatenate([order[~kept[order]], order[kept[order]]])
        tree = grow_tree(adjacency, order, n - int(kept.sum()))
        cliques = int((sizes(tree)[1][tree.parent < 0] ** 2).sum())
        if count <= _SMALL_BATCH or cliques <= max(2 * adjacency.indices.size, 4 * _SMALL_BATCH**2):
            reduced = _reduce(network, adjacency, tree, cliques, limits)
            if reduced is None or 2 * growth(reduced.time if hitting else 0) > limits.error:
                return False
            ends = tree.position[np.stack([pairs.sources, pairs.targets])] - tree.first[-1]
            network, pairs = reduced, _Pairs(ends[0], ends[1], pairs.held, pairs.places)
    n = network.loads.size
    if count <= _FEW_PAIRS:
        ends = np.stack([pairs.sources, pairs.targets])
        found = _finish(network.matrix.toarray(), network.loads, ends, pairs.held, hitting)
        roundings = network.time + STEP * n * n if hitting else network.energy + STEP * n
        values[pairs.places], errors[pairs.places] = found, growth(roundings + 8)
        return True
    halves = pairs.part(slice(count // 2)), pairs.part(slice(count // 2, None))
    for own, other in (halves, halves[::-1]):
        whole = network.matrix + _held_edges(other, n) if other.held.any() else network.matrix
        half = network._replace(matrix=whole, energy=network.energy + 1)
        if not _solve(half, own, hitting, limits, values, errors):
            return False
    return True


def _adjacency(matrix: Any) -> Adjacency:
    indptr, indices = np.asarray(matrix.indptr, np.int64), np.asarray(matrix.indices, np.int32)
    return Adjacency(indptr, indices, matrix.data)


def _held_edges(pairs: _Pairs, n: int) -> Any:
    return _symmetric(pairs.sources, pairs.targets, pairs.held, n)


def _symmetric(rows: Nodes, columns: Nodes, weights: Floats, n: int) -> Any:
    """The matrix of some edges. Repeats add up, and must all be the same way round."""
    from scipy import sparse

    half = sparse.csr_array((weights, (rows, columns)), shape=(n, n))
    return half + half.T


def _reduce(
    network: _Network, adjacency: Adjacency, tree: Tree, cliques: int, limits: Limits
) -> _Network | None:
    """The network on the nodes that the tree leaves, numbered by position."""
    schedule, n, first = make_schedule(tree, 1), tree.nodes.size, int(tree.first[-1])
    memory = 64 * (int(panel_sizes(tree).sum()) + schedule.stack)
    memory += _NODE_BYTES * n + _ENTRY_BYTES * cliques
    if schedule.cost.sum() > limits.cost or memory > limits.memory:
        return None
    factor, stack = eliminate(adjacency, NO_FLOATS, 1.0, tree, schedule, lambda done: None)
    loads = lane_array(n)
    loads[:, 0] = network.loads[tree.nodes]
    sweep_up(factor, np.ones(tree.parent.size, np.bool_), loads)
    room = cliques // 2 + int(np.diff(adjacency.indptr)[tree.nodes[first:]].sum())
    edges = _edges_left(adjacency, factor, stack, schedule.triangles, room)
    pivots, border = sizes(tree)
    time = 2 * STEP * int(pivots @ (pivots + border)) + STEP * depth_of(tree) + pivots.size
    return _Network(
        _symmetric(*edges, n - first),
        loads[first:, 0].copy(),
        np.arange(n - first, dtype=np.int32),
        network.energy + STEP * first,
        network.time + time,
    )


@kernel
def _edges_left(
    adjacency: Adjacency, factor: Factor, stack: Floats, triangles: Offsets, room: int
) -> tuple[Nodes, Nodes, Floats]:
    """Above the diagonal: the edges between the nodes that are left, and the roots' fill."""
    tree, first = factor.tree, factor.tree.first[-1]
    rows, columns, weights = np.empty(room, np.int32), np.empty(room, np.int32), np.empty(room)
    used = 0
    for row in range(first, tree.nodes.size):
        for at in range(adjacency.indptr[tree.nodes[row]], adjacency.indptr[tree.nodes[row] + 1]):
            column = tree.position[adjacency.indices[at]]
            if column > row:
                rows[used], columns[used] = row - first, column - first
                weights[used] = adjacency.weights[at]
                used += 1
    for root in range(tree.parent.size):
        border = factor.borders[tree.border_starts[root] : tree.border_starts[root + 1]]
        for column in range(border.size if tree.parent[root] < 0 else 0):
            for row in range(column):
                rows[used], columns[used] = border[row] - first, border[column] - first
                weights[used] = stack[in_triangle(triangles[root], row, column)]
                used += 1
    return rows[:used], columns[:used], weights[:used]


@kernel
def _finish(matrix: Floats, loads: Floats, ends: Nodes, held: Floats, hitting: bool) -> Floats:
    """Each pair's value, by eliminating a small, dense network down to its two ends."""
    n, found = loads.size, np.empty(held.size)
    table, passed, place = np.empty((n, n)), np.empty(n), np.empty(n, np.int64)
    for pair in range(held.size):
        free = 2
        for node in range(n):
            place[node] = 0 if node == ends[1, pair] else 1 if node == ends[0, pair] else free
            free += place[node] == free
        for row in range(n):
            passed[place[row]] = loads[row]
            for column in range(n):
                table[place[row], place[column]] = matrix[row, column]
        for other in range(held.size):
            one, two = place[ends[0, other]], place[ends[1, other]]
            table[max(one, two), min(one, two)] += held[other] if other != pair else 0.0
        for row in range(n - 1, 1, -1):
            pivot = careful_sum(table[row], 0, row)
            for other in range(1, row):
                if table[row, other] > 0:
                    share = table[row, other] / pivot
                    passed[other] += share * passed[row]
                    for column in range(other):
                        table[other, column] += share * table[row, column]
        found[pair] = (passed[1] if hitting else 1.0) / table[1, 0]
    return found
