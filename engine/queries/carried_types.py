"""The types in which the queries' columns are carried into the result.

A type stays as it was given, unless some part of the result could not be read back in it. That
depends on all the rows, since a part may hold rows of any of the files.
"""

from collections.abc import Iterable

import pyarrow as pa
import pyarrow.compute as pc

from ..arrow_types import map_leaves, without_views
from ..storage.pandas_notes import noted_fields

Categories = dict[str, pa.Array]
"""The distinct values of each column whose codes have fewer than 32 bits."""


class CarriedTypes:
    """`written` is the schema that the rows had in their file, if reading dropped its notes."""

    def __init__(self, schema: pa.Schema, written: pa.Schema | None = None) -> None:
        self._fields = noted_fields(schema)
        self._categories: Categories = {}
        self._outgrown: set[str] = set()
        for source in noted_fields(written) if written else ():
            for place, field in enumerate(self._fields):
                is_same = (field.name, field.type) == (source.name, source.type)
                if is_same and source.metadata and not pa.types.is_dictionary(field.type):
                    self._fields[place] = field.with_metadata(source.metadata)

    def see_schema(self, schema: pa.Schema) -> None:
        """Polars lists an Enum's values in its field, and cannot read one that has others."""
        for place, (field, other) in enumerate(zip(self._fields, schema, strict=True)):
            if pa.types.is_dictionary(field.type) and field.metadata != other.metadata:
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
        kind = without_views(field.type)
        if field.name in self._outgrown or not pa.types.is_dictionary(kind):
            kind = map_leaves(kind, with_wide_codes)
        return field if kind == field.type else field.with_type(kind)


def carry(table: pa.Table, schema: pa.Schema) -> pa.Table:
    columns = [
        column if column.type == kind else column.cast(kind)
        for column, kind in zip(table.columns, schema.types, strict=True)
    ]
    return pa.Table.from_arrays(columns, schema=schema)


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
    return pa.types.is_dictionary(kind) and kind.index_type.bit_width < 32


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
