"""Pairs scored as if their own edge were absent.

The maps widen intervals, by a factor that is not known beforehand. So pairs that come out too
wide are solved again, each time more finely.
"""

import numpy as np

from ...solvers.exclusion import katz_without, resistance_without
from ...solvers.intervals import around, narrow, take, tighten, unknown
from ...solvers.records import Bounds, Floats, Nodes, Tolerance
from .index_solver import IndexSolver
from .iterative_solver import IterativeSolver

_REFINEMENTS = (1 / 8, 1e-3, 1e-6, 0.0)


def bounds_without_edge(
    solver: IndexSolver | IterativeSolver,
    measure: str,
    alpha: float,
    sources: Nodes,
    targets: Nodes,
    weights: Floats,
    tolerance: Tolerance,
) -> Bounds:
    """Katz or resistance, for pairs joined by an edge of these weights that is no bridge."""
    bounds = unknown(sources.size)
    for number, factor in enumerate(_REFINEMENTS):
        (left,) = np.nonzero(~narrow(bounds, tolerance))
        if not left.size:
            break
        first, second, weight = sources[left], targets[left], weights[left]
        finer = tolerance._replace(rtol=tolerance.rtol * factor, atol=tolerance.atol * factor)
        asked = solver
        if isinstance(solver, IndexSolver) and not number:
            asked = IndexSolver(solver.index, solver.system, None)  # it is usually ample as it is
        if measure == "resistance":
            found = resistance_without(asked.pairs(measure, first, second, finer), weight)
        else:
            ends = np.concatenate([first, first, second]), np.concatenate([second, first, second])
            block = asked.pairs(measure, *ends, finer)
            cross, own, other = (take(block, at) for at in np.arange(3 * left.size).reshape(3, -1))
            found = katz_without(cross, own, other, around(alpha * weight, 1))
        tighten(bounds, left, found)
    return bounds
