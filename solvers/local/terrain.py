"""What push must know about each node: how much it may hold, and how much it may be missing.

Let q(v, t) be PPR with walks that end at a dead end. If every node holds a residual r[v] below
θ × capacity[v], then the residual's later steps bring at most θ × tail[t] to t:

    Σ r[v] q(v, t)  ≤  (1 − β) r[t] + θ × tail[t].
"""

from typing import NamedTuple

import numpy as np

from ..records import NO_FLOATS, UNIT, Adjacency, Bounds, Floats

SPARE = 1 / 64
"""The share of a tolerance that is kept for rounding."""

_LEAST_THRESHOLD, _MOST_THRESHOLD = 1e-90, 1e150  # so that θ × a degree stays well in range


class Terrain(NamedTuple):
    adjacency: Adjacency
    damping: float
    degree: Floats  # the weight of the arcs out of each node
    capacity: Floats  # this and `tail` are by node, and good to a few roundings
    tail: Floats
    survival: Bounds  # by node: Σ q(v, ·). Empty if only an isolated node is a dead end
    stretch: float  # at most d[t] / tail[t], for the d of the tolerance ε × d[t]
    least_degree: float  # the least such d[t] that is positive


class Threshold(NamedTuple):
    value: float  # θ
    suffices: bool  # θ × tail[t] is within every node's tolerance, with room to spare
    rounds: int  # the most times that one node may be pushed


def undirected_terrain(adjacency: Adjacency, degree: Floats, damping: float) -> Terrain:
    """Walks are reversible, so Σ d[v] q(v, t) = d[t]. Of that, (1 − β) d[t] takes no step."""
    capacity = np.where(degree > 0, degree, 1.0)
    none, stretch = Bounds(NO_FLOATS, NO_FLOATS), 1 / max(damping, 1e-6)
    least = float(capacity.min(initial=1.0))
    return Terrain(adjacency, damping, degree, capacity, damping * degree, none, stretch, least)


def directed_terrain(
    adjacency: Adjacency, degree: Floats, damping: float, survival: Bounds, mass: Bounds
) -> Terrain:
    """`mass` is Σ m[v] q(v, t) / survival[v], for m = max(degree, the smallest weight)."""
    lightest = float(adjacency.weights.min()) if adjacency.weights.size else 1.0
    capacity = np.maximum(degree, lightest) / survival.upper
    tail = np.maximum(mass.upper - (1 - damping) * capacity * (1 - 16 * UNIT), 0.0)
    stretch = 1 / max(float((tail / mass.lower).max(initial=0.0)), 1e-6)
    least = float(mass.lower.min(initial=1.0))
    return Terrain(adjacency, damping, degree, capacity, tail, survival, stretch, least)


def threshold_for(
    terrain: Terrain, epsilon: float, atol: float, widest_tail: float, rounds: int
) -> Threshold:
    """The largest θ that meets ε, or `atol`. `widest_tail` is the largest, after any discount."""
    wanted = max(epsilon * terrain.stretch, atol / max(widest_tail, 1e-300)) * (1 - 2 * SPARE)
    value = min(max(wanted, epsilon / 16, _LEAST_THRESHOLD), _MOST_THRESHOLD)
    return Threshold(value, value <= wanted, rounds)
