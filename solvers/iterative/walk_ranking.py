"""Bounds on every entry of a Katz or PPR column, from push or from lane CG, ranked into a list."""

from typing import NamedTuple

import numpy as np

from ..compiled import kernel
from ..names import PPR
from ..ranking import mark_excluded, raise_bar, rank_scores
from ..records import FACTOR_ERROR, UNIT, Filter, Flags, Floats, Lists, Nodes, Seeds, Tolerance
from ..vectors import LANES, at_least, fma, load, vabs
from .conjugate import NORM, RATIO, LaneSystem
from .operator import Operator
from .push import PEAK, TOUCHED, UNDERFLOW, Pusher, relative_error
from .walk_pairs import walk_scale


class ListQueries(NamedTuple):
    seeds: Seeds
    filter: Filter
    tolerance: Tolerance
    lists: Lists


class RankingSpace(NamedTuple):
    """What ranking a column needs. The first four are by row, and in units of the score."""

    scale: Floats
    tail: Floats  # at least w − u/diag
    sway: Floats  # at least 1 / (floor × √diag)
    own: Floats  # a seed's walk of length zero, where it counts
    root: Floats  # by row: 1 / √diag
    loosest: Nodes  # the rows, by falling tail
    stays: float  # the share of a walk of length zero: 1 − β for PPR, and 0 for Katz
    error: float  # of the discount
    underflow: float
    excluded: Flags  # by node
    reachable: Flags  # by component
    nodes: Nodes
    low: Floats
    high: Floats
    screens: Floats  # by lane: a score that k nodes are known to pass by far, or zero
    passed: np.ndarray  # by row: a bit for each lane whose screen it may reach


def new_space(operator: Operator, measure: str, factor: Floats) -> RankingSpace:
    size, scale = operator.diagonal.size, walk_scale(operator, measure)
    if factor.size:
        scale *= factor[operator.node]
    tail = operator.witness * (1 + 16 * UNIT) - operator.inverse / operator.reach
    root = np.sqrt(operator.inverse)
    sway = root / operator.floor[operator.component]
    return RankingSpace(
        scale,
        tail * scale,
        sway * scale * (1 + 16 * UNIT),
        np.zeros(size),
        root,
        np.argsort(-tail * scale).astype(np.int32),
        1 - operator.coupling if measure == PPR else 0.0,
        1.01 * FACTOR_ERROR if factor.size else 0.0,
        UNDERFLOW * float(scale.max()),
        np.zeros(size, np.bool_),
        np.zeros(operator.size.size, np.bool_),
        np.empty(size, np.int32),
        np.empty(size),
        np.empty(size),
        np.zeros(LANES),
        np.empty(size, np.uint8),
    )


@kernel
def mark(operator: Operator, job: ListQueries, space: RankingSpace, query: int, value: bool) -> int:
    """Set or clear the query's exclusions and components. Returns how many nodes it reaches."""
    mark_excluded(space.excluded, job.seeds, job.filter, query, value)
    reached = 0
    for at in range(job.seeds.indptr[query], job.seeds.indptr[query + 1]):
        node = job.seeds.nodes[at]
        row = operator.row[node]
        stays = 1.0 if space.stays and operator.degree[row] == 0 else space.stays
        factor = job.filter.factor[node] if job.filter.factor.size else 1.0
        space.own[row] = job.seeds.weights[at] * stays * factor if value else 0.0
        part = operator.component[row]
        reached += operator.size[part] * (not space.reachable[part])
        space.reachable[part] = value
    return reached


