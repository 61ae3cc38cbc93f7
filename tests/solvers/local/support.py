"""PPR and the degree of ε's tolerance in exact fractions, and the solver's view of a graph."""

from fractions import Fraction

import numpy as np
from walkbound.solvers.local.terrain import directed_terrain, undirected_terrain
from walkbound.solvers.records import Bounds
from walkbound.solvers.structure import describe

from ... import graphs, oracle
from ..any_graphs import fractions


def problem(dense, directed, damping, looseness=1e-15):
    """(terrain, ppr, d). A directed graph's facts are given to within `looseness`."""
    weights, identity = fractions(dense), fractions(np.eye(len(dense)))
    out = weights.sum(1)
    step = weights / np.array([[total or 1] for total in out])
    leaking = (1 - Fraction(damping)) * oracle.inverse(identity - Fraction(damping) * step)
    survival = leaking.sum(1)
    truth = leaking / survival[:, None]
    adjacency = graphs.adjacency(dense)
    degree = describe(adjacency).degree
    if not directed:
        return undirected_terrain(adjacency, degree, damping), truth, out
    mass = np.maximum(out, Fraction(dense[dense > 0].min())) @ truth
    facts = [
        Bounds(exact.astype(float) * (1 - looseness), exact.astype(float) * (1 + looseness))
        for exact in (survival, mass)
    ]
    return directed_terrain(adjacency, degree, damping, *facts), truth, mass
