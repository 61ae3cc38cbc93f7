"""Small graphs as dense symmetric matrices, and Hypothesis strategies for them."""

import itertools

import numpy as np
from hypothesis import strategies as st
from walkbound.solvers.records import Adjacency


def from_edges(size, edges, weights=None):
    dense = np.zeros((size, size))
    for at, (first, second) in enumerate(edges):
        dense[first, second] = dense[second, first] = 1 if weights is None else weights[at]
    return dense


def adjacency(dense):
    rows, columns = np.nonzero(dense)
    indptr = np.searchsorted(rows, np.arange(len(dense) + 1)).astype(np.int64)
    weights = np.asarray(dense, float)[rows, columns]
    return Adjacency(
        indptr, columns.astype(np.int32), weights[: 0 if (weights == 1).all() else None]
    )


def path(size):
    return from_edges(size, [(node, node + 1) for node in range(size - 1)])


def cycle(size):
    return from_edges(size, [(node, (node + 1) % size) for node in range(size)])


def star(size):
    return from_edges(size, [(0, node) for node in range(1, size)])


def clique(size):
    return 1 - np.eye(size)


def bipartite(left, right):
    return from_edges(left + right, itertools.product(range(left), range(left, left + right)))


def side_by_side(*graphs):
    dense = np.zeros((sum(map(len, graphs)),) * 2)
    start = 0
    for graph in graphs:
        dense[start : start + len(graph), start : start + len(graph)] = graph
        start += len(graph)
    return dense


def barbell(bell, bar):
    dense = side_by_side(clique(bell), path(bar), clique(bell))
    return dense + from_edges(len(dense), [(bell - 1, bell), (bell + bar - 1, bell + bar)])


def grid(side):
    return np.kron(path(side), np.eye(side)) + np.kron(np.eye(side), path(side))


def scale_free(size, links=2, seed=0):
    """Each new node links to earlier ones, in proportion to their degree."""
    random, ends, edges = np.random.default_rng(seed), [0], []
    for node in range(1, size):
        for other in set(random.choice(ends, random.integers(1, links + 1))):
            edges.append((node, other))
            ends += [node, other]
    return from_edges(size, edges)


def nearest_neighbours(size, links=8, dimensions=6):
    """Random points, each linked to its nearest: a graph that mixes fast and has no hubs."""
    points, dense = np.random.default_rng(0).random((size, dimensions)), np.zeros((size, size))
    distances = ((points[:, None] - points) ** 2).sum(2)
    np.put_along_axis(dense, np.argsort(distances)[:, 1 : links + 1], 1.0, axis=1)
    return np.maximum(dense, dense.T)


def spread(dense, decades=6, seed=0):
    """The same edges with weights from 10^−decades to 10^decades."""
    weights = np.triu(10.0 ** np.random.default_rng(seed).uniform(-decades, decades, dense.shape))
    return dense * (weights + weights.T)


FAMILIES = {
    "edge": path(2),
    "path": path(9),
    "cycle": cycle(8),
    "star": star(9),
    "clique": clique(6),
    "barbell": barbell(4, 3),
    "bipartite": bipartite(3, 5),
    "grid": grid(3),
    "scale-free": scale_free(14),
    "pieces": side_by_side(path(3), np.zeros((1, 1)), clique(4), star(4)),
    "weighted": spread(scale_free(12, 3, seed=1), decades=1),
}

SPREAD = {name: spread(FAMILIES[name]) for name in ("path", "barbell", "scale-free", "pieces")}


@st.composite
def dense_graphs(draw, largest=9, decades=(0, 1, 6)):
    """Any graph with an edge: perhaps disconnected, unweighted or with spread weights."""
    size = draw(st.integers(2, largest))
    pairs = list(itertools.combinations(range(size), 2))
    edges = draw(st.lists(st.sampled_from(pairs), min_size=1, max_size=3 * size, unique=True))
    reach = draw(st.sampled_from(decades))
    powers = draw(st.lists(st.floats(-reach, reach), min_size=len(edges), max_size=len(edges)))
    return from_edges(size, edges, [10.0**power for power in powers])
