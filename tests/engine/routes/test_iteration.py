"""The iteration's route: its forecasts beside the work that it counts, and kept loops."""

import numpy as np
import pytest
from scipy import sparse
from walkbound.engine.plan import Step
from walkbound.engine.routes import iteration_costs
from walkbound.engine.routes.iteration import ROUTE
from walkbound.engine.routes.iteration_solver import IterativeSolver
from walkbound.engine.routes.route import Demand
from walkbound.engine.set_up.set_up import SetUp
from walkbound.engine.set_up.tolerances import tolerance_for
from walkbound.engine.status import OK
from walkbound.jobs import load_graph
from walkbound.solvers.iterative.operator import PRODUCTS

from ... import graphs, oracle
from ...solvers.support import single_seeds
from ..support import graph_of, request_for
from .test_routes import ROUTES, score

KINDS = {
    "hubs": lambda: graphs.scale_free(800, 6),
    "no hubs": lambda: graphs.nearest_neighbours(800),
    "mesh": lambda: graphs.grid(24),
}


def demand_for(graph, rows, kind, **options):
    request = request_for(graph, kind, **options)
    return Demand(request, request.matrix_of(request.measures[0]), rows, 1, 0)


@pytest.mark.parametrize("top_k", [10, "all"])
@pytest.mark.parametrize("kind", KINDS)
def test_the_forecast_for_distance_lists_is_near_their_work(kind, top_k):
    graph = graph_of(KINDS[kind]())
    set_up, demand = (
        SetUp.of(graph),
        demand_for(graph, 8, "columns", measure="commute", top_k=top_k),
    )
    offer, request = ROUTE.offer(set_up, demand, np.inf), demand.request
    solver = ROUTE.solver(set_up, request, demand.matrix, offer.step)
    queries = single_seeds(range(300, 500, 25), set_up.nodes)
    tolerance = tolerance_for(set_up, request, "commute")
    assert solver.columns(
        "commute", *queries, request.top_k or set_up.nodes, tolerance
    ).proved.all()
    product = iteration_costs.product_cost(set_up.nodes, set_up.adjacency.indices.size, False)
    ratio = offer.total / (solver.tally.counts[PRODUCTS] * product)
    assert 1 / 4 < ratio < 6, "a grid mixes faster than the roads that the forecast allows for"


@pytest.mark.parametrize("kind", ["pairs", "columns"])
def test_a_long_job_is_costed_from_a_sample_that_sees_the_weights(kind):
    graph = graph_of(graphs.spread(graphs.nearest_neighbours(300, 3), decades=3))
    set_up, demand = SetUp.of(graph), demand_for(graph, 10**9, kind, measure="hitting")
    guess = ROUTE.offer(set_up, demand, np.inf)
    assert ROUTE.tuned(set_up, demand, guess).total > 3 * guess.total


def test_a_sample_that_does_not_end_is_stopped(monkeypatch):
    graph, limits = graph_of(graphs.spread(graphs.path(200), decades=3)), []
    monkeypatch.setattr(iteration_costs, "_PROBE_COST", 0.0)
    monkeypatch.setattr(iteration_costs, "_DEEP_STEPS", 0.1)
    solve = IterativeSolver.pairs
    monkeypatch.setattr(
        IterativeSolver, "pairs", lambda *job: limits.append(job[-1].max_iterations) or solve(*job)
    )
    set_up, demand = SetUp.of(graph), demand_for(graph, 100, "pairs", measure="resistance")
    guess = ROUTE.offer(set_up, demand, np.inf)
    assert ROUTE.probed(set_up, demand, guess).total > 10 * guess.total
    assert 0 < max(limits) < 100


@pytest.mark.parametrize("measure", ["katz", "ppr", "resistance", "commute", "hitting"])
def test_every_route_for_pairs_keeps_loops(measure):
    dense = graphs.spread(graphs.scale_free(14, 3), decades=0.5) + np.diag(np.arange(14) % 3 * 1.5)
    graph = load_graph(sparse.csr_array(dense), keep_loops=True)
    request = request_for(graph, measure=measure)
    truth = oracle.measure(measure, dense, alpha=request.alpha, exact=True)
    for step in (*ROUTES.values(), Step("mmq", push_budget=30.0, share_from=3)):
        scores, _ = score(graph, request, step, *np.indices(dense.shape).reshape(2, -1))
        assert (scores.status == OK).all()
        assert not oracle.misses(scores.lower, truth.ravel(), scores.upper)
