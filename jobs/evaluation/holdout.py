"""Splitting a graph's edges into those that the methods see, and those that they should find."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ...engine.errors import InputError
from ...engine.graph.edge_sorting import pair_keys
from ...engine.graph.graph import Graph
from ...engine.graph.sides import Sides
from ...engine.reading.timed_edges import TimedEdges
from ...solvers.records import Floats, Nodes


@dataclass(frozen=True)
class Split:
    """Methods are given `training` alone. It keeps every node, even one left with no edge."""

    training: Graph
    held_out: Graph


def pattern(graph: Graph) -> sparse.csr_array:
    """The adjacency matrix with a 1 for each edge, whatever its weight."""
    indptr, indices, _ = graph.adjacency
    return sparse.csr_array((np.ones(len(indices)), indices, indptr), (graph.node_count,) * 2)


def check_sides(sides: Sides) -> None:
    if sides.source is not None and sides.source == sides.target:
        raise InputError(
            f"--sides {sides.text} cannot be evaluated or tuned: no edge joins a side to itself, "
            "so there is none to find. Use left:right or right:left."
        )


def random_split(graph: Graph, share: float, random: np.random.Generator) -> Split:
    edges = graph.edge_count - graph.loop_count
    count = round(share * edges)
    if not 0 < count < edges:
        raise InputError(
            f"--holdout {share:g} would hold out {count:,} of the graph's {edges:,} edges. "
            "Choose a share that leaves some on both sides."
        )
    return next(random_splits(graph, count, random))


def random_splits(graph: Graph, count: int, random: np.random.Generator) -> Iterator[Split]:
    """Splits that each hold out `count` edges which no earlier one did, and never a self-loop."""
    first, second, weights = edges_of(graph)
    order = random.permutation(np.flatnonzero(first != second))
    for end in range(count, len(order) + 1, count):
        held, kept = order[end - count : end], np.ones(len(first), np.bool_)
        kept[held] = False
        yield Split(
            graph.with_edges(first[kept], second[kept], weights[kept] if len(weights) else None),
            graph.with_edges(first[held], second[held]),
        )


def edges_of(graph: Graph) -> tuple[Nodes, Nodes, Floats]:
    """The two ends of each edge or arc, and its weight unless the graph has none."""
    indptr, second, weights = graph.adjacency
    first = np.repeat(np.arange(graph.node_count, dtype=np.int32), np.diff(indptr))
    if graph.directed:
        return first, second, weights
    once = first <= second
    return first[once], second[once], weights[once] if len(weights) else weights


def time_split(rows: TimedEdges, share: float) -> Split:
    """Hold out the edges that appear last.

    The training graph is the graph as it stood at the cut-off. A later row of an earlier edge is
    thus no edge to find, and adds nothing to that edge's weight. Equal times stay together.
    """
    graph, first, second, times = rows.graph, rows.first, rows.second, rows.times
    keys = pair_keys(first, second, graph.directed)
    by_time = np.argsort(times, kind="stable")
    debuts = by_time[np.sort(np.unique(keys[by_time], return_index=True)[1])]
    debuts = debuts[first[debuts] != second[debuts]]  # no list holds its own source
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
