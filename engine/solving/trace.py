"""One pair's bounds after each step of an iteration, for `explain`."""

from dataclasses import replace

import numpy as np

from ...solvers.intervals import around, not_negative, times
from ...solvers.iterative.distance_pairs import hitting_bounds, resistance_bounds
from ...solvers.iterative.operator import Tally
from ...solvers.iterative.walk_pairs import walk_bounds
from ...solvers.records import Bounds, Tolerance
from ..graph.graph import Graph
from ..measures import HITTING, MEASURES, RESISTANCE, Matrix, Measure
from ..request import Request
from ..set_up.set_up import SetUp
from ..set_up.tolerances import pair_tolerance

_LONGEST = 1_000_000
_DISTANCES = {RESISTANCE.name: resistance_bounds, HITTING.name: hitting_bounds}


def are_apart(graph: Graph, source: int, target: int) -> bool:
    """Whether no path leads from the source to the target."""
    from ...solvers.structure import breadth_first

    return bool(breadth_first(graph.adjacency, np.array([source], np.int32))[1][target] < 0)


def trace_pair(graph: Graph, request: Request, name: str, source: int, target: int) -> Bounds:
    """Entry i holds after step i + 1. A value that takes no step has one entry."""
    set_up, measure = SetUp.of(graph), MEASURES[name]
    structure, matrix = set_up.structure(), request.matrix_of(name)
    if are_apart(graph, source, target):
        return around(np.array([measure.apart]))
    if source == target and not (measure.is_similarity and structure.degree[source]):
        return around(np.array([measure.alone]))
    tolerance = pair_tolerance(set_up, replace(request, measures=(name,)), measure.solved_as)
    tolerance = tolerance._replace(max_iterations=min(tolerance.max_iterations, _LONGEST))
    if graph.directed:
        from ..routes.directed.iteration import trace

        return trace(set_up, matrix, name, source, target, tolerance)
    bounds = _by_mmq(set_up, matrix, measure, source, target, tolerance)
    volume = around(structure.volume[structure.component[source]], 6)
    return times(bounds, volume) if measure.times_volume else bounds


def _by_mmq(
    set_up: SetUp, matrix: Matrix, measure: Measure, source: int, target: int, tolerance: Tolerance
) -> Bounds:
    operator = set_up.operator(matrix)
    rows = operator.row[[source]], operator.row[[target]]
    trace = np.full((tolerance.max_iterations + 1, 2), np.nan)
    if measure.is_similarity:
        walk_bounds(operator, measure.name, *rows, tolerance, 0.0, Tally(), trace)
    else:
        _DISTANCES[measure.solved_as](operator, *rows, tolerance, Tally(), trace)
    trace = trace[~np.isnan(trace[:, 0])]
    return not_negative(Bounds(*trace[min(1, len(trace) - 1) :].T))
