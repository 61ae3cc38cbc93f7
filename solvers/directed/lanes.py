"""Whole rows of scores, eight at a time, each proved by its true residual."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..compiled import inline, kernel
from ..ranking import mark_excluded
from ..records import UNIT, Adjacency, Bounds, Floats, Nodes, Offsets, Tolerance
from ..vectors import LANES, lane_array
from .equations import Equations, residual_peaks
from .listing import Listing, bar, begin, finish, offer, pass_over
from .proofs import Witness
from .push import UNDERFLOW
from .relaxation import new_scratch, relax
from .starts import Starts

_FINEST = 1e-22  # of a query's total: an aim below it could gain nothing


class Row(NamedTuple):
    """One lane's solution, with its proof. Arrays are by row."""

    solution: Floats
    lane: int
    diagonal: Floats
    bound: Floats
    slack: float  # what the residual may add or take, for a unit of `bound`
    error: float  # relative


Judge = Callable[
    [int, Row], float
]  # takes in a query's row, and says how many times too wide it is


@inline
def _bounds(row: Row, at: int) -> tuple[float, float]:
    value, doubt = row.solution[at, row.lane] * row.diagonal[at], row.slack * row.bound[at]
    low = (value * (1 - 8 * UNIT) - doubt) * (1 - row.error)
    high = (value + doubt) * (1 + row.error)
    return low if 0 < low < np.inf else 0.0, high if high < np.inf else np.inf


@kernel
def _judge_list(
    row: Row, nodes: Nodes, listing: Listing, adjacency: Adjacency, starts: Starts, query: int
) -> float:
    """An entry that is not zero came by a path, as the iteration only ever moves along arcs."""
    mark_excluded(listing.excluded, listing.seeds, listing.filter, query, True)
    begin(listing)
    least, beaten = bar(listing) / listing.most_factor, 0.0
    for at in range(nodes.size):
        low, high = _bounds(row, at)
        if high < least:
            beaten = max(beaten, high)
        else:
            offer(listing, nodes[at], low, high, row.solution[at, row.lane] > 0)
            least = bar(listing) / listing.most_factor
    pass_over(listing, beaten * listing.most_factor + 5e-324)
    shortfall = finish(listing, adjacency, starts, query)
    mark_excluded(listing.excluded, listing.seeds, listing.filter, query, False)
    return shortfall


@kernel
def _judge_pairs(row: Row, targets: Nodes, bounds: Bounds, tolerance: Tolerance) -> float:
    """Tighten the bounds on some targets, which are given by row."""
    shortfall = 0.0
    for at in range(targets.size):
        low, high = _bounds(row, targets[at])
        low, high = max(low, bounds.lower[at]), min(high, bounds.upper[at])
        bounds.lower[at], bounds.upper[at] = low, high
        allowed = max(tolerance.atol, tolerance.rtol * low, 5e-324)
        shortfall = max(shortfall, 1.001 * (high - low) / allowed)
    return shortfall


class Lanes:
    """The work space of one thread."""

    def __init__(self, equations: Equations, witness: Witness, starts: Starts) -> None:
        self.equations, self.starts, self.scratch = equations, starts, new_scratch(equations)
        self.bound, self.image = (array[equations.blocks.nodes] for array in witness)
        self.rhs, self.solution = lane_array(2, self.image.size)

    def lists(self, queries: np.ndarray, listing: Listing, adjacency: Adjacency) -> None:
        def judge(query: int, row: Row) -> float:
            nodes = self.equations.blocks.nodes
            return _judge_list(row, nodes, listing, adjacency, self.starts, query)

        self._solve(queries, judge, listing.tolerance)

    def pairs(self, indptr: Offsets, targets: Nodes, bounds: Bounds, tolerance: Tolerance) -> None:
        """Tighten the bounds on each query's targets, which are in CSR form."""
        rows = self.equations.blocks.row[targets]

        def judge(query: int, row: Row) -> float:
            own = slice(indptr[query], indptr[query + 1])
            return _judge_pairs(row, rows[own], Bounds(*(end[own] for end in bounds)), tolerance)

        self._solve(np.arange(indptr.size - 1), judge, tolerance)

    def trace(self, target: int, tolerance: Tolerance) -> Bounds:
        """The first query's bounds on one target after each sweep."""
        queries, rows = np.zeros(1, np.int64), self.equations.blocks.row[[target]]
        bounds, steps = Bounds(np.zeros(1), np.full(1, np.inf)), []
        self._load(queries)
        for _ in range(tolerance.max_iterations):
            before = self.solution[:, 0].copy()
            peaks = self._step(np.zeros(LANES), 1)[1]
            shortfall = _judge_pairs(self._row(0, 0, peaks[0]), rows, bounds, tolerance)
            steps.append((bounds.lower[0], bounds.upper[0]))
            if shortfall <= 1 or np.array_equal(before, self.solution[:, 0]):
                break
        return Bounds(*np.array(steps).T.copy())

    def _solve(self, queries: np.ndarray, judge: Judge, tolerance: Tolerance) -> None:
        for first in range(0, queries.size, LANES):
            self._solve_batch(queries[first : first + LANES], judge, tolerance)

    def _solve_batch(self, queries: np.ndarray, judge: Judge, tolerance: Tolerance) -> None:
        """Rounds with ever finer aims, until each lane is good enough or gains no more."""
        totals = self._load(queries)
        aims, left = totals * (1e-4 * max(tolerance.rtol, 1e-12)), tolerance.max_iterations
        live = set(range(queries.size))
        while live and left > 0:
            used, peaks = self._step(aims, left)
            left -= used
            for lane in sorted(live):
                query, peak = int(queries[lane]), peaks[lane]
                shortfall = judge(query, self._row(query, lane, peak))
                at_rounding = aims[lane] < max(1e-6 * peak, _FINEST * totals[lane])
                if shortfall <= 1 or at_rounding:
                    live.remove(lane)
                    aims[lane] = totals[lane]
                else:
                    aims[lane] = min(aims[lane], peak) / min(3 * shortfall, 1e4)

    def _load(self, queries: np.ndarray) -> Floats:
        """Start afresh. Returns each lane's sum of b, or 1 if that is zero."""
        starts, totals = self.starts, np.ones(LANES)
        self.rhs[:] = self.solution[:] = 0.0
        for lane, query in enumerate(queries):
            own = slice(starts.indptr[query], starts.indptr[query + 1])
            rows = self.equations.blocks.row[starts.nodes[own]]
            np.add.at(self.rhs[:, lane], rows, starts.amounts[own])
            totals[lane] = starts.amounts[own].sum() or 1.0
        return totals

    def _step(self, aims: Floats, limit: int) -> tuple[int, Floats]:
        system = self.equations, self.rhs, self.solution, self.image
        return relax(*system, aims, limit, self.scratch), residual_peaks(*system)

    def _row(self, query: int, lane: int, peak: float) -> Row:
        slack = (peak + UNDERFLOW * max(self.starts.total[query], 1.0)) * (1 + 8 * UNIT)
        error = 1.01 * self.starts.error[query] + 12 * UNIT
        return Row(self.solution, lane, self.equations.diagonal, self.bound, slack, error)
