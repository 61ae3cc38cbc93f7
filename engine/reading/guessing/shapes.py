"""Whether a table or an array lists edges at all, or is a matrix or lists of neighbours."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ...errors import InputError
from ...observer import Observer
from ..inputs.blocks import RawTable
from ..inputs.columns import folded, is_index_name
from ..inputs.options import GraphOptions
from ..text.delimited import TextTable
from .samples import Column, Reading, Sample, as_edges, sample_of, undecided

_AS_MATRIX = Reading("an adjacency matrix, with a node to each row and column", "--format matrix")
_AS_LISTS = Reading("a node and then its neighbours on each line", "--format adjlist")
_NUMBERS = re.compile(r"\[?\d+([,;|] ?\d+| \d+)+\]?")


def label_position(table: RawTable) -> int:
    """Where a matrix would have the labels of its rows. Parquet keeps pandas' index last."""
    kinds, last = list(map(str, table.types)), len(table.names) - 1
    worded = ["string" in kind for kind in kinds]
    indexed = table.names[last].startswith("__index_level_") or worded == [False] * last + [True]
    return last if indexed else 0


def is_labelled_matrix(table: RawTable) -> bool:
    """Whether one column holds the names of the others, and those hold numbers."""
    if not table.has_header or len(table.names) < 3:
        return False
    side = label_position(table)
    if len(table.names) == 3 and not is_index_name(table.names[side]):
        return False
    others = [place for place in range(len(table.names)) if place != side]
    names = {table.names[place] for place in others}
    (labels,), rows, whole = sample_of(table, [side], len(names))
    if not (whole or rows < len(names)) or (whole and rows != len(names)) or not labels.is_unique:
        return False
    if not all(
        label in names or f"V{label}" in names or f"X{label}" in names for label in labels.cells
    ):
        return False
    values = _numbers(sample_of(table, others, len(names)).columns)
    numbered = names == set(map(str, range(len(names)))) or "V1" in names  # as any frame may be
    if values is None:  # a bad entry, which the reader of matrices will place
        return not numbered and rows > 2
    return not numbered or _is_like_a_matrix(values, square=True)


def refuse_other_shapes(table: RawTable, sample: Sample, usable: list[Column]) -> None:
    """Refuse what may be a matrix without matching labels, or lists of neighbours."""
    readings = [_AS_MATRIX] * any(_names_columns(column, table) for column in sample.columns)
    indexed = len(usable) < len(sample.columns)
    for columns in (usable, usable[1:]):  # the first may hold labels
        width = len(table.names) - (len(sample.columns) - len(columns))
        topped = not table.has_header and usable[0].numbers is None and columns is not usable
        values = _numbers(columns)
        if (
            values is None
            or width < 3
            or not (columns is usable or _are_labels(usable[0], indexed))
        ):
            continue
        plain = usable[0].is_text or (sample.whole and sample.rows == 3)
        if width == 3 and columns is not usable and not plain:
            continue
        square = sample.whole and sample.rows == width
        if _is_like_a_matrix(values, square) or (topped and _is_like_a_matrix(values[1:], False)):
            readings = [_AS_MATRIX]
    if isinstance(table, TextTable) and _are_neighbours(usable, sample):
        readings.append(_AS_LISTS)
    if readings:
        doubt = "its other columns are much like the first two"
        raise undecided(table.name, doubt, *readings, as_edges(*usable[:2]))


def refuse_lists_in_cells(table: RawTable) -> None:
    """Refuse two columns of which the second holds several numbers, as `7<tab>2,3,5` does."""
    first, second = sample_of(table, rows=50).columns[:2]
    listing = sum(bool(_NUMBERS.fullmatch(cell)) for cell in second.cells)
    if first.cells and first.is_whole and first.is_unique and 2 * listing >= len(first.cells):
        doubt = "its second column holds lists of numbers"
        raise undecided(table.name, doubt, _AS_LISTS, as_edges(first, second))


def refuse_neighbours_by_key(source: Mapping[Any, Any]) -> None:
    """Refuse a dict whose values list its own keys. If all are as long, it is a table too."""
    keys = set(map(str, source))
    lists = [values for values in source.values() if isinstance(values, list | tuple | set)]
    if len(lists) > 2 and all(str(value) in keys for values in lists for value in values):
        raise InputError(
            "This dict lists the neighbours of each key, but a dict is read as a table of "
            "columns. Pass networkx.Graph(the_dict), or networkx.DiGraph(the_dict) for arcs."
        )


