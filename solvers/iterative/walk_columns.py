"""Ranked Katz and PPR columns: push while it is cheap, then lane CG.

Push keeps r ≥ 0, so with u ≤ Zw every entry, touched or not, obeys

    x + r/diag  ≤  G b  ≤  x + r/diag + (w − u/diag) × max(r/u).

That proves a list without looking at the rest of the graph. A column that passes its budget
goes on from the same x by conjugate gradients, eight at a time.
"""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from ..compiled import kernel
from ..ranking import empty_lists
from ..records import Filter, Floats, Lists, Offsets, Seeds, Tolerance
from ..vectors import LANES
from .conjugate import GOAL, LIVE, RR, LaneSystem, begin, check, iterate, new_columns
from .operator import VISITS, Operator, Tally
from .push import (
    PEAK,
    UNDERFLOW,
    WORK,
    Pusher,
    leave,
    new_pusher,
    relative_error,
    reset,
    survey,
    sweep,
    touched_rows,
)
from .walk_ranking import (
    ListQueries,
    RankingSpace,
    mark,
    new_space,
    rank_pushed,
    rank_solved,
    screen,
)


class WalkLists:
    """Lists for one matrix. Safe to share. It keeps its workspaces, so a call makes no pass."""

    def __init__(self, operator: Operator, hands_over: bool = True) -> None:
        self.operator, self.hands_over = operator, hands_over
        self._idle: list[tuple[str, Floats, RankingSpace, Pusher]] = []

    @contextmanager
    def borrowed(self, measure: str, factor: Floats) -> Iterator[tuple[RankingSpace, Pusher]]:
        """A workspace for this thread alone, which it must leave clear."""
        try:
            made_for, made_with, space, pusher = self._idle.pop()
        except IndexError:
            made_for, pusher = "", new_pusher(self.operator)
        if made_for != measure or made_with is not factor:
            space = new_space(self.operator, measure, factor)
        yield space, pusher
        self._idle.append((measure, factor, space, pusher))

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
        """Push each column for up to `budget`. Unless it `hands_over`, that is all it gets."""
        job = ListQueries(seeds, filter, tolerance, empty_lists(seeds.indptr.size - 1, k))
        columns = new_columns(self.operator)  # zeros cost nothing until they are touched
        with self.borrowed(measure, filter.factor) as (space, pusher):
            room = job, space, pusher, columns
            _push_then_solve(self.operator, *room, budget, self.hands_over, tally.counts)
        return job.lists


@kernel
def _push_then_solve(
    operator: Operator,
    job: ListQueries,
    space: RankingSpace,
    pusher: Pusher,
    columns: LaneSystem,
    budget: float,
    hand_over: bool,
    counts: Offsets,
) -> None:
    """Write every list. Those that push leaves unproved wait in a lane until all lanes are full."""
    waiting, count = np.empty(LANES, np.int64), 0
    last = job.lists.length.size - 1
    for query in range(last + 1):
        shortfall = push_list(operator, job, space, pusher, query, budget, hand_over)
        counts[VISITS] += int(pusher.totals[WORK])
        if shortfall > 1 and hand_over:
            for row in touched_rows(pusher):
                columns.solution[row, count] = pusher.solution[row]
                columns.residual[row, count] = pusher.residual[row]
            reset(pusher)
            push_seeds(operator, job.seeds, pusher, query)
            for row in touched_rows(pusher):
                columns.rhs[row, count] = pusher.residual[row]
            waiting[count] = query
            count += 1
        reset(pusher)
        if count == LANES or (count and query == last):
            _finish(operator, job, space, columns, waiting[:count], counts)
            count = 0


@kernel
def push_seeds(operator: Operator, seeds: Seeds, pusher: Pusher, query: int) -> None:
    for at in range(seeds.indptr[query], seeds.indptr[query + 1]):
        leave(operator, pusher, operator.row[seeds.nodes[at]], seeds.weights[at])


@kernel
def push_list(
    operator: Operator,
    job: ListQueries,
    space: RankingSpace,
    pusher: Pusher,
    query: int,
    budget: float,
    hand_over: bool,
) -> float:
    """Push until the list is good or the budget is spent. Returns rank()'s shortfall."""
    reached = mark(operator, job, space, query, True)
    push_seeds(operator, job.seeds, pusher, query)
    survey(operator, pusher)
    next_check, shortfall, going = np.inf, np.inf, True
    while going and shortfall > 1:
        going = sweep(operator, pusher, budget, 0.0)
        peak = pusher.totals[PEAK]
        # Past these limits, more pushes add more rounding than they take away error.
        going &= peak > UNDERFLOW and relative_error(pusher) < max(job.tolerance.rtol, 1e-9)
        if not going or peak <= next_check:
            everyone = not going and not hand_over
            shortfall = rank_pushed(operator, job, space, pusher, query, reached, everyone)
            next_check = peak / min(shortfall, 30.0)
    mark(operator, job, space, query, False)
    return shortfall


@kernel
def _finish(
    operator: Operator,
    job: ListQueries,
    space: RankingSpace,
    columns: LaneSystem,
    queries: Offsets,
    counts: Offsets,
) -> None:
    """Solve the waiting columns until each list is good, and clear the lanes."""
    state, lists, (rtol, atol, limit) = columns.state, job.lists, job.tolerance
    begin(operator, columns)
    state[LIVE, queries.size :] = 0.0
    space.screens[:] = np.inf
    pending = np.ones(queries.size, np.bool_)
    for lane, query in enumerate(queries):
        # Push has left a lower bound on each listed score, which says how far to go.
        goal = 1e-4 * state[RR, lane]
        for place in range(lists.length[query]):
            gap = max(atol, rtol * lists.lower[query, place])
            sway = space.sway[operator.row[lists.nodes[query, place]]]
            goal = min(goal, (gap / 4 / sway) ** 2)
        full = lists.length[query] == lists.nodes.shape[1]
        least = max(lists.lower[query].min() if full else 0.0, job.filter.min_score)
        space.screens[lane] = least / 2 if least > 1e3 * max(atol, space.underflow) else 0.0
        state[GOAL, lane] = max(goal, 1e-12 * state[RR, lane])
    while pending.any():
        iterate(operator, columns, limit, counts)
        check(operator, columns, counts)
        screen(space, columns)
        for lane, query in enumerate(queries):
            if pending[lane]:
                shortfall = rank_solved(operator, job, space, columns, lane, query)
                pending[lane] = shortfall > 1 and state[LIVE, lane] != 0
                state[LIVE, lane] = pending[lane]
                state[GOAL, lane] = state[RR, lane] / min(1.5 * shortfall + 1, 1e4) ** 2
    columns.rhs[:] = columns.solution[:] = columns.residual[:] = 0.0
