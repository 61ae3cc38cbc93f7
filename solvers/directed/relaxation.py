"""The iteration: eight right sides at once, one strong component after another.

A component gets Gauss-Seidel sweeps. If those are slow, BiCGSTAB solves for the fixed point of a
sweep. Nothing here is trusted: callers prove what comes back by its true residual.
"""

from typing import Any, NamedTuple

import numpy as np

from ..compiled import inline, kernel
from ..records import UNIT, Floats, Offsets
from ..vectors import LANES, at_least, fma, lane_array, load, splat, store, vabs, vmax
from .equations import Equations, lane_sum

_PLAIN_SWEEPS = 6  # before each run of BiCGSTAB
_FIRST_RUN = 60  # sweeps; each later run may be twice as long
_MOST_GAIN = 1e-13  # beyond it, a run's own residual has parted from the true one
_GOLDEN = 0.6180339887498949


class Scratch(NamedTuple):
    """Vectors as long as the largest block."""

    fed: Floats  # the right side, with what earlier blocks add to it
    weight: Floats  # 1 over the change that is small enough
    correction: Floats
    residual: Floats
    direction: Floats
    image: Floats
    second: Floats
    lanes: Floats  # one row
    reads: Offsets  # one entry: the rows and arcs read so far


def new_scratch(equations: Equations) -> Scratch:
    largest = int(np.diff(equations.blocks.starts).max(initial=1))
    vectors = lane_array(7, largest)
    return Scratch(*vectors, lane_array(1), np.zeros(1, np.int64))  # type: ignore[call-arg]


@kernel
def relax(
    equations: Equations,
    rhs: Floats,
    solution: Floats,
    scale: Floats,
    aims: Floats,
    limit: int,
    scratch: Scratch,
) -> int:
    """Improve a solution ≥ 0 until each row's residual is about aim × scale, or mere rounding.

    No block gets more than `limit` sweeps. Returns the most that any got.
    """
    blocks, _, coupling, inverse = equations
    indptr, most = blocks.neighbours.indptr, 1
    scratch.reads[0] += indptr[-1] + inverse.size
    for block in range(blocks.starts.size - 1):
        start, stop = blocks.starts[block], blocks.starts[block + 1]
        largest = splat(0.0)
        for row in range(start, stop):
            inflow = lane_sum(blocks.neighbours, indptr[row], blocks.inner[row], solution, 0)
            fed = fma(inflow, coupling, load(rhs, row))
            store(scratch.fed, row - start, fed)
            largest = vmax(fed, largest)
        if stop - start == 1:
            store(solution, start, vmax(largest * inverse[start], 0.0))
        elif at_least(largest, 5e-324):
            used = _relax_block(equations, solution, scale, aims, start, stop, limit, scratch)
            scratch.reads[0] += used * (indptr[stop] - indptr[start] + 3 * (stop - start))
            most = max(most, used)
    return most


@inline
def _small_change(equations: Equations, row: int, value: Any, scale: Floats, aim: Any) -> Any:
    indptr = equations.blocks.neighbours.indptr
    rounding = UNIT * (indptr[row + 1] - indptr[row] + 8)
    return fma(aim, scale[row] * equations.inverse[row], value * rounding)


@kernel
def _relax_block(
    equations: Equations,
    solution: Floats,
    scale: Floats,
    aims: Floats,
    start: int,
    stop: int,
    limit: int,
    scratch: Scratch,
) -> int:
    blocks, _, coupling, inverse = equations
    indptr, aim, run, used, plain = blocks.neighbours.indptr, load(aims, 0), _FIRST_RUN, 0, 0
    while used < limit:
        excess = splat(0.0)
        for row in range(start, stop):
            inflow = lane_sum(blocks.neighbours, blocks.inner[row], indptr[row + 1], solution, 0)
            value = fma(inflow, coupling, load(scratch.fed, row - start)) * inverse[row]
            value = vmax(value, 0.0)
            change = vabs(value - load(solution, row))
            excess = vmax(change - _small_change(equations, row, value, scale, aim), excess)
            store(solution, row, value)
        used, plain = used + 1, plain + 1
        if not at_least(excess, 5e-324):
            break
        if plain >= _PLAIN_SWEEPS and used + 4 <= limit:
            _start_run(equations, solution, scale, aims, start, stop, scratch)
            used += 1 + _run(equations, solution, start, stop, min(run, limit - used - 2), scratch)
            run, plain = min(2 * run, limit), 0
    return used


