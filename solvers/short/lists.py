"""Ranked lists over short walks: by a frontier where that is cheap, and else on lanes."""

import numpy as np

from ..compiled import inline, kernel
from ..ranking import empty_lists, rank_scores
from ..records import Filter, Flags, Floats, Lists, Nodes, Offsets, Seeds, Tolerance
from ..vectors import LANES
from .frontier import Space, walk
from .horizon import Horizon
from .lanes import LaneSpace, lane_units, walk_lanes, weights_at
from .selection import ListQueries, select, select_lanes
from .steps import NO_WALK, UP, Steps, enclose, fewest_steps
from .targets import Targets
from .workspace import Workspace

_SHARED_FROM = 0.03  # of all arcs: from here, lanes were the quicker on Gowalla's users


def short_lists(
    steps: Steps,
    horizon: Horizon,
    targets: Targets,
    workspace: Workspace,
    seeds: Seeds,
    filter: Filter,
    k: int,
    tolerance: Tolerance,
    budget: float | None = None,
) -> Lists:
    """The k best targets of each query. `budget` is the edges that one frontier may follow."""
    job = ListQueries(seeds, filter, tolerance, empty_lists(seeds.indptr.size - 1, k))
    tails = horizon.tail * np.add.reduceat(np.append(seeds.weights, 0.0), seeds.indptr[:-1])
    if horizon.tail:
        tails = np.maximum(tails, 1e-300)
    if budget is None:
        budget = _SHARED_FROM * steps.forward.indices.size + steps.scale.size / LANES
    done = np.zeros(tails.size, np.bool_)
    _by_frontier(steps, horizon, targets, workspace.frontier, job, tails, budget, done)
    if (left := np.flatnonzero(~done)).size:
        left = left[np.argsort(_hubs(steps, seeds, left, horizon.steps > 2), kind="stable")]
        spaces, units = (workspace.frontier, workspace.lanes), lane_units(steps, horizon)
        _by_lanes(steps, horizon, targets, spaces, job, tails, units, left, done)
    (left,) = np.nonzero(~done)
    for start in range(0, left.size, LANES):
        _with_care(
            steps, horizon, targets, workspace.lanes, job, tails, left[start : start + LANES]
        )
    return job.lists


@kernel
def _by_frontier(
    steps: Steps,
    horizon: Horizon,
    targets: Targets,
    space: Space,
    job: ListQueries,
    tails: Floats,
    budget: float,
    done: Flags,
) -> None:
    """Sets `done` for the queries that got their list."""
    looks_ahead = horizon.steps > 2 and targets.entries > budget
    for query in range(done.size):
        if looks_ahead and _fans_out(steps, job.seeds, query, budget):
            continue
        walked = walk(steps, horizon, targets, space, job.seeds, query, budget)
        if walked.units >= 0:
            done[query] = select(targets, space, walked, tails[query], job, query)
        else:
            for at in range(walked.listed):
                space.total[space.reached[at]] = 0.0


@inline
def _fans_out(steps: Steps, seeds: Seeds, query: int, budget: float) -> bool:
    """Whether a query has more walks of three steps than that. It counts no further."""
    indptr, indices, _ = steps.forward
    for seed in seeds.nodes[seeds.indptr[query] : seeds.indptr[query + 1]]:
        for first in indices[indptr[seed] : indptr[seed + 1]]:
            for second in indices[indptr[first] : indptr[first + 1]]:
                budget -= indptr[np.uint32(second) + 1] - indptr[np.uint32(second)]
            if budget < 0:
                return True
    return False


@kernel
def _hubs(steps: Steps, seeds: Seeds, queries: Offsets, with_neighbours: bool) -> Offsets:
    """A key for each query's busiest node. Queries that share one share most of their edges."""
    indptr, indices, _ = steps.forward
    keys = np.zeros(queries.size, np.int64)
    for at, query in enumerate(queries):
        for seed in seeds.nodes[seeds.indptr[query] : seeds.indptr[query + 1]]:
            keys[at] = max(keys[at], (indptr[seed + 1] - indptr[seed]) << 31 | seed)
            for node in indices[indptr[seed] : indptr[seed + with_neighbours]]:
                keys[at] = max(keys[at], (indptr[node + 1] - indptr[node]) << 31 | node)
    return keys


@kernel
def _by_lanes(
    steps: Steps,
    horizon: Horizon,
    targets: Targets,
    spaces: tuple[Space, LaneSpace],
    job: ListQueries,
    tails: Floats,
    units: float,
    queries: Offsets,
    done: Flags,
) -> None:
    for start in range(0, queries.size, LANES):
        some = queries[start : start + LANES]
        swept = walk_lanes(steps, horizon, targets, spaces[1], job.seeds, some, UP)
        select_lanes(targets, spaces, swept, units, tails, job, some, done)


def _with_care(
    steps: Steps,
    horizon: Horizon,
    targets: Targets,
    lanes: LaneSpace,
    job: ListQueries,
    tails: Floats,
    queries: Offsets,
) -> None:
    """For queries whose values leave the range, or whose list may reach past the horizon."""
    everything = targets.nodes[:, None], np.arange(queries.size)
    lower, upper = weights_at(steps, horizon, targets, lanes, job.seeds, queries, everything)
    for lane, query in enumerate(queries.tolist()):
        (rows,) = np.nonzero(_listable(steps, job, query)[targets.nodes])
        nodes = targets.nodes[rows]
        gain = targets.gain[nodes]
        with np.errstate(over="ignore"):
            parts = lower[rows, lane] * gain, upper[rows, lane] * gain, tails[query] * gain
        _rank_all(nodes, *parts, lane_units(steps, horizon), job, query)


def _listable(steps: Steps, job: ListQueries, query: int) -> Flags:
    """The nodes that a query has a short enough walk to, however light, and does not exclude."""
    seeds, filter = job.seeds, job.filter
    starts = seeds.nodes[seeds.indptr[query] : seeds.indptr[query + 1]]
    listable = fewest_steps(steps.forward, starts, steps.length, starts[:0], starts[:0]) < NO_WALK
    if steps.ppr or not filter.with_seeds:
        listable[starts] = filter.with_seeds
    listable[filter.banned[filter.banned_indptr[query] : filter.banned_indptr[query + 1]]] = False
    return listable


@kernel
def _rank_all(
    nodes: Nodes,
    low: Floats,
    high: Floats,
    tail: Floats,
    units: float,
    job: ListQueries,
    query: int,
) -> None:
    for at in range(nodes.size):
        low[at], high[at] = enclose(low[at], high[at], units, tail[at])
    rank_scores(nodes, low, high, -np.inf, job.filter.min_score, job.tolerance, job.lists, query)
