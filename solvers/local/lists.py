"""Lists by local push, ranked by lower bound. A query reads only the nodes that it touched."""

from typing import NamedTuple

import numpy as np

from ..compiled import inline, kernel, wide
from ..ranking import empty_lists, mark_excluded
from ..records import UNIT, Filter, Flags, Floats, Lists, Nodes, Seeds, Tolerance
from ..vectors import prefetch_item
from .heap import is_worse, make_heap, replace_worst, sort_heap
from .push import ABSOLUTE, Pushed, Space, push
from .terrain import SPARE, Terrain, Threshold, threshold_for

_RIVALS = 1024


class Rivals(NamedTuple):
    """The allowed nodes that could be missing most, which bound all that a list leaves out."""

    nodes: Nodes
    tails: Floats  # discounted and descending, and then one more for all other allowed nodes
    least_factor: float
    most_factor: float


class Job(NamedTuple):
    seeds: Seeds
    filter: Filter
    rivals: Rivals
    threshold: Threshold
    rtol: float
    least_gap: float  # no node's tolerance is less
    lists: Lists


def find_rivals(terrain: Terrain, allowed: Flags, factor: Floats, count: int = _RIVALS) -> Rivals:
    nodes = np.flatnonzero(allowed).astype(np.int32)
    factors = factor[nodes] if factor.size and nodes.size else np.ones(1)
    tails = terrain.tail[nodes] * factors
    first = (
        np.argpartition(-tails, count)[: count + 1] if nodes.size > count else np.arange(tails.size)
    )
    first = first[np.argsort(-tails[first], kind="stable")]
    widest = np.append(tails[first], 0.0)[: count + 1]
    return Rivals(nodes[first[:count]], widest, float(factors.min()), float(factors.max()))


def local_lists(
    terrain: Terrain,
    rivals: Rivals,
    space: Space,
    excluded: Flags,
    seeds: Seeds,
    filter: Filter,
    k: int,
    epsilon: float,
    tolerance: Tolerance,
) -> Lists:
    """The k nodes of each query with the highest lower bounds, of those that have one above zero.

    `excluded` is room for a flag by node, all clear. In a list that is proved, no node left out
    beats a listed one, or `min_score` or zero if the list is short, by more than its own tolerance.
    """
    rtol, atol, rounds = tolerance
    threshold = threshold_for(terrain, epsilon, atol, float(rivals.tails[0]), rounds)
    least_gap = max(atol, epsilon * terrain.least_degree * rivals.least_factor)
    lists = empty_lists(seeds.indptr.size - 1, k)
    _fill(terrain, space, excluded, Job(seeds, filter, rivals, threshold, rtol, least_gap, lists))
    return lists


@kernel
def _fill(terrain: Terrain, space: Space, excluded: Flags, job: Job) -> None:
    lists = job.lists
    for query in range(lists.length.size):
        pushed = push(terrain, space, job.seeds, query, job.threshold)
        mark_excluded(excluded, job.seeds, job.filter, query, True)
        lower, nodes = lists.lower[query], lists.nodes[query]
        length, runner_up, held = _choose(terrain, space, excluded, job, pushed, lower, nodes)
        rival_tail = _widest_left_out(job.rivals, excluded, nodes, length)
        mark_excluded(excluded, job.seeds, job.filter, query, False)

        # No node can be missing more than the whole residual, less what that settles at once.
        slop = 1.01 * UNIT * (2 * pushed.touched + 4) * held
        residual = terrain.damping * (held - pushed.settled + slop)
        growth, most_factor = pushed.spread * (1 + 3 * pushed.error), job.rivals.most_factor
        missing = min(pushed.peak * rival_tail, residual * most_factor)
        rest = (runner_up + missing + 3 * ABSOLUTE * most_factor) * growth
        for place in range(length):
            node, low = nodes[place], lower[place]
            factor = job.filter.factor[node] if job.filter.factor.size else 1.0
            missing = min(pushed.peak * terrain.tail[node], residual) + 3 * ABSOLUTE
            lists.upper[query, place] = (low + missing * factor) * growth
            lists.estimate[query, place], lists.certain[query, place] = low, low >= rest
        rounding_fits = (growth - 1) * runner_up <= SPARE * max(job.rtol * runner_up, job.least_gap)
        finished = job.threshold.suffices and pushed.peak == job.threshold.value
        leads = length == nodes.size and rest - lower[-1] <= job.rtol * lower[-1]
        lists.proved[query] = leads or (finished and rounding_fits and growth < 1 + SPARE)
        lists.length[query] = length


@inline
def _choose(
    terrain: Terrain,
    space: Space,
    excluded: Flags,
    job: Job,
    pushed: Pushed,
    lower: Floats,
    nodes: Nodes,
) -> tuple[int, float, float]:
    """Put the best lower bounds in order, and clear the cells.

    Returns the list's length, the best lower bound left out, and the sum of the cells.
    """
    cells, filter, k = space.cells, job.filter, nodes.size
    shrink = (1 - terrain.damping) * (1 - pushed.error)
    length, runner_up, held = 0, 0.0, 0.0
    for at in range(pushed.touched):
        later = space.touched[np.uint64(min(at + 16, pushed.touched - 1))]
        prefetch_item(cells, 2 * wide(later))
        node = space.touched[np.uint64(at)]
        cell = np.uint64(2 * wide(node))
        low, held = cells[cell] * shrink - ABSOLUTE, held + cells[cell]
        cells[cell] = 0.0
        if low * job.rivals.most_factor < runner_up:
            continue
        if filter.factor.size:
            low *= filter.factor[node]
        if low <= 0 or low < runner_up or not filter.allowed[node] or excluded[node]:
            continue
        if low < filter.min_score or (length == k and is_worse(low, node, lower[0], nodes[0])):
            runner_up = low
        elif length == k:
            runner_up = lower[0]
            replace_worst(lower, nodes, k, low, node)
        else:
            lower[length], nodes[length] = low, node
            length += 1
            if length == k:
                make_heap(lower, nodes, k)
    if length < k:
        make_heap(lower, nodes, length)
    sort_heap(lower, nodes, length)
    return length, runner_up, held


@inline
def _widest_left_out(rivals: Rivals, excluded: Flags, nodes: Nodes, length: int) -> float:
    """The widest tail of a node that is neither excluded nor listed."""
    for place in range(length):
        excluded[nodes[place]] = True
    first = 0
    while first < rivals.nodes.size and excluded[rivals.nodes[first]]:
        first += 1
    for place in range(length):
        excluded[nodes[place]] = False
    return rivals.tails[first]
