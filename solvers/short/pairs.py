"""Bounds on pairs over short walks: met in the middle, or read from lanes where that is cheaper."""

import numpy as np

from ..compiled import kernel, wide
from ..records import NO_FLOATS, Bounds, Flags, Floats, Nodes, Seeds
from ..vectors import LANES, prefetch_item
from .horizon import Horizon
from .lanes import LaneSpace, lane_budget, lane_units, weights_at
from .meeting import End, cut_arc, meet
from .steps import DOWN, NO_WALK, UP, Steps, enclose, fewest_steps
from .targets import make_targets
from .workspace import Workspace

_AHEAD = 2  # pairs


def short_bounds(
    steps: Steps,
    horizon: Horizon,
    workspace: Workspace,
    sources: Nodes,
    targets: Nodes,
    exclude_edge: bool = False,
    budget: float | None = None,
) -> Bounds:
    """Both bounds are zero exactly where there is no walk.

    With `exclude_edge`, each pair is scored on the graph without the edge, or arc, that joins it.
    `budget` is the edges that a pair may follow before it is left to lanes.
    """
    budget = lane_budget(steps, horizon) if budget is None else budget
    sums = np.zeros((3, sources.size))  # rounded down, rounded up, and the roundings
    _meet_all(steps, horizon, workspace.ends, sources, targets, exclude_edge, budget, sums)
    (left,) = np.nonzero(sums[2] < 0)
    if left.size:
        sums[:, left] = _by_lanes(steps, horizon, workspace.lanes, sources[left], targets[left])
    if steps.ppr:
        (same,) = np.nonzero(sources == targets)
        sums[:2, same] += np.where(_alone(steps, sources[same], exclude_edge), steps.stay, 1.0)
    walked = sums[1] > 0
    if horizon.tail:
        for at in np.flatnonzero(~walked):
            walked[at] = _has_walk(steps, sources[at], targets[at], exclude_edge)
    _enclose_all(sums, walked, steps.gain, horizon.tail)
    return Bounds(sums[0], sums[1])


@kernel
def _meet_all(
    steps: Steps,
    horizon: Horizon,
    ends: tuple[End, End, End],
    sources: Nodes,
    targets: Nodes,
    exclude_edge: bool,
    budget: float,
    sums: Floats,
) -> None:
    forward, backward, last = steps.forward, steps.backward, sources.size - 1
    for at in range(sources.size):
        prefetch_item(forward.indptr, sources[min(at + 2 * _AHEAD, last)])
        prefetch_item(backward.indptr, targets[min(at + 2 * _AHEAD, last)])
        prefetch_item(forward.indices, forward.indptr[sources[min(at + _AHEAD, last)]])
        prefetch_item(backward.indices, backward.indptr[targets[min(at + _AHEAD, last)]])
        source, target = pair = wide(sources[at]), wide(targets[at])
        cuts = (
            cut_arc(steps, source, target, exclude_edge),
            cut_arc(steps, target, source, exclude_edge and not steps.directed),
        )
        allowed = budget if cuts[0].node < 0 else np.inf  # lanes share one graph
        upper = lower = meet(steps, horizon, ends, pair, cuts, allowed, UP)
        if upper.moved and upper.units >= 0:
            lower = meet(steps, horizon, ends, pair, cuts, np.inf, DOWN)
        sums[0, at], sums[1, at] = lower.weight, upper.weight
        sums[2, at] = max(upper.units, lower.units)


def _by_lanes(
    steps: Steps, horizon: Horizon, lanes: LaneSpace, sources: Nodes, targets: Nodes
) -> Floats:
    """Like _meet_all, with one lane for each distinct source."""
    sums = np.full((3, sources.size), lane_units(steps, horizon))
    order = np.argsort(sources, kind="stable")
    distinct, first, lane = np.unique(sources[order], return_index=True, return_inverse=True)
    first, wanted = np.append(first, sources.size), np.zeros(steps.scale.size, np.bool_)
    wanted[targets] = True
    steps = steps._replace(ppr=False)  # which leaves out the walk of no steps
    ends = make_targets(steps, wanted, NO_FLOATS)
    seeds = Seeds(np.arange(distinct.size + 1), distinct, np.ones(distinct.size))
    for start in range(0, distinct.size, LANES):
        queries = np.arange(start, min(start + LANES, distinct.size))
        span = slice(first[start], first[start + queries.size])
        rows, cells = order[span], (targets[order[span]], lane[span] - start)
        sums[:2, rows] = weights_at(steps, horizon, ends, lanes, seeds, queries, cells)
    return sums


def _alone(steps: Steps, nodes: Nodes, exclude_loop: bool) -> Flags:
    indptr, indices, _ = steps.forward
    lengths = indptr[nodes + 1] - indptr[nodes]
    if exclude_loop:
        (single,) = np.nonzero(lengths == 1)
        lengths[single] -= indices[indptr[nodes[single]]] == nodes[single]
    return lengths == 0


def _has_walk(steps: Steps, source: int, target: int, exclude_edge: bool) -> bool:
    ends = np.array([source, target], np.int32)
    cuts = (1 if steps.directed else 2) if exclude_edge else 0
    avoided = ends[:cuts], ends[::-1][:cuts].copy()
    return bool(fewest_steps(steps.forward, ends[:1], steps.length, *avoided)[target] < NO_WALK)


@kernel
def _enclose_all(sums: Floats, walked: Flags, gain: float, tail: float) -> None:
    for at in range(walked.size):
        if walked[at]:
            low, high = sums[0, at] * gain, sums[1, at] * gain
            sums[0, at], sums[1, at] = enclose(low, high, sums[2, at], tail * gain)
