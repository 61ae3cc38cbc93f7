"""From sixteen checked columns to ranked lists. docs/methods.md derives every bound here.

A lane's column is (settled + x + G r) × unit. One pass screens every row by the norm of r, and
the few rows that pass take a last step of their own, which is far more exact.
"""

from typing import NamedTuple

import numpy as np

from ...compiled import inline, kernel, wide
from ...ranking import raise_bar, rank_scores
from ...records import Adjacency, Floats, Nodes, Offsets
from ..operator import Operator
from ..walk_ranking import ListQueries, RankingSpace
from .colouring import Split
from .relaxation import FIRST, OTHERS, SIZE, Columns, gather
from .singles import (
    SINGLE_TINY,
    SINGLE_UNIT,
    WIDTH,
    Singles,
    at_least,
    double,
    fma,
    load,
    single_rows,
    store,
)

# Rows of Batch.facts. SCALE is a power of two, by which the lane's vectors have been divided.
# ERROR is relative, and DRIFT the norm of all rounding that is not. NORM bounds ‖r‖ + DRIFT.
SCALE, FLOOR, ERROR, DRIFT, NORM, BAR, GOAL = range(7)
# The last step: its length, and its error for a unit of spread at a row of each side.
_LENGTH, _FIRST_SIDE, _OTHER_SIDE, _RADIUS, _VALUES = range(7, 12)

_ROOM = 0.999  # a bar stands this far below the k-th best, so that no rounding can bridge the gap
_MARGIN = 1 + 2e-6  # covers rounding to float32, and sums of up to 2³¹ terms in float64


class Batch(NamedTuple):
    """The state of up to sixteen queries. A mask has a bit for each lane."""

    queries: Offsets  # by lane
    facts: Floats
    settled: Singles  # by row and lane: what pushes and earlier rounds found
    barred: np.ndarray  # by row: a mask of the lanes that exclude it
    reached: np.ndarray  # by component: a mask of the lanes with a seed in it
    rows: Nodes  # those that passed the screen, with a mask for each
    masks: np.ndarray
    root_volume: float  # at least √Σ diag


def new_batch(operator: Operator) -> Batch:
    size = operator.diagonal.size
    return Batch(
        np.zeros(WIDTH, np.int64),
        np.ones((_VALUES + 1, WIDTH)),
        single_rows(size),
        np.zeros(size, np.uint16),
        np.zeros(operator.size.size, np.uint16),
        np.empty(size, np.int32),
        np.empty(size, np.uint16),
        float(np.sqrt(operator.diagonal.sum()) * _MARGIN),
    )


@inline
def _leftovers(split: Split, floor: float) -> tuple[float, float, float]:
    """A length ω, and bounds on the norm of G − ω within one side and across the two."""
    radius = 1 - floor
    length = 1 / (floor * (2 - floor))
    across = radius * length + 1e-15 * length
    if split.two_sided:
        return (length + 1) / 2, (length - 1) / 2 + 1e-15 * length, across
    return length, across, across


@kernel
def account(operator: Operator, split: Split, columns: Columns, batch: Batch) -> None:
    """After check(): add this round's rounding to each lane's facts, and bound what is left."""
    facts, state, underflow = batch.facts, columns.state, 8 * SINGLE_TINY * batch.root_volume
    for lane in range(WIDTH):
        first = np.sqrt(state[FIRST, lane]) * _MARGIN
        others = np.sqrt(state[OTHERS, lane]) * _MARGIN
        norm = np.sqrt(first * first + others * others)
        drift = 4 * operator.product_error * np.sqrt(state[SIZE, lane]) + underflow
        # The last term covers r in float32, the sums of the last step, and x once it is settled.
        facts[DRIFT, lane] = (facts[DRIFT, lane] + drift + 8 * SINGLE_UNIT * norm) * _MARGIN
        facts[ERROR, lane] += 1.01 * SINGLE_UNIT
        facts[NORM, lane] = norm + facts[DRIFT, lane]
        facts[_LENGTH, lane], within, across = _leftovers(split, facts[FLOOR, lane])
        facts[_FIRST_SIDE, lane] = within * others + across * first
        facts[_OTHER_SIDE, lane] = within * first + across * others
        if not split.two_sided:
            facts[_FIRST_SIDE, lane] = facts[_OTHER_SIDE, lane] = across * norm


@kernel
def screen(
    operator: Operator,
    job: ListQueries,
    space: RankingSpace,
    columns: Columns,
    batch: Batch,
    live: int,
) -> int:
    """Set each live lane's BAR, and note every listable row that may reach it. Returns how many."""
    facts, scale, root, allowed = batch.facts, space.scale, space.root, job.filter.allowed
    heaps = np.full((WIDTH, job.lists.nodes.shape[1]), -np.inf)
    least = job.filter.min_score * _ROOM if job.filter.min_score > 0 else -np.inf
    for lane in range(WIDTH):
        facts[BAR, lane] = least if live >> lane & 1 else np.inf
        facts[_RADIUS, lane] = facts[NORM, lane] / facts[FLOOR, lane] * _MARGIN
    count = 0
    for row in range(np.uint64(scale.size)):
        if not allowed[np.uint32(operator.node[row])]:
            continue
        value = double(load(batch.settled, row)) + load(columns.solution, row)
        high = fma(load(facts, _RADIUS), root[row], value) * scale[row] * load(facts, SCALE)
        mask = at_least(high, load(facts, BAR))
        if mask:
            mask &= live & batch.reached[operator.component[row]] & ~wide(batch.barred[row])
            if mask:
                batch.rows[count], batch.masks[count] = row, mask
                count += 1
                low = fma(load(facts, _RADIUS), -root[row], value) * scale[row] * load(facts, SCALE)
                store(facts, _VALUES, low * _ROOM)
                _raise_bars(facts, heaps, mask)
    return count


