import numpy as np
import pytest
from walkbound.solvers.local.pairs import local_bounds
from walkbound.solvers.local.push import new_space, push
from walkbound.solvers.local.terrain import threshold_for, undirected_terrain
from walkbound.solvers.records import Adjacency

from ... import oracle
from ..any_graphs import all_pairs, any_graph
from ..lists import seeds_of
from .support import problem


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("decades", [0, 2, 100])
def test_bounds_hold_and_are_as_narrow_as_epsilon_asks(directed, decades):
    for seed in range(10):
        dense = any_graph(seed, directed, decades, largest=6)
        terrain, truth, degree = problem(dense, directed, (0.3, 0.85)[seed % 2])
        sources, targets = all_pairs(dense)
        for chosen in (sources >= 0, targets == 1):  # the second is pushed from its one target
            ends = sources[chosen], targets[chosen]
            for epsilon in (0.05, 1e-6):
                threshold = threshold_for(terrain, epsilon, 0.0, np.inf, 100_000)
                lower, upper = local_bounds(terrain, new_space(terrain), *ends, threshold)
                assert not oracle.misses(lower, truth[ends], upper)
                allowed = np.maximum(epsilon * degree[ends[1]].astype(float), 1e-9 * lower)
                assert (upper - lower <= np.maximum(allowed, 1e-150))[degree[ends[1]] > 0].all()


def ring(size):
    """Each node is joined to those 1, 7 and 49 places away."""
    ends = (np.arange(size)[:, None] + [-49, -7, -1, 1, 7, 49]) % size
    indices = np.sort(ends).astype(np.int32).ravel()
    return Adjacency(np.arange(size + 1) * 6, indices, np.empty(0))


@pytest.mark.parametrize("epsilon", [1e-3, 1e-5])
def test_the_work_is_bounded_by_epsilon_and_does_not_grow_with_the_graph(epsilon):
    counts = []
    for size in (10_000, 200_000):
        terrain = undirected_terrain(ring(size), np.full(size, 6.0), 0.85)
        threshold = threshold_for(terrain, epsilon, 0.0, np.inf, 100_000)
        pushed = push(terrain, new_space(terrain), seeds_of([{5000: 1.0}]), 0, threshold)
        counts.append((pushed.touched, pushed.edges))
    assert counts[0] == counts[1]
    assert 6 < counts[0][1] <= 1 / (0.15 * epsilon)
