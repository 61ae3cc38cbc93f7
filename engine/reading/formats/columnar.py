"""Parquet and Arrow files."""

from collections.abc import Iterator, Sequence
from typing import Any

import pyarrow as pa

from ...observer import Observer
from ...storage.parquet import ExactParquetFile
from ..inputs.blocks import BLOCK_ROWS, Block, Place, RawTable, distinct_names
from ..inputs.files import CHUNK_BYTES, InputFile

_READING: dict[str, Any] = {
    "buffer_size": CHUNK_BYTES,
    "pre_buffer": False,
    "page_checksum_verification": True,
}


def open_parquet(file: InputFile, *_: object) -> RawTable:
    """A Parquet file, of which only the columns asked for are read."""
    with file.seekable() as stream:
        first = ExactParquetFile(stream, **_READING)
        schema, unit = first.schema_arrow, first.unit
    by_name = len(set(schema.names)) == len(schema) and not any("." in n for n in schema.names)

    def read(positions: Sequence[int], observer: Observer) -> Iterator[Block]:
        names = [schema.names[position] for position in positions]
        with file.seekable() as stream:
            parquet = ExactParquetFile(stream, unit=unit, **_READING)
            total, done = max(parquet.metadata.num_rows, 1), 0
            for batch in parquet.iter_batches(BLOCK_ROWS, columns=names if by_name else None):
                yield _block(batch.select(names if by_name else positions), file, done)
                before, done = done, done + len(batch)
                observer.advance(file.size * done // total - file.size * before // total)

    return RawTable(file.name, distinct_names(schema.names), schema.types, read, format="parquet")


def open_arrow(file: InputFile, *_: object) -> RawTable:
    """An Arrow IPC file or stream, or a Feather file."""
    with file.seekable() as stream:
        schema = _arrow_batches(stream, file.head)[0]
        names = distinct_names(schema.names)  # here, since a damaged name is not UTF-8

    def read(positions: Sequence[int], observer: Observer) -> Iterator[Block]:
        with file.seekable() as stream:
            done = 0
            for batch in _arrow_batches(stream, file.head)[1]:
                batch.validate(full=True)  # offsets are trusted from here on
                for start in range(0, len(batch), BLOCK_ROWS):
                    yield _block(
                        batch.select(positions).slice(start, BLOCK_ROWS), file, done + start
                    )
                done += len(batch)
        observer.advance(file.size)

    return RawTable(file.name, names, schema.types, read, format="arrow")


def _block(batch: pa.RecordBatch, file: InputFile, rows_before: int) -> Block:
    batch.validate(full=True)
    return Block(batch.columns, Place(file.name, "row", rows_before + 1))


def _arrow_batches(
    stream: pa.NativeFile, head: bytes
) -> tuple[pa.Schema, Iterator[pa.RecordBatch]]:
    if head.startswith(b"FEA1"):
        from pyarrow import feather

        table = feather.read_table(stream)
        return table.schema, iter(table.to_batches())
    if head.startswith(b"ARROW1"):
        reader = pa.ipc.open_file(stream)
        return reader.schema, map(reader.get_batch, range(reader.num_record_batches))
    reader = pa.ipc.open_stream(stream)
    return reader.schema, iter(reader)
