"""Ranked Katz and PPR columns: a sparse start, then sweeps in rounds until each list is proved.

A round solves for the residual that the last one left, so float32 limits no tolerance but those
near its own unit. What the sweeps cannot prove goes to conjugate gradients in float64.
"""

import math
from typing import NamedTuple

import numpy as np

from ...compiled import inline, kernel
from ...ragged import Ragged, take_seeds
from ...ranking import empty_lists
from ...records import UNIT, Filter, Flags, Lists, Offsets, Seeds, Tolerance
from ..operator import PRODUCTS, VISITS, Operator, Tally
from ..push import TOUCHED, WORK, Pusher, leave, relative_error, reset, touched_rows
from ..walk_columns import WalkLists, push_list, push_seeds
from ..walk_ranking import ListQueries, RankingSpace
from .colouring import Split
from .proof import (
    DRIFT,
    ERROR,
    FLOOR,
    GOAL,
    NORM,
    SCALE,
    Batch,
    account,
    new_batch,
    rank_lanes,
    screen,
    set_goals,
)
from .relaxation import RATE, SQUARE, Columns, advance, begin, check, new_columns
from .singles import SINGLE_UNIT, WIDTH, load, single_rows, store

FINEST_RTOL = 5e-6
"""Below this, rounding a column to float32 would take too much of the tolerance."""

_LEAST_FLOOR = 5e-4  # below this, a round in float32 gains too little
_ROUNDS = 6
_ROUGH = 0.03  # the share of ‖r‖ at which a column shows how small its k-th score is
_FINE = 1e-7  # the share of ‖r‖ below which a round would only iterate on its own rounding
_CAUTION = 0.7  # the last step's gain is a guess, and a second round costs more than a step
_PUSH_CALL = 100  # what a push costs besides its edges, in edges


class _Room(NamedTuple):
    columns: Columns
    batch: Batch


class SweptLists:
    """Lists for one matrix, whose operator is in its split's order. Safe to share."""

    def __init__(self, operator: Operator, split: Split) -> None:
        self.operator, self.split, self.plain = operator, split, WalkLists(operator)
        self._idle: list[_Room] = []

    def lists(
        self,
        measure: str,
        seeds: Seeds,
        filter: Filter,
        k: int,
        tolerance: Tolerance,
        budget: float,
        tally: Tally,
    ) -> Lists:
        """Push gets up to `budget` for each column, for as long as it proves lists."""
        operator, job = self.operator, (k, tolerance, budget, tally)
        if tolerance.rtol < FINEST_RTOL or operator.floor.min() < _LEAST_FLOOR:
            return self.plain.lists(measure, seeds, filter, *job)
        lists = empty_lists(seeds.indptr.size - 1, k)
        done, room = np.zeros(lists.length.size, np.bool_), self._room()
        with self.plain.borrowed(measure, filter.factor) as (space, pusher):
            queries = ListQueries(seeds, filter, tolerance, lists)
            _run(operator, self.split, queries, space, pusher, *room, budget, done, tally.counts)
        self._idle.append(room)
        if (left := np.flatnonzero(~done)).size:
            indptr, banned = Ragged(filter.banned_indptr, filter.banned).take(left)
            rules = filter._replace(banned_indptr=indptr, banned=banned)
            found = self.plain.lists(measure, take_seeds(seeds, left), rules, *job)
            for field, values in zip(lists, found, strict=True):
                field[left] = values
        return lists

    def _room(self) -> _Room:
        try:
            return self._idle.pop()
        except IndexError:
            size = self.operator.diagonal.size
            return _Room(new_columns(size), new_batch(self.operator, single_rows(size)))


@kernel
def _run(
    operator: Operator,
    split: Split,
    job: ListQueries,
    space: RankingSpace,
    pusher: Pusher,
    columns: Columns,
    batch: Batch,
    budget: float,
    done: Flags,
    counts: Offsets,
) -> None:
    """Write the lists that it marks `done`. It stops early if the sweeps mostly fail."""
    credit, waiting, coupled = 4, 0, not split.two_sided
    for query in range(done.size):
        first = operator.row[job.seeds.nodes[job.seeds.indptr[query]]]
        small = 200 * operator.size[operator.component[first]] < budget
        if budget and (small or credit > 0 or query % 64 == 0):
            done[query] = push_list(operator, job, space, pusher, query, budget, True) <= 1
            if not small:
                credit = min(credit + 3, 16) if done[query] else max(credit - 1, 0)
        else:
            push_seeds(operator, job.seeds, pusher, query)
            _push_cheap_rows(operator, pusher)
        if not done[query]:
            batch.queries[waiting] = query
            coupled |= _fill_lane(operator, split, job, space, pusher, columns, batch, waiting)
            waiting += 1
        counts[VISITS] += int(pusher.totals[WORK])
        reset(pusher)
        if waiting == WIDTH or (waiting and query == done.size - 1):
            begin(operator, split, columns, coupled)
            counts[PRODUCTS] += waiting * coupled // 2
            if (
                2 * _finish(operator, split, job, space, columns, batch, waiting, done, counts)
                > WIDTH
            ):
                return
            waiting, coupled = 0, not split.two_sided


@kernel
def _push_cheap_rows(operator: Operator, pusher: Pusher) -> None:
    """One more step at the touched rows, while that is cheaper than in lanes."""
    room = operator.indices.size // 32 + _PUSH_CALL
    for at in range(int(pusher.totals[TOUCHED])):
        row = pusher.touched[at]
        amount, cost = pusher.residual[row], operator.indptr[row + 1] - operator.indptr[row]
        if amount and cost + _PUSH_CALL <= room:
            room -= cost + _PUSH_CALL
            pusher.residual[row] = 0.0
            pusher.solution[row] += amount * operator.inverse[row]
            leave(operator, pusher, row, amount)


