"""Solving for eight columns at once: a few rows of C for each, then a pruned back-substitution.

Every listable node is either bounded, or shown by a looser bound to lie below k others. That bound
may be its own, its subtree's or its piece's, and then the node is never visited.
"""

from typing import Any, NamedTuple

import numpy as np

from ...compiled import inline, kernel, wide
from ...ranking import mark_excluded
from ...records import Floats, Nodes, Offsets
from ...vectors import LANES, fma, load, prefetch, prefetch_item, splat, store, vmax
from ..build import Index
from ..factor import entries
from .ceilings import Ceilings
from .lanes import BAR, Job, Lanes, keep_row, keep_seeds, may_pass, reads_neighbours, start_lane


class Contenders(NamedTuple):
    """The nodes that some consecutive queries might list, in CSR form."""

    indptr: Offsets  # by query, like `bars`
    nodes: Nodes
    low: Floats
    high: Floats
    bars: Floats  # above the merit of every other listable node; −inf only if there is none


@kernel
def find_contenders(
    index: Index, ceilings: Ceilings, job: Job, lanes: Lanes, kept: Contenders, first: int
) -> tuple[int, int]:
    """Solve from query `first` on, while `kept` is sure to have room.

    Returns where it stopped, and how many eliminated rows it solved.
    """
    seeds, queries, used, visits = job.seeds, kept.bars.size, 0, 0
    kept.indptr[first] = 0
    while first < queries and used + lanes.nodes.size <= kept.nodes.size:
        last, marks, in_core, whole = min(first + LANES, queries), 0, 0, 0
        for query in range(first, last):
            lane = query - first
            mark_excluded(lanes.excluded[lane], seeds, job.filter, query, True)
            _exclude_seeds(job, lanes, query, True)
            marks, reaches_core = start_lane(index, job, lanes, query, marks)
            in_core |= reaches_core << lane
            whole |= reads_neighbours(job, query) << lane
        visits += _solve_back(index, ceilings, job, lanes, marks, in_core, whole)
        for query in range(first, last):
            lane = query - first
            _exclude_seeds(job, lanes, query, False)
            if job.filter.with_seeds:
                mark_excluded(lanes.excluded[lane], seeds, job.filter, query, True)
                keep_seeds(index, job, lanes, query)
            mark_excluded(lanes.excluded[lane], seeds, job.filter, query, False)
            kept.bars[query] = lanes.terms[BAR, lane]
            for at in range(lanes.found[lane]):
                if lanes.high[lane, at] >= kept.bars[query]:
                    kept.nodes[used] = lanes.nodes[lane, at]
                    kept.low[used], kept.high[used] = lanes.low[lane, at], lanes.high[lane, at]
                    used += 1
            kept.indptr[query + 1] = used
        first = last
    return first, visits


@inline
def _exclude_seeds(job: Job, lanes: Lanes, query: int, value: bool) -> None:
    """The sweep never keeps a seed. Letting them back in also ends the lane's reach."""
    for at in range(job.seeds.indptr[query], job.seeds.indptr[query + 1]):
        node = job.seeds.nodes[at]
        lanes.excluded[query % LANES, node] = value
        if not value:
            lanes.reached[job.system.structure.component[node]] = 0


@inline
def _reaching(index: Index, job: Job, lanes: Lanes, row: int) -> Any:
    """A bit for each lane with a seed in the row's component."""
    node = index.factor.forest.nodes[row]
    return wide(lanes.reached[job.system.structure.component[node]])


@kernel
def _solve_back(
    index: Index, ceilings: Ceilings, job: Job, lanes: Lanes, marks: int, in_core: int, whole: int
) -> int:
    """Finish the columns wherever a node may pass a bar, and everywhere in the `whole` lanes.

    The core and the seeds' paths come first, as they raise the bars most. The subtrees beside a
    path follow from the seed outwards, and then the other pieces. Returns the rows solved.
    """
    forest, solution, terms = index.factor.forest, lanes.solution, lanes.terms
    core = range(forest.eliminated, forest.nodes.size if in_core else 0)
    for row in core:
        for lane in range(LANES):
            value = lanes.core_sums[lane, row - forest.eliminated]
            solution[row, lane] = value if in_core >> lane & 1 else 0.0
    paths = np.sort(lanes.marked[:marks].astype(np.int64))
    for row in paths[::-1]:
        _solve_row(index, solution, row, load(solution, row))
    for at in range(marks + len(core)):
        row = paths[at] if at < marks else forest.nodes.size - 1 - (at - marks)
        passed = may_pass(terms, load(solution, row), ceilings.own, row)
        if passed:
            keep_row(index, job, lanes, row, passed & _reaching(index, job, lanes, row))
    visits = marks
    for row in paths:
        child, live = row - 1, _reaching(index, job, lanes, row)
        while child >= ceilings.first[row]:
            if not lanes.solved[child]:
                visits += _explore(index, ceilings, job, lanes, child, live, whole)
            child = wide(ceilings.first[child]) - 1
    for row in core:
        at, stop = ceilings.starts[row - core.start], ceilings.starts[row - core.start + 1]
        value, live = load(solution, row), -1
        while at < stop:
            passed = may_pass(terms, value, ceilings.piece, at) | whole
            if passed and live < 0:
                live = _reaching(index, job, lanes, row)
            if not passed & live:
                break
            _fetch_ahead(index, ceilings, lanes, at, stop)
            root = ceilings.roots[at]
            if not lanes.solved[root]:
                lanes.solved[root], lanes.marked[marks] = True, root
                marks += 1
                visits += _explore(index, ceilings, job, lanes, wide(root), live, whole)
            at += 1
    for row in lanes.marked[:marks]:
        lanes.solved[row] = False
    return visits


@inline
def _fetch_ahead(index: Index, ceilings: Ceilings, lanes: Lanes, at: int, stop: int) -> None:
    """The pieces of a list are scattered over memory, and most are a single row."""
    forest = index.factor.forest
    later, sooner = ceilings.roots[min(at + 4, stop - 1)], ceilings.roots[min(at + 2, stop - 1)]
    prefetch_item(forest.indptr, later)
    prefetch_item(ceilings.own, 2 * later)
    prefetch_item(ceilings.first, later)
    prefetch(lanes.solution, later)
    prefetch_item(forest.columns, forest.indptr[sooner])
    prefetch_item(index.factor.multipliers, forest.indptr[sooner])


@inline
def _solve_row(index: Index, solution: Floats, row: int, value: Any) -> tuple[Any, Any]:
    """Add the row's sum to `value`. Returns that, and the largest of it and all that it read."""
    forest, largest = index.factor.forest, splat(0.0)
    for entry in entries(forest, row):
        above = load(solution, forest.columns[entry])
        value, largest = fma(index.factor.multipliers[entry], above, value), vmax(largest, above)
    store(solution, row, value)
    return value, vmax(largest, value)


@inline
def _explore(
    index: Index, ceilings: Ceilings, job: Job, lanes: Lanes, top: Any, live: int, whole: int
) -> int:
    """Solve a subtree that holds no seed, as far down as it may matter. Returns the rows solved."""
    row, visits = top, 0
    while row >= ceilings.first[top]:
        value, largest = _solve_row(index, lanes.solution, row, splat(0.0))
        passed = may_pass(lanes.terms, value, ceilings.own, row) & live
        if passed:
            keep_row(index, job, lanes, row, passed)
        lowest = wide(ceilings.first[row])
        if lowest < row:
            needed = (may_pass(lanes.terms, largest, ceilings.below, row) | whole) & live
            row = row if needed else lowest
        row -= 1
        visits += 1
    return visits
