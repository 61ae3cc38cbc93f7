"""Conjugate gradients under symmetric Gauss-Seidel, for sixteen columns in float32.

With Z = pivot × (I − L − U), the iteration solves (I − L)⁻¹ (I − L − U) (I − U)⁻¹ y = (I − L)⁻¹ b
for y = (I − U) x. By Eisenstat's identity a step reads each edge once, as a plain product does, and
it gains about as much as two plain steps. The rows of the first colour drop out of the iteration.

Only check() is trusted. Right sides and residuals are held divided by the diagonal, so every vector
is in the units of x, and has the norm ‖x‖² = Σ x² diag.
"""

from typing import Any, NamedTuple

import numpy as np

from ...compiled import inline, kernel, wide
from ...records import Adjacency, Floats
from ...vectors import prefetch_item
from ..operator import Operator
from .colouring import Split
from .singles import WIDTH, Singles, double, fma, load, single, single_rows, store

# Rows of Columns.state. SQUARE is the iteration's ‖r‖², and RATE its ratio to the one before.
SQUARE, RATE, STEP, TURN, CURVATURE = range(5)
# check() measures ‖x‖², and ‖r‖² on the first colour and on the others.
SIZE, FIRST, OTHERS = range(5, 8)

_AHEAD = 48  # entries; fetching so far ahead pays even when the vectors sit in the L3 cache


class Columns(NamedTuple):
    """By row and lane. The four before `state` are never touched on the first colour."""

    rhs: Singles
    solution: Singles  # x
    work: Singles
    lifted: Singles  # y
    residual: Singles
    direction: Singles
    image: Singles
    state: Floats


def new_columns(size: int) -> Columns:
    rhs, solution, work, lifted, residual, direction, image = (single_rows(size) for _ in range(7))
    return Columns(rhs, solution, work, lifted, residual, direction, image, np.zeros((8, WIDTH)))


@inline
def gather(matrix: Adjacency, row: int, gain: float, vectors: Singles, zero: Any) -> Any:
    """gain × (a row of the matrix) × vectors, summed in the precision of `zero`."""
    indptr, indices, weights = matrix
    one, two = np.uint64(1), np.uint64(2)
    at, stop = np.uint64(indptr[np.uint64(row)]), np.uint64(indptr[np.uint64(row) + one])
    ahead = np.uint64(_AHEAD if wide(stop) + _AHEAD <= indices.size else 0)
    even = odd = zero
    while at + one < stop:
        prefetch_item(vectors, wide(indices[at + ahead]) * WIDTH)
        prefetch_item(vectors, wide(indices[at + ahead + one]) * WIDTH)
        first = second = gain
        if weights.size:
            first, second = gain * weights[at], gain * weights[at + one]
        even = fma(first, load(vectors, indices[at]), even)
        odd = fma(second, load(vectors, indices[at + one]), odd)
        at += two
    if at < stop:
        prefetch_item(vectors, wide(indices[at + ahead]) * WIDTH)
        even = fma(gain * weights[at] if weights.size else gain, load(vectors, indices[at]), even)
    return even + odd


@inline
def _rows(start: int, stop: int) -> range:
    return range(np.uint64(start), np.uint64(stop))


@kernel
def begin(operator: Operator, split: Split, columns: Columns, coupled: bool) -> None:
    """Start on `rhs`. Unless `coupled`, L × rhs is zero, and a sweep is saved."""
    rhs, solution, work, lifted, residual, direction, _, state = columns
    diagonal, pivot, free = operator.diagonal, split.pivot, split.starts[1]
    square = double(0.0)
    for row in _rows(0, free):
        value = load(rhs, row) * (diagonal[row] / pivot[row])
        store(solution, row, value)
        if coupled:
            store(work, row, value)
    for row in _rows(free, pivot.size):
        value = load(rhs, row) * (diagonal[row] / pivot[row])
        if coupled:
            value = value + gather(split.lower, row, split.gain[row], work, single(0.0))
            store(work, row, value)
        store(residual, row, value)
        store(solution, row, 0.0)
        store(lifted, row, 0.0)
        store(direction, row, 0.0)
        square = fma(value * value, pivot[row], square)
    store(state, SQUARE, square)
    store(state, RATE, 1.0)
    store(state, STEP, 1.0)
    store(state, TURN, 0.0)


