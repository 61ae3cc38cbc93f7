"""The table reader behind query and filter files: one schema, in bounded memory."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any

import numpy as np
import pyarrow as pa

from ..arrow_arrays import from_numpy, to_numpy
from ..arrow_types import without_views
from ..errors import InputError
from ..observer import SILENT, Observer
from .formats.delta import open_delta
from .inputs.blocks import Hints, Known, Place, RawTable, default_names
from .inputs.column_types import (
    as_floats,
    as_integers,
    as_whole_floats,
    common_type,
    filled,
    with_nulls,
)
from .inputs.columns import find_column, find_endpoints, is_weight_name
from .inputs.files import input_files, is_file_source, source_name
from .inputs.numbers import NumberColumn
from .inputs.options import TableOptions
from .objects.tables import open_object
from .sources import open_tables

Conversion = Callable[[pa.Array], pa.Array | None]


def read_table(
    source: Any, options: TableOptions, observer: Observer = SILENT, *, known: Known | None = None
) -> pa.Table:
    """The whole of `stream_table`."""
    reader = stream_table(source, options, observer, known=known)
    return pa.Table.from_batches(list(reader), reader.schema)


def stream_table(
    source: Any, options: TableOptions, observer: Observer = SILENT, *, known: Known | None = None
) -> pa.RecordBatchReader:
    """A table in batches. `known` says which values are node ids, which a header's are not.

    Text is read twice: first to check it and to choose the types, so that a fault anywhere in
    the file is raised before the first batch.
    """
    if delta := open_delta(source):
        tables = [delta]
    elif is_file_source(source):
        hints = Hints(
            options.header, tuple(map(str, options.id_columns or ())), known, "query-header"
        )
        files = input_files(source)
        tables = open_tables(files, options.format, options.encoding, hints, observer)
        if any(None in table.types for table in tables):
            observer.stage(f"Checking {source_name(source)}", sum(file.size for file in files))
    else:
        tables = [table for table in [open_object(source, observer)] if table.names]
    if not tables:
        names = list(options.id_columns or default_names(2))
        return pa.RecordBatchReader.from_batches(pa.schema([(n, pa.string()) for n in names]), [])
    names = [name for name in tables[0].names if all(name in table.names for table in tables)]
    ids = _id_columns(names, options, tables[0].name)
    columns = {name: _Column(name, name in ids, known, tables[0].semicolons) for name in names}
    for table in tables:
        _survey(table, columns, observer)
    schema = pa.schema([(name, column.settle(observer)) for name, column in columns.items()])
    return pa.RecordBatchReader.from_batches(schema, _batches(tables, columns, schema))


class _Column:
    """The conversions that every value of a column has allowed so far."""

    def __init__(self, name: str, holds_ids: bool, known: Known | None, semicolons: bool) -> None:
        self.name, self.holds_ids, self.known = name, holds_ids, known
        self.stated: list[pa.DataType] = []
        self.conversions: list[Conversion] = [
            as_integers,
            as_whole_floats if holds_ids else as_floats,
        ]
        self.numbers = None
        if is_weight_name(name) and not holds_ids:
            self.numbers = NumberColumn("weight", semicolons, keep=False)
        self.any_value = False
        self.first_gap: str | None = None

    def see(self, text: pa.Array, place: Place) -> None:
        """Rule out the conversions that would change one of these values."""
        present = filled(text)
        self.any_value |= bool(present.any())
        if self.holds_ids and self.first_gap is None and not present.all():
            self.first_gap = place.at(int(present.argmin()))
        integers = as_integers(text) if as_integers in self.conversions else None
        # Integers that a float holds exactly need no slow check that they would print the same.
        small = integers is not None and bool((np.abs(to_numpy(integers) * 1.0) < 1e9).all())
        self.conversions = [
            conversion
            for conversion in self.conversions
            if (small and conversion is as_floats)
            or (integers if conversion is as_integers else conversion(text)) is not None
        ]
        if as_whole_floats in self.conversions and self.known and self.known(text).any():
            self.conversions.remove(as_whole_floats)  # the graph's ids are spelled 1.0 too
        if self.numbers is not None:
            try:
                self.numbers.add(text.filter(from_numpy(present)), place)
            except InputError:
                self.numbers = None

    def settle(self, observer: Observer) -> pa.DataType:
        """The column's type, once every value has been seen."""
        if self.first_gap:
            observer.notice(
                f"{self.first_gap}: {self.name!r} is empty. An empty id is an unknown node."
            )
        if self.numbers is not None and not self.conversions:
            with suppress(InputError):  # it stays text, and is refused only if it is used
                self.conversions = [self.numbers.conversion(observer)]
        if self.any_value or not self.stated:
            fits = self.conversions[:1] if self.any_value else []
            self.conversions = [*fits, with_nulls]
            self.stated.append(self.convert(pa.nulls(0, pa.string())).type)
        return without_views(common_type(self.stated))

    def convert(self, text: pa.Array) -> pa.Array:
        """Text that was seen before, in the type chosen."""
        converted = (self.conversions[0] if self.any_value else with_nulls)(text)
        if converted is None:
            raise InputError(f"The column {self.name!r} changed while it was read. Run again.")
        return converted


def _id_columns(names: list[str], options: TableOptions, where: str) -> set[str]:
    if options.id_columns:
        return {find_column(names, name, where) for name in options.id_columns}
    ids = find_endpoints(names, None, 1, where)
    pair = find_endpoints(names, None, 2, where) if len(names) > 1 else []
    return {*ids, *(name for name in pair if not is_weight_name(name))}


def _survey(table: RawTable, columns: dict[str, _Column], observer: Observer) -> None:
    untyped = []
    for position, (name, kind) in enumerate(zip(table.names, table.types, strict=True)):
        if name in columns and kind is None:
            untyped.append(position)
        elif name in columns:
            columns[name].stated.append(kind)
    for block in table.read(untyped, observer) if untyped else ():
        for position, text in zip(untyped, block.columns, strict=True):
            columns[table.names[position]].see(text, block.place)


def _batches(
    tables: list[RawTable], columns: dict[str, _Column], schema: pa.Schema
) -> Iterator[pa.RecordBatch]:
    for table in tables:
        positions = [table.names.index(name) for name in columns]
        for block in table.read(positions, SILENT):
            arrays = []
            for position, field, array in zip(positions, schema, block.columns, strict=True):
                if table.types[position] is None:
                    array = columns[field.name].convert(array)
                arrays.append(_cast(array, field, table.name))
            yield pa.RecordBatch.from_arrays(arrays, schema=schema)


def _cast(array: pa.Array, field: pa.Field, where: str) -> pa.Array:
    try:
        return array if array.type == field.type else array.cast(field.type)
    except pa.ArrowException as error:
        raise InputError(
            f"{where}: the column {field.name!r} is {array.type} here and {field.type} elsewhere, "
            f"and cannot be both ({error}). Give it one type throughout."
        ) from None
