"""Ranked resistance, commute and hitting columns without an index.

For seeds s with weights ω that sum to W, and y = G Σ ω e_s,

    Σ ω resistance(s, t) = Σ ω G[s,s] + W G[t,t] − 2 y[t]
    Σ ω hitting(s, t)    = Σ ω h[s] + W (vol G[t,t] − h[t]) − vol y[t].

One solve gives y, and G[t,t] ≥ 1/d[t] + y[t]² / Σ ω y[s] then rules out nearly every node. MMQ
bounds the diagonals of the rest, most promising first, until the list is proved or the budget
is spent. They are mostly the same hubs for every source, so they are kept.
"""

import threading
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..intervals import around, minus, not_negative, plus, take, times, widened
from ..names import COMMUTE, HITTING
from ..ragged import take_seeds
from ..ranking import empty_lists, rank
from ..records import UNIT, Bounds, Filter, Floats, Lists, Nodes, Seeds, Tolerance
from .distance_pairs import resistance_bounds
from .entries import Solved, in_lanes, times_to_hub
from .operator import Operator, Tally

CANDIDATE_BUDGET = 4096
"""The most diagonals that one column may ask for, beyond twice its length."""

# Differences of entries cancel, so a column that misses its tolerance is solved again, finer.
_ACCURACIES = (1 / 16, 1e-4, 1e-7)


class Diagonals:
    """G[t,t] and h, remembered. A value depends on its key alone, never on who asked first."""

    def __init__(self, operator: Operator, max_iterations: int, tally: Tally) -> None:
        self.operator, self.limit, self.tally = operator, max_iterations, tally
        self._known: dict[float, Bounds] = {}
        self._lock = threading.Lock()

    def at(self, rows: Nodes, rtol: float) -> Bounds:
        operator = self.operator
        with self._lock:
            if rtol not in self._known:
                self._known[rtol] = Bounds(*np.full((2, operator.diagonal.size), np.nan))
                self._known[rtol].lower[operator.ground] = 0.0
                self._known[rtol].upper[operator.ground] = 0.0
            known = self._known[rtol]
            missing = np.unique(rows[np.isnan(known.upper[rows])])
        if missing.size:
            hubs, tolerance = operator.ground[operator.component[missing]], (rtol, 0.0, self.limit)
            found = resistance_bounds(operator, missing, hubs, Tolerance(*tolerance), self.tally)
            with self._lock:
                known.lower[missing], known.upper[missing] = found
        return take(known, rows)

    @cached_property
    def to_hub(self) -> Bounds:
        return times_to_hub(self.operator, self.limit, self.tally)


class _Column(NamedTuple):
    """One query's score is base + slope × G[t,t] − pull, for its candidates t, best first."""

    rows: Nodes
    base: Bounds
    slope: Bounds
    pull: Bounds
    least: Floats  # a lower bound on each score; one entry more, for all other nodes
    itself: int  # the row of a lone seed, whose score is exactly 0; or −1


def distance_lists(
    diagonals: Diagonals, measure: str, seeds: Seeds, filter: Filter, k: int, tolerance: Tolerance
) -> Lists:
    operator = diagonals.operator
    lists = empty_lists(seeds.indptr.size - 1, k)
    solved = Solved(operator, tolerance.max_iterations, diagonals.tally)
    seed_rows, starts = operator.row[seeds.nodes], seeds.indptr[:-1]
    parts = operator.component[seed_rows]
    # Seeds in two components are together infinitely far from every node.
    lists.proved[:] = np.minimum.reduceat(parts, starts) != np.maximum.reduceat(parts, starts)
    pending = np.flatnonzero(~lists.proved)
    size = np.add.reduceat(seeds.weights * np.sqrt(operator.inverse[seed_rows]), starts)
    for accuracy in _ACCURACIES:
        rtol, again = max(tolerance.rtol * accuracy, 1e-14), []
        for queries in in_lanes(pending):
            norm = rtol * operator.floor[parts[starts[queries]]] * size[queries] / 2
            batch = take_seeds(seeds, queries)
            solved.seed_sets(batch, norm)
            diagonals.at(operator.row[batch.nodes], rtol)  # together, they fill the lanes
            columns = {
                query: _candidates(diagonals, solved, lane, measure, seeds, filter, query, k, rtol)
                for lane, query in enumerate(queries)
            }
            again += _prove(diagonals, columns, rtol, tolerance, lists)
        pending = np.array(sorted(again), np.int64)
    return lists


