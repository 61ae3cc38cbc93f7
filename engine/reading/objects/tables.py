"""Python objects as tables. The caller's object is only ever read."""

import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import chain
from operator import itemgetter, methodcaller
from typing import Any

import numpy as np
import pyarrow as pa

from ...arrow_arrays import contiguous, from_numpy, from_strings
from ...errors import InputError
from ...observer import SILENT, Observer
from ..guessing.shapes import lies_in_columns
from ..inputs.blocks import (
    BLOCK_ROWS,
    SAMPLE_ROWS,
    Block,
    Place,
    RawTable,
    default_names,
    distinct_names,
)
from ..inputs.columns import shown
from ..inputs.limits import check_column_count

NAME = "the table given"

Columns = dict[str, pa.Array]


def library_of(source: object) -> set[str]:
    """The packages that define an object's class and its bases, found without importing any."""
    return {kind.__module__.partition(".")[0] for kind in type(source).__mro__}


def open_object(source: Any, observer: Observer = SILENT, by_row: bool = False) -> RawTable:
    """Any table, array, or collection of rows or ids. Unless `by_row`, it may be one of columns."""
    libraries = library_of(source)
    if "polars" in libraries and hasattr(source, "collect"):
        source = source.collect()
    elif "dask" in libraries and hasattr(source, "compute"):
        return open_object(source.compute())
    elif "pyarrow" in libraries and hasattr(source, "scanner"):
        source = source.scanner().to_reader()
    if "pandas" in libraries and hasattr(source, "columns"):
        return table_of(_pandas_columns(source))
    if "pandas" in libraries or isinstance(source, pa.Array | pa.ChunkedArray):
        return _of_values(source)
    if "polars" in libraries and not hasattr(source, "columns"):
        return _of_values(pa.chunked_array(source))
    if hasattr(source, "__arrow_c_stream__"):
        try:
            return _of_stream(pa.RecordBatchReader.from_stream(source))
        except (pa.ArrowInvalid, pa.ArrowNotImplementedError) as error:
            raise InputError(
                f"{NAME} holds a type that Arrow cannot read ({error}). Convert or drop its column."
            ) from None
    if "torch" in libraries and hasattr(source, "detach"):
        source = source.detach().cpu().numpy()
    if isinstance(source, np.ndarray):
        source = np.asarray(source)  # a numpy.matrix has rows of two dimensions
    if not by_row and _may_be_columns(source) and lies_in_columns(source, NAME, observer):
        columns = zip(default_names(len(source)), map(_any_column, source), strict=True)
        return table_of(dict(columns), has_header=False)
    if isinstance(source, np.ndarray):
        return _of_array(source)
    if isinstance(source, Mapping) and "networkx" not in libraries:
        return table_of(_mapping_columns(source))
    if isinstance(source, Iterable) and not isinstance(source, bytes) and "scipy" not in libraries:
        rows = sorted(source, key=repr) if isinstance(source, set | frozenset) else list(source)
        return table_of(*row_columns(rows, Place(NAME, "row", 1)))
    raise InputError(
        f"A {type(source).__name__} cannot be read as a table. Give a path, a list of tuples, "
        "a NumPy array, or a pandas, Polars, DuckDB or Arrow table."
    )


def with_row_labels(frame: Any, is_matrix: bool) -> RawTable | None:
    """A pandas frame with its index as a first column, if it has the shape of a matrix."""
    height, width = frame.shape
    may_be = is_matrix or height == width or frame.columns.name is not None
    numeric = all(kind.kind in "iufb" for kind in frame.dtypes)
    counted = "RangeIndex" in str(type(frame.index))
    if not may_be or frame.index.nlevels > 1 or (counted and not numeric) or width == 0:
        return None
    if counted and is_matrix and frame.shape[1] == height + 1:  # the labels are a column already
        return None
    columns = [frame.index, *(frame.iloc[:, position] for position in range(width))]
    names = _names(["", *frame.columns])
    return table_of(dict(zip(names, map(_any_column, columns), strict=True)))


