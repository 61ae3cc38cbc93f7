"""MMQ: bounds on bᵀG b or aᵀG b for many sparse vectors, as lanes of one product.

Each interval holds after every step, in floating point, provided that the operator's floor is
true and, for a Laplacian, that each exact vector sums to zero within one component.
"""

from typing import NamedTuple

import numpy as np

from ..compiled import kernel
from ..records import TINY, UNIT, Bounds, Floats, Nodes, Offsets
from ..structure import add_compensated
from ..vectors import LANES, lane_array
from .operator import PRODUCTS, Operator, Tally, multiply
from .radau import (
    FIELDS,
    FORECAST,
    KEEP,
    LOWER,
    PP,
    PQ,
    RR,
    SS,
    STALLED,
    UPPER,
    begin,
    choose_step,
    close_step,
    update,
)

NO_TRACE = np.empty((0, 2))


class Vectors(NamedTuple):
    """Sparse vectors in CSR form, with no row twice in one vector."""

    indptr: Offsets
    rows: Nodes
    values: Floats
    error: Floats  # by vector: its scaled distance from the exact vector that it stands for


class Forms(NamedTuple):
    """Queries for the value offset + firstᵀ G second, which is known to be ≥ 0."""

    first: Offsets  # a vector's number
    second: Offsets  # empty when every query has second = first, and needs only one lane
    floor: Floats
    offset_lower: Floats
    offset_upper: Floats
    atol: Floats


def bound_forms(
    operator: Operator,
    vectors: Vectors,
    forms: Forms,
    rtol: float,
    max_iterations: int,
    tally: Tally,
    trace: Floats = NO_TRACE,
) -> Bounds:
    """Iterate on each query until it is within tolerance, stalls, or reaches max_iterations.

    Row i of `trace`, while there is room, gets the first query's bounds after i steps.
    """
    bounds = Bounds(np.zeros(forms.first.size), np.full(forms.first.size, np.inf))
    lanes, state = lane_array(4, operator.diagonal.size), lane_array(FIELDS)
    room = lanes, state, bounds, tally.counts, trace
    _step_until_done(operator, vectors, forms, rtol, max_iterations, *room)
    return bounds


@kernel
def _step_until_done(
    operator: Operator,
    vectors: Vectors,
    forms: Forms,
    rtol: float,
    max_iterations: int,
    lanes: Floats,
    state: Floats,
    bounds: Bounds,
    counts: Offsets,
    trace: Floats,
) -> None:
    """Narrow every query's `bounds`, which hold at any moment and never depend on other lanes.

    Each turn fills the free lanes, takes one step of `radau` in all, and frees those that are done.
    `lanes` holds the directions, their images, the residuals and the smoothed residuals.
    """
    width = 2 if forms.second.size else 1
    # These three are indexed by a query's first lane.
    queries = np.full(LANES, -1)  # −1 if it is free
    steps = np.zeros(LANES, np.int64)
    careful = np.zeros(LANES, np.bool_)  # whether a forecast of its end has been wrong
    state[STALLED] = 1.0
    waiting = active = 0
    while True:
        for lane in range(0, LANES, width):
            while queries[lane] < 0 and waiting < forms.first.size:
                _load(operator, vectors, forms, waiting, lane, lanes, state)
                if _record(forms, waiting, state, lane, UPPER, rtol, bounds):
                    _unload(vectors, forms, waiting, lane, lanes, state)
                else:
                    queries[lane], steps[lane], careful[lane] = waiting, 0, False
                    active += 1
                if waiting == 0 and len(trace):
                    trace[0, 0], trace[0, 1] = bounds.lower[0], bounds.upper[0]
                waiting += 1
        if not active:
            return
        multiply(operator, lanes[0], lanes[1], state[PQ:])
        counts[PRODUCTS] += active * width
        for lane in range(LANES):
            choose_step(state, lane, operator.product_error, operator.sum_error)
        # Clearing a lane costs a pass of its own, unless its end is foreseen before the update.
        for lane in range(0, LANES, width):
            if queries[lane] >= 0:
                steps[lane] += 1
                ending = _record(forms, queries[lane], state, lane, FORECAST, rtol, bounds)
                if steps[lane] >= max_iterations or (ending and not careful[lane]):
                    state[KEEP, lane : lane + width] = 0.0
        update(operator.diagonal, operator.inverse, lanes, state)
        for lane in range(LANES):
            close_step(state, lane, operator.sum_error)
        for lane in range(0, LANES, width):
            query = queries[lane]
            if query < 0:
                continue
            done = _record(forms, query, state, lane, UPPER, rtol, bounds)
            if query == 0 and steps[lane] < len(trace):
                trace[steps[lane], 0], trace[steps[lane], 1] = bounds.lower[0], bounds.upper[0]
            stalled = state[STALLED, lane] != 0 and state[STALLED, lane + width - 1] != 0
            done = done or stalled or steps[lane] >= max_iterations
            cleared = state[KEEP, lane] == 0
            if done or cleared:
                for side in range(lane, lane + width):
                    _clear(lanes, state, side)
            if done:
                queries[lane] = -1
                active -= 1
            elif cleared:  # the forecast was wrong: start again, and trust none
                _load(operator, vectors, forms, query, lane, lanes, state)
                steps[lane], careful[lane] = 0, True


