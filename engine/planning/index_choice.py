"""Finding the index layout that answers a job soonest, within its memory."""

import math
import os
from typing import NamedTuple

from ...solvers.index.layouts import Layout, dense_share, layouts, ordering_cost
from ..request import Request
from ..solving.plan import Matrix, Step
from ..solving.set_up import SetUp

# An ordering is tried with each cap in turn, for as long as a higher one may still pay.
_ORDERING_CAPS = (24, 64, 192, 1024)


class IndexOption(NamedTuple):
    step: Step | None  # None if no layout fits
    total: float  # nominal nanoseconds to the end of the job
    core: int
    least_bytes: int  # of the smallest layout seen


def best_index(
    parts: SetUp, request: Request, matrix: Matrix, rows: int, threads: int, room: int, rival: float
) -> IndexOption:
    """The best layout. No ordering is tried that costs a good share of the `rival` method."""
    best = IndexOption(None, math.inf, 0, 0)
    held = parts.index(matrix)
    if held is not None and held.layout.stored_bytes <= room:
        step = _step(parts, request, held.layout, held.ordered_to)
        best = IndexOption(step, rows * step.cost / threads, held.layout.core, step.memory)
        if best.total < 1e10:
            return best
    costs = [ordering_cost(parts.adjacency, max_cap) for max_cap in _ORDERING_CAPS]
    for max_cap, cost, next_cost in zip(_ORDERING_CAPS, costs, [*costs[1:], math.inf], strict=True):
        if 3 * cost > min(rival, best.total):
            break
        if next_cost < 1.5 * cost and 3 * next_cost <= min(rival, best.total):
            continue  # the next ordering holds this one, and is hardly dearer
        ordering = parts.ordering(max_cap)
        candidates = layouts(ordering)
        best = best._replace(least_bytes=min(layout.peak_bytes for layout in candidates))
        for layout in candidates:
            step = _step(parts, request, layout, max_cap)
            total = _build_cost(layout, threads) + rows * step.cost / threads
            if layout.peak_bytes <= room and total < best.total:
                best = IndexOption(step, total, layout.core, best.least_bytes)
        exhausted = ordering.steps.size <= max_cap or ordering.prefix(max_cap) == parts.nodes
        if exhausted or (best.step is not None and best.step.cap < 0.7 * max_cap):
            break
    return best


def _build_cost(layout: Layout, threads: int) -> float:
    """Only the dense inverse uses more than one core, and only the client's."""
    dense = dense_share(layout)
    return layout.build_cost * (1 - dense + dense / min(threads, os.cpu_count() or 1, 8))


def _step(parts: SetUp, request: Request, layout: Layout, ordered_to: int) -> Step:
    cost = layout.pair_cost * (2 if request.exclude_edge else 1)
    if request.kind == "columns":
        cost = layout.column_cost + 150 * min(request.top_k or parts.nodes, parts.nodes)
    return Step("index", layout.cap, ordered_to, layout.labels, memory=layout.peak_bytes, cost=cost)
