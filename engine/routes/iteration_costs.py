"""What the iterative methods will cost, and how to run them on a given graph.

Costs are nominal nanoseconds: counts of work times fixed constants, in the same units as the
index's layouts. No clock is read, so the same job always gets the same plan. The constants are
round figures for an x86 core with AVX2 on the benchmarks' graphs. `benchmarks.planner` checks the
choices that they lead to. No bound depends on any of them.
"""

import math
from dataclasses import replace

import numpy as np

from ...solvers.index.layouts import ordering_cost
from ...solvers.index.reduce import reduced_size
from ...solvers.intervals import narrow
from ...solvers.iterative.distance_columns import FAIR_TRY, FEW_HUBS, count_hubs
from ...solvers.iterative.distance_pairs import pushed_resistance_bounds
from ...solvers.iterative.operator import PRODUCTS, VISITS, Tally
from ...solvers.iterative.sweeps.lists import FINEST_RTOL
from ...solvers.iterative.sweeps.singles import WIDTH
from ...solvers.names import HITTING, RESISTANCE
from ...solvers.records import Filter, Seeds, Tolerance
from ...solvers.vectors import LANES
from ..measures import ESTIMATES, KATZ_MATRIX, LAPLACIAN, MEASURES, Matrix
from ..plan import Step
from ..request import Request
from ..set_up.set_up import SetUp
from ..set_up.tolerances import pair_tolerance, tolerance_for
from .iteration_solver import IterativeSolver, is_swept, reduced
from .route import Demand

# Times. The first four make up one lane's share of a step in float64, with its vectors in cache.
_ENTRY, _WEIGHTED_ENTRY, _ROW, _STEP = 0.1, 0.13, 0.6, 100.0
_VISIT = 2.0  # an edge or a node in push
_QUERY = 2000.0  # starting one, and ranking it or closing it
_SWEEP = 0.65  # a lane's step in float32, beside one in float64
_CACHED_NODES = 150_000  # each so many add the time in cache once more,
_MOST_REMOTE = 2.3  # until every read waits for main memory
_REDUCTION_START = 5e7  # loading the kernels of elimination

# Kinds of graph.
_DEEP = 30  # hops from a hub beyond which a graph is road-like: walks stay local, and mix slowly
_LARGE = 2_000_000  # non-zeros from which push can beat lanes at resistance
_FRINGE = 0.3  # the share of nodes of the lowest cap's degree from which elimination may pay
_REDUCTION_CAPS = (4, 8, 16)

# Steps to four digits. A resistance takes so many for each hop of the graph's depth.
_DEEP_STEPS, _SHALLOW_STEPS, _FIRST_STEPS = 5.0, 1.5, 6.0
_WALK_STEPS = 6.0  # for Katz and PPR, times 1/√floor as the theory of conjugate gradients has it
_SWEEP_GAIN = 2.0  # plain steps that one Gauss-Seidel step is worth
_HITTING_SOLVES = 3  # resistances that one hitting time costs: two lanes, and a dense start
_LIST_SOLVES = 6  # the same for a distance list: its column, and the diagonals of a few candidates
_SHARED_CANDIDATES = 100  # that all lists need where no hubs stand out: the nodes of most degree
_PUSH_GAIN = 8  # on a road-like graph, push alone usually ends a Katz list
_ESTIMATE_SHARES = {"lanczos": 10.0, "degree": 0.1}  # of a bounded list's cost

# Push's budget for one node, as a share of the graph's entries. An entry costs it about twenty
# times what it costs a lane, so these are ten steps, a tenth of one, and less than half of one.
_DEEP_PUSH, _PAIR_PUSH, _LIST_PUSH = 0.5, 0.005, 0.02
# Pairs at one node from which its whole column is cheaper: beside MMQ, and beside push.
_SHARED_WALKS, _SHARED_RESISTANCES, _SHARED_PUSHES = 3, 5, 20

# Bytes for each node: the operator's vectors, and a thread's besides its lanes.
_OPERATOR_BYTES, _THREAD_BYTES = 80, 100

_PROBE_COST = 3e9  # a sample may take this long, or three times its forecast if that is more
_UNFINISHED = 10  # one that is stopped there is taken to need this many times as much


def product_cost(nodes: int, entries: int, weighted: bool) -> float:
    """One lane's share of a step."""
    in_cache = entries * (_WEIGHTED_ENTRY if weighted else _ENTRY) + _ROW * nodes + _STEP
    return in_cache * _remoteness(nodes)


def _remoteness(nodes: int) -> float:
    return min(1 + nodes / _CACHED_NODES, _MOST_REMOTE)


