"""Ranked lists over short walks: by a frontier where that is cheap, and else on lanes."""

import numpy as np

from ..compiled import kernel
from ..ragged import take_seeds
from ..ranking import empty_lists, rank_scores
from ..records import Filter, Flags, Floats, Lists, Nodes, Seeds, Tolerance
from ..vectors import LANES
from .frontier import Space, Walked, walk
from .horizon import Horizon
from .lanes import lane_budget, lane_units, walk_lanes
from .selection import ListQueries, select
from .steps import DOWN, UP, Steps, enclose, fewest_steps
from .targets import Targets
from .workspace import Workspace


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
    budget = lane_budget(steps, horizon) if budget is None else budget
    done = _by_frontier(steps, horizon, targets, workspace.frontier, job, tails, budget)
    (left,) = np.nonzero(~done)
    for start in range(0, left.size, LANES):
        _by_lanes(steps, horizon, targets, workspace, job, tails, left[start : start + LANES])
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
) -> Flags:
    """Which queries got their list."""
    done = np.zeros(tails.size, np.bool_)
    for query in range(done.size):
        walked = walk(steps, horizon, targets, space, job.seeds, query, budget)
        if walked.units >= 0:
            done[query] = select(targets, space, walked, tails[query], job, query)
        else:
            for at in range(walked.count):
                space.total[space.reached[at]] = 0.0
    return done


def _by_lanes(
    steps: Steps,
    horizon: Horizon,
    targets: Targets,
    workspace: Workspace,
    job: ListQueries,
    tails: Floats,
    queries: np.ndarray,
) -> None:
    lanes, space, seeds = workspace.lanes, workspace.frontier, take_seeds(job.seeds, queries)
    moved = walk_lanes(steps, horizon, targets.hops, lanes, seeds, UP)
    upper = lower = lanes.total
    if moved:
        upper = upper.copy()
        walk_lanes(steps, horizon, targets.hops, lanes, seeds, DOWN)
    start, stop = (
        (int(targets.nodes[0]), int(targets.nodes[-1]) + 1) if targets.nodes.size else (0, 0)
    )
    walked = Walked(0, start, stop, lane_units(steps, horizon), True)
    for lane, query in enumerate(queries.tolist()):
        if not moved >> lane & 1:
            space.total[start:stop] = upper[start:stop, lane]
            if select(targets, space, walked, tails[query], job, query):
                continue
        nodes = _listable(steps, targets, job, query)
        gain = targets.gain[nodes]
        with np.errstate(over="ignore"):
            parts = lower[nodes, lane] * gain, upper[nodes, lane] * gain, tails[query] * gain
        _rank_all(nodes, *parts, walked.units, job, query)


def _listable(steps: Steps, targets: Targets, job: ListQueries, query: int) -> Nodes:
    """The targets that a query has a short enough walk to, however light, and may list."""
    seeds, filter = job.seeds, job.filter
    starts = seeds.nodes[seeds.indptr[query] : seeds.indptr[query + 1]]
    hops = fewest_steps(steps.forward, starts, starts[:0], starts[:0])
    listable = hops <= min(steps.length, hops.size)
    if steps.ppr or not filter.with_seeds:
        listable[starts] = filter.with_seeds
    listable[filter.banned[filter.banned_indptr[query] : filter.banned_indptr[query + 1]]] = False
    return targets.nodes[listable[targets.nodes]]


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
