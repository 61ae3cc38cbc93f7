"""Push (Gauss-Southwell): move one node's residual to its neighbours, largest first.

It keeps G b = x + G r. Where the paper holds r/d in a heap, this sweeps the touched nodes and
pushes each that passes a threshold, which follows the largest down. Only touched entries are
reset, so a query allocates nothing and costs what it visits.

When b ≥ 0 nothing is subtracted, and a push changes each term of x + G r by at most PUSH_ERROR
of itself. For any b, let x be the exact sum of the steps: NOISE × u bounds the 1-norm of the error
in its residual, MOVED is the sum of their sizes, and ENERGY is 2 bᵀx − xᵀZx: the sum of each step
times its row's residuals before and after it.
"""

from typing import NamedTuple

import numpy as np

from ..compiled import inline, kernel
from ..records import TINY, UNIT, Flags, Floats, Nodes
from ..vectors import prefetch_item
from .operator import Operator

PUSH_ERROR = 10 * UNIT
UNDERFLOW = 1e-150
"""What every underflow of a push can add up to in a score, however ill-conditioned Z is."""

_CROWDED = 20_000

# The entries of Pusher.totals. survey() refreshes the last three.
TOUCHED, WORK, PUSHES, NOISE, MOVED, ENERGY, THRESHOLD, PEAK, SQUARE, LINED = range(10)


class Pusher(NamedTuple):
    solution: Floats
    residual: Floats
    seen: Flags
    touched: Nodes
    line: Nodes  # rows that the next round may push
    totals: Floats


def new_pusher(operator: Operator) -> Pusher:
    size = operator.diagonal.size
    solution, residual = np.zeros((2, size))
    touched, line = np.zeros((2, size + 1), np.int32)
    return Pusher(solution, residual, np.zeros(size, np.bool_), touched, line, np.zeros(10))


@kernel
def touched_rows(pusher: Pusher) -> Nodes:
    return pusher.touched[: int(pusher.totals[TOUCHED])]


@inline
def relative_error(pusher: Pusher) -> float:
    """For b ≥ 0: how far x + G r can be from G b, as a share of it, with room for a few steps."""
    error = PUSH_ERROR * (pusher.totals[PUSHES] + 2)
    return error / (1 - error)


@kernel
def reset(pusher: Pusher) -> None:
    for row in touched_rows(pusher):
        pusher.solution[row] = 0.0
    reset_residual(pusher)


@kernel
def reset_residual(pusher: Pusher) -> None:
    """Enough for a caller who never reads the solution."""
    if pusher.totals[TOUCHED] == pusher.seen.size:
        pusher.residual[:] = 0.0
        pusher.seen[:] = False
    else:
        for row in touched_rows(pusher):
            pusher.residual[row], pusher.seen[row] = 0.0, False
    pusher.totals[:] = 0.0


@kernel
def place(pusher: Pusher, row: int, amount: float) -> None:
    """Add to b."""
    pusher.residual[row] += amount
    if not pusher.seen[row]:
        pusher.seen[row] = True
        pusher.touched[int(pusher.totals[TOUCHED])] = row
        pusher.totals[TOUCHED] += 1


@inline
def _spread(
    indices: Nodes,
    weights: Floats,
    start: int,
    stop: int,
    share: float,
    residual: Floats,
    seen: Flags,
    touched: Nodes,
    count: int,
) -> tuple[int, float]:
    sizes = 0.0
    if count == residual.size:
        for at in range(np.uint64(start), np.uint64(stop)):
            other = np.uint32(indices[at])
            residual[other] += share * weights[at] if weights.size else share
            sizes += abs(residual[other])
        return count, sizes
    for at in range(np.uint64(start), np.uint64(stop)):
        other = np.uint32(indices[at])
        total = residual[other] + (share * weights[at] if weights.size else share)
        residual[other] = total
        sizes += abs(total)
        touched[np.uint64(count)] = other  # kept only if new: no branch to mispredict
        count += not seen[other]
        seen[other] = True
    return count, sizes


