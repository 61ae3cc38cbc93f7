"""Queries that only the client can read: text, standard input and Python objects.

They are read to the end before the job starts, so that they are counted and a bad row changes
nothing.
"""

import hashlib
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import pyarrow as pa

from ..arrow_types import map_leaves
from .carried_types import CarriedTypes, carry, categories_of, with_wide_codes
from .packing import table_to_bytes
from .parquet_queries import Piece
from .spill import Spill, Ticket

CHUNK_ROWS = 65536


class Origin(NamedTuple):
    """What is known of the rows beyond the reader's types. The fields are as in a `FileSurvey`."""

    schema: pa.Schema | None = None
    int96: Sequence[pa.Field] = ()
    intervals: Sequence[str] = ()


_UNKNOWN = Origin()


class Spool:
    def __init__(
        self,
        reader: pa.RecordBatchReader,
        *,
        in_memory: bool = False,
        origin: Origin = _UNKNOWN,
    ) -> None:
        self._as_read = reader.schema.remove_metadata()
        self._origin = origin
        carried = CarriedTypes(self._as_read, origin.schema, origin.intervals)
        self.rows = 0
        self._spill = Spill()
        self._chunks: list[Ticket] = []
        self._latest: tuple[int, pa.Table] | None = None
        size = 0
        try:
            for table in _even_chunks(reader, self._as_read):
                carried.see_categories(categories_of(table.to_batches()))
                self.rows += table.num_rows
                size += table.nbytes
                self._chunks.append(table if in_memory else self._spill.put(table))
        except BaseException:
            self.close()
            raise
        self.schema = carried.schema()
        self.row_bytes = size / max(1, self.rows)

    def _chunk(self, number: int) -> pa.Table:
        if self._latest is None or self._latest[0] != number:
            self._latest = number, self._spill.get(self._chunks[number])
        return self._latest[1]

    def fingerprint(self) -> str:
        """Stored results hold it, so it is of the rows as plain pyarrow reads them."""
        schema = self._as_read
        for field in self._origin.int96:
            if field.name in schema.names:
                place = schema.get_field_index(field.name)
                schema = schema.set(place, pa.field(field.name, field.type))
        checksum = hashlib.sha256(schema.serialize())
        for number in range(len(self._chunks)):
            columns = list(map(_fresh_copy, self._chunk(number).columns, schema.types))
            fields = [field.with_type(c.type) for field, c in zip(schema, columns, strict=True)]
            checksum.update(table_to_bytes(pa.Table.from_arrays(columns, schema=pa.schema(fields))))
        return checksum.hexdigest()

    def batches(self, columns: list[str]) -> Iterator[pa.RecordBatch]:
        for number in range(len(self._chunks)):
            yield from self._chunk(number).select(columns).to_batches()

    def read_through(self) -> None:
        """They have been."""

    def pieces(self, start: int, stop: int) -> list[Piece]:
        pieces: list[Piece] = []
        while start < stop:
            number, offset = divmod(start, CHUNK_ROWS)
            rows = min(stop - start, CHUNK_ROWS - offset)
            pieces.append(carry(self._chunk(number).slice(offset, rows), self.schema))
            start += rows
        return pieces

    def close(self) -> None:
        self._spill.close()


def _fresh_copy(column: pa.ChunkedArray, kind: pa.DataType) -> pa.Array:
    """It has no neighbours' bytes in its padding, however the rows had arrived."""
    if column.type != kind:
        column = column.cast(kind, safe=False)
    try:
        return pa.concat_arrays(column.chunks)
    except pa.ArrowInvalid:  # more categories than its codes can number
        return pa.concat_arrays(column.cast(map_leaves(kind, with_wide_codes)).chunks)


def _even_chunks(reader: pa.RecordBatchReader, schema: pa.Schema) -> Iterator[pa.Table]:
    waiting: list[pa.RecordBatch] = []
    rows = 0
    for batch in reader:
        while rows + batch.num_rows >= CHUNK_ROWS:
            yield pa.Table.from_batches([*waiting, batch.slice(0, CHUNK_ROWS - rows)], schema)
            batch, waiting, rows = batch.slice(CHUNK_ROWS - rows), [], 0
        if batch.num_rows:
            waiting.append(batch)
            rows += batch.num_rows
    if rows:
        yield pa.Table.from_batches(waiting, schema)
