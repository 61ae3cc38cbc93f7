"""A graph as the engine holds it: one CSR matrix and the ids of its nodes."""

from __future__ import annotations

import hashlib
from functools import cached_property
from typing import Any

import numpy as np

from ...solvers.records import Adjacency, Floats, Nodes
from ..arrow_arrays import text_buffers, to_numpy
from ..named_arrays import Arrays, without_prefix
from .edge_sorting import adjacency_of, pair_keys, sort_with_weights
from .id_values import is_text
from .node_ids import NodeIds


class Graph:
    """An undirected graph with positive weights. Make one with `load_graph`.

    Nodes are numbered in id order, within each side if the graph is bipartite.
    """

    def __init__(self, adjacency: Adjacency, ids: NodeIds, notices: tuple[str, ...] = ()) -> None:
        self.adjacency = adjacency
        self.ids = ids
        self.notices = notices
        self.endpoint_names: tuple[str, str] | None = None  # the columns that it was read from
        self.cache: dict[Any, Any] = {}  # set-up that is kept between calls

    def __repr__(self) -> str:
        kind = "Graph" if self.left_count is None else "Bipartite graph"
        return f"<{kind} of {self.node_count:,} nodes and {self.edge_count:,} edges>"

    @property
    def node_count(self) -> int:
        """The number of nodes, isolated ones included."""
        return len(self.adjacency.indptr) - 1

    @property
    def edge_count(self) -> int:
        """The number of undirected edges."""
        return len(self.adjacency.indices) // 2

    @property
    def left_count(self) -> int | None:
        """In a bipartite graph, nodes below this number are those of the first column."""
        return len(self.ids.columns[0]) if len(self.ids.columns) == 2 else None

    @cached_property
    def fingerprint(self) -> str:
        """A hash of the edges, weights and ids, whatever file they came from."""
        arrays: list[np.ndarray] = list(self.adjacency)
        for column in self.ids.columns:
            arrays += text_buffers(column) if is_text(column.type) else [to_numpy(column)]
        digest = hashlib.sha256()
        for array in arrays:
            digest.update(f"{array.dtype.str}{len(array)};".encode())
            digest.update(array.data)
        return digest.hexdigest()

    def to_arrays(self) -> Arrays:
        """The whole graph as plain arrays, without a copy."""
        ids = {f"ids.{name}": array for name, array in self.ids.to_arrays().items()}
        return {**self.adjacency._asdict(), **ids}

    @classmethod
    def from_arrays(cls, arrays: Arrays) -> Graph:
        """The inverse of `to_arrays`. Other arrays are ignored."""
        adjacency = Adjacency(*(arrays[name] for name in Adjacency._fields))
        return cls(adjacency, NodeIds.from_arrays(without_prefix(arrays, "ids.")))

    def with_edges(self, first: Nodes, second: Nodes, weights: Floats | None = None) -> Graph:
        """The same nodes with other edges, each given once and none a loop."""
        keys = pair_keys(first, second)
        if weights is None or len(weights) == 0:
            keys, weights = np.sort(keys), None
        else:
            keys, weights = sort_with_weights(keys, weights)
        return Graph(adjacency_of(keys, weights, self.node_count), self.ids)
