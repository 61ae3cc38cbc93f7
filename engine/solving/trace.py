"""One pair's bounds after each step of MMQ."""

import numpy as np

from ...solvers.intervals import around, not_negative, times
from ...solvers.iterative.distance_pairs import hitting_bounds, resistance_bounds
from ...solvers.iterative.operator import Tally
from ...solvers.iterative.walk_pairs import walk_bounds
from ...solvers.records import Bounds
from ..graph.graph import Graph
from ..request import SIMILARITIES, Request
from .plan import matrix_of
from .set_up import SetUp
from .tolerances import pair_tolerance

_LONGEST = 1_000_000


def trace_pair(graph: Graph, request: Request, measure: str, source: int, target: int) -> Bounds:
    """Entry i holds after step i + 1. A value that takes no step has one entry."""
    parts = SetUp.of(graph)
    structure, similarity = parts.structure(), measure in SIMILARITIES
    part = structure.component[source]
    if part != structure.component[target]:
        return around(np.array([0.0 if similarity else np.inf]))
    if source == target and not (similarity and structure.degree[source]):
        return around(np.array([float(measure == "ppr")]))

    operator = parts.operator(matrix_of(measure, request))
    tolerance = pair_tolerance(parts, request, "resistance" if measure == "commute" else measure)
    tolerance = tolerance._replace(max_iterations=min(tolerance.max_iterations, _LONGEST))
    rows = operator.row[[source]], operator.row[[target]]
    trace = np.full((tolerance.max_iterations + 1, 2), np.nan)
    if similarity:
        walk_bounds(operator, measure, *rows, tolerance, 0.0, Tally(), trace)
    else:
        solve = hitting_bounds if measure == "hitting" else resistance_bounds
        solve(operator, *rows, tolerance, Tally(), trace)
    trace = trace[~np.isnan(trace[:, 0])]
    bounds = not_negative(Bounds(*trace[min(1, len(trace) - 1) :].T))
    return times(bounds, around(structure.volume[part], 6)) if measure == "commute" else bounds
