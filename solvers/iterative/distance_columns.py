"""Ranked resistance, commute and hitting columns without an index.

For seeds s with weights ω that sum to W, and y = G Σ ω e_s,

    Σ ω resistance(s, t) = Σ ω G[s,s] + W G[t,t] − 2 y[t]
    Σ ω hitting(s, t)    = Σ ω h[s] + W (vol G[t,t] − h[t]) − vol y[t].

One solve gives y, and G[t,t] ≥ 1/d[t] + y[t]² / Σ ω y[s] then rules out nearly every node. Where
no hubs stand out, `Diagonals.least` does that. MMQ bounds the diagonals of the rest, most promising
first, until the list is proved or plainly will not be.
"""

from typing import NamedTuple

import numpy as np

from ..intervals import around, minus, not_negative, plus, take, times, widened
from ..names import COMMUTE, HITTING
from ..ragged import take_seeds
from ..ranking import empty_lists, rank
from ..records import UNIT, Bounds, Filter, Floats, Lists, Nodes, Seeds, Tolerance
from .diagonals import Diagonals
from .entries import Solved, in_lanes

CANDIDATE_BUDGET = 4096
"""The most diagonals that one column may ask for, beyond twice its length."""

FAIR_TRY = 128
"""After so many of those, a column stops if it is plain that the budget will not do."""

FEW_HUBS = 64
"""With more than this, a job pays one more solve for `Diagonals.least`."""

# Differences of entries cancel, so a column that misses its tolerance is solved again, finer.
_ACCURACIES = (1 / 16, 1e-4, 1e-7)
_USELESS = 0.01  # a solve that ends short of its goal, with this share of error, proves no list
_TOKEN_STEPS = 64  # for each diagonal of a useless column, which then lists its first candidates


def count_hubs(degree: Floats) -> int:
    """How many nodes the first bound on G[t,t] can hardly tell from the one of largest degree."""
    return int(np.count_nonzero(3 * degree >= degree.max(initial=0.0)))


class _Column(NamedTuple):
    """One query's score is base + slope × G[t,t] − pull, for its candidates t, best first."""

    rows: Nodes
    base: Bounds
    slope: Bounds
    pull: Bounds
    least: Floats  # a lower bound on each score; one entry more, for all other nodes
    itself: int  # the row of a lone seed, whose score is exactly 0; or −1
    effort: Tolerance  # for its diagonals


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
            cut_short, columns = solved.out_of_steps(), {}
            efforts = [
                _effort(solved, lane, take_seeds(batch, np.array([lane])), rtol)
                for lane in range(queries.size)
            ]
            _fill_lanes(diagonals, efforts, np.split(operator.row[batch.nodes], batch.indptr[1:-1]))
            for lane, query in enumerate(queries):
                job = measure, seeds, filter, query, k
                columns[query] = _candidates(diagonals, solved, lane, *job, efforts[lane])
            too_wide = _prove(diagonals, columns, tolerance, lists)
            again += list(np.setdiff1d(too_wide, queries[cut_short[: queries.size]]))
        pending = np.array(sorted(again), np.int64)
    return lists


def _effort(solved: Solved, lane: int, seeds: Seeds, rtol: float) -> Tolerance:
    energy = _total(seeds.weights, solved.at(solved.operator.row[seeds.nodes], lane))
    useless = solved.out_of_steps()[lane] and not energy.upper <= (1 + _USELESS) * energy.lower
    return Tolerance(rtol, 0.0, min(solved.limit, _TOKEN_STEPS) if useless else solved.limit)


def _fill_lanes(diagonals: Diagonals, efforts: list[Tolerance], rows: list[Nodes]) -> None:
    """Bound the diagonals of several queries together, so that they share each product."""
    for effort in set(efforts):
        alike = [some for some, own in zip(rows, efforts, strict=True) if own == effort]
        diagonals.at(np.concatenate(alike), effort)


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
    effort: Tolerance,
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
    if measure == HITTING or count_hubs(operator.degree[rows]) > FEW_HUBS:
        least_own = np.fmax(least_own, diagonals.least[rows])
    if measure == HITTING:
        base, slope = _total(weights, take(diagonals.to_hub, seed_rows)), times(weight, volume)
        pull = plus(times(volume, column), times(weight, take(diagonals.to_hub, rows)))
    else:
        factor = volume if measure == COMMUTE else around(1.0)
        base = times(factor, _total(weights, diagonals.at(seed_rows, effort)))
        slope, pull = times(factor, weight), times(plus(factor, factor), column)
    least = _score(base, slope, around(least_own), pull).lower

    count = min(rows.size, 2 * k + CANDIDATE_BUDGET * (effort.max_iterations == solved.limit))
    best = np.argpartition(least, count)[: count + 1] if count < rows.size else np.arange(count)
    best = best[np.argsort(least[best], kind="stable")]
    least = np.append(least[best], np.inf)[: count + 1]
    itself = int(seed_rows[0]) if seed_rows.size == 1 else -1
    return _Column(rows[best[:count]], base, slope, take(pull, best[:count]), least, itself, effort)


def _score(base: Bounds, slope: Bounds, own: Bounds, pull: Bounds) -> Bounds:
    with np.errstate(invalid="ignore"):
        return not_negative(minus(plus(base, times(slope, own)), pull))


def _prove(
    diagonals: Diagonals,
    columns: dict[int, _Column],
    tolerance: Tolerance,
    lists: Lists,
) -> list[int]:
    """Rank ever more candidates. Returns the queries whose intervals are still too wide."""
    first = count = 2 * lists.nodes.shape[1]
    too_wide = []
    while columns:
        efforts = [column.effort for column in columns.values()]
        _fill_lanes(diagonals, efforts, [column.rows[:count] for column in columns.values()])
        for query, column in list(columns.items()):
            rows = column.rows[:count]
            pull = take(column.pull, np.arange(rows.size))
            own = diagonals.at(rows, column.effort)
            lower, upper = _score(column.base, column.slope, own, pull)
            upper[rows == column.itself] = 0.0
            nodes, rest = diagonals.operator.node[rows], column.least[rows.size]
            shortfall = rank(nodes, -upper, -lower, -rest, -1.0, tolerance, lists, query)
            listed = slice(query, query + 1), slice(lists.length[query])
            last = lists.lower[listed].max(initial=0.0)
            hopeless = count >= first + FAIR_TRY and column.least[-1] < last
            useless = own.upper > (1 + _USELESS + column.effort.rtol) * own.lower
            if 2 * useless.sum() > rows.size:
                del columns[query]
            elif hopeless or rows.size == column.rows.size or rest > lists.upper[listed].max():
                del columns[query]
                if shortfall > 1 and rest > last:
                    too_wide.append(query)
        count += count // 2 + 1
    return too_wide
