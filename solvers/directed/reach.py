"""Proofs that no path leads from one node to another.

Four numbers for each node settle most pairs at once. A search from both ends, which those numbers
prune, takes the rest.
"""

from typing import NamedTuple

import numpy as np

from ..compiled import inline, kernel
from ..records import Adjacency, Flags, Nodes
from .arcs import Components

# The columns of the signs: a node's component, the last component that it reaches, and a bit for
# each landmark that it reaches or is reached by. Landmarks are the best connected components.
_OWN, _LAST, _BELOW, _ABOVE = range(4)
_LANDMARKS = 31

_SMALL = 20_000  # arcs; in a graph of no more, every search runs to its end
_BRIEF = 400  # arcs that a search may read in a larger one


class Reach(NamedTuple):
    adjacency: Adjacency
    reverse: Adjacency
    signs: Nodes  # (nodes, 4)


def make_signs(adjacency: Adjacency, reverse: Adjacency, components: Components) -> Nodes:
    count = components.starts.size - 1
    leaving, entering = (
        np.bincount(components.number, np.diff(arcs.indptr), count) for arcs in (adjacency, reverse)
    )
    chosen = min(_LANDMARKS, count)
    landmarks = np.argpartition(-leaving * entering, chosen - 1)[:chosen]
    signs = np.zeros((count, 4), np.int32)
    signs[:, _OWN] = signs[:, _LAST] = np.arange(count)
    signs[landmarks, _BELOW] = signs[landmarks, _ABOVE] = 1 << np.arange(chosen)
    _spread_signs(adjacency, components, signs)
    return signs.take(components.number, axis=0)


@kernel
def _spread_signs(adjacency: Adjacency, components: Components, signs: Nodes) -> None:
    indptr, indices, _ = adjacency
    number, nodes = components.number, components.nodes
    for place in range(nodes.size):
        early, late = nodes[place], nodes[nodes.size - 1 - place]
        for at in range(indptr[early], indptr[early + 1]):
            signs[number[indices[at]], _ABOVE] |= signs[number[early], _ABOVE]
        for at in range(indptr[late], indptr[late + 1]):
            own, other = number[late], number[indices[at]]
            signs[own, _BELOW] |= signs[other, _BELOW]
            signs[own, _LAST] = max(signs[own, _LAST], signs[other, _LAST])


def unreachable(reach: Reach, sources: Nodes, targets: Nodes) -> Flags:
    """True only where there is no path, after a bounded effort. A node reaches itself."""
    arcs = reach.adjacency.indices.size
    apart = _prove_apart(reach, sources, targets, 2 * arcs if arcs <= _SMALL else _BRIEF, False)
    return apart & (sources != targets)


def no_walk(
    reach: Reach, sources: Nodes, targets: Nodes, *, avoiding: bool, brief: bool = False
) -> Flags:
    """True where no walk has a step or more; if `avoiding`, none that shuns the pair's own arc.

    The answer is exact, unless the search is to be `brief`: then only True is.
    """
    budget = _BRIEF if brief else 2 * reach.adjacency.indices.size
    return _prove_apart(reach, sources, targets, budget, avoiding)


@inline
def _ruled_out(signs: Nodes, source: int, target: int) -> bool:
    """Whoever reaches a node reaches all that it does, and passes on all who reach them."""
    return (
        (signs[source, _OWN] > signs[target, _OWN])
        | (signs[source, _LAST] < signs[target, _LAST])
        | (signs[target, _BELOW] & ~signs[source, _BELOW] != 0)
        | (signs[source, _ABOVE] & ~signs[target, _ABOVE] != 0)
    )


@kernel
def _prove_apart(
    reach: Reach, sources: Nodes, targets: Nodes, budget: int, avoiding: bool
) -> Flags:
    signs = reach.signs
    marks = np.zeros((len(signs), 2), np.int64)  # by node and side: the last pair to meet it, + 1
    queues = np.empty((2, len(signs)), np.int32)
    apart = np.zeros(sources.size, np.bool_)
    for pair in range(sources.size):
        apart[pair] = _ruled_out(signs, sources[pair], targets[pair])
    for pair in range(sources.size):
        source, target = sources[pair], targets[pair]
        if apart[pair]:
            continue
        joined = signs[source, _OWN] == signs[target, _OWN]
        joined |= signs[source, _BELOW] & signs[target, _ABOVE] != 0
        if avoiding or source == target or not joined:
            apart[pair] = _search(reach, source, target, budget, avoiding, marks, queues, pair + 1)
    return apart


@inline
def _search(
    reach: Reach,
    source: int,
    target: int,
    budget: int,
    avoiding: bool,
    marks: np.ndarray,
    queues: Nodes,
    mark: int,
) -> bool:
    """Whether one side runs out of nodes before an arc joins the two, or the budget ends."""
    out, back = reach.adjacency, reach.reverse
    queues[0, 0], queues[1, 0] = source, target
    marks[source, 0] = marks[target, 1] = mark
    next_tail = next_head = read_out = read_back = 0
    tails = heads = 1
    while next_tail < tails and next_head < heads:
        tail, head = queues[0, next_tail], queues[1, next_head]
        forwards = read_out + out.indptr[tail + 1] - out.indptr[tail]
        backwards = read_back + back.indptr[head + 1] - back.indptr[head]
        if min(forwards, backwards) > budget:
            return False
        ends = source, target, avoiding, mark
        if forwards <= backwards:
            next_tail, read_out = next_tail + 1, forwards
            tails = _expand(out, reach.signs, 0, tail, ends, marks, queues, tails)
        else:
            next_head, read_back = next_head + 1, backwards
            heads = _expand(back, reach.signs, 1, head, ends, marks, queues, heads)
        if min(tails, heads) < 0:
            return False
    return True


@inline
def _expand(
    arcs: Adjacency,
    signs: Nodes,
    side: int,
    node: int,
    ends: tuple[int, int, bool, int],
    marks: np.ndarray,
    queues: Nodes,
    length: int,
) -> int:
    """Queue a node's neighbours. Returns the queue's new length, or −1 if the two sides meet."""
    source, target, avoiding, mark = ends
    own, far = (target, source) if side else (source, target)
    for at in range(arcs.indptr[node], arcs.indptr[node + 1]):
        other = arcs.indices[at]
        if avoiding and node == own and other == far:
            continue
        if marks[other, 1 - side] == mark:
            return -1
        tail, head = (far, other) if side else (other, far)
        if marks[other, side] != mark and not _ruled_out(signs, tail, head):
            marks[other, side], queues[side, length] = mark, other
            length += 1
    return length
