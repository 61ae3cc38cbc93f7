"""Solving with the whole factor, for eight non-negative right sides at once."""

import numpy as np

from ..compiled import kernel
from ..records import Flags, Floats
from ..vectors import LANES, lane_array, load, store
from .panels import CHUNK, Factor, backward, forward, front_at, pass_on
from .unchecked import peek


def solve(factor: Factor, right_side: Floats) -> Floats:
    """G b, both by position."""
    lanes = lane_array(right_side.size)
    lanes[:, 0] = right_side
    everywhere = np.ones(factor.starts.size, np.bool_)
    sweep_up(factor, everywhere, lanes)
    sweep_down(factor, everywhere, lanes)
    return lanes[:, 0].copy()


@kernel
def sweep_up(factor: Factor, active: Flags, lanes: Floats) -> None:
    """Turn right sides, by position, into z. They lie in `active` fronts, which gains their paths.

    A node that is not eliminated is left with all that reaches it.
    """
    for number in range(active.size):
        if active[number]:
            front = front_at(factor, number)
            forward(factor.values, factor.scales, front, lanes, front.first)
            rows = factor.borders
            for chunk in range(0, front.border, CHUNK):
                pass_on(factor.values, front, lanes, front.first, rows, front.listed, chunk)
            if factor.tree.parent[number] >= 0:
                active[factor.tree.parent[number]] = True


@kernel
def sweep_down(factor: Factor, active: Flags, lanes: Floats) -> None:
    """Turn z into solutions, in each tree whose root is active."""
    local = np.empty(0)
    number = active.size - 1
    while number >= 0:
        if factor.tree.parent[number] < 0 and not active[number]:
            number = factor.tree.begin[number] - 1
            continue
        front = front_at(factor, number)
        if local.size < 8 * LANES * front.strips:
            local = np.empty(16 * LANES * front.strips)
        for row in range(front.pivots):
            store(local, row, load(lanes, front.first + row))
        for row in range(front.border):
            store(local, front.padded + row, load(lanes, peek(factor.borders, front.listed + row)))
        backward(factor.values, factor.scales, front, local)
        for row in range(front.pivots):
            store(lanes, front.first + row, load(local, row))
        number -= 1
