"""The graph rules: from a list of edges to a graph, with a notice of all that was changed."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ....solvers.records import Flags, Floats, Nodes, Offsets
from ...errors import InputError
from ...graph.edge_sorting import (
    adjacency_of,
    keep_in_place,
    key_ends,
    pair_keys,
    run_starts,
    sort_with_weights,
)
from ...graph.graph import Graph
from ...graph.node_ids import NodeIds
from ...observer import SILENT, Observer
from ..inputs.columns import shown
from ..inputs.limits import MAX_STRENGTH, MIN_STRENGTH, check_size
from ..inputs.options import GraphOptions
from .direction import Direction, is_mirrored, sign_of_direction
from .edge_list import EdgeList
from .id_columns import distinct_ids

_REDUCERS = {
    "sum": np.add,
    "parallel": np.add,
    "mean": np.add,
    "max": np.maximum,
    "min": np.minimum,
}


class NumberedEdges(NamedTuple):
    """An edge list's rows, as node numbers and with weights as written."""

    ids: NodeIds
    first: Nodes
    second: Nodes
    weights: Floats | None
    lengths: bool
    name: str
    at: Callable[[int], str]
    direction: Direction
    options: GraphOptions
    rule: str | None  # for repeats: the user's, or else the format's

    @property
    def are_arcs(self) -> bool:
        """Whether each row goes one way only."""
        return self.options.directed and self.direction is not Direction.NONE

    @property
    def keep_loops(self) -> bool:
        return self.options.directed or self.options.keep_loops


def number_edges(edges: EdgeList, options: GraphOptions, observer: Observer) -> NumberedEdges:
    """Number the nodes in id order. This empties the edge list's id columns."""
    if options.directed and edges.bipartite:
        raise InputError(
            f"{edges.name} is read as bipartite, so every arc would end on the second side and no "
            "walk could go on. Drop --directed."
        )
    left, right = [edges.first, edges.left_nodes], [edges.second, edges.right_nodes]
    sides = [left, right] if edges.bipartite else [left + right]
    ids = NodeIds(*(distinct_ids(columns, edges.name, observer) for columns in sides))
    if len(ids) == 0:
        raise InputError(
            f"{edges.name} holds no edges. Check that it is the right file, and whole."
        )
    check_size(len(ids), edges.rows, edges.name)
    first, second = edges.first.drain(ids, "left"), edges.second.drain(ids, "right")
    lengths = edges.lengths if options.weights_are is None else options.weights_are == "resistance"
    weights = None if options.unweighted else edges.weights
    direction = Direction.NONE if edges.bipartite else edges.direction
    if edges.may_be_mirrored and not edges.bipartite and is_mirrored(first, second):
        upper = first <= second
        first, second, direction = first[upper], second[upper], Direction.NONE
    rule = options.duplicates or (None if options.unweighted else edges.duplicates)
    numbered = NumberedEdges(
        ids, first, second, weights, lengths, edges.name, edges.at, direction, options, rule
    )
    if weights is not None:
        _check_weights(numbered, weights)
    return numbered


def build_graph(edges: NumberedEdges, observer: Observer = SILENT) -> Graph:
    """The graph of these rows."""
    adjacency = adjacency_of(*distinct_edges(edges, observer), len(edges.ids), edges.are_arcs)
    return Graph(adjacency, edges.ids, edges.options.directed)


def distinct_edges(edges: NumberedEdges, observer: Observer) -> tuple[Offsets, Floats | None]:
    """Sorted keys and strengths: loops dropped or kept, repeats merged, and without zeros."""
    keys, weights = pair_keys(edges.first, edges.second, edges.are_arcs), edges.weights
    rule, lengths, loop_count = edges.rule, edges.lengths, 0
    if not edges.keep_loops:
        loops = np.flatnonzero(edges.first == edges.second)
        keys[loops], loop_count = 0, len(loops)  # sorts them to the front, which saves a copy
    if weights is None:
        keys.sort()
    else:
        keys, weights = sort_with_weights(keys, weights)
    keys = keys[loop_count:]
    starts = run_starts(keys)
    if weights is not None:
        weights = weights[loop_count:]
        if lengths and rule == "parallel":  # side by side, it is the strengths that add up
            weights, lengths = 1 / weights, False
        weights = _merged(edges, keys, weights, starts, rule)
    elif rule in ("sum", "parallel"):
        weights = np.diff(np.flatnonzero(starts), append=len(keys)).astype(np.float64)
    repeats = len(keys) - int(np.count_nonzero(starts))
    keys = keep_in_place(keys, starts) if repeats else keys
    if not edges.options.directed:
        kept = int(np.count_nonzero(np.equal(*key_ends(keys)))) if edges.keep_loops else 0
        _tell_dropped_direction(edges, len(keys) - kept, repeats, observer)
    zeros = 0
    if weights is not None and edges.weights is not None:
        if lengths:
            weights = 1 / weights
        elif zeros := int(np.count_nonzero(weights == 0)):
            keys, weights = keys[weights > 0], weights[weights > 0]
        _check_merged(edges, keys, weights)
    _tell_changes(edges, loop_count, repeats, zeros, observer)
    return keys, weights


