"""Sums over short walks in exact fractions, and the solver's records for a dense graph."""

from fractions import Fraction

import numpy as np
from walkbound.solvers.short.horizon import find_horizon
from walkbound.solvers.short.steps import make_steps
from walkbound.solvers.short.workspace import Workspace
from walkbound.solvers.structure import describe

from ... import graphs
from ..any_graphs import fractions


def exact(dense, directed, measure, coupling, length):
    step, identity = fractions(dense), fractions(np.eye(len(dense)))
    if measure == "ppr":
        if not directed:
            step = step + identity * ~dense.any(1)
        step = step / np.array([[row.sum() or 1] for row in step])
    power, total = identity, identity * (measure == "ppr")
    for _ in range(length):
        power = power @ step * Fraction(coupling)
        total = total + power
    return total * (1 - Fraction(coupling)) if measure == "ppr" else total


def solver_parts(dense, directed, measure, coupling, length, negligible=1e-13, limit=100_000):
    forward = graphs.adjacency(dense)
    backward = graphs.adjacency(dense.T) if directed else None
    steps = make_steps((forward, backward), describe(forward).degree, measure, coupling, length)
    return steps, find_horizon(steps, negligible, limit), Workspace(len(dense))
