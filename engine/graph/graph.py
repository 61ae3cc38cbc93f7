"""A graph as the engine holds it: one CSR matrix and the ids of its nodes."""

from __future__ import annotations

import hashlib
from collections.abc import Mapping
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ...solvers.records import Adjacency, Floats, Nodes
from ..arrow_arrays import text_buffers, to_numpy
from ..named_arrays import Arrays, without_prefix
from .edge_sorting import adjacency_of, count_loops, pair_keys, sort_with_weights
from .id_values import is_text
from .node_ids import NodeIds


class Origin(NamedTuple):
    """Where a graph was read from, and how."""

    place: str | None = None  # None for an object or a pipe
    options: Mapping[str, Any] = {}  # the graph options that shaped it, if not at their defaults
    is_prepared: bool = False  # `place` is a prepared folder, which needs none of them
    sides: str | None = None  # the default of its jobs' --sides

    def to_json(self) -> dict[str, Any]:
        """What a manifest needs to read the graph again."""
        return {"place": self.place, "options": {} if self.is_prepared else dict(self.options)}


class ReadAs(NamedTuple):
    """What a reader took an input for."""

    format: str
    columns: Mapping[str, str] = {}  # the name of the source, target and weight, in a table


class Graph:
    """A graph with positive weights. Make one with `load_graph`.

    Nodes are numbered in id order, within each side if the graph is bipartite. Row s of the
    matrix holds the arcs out of s, and it is symmetric unless the graph is `directed`.
    """

    def __init__(self, adjacency: Adjacency, ids: NodeIds, directed: bool = False) -> None:
        self.adjacency = adjacency
        self.ids = ids
        self.directed = directed
        self.endpoint_names: tuple[str, str] | None = None  # the columns that it was read from
        self.read_as: ReadAs | None = None  # None unless it comes straight from a reader
        self.origin = Origin()
        self.set_up: object = None  # kept between calls, by `SetUp.of`

    def __repr__(self) -> str:
        if self.directed:
            return f"<Directed graph of {self.node_count:,} nodes and {self.edge_count:,} arcs>"
        kind = "Graph" if self.left_count is None else "Bipartite graph"
        return f"<{kind} of {self.node_count:,} nodes and {self.edge_count:,} edges>"

    @property
    def node_count(self) -> int:
        """The number of nodes, isolated ones included."""
        return len(self.adjacency.indptr) - 1

    @property
    def edge_count(self) -> int:
        """The number of edges, or of arcs if the graph is directed. A self-loop is one."""
        entries = len(self.adjacency.indices)
        return entries if self.directed else (entries + self.loop_count) // 2

    @cached_property
    def loop_count(self) -> int:
        """The number of self-loops."""
        return int(count_loops(self.adjacency.indptr, self.adjacency.indices))

    @property
    def left_count(self) -> int | None:
        """In a bipartite graph, nodes below this number are those of the first column."""
        return len(self.ids.columns[0]) if len(self.ids.columns) == 2 else None

    @cached_property
    def fingerprint(self) -> str:
        """A hash of the edges, weights, ids and direction, whatever file they came from."""
        arrays: list[np.ndarray] = list(self.adjacency)
        for column in self.ids.columns:
            arrays += text_buffers(column) if is_text(column.type) else [to_numpy(column)]
        digest = hashlib.sha256(b"directed;" if self.directed else b"")
        for array in arrays:
            digest.update(f"{array.dtype.str}{len(array)};".encode())
            digest.update(array.data)
        return digest.hexdigest()

    def to_arrays(self) -> Arrays:
        """The whole graph as plain arrays, without a copy."""
        ids = {f"ids.{name}": array for name, array in self.ids.to_arrays().items()}
        direction = {"directed": np.ones(1, np.uint8)} if self.directed else {}
        return {**self.adjacency._asdict(), **ids, **direction}

    @classmethod
    def from_arrays(cls, arrays: Arrays) -> Graph:
        """The inverse of `to_arrays`. Other arrays are ignored."""
        adjacency = Adjacency(*(arrays[name] for name in Adjacency._fields))
        ids = NodeIds.from_arrays(without_prefix(arrays, "ids."))
        return cls(adjacency, ids, "directed" in arrays)

    def with_edges(self, first: Nodes, second: Nodes, weights: Floats | None = None) -> Graph:
        """The same nodes with other edges, or arcs if the graph is directed, each given once."""
        keys = pair_keys(first, second, self.directed)
        if weights is None or len(weights) == 0:
            keys, weights = np.sort(keys), None
        else:
            keys, weights = sort_with_weights(keys, weights)
        adjacency = adjacency_of(keys, weights, self.node_count, self.directed)
        return Graph(adjacency, self.ids, self.directed)
