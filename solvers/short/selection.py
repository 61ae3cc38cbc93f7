"""From the weights of a query's walks to its ranked list."""

from typing import NamedTuple

import numpy as np

from ..compiled import inline, kernel
from ..ranking import raise_bar, rank_scores
from ..records import TINY, UNIT, Filter, Floats, Lists, Seeds, Tolerance
from ..vectors import LANES, at_least, load, splat, store
from .frontier import Space, Walked
from .steps import enclose
from .targets import Targets


class ListQueries(NamedTuple):
    seeds: Seeds
    filter: Filter
    tolerance: Tolerance
    lists: Lists


@kernel
def select(
    targets: Targets, space: Space, walked: Walked, tail: float, job: ListQueries, query: int
) -> bool:
    """Write a query's list from `space.total`, and clear that.

    `tail` bounds the weight that is missing at any node. Returns False if the list cannot be
    trusted, since nodes beyond the horizon might belong in it.
    """
    total, seeds, filter = space.total, job.seeds, job.filter
    if not filter.with_seeds:
        for at in range(seeds.indptr[query], seeds.indptr[query + 1]):
            total[seeds.nodes[at]] = 0.0
    for at in range(filter.banned_indptr[query], filter.banned_indptr[query + 1]):
        total[filter.banned[at]] = 0.0
    k = job.lists.nodes.shape[1]
    heap = np.zeros(k)
    margin = 1 - 8 * UNIT * (walked.units + 600)  # below this share of a score, none can tie it
    count, cut = _collect(targets, space, walked, heap, filter.min_score, margin)
    count, spare_ties = _shortlist(space, count, cut, heap)

    low, high = np.empty(count), np.empty(count)
    for at in range(count):
        value, missing = space.values[at], tail * targets.gain[space.nodes[at]]
        low[at], high[at] = enclose(value, value, walked.units, missing)
    best_left = spare_ties if spare_ties else cut
    rest = -np.inf
    if best_left > 0 or (tail and walked.growing):
        rest = enclose(0.0, max(best_left, 0.0), walked.units, tail * targets.most_gain)[1]
    nodes = space.nodes[:count]
    rank_scores(nodes, low, high, rest, filter.min_score, job.tolerance, job.lists, query)
    return job.lists.proved[query] or not tail


@inline
def _collect(
    targets: Targets, space: Space, walked: Walked, heap: Floats, least: float, margin: float
) -> tuple[int, float]:
    """Gather, among others, every target whose score reaches the cut that is returned."""
    total, count, cut = space.total, 0, least * margin - TINY
    for at in range(walked.count):
        node = np.uint32(space.reached[at])
        weight, gain = total[node], targets.gain[node]
        total[node] = 0.0
        if weight * gain >= cut and weight > 0 and gain > 0:
            space.nodes[count], space.values[count] = node, weight * gain
            count += 1
            cut = max(cut, raise_bar(heap, weight * gain) * margin - TINY)
    for block in range(walked.start // LANES, (walked.stop + LANES - 1) // LANES):
        if at_least(load(total, block) * targets.block_gain[np.uint64(block)], max(cut, 0.0)):
            for member in range(np.uint64(block * LANES), np.uint64((block + 1) * LANES)):
                weight, gain = total[member], targets.gain[member]
                if weight * gain >= cut and weight > 0 and gain > 0:
                    space.nodes[count], space.values[count] = member, weight * gain
                    count += 1
                    cut = max(cut, raise_bar(heap, weight * gain) * margin - TINY)
        store(total, block, splat(0.0))
    return count, cut


@inline
def _shortlist(space: Space, count: int, cut: float, heap: Floats) -> tuple[int, float]:
    """Keep the candidates that reach the cut, but of those equal to the k-th only the first k.

    Thousands may be equal, as counts of neighbours are. Returns how many are kept, and the k-th
    score if an equal was left out, or else zero.
    """
    bar, equals, kept = heap[0], 0, 0
    for at in range(heap.size):
        heap[at] = -np.inf
    for at in range(count):
        if space.values[at] == bar:
            raise_bar(heap, -float(space.nodes[at]))
            equals += 1
    for at in range(count):
        node, value = space.nodes[at], space.values[at]
        if value >= cut and (value != bar or -float(node) >= heap[0]):
            space.nodes[kept], space.values[kept] = node, value
            kept += 1
    return kept, max(bar, 5e-324) if equals > heap.size else 0.0
