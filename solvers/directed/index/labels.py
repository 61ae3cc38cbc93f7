"""Labels: where walks from a node first meet the core, or last left it on their way to the node.

A label holds only its entries that are not zero. A node whose walks all pass one later node shares
that node's label, and has a scale of its own.
"""

from typing import NamedTuple

import numpy as np

from ...compiled import kernel, wide
from ...index.forest import Forest, Positions
from ...records import Floats, Nodes, Offsets
from .factor import Triangle, span


class Labels(NamedTuple):
    """By position: scale × values[start : start + length], at the same `columns` of the core."""

    start: Offsets
    length: Nodes
    scale: Floats
    columns: Positions  # from the core's first position
    values: Floats


def no_labels() -> Labels:
    return _room(0, 0)


def make_labels(forest: Forest, triangle: Triangle, room: int) -> Labels | None:
    """None if the eliminated nodes' labels need more than `room` entries."""
    size = forest.nodes.size
    labels = _room(size, size - forest.eliminated + room)  # what is never written takes no memory
    if (filled := _fill(forest, triangle, labels)) < 0:
        return None
    return labels._replace(columns=labels.columns[:filled], values=labels.values[:filled])


def _room(size: int, entries: int) -> Labels:
    by_position = np.zeros(size, np.int64), np.zeros(size, np.int32), np.ones(size)
    return Labels(*by_position, np.empty(entries, np.uint32), np.empty(entries))


@kernel
def _fill(forest: Forest, triangle: Triangle, labels: Labels) -> int:
    """From the roots down, by sums of non-negative terms. Returns the entries, or −1 if full."""
    start, length, scale, columns, values = labels
    first, filled = forest.eliminated, start.size - forest.eliminated
    for at in range(filled):
        start[first + at], length[first + at], columns[at], values[at] = at, 1, at, 1.0
    sums = np.zeros(filled)
    border, border_of = np.empty(forest.width, np.uint32), -1
    for row in range(first - 1, -1, -1):
        count = 0
        for entry in span(triangle.indptr[row], triangle.indptr[row + 1]):
            above = triangle.columns[entry]
            if length[above] and triangle.values[entry] > 0:
                start[row], length[row] = start[above], length[above]
                scale[row], count = triangle.values[entry] * scale[above], count + 1
        if count < 2:
            continue
        for entry in span(triangle.indptr[row], triangle.indptr[row + 1]):
            above = triangle.columns[entry]
            share = triangle.values[entry] * scale[above]
            for at in span(start[above], start[above] + (length[above] if share > 0 else 0)):
                sums[columns[at]] += share * values[at]
        root = wide(forest.root[row])
        size = forest.indptr[root + 1] - forest.indptr[root]
        if border_of != root:
            _sort_border(forest, root, border)
            border_of = root
        start[row], scale[row] = filled, 1.0
        for at in range(size):
            if sums[border[at]] != 0:
                if filled == values.size:
                    return -1
                columns[filled], values[filled] = border[at], sums[border[at]]
                sums[border[at]] = 0.0
                filled += 1
        length[row] = filled - start[row]
    return filled


@kernel
def _sort_border(forest: Forest, root: int, border: Positions) -> None:
    """In rising order, so that a pair reads each row of the core's inverse from left to right."""
    for count in range(forest.indptr[root + 1] - forest.indptr[root]):
        column, at = forest.columns[forest.indptr[root] + count] - forest.eliminated, count
        while at and border[at - 1] > column:
            border[at] = border[at - 1]
            at -= 1
        border[at] = column
