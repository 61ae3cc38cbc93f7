"""The order of elimination: minimum degree, then perhaps dissection, and always the hubs last."""

import math

import numpy as np

from ..records import Adjacency, Flags, Structure
from .minimum_degree import minimum_degree
from .tree import Tree, grow_tree

PIECE_SIZES = {0: 6500.0, 64: 1800.0, 256: 700.0}
"""The ways to dissect, best first, and the nominal nanoseconds of each for a node."""

_READ_COST = 4.0  # nominal nanoseconds, for an entry that minimum degree reads
_MESH_READS = 20  # for each entry of the graph: no mesh needs more


def least_order_cost(adjacency: Adjacency) -> float:
    """Nominal nanoseconds for `first_tree` on a mesh. Other graphs cost more."""
    return 1e5 + 250.0 * adjacency.indptr.size + 15.0 * adjacency.indices.size


def first_tree(
    adjacency: Adjacency, structure: Structure, budget: float = math.inf, grace: float = math.inf
) -> Tree | None:
    """The tree by minimum degree, or None if the search gives up.

    It does so once it has cost `budget`, or `grace` more than on a mesh, in nominal nanoseconds.
    """
    last = _postponed(adjacency, structure)
    pace = _MESH_READS * (adjacency.indices.size / max(last.size, 1) + 2)
    order = minimum_degree(adjacency, last, budget / _READ_COST, grace / _READ_COST, pace)
    return None if order is None else _completed(adjacency, structure, order, last)


def dissected_tree(adjacency: Adjacency, structure: Structure, tree: Tree, piece_size: int) -> Tree:
    from .dissection import dissect

    last = _postponed(adjacency, structure)
    return _completed(adjacency, structure, dissect(adjacency, tree, last, piece_size), last)


def _postponed(adjacency: Adjacency, structure: Structure) -> Flags:
    """The hubs, which are the ground, and nodes whose long rows would slow the search."""
    lengths = np.diff(adjacency.indptr)
    last = lengths > 10 * math.sqrt(lengths.size)
    last[structure.hub] = True
    return last


def _completed(adjacency: Adjacency, structure: Structure, order: np.ndarray, last: Flags) -> Tree:
    dense = last.copy()
    dense[structure.hub] = False
    order = np.concatenate([order, np.flatnonzero(dense), structure.hub], dtype=np.int32)
    return grow_tree(adjacency, order, order.size)
