"""Ranked columns from the index, with bounds on every listed node and a proof of the list."""

import threading
from typing import NamedTuple

import numpy as np

from ...compiled import kernel
from ...ranking import empty_lists, rank, rank_scores
from ...records import Bounds, Filter, Floats, Lists, Seeds, System, Tolerance
from ..build import Index
from ..close_pairs import cancelled, second_bounds
from ..rounding import COMMUTE, Allowance, allowance_for, growth
from .ceilings import Ceilings, make_ceilings, screen_slack
from .lanes import Job, Lanes, make_lanes
from .sweep import Contenders, find_contenders

_SPARE_ROOM = 2**15  # for contenders, beyond what one batch can need
_MANY_SEEDS = 4096  # ceilings allow for this many, so that most jobs make them once


class _Made(NamedTuple):
    factor: Floats
    largest_factor: float
    most_seeds: int
    ceilings: Ceilings


class IndexLists:
    """Lists from one index. Safe to share. After its first call, none makes a pass over it."""

    def __init__(self, index: Index, system: System) -> None:
        self.index, self.system = index, system
        self.visits = 0  # eliminated rows solved, for eight lanes at a time; a rough count
        self._made: dict[str, _Made] = {}
        self._idle: list[tuple[Lanes, Contenders]] = []
        self._lock = threading.Lock()

    def lists(
        self, measure: str, seeds: Seeds, filter: Filter, k: int, tolerance: Tolerance
    ) -> Lists:
        """Each query's k closest listable nodes. By distance, seeds must share a component."""
        index, system = self.index, self.system
        queries, most_seeds = seeds.indptr.size - 1, int(np.diff(seeds.indptr).max(initial=1))
        allowance = allowance_for(index.roundings, system, measure, most_seeds)
        made = self._ceilings(measure, filter.factor, most_seeds)
        job = Job(system, allowance, screen_slack(allowance), made.largest_factor, seeds, filter)
        lists, room, first = empty_lists(queries, k), self._room(), 0
        lanes = room[0]._replace(heaps=np.empty((len(room[0].heaps), k)))
        kept = room[1]._replace(indptr=np.empty(queries + 1, np.int64), bars=np.empty(queries))
        while first < queries:
            last, visits = find_contenders(index, made.ceilings, job, lanes, kept, first)
            if system.singular:
                _sharpen(index, system, allowance, seeds, kept, first, last)
            _rank_each(kept, first, last, system.singular, filter.min_score, tolerance, lists)
            self.visits, first = self.visits + visits, last
        self._idle.append(room)
        return lists

    def _ceilings(self, measure: str, factor: Floats, seeds: int) -> _Made:
        with self._lock:
            made = self._made.get(measure)
            same = made and (made.factor is factor or np.array_equal(made.factor, factor))
            if not made or not same or made.most_seeds < seeds:
                seeds = max(2 * seeds, _MANY_SEEDS)
                allowance = allowance_for(self.index.roundings, self.system, measure, 2 * seeds)
                ceilings = make_ceilings(self.index, self.system.structure, allowance, factor)
                largest = 1.01 * float(factor.max()) if factor.size else 1.0
                made = self._made[measure] = _Made(factor, largest, seeds, ceilings)
            return made

    def _room(self) -> tuple[Lanes, Contenders]:
        try:
            return self._idle.pop()
        except IndexError:
            lanes = make_lanes(self.index)
            size, none = lanes.nodes.size + _SPARE_ROOM, np.empty(0, np.int64)
            nodes, (low, high) = np.empty(size, np.int32), np.empty((2, size))
            return lanes, Contenders(none, nodes, low, high, np.empty(0))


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
