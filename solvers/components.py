"""The degrees and weak components of a directed graph: those that it has once direction is lost."""

import numpy as np

from .compiled import inline, kernel, wide
from .records import Adjacency, Floats, Nodes, Structure
from .structure import add_compensated


def describe_directed(adjacency: Adjacency) -> Structure:
    """Degrees are out-degrees. A component's hub is its first node, and its volume only rough."""
    degree, first = arc_sums(adjacency, True), _first_in_component(adjacency)
    hubs = np.flatnonzero(first == np.arange(first.size)).astype(np.int32)
    component = np.searchsorted(hubs, first).astype(np.int32)
    size = np.bincount(component).astype(np.int64)
    return Structure(degree, component, size, np.bincount(component, degree).astype(float), hubs)


@kernel
def arc_sums(adjacency: Adjacency, outwards: bool) -> Floats:
    """By node, to within 3u: the weight of the arcs that leave it, or of those that enter it."""
    indptr, indices, weights = adjacency
    total, lost = np.zeros(indptr.size - 1), np.zeros(indptr.size - 1)
    for node in range(total.size):
        for at in range(indptr[node], indptr[node + 1]):
            end = node if outwards else indices[at]
            weight = weights[at] if weights.size else 1.0
            total[end], lost[end] = add_compensated(total[end], lost[end], weight)
    return total


@inline
def _find(first: Nodes, node: int) -> int:
    while first[node] != node:
        first[node] = first[first[node]]
        node = first[node]
    return node


@kernel
def _first_in_component(adjacency: Adjacency) -> Nodes:
    """Union-find, in which the lower number is always the root."""
    indptr, indices, _ = adjacency
    first = np.empty(indptr.size - 1, np.int32)
    for node in range(first.size):
        first[node] = node
    for node in range(first.size):
        for at in range(indptr[node], indptr[node + 1]):
            one, other = _find(first, node), _find(first, wide(indices[at]))
            first[max(one, other)] = min(one, other)
    for node in range(first.size):
        first[node] = first[first[node]]
    return first
