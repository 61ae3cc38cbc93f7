"""Over families of graphs and weights, `auto` closes every row that a forced index closes."""

import os
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pyarrow as pa
import pytest
from scipy import sparse
from walkbound.engine.routes import iteration_solver
from walkbound.jobs import load_graph, score_columns, score_pairs

from ... import graphs
from ...jobs.api_support import MEASURES, edges
from ..support import graph_of, power_law

SEEDS = range(int(os.environ.get("WALKBOUND_TEST_SEEDS", 28)))

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def neighbours(size, random):
    points = random.random((size, 3))
    nearest = np.argsort(np.linalg.norm(points[:, None] - points, axis=2))[:, 1:4]
    return graphs.from_edges(size, [(at, to) for at, row in enumerate(nearest) for to in row])


FAMILIES = [
    lambda size, _: graphs.path(size),
    lambda size, _: graphs.cycle(size),
    lambda size, _: graphs.grid(int(size**0.5)),
    lambda size, _: graphs.barbell(size // 4, size // 2),
    lambda size, random: graphs.scale_free(size, 3, random),
    lambda size, random: graphs.side_by_side(graphs.star(9), graphs.scale_free(size, 1, random)),
    neighbours,
]


def draw(seed):
    random = np.random.default_rng(seed)
    dense = FAMILIES[seed % len(FAMILIES)](int(random.choice([12, 40, 300])), random)
    decades = (0, 2, 4, 6)[seed // len(FAMILIES) % 4]
    return graphs.spread(dense, decades, random), random


def statuses(table, measure):
    return np.array(table[f"{measure}_status"].to_pylist())


def assert_overlap(first, second, measure):
    lower, upper = f"{measure}_lower", f"{measure}_upper"
    assert (first[lower].to_numpy() <= second[upper].to_numpy()).all()
    assert (second[lower].to_numpy() <= first[upper].to_numpy()).all()


@pytest.mark.parametrize("seed", SEEDS)
def test_pairs_are_as_narrow_as_the_indexs(seed):
    dense, random = draw(seed)
    joined = random.permutation(np.argwhere(dense))[: random.choice([2, 30])]
    pairs = np.vstack([joined, random.integers(len(dense), size=(len(joined) + 1, 2))])
    for measures, exclude in ((MEASURES, False), (("katz", "resistance"), True)):
        auto, index = (
            score_pairs(graph_of(dense), pairs, measure=measures, exclude_edge=exclude, method=way)
            for way in ("auto", "index")
        )
        for measure in measures:
            closed = statuses(index, measure) != "unconverged"
            assert "unconverged" not in statuses(auto, measure)[closed], measure
            assert_overlap(auto, index, measure)
            if not exclude:
                assert closed.all(), measure


@pytest.mark.parametrize("seed", SEEDS)
def test_lists_are_all_proved(seed):
    dense, random = draw(seed)
    sources = random.integers(len(dense), size=random.choice([1, 20]))
    for measure in MEASURES:
        auto, index = (
            score_columns(graph_of(dense), sources, measure=measure, method=way)
            for way in ("auto", "index")
        )
        assert set(statuses(auto, measure)) == {"ok"}, measure
        assert np.allclose(auto[measure], index[measure], rtol=3e-4, atol=3e-12), measure


def test_a_weak_link_between_strong_ones_is_ranked_rightly():
    table = score_columns(edges("0-1:1e6 1-2:1 2-3:1e6 3-4:1e6"), [0], measure="resistance")
    assert set(statuses(table, "resistance")) == {"ok"}
    assert table["target"].to_pylist() == [1, 2, 3, 4]


def test_a_tolerance_out_of_reach_costs_a_trial_and_not_an_iteration_for_each_row(monkeypatch):
    tried, solve = [], iteration_solver.IterativeSolver.pairs

    def counting(self, measure, sources, targets, tolerance):
        tried.append(sources.size)
        return solve(self, measure, sources, targets, tolerance)

    monkeypatch.setattr(iteration_solver.IterativeSolver, "pairs", counting)
    graph = load_graph(sparse.eye_array(2000, k=1) + sparse.eye_array(2000, k=-1))
    pairs = pa.table({"source": np.arange(1000), "target": np.arange(1000, 2000)})
    table = score_pairs(graph, pairs, measure="resistance", rtol=0, workers=1)
    assert set(statuses(table, "resistance")) == {"unconverged"}
    assert 0 < sum(tried) < 100


def test_threads_that_share_a_graph_evict_no_index_in_use():
    graph, pairs = power_law(400, 1500), [(0, 1), (2, 3), (4, 5)]

    def score(alpha):
        return score_pairs(graph, pairs, alpha=alpha, method="index", memory="1MB")["katz"]

    alphas = list(1e-3 / np.arange(1, 41))
    alone, interval = [score(alpha) for alpha in alphas], sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    try:
        with ThreadPoolExecutor(3) as pool:
            together = list(pool.map(score, alphas * 6))
    finally:
        sys.setswitchinterval(interval)
    assert np.allclose(together, alone * 6, rtol=1e-9)
