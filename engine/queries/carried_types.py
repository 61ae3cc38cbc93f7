"""The types in which the queries' columns are carried into the result.

A type stays as it was given, unless some part of the result could not be read back in it. That
depends on all the rows, since a part may hold rows of any of the files.
"""

from collections.abc import Container, Iterable

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..arrow_arrays import contiguous, from_numpy
from ..arrow_types import map_leaves, without_views
from ..storage.pandas_notes import noted_fields

Categories = dict[str, pa.Array]
"""The distinct values of each column whose codes have fewer than 32 bits."""

_INTERVAL = pa.struct([(name, pa.uint32()) for name in ("months", "days", "milliseconds")])
_is_coded = pa.types.is_dictionary


class CarriedTypes:
    """`written` is the schema that the rows had at first, if reading them dropped its notes.

    `intervals` names the columns that hold Parquet's INTERVAL, which pyarrow reads as raw bytes
    and cannot write.
    """

    def __init__(
        self, schema: pa.Schema, written: pa.Schema | None = None, intervals: Container[str] = ()
    ) -> None:
        self._fields = noted_fields(schema)
        self._intervals = intervals
        self._categories: Categories = {}
        self._outgrown: set[str] = set()
        notes = {(f.name, f.type): f.metadata for f in (noted_fields(written) if written else ())}
        for place, field in enumerate(self._fields):
            if (note := notes.get((field.name, field.type))) and not _is_coded(field.type):
                self._fields[place] = field.with_metadata(note)

    def see_schema(self, schema: pa.Schema) -> None:
        """Polars lists an Enum's values in its field, and cannot read one that has others."""
        for place, (field, other) in enumerate(zip(self._fields, schema, strict=True)):
            if _is_coded(field.type) and field.metadata != other.metadata:
                self._fields[place] = field.remove_metadata()
                self._outgrown.add(field.name)

    def see_categories(self, categories: Categories) -> None:
        _merge(self._categories, {n: v for n, v in categories.items() if n not in self._outgrown})
        for field in self._fields:
            values = self._categories.get(field.name)
            if values is not None and len(values) > _most_categories(field.type):
                self._outgrown.add(field.name)
                del self._categories[field.name]

    def schema(self) -> pa.Schema:
        return pa.schema(map(self._carried, self._fields))

    def _carried(self, field: pa.Field) -> pa.Field:
        if field.name in self._intervals and field.type == pa.binary(12):
            return field.with_type(_INTERVAL)
        kind = without_views(field.type)
        if field.name in self._outgrown or not _is_coded(kind):
            kind = map_leaves(kind, with_wide_codes)
        return field if kind == field.type else field.with_type(kind)


def carry(table: pa.Table, schema: pa.Schema) -> pa.Table:
    columns = list(map(_as_type, table.columns, schema.types))
    return pa.Table.from_arrays(columns, schema=schema)


def _as_type(column: pa.ChunkedArray, kind: pa.DataType) -> pa.ChunkedArray | pa.Array:
    if column.type == kind:
        return column
    if kind != _INTERVAL:
        return column.cast(kind)
    raw = contiguous(column)
    counts = np.frombuffer(raw.buffers()[1], "<u4", 3 * len(raw), 12 * raw.offset).reshape(-1, 3)
    return pa.StructArray.from_arrays(list(map(from_numpy, counts.T)), None, kind, raw.is_null())


def narrow_columns(schema: pa.Schema) -> list[str]:
    return [field.name for field in schema if _is_narrow(field.type)]


def categories_of(batches: Iterable[pa.RecordBatch]) -> Categories:
    found: Categories = {}
    for batch in batches:
        columns = zip(batch.schema.names, batch.columns, strict=True)
        _merge(found, {name: c.dictionary for name, c in columns if _is_narrow(c.type)})
    return found


def with_wide_codes(kind: pa.DataType) -> pa.DataType:
    return pa.dictionary(pa.int32(), kind.value_type, kind.ordered) if _is_narrow(kind) else kind


def _is_narrow(kind: pa.DataType) -> bool:
    return _is_coded(kind) and kind.index_type.bit_width < 32


def _most_categories(kind: pa.DataType) -> int:
    return 2 ** (kind.index_type.bit_width - pa.types.is_signed_integer(kind.index_type)) - 1


def _merge(found: Categories, more: Categories) -> None:
    for name, values in more.items():
        if name not in found:
            found[name] = values
        elif not values.equals(found[name]):
            both = pa.concat_arrays([found[name], values])
            try:
                found[name] = pc.unique(both)
            except pa.ArrowNotImplementedError:  # such as intervals: counting twice is safe
                found[name] = both