def _check_weights(edges: NumberedEdges, weights: Floats) -> None:
    allowed = (weights >= MIN_STRENGTH) & (weights <= MAX_STRENGTH)
    if allowed.all():
        return
    dropped = (edges.first == edges.second) & (not edges.keep_loops)
    allowed |= (weights == 0) & (dropped | (not edges.lengths))
    for row in np.flatnonzero(~allowed)[:1]:
        edge = _edge(edges, edges.first[row], edges.second[row])
        raise InputError(f"{edges.at(row)}: {edge} {_weight_fault(weights[row], weights)}")


def _weight_fault(weight: float, weights: Floats) -> str:
    if weight < 0:
        return (
            f"has the negative weight {weight:g} ({np.count_nonzero(weights < 0):,} in all). "
            "A walk follows edges in proportion to their weights, so with a negative one there "
            "are no probabilities and no bounds. Keep only the positive rows, shift the weights "
            "above zero, or give --unweighted in place of --weight-col to count every edge as 1."
        )
    if weight == 0:
        return (
            "has length 0, which would be an infinite strength. Merge its two nodes, give it a "
            "small length, or give --unweighted."
        )
    if not np.isfinite(weight):
        kind = "a missing weight (NaN)" if np.isnan(weight) else "an infinite weight"
        return f"has {kind}. Correct it, or give --unweighted to ignore weights."
    return (
        f"has a weight ({weight:g}) outside the limits of {MIN_STRENGTH:g} to {MAX_STRENGTH:g}. "
        "Rescale the weights, or give --unweighted."
    )


def _merged(
    edges: NumberedEdges, keys: Offsets, weights: Floats, starts: Flags, rule: str | None
) -> Floats:
    """One weight for each run of equal keys."""
    if starts.all():
        return weights
    if rule in _REDUCERS:
        positions = np.flatnonzero(starts)
        merged = _REDUCERS[rule].reduceat(weights, positions)
        return merged / np.diff(positions, append=len(weights)) if rule == "mean" else merged
    if rule is None and (differs := ~starts[1:] & (weights[1:] != weights[:-1])).any():
        raise _conflict(edges, keys[differs.argmax()])
    return keep_in_place(weights, starts)


def _conflict(edges: NumberedEdges, key: int) -> InputError:
    assert edges.weights is not None
    rows = np.flatnonzero(pair_keys(edges.first, edges.second, edges.are_arcs) == key)
    weights = edges.weights[rows].tolist()
    other = int(np.argmax(edges.weights[rows] != weights[0]))
    row, before = rows[other], edges.at(rows[0]).removeprefix(f"{edges.name}, ")
    reversed_ = edges.first[row] != edges.first[rows[0]] and edges.direction is not Direction.NONE
    rules = (
        "parallel for resistors side by side, min for the shortest, or max, mean or first"
        if edges.lengths
        else "sum, max, min, mean or first"
    )
    return InputError(
        f"{edges.at(row)}: {_edge(edges, edges.first[row], edges.second[row])} has weight "
        f"{weights[other]!r}, but {weights[0]!r} at {before}. Say how to merge them: "
        f"--duplicates {rules}."
        + " If each way is an arc of its own, give --directed."
        * bool(reversed_)
    )


def _check_merged(edges: NumberedEdges, keys: Offsets, weights: Floats) -> None:
    outside = (weights < MIN_STRENGTH) | (weights > MAX_STRENGTH)
    for edge in np.flatnonzero(outside)[:1]:
        first, second = (ends[edge] for ends in key_ends(keys))
        fault = _weight_fault(weights[edge], weights)
        raise InputError(f"{edges.name}: once merged, {_edge(edges, first, second)} {fault}")


def _edge(edges: NumberedEdges, first: int, second: int) -> str:
    source = edges.ids.take(np.array([first]), "left")[0].as_py()
    target = edges.ids.take(np.array([second]), "right")[0].as_py()
    return f"the edge from {shown(source)} to {shown(target)}"


def _tell_changes(
    edges: NumberedEdges, loops: int, repeats: int, zeros: int, observer: Observer
) -> None:
    name, rule = edges.name, edges.rule
    if loops:
        observer.notice(
            f"{name}: dropped {counted(loops, 'self-loop')}. The nodes stay. To keep loops, give "
            "--keep-loops."
        )
    merged = f"{name}: merged {counted(repeats, 'duplicate edge')}"
    merged += "" if edges.are_arcs else ", repeated or reversed"
    if repeats and rule:
        observer.notice(f"{merged}, by {rule}.")
    elif repeats and edges.lengths and edges.direction is Direction.DECLARED:
        observer.notice(f"{merged}.")
    elif repeats and edges.lengths:
        observer.assumed(f"{merged}. For resistors side by side, give --duplicates parallel.")
    elif repeats:
        observer.notice(f"{merged}. To add them up, give --duplicates sum.")
    if zeros:
        observer.notice(f"{name}: dropped {counted(zeros, 'edge')} of weight zero.")


def _tell_dropped_direction(
    edges: NumberedEdges, distinct: int, repeats: int, observer: Observer
) -> None:
    if sign := sign_of_direction(edges.direction, edges.first, edges.second, distinct, repeats):
        observer.assumed(
            f"{edges.name} {sign}, but was read as undirected. To follow each edge from its "
            "source to its target only, give --directed."
        )


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"