@kernel
def iterate(split: Split, columns: Columns, goals: Floats, limit: int, rough: bool) -> int:
    """Step until each lane's ‖r‖ is at its goal, and return the number of steps.

    A `rough` iteration keeps `solution` up to date. Any other counts on check()'s step as well.
    """
    state = columns.state
    for steps in range(limit):
        busy = False
        for lane in range(WIDTH):
            ahead = 1.0 if rough and state[RATE, lane] else state[RATE, lane]
            busy |= goals[lane] * goals[lane] < state[SQUARE, lane] * ahead < np.inf
        if not busy:
            return steps
        _backward(split, columns)
        _forward(split, columns)
        for lane in range(WIDTH):
            step = state[SQUARE, lane] / state[CURVATURE, lane]
            state[STEP, lane] = step if 0 < step < 1e9 else 0.0
            state[RATE, lane] = state[SQUARE, lane]
        _update(split, columns, rough)
        for lane in range(WIDTH):
            rate = state[SQUARE, lane] / state[RATE, lane] if state[STEP, lane] else 0.0
            state[TURN, lane], state[RATE, lane] = rate, min(rate, 1.0)
    return max(limit, 0)


@inline
def _backward(split: Split, columns: Columns) -> None:
    """Turn the direction p, and set work = (I − U)⁻¹ p."""
    work, direction, turn = columns.work, columns.direction, single(load(columns.state, TURN))
    for colour in range(split.starts.size - 2, -1, -1):
        for row in _rows(split.starts[colour], split.starts[colour + 1]):
            value = gather(split.upper, row, split.gain[row], work, single(0.0))
            if colour:
                turned = fma(turn, load(direction, row), load(columns.residual, row))
                store(direction, row, turned)
                value = value + turned
            store(work, row, value)


@inline
def _forward(split: Split, columns: Columns) -> None:
    """With t = work, set work = (I − L)⁻¹ (t − p), and image = t − work."""
    work, curvature = columns.work, double(0.0)
    for row in _rows(split.starts[1], split.pivot.size):
        value = gather(split.lower, row, split.gain[row], work, single(0.0))
        direction = load(columns.direction, row)
        store(work, row, load(work, row) - direction + value)
        image = direction - value
        store(columns.image, row, image)
        curvature = fma(direction * image, split.pivot[row], curvature)
    store(columns.state, CURVATURE, curvature)


@inline
def _update(split: Split, columns: Columns, tracking: bool) -> None:
    _, solution, work, lifted, residual, direction, images, state = columns
    step, square = single(load(state, STEP)), double(0.0)
    for row in _rows(0, split.starts[1] if tracking else 0):
        store(solution, row, fma(step, load(work, row), load(solution, row)))
    for row in _rows(split.starts[1], split.pivot.size):
        image = load(images, row)
        if tracking:
            store(solution, row, fma(step, load(work, row) + image, load(solution, row)))
        store(lifted, row, fma(step, load(direction, row), load(lifted, row)))
        value = load(residual, row) - step * image
        store(residual, row, value)
        square = fma(value * value, split.pivot[row], square)
    store(state, SQUARE, square)


@kernel
def check(operator: Operator, split: Split, columns: Columns) -> None:
    """Take one more step, of the last length, form x, and replace `rhs` by its residual.

    All sums are in float64. Whatever x is, the new `rhs` is within 4 × product_error × ‖x‖ of the
    exact residual, before it is rounded to float32. The two sweeps are that step's own, so the
    check costs no pass over the edges.
    """
    rhs, solution, work, lifted, residual, direction, _, state = columns
    diagonal, inverse, pivot, gain = operator.diagonal, operator.inverse, split.pivot, split.gain
    step, turn = single(load(state, STEP)), single(load(state, TURN))
    size = first = others = double(0.0)
    for colour in range(split.starts.size - 2, 0, -1):
        for row in _rows(split.starts[colour], split.starts[colour + 1]):
            turned = fma(turn, load(direction, row), load(residual, row))
            own = fma(step, turned, load(lifted, row))
            exact = gather(split.upper, row, gain[row], solution, double(0.0)) + own
            value = double(single(exact))
            store(lifted, row, own)
            store(solution, row, value)
            store(work, row, exact - value)
            size = fma(value * value, diagonal[row], size)
    for row in _rows(0, split.starts[1]):
        beside = gather(split.upper, row, gain[row], solution, double(0.0))
        wanted, share = load(rhs, row), pivot[row] * inverse[row]
        value = double(single(fma(wanted, 1 / share, beside)))
        left = fma(beside - value, share, wanted)
        store(solution, row, value)
        store(rhs, row, left)
        size, first = (
            fma(value * value, diagonal[row], size),
            fma(left * left, diagonal[row], first),
        )
    for row in _rows(split.starts[1], pivot.size):
        beside = gather(split.lower, row, gain[row], solution, double(0.0)) - load(lifted, row)
        left = fma(beside + load(work, row), pivot[row] * inverse[row], load(rhs, row))
        store(rhs, row, left)
        others = fma(left * left, diagonal[row], others)
    store(state, SIZE, size)
    store(state, FIRST, first)
    store(state, OTHERS, others)
