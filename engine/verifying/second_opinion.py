"""Bounds on a few scores by a method other than the one that a result came from.

Both intervals must hold the true value, so if they share no point, one of them is wrong.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...solvers.ragged import Ragged
from ...solvers.records import UNIT, Bounds, Filter, Floats, Lists, Nodes, Seeds
from ..errors import InputError
from ..graph.graph import Graph
from ..observer import SILENT, Observer
from ..planning.planner import make_plan
from ..planning.publishing import set_up
from ..request import Request
from ..scoring.seed_sets import single_batch
from ..solving.scorer import Scorer

_INDEX_MEMORY = 500_000_000  # a larger index would take longer than a check should
_RTOL = 1e-8
_ATOL = 1e-16
_PAIRS_PER_STEP = 64


class Opinion(NamedTuple):
    method: str
    bounds: Bounds  # NaN for a query that the method cannot answer


def pair_opinion(
    graph: Graph, request: Request, used: str, pairs: tuple[Nodes, Nodes], observer: Observer
) -> Opinion:
    """For a request of one measure. `used` is the result's method."""
    atol = min(request.atol_for(request.measures[0]), _ATOL)
    tight = replace(request, kind="pairs", rtol=min(request.rtol, _RTOL), atol=atol)
    rows = pairs[0].size
    method, scorer = "index", _index_scorer(graph, tight, used, rows)
    if scorer is None and used == "mmq":
        return Opinion("cg", _by_columns(graph, tight, *pairs))
    if scorer is None:
        method, scorer = "mmq", _scorer(graph, tight, "mmq", rows)
    observer.stage(f"Solving a sample of {request.measures[0]} by {method}", rows)
    bounds = Bounds(np.empty(rows), np.empty(rows))
    for start in range(0, rows, _PAIRS_PER_STEP):
        step = slice(start, start + _PAIRS_PER_STEP)
        scores = scorer.pairs(pairs[0][step], pairs[1][step])[request.measures[0]]
        bounds.lower[step], bounds.upper[step] = scores.lower, scores.upper
        observer.advance(scores.lower.size)
    return Opinion(method, bounds)


def set_opinion(
    graph: Graph, request: Request, used: str, seeds: Seeds, targets: Nodes, observer: Observer
) -> Opinion:
    """The score of one target for each seed set, as the weighted sum of its pairs."""
    owners = Ragged(seeds.indptr, seeds.nodes).owners()
    method, pairs = pair_opinion(graph, request, used, (seeds.nodes, targets[owners]), observer)
    slack = 2 * UNIT * (np.diff(seeds.indptr) + 1)  # the rounding of each sum

    def total(values: Floats) -> np.ndarray:
        return np.bincount(owners, seeds.weights * values, targets.size)

    bounds = Bounds(total(pairs.lower) * (1 - slack), total(pairs.upper) * (1 + slack))
    return Opinion(method, bounds)


def best_left_out(
    graph: Graph, request: Request, used: str, seeds: Seeds, filter: Filter
) -> tuple[str, Lists]:
    """The best node of each query, where the filter bans those that were listed."""
    request, rows = replace(request, top_k=1), seeds.indptr.size - 1
    method, scorer = "index", _index_scorer(graph, request, used, rows)
    if scorer is None:
        method, scorer = "cg", _scorer(graph, request, "cg", rows)
    return method, scorer.columns(request.measures[0], seeds, filter)


def estimate_again(graph: Graph, request: Request, seeds: Seeds, filter: Filter) -> Lists:
    """An estimate has no bounds to contradict. It can only be repeated."""
    rows = seeds.indptr.size - 1
    plan = make_plan(graph, request, rows, 1, SILENT)
    scorer = Scorer(set_up(graph, request, plan, SILENT), request, plan)
    return scorer.columns(request.measures[0], seeds, filter)


def _scorer(graph: Graph, request: Request, method: str, rows: int) -> Scorer:
    request = replace(request, method=method, max_iterations=None)
    plan = make_plan(graph, request, rows, 1, SILENT)
    return Scorer(set_up(graph, request, plan, SILENT), request, plan)


def _index_scorer(graph: Graph, request: Request, used: str, rows: int) -> Scorer | None:
    """None if the result came from an index, or if no small one exists for this graph."""
    if used == "index":
        return None
    try:
        return _scorer(graph, replace(request, memory=_INDEX_MEMORY), "index", rows)
    except InputError:
        return None


def _by_columns(graph: Graph, request: Request, sources: Nodes, targets: Nodes) -> Bounds:
    """Each pair as a column that may list only its target. A column cannot leave out an edge."""
    as_columns = replace(request, kind="columns", top_k=1, exclude_edge=False)
    scorer = _scorer(graph, as_columns, "cg", sources.size)
    indptr, indices, _ = graph.adjacency
    bounds = Bounds(np.full(sources.size, np.nan), np.full(sources.size, np.nan))
    for row, (source, target) in enumerate(zip(sources, targets, strict=True)):
        if request.exclude_edge and target in indices[indptr[source] : indptr[source + 1]]:
            continue
        batch = single_batch(sources[row : row + 1])
        only_target = Filter(np.arange(graph.node_count) == target, *batch.silent)
        lists = scorer.columns(request.measures[0], batch.seeds, only_target)
        if lists.length[0]:
            bounds.lower[row], bounds.upper[row] = lists.lower[0, 0], lists.upper[0, 0]
    return bounds
