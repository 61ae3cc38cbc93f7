import numpy as np
import pytest
from walkbound.solvers.tuning.trials import Puzzle, Walks, count_hits

from tests import graphs

CREDIT = np.array([1, 0.75, 0.5, 0.125])
WALKS = Walks(
    plain=np.array([0.3, 0.3, 0.01, 0, 0, 0, 0, 0]),
    spread=np.array([0, 0, 0, 0.2, 0.9, 0.9, 0.5, 0]),
    hub_weight=np.array([0, 0.7, 0, 0, 0, 0.5, 1, 0]),
    length=0,
    epsilon=0.0,
)


def puzzle_of(dense, hidden, allowed, factors):
    degree = np.where(dense.any(1), dense.sum(1), 1)
    matrices = graphs.adjacency(dense), graphs.adjacency(hidden)
    return Puzzle(*matrices, degree, allowed, factors, CREDIT)


def scores_by_definition(dense, degree, source, walks, lane):
    mass = dense[source] * degree ** walks.hub_weight[lane]
    mass = mass * (walks.plain[lane] + walks.spread[lane] / mass.sum())
    step = dense * (walks.plain[lane] + walks.spread[lane] / degree[:, None])
    total = np.zeros(len(dense))
    for _ in range(walks.length - 1):
        mass = np.where(mass >= walks.epsilon * degree, mass, 0) @ step
        total += mass
    return total


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize(("length", "epsilon"), [(1, 0.0), (2, 0.0), (3, 0.0), (5, 0.0), (5, 3e-3)])
def test_hits_are_those_of_sorted_dense_scores(directed, length, epsilon):
    random = np.random.default_rng(length)
    dense = (random.random((30, 30)) < 0.1) * random.uniform(0.2, 3, (30, 30))
    dense = dense if directed else dense + dense.T
    hidden = (random.random((30, 30)) < 0.2) * (dense == 0) * 1.0
    puzzle = puzzle_of(dense, hidden, random.random(30) < 0.8, random.uniform(0.3, 1, (3, 30)))
    sources = random.permutation(np.flatnonzero(dense.any(1))).astype(np.int32)
    walks = WALKS._replace(length=length, epsilon=epsilon)
    hits, _ = count_hits(puzzle, walks, sources)
    assert hits.any() == (length > 1)
    for row, discount, lane in np.ndindex(hits.shape):
        source = sources[row]
        scores = scores_by_definition(dense, puzzle.degree, source, walks, lane)
        scores *= puzzle.factors[discount] * puzzle.allowed * (dense[source] == 0)
        scores[source] = 0
        top = np.argsort(-scores)[: len(CREDIT)]
        assert hits[row, discount, lane] == CREDIT @ (hidden[source, top] * (scores[top] > 0))


@pytest.mark.parametrize(("leaf", "credit"), [(2, 1), (3, 0.75), (5, 0.125), (6, 0)])
def test_equal_scores_go_by_node_number(leaf, credit):
    puzzle = puzzle_of(
        graphs.star(9), graphs.from_edges(9, [(1, leaf)]), np.ones(9, bool), np.ones((1, 9))
    )
    hits, _ = count_hits(puzzle, WALKS._replace(length=2), np.array([1], np.int32))
    assert hits[0, 0].tolist() == [credit] * 7 + [0]