def is_matrix_array(
    array: np.ndarray, name: str, options: GraphOptions, observer: Observer
) -> bool:
    """Whether an array of numbers is a matrix, as opposed to edges in its rows or columns."""
    rows, width = array.shape
    if rows == width == 2 and not array.diagonal().any():
        observer.assumed(f"{name}: took its rows as two edges. For a matrix, give --format matrix.")
    zeros = array[:4096, :40] == 0
    sparse = options.bipartite and zeros.any(axis=1).all() and zeros.mean() >= 0.3  # as ratings are
    if width <= 2 or (rows <= 2 and not (sparse and (np.diff(array[0]) < 0).any())):
        return False
    alike = _is_like_a_matrix(np.nan_to_num(array[:4096, :40].astype(np.float64)), rows == width)
    alike |= bool(sparse and zeros[:, 2:].any())
    as_rows = "--source-col 1 --target-col 2 (and --weight-col 3 for weights)"
    if rows == width == 3 and np.array_equal(array, array.T) and not array.diagonal().any():
        return True
    if rows == width > 3:
        if not alike:
            observer.assumed(f"{name}: read as a matrix. For an edge to a row, give {as_rows}.")
        return True
    if not alike and (width < 5 or rows >= 2 * width):
        return False
    if options.bipartite and alike and width > 4 and rows > 2:
        return True
    if (options.bipartite and width > 3 and rows > 2) or (options.directed and rows == width):
        observer.assumed(f"{name}: read as a matrix. For an edge to a row, give {as_rows}.")
        return True
    doubt = f"it is {rows:,} × {width:,} and its columns are much alike"
    raise undecided(name, doubt, _AS_MATRIX, Reading("a list of edges", as_rows))


def lies_in_columns(parts: Sequence[Any], name: str, observer: Observer) -> bool:
    """Whether two or three sequences of one length are columns, as sources and targets are."""
    count, length = len(parts), len(parts[0])
    arrays = not any(isinstance(part, list | tuple) for part in parts)
    if isinstance(parts, np.ndarray):
        columns = count == 2 and length > 3
        sure = columns or count != 2 or length < 3
    elif arrays:
        columns = isinstance(parts, tuple) or length > 3
        sure = length != count and length not in (2, 3)
        sure |= isinstance(parts, tuple) and length == 3 and count == 2
    else:
        plain = all(len(set(map(type, part[:50]))) == 1 for part in parts)
        longest_row = (
            4 if (isinstance(parts, list) and isinstance(parts[0], tuple)) or count == 3 else 3
        )
        columns = plain and length > longest_row
        usual = isinstance(parts, list) and isinstance(parts[0], tuple) and not columns
        sure = usual or not plain or length < 3 or (count == 3 and not columns) or length > 8
    if not sure:
        taken, other = ("columns", "rows") if columns else ("rows", "columns")
        observer.assumed(
            f"{name}: took its {count} sequences of {length} values as {taken}, though they may "
            f"be {other}. To be certain, pass a dict of columns, such as "
            "{'source': ..., 'target': ...}."
        )
    return columns


def _is_like_a_matrix(values: np.ndarray, square: bool) -> bool:
    """Whether the first two columns are more like the others than like ids. Missing is zero."""
    rows, width = values.shape
    if rows < 2:
        return False
    ends, rest = values[:, :2], values[:, 2:]
    fractions = (ends != ends.round()).any(axis=0)
    if square:
        corner = values[: min(rows, width), : min(rows, width)]
        symmetric = width > 3 and np.array_equal(corner, corner.T)
        binary = width > 2 and np.isin(values, (0, 1)).all()
        if width > 5 or fractions.any() or symmetric or binary or not corner.diagonal().any():
            return True
    if width < 3 or (width == 3 and rows < 4):
        return False
    repeats = 1 - len(np.unique(ends, axis=0)) / rows
    zeros = (
        (ends == 0).mean() >= 0.25 and (ends == 0).any(axis=0).all() and (rest == 0).mean() >= 0.1
    )
    if width == 3:
        return bool(zeros and repeats > 0)
    scale, others = set(ends.ravel().tolist()), set(rest.ravel().tolist())
    one_scale = len(scale | others) <= 12 and 2 * len(scale & others) >= len(scale | others)
    tops = values.max(axis=0)
    one_range = width > 4 and rows > 3 and 2 * tops.min() >= tops.max()
    return bool(
        zeros or fractions.all() or one_range or (one_scale and (width > 4 or repeats >= 0.25))
    )


def _names_columns(column: Column, table: RawTable) -> bool:
    """Whether most of a column's values are the names of columns, as a matrix's labels are."""
    names = set(map(folded, table.names)) if table.has_header and column.is_text else set()
    shared = len(names.intersection(map(folded, column.values)))
    return shared > 2 and 2 * shared > max(len(column.cells), len(names))


def _are_labels(column: Column, indexed: bool) -> bool:
    return not indexed and column.is_unique and (column.is_text or column.is_whole)


def _are_neighbours(columns: list[Column], sample: Sample) -> bool:
    """Whether each row starts with a new node, and goes on with other nodes, none twice."""
    nodes, rest = columns[0], columns[1:]
    if not (nodes.is_unique and all(column.may_hold_ids for column in columns)):
        return False
    lists = list(zip(*(column.cells for column in rest), strict=True))
    if sample.rows < 4 or sum(len(set(row)) < len(row) for row in lists) > sample.rows // 10:
        return False
    arcs = {(node, other) for node, row in zip(nodes.cells, lists, strict=True) for other in row}
    if all((other, node) in arcs for node, other in arcs):
        return True
    if len(rest) < 3:
        return False
    if all(column.values <= nodes.values for column in rest):
        return True
    values = _numbers(rest)
    return nodes.counts_up and values is not None and 4 * values.max(0).min() >= values.max()


def _numbers(columns: list[Column]) -> np.ndarray | None:
    numbers = [column.numbers for column in columns if column.numbers is not None]
    return np.nan_to_num(np.column_stack(numbers)) if 0 < len(numbers) == len(columns) else None