@kernel
def _fill_lane(
    operator: Operator,
    split: Split,
    job: ListQueries,
    space: RankingSpace,
    pusher: Pusher,
    columns: Columns,
    batch: Batch,
    lane: int,
) -> bool:
    """Move what push left into a clear lane. True if the first colour holds any residual.

    Nothing here is negative, so rounding to float32 changes each score by a share of itself.
    """
    seeds, query, facts = job.seeds, batch.queries[lane], batch.facts
    facts[FLOOR, lane] = 1.0
    for at in range(seeds.indptr[query], seeds.indptr[query + 1]):
        row = operator.row[seeds.nodes[at]]
        facts[FLOOR, lane] = min(facts[FLOOR, lane], operator.floor[operator.component[row]])
        if space.stays and job.filter.with_seeds:
            own = operator.inverse[row] if operator.degree[row] else 1 / space.stays
            pusher.solution[row] += seeds.weights[at] * own
    peak, coupled = 1e-200, False
    for row in touched_rows(pusher):
        peak = max(peak, pusher.solution[row], pusher.residual[row] * operator.inverse[row])
    facts[SCALE, lane] = math.ldexp(1.0, math.frexp(peak)[1] - 30)
    facts[ERROR, lane] = relative_error(pusher) + space.error + 1.01 * SINGLE_UNIT + 32 * UNIT
    facts[DRIFT, lane] = facts[NORM, lane] = 0.0
    enlarge = 1 / facts[SCALE, lane]
    for row in touched_rows(pusher):
        columns.rhs[row, lane] = pusher.residual[row] * operator.inverse[row] * enlarge
        coupled |= row < split.starts[1] and pusher.residual[row] != 0
        if pusher.solution[row]:
            batch.settled[row, lane] = pusher.solution[row] * enlarge
    _mark(operator, job, batch, lane, 1 << lane)
    return coupled


@inline
def _mark(operator: Operator, job: ListQueries, batch: Batch, lane: int, bit: int) -> None:
    """Set a lane's bit, or clear it with 0, where its query is barred and where it reaches."""
    seeds, filter, query, others = job.seeds, job.filter, batch.queries[lane], ~(1 << lane)
    for at in range(seeds.indptr[query], seeds.indptr[query + 1]):
        row = operator.row[seeds.nodes[at]]
        part = operator.component[row]
        batch.reached[part] = batch.reached[part] & others | bit
        if not filter.with_seeds:
            batch.barred[row] = batch.barred[row] & others | bit
    for at in range(filter.banned_indptr[query], filter.banned_indptr[query + 1]):
        row = operator.row[filter.banned[at]]
        batch.barred[row] = batch.barred[row] & others | bit


@kernel
def _finish(
    operator: Operator,
    split: Split,
    job: ListQueries,
    space: RankingSpace,
    columns: Columns,
    batch: Batch,
    lanes: int,
    done: Flags,
    counts: Offsets,
) -> int:
    """After begin(): go on until each list is good, and clear the lanes. Returns how many fail."""
    facts, state, limit = batch.facts, columns.state, job.tolerance.max_iterations
    live, failed, start = (1 << lanes) - 1, lanes, np.sqrt(state[SQUARE])
    facts[GOAL] = _ROUGH * start
    steps = _iterate(split, columns, batch, live, limit - 1, True)
    count = screen(operator, job, space, columns, batch, live)
    set_goals(split, job, space, columns, batch, count)
    for attempt in range(_ROUNDS):
        for lane in range(lanes):
            facts[GOAL, lane] = max(facts[GOAL, lane] * _CAUTION, _FINE * start[lane])
        steps += _iterate(split, columns, batch, live, limit - 1 - steps, False) + 1
        check(operator, split, columns)
        for lane in range(lanes):
            account(operator, split, columns, batch, lane)
            if not facts[NORM, lane] < 1e100 * batch.root_volume:
                live &= ~(1 << lane)
        count = screen(operator, job, space, columns, batch, live)
        shortfalls = rank_lanes(operator, split, job, space, columns, batch, count, live)
        for lane in range(lanes):
            if live >> lane & 1 and (shortfalls[lane] <= 1 or steps >= limit):
                done[batch.queries[lane]] = True
                failed -= 1
            if done[batch.queries[lane]] or facts[NORM, lane] < 2 * facts[DRIFT, lane]:
                live &= ~(1 << lane)
            facts[GOAL, lane] = facts[NORM, lane] / min(1.5 * shortfalls[lane] + 1, 1e4)
        if not live or attempt == _ROUNDS - 1:
            break
        for row in range(np.uint64(len(batch.settled))):
            store(batch.settled, row, load(batch.settled, row) + load(columns.solution, row))
        begin(operator, split, columns, True)
        counts[PRODUCTS] += lanes // 2
        start = np.sqrt(state[SQUARE])
    counts[PRODUCTS] += lanes * steps
    for lane in range(lanes):
        _mark(operator, job, batch, lane, 0)
    for row in range(np.uint64(len(batch.settled))):
        store(batch.settled, row, 0.0)
        store(columns.rhs, row, 0.0)
    return failed


@kernel
def _iterate(
    split: Split, columns: Columns, batch: Batch, live: int, limit: int, rough: bool
) -> int:
    """Step until the live lanes meet their goals or, unless `rough`, will with the check's step."""
    state = columns.state
    for steps in range(limit):
        busy = False
        for lane in range(WIDTH):
            square = state[SQUARE, lane] * (
                1.0 if rough and state[RATE, lane] else state[RATE, lane]
            )
            busy |= live >> lane & 1 and batch.facts[GOAL, lane] ** 2 < square < np.inf
        if not busy:
            return steps
        advance(split, columns, rough)
    return max(limit, 0)
