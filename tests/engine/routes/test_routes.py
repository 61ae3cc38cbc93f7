"""Every route that a plan can name: against the dense oracle, and at size by identities."""

from dataclasses import replace

import numpy as np
import pytest
from walkbound.engine.plan import Plan, Step
from walkbound.engine.planning.planner import make_plan
from walkbound.engine.planning.publishing import local_scorer
from walkbound.engine.routes import index as index_route
from walkbound.engine.set_up.set_up import SetUp
from walkbound.engine.status import DISCONNECTED, OK
from walkbound.solvers.iterative.operator import PRODUCTS
from walkbound.solvers.records import Tolerance

from ... import graphs, oracle
from ...solvers.support import single_seeds
from ..support import graph_of, power_law, request_for, road_grid

MIXED = graphs.side_by_side(
    graphs.spread(graphs.scale_free(24, 4), decades=1), np.zeros((1, 1)), graphs.path(3)
)
ROUTES = {
    "lanes": Step("mmq"),
    "some push": Step("mmq", push_budget=30.0),
    "all push": Step("mmq", push_budget=1e6),
    "shared columns": Step("mmq", share_from=3),
    "eliminated": Step("mmq", cap=2, ordered_to=16),
    "all eliminated": Step("mmq", cap=16, ordered_to=16),
}


def score(graph, request, step, sources, targets):
    matrix = request.matrix_of(request.measures[0])
    scorer = local_scorer(graph, request, Plan({matrix.kind: step}, "", 1))
    found = scorer.pairs(sources.astype(np.int32), targets.astype(np.int32))
    return found[request.measures[0]], next(scorer.solvers[matrix].solvers(Tolerance(0, 0, 1)))[0]


@pytest.fixture(scope="module", params=["katz", "ppr", "commute", "hitting"])
def case(request):
    graph = graph_of(MIXED)
    asked = request_for(graph, measure=request.param)
    return graph, asked, oracle.measure(request.param, MIXED, alpha=asked.alpha, exact=True)


@pytest.mark.parametrize("route", ROUTES)
def test_route_matches_the_oracle(case, route):
    graph, request, truth = case
    sources, targets = np.indices(MIXED.shape).reshape(2, -1)
    scores, _ = score(graph, request, ROUTES[route], sources, targets)
    assert set(scores.status) == {OK, DISCONNECTED}
    assert not oracle.misses(scores.lower, truth.ravel(), scores.upper)
    assert ((scores.lower <= scores.estimate) & (scores.estimate <= scores.upper)).all()


@pytest.mark.parametrize("measure", ["katz", "resistance"])
def test_pairs_that_share_nodes_share_work(measure):
    graph = graph_of(graphs.scale_free(400, 4))
    request = request_for(graph, measure=measure)
    sources, targets = np.repeat(np.arange(300, 316), 24), np.tile(np.arange(200, 224), 16)
    products = [
        score(graph, request, ROUTES[route], sources, targets)[1].tally.counts[PRODUCTS]
        for route in ("lanes", "shared columns")
    ]
    assert products[1] < products[0] / 3


def test_a_failed_factorisation_gives_way_to_iteration(monkeypatch):
    graph = graph_of(graphs.path(4))
    request = request_for(graph, measure="resistance", method="index")
    monkeypatch.setattr(index_route, "build_index", lambda *_: None)
    step = make_plan(graph, request, 1, 1).steps["laplacian"]
    scores, _ = score(graph, request, step, np.array([0]), np.array([3]))
    assert scores.status[0] == OK
    assert scores.lower[0] <= 3 <= scores.upper[0]


def test_foster_identity_after_elimination_on_a_road_grid():
    graph = road_grid(70)
    indptr, targets, _ = graph.adjacency
    sources = np.repeat(np.arange(graph.node_count), np.diff(indptr))
    request = request_for(graph, measure="resistance")
    scores, _ = score(graph, request, Step("mmq", cap=8, ordered_to=16), sources, targets)
    expected = graph.node_count - SetUp.of(graph).structure().size.size
    assert (scores.status == OK).all()
    assert scores.lower.sum() / 2 <= expected <= scores.upper.sum() / 2


def test_large_power_law_graph():
    """Push with the hubs' floor, lanes for hitting time, and certified columns, must agree."""
    graph = power_law(160_000, 1_400_000)
    sources, targets = SetUp.of(graph).sample_pairs(4)
    request = request_for(graph, measure="commute,hitting", rtol=1e-3)
    plan = make_plan(graph, request, 8, 1)
    assert plan.steps["laplacian"].push_budget > 0
    scorer = local_scorer(graph, request, plan)
    scores = scorer.pairs(np.r_[sources, targets], np.r_[targets, sources])
    commute, hitting = scores["commute"], scores["hitting"]
    assert (commute.status == OK).all()
    assert (hitting.status == OK).all()
    assert (hitting.lower.reshape(2, 4).sum(0) <= commute.upper[:4]).all()
    assert (hitting.upper.reshape(2, 4).sum(0) >= commute.lower[:4]).all()

    asked = request_for(graph, "columns", measure="commute", top_k=3)
    lists = local_scorer(graph, asked, make_plan(graph, asked, 1, 1)).columns(
        *single_seeds(sources[:1], graph.node_count), 3
    )
    pairs = scorer.pairs(sources[[0, 0, 0]], lists.nodes[0])["commute"]
    assert lists.proved[0]
    assert (pairs.lower <= lists.upper[0]).all()
    assert (pairs.upper >= lists.lower[0]).all()


def test_auto_iterates_where_the_index_is_too_wide(monkeypatch):
    """The index's own bounds are blurred, so only the iteration can close these."""
    graph, dense = graph_of(graphs.grid(5)), graphs.grid(5)
    truth = oracle.distances(dense)["resistance"]

    def blurred(solve):
        def wrapper(*arguments):
            found = solve(*arguments)
            found.upper[1::2] *= 2
            return found

        return wrapper

    monkeypatch.setattr(index_route, "sharpened", lambda solver, *_: solver)
    for owner, name in ((index_route, "pair_bounds"), (index_route.IndexLists, "lists")):
        monkeypatch.setattr(owner, name, blurred(getattr(owner, name)))
    for method, closed in (("auto", True), ("index", False)):
        forced = request_for(graph, measure="resistance", method="index")
        plan, request = make_plan(graph, forced, 1, 1), replace(forced, method=method, top_k=2)
        scorer = local_scorer(graph, request, plan)
        sources, targets = np.triu_indices(25, 1)
        scores = scorer.pairs(sources.astype(np.int32), targets.astype(np.int32))["resistance"]
        assert not oracle.misses(scores.lower, truth[sources, targets], scores.upper, 1e-13)
        assert (scores.status == OK).all() == closed
        lists = scorer.columns(*single_seeds(range(25), 25), 2)
        assert lists.estimate == pytest.approx(np.sort(truth)[:, 1:3], rel=1e-4)
        assert (lists.upper - lists.lower <= 1e-4 * lists.lower).all() == closed
