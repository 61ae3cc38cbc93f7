"""Choosing a method for each matrix of a job, and saying why. Costs are nominal nanoseconds."""

import math

from ...solvers.records import Nodes
from ...solvers.vectors import LANES
from ..errors import InputError
from ..graph.graph import Graph
from ..machine import usable_memory
from ..measures import MEASURES
from ..observer import SILENT, Observer
from ..plan import Plan
from ..request import Request
from ..routes import registry
from ..routes.route import Demand, Offer
from ..set_up.set_up import SetUp
from ..wording import listed, rough_size, roughly

_FEW = 16  # queries; so few get an index only if an iteration would be slow or inexact
_INDEX_START = 3e7  # loading the index's kernels and LAPACK
_PATIENCE = 2e9  # what a few queries may cost before an index is considered
_ROW_COST = 200.0  # reading a query and writing a result row
_PARTITION_COST = 1e9
_PARTITION_RESULTS = 2**19  # a power of two, like most row groups
_CLUSTER_START = 4e8  # a job with less work than this is one partition, which needs no cluster
_LOOSE = 0.01  # a tolerance to suggest
_NO_ROOM = "an index would need"
_LOCAL_FAVOUR = 5  # local push's forecast is nearer its worst case than the others' are


def make_plan(
    graph: Graph,
    request: Request,
    rows: int,
    threads: int,
    observer: Observer = SILENT,
    length: float | None = None,
    sample: tuple[Nodes, Nodes] | None = None,
) -> Plan:
    """The plan for `rows` queries on `threads` solver threads. Nothing large is allocated.

    `length` is that of a typical list, if it is known better than the request says. `sample`
    holds some of the pairs.
    """
    set_up, room = SetUp.of(graph), room_for(request)
    steps, reasons, total = {}, [], 0.0
    for matrix, measures in request.matrices().items():
        offer, reason = _choose(set_up, Demand(request, matrix, rows, threads, room, sample))
        assert offer.step is not None
        steps[matrix.kind], total = offer.step, total + offer.total
        reasons.append(f"{listed(measures, 'and')} by {offer.title}, {reason}")
        observer.notice(f"Scoring {reasons[-1]}.")
        room -= offer.step.memory if offer.step.method == "index" else 0
    if length is None:
        length = 1 if request.kind == "pairs" else min(request.top_k or math.inf, set_up.nodes)
    cost = sum(step.cost for step in steps.values()) + _ROW_COST * length
    size = partition_rows(request, rows, threads, cost, length)
    seconds = (total + _ROW_COST * length * rows / threads) / 1e9
    return Plan(steps, "; ".join(reasons), size, 0, request.memory, float(f"{seconds:.3g}"))


def shortcuts(request: Request, plan: Plan) -> list[str]:
    """The flags that would shorten a job, the most telling first."""
    taken = set.intersection(*(set(MEASURES[name].options) for name in request.measures))
    iterates = any(step.method != "index" for step in plan.steps.values())
    is_exact = not (request.epsilon or request.max_length)
    flags = {
        "--method auto": request.method != "auto",
        "--epsilon 1e-4": "epsilon" in taken and is_exact,
        "a larger --epsilon": bool(request.epsilon),
        "--max-length 3": "max_length" in taken and is_exact,
        "a smaller --max-length": bool(request.max_length),
        "more --memory, for an index": _NO_ROOM in plan.why,
        f"--rtol {_LOOSE:g}": iterates and is_exact and request.rtol < _LOOSE,
        "a smaller --top-k": request.kind == "columns" and (request.top_k or math.inf) > 100,
        "more machines, with --scheduler": True,
    }
    return [flag for flag, helps in flags.items() if helps]


def room_for(request: Request) -> int:
    """By default, half of what the process may use. What is free now would vary by the run."""
    return request.memory or usable_memory() // 2


def partition_rows(request: Request, rows: int, threads: int, cost: float, length: float) -> int:
    """About a second's work. A short job gets a whole number of partitions for each thread."""
    least = 16 * LANES if request.kind == "pairs" else 2 * LANES  # enough to keep lanes full
    size = min(max(_PARTITION_COST / cost, least), max(_PARTITION_RESULTS / max(length, 1), LANES))
    if rows * cost > _CLUSTER_START and rows < 4 * threads * size:
        size = rows / (threads * math.ceil(rows / size / threads))
    return max(math.ceil(size), LANES)


