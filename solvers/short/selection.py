"""From the weights of a query's walks to its ranked list."""

from typing import NamedTuple

import numpy as np

from ..compiled import inline, kernel
from ..ranking import raise_bar, rank_scores
from ..records import TINY, UNIT, Filter, Flags, Floats, Lists, Offsets, Seeds, Tolerance
from ..vectors import LANES, at_least, load, splat, store
from .bits import lowest_bit
from .frontier import Space, Walked
from .lanes import POSITIVE, LaneSpace, Swept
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
    _strike_out(space.total, 1, 0, job, query)
    filter, heap = job.filter, np.zeros(job.lists.nodes.shape[1])
    count, cut = _collect(targets, space, walked, heap, filter.min_score, _margin(walked.units))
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


@kernel
def select_lanes(
    targets: Targets,
    spaces: tuple[Space, LaneSpace],
    swept: Swept,
    units: float,
    tails: Floats,
    job: ListQueries,
    queries: Offsets,
    done: Flags,
) -> None:
    """select() for each lane that was not moved, after one pass that thins out all of them."""
    space, lanes = spaces
    for lane in range(queries.size):
        _strike_out(lanes.total.reshape(-1), LANES, lane, job, queries[lane])
    cuts = np.full(LANES, job.filter.min_score * _margin(units) - TINY)
    heaps = np.zeros((queries.size, job.lists.nodes.shape[1]))
    count = _collect_lanes(targets, lanes, swept, heaps, cuts, _margin(units))
    for lane in range(queries.size):
        if swept.moved >> lane & 1:
            continue
        reached, query = 0, queries[lane]
        for node in lanes.nodes[:count]:
            weight = lanes.total[np.uint32(node), lane]
            if weight * targets.gain[np.uint32(node)] >= cuts[lane]:
                space.total[node], space.reached[reached] = weight, node
                reached += 1
        walked = Walked(reached, 0, 0, units, True)
        done[query] = select(targets, space, walked, tails[query], job, query)
    for node in lanes.nodes[:count]:
        store(lanes.total, node, splat(0.0))


@inline
def _margin(units: float) -> float:
    """Below this share of a score, none can tie it."""
    return 1 - 8 * UNIT * (units + 600)


@inline
def _strike_out(total: Floats, lanes: int, lane: int, job: ListQueries, query: int) -> None:
    seeds, filter = job.seeds, job.filter
    if not filter.with_seeds:
        for at in range(seeds.indptr[query], seeds.indptr[query + 1]):
            total[lanes * seeds.nodes[at] + lane] = 0.0
    for at in range(filter.banned_indptr[query], filter.banned_indptr[query + 1]):
        total[lanes * filter.banned[at] + lane] = 0.0


@inline
def _collect_lanes(
    targets: Targets, lanes: LaneSpace, swept: Swept, heaps: Floats, cuts: Floats, margin: float
) -> int:
    """Gather, among others, every target that reaches some lane's cut, and clear all the rest."""
    total, count = lanes.total, 0
    for node in range(np.uint64(swept.start), np.uint64(swept.stop)):
        weights, gain = load(total, node), targets.gain[node]
        high = at_least(weights, POSITIVE) & at_least(weights * gain, load(cuts, 0))
        if not (high and gain):
            store(total, node, splat(0.0))
            continue
        lanes.nodes[count] = node
        count += 1
        while high:
            lane = lowest_bit(high)
            bar = raise_bar(heaps[lane], total[node, lane] * gain)
            cuts[lane], high = max(cuts[lane], bar * margin - TINY), high & (high - 1)
    return count


@inline
def _collect(
    targets: Targets, space: Space, walked: Walked, heap: Floats, least: float, margin: float
) -> tuple[int, float]:
    """Gather, among others, every target whose score reaches the cut that is returned."""
    total, count, cut = space.total, 0, least * margin - TINY
    for at in range(walked.listed):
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
