"""Formats that list each edge from both ends by definition: matrices and adjacency lists."""

import numpy as np

from ....solvers.records import Flags, Floats, Nodes
from ...graph.edge_sorting import pair_keys, sort_with_weights


def is_mirrored(rows: Nodes, columns: Nodes, weights: Floats | None = None) -> bool:
    """Whether the entries above the diagonal are those below it."""
    upper, lower = rows < columns, rows > columns
    if np.count_nonzero(upper) != np.count_nonzero(lower):
        return False
    above, below = (pair_keys(rows[half], columns[half]) for half in (upper, lower))
    if weights is None:
        return np.array_equal(np.sort(above), np.sort(below))
    upper_half = sort_with_weights(above, weights[upper])
    return all(map(np.array_equal, upper_half, sort_with_weights(below, weights[lower])))


def each_edge_once(rows: Nodes, columns: Nodes, weights: Floats | None) -> Flags | slice:
    """The entries to keep, so that a mirror image is neither summed nor counted as a repeat."""
    return rows <= columns if is_mirrored(rows, columns, weights) else slice(None)
