"""Resistance and hitting time as forms in the Laplacian, by push or by MMQ.

resistance(s, t) = (e_s − e_t)ᵀ G (e_s − e_t)
hitting(s, t)    = (e_t − e_s)ᵀ G (vol × e_t − d)

Both right-hand sides sum to zero, so the iteration runs on the ungrounded matrix, where it
converges faster.
"""

import numpy as np

from ..compiled import kernel
from ..intervals import tighten, unknown
from ..ragged import Ragged, offsets
from ..records import TINY, UNIT, Bounds, Floats, Nodes, Offsets, Tolerance
from .mmq import NO_TRACE, Forms, Vectors, bound_forms
from .operator import VISITS, Operator, Tally
from .push import (
    ENERGY,
    MOVED,
    NOISE,
    PUSHES,
    SQUARE,
    TOUCHED,
    WORK,
    Pusher,
    new_pusher,
    place,
    reset_residual,
    survey,
    sweep,
)

_DENSE_ENTRIES = 4_000_000


def resistance_bounds(
    operator: Operator,
    sources: Nodes,
    targets: Nodes,
    tolerance: Tolerance,
    tally: Tally,
    trace: Floats = NO_TRACE,
) -> Bounds:
    """For pairs of distinct rows in one component."""
    zeros = np.zeros(sources.size)
    forms = quadratic_forms(
        operator.floor[operator.component[sources]], Bounds(zeros, zeros), tolerance.atol
    )
    vectors = _differences(sources, targets)
    return bound_forms(
        operator, vectors, forms, tolerance.rtol, tolerance.max_iterations, tally, trace
    )


def quadratic_forms(floor: Floats, offset: Bounds, atol: float) -> Forms:
    """One query for each vector."""
    numbers = np.arange(floor.size)
    return Forms(numbers, numbers[:0], floor, *offset, np.full(floor.size, atol))


def _differences(plus: Nodes, minus: Nodes) -> Vectors:
    return Vectors(
        np.arange(0, 2 * plus.size + 1, 2),
        np.column_stack([plus, minus]).ravel(),
        np.tile([1.0, -1.0], plus.size),
        np.zeros(plus.size),
    )


def hitting_bounds(
    operator: Operator,
    sources: Nodes,
    targets: Nodes,
    tolerance: Tolerance,
    tally: Tally,
    trace: Floats = NO_TRACE,
) -> Bounds:
    """For pairs of distinct rows in one component."""
    by_component = np.argsort(operator.component, kind="stable").astype(np.int32)
    members = Ragged(offsets(operator.size), by_component)
    component = operator.component[sources]
    batch_of = np.cumsum(operator.size[component]) // max(_DENSE_ENTRIES, 8 * by_component.size)
    bounds = unknown(sources.size)
    for batch in np.split(np.arange(sources.size), np.flatnonzero(np.diff(batch_of)) + 1):
        part, size = component[batch], operator.size[component[batch]]
        indptr, rows = members.take(part)
        values = -operator.degree[rows]
        values[rows == np.repeat(targets[batch], size)] += operator.volume[part]
        # Degrees are within 3u and volumes 6u, and vol²/d[t] is at least Σ d²/d.
        error = 12 * UNIT * operator.volume[part] * np.sqrt(operator.inverse[targets[batch]])
        ends_only = _differences(targets[batch], sources[batch])
        vectors = Vectors(
            np.concatenate([ends_only.indptr, ends_only.rows.size + indptr[1:]]),
            np.concatenate([ends_only.rows, rows]),
            np.concatenate([ends_only.values, values]),
            np.concatenate([ends_only.error, error]),
        )
        zeros = np.zeros(batch.size)
        forms = quadratic_forms(operator.floor[part], Bounds(zeros, zeros), tolerance.atol)
        forms = forms._replace(second=forms.first + batch.size)
        limit = tolerance.max_iterations
        found = bound_forms(operator, vectors, forms, tolerance.rtol, limit, tally, trace)
        tighten(bounds, batch, found)
    return bounds


def pushed_resistance_bounds(
    operator: Operator,
    sources: Nodes,
    targets: Nodes,
    tolerance: Tolerance,
    budget: float,
    tally: Tally,
) -> Bounds:
    """The same bounds by push alone, as narrow as `budget` allows for each pair.

    On a large graph that mixes fast, the residual is small long before it has spread far, and
    push reaches the tolerance on a small share of the edges.
    """
    bounds = unknown(sources.size)
    pusher = new_pusher(operator)
    _push_pairs(operator, pusher, sources, targets, tolerance, budget, bounds, tally.counts)
    return bounds


@kernel
def _push_pairs(
    operator: Operator,
    pusher: Pusher,
    sources: Nodes,
    targets: Nodes,
    tolerance: Tolerance,
    budget: float,
    bounds: Bounds,
    counts: Offsets,
) -> None:
    """A step η at a residual ρ lowers ρᵀGρ by 2ηρ − η² Z[v,v]. At most ‖ρ‖²/floor is left."""
    totals = pusher.totals
    lightest = np.sqrt(operator.inverse.max())
    for pair in range(sources.size):
        floor = operator.floor[operator.component[sources[pair]]]
        place(pusher, sources[pair], 1.0)
        place(pusher, targets[pair], -1.0)
        survey(operator, pusher)
        goal = 0.0
        while totals[SQUARE] > goal and sweep(operator, pusher, budget, goal):
            goal = 0.97 * floor * max(tolerance.atol, tolerance.rtol * totals[ENERGY])
        drift = 1.01 * UNIT * totals[NOISE] + TINY
        slack = 2.02 * totals[MOVED] * drift + 2 * UNIT * (totals[PUSHES] + 12) * totals[ENERGY]
        remainder = (np.sqrt(totals[SQUARE] + TINY) + drift * lightest) ** 2 / floor
        remainder *= 1 + 2 * UNIT * (totals[TOUCHED] + 12)
        bounds.lower[pair] = max(totals[ENERGY] - slack - TINY, 0.0)
        bounds.upper[pair] = totals[ENERGY] + slack + remainder
        counts[VISITS] += int(totals[WORK])
        reset_residual(pusher)
