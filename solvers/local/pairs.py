"""Bounds on pairs by local push. Pairs that share a node share its push."""

import numpy as np

from ..compiled import kernel, wide
from ..intervals import around, over, times
from ..ragged import offsets
from ..records import Bounds, Floats, Nodes, Offsets, Seeds
from .push import ABSOLUTE, Space, push
from .terrain import Terrain, Threshold


def local_bounds(
    terrain: Terrain, space: Space, sources: Nodes, targets: Nodes, threshold: Threshold
) -> Bounds:
    """Without direction, the busier end is pushed: ppr(s, t) = ppr(t, s) d[t] / d[s]."""
    turned = np.zeros(sources.size, np.bool_)
    if not terrain.survival.lower.size:
        turned = (_uses(targets) > _uses(sources)) & (terrain.degree[sources] > 0)
    starts, ends = np.where(turned, targets, sources), np.where(turned, sources, targets)
    order = np.argsort(starts, kind="stable")
    distinct, counts = np.unique(starts, return_counts=True)
    seeds = Seeds(np.arange(distinct.size + 1), distinct, np.ones(distinct.size))
    found = np.empty((2, sources.size))
    found[:, order] = _push_all(terrain, space, seeds, offsets(counts), ends[order], threshold)
    ratio = over(*(around(terrain.degree[nodes[turned]], 3) for nodes in (targets, sources)))
    found[:, turned] = times(Bounds(*found[:, turned]), ratio)
    return Bounds(found[0], found[1])


def _uses(nodes: Nodes) -> Offsets:
    _, where, counts = np.unique(nodes, return_inverse=True, return_counts=True)
    return counts[where]


@kernel
def _push_all(
    terrain: Terrain, space: Space, seeds: Seeds, indptr: Offsets, ends: Nodes, threshold: Threshold
) -> Floats:
    """Lower and upper bounds, from each query to its own stretch of `ends`."""
    found = np.empty((2, ends.size))
    for query in range(indptr.size - 1):
        pushed = push(terrain, space, seeds, query, threshold)
        for at in range(indptr[query], indptr[query + 1]):
            known = (1 - terrain.damping) * space.cells[2 * wide(ends[at])]
            most = known + pushed.peak * terrain.tail[ends[at]] + ABSOLUTE
            found[0, at] = max(known * (1 - pushed.error) - ABSOLUTE, 0.0)
            found[1, at] = most * pushed.spread * (1 + pushed.error)
        for at in range(pushed.touched):
            space.cells[2 * wide(space.touched[at])] = 0.0
    return found