@kernel
def rank_pushed(
    operator: Operator,
    job: ListQueries,
    space: RankingSpace,
    pusher: Pusher,
    query: int,
    reached: int,
    everyone: bool,
) -> float:
    """Rank the touched nodes, or all. One bound covers the untouched."""
    solution, residual, seen, touched, _, totals = pusher
    peak, error = totals[PEAK] * (1 + 16 * UNIT), relative_error(pusher) + space.error
    heap = np.full(job.lists.nodes.shape[1], -np.inf)
    rest, count = -np.inf, 0
    if totals[TOUCHED] < reached and not everyone:
        at = 0
        while seen[space.loosest[at]]:
            at += 1
        rest = space.tail[space.loosest[at]] * peak * (1 + error) + space.underflow
    for at in range(seen.size if everyone else int(totals[TOUCHED])):
        row = at if everyone else touched[at]
        node = operator.node[row]
        listable = job.filter.allowed[node] and not space.excluded[node]
        if listable and space.reachable[operator.component[row]]:
            known = (solution[row] + residual[row] * operator.inverse[row]) * space.scale[row]
            known += space.own[row]
            high = (known + space.tail[row] * peak) * (1 + error) + space.underflow
            if operator.degree[row] == 0:
                high = known * (1 + error)
            if high < max(heap[0], job.filter.min_score):
                rest = max(rest, high)
            else:
                low = max(known * (1 - error) - space.underflow, 0.0)
                space.nodes[count], space.low[count], space.high[count] = node, low, high
                raise_bar(heap, low)
                count += 1
    nodes, lows, highs = space.nodes[:count], space.low[:count], space.high[:count]
    least = job.filter.min_score
    return rank_scores(nodes, lows, highs, rest, least, job.tolerance, job.lists, query)


@kernel
def screen(space: RankingSpace, columns: LaneSystem) -> None:
    """After check(): one pass for all lanes, so that ranking each need read only a few rows."""
    norm, screens = load(columns.state, NORM), load(space.screens, 0)
    for row in range(np.uint64(space.scale.size)):
        value = load(columns.solution, row) * space.scale[row]
        space.passed[row] = at_least(fma(norm, space.sway[row], vabs(value)), screens)


@kernel
def rank_solved(
    operator: Operator,
    job: ListQueries,
    space: RankingSpace,
    columns: LaneSystem,
    lane: int,
    query: int,
) -> float:
    mark(operator, job, space, query, True)
    norm, ratio = columns.state[NORM, lane], columns.state[RATIO, lane] * (1 + 16 * UNIT)
    # Each seed's spread is one push, and scaling and adding round a few times more.
    error = 12 * UNIT * (job.seeds.indptr[query + 1] - job.seeds.indptr[query] + 1) + space.error
    heap = np.full(job.lists.nodes.shape[1], -np.inf)
    solution, scale, sway, witness = columns.solution, space.scale, space.sway, operator.witness
    passed, bar, count = space.passed, job.filter.min_score, 0
    rest = 1.01 * space.screens[lane] + space.underflow if space.screens[lane] else -np.inf
    for node in job.seeds.nodes[job.seeds.indptr[query] : job.seeds.indptr[query + 1]]:
        passed[operator.row[node]] |= 1 << lane
    for row in range(np.uint64(scale.size)):
        if not passed[row] >> lane & 1:
            continue
        value = solution[row, lane] * scale[row]
        radius = min(norm * sway[row], ratio * witness[row] * scale[row])
        radius += error * (abs(value) + space.own[row] + radius) + space.underflow
        value += space.own[row]
        if operator.degree[row] == 0:
            value, radius = space.own[row], error * space.own[row]
        elif not radius < np.inf:
            value, radius = 0.0, np.inf
        if value + radius <= rest:
            continue
        node = operator.node[row]
        listable = job.filter.allowed[node] and not space.excluded[node]
        if listable and space.reachable[operator.component[row]]:
            if value + radius < bar:
                rest = value + radius
            else:
                low = max(value - radius, 0.0)
                space.nodes[count], space.low[count], space.high[count] = node, low, value + radius
                bar = max(bar, raise_bar(heap, low))
                count += 1
    mark(operator, job, space, query, False)
    nodes, lows, highs = space.nodes[:count], space.low[:count], space.high[:count]
    least = job.filter.min_score
    return rank_scores(nodes, lows, highs, rest, least, job.tolerance, job.lists, query)
