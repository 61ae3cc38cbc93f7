"""Push, then an iteration on lanes: the route for directed graphs that needs no index."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from ....solvers.directed.iteration import Iteration
from ....solvers.directed.starts import one_each
from ....solvers.records import UNIT, Bounds, Filter, Tolerance
from ....solvers.vectors import LANES
from ...measures import KATZ_MATRIX, Matrix
from ...observer import Observer
from ...plan import Step
from ...request import Request
from ...set_up.set_up import SetUp
from ...set_up.tolerances import tolerance_for
from ...wording import rough_size
from ..route import Demand, Offer, Route
from . import facts

_PUSH, _LANES, _BOTH = "push", "lanes", "push+lanes"
_METHODS = {"push": _PUSH, "cg": _LANES}
_TITLES = {
    _PUSH: "push",
    _LANES: "an iteration on lanes",
    _BOTH: "push, then an iteration on lanes",
}

# Nominal nanoseconds.
_VISIT = 3.0  # of an arc or node by push
_READ = 1.2  # of an arc or row, for all lanes
_QUERY = 3000.0
_ROUNDS = 60_000.0  # of one query on lanes, apart from its sweeps

_PUSH_SHARE = 0.15  # of what the lanes would cost
_SAMPLE = 2 * LANES


class DirectedIteration(Route):
    def offer(self, set_up: SetUp, demand: Demand, rival: float) -> Offer:
        request, size = demand.request, set_up.adjacency.indices.size + 3 * set_up.nodes
        method = _METHODS.get(request.method, _BOTH)
        cost = _sweeps(set_up, demand) * size * _READ / LANES + _ROUNDS
        budget = {
            _LANES: 0.0,
            _BOTH: _PUSH_SHARE * cost / _VISIT,
            _PUSH: float(_tolerance(set_up, demand).max_iterations) * size,
        }[method]
        copies = 2 * sum(array.nbytes for array in set_up.adjacency) + 100 * set_up.nodes
        memory = copies + demand.threads * (9 * 8 * LANES + 70) * set_up.nodes
        return _offer(demand, Step(method, push_budget=budget, memory=memory, cost=cost))

    def probed(self, set_up: SetUp, demand: Demand, offer: Offer) -> Offer:
        assert offer.step is not None
        step = offer.step
        name = f"probe_{demand.request}_{demand.matrix}_{step.method}"
        cost = set_up.once(name, lambda: _probe(set_up, demand, step))
        return _offer(demand, replace(step, cost=cost))

    def is_too_coarse(self, set_up: SetUp, demand: Demand, step: Step) -> bool:
        """The lanes' rounding grows as 1/gap, and is absolute where the index's is relative."""
        tolerance, gap = _tolerance(set_up, demand), facts.margin(set_up, demand.matrix).gap
        return tolerance.atol < 1e-16 or tolerance.rtol * gap < 1000 * UNIT

    def set_up(
        self, set_up: SetUp, request: Request, matrix: Matrix, step: Step, observer: Observer
    ) -> list[str]:
        self.solver(set_up, request, matrix, step)
        return facts.names(set_up, matrix)

    def solver(self, set_up: SetUp, request: Request, matrix: Matrix, step: Step) -> Iteration:
        return _solver(set_up, matrix, step)


def trace(
    set_up: SetUp, matrix: Matrix, measure: str, source: int, target: int, tolerance: Tolerance
) -> Bounds:
    """One pair's bounds after each sweep."""
    return _solver(set_up, matrix, Step(_LANES)).trace(source, target, tolerance)


def _solver(set_up: SetUp, matrix: Matrix, step: Step) -> Iteration:
    return Iteration(
        facts.walks(set_up, matrix),
        None if matrix.family is KATZ_MATRIX else facts.survival(set_up, matrix),
        facts.proof(set_up, matrix).witness,
        partial(facts.paths, set_up),
        step.push_budget,
        None if step.method == _PUSH else facts.along(set_up, matrix),
    )


def _offer(demand: Demand, step: Step) -> Offer:
    total = max(demand.rows / demand.threads, LANES) * step.cost
    return Offer(step, total, f"{_TITLES[step.method]} ({rough_size(step.memory)})")


def _tolerance(set_up: SetUp, demand: Demand) -> Tolerance:
    measure = demand.request.matrices()[demand.matrix][0]
    return tolerance_for(set_up, demand.request, measure)


def _sweeps(set_up: SetUp, demand: Demand) -> float:
    """A guess, good to a factor of about three."""
    digits = 5 - math.log10(min(max(demand.request.rtol, 1e-12), 1.0))
    gap = max(facts.margin(set_up, demand.matrix).gap, 1e-4)
    return digits * (1.0 if demand.matrix.family is KATZ_MATRIX else 3.0) / math.sqrt(gap)


def _probe(set_up: SetUp, demand: Demand, step: Step) -> float:
    """The cost of a query, counted on a sample."""
    request, tolerance = demand.request, _tolerance(set_up, demand)
    tolerance = tolerance._replace(max_iterations=min(tolerance.max_iterations, 1000))
    solver, measure = _solver(set_up, demand.matrix, step), request.matrices()[demand.matrix][0]
    # Queries are seldom about dead ends, so nodes are drawn as the ends of arcs are.
    random, indptr = np.random.default_rng(0), set_up.adjacency.indptr
    if not indptr[-1]:
        return _QUERY
    arcs = random.integers(indptr[-1], size=(2, _SAMPLE))
    sources = (np.searchsorted(indptr, arcs[0], side="right") - 1).astype(np.int32)
    if request.kind == "pairs":
        solver.pairs(measure, sources, set_up.adjacency.indices[arcs[1]], tolerance)
    else:
        nothing = np.zeros(_SAMPLE + 1, np.int64), sources[:0]
        everyone = Filter(np.ones(set_up.nodes, np.bool_), *nothing)
        k = min(request.top_k or set_up.nodes, set_up.nodes)
        solver.columns(measure, one_each(sources), everyone, k, tolerance)
    lanes = solver.reads * _READ / _SAMPLE + _ROUNDS * (solver.reads > 0)
    return _QUERY + solver.visits * _VISIT / _SAMPLE + lanes


ROUTE = DirectedIteration()
