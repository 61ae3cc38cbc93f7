"""The largest component of a graph."""

import numpy as np

from ....solvers.records import Adjacency, Nodes
from ...arrow_arrays import from_numpy
from ...graph.graph import Graph
from ...graph.id_spaces import id_space
from ...graph.node_ids import NodeIds
from ...observer import Observer
from .graph_rules import counted


def largest_component(graph: Graph, name: str, observer: Observer) -> tuple[Graph, Nodes]:
    """The component with the most nodes, and each old node's number in it, or -1."""
    labels = _components(graph)
    sizes = np.bincount(labels)
    kept = labels == labels[np.argmax(sizes[labels])]
    numbers = np.where(kept, np.cumsum(kept, dtype=np.int32) - 1, -1).astype(np.int32)
    if kept.all():
        return graph, numbers
    indptr, indices, weights = graph.adjacency
    counts = np.diff(indptr)
    entries = np.repeat(kept, counts)
    weights = weights[entries] if len(weights) else weights
    adjacency = Adjacency(
        np.concatenate([[0], np.cumsum(counts[kept])]),
        numbers[indices[entries]],
        weights if (weights != 1).any() else np.empty(0),
    )
    sides = np.split(kept, [len(graph.ids.columns[0])])
    columns = zip(graph.ids.columns, sides, strict=False)
    ids = NodeIds(*(id_space(column.filter(from_numpy(flags))) for column, flags in columns))
    component = Graph(adjacency, ids, graph.directed)
    observer.notice(
        f"{name}: kept the largest of {len(sizes):,} components, and dropped "
        f"{counted(graph.node_count - component.node_count, 'node')} and "
        f"{counted(graph.edge_count - component.edge_count, 'edge')}."
    )
    return component, numbers


def _components(graph: Graph) -> Nodes:
    """Each node's component. Those of a directed graph are weak: arcs join both ways."""
    from ....solvers.systems import describe

    if not graph.directed:
        return describe(graph.adjacency).component
    from scipy.sparse import csgraph, csr_array

    indptr, indices, _ = graph.adjacency
    matrix = csr_array((np.ones(len(indices)), indices, indptr), (graph.node_count,) * 2)
    return csgraph.connected_components(matrix, connection="weak")[1]
