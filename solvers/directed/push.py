"""Push along the arcs: settle a node's residual, and pass a step's worth of it to its heads.

It keeps bᵀG = xᵀ + rᵀG. Nothing is subtracted, so a push changes each term by at most 10u of
itself. A query costs what it visits, and only touched entries are reset.
"""

from typing import NamedTuple

import numpy as np

from ..compiled import inline, kernel
from ..ranking import mark_excluded
from ..records import UNIT, Bounds, Flags, Floats, Nodes, Offsets, Tolerance
from .listing import Listing, begin, finish, offer, pass_over
from .proofs import Witness
from .starts import Starts, Walks

UNDERFLOW = 1e-200
"""What all underflows can add up to in a residual, for each unit of a query's total."""

_RESIDUAL, _SETTLED = range(2)
_UNSEEN, _SEEN, _QUEUED = range(3)
_TOUCHED, _PUSHES, _WORK, _SPENT = range(4)
_LEAST_FALL, _MOST_FALL = 2.0, 30.0  # of the threshold, from one round to the next


class Pusher(NamedTuple):
    walks: Walks
    witness: Witness
    budget: float  # arcs and nodes that one query may visit
    mass: Floats  # (nodes, 2)
    state: np.ndarray  # by node
    touched: Nodes
    queue: Nodes  # a ring
    tally: Offsets


def new_pusher(walks: Walks, witness: Witness, budget: float) -> Pusher:
    size = walks.diagonal.size
    touched, queue = np.empty((2, size + 1), np.int32)
    mass, state = np.zeros((size, 2)), np.zeros(size, np.uint8)
    return Pusher(walks, witness, float(budget), mass, state, touched, queue, np.zeros(4, np.int64))


def visits(pusher: Pusher) -> int:
    """The arcs and nodes visited for all queries so far."""
    return int(pusher.tally[_SPENT] + pusher.tally[_WORK])


@kernel
def _start(pusher: Pusher, starts: Starts, query: int, skipped: int) -> None:
    tally = pusher.tally
    for at in range(tally[_TOUCHED]):
        node = pusher.touched[at]
        pusher.mass[node, _RESIDUAL] = pusher.mass[node, _SETTLED] = 0.0
        pusher.state[node] = _UNSEEN
    tally[_SPENT] += tally[_WORK]
    tally[_TOUCHED] = tally[_PUSHES] = tally[_WORK] = 0
    for at in range(starts.indptr[query], starts.indptr[query + 1]):
        node = starts.nodes[at]
        if node != skipped:
            pusher.mass[node, _RESIDUAL] += starts.amounts[at]
            pusher.touched[tally[_TOUCHED]] = node
            tally[_TOUCHED] += pusher.state[node] == _UNSEEN
            pusher.state[node] = _SEEN


@kernel
def _round(pusher: Pusher, threshold: float, cut_tail: int, cut_head: int) -> float:
    """Push, first in first out, until no residual passes threshold × image or the budget ends.

    The arc from `cut_tail` to `cut_head` is not followed. Returns max(residual / image).
    """
    (indptr, indices, weights), diagonal, coupling = pusher.walks
    mass, state, queue, image = pusher.mass, pusher.state, pusher.queue, pusher.witness.image
    touched, pushes, work = pusher.tally[_TOUCHED], pusher.tally[_PUSHES], pusher.tally[_WORK]
    front = back = 0
    for at in range(touched):
        node = queue[back] = pusher.touched[at]
        waits = mass[node, _RESIDUAL] > threshold * image[node]
        state[node], back = _SEEN + waits, back + waits
    while front != back and work < pusher.budget:
        node = queue[front]
        front = front + 1 if front + 1 < queue.size else 0
        amount, mass[node, _RESIDUAL], state[node] = mass[node, _RESIDUAL], 0.0, _SEEN
        mass[node, _SETTLED] += amount
        share, skipped = amount * coupling / diagonal[node], cut_head if node == cut_tail else -1
        pushes, work = pushes + 1, work + indptr[node + 1] - indptr[node] + 2
        for at in range(np.uint64(indptr[node]), np.uint64(indptr[node + 1])):
            if indices[at] == skipped:
                continue
            head = np.uint32(indices[at])
            residual = mass[head, _RESIDUAL] + (share * weights[at] if weights.size else share)
            before, mass[head, _RESIDUAL] = state[head], residual
            joins = (before != _QUEUED) & (residual > threshold * image[head])
            pusher.touched[np.uint64(touched)] = queue[np.uint64(back)] = head
            touched, back = touched + (before == _UNSEEN), back + joins
            back = back if back < queue.size else 0
            state[head] = max(before, _SEEN + joins)
    peak = 0.0
    for at in range(touched):
        ratio = mass[pusher.touched[at], _RESIDUAL] / image[pusher.touched[at]]
        peak = max(peak, ratio) if ratio < np.inf else np.inf
    pusher.tally[_TOUCHED], pusher.tally[_PUSHES] = touched, pushes
    pusher.tally[_WORK] = work + 2 * touched + 10
    return peak


