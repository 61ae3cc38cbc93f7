"""What a worker holds: a plan and its arrays, ready to score pairs and lists of node numbers."""

from typing import NamedTuple

import numpy as np

from ...solvers.exclusion import bridge_parents, edge_weights, is_bridge
from ...solvers.intervals import around, minus, times
from ...solvers.records import NO_FLOATS, Adjacency, Bounds, Filter, Floats, Lists, Nodes, Seeds
from ...solvers.settling import settle
from ..measures import MEASURES, Matrix, Measure
from ..named_arrays import Arrays
from ..plan import Plan
from ..request import Request
from ..set_up.flattening import unpack
from ..set_up.set_up import SetUp
from ..set_up.tolerances import pair_tolerance, tolerance_for
from ..status import DISCONNECTED, OK, UNCONVERGED, UNKNOWN_NODE
from .backing import Backed, backed
from .targets import discount_factors, discounted, epsilon_widths, factors_without_edge
from .without_edge import bounds_without_edge


class Scores(NamedTuple):
    """One measure for many pairs. Where a node is unknown, the three numbers mean nothing."""

    estimate: Floats
    lower: Floats
    upper: Floats
    status: np.ndarray


class _Pairs(NamedTuple):
    sources: Nodes
    targets: Nodes
    weights: Floats  # of each pair's own edge, or zero; empty unless that edge is to be excluded
    factors: Floats  # of the discount; empty with none

    def take(self, rows: np.ndarray) -> "_Pairs":
        return _Pairs(*(column[rows] if column.size else column for column in self))  # type: ignore[arg-type]


def bridges(set_up: SetUp) -> Nodes:
    return set_up.part("bridges", Nodes, lambda: bridge_parents(set_up.adjacency))


