"""Index lists skip most of the graph, and are still full, true and proved."""

import numpy as np
import pytest
from walkbound.solvers.index.lists.columns import IndexLists
from walkbound.solvers.records import NO_FLOATS

from ... import graphs
from ..any_graphs import any_graph, any_queries
from ..lists import assert_true, filter_of, seeds_of
from .cases import MEASURES, TOLERANCE, every_index, index_at, small_case

GRAPHS = {
    "fringed": graphs.scale_free(400, 2),
    "weighted mesh": graphs.spread(graphs.grid(20), decades=0.5),
}


@pytest.mark.parametrize("measure", [*MEASURES, "commute"])
@pytest.mark.parametrize("seed", range(1, 15))
def test_claims_hold_on_any_graph_under_any_filter(measure, seed):
    dense = graphs.side_by_side(any_graph(seed, directed=False), graphs.path(2))
    system, truth = small_case(dense, measure, 0.9)
    queries, rules = any_queries(dense, seed)
    if system.singular:
        rules = rules._replace(min_score=0.0, factor=NO_FLOATS)
    for index in list(every_index(system))[::2]:
        lists = IndexLists(index, system).lists(measure, seeds_of(queries), rules, 2, TOLERANCE)
        assert_true(lists, dense, truth, measure, queries, rules, TOLERANCE, closed=False)


@pytest.mark.parametrize("measure", MEASURES)
@pytest.mark.parametrize("name", GRAPHS)
def test_one_solver_serves_changing_filters_and_seed_sets(measure, name):
    dense, random = GRAPHS[name], np.random.default_rng(0)
    system, truth = small_case(dense, measure, 0.9, exact=False)
    solver, tolerance = IndexLists(index_at(system, 4), system), TOLERANCE._replace(rtol=1e-6)
    queries = [{node: 1.0} for node in range(0, 400, 50)]
    queries += [{int(node): 0.5 + at for at, node in enumerate(random.choice(400, 3, False))}] * 2
    neighbours = [np.flatnonzero(dense[list(query)].any(0)) for query in queries]
    filters = [{}, {"banned": neighbours, "allowed": dense.sum(1) < np.median(dense.sum(1)) + 0.1}]
    filters += [] if system.singular else [{"discount": True, "with_seeds": True}, {}]
    for fields in filters:
        rules = filter_of(dense, queries, **fields)
        lists = solver.lists(measure, seeds_of(queries), rules, 5, tolerance)
        assert_true(lists, dense, truth, measure, queries, rules, tolerance)


@pytest.mark.parametrize("measure", ["katz", "ppr", "resistance"])
@pytest.mark.parametrize("name", GRAPHS)
def test_a_short_list_visits_few_rows(measure, name):
    dense, queries = GRAPHS[name], [{node: 1.0} for node in range(250, 258)]
    system, _ = small_case(dense, measure, damping=0.5, exact=False)
    index, visits = index_at(system, 4), []
    for k in (2, len(dense)):
        solver = IndexLists(index, system)
        solver.lists(measure, seeds_of(queries), filter_of(dense, queries), k, TOLERANCE)
        visits.append(solver.visits)
    assert visits[1] == index.factor.forest.eliminated
    assert visits[0] < visits[1] / 2
