"""The edges of a table that is an adjacency matrix, with or without labels."""

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...arrow_arrays import from_numpy, from_strings, to_numpy, validity
from ...errors import InputError
from ...graph.id_values import is_text
from ...observer import Observer
from ..guessing.labels import Labels, find_labels
from ..guessing.samples import as_cells
from ..guessing.shapes import label_position
from ..inputs.blocks import Place, RawTable
from ..inputs.columns import shown
from ..inputs.limits import check_size
from ..inputs.numbers import MISSING, NumberColumn
from ..inputs.options import GraphOptions
from ..text.delimited import TextTable
from .edge_list import EdgeList
from .matrix_edges import tell_two_sides

_NO_EDGE = ["0", "0.0", "false", "False", "FALSE", *MISSING]
_ADVICE = ". If the table is no matrix, drop --format matrix"


class _Cells(NamedTuple):
    """Some cells of a table, each with its row and column."""

    values: pa.Array
    rows: np.ndarray
    columns: np.ndarray


class _Grid:
    """A table whose first row and column are set aside, since they may be labels."""

    def __init__(self, table: RawTable) -> None:
        self.table = table
        self.top: list[str] = []  # with the corner
        self.side: list[str] = []  # with the corner
        self.lines: list[int] = []
        self.numbers = NumberColumn("entry", table.semicolons, _ADVICE)
        self.unit = "line" if isinstance(table, TextTable) else "row"
        self.rows: list[np.ndarray] = [np.empty(0, np.int32)]
        self.columns: list[np.ndarray] = [np.empty(0, np.int32)]

    def add(self, cells: _Cells, lines: np.ndarray) -> None:
        """Keep those cells that are neither zero nor missing. `lines` has the place of each."""
        values = cells.values
        if is_text(values.type):
            kept = ~to_numpy(pc.is_in(values, from_strings(_NO_EDGE).cast(values.type)))
            kept &= validity(values)
            values = pc.replace_substring_regex(values.filter(from_numpy(kept)), "(?i)^true$", "1")
        else:
            kept = validity(values)
            if pa.types.is_floating(values.type) or pa.types.is_integer(values.type):
                kept = kept & (to_numpy(values) != 0) & ~np.isnan(to_numpy(values))
            values = values.filter(from_numpy(kept))
        self.numbers.add(values, Place(self.table.name, self.unit, 0, lines[kept]))
        self.rows.append(cells.rows[kept].astype(np.int32))
        self.columns.append(cells.columns[kept].astype(np.int32))


def dense_edges(table: RawTable, options: GraphOptions, observer: Observer) -> EdgeList:
    """A cell that is zero, empty or NaN is no edge. Nodes with no label count from 0."""
    grid = _read_grid(table, observer)
    if not grid.side:
        return EdgeList(table.name)
    labels = find_labels(grid.top, grid.side, table, options, observer)
    _add_margins(grid, labels)
    weights = grid.numbers.finish(observer)
    rows, columns = np.concatenate(grid.rows), np.concatenate(grid.columns)
    order = np.lexsort((columns, rows))
    order = order[weights[order] != 0]
    place = Place(table.name, grid.unit, 0, np.array(grid.lines)[rows[order]])
    rows, columns = rows[order] - labels.has_top, columns[order] - labels.has_side
    return _labelled_edges(labels, rows, columns, weights[order], place, options, observer)


def _read_grid(table: RawTable, observer: Observer) -> _Grid:
    grid, side = _Grid(table), label_position(table)
    order = [side, *(place for place in range(len(table.names)) if place != side)]
    if table.has_header:
        grid.top, grid.side, grid.lines = [table.names[p] for p in order], [table.names[side]], [0]
    blocks = (
        _text_blocks(table, order, observer)
        if isinstance(table, TextTable)
        else _typed_blocks(table, order, observer)
    )
    for labels, first_row, place, parts in blocks:
        before, lines = len(grid.side), place.all(len(labels))
        grid.top = grid.top or first_row
        grid.side += labels
        grid.lines += lines.tolist()
        for values, rows, columns in parts:
            inner = rows + before > 0
            cells = _Cells(values.filter(from_numpy(inner)), rows[inner] + before, columns[inner])
            grid.add(cells, lines[rows[inner]])
    return grid


_Block = tuple[list[str], list[str], Place, list[_Cells]]
"""Its first column, its first row, its place, and all its cells but those of the first column."""


def _text_blocks(table: TextTable, order: list[int], observer: Observer) -> Iterator[_Block]:
    """All the cells of a chunk at once, as a column at a time is slow for thousands of them."""
    width = len(order)
    for block in table.rows(observer):
        rows, columns = np.divmod(np.arange(len(block.lines) * (width - 1)), max(width - 1, 1))
        values = block.fields.take(from_numpy(block.starts[rows] + columns + 1))
        place = Place.of_lines(table.name, block.lines)
        cells = _Cells(values, rows, columns + 1)
        yield block.column(0).to_pylist(), block.cells(0, width), place, [cells]


def _typed_blocks(table: RawTable, order: list[int], observer: Observer) -> Iterator[_Block]:
    for columns, place in table.read(order, observer):
        rows = np.arange(len(columns[0]))
        parts = [
            _Cells(values, rows, np.full(len(rows), column))
            for column, values in enumerate(columns[1:], 1)
        ]
        first_row = [] if table.has_header else [c for v in columns for c in as_cells(v[:1])]
        yield as_cells(columns[0]), first_row, place, parts


def _add_margins(grid: _Grid, labels: Labels) -> None:
    """The first row and column, where they proved to be no labels."""
    lines = np.array(grid.lines)
    if not labels.has_top:
        columns = np.arange(1, len(grid.top))
        rows = np.zeros_like(columns)
        grid.add(_Cells(from_strings(grid.top[1:]), rows, columns), lines[rows])
    if not labels.has_side:
        rows = np.arange(labels.has_top, len(grid.side))
        cells = _Cells(from_strings(grid.side[labels.has_top :]), rows, np.zeros_like(rows))
        grid.add(cells, lines[rows])


def _labelled_edges(
    labels: Labels,
    rows: np.ndarray,
    columns: np.ndarray,
    weights: np.ndarray,
    place: Place,
    options: GraphOptions,
    observer: Observer,
) -> EdgeList:
    for names in (labels.rows, labels.columns):
        for label, count in Counter(names).most_common(1):
            if count > 1:
                raise InputError(
                    f"{place.name}: {count} rows have the label {shown(label)}. Rename them."
                )
    edges = EdgeList(place.name, labels.bipartite)
    edges.format = "matrix"
    check_size(len(labels.rows) + len(labels.columns), len(rows), place.name)
    if labels.bipartite and not options.bipartite:
        tell_two_sides(place.name, (len(labels.rows), len(labels.columns)), observer)
    left = right = labels.rows
    if labels.bipartite:
        right = labels.columns
    else:
        numbers = {label: n for n, label in enumerate(dict.fromkeys(left + labels.columns))}
        columns = np.array([numbers[label] for label in labels.columns], np.int32)[columns]
        left = right = list(numbers)
    ids = from_strings(left), from_strings(right)
    edges.declare(*ids, untyped=True)
    edges.add_entries(rows, columns, weights, place, ids)
    return edges
