"""`evaluate --test`: hidden edges that come from a file of their own."""

from dataclasses import replace

import numpy as np

from ...engine.errors import InputError
from ...engine.graph.graph import Graph
from ...engine.graph.node_ids import SIDES
from ...engine.observer import Observer
from ...engine.reading.graphs import read_graph
from ...engine.reading.inputs.options import GraphOptions
from ..display.text import counted
from .holdout import Split, edges_of, pattern
from .metrics import is_stored


def given_split(graph: Graph, path: str, options: GraphOptions, observer: Observer) -> Split:
    """The whole graph, and those edges of the file that a list could hold.

    `options` are the flags that the graph was read with.
    """
    test = _read(path, replace(options, largest_component=False), observer)
    columns = zip(test.ids.columns, SIDES, strict=False)
    numbers = np.concatenate([graph.ids.lookup(column, side) for column, side in columns])
    first, second = (numbers[end] for end in edges_of(test)[:2])
    known = (first >= 0) & (second >= 0)
    first, second = first[known], second[known]
    new = (first != second) & ~is_stored(pattern(graph), first, second)
    reasons = (
        (known, "with a node that the graph lacks"),
        (new, "that the graph has already, or from a node to itself"),
    )
    left_out = " and ".join(
        f"{counted(int((~kept).sum()), 'edge')} {why}" for kept, why in reasons if not kept.all()
    )
    if not new.any():
        raise InputError(
            f"--test {path} has no edge to find{left_out and ', only '}{left_out}. It should hold "
            "further edges between the graph's nodes, in the same columns."
        )
    if left_out:
        observer.notice(f"{path}: left out {left_out}. No list can hold them, so none is a miss.")
    return Split(graph, graph.with_edges(first[new], second[new]))


def _read(path: str, options: GraphOptions, observer: Observer) -> Graph:
    """Hidden edges need no weights, so a file that lacks the graph's column of them will do."""
    try:
        return read_graph(path, options, observer)
    except InputError as error:
        if options.weight_col is None:
            raise
        test = read_graph(path, replace(options, weight_col=None, unweighted=True), observer)
        observer.notice(f"Read {path} without weights, so each row is an edge to find. ({error})")
        return test
