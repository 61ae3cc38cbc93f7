"""The best nodes so far, in a row of a list: a binary heap with the worst of them on top.

Of two nodes with one score, the one with the higher number is the worse.
"""

import numpy as np

from ..compiled import inline, wide
from ..records import Floats, Nodes


@inline
def is_worse(score: float, node: int, other_score: float, other_node: int) -> bool:
    return (score < other_score) | ((score == other_score) & (node > other_node))


@inline
def replace_worst(scores: Floats, nodes: Nodes, size: int, score: float, node: int) -> None:
    _sink(scores, nodes, size, 0, score, node)


@inline
def make_heap(scores: Floats, nodes: Nodes, size: int) -> None:
    for at in range(size // 2 - 1, -1, -1):
        _sink(scores, nodes, size, at, scores[at], nodes[at])


@inline
def sort_heap(scores: Floats, nodes: Nodes, size: int) -> None:
    """Best first."""
    for last in range(size - 1, 0, -1):
        score, node = scores[last], nodes[last]
        scores[last], nodes[last] = scores[0], nodes[0]
        _sink(scores, nodes, last, 0, score, node)


@inline
def _sink(scores: Floats, nodes: Nodes, size: int, at: int, score: float, node: int) -> None:
    while 2 * at + 1 < size:
        left, right = np.uint64(2 * at + 1), np.uint64(min(2 * at + 2, size - 1))
        child = right if is_worse(scores[right], nodes[right], scores[left], nodes[left]) else left
        if not is_worse(scores[child], nodes[child], score, node):
            break
        scores[np.uint64(at)], nodes[np.uint64(at)] = scores[child], nodes[child]
        at = wide(child)
    scores[np.uint64(at)], nodes[np.uint64(at)] = score, node
