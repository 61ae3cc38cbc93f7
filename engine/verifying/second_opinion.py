"""Bounds on a few scores by a method other than the one that a result came from.

Both intervals must hold the true value, so if they share no point, one of them is wrong.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...solvers.exclusion import edge_weights
from ...solvers.ragged import Ragged, take_seeds
from ...solvers.records import UNIT, Bounds, Filter, Floats, Lists, Nodes, Seeds
from ..errors import InputError
from ..graph.graph import Graph
from ..observer import Observer
from ..planning.planner import make_plan
from ..planning.publishing import local_scorer
from ..request import Request
from ..scoring.seed_sets import single_batch
from ..set_up.set_up import SetUp
from ..solving.backing import Attempt, Backed
from ..solving.scorer import Scorer
from .plain_sums import UNDERFLOW, PlainSums

PLAIN_SUMS = "plain sums"

_INDEX_MEMORY = 500_000_000  # a larger index would take longer than a check should
_RTOL = 1e-8
_ATOL = 1e-16
_PAIRS_PER_STEP = 64
_SEED_ERROR = 64 * UNIT  # of a weight under --hub-weight


class Opinion(NamedTuple):
    method: str
    bounds: Bounds  # NaN for a query that the method cannot answer


def pair_opinion(
    graph: Graph, request: Request, used: str, pairs: tuple[Nodes, Nodes], observer: Observer
) -> Opinion:
    """For a request of one measure. `used` is the result's method."""
    name, rows = request.measure.name, pairs[0].size
    atol, rtol = min(request.atol_for(name), _ATOL), min(request.rtol, _RTOL)
    tight = replace(_exact(request), kind="pairs", rtol=rtol, atol=atol)
    other = _other_scorer(graph, tight, used, rows)
    if other is None and used == "mmq":
        return Opinion("cg", _by_columns(graph, tight, *pairs))
    iteration = "cg" if graph.directed else "mmq"
    method, scorer = other or (iteration, _scorer(graph, tight, iteration, rows))
    observer.stage(f"Solving a sample of {name} by {method}", rows)
    bounds = Bounds(np.empty(rows), np.empty(rows))
    for start in range(0, rows, _PAIRS_PER_STEP):
        step = slice(start, start + _PAIRS_PER_STEP)
        scores = scorer.pairs(pairs[0][step], pairs[1][step])[name]
        bounds.lower[step], bounds.upper[step] = scores.lower, scores.upper
        observer.advance(scores.lower.size)
    return Opinion(method, bounds)


def set_opinion(
    graph: Graph, request: Request, used: str, seeds: Seeds, targets: Nodes, observer: Observer
) -> Opinion:
    """The score of one target for each seed set, as the weighted sum of its pairs."""
    if request.max_length:
        return _by_plain_sums(graph, request, seeds, targets)
    owners = Ragged(seeds.indptr, seeds.nodes).owners()
    method, pairs = pair_opinion(graph, request, used, (seeds.nodes, targets[owners]), observer)
    slack = 2 * UNIT * (np.diff(seeds.indptr) + 1) + _SEED_ERROR  # the rounding of each sum

    def total(values: Floats) -> np.ndarray:
        return np.bincount(owners, seeds.weights * values, targets.size)

    bounds = Bounds(total(pairs.lower) * (1 - slack), total(pairs.upper) * (1 + slack))
    return Opinion(method, bounds)


def best_left_out(
    graph: Graph, request: Request, used: str, seeds: Seeds, filter: Filter
) -> tuple[str, Lists]:
    """The best node of each query, where the filter bans those that were listed."""
    request, rows = replace(_exact(request), top_k=1), seeds.indptr.size - 1
    other = _other_scorer(graph, request, used, rows)
    method, scorer = other or ("cg", _scorer(graph, request, "cg", rows))
    return method, scorer.columns(seeds, filter, 1)


def estimate_again(graph: Graph, request: Request, seeds: Seeds, filter: Filter) -> Lists:
    """An estimate has no bounds to contradict. It can only be repeated."""
    scorer = local_scorer(graph, request, make_plan(graph, request, seeds.indptr.size - 1, 1))
    return scorer.columns(seeds, filter, min(request.top_k or graph.node_count, graph.node_count))


def _exact(request: Request) -> Request:
    return replace(request, epsilon=None, min_score=0.0)


def _scorer(graph: Graph, request: Request, method: str, rows: int) -> Scorer:
    request = replace(request, method=method, max_iterations=None)
    return local_scorer(graph, request, make_plan(graph, request, rows, 1))


def _other_scorer(
    graph: Graph, request: Request, used: str, rows: int
) -> tuple[str, Scorer] | None:
    """None if the result came from an index, or if no small one exists for this graph."""
    if request.max_length:
        return PLAIN_SUMS, _plain_scorer(graph, request)
    if used == "index":
        return None
    try:
        return "index", _scorer(graph, replace(request, memory=_INDEX_MEMORY), "index", rows)
    except InputError:
        return None


def _plain_scorer(graph: Graph, request: Request) -> Scorer:
    sums = PlainSums(graph, request)
    solver = Backed(lambda: iter([Attempt(lambda: sums)]))
    return Scorer(SetUp.of(graph), request, {sums.matrix: solver})


def _by_plain_sums(graph: Graph, request: Request, seeds: Seeds, targets: Nodes) -> Opinion:
    """A seed set costs one sum, however many seeds it has."""
    bounds = _each_as_a_column(_plain_scorer(graph, _exact(request)), seeds, targets)
    return Opinion(PLAIN_SUMS, bounds)


def _by_columns(graph: Graph, request: Request, sources: Nodes, targets: Nodes) -> Bounds:
    """A column cannot leave out an edge."""
    as_columns = replace(request, kind="columns", top_k=1, exclude_edge=False, include_source=True)
    scorer = _scorer(graph, as_columns, "cg", sources.size)
    bounds = _each_as_a_column(scorer, single_batch(sources).seeds, targets)
    if request.exclude_edge:
        joined = edge_weights(graph.adjacency, sources, targets) > 0
        bounds.lower[joined] = bounds.upper[joined] = np.nan
    return bounds


def _each_as_a_column(scorer: Scorer, seeds: Seeds, targets: Nodes) -> Bounds:
    """Each score as a list that may hold only its target."""
    bounds = Bounds(np.full(targets.size, np.nan), np.full(targets.size, np.nan))
    nodes, nothing = np.arange(scorer.set_up.nodes), (np.zeros(2, np.int64), targets[:0])
    for row, target in enumerate(targets):
        own = take_seeds(seeds, np.array([row]))
        lists = scorer.columns(own, Filter(nodes == target, *nothing), 1)
        if lists.length[0]:
            bounds.lower[row], bounds.upper[row] = lists.lower[0, 0], lists.upper[0, 0]
        elif scorer.request.max_length:
            bounds.lower[row], bounds.upper[row] = 0.0, UNDERFLOW * scorer.factors.max(initial=1.0)
    return bounds
