"""What the iterative methods will cost, and how to run them on a given graph.

Costs are nominal nanoseconds: counts of work times fixed constants, in the same units as the
index's layouts. No clock is read, so the same job always gets the same plan.
"""

import math
from dataclasses import replace

import numpy as np

from ...solvers.index.layouts import ordering_cost
from ...solvers.index.reduce import reduced_size
from ...solvers.intervals import narrow
from ...solvers.iterative.distance_pairs import pushed_resistance_bounds
from ...solvers.iterative.operator import PRODUCTS, VISITS, Tally
from ...solvers.records import Filter, Seeds
from ...solvers.vectors import LANES
from ..request import ESTIMATES, Request
from ..solving.iterative_solver import IterativeSolver
from ..solving.plan import Matrix, Step, matrices
from ..solving.set_up import SetUp
from ..solving.tolerances import pair_tolerance, tolerance_for

_DEEP = 30  # hops from a hub beyond which a graph is road-like: walks stay local, and mix slowly
_LARGE = 2_000_000  # non-zeros from which push can beat lanes at resistance
_REDUCTION_CAPS = (4, 8, 16)


def product_cost(nodes: int, entries: int, weighted: bool) -> float:
    """One lane's share of a step. Larger vectors fall out of the cache."""
    return (entries * (0.13 if weighted else 0.1) + 0.6 * nodes + 100) * _remoteness(nodes)


def _remoteness(nodes: int) -> float:
    return min(1 + nodes / 150_000, 2.3)


def _graph_product(parts: SetUp) -> float:
    adjacency = parts.adjacency
    return product_cost(parts.nodes, adjacency.indices.size, adjacency.weights.size > 0)


def _visit_cost(parts: SetUp) -> float:
    return 2.0 * _remoteness(parts.nodes) ** 2


def iterative_step(parts: SetUp, request: Request, matrix: Matrix, threads: int = 1) -> Step:
    """A step from the graph's shape alone, whose cost is good to a factor of about three."""
    entries, deep = parts.adjacency.indices.size, parts.depth() > _DEEP
    method = "mmq" if request.kind == "pairs" else "push+cg" if matrix.kind != "laplacian" else "cg"
    if request.kind == "columns" and request.method not in ("auto", "index"):
        method = request.method
    budget, share_from = 0.0, 0
    if matrix.kind == "laplacian":
        share_from = 0 if deep else 5
    elif method == "push":  # an iteration is one product's worth of edges
        budget = float(tolerance_for(parts, request, matrix.kind).max_iterations) * entries
    elif method != "cg":
        budget = entries * (0.5 if deep else 0.005 if method == "mmq" else 0.02)
        share_from = 0 if deep else 3
    copy = sum(array.nbytes for array in parts.adjacency) + 80 * parts.nodes
    memory = copy + threads * (5 * 8 * LANES + 100) * parts.nodes
    cost = _guess_products(parts, request, matrix) * _graph_product(parts) + 2000
    if deep and matrix.kind == "katz" and request.top_k is not None:
        cost /= 8  # push alone usually ends it
    if method in ESTIMATES:
        cost *= 10 if method == "lanczos" else 0.1
    return Step(method, push_budget=budget, share_from=share_from, memory=memory, cost=cost)


def _guess_products(parts: SetUp, request: Request, matrix: Matrix) -> float:
    digits = max(-math.log10(max(request.rtol, 1e-14)), 1) / 4
    mixing = (5 * parts.depth() if parts.depth() > _DEEP else 6 + 1.5 * parts.depth()) * digits
    if matrix.kind != "laplacian":
        gap = 1 - matrix.coupling * (parts.radius() if matrix.kind == "katz" else 1)
        return min(6 * math.sqrt(digits / max(gap, 1e-12)), 2 * mixing)
    if request.kind == "columns":
        return 6 * mixing if request.top_k is not None else 40 * mixing
    measures = set(request.measures)
    return mixing * (bool(measures & {"resistance", "commute"}) + 3 * ("hitting" in measures))