@inline
def _raise_bars(facts: Floats, heaps: Floats, mask: int) -> None:
    for lane in range(WIDTH):
        if mask >> lane & 1:
            facts[BAR, lane] = max(facts[BAR, lane], raise_bar(heaps[lane], facts[_VALUES, lane]))


@inline
def _contending(space: RankingSpace, columns: Columns, batch: Batch, at: int) -> int:
    """The lanes in which a screened row still reaches the final bar. Notes its value in each."""
    row, facts = batch.rows[at], batch.facts
    value = double(load(batch.settled, row)) + load(columns.solution, row)
    store(facts, _VALUES, value)
    high = fma(load(facts, _RADIUS), space.root[row], value) * space.scale[row] * load(facts, SCALE)
    return batch.masks[at] & at_least(high, load(facts, BAR))


@kernel
def set_goals(
    split: Split, job: ListQueries, space: RankingSpace, columns: Columns, batch: Batch, count: int
) -> None:
    """After a screen of rough columns: guess the ‖r‖ at which each list will be proved."""
    facts, (rtol, atol, _) = batch.facts, job.tolerance
    store(facts, GOAL, np.inf)
    for at in range(count):
        row, mask = batch.rows[at], _contending(space, columns, batch, at)
        for lane in range(WIDTH if mask else 0):
            if mask >> lane & 1:
                _, within, across = _leftovers(split, facts[FLOOR, lane])
                unit = space.scale[row] * facts[SCALE, lane]
                radius = split.spread[row] * (within if row < split.starts[1] else across) * unit
                goal = max(atol, rtol * facts[_VALUES, lane] * unit) / 4 / radius
                facts[GOAL, lane] = goal if goal < facts[GOAL, lane] else facts[GOAL, lane]


@kernel
def rank_lanes(
    operator: Operator,
    split: Split,
    job: ListQueries,
    space: RankingSpace,
    columns: Columns,
    batch: Batch,
    count: int,
    live: int,
) -> Floats:
    """After a screen of checked columns: write each live lane's list. Returns their shortfalls."""
    facts, whole = batch.facts, Adjacency(operator.indptr, operator.indices, operator.weights)
    kept = 0
    for at in range(count):
        batch.rows[kept], batch.masks[kept] = batch.rows[at], _contending(space, columns, batch, at)
        kept += batch.masks[kept] != 0
    values = np.empty((kept, WIDTH))
    for at in range(kept):
        row = batch.rows[at]
        beside = gather(
            whole, row, operator.coupling * operator.inverse[row], columns.rhs, double(0)
        )
        value = double(load(batch.settled, row)) + load(columns.solution, row)
        store(values, at, fma(beside, load(facts, _LENGTH), value + load(columns.rhs, row)))
    shortfalls = np.zeros(WIDTH)
    for lane in range(WIDTH):
        if live >> lane & 1:
            shortfalls[lane] = _rank_lane(operator, split, job, space, batch, values, lane)
    return shortfalls


@inline
def _score_bounds(
    split: Split, space: RankingSpace, facts: Floats, lane: int, row: int, value: float
) -> tuple[float, float]:
    side = facts[_FIRST_SIDE if row < split.starts[1] else _OTHER_SIDE, lane]
    radius = split.spread[row] * side + space.root[row] * facts[DRIFT, lane] / facts[FLOOR, lane]
    radius, error = radius * _MARGIN, facts[ERROR, lane]
    low = (value - radius) * space.scale[row] * facts[SCALE, lane] * (1 - error)
    high = (value + radius) * space.scale[row] * facts[SCALE, lane] / (1 - error)
    return max(low - space.underflow, 0.0), high + space.underflow


@kernel
def _rank_lane(
    operator: Operator,
    split: Split,
    job: ListQueries,
    space: RankingSpace,
    batch: Batch,
    values: Floats,
    lane: int,
) -> float:
    facts, count = batch.facts, 0
    for at in range(len(values)):
        if batch.masks[at] >> lane & 1:
            row = batch.rows[at]
            low, high = _score_bounds(split, space, facts, lane, row, values[at, lane])
            space.nodes[count], space.low[count], space.high[count] = operator.node[row], low, high
            count += 1
    rest = facts[BAR, lane]
    if rest > -np.inf:
        rest = max(rest, 0.0) / (1 - facts[ERROR, lane]) + space.underflow
    nodes, lows, highs = space.nodes[:count], space.low[:count], space.high[:count]
    least, query = job.filter.min_score, batch.queries[lane]
    return rank_scores(nodes, lows, highs, rest, least, job.tolerance, job.lists, query)
