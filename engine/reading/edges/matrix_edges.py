"""The edges of an adjacency matrix whose nodes are numbered."""

from typing import Any

import numpy as np

from ...errors import InputError
from ...observer import Observer
from ..inputs.blocks import Place
from ..inputs.limits import check_size
from ..inputs.options import GraphOptions
from .edge_list import EdgeList


def matrix_edges(matrix: Any, name: str, options: GraphOptions, observer: Observer) -> EdgeList:
    """A SciPy or NumPy array. Nodes count from 0, and entries that repeat add up, as in SciPy."""
    from scipy import sparse

    if len(getattr(matrix, "shape", ())) != 2 or matrix.dtype.kind not in "iufb":
        raise InputError(f"{name} must have two dimensions and real entries. Convert it first.")
    edges = numbered_nodes(matrix.shape, 0, name, options, observer)
    entries = sparse.coo_array(matrix if sparse.issparse(matrix) else matrix.astype(np.float64))
    entries = sparse.csr_array(entries.astype(np.float64))
    entries.eliminate_zeros()  # a stored zero is no entry, and so no length of zero
    add_entries(edges, entries.tocoo(), 0, Place(name, "stored entry", 1))
    return edges


def numbered_nodes(
    shape: tuple[int, int], first_id: int, name: str, options: GraphOptions, observer: Observer
) -> EdgeList:
    """The nodes of a matrix of this shape, with no edge yet."""
    rows, columns = shape
    edges = EdgeList(name, options.bipartite or rows != columns)
    edges.format = "matrix"
    check_size(rows + columns * edges.bipartite, 0, name)
    if edges.bipartite and not options.bipartite:
        tell_two_sides(name, shape, observer)
    edges.declare_numbered(first_id, rows, columns)
    return edges


def tell_two_sides(name: str, shape: tuple[int, int], observer: Observer) -> None:
    observer.notice(
        f"{name} is {shape[0]:,} × {shape[1]:,}, so it was read as bipartite: rows and columns "
        "are different nodes."
    )


def add_entries(edges: EdgeList, entries: Any, first_id: int, place: Place) -> None:
    """Take a SciPy matrix in coordinate form."""
    rows, columns = (np.asarray(index, np.int32) + np.int32(first_id) for index in entries.coords)
    edges.add_entries(rows, columns, np.asarray(entries.data, np.float64), place)
