"""Directed graphs on the whole road of a job, by each method."""

from fractions import Fraction

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from scipy import sparse
from walkbound.engine.planning.prepared import prepare_set_up, save_prepared
from walkbound.engine.request import make_request
from walkbound.jobs import InputError, load_graph, score_columns, score_pairs
from walkbound.jobs.commands.graphs import graph_facts

from tests import oracle
from tests.jobs.api_support import all_pairs, edges, notices
from tests.solvers.directed.support import HARD, chain, cycle, scattered, true_scores

HALF = {"katz": {"measure": "katz", "alpha": 0.5}, "ppr": {"measure": "ppr", "damping": 0.5}}


def graph_of(dense):
    return load_graph(sparse.csr_array(dense), directed=True)


def assert_closed_on(table, measure, truth):
    rows = table.to_pydict()
    assert not oracle.misses(rows[f"{measure}_lower"], truth, rows[f"{measure}_upper"])
    assert set(rows[f"{measure}_status"]) <= {"ok", "disconnected"}


@pytest.mark.parametrize("method", ["auto", "index"])
@pytest.mark.parametrize(
    ("arcs", "measure", "scores"),
    [
        ("a-b b-c", "katz", {"ac": "1/4", "ca": "0"}),
        ("a-b b-c", "ppr", {"aa": "4/7", "ab": "2/7", "ac": "1/7", "cc": "1"}),
        ("a-b b-a", "katz", {"ab": "2/3"}),
        ("a-a a-b", "ppr", {"aa": "4/5", "ab": "1/5"}),
    ],
)
def test_small_graphs_that_can_be_worked_by_hand(arcs, measure, scores, method):
    pairs = [tuple(pair) for pair in scores]
    table = score_pairs(edges(arcs), pairs, directed=True, method=method, **HALF[measure])
    assert_closed_on(table, measure, [Fraction(score) for score in scores.values()])


@pytest.mark.parametrize("measure", HALF)
@pytest.mark.parametrize("method", ["auto", "push", "cg", "index"])
def test_each_method_lists_all_that_a_source_reaches(measure, method):
    dense = HARD["sinks"]
    truth = true_scores(dense, measure, 0.5)
    table = score_columns(graph_of(dense), top_k="all", method=method, **HALF[measure]).drop_null()
    pairs = table["source"].to_pylist(), table["target"].to_pylist()
    assert_closed_on(table, measure, truth[pairs])
    np.fill_diagonal(truth, 0)
    assert sorted(zip(*pairs, strict=True)) == [tuple(pair) for pair in np.argwhere(truth)]


def test_a_symmetric_graph_scores_the_same_with_direction_as_without():
    dense = scattered(12, 0.2, 1, decades=1)
    dense, pairs = np.triu(dense, 1) + np.triu(dense, 1).T, all_pairs(12)
    directed, plain = (
        score_pairs(sparse.csr_array(dense), pairs, measure="katz,ppr", rtol=1e-8, directed=flag)
        for flag in (True, False)
    )
    for measure in HALF:  # so the default α is the same too
        assert directed[measure].to_pylist() == pytest.approx(plain[measure].to_pylist(), rel=1e-7)


@pytest.mark.parametrize(
    ("dense", "alpha", "reason"),
    [(cycle(5), 1.0, "not provably below"), (chain(400), 1e3, "overflow")],
)
def test_an_alpha_that_is_too_large_is_refused_with_the_reason(dense, alpha, reason):
    with pytest.raises(InputError, match=reason):
        score_pairs(graph_of(dense), [(0, 1)], alpha=alpha)


def test_an_iteration_takes_over_where_scores_are_too_vast_for_the_index():
    with notices() as said:
        table = score_pairs(graph_of(chain(30)), [(0, 29)], alpha=2.0**20, method="index")
    assert any("an iteration takes over" in notice for notice in said)
    assert_closed_on(table, "katz", [Fraction(2**580)])


def test_a_dead_end_is_not_counted_as_isolated():
    assert graph_facts(graph_of(np.pad(chain(3), (0, 1))))["isolated_nodes"] == 1


def test_only_many_pairs_repay_an_index_and_only_if_it_fits():
    random, size = np.random.default_rng(0), 3000
    tails = np.repeat(np.arange(size), 3)
    heads = (tails + random.integers(-20, 20, tails.size)) % size
    graph = load_graph(pa.table({"source": tails, "target": heads}), directed=True)

    def method(count, **more):
        pairs = random.integers(size, size=(count, 2))
        return score_pairs(graph, pairs, measure="ppr", dry_run=True, **more).method

    assert method(3) == method(20_000, memory="100KB") == "push+lanes"
    assert method(20_000) == "index"


def test_a_prepared_index_serves_pairs_and_lists_with_no_second_build(tmp_path, monkeypatch):
    dense = scattered(40, 0.08, 2)
    graph, truth = graph_of(dense), true_scores(dense, "ppr", 0.5)
    prepare_set_up(graph, make_request("pairs", **HALF["ppr"]))
    save_prepared(graph, tmp_path)
    monkeypatch.delattr("walkbound.engine.routes.directed.index.build_index")
    options = {"method": "index", **HALF["ppr"]}
    assert_closed_on(score_pairs(tmp_path, all_pairs(40), **options), "ppr", truth.ravel())
    table = score_columns(tmp_path, top_k=3, **options).drop_null()
    assert_closed_on(table, "ppr", truth[table["source"].to_pylist(), table["target"].to_pylist()])


@pytest.mark.slow
def test_worker_processes_find_what_threads_do(tmp_path):
    from distributed import Client

    graph, pairs = graph_of(scattered(40, 0.08, 3, decades=1)), all_pairs(40)
    jobs = [
        (score_pairs, pairs, {"measure": "katz,ppr"}),
        (score_pairs, pairs, {"exclude_edge": True, "method": "index"}),
        (score_columns, None, {"measure": "ppr", "method": "index"}),
        (score_columns, None, {"measure": "ppr", "method": "cg", "discount": 0.5}),
        (score_columns, None, {"measure": "ppr", "epsilon": 1e-4}),
    ]
    local = {"host": "127.0.0.1", "dashboard_address": None}
    with Client(n_workers=1, threads_per_worker=1, **local) as client:
        for number, (job, queries, options) in enumerate(jobs):
            out, size = tmp_path / str(number), 16 if queries is None else 800
            job(graph, queries, out=out, client=client, partition_rows=size, **options)
            expected = job(graph, queries, partition_rows=size, **options)
            assert pq.read_table(out).to_pydict() == expected.to_pydict()
