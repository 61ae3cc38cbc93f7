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
from .edges.components import largest_component
from .edges.dense_edges import dense_edges
from .edges.direction import Direction
from .edges.edge_list import EdgeList
from .edges.graph_rules import NumberedEdges, distinct_edges, number_edges
from .edges.table_edges import Extra, holds_matrix, refuse_columns, table_edges
from .formats.delta import open_delta
from .formats.detection import find_format, reader_of
from .guessing.layouts import drops_size_line, leading_sizes
from .inputs.blocks import Hints, RawTable, without_first_row
from .inputs.columns import are_two_kinds, listed
from .inputs.files import InputFile, input_files, is_file_source, source_name
from .inputs.options import GraphOptions
from .objects.graphs import object_edges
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
    graph.endpoint_names, graph.read_as = edges.endpoint_names, edges.read_as
    return graph


def read_edges(
    source: Any, options: GraphOptions, observer: Observer, extra: Extra | None = None
) -> EdgeList:
    """The edges as the source lists them. Not every format has an `extra` column to give."""
    if not is_file_source(source):
        return object_edges(source, options, observer, extra)
    name = source_name(source)
    if delta := open_delta(source):
        observer.stage(f"Reading {name}")
        return _edges_of_tables([delta], name, options, observer, extra)
    files = input_files(source)
    observer.stage(f"Reading {name}", sum(file.size for file in files))
    format_ = find_format(files[0], options.format, options.encoding) if len(files) == 1 else None
    if format_ is None or format_.table:
        return _table_file_edges(files, name, options, observer, extra)
    if format_.columns:
        edges = reader_of(format_)(files[0], options, observer, extra)
    else:
        refuse_columns(f"{name} is in {format_.name} format, which", options, extra)
        edges = reader_of(format_)(files[0], options, observer)
    edges.format = format_.name
    return edges


def _table_file_edges(
    files: list[InputFile],
    name: str,
    options: GraphOptions,
    observer: Observer,
    extra: Extra | None,
) -> EdgeList:
    chosen = (options.source_col, options.target_col, options.weight_col, extra and extra[0])
    hints = Hints(options.header, tuple(str(column) for column in chosen if column is not None))
    if options.format == "matrix":  # its labels are told from all its rows, not from the first
        hints = replace(hints, is_matrix=True)
    tables = open_tables(files, options.format, options.encoding, hints, observer)
    edges = _edges_of_tables(tables, name, options, observer, extra)
    if len(tables) == 1 and options.header is None and extra is None:
        edges = _without_size_line(edges, tables[0], files[0], options, observer)
    if kind := _SNAP_KIND.search(files[0].head):
        edges.direction = Direction.NONE if kind[1] else Direction.IMPLIED
    promised = _SNAP_COUNT.search(files[0].head)
    if promised and edges.rows < int(promised[1]):
        observer.assumed(
            f"{name} has {edges.rows:,} rows, but its comments promise {int(promised[1]):,} "
            "edges. It may be truncated."
        )
    return edges


def _edges_of_tables(
    tables: list[RawTable],
    name: str,
    options: GraphOptions,
    observer: Observer,
    extra: Extra | None,
) -> EdgeList:
    if not (tables and holds_matrix(tables[0], options, extra)):
        return table_edges(tables, name, options, observer, extra)
    if len(tables) > 1:
        raise InputError(f"{name} has {len(tables)} files, but a matrix must be one. Join them.")
    return dense_edges(tables[0], options, observer)


def _without_size_line(
    edges: EdgeList, table: RawTable, file: InputFile, options: GraphOptions, observer: Observer
) -> EdgeList:
    """A first row that counts the nodes and the other rows is no edge."""
    sizes = None if edges.format == "matrix" else leading_sizes(table, edges.rows)
    if sizes is None:
        return edges
    rest = table_edges([without_first_row(table)], edges.name, options, SILENT)
    ends = rest.first, rest.second
    if any(column.has_text or column.high > sizes.nodes for column in ends):
        return edges
    following = [column.blocks[0][0].as_py() for column in ends]
    return rest if drops_size_line(sizes, following, file.suffix, edges.at(0), observer) else edges


def _point_out_two_kinds(edges: EdgeList, numbered: NumberedEdges, observer: Observer) -> None:
    """Users and items that share an id are one node, unless the graph is read as bipartite."""
    if edges.bipartite or edges.endpoint_names is None or not are_two_kinds(edges.endpoint_names):
        return
    is_first = np.zeros(len(numbered.ids), np.bool_)
    is_first[numbered.first] = True
    if is_first[numbered.second].any():
        observer.assumed(
            f"{edges.name}: an id that is in both of {listed(edges.endpoint_names)} was taken as "
            "one node. If they are different kinds of thing, give --bipartite."
        )
