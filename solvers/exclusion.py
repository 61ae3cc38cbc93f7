"""Scores of a pair as if its own edge were absent, from scores on the whole graph."""

import numpy as np

from .compiled import inline, kernel
from .intervals import around, minus, not_negative, over, plus, times
from .records import Adjacency, Bounds, Flags, Floats, Nodes


@inline
def edge_entry(adjacency: Adjacency, source: int, target: int) -> int:
    """Where the source's row holds the target, or −1."""
    low, high = adjacency.indptr[source], adjacency.indptr[source + 1]
    while low < high:
        middle = (low + high) // 2
        if adjacency.indices[middle] == target:
            return middle
        if adjacency.indices[middle] < target:
            low = middle + 1
        else:
            high = middle
    return -1


@kernel
def edge_weights(adjacency: Adjacency, sources: Nodes, targets: Nodes) -> Floats:
    """The weight of the edge between each pair, or zero."""
    found = np.zeros(sources.size)
    for pair in range(sources.size):
        at = edge_entry(adjacency, sources[pair], targets[pair])
        if at >= 0:
            found[pair] = adjacency.weights[at] if adjacency.weights.size else 1.0
    return found


@kernel
def bridge_parents(adjacency: Adjacency) -> Nodes:
    """By node: its parent in a depth-first forest if the edge between them is a bridge, else −1."""
    indptr, indices, _ = adjacency
    size = indptr.size - 1
    entered, reaches = np.full(size, -1, np.int32), np.empty(size, np.int32)
    parent, bridges = np.full(size, -1, np.int32), np.full(size, -1, np.int32)
    cursor, clock = indptr[:-1].copy(), 0
    for root in range(size):
        node = root if entered[root] < 0 else -1
        while node >= 0:
            if entered[node] < 0:
                entered[node] = reaches[node] = clock
                clock += 1
            if cursor[node] < indptr[node + 1]:
                other = indices[cursor[node]]
                cursor[node] += 1
                if entered[other] < 0:
                    parent[other] = node
                    node = other
                elif other != parent[node]:
                    reaches[node] = min(reaches[node], entered[other])
            else:
                above = parent[node]
                if above >= 0:
                    reaches[above] = min(reaches[above], reaches[node])
                    if reaches[node] == entered[node]:
                        bridges[node] = above
                node = above
    return bridges


def is_bridge(parents: Nodes, sources: Nodes, targets: Nodes) -> Flags:
    return (parents[sources] == targets) | (parents[targets] == sources)


def resistance_without(resistance: Bounds, weight: Floats) -> Bounds:
    """R / (1 − wR), for an edge that is no bridge."""
    return over(resistance, minus(around(1.0), times(around(weight), resistance)))


def katz_without(cross: Bounds, first: Bounds, second: Bounds, link: Bounds) -> Bounds:
    """From the Katz scores (s,t), (s,s) and (t,t), and link = αw.

    With B the pair's 2×2 block of G, b its corner and Δ its determinant, the corner of
    (B⁻¹ + link × [[0,1],[1,0]])⁻¹ is n / (1 + link × (b + n)), where n = b − link × Δ.
    """
    one = around(1.0)
    with np.errstate(invalid="ignore"):
        determinant = minus(times(plus(one, first), plus(one, second)), times(cross, cross))
        numerator = not_negative(minus(cross, times(link, determinant)))
        return over(numerator, plus(one, times(link, plus(cross, numerator))))
