"""Eight queries of an index as lanes: their forward solves, their screens and their candidates.

Bounds are on merit, as in `ranking`: a score, or a distance negated.
"""

from typing import Any, NamedTuple

import numpy as np

from ...compiled import inline, kernel, wide
from ...ranking import discounted, raise_bar
from ...records import TINY, Filter, Flags, Floats, Nodes, Offsets, Seeds, System
from ...vectors import LANES, at_least, fma, lane_array, load, splat, store
from ..build import Index
from ..factor import climb, edge_weight, entries
from ..forest import Positions
from ..rounding import (
    HITTING,
    KATZ,
    PPR,
    RESISTANCE,
    Allowance,
    hitting_bounds,
    resistance_bounds,
    score_bounds,
    score_screen,
)

# The rows of Lanes.terms. `Ceilings` says how the first three bound a merit.
_GAIN, _SIZE, _SHIFT, BAR = range(4)
# Sums over a query's seeds, and facts about its component.
_WEIGHT, _DIAGONALS, _TIMES, _VOLUME, _MEAN_TIME = range(4, 9)


class Job(NamedTuple):
    """What all the queries of one call share."""

    system: System
    allowance: Allowance
    slack: float  # the allowance's screen_slack()
    largest_factor: float  # at least that of any node; 1 with no discount
    seeds: Seeds
    filter: Filter


class Lanes(NamedTuple):
    """The workspace of eight queries. Between batches, its flags and masks are all zero."""

    solution: Floats  # (positions, lanes); a row holds a value only once a batch has solved it
    terms: Floats  # (9, lanes)
    solved: Flags  # by position: on a seed's path, or the root of a piece that has been visited
    marked: Positions  # the rows that are flagged in `solved`
    reached: np.ndarray  # by component: a bit for each lane with a seed in it
    core_weights: Floats  # one lane's right side, on the core
    core_rows: Offsets
    core_sums: Floats  # (lanes, core)
    flow: Floats
    excluded: Flags  # (lanes, nodes)
    heaps: Floats  # (lanes, k)
    found: Offsets  # by lane: how many candidates the next three hold
    nodes: Nodes  # (lanes, nodes)
    low: Floats
    high: Floats


def make_lanes(index: Index) -> Lanes:
    """With no room in `heaps`."""
    n, core = index.factor.forest.nodes.size, len(index.inverse)
    return Lanes(
        solution=lane_array(n),
        terms=lane_array(9),
        solved=np.zeros(n, np.bool_),
        marked=np.empty(n, np.uint32),
        reached=np.zeros(index.first_position.size, np.uint8),
        core_weights=np.zeros(core),
        core_rows=np.zeros(core + 4, np.int64),
        core_sums=np.zeros((LANES, core)),
        flow=np.empty(index.factor.forest.width),
        excluded=np.zeros((LANES, n), np.bool_),
        heaps=np.empty((LANES, 0)),
        found=np.zeros(LANES, np.int64),
        nodes=np.empty((LANES, n), np.int32),
        low=np.empty((LANES, n)),
        high=np.empty((LANES, n)),
    )