def _graph_product(set_up: SetUp) -> float:
    adjacency = set_up.adjacency
    return product_cost(set_up.nodes, adjacency.indices.size, adjacency.weights.size > 0)


def _visit_cost(set_up: SetUp) -> float:
    return _VISIT * _remoteness(set_up.nodes) ** 2


def _lanes(request: Request, matrix: Matrix, method: str) -> int:
    """How many queries share a pass over the edges."""
    in_singles = is_swept(request.kind, matrix, method) and request.rtol >= FINEST_RTOL
    return WIDTH if in_singles else LANES


def _lists_distances(request: Request, matrix: Matrix) -> bool:
    return request.kind == "columns" and matrix.family is LAPLACIAN


def iterative_step(set_up: SetUp, request: Request, matrix: Matrix, threads: int = 1) -> Step:
    """A step from the graph's shape alone. Weights can make its cost far too low."""
    entries, deep = set_up.adjacency.indices.size, set_up.depth() > _DEEP
    method = (
        "mmq" if request.kind == "pairs" else "push+cg" if matrix.family is not LAPLACIAN else "cg"
    )
    if request.kind == "columns" and request.method not in ("auto", "index"):
        method = request.method
    budget, share_from = 0.0, 0
    if matrix.family is LAPLACIAN:
        share_from = 0 if deep else _SHARED_RESISTANCES
    elif method == "push":  # an iteration is one product's worth of edges
        budget = float(tolerance_for(set_up, request, matrix.kind).max_iterations) * entries
    elif method != "cg":
        budget = entries * (_DEEP_PUSH if deep else _PAIR_PUSH if method == "mmq" else _LIST_PUSH)
        share_from = 0 if deep else _SHARED_WALKS
    copy = sum(array.nbytes for array in set_up.adjacency) + _OPERATOR_BYTES * set_up.nodes
    copies, vectors = (2, 8) if is_swept(request.kind, matrix, method) else (1, 5)
    memory = copies * copy + threads * (vectors * 8 * LANES + _THREAD_BYTES) * set_up.nodes
    cost = _guess_products(set_up, request, matrix) * _graph_product(set_up) + _QUERY
    if _lanes(request, matrix, method) == WIDTH:
        cost *= _SWEEP / _SWEEP_GAIN
    if deep and matrix.family is KATZ_MATRIX and request.top_k is not None:
        cost /= _PUSH_GAIN
    cost *= _ESTIMATE_SHARES.get(method, 1.0)
    return Step(method, push_budget=budget, share_from=share_from, memory=memory, cost=cost)


def _guess_products(set_up: SetUp, request: Request, matrix: Matrix) -> float:
    digits, depth = max(-math.log10(max(request.rtol, 1e-14)), 1) / 4, set_up.depth()
    mixing = _DEEP_STEPS * depth if depth > _DEEP else _FIRST_STEPS + _SHALLOW_STEPS * depth
    mixing *= digits
    if matrix.family is not LAPLACIAN:
        gap = 1 - matrix.coupling * (set_up.radius() if matrix.family is KATZ_MATRIX else 1)
        return min(_WALK_STEPS * math.sqrt(digits / max(gap, 1e-12)), 2 * mixing)
    if request.kind == "columns":
        return _LIST_SOLVES * mixing
    measures = {MEASURES[name].solved_as for name in request.measures}
    return mixing * ((RESISTANCE in measures) + _HITTING_SOLVES * (HITTING in measures))


def job_cost(set_up: SetUp, demand: Demand, step: Step) -> float:
    """To the end of the job on its threads. A pass costs as much with idle lanes as with none."""
    request, rows = demand.request, demand.rows / demand.threads
    queries = max(rows, _lanes(request, demand.matrix, step.method))
    if _lists_distances(request, demand.matrix) and step.method not in ESTIMATES:
        queries += _diagonals(set_up, request.top_k or set_up.nodes, max(rows, 1)) / _LIST_SOLVES
    return queries * step.cost


def _diagonals(set_up: SetUp, k: int, lists: float) -> float:
    """How many candidates need a solve of their own. Where hubs stand out, all lists share them."""
    structure = set_up.structure()
    if set_up.depth() > _DEEP:
        count = lists * (2 * k + FAIR_TRY)
    elif count_hubs(structure.degree) > FEW_HUBS:
        count = (lists + 1) * k + _SHARED_CANDIDATES
    else:
        count = 2 * k
    return min(count, int(structure.size.max(initial=0)))


