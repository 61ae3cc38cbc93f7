"""Splitting a graph's edges into those that the methods see, and those that they should find."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ...engine.errors import InputError
from ...engine.graph.graph import Graph
from ...engine.reading.timed_edges import TimedEdges


@dataclass(frozen=True)
class Split:
    """Methods are given `training` alone. It keeps every node, even one left with no edge."""

    training: Graph
    held_out: Graph


def pattern(graph: Graph) -> sparse.csr_array:
    """The adjacency matrix with a 1 for each edge, whatever its weight."""
    indptr, indices, _ = graph.adjacency
    return sparse.csr_array((np.ones(len(indices)), indices, indptr), (graph.node_count,) * 2)


def random_split(graph: Graph, share: float, random: np.random.Generator) -> Split:
    indptr, second, weights = graph.adjacency
    first = np.repeat(np.arange(graph.node_count, dtype=np.int32), np.diff(indptr))
    edges = random.permutation(np.flatnonzero(first < second))
    count = round(share * len(edges))
    if not 0 < count < len(edges):
        raise InputError(
            f"--holdout {share:g} would hold out {count:,} of the graph's {len(edges):,} edges. "
            "Choose a share that leaves some on both sides."
        )
    held, kept = edges[:count], edges[count:]
    return Split(
        graph.with_edges(first[kept], second[kept], weights[kept] if len(weights) else None),
        graph.with_edges(first[held], second[held]),
    )


def time_split(rows: TimedEdges, share: float) -> Split:
    """Hold out the edges that appear last.

    The training graph is the graph as it stood at the cut-off. A later row of an earlier edge is
    thus no edge to find, and adds nothing to that edge's weight. Equal times stay together.
    """
    graph, first, second, times = rows.graph, rows.first, rows.second, rows.times
    keys = np.minimum(first, second).astype(np.int64) * graph.node_count + np.maximum(first, second)
    by_time = np.argsort(times, kind="stable")
    debuts = by_time[np.sort(np.unique(keys[by_time], return_index=True)[1])]
    cut_off = _cut_off(times[debuts], share)
    held = debuts[times[debuts] >= cut_off]
    return Split(rows.graph_of(times < cut_off), graph.with_edges(first[held], second[held]))


def _cut_off(times: np.ndarray, share: float) -> np.generic:
    """Of the places where sorted times change, the one that leaves nearest to `share` after it."""
    changes = np.flatnonzero(times[1:] != times[:-1]) + 1
    if len(changes) == 0:
        raise InputError(
            "--time-col gives every edge the same time, so none is the latest. "
            "Name another column, or leave it out for a random hold-out."
        )
    cut_off: np.generic = times[changes[np.argmin(np.abs(changes - (1 - share) * len(times)))]]
    return cut_off
