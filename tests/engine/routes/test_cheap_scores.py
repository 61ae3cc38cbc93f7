"""--max-length and --epsilon on the whole road of a job."""

from fractions import Fraction

import numpy as np
import pytest
from scipy import sparse
from walkbound.jobs import load_graph, recommend, score_columns, score_pairs

from tests import graphs, oracle
from tests.solvers.any_graphs import all_pairs, any_graph
from tests.solvers.local.support import problem
from tests.solvers.short.support import exact

KINDS = pytest.mark.parametrize("directed", [False, True])


def graph_of(dense, directed):
    return load_graph(sparse.csr_array(dense), **{"directed" if directed else "keep_loops": True})


def pairs_of(dense):
    return dict(zip(("source", "target"), all_pairs(dense), strict=True))


def assert_holds(table, measure, truth):
    rows = table.drop_null().to_pydict()
    values = truth[rows["source"], rows["target"]]
    assert not oracle.misses(rows[f"{measure}_lower"], values, rows[f"{measure}_upper"])
    assert set(rows[f"{measure}_status"]) <= {"ok", "disconnected"}
    return set(zip(rows["source"], rows["target"], strict=True))


@KINDS
@pytest.mark.parametrize(("measure", "coupling"), [("katz", 2.0), ("ppr", 0.75)])
def test_short_walks_give_pairs_and_whole_lists(directed, measure, coupling):
    options = {"measure": measure, "alpha" if measure == "katz" else "damping": coupling}
    for seed in range(5):
        dense = any_graph(seed, directed)
        graph, truth = graph_of(dense, directed), exact(dense, directed, measure, coupling, 3)
        pairs = score_pairs(graph, pairs_of(dense), max_length=3, **options)
        assert len(assert_holds(pairs, measure, truth)) == dense.size
        assert ((pairs[f"{measure}_upper"].to_numpy() == 0) == (truth.ravel() == 0)).all()
        lists = score_columns(graph, max_length=3, top_k="all", include_source=True, **options)
        assert assert_holds(lists, measure, truth) == set(map(tuple, np.argwhere(truth)))


@KINDS
def test_an_excluded_edge_is_gone_for_both_measures(directed):
    dense = any_graph(2, directed, decades=1, largest=6)
    options = {"measure": "katz,ppr", "alpha": 0.5, "damping": 0.5, "max_length": 4}
    table = score_pairs(graph_of(dense, directed), pairs_of(dense), exclude_edge=True, **options)
    for measure in ("katz", "ppr"):
        truth = np.empty(dense.shape, object)
        for source, target in np.ndindex(dense.shape):
            without = dense.copy()
            without[source, target] = 0
            without[target, source] *= directed
            truth[source, target] = exact(without, directed, measure, 0.5, 4)[source, target]
        assert_holds(table, measure, truth)


def test_two_steps_of_katz_count_common_neighbours():
    dense = graphs.scale_free(40, 3)
    rows = recommend(graph_of(dense, False), alpha=1, max_length=2, top_k=3).to_pydict()
    assert rows["katz"] == pytest.approx((dense @ dense)[rows["source"], rows["target"]], rel=1e-14)


@pytest.mark.parametrize("measure", ["katz", "ppr"])
def test_a_vast_length_ends_and_meets_the_tolerance(measure):
    dense = graphs.FAMILIES["pieces"]
    truth = oracle.measure(measure, dense, alpha=0.25, exact=True)
    options = {"measure": measure, "max_length": 10**15}
    options |= {"alpha": 0.25} if measure == "katz" else {}
    assert_holds(score_pairs(graph_of(dense, False), pairs_of(dense), **options), measure, truth)
    assert_holds(score_columns(graph_of(dense, False), **options), measure, truth)


def test_a_vast_length_with_no_finite_sum_ends_unconverged():
    table = score_pairs([(0, 1), (1, 2)], [(0, 2)], alpha=5, max_length=10**15)
    assert table["katz_status"].to_pylist() == ["unconverged"]
    assert table["katz_upper"].to_pylist() == [np.inf]


@KINDS
@pytest.mark.parametrize("epsilon", [1e-2, 1e-6])
def test_local_push_gives_pairs_and_a_thresholded_matrix(directed, epsilon):
    for seed in range(5):
        dense = any_graph(seed, directed, decades=seed % 2)
        graph, (_, truth, degree) = graph_of(dense, directed), problem(dense, directed, 0.85)
        options = {"measure": "ppr", "epsilon": epsilon}
        assert_holds(score_pairs(graph, pairs_of(dense), **options), "ppr", truth)
        lists = score_columns(graph, top_k="all", min_score=0.1, include_source=True, **options)
        listed = assert_holds(lists, "ppr", truth)
        assert listed >= set(map(tuple, np.argwhere(truth > 0.1001 + Fraction(epsilon) * degree)))
        assert listed <= set(map(tuple, np.argwhere(truth >= 0.1)))


@pytest.mark.parametrize("cheap", [{"epsilon": 1e-4}, {"max_length": 4}])
def test_threads_and_partitions_do_not_change_a_list(cheap):
    graph = graph_of(graphs.scale_free(300, 3), False)
    alone = score_columns(graph, measure="ppr", workers=1, **cheap)
    assert alone.equals(score_columns(graph, measure="ppr", workers=2, partition_rows=7, **cheap))
