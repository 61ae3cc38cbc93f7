"""Whole columns of G with bounds on every entry, and pairs read from them.

A column costs a few pairs' worth of products, so a node that many pairs share is solved once.
"""

from collections.abc import Iterator
from math import fsum

import numpy as np

from ..intervals import around, minus, not_negative, plus, take, tighten, times, unknown, widened
from ..ragged import Ragged
from ..records import UNIT, Bounds, Flags, Floats, Nodes, Seeds, Tolerance
from ..vectors import LANES
from .conjugate import GOAL, NORM, RATIO, RR, STEPS, LaneSystem, begin, check, iterate, new_columns
from .operator import Operator, Tally
from .push import UNDERFLOW
from .walk_pairs import walk_scale


class Solved:
    """Up to eight solutions of Z x = b ≥ 0 or, for a Laplacian, of the grounded system."""

    def __init__(self, operator: Operator, max_iterations: int, tally: Tally) -> None:
        self.operator, self.limit, self.tally = operator, max_iterations, tally
        self.columns: LaneSystem = new_columns(operator)

    def solve(
        self, rows: Nodes, lanes: np.ndarray, values: Floats, norm: Floats | float
    ) -> "Solved":
        """Solve for b[rows, lanes] = values, exact to 3u, until each ‖r‖ is at most `norm`."""
        operator, columns = self.operator, self.columns
        columns.rhs[:] = columns.solution[:] = 0.0
        columns.rhs[rows, lanes] = values
        if operator.singular:
            self._balance(rows, lanes, values)
        columns.residual[:] = columns.rhs
        begin(operator, columns)
        columns.state[GOAL, : np.size(norm) if np.ndim(norm) else LANES] = np.square(norm)
        iterate(operator, columns, self.limit, self.tally.counts)
        check(operator, columns, self.tally.counts)
        return self

    def _balance(self, rows: Nodes, lanes: np.ndarray, values: Floats) -> None:
        """Let each hub take what the rest of its component puts in, summed to within u."""
        operator, rhs = self.operator, self.columns.rhs
        hubs = operator.ground[operator.component[rows]]
        slots = np.where(rows == hubs, -1, hubs.astype(np.int64) * LANES + lanes)
        rhs[hubs, lanes] = 0.0
        order = np.argsort(slots, kind="stable")[np.count_nonzero(slots < 0) :]
        found, starts = np.unique(slots[order], return_index=True)
        rhs.ravel()[found] = [-fsum(part) for part in np.split(values[order], starts)[1:]]

    def out_of_steps(self) -> Flags:
        """By lane: whether the limit on steps kept it from its goal."""
        state = self.columns.state
        return (state[STEPS] >= self.limit) & (state[RR] > state[GOAL])

    def at(self, rows: np.ndarray, lanes: np.ndarray | int) -> Bounds:
        """Bounds on entries of G b. The two indices broadcast."""
        operator, solution, state = self.operator, self.columns.solution, self.columns.state
        part = operator.component[rows]
        value, inverse = solution[rows, lanes], operator.inverse[rows]
        if operator.singular:
            hubs = operator.ground[part]
            value = value - solution[hubs, lanes]
            inverse = (inverse + operator.inverse[hubs]) * (rows != hubs)
        with np.errstate(invalid="ignore"):
            radius = state[NORM, lanes] * np.sqrt(inverse) / operator.floor[part]
            if not operator.singular:
                radius = np.minimum(radius, state[RATIO, lanes] * operator.witness[rows])
            radius = radius * (1 + 16 * UNIT) + 2 * UNIT * abs(value) + UNDERFLOW
            return not_negative(widened(Bounds(value - radius, value + radius)))

    def seed_sets(self, seeds: Seeds, norm: Floats) -> "Solved":
        """Solve for up to eight seed sets."""
        lanes = Ragged(seeds.indptr, seeds.nodes).owners()
        return self.solve(self.operator.row[seeds.nodes], lanes, seeds.weights, norm)


def in_lanes(items: np.ndarray) -> Iterator[np.ndarray]:
    return (items[start : start + LANES] for start in range(0, items.size, LANES))


def times_to_hub(operator: Operator, max_iterations: int, tally: Tally) -> Bounds:
    """By row: h = G d, the expected steps to the component's hub, as exactly as CG can."""
    rows = np.arange(operator.diagonal.size, dtype=np.int32)
    solved = Solved(operator, max_iterations, tally)
    return solved.solve(rows, np.zeros_like(rows), operator.degree, 0.0).at(rows, 0)


def entry_bounds(
    operator: Operator, columns: Nodes, rows: Nodes, norm: float, max_iterations: int, tally: Tally
) -> Bounds:
    """G[rows, columns], with one solve for each distinct column."""
    distinct, number = np.unique(columns, return_inverse=True)
    order = np.argsort(number, kind="stable")
    cuts = np.searchsorted(number[order], np.arange(LANES, distinct.size, LANES))
    bounds, solved = unknown(rows.size), Solved(operator, max_iterations, tally)
    for batch, entries in zip(in_lanes(distinct), np.split(order, cuts), strict=True):
        solved.solve(batch, np.arange(batch.size), np.ones(batch.size), norm)
        tighten(bounds, entries, solved.at(rows[entries], number[entries] % LANES))
    return bounds


def shared_walk_bounds(
    operator: Operator,
    measure: str,
    columns: Nodes,
    rows: Nodes,
    targets: Nodes,
    tolerance: Tolerance,
    tally: Tally,
) -> Bounds:
    """Katz or PPR for pairs of distinct rows, each given with the end to solve for first."""
    scale = walk_scale(operator, measure)[targets]
    sway = scale * np.sqrt(operator.inverse[rows]) / operator.floor[operator.component[rows]]
    norm = max(tolerance.atol, 1e-15) / 4 / sway.max()
    entries = entry_bounds(operator, columns, rows, norm, tolerance.max_iterations, tally)
    return times(entries, around(scale, 6))


def shared_resistance_bounds(
    operator: Operator, sources: Nodes, targets: Nodes, tolerance: Tolerance, tally: Tally
) -> Bounds:
    """Resistance from the columns of both ends."""
    ends = np.concatenate([sources, targets])
    # Each pair's resistance is at least its larger 1/diag, and four entries' errors add.
    least = np.maximum(operator.inverse[sources], operator.inverse[targets])
    floor = operator.floor[operator.component[sources]]
    norm = (tolerance.rtol * np.sqrt(least) * floor).min() / 12
    columns, rows = np.concatenate([ends, sources]), np.concatenate([ends, targets])
    entries = entry_bounds(operator, columns, rows, norm, tolerance.max_iterations, tally)
    own, other, cross = (take(entries, part) for part in np.arange(rows.size).reshape(3, -1))
    return not_negative(minus(plus(own, other), plus(cross, cross)))
