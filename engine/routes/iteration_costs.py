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
from ...solvers.iterative.sweeps.lists import FINEST_RTOL
from ...solvers.iterative.sweeps.singles import WIDTH
from ...solvers.names import HITTING, RESISTANCE
from ...solvers.records import Filter, Seeds
from ...solvers.vectors import LANES
from ..measures import ESTIMATES, KATZ_MATRIX, LAPLACIAN, MEASURES, Matrix
from ..plan import Step
from ..request import Request
from ..set_up.set_up import SetUp
from ..set_up.tolerances import pair_tolerance, tolerance_for
from .iteration_solver import IterativeSolver, is_swept, reduced

_DEEP = 30  # hops from a hub beyond which a graph is road-like: walks stay local, and mix slowly
_LARGE = 2_000_000  # non-zeros from which push can beat lanes at resistance
_REDUCTION_CAPS = (4, 8, 16)
_SWEEP_COST = 0.65  # of a lane's step in float32, beside one in float64
_SWEEP_GAIN = 2.0  # plain steps that one such step is worth


def product_cost(nodes: int, entries: int, weighted: bool) -> float:
    """One lane's share of a step. Larger vectors fall out of the cache."""
    return (entries * (0.13 if weighted else 0.1) + 0.6 * nodes + 100) * _remoteness(nodes)


def _remoteness(nodes: int) -> float:
    return min(1 + nodes / 150_000, 2.3)


def _graph_product(set_up: SetUp) -> float:
    adjacency = set_up.adjacency
    return product_cost(set_up.nodes, adjacency.indices.size, adjacency.weights.size > 0)


def lanes_of(request: Request, matrix: Matrix, method: str) -> int:
    """How many queries share a pass over the edges."""
    return (
        WIDTH if is_swept(request.kind, matrix, method) and request.rtol >= FINEST_RTOL else LANES
    )


def _visit_cost(set_up: SetUp) -> float:
    return 2.0 * _remoteness(set_up.nodes) ** 2


def iterative_step(set_up: SetUp, request: Request, matrix: Matrix, threads: int = 1) -> Step:
    """A step from the graph's shape alone, whose cost is good to a factor of about three."""
    entries, deep = set_up.adjacency.indices.size, set_up.depth() > _DEEP
    method = (
        "mmq" if request.kind == "pairs" else "push+cg" if matrix.family is not LAPLACIAN else "cg"
    )
    if request.kind == "columns" and request.method not in ("auto", "index"):
        method = request.method
    budget, share_from = 0.0, 0
    if matrix.family is LAPLACIAN:
        share_from = 0 if deep else 5
    elif method == "push":  # an iteration is one product's worth of edges
        budget = float(tolerance_for(set_up, request, matrix.kind).max_iterations) * entries
    elif method != "cg":
        budget = entries * (0.5 if deep else 0.005 if method == "mmq" else 0.02)
        share_from = 0 if deep else 3
    copy = sum(array.nbytes for array in set_up.adjacency) + 80 * set_up.nodes
    memory = copy + threads * (5 * 8 * LANES + 100) * set_up.nodes
    cost = _guess_products(set_up, request, matrix) * _graph_product(set_up) + 2000
    if is_swept(request.kind, matrix, method):  # the two triangles, and three more vectors
        memory += copy + threads * 3 * 4 * WIDTH * set_up.nodes
    if lanes_of(request, matrix, method) == WIDTH:
        cost *= _SWEEP_COST / _SWEEP_GAIN
    if deep and matrix.family is KATZ_MATRIX and request.top_k is not None:
        cost /= 8  # push alone usually ends it
    if method in ESTIMATES:
        cost *= 10 if method == "lanczos" else 0.1
    return Step(method, push_budget=budget, share_from=share_from, memory=memory, cost=cost)


def _guess_products(set_up: SetUp, request: Request, matrix: Matrix) -> float:
    digits = max(-math.log10(max(request.rtol, 1e-14)), 1) / 4
    mixing = (5 * set_up.depth() if set_up.depth() > _DEEP else 6 + 1.5 * set_up.depth()) * digits
    if matrix.family is not LAPLACIAN:
        gap = 1 - matrix.coupling * (set_up.radius() if matrix.family is KATZ_MATRIX else 1)
        return min(6 * math.sqrt(digits / max(gap, 1e-12)), 2 * mixing)
    if request.kind == "columns":
        return 6 * mixing if request.top_k is not None else 40 * mixing
    measures = {MEASURES[name].solved_as for name in request.measures}
    return mixing * ((RESISTANCE in measures) + 3 * (HITTING in measures))


