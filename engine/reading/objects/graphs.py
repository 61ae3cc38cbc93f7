"""The edges of any Python object: a graph, a matrix, or a table."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa

from ...errors import InputError
from ...observer import Observer
from ..edges.dense_edges import dense_edges
from ..edges.edge_list import EdgeList
from ..edges.matrix_edges import matrix_edges
from ..edges.table_edges import Extra, holds_matrix, names_columns, refuse_columns, table_edges
from ..guessing.layouts import unnamed_endpoints
from ..guessing.shapes import is_matrix_array, refuse_neighbours_by_key
from ..inputs.blocks import RawTable
from ..inputs.columns import named_pair
from ..inputs.options import GraphOptions
from .networkx_graphs import networkx_edges
from .tables import NAME, library_of, open_object, with_row_labels


def object_edges(
    source: Any,
    options: GraphOptions,
    observer: Observer,
    extra: Extra | None,
    name: str | None = None,
) -> EdgeList:
    """`name` is that of the file which the object came from."""
    libraries = library_of(source)
    if "networkx" in libraries and hasattr(source, "is_multigraph"):
        return networkx_edges(source, "the NetworkX graph", options, observer, extra)
    if options.format in ("adjlist", "sif", "pajek"):
        raise InputError(
            f"The format {options.format} is for files. Give a path or an open file or, for a "
            "dict of neighbours, networkx.Graph(the_dict)."
        )
    if "scipy" in libraries or _is_dense_matrix(source, name or "the array", options, observer):
        refuse_columns("A matrix", options, extra)
        return matrix_edges(source, name or "the matrix", options, observer)
    if "pandas" in libraries and hasattr(source, "columns") and not names_columns(options):
        labelled = with_row_labels(source, options.format == "matrix")
        if labelled and (_is_pivoted(source, options) or holds_matrix(labelled, options, extra)):
            return dense_edges(labelled, options, observer)
    if isinstance(source, Mapping) and "networkx" not in libraries and not names_columns(options):
        refuse_neighbours_by_key(source)
    table = open_object(source, observer, by_row=options.format in ("matrix", "edgelist"))
    table = replace(table, name=name or NAME)
    if table.names and holds_matrix(table, options, extra):
        return dense_edges(table, options, observer)
    chosen = extra is not None or options.unweighted or names_columns(options)
    if not chosen and _has_third_number(table):
        alike = table.types[2] == table.types[1]  # or its type shows that it is no id
        if alike:
            unnamed_endpoints(table, [], options, observer)  # refuses if another reading fits
        (observer.assumed if alike else observer.notice)(
            "Took each row's third value as its weight. weight_col=3 confirms it, and "
            "unweighted=True ignores it."
        )
        options = replace(options, weight_col=3)
    return table_edges([table] if table.names else [], table.name, options, observer, extra)


def _is_pivoted(frame: Any, options: GraphOptions) -> bool:
    """Whether both axes of a frame have a name, as those of `pivot` and `crosstab` do."""
    named = frame.index.name is not None and frame.columns.name is not None
    return named and options.format is None and named_pair(list(map(str, frame.columns))) is None


def _has_third_number(table: RawTable) -> bool:
    if table.has_header or len(table.names) != 3:
        return False
    return pa.types.is_integer(table.types[2]) or pa.types.is_floating(table.types[2])


def _is_dense_matrix(source: Any, name: str, options: GraphOptions, observer: Observer) -> bool:
    if not isinstance(source, np.ndarray) or source.ndim != 2 or source.dtype.kind not in "iufb":
        return False
    if options.format == "matrix":
        return True
    if names_columns(options) or options.format == "edgelist":
        return False
    return is_matrix_array(np.asarray(source), name, options, observer)