@kernel
def start_lane(index: Index, job: Job, lanes: Lanes, query: int, marks: int) -> tuple[int, bool]:
    """Solve forwards from a query's seeds, and on through the core.

    Returns how many rows are marked now, and whether the seeds reach the core.
    """
    factor, forest, terms, lane = index.factor, index.factor.forest, lanes.terms, query % LANES
    seeds, structure, measure = job.seeds, job.system.structure, job.allowance.measure
    start, stop = seeds.indptr[query], seeds.indptr[query + 1]
    home = structure.component[seeds.nodes[start]]
    lanes.found[lane] = 0
    for place in range(lanes.heaps.shape[1]):
        lanes.heaps[lane, place] = -np.inf
    terms[_WEIGHT, lane] = terms[_DIAGONALS, lane] = terms[_TIMES, lane] = 0.0
    if measure >= RESISTANCE:
        terms[_VOLUME, lane] = 1.0 if measure == RESISTANCE else structure.volume[home]
        terms[_MEAN_TIME, lane] = index.mean_time[home]
        for at in range(start, stop):
            if structure.component[seeds.nodes[at]] != home:
                stop = start
    in_core = False
    for at in range(start, stop):
        row, weight = wide(forest.position[seeds.nodes[at]]), seeds.weights[at]
        lanes.reached[structure.component[seeds.nodes[at]]] |= 1 << lane
        terms[_WEIGHT, lane] += weight
        if measure >= RESISTANCE:
            terms[_DIAGONALS, lane] += weight * index.diagonal[row]
            terms[_TIMES, lane] += weight * index.times[row]
        climb(factor, row, lanes.flow)  # type: ignore[arg-type]
        for entry in entries(forest, forest.root[row]):
            share = weight * lanes.flow[forest.slots[entry]]
            lanes.core_weights[forest.columns[entry] - forest.eliminated] += share
            in_core = True
        while 0 <= row < forest.eliminated:
            if not lanes.solved[row]:
                lanes.solved[row], lanes.marked[marks] = True, row
                marks += 1
                store(lanes.solution, row, splat(0.0))
            share = weight * lanes.flow[forest.slot[row]]
            lanes.solution[row, lane] += share * factor.inverse_pivots[row]
            row = forest.parent[row]
    if in_core:
        _through_core(index.inverse, lanes, lane)
    _set_screen(job, terms, lane)
    return marks, in_core


@inline
def _through_core(inverse: Floats, lanes: Lanes, lane: int) -> None:
    """core_sums[lane] = C × core_weights, which it clears. Four rows of C are read side by side."""
    weights, rows, sums, count = lanes.core_weights, lanes.core_rows, lanes.core_sums, 0
    for row in range(weights.size):
        sums[lane, row], rows[count] = 0.0, row
        count += weights[row] != 0
    for at in range(0, count - 3, 4):
        a, b, c, d = rows[at], rows[at + 1], rows[at + 2], rows[at + 3]
        wa, wb, wc, wd = weights[a], weights[b], weights[c], weights[d]
        for column in range(weights.size):
            pair = wa * inverse[a, column] + wb * inverse[b, column]
            sums[lane, column] += pair + (wc * inverse[c, column] + wd * inverse[d, column])
    for at in range(count - count % 4, count):
        row, weight = rows[at], weights[rows[at]]
        for column in range(weights.size):
            sums[lane, column] += weight * inverse[row, column]
    for at in range(count):
        weights[rows[at]] = 0.0


@inline
def _restart(job: Job) -> float:
    return 1.0 - job.system.coupling if job.allowance.measure == PPR else 1.0


@inline
def _set_screen(job: Job, terms: Floats, lane: int) -> None:
    """A bound on merit that is linear, and so cheap in lanes, and looser than the final one."""
    allowance, slack, least = job.allowance, job.slack, job.filter.min_score
    weight, volume = terms[_WEIGHT, lane], terms[_VOLUME, lane]
    terms[BAR, lane], terms[_SIZE, lane] = -np.inf, volume * weight
    if allowance.measure < RESISTANCE:
        gain, shift = score_screen(allowance, weight)
        terms[_GAIN, lane], terms[_SIZE, lane] = gain * _restart(job), 0.0
        terms[_SHIFT, lane] = shift * job.largest_factor + TINY
        terms[BAR, lane] = least if least > 0 else -np.inf
    elif allowance.measure == HITTING:
        error = slack * (volume * terms[_DIAGONALS, lane] + weight * terms[_MEAN_TIME, lane])
        terms[_GAIN, lane], terms[_SHIFT, lane] = volume, error - terms[_TIMES, lane]
    else:
        terms[_GAIN, lane] = 2 * volume
        terms[_SHIFT, lane] = -(1 - slack) * volume * terms[_DIAGONALS, lane]


@inline
def may_pass(terms: Floats, value: Any, table: Floats, at: int) -> int:
    """A bit for each lane whose bar may be reached, by a row of one of the `Ceilings`' tables."""
    merit = fma(value * table[at, 0], load(terms, _GAIN), load(terms, _SHIFT))
    return at_least(fma(load(terms, _SIZE), table[at, 1], merit), load(terms, BAR))


