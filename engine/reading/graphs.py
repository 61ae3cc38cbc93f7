"""Any file or Python object, read as a graph."""

import re
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa

from ..errors import InputError
from ..graph.edge_sorting import adjacency_of
from ..graph.graph import Graph
from ..observer import SILENT, Observer
from .edges.direction import Direction
from .edges.edge_list import EdgeList
from .edges.graph_rules import NumberedEdges, distinct_edges, largest_component, number_edges
from .edges.table_edges import Extra, table_edges
from .formats.detection import find_format
from .formats.objects import library_of, open_object
from .inputs.blocks import Hints
from .inputs.columns import are_two_kinds, listed
from .inputs.files import InputFile, input_files, is_file_source, source_name
from .inputs.options import TABLE_FORMATS, GraphOptions
from .sources import open_tables

_SNAP_COUNT = re.compile(rb"(?m)^# Nodes: \d+ Edges: (\d{1,18})")
_SNAP_KIND = re.compile(rb"(?im)^# (un)?directed graph")


def read_graph(source: Any, options: GraphOptions, observer: Observer = SILENT) -> Graph:
    """The graph in a file, folder, glob, address, pipe or Python object."""
    edges = read_edges(source, options, observer)
    observer.stage("Numbering nodes")
    numbered = number_edges(edges, options, observer)
    _point_out_two_kinds(edges, numbered, observer)
    pa.default_memory_pool().release_unused()
    observer.stage("Sorting edges")
    ids, arcs, distinct = numbered.ids, numbered.are_arcs, distinct_edges(numbered, observer)
    del numbered  # the rows are not needed beside the matrix
    edges.weights = None
    graph = Graph(adjacency_of(*distinct, len(ids), arcs), ids, options.directed)
    del distinct
    if options.largest_component:
        graph, _ = largest_component(graph, edges.name, observer)
    graph.endpoint_names = edges.endpoint_names
    return graph


def read_edges(
    source: Any, options: GraphOptions, observer: Observer, extra: Extra | None = None
) -> EdgeList:
    """The edges as the source lists them. Only tables and KONECT files have an `extra` column."""
    if not is_file_source(source):
        return _object_edges(source, options, observer, extra)
    name, files = source_name(source), input_files(source)
    observer.stage(f"Reading {name}", sum(file.size for file in files))
    format_ = find_format(files[0], options.format, options.encoding) if len(files) == 1 else None
    if format_ == "konect":
        from .formats.konect import konect_edges

        return konect_edges(files[0], options, observer, extra)
    if format_ == "npz":
        from .formats.matrices import load_numpy_file

        return _object_edges(load_numpy_file(files[0]), options, observer, extra, name)
    if format_ is not None and format_ not in TABLE_FORMATS:
        _refuse_extra(extra, name)
        return _graph_file_edges(files[0], format_, options, observer)
    chosen = (options.source_col, options.target_col, options.weight_col, extra and extra[0])
    hints = Hints(options.header, tuple(str(column) for column in chosen if column is not None))
    tables = open_tables(files, options.format, options.encoding, hints, observer)
    edges = table_edges(tables, name, options, observer, extra)
    if kind := _SNAP_KIND.search(files[0].head):
        edges.direction = Direction.NONE if kind[1] else Direction.IMPLIED
    promised = _SNAP_COUNT.search(files[0].head)
    if promised and edges.rows < int(promised[1]):
        observer.notice(
            f"{name} has {edges.rows:,} rows, but its comments promise {int(promised[1]):,} "
            "edges. It may be truncated."
        )
    return edges


def _point_out_two_kinds(edges: EdgeList, numbered: NumberedEdges, observer: Observer) -> None:
    """Users and items that share an id are one node, unless the graph is read as bipartite."""
    if edges.bipartite or edges.endpoint_names is None or not are_two_kinds(edges.endpoint_names):
        return
    is_first = np.zeros(len(numbered.ids), np.bool_)
    is_first[numbered.first] = True
    if is_first[numbered.second].any():
        observer.notice(
            f"{edges.name}: an id that is in both of {listed(edges.endpoint_names)} was taken as "
            "one node. If they are different kinds of thing, give --bipartite."
        )


def _graph_file_edges(
    file: InputFile, format_: str, options: GraphOptions, observer: Observer
) -> EdgeList:
    if format_ in ("graphml", "gml", "gexf"):
        from .formats.networkx_graphs import markup_edges

        return markup_edges(file, format_, options, observer)
    _refuse_columns(options, f"{file.name} is in {format_} format, which")
    if format_ in ("metis", "gr"):
        from .formats.dimacs import metis_edges, shortest_path_edges

        return (metis_edges if format_ == "metis" else shortest_path_edges)(file, options, observer)
    from .formats.matrices import matrix_market_edges

    return matrix_market_edges(file, options, observer)


def _object_edges(
    source: Any,
    options: GraphOptions,
    observer: Observer,
    extra: Extra | None,
    name: str | None = None,
) -> EdgeList:
    libraries = library_of(source)
    if "networkx" in libraries and hasattr(source, "is_multigraph"):
        from .formats.networkx_graphs import networkx_edges

        return networkx_edges(source, "the NetworkX graph", options, observer, extra)
    if "scipy" in libraries or _is_dense_matrix(source, options):
        from .formats.matrices import matrix_edges

        _refuse_extra(extra, "the matrix")
        _refuse_columns(options, "A matrix")
        return matrix_edges(source, name or "the matrix", options, observer)
    table = open_object(source)
    if not table.has_header and len(table.names) == 3 and extra is None:
        kind = table.types[2]
        numeric = pa.types.is_integer(kind) or pa.types.is_floating(kind)
        if numeric and not (options.unweighted or _names_columns(options)):
            observer.notice("Took each row's third value as its weight. See unweighted=True.")
            options = replace(options, weight_col=3)
    return table_edges([table] if table.names else [], name or table.name, options, observer, extra)


def _is_dense_matrix(source: Any, options: GraphOptions) -> bool:
    """A square array. One of 3 × 3 may be three weighted edges, unless it is symmetric."""
    if not isinstance(source, np.ndarray) or source.ndim != 2 or _names_columns(options):
        return False
    if source.dtype.kind not in "iufb" or source.shape[0] != source.shape[1] or len(source) < 3:
        return False
    return len(source) > 3 or (np.array_equal(source, source.T) and not source.diagonal().any())


def _names_columns(options: GraphOptions) -> bool:
    return (options.source_col, options.target_col, options.weight_col) != (None, None, None)


def _refuse_columns(options: GraphOptions, subject: str) -> None:
    if _names_columns(options):
        raise InputError(
            f"{subject} has no named columns, and its own weights are used. "
            "Drop --source-col, --target-col and --weight-col."
        )


def _refuse_extra(extra: Extra | None, name: str) -> None:
    if extra is not None:
        raise InputError(f"{name} has no columns for --time-col to name. Give a table of edges.")
