"""An approximate minimum-degree order of a whole graph (Amestoy, Davis and Duff, 1996).

An eliminated node lives on as an *element*, the clique that it made. Nodes with the same
neighbours merge into one weighted node, which is what lets the search reach the end of a mesh.
No bound rests on this file: any permutation is a valid order.
"""

from typing import NamedTuple

import numpy as np

from ..compiled import inline, kernel, wide
from ..records import Adjacency, Flags, Nodes, Offsets
from .unchecked import peek, poke

# A node's record. Its list holds its elements, then its neighbours. _WEIGHT is 0 once it is merged
# or eliminated, and negated while it is in the pivot's clique.
_START, _LENGTH, _ELEMENTS, _WEIGHT, _DEGREE, _BEFORE, _AFTER, _HASH = range(8)
# An element reuses the record: _DEGREE is its weight, or 0 once a later element covers it.
_STAMP, _OUTSIDE = _BEFORE, _AFTER
_PLACED, _POOLED, _LOWEST, _WORK, _CLOCK = range(5)  # the entries of _Search.tally

_WORK_AT_ONCE = 50_000_000
_LARGEST_POOL = 2**31 - 1


class _Search(NamedTuple):
    records: Nodes  # (nodes, 8)
    heads: Nodes  # by degree: the first of a doubly linked list, or −1
    buckets: Nodes  # by hash: the first of a list linked through _AFTER, or −1
    ring: Nodes  # by node: the next of those that are merged with it
    seen: Offsets
    order: Nodes
    tally: Offsets


