"""Entries of G for Katz and PPR: a few pushes from each end, then MMQ on what is left.

With G e_s = e_s/diag + x_s + G r_s, and the same for t, an entry is

    x_s[t] + r_s[t]/diag + x_tᵀr_s + r_tᵀG r_s        (and 1/diag more if s = t).

Only the last term is unknown. Polarising that, not e_s and e_t, keeps the cancellation in
proportion to the residuals, so tiny scores can be told apart. Pairs that share a node share
its pushes.
"""

from typing import NamedTuple

import numpy as np

from ..compiled import kernel
from ..intervals import take, tighten, unknown, widened
from ..names import PPR
from ..records import TINY, UNIT, Bounds, Floats, Nodes, Offsets, Tolerance
from .mmq import NO_TRACE, Forms, Vectors, bound_forms
from .operator import VISITS, Operator, Tally
from .push import (
    SQUARE,
    TOUCHED,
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

_POOL_ENTRIES = 2_000_000


class _Pool(NamedTuple):
    """The pushes of many nodes: r in `vectors`, and x on the same rows."""

    vectors: Vectors
    solution: Floats
    length: Floats  # ‖r‖, by vector
    relative: Floats  # the error of its pushes, by vector
    number: Offsets  # by row of the graph: its vector, or −1


def walk_scale(operator: Operator, measure: str) -> Floats:
    """By row of the target: what turns an entry of G into the score, to within 5u."""
    return operator.diagonal * (1 - operator.coupling if measure == PPR else 1.0)


def walk_bounds(
    operator: Operator,
    measure: str,
    sources: Nodes,
    targets: Nodes,
    tolerance: Tolerance,
    budget: float,
    tally: Tally,
    trace: Floats = NO_TRACE,
) -> Bounds:
    """Katz or PPR for pairs of rows in one component, pushing up to `budget` from each node."""
    scales = walk_scale(operator, measure)
    scale, floor = scales[targets], operator.floor[operator.component[targets]]
    # A pair whose two residuals are this small is done without a product.
    goal = 0.9 * tolerance.atol / scales.max() * operator.floor.min()
    budget = min(budget, tolerance.rtol / (1000 * UNIT))  # pushes must leave room for rounding
    size = operator.diagonal.size
    room = _POOL_ENTRIES + 2 * size
    vectors = Vectors(
        np.zeros(size + 1, np.int64), np.empty(room, np.int32), np.empty(room), np.zeros(size)
    )
    pool = _Pool(vectors, np.empty(room), np.empty(size), np.empty(size), np.empty(size, np.int64))
    pusher, bounds, start = new_pusher(operator), unknown(sources.size), 0
    while start < sources.size:
        known = _push_ends(
            operator, pusher, pool, sources[start:], targets[start:], goal, budget, tally.counts
        )
        batch = np.arange(start, start + known.size)
        first, second = pool.number[sources[batch]], pool.number[targets[batch]]
        if measure == PPR:
            known += (sources[batch] == targets[batch]) * operator.inverse[targets[batch]]
        offset = widened(Bounds(known, known), 8 * UNIT)
        most = pool.length[first] * pool.length[second] / floor[batch]
        found = Bounds(offset.lower, offset.upper + most)
        rtol, atol = 0.97 * tolerance.rtol, 0.97 * tolerance.atol / scale[batch]
        (hard,) = np.nonzero(found.upper - found.lower > np.maximum(atol, rtol * found.lower))
        if hard.size or len(trace):
            hard = hard if hard.size else np.zeros(1, np.int64)
            ends = first[hard], second[hard]
            forms = Forms(*ends, floor[batch][hard], *take(offset, hard), atol[hard])
            limit = tolerance.max_iterations
            tighten(found, hard, bound_forms(operator, vectors, forms, rtol, limit, tally, trace))
        relative = pool.relative[first] + pool.relative[second]
        tighten(bounds, batch, _score(found, scale[batch], relative))
        if len(trace):
            trace[:, 0], trace[:, 1] = _score(Bounds(*trace.T), scale[0], relative[0])
        start += known.size
    return bounds


def _score(entry: Bounds, scale: Floats, relative: Floats) -> Bounds:
    lower, upper = widened(entry, 1.01 * relative + 8 * UNIT)
    return Bounds(np.maximum(lower - UNDERFLOW, 0) * scale, (upper + UNDERFLOW) * scale)


@kernel
def _push_ends(
    operator: Operator,
    pusher: Pusher,
    pool: _Pool,
    sources: Nodes,
    targets: Nodes,
    goal: float,
    budget: float,
    counts: Offsets,
) -> Floats:
    """Refill the pool from the first pairs, as many as fit. Returns their known terms."""
    indptr, rows, residuals, _ = pool.vectors
    pool.number[:] = -1
    known = np.empty(sources.size)
    count = 0
    for pair in range(sources.size):
        if indptr[count] > _POOL_ENTRIES:
            return known[:pair]
        source, target = sources[pair], targets[pair]
        for end in (source, target):
            if pool.number[end] < 0:
                leave(operator, pusher, end, 1.0)
                survey(operator, pusher)
                while pusher.totals[SQUARE] > goal and sweep(operator, pusher, budget, 0.0):
                    pass
                counts[VISITS] += int(pusher.totals[WORK])
                _keep(pusher, pool, count)
                pool.number[end] = count
                count += 1
                reset(pusher)
        # The cleared pusher lends its arrays, to line the two sparse vectors up.
        first, second = pool.number[source], pool.number[target]
        for at in range(indptr[first], indptr[first + 1]):
            pusher.residual[rows[at]], pusher.solution[rows[at]] = residuals[at], pool.solution[at]
        total = pusher.solution[target] + pusher.residual[target] * operator.inverse[target]
        for at in range(indptr[second], indptr[second + 1]):
            total += pool.solution[at] * pusher.residual[rows[at]]
        known[pair] = total
        for at in range(indptr[first], indptr[first + 1]):
            pusher.residual[rows[at]] = pusher.solution[rows[at]] = 0.0
    return known


@kernel
def _keep(pusher: Pusher, pool: _Pool, number: int) -> None:
    indptr, rows, residuals, _ = pool.vectors
    at = indptr[number]
    for row in touched_rows(pusher):
        rows[at], residuals[at], pool.solution[at] = row, pusher.residual[row], pusher.solution[row]
        at += residuals[at] != 0 or pool.solution[at] != 0
    indptr[number + 1] = at
    terms = pusher.totals[TOUCHED] + 8
    pool.length[number] = np.sqrt(pusher.totals[SQUARE] + TINY) * (1 + terms * UNIT)
    # Only pushed nodes have an x, so x_tᵀr_s has no more terms than there were pushes.
    pool.relative[number] = 1.2 * relative_error(pusher)
