"""Conjugate gradients for eight columns at once, checked by their true residuals.

The iteration proves nothing. check() recomputes ρ = b − Zx with a bound on each entry's
rounding, and from that alone every entry of x is within

    ‖ρ‖ / (floor × √diag[t])       and       witness[t] × max(|ρ| / witness_image)

of G b. For a Laplacian, b must sum to zero in each component; x[t] − x[hub] is then within
‖ρ‖ √(1/diag[t] + 1/diag[hub]) / floor of it.
"""

from typing import NamedTuple

import numpy as np

from ..compiled import inline, kernel
from ..records import TINY, UNIT, Floats, Offsets
from ..vectors import LANES, fma, lane_array, load, prefetch, splat, store, vabs, vmax
from .operator import AHEAD, PRODUCTS, Operator, multiply

# Rows of LaneSystem.state. The caller sets GOAL, a value of ‖r‖²; check() sets NORM and RATIO.
PQ, QQ, RR, PR, CROSS, STEP, TURN, STEPS, GOAL, NORM, RATIO, LIVE, LEAST = range(13)


class LaneSystem(NamedTuple):
    rhs: Floats
    solution: Floats
    residual: Floats
    direction: Floats
    image: Floats
    state: Floats


def new_columns(operator: Operator) -> LaneSystem:
    rhs, solution, residual, direction, image = lane_array(5, operator.diagonal.size)
    return LaneSystem(rhs, solution, residual, direction, image, lane_array(13))


@kernel
def begin(operator: Operator, columns: LaneSystem) -> None:
    """Start from the solutions and residuals that the caller has written."""
    square = splat(0.0)
    for row in range(operator.inverse.size):
        residual = load(columns.residual, row)
        direction = residual * operator.inverse[row]
        store(columns.direction, row, direction)
        square = fma(direction, residual, square)
    columns.state[:] = 0.0
    store(columns.state, RR, square)
    store(columns.state, PR, square)
    columns.state[LIVE] = 1.0
    # Below its rounding, a Laplacian's residual leaves the range, and the iteration diverges.
    store(columns.state, LEAST, square * (1e-28 if operator.singular else 1e-60) + TINY)


@kernel
def iterate(operator: Operator, columns: LaneSystem, limit: int, counts: Offsets) -> None:
    """Step each live lane until it meets its goal. A lane that cannot go on stops being live."""
    state = columns.state
    while True:
        busy = 0
        for lane in range(LANES):
            if state[STEPS, lane] >= limit or not state[LEAST, lane] < state[RR, lane] < np.inf:
                state[LIVE, lane] = 0.0
            busy += state[LIVE, lane] != 0 and state[RR, lane] > state[GOAL, lane]
        if not busy:
            return
        multiply(operator, columns.direction, columns.image, state)
        counts[PRODUCTS] += busy
        # A lane that has met its goal rides along: the step is free, and may save a check.
        for lane in range(LANES):
            step = state[PR, lane] / state[PQ, lane]
            if state[LIVE, lane] and 0 < step < np.inf:
                ahead = step * state[QQ, lane] - (state[PQ, lane] - state[CROSS, lane])
                state[STEP, lane], state[TURN, lane] = step, max(ahead / state[PQ, lane], 0.0)
                state[STEPS, lane] += 1
            else:
                state[STEP, lane] = state[TURN, lane] = state[LIVE, lane] = 0.0
        _update(operator.inverse, columns)


@inline
def _update(inverse: Floats, columns: LaneSystem) -> None:
    _, solutions, residuals, directions, images, state = columns
    step, turn = load(state, STEP), load(state, TURN)
    rr = pr = cross = splat(0.0)
    for row in range(np.uint64(inverse.size)):
        direction, image = load(directions, row), load(images, row)
        store(solutions, row, fma(step, direction, load(solutions, row)))
        residual = load(residuals, row) - step * image
        scaled = residual * inverse[row]
        direction = fma(turn, direction, scaled)
        store(residuals, row, residual)
        store(directions, row, direction)
        rr, pr = fma(scaled, residual, rr), fma(direction, residual, pr)
        cross = fma(direction, image, cross)
    store(state, RR, rr)
    store(state, PR, pr)
    store(state, CROSS, cross * turn)


@kernel
def check(operator: Operator, columns: LaneSystem, counts: Offsets) -> None:
    """Prove NORM ≥ ‖ρ‖ and RATIO ≥ max(|ρ| × reach), for any b within 8u of `rhs`.

    A lane whose own residual has fallen far below the true one stops being live.
    """
    indptr, indices, weights = operator.indptr, operator.indices, operator.weights
    solution, state = columns.solution, columns.state
    square = ratio = splat(0.0)
    last = np.uint64(indices.size - 1)
    for row in range(operator.diagonal.size):
        total = size = splat(0.0)
        start, stop = indptr[row], indptr[row + 1]
        for at in range(np.uint64(start), np.uint64(stop)):
            prefetch(solution, indices[min(at + np.uint64(AHEAD), last)])
            weight, value = weights[at] if weights.size else 1.0, load(solution, indices[at])
            total, size = fma(weight, value, total), fma(weight, vabs(value), size)
        own, wanted = load(solution, row) * operator.diagonal[row], load(columns.rhs, row)
        rounding = fma(
            size, operator.coupling * (stop - start + 4), 12 * (vabs(own) + vabs(wanted))
        )
        bound = (
            fma(rounding, 1.01 * UNIT, vabs(fma(total, operator.coupling, wanted - own))) + 1e-305
        )
        square = fma(bound * operator.inverse[row], bound, square)
        ratio = vmax(bound * operator.reach[row], ratio)
    store(state, NORM, square)
    store(state, RATIO, ratio)
    counts[PRODUCTS] += LANES
    for lane in range(LANES):
        norm = np.sqrt(state[NORM, lane] + TINY) * (1 + UNIT * (operator.diagonal.size + 16))
        state[NORM, lane] = norm if norm < np.inf else np.inf
        state[RATIO, lane] = state[RATIO, lane] * (1 + 8 * UNIT) if norm < np.inf else np.inf
        if not state[RR, lane] > 1e-12 * norm * norm:
            state[LIVE, lane] = 0.0
