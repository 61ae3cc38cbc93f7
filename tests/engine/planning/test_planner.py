"""What the planner picks, and that a plan is plain, repeatable data."""

import json

import numpy as np
import pytest
from walkbound.engine.plan import Plan
from walkbound.engine.planning.planner import make_plan
from walkbound.engine.planning.publishing import publish
from walkbound.engine.routes import index as index_route
from walkbound.engine.set_up.set_up import SetUp
from walkbound.engine.solving.facts import resolve_alpha
from walkbound.jobs import InputError, load_graph

from ... import graphs
from ...shared_data import public_graph
from ..support import graph_of, plan_for, power_law, request_for, road_grid


@pytest.fixture
def social():
    return power_law(8000, 30_000)


@pytest.mark.parametrize("measure", ["katz", "commute", "hitting", "ppr"])
def test_ten_pairs_build_no_index_and_a_million_do(social, measure):
    assert plan_for(social, 10, measure=measure).method == "mmq"
    assert plan_for(social, 1_000_000, measure=measure).method == "index"


@pytest.mark.parametrize("name", ["email-Enron.txt.gz", "usroads-48.parquet", "tapir.parquet"])
def test_ten_pairs_build_no_index_on_public_graphs(name):
    assert plan_for(load_graph(public_graph(name)), 10, measure="katz,commute").method == "mmq"


def test_columns_push_until_an_index_pays(social):
    assert plan_for(social, 5, "columns").method == "push+cg"
    assert plan_for(social, 5, "columns", measure="commute").method == "cg"
    assert plan_for(social, 100_000, "columns", measure="commute").method == "index"


def test_an_index_that_cannot_fit_gives_way_or_is_refused(social):
    plan = plan_for(social, 1_000_000, measure="commute", memory="1MB")
    assert plan.method == "mmq"
    assert "an index would need" in plan.why
    with pytest.raises(InputError, match=r"needs [\d.]+ MB .* leaves 1 MB"):
        plan_for(social, 10, measure="commute", method="index", memory="1MB")


def test_indexes_share_the_memory_and_stay_within_their_prediction(social):
    request = request_for(social, measure="katz,commute,ppr", memory="30MB")
    plan = make_plan(social, request, 10**7, 2)
    predicted = sum(step.memory for step in plan.steps.values() if step.method == "index")
    arrays = publish(social, request, plan)
    held = sum(array.nbytes for name, array in arrays.items() if name.startswith("index"))
    assert predicted / 2 < held <= predicted <= 30e6


def test_elimination_precedes_mmq_only_where_it_pays():
    assert plan_for(road_grid(150), 2000, measure="commute", method="mmq").steps["laplacian"].cap
    dense = graph_of(graphs.clique(300))
    assert not plan_for(dense, 10**6, measure="commute", method="mmq").steps["laplacian"].cap


def test_an_ill_conditioned_graph_gets_the_index_for_one_pair():
    graph = graph_of(graphs.from_edges(4, [(0, 1), (1, 2), (2, 3)], [1e6, 1e-6, 1e6]))
    plan = plan_for(graph, 1, measure="resistance")
    assert plan.method == "index"
    assert "rounding" in plan.why


@pytest.mark.parametrize("rows", [0, 10, 700, 10**6])
def test_a_plan_is_repeatable_and_survives_json(rows):
    first, second = (plan_for(power_law(8000, 30_000), rows, measure="katz,commute") for _ in "12")
    assert first == second == Plan.from_json(json.loads(json.dumps(first.to_json())))


def test_a_built_index_is_used_again_even_for_few_pairs(social, monkeypatch):
    request = request_for(social, measure="commute")
    publish(social, request, make_plan(social, request, 10**6, 2))
    monkeypatch.setattr(index_route, "build_index", None)
    plan = make_plan(social, request, 10, 2)
    publish(social, request, plan)
    assert plan.method == "index"


def test_partitions_stop_growing(social):
    sizes = [plan_for(social, rows, measure="commute").partition_rows for rows in (5e6, 5e7)]
    assert max(sizes) <= 2**19


@pytest.mark.parametrize(
    ("dense", "given", "expected"),
    [
        (graphs.clique(3), None, 0.25),
        (graphs.clique(3), "hard", 0.333333),
        (graphs.clique(4), None, 0.166666),
        (graphs.cycle(4), "hard", 0.333333),
        (graphs.path(2) * 1e20, "hard", 9.99999e-21),
    ],
)
def test_a_derived_alpha_is_rounded_down_to_six_digits(dense, given, expected):
    assert resolve_alpha(graph_of(dense), given) == expected


def test_a_graph_keeps_no_more_indexes_than_fit(social):
    requests = [request_for(social, alpha=alpha, memory="25MB") for alpha in 1e-3 / np.arange(1, 9)]
    for request in requests:
        publish(social, request, make_plan(social, request, 10**6, 2))
    held = [
        index_route.held_index(SetUp.of(social), request.matrix_of("katz")) for request in requests
    ]
    assert held[0] is None
    assert held[-1] is not None
    assert sum(index.layout.stored_bytes for index in held if index) <= 25e6
