"""A guess at the edges that a query will follow, from the frontiers of a few nodes."""

import numpy as np

from ..ragged import Ragged
from ..records import Floats
from .horizon import Horizon
from .lanes import lane_budget
from .steps import Steps

_SAMPLES = 12
_MOST_FOLLOWED = 10_000  # edges, for one sample; later steps are extrapolated
_MOST_STEPS = 24


def edges_followed(steps: Steps, horizon: Horizon, for_pairs: bool) -> float:
    """The mean for one query. One on lanes counts as the edges that would take as long."""
    graph = Ragged(steps.forward.indptr, steps.forward.indices)
    if not graph.nodes.size or not horizon.steps:
        return 0.0
    nodes = np.random.default_rng(0).integers(steps.scale.size, size=_SAMPLES)
    depths = [(horizon.steps + 1) // 2, horizon.steps // 2] if for_pairs else [horizon.steps]
    edges = np.array([_edges_by_step(graph, node, depths[0]) for node in nodes])
    totals = sum(
        edges[:, :depth].sum(1) + edges[:, -1] * max(depth - _MOST_STEPS, 0) for depth in depths
    )
    return float(np.minimum(totals, lane_budget(steps, horizon)).mean())


def _edges_by_step(graph: Ragged, node: int, depth: int) -> Floats:
    edges, frontier = np.zeros(min(depth, _MOST_STEPS)), np.array([node])
    for step in range(edges.size):
        if edges.sum() > _MOST_FOLLOWED:
            growth = edges[step - 1] / edges[step - 2] if step > 1 else 10.0
            edges[step] = min(edges[step - 1] * growth, graph.nodes.size)
            continue
        if step:
            frontier = np.unique(graph.take(frontier).nodes)
        edges[step] = (graph.indptr[frontier + 1] - graph.indptr[frontier]).sum()
        if not edges[step]:
            break
    return edges
