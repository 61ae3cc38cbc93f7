"""Collecting the candidates for one list, and ranking them.

Only a node that the seeds are known to reach is a candidate. Where those are too few to fill the
list, a search finds more or proves that there are none.
"""

from typing import NamedTuple

import numpy as np

from ..compiled import inline, kernel
from ..ranking import discounted, raise_bar, rank_scores
from ..records import Adjacency, Filter, Flags, Floats, Lists, Nodes, Offsets, Seeds, Tolerance
from .starts import Starts

_HELD, _FOUND = 1, 2


class Listing(NamedTuple):
    """The lists of some queries, and room to work on one at a time."""

    seeds: Seeds
    filter: Filter
    tolerance: Tolerance
    lists: Lists
    most_factor: float  # at least every node's exact discount
    excluded: Flags  # by node, for the query in hand
    heap: Floats  # the best lower bounds so far
    nodes: Nodes  # the candidates, like the next two
    low: Floats
    high: Floats
    held: Offsets  # one entry: how many candidates there are
    rest: Floats  # one entry: a bound on every listable node that is no candidate
    marks: np.ndarray  # by node
    queue: Nodes


def new_listing(seeds: Seeds, filter: Filter, tolerance: Tolerance, lists: Lists) -> Listing:
    size = filter.allowed.size
    return Listing(
        seeds,
        filter._replace(with_seeds=bool(filter.with_seeds), min_score=float(filter.min_score)),
        tolerance,
        lists,
        float(filter.factor.max()) * (1 + 1e-12) if filter.factor.size else 1.0,
        np.zeros(size, np.bool_),
        np.empty(lists.nodes.shape[1]),
        np.empty(size, np.int32),
        np.empty(size),
        np.empty(size),
        np.zeros(1, np.int64),
        np.zeros(1),
        np.zeros(size, np.uint8),
        np.empty(size, np.int32),
    )


@inline
def begin(listing: Listing) -> None:
    for place in range(listing.heap.size):
        listing.heap[place] = -np.inf
    listing.held[0], listing.rest[0] = 0, 0.0


@inline
def bar(listing: Listing) -> float:
    """A discounted score that is surely below this will not be listed."""
    return max(listing.heap[0], listing.filter.min_score)


@inline
def pass_over(listing: Listing, high: float) -> None:
    """Account for nodes that are not offered, whose discounted scores are at most `high`."""
    listing.rest[0] = max(listing.rest[0], high) if high < np.inf else np.inf


@inline
def _listable(listing: Listing, node: int) -> bool:
    return listing.filter.allowed[node] and not listing.excluded[node]


@inline
def _hold(listing: Listing, node: int, low: float, high: float) -> None:
    at = listing.held[0]
    listing.nodes[at], listing.low[at], listing.high[at] = node, low, high
    listing.held[0] += 1


@inline
def offer(listing: Listing, node: int, low: float, high: float, is_reached: bool) -> None:
    """Take in the bounds on a node's score before any discount. Offer a node only once."""
    if not _listable(listing, node):
        return
    if listing.filter.factor.size:
        low, high = discounted(low, high, listing.filter.factor[node])
    low, high = low if 0 < low < np.inf else 0.0, high if high < np.inf else np.inf  # NaN too
    if is_reached and high >= bar(listing):
        _hold(listing, node, low, high)
        raise_bar(listing.heap, low)
    else:
        pass_over(listing, high)


@kernel
def finish(listing: Listing, adjacency: Adjacency, starts: Starts, query: int) -> float:
    """Write the query's list. Returns by what factor its intervals should still shrink."""
    least = listing.filter.min_score
    if listing.held[0] < listing.heap.size and not least > 0:
        _fill_up(listing, adjacency, starts, query)
    count, rest = listing.held[0], listing.rest[0]
    nodes, low, high = listing.nodes[:count], listing.low[:count], listing.high[:count]
    return rank_scores(nodes, low, high, rest, least, listing.tolerance, listing.lists, query)


@inline
def _fill_up(listing: Listing, adjacency: Adjacency, starts: Starts, query: int) -> None:
    """Add the nearest listable nodes that are no candidates yet, until the list is full."""
    marks, queue, seeds, rest = listing.marks, listing.queue, listing.seeds, listing.rest[0]
    held, head, tail = listing.held[0], 0, 0
    for at in range(held):
        marks[listing.nodes[at]] = _HELD
    for at in range(starts.indptr[query], starts.indptr[query + 1]):
        tail = _find(marks, queue, tail, starts.nodes[at])
    while head < tail and listing.held[0] < listing.heap.size:
        node = queue[head]
        head += 1
        if not marks[node] & _HELD and _listable(listing, node):
            _hold(listing, node, 0.0, rest)
        for at in range(adjacency.indptr[node], adjacency.indptr[node + 1]):
            tail = _find(marks, queue, tail, adjacency.indices[at])
    if head == tail:
        listing.rest[0] = -np.inf
        for at in range(seeds.indptr[query], seeds.indptr[query + 1]):
            if not marks[seeds.nodes[at]] and _listable(listing, seeds.nodes[at]):
                _hold(listing, seeds.nodes[at], 0.0, 0.0)  # no walk comes back to it
    for at in range(held):
        marks[listing.nodes[at]] = 0
    for at in range(tail):
        marks[queue[at]] = 0


@inline
def _find(marks: np.ndarray, queue: Nodes, tail: int, node: int) -> int:
    if marks[node] & _FOUND:
        return tail
    marks[node] |= _FOUND
    queue[tail] = node
    return tail + 1