def minimum_degree(
    adjacency: Adjacency, last: Flags, limit: float, grace: float, pace: float
) -> Nodes | None:
    """The nodes that are not `last`, in order.

    None once it has read `limit` entries, or `grace` more than `pace` for each node so far.
    """
    n, entries = last.size, adjacency.indices.size
    if entries + 5 * n > _LARGEST_POOL:
        return None
    search = _Search(
        records=np.zeros((n, 8), np.int32),
        heads=np.full(n + 1, -1, np.int32),
        buckets=np.full(4096, -1, np.int32),
        ring=np.arange(n, dtype=np.int32),
        seen=np.zeros(n, np.int64),
        order=np.empty(n - np.count_nonzero(last), np.int32),
        tally=np.zeros(5, np.int64),
    )
    pool, tally = np.empty(entries + 5 * n, np.int32), search.tally
    _start(adjacency, last, search, pool)
    while tally[_PLACED] < search.order.size:
        allowed = min(limit, grace + pace * tally[_PLACED])
        if tally[_WORK] > allowed or tally[_POOLED] + n > _LARGEST_POOL:
            return None
        if tally[_POOLED] + n > pool.size:
            pool = np.concatenate([pool, np.empty(pool.size // 2 + n, np.int32)])[:_LARGEST_POOL]
        _advance(search, pool, int(min(tally[_WORK] + _WORK_AT_ONCE, allowed)))
    return search.order


@inline
def _get(search: _Search, node: int, field: int) -> int:
    return peek(search.records, 8 * node + field)


@inline
def _set(search: _Search, node: int, field: int, value: int) -> None:
    poke(search.records, 8 * node + field, value)


@inline
def _enqueue(search: _Search, node: int, degree: int) -> None:
    after = peek(search.heads, degree)
    _set(search, node, _DEGREE, degree)
    _set(search, node, _BEFORE, -1)
    _set(search, node, _AFTER, after)
    if after >= 0:
        _set(search, after, _BEFORE, node)
    poke(search.heads, degree, node)


@inline
def _dequeue(search: _Search, node: int) -> None:
    before, after = _get(search, node, _BEFORE), _get(search, node, _AFTER)
    if after >= 0:
        _set(search, after, _BEFORE, before)
    if before >= 0:
        _set(search, before, _AFTER, after)
    else:
        poke(search.heads, _get(search, node, _DEGREE), after)


@kernel
def _start(adjacency: Adjacency, last: Flags, search: _Search, pool: Nodes) -> None:
    used = 0
    for node in range(last.size):
        if not last[node]:
            start = used
            for at in range(adjacency.indptr[node], adjacency.indptr[node + 1]):
                other = peek(adjacency.indices, at)
                if other != node and not peek(last, other):
                    poke(pool, used, other)
                    used += 1
            _set(search, node, _START, start)
            _set(search, node, _LENGTH, used - start)
            _set(search, node, _WEIGHT, 1)
            _enqueue(search, node, used - start)
    search.tally[_POOLED] = used


@kernel
def _advance(search: _Search, pool: Nodes, limit: int) -> None:
    """Eliminate nodes until none is left, the work passes `limit`, or the pool may overflow."""
    tally, room = search.tally, pool.size - search.ring.size
    while tally[_PLACED] < search.order.size and tally[_WORK] <= limit and tally[_POOLED] <= room:
        while search.heads[tally[_LOWEST]] < 0:
            tally[_LOWEST] += 1
        pivot, start = search.heads[tally[_LOWEST]], tally[_POOLED]
        _dequeue(search, pivot)
        _place(search, pivot)
        stop = _form_clique(search, pool, pivot, start)
        _weigh_elements(search, pool, pivot, start, stop)
        weight = 0
        for at in range(start, stop):
            weight += _prune(search, pool, pivot, peek(pool, at))
        for at in range(start, stop):
            _merge_twins(search, pool, peek(pool, at))
        _requeue(search, pool, pivot, start, stop, weight)


@inline
def _place(search: _Search, node: int) -> None:
    """Append a node to the order, with all that are merged with it."""
    member = node
    for _ in range(abs(_get(search, node, _WEIGHT))):
        poke(search.order, search.tally[_PLACED], member)
        search.tally[_PLACED] += 1
        member = peek(search.ring, member)
    _set(search, node, _WEIGHT, 0)


@inline
def _form_clique(search: _Search, pool: Nodes, pivot: int, stop: int) -> int:
    """Write the pivot's live neighbours from `stop` on. Its elements are covered by them."""
    own, elements = _get(search, pivot, _START), _get(search, pivot, _ELEMENTS)
    for place in range(elements + 1):
        first, last = own + elements, own + _get(search, pivot, _LENGTH)
        if place < elements:
            element = peek(pool, own + place)
            first = _get(search, element, _START)
            last = first + (_get(search, element, _LENGTH) if _get(search, element, _DEGREE) else 0)
            _set(search, element, _DEGREE, 0)
        for at in range(first, last):
            node = peek(pool, at)
            if _get(search, node, _WEIGHT) > 0:
                _set(search, node, _WEIGHT, -_get(search, node, _WEIGHT))
                _dequeue(search, node)
                poke(pool, stop, node)
                stop += 1
    return stop


@inline
def _weigh_elements(search: _Search, pool: Nodes, pivot: int, start: int, stop: int) -> None:
    """Find how much of each element that meets the clique lies outside it."""
    for at in range(start, stop):
        node = peek(pool, at)
        first, weight = _get(search, node, _START), -_get(search, node, _WEIGHT)
        for entry in range(first, first + _get(search, node, _ELEMENTS)):
            element = peek(pool, entry)
            met = _get(search, element, _STAMP) == pivot
            outside = _get(search, element, _OUTSIDE if met else _DEGREE)
            _set(search, element, _OUTSIDE, outside - weight)
            _set(search, element, _STAMP, pivot)


@inline
def _prune(search: _Search, pool: Nodes, pivot: int, node: int) -> int:
    """Swap what the clique covers in a node's list for the pivot. Returns its live weight."""
    first = kept = wide(_get(search, node, _START))
    middle, last = first + _get(search, node, _ELEMENTS), first + _get(search, node, _LENGTH)
    search.tally[_WORK] += last - first + 4
    degree = code = 0
    for at in range(first, middle):
        element = peek(pool, at)
        if _get(search, element, _OUTSIDE) > 0:
            degree, code = degree + _get(search, element, _OUTSIDE), code + element
            poke(pool, kept, element)
            kept += 1
        else:
            _set(search, element, _DEGREE, 0)
    elements = kept - first
    for at in range(middle, last):
        other = peek(pool, at)
        if _get(search, other, _WEIGHT) > 0:
            degree, code = degree + _get(search, other, _WEIGHT), code + other
            poke(pool, kept, other)
            kept += 1
    if not degree:  # it has no neighbour outside the clique, so it makes no fill
        _place(search, node)
        return 0
    # The list has lost the pivot, or one of the pivot's elements, so there is room.
    poke(pool, kept, peek(pool, first + elements))
    poke(pool, first + elements, peek(pool, first))
    poke(pool, first, pivot)
    _set(search, node, _ELEMENTS, elements + 1)
    _set(search, node, _LENGTH, kept + 1 - first)
    _set(search, node, _DEGREE, min(degree, _get(search, node, _DEGREE)))
    code &= search.buckets.size - 1
    _set(search, node, _HASH, code)
    _set(search, node, _AFTER, peek(search.buckets, code))
    poke(search.buckets, code, node)
    return -_get(search, node, _WEIGHT)


@inline
def _merge_twins(search: _Search, pool: Nodes, member: int) -> None:
    """Empty the bucket of a member of the clique, merging the nodes whose lists are equal."""
    node = peek(search.buckets, _get(search, member, _HASH))
    poke(search.buckets, _get(search, member, _HASH), -1)
    while node >= 0 and _get(search, node, _AFTER) >= 0:
        search.tally[_CLOCK] += 1
        clock, length = search.tally[_CLOCK], _get(search, node, _LENGTH)
        for at in range(length):
            poke(search.seen, peek(pool, _get(search, node, _START) + at), clock)
        before, other = node, _get(search, node, _AFTER)
        while other >= 0:
            search.tally[_WORK] += 1
            at = _get(search, other, _START)
            last = at + _get(search, other, _LENGTH)
            while at < last and peek(search.seen, peek(pool, at)) == clock:
                at += 1
            if at == last and _get(search, other, _LENGTH) == length:
                weight = _get(search, node, _WEIGHT) + _get(search, other, _WEIGHT)
                _set(search, node, _WEIGHT, weight)
                _set(search, other, _WEIGHT, 0)
                search.ring[node], search.ring[other] = search.ring[other], search.ring[node]
                _set(search, before, _AFTER, _get(search, other, _AFTER))
            else:
                before = other
            other = _get(search, other, _AFTER)
        node = _get(search, node, _AFTER)


@inline
def _requeue(search: _Search, pool: Nodes, pivot: int, start: int, stop: int, weight: int) -> None:
    """Give the clique's nodes their new degrees, and make it the pivot's element."""
    kept, left = start, search.order.size - search.tally[_PLACED]
    for at in range(start, stop):
        node = peek(pool, at)
        own = -_get(search, node, _WEIGHT)
        if own:
            degree = min(_get(search, node, _DEGREE) + weight, left) - own
            _set(search, node, _WEIGHT, own)
            _enqueue(search, node, degree)
            search.tally[_LOWEST] = min(search.tally[_LOWEST], degree)
            poke(pool, kept, node)
            kept += 1
    _set(search, pivot, _START, start)
    _set(search, pivot, _LENGTH, kept - start)
    _set(search, pivot, _DEGREE, weight)
    _set(search, pivot, _STAMP, -1)
    search.tally[_POOLED] = kept
