"""What a worker holds: a plan and its arrays, ready to score node numbers."""

from typing import NamedTuple

import numpy as np

from ...solvers.exclusion import edge_weights, is_bridge
from ...solvers.intervals import around, minus, times
from ...solvers.records import (
    Adjacency,
    Bounds,
    Filter,
    Flags,
    Floats,
    Lists,
    Nodes,
    Seeds,
    Tolerance,
)
from ...solvers.settling import settle
from ..named_arrays import Arrays
from ..planning.costs import iterative_step
from ..request import SIMILARITIES, Request
from .flattening import unpack
from .index_solver import IndexSolver
from .iterative_solver import IterativeSolver
from .plan import Matrix, Plan, Step, matrices, matrix_of
from .set_up import SetUp
from .status import DISCONNECTED, OK, UNCONVERGED, UNKNOWN_NODE
from .tolerances import pair_tolerance, tolerance_for
from .without_edge import bounds_without_edge


class Scores(NamedTuple):
    """One measure for many pairs. Where a node is unknown, the three numbers mean nothing."""

    estimate: Floats
    lower: Floats
    upper: Floats
    status: np.ndarray


class Scorer:
    """Safe to share between threads."""

    def __init__(self, arrays: Arrays, request: Request, plan: Plan) -> None:
        self.request = request
        self.parts = SetUp(unpack("adjacency", Adjacency, arrays))
        self.parts.adopt(arrays)
        self.solvers = {
            matrix: self._solver(matrix, plan.steps[matrix.kind]) for matrix in matrices(request)
        }

    def _solver(self, matrix: Matrix, step: Step) -> IndexSolver | IterativeSolver:
        if step.method != "index":
            return IterativeSolver(self.parts, matrix, step)
        helper = IterativeSolver(
            self.parts, matrix, iterative_step(self.parts, self.request, matrix)
        )
        held = self.parts.index(matrix)
        if held is None:  # rounding broke its factorisation
            return helper
        refines = self.request.method == "auto"
        return IndexSolver(held.built, self.parts.system(matrix), helper if refines else None)

    def columns(self, measure: str, seeds: Seeds, filter: Filter) -> Lists:
        k = max(min(self.request.top_k or self.parts.nodes, self.parts.nodes), 1)
        solver = self.solvers[matrix_of(measure, self.request)]
        return solver.columns(measure, seeds, filter, k, self._tolerance(measure))

    def pairs(self, sources: Nodes, targets: Nodes) -> dict[str, Scores]:
        """Every measure of the request. A node of −1 is unknown."""
        component = self.parts.structure().component
        known = (sources >= 0) & (targets >= 0)
        linked = known & (component[sources] == component[targets])
        weights = np.zeros(0)
        if self.request.exclude_edge:
            weights = edge_weights(self.parts.adjacency, sources * known, targets * known)
            linked &= ~is_bridge(self.parts.bridges(), sources, targets)
        status = np.where(linked, np.int8(OK), np.int8(DISCONNECTED))
        status[~known] = UNKNOWN_NODE

        solved: dict[str, tuple[np.ndarray, Bounds]] = {}
        scores = {}
        for measure in self.request.measures:
            base = "resistance" if measure == "commute" else measure
            if base not in solved:
                solved[base] = self._solve(base, sources, targets, linked, weights)
            rows, bounds = solved[base]
            volumes = np.zeros(0)
            if measure == "commute":
                volumes = self.parts.structure().volume[component[sources[rows]]]
                if weights.size:
                    bounds = times(bounds, minus(around(volumes, 6), around(2 * weights[rows])))
                    volumes = np.zeros(0)
            ceiling = 1.0 if measure == "ppr" else np.inf
            settled = settle(bounds, volumes, ceiling, self._tolerance(measure))
            scores[measure] = _scores(measure, status, rows, *settled)
        return scores

    def _tolerance(self, measure: str) -> Tolerance:
        return tolerance_for(self.parts, self.request, measure)

    def _solve(
        self, measure: str, sources: Nodes, targets: Nodes, linked: np.ndarray, weights: Floats
    ) -> tuple[np.ndarray, Bounds]:
        """The rows whose value is not known exactly, and their bounds."""
        if measure in SIMILARITIES:
            (rows,) = np.nonzero(linked & (self.parts.structure().degree[sources] > 0))
        else:
            (rows,) = np.nonzero(linked & (sources != targets))
        matrix = matrix_of(measure, self.request)
        solver, tolerance = self.solvers[matrix], pair_tolerance(self.parts, self.request, measure)
        sources, targets = sources[rows], targets[rows]
        if not weights.size or not rows.size:
            empty = Bounds(np.zeros(0), np.zeros(0))
            return rows, solver.pairs(measure, sources, targets, tolerance) if rows.size else empty
        lower, upper = np.empty((2, rows.size))
        (plain,), (joined,) = np.nonzero(weights[rows] == 0), np.nonzero(weights[rows])
        if plain.size:
            found = solver.pairs(measure, sources[plain], targets[plain], tolerance)
            lower[plain], upper[plain] = found
        edges = sources[joined], targets[joined], weights[rows[joined]]
        found = bounds_without_edge(solver, measure, matrix.coupling, *edges, tolerance)
        lower[joined], upper[joined] = found
        return rows, Bounds(lower, upper)


def _scores(
    measure: str,
    status: np.ndarray,
    rows: np.ndarray,
    estimate: Floats,
    bounds: Bounds,
    wide: Flags,
) -> Scores:
    """Put the solved rows among the exact ones."""
    lower, upper = bounds
    status = status.copy()
    status[rows[wide]] = UNCONVERGED
    if rows.size == status.size:
        return Scores(estimate, lower, upper, status)
    # An unsolved row that is linked pairs a node with itself. For PPR that node is isolated,
    # and a walk from it stays there.
    itself, apart = float(measure == "ppr"), 0.0 if measure in SIMILARITIES else np.inf
    columns = np.tile(np.where(status == DISCONNECTED, apart, itself), (3, 1))
    for column, values in zip(columns, (estimate, lower, upper), strict=True):
        column[rows] = values
    return Scores(columns[0], columns[1], columns[2], status)
