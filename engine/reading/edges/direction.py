"""Direction: what an input says of it, and when a user must hear that it was dropped."""

from enum import Enum, auto

import numpy as np

from ....solvers.records import Floats, Nodes
from ...graph.edge_sorting import pair_keys, run_starts, sort_with_weights

_SAMPLE_BITS = 15
_CACHED_ROWS = 1 << 16  # so few that temporary arrays stay in the processor's cache


class Direction(Enum):
    """What an input says about its rows."""

    UNSTATED = auto()  # a plain list
    IMPLIED = auto()  # a list whose comments or column names speak of arcs
    DECLARED = auto()  # the format says that they are arcs
    ASYMMETRIC = auto()  # entries of a matrix that differs from its transpose
    NONE = auto()  # edges, each of which is two arcs in a directed graph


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


def sign_of_direction(
    direction: Direction, first: Nodes, second: Nodes, edges: int, repeats: int
) -> str | None:
    """Why rows that were merged into so many edges seem to be arcs, if they do.

    An undirected graph is listed with every edge once, or with every edge both ways. A list that
    does neither has a direction.
    """
    if direction is Direction.DECLARED:
        return "is directed"
    if direction is Direction.ASYMMETRIC:
        return "is not symmetric"
    if direction is Direction.NONE:
        return None
    both_ways, one_way = _ways(first, second) if repeats else (False, False)
    one_way |= edges > repeats
    if one_way and both_ways:
        return "lists some edges both ways and others one way"
    return "seems to be directed" if one_way and direction is Direction.IMPLIED else None


def _ways(first: Nodes, second: Nodes) -> tuple[bool, bool]:
    """Whether any edge is listed both ways, and any one way. Of many, those of some nodes."""
    if spare_bits := (len(first) >> _SAMPLE_BITS).bit_length():
        pieces = []
        for start in range(0, len(first), _CACHED_ROWS):
            lower = np.minimum(*(ends[start : start + _CACHED_ROWS] for ends in (first, second)))
            lower &= (1 << spare_bits) - 1
            pieces.append(start + np.flatnonzero(lower == 0))
        sampled = np.concatenate(pieces)
        first, second = first[sampled], second[sampled]
    keys = pair_keys(first, second)
    up, down = np.sort(keys[first < second]), np.sort(keys[first > second])
    up, down = up[run_starts(up)], down[run_starts(down)]
    shared = len(np.intersect1d(up, down, assume_unique=True))
    return shared > 0, 2 * shared < len(up) + len(down)