def _may_be_columns(source: Any) -> bool:
    """Two or three flat sequences of one length."""
    if isinstance(source, np.ndarray):
        return source.ndim == 2 and len(source) in (2, 3) and not source.dtype.names
    if not isinstance(source, list | tuple) or len(source) not in (2, 3):
        return False
    flat = all(
        hasattr(part, "__len__")
        and not isinstance(part, str | bytes | Mapping | set | frozenset)
        and not hasattr(part, "_fields")
        and getattr(part, "ndim", 1) == 1
        for part in source
    )
    return flat and len(set(map(len, source))) == 1


def table_of(columns: Columns, has_header: bool = True, name: str = NAME) -> RawTable:
    """Columns in memory as a table."""
    table = pa.Table.from_arrays(list(columns.values()), names=list(columns))
    return _of_stream(table.to_reader(), has_header, name)


def column_of(values: Sequence[Any]) -> pa.Array:
    """Python values as a column. Where Arrow has no type that holds them all, they are text."""
    kinds = set(map(type, values))
    try:
        if kinds == {str}:
            return from_strings(values)
        if kinds in ({int}, {float}):
            return from_numpy(np.array(values, np.int64 if kinds == {int} else np.float64))
        if tuple not in kinds and not (str in kinds and bytes in kinds):
            return contiguous(pa.array(values, from_pandas=True))
    except (pa.ArrowException, OverflowError, TypeError):
        pass
    except UnicodeEncodeError as error:
        raise InputError(f"{shown(error.object)} is not valid Unicode text.") from None
    return (
        column_of([_as_text(value) for value in values])
        if kinds - {str, type(None)}
        else (from_strings(values))
    )


def _as_text(value: Any) -> str | None:
    if value is None or type(value).__name__ == "NAType":
        return None
    if isinstance(value, float | np.floating):
        return None if value != value else str(value).removesuffix(".0")
    return json.dumps(value, default=str) if isinstance(value, list | dict) else str(value)


def row_columns(rows: list[Any], place: Place) -> tuple[Columns, bool]:
    """Rows that are tuples, dicts or lone ids, by column, and whether the columns have names."""
    if not rows:
        return {}, False
    shapes = {kind: _shape(kind) for kind in set(map(type, rows))}
    shape = shapes[type(rows[0])]
    if set(shapes.values()) != {shape}:
        row = next(row for row, value in enumerate(rows) if shapes[type(value)] != shape)
        raise InputError(
            f"{place.at(row)}: {shown(rows[row])} is not {shape}, as the first row is. "
            "Give every row the same form."
        )
    if shape == "an id":
        return {"source": column_of(rows)}, False
    if shape == "a record":
        return _record_columns(rows), True
    width = len(rows[0])
    if set(map(len, rows)) != {width}:
        row = next(row for row, value in enumerate(rows) if len(value) != width)
        raise InputError(
            f"{place.at(row)}: {shown(rows[row])} has {len(rows[row])} values, but the first row "
            f"has {width}. Give every row the same number."
        )
    names = list(getattr(rows[0], "_fields", default_names(width)))
    values = [list(map(itemgetter(position), rows)) for position in range(width)]
    attributes = {}
    if width > 2 and set(map(type, values[-1])) == {dict}:  # NetworkX's edges(data=True)
        attributes = _record_columns(values.pop())
        names[-1:] = attributes
    columns = [*map(column_of, values), *attributes.values()]
    named = hasattr(rows[0], "_fields") or bool(attributes)
    return dict(zip(distinct_names(names), columns, strict=True)), named


def _shape(kind: type) -> str:
    if issubclass(kind, Mapping):
        return "a record"
    return "a list of values" if issubclass(kind, tuple | list | np.ndarray) else "an id"


def _record_columns(records: list[Any]) -> Columns:
    keys = list(dict.fromkeys(chain.from_iterable(records)))
    check_column_count(len(keys), NAME)
    columns = [column_of(list(map(methodcaller("get", key), records))) for key in keys]
    return dict(zip(_names(keys), columns, strict=True))