def tuned_step(parts: SetUp, request: Request, matrix: Matrix, step: Step, rows: int) -> Step:
    """The step with push or elimination ahead of MMQ for resistance, if one of them pays."""
    measures = set(matrices(request)[matrix])
    if request.kind != "pairs" or not measures & {"resistance", "commute"}:
        return step
    if parts.adjacency.indices.size >= _LARGE and parts.depth() <= _DEEP:
        pushed = parts.once(f"push_{request.rtol}", lambda: _try_push(parts, request, matrix))
        if pushed is not None and pushed < step.cost:
            budget = 4 * pushed / _visit_cost(parts)
            cost = step.cost if "hitting" in measures else pushed
            return replace(step, push_budget=budget, share_from=20, cost=cost)
    return _with_reduction(parts, step, rows, 0.25 if "hitting" in measures else 1.0)


def _try_push(parts: SetUp, request: Request, matrix: Matrix) -> float | None:
    """What push costs on a few pairs, if it closes them all."""
    operator, tally = parts.operator(matrix), Tally()
    sources, targets = (operator.row[nodes] for nodes in parts.sample_pairs(4))
    tolerance, budget = pair_tolerance(parts, request, "resistance"), operator.indices.size / 3
    bounds = pushed_resistance_bounds(operator, sources, targets, tolerance, budget, tally)
    return (
        tally.counts[VISITS] / 4 * _visit_cost(parts) if narrow(bounds, tolerance).all() else None
    )


def _with_reduction(parts: SetUp, step: Step, rows: int, share: float) -> Step:
    adjacency, last = parts.adjacency, _REDUCTION_CAPS[-1]
    fringe = np.count_nonzero(np.diff(adjacency.indptr) <= 4) / parts.nodes
    set_up = 2 * ordering_cost(adjacency, last) + 5e7
    if fringe < 0.3 or max(rows, LANES) * step.cost * share < 2 * set_up:
        return step

    def gain(cap: int) -> float:
        nodes, entries = reduced_size(parts.ordering(last), cap)
        fewer_steps = max((nodes / parts.nodes) ** 0.4, 0.1)
        return product_cost(nodes, entries, True) / _graph_product(parts) * fewer_steps

    cap = min(_REDUCTION_CAPS, key=gain)
    if gain(cap) > 0.7:
        return step
    cost = step.cost * (1 - share + share * gain(cap))
    share_from = math.ceil(step.share_from / gain(cap))
    return replace(step, cap=cap, ordered_to=last, share_from=share_from, cost=cost)


def probed_step(parts: SetUp, request: Request, matrix: Matrix, step: Step) -> Step:
    """The step with its cost counted on a few sample queries."""
    distances = request.kind == "columns" and matrix.kind == "laplacian"  # too dear to sample
    if distances or request.top_k is None or not parts.adjacency.indices.size:
        return step
    name = f"probe_{request}_{matrix}_{replace(step, memory=0)}"
    return replace(step, cost=parts.once(name, lambda: _probe(parts, request, matrix, step)))


def _probe(parts: SetUp, request: Request, matrix: Matrix, step: Step) -> float:
    sources, targets = parts.sample_pairs(LANES)
    bases = {"resistance" if name == "commute" else name for name in matrices(request)[matrix]}
    cost = 2000.0
    for measure in sorted(bases):
        solver = IterativeSolver(parts, matrix, replace(step, share_from=0))
        product, tolerance = _graph_product(parts), pair_tolerance(parts, request, measure)
        if request.kind == "pairs":
            solver.pairs(measure, sources, targets, tolerance)
        else:
            seeds = Seeds(np.arange(LANES + 1), sources, np.ones(LANES))
            nothing = np.zeros(LANES + 1, np.int64), sources[:0]
            everyone = Filter(np.ones(parts.nodes, np.bool_), *nothing)
            solver.columns(
                measure, seeds, everyone, min(request.top_k or 1, parts.nodes), tolerance
            )
        if measure == "resistance" and step.cap:
            core = parts.reduced(step).operator
            product = product_cost(core.diagonal.size, core.indices.size, True)
        counts = solver.tally.counts
        cost += (counts[PRODUCTS] * product + counts[VISITS] * _visit_cost(parts)) / LANES
    return float(cost)
