"""Lists from the index: a back-substitution that skips every subtree which cannot make the list.

Scores are found on the seeds' paths and in the core. Elsewhere a subtree has no source of its own,
so the scores above it bound all of its own.
"""

from typing import NamedTuple

import numpy as np

from ...compiled import inline, kernel, wide
from ...index.forest import Positions
from ...index.rounding import score_bounds, score_screen
from ...ranking import mark_excluded
from ...records import UNIT, Adjacency, Floats, Nodes, Offsets
from ..listing import Listing, bar, begin, finish, offer, pass_over
from ..starts import Starts
from .build import Index
from .factor import land, row_sum, send_to_core, send_up, span

# The entries of Search.terms. A computed value v stands for a discounted score of at most
# gain × v + shift. None below `least` can be listed, and `beaten` is the most that was skipped.
_GAIN, _SHIFT, _LEAST, _BEATEN, _TOTAL, _ERROR = range(6)


class Search(NamedTuple):
    """The work space of one thread. Arrays are by position, unless they are lists of positions."""

    flow: Floats  # zero between queries
    value: Floats  # current only in the core and above the node in hand
    seen: Offsets  # the last query to take this node as on a path, or as a root, + 1
    path: Nodes  # the seeds and their ancestors, each after its parent
    landed: Positions
    terms: Floats
    rows: Offsets  # one entry: how many eliminated nodes have been looked at


def new_search(index: Index) -> Search:
    size = index.factor.trees.nodes.size
    lists = np.empty(size, np.int32), np.empty(len(index.inverse) + 1, np.uint32)
    arrays = np.zeros(size), np.zeros(size), np.zeros(size, np.int64)
    return Search(*arrays, *lists, np.zeros(6), np.zeros(1, np.int64))


@kernel
def fill_lists(
    index: Index, adjacency: Adjacency, starts: Starts, listing: Listing, search: Search
) -> None:
    trees, into, value, path = index.factor.trees, index.factor.into, search.value, search.path
    in_core = 0
    for query in range(starts.error.size):
        mark_excluded(listing.excluded, listing.seeds, listing.filter, query, True)
        _begin(index, starts, listing, search, query)
        if in_core:
            value[trees.eliminated :] = 0.0
        length, in_core = _forward(index, starts, search, query)
        _solve_core(index, search, in_core)
        for at in range(length):
            row = path[at]
            own, search.flow[row] = search.flow[row] * trees.inverse_pivots[row], 0.0
            value[row] = own + row_sum(into, into.values, row, value)
        for at in range(length - 1, -1, -1):
            _consider(index, listing, search, path[at])
        for row in range(trees.eliminated, value.size if in_core else 0):
            _consider(index, listing, search, row)
        for at in range(length - 1, -1, -1):
            _descend(index, listing, search, trees.first[path[at]], path[at] - 1, query + 1)
        if in_core:
            _visit_pieces(index, listing, search, query + 1)
        pass_over(listing, search.terms[_GAIN] * search.terms[_BEATEN] + search.terms[_SHIFT])
        finish(listing, adjacency, starts, query)
        mark_excluded(listing.excluded, listing.seeds, listing.filter, query, False)


@inline
def _begin(index: Index, starts: Starts, listing: Listing, search: Search, query: int) -> None:
    terms = search.terms
    terms[_TOTAL], terms[_ERROR] = starts.total[query], 1.01 * starts.error[query] + 4 * UNIT
    gain, shift = score_screen(index.allowance, terms[_TOTAL])
    scale = listing.most_factor * (1 + 2 * terms[_ERROR])
    terms[_GAIN], terms[_SHIFT], terms[_BEATEN] = gain * scale, shift * scale + 5e-324, 0.0
    begin(listing)
    _raise_least(listing, terms)


@inline
def _raise_least(listing: Listing, terms: Floats) -> None:
    terms[_LEAST] = max((bar(listing) - terms[_SHIFT]) / terms[_GAIN], 5e-324)


