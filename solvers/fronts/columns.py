"""Ranked columns from the fronts: eight solves at once, then one scan of the nodes.

Every listable node is either bounded, or shown by a looser bound to lie below k others. Bounds are
on merit, as in `ranking`: a score, or a distance negated.
"""

from typing import NamedTuple

import numpy as np

from ..compiled import inline, kernel
from ..index.factor import edge_weight
from ..index.rounding import (
    HITTING,
    KATZ,
    PPR,
    RESISTANCE,
    Allowance,
    allowance_for,
    growth,
    hitting_bounds,
    resistance_bounds,
    score_bounds,
    score_screen,
)
from ..ranking import discounted, empty_lists, mark_excluded, raise_bar, rank, rank_scores
from ..records import Filter, Flags, Floats, Lists, Nodes, Offsets, Seeds, System, Tolerance
from ..vectors import LANES, lane_array
from .build import Fronts
from .sweeps import sweep_down, sweep_up

LIST_BYTES = 8 * LANES + 2 * LANES + 40
"""For each node, while lists that are short are solved."""

# The rows of _Batch.sums: sums over a query's seeds, and the terms of a score's screen.
_WEIGHT, _DIAGONALS, _TIMES, _GAIN, _SHIFT, _ONLY_SEED = range(6)


class _Batch(NamedTuple):
    """The workspace of eight queries."""

    solution: Floats  # (positions, lanes)
    active: Flags  # by front
    reached: np.ndarray  # by component: a bit for each lane that may list its nodes
    sums: Floats  # (6, lanes)
    excluded: Flags  # (lanes, nodes)
    heaps: Floats  # (lanes, k)
    rest: Floats  # by lane: above the merit of every listable node that is not a candidate
    found: Offsets  # by lane: how many candidates the next three hold
    nodes: Nodes  # (lanes, nodes)
    low: Floats
    high: Floats


def column_lists(
    fronts: Fronts,
    system: System,
    measure: str,
    seeds: Seeds,
    filter: Filter,
    k: int,
    tolerance: Tolerance,
) -> Lists:
    """The k closest listable nodes for each query. Distances need selected inversion."""
    if system.singular and fronts.selected.diagonal.size != system.diagonal.size:
        raise ValueError("a list of distances needs the diagonal")
    queries, most_seeds = seeds.indptr.size - 1, int(np.diff(seeds.indptr).max(initial=1))
    allowance = allowance_for(fronts.roundings, system, measure, most_seeds)
    # Flows from several nodes meet, so a term may pass an addition from every front.
    allowance = allowance._replace(relative=allowance.relative + growth(fronts.factor.starts.size))
    lists, batch = empty_lists(queries, k), _make_batch(fronts, system, k)
    for first in range(0, queries, LANES):
        count = min(LANES, queries - first)
        for cleared in (batch.solution, batch.active, batch.reached, batch.sums, batch.found):
            cleared.fill(0)
        batch.heaps.fill(-np.inf)
        batch.rest.fill(-np.inf)
        for lane in range(count):
            mark_excluded(batch.excluded[lane], seeds, filter, first + lane, True)
            _start_lane(fronts, system, allowance, seeds, first + lane, batch)
        sweep_up(fronts.factor, batch.active, batch.solution)
        sweep_down(fronts.factor, batch.active, batch.solution)
        _scan(fronts, system, allowance, filter, count, batch)
        for lane in range(count):
            mark_excluded(batch.excluded[lane], seeds, filter, first + lane, False)
            used = lane, slice(batch.found[lane])
            found = batch.nodes[used], batch.low[used], batch.high[used]
            ranking, option = (rank, -1.0) if system.singular else (rank_scores, filter.min_score)
            ranking(*found, batch.rest[lane], float(option), tolerance, lists, first + lane)
    return lists


def _make_batch(fronts: Fronts, system: System, k: int) -> _Batch:
    n = system.diagonal.size
    return _Batch(
        solution=lane_array(n),
        active=np.empty(fronts.factor.starts.size, np.bool_),
        reached=np.empty(system.structure.size.size, np.uint8),
        sums=np.empty((6, LANES)),
        excluded=np.zeros((LANES, n), np.bool_),
        heaps=np.empty((LANES, k)),
        rest=np.empty(LANES),
        found=np.empty(LANES, np.int64),
        nodes=np.empty((LANES, n), np.int32),
        low=np.empty((LANES, n)),
        high=np.empty((LANES, n)),
    )


