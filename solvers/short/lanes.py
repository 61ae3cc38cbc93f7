"""Eight queries' walks at once, for frontiers that cover much of the graph."""

from typing import NamedTuple

import numpy as np

from ..compiled import inline, kernel
from ..records import Floats, Seeds
from ..vectors import LANES, at_least, fma, lane_array, load, prefetch, splat, store
from .horizon import Horizon
from .steps import STEP_UNITS, Steps, in_range

_POSITIVE = 5e-324
_AHEAD = 24  # entries


class LaneSpace(NamedTuple):
    """One thread's arrays, by node and lane. The last two are all zero between calls."""

    total: Floats
    now: Floats
    later: Floats


def new_lane_space(size: int) -> LaneSpace:
    return LaneSpace(lane_array(size), lane_array(size), lane_array(size))


def lane_budget(steps: Steps, horizon: Horizon) -> float:
    """About how many edges a lone frontier could follow in the time of one lane's share."""
    full_steps = max(horizon.steps - 1.5, 1.0)
    return (
        0.07 * steps.forward.indices.size * full_steps + steps.scale.size * (horizon.steps + 2) / 4
    )


def lane_units(steps: Steps, horizon: Horizon) -> float:
    return float(horizon.steps) * (steps.fan + STEP_UNITS)


@kernel
def walk_lanes(
    steps: Steps, horizon: Horizon, hops: np.ndarray, space: LaneSpace, seeds: Seeds, up: bool
) -> int:
    """Leave in `total` the weight of the walks within the horizon, from up to LANES queries.

    `hops` is that of `Targets`. Returns a bit for each lane in which a value left the range, and
    was moved up or down: only there does `up` matter.
    """
    total, now, later = space
    indptr, moved = steps.forward.indptr, 0
    for node in range(steps.scale.size):
        store(total, node, splat(0.0))
    for lane in range(seeds.indptr.size - 1):
        for at in range(seeds.indptr[lane], seeds.indptr[lane + 1]):
            node = seeds.nodes[at]
            now[node, lane] = seeds.weights[at]
            if steps.ppr:
                alone = indptr[node] == indptr[node + 1]
                total[node, lane] = seeds.weights[at] * (steps.stay if alone else 1.0)
    for step in range(horizon.steps + 1):
        left, alive = steps.length - step if step < horizon.steps else 0, False
        for node in range(steps.scale.size):
            value = load(now, node)
            present = at_least(value, _POSITIVE)
            if not present:
                continue
            if step:
                store(total, node, load(total, node) + value)
            if hops[node] <= left:
                value, alive = value * steps.scale[node], True
                outside = present & ~(at_least(value, steps.floor) & at_least(steps.ceiling, value))
                if outside:
                    store(now, node, value)
                    for lane in range(LANES):
                        if outside >> lane & 1:
                            kept = in_range(now[node, lane], steps.floor, steps.ceiling, up)
                            now[node, lane] = kept
                    value, moved = load(now, node), moved | outside
                _spread(steps, node, value, later)
            store(now, node, splat(0.0))
        if not alive:
            break
        now, later = later, now
    return moved


@inline
def _spread(steps: Steps, node: int, value: Floats, sums: Floats) -> None:
    indptr, indices, weights = steps.forward
    last = np.uint64(indices.size - 1)
    for at in range(np.uint64(indptr[node]), np.uint64(indptr[node + 1])):
        prefetch(sums, indices[min(at + np.uint64(_AHEAD), last)])
        other = indices[at]
        before = load(sums, other)
        store(sums, other, fma(value, weights[at], before) if weights.size else before + value)
