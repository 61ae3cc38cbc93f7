"""What depends on a score's target: its discount, and the width that --epsilon allows it."""

import numpy as np

from ...solvers.records import FACTOR_ERROR, NO_FLOATS, UNIT, Bounds, Floats, Nodes
from ..measures import PPR
from ..request import Request
from ..set_up.set_up import SetUp


def discount_factors(set_up: SetUp, request: Request) -> Floats:
    """By node: d^−G, where d is the in-degree, or 1 if that is zero. Empty with no discount.

    Under --hub-weight it is never empty, as its allowance also covers the seeds' rounding.
    """
    if not request.discount and not request.hub_weight:
        return NO_FLOATS
    return _discounted(_in_degree(set_up), request.discount)


def factors_without_edge(
    set_up: SetUp, request: Request, targets: Nodes, weights: Floats
) -> Floats:
    """By pair: the target's factor once an edge of this weight, which may be zero, is gone."""
    from ...solvers.components import arc_sums

    whole, adjacency = _in_degree(set_up), set_up.adjacency
    degree = whole[targets] - weights
    if adjacency.weights.size:  # taking off more than half would cancel, so the rest is summed

        def make() -> Floats:
            light = np.where(adjacency.weights > whole[adjacency.indices] / 2, 0, adjacency.weights)
            return arc_sums(adjacency._replace(weights=light), False)

        heavy = weights > whole[targets] / 2
        degree[heavy] = set_up.once("light_degree", make)[targets[heavy]]
        degree[np.bincount(adjacency.indices, minlength=whole.size)[targets] == (weights > 0)] = 0
    return _discounted(degree, request.discount)


def discounted(bounds: Bounds, factors: Floats) -> Bounds:
    """Bounds ≥ 0, each times its factor. An exact zero stays exact."""
    error, smallest = FACTOR_ERROR + 4 * UNIT, 5e-324
    with np.errstate(all="ignore"):
        lower = np.minimum(bounds.lower * factors, np.finfo(float).max) * (1 - error) - smallest
        return Bounds(lower, bounds.upper * factors * (1 + error) + smallest * (bounds.upper != 0))


def epsilon_widths(set_up: SetUp, request: Request) -> Floats:
    """By node: at most E × d, discounted. Empty without --epsilon."""
    if not request.epsilon:
        return NO_FLOATS
    degree = set_up.structure().degree
    if set_up.directed:
        from ..routes.directed.facts import mass

        degree = mass(set_up, request.matrix_of(PPR.name)).lower
    factors = discount_factors(set_up, request)
    with np.errstate(over="ignore"):
        widths = request.epsilon * degree * (1 - 8 * UNIT)
        return widths * factors * (1 - 2 * FACTOR_ERROR) if factors.size else widths


def _in_degree(set_up: SetUp) -> Floats:
    if not set_up.directed:
        return set_up.structure().degree
    from ...solvers.components import arc_sums

    return set_up.once("in_degree", lambda: arc_sums(set_up.adjacency, False))


def _discounted(degree: Floats, discount: float) -> Floats:
    return np.where(degree > 0, degree, 1.0) ** -discount