@kernel
def _start_run(
    equations: Equations,
    solution: Floats,
    scale: Floats,
    aims: Floats,
    start: int,
    stop: int,
    scratch: Scratch,
) -> None:
    """The residual of the fixed point is the change that one more sweep would make."""
    blocks, _, coupling, inverse = equations
    indptr, swept = blocks.neighbours.indptr, scratch.second
    for row in range(start, stop):
        store(swept, row - start, load(solution, row))
    for row in range(start, stop):
        at = row - start
        inflow = lane_sum(blocks.neighbours, blocks.inner[row], indptr[row + 1], swept, start)
        value = fma(inflow, coupling, load(scratch.fed, at)) * inverse[row]
        store(swept, at, value)
        small = _small_change(equations, row, value, scale, load(aims, 0))
        store(scratch.weight, at, 1.0 / vmax(small, 1e-300))
        store(scratch.residual, at, value - load(solution, row))
        store(scratch.correction, at, splat(0.0))
        store(scratch.direction, at, splat(0.0))
        store(scratch.image, at, splat(0.0))


@inline
def _sweep(equations: Equations, vector: Floats, start: int, stop: int) -> None:
    """A sweep with no right side."""
    blocks, _, coupling, inverse = equations
    indptr = blocks.neighbours.indptr
    for row in range(start, stop):
        inflow = lane_sum(blocks.neighbours, blocks.inner[row], indptr[row + 1], vector, start)
        store(vector, row - start, inflow * (coupling * inverse[row]))


@inline
def _shadow(at: int) -> float:
    """A fixed sequence in [½, 1½) that no graph's eigenvector is likely to resemble."""
    return 0.5 + (at * _GOLDEN - np.floor(at * _GOLDEN))


@inline
def _only(live: int, value: Any, lanes: Floats) -> Any:
    """The value in those live lanes where it is finite, and zero elsewhere."""
    store(lanes, 0, value)
    for lane in range(LANES):
        if not (live >> lane & 1 and abs(lanes[0, lane]) < np.inf):
            lanes[0, lane] = 0.0
    return load(lanes, 0)


@kernel
def _run(
    equations: Equations, solution: Floats, start: int, stop: int, limit: int, scratch: Scratch
) -> int:
    """BiCGSTAB, in the norm of the weights. A lane keeps its correction only if it has helped."""
    _, weight, correction, residual, direction, image, second, lanes, _ = scratch
    size, used = stop - start, 0
    overlap, first_peak = splat(0.0), splat(0.0)
    for at in range(size):
        weighted = load(residual, at) * load(weight, at)
        overlap, first_peak = fma(weighted, _shadow(at), overlap), vmax(vabs(weighted), first_peak)
    peak, goal = first_peak, vmax(first_peak * _MOST_GAIN, 0.5)
    turn, damp, live = splat(0.0), splat(0.0), at_least(peak, goal)
    while live and used + 2 <= limit:
        for at in range(size):
            ahead = fma(turn, load(direction, at) - damp * load(image, at), load(residual, at))
            store(direction, at, ahead)
            store(image, at, ahead)
        _sweep(equations, image, start, stop)
        slope = splat(0.0)
        for at in range(size):
            moved = load(direction, at) - load(image, at)
            store(image, at, moved)
            slope = fma(moved * load(weight, at), _shadow(at), slope)
        step = _only(live, overlap / slope, lanes)
        for at in range(size):
            half_way = load(residual, at) - step * load(image, at)
            store(residual, at, half_way)
            store(second, at, half_way)
        _sweep(equations, second, start, stop)
        cross, square = splat(0.0), splat(0.0)
        for at in range(size):
            left = load(residual, at) * load(weight, at)
            moved = left - load(second, at) * load(weight, at)
            cross, square = fma(moved, left, cross), fma(moved, moved, square)
        damp, before = _only(live, cross / square, lanes), overlap
        overlap, peak = splat(0.0), splat(0.0)
        for at in range(size):
            left = load(residual, at)
            gain = fma(step, load(direction, at), damp * left)
            store(correction, at, load(correction, at) + gain)
            left -= damp * (left - load(second, at))
            store(residual, at, left)
            weighted = left * load(weight, at)
            overlap, peak = fma(weighted, _shadow(at), overlap), vmax(vabs(weighted), peak)
        live &= at_least(peak, goal)
        turn, used = _only(live, overlap / before * (step / damp), lanes), used + 2
    helped = ~at_least(peak + overlap * 0.0, first_peak)  # and has met no NaN
    for at in range(size):
        better = load(solution, start + at) + _only(helped, load(correction, at), lanes)
        store(solution, start + at, vmax(better, 0.0))
    return used
