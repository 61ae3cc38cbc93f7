"""Ranked Katz and PPR columns: a sparse start, then sweeps in rounds until each list is proved.

A round solves for the residual that the last one left, so float32 limits no tolerance but those
near its own unit. What the sweeps cannot prove goes to conjugate gradients in float64.
"""

from typing import NamedTuple

import numpy as np

from ...ragged import Ragged, take_seeds
from ...ranking import empty_lists
from ...records import Filter, Flags, Floats, Lists, Seeds, Tolerance, copy_lists
from ..operator import PRODUCTS, Operator, Tally
from ..walk_columns import WalkLists
from ..walk_ranking import ListQueries, RankingSpace
from .colouring import Split
from .proof import DRIFT, GOAL, NORM, Batch, account, new_batch, rank_lanes, screen, set_goals
from .relaxation import SQUARE, Columns, begin, check, iterate, new_columns
from .singles import WIDTH
from .sparse_start import fill_lanes, mark_lanes

FINEST_RTOL = 5e-6
"""Below this, rounding a column to float32 would take too much of the tolerance."""

LEAST_FLOOR = 5e-4
"""Below this, a round in float32 gains too little."""

_ROUNDS = 6
_ROUGH = 0.03  # the share of ‖r‖ at which a column shows how small its k-th score is
_FINE = 2e-7  # the share of ‖r‖ below which a round would only iterate on its own rounding
_CAUTION = 0.6  # the last step's gain is a guess, and a second round costs more than a step
_BITS = 1 << np.arange(WIDTH)


class _Call(NamedTuple):
    job: ListQueries
    space: RankingSpace
    columns: Columns
    batch: Batch


class SweptLists:
    """Lists for one matrix, whose operator is in its split's order. Safe to share."""

    def __init__(self, operator: Operator, split: Split) -> None:
        self.operator, self.split, self.plain = operator, split, WalkLists(operator)
        self._suited = operator.floor.min(initial=1.0) >= LEAST_FLOOR
        self._idle: list[tuple[Columns, Batch]] = []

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
        rest = k, tolerance, budget, tally
        if tolerance.rtol < FINEST_RTOL or not self._suited:
            return self.plain.lists(measure, seeds, filter, *rest)
        job = ListQueries(seeds, filter, tolerance, empty_lists(seeds.indptr.size - 1, k))
        (left,) = np.nonzero(~self._sweep(measure, job, budget, tally))
        if left.size:
            indptr, banned = Ragged(filter.banned_indptr, filter.banned).take(left)
            rules = filter._replace(banned_indptr=indptr, banned=banned)
            found = self.plain.lists(measure, take_seeds(seeds, left), rules, *rest)
            copy_lists(found, np.arange(left.size), job.lists, left)
        return job.lists

    def _sweep(self, measure: str, job: ListQueries, budget: float, tally: Tally) -> Flags:
        """Which lists are done. It stops early if a batch mostly fails."""
        operator, split, done = self.operator, self.split, np.zeros_like(job.lists.proved)
        try:
            columns, batch = self._idle.pop()
        except IndexError:
            columns, batch = new_columns(operator.diagonal.size), new_batch(operator)
        borrowed = self.plain.borrowed(measure, job.filter.factor)
        with borrowed as (space, pusher), np.errstate(all="ignore"):
            room, query, credit, failed = (job, space, pusher, columns, batch), 0, 2, 0
            while query < done.size and 2 * failed <= WIDTH:
                query, credit, lanes, coupled = fill_lanes(
                    operator, split, *room, float(budget), query, credit, done, tally.counts
                )
                if lanes:
                    mark_lanes(operator, job, batch, lanes, True)
                    good, steps = self._solve(_Call(job, space, columns, batch), lanes, coupled)
                    mark_lanes(operator, job, batch, lanes, False)
                    columns.rhs.fill(0)
                    batch.settled.fill(0)
                    done[batch.queries[good]], failed = True, lanes - good.sum()
                    tally.counts[PRODUCTS] += int(lanes * steps)
        self._idle.append((columns, batch))
        return done

    def _solve(self, call: _Call, lanes: int, coupled: bool) -> tuple[Flags, float]:
        """Which lanes end with a good list or at their limit, and the passes over the edges."""
        operator, split, (job, _, columns, batch) = self.operator, self.split, call
        facts, limit = batch.facts, job.tolerance.max_iterations
        live, good = np.arange(WIDTH) < lanes, np.zeros(WIDTH, np.bool_)
        start = self._begin(columns, coupled)
        steps = iterate(split, columns, np.where(live, _ROUGH * start, np.inf), limit - 1, True)
        set_goals(split, *call, screen(operator, *call, _mask(live)))
        goals = facts[GOAL]
        for attempt in range(_ROUNDS):
            if attempt:
                np.add(batch.settled, columns.solution, out=batch.settled)
                start = self._begin(columns, True)
            goals = np.where(live, goals * _CAUTION, np.inf)
            if not (goals >= _FINE * _CAUTION * start).all():  # one more round is needed anyway
                goals = np.fmax(goals, 10 * _FINE * start)
            steps += iterate(split, columns, goals, limit - 1 - steps, False) + 1
            check(operator, split, columns)
            account(operator, split, columns, batch)
            live &= facts[NORM] < 1e100
            count = screen(operator, *call, _mask(live))
            shortfalls = rank_lanes(operator, split, *call, count, _mask(live))
            good |= live & ((shortfalls <= 1) | (steps >= limit))
            live &= ~good & (facts[NORM] > 2 * facts[DRIFT])
            if not live.any():
                break
            goals = facts[NORM] / np.minimum(1.5 * shortfalls + 1, 1e4)
        return good, steps + (coupled + attempt) / 2

    def _begin(self, columns: Columns, coupled: bool) -> Floats:
        """Each lane's ‖r‖."""
        begin(self.operator, self.split, columns, coupled)
        return np.sqrt(columns.state[SQUARE])


def _mask(lanes: Flags) -> int:
    return int(_BITS[lanes].sum())