def tuned_step(set_up: SetUp, request: Request, matrix: Matrix, step: Step, rows: int) -> Step:
    """The step with push or elimination ahead of MMQ for resistance, if one of them pays."""
    measures = {MEASURES[name].solved_as for name in request.matrices()[matrix]}
    if request.kind != "pairs" or RESISTANCE not in measures:
        return step
    if set_up.adjacency.indices.size >= _LARGE and set_up.depth() <= _DEEP:
        pushed = set_up.once(f"push_{request.rtol}", lambda: _try_push(set_up, request, matrix))
        if pushed is not None and pushed < step.cost:
            budget = 4 * pushed / _visit_cost(set_up)
            cost = step.cost if HITTING in measures else pushed
            return replace(step, push_budget=budget, share_from=20, cost=cost)
    return _with_reduction(set_up, step, rows, 0.25 if HITTING in measures else 1.0)


def _try_push(set_up: SetUp, request: Request, matrix: Matrix) -> float | None:
    """What push costs on a few pairs, if it closes them all."""
    operator, tally = set_up.operator(matrix), Tally()
    sources, targets = (operator.row[nodes] for nodes in set_up.sample_pairs(4))
    tolerance, budget = pair_tolerance(set_up, request, RESISTANCE), operator.indices.size / 3
    bounds = pushed_resistance_bounds(operator, sources, targets, tolerance, budget, tally)
    return (
        tally.counts[VISITS] / 4 * _visit_cost(set_up) if narrow(bounds, tolerance).all() else None
    )


def _with_reduction(set_up: SetUp, step: Step, rows: int, share: float) -> Step:
    adjacency, last = set_up.adjacency, _REDUCTION_CAPS[-1]
    fringe = np.count_nonzero(np.diff(adjacency.indptr) <= 4) / set_up.nodes
    preparing = 2 * ordering_cost(adjacency, last) + 5e7
    if fringe < 0.3 or max(rows, LANES) * step.cost * share < 2 * preparing:
        return step

    def gain(cap: int) -> float:
        nodes, entries = reduced_size(set_up.ordering(last), cap)
        fewer_steps = max((nodes / set_up.nodes) ** 0.4, 0.1)
        return product_cost(nodes, entries, True) / _graph_product(set_up) * fewer_steps

    cap = min(_REDUCTION_CAPS, key=gain)
    if gain(cap) > 0.7:
        return step
    cost = step.cost * (1 - share + share * gain(cap))
    share_from = math.ceil(step.share_from / gain(cap))
    return replace(step, cap=cap, ordered_to=last, share_from=share_from, cost=cost)


def probed_step(set_up: SetUp, request: Request, matrix: Matrix, step: Step) -> Step:
    """The step with its cost counted on a few sample queries."""
    distances = request.kind == "columns" and matrix.family is LAPLACIAN  # too dear to sample
    if distances or request.top_k is None or not set_up.adjacency.indices.size:
        return step
    name = f"probe_{request}_{matrix}_{replace(step, memory=0)}"
    return replace(step, cost=set_up.once(name, lambda: _probe(set_up, request, matrix, step)))


def _probe(set_up: SetUp, request: Request, matrix: Matrix, step: Step) -> float:
    lanes = lanes_of(request, matrix, step.method)
    sources, targets = set_up.sample_pairs(lanes)
    bases = {MEASURES[name].solved_as for name in request.matrices()[matrix]}
    cost = 2000.0
    for measure in sorted(bases):
        solver = IterativeSolver(set_up, matrix, replace(step, share_from=0))
        product, tolerance = _graph_product(set_up), pair_tolerance(set_up, request, measure)
        if request.kind == "pairs":
            solver.pairs(measure, sources, targets, tolerance)
        else:
            seeds = Seeds(np.arange(lanes + 1), sources, np.ones(lanes))
            nothing = np.zeros(lanes + 1, np.int64), sources[:0]
            everyone = Filter(np.ones(set_up.nodes, np.bool_), *nothing)
            solver.columns(
                measure, seeds, everyone, min(request.top_k or 1, set_up.nodes), tolerance
            )
        if measure == RESISTANCE and step.cap:
            core = reduced(set_up, step).operator
            product = product_cost(core.diagonal.size, core.indices.size, True)
        product *= _SWEEP_COST if lanes == WIDTH else 1.0
        counts = solver.tally.counts
        cost += (counts[PRODUCTS] * product + counts[VISITS] * _visit_cost(set_up)) / lanes
    return float(cost)