@kernel
def _record(
    forms: Forms, query: int, state: Floats, lane: int, upper_row: int, rtol: float, bounds: Bounds
) -> bool:
    """Whether the query is within tolerance. Proved bounds are kept; a forecast is not."""
    low, high = state[LOWER, lane], state[upper_row, lane]
    size = high
    if forms.second.size:
        low, high = (low - state[upper_row, lane + 1]) / 4, (high - state[LOWER, lane + 1]) / 4
        size = max(abs(low), abs(high))
    rounding = 4 * UNIT * forms.offset_upper[query] + TINY
    low = forms.offset_lower[query] + low - (rounding + 4 * UNIT * abs(low))
    high = forms.offset_upper[query] + high + (rounding + 4 * UNIT * size)
    low = low if low > bounds.lower[query] else bounds.lower[query]
    high = high if high < bounds.upper[query] else bounds.upper[query]
    if upper_row == UPPER:
        bounds.lower[query], bounds.upper[query] = low, high
    return high - low <= max(forms.atol[query], rtol * low)


@kernel
def _length(inverse: Floats, vectors: Vectors, number: int) -> float:
    square = TINY
    for at in range(vectors.indptr[number], vectors.indptr[number + 1]):
        square += vectors.values[at] * inverse[vectors.rows[at]] * vectors.values[at]
    return np.sqrt(square)


@kernel
def _load(
    operator: Operator,
    vectors: Vectors,
    forms: Forms,
    query: int,
    lane: int,
    lanes: Floats,
    state: Floats,
) -> None:
    """Start a query in clear lanes.

    Two vectors are polarised: 4 aᵀG b = (a + b)ᵀG (a + b) − (a − b)ᵀG (a − b). A power of two
    first brings them to one length, so that the difference cancels as little as it can.
    """
    indptr, rows, values, error = vectors
    directions, residuals, smootheds = lanes[0], lanes[2], lanes[3]
    first = second = forms.first[query]
    width, balance, drift = 1, 1.0, error[first]
    if forms.second.size:
        width, second = 2, forms.second[query]
        one = _length(operator.inverse, vectors, first)
        other = _length(operator.inverse, vectors, second)
        balance = 2.0 ** np.rint((np.log2(other) - np.log2(one)) / 2)
        drift = balance * (error[first] + 2 * UNIT * one)
        drift += (error[second] + 2 * UNIT * other) / balance
    for side in range(lane, lane + width):
        for at in range(indptr[first], indptr[first + 1]):
            residuals[rows[at], side] = values[at] * balance
        if width == 2:
            factor = (1.0 if side == lane else -1.0) / balance
            for at in range(indptr[second], indptr[second + 1]):
                residuals[rows[at], side] += values[at] * factor
        square = lost = 0.0
        for number in (first, second):
            for row in rows[indptr[number] : indptr[number + 1]]:
                if smootheds[row, side] == 0:
                    value = smootheds[row, side] = residuals[row, side]
                    directions[row, side] = value * operator.inverse[row]
                    square, lost = add_compensated(square, lost, value * directions[row, side])
        begin(state, side, square, 1.01 * drift, forms.floor[query])
        close_step(state, side, operator.sum_error)


@kernel
def _clear(lanes: Floats, state: Floats, lane: int) -> None:
    """Zero a lane, unless the update has. It cannot zero an infinity."""
    if state[KEEP, lane] or not state[RR, lane] + state[SS, lane] + state[PP, lane] < np.inf:
        for row in range(lanes.shape[1]):
            lanes[0, row, lane] = lanes[2, row, lane] = lanes[3, row, lane] = 0.0
    state[STALLED, lane] = 1.0


@kernel
def _unload(
    vectors: Vectors, forms: Forms, query: int, lane: int, lanes: Floats, state: Floats
) -> None:
    """Clear the lanes of a query that needed no step."""
    width = 2 if forms.second.size else 1
    for number in (forms.first[query], forms.second[query] if width == 2 else forms.first[query]):
        for row in vectors.rows[vectors.indptr[number] : vectors.indptr[number + 1]]:
            for side in range(lane, lane + width):
                lanes[0, row, side] = lanes[2, row, side] = lanes[3, row, side] = 0.0
    state[STALLED, lane : lane + width] = 1.0
