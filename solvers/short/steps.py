"""What one step of a walk multiplies by, and the range in which its rounding is relative.

A walk's weight is the product of `scale[v] × A[v, u]` over its steps v → u. Nothing is ever
subtracted, so a sum of such weights that took n roundings in a row is within about n × u of the
truth, so long as nothing underflows or overflows. `in_range` sees to that.
"""

import math
from typing import NamedTuple

import numpy as np

from .. import names
from ..compiled import inline, kernel
from ..records import UNIT, Adjacency, Floats, Nodes

STEP_UNITS = 8
"""Roundings in a step, its sum aside: the degree, the scale, two products and the total."""

NO_WALK = np.iinfo(np.int32).max
UP, DOWN = True, False

LEAST_DAMPING = 1e-150
"""Below this, damping / degree could underflow, and no step is taken."""


class Steps(NamedTuple):
    """The score of (s, t) is `gain` × the weight of the walks from s to t of up to `length`."""

    forward: Adjacency
    backward: Adjacency  # its transpose
    directed: bool
    ppr: bool  # steps are divided by the degree, and the walk of no steps counts
    coupling: float  # α or β
    length: int
    scale: Floats  # by node: α, or β / degree
    gain: float  # 1, or 1 − β
    stay: float  # the weight of all walks from a node with no edge, to within 32u
    fan: int  # the most terms in one node's sum
    floor: float  # a value from floor to ceiling can take a step with no underflow or overflow
    ceiling: float


def make_steps(
    graph: tuple[Adjacency, Adjacency | None],
    degree: Floats,
    measure: str,
    coupling: float,
    length: int,
) -> Steps:
    """`graph` is the adjacency, and its transpose if it is directed. `degree` counts arcs out."""
    forward, backward = graph[0], graph[1] or graph[0]
    directed, ppr, length = graph[1] is not None, measure == names.PPR, min(int(length), 2**62)
    scale = coupling / np.where(degree > 0, degree, 1.0) if ppr else np.full(degree.size, coupling)
    stay = 1.0
    if ppr and coupling and not directed:
        stay = -math.expm1((length + 1) * math.log(coupling)) / (1 - coupling)
    fan = max(int(np.diff(side.indptr).max(initial=1)) for side in (forward, backward))
    return Steps(
        forward,
        backward,
        directed,
        ppr,
        float(coupling),
        length,
        scale,
        1.0 - coupling if ppr else 1.0,
        stay,
        fan,
        2.0**-1000 / float(forward.weights.min(initial=1.0)),
        2.0**990 / fan / float(forward.weights.max(initial=1.0)),
    )


@inline
def in_range(value: float, floor: float, ceiling: float, up: bool) -> float:
    """A value that is truly positive, moved in one direction if it has left the range.

    Sums and products keep order, so a walk that always moves up ends with upper bounds, and one
    that always moves down with lower bounds.
    """
    if value < floor:
        return floor if up else 0.0
    if value > ceiling:
        return np.inf if up else ceiling
    return value


@inline
def enclose(low: float, high: float, units: float, tail: float) -> tuple[float, float]:
    """Bounds from sums that took `units` roundings, and from a bound on the walks not summed.

    The allowance covers the gain, a discount's factor, `stay` and an underflow in the last product.
    """
    error = 1.01 * UNIT * (units + 600)
    low = min(low, 1e308)
    return max(low - (low * error + 1e-300), 0.0), high + (high * error + 1e-300) + 1.01 * tail


@kernel
def fewest_steps(
    graph: Adjacency, starts: Nodes, most: int, cut_from: Nodes, cut_to: Nodes
) -> Nodes:
    """By node: the length of the shortest walk to it, of 1 to `most` steps, or else NO_WALK.

    Walks begin at any of `starts`, and avoid the arcs cut_from[i] → cut_to[i].
    """
    indptr, indices, _ = graph
    hops = np.full(indptr.size - 1, NO_WALK, np.int32)
    queue = np.empty(hops.size + starts.size, np.int32)
    for at in range(starts.size):
        queue[at] = starts[at]
    head, tail = 0, starts.size
    while head < tail:
        node = queue[head]
        depth = 0 if head < starts.size else hops[node]
        if depth >= most:
            break
        head += 1
        avoided = -1
        for cut in range(cut_from.size):
            avoided = cut_to[cut] if cut_from[cut] == node else avoided
        for at in range(indptr[node], indptr[node + 1]):
            other = indices[at]
            if hops[other] == NO_WALK and other != avoided:
                hops[other], queue[tail] = depth + 1, other
                tail += 1
    return hops
