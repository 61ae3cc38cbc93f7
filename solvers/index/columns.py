"""Ranked columns from the index, with bounds on every listed node and a proof of the list."""

import numpy as np

from ..compiled import kernel
from ..ranking import empty_lists, rank, rank_scores
from ..records import Bounds, Filter, Lists, Seeds, System, Tolerance
from .build import Index
from .close_pairs import cancelled, second_bounds
from .rounding import COMMUTE, PPR, Allowance, allowance_for, growth
from .sweep import Contenders, find_contenders, make_lanes

_SPARE_ROOM = 2**15  # for contenders, beyond what one batch can need


def column_lists(
    index: Index,
    system: System,
    measure: str,
    seeds: Seeds,
    filter: Filter,
    k: int,
    tolerance: Tolerance,
) -> Lists:
    """The k closest listable nodes for each query. By distance, seeds must share a component."""
    queries, most_seeds = seeds.indptr.size - 1, int(np.diff(seeds.indptr).max(initial=1))
    allowance = allowance_for(index.roundings, system, measure, most_seeds)
    restart = 1.0 - system.coupling if allowance.measure == PPR else 1.0
    lists, lanes = empty_lists(queries, k), make_lanes(index, k)
    room = lanes.nodes.size + _SPARE_ROOM
    indptr, nodes = np.empty(queries + 1, np.int64), np.empty(room, np.int32)
    kept = Contenders(indptr, nodes, np.empty(room), np.empty(room), np.empty(queries))
    first = 0
    while first < queries:
        last = find_contenders(index, system, restart, allowance, seeds, filter, lanes, kept, first)
        if system.singular:
            _sharpen(index, system, allowance, seeds, kept, first, last)
        _rank_each(kept, first, last, system.singular, filter.min_score, tolerance, lists)
        first = last
    return lists


def _sharpen(
    index: Index,
    system: System,
    allowance: Allowance,
    seeds: Seeds,
    kept: Contenders,
    first: int,
    last: int,
) -> None:
    """Narrow the distances that cancelled, for queries with a single seed."""
    used = kept.indptr[last]
    wide = cancelled(allowance, Bounds(-kept.high[:used], -kept.low[:used]))
    query = first + np.searchsorted(kept.indptr[first:last], wide, side="right") - 1
    single = seeds.indptr[query + 1] - seeds.indptr[query] == 1
    single &= kept.nodes[wide] != seeds.nodes[seeds.indptr[query]]
    wide, seed = wide[single], seeds.indptr[query[single]]
    sources, scale = seeds.nodes[seed], seeds.weights[seed]
    if allowance.measure == COMMUTE:
        scale = scale * system.structure.volume[system.structure.component[sources]]
    lower, upper = second_bounds(index, system, allowance, sources, kept.nodes[wide])
    kept.high[wide] = np.minimum(kept.high[wide], -lower * scale * (1 - growth(12)))
    kept.low[wide] = np.maximum(kept.low[wide], -upper * scale * (1 + growth(12)))


@kernel
def _rank_each(
    kept: Contenders,
    first: int,
    last: int,
    distances: bool,
    min_score: float,
    tolerance: Tolerance,
    lists: Lists,
) -> None:
    for query in range(first, last):
        start, stop = kept.indptr[query], kept.indptr[query + 1]
        nodes, low, high = kept.nodes[start:stop], kept.low[start:stop], kept.high[start:stop]
        if distances:
            rank(nodes, low, high, kept.bars[query], -1.0, tolerance, lists, query)
        else:
            rank_scores(nodes, low, high, kept.bars[query], min_score, tolerance, lists, query)
