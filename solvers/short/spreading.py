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
        return
    while start + 4 <= stop:  # a row repeats no node, so four can be read before any is written
        first, second = _pair_at(indices, start)
        third, fourth = _pair_at(indices, start + 2)
        held = sums[first], sums[second], sums[third], sums[fourth]
        sums[first], sums[second] = held[0] + value, held[1] + value
        sums[third], sums[fourth] = held[2] + value, held[3] + value
        start += 4
    for at in range(np.uint64(start), np.uint64(stop)):
        sums[np.uint32(indices[at])] += value


@inline
def _pair_at(indices: Nodes, at: int) -> tuple[np.uint32, np.uint32]:
    return np.uint32(indices[np.uint64(at)]), np.uint32(indices[np.uint64(at + 1)])


@inline
def gather(graph: Adjacency, start: int, stop: int, values: Floats) -> float:
    """The sum over some arcs of their weight times the value at their far end."""
    _, indices, weights = graph
    total = 0.0
    for at in range(np.uint64(start), np.uint64(stop)):
        value = values[np.uint32(indices[at])]
        total += value * weights[at] if weights.size else value
    return total