def tuned_step(set_up: SetUp, request: Request, matrix: Matrix, step: Step, rows: int) -> Step:
    """The step with push or elimination ahead of MMQ for resistance, if one of them pays."""
    measures = {MEASURES[name].solved_as for name in request.matrices()[matrix]}
    if request.kind != "pairs" or RESISTANCE not in measures:
        return step
    if set_up.adjacency.indices.size >= _LARGE and set_up.depth() <= _DEEP:
        pushed = set_up.once(f"push_{request.rtol}", lambda: _try_push(set_up, request, matrix))
        if pushed is not None and pushed < step.cost:
            budget = 4 * pushed / _visit_cost(set_up)  # a pair may be harder than the sample's
            cost = step.cost if HITTING in measures else pushed
            return replace(step, push_budget=budget, share_from=_SHARED_PUSHES, cost=cost)
    return _with_reduction(set_up, step, rows, 1 / (1 + _HITTING_SOLVES * (HITTING in measures)))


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
    fringe = np.count_nonzero(np.diff(adjacency.indptr) <= _REDUCTION_CAPS[0]) / set_up.nodes
    preparing = 2 * ordering_cost(adjacency, last) + _REDUCTION_START
    if fringe < _FRINGE or max(rows, LANES) * step.cost * share < 2 * preparing:
        return step

    def gain(cap: int) -> float:
        nodes, entries = reduced_size(set_up.ordering(last), cap)
        # Steps go with a mesh's width, which is nearly the root of its size.
        fewer_steps = max((nodes / set_up.nodes) ** 0.4, 0.1)
        return product_cost(nodes, entries, True) / _graph_product(set_up) * fewer_steps

    cap = min(_REDUCTION_CAPS, key=gain)
    if gain(cap) > 0.7:  # a smaller gain is within the forecast's own error
        return step
    cost = step.cost * (1 - share + share * gain(cap))
    share_from = math.ceil(step.share_from / gain(cap))
    return replace(step, cap=cap, ordered_to=last, share_from=share_from, cost=cost)


def probed_step(set_up: SetUp, request: Request, matrix: Matrix, step: Step) -> Step:
    """The step with its cost counted on a few sample queries, at a bounded effort."""
    whole_columns = request.top_k is None and matrix.family is not LAPLACIAN
    if whole_columns or step.method in (*ESTIMATES, "push") or not _has_pairs(set_up):
        return step
    name = f"probe_{request}_{matrix}_{replace(step, memory=0, cost=0)}"
    return replace(step, cost=set_up.once(name, lambda: _probe(set_up, request, matrix, step)))


def _has_pairs(set_up: SetUp) -> bool:
    return bool(set_up.structure().size.max(initial=0) >= 2)


def _probe(set_up: SetUp, request: Request, matrix: Matrix, step: Step) -> float:
    """A distance list is too dear to sample, so it is costed from pairs."""
    lanes, product = _lanes(request, matrix, step.method), _graph_product(set_up)
    most = int(max(3 * _guess_products(set_up, request, matrix), _PROBE_COST / lanes / product))
    measures, solves = {MEASURES[name].solved_as for name in request.matrices()[matrix]}, 1
    if _lists_distances(request, matrix):
        measures, solves = {RESISTANCE}, _LIST_SOLVES
    cost = _QUERY
    for measure in sorted(measures):
        solver = IterativeSolver(set_up, matrix, replace(step, share_from=0))
        asked = pair_tolerance(set_up, request, measure)
        tolerance = asked._replace(max_iterations=min(asked.max_iterations, most))
        if request.kind == "pairs" or matrix.family is LAPLACIAN:
            solver.pairs(measure, *set_up.sample_pairs(lanes), tolerance)
        else:
            _sample_lists(solver, measure, lanes, request.top_k or 1, tolerance)
        products, visits = (int(solver.tally.counts[kind]) / lanes for kind in (PRODUCTS, VISITS))
        if asked.max_iterations > most and products >= 0.9 * most:
            products = min(_UNFINISHED * products, max(products, asked.max_iterations))
        each = product * (_SWEEP if lanes == WIDTH else 1.0)
        if measure == RESISTANCE and step.cap:
            core = reduced(set_up, step).operator
            each = product_cost(core.diagonal.size, core.indices.size, True)
        cost += solves * (products * each + visits * _visit_cost(set_up))
    return cost


def _sample_lists(
    solver: IterativeSolver, measure: str, count: int, k: int, tolerance: Tolerance
) -> None:
    sources, nodes = solver.set_up.sample_pairs(count)[0], solver.set_up.nodes
    seeds = Seeds(np.arange(count + 1), sources, np.ones(count))
    everyone = Filter(np.ones(nodes, np.bool_), np.zeros(count + 1, np.int64), sources[:0])
    solver.columns(measure, seeds, everyone, min(k, nodes), tolerance)