def _names(labels: Iterable[Any]) -> list[str]:
    return distinct_names([str(label).encode(errors="replace").decode() for label in labels])


def _mapping_columns(source: Mapping[Any, Any]) -> Columns:
    lengths = {
        len(values) if hasattr(values, "__len__") and not isinstance(values, str | dict) else -1
        for values in source.values()
    }
    if len(lengths) > 1 or -1 in lengths:
        raise InputError(
            "A dict is read as a table, so its values must be columns of one length. "
            "For lists of neighbours, pass networkx.Graph(the_dict)."
        )
    return dict(zip(_names(source), map(_any_column, source.values()), strict=True))


def _pandas_columns(frame: Any) -> Columns:
    levels = [name for name in frame.index.names if name is not None and name not in frame.columns]
    columns = [frame.iloc[:, position] for position in range(frame.shape[1])]
    indexes = [frame.index.get_level_values(name) for name in levels]
    # A named index holds endpoints if the columns alone cannot, and otherwise comes last.
    labelled = [*zip(frame.columns, columns, strict=True)]
    position = 0 if len(columns) < 2 else len(columns)
    labelled[position:position] = zip(levels, indexes, strict=True)
    names = _names(label for label, _ in labelled)
    return dict(zip(names, (_any_column(values) for _, values in labelled), strict=True))


def _any_column(values: Any) -> pa.Array:
    if isinstance(values, pa.Array | pa.ChunkedArray):
        return contiguous(values)
    if isinstance(values, np.ndarray) and values.ndim == 1 and values.dtype.kind in "iufb":
        return from_numpy(np.asarray(values, values.dtype.newbyteorder("=")))
    if "pandas" in library_of(values) and values.dtype != object:
        try:
            return contiguous(pa.array(values))
        except (pa.ArrowException, TypeError):
            pass
    return column_of(values.tolist() if hasattr(values, "tolist") else list(values))


def _of_values(values: Any) -> RawTable:
    if "pandas" in library_of(values) and values.dtype == object:
        return open_object(values.tolist())
    column = _any_column(values)
    if pa.types.is_struct(column.type):
        return table_of(
            dict(zip(_names(f.name for f in column.type), column.flatten(), strict=True))
        )
    return table_of({"source": column}, has_header=False)


def _of_array(array: np.ndarray) -> RawTable:
    if array.dtype.names:
        return table_of({name: _any_column(array[name].ravel()) for name in array.dtype.names})
    if array.ndim not in (1, 2):
        raise InputError(f"An array of shape {array.shape} is no table. Give one row to an edge.")
    if array.ndim == 1:
        return open_object(array.tolist()) if array.dtype == object else _of_values(array)
    check_column_count(array.shape[1], NAME)
    names = default_names(array.shape[1])
    return table_of(dict(zip(names, map(_any_column, array.T), strict=True)), has_header=False)


def _of_stream(reader: pa.RecordBatchReader, has_header: bool = True, name: str = NAME) -> RawTable:
    """It can be read only once, but its first rows are kept, so that they can be sampled."""
    held: list[pa.RecordBatch] = []

    def batches() -> Iterator[pa.RecordBatch]:
        yield from list(held)
        rows = sum(map(len, held))
        for batch in reader:
            if rows <= SAMPLE_ROWS:
                held.append(batch)
            rows += len(batch)
            yield batch

    def read(positions: Sequence[int], observer: Observer) -> Iterator[Block]:
        done = 0
        for batch in batches():
            for start in range(0, len(batch), BLOCK_ROWS):
                columns = batch.select(positions).slice(start, BLOCK_ROWS).columns
                yield Block(columns, Place(name, "row", done + start + 1))
            done += len(batch)

    names = distinct_names(reader.schema.names)
    return RawTable(name, names, reader.schema.types, read, has_header)
