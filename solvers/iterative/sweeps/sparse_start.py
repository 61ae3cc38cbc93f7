"""The first steps of a column, taken by push while they are sparse, and its move into a lane."""

import math

from ...compiled import kernel
from ...records import UNIT, Flags, Offsets
from ..operator import VISITS, Operator
from ..push import TOUCHED, WORK, Pusher, leave, relative_error, reset, touched_rows
from ..walk_columns import push_list, push_seeds
from ..walk_ranking import ListQueries, RankingSpace
from .colouring import Split
from .proof import DRIFT, ERROR, FLOOR, NORM, SCALE, Batch
from .relaxation import Columns
from .singles import SINGLE_UNIT, WIDTH

_PUSH_CALL = 100  # what a push costs besides its edges, in edges


@kernel
def fill_lanes(
    operator: Operator,
    split: Split,
    job: ListQueries,
    space: RankingSpace,
    pusher: Pusher,
    columns: Columns,
    batch: Batch,
    budget: float,
    query: int,
    credit: int,
    done: Flags,
    counts: Offsets,
) -> tuple[int, int, int, bool]:
    """Start queries until the lanes are full, and mark `done` those that push alone proves.

    Push gets its budget in a small component, and elsewhere while it has credit, which it earns by
    proving lists. Returns the next query, the credit, the lanes in use and begin()'s `coupled`.
    """
    lanes, coupled = 0, not split.two_sided
    while lanes < WIDTH and query < done.size:
        first = operator.row[job.seeds.nodes[job.seeds.indptr[query]]]
        small = 50 * operator.size[operator.component[first]] < budget
        if budget and (small or credit > 0 or query % 64 == 63):
            done[query] = push_list(operator, job, space, pusher, query, budget, True) <= 1
            if not small:
                credit = min(credit + 3, 16) if done[query] else max(credit - 1, 0)
        else:
            push_seeds(operator, job.seeds, pusher, query)
            _push_cheap_rows(operator, pusher)
        if not done[query]:
            batch.queries[lanes] = query
            coupled |= _fill_lane(operator, split, job, space, pusher, columns, batch, lanes)
            lanes += 1
        counts[VISITS] += int(pusher.totals[WORK])
        reset(pusher)
        query += 1
    return query, credit, lanes, coupled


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
    return coupled


@kernel
def mark_lanes(operator: Operator, job: ListQueries, batch: Batch, lanes: int, value: bool) -> None:
    """Set, or clear, each lane's bit where its query is barred and where it reaches."""
    seeds, filter = job.seeds, job.filter
    for lane in range(lanes):
        query, bit = batch.queries[lane], 1 << lane
        for at in range(seeds.indptr[query], seeds.indptr[query + 1]):
            row = operator.row[seeds.nodes[at]]
            part = operator.component[row]
            batch.reached[part] = batch.reached[part] | bit if value else 0
            if not filter.with_seeds:
                batch.barred[row] = batch.barred[row] | bit if value else 0
        for at in range(filter.banned_indptr[query], filter.banned_indptr[query + 1]):
            row = operator.row[filter.banned[at]]
            batch.barred[row] = batch.barred[row] | bit if value else 0