class Scorer:
    """Safe to share between threads."""

    def __init__(self, set_up: SetUp, request: Request, solvers: dict[Matrix, Backed]) -> None:
        self.set_up, self.request, self.solvers = set_up, request, solvers
        self.factors = discount_factors(set_up, request)
        self.widths = epsilon_widths(set_up, request)

    @classmethod
    def from_arrays(cls, arrays: Arrays, request: Request, plan: Plan) -> "Scorer":
        """From what `publish` returned."""
        set_up = SetUp(unpack("adjacency", Adjacency, arrays), "directed" in arrays)
        set_up.adopt(arrays)
        solvers = {
            matrix: backed(set_up, request, matrix, plan.steps[matrix.kind])
            for matrix in request.matrices()
        }
        return cls(set_up, request, solvers)

    def columns(self, seeds: Seeds, filter: Filter, k: int) -> Lists:
        """Up to k nodes for each query. The request's own rules are added to the filter."""
        request, measure = self.request, self.request.measure.name
        filter = filter._replace(
            with_seeds=request.include_source, min_score=request.min_score, factor=self.factors
        )
        tolerance = tolerance_for(self.set_up, request, measure)
        solver = self.solvers[request.matrix_of(measure)]
        return solver.columns(measure, seeds, filter, k, tolerance)

    def pairs(self, sources: Nodes, targets: Nodes) -> dict[str, Scores]:
        """Every measure of the request. A node of −1 is unknown."""
        known = (sources >= 0) & (targets >= 0)
        pairs = self._described(sources * known, targets * known)
        status = np.where(self._are_linked(pairs), np.int8(OK), np.int8(DISCONNECTED))
        status[~known] = UNKNOWN_NODE
        solved: dict[str, tuple[np.ndarray, Bounds]] = {}
        scores = {}
        for name in self.request.measures:
            measure = MEASURES[name]
            if measure.solved_as not in solved:
                (rows,) = np.nonzero((status == OK) & ~self._are_exact(measure, pairs))
                solved[measure.solved_as] = rows, self._solve(measure.solved_as, pairs.take(rows))
            rows, bounds = solved[measure.solved_as]
            scores[name] = _among_exact(
                measure, status, rows, self._settle(measure, pairs, rows, bounds)
            )
        return scores

    def _described(self, sources: Nodes, targets: Nodes) -> _Pairs:
        request, weights, factors = self.request, NO_FLOATS, NO_FLOATS
        if request.exclude_edge:
            weights = edge_weights(self.set_up.adjacency, sources, targets)
        if request.discount and request.exclude_edge:
            factors = factors_without_edge(self.set_up, request, targets, weights)
        elif request.discount:
            factors = self.factors[targets]
        return _Pairs(sources, targets, weights, factors)

    def _are_linked(self, pairs: _Pairs) -> np.ndarray:
        """False where it is proved that no path leads from the source to the target."""
        (sources, targets, *_), structure = pairs, self.set_up.structure()
        linked = structure.component[sources] == structure.component[targets]
        if self.set_up.directed:
            from ..routes.directed.facts import unreachable

            linked &= (structure.degree[sources] > 0) | (sources == targets)
            return linked & ~unreachable(self.set_up, sources, targets)
        if self.request.exclude_edge:
            linked &= ~is_bridge(bridges(self.set_up), sources, targets)
        return linked

    def _are_exact(self, measure: Measure, pairs: _Pairs) -> np.ndarray:
        """Of linked pairs: those whose value is the measure's `alone`."""
        if not measure.is_similarity:
            return pairs.sources == pairs.targets
        if self.request.max_length or pairs.factors.size:  # either changes that value
            return np.zeros(pairs.sources.size, np.bool_)
        return self.set_up.structure().degree[pairs.sources] == 0

    def _solve(self, measure: str, pairs: _Pairs) -> Bounds:
        """Bounds before any discount."""
        matrix = self.request.matrix_of(measure)
        solver, tolerance = self.solvers[matrix], pair_tolerance(self.set_up, self.request, measure)
        if pairs.factors.size:
            atol = 0.99 * tolerance.atol / float(pairs.factors.max())
            tolerance = tolerance._replace(rtol=0.99 * tolerance.rtol, atol=atol)
        sources, targets, weights, _ = pairs
        plain = np.ones(sources.size, np.bool_)
        if not self.request.max_length:  # short walks see to both of these cases themselves
            plain = self.set_up.structure().degree[sources] > 0 if pairs.factors.size else plain
            plain = plain & (weights == 0) if weights.size else plain
        if sources.size and plain.all():
            return solver.pairs(measure, sources, targets, tolerance)
        lower, upper = np.full((2, sources.size), MEASURES[measure].alone)
        if plain.any():
            found = solver.pairs(measure, sources[plain], targets[plain], tolerance)
            lower[plain], upper[plain] = found
        if (joined := np.flatnonzero(weights)).size:
            edges, directed = (
                (sources[joined], targets[joined], weights[joined]),
                self.set_up.directed,
            )
            found = bounds_without_edge(
                solver, measure, matrix.coupling, edges, tolerance, directed
            )
            lower[joined], upper[joined] = found
        return Bounds(lower, upper)

    def _settle(self, measure: Measure, pairs: _Pairs, rows: np.ndarray, bounds: Bounds) -> Scores:
        """The solved rows, as the measure's values, with their estimates and statuses."""
        structure, volumes, ceiling = self.set_up.structure(), NO_FLOATS, measure.ceiling
        if measure.times_volume:
            volumes = structure.volume[structure.component[pairs.sources[rows]]]
            if pairs.weights.size:
                bounds = times(bounds, minus(around(volumes, 6), around(2 * pairs.weights[rows])))
                volumes = NO_FLOATS
        if pairs.factors.size:
            capped = Bounds(bounds.lower, np.fmin(bounds.upper, ceiling))
            bounds, ceiling = discounted(capped, pairs.factors[rows]), np.inf
        tolerance = tolerance_for(self.set_up, self.request, measure.name)
        estimate, (lower, upper), wide = settle(bounds, volumes, ceiling, tolerance)
        if self.widths.size:
            estimate, wide = lower, wide & ~(upper - lower <= self.widths[pairs.targets[rows]])
        return Scores(estimate, lower, upper, np.where(wide, np.int8(UNCONVERGED), np.int8(OK)))


def _among_exact(measure: Measure, status: np.ndarray, rows: np.ndarray, solved: Scores) -> Scores:
    if rows.size == status.size:
        return solved
    exact = np.where(status == DISCONNECTED, measure.apart, measure.alone)
    scores = Scores(exact, exact.copy(), exact.copy(), status.copy())
    for column, values in zip(scores, solved, strict=True):
        column[rows] = values
    return scores