@inline
def _forward(index: Index, starts: Starts, search: Search, query: int) -> tuple[int, int]:
    """Send b up the trees. Returns the lengths of `path` and `landed`."""
    trees, out, path = index.factor.trees, index.factor.out, search.path
    length = count = 0
    for at in range(starts.indptr[query], starts.indptr[query + 1]):
        row = wide(trees.position[starts.nodes[at]])
        if row >= trees.eliminated:
            count = land(search.flow, row, starts.amounts[at], search.landed, count)
            continue
        search.flow[row] += starts.amounts[at]
        low = length
        while row >= 0 and search.seen[row] != query + 1:
            path[length], search.seen[row] = row, query + 1
            row, length = trees.parent[row], length + 1
        for step in range((length - low) // 2):
            path[low + step], path[length - 1 - step] = path[length - 1 - step], path[low + step]
    for at in range(length - 1, -1, -1):
        send_up(out, path[at], search.flow)
        count = send_to_core(out, path[at], search.flow, search.landed, count)
    return length, count


@kernel
def _solve_core(index: Index, search: Search, count: int) -> None:
    """Add up rows of the core's inverse, four at a time, and clear the flow that weighs them."""
    first, flow, landed = index.factor.trees.eliminated, search.flow, search.landed
    scores, inverse = search.value[first:], index.inverse
    for at in range(0, count, 4):
        last = count - 1
        a, b = landed[at], landed[min(at + 1, last)]
        c, d = landed[min(at + 2, last)], landed[min(at + 3, last)]
        one, flow[a] = flow[a], 0.0  # a row that is repeated to fill the four weighs nothing
        two, flow[b] = flow[b], 0.0
        three, flow[c] = flow[c], 0.0
        four, flow[d] = flow[d], 0.0
        p, q, r, s = inverse[a - first], inverse[b - first], inverse[c - first], inverse[d - first]
        for j in range(scores.size):
            scores[j] += (one * p[j] + two * q[j]) + (three * r[j] + four * s[j])


@inline
def _is_beaten(terms: Floats, value: float) -> bool:
    if value >= terms[_LEAST]:
        return False
    terms[_BEATEN] = max(terms[_BEATEN], value)
    return True


@inline
def _consider(index: Index, listing: Listing, search: Search, row: int) -> None:
    """A value that is not zero came by a path."""
    terms = search.terms
    if not _is_beaten(terms, search.value[row]):
        low, high = score_bounds(index.allowance, search.value[row], terms[_TOTAL])
        node = index.factor.trees.nodes[row]
        offer(listing, node, low * (1 - terms[_ERROR]), high * (1 + terms[_ERROR]), True)
        _raise_least(listing, terms)


@inline
def _descend(index: Index, listing: Listing, search: Search, low: int, row: int, mark: int) -> None:
    """Take the subtrees that fill the positions from `low` to `row`, less those already seen."""
    factor, into = index.factor, index.factor.into
    while row >= low:
        search.rows[0] += 1
        seen = search.seen[row] == mark
        if seen or _is_beaten(search.terms, row_sum(into, factor.best, row, search.value)):
            row = factor.trees.first[row] - 1
        else:
            search.value[row] = row_sum(into, into.values, row, search.value)
            _consider(index, listing, search, row)
            row -= 1


@inline
def _visit_pieces(index: Index, listing: Listing, search: Search, mark: int) -> None:
    trees, pieces = index.factor.trees, index.pieces
    for column in range(len(index.inverse)):
        score = search.value[trees.eliminated + column]
        for at in span(pieces.indptr[column], pieces.indptr[column + 1]):
            if _is_beaten(search.terms, pieces.keys[at] * score):
                break
            root = wide(pieces.roots[at])
            _descend(index, listing, search, trees.first[root], root, mark)
            search.seen[root] = mark