def _choose(set_up: SetUp, demand: Demand) -> tuple[Offer, str]:
    request = demand.request
    if only := registry.only_route(request):
        return registry.offer_of(only, set_up, demand), "as asked"
    if request.method == "index":
        return _required(registry.cheapest_index(set_up, demand, math.inf), demand), "as asked"
    if request.epsilon and request.method == "auto":
        local = registry.offer_of(registry.LOCAL, set_up, demand)
        if local.total < _PATIENCE:
            return local, "as --epsilon allows"
        exact, _ = _choose_exact(set_up, demand, local.total / _LOCAL_FAVOUR)
        if exact.total < local.total / _LOCAL_FAVOUR:
            return exact, "as local push to this --epsilon would be slower"
        return local, "as --epsilon allows"
    return _choose_exact(set_up, demand, math.inf)


def _choose_exact(set_up: SetUp, demand: Demand, ceiling: float) -> tuple[Offer, str]:
    """An iteration or an index. No index is looked for that would cost more than `ceiling`."""
    name, rows = registry.iteration_for(set_up.directed), demand.rows
    route, iteration = registry.route_named(name), registry.offer_of(name, set_up, demand)

    def index_against(rival: float) -> Offer:
        return registry.cheapest_index(set_up, demand, min(rival, ceiling))

    if not rows:
        return iteration, "as there is nothing to solve"
    if demand.request.method != "auto":
        return registry.signed(name, route.tuned(set_up, demand, iteration)), "as asked"
    if registry.has_index(set_up, demand.matrix):
        index = index_against(iteration.total)
        if index.total < iteration.total:
            return index, "as one is already built"
    if rows > _FEW or iteration.total > 10 * _PATIENCE:  # more than tuning could save
        index = index_against(iteration.total - _INDEX_START)
        if 5 * (index.total + _INDEX_START) < iteration.total:
            return index, _comparison(rows, index, iteration)
    if iteration.total > 5 * ceiling:
        return iteration, ""

    iteration = registry.signed(name, route.tuned(set_up, demand, iteration))
    assert iteration.step is not None
    if route.is_too_coarse(set_up, demand, iteration.step):
        most = 30 * max(iteration.total, _PATIENCE)
        if (index := index_against(most)).total < most:
            return index, "as rounding could keep an iteration from this tolerance"
    if rows <= _FEW and iteration.total < _PATIENCE:
        return iteration, f"as {_queries(rows)} would not repay an index"

    # Weights can slow an iteration far beyond what the graph's shape foretells.
    doubt = 10 if set_up.adjacency.weights.size else 1
    index = index_against(doubt * iteration.total - _INDEX_START)
    if index.total + _INDEX_START < 3 * doubt * iteration.total:
        iteration = registry.signed(name, route.probed(set_up, demand, iteration))
        if index.total + _INDEX_START < iteration.total:
            return index, _comparison(rows, index, iteration)
    if index.step is None and index.least_bytes:
        needed, allowed = rough_size(index.least_bytes), rough_size(demand.room)
        return iteration, f"as {_NO_ROOM} {needed} and --memory leaves {allowed}"
    return iteration, f"as {_queries(rows)} would not repay an index"


def _required(index: Offer, demand: Demand) -> Offer:
    if index.step is None:
        needed = rough_size(index.least_bytes) if index.least_bytes else "more"
        raise InputError(
            f"--method index needs {needed} for this graph, and --memory leaves "
            f"{rough_size(demand.room)}. Raise --memory, or use --method auto, which needs no "
            "index."
        )
    return index


def _comparison(rows: int, index: Offer, iteration: Offer) -> str:
    times = roughly(iteration.total / max(index.total, 1))
    return f"as iterating on {_queries(rows)} would be about {times} times the work"


def _queries(rows: int) -> str:
    return "one query" if rows == 1 else f"{rows:,} queries"