@kernel
def _start_lane(
    fronts: Fronts, system: System, allowance: Allowance, seeds: Seeds, query: int, batch: _Batch
) -> None:
    """Write a query's right side b. For Katz that is αAb, as G − I = GαA needs no subtraction."""
    factor, adjacency, component = fronts.factor, system.adjacency, system.structure.component
    start, stop, lane, sums = (
        seeds.indptr[query],
        seeds.indptr[query + 1],
        query % LANES,
        batch.sums,
    )
    for at in range(start, stop if system.singular else start):
        if component[seeds.nodes[at]] != component[seeds.nodes[start]]:
            return  # no node is at a finite distance from them all
    for at in range(start, stop):
        node, weight = seeds.nodes[at], seeds.weights[at]
        row = factor.tree.position[node]
        batch.reached[component[node]] |= 1 << lane
        batch.active[factor.front_of[row]] = True
        sums[_WEIGHT, lane] += weight
        if system.singular:
            sums[_DIAGONALS, lane] += weight * fronts.selected.diagonal[row]
            sums[_TIMES, lane] += weight * fronts.times[row]
        if allowance.measure == KATZ:
            for entry in range(adjacency.indptr[node], adjacency.indptr[node + 1]):
                row = factor.tree.position[adjacency.indices[entry]]
                batch.solution[row, lane] += (
                    weight * system.coupling * edge_weight(adjacency, entry)
                )
                batch.active[factor.front_of[row]] = True
        else:
            batch.solution[row, lane] += weight
    sums[_ONLY_SEED, lane] = seeds.nodes[start] if stop == start + 1 else -1
    if not system.singular:
        sums[_GAIN, lane], sums[_SHIFT, lane] = score_screen(allowance, sums[_WEIGHT, lane])


@kernel
def _scan(
    fronts: Fronts, system: System, allowance: Allowance, filter: Filter, count: int, batch: _Batch
) -> None:
    """Keep the listable nodes that may be among the k best, and bound the rest."""
    nodes, structure, sums = fronts.factor.tree.nodes, system.structure, batch.sums
    for row in range(
        nodes.size - 1, -1, -1
    ):  # the top separators lie everywhere, so bars rise fast
        node = nodes[row]
        component = structure.component[node]
        lanes = batch.reached[component] if filter.allowed[node] else 0
        if not lanes:
            continue
        scale = discount = 1.0
        if allowance.measure == PPR and structure.degree[node] > 0:
            scale = (1 - system.coupling) * structure.degree[node]
        if filter.factor.size:
            discount = filter.factor[node]
        for lane in range(count):
            if not lanes >> lane & 1:
                continue
            value, bar = scale * batch.solution[row, lane], batch.heaps[lane, 0]
            if system.singular:
                low, high = _distance(fronts, system, allowance, sums, lane, row, component, value)
                low, high = (-high, -low) if high < np.inf else (-np.inf, 0.0)  # overflow
                if node == sums[_ONLY_SEED, lane]:
                    low = high = 0.0
            else:
                low = high = value * sums[_GAIN, lane] + sums[_SHIFT, lane]
                if filter.factor.size:
                    low, high = discounted(low, high, discount)
                if not high < bar:
                    low, high = score_bounds(allowance, value, sums[_WEIGHT, lane])
                    if filter.factor.size:
                        low, high = discounted(low, high, discount)
            if high < bar:
                batch.rest[lane] = max(batch.rest[lane], high)
            elif not batch.excluded[lane, node]:
                at = batch.found[lane]
                batch.nodes[lane, at], batch.low[lane, at], batch.high[lane, at] = node, low, high
                batch.found[lane] += 1
                raise_bar(batch.heaps[lane], low)


@inline
def _distance(
    fronts: Fronts,
    system: System,
    allowance: Allowance,
    sums: Floats,
    lane: int,
    row: int,
    component: int,
    value: float,
) -> tuple[float, float]:
    """Bounds on the distance to the node at a position, where G b is `value`."""
    weight, volume = sums[_WEIGHT, lane], system.structure.volume[component]
    own = weight * fronts.selected.diagonal[row]
    diagonals = own + sums[_DIAGONALS, lane]
    if allowance.measure == HITTING:
        time = volume * (own - value) + sums[_TIMES, lane] - weight * fronts.times[row]
        return hitting_bounds(
            allowance, time, volume * diagonals, weight * fronts.mean_time[component]
        )
    low, high = resistance_bounds(allowance, diagonals, value)
    return (low, high) if allowance.measure == RESISTANCE else (low * volume, high * volume)