def _total(weights: Floats, terms: Bounds) -> Bounds:
    sums = Bounds((weights * terms.lower).sum(), (weights * terms.upper).sum())
    return widened(sums, (weights.size + 1) * UNIT)


def _candidates(
    diagonals: Diagonals,
    solved: Solved,
    lane: int,
    measure: str,
    seeds: Seeds,
    filter: Filter,
    query: int,
    k: int,
    rtol: float,
) -> _Column:
    operator = diagonals.operator
    own = slice(*seeds.indptr[query : query + 2])
    seed_rows, weights = operator.row[seeds.nodes[own]], seeds.weights[own]
    part = operator.component[seed_rows[0]]
    listable = filter.allowed[operator.node] & (operator.component == part)
    listable[seed_rows] &= filter.with_seeds
    listable[operator.row[filter.banned[slice(*filter.banned_indptr[query : query + 2])]]] = False
    rows = np.flatnonzero(listable).astype(np.int32)

    column, volume = solved.at(rows, lane), around(operator.volume[part], 6)
    weight = _total(weights, around(np.ones(weights.size)))
    energy = _total(weights, solved.at(seed_rows, lane))
    least_own = column.lower / energy.upper * column.lower + operator.inverse[rows]
    # The bound needs a node where the right side is zero: no seed, and not the hub.
    exempt = np.isin(rows, np.append(seed_rows, operator.ground[part]), kind="table")
    least_own = np.where(exempt, 0.0, least_own * (1 - 16 * UNIT))
    if measure == HITTING:
        base, slope = _total(weights, take(diagonals.to_hub, seed_rows)), times(weight, volume)
        pull = plus(times(volume, column), times(weight, take(diagonals.to_hub, rows)))
    else:
        factor = volume if measure == COMMUTE else around(1.0)
        base = times(factor, _total(weights, diagonals.at(seed_rows, rtol)))
        slope, pull = times(factor, weight), times(plus(factor, factor), column)
    least = _score(base, slope, around(least_own), pull).lower

    count = min(rows.size, 2 * k + CANDIDATE_BUDGET)
    best = np.argpartition(least, count)[: count + 1] if count < rows.size else np.arange(count)
    best = best[np.argsort(least[best], kind="stable")]
    least = np.append(least[best], np.inf)[: count + 1]
    itself = int(seed_rows[0]) if seed_rows.size == 1 else -1
    return _Column(rows[best[:count]], base, slope, take(pull, best[:count]), least, itself)


def _score(base: Bounds, slope: Bounds, own: Bounds, pull: Bounds) -> Bounds:
    with np.errstate(invalid="ignore"):
        return not_negative(minus(plus(base, times(slope, own)), pull))


def _prove(
    diagonals: Diagonals,
    columns: dict[int, _Column],
    rtol: float,
    tolerance: Tolerance,
    lists: Lists,
) -> list[int]:
    """Rank ever more candidates. Returns the queries whose intervals are still too wide."""
    count, too_wide = 2 * lists.nodes.shape[1], []
    while columns:
        diagonals.at(np.concatenate([column.rows[:count] for column in columns.values()]), rtol)
        for query, column in list(columns.items()):
            rows = column.rows[:count]
            pull = take(column.pull, np.arange(rows.size))
            lower, upper = _score(column.base, column.slope, diagonals.at(rows, rtol), pull)
            upper[rows == column.itself] = 0.0
            nodes, rest = diagonals.operator.node[rows], column.least[rows.size]
            shortfall = rank(nodes, -upper, -lower, -rest, -1.0, tolerance, lists, query)
            listed = slice(query, query + 1), slice(lists.length[query])
            if rows.size == column.rows.size or rest > lists.upper[listed].max():
                del columns[query]
                if shortfall > 1 and rest > lists.lower[listed].max(initial=0.0):
                    too_wide.append(query)
        count += count // 2 + 1
    return too_wide
