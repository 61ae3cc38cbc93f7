"""Pairs scored as if their own edge were absent.

The maps widen intervals, by a factor that is not known beforehand. So pairs that come out too
wide are solved again, each time more finely.
"""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from ...solvers.exclusion import katz_without, resistance_without
from ...solvers.intervals import around, minus, narrow, over, plus, take, tighten, times, unknown
from ...solvers.records import Bounds, Floats, Nodes, Tolerance
from ..measures import KATZ, RESISTANCE
from ..routes.route import Solver
from .backing import Backed

_REFINEMENTS = (1 / 8, 1e-3, 1e-6, 0.0)

Attempt = Callable[[Nodes, Nodes, Floats], Bounds]


def bounds_without_edge(
    backed: Backed,
    measure: str,
    coupling: float,
    edges: tuple[Nodes, Nodes, Floats],
    tolerance: Tolerance,
    directed: bool,
) -> Bounds:
    """For the two ends and the weight of each edge. An undirected one must be no bridge."""
    sources, targets, weights = edges
    bounds, left = unknown(sources.size), np.arange(sources.size)
    attempts = _attempts(backed, measure, coupling, tolerance, directed)
    while left.size and (attempt := next(attempts, None)):
        tighten(bounds, left, attempt(sources[left], targets[left], weights[left]))
        (left,) = np.nonzero(~narrow(bounds, tolerance))
    return bounds


def _attempts(
    backed: Backed, measure: str, coupling: float, tolerance: Tolerance, directed: bool
) -> Iterator[Attempt]:
    for solver, limited, _ in backed.solvers(tolerance):
        for factor in () if directed else _REFINEMENTS:
            finer = limited._replace(rtol=limited.rtol * factor, atol=limited.atol * factor)
            yield partial(_FORMULAS[measure], solver, coupling, finer)
        if own := getattr(solver, "without_edge", None):
            yield partial(own, measure, tolerance=limited)


def _resistance(
    solver: Solver, _: float, tolerance: Tolerance, first: Nodes, second: Nodes, weight: Floats
) -> Bounds:
    return resistance_without(solver.pairs(RESISTANCE.name, first, second, tolerance), weight)


def _katz(
    solver: Solver, alpha: float, tolerance: Tolerance, first: Nodes, second: Nodes, weight: Floats
) -> Bounds:
    ends = np.concatenate([first, first, second]), np.concatenate([second, first, second])
    block = solver.pairs(KATZ.name, *ends, tolerance)
    cross, own, other = (take(block, at) for at in np.arange(3 * first.size).reshape(3, -1))
    link, one = around(alpha * weight, 1), around(1.0)
    found = katz_without(cross, own, other, link)
    # A loop is one entry of the matrix, not two. Without it, G[s,s] is g / (1 + link × g).
    through = times(link, plus(one, own))
    with np.errstate(invalid="ignore"):
        unlooped = over(minus(own, through), plus(one, through))
    return Bounds(*(np.where(first == second, a, b) for a, b in zip(unlooped, found, strict=True)))


_FORMULAS = {RESISTANCE.name: _resistance, KATZ.name: _katz}
