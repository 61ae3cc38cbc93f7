"""Any source of tables: its files or its object, opened, with their columns lined up."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import pyarrow as pa

from ..arrow_arrays import from_strings
from ..errors import InputError
from ..observer import Observer
from .formats.detection import find_format, reader_of
from .inputs.blocks import Block, Hints, RawTable
from .inputs.columns import folded, is_index_name, listed
from .inputs.files import InputFile
from .inputs.registry import Format


def open_tables(
    files: list[InputFile],
    format_: str | None,
    encoding: str | None,
    hints: Hints,
    observer: Observer,
) -> list[RawTable]:
    """One table for each file that has any column, all with the names of the first."""
    tables: list[RawTable] = []
    for file in files:
        if file.size == 0 and len(files) > 1:
            continue
        if tables and tables[0].has_header:
            hints = replace(hints, names=hints.names or tuple(tables[0].names[:2]))
        table = _open_table(file, find_format(file, format_, encoding), encoding, hints, observer)
        if table.names:
            table = _with_partition(table, file.partition)
            tables.append(_named_like(tables[0], table) if tables else table)
    return tables


def _open_table(
    file: InputFile, format_: Format, encoding: str | None, hints: Hints, observer: Observer
) -> RawTable:
    if not format_.table:
        raise InputError(
            f"{file.name} is a graph in {format_.name} format, but a table is needed here. "
            "Give the graph first and as one file, and its queries as CSV or Parquet."
        )
    return reader_of(format_)(file, encoding, hints, observer)


def _with_partition(table: RawTable, partition: dict[str, str | None]) -> RawTable:
    """Add a column for each key=value folder above the file."""
    added = {key: value for key, value in partition.items() if key not in table.names}
    if not added:
        return table
    values, width = list(added.values()), len(table.names)

    def read(positions: Sequence[int], observer: Observer) -> Iterator[Block]:
        own = [position for position in positions if position < width] or [0]
        for block in table.read(own, observer):
            columns = [
                block.columns[own.index(position)]
                if position < width
                else pa.repeat(from_strings([values[position - width]])[0], len(block.columns[0]))
                for position in positions
            ]
            yield Block(columns, block.place)

    types = [*table.types, *[None] * len(added)]
    return replace(table, names=[*table.names, *added], types=types, read=read)


def _named_like(first: RawTable, table: RawTable) -> RawTable:
    """A later file may order its columns otherwise, change their case, or have no header."""
    if not table.has_header and len(table.names) == len(first.names):
        return replace(table, names=first.names)
    spelling = {folded(name): name for name in first.names}
    names = [n if n in first.names else spelling.get(folded(n), n) for n in table.names]
    if not all(map(is_index_name, set(names) ^ set(first.names))) or len(set(names)) < len(names):
        raise InputError(
            f"{table.name} has the columns {listed(table.names)}, but {first.name} has "
            f"{listed(first.names)}. Name only files of one kind, with a pattern such as '*.csv'."
        )
    return replace(table, names=names)
