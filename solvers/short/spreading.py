"""The inner loops of a sparse step. Indices are unsigned, which spares numba's check of sign."""

import numpy as np

from ..compiled import inline
from ..records import Adjacency, Floats, Nodes


@inline
def spread(
    graph: Adjacency, start: int, stop: int, value: float, sums: Floats, touched: Nodes, count: int
) -> int:
    """Add a positive value along some arcs. Nodes that held zero extend touched[:count]."""
    _, indices, weights = graph
    for at in range(np.uint64(start), np.uint64(stop)):
        node = np.uint32(indices[at])
        before = sums[node]
        sums[node] = before + (value * weights[at] if weights.size else value)
        touched[np.uint64(count)] = node
        count += before == 0
    return count


@inline
def spread_unlisted(graph: Adjacency, start: int, stop: int, value: float, sums: Floats) -> None:
    _, indices, weights = graph
    if weights.size:
        for at in range(np.uint64(start), np.uint64(stop)):
            sums[np.uint32(indices[at])] += value * weights[at]
    else:
        for at in range(np.uint64(start), np.uint64(stop)):
            sums[np.uint32(indices[at])] += value


@inline
def gather(graph: Adjacency, start: int, stop: int, values: Floats) -> float:
    """The sum over some arcs of their weight times the value at their far end."""
    _, indices, weights = graph
    total = 0.0
    for at in range(np.uint64(start), np.uint64(stop)):
        value = values[np.uint32(indices[at])]
        total += value * weights[at] if weights.size else value
    return total
