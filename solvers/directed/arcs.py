"""The shape of a directed graph: its reverse, its pattern both ways, its strong components."""

from typing import NamedTuple

import numpy as np

from ..compiled import kernel
from ..ragged import offsets
from ..records import NO_FLOATS, Adjacency, Nodes, Offsets


class Components(NamedTuple):
    """Strong components, numbered so that no arc leads to a lower number."""

    number: Nodes  # by node
    nodes: Nodes  # by component; within one, in an order that few arcs run against
    starts: Offsets  # by component, and one more: into `nodes`


def reversed_arcs(adjacency: Adjacency) -> Adjacency:
    """The transpose: row t holds the arcs into t."""
    indptr, indices, weights = adjacency
    turned = offsets(np.bincount(indices, minlength=indptr.size - 1))
    reverse = Adjacency(turned, np.empty_like(indices), np.empty_like(weights))
    _transpose(adjacency, reverse)
    return reverse


@kernel
def _transpose(adjacency: Adjacency, reverse: Adjacency) -> None:
    indptr, indices, weights = adjacency
    free = reverse.indptr.copy()
    for tail in range(indptr.size - 1):
        for at in range(indptr[tail], indptr[tail + 1]):
            place = free[indices[at]]
            free[indices[at]] += 1
            reverse.indices[place] = tail
            if weights.size:
                reverse.weights[place] = weights[at]


def both_ways(adjacency: Adjacency, reverse: Adjacency) -> Adjacency:
    """The pattern of A + Aᵀ, with no loops and no weights."""
    indptr, indices = np.zeros_like(adjacency.indptr), np.empty(2 * reverse.indices.size, np.int32)
    _merge_rows(adjacency, reverse, indptr, indices)
    return Adjacency(indptr, indices[: indptr[-1]], NO_FLOATS)


@kernel
def _merge_rows(first: Adjacency, second: Adjacency, indptr: Offsets, indices: Nodes) -> None:
    size, filled = indptr.size - 1, 0
    for row in range(size):
        one, two = first.indptr[row], second.indptr[row]
        while one < first.indptr[row + 1] or two < second.indptr[row + 1]:
            left = first.indices[one] if one < first.indptr[row + 1] else size
            right = second.indices[two] if two < second.indptr[row + 1] else size
            indices[filled] = min(left, right)
            filled += min(left, right) != row
            one, two = one + (left <= right), two + (right <= left)
        indptr[row + 1] = filled


def strong_components(adjacency: Adjacency) -> Components:
    closed, finished = np.full((2, adjacency.indptr.size - 1), -1, np.int32)
    count = _tarjan(adjacency, closed, finished)
    number, latest_first = count - 1 - closed, finished[::-1]
    nodes = latest_first[np.argsort(number[latest_first], kind="stable")]
    return Components(number, nodes, offsets(np.bincount(number, minlength=count)))


@kernel
def _tarjan(adjacency: Adjacency, closed: Nodes, finished: Nodes) -> int:
    """Number components as a depth-first search closes them, and list nodes as it leaves them."""
    indptr, indices, _ = adjacency
    size = closed.size
    entered, reaches = np.zeros(size, np.int32), np.zeros(size, np.int32)
    parent, waiting = np.zeros(size, np.int32), np.zeros(size, np.int32)
    cursor, clock, held, left, count = indptr.copy(), 0, 0, 0, 0
    for root in range(size):
        node = -1 if entered[root] else root
        if node >= 0:
            parent[node] = -1
        while node >= 0:
            if not entered[node]:
                clock += 1
                entered[node] = reaches[node] = clock
                waiting[held] = node
                held += 1
            if cursor[node] < indptr[node + 1]:
                head = indices[cursor[node]]
                cursor[node] += 1
                if not entered[head]:
                    parent[head] = node
                    node = head
                elif closed[head] < 0:
                    reaches[node] = min(reaches[node], entered[head])
                continue
            finished[left] = node
            left += 1
            if reaches[node] == entered[node]:
                while closed[node] < 0:
                    held -= 1
                    closed[waiting[held]] = count
                count += 1
            else:
                reaches[parent[node]] = min(reaches[parent[node]], reaches[node])
            node = parent[node]
    return count


def within_components(adjacency: Adjacency, components: Components) -> Adjacency:
    """Only the arcs that lie on a cycle."""
    indptr, indices, weights = adjacency
    kept = np.repeat(components.number, np.diff(indptr)) == components.number[indices]
    return Adjacency(
        offsets(kept)[indptr], indices[kept], weights[kept] if weights.size else weights
    )
