"""--max-length and --epsilon at the ends of every range, on the whole road of a job."""

from fractions import Fraction

import numpy as np
import pyarrow as pa
import pytest
from walkbound.jobs import score_columns, score_pairs

from tests import graphs, oracle
from tests.jobs.api_support import all_pairs, lists_of
from tests.jobs.definitions import epsilon_degrees, exact, walk_scores
from tests.solvers.any_graphs import any_graph

from .test_cheap_scores import KINDS, graph_of

SEED_WEIGHTS = (1e-100, 1.0, 1e100)


def seed_sets(size):
    """Each node with the next, at weights far apart: as a matrix, and as queries."""
    weights = np.zeros((size, size))
    for node in range(size):
        weights[node, [node, (node + 1) % size]] = (
            SEED_WEIGHTS[node % 3],
            SEED_WEIGHTS[node // 2 % 3],
        )
    sets, nodes = np.nonzero(weights)
    return exact(weights), pa.table({"set": sets, "node": nodes, "weight": weights[sets, nodes]})


def in_degrees(dense):
    return np.array([total or 1 for total in exact(dense).sum(0)], object)


def assert_pairs(table, measure, truth):
    lower, upper = (table[f"{measure}_{end}"].to_numpy() for end in ("lower", "upper"))
    assert not oracle.misses(lower, truth.ravel(), upper)
    assert (lower <= table[measure].to_numpy()).all()
    return upper.reshape(truth.shape)


def assert_lists(table, measure, truths, k, widths):
    """Bounds always hold. So do the claims of `certain`, and of a list that has no wide row."""
    for rows, truth in zip(lists_of(table), truths, strict=True):
        is_proved = all(row[f"{measure}_status"] != "unconverged" for row in rows)
        rows = [row for row in rows if row["target"] is not None]
        left_out = set(range(len(truth))) - {row["target"] for row in rows}
        for row in rows:
            value = truth[row["target"]]
            assert value > 0
            assert row[f"{measure}_lower"] <= value <= row[f"{measure}_upper"]
            assert not row["certain"] or all(truth[node] <= value for node in left_out)
        bar = min(truth[row["target"]] for row in rows) if len(rows) == k else 0
        for node in left_out if is_proved else ():
            assert truth[node] - bar <= max(widths[node], truth[node] / 10_000, 1e-12)


@KINDS
@pytest.mark.parametrize("epsilon", [5e-324, 1e-100, 1e-14, 1e-3, 1e308])
def test_any_epsilon_with_any_weights(directed, epsilon):
    for seed in range(6):
        dense, damping = (
            any_graph(seed, directed, (0, 100)[seed % 2], 5),
            (0.5, 2.0**-600, 0.9)[seed % 3],
        )
        graph, divisors = graph_of(dense, directed), in_degrees(dense) if seed > 1 else 1
        truth = walk_scores(dense, directed, "ppr", damping) / divisors
        widths = Fraction(epsilon) * exact(epsilon_degrees(dense, directed, damping)) / divisors
        options = {"measure": "ppr", "damping": damping, "epsilon": epsilon, "method": "push"}
        options["discount"] = int(seed > 1)
        assert_pairs(score_pairs(graph, all_pairs(len(dense)), **options), "ppr", truth)
        weights, sets = seed_sets(len(dense))
        lists = score_columns(graph, sets, group_by="set", top_k=2, include_source=True, **options)
        assert_lists(lists, "ppr", weights @ truth, 2, widths)


@KINDS
@pytest.mark.parametrize(
    ("measure", "coupling", "length"),
    [
        *(("katz", alpha, 4) for alpha in (5e-324, 2.0**-300, 2.0**300, 1.7e308)),
        *(("katz", alpha, 18) for alpha in (2.0**-40, 2.0**60)),
        *(("ppr", damping, 3) for damping in (2.0**-400, 5e-324, 1 - 2**-53)),
        ("ppr", 2.0**-6, 18),
    ],
)
def test_any_coupling_with_any_weights(directed, measure, coupling, length):
    for seed in range(4):
        dense = any_graph(seed, directed, (0, 100)[seed % 2], 4)
        graph, divisors = graph_of(dense, directed), in_degrees(dense) if seed > 1 else 1
        truth = walk_scores(dense, directed, measure, coupling, length) / divisors
        options = {"measure": measure, "alpha" if measure == "katz" else "damping": coupling}
        options |= {"max_length": length, "discount": int(seed > 1)}
        upper = assert_pairs(score_pairs(graph, all_pairs(len(dense)), **options), measure, truth)
        assert ((upper == 0) == (truth == 0)).all()
        weights, sets = seed_sets(len(dense))
        truths, options["include_source"] = weights @ truth, True
        for k in (1, len(dense)):
            lists = score_columns(graph, sets, group_by="set", top_k=k, **options)
            assert_lists(lists, measure, truths, k, np.zeros(len(dense)))
        assert lists.drop_null().num_rows == np.count_nonzero(truths)


def test_an_epsilon_below_all_rounding_leaves_the_other_tolerances_to_prove_a_list():
    graph = graph_of(graphs.path(9), False)
    lists = score_columns(graph, [0], measure="ppr", epsilon=1e-200, atol=0, top_k=3, method="push")
    assert lists["target"].to_pylist() == [1, 2, 3]
    assert set(lists["ppr_status"].to_pylist()) == {"ok"}


def test_a_sum_past_the_largest_float_is_unconverged_and_still_listed():
    lists = score_columns(graph_of(graphs.path(3), False), [0], alpha=10, max_length=400)
    assert lists["target"].to_pylist() == [1, 2]
    assert set(lists["katz_status"].to_pylist()) == {"unconverged"}
    assert lists["katz_upper"].to_pylist() == [np.inf] * 2
    assert 1e280 < min(lists["katz_lower"].to_pylist()) < np.inf
