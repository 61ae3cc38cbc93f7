"""Solving for eight columns at once: a few rows of C for each, then one back-substitution.

Every listable node is either bounded, or shown by a looser bound to lie below k others. Bounds are
on merit, as in `ranking`: a score, or a distance negated.
"""

from typing import NamedTuple

import numpy as np

from ..compiled import inline, kernel
from ..ranking import discounted, mark_excluded, raise_bar
from ..records import (
    FACTOR_ERROR,
    TINY,
    Filter,
    Flags,
    Floats,
    Nodes,
    Offsets,
    Seeds,
    Structure,
    System,
)
from ..vectors import LANES, at_least, fma, lane_array, load, splat, store
from .build import Index
from .factor import climb, edge_weight, entries
from .rounding import (
    HITTING,
    PPR,
    RESISTANCE,
    Allowance,
    hitting_bounds,
    resistance_bounds,
    score_bounds,
    score_screen,
)

# The rows of Lanes.terms. With x = G b, a node t's merit is at most
# GAIN × x[t] (× its degree, for PPR) + OWN × G[t,t] + TIME × h[t] + SHIFT.
_GAIN, _OWN, _TIME, _SHIFT, _BAR = range(5)
# Sums over a query's seeds, and facts about its component.
_WEIGHT, _DIAGONALS, _TIMES, _VOLUME, _MEAN_TIME = range(5, 10)


class Lanes(NamedTuple):
    """The workspace of eight queries. Between batches, `started` and `reached` are all zero."""

    solution: Floats  # (positions, lanes)
    terms: Floats  # (10, lanes)
    started: Flags  # by position: whether `solution` holds a forward solve's term
    reached: np.ndarray  # by component: a bit for each lane with a seed in it
    core_weights: Floats  # one lane's right side, on the core
    core_sums: Floats  # (lanes, core)
    flow: Floats
    excluded: Flags  # (lanes, nodes)
    heaps: Floats  # (lanes, k)
    found: Offsets  # by lane: how many candidates the next three hold
    nodes: Nodes  # (lanes, nodes)
    low: Floats
    high: Floats


class Contenders(NamedTuple):
    """The nodes that some consecutive queries might list, in CSR form."""

    indptr: Offsets  # by query, like `bars`
    nodes: Nodes
    low: Floats
    high: Floats
    bars: Floats  # above the merit of every other listable node; −inf only if there is none


def make_lanes(index: Index, k: int) -> Lanes:
    n, core = index.factor.forest.nodes.size, len(index.inverse)
    return Lanes(
        solution=lane_array(n),
        terms=lane_array(10),
        started=np.zeros(n, np.bool_),
        reached=np.zeros(index.first_position.size, np.uint8),
        core_weights=np.zeros(core),
        core_sums=np.zeros((LANES, core)),
        flow=np.empty(index.factor.forest.width),
        excluded=np.zeros((LANES, n), np.bool_),
        heaps=np.empty((LANES, k)),
        found=np.zeros(LANES, np.int64),
        nodes=np.empty((LANES, n), np.int32),
        low=np.empty((LANES, n)),
        high=np.empty((LANES, n)),
    )


@kernel
def find_contenders(
    index: Index,
    system: System,
    restart: float,
    allowance: Allowance,
    seeds: Seeds,
    filter: Filter,
    lanes: Lanes,
    kept: Contenders,
    first: int,
) -> int:
    """Solve from query `first` on, while `kept` is sure to have room. Returns where it stopped.

    `restart` is PPR's 1 − β, and 1 for other measures.
    """
    forest, queries, used = index.factor.forest, kept.bars.size, 0
    structure, kept.indptr[first] = system.structure, 0
    while first < queries and used + lanes.nodes.size <= kept.nodes.size:
        last, in_core = min(first + LANES, queries), False
        for query in range(first, last):
            mark_excluded(lanes.excluded[query - first], seeds, filter, query, True)
            for at in range(seeds.indptr[query], seeds.indptr[query + 1]):
                lanes.excluded[query - first, seeds.nodes[at]] = True
            in_core |= _start_lane(index, structure, allowance, seeds, lanes, query)
            _set_screen(allowance, restart, lanes.terms, query - first)
            if filter.min_score > 0 and not system.singular:
                lanes.terms[_BAR, query - first] = filter.min_score
        if in_core:
            rows = forest.eliminated, forest.nodes.size
            _sweep(index, structure, restart, allowance, filter, lanes, *rows)
        for at in range(seeds.indptr[first], seeds.indptr[last]):
            component = structure.component[seeds.nodes[at]]
            if lanes.reached[component]:
                rows = index.first_position[component], index.first_position[component + 1]
                _sweep(index, structure, restart, allowance, filter, lanes, *rows)
                lanes.reached[component] = 0
        for query in range(first, last):
            lane = query - first
            for at in range(seeds.indptr[query], seeds.indptr[query + 1]):
                lanes.excluded[lane, seeds.nodes[at]] = False
            if filter.with_seeds:
                mark_excluded(lanes.excluded[lane], seeds, filter, query, True)
                _add_seeds(index, system, restart, allowance, seeds, filter, lanes, query)
            mark_excluded(lanes.excluded[lane], seeds, filter, query, False)
            kept.bars[query] = lanes.terms[_BAR, lane]
            for at in range(lanes.found[lane]):
                if lanes.high[lane, at] >= kept.bars[query]:
                    kept.nodes[used] = lanes.nodes[lane, at]
                    kept.low[used], kept.high[used] = lanes.low[lane, at], lanes.high[lane, at]
                    used += 1
            kept.indptr[query + 1] = used
        first = last
    return first


