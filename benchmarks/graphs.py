"""Seeded large graphs, written once as Parquet (source, target) in the scratch folder.

Each file lists an edge once. Neither kind is connected: `component_of` gives the largest part.
"""

from collections.abc import Callable
from pathlib import Path

import numpy as np
from scipy import sparse

from .common import load_component, scratch, write_columns, write_graph

Edges = tuple[np.ndarray, np.ndarray]

_DRAWS_AT_ONCE = 2**22


def power_law_edges(nodes: int, edges: int, exponent: float = 2.4, seed: int = 0) -> Edges:
    """A Chung-Lu graph with exactly `edges` distinct edges, and ids in random order.

    Both ends of an edge are drawn in proportion to rank^(−1/(exponent − 1)), which makes the
    degrees a power law. Loops and repeats are drawn again. Memory peaks near 25 bytes an edge.
    """
    if edges > nodes * (nodes - 1) // 4:
        raise ValueError(f"{edges} edges are too many to draw at random among {nodes} nodes")
    random = np.random.default_rng(seed)
    chance = np.arange(1, nodes + 1) ** (-1 / (exponent - 1))
    chance /= chance.sum()
    ids = random.permutation(nodes)
    keys = np.empty(edges, np.int64)
    found = 0
    while found < edges:
        while found < edges:
            count = min(edges - found, _DRAWS_AT_ONCE)
            ends = random.permutation(ids.repeat(random.multinomial(2 * count, chance)))
            first, second = np.sort(ends.reshape(2, count), axis=0)
            drawn = (first * nodes + second)[first != second]
            keys[found : found + len(drawn)] = drawn
            found += len(drawn)
        found = _keep_distinct(keys)
    return (keys // nodes).astype(np.int32), (keys % nodes).astype(np.int32)


def _keep_distinct(keys: np.ndarray) -> int:
    """Move the distinct keys to the front, in order, and count them."""
    keys.sort(kind="stable")  # after the first round, only a short tail is out of order
    distinct = keys[np.r_[True, keys[1:] != keys[:-1]]]
    keys[: len(distinct)] = distinct
    return len(distinct)


def grid_edges(side: int, keep: float = 0.65, seed: int = 0) -> Edges:
    """A square grid, numbered row by row, that keeps each edge with probability `keep`."""
    node = np.arange(side * side, dtype=np.int32).reshape(side, side)
    first = np.concatenate([node[:, :-1].ravel(), node[:-1].ravel()])
    second = np.concatenate([node[:, 1:].ravel(), node[1:].ravel()])
    kept = np.random.default_rng(seed).random(len(first)) < keep
    return first[kept], second[kept]


def raster_graph(cells: np.ndarray, diagonals: bool) -> sparse.csr_array:
    """Conductances between cells, each one over their mean resistance and distance. NaN is none."""
    node = np.arange(cells.size, dtype=np.int32).reshape(cells.shape)
    steps = [(node[:, :-1], node[:, 1:], 1.0), (node[:-1], node[1:], 1.0)]
    if diagonals:
        steps += [(node[:-1, :-1], node[1:, 1:], 2**0.5), (node[:-1, 1:], node[1:, :-1], 2**0.5)]
    upper = sparse.csr_array((cells.size, cells.size))
    for first, second, distance in steps:
        weights = 2 / (cells.flat[first] + cells.flat[second]) / distance
        kept = ~np.isnan(weights)
        upper += sparse.csr_array((weights[kept], (first[kept], second[kept])), shape=upper.shape)
    return upper + upper.T


def cube_graph(side: int) -> sparse.csr_array:
    path = sparse.diags_array([1.0, 1.0], offsets=[-1, 1], shape=(side, side))
    return sparse.csr_array(sparse.kronsum(sparse.kronsum(path, path), path))


def power_law(nodes: int = 1_000_000, edges: int = 8_000_000, seed: int = 0) -> Path:
    name = f"power-law-{nodes}-{edges}-{seed}"
    return _cached(name, lambda: power_law_edges(nodes, edges, seed=seed))


def road_grid(side: int = 1050, keep: float = 0.65, seed: int = 0) -> Path:
    return _cached(f"grid-{side}-{keep}-{seed}", lambda: grid_edges(side, keep, seed))


def component_of(path: Path) -> tuple[sparse.csr_array, Path]:
    """A generated graph's largest component, as a matrix and a file with the same numbering."""
    matrix, edges = (scratch() / f"{path.stem}-component.{end}" for end in ("npz", "parquet"))
    if matrix.exists() and edges.exists():
        return sparse.load_npz(matrix), edges
    adjacency = load_component(path)
    sparse.save_npz(matrix, adjacency, compressed=False)
    return adjacency, write_graph(adjacency, edges)  # last, so it vouches for the matrix too


def _cached(name: str, generate: Callable[[], Edges]) -> Path:
    path = scratch() / f"{name}.parquet"
    if not path.exists():
        first, second = generate()
        write_columns(path, source=first, target=second)
    return path
