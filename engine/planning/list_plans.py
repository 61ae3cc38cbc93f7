"""A plan for lists: how long they will be, and whether to rank them from pairs."""

from dataclasses import replace

import numpy as np

from ...solvers.records import Flags
from ..graph.graph import Graph
from ..observer import SILENT, Observer
from ..plan import Plan
from ..request import Request
from ..set_up.set_up import SetUp
from ..solving.listing import MOST_ROWS
from .planner import make_plan, partition_rows

_BYTES_PER_ROW = 28
_SURE_LENGTH = 10  # of a sparse list, when a job is refused for the size of its result
_SHORT_SHARE = 0.25  # of the nodes; a longer allow list is never quicker by pairs


def plan_lists(
    graph: Graph,
    request: Request,
    allowed: Flags,
    has_sets: bool,
    rows: int,
    threads: int,
    observer: Observer = SILENT,
) -> Plan:
    mean, longest = _lengths(SetUp.of(graph), request, allowed)
    plan = make_plan(graph, request, rows, threads, length=mean)
    candidates = int(np.count_nonzero(allowed))
    by_columns = has_sets or request.epsilon or request.method not in ("auto", "index")
    if not by_columns and rows and 0 < candidates <= _SHORT_SHARE * allowed.size:
        pairs = make_plan(graph, pair_request(request), rows * candidates, threads)
        if pairs.seconds >= plan.seconds and request.top_k:
            # The best few allowed nodes lie this far down the whole column, where push is dearer.
            depth = request.top_k * allowed.size // candidates
            deeper = replace(request, top_k=depth if depth < _SHORT_SHARE * allowed.size else None)
            plan = make_plan(graph, deeper, rows, threads, length=mean)
        if pairs.seconds < plan.seconds:
            cost = candidates * (sum(step.cost for step in pairs.steps.values()) + 200)
            size = partition_rows(request, rows, threads, cost, candidates)
            why = f"{pairs.why}, as the pairs of each source and {candidates:,} allowed nodes"
            plan = replace(pairs, why=why, partition_rows=size, by_pairs=True)
    observer.notice(f"Scoring {plan.why}.")
    sure = min(mean, _SURE_LENGTH) if request.has_sparse_lists or graph.directed else mean
    return replace(
        plan,
        partition_rows=min(plan.partition_rows, max(1, int(MOST_ROWS / longest))),
        result_bytes=int(rows * sure * _BYTES_PER_ROW),
    )


def pair_request(request: Request) -> Request:
    """Equal scores are sure to tie only if each is known to half the tolerance."""
    atol = 0.45 * request.atol_for(request.measure.name)
    return replace(request, kind="pairs", rtol=0.45 * request.rtol, atol=atol)


def _lengths(set_up: SetUp, request: Request, allowed: Flags) -> tuple[float, float]:
    """The mean length of a list over all sources, and the greatest to plan for."""
    structure, nodes = set_up.structure(), max(set_up.nodes, 1)
    reachable = np.bincount(structure.component[allowed], minlength=structure.size.size)
    most = min(request.top_k or nodes, _sparse_length(set_up, request))
    lengths = np.clip(reachable, 1, max(most, 1))
    return float(lengths @ structure.size) / nodes, float(lengths.max(initial=1))


def _sparse_length(set_up: SetUp, request: Request) -> float:
    """A guess at how many nodes pass --min-score, --epsilon or --max-length."""
    guesses = [float(set_up.nodes)]
    if request.min_score and request.measure.ceiling < np.inf:  # the scores sum to that at most
        guesses.append(request.measure.ceiling / request.min_score / 4)
    if request.epsilon:
        guesses.append(1 / request.epsilon / max(float(set_up.structure().degree.mean()), 1e-300))
    if request.max_length:
        degree = np.diff(set_up.adjacency.indptr).astype(float)
        onward = max(float(np.square(degree).sum() / max(degree.sum(), 1)), 1.0)
        guesses.append(float(degree.mean() + 1) * onward ** min(request.max_length - 1, 20))
    return min(guesses)