@inline
def _start_lane(
    index: Index,
    structure: Structure,
    allowance: Allowance,
    seeds: Seeds,
    lanes: Lanes,
    query: int,
) -> bool:
    """Solve forwards from a query's seeds, and on through the core. True if they reach it."""
    factor, forest, terms, lane = index.factor, index.factor.forest, lanes.terms, query % LANES
    start, stop = seeds.indptr[query], seeds.indptr[query + 1]
    home = structure.component[seeds.nodes[start]]
    lanes.found[lane] = 0
    for place in range(lanes.heaps.shape[1]):
        lanes.heaps[lane, place] = -np.inf
    for column in range(lanes.core_weights.size):
        lanes.core_sums[lane, column] = 0.0
    terms[_WEIGHT, lane] = terms[_DIAGONALS, lane] = terms[_TIMES, lane] = 0.0
    if allowance.measure >= RESISTANCE:
        terms[_VOLUME, lane] = 1.0 if allowance.measure == RESISTANCE else structure.volume[home]
        terms[_MEAN_TIME, lane] = index.mean_time[home]
        for at in range(start, stop):
            if structure.component[seeds.nodes[at]] != home:
                return False
    in_core = False
    for at in range(start, stop):
        row, weight = forest.position[seeds.nodes[at]], seeds.weights[at]
        lanes.reached[structure.component[seeds.nodes[at]]] |= 1 << lane
        terms[_WEIGHT, lane] += weight
        if allowance.measure >= RESISTANCE:
            terms[_DIAGONALS, lane] += weight * index.diagonal[row]
            terms[_TIMES, lane] += weight * index.times[row]
        climb(factor, row, lanes.flow)
        for entry in entries(forest, forest.root[row]):
            share = weight * lanes.flow[forest.slots[entry]]
            lanes.core_weights[forest.columns[entry] - forest.eliminated] += share
            in_core = True
        while 0 <= row < forest.eliminated:
            if not lanes.started[row]:
                lanes.started[row] = True
                store(lanes.solution, row, splat(0.0))
            share = weight * lanes.flow[forest.slot[row]]
            lanes.solution[row, lane] += share * factor.inverse_pivots[row]
            row = forest.parent[row]
    for row in range(lanes.core_weights.size if in_core else 0):
        weight = lanes.core_weights[row]
        if weight:
            lanes.core_weights[row] = 0.0
            for column in range(lanes.core_weights.size):
                lanes.core_sums[lane, column] += weight * index.inverse[row, column]
    return in_core


@inline
def _set_screen(allowance: Allowance, restart: float, terms: Floats, lane: int) -> None:
    """A bound on merit that is linear, and so cheap in lanes, and looser than the final one."""
    weight, volume = terms[_WEIGHT, lane], terms[_VOLUME, lane]
    terms[_BAR, lane] = -np.inf
    if allowance.measure < RESISTANCE:
        terms[_GAIN, lane], terms[_SHIFT, lane] = score_screen(allowance, weight)
        terms[_GAIN, lane] *= restart
        return
    slack = 6 * allowance.relative + 4 * allowance.energy
    terms[_OWN, lane] = -(1 - slack) * volume * weight
    if allowance.measure == HITTING:
        terms[_GAIN, lane], terms[_TIME, lane] = volume, weight
        error = slack * (volume * terms[_DIAGONALS, lane] + weight * terms[_MEAN_TIME, lane])
        terms[_SHIFT, lane] = error - terms[_TIMES, lane]
    else:
        terms[_GAIN, lane] = 2 * volume
        terms[_SHIFT, lane] = -(1 - slack) * volume * terms[_DIAGONALS, lane]