@kernel
def leave(operator: Operator, pusher: Pusher, row: int, amount: float) -> None:
    """Add amount × e_row to b and push it, leaving the walk of length zero out of x.

    That walk is the identity which Katz subtracts, and which would swamp a small score.
    """
    _, residual, seen, touched, _, totals = pusher
    place(pusher, row, 0.0)
    start, stop = operator.indptr[row], operator.indptr[row + 1]
    share = amount * operator.inverse[row] * operator.coupling
    count = int(totals[TOUCHED])
    totals[TOUCHED] = _spread(
        operator.indices, operator.weights, start, stop, share, residual, seen, touched, count
    )[0]
    totals[WORK] += stop - start
    totals[PUSHES] += 1


@kernel
def survey(operator: Operator, pusher: Pusher) -> None:
    """Measure PEAK, the largest |r| × reach, and SQUARE, which is ‖r‖², and line up the next round.

    The line holds every node that passes a quarter of the peak so far, or of THRESHOLD.
    """
    _, residual, _, touched, line, totals = pusher
    reach, inverse = operator.reach, operator.inverse
    ceiling = totals[THRESHOLD] if totals[THRESHOLD] else np.inf
    peak = square = 0.0
    lined = 0
    for at in range(np.uint64(totals[TOUCHED])):
        row = np.uint32(touched[at])
        amount = abs(residual[row])
        priority = amount * reach[row]
        peak = priority if priority > peak else peak
        square += amount * inverse[row] * amount
        line[np.uint64(lined)] = row
        lined += 4 * priority > (peak if peak < ceiling else ceiling)
    totals[PEAK], totals[SQUARE], totals[LINED] = peak, square, lined


@kernel
def sweep(operator: Operator, pusher: Pusher, budget: float, goal: float = 0.0) -> bool:
    """One round of pushes after a survey, and a new survey. False if nothing could be pushed.

    WORK counts edges and nodes visited, and no push starts that would take it past the budget.
    A round that need only bring SQUARE a little way down to `goal` pushes fewer nodes.
    """
    indptr, indices, weights = operator.indptr, operator.indices, operator.weights
    solution, residual, seen, touched, line, totals = pusher
    reach, diagonal = operator.reach, operator.diagonal
    top = min(totals[PEAK], totals[THRESHOLD]) if totals[THRESHOLD] else totals[PEAK]
    threshold = top * min(max(0.25, 0.42 * goal / (totals[SQUARE] + TINY)), 0.5)
    count, room, lined = int(totals[TOUCHED]), budget - totals[WORK], 0
    for at in range(int(totals[LINED])):
        row = np.uint32(line[at])
        line[lined] = row
        lined += abs(residual[row]) * reach[row] > threshold
    edges = pushes = 0
    noise = moved = energy = 0.0
    while pushes < lined:
        # The rows are scattered over memory, and fetching one takes longer than pushing it.
        later, sooner = line[min(pushes + 12, lined - 1)], line[min(pushes + 6, lined - 1)]
        prefetch_item(indptr, later)
        prefetch_item(solution, later)
        prefetch_item(diagonal, later)
        prefetch_item(indices, indptr[sooner])
        prefetch_item(indices, indptr[sooner] + 16)
        row = np.uint32(line[pushes])
        amount, start, stop = residual[row], indptr[row], indptr[row + 1]
        if edges + stop - start > room:
            break
        step = amount / diagonal[row]
        solution[row] += step
        residual[row] = 0.0
        count, sizes = _spread(
            indices, weights, start, stop, step * operator.coupling, residual, seen, touched, count
        )
        noise += sizes + 10 * abs(amount)
        moved += abs(step)
        energy += step * (amount + residual[row])  # a loop hands some of the residual back
        edges += stop - start
        pushes += 1
    if pushes:
        # A round that did more looking than pushing lowers the next one's threshold.
        totals[THRESHOLD] = 2 * threshold if edges < count else 0.0
        totals[TOUCHED] = count
        totals[WORK] += edges + count // (4 if count == seen.size else 1)
        totals[PUSHES] += pushes
        totals[NOISE] += noise
        totals[MOVED] += moved
        totals[ENERGY] += energy
        if _CROWDED < count < seen.size < 5 * count:
            # Reading every row in order is now cheaper than jumping between the touched ones.
            seen[:] = True
            for other in range(seen.size):
                touched[other] = other
            totals[TOUCHED] = seen.size
        survey(operator, pusher)
    return pushes > 0
