"""Turning bounds on many nodes into a ranked list, with its proof.

Everything here works in merit, where larger is closer: a score as it is (sign +1), or a
distance negated (sign −1), with its bounds swapped.
"""

import numpy as np

from .compiled import inline, kernel
from .records import FACTOR_ERROR, TINY, UNIT, Filter, Flags, Floats, Lists, Nodes, Seeds, Tolerance


def empty_lists(queries: int, k: int) -> Lists:
    """Room for `queries` lists of up to k nodes, all empty and unproved."""
    shape = (queries, k)
    return Lists(
        np.zeros(queries, np.int64),
        np.zeros(queries, np.bool_),
        np.zeros(shape, np.int32),
        np.zeros(shape),
        np.zeros(shape),
        np.zeros(shape),
        np.zeros(shape, np.bool_),
    )


@kernel
def mark_excluded(excluded: Flags, seeds: Seeds, filter: Filter, query: int, value: bool) -> None:
    """Set, or clear, the flags of a query's banned nodes and, unless `with_seeds`, its seeds."""
    if not filter.with_seeds:
        for at in range(seeds.indptr[query], seeds.indptr[query + 1]):
            excluded[seeds.nodes[at]] = value
    for at in range(filter.banned_indptr[query], filter.banned_indptr[query + 1]):
        excluded[filter.banned[at]] = value


@inline
def raise_bar(heap: Floats, low: float) -> float:
    """Offer a lower bound to a min-heap of the k best, which starts at −inf. Returns the k-th.

    A node whose upper bound is below that bar is beaten by k others, and cannot be listed.
    """
    if low > heap[0]:
        at = 0
        while 2 * at + 1 < heap.size:
            child = 2 * at + 1
            if child + 1 < heap.size and heap[child + 1] < heap[child]:
                child += 1
            if heap[child] >= low:
                break
            heap[at] = heap[child]
            at = child
        heap[at] = low
    return heap[0]


@inline
def discounted(low: float, high: float, factor: float) -> tuple[float, float]:
    """Bounds on a score times the exact discount that `factor` stands for. An exact 0 stays one."""
    error = FACTOR_ERROR + 6 * UNIT
    underflow = TINY if high else 0.0
    return max(low * factor * (1 - error) - underflow, 0.0), high * factor * (1 + error) + underflow


@inline
def _allowed_gap(low: float, high: float, sign: float, tolerance: Tolerance) -> float:
    return max(tolerance.atol, tolerance.rtol * (low if sign > 0 else -high), 5e-324)


@kernel
def rank(
    nodes: Nodes,
    low: Floats,
    high: Floats,
    rest: float,
    sign: float,
    tolerance: Tolerance,
    lists: Lists,
    query: int,
) -> float:
    """Write row `query` of `lists` from the merit bounds of candidate nodes, in any order.

    `rest` bounds the merit of every listable node that is not among `nodes`; it is −inf if there
    is none. No bound may be NaN, or imply a negative value. Nodes whose intervals share a point
    and together fit the tolerance are a tie: they get one estimate and are ordered by number.

    Returns by what factor the intervals should still shrink. At 1 or less the list is proved,
    and its intervals are within half the tolerance, so that equal scores are sure to tie.
    """
    k = lists.nodes.shape[1]
    heap = np.full(k, -np.inf)
    for at in range(nodes.size):
        raise_bar(heap, low[at])
    contenders = np.empty(nodes.size, np.int64)
    keys = np.empty(nodes.size)  # the midpoints, negated so that the best sorts first
    count = 0
    for at in range(nodes.size):
        if high[at] >= heap[0]:
            contenders[count] = at
            finite_end = low[at] if sign > 0 else high[at]
            width = high[at] - low[at]
            keys[count] = -(low[at] + 0.5 * width if width < np.inf else finite_end)
            count += 1
        else:
            rest = max(rest, high[at])
    order = np.argsort(keys[:count])
    keys, contenders = keys[order], contenders[order]
    _order_ties(nodes, low, high, contenders, keys, sign, tolerance, k)

    length = min(k, count)
    complete = length == k or rest == -np.inf
    for at in contenders[length:]:
        rest = max(rest, high[at])
    proved, shortfall = complete, 0.0 if complete else np.inf
    for place in range(length):
        at = contenders[place]
        lists.nodes[query, place] = nodes[at]
        lists.estimate[query, place] = abs(keys[place])
        lists.lower[query, place] = abs(low[at] if sign > 0 else high[at])
        lists.upper[query, place] = abs(high[at] if sign > 0 else low[at])
        lists.certain[query, place] = low[at] >= rest
        gap = _allowed_gap(low[at], high[at], sign, tolerance)
        overtaken = rest - low[at] if rest > low[at] else 0.0
        proved &= overtaken <= gap
        shortfall = max(shortfall, 2 * (high[at] - low[at]) / gap, overtaken / gap)
    lists.length[query], lists.proved[query] = length, proved
    return shortfall