@kernel
def _sweep(
    index: Index,
    structure: Structure,
    restart: float,
    allowance: Allowance,
    filter: Filter,
    lanes: Lanes,
    start: int,
    stop: int,
) -> None:
    """Finish the solution at these positions, last first, and keep the nodes that pass the bar."""
    forest, solution, terms = index.factor.forest, lanes.solution, lanes.terms
    measure, allowed, factor = allowance.measure, filter.allowed, filter.factor
    for row in range(stop - 1, start - 1, -1):
        if row >= forest.eliminated:
            for lane in range(LANES):
                solution[row, lane] = lanes.core_sums[lane, row - forest.eliminated]
            value = load(solution, row)
        else:
            value = splat(0.0)
            if lanes.started[row]:
                value, lanes.started[row] = load(solution, row), False
            for entry in entries(forest, row):
                value = fma(
                    index.factor.multipliers[entry], load(solution, forest.columns[entry]), value
                )
            store(solution, row, value)

        if measure == PPR:
            value = value * index.degree[row]
        merit = fma(value, load(terms, _GAIN), load(terms, _SHIFT))
        if measure >= RESISTANCE:
            merit = fma(index.diagonal[row], load(terms, _OWN), merit)
        if measure == HITTING:
            merit = fma(index.times[row], load(terms, _TIME), merit)
        if factor.size:
            merit = fma(merit, factor[forest.nodes[row]] * (1 + 2 * FACTOR_ERROR), TINY)
        passed = at_least(merit, load(terms, _BAR))
        if passed and allowed[forest.nodes[row]]:
            node = forest.nodes[row]
            passed &= lanes.reached[structure.component[node]]
            for lane in range(LANES if passed else 0):
                if passed >> lane & 1 and not lanes.excluded[lane, node]:
                    low, high = _merit(
                        index, restart, allowance, terms, lane, row, solution[row, lane]
                    )
                    _keep(lanes, lane, factor, node, low, high)


@inline
def _keep(lanes: Lanes, lane: int, factor: Floats, node: int, low: float, high: float) -> None:
    if factor.size:
        low, high = discounted(low, high, factor[node])
    at = lanes.found[lane]
    lanes.found[lane] += 1
    lanes.nodes[lane, at], lanes.low[lane, at], lanes.high[lane, at] = node, low, high
    lanes.terms[_BAR, lane] = max(lanes.terms[_BAR, lane], raise_bar(lanes.heaps[lane], low))


@kernel
def _add_seeds(
    index: Index,
    system: System,
    restart: float,
    allowance: Allowance,
    seeds: Seeds,
    filter: Filter,
    lanes: Lanes,
    query: int,
) -> None:
    """Keep a query's own seeds. Katz sums over their neighbours, as G − I would cancel."""
    position, adjacency, lane = index.factor.forest.position, system.adjacency, query % LANES
    start, stop = seeds.indptr[query], seeds.indptr[query + 1]
    if lanes.terms[_WEIGHT, lane] == 0:  # distances from seeds in two components
        return
    for at in range(start, stop):
        node = seeds.nodes[at]
        if not filter.allowed[node] or lanes.excluded[lane, node]:
            continue
        row = position[node]
        if system.singular and stop - start == 1:
            low = high = 0.0
        elif system.structure.degree[node] == 0:
            low = high = seeds.weights[at] if allowance.measure == PPR else 0.0
        else:
            value = lanes.solution[row, lane]
            if allowance.measure < RESISTANCE and allowance.measure != PPR:
                value = 0.0
                for edge in range(adjacency.indptr[node], adjacency.indptr[node + 1]):
                    beside = lanes.solution[position[adjacency.indices[edge]], lane]
                    value += system.coupling * edge_weight(adjacency, edge) * beside
            low, high = _merit(index, restart, allowance, lanes.terms, lane, row, value)
        _keep(lanes, lane, filter.factor, node, low, high)


@inline
def _merit(
    index: Index,
    restart: float,
    allowance: Allowance,
    terms: Floats,
    lane: int,
    row: int,
    value: float,
) -> tuple[float, float]:
    """Bounds on the merit of the node at a position, where G b is `value`."""
    weight, volume = terms[_WEIGHT, lane], terms[_VOLUME, lane]
    if allowance.measure < RESISTANCE:
        scale = restart * index.degree[row] if allowance.measure == PPR else 1.0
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