@inline
def _allowances(
    pusher: Pusher, starts: Starts, query: int, peak: float
) -> tuple[float, float, float]:
    """The relative error so far, and what underflow and the residual add for a unit of `bound`."""
    error = starts.error[query] + 10.1 * UNIT * (pusher.tally[_PUSHES] + 2) * (
        1 + starts.error[query]
    )
    underflow = UNDERFLOW * max(starts.total[query], 1.0)
    return 1.01 * error, underflow, peak + underflow


@inline
def _bounds(
    pusher: Pusher, node: int, allowances: tuple[float, float, float]
) -> tuple[float, float]:
    (error, underflow, slack), bound = allowances, pusher.witness.bound[node]
    value = pusher.mass[node, _SETTLED] + pusher.mass[node, _RESIDUAL]
    low, high = value * (1 - error) - underflow * bound, (value + slack * bound) * (1 + error)
    return low if 0 < low < np.inf else 0.0, high if high < np.inf else np.inf


@inline
def _goes_on(pusher: Pusher, peak: float, shortfall: float) -> bool:
    return shortfall > 1 and UNDERFLOW < peak < np.inf and pusher.tally[_WORK] < pusher.budget


@inline
def _lowered(peak: float, shortfall: float) -> float:
    return peak / min(max(1.1 * shortfall, _LEAST_FALL), _MOST_FALL)


@kernel
def push_lists(pusher: Pusher, starts: Starts, listing: Listing, most_bound: float) -> Flags:
    """Write every list, with bounds that hold. Returns which are not yet good enough."""
    unfinished = np.empty(starts.error.size, np.bool_)
    for query in range(unfinished.size):
        _start(pusher, starts, query, -1)
        mark_excluded(listing.excluded, listing.seeds, listing.filter, query, True)
        peak, shortfall = _round(pusher, np.inf, -1, -1), np.inf
        while True:
            peak = _round(pusher, _lowered(peak, shortfall), -1, -1)
            allowances = _allowances(pusher, starts, query, peak)
            begin(listing)
            for at in range(pusher.tally[_TOUCHED]):
                low, high = _bounds(pusher, pusher.touched[at], allowances)
                offer(listing, pusher.touched[at], low, high, True)
            untouched = allowances[2] * most_bound * (1 + allowances[0])
            pass_over(listing, untouched * listing.most_factor + 5e-324)
            shortfall = finish(listing, pusher.walks.adjacency, starts, query)
            if not _goes_on(pusher, peak, shortfall):
                break
        mark_excluded(listing.excluded, listing.seeds, listing.filter, query, False)
        unfinished[query] = shortfall > 1
    return unfinished


@kernel
def push_pairs(
    pusher: Pusher,
    starts: Starts,
    indptr: Offsets,
    targets: Nodes,
    cut_tails: Nodes,
    tolerance: Tolerance,
) -> Bounds:
    """Bounds on each query's targets, which are in CSR form.

    Unless `cut_tails` is empty, each query is a Katz pair that does without its own arc.
    """
    lower, upper = np.empty(targets.size), np.empty(targets.size)
    for query in range(indptr.size - 1):
        tail = cut_tails[query] if cut_tails.size else -1
        head = targets[indptr[query]] if cut_tails.size else -1
        _start(pusher, starts, query, head)
        peak, shortfall = _round(pusher, np.inf, tail, head), np.inf
        while True:
            peak = _round(pusher, _lowered(peak, shortfall), tail, head)
            allowances, shortfall = _allowances(pusher, starts, query, peak), 0.0
            for at in range(indptr[query], indptr[query + 1]):
                low, high = lower[at], upper[at] = _bounds(pusher, targets[at], allowances)
                allowed = max(tolerance.atol, tolerance.rtol * low, 5e-324)
                shortfall = max(shortfall, 1.001 * (high - low) / allowed)
            if not _goes_on(pusher, peak, shortfall):
                break
    return Bounds(lower, upper)