@inline
def keep_row(index: Index, job: Job, lanes: Lanes, row: int, passed: int) -> None:
    """Keep a solved row as a candidate in those of the lanes that may list it."""
    node = index.factor.forest.nodes[row]
    for lane in range(LANES if job.filter.allowed[node] else 0):
        if passed >> lane & 1 and not lanes.excluded[lane, node]:
            low, high = _merit(index, job, lanes.terms, lane, row, lanes.solution[row, lane])
            _keep(lanes, lane, job.filter.factor, node, low, high)


@inline
def _keep(lanes: Lanes, lane: int, factor: Floats, node: int, low: float, high: float) -> None:
    if factor.size:
        low, high = discounted(low, high, factor[node])
    at = lanes.found[lane]
    lanes.found[lane] += 1
    lanes.nodes[lane, at], lanes.low[lane, at], lanes.high[lane, at] = node, low, high
    lanes.terms[BAR, lane] = max(lanes.terms[BAR, lane], raise_bar(lanes.heaps[lane], low))


@inline
def reads_neighbours(job: Job, query: int) -> bool:
    """Whether keep_seeds() will read the column beside the seeds, so that none may be skipped."""
    several = job.seeds.indptr[query + 1] - job.seeds.indptr[query] > 1
    return job.filter.with_seeds and job.allowance.measure == KATZ and several


@kernel
def keep_seeds(index: Index, job: Job, lanes: Lanes, query: int) -> None:
    """Keep a query's own seeds. Katz sums over their neighbours, as G − I would cancel."""
    system, seeds, measure, lane = job.system, job.seeds, job.allowance.measure, query % LANES
    position, adjacency = index.factor.forest.position, system.adjacency
    start, stop = seeds.indptr[query], seeds.indptr[query + 1]
    if lanes.terms[_WEIGHT, lane] == 0:  # distances from seeds in two components
        return
    for at in range(start, stop):
        node = seeds.nodes[at]
        if not job.filter.allowed[node] or lanes.excluded[lane, node]:
            continue
        row = position[node]
        value = (
            seeds.weights[at] * index.diagonal[row]
            if measure == KATZ
            else lanes.solution[row, lane]
        )
        if reads_neighbours(job, query):
            value = 0.0
            for edge in range(adjacency.indptr[node], adjacency.indptr[node + 1]):
                beside = lanes.solution[position[adjacency.indices[edge]], lane]
                value += system.coupling * edge_weight(adjacency, edge) * beside
        low, high = _merit(index, job, lanes.terms, lane, row, value)
        if system.singular and stop - start == 1:
            low = high = 0.0
        elif system.structure.degree[node] == 0:
            low = high = seeds.weights[at] if measure == PPR else 0.0
        _keep(lanes, lane, job.filter.factor, node, low, high)


@inline
def _merit(
    index: Index, job: Job, terms: Floats, lane: int, row: int, value: float
) -> tuple[float, float]:
    """Bounds on the merit of the node at a position, where G b is `value`."""
    allowance, weight, volume = job.allowance, terms[_WEIGHT, lane], terms[_VOLUME, lane]
    if allowance.measure < RESISTANCE:
        scale = _restart(job) * index.degree[row] if allowance.measure == PPR else 1.0
        return score_bounds(allowance, scale * value, weight)
    own = weight * index.diagonal[row]
    diagonals = own + terms[_DIAGONALS, lane]
    if allowance.measure == HITTING:
        time = volume * (own - value) + terms[_TIMES, lane] - weight * index.times[row]
        mean_time = weight * terms[_MEAN_TIME, lane]
        low, high = hitting_bounds(allowance, time, volume * diagonals, mean_time)
    else:
        low, high = resistance_bounds(allowance, diagonals, value)
        low, high = low * volume, high * volume
    return (-high, -low) if high < np.inf else (-np.inf, 0.0)  # an overflow proves nothing