@kernel
def rank_scores(
    nodes: Nodes,
    low: Floats,
    high: Floats,
    rest: float,
    min_score: float,
    tolerance: Tolerance,
    lists: Lists,
    query: int,
) -> float:
    """rank() for Katz and PPR, less the nodes below `min_score`. It overwrites its three arrays.

    A node is dropped if its midpoint is below `min_score` and its upper bound is at most one
    tolerance above. A list that is short is proved once `rest` is no higher than that.
    """
    if not min_score > 0:
        return rank(nodes, low, high, rest, 1.0, tolerance, lists, query)
    ceiling = min_score + _allowed_gap(min_score, min_score, 1.0, tolerance) / 2
    count = 0
    for at in range(nodes.size):
        if high[at] <= ceiling and low[at] + 0.5 * (high[at] - low[at]) < min_score:
            rest = max(rest, high[at])
        else:
            nodes[count], low[count], high[count] = nodes[at], low[at], high[at]
            count += 1
    if count >= lists.nodes.shape[1]:
        return rank(nodes[:count], low[:count], high[:count], rest, 1.0, tolerance, lists, query)
    shortfall = rank(
        nodes[:count], low[:count], high[:count], -np.inf, 1.0, tolerance, lists, query
    )
    lists.proved[query] = rest <= ceiling
    for place in range(count):
        lower = lists.lower[query, place]
        lists.certain[query, place] = lower >= rest
        lists.proved[query] &= rest - lower <= _allowed_gap(lower, lower, 1.0, tolerance)
    return shortfall if lists.proved[query] else max(shortfall, rest / min_score, 2.0)


@kernel
def _order_ties(
    nodes: Nodes,
    low: Floats,
    high: Floats,
    contenders: np.ndarray,
    keys: Floats,
    sign: float,
    tolerance: Tolerance,
    k: int,
) -> None:
    """Sort each tie that reaches the first k by node number, and give its members one key."""
    start = 0
    while start < min(k, contenders.size):
        shared_low = union_low = low[contenders[start]]
        shared_high = union_high = high[contenders[start]]
        stop = start + 1
        while stop < contenders.size:
            at = contenders[stop]
            union_low, union_high = min(union_low, low[at]), max(union_high, high[at])
            narrow = union_high - union_low <= _allowed_gap(union_low, union_high, sign, tolerance)
            if low[at] > shared_high or high[at] < shared_low:
                break
            if not narrow and keys[stop] != keys[start]:
                break
            shared_low, shared_high = max(shared_low, low[at]), min(shared_high, high[at])
            stop += 1
        if stop > start + 1:
            tie = contenders[start:stop].copy()
            numbers = np.empty(tie.size)
            for member in range(tie.size):
                numbers[member] = nodes[tie[member]]
            key = -min(max(-keys[start], shared_low), shared_high)
            for member, position in enumerate(np.argsort(numbers)):
                contenders[start + member], keys[start + member] = tie[position], key
        start = stop
